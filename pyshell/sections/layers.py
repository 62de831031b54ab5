"""Integrals through the thickness of a stack of layers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyshell.materials.elastic import Material, Orthotropic
from pyshell_elements.shapes import line_rule


def strain_rotation(angle: float) -> np.ndarray:
    """Turns in-plane engineering strains into axes at `angle`, in radians."""
    c, s = np.cos(angle), np.sin(angle)
    return np.array([[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]])


class Layer(NamedTuple):
    material: Material | Orthotropic
    bottom: Any  # z of the faces: numbers, or arrays where the thickness varies
    top: Any
    angle: float  # degrees from the section's x axis to the material's axis 1

    def moments(self) -> np.ndarray:
        """The integrals of 1, z and z^2."""
        powers = np.arange(1, 4)
        return (self.top**powers - self.bottom**powers) / powers

    @property
    def strain_rotation(self) -> np.ndarray:
        """Turns the section's in-plane strains into the material's."""
        return strain_rotation(np.radians(self.angle))

    @property
    def plane_stress(self) -> np.ndarray:
        """In the section's axes."""
        return self.strain_rotation.T @ self.material._plane_stress @ self.strain_rotation

    @property
    def transverse_shear(self) -> np.ndarray:
        """In the section's axes."""
        c, s = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        rotation = np.array([[c, s], [-s, c]])
        return rotation.T @ self.material._transverse_shear @ rotation

    @property
    def thermal_stress(self) -> np.ndarray:
        """Per degree of restrained cooling, in the section's axes."""
        return self.strain_rotation.T @ self.material._plane_stress @ self.material._expansion


_PAIRS = [[0, 1], [1, 2]]


def abd_matrix(layers: Sequence[Layer]) -> np.ndarray:
    moments, moduli = zip(*((layer.moments()[_PAIRS], layer.plane_stress) for layer in layers), strict=True)
    return np.einsum("lab,lij->aibj", moments, moduli).reshape(6, 6)


def thermal_matrix(layers: Sequence[Layer]) -> np.ndarray:
    return np.sum(
        [np.kron(layer.moments()[_PAIRS], layer.thermal_stress[:, None]) for layer in layers], axis=0
    )


def inertia_moments(layers: Sequence[Layer]) -> np.ndarray:
    return np.sum([layer.material.density * layer.moments() for layer in layers], axis=0)


def uniform_shear(layers: Sequence[Layer]) -> np.ndarray:
    """The transverse shear stiffness if the shear strain were the same in all layers."""
    return np.sum([layer.moments()[0] * layer.transverse_shear for layer in layers], axis=0)


def equilibrium_shear(layers: Sequence[Layer]) -> np.ndarray:
    """The shear stiffness with the energy of the stresses that balance cylindrical bending in x and in y."""
    moduli = np.array([layer.plane_stress.diagonal()[:2] for layer in layers])
    axial, first, second = np.array([layer.moments() for layer in layers]).T @ moduli
    neutral = first / axial
    rigidity = second - first * neutral
    points, weights = line_rule(3)
    compliance, below = np.zeros((2, 2)), np.zeros(2)
    for layer, modulus in zip(layers, moduli, strict=True):
        half = (layer.top - layer.bottom) / 2
        z = np.append(layer.bottom + half * (points + 1), layer.top)[:, None]
        stress = below + modulus * ((z - neutral) ** 2 - (layer.bottom - neutral) ** 2) / (2 * rigidity)
        compliance += (half * weights * stress[:-1].T) @ stress[:-1] * np.linalg.inv(layer.transverse_shear)
        below = stress[-1]
    return np.linalg.inv(compliance)
