"""Shell sections. Each reduces to ABD, transverse shear, inertia and thermal resultants."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from pyshell.errors import PyshellError, finite_number, positive_number, unknown_name, warn
from pyshell.materials.elastic import Material, Orthotropic, check_fields, isotropic_in_plane, not_negative
from pyshell.mesh.arrays import read_only
from pyshell.sampling import as_numbers
from pyshell.sections import layers as stack
from pyshell.sections.layers import Layer

_FACES = {"top": -0.5, "bottom": 0.5}
_LEVER = np.array([0, 0, 0, 1, 1, 1, 0, 0])  # the power of z that goes with each strain
_STIFFNESS_POWERS = 1 + _LEVER[:, None] + _LEVER
_THERMAL_POWERS = 1 + _LEVER[:, None] + np.arange(2)


class Section:
    """A section of unit thickness about its mid-surface, scaled to any thickness and moved by the offset."""

    thickness: Any
    offset: float | str
    axes: Any
    _warnings: tuple[str, ...] = ()  # of its making, for the results

    @property
    def _bars(self) -> Sequence[Any]:
        return ()

    @property
    def _unit_layers(self) -> Sequence[Layer]:
        return ()

    @cached_property
    def _unit_stiffness(self) -> np.ndarray:
        stiffness = np.zeros((8, 8))
        stiffness[:6, :6], stiffness[6:, 6:] = stack.abd_matrix(self._unit_layers), self._unit_shear()
        return stiffness

    def _unit_shear(self) -> np.ndarray:
        return 5 / 6 * stack.uniform_shear(self._unit_layers)

    @cached_property
    def _unit_inertia(self) -> np.ndarray:
        return stack.inertia_moments(self._unit_layers)

    @cached_property
    def _unit_thermal(self) -> np.ndarray:
        return np.vstack([stack.thermal_matrix(self._unit_layers), np.zeros((2, 2))])

    @cached_property
    def _is_directed(self) -> bool:
        """Whether it matters which way the section's x axis points."""
        layers = self._unit_layers
        if layers and not self._bars and all(isinstance(layer.material, Material) for layer in layers):
            return False
        if not all(isotropic_in_plane(layer.material) for layer in layers):
            return True
        stiffness, angle = self._unit_stiffness, 1.0  # in radians; only isotropy repeats at such an angle
        c, s = np.cos(angle), np.sin(angle)
        strains = stack.strain_rotation(angle)
        turn = block_diag(strains, strains, [[c, s], [-s, c]])
        scale = np.sqrt(np.outer(stiffness.diagonal(), stiffness.diagonal()))
        return bool((np.abs(turn.T @ stiffness @ turn - stiffness) > 1e-4 * scale).any())

    def _mid_surface(self, thickness: Any) -> np.ndarray:
        """The distance from the mesh to the mid-surface, along the normal."""
        t = np.asarray(thickness, dtype=float)
        return _FACES[self.offset] * t if isinstance(self.offset, str) else np.full(t.shape, self.offset)

    def _layers(self, thickness: Any) -> list[Layer]:
        """From the bottom up, with z measured from the mesh."""
        middle = self._mid_surface(thickness)
        return [
            layer._replace(bottom=middle + thickness * layer.bottom, top=middle + thickness * layer.top)
            for layer in self._unit_layers
        ]

    def stiffness(self, thickness: Any) -> np.ndarray:
        """(..., 8, 8): ABD and transverse shear, about the mesh surface."""
        t = np.asarray(thickness, dtype=float)
        matrix = self._unit_stiffness * _powers(t)[..., _STIFFNESS_POWERS]
        return self._about_mesh(np.swapaxes(self._about_mesh(matrix, t), -1, -2), t)

    def inertia(self, thickness: Any) -> np.ndarray:
        """(..., 3): the integrals of density times 1, z and z^2, with z measured from the mesh."""
        t = np.asarray(thickness, dtype=float)
        mass, first, second = np.moveaxis(self._unit_inertia * _powers(t)[..., 1:], -1, 0)
        e = self._mid_surface(t)
        return np.stack([mass, first + e * mass, second + 2 * e * first + e * e * mass], axis=-1)

    def thermal(self, thickness: Any) -> np.ndarray:
        """(..., 8, 2): the resultants that a unit mean temperature and a unit gradient take away."""
        t = np.asarray(thickness, dtype=float)
        return self._about_mesh(self._unit_thermal * _powers(t)[..., _THERMAL_POWERS], t)

    def _about_mesh(self, resultants: np.ndarray, t: np.ndarray) -> np.ndarray:
        if self.offset:
            resultants[..., 3:6, :] += self._mid_surface(t)[..., None, None] * resultants[..., :3, :]
        return resultants

    def _check_offset(self) -> None:
        if not isinstance(self.offset, str):
            check_fields(self, finite_number, "offset")
        elif self.offset not in _FACES:
            raise unknown_name("offset", self.offset, _FACES)


