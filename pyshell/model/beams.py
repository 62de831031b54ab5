"""Places a beam section on curves of the mesh: direction, orientation and offset."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy
from scipy import sparse

from pyshell.errors import PyshellError, format_point, unit_vector, warn
from pyshell.mesh import Mesh, Where
from pyshell.mesh.arrays import unit
from pyshell.mesh.edges import line_keys
from pyshell.sections.beams import Beam, Rod
from pyshell.sections.taper import STATIONS, Taper
from pyshell_elements import SHAPES
from pyshell_elements.beam import BEAMS, BeamBatch, BeamElement
from pyshell_elements.rod import RODS
from pyshell_elements.shapes import LINE_NODES, line_tangents, line_values

_LEAST_SINE = 1e-3  # between a beam and the direction that orients it
_MOST_TAPER = 3.0  # the ratio of areas or of moments within one beam


@dataclass(frozen=True, eq=False)
class BeamSet:
    nodes: np.ndarray  # (cells, 2 or 3): start, end and middle
    xyz: np.ndarray  # (cells, nodes, 3), from each cell's centre
    arms: np.ndarray  # (cells, nodes, 3), from the nodes to the centroid
    up: np.ndarray  # (cells, nodes, 3): local z
    section: Beam  # if it is tapered, the smallest
    taper: Taper | None = None

    @property
    def element(self) -> BeamElement:
        return RODS[self.is_cable] if self.is_rod else BEAMS[self.nodes.shape[1]]

    @property
    def is_rod(self) -> bool:
        """Cables are rods too."""
        return isinstance(self.section, Rod)

    @property
    def is_cable(self) -> bool:
        return isinstance(self.section, Rod) and self.section.tension_only

    @property
    def is_eccentric(self) -> bool:
        return bool(self.arms.any()) or any(self.section.shear_centre)

    def batch(self, rows: Any, temperature: np.ndarray | None = None) -> BeamBatch:
        taper: Any = self.taper and partial(self.taper[rows].law, self.section)
        return BeamBatch(self.xyz[rows], self.arms[rows], self.up[rows], self.section, temperature, taper)

    def sections(self, points: np.ndarray) -> Any:
        """Its section or, if that varies, arrays (cells, count) of its properties at natural points."""
        return self.taper.law(self.section, points) if self.taper else self.section


def make_beams(
    mesh: Mesh, where: Where, section: Any, orientation: Any = "normal", offset: Any = 0.0
) -> BeamSet:
    """Beams on the selected lines. See `Model.add_beam`.

    `orientation` may also be one vector per line, and `offset` one global vector per line or per node of it.
    `section` may also list five sections for each line, evenly spaced from its start to its end.
    """
    if not (isinstance(section, Beam) or callable(section) or np.shape(section)[1:] == (5,)):
        raise PyshellError(f"add_beam needs a Beam, such as ps.Beam.rectangle(...), not {section!r}.")
    nodes = np.array(given := mesh.topology.lines_in(where))
    follows_shell = isinstance(orientation, str) and orientation.lower() == "normal"
    if follows_shell or not _are_line_cells(mesh, nodes):
        nodes = _chained(mesh.points, nodes)
    points = mesh.points[nodes]
    along, taper = _tangents(points), None
    if not isinstance(section, Beam):
        section, taper = _tapered(section, points, nodes[:, 0] != given[:, 0])
    if follows_shell:
        up, cells = _shell_normals(mesh, nodes)
        if section.radius is not None and np.array_equal(offset, 0):  # any direction will do
            loose = (cells == 0) | (cells > 2)
            chord = along[loose, -1:]
            across = np.cross(np.where(np.abs(chord[..., 2:]) > 0.99, np.eye(3)[0], np.eye(3)[2]), chord)
            up[loose] = np.cross(chord, across)
        else:
            _refuse(
                points, cells == 0, "lies on no shell edge, so it has no normal to follow. Give orientation="
            )
            _refuse(
                points,
                cells > 2,
                "lies where three or more shells meet, so it has no one normal. Give orientation=",
            )
    else:
        up = _given_directions(orientation, points)
    across = np.cross(up, along)
    sines = np.linalg.norm(across, axis=2, keepdims=True)
    parallel = sines <= _LEAST_SINE * np.linalg.norm(up, axis=2, keepdims=True)
    reverses = ((across * across[:, :1]).sum(axis=2) <= 0).any(axis=1)
    _refuse(
        points, parallel.any(axis=(1, 2)) | reverses, "runs along its orientation, which must point across it"
    )
    y = across / sines
    # A shell's normal is square to the true curve, so neighbouring chords share one centroid with it.
    z = up / np.linalg.norm(up, axis=2, keepdims=True) if follows_shell else np.cross(along, y)
    arms = _arms(offset, taper.law(section, LINE_NODES[: len(nodes.T)]) if taper else section, y, z)
    folded = ((_tangents(points + arms) * along).sum(axis=2) <= 0).any(axis=1)
    _refuse(points, folded, "has an offset beyond its centre of curvature")
    return BeamSet(nodes, points - points.mean(axis=1, keepdims=True), arms, z, section, taper)


def _tapered(given: Any, points: np.ndarray, backward: np.ndarray) -> tuple[Beam, Taper]:
    if callable(given):  # it may jump at a node, so each beam asks it from within
        places = points[:, :1] + line_values(points.shape[1], STATIONS * (1 - 1e-9)) @ (
            points - points[:, :1]
        )
        sections = [[given(*place) for place in own] for own in places.tolist()]
    else:
        sections = [own[::-1] if turned else own for own, turned in zip(given, backward, strict=False)]
    if len(sections) != len(points) or not all(isinstance(one, Beam) for own in sections for one in own):
        raise PyshellError("A beam's section must be a ps.Beam, or a function of x, y, z that gives one.")
    taper = Taper.of(sections)
    _refuse(points, np.isinf(ratios := taper.spread()), "has a section that jumps. Put a node there")
    if ratios.max() > _MOST_TAPER:
        warn(
            f"The section changes by a factor of {ratios.max():.3g} within the beam at"
            f" {format_point(points[ratios.argmax()].mean(axis=0))}. Its response to all but forces at its"
            " ends may be some percent off: use shorter beams."
        )
    return min((one for own in sections for one in own), key=lambda one: one.area), taper


def _refuse(points: np.ndarray, wrong: np.ndarray, problem: str) -> None:
    if wrong.any():
        start, end = points[wrong.argmax(), :2]
        raise PyshellError(f"The beam from {format_point(start)} to {format_point(end)} {problem}.")


def _tangents(points: np.ndarray) -> np.ndarray:
    """Unit vectors along each line, at its nodes."""
    return unit(line_tangents(points))


def _keys(mesh: Mesh, lines: np.ndarray) -> np.ndarray:
    return line_keys(lines, len(mesh.points))


def _are_line_cells(mesh: Mesh, nodes: np.ndarray) -> bool:
    cells = mesh.cells.get("line" if nodes.shape[1] == 2 else "line3")
    return cells is not None and bool(np.isin(_keys(mesh, nodes), _keys(mesh, cells)).all())


def _chained(points: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """The lines, turned so that each curve runs one way: an open one towards the greater value of the
    coordinate that changes most, and a closed one anticlockwise about the axis that it faces most."""
    count = len(nodes)
    first, second = _continuations(points, nodes)
    # Vertex 2 i + e stands for line i, entered at its end e.
    graph = sparse.coo_array((np.ones(len(first)), (first ^ 1, second)), shape=(2 * count, 2 * count))
    curves, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    ends = points[nodes[:, :2]] - points[nodes[0, 0]]
    enter, leave = ends.reshape(-1, 3), ends[:, ::-1].reshape(-1, 3)
    chords, areas = np.zeros((2, curves, 3))
    np.add.at(chords, labels, leave - enter)
    np.add.at(areas, labels, np.cross(enter, leave))
    closed = np.bincount(labels[first], minlength=curves) == np.bincount(labels)
    heading = np.where(closed[:, None], areas, chords)
    # The bias settles ties, as on a diagonal, in favour of x and then y.
    largest = (np.abs(heading) * [1 + 2e-6, 1 + 1e-6, 1]).argmax(axis=1)
    backwards = heading[np.arange(curves), largest][labels[::2]] < 0
    nodes[backwards, :2] = nodes[backwards, 1::-1]
    return nodes


def _continuations(points: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of line ends, both ways round, that continue each other: at a crossing, the straightest."""
    at = nodes[:, :2].ravel()
    inward = (_tangents(points[nodes])[:, :2] * [[1], [-1]]).reshape(-1, 3)
    incidence = sparse.csr_array((np.ones(len(at)), (np.arange(len(at)), at)))
    first, second = (incidence @ incidence.T).nonzero()
    cosines = (inward[first] * inward[second]).sum(axis=1)
    possible = (first != second) & ((np.bincount(at)[at[first]] == 2) | (cosines < -0.5))
    first, second, cosines = first[possible], second[possible], cosines[possible]
    order = np.lexsort((cosines, first))
    best = order[np.unique(first[order], return_index=True)[1]]
    partner = np.full(len(at), -1)
    partner[first[best]] = second[best]
    mutual = best[partner[second[best]] == first[best]]
    return first[mutual], second[mutual]


