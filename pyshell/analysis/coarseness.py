"""Warnings that a mesh is too coarse for the answer: that it may be 10% off.

The limits are calibrated on the seeded problems of verification/cases/mesh_warnings.py.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from pyshell.analysis.jumps import measure_jumps
from pyshell.assembly.blocks import ShellBlock, batch_slices
from pyshell.errors import warn
from pyshell.mesh.arrays import length
from pyshell.model.inputs import describe_node
from pyshell.solutions.linear import BucklingSolution, ModalSolution, State
from pyshell_elements.vectors import TENSOR

# The energy of the jumps between cells, as a share of the strain energy.
STATIC_JUMPS, MODAL_JUMPS, HIGHER_MODE_JUMPS, BUCKLING_JUMPS = 0.019, 0.045, 0.1, 0.012
LONG = 2.5  # (the spacing of nodes)^2 / (R t), from which a cell is long for its curvature
BULGE = 0.023  # of such a cell's edge, over the largest displacement. A shorter cell's counts in proportion
SHORTEST_WAVE = 1.57  # its wave number times the spacing of nodes: two spacings to a half wave
_in_study = ContextVar("in_study", default=False)


@contextmanager
def studying_meshes() -> Iterator[None]:
    """A study solves coarse meshes on purpose, and judges the error itself."""
    token = _in_study.set(True)
    try:
        yield
    finally:
        _in_study.reset(token)


def check_static_mesh(state: State) -> None:
    if not _is_judged(state) or not state.dof_values[:, :3].any():
        return
    share, node = measure_jumps(state)
    if share <= STATIC_JUMPS:
        bulge, node = largest_bulge(state)
        if bulge <= BULGE:
            return
    _warn("", describe_node(state.structure.mesh, node), "Displacements may be 10% off, and stresses more.")


def check_modal_mesh(solution: ModalSolution) -> None:
    """The lowest mode that strains the structure, and the highest."""
    states = [State(solution.structure, mode) for mode in solution.dof_values]
    if not states or not _is_judged(states[0]):
        return
    lowest = int(np.argmax(solution.frequencies > 1e-4 * solution.frequencies[-1]))
    for number, limit in ({len(states) - 1: HIGHER_MODE_JUMPS} | {lowest: MODAL_JUMPS}).items():
        share, node = measure_jumps(states[number])
        if share > limit:
            place = describe_node(solution.structure.mesh, node)
            _warn(f" for mode {number}", place, "Its frequency may be 10% off.")


def check_buckling_mesh(solution: BucklingSolution) -> None:
    state = solution.reference.state
    if not _is_judged(state):
        return
    share, node = measure_jumps(State(state.structure, solution.dof_values[0]))
    if share <= BUCKLING_JUMPS:
        usage, node = short_wave_usage(state)
        if usage * solution.load_factors[0] <= 1:
            return
    place = describe_node(state.structure.mesh, node)
    effect = "It has too few cells per half wave, so the factor may be 10% too high, or much more."
    _warn(" for the lowest buckle", place, effect)


def check_motion_mesh(state: State) -> None:
    """A motion is a mix of modes, and is judged as one."""
    if _is_judged(state) and state.dof_values[:, :3].any():
        share, node = measure_jumps(state)
        if share > HIGHER_MODE_JUMPS:
            _warn(" for the motion", describe_node(state.structure.mesh, node), "It may be 10% off.")


def check_unseen_buckles(state: State) -> None:
    """Of a state on a path, which stays stable for want of cells to buckle in."""
    if _is_judged(state):
        usage, node = short_wave_usage(state)
        if usage > 1:
            effect = "The shell may buckle there sooner, in waves that are too short for the cells."
            _warn(" for buckles", describe_node(state.structure.mesh, node), effect)


def _warn(what: str, place: str, effect: str) -> None:
    warn(f"The mesh is too coarse{what}, most of all at {place}. {effect} Refine it, or raise the order.")


def _is_judged(state: State) -> bool:
    """Cells of a higher order come with an estimate of their own."""
    shells = state.structure.shells
    return bool(shells) and not _in_study.get() and all(block.element.shape.order <= 2 for block in shells)


def largest_bulge(state: State) -> tuple[float, int]:
    """How far an edge of a long, curved cell bends between its nodes, against the largest displacement.

    Membrane forces hold most of the energy there, so the jumps do not tell of displacements that scatter.
    """
    mesh, motion, worst = state.structure.mesh, state.dof_values, (0.0, 0)
    for block in state.structure.shells:
        edges, order = block.element.shape.edges, block.element.shape.order
        normals = mesh.topology.normals[block.cell_type][block.cells][:, : len(edges)]
        corners = mesh.points[block.nodes[:, : len(edges)]]
        chords = corners[:, edges[:, 1]] - corners
        spans = (length(normals[:, edges[:, 1]] - normals) * length(chords)).max(axis=1)
        weights = np.minimum(spans / (LONG * order**2 * block.thickness[:, 0]), 1.0)
        long = np.flatnonzero(weights > 0.15)
        if not len(long):
            continue
        start, end, *middle = motion[block.nodes[long][:, edges].transpose(2, 0, 1)]
        if middle:
            bulges = length((middle[0] - (start + end) / 2)[..., :3]) / 4
        else:
            bulges = length(np.cross((end - start)[..., 3:], chords[long])) / 8
        bulges *= weights[long, None]
        worst = max(worst, (bulges.max(), block.nodes[long, : len(edges)].ravel()[bulges.argmax()]))
    return worst[0] / length(motion[:, :3]).max(), worst[1]


def short_wave_usage(state: State) -> tuple[float, int]:
    """The largest compression, over that which buckles a cell in waves too short for the mesh to show."""
    structure, worst = state.structure, (0.0, 0)
    for index, block in enumerate(structure.heated(state.factors)[: len(structure.shells)]):
        assert isinstance(block, ShellBlock)
        displacements = state.cell_displacements(index)
        for rows in batch_slices(len(block.nodes), len(block.element.dofs)):
            usage = _usage(block, rows, displacements[rows])
            worst = max(worst, (usage.max(), block.nodes[rows][usage.argmax(), 0]))
    return worst


def _usage(block: ShellBlock, rows: slice, displacements: np.ndarray) -> np.ndarray:
    """A wave of number k along the compression buckles at D k^2 + A b^2 / k^2; b is the curvature across."""
    batch, shape = block.batch(rows), block.element.shape
    _, resultants, frames = block.element.sample(batch, displacements, shape.centre)
    forces, directions = np.linalg.eigh(resultants[:, 0][:, TENSOR])
    axes = frames[:, 0, :2].mT @ directions  # along the compression, and across it
    plane, tilts = (values[:, : shape.corners] @ axes for values in (batch.xyz, batch.normals))
    spacing = np.abs(np.roll(plane[..., 0], -1, axis=1) - plane[..., 0]).max(axis=1) / shape.order
    plane -= plane.mean(axis=1, keepdims=True)
    curvature = np.linalg.solve(plane.mT @ plane, plane.mT @ tilts)[:, 1, 1]
    section = batch.section.stiffness(batch.mean_thickness)
    A, B, D = (section[:, i, j] + section[:, i + 1, j + 1] for i, j in ((0, 0), (0, 3), (3, 3)))
    bending, hoop = (D - B * B / A) / 2, (A / 2 - 2 * section[:, 0, 1] ** 2 / A) * curvature**2
    squared = np.maximum(np.sqrt(np.abs(hoop) / bending), (SHORTEST_WAVE / spacing) ** 2)
    return -forces[:, 0] / (bending * squared + hoop / squared)