def _powers(t: np.ndarray) -> np.ndarray:
    powers = np.ones((*t.shape, 4))
    powers[..., 1], powers[..., 2], powers[..., 3] = t, t * t, t * t * t
    return powers


def _check_material(material: Any) -> None:
    if not isinstance(material, Material | Orthotropic):
        raise PyshellError(f"material must be a ps.Material or a ps.Orthotropic, not {material!r}.")


@dataclass(frozen=True, eq=False)
class Shell(Section):
    """A section of one material.

    thickness: a number, a function of x, y, z, one value per node of the mesh, or `mesh.thickness`.
    offset: the distance from the mesh to the mid-surface along the normal, or "top" or "bottom" if the mesh
        is that face.
    axes: the section's x axis is the projection of this vector, function or polar axes.
    angle: degrees from that axis to axis 1 of an orthotropic material, about the normal.
    """

    thickness: Any
    material: Material | Orthotropic
    _: KW_ONLY
    offset: float | str = 0.0
    axes: Any = None
    angle: float = 0.0

    def __post_init__(self) -> None:
        if isinstance(self.thickness, Mapping):
            by_type = {kind: as_numbers("thickness", values) for kind, values in self.thickness.items()}
            for values in by_type.values():
                positive_number("thickness", values.min(initial=1.0))
            object.__setattr__(self, "thickness", by_type)
        elif not callable(self.thickness):
            values = read_only(as_numbers("thickness", self.thickness))
            checked = values if values.ndim else positive_number("thickness", self.thickness)
            object.__setattr__(self, "thickness", checked)
        _check_material(self.material)
        self._check_offset()
        check_fields(self, finite_number, "angle")

    @property
    def _unit_layers(self) -> Sequence[Layer]:
        return [Layer(self.material, -0.5, 0.5, self.angle)]


@dataclass(frozen=True)
class Ply:
    """One layer of a laminate. `angle` is in degrees from the section's x axis, about the normal."""

    material: Material | Orthotropic
    thickness: float
    angle: float = 0.0

    def __post_init__(self) -> None:
        _check_material(self.material)
        check_fields(self, positive_number, "thickness")
        check_fields(self, finite_number, "angle")