def _shell_normals(mesh: Mesh, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The summed normals (lines, nodes, 3) of the cells that have each line as an edge, and their number."""
    keys, line_key = np.unique(_keys(mesh, nodes), return_inverse=True)
    normals, cells = np.zeros((len(keys), 3, 3)), np.zeros(len(keys), dtype=int)
    for cell_type in mesh.topology.shell_types:
        local = SHAPES[cell_type].edges
        edges = mesh.cells[cell_type][:, local]
        edge_keys = _keys(mesh, edges)
        cell, side = np.nonzero(np.isin(edge_keys, keys))
        values = mesh.topology.normals[cell_type][cell[:, None], local[side]]
        if values.shape[1] == 2:
            values = np.concatenate([values, values.mean(axis=1, keepdims=True)], axis=1)
        _lower_node_first(edges[cell, side], values)
        found = np.searchsorted(keys, edge_keys[cell, side])
        np.add.at(normals, found, values)
        np.add.at(cells, found, 1)
    normals = normals[line_key, : nodes.shape[1]]
    _lower_node_first(nodes, normals)
    return normals, cells[line_key]


def _lower_node_first(lines: np.ndarray, values: np.ndarray) -> None:
    swap = lines[:, 0] > lines[:, 1]
    values[swap, :2] = values[swap, 1::-1]


def _given_directions(orientation: Any, points: np.ndarray) -> np.ndarray:
    if isinstance(orientation, str):
        if orientation.lower() not in ("x", "y", "z"):
            raise PyshellError(f'orientation must be "normal", a vector or f(x, y, z), not {orientation!r}.')
        orientation = unit_vector("orientation", orientation)
    value = orientation(*points.reshape(-1, 3).T) if callable(orientation) else orientation
    try:
        if not callable(orientation):
            vectors = np.array(value, dtype=float)
            vectors = vectors[:, None] if vectors.ndim == 2 else vectors.reshape(3)
        elif isinstance(value, np.ndarray) and value.shape == (points.size // 3, 3):
            vectors = value.astype(float).reshape(points.shape)
        else:
            x, y, z = (np.broadcast_to(np.asarray(part, dtype=float), points.size // 3) for part in value)
            vectors = np.column_stack([x, y, z]).reshape(points.shape)
        vectors = np.broadcast_to(vectors, points.shape)
    except (TypeError, ValueError):
        vectors = np.full(points.shape, np.nan)
    if not np.isfinite(vectors).all():
        raise PyshellError(
            "A beam's orientation must be three finite numbers, or a function that gives them."
        )
    return vectors


def _arms(offset: Any, section: Any, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    if isinstance(offset, str) and offset in ("top", "bottom"):
        if section.radius is not None:
            heights = np.multiply.outer(section.radius, [-1, 1])
        elif np.size(section.stress_points):
            heights = np.asarray(section.stress_points)[..., 1]
        else:
            raise PyshellError(f"offset={offset!r} needs a section with an outline; give a distance instead.")
        return -(np.max if offset == "top" else np.min)(heights, axis=-1, keepdims=True) * z
    try:
        value = np.array(offset, dtype=float)
    except (TypeError, ValueError):
        value = np.array(np.nan)
    if np.isfinite(value).all():
        if value.shape == ():
            return value * z
        if value.shape == (2,):
            return value[0] * y + value[1] * z
        if value.shape in ((3,), (len(z), 3), z.shape):
            return np.array(np.broadcast_to(value[:, None] if value.ndim == 2 else value, z.shape))
    raise PyshellError(
        'A beam\'s offset must be a distance along local z, a (y, z) pair, a global vector, "top" or'
        f' "bottom", not {offset!r}.'
    )
