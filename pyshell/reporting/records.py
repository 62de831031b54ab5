"""A model's records in words and numbers.

Every field of a record is told, whatever its class, so that a new kind of record cannot be left out.
"""

import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from pyshell.mesh.arrays import joined
from pyshell.model import data as records
from pyshell.model.beams import BeamSet
from pyshell.model.data import DOFS, LINE_POINTS, LINE_WEIGHTS, load_rule
from pyshell.model.script import literal
from pyshell.plotting.walls import sections_of
from pyshell.postprocess import summary
from pyshell.sections.taper import Taper
from pyshell_elements import SHAPES
from pyshell_elements.shapes import line_slopes

_MOST_LISTED = 4
_KINDS = {
    "CellLoad": "surface or patch load",
    "ContactBed": "foundation that takes compression only",
    "Equations": "constraint",
    "SectionRegion": "shell",
}
# Better names for fields, by the class that brings them in.
_LABELS = {
    (records.Support, "dofs"): "holds",
    (records.Support, "values"): "at the values",
    (records.Pressure, "values"): "along the normal",
    (records.Temperature, "values"): "mean and gradient",
    (records.SurfaceMass, "values"): "mass per area",
    (records.Foundation, "normal"): "modulus along the normal",
    (records.Foundation, "tangential"): "modulus along the surface",
    (records.SectionRegion, "direction"): "x axis",
    (records.Tie, "normals"): "normals of the cells followed",
    (BeamSet, "arms"): "offset to the centroid",
    (BeamSet, "up"): "local z",
    (object, "triads"): "axes",
}
_AT_LOAD_POINTS = (records.Pressure, records.SurfaceMass, records.Foundation)


def kind_of(record: Any) -> str:
    if isinstance(record, BeamSet):
        return "cable" if record.is_cable else "rod" if record.is_rod else "beam"
    name = type(record).__name__
    return _KINDS.get(name) or re.sub("(?<=[a-z])([A-Z])", r" \1", name).lower()


def number(value: float, scale: float = 0.0) -> str:
    return "0" if abs(value) <= 1e-14 * scale else f"{value:.7g}"


def _span(low: float, high: float) -> str:
    short = f"{low:.5g}", f"{high:.5g}"
    return " to ".join(short if short[0] != short[1] else dict.fromkeys([number(low), number(high)]))


def ranges(values: np.ndarray, components: int = 0) -> str:
    """Values (..., components), or single ones. Where they differ, the least and the greatest of each."""
    columns = np.asarray(values, dtype=float).reshape(-1, components or 1)
    if not columns.size:
        return "none"
    scale = np.abs(columns[np.isfinite(columns)]).max(initial=0.0)
    ends = zip(columns.min(axis=0), columns.max(axis=0), strict=True)
    parts = [_span(*(float(number(end, scale)) for end in pair)) for pair in ends]
    return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"


