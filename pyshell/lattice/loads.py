"""Loads, foundations and added masses on a lattice. The calls that made them are repeated there."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyshell.axes import triads
from pyshell.errors import PyshellError
from pyshell.lattice.cover import wholly
from pyshell.lattice.lattice import Lattice
from pyshell.lattice.supports import interpolated
from pyshell.mesh import Group, Mesh
from pyshell.mesh.arrays import Cells, length, unit
from pyshell.model import data as records
from pyshell.model.calls import Call, added, holds_function
from pyshell.model.inputs import cell_xyz, node_triads
from pyshell.modelling.model import Model
from pyshell.sampling import sample
from pyshell_elements.any_order.pattern import pattern
from pyshell_elements.shapes import SHAPES, Rule, line_rule, line_slopes, line_values, lobatto

_ON_CELLS = ("add_surface_load", "add_pressure", "add_hydrostatic", "add_surface_mass", "add_foundation")
_ALONG_LINES = {"add_line_load": (0, 3), "add_line_moment": (3, 0)}


def unsupported(what: str) -> PyshellError:
    return PyshellError(f"order= and tolerance= do not support {what}.")


def repeated(mesh: Mesh, name: str, arguments: dict[str, Any]) -> tuple[Any, ...]:
    """The records that a method of a model adds on another mesh."""
    model = object.__new__(Model)
    model._data = empty = records.ModelData(mesh, "shell")
    getattr(model, name)(**arguments)
    return added(empty, model._data)


def carried(lattice: Lattice, call: Call, given: dict[str, Any], shown: bool) -> Iterator[Any]:
    """The records of a call with the arguments `given`, on the tiles or on the cells that show results."""
    if call.name == "add_line_load" and given["follower"]:
        raise unsupported("add_line_load with follower=True")
    if call.name == "add_patch_load" or (given.get("exact") and holds_function(given["where"])):
        yield from _in_regions(lattice, call, given, shown)
    elif call.name in _ON_CELLS:
        yield from _on_cells(lattice, call, given, shown)
    elif call.name in _ALONG_LINES and given.keys() - {"follower"} == {
        "where",
        "vector",
        "case",
        "axes",
        "exact",
    }:
        yield from _along_lines(lattice, call, given, shown)
    elif call.name in ("add_gravity", "add_centrifugal"):
        yield from repeated(lattice.mesh, call.name, given)
    elif call.name == "add_temperature":
        yield _temperature(lattice, call.records[0], given, shown)
    else:
        raise unsupported(call.name)


def _children(lattice: Lattice, cells: Cells, shown: bool) -> Cells:
    parents = lattice.source.numbers(cells)
    found = {
        kind: np.flatnonzero(np.isin(tiles.parents, parents)) for kind, tiles in lattice.cells(shown).items()
    }
    return {kind: rows for kind, rows in found.items() if len(rows)}


def _on_cells(lattice: Lattice, call: Call, given: dict[str, Any], shown: bool) -> tuple[Any, ...]:
    children = _children(lattice, {record.cell_type: record.cells for record in call.records}, shown)
    tables = {
        name: _per_cell(lattice, value, children, shown, (3,) if name == "vector" else ())
        for name, value in given.items()
        if isinstance(value, Mapping)
    }
    where = {"where": Group(np.empty(0, int), children)}
    return repeated(lattice.shown if shown else lattice.mesh, call.name, given | tables | where)


def _per_cell(
    lattice: Lattice, table: Mapping[str, Any], children: Cells, shown: bool, shape: tuple[int, ...]
) -> Cells:
    """A deck's values, one for each cell or for each of its nodes, at the nodes of the lattice's cells."""
    found = {}
    for kind, rows in children.items():
        tiles = lattice.cells(shown)[kind]
        natural = tiles.in_parents(SHAPES[kind].nodes)
        found[kind] = np.zeros((*natural.shape[:2], *shape))
        for parent_kind, own, cells in lattice.source.by_kind(tiles.parents[rows]):
            values = np.asarray(table[parent_kind], float)[cells]
            if values.shape[1:] != shape:
                weights = SHAPES[parent_kind].values(natural[rows[own]])
                found[kind][rows[own]] = np.einsum("cna,ca...->cn...", weights, values)
            else:
                found[kind][rows[own]] = values[:, None]
    return found


def _in_regions(lattice: Lattice, call: Call, given: dict[str, Any], shown: bool) -> Iterator[Any]:
    """Loads that end within a cell are placed on the small cells, and their work is passed to the tiles."""
    source = lattice.source
    if "where" in given and not (callable(given["where"]) and (source.is_true or source.straight.all())):
        raise unsupported(f"{call.name} with exact=True, but for one function on a true or a flat surface")
    for record in repeated(lattice.shown, call.name, given):
        if not isinstance(record, records.CellLoad | records.Pressure | records.LineLoad):
            raise unsupported(f"{call.name} with exact=True")
        if shown:
            yield record
        elif isinstance(record, records.LineLoad):
            forces = np.zeros((lattice.count, 6))
            np.add.at(forces, record.lines, line_values(3, records.LINE_POINTS).T @ record.forces)
            yield records.NodalLoad(record.case, np.arange(lattice.count), lattice.prolongation.T @ forces)
        else:
            yield _on_tiles(lattice, record)


def _on_tiles(lattice: Lattice, load: records.CellLoad | records.Pressure) -> Any:
    group = list(lattice.cells(True)).index(load.cell_type)
    shape, nodes = lattice.shapes[group], lattice.nodes[group]
    if isinstance(load, records.CellLoad):
        points, amounts = load.points, load.forces
    else:
        points, weights = records.load_rule(load.cell_type)
        areas = SHAPES[load.cell_type].area_vectors(
            cell_xyz(lattice.shown, load.cell_type, load.cells), points
        )
        amounts = (weights * length(areas) * load.values)[..., None]
    owners, local = np.divmod(load.cells, lattice.order**2)
    natural = lobatto(shape.corners, 1).values(points) @ shape.nodes[pattern(shape).cells[:, : shape.corners]]
    work = shape.values(natural)[local].mT @ amounts
    if isinstance(load, records.CellLoad):
        return _summed(load.case, nodes[owners], np.pad(work, [(0, 0), (0, 0), (0, 3)]))
    # The polynomial pressure that does the same work.
    tiles, rows = np.unique(owners, return_inverse=True)
    (points, weights), totals = records.load_rule(shape.name), np.zeros((len(tiles), len(shape.nodes), 1))
    np.add.at(totals, rows, work)
    values, areas = (
        shape.values(points),
        weights * shape.jacobians(lattice.points[nodes[tiles]], points),
    )
    pressures = values @ np.linalg.solve(values.T @ (areas[..., None] * values), totals)
    return replace(load, cell_type=shape.name, cells=tiles, values=pressures[..., 0])


def _summed(case: str, nodes: np.ndarray, forces: np.ndarray) -> records.NodalLoad:
    loaded, rows = np.unique(nodes.ravel(), return_inverse=True)
    total = np.zeros((len(loaded), 6))
    np.add.at(total, rows, forces.reshape(-1, 6))
    return records.NodalLoad(case, loaded, total)


def _along_lines(lattice: Lattice, call: Call, given: dict[str, Any], shown: bool) -> Iterator[Any]:
    (load,) = call.records
    rows, columns = lattice.source.find(load.lines), [(0, 0), (0, 0), _ALONG_LINES[call.name]]
    if (rows < 0).any():
        raise PyshellError(
            f"A line load in case {load.case!r} follows neither an edge of a shell cell nor a beam."
        )
    on_shell = (rows < lattice.source.edge_count) & (not shown)
    if not on_shell.all():
        lines = lattice.segments_of(load.lines[~on_shell])[1]
        forces = _line_forces(lattice, given, lines, (records.LINE_POINTS, records.LINE_WEIGHTS))
        yield replace(load, lines=lines, forces=np.pad(forces, columns))
    if on_shell.any():
        (sides, edges), rule = lattice.sides, line_rule(lattice.order + 1)
        lines = np.repeat(sides, np.bincount(rows, minlength=edges.max() + 1)[edges], axis=0)
        forces = line_values(lines.shape[1], rule[0]).T @ _line_forces(lattice, given, lines, rule)
        yield _summed(load.case, lines, np.pad(forces, columns))


def _line_forces(lattice: Lattice, given: dict[str, Any], lines: np.ndarray, rule: Rule) -> np.ndarray:
    """(lines, points, 3), times the length that each point stands for."""
    xyz, values, axes = lattice.points[lines], line_values(lines.shape[1], rule[0]), given["axes"]
    points = xyz[:, :1] + values @ (xyz - xyz[:, :1])
    if isinstance(axes, str) and axes == "surface":
        nodal = node_triads(lattice.shown, lines.ravel(), axes).reshape(len(lines), -1, 9)
        frames = unit((values @ nodal).reshape(-1, 3, 3))
    else:
        frames = triads(np.eye(3) if axes is None else axes, points.reshape(-1, 3))
    lengths = rule[1] * length(line_slopes(lines.shape[1], rule[0]) @ (xyz - xyz[:, :1]))
    loads = sample("line load", given["vector"], points, (3,)) * lengths[..., None]
    return (loads.reshape(-1, 1, 3) @ frames).reshape(loads.shape)


def _temperature(
    lattice: Lattice, load: records.Temperature, given: dict[str, Any], shown: bool
) -> records.Temperature:
    nodes = wholly(lattice.source, load.nodes).on(lattice)
    values = interpolated(lattice, nodes, load.nodes, load.values)
    for column, name in enumerate(("mean", "gradient")):
        if callable(given[name]):
            values[:, column] = sample(name, given[name], lattice.points[nodes])
    return replace(
        load, nodes=nodes, values=values, cells=load.cells and _children(lattice, load.cells, shown)
    )