@dataclass(frozen=True, eq=False)
class Laminate(Section):
    """Plies from the bottom face to the top. `offset` and `axes` are as for `Shell`.

    shear: a correction factor on the summed shear stiffness of the plies (5/6 if not given), or
        "equilibrium" to derive the stiffness from the plies' shear stresses, as a sandwich needs.
    """

    plies: Sequence[Ply]
    _: KW_ONLY
    offset: float | str = 0.0
    axes: Any = None
    shear: float | str | None = None

    def __post_init__(self) -> None:
        plies = tuple(self.plies) if isinstance(self.plies, list | tuple) else ()
        if not plies or not all(isinstance(ply, Ply) for ply in plies):
            raise PyshellError(f"plies must be a list of ps.Ply, not {self.plies!r}.")
        object.__setattr__(self, "plies", plies)
        object.__setattr__(self, "thickness", sum(ply.thickness for ply in plies))
        self._check_offset()
        if not isinstance(self.shear, str):
            check_fields(self, positive_number, "shear", optional=True)
        elif self.shear != "equilibrium":
            raise unknown_name("shear", self.shear, ["equilibrium"])
        if self.shear is None:
            balanced = stack.equilibrium_shear(self._unit_layers)
            ratio = (self._unit_shear().diagonal() / balanced.diagonal()).max()
            if ratio > 2:
                doubt = (
                    f"The usual shear factor of 5/6 makes this laminate {ratio:.3g} times too stiff in"
                    ' transverse shear, because it has a soft core. Pass shear="equilibrium".'
                )
                warn(doubt)
                object.__setattr__(self, "_warnings", (doubt,))

    @cached_property
    def _unit_layers(self) -> Sequence[Layer]:
        z = np.cumsum([0.0] + [ply.thickness for ply in self.plies]) / self.thickness - 0.5
        return [Layer(ply.material, z[k], z[k + 1], ply.angle) for k, ply in enumerate(self.plies)]

    def _unit_shear(self) -> np.ndarray:
        if isinstance(self.shear, str):
            return stack.equilibrium_shear(self._unit_layers)
        return (self.shear or 5 / 6) * stack.uniform_shear(self._unit_layers)


@dataclass(frozen=True, eq=False)
class ABD(Section):
    """A section given by its stiffness about the mid-surface. `offset` and `axes` are as for `Shell`.

    abd: 6 x 6, from (e_xx, e_yy, g_xy, k_xx, k_yy, 2 k_xy) to (n_xx, n_yy, n_xy, m_xx, m_yy, m_xy).
    shear: 2 x 2, from (g_xz, g_yz) to (v_x, v_y).
    thickness: sets the rotary inertia, and the faces for nominal stresses.
    mass: per area.
    thermal_resultants: 6 x 2, the n and m that a unit mean temperature and a unit gradient take away.
    """

    abd: Any
    _: KW_ONLY
    shear: Any
    thickness: float
    mass: float = 0.0
    thermal_resultants: Any = None
    offset: float | str = 0.0
    axes: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "abd", _stiffness_matrix("abd", self.abd, 6))
        object.__setattr__(self, "shear", _stiffness_matrix("shear", self.shear, 2))
        if self.thermal_resultants is not None:
            checked = _matrix("thermal_resultants", self.thermal_resultants, (6, 2))
            object.__setattr__(self, "thermal_resultants", checked)
        check_fields(self, positive_number, "thickness")
        check_fields(self, not_negative, "mass")
        self._check_offset()

    @cached_property
    def _unit_stiffness(self) -> np.ndarray:
        return block_diag(self.abd, self.shear) / self.thickness**_STIFFNESS_POWERS

    @cached_property
    def _unit_inertia(self) -> np.ndarray:
        return self.mass / self.thickness * np.array([1, 0, 1 / 12])

    @cached_property
    def _unit_thermal(self) -> np.ndarray:
        if self.thermal_resultants is None:
            raise PyshellError("A temperature load on an ABD section needs its thermal_resultants.")
        return np.vstack([self.thermal_resultants, np.zeros((2, 2))]) / self.thickness**_THERMAL_POWERS


def _matrix(name: str, value: Any, shape: tuple[int, int]) -> np.ndarray:
    matrix = as_numbers(name, value)
    if matrix.shape != shape or not np.isfinite(matrix).all():
        raise PyshellError(f"{name} must be a {shape[0]} x {shape[1]} matrix of finite numbers.")
    return read_only(matrix)


def _stiffness_matrix(name: str, value: Any, size: int) -> np.ndarray:
    matrix = _matrix(name, value, (size, size))
    if (matrix.diagonal() > 0).all():
        scaled = matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
        if np.abs(scaled - scaled.T).max() < 1e-6 and np.linalg.eigvalsh(scaled)[0] > 1e-12:
            return _matrix(name, (matrix + matrix.T) / 2, (size, size))
    raise PyshellError(f"{name} must be symmetric and positive definite.")
