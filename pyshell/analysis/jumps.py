"""How far the cells' resultants jump from one cell to the next: a measure of the error that costs little.

`result.error_estimate` needs recovered fields, which would add a quarter to the time of every analysis.
"""

from typing import NamedTuple

import numpy as np

from pyshell.assembly.attachments import AttachedBlock
from pyshell.assembly.blocks import ShellBlock, batch_slices
from pyshell.mesh.arrays import dot, length, unit
from pyshell.mesh.edges import line_keys
from pyshell.model.data import LineLoad
from pyshell.solutions.linear import State
from pyshell_elements import Batch, ShellElement
from pyshell_elements.discrete import Foundation
from pyshell_elements.facets.linked import LinkedDeflection
from pyshell_elements.shell import resultants_of

_MOST_EDGES = 1000  # of a larger mesh, so many are drawn: the more likely, the more they are strained
_BENDING_WEIGHT = 0.5  # for the same jumps, the cells err less in bending
_DOUBTS = (0.0, 20.0), (0.12, 0.35)  # by length^2 / (R t); calibrated on flat4, in a plate and a cylinder


class _Sides(NamedTuple):
    """The middles of cells' edges, one row for each. Axes run along the edge and across it."""

    edges: np.ndarray
    blocks: np.ndarray
    areas: np.ndarray  # the share of the cell's
    energies: np.ndarray  # per area, and doubled
    variations: np.ndarray  # the energy of `_doubted`
    resultants: np.ndarray  # (sides, 2, 3): forces and moments
    stiffness: np.ndarray  # (sides, 2): of the membrane, and in bending
    conditions: np.ndarray  # (sides, 3): thickness and temperature, whose jumps are no error


def measure_jumps(state: State) -> tuple[float, int]:
    """Their energy as a share of that in the shell and its foundations, and a node beside the largest."""
    structure, weights = state.structure, _drawn_edges(state)
    edges, found = structure.mesh.topology.edges, []
    for index, block in enumerate(structure.heated(state.factors)[: len(structure.shells)]):
        assert isinstance(block, ShellBlock)
        rows = np.flatnonzero(weights[edges.of_cells[block.cell_type][block.cells]].any(axis=1))
        displacements = state.cell_displacements(index)[rows]
        for chunk in batch_slices(len(rows), len(block.element.dofs)):
            found.append(_sample(block, rows[chunk], displacements[chunk]))
    sides = _Sides(*map(np.concatenate, zip(*found, strict=True)))
    areas = sides.areas * weights[sides.edges]
    # Without a floor, a motion that is free of strain would compare round-off with round-off.
    least = (1e-7 * np.abs(state.dof_values[:, :3]).max() / structure.mesh.size) ** 2
    total = areas @ (sides.energies + least * sides.stiffness[:, 0]) + np.finfo(float).tiny
    beds = [block for block in structure.springs if isinstance(block.element, Foundation)]
    total += sum(bed.work(state.dof_values.reshape(-1, 1))[0] for bed in beds)

    order = np.argsort(sides.edges, kind="stable")
    first, second = order[:-1], order[1:]
    paired = (sides.edges[first] == sides.edges[second]) & (sides.blocks[first] == sides.blocks[second])
    ours, theirs = sides.conditions.take(first, axis=0), sides.conditions.take(second, axis=0)
    paired[np.nonzero(np.abs(ours - theirs) > 1e-5 * np.abs(theirs))[0]] = False
    first, second = first[paired], second[paired]
    if not len(first):
        return 0.0, 0
    halves = (sides.resultants[first] - sides.resultants[second]) / 2
    errors = halves**2 @ [1.0, 1.0, 2.0] / sides.stiffness[first] * (areas[first] + areas[second])[:, None]
    errors = (errors * _continuous(state, sides.edges[first])) @ [1.0, _BENDING_WEIGHT]
    error, node = errors.sum() + areas @ sides.variations, edges.nodes[sides.edges[first[errors.argmax()]], 0]
    unresolved = [_unresolved(state, bed) for bed in beds if state.factors]
    return (error + sum(own for own, _ in unresolved)) / total, max([(error, node), *unresolved])[1]


def _unresolved(state: State, bed: AttachedBlock) -> tuple[float, int]:
    """A foundation's energy in the uneven settlement of cells that are long for its decay length.

    Such cells err with hardly a jump. Also gives a node of the worst.
    """
    structure = state.structure
    shape = next(own.element.shape for own in structure.shells if own.nodes.shape[1] == bed.nodes.shape[1])
    rigidity = np.zeros(len(structure.points))
    for block in structure.shells:
        rigidity[block.nodes] = np.maximum(*block.section.stiffness(block.thickness).T[[3, 4], [3, 4]]).T
    corners = structure.points[bed.nodes[:, : shape.corners]]
    spacing = length(np.roll(corners, 1, axis=1) - corners).max(axis=1) / shape.order
    decays = bed.whole.normal.mean(axis=1) * spacing**4 / (4 * rigidity[bed.nodes].mean(axis=1))
    motion = state.dof_values[bed.nodes]
    uneven = (motion - motion.mean(axis=1, keepdims=True)).reshape(len(motion), -1)[:, bed.element.dofs]
    energies = np.einsum("ci,cij,cj->c", uneven, bed.collect(bed.element.stiffness), uneven)
    errors = _BENDING_WEIGHT * np.minimum(decays, 1.0) * energies
    return errors.sum(), bed.nodes[errors.argmax(), 0]


