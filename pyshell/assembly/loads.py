"""Load vectors."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pyshell.assembly.blocks import ElementBlock, ShellBlock, batch_slices
from pyshell.assembly.curved_loads import shifted_forces
from pyshell.assembly.spin import eccentric_forces, moving_masses, spins
from pyshell.assembly.structure import Structure
from pyshell.assembly.temperatures import check_heated_once
from pyshell.errors import PyshellError, warn
from pyshell.mesh.arrays import Cells, joined
from pyshell.mesh.edges import line_keys
from pyshell.model.cases import Factors
from pyshell.model.data import (
    LINE_POINTS,
    CellLoad,
    Centrifugal,
    Gravity,
    LineLoad,
    NodalLoad,
    Pressure,
    SurfaceMass,
    load_rule,
)
from pyshell.model.inputs import cell_xyz, describe_node
from pyshell_elements import SHAPES, Element, ShellElement
from pyshell_elements.shapes import line_values

Add = Callable[[np.ndarray, np.ndarray], None]  # takes positions in a full vector, and the forces there
# What rests on first-order cells: their type, their indices and the total on each.
Resting = list[tuple[str, np.ndarray, np.ndarray]]


def applied_load(structure: Structure, factors: Factors) -> np.ndarray:
    """The full vector of every load but temperature."""
    total = np.zeros(structure.size)
    on_cells = add_loads(structure, factors, partial(_accumulate, total))
    return total + shifted_forces(structure, on_cells).ravel()


def add_loads(structure: Structure, factors: Factors, add_times: Callable[..., None]) -> Cells:
    """Call `add_times(factor, dofs, forces)` with a row for each loaded node or cell.

    Returns the total area load on every shell cell, for `shifted_forces`.
    """
    on_cells = {kind: np.zeros((len(cells), 3)) for kind, cells in structure.mesh.cells.items()}
    for load in structure.data.loads:
        if factor := factors.get(load.case):
            add = partial(add_times, factor)
            if isinstance(load, Pressure):
                load = _pressure_forces(structure, load)
            if isinstance(load, NodalLoad):
                _add_nodal(structure, load, add)
            elif isinstance(load, LineLoad):
                _add_along_lines(structure, load, add)
            elif isinstance(load, CellLoad):
                _add_on_cells(structure, load, add)
                if covers_cells(load.cell_type, load.points):
                    on_cells[load.cell_type][load.cells] += factor * load.forces.sum(axis=1)
            elif isinstance(load, Gravity):
                for kind, cells, weights in _add_gravity(structure, load, add):
                    on_cells[kind][cells] += factor * weights
    return on_cells


def inertia_load(structure: Structure, acceleration: np.ndarray) -> np.ndarray:
    """The mass times (nodes, 6) accelerations. It is spread as weight is, so free fall causes no stress."""
    total = np.zeros(structure.size)
    on_cells = {kind: np.zeros((len(cells), 3)) for kind, cells in structure.mesh.cells.items()}
    add = partial(_accumulate, total, 1.0)
    for kind, cells, weights in _add_weight(structure, acceleration, add, "Inertia relief")[1]:
        on_cells[kind][cells] += weights
    return total + shifted_forces(structure, on_cells).ravel()


def covers_cells(cell_type: str, points: np.ndarray) -> bool:
    """Whether forces at these natural points stand for a load per area, rather than for a patch."""
    return np.array_equal(points, load_rule(cell_type)[0])


def thermal_load(structure: Structure, factors: Factors) -> np.ndarray:
    """The self-balanced forces that have the effect of the temperature."""
    total = np.zeros(structure.size)
    check_heated_once(structure.data, structure.blocks, factors)
    for block in structure.heated(factors):
        if block.temperature is not None:
            _accumulate(total, 1.0, block.dofs, block.collect(block.element.thermal_load))
    return total


def weight_levers(structure: Structure, factors: Factors, *, of_shells: bool = True) -> np.ndarray:
    """(nodes, 3, 3): the first moment of mass about each node, times gravity. It turns with the node.

    Shells count by their lumped mass. The consistent one has levers along the surface that only stand for
    its bending between the nodes, and that would tip a soft drilling rotation over.
    """
    count = len(structure.mesh.points)
    loads = [load for load in structure.data.loads if isinstance(load, Gravity) and factors.get(load.case)]
    loads = [load for load in loads if load not in spins(structure.data, factors)]  # those have their own
    momenta, translations = np.zeros((structure.size, 3)), np.tile(np.eye(6, 3), (count, 1))
    if not loads or structure.loof:
        return np.zeros((count, 3, 3))
    for block in [*(structure.blocks if of_shells else structure.beams), *structure.masses]:
        lumped = isinstance(block, ShellBlock)
        for rows, masses in block.map(lambda _, batch: block.element.mass(batch, lumped)):  # noqa: B023
            np.add.at(momenta, block.dofs[rows], masses @ translations[block.dofs[rows]])
    coupling = momenta.reshape(count, 6, 3)[:, 3:]
    first_moments = (coupling - coupling.mT)[:, [2, 0, 1], [1, 2, 0]] / 2
    return (
        first_moments[:, :, None]
        * np.sum([factors[load.case] * load.acceleration for load in loads], axis=0)[:, None]
    )


def check_massive(structure: Structure, what: str) -> None:
    """Mass that is missing from part of a model is rarely meant."""
    for block in structure.blocks:
        if not block.element.mass(block.batch(slice(0, 1)), True).any():
            place = describe_node(structure.mesh, block.nodes[0, 0])
            warn(
                f"{what} leaves out the {block.element.name} elements around {place}: their density is zero."
            )
            return


def _accumulate(total: np.ndarray, factor: float, dofs: np.ndarray, forces: np.ndarray) -> None:
    np.add.at(total, dofs.ravel(), factor * forces.ravel())


def _momenta(element: Element, batch: Any, motions: np.ndarray) -> np.ndarray:
    mass = element.weighed_mass(batch) if isinstance(element, ShellElement) else element.mass(batch, False)
    return mass @ motions


def _add_through_element(
    block: ElementBlock, rows: np.ndarray, points: np.ndarray, forces: np.ndarray, add: Add
) -> None:
    for chunk in batch_slices(len(rows), len(block.element.dofs)):
        own_points = points[chunk] if points.ndim == 3 else points
        add(block.dofs[rows[chunk]], block.element.loads(block.batch(rows[chunk]), own_points, forces[chunk]))


def _add_nodal(structure: Structure, load: NodalLoad, add: Add) -> None:
    forces = load.forces.copy()
    if structure.loof and forces[:, 3:].any():
        # There are no nodal rotations to act on, so the cells around each node share its moment.
        nodal = np.zeros((structure.size // 6, 6))
        nodal[load.nodes, 3:] = forces[:, 3:]
        forces[np.isin(load.nodes, structure.loof.nodes), 3:] = 0.0
        cells = [structure.mesh.cells[block.cell_type][block.cells] for block in structure.shells]
        uses = np.bincount(joined(cells))
        for block, nodes in zip(structure.shells, cells, strict=True):
            rows = np.flatnonzero(nodal[nodes].any(axis=(1, 2)))
            shares = nodal[nodes[rows]] / uses[nodes[rows], None]
            _add_through_element(block, rows, SHAPES[block.cell_type].nodes, shares, add)
    add(6 * load.nodes[:, None] + np.arange(6), forces)


def _add_on_cells(structure: Structure, load: CellLoad, add: Add) -> None:
    for block in structure.shells:
        if block.cell_type == load.cell_type:
            _, rows, loaded = np.intersect1d(block.cells, load.cells, assume_unique=True, return_indices=True)
            _add_through_element(block, rows, load.points, load.forces[loaded], add)


def _pressure_forces(structure: Structure, load: Pressure) -> CellLoad:
    points, weights = load_rule(load.cell_type)
    areas = SHAPES[load.cell_type].area_vectors(cell_xyz(structure.mesh, load.cell_type, load.cells), points)
    return CellLoad(load.case, load.cell_type, load.cells, points, areas * (weights * load.values)[..., None])


def _add_along_lines(structure: Structure, load: LineLoad, add: Add) -> None:
    """Each line loads one shell cell that has it as an edge, or failing that one beam."""
    node_count = len(structure.mesh.points)
    keys, waiting = line_keys(load.lines, node_count), np.ones(len(load.lines), dtype=bool)
    for block in structure.blocks:
        if isinstance(block, ShellBlock):
            sides, natural = block.element.shape.edges[:, :2], block.element.shape.nodes
        else:
            sides, natural = np.array([[0, 1]]), np.array([[-1.0], [1.0]])
        own_keys, first = np.unique(line_keys(block.nodes[:, sides], node_count), return_index=True)
        lines = np.flatnonzero(waiting & np.isin(keys, own_keys))
        rows, side = np.divmod(first[np.searchsorted(own_keys, keys[lines])], len(sides))
        ends = sides[side]
        backward = block.nodes[rows, ends[:, 0]] != load.lines[lines, 0]
        if isinstance(block, ShellBlock):
            ends[backward] = ends[backward, ::-1]
            _add_through_element(
                block, rows, line_values(2, LINE_POINTS) @ natural[ends], load.forces[lines], add
            )
        else:
            forces = np.where(backward[:, None, None], load.forces[lines, ::-1], load.forces[lines])
            _add_through_element(block, rows, LINE_POINTS[:, None], forces, add)
        waiting[lines] = False
    if waiting.any():
        place = describe_node(structure.mesh, load.lines[waiting][0, 0])
        raise PyshellError(f"The line load from {place} follows neither an edge of a shell cell nor a beam.")


def _add_gravity(structure: Structure, load: Gravity, add: Add) -> Resting:
    what = "The centrifugal load" if isinstance(load, Centrifugal) else "Gravity"
    weighs, resting = _add_weight(structure, np.pad(load.acceleration, ((0, 0), (0, 3))), add, what)
    if isinstance(load, Centrifugal):
        add(np.arange(structure.size), eccentric_forces(structure, load))
        weighs = weighs or bool(moving_masses(structure))  # it may all lie on the axis
    if not weighs and load.acceleration.any():
        raise PyshellError(
            f"{what} in case {load.case!r} has nothing to act on: give the material a density."
        )
    return resting


def _add_weight(structure: Structure, nodal: np.ndarray, add: Add, what: str) -> tuple[bool, Resting]:
    """For accelerations (nodes, 6). Returns whether anything has weight, too."""
    acceleration, weighs, resting = nodal.ravel(), False, []
    for block in structure.blocks:
        weights = block.collect(partial(_momenta, block.element), acceleration[block.dofs, None])[..., 0]
        add(block.dofs, weights)
        weighs = weighs or bool(weights.any())
        if isinstance(block, ShellBlock) and block.element.shifts_loads:
            resting.append(
                (block.cell_type, block.cells, weights.reshape(len(weights), -1, 6)[..., :3].sum(axis=1))
            )
    if weighs:
        check_massive(structure, what)
    for block in structure.masses:
        weights = block.collect(partial(_momenta, block.element), acceleration[block.dofs, None])[..., 0]
        add(block.dofs, weights)
        weighs = weighs or bool(weights.any())
    for item in structure.data.attachments:
        if isinstance(item, SurfaceMass):
            shape, (points, weights) = SHAPES[item.cell_type], load_rule(item.cell_type)
            nodes = structure.mesh.cells[item.cell_type][item.cells]
            areas = weights * shape.jacobians(structure.mesh.points[nodes], points)
            masses = (item.values * areas) @ shape.values(points)
            resting.append((item.cell_type, item.cells, (masses[..., None] * nodal[nodes, :3]).sum(axis=1)))
    return weighs, resting
