"""Finds and names the motions that a model's supports leave free."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from pyshell.equations.system import System
from pyshell.errors import PyshellError, format_point, warn
from pyshell.mesh.arrays import components, joined, unit
from pyshell.model.data import DOFS
from pyshell.model.inputs import describe_node
from pyshell.model.rods import has_cables
from pyshell.solvers import SingularMatrix
from pyshell_elements.rotations import arm_matrices
from pyshell_elements.vectors import cross_products

_UNRESISTED = 1e-12  # of the best-held motion's sum of squares: pins within 1e-6 of a line are on it


class UnderSupported(PyshellError):
    """A part of the model can move as a rigid body."""


def check_supports(system: System) -> None:
    """Refuse a model that can move as a rigid body."""
    if free := free_rigid_motions(system):
        raise UnderSupported(f"The model is under-supported: {free}.")
    _check_symmetry_edges(system)


class FreePart(NamedTuple):
    nodes: np.ndarray
    motions: np.ndarray  # (6, count): the translation of `centre`, and the rotation times `size`
    centre: np.ndarray
    size: float
    words: str


def free_rigid_motions(system: System) -> str:
    """In words, for the first part that has any; empty if there are none."""
    return next((part.words for part in free_parts(system)), "")


def free_parts(system: System) -> Iterator[FreePart]:
    """The connected parts that can move as rigid bodies."""
    structure = system.structure
    labels = _pieces(system)
    pieces = np.unique(labels[structure.active.any(axis=1)])
    origin = structure.points.mean(axis=0)
    dofs, resisted = _restraints(system, origin)
    owners = labels[dofs // 6]
    for piece in pieces:
        members = np.flatnonzero(labels == piece)
        points = structure.points[members]
        centre, size = points.mean(axis=0), float(np.linalg.norm(np.ptp(points, axis=0)))
        rows = resisted[owners == piece]
        rows[:, 3:] = (rows[:, 3:] - cross_products(centre - origin, rows[:, :3])) / size
        rows = unit(rows[rows.any(axis=1)])
        strengths, motions = np.linalg.eigh(rows.T @ rows)
        free = motions[:, strengths <= _UNRESISTED * strengths[-1]]
        if free.size and not system.constraints.active[members].all():  # a row of rods has no twist
            moved = arm_matrices((points - centre) / size)[system.constraints.active[members]] @ free
            sizes, mixes = np.linalg.eigh(moved.T @ moved)
            free = free @ mixes[:, sizes > _UNRESISTED] if sizes[0] <= _UNRESISTED else free
        if free.size:
            subject = "it"
            if len(pieces) > 1:
                place = describe_node(structure.mesh, members[0])
                subject = f"of its {len(pieces)} unconnected parts, the one with {place}"
            yield FreePart(
                members, free, centre, size, f"{subject} is free to {_in_words(free, centre, size)}"
            )


@contextmanager
def naming_mechanisms(system: System) -> Iterator[None]:
    """Turn the solver's singular matrix into an error that says what moves."""
    try:
        yield
    except SingularMatrix as error:
        if len(error.motion) != system.constraints.size:
            raise
        structure = system.structure
        motion = structure.physical(system.constraints.expand(error.motion).reshape(-1, 6)).copy()
        motion[:, 3:] *= structure.mesh.size
        sizes = np.linalg.norm(motion.reshape(-1, 2, 3), axis=2)
        half = 0 if sizes[:, 0].max() > 1e-6 * sizes.max() else 1
        node = int(sizes[:, half].argmax())
        direction = _direction(motion[node].reshape(2, 3)[half])
        place = describe_node(structure.mesh, node)
        raise PyshellError(
            f"The model is a mechanism, or too ill-conditioned to solve: {place}"
            f" can {('move along', 'rotate about')[half]} {direction} without resistance"
            f" ({(sizes[:, half] > 1e-3 * sizes[node, half]).sum()} nodes take part)."
            " Look for a hinge, a missing support or link, or stiffnesses that differ enormously."
            + " A cable is stiff across its length only in ps.nonlinear."
            * has_cables(structure.data)
        ) from None