class Describer:
    def __init__(self, data: records.ModelData) -> None:
        self._mesh, self._beams = (mesh := data.mesh), data.beams
        self._numbers = {section: number for number, section in enumerate(sections_of(data), 1)}
        self._names: dict[tuple[str, bytes], str] = {}
        for name, group in reversed(mesh.groups.items()):
            for kind, members in {"": group.nodes, **group.cells}.items():
                self._names[kind, np.unique(members).astype(np.int64).tobytes()] = name

    def row(self, record: Any) -> tuple[str, str, str]:
        """Its kind, its place, and all else that it holds."""
        if not is_dataclass(record):
            return kind_of(record), "", self._value("", record)
        own = {field.name: getattr(record, field.name) for field in fields(record)}
        case = own.pop("case", None)
        place, told = self._place(own), self._special(record, own)
        told[:0] = [] if case is None else [f"case: {case}"]
        for name, value in own.items():
            labels = (
                label for (kind, key), label in _LABELS.items() if key == name and isinstance(record, kind)
            )
            label, plain = next(labels, name.replace("_", " ")), isinstance(record, _AT_LOAD_POINTS)
            if value is not None:
                is_field = isinstance(value, np.ndarray) and (plain or name in ("thickness", "weights"))
                told.append(f"{label}: {ranges(value) if is_field else self._value(name, value)}")
        return kind_of(record), place, "\n".join(told)

    def _place(self, own: dict[str, Any]) -> str:
        """Takes the fields that it tells out of `own`."""
        if "cell_type" in own and "cells" in own:
            kind, cells = own.pop("cell_type"), own.pop("cells")
            every = "all " * (len(cells) == len(self._mesh.cells[kind]) > 1)
            return self._region(
                self._mesh.cells[kind][cells], f"{every}{_counted(cells, f'{kind} cell')}", kind, cells
            )
        if "lines" in own:
            return self._region(own["lines"], _counted(own.pop("lines"), "line"))
        if "nodes" in own:
            return self._nodes(own.pop("nodes"))
        if isinstance(own.get("beams"), int):
            return self._nodes(self._beams[own.pop("beams")].nodes)
        if isinstance(own.get("dofs"), np.ndarray):
            return self._region(own["dofs"] // 6, _counted(np.unique(own["dofs"] // 6), "node"))
        return "the whole model"

    def _nodes(self, nodes: Any) -> str:
        nodes = np.atleast_1d(nodes)
        rows = nodes.reshape(len(nodes), -1)
        if rows.size > _MOST_LISTED:
            return self._region(nodes, _counted(rows, "node" if rows.shape[1] == 1 else "element"))
        listed = ", ".join(" – ".join(map(self._node, row)) for row in rows)
        return self._named("", nodes) + listed

    def _node(self, node: int) -> str:
        return (
            f"node {self._mesh.node_ids[node]} at {summary.place(self._mesh.points[node], self._mesh.size)}"
        )

    def _named(self, kind: str, members: Any) -> str:
        name = self._names.get((kind, np.unique(members).astype(np.int64).tobytes()))
        return "" if name is None else f"{name}: "

    def _region(self, nodes: np.ndarray, count: str, kind: str = "", cells: Any = None) -> str:
        points, size = self._mesh.points[nodes.ravel()], self._mesh.size
        ends = zip("xyz", points.min(axis=0), points.max(axis=0), strict=True)
        box = ", ".join(
            f"{axis} {' to '.join(dict.fromkeys(number(end, 1e5 * size) for end in pair))}"
            for axis, *pair in ends
        )
        return f"{(kind and self._named(kind, cells)) or self._named('', nodes)}{count}\n{box}"

    def _special(self, record: Any, own: dict[str, Any]) -> list[str]:
        """Fields that mean little as they are kept, which are taken out of `own`."""
        points = self._mesh.points
        if isinstance(record, records.NodalLoad):
            return _actions(own.pop("forces"), 1.0, "on each node")
        if isinstance(record, records.LineLoad):
            slopes = line_slopes(record.lines.shape[1], LINE_POINTS) @ points[record.lines]
            return _actions(own.pop("forces"), np.linalg.norm(slopes, axis=2) * LINE_WEIGHTS, "per length")
        if isinstance(record, records.CellLoad):
            rule, forces = load_rule(record.cell_type), own.pop("forces")
            if not np.array_equal(own.pop("points"), rule[0]):
                xyz = (
                    SHAPES[record.cell_type].values(record.points)
                    @ points[self._mesh.cells[record.cell_type][record.cells]]
                )
                weights = (forces @ forces.sum(axis=(0, 1))).ravel()
                centre = weights @ xyz.reshape(-1, 3) / (weights.sum() or 1.0)
                return [
                    f"total force: {ranges(forces.sum(axis=(0, 1)), 3)}",
                    f"centre: {summary.place(centre, self._mesh.size)}",
                ]
            xyz = points[self._mesh.cells[record.cell_type][record.cells]]
            areas = SHAPES[record.cell_type].jacobians(xyz, rule[0]) * rule[1]
            return _actions(forces, areas, "per area")
        if isinstance(record, records.Equations):
            dofs, coefficients = own.pop("dofs"), own.pop("coefficients")
            terms = [
                f"{ranges(factors)} × {'/'.join(DOFS[k] for k in np.unique(column % 6))}"
                f" of {self._nodes(column // 6)}"
                for factors, column in zip(coefficients.T, dofs.T, strict=True)
            ]
            return [f"{_counted(dofs, 'equation')}, each the sum of", *terms]
        if isinstance(record, BeamSet):
            return [
                f"length of each: {ranges(np.linalg.norm(np.diff(own.pop('xyz')[:, :2], axis=1), axis=2))}"
            ]
        if isinstance(record, records.Temperature):
            return [f"ribs: {'' if own.pop('shares_ribs') else 'not '}heated with their cells"]
        return []

    def _value(self, name: str, value: Any) -> str:
        if name == "section" and value in self._numbers:
            return str(self._numbers[value])
        if name == "reference":
            return self._nodes(np.unique(value))
        if name == "dofs" and isinstance(value, tuple):
            return " ".join(DOFS[dof] for dof in value)
        if name == "cells" and isinstance(value, Mapping):
            nodes = joined([self._mesh.cells[kind][rows] for kind, rows in value.items()])
            return self._region(nodes, f"{sum(map(len, value.values()))} cells")
        if isinstance(value, Taper):
            area, Iy, Iz, J = map(ranges, np.moveaxis(value.properties[..., :4], -1, 0))
            return f"area {area}, Iy {Iy}, Iz {Iz}, J {J}. The section named is the smallest"
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, str):
            return value
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
            return _array(name, value.astype(float))
        return number(value) if isinstance(value, float) else literal(value)


def _counted(rows: Any, noun: str) -> str:
    return f"{len(rows)} {noun}{'' if len(rows) == 1 else 's'}"


def _actions(forces: np.ndarray, measures: Any, per: str) -> list[str]:
    intensities = forces / np.asarray(measures)[..., None]
    halves = {"force": intensities[..., :3], "moment": intensities[..., 3:]}
    told = [f"{name} {per}: {ranges(values, 3)}" for name, values in halves.items() if values.any()]
    totals = forces[..., :3].reshape(-1, 3)
    total = np.where(np.abs(totals.sum(axis=0)) > 1e-9 * np.abs(totals).sum(), totals.sum(axis=0), 0.0)
    return [*told, f"total force: {ranges(total, 3)}"]


def _array(name: str, values: np.ndarray) -> str:
    if name == "triads":
        if (values == np.eye(3)).all():
            return "global"
        return "".join(f"\n  {axis} along {ranges(values[:, k], 3)}" for k, axis in enumerate("xyz"))
    if values.shape[-2:] == (6, 6):
        sizes = np.abs(values).reshape(-1, 6, 6).max(axis=0)
        entries = zip(*np.nonzero(np.triu(sizes > 1e-14 * sizes.max())), strict=True)
        named = (
            f"{'–'.join(dict.fromkeys([DOFS[i], DOFS[j]]))} {ranges(values[..., i, j])}" for i, j in entries
        )
        return ", ".join(named) or "0"
    if values.ndim == 1:  # a vector, or a number for each of a few places
        return ranges(values, len(values) if len(values) <= 6 else 0)
    return ranges(values, values.shape[-1] if values.ndim and values.shape[-1] <= 8 else 0)
