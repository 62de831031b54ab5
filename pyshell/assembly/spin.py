"""Centrifugal load on mass that moves, or that lies off its node.

Each particle of a cell is at a fixed sum of the cell's *vectors*: the positions of its nodes, and arms that
turn with them. Its acceleration is linear in its position, so one small matrix holds all that the load needs
to know of the mass.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pyshell.assembly.blocks import LocalMatrices, ShellBlock, batch_slices
from pyshell.assembly.configuration import lever_moments
from pyshell.assembly.structure import Structure
from pyshell.model.cases import Factors
from pyshell.model.data import Centrifugal, Gravity, ModelData, load_rule
from pyshell_elements import discrete
from pyshell_elements.rotations import cross_matrices
from pyshell_elements.shapes import LINE_NODES, line_rule


class Masses(NamedTuple):
    nodes: np.ndarray  # (cells, nodes)
    arms: np.ndarray  # (cells, nodes, arms, 3)
    # (cells, vectors, vectors), with each node's position and then its arms: the integral of the density
    # times the coefficients of two vectors
    products: np.ndarray

    def forces(self, at_nodes: np.ndarray, at_arms: np.ndarray) -> np.ndarray:
        """(cells, nodes, 1 + arms, 3): what works on each vector, for the accelerations that they cause."""
        vectors = np.concatenate([at_nodes[self.nodes][:, :, None], at_arms], axis=2)
        return (self.products @ vectors.reshape(len(vectors), -1, 3)).reshape(vectors.shape)

    def matrices(self, arms: np.ndarray, tensor: np.ndarray) -> LocalMatrices:
        """The integral of density times u' tensor v, for small motions from where it has these `arms`."""
        cells, count, width = len(arms), arms.shape[1], 6 if arms.shape[2] else 3
        D = np.zeros((cells, count, 1 + arms.shape[2], 3, 6))
        D[:, :, 0, :, :3], D[:, :, 1:, :, 3:] = np.eye(3), -cross_matrices(arms)
        D, products = D[..., :width], self.products.reshape(*D.shape[:3], *D.shape[1:3])
        terms = np.einsum("capbq,capxi,cbqxj->caibj", products, D, tensor @ D, optimize=True)
        dofs = (6 * np.arange(count)[:, None] + np.arange(width)).ravel()
        return LocalMatrices(self.nodes, dofs, terms.reshape(cells, len(dofs), len(dofs)))


def spins(data: ModelData, factors: Factors) -> list[Centrifugal]:
    """The centrifugal loads that act, and that follow the mass."""
    return [
        load
        for load in data.loads
        if isinstance(load, Centrifugal) and load.follower and factors.get(load.case)
    ]


def acceleration_at(load: Gravity, motion: np.ndarray | None) -> np.ndarray:
    """(nodes, 3), after a finite motion (nodes, 6) if there is one."""
    if motion is not None and isinstance(load, Centrifugal) and load.follower:
        return load.acceleration + motion[:, :3] @ load.gradient
    return load.acceleration


def eccentric_forces(structure: Structure, load: Centrifugal) -> np.ndarray:
    """(nodes, 6): what the load gains because mass lies at another radius than its nodes."""
    total = np.zeros((len(structure.points), 6))
    for masses in _masses(structure, bending=False):
        forces = masses.forces(0 * load.acceleration, masses.arms @ load.gradient)
        moments = np.cross(masses.arms, forces[:, :, 1:]).sum(axis=2)
        np.add.at(total, masses.nodes, np.dstack([forces[:, :, 0], moments]))
    if structure.loof:
        total[structure.loof.nodes, 3:] = 0.0
    return total


def spin_terms(
    structure: Structure, factors: Factors, translations: np.ndarray, R: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[LocalMatrices]]:
    """In a displaced position: the forces (nodes, 6), the levers (nodes, 3, 3), and the softening."""
    total, levers = np.zeros((len(translations), 6)), np.zeros((len(translations), 3, 3))
    if not (loads := spins(structure.data, factors)):
        return total, levers, []
    gradient = np.sum([factors[load.case] * load.gradient for load in loads], axis=0)
    at_nodes = translations @ gradient + sum(factors[load.case] * load.acceleration for load in loads)
    softening, R = [], np.broadcast_to(R, levers.shape)
    for masses in moving_masses(structure):
        arms = masses.arms @ R[masses.nodes].mT
        forces = masses.forces(at_nodes, arms @ gradient)
        np.add.at(total[:, :3], masses.nodes, forces[:, :, 0])
        np.add.at(levers, masses.nodes, arms.mT @ forces[:, :, 1:])
        softening.append(masses.matrices(arms, -gradient))
    total[:, 3:] = lever_moments(levers)
    return total, levers, softening