def _pieces(system: System) -> np.ndarray:
    """For each node, the label of the connected piece that it belongs to."""
    structure, rows = system.structure, system.constraints.rows
    groups = [*(block.nodes for block in structure.all_blocks), structure.centre_cells]
    firsts = [np.repeat(nodes[:, 0], nodes.shape[1]) for nodes in groups]
    firsts.append(rows.indices[np.repeat(rows.indptr[:-1], np.diff(rows.indptr))] // 6)
    return components(joined(firsts), joined([*groups, rows.indices // 6]), len(structure.points))


def _restraints(system: System, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each combination of dofs that is grounded: one of them, and its value in each rigid motion."""
    structure, constraints = system.structure, system.constraints
    supports = constraints.supports
    groups = [
        ((6 * supports.nodes[:, None] + np.arange(6)).reshape(-1, 3), supports.projectors.reshape(-1, 3, 3))
    ]
    groups += [(block.dofs, block.resistance(structure.mesh.size)) for block in system.grounded_springs]
    firsts, resisted = [], []
    if constraints.grounded_rows.any():
        rows = constraints.rows[constraints.grounded_rows]
        firsts, resisted = [rows.indices[rows.indptr[:-1]]], [rows @ structure.rigid_motions(origin)]
    for dofs, matrices in groups:
        diagonals = np.diagonal(matrices, axis1=1, axis2=2).reshape(len(dofs), dofs.shape[1] // 3, 3)
        significant = diagonals > 1e-12 * diagonals.max(axis=2, keepdims=True)
        cells, local = np.nonzero(significant.reshape(dofs.shape))
        firsts.append(dofs[cells, 0])
        resisted.append((matrices @ structure.rigid_motions(origin, dofs))[cells, local])
    return joined(firsts), np.concatenate(resisted)


def _in_words(free: np.ndarray, centre: np.ndarray, size: float) -> str:
    """`free` has a rigid motion in each column: translation of `centre`, then rotation times `size`."""
    if free.shape[1] == 6:
        return "move in every direction, since nothing holds it"
    _, sizes, mixes = np.linalg.svd(free[3:])
    rotations = int((sizes > 1e-6).sum())
    slides = (free @ mixes[rotations:].T)[:3]
    phrases = [f"slide along {_direction(direction)}" for direction in _plain_basis(slides)]
    turning = free @ mixes[:rotations].T
    for axis in _plain_basis(np.linalg.qr(turning[3:])[0]):
        shift = turning[:3] @ np.linalg.lstsq(turning[3:], axis, rcond=None)[0]
        point = centre + size * np.cross(axis, shift)
        point[np.abs(point) < 1e-6 * size] = 0.0
        phrases.append(f"rotate about the axis along {_direction(axis)} through {format_point(point)}")
    return ", and to ".join(phrases)


def _plain_basis(columns: np.ndarray) -> list[np.ndarray]:
    """Directions that span orthonormal `columns`, as near to the global axes as they can be."""
    projector, basis = columns @ columns.T, []
    for _ in range(columns.shape[1]):
        basis.append(unit(projector[projector.diagonal().round(9).argmax()]))
        projector = projector - np.outer(basis[-1], basis[-1])
    return basis


def _direction(vector: np.ndarray) -> str:
    cosines = unit(vector)
    axis = int(np.abs(cosines).argmax())
    return "xyz"[axis] if abs(cosines[axis]) > 1 - 1e-6 else format_point(cosines.round(3))


def _check_symmetry_edges(system: System) -> None:
    """A common slip: a symmetry plane leaves the rotation about its own normal free."""
    structure = system.structure
    supports, mesh = structure.supports, structure.mesh
    ranks = np.trace(supports.projectors, axis1=2, axis2=3).round()
    suspects = supports.nodes[(ranks == [1, 3]).all(axis=1)]
    if len(suspects) < 2 or not structure.shells:
        return
    for block in structure.shells:
        sides = block.element.shape.edges[:, :2]
        edges = mesh.topology.edges
        outer = edges.uses[edges.of_cells[block.cell_type][block.cells]] == 1
        cells, side = np.nonzero(outer & np.isin(block.nodes[:, sides], suspects).all(axis=2))
        ends = block.nodes[cells[:, None], sides[side]]
        normals = mesh.topology.normals[block.cell_type][block.cells[cells], side]
        outward = unit(np.cross(np.diff(mesh.points[ends], axis=1)[:, 0], normals))
        held = supports.at(ends[:, 0], supports.projectors)[:, 0]
        mirrored = np.flatnonzero(np.einsum("ei,eij,ej->e", outward, held, outward) > 0.9)
        if len(mirrored):
            axis = int(held[mirrored[0]].diagonal().argmax())
            warn(
                f"The edge at {describe_node(mesh, ends[mirrored[0], 0])} has {DOFS[axis]} and all three"
                f" rotations fixed. If it is a plane of symmetry, {DOFS[axis + 3]} must stay free or the"
                " model is too stiff: use model.symmetry."
            )
            return