def _drawn_edges(state: State) -> np.ndarray:
    """(edges,): how many edges each one stands for, which is none unless it is drawn."""
    mesh = state.structure.mesh
    start, end = mesh.topology.edges.nodes[:, :2].T
    if len(start) <= _MOST_EDGES:
        return np.ones(len(start))
    along, change = (
        unit(mesh.points[end] - mesh.points[start]),
        state.dof_values[end] - state.dof_values[start],
    )
    shares = np.full(len(start), 1 / len(start))
    for strain in dot(change[:, :3], along) ** 2, dot(change[:, 3:], change[:, 3:]):
        shares += strain / (strain.sum() + np.finfo(float).tiny)
    chances = np.minimum(_MOST_EDGES * shares / shares.sum(), 1.0)
    return (np.random.default_rng(0).random(len(start)) < chances) / chances


def _sample(block: ShellBlock, rows: np.ndarray, displacements: np.ndarray) -> _Sides:
    element, shape, batch = block.element, block.element.shape, block.batch(rows)
    ends = shape.edges[:, :2]
    points = shape.nodes[ends].mean(axis=1)
    strains, resultants, frames = element.sample(batch, displacements, points)
    chords = unit(batch.xyz[:, ends[:, 1]] - batch.xyz[:, ends[:, 0]])
    x, y = dot(chords, frames[:, :, 0]), dot(chords, frames[:, :, 1])
    section = element.section_at(batch, points, batch.section.stiffness)
    D = np.broadcast_to(section, (*x.shape, 8, 8))
    membrane, coupling, bending = (D[..., i, j] + D[..., i + 1, j + 1] for i, j in ((0, 0), (0, 3), (3, 3)))
    forces, moments = resultants[..., :3], resultants[..., 3:6]
    moments = moments - (coupling / membrane)[..., None] * forces
    stiffness = np.stack([membrane, bending - coupling**2 / membrane], axis=2) / 2
    xx, yy, xy = np.stack([forces, moments]).transpose(3, 1, 2, 0)
    x, y = x[..., None], y[..., None]
    along = xx * x * x + yy * y * y + 2 * xy * x * y
    on_edge = np.stack([along, xx + yy - along, (yy - xx) * x * y + xy * (x * x - y * y)], axis=3)

    areas = shape.jacobians(batch.xyz, shape.centre) * shape.rule(1)[1].sum() / len(ends)
    heat = np.zeros((*batch.thickness.shape, 2)) if batch.temperature is None else batch.temperature
    conditions = np.dstack([batch.thickness, heat])
    fields = (
        block.mesh.topology.edges.of_cells[block.cell_type][block.cells[rows]],
        np.full(membrane.shape, id(block.section)),
        np.broadcast_to(areas, membrane.shape),
        dot(strains, resultants_of(section, strains)),
        _doubted(element, batch, moments) / stiffness[..., 1],
        on_edge,
        stiffness,
        (conditions[:, ends[:, 0]] + conditions[:, ends[:, 1]]) / 2,
    )
    return _Sides(*(field.reshape(-1, *field.shape[2:]) for field in fields))


def _doubted(element: ShellElement, batch: Batch, moments: np.ndarray) -> np.ndarray:
    """(cells, sides): the square of the moments less the cell's mean, as far as that counts as an error.

    First-order cells without the linked deflection and the arc's stretch err even where nothing jumps. If
    they lock, their moments zigzag.
    """
    if element.shape.order > 1 or isinstance(element, LinkedDeflection):
        return np.zeros(moments.shape[:2])
    angles, sides = (length(np.roll(values, 1, axis=1) - values) for values in (batch.normals, batch.xyz))
    doubts = np.interp((angles * sides).max(axis=1) / batch.mean_thickness, *_DOUBTS)
    return doubts[:, None] * ((moments - moments.mean(axis=1, keepdims=True)) ** 2 @ [1.0, 1.0, 2.0])


def _continuous(state: State, numbers: np.ndarray) -> np.ndarray:
    """(edges, 2): whether the true forces, and the true moments, go on unchanged across these edges."""
    structure, data = state.structure, state.structure.data
    edges, count = structure.mesh.topology.edges, len(structure.mesh.points)
    ends = edges.nodes[numbers, :2]
    lines = [beams.nodes for beams in data.beams]
    lines += [
        load.lines for load in data.loads if isinstance(load, LineLoad) and state.factors.get(load.case)
    ]
    plain = edges.smooth[numbers]
    for nodes in lines:
        plain = plain & ~np.isin(line_keys(ends, count), line_keys(nodes, count))
    # A support that holds all of the surface alike, as for plane stress, causes no jump.
    held = np.zeros((2, count))
    held[:, structure.supports.nodes] = np.einsum("nkii->kn", structure.supports.projectors)
    more = held > held.min(axis=1, keepdims=True) + 0.5
    return (plain & ~(more[:, ends[:, 0]] & more[:, ends[:, 1]])).T