_known: WeakKeyDictionary[Structure, list[Masses]] = WeakKeyDictionary()


def moving_masses(structure: Structure) -> list[Masses]:
    if structure not in _known:
        _known[structure] = list(_masses(structure, bending=True))
    return _known[structure]


def _masses(structure: Structure, *, bending: bool) -> Iterator[Masses]:
    """bending: for a motion. Two-node beams then bend, and nodes without rotations have no arms."""
    blocks: list[Any] = [*structure.blocks, *structure.masses]
    for block in blocks:
        for rows in batch_slices(len(block.nodes), len(block.element.dofs)):
            batch = block.batch(rows)
            if isinstance(block, ShellBlock):
                arms, products = _of_shells(block, batch, not (bending and structure.loof))
            elif isinstance(block.element, discrete.PointMass):
                arms, products = _of_bodies(batch.matrices)
            elif isinstance(block.element, discrete.SurfaceMass):
                values, amounts = block.element.values, np.linalg.norm(batch.areas, axis=2) * batch.normal
                arms = np.empty((*block.nodes[rows].shape, 0, 3))
                products = values.T @ (amounts[..., None] * values)
            elif block.beams.is_rod:
                arms = np.empty((*block.nodes[rows].shape, 0, 3))
                products = block.element.mass(batch, False)[:, ::6, ::6]
            else:
                arms, products = _of_beams(block.element, batch, bending)
            if products.any():
                yield Masses(block.nodes[rows], arms, products)


def _of_shells(block: ShellBlock, batch: Any, with_arms: bool) -> tuple[np.ndarray, np.ndarray]:
    """The thickness counts only if the section is offset."""
    shape, (points, weights) = block.element.shape, load_rule(block.cell_type)
    values, areas = (
        shape.values(points),
        weights * shape.jacobians(batch.xyz, points),
    )
    inertia = areas[..., None] * block.element.section_at(batch, points, block.section.inertia)
    size = 2 if with_arms and inertia[..., 1].any() else 1
    moments = inertia[..., np.add.outer(np.arange(size), np.arange(size))]
    products = np.einsum("qa,qb,cqij->caibj", values, values, moments, optimize=True)
    return batch.normals[:, :, None][:, :, : size - 1], products.reshape(
        len(areas), *[len(values.T) * size] * 2
    )


def _of_bodies(masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    products = np.zeros((len(masses), 4, 4))
    products[:, 0, 0], products[:, 1:, 1:] = np.einsum("cii->c", masses[:, :3, :3]) / 3, _spread(masses)
    products[:, 0, 1:] = products[:, 1:, 0] = -lever_moments(masses[:, 3:, :3]) / 2
    if not products[:, 1:].any():
        return np.empty((len(masses), 1, 0, 3)), products[:, :1, :1]
    return np.broadcast_to(np.eye(3), (len(masses), 1, 3, 3)), products


def _of_beams(element: Any, batch: Any, bending: bool) -> tuple[np.ndarray, np.ndarray]:
    """The arms are the global axes. Between two nodes the centroid follows Hermite's cubic."""
    (points, weights), (cells, count) = line_rule(4), batch.xyz.shape[:2]
    lengths, inertia = weights * element.speeds(batch, points), batch.law(points).inertia()
    linear = element.shape_values(points)
    values, slopes = linear, 0 * linear
    if bending and count == 2:
        slopes = linear.prod(axis=1, keepdims=True) * linear * [1, -1]
        values = linear + slopes.sum(axis=1, keepdims=True) * [1, -1]
    chords = np.diff((batch.xyz + batch.arms)[:, :2], axis=1)[:, None]
    shares = np.empty((cells, len(points), count, 4))
    shares[..., 0], shares[..., 1:] = (
        values,
        values[..., None] * batch.arms[:, None] + slopes[..., None] * chords,
    )
    products = np.einsum("cq,cqai,cqbj->caibj", lengths * inertia[..., 0, 0], shares, shares)
    sections = np.einsum("qa,cqij->caij", linear, lengths[..., None, None] * _spread(inertia))
    frames = element.frames(batch, LINE_NODES[:count])
    products[:, :, 1:, :, 1:] += np.einsum("caij,ab->caibj", frames.mT @ sections @ frames, np.eye(count))
    return np.broadcast_to(np.eye(3), (cells, count, 3, 3)), products.reshape(cells, 4 * count, 4 * count)


def _spread(masses: np.ndarray) -> np.ndarray:
    """The integral of density times r r', from mass matrices (..., 6, 6)."""
    inertia = masses[..., 3:, 3:]
    return np.einsum("...ii->...", inertia)[..., None, None] / 2 * np.eye(3) - inertia
