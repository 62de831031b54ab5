"""Finding the line of a section cut, as short segments inside cells."""

from typing import NamedTuple

import numpy as np
import scipy
from scipy.sparse import coo_array

from pyshell.mesh.arrays import components, dot, length
from pyshell.recovery.surface import EvaluationPoints, Surface
from pyshell_elements import SHAPES, Shape

TOLERANCE = 1e-7  # of the mesh's size


class Segments(NamedTuple):
    cells: np.ndarray
    natural: np.ndarray  # (segments, 2, 2): start and end

    def take(self, rows: np.ndarray) -> "Segments":
        return Segments(self.cells[rows], self.natural[rows])

    def reversed_where(self, mask: np.ndarray) -> "Segments":
        return Segments(self.cells, np.where(mask[:, None, None], self.natural[:, ::-1], self.natural))

    def eval_points(self, surface: Surface, fractions: np.ndarray) -> EvaluationPoints:
        """At these fractions of each segment in turn."""
        natural = np.column_stack([1 - fractions, fractions]) @ self.natural
        return surface.eval_points(np.repeat(self.cells, len(fractions)), natural.reshape(-1, 2))

    def tangents(self, surface: Surface, fractions: np.ndarray) -> np.ndarray:
        """At `eval_points`, per unit fraction."""
        ahead, behind = (self.eval_points(surface, fractions + step).points for step in (0.25, -0.25))
        return 2 * (ahead - behind)

    def ends(self, surface: Surface) -> np.ndarray:
        """(segments, 2, 3)"""
        return self.eval_points(surface, np.array([0.0, 1.0])).points.reshape(-1, 2, 3)


def _joined(pieces: list[Segments]) -> Segments:
    return Segments(*map(np.concatenate, zip(*pieces, strict=True)))


def side_segments(surface: Surface, sides: np.ndarray, count: int) -> tuple[Segments, np.ndarray]:
    """Each side as `count` segments that run anticlockwise round its cell; and each segment's side."""
    cell_nodes = surface.cell_nodes
    cells, corners = cell_nodes.side_cells[sides], np.empty((len(sides), 2, 2))
    for index, name in enumerate(cell_nodes.types):
        own = cell_nodes.type_of_cell[cells] == index
        corners[own] = SHAPES[name].nodes[
            cell_nodes.sides[sides[own], :2] - cell_nodes.start[cells[own], None]
        ]
    fractions = np.linspace(0, 1, count + 1)
    natural = np.column_stack([1 - fractions, fractions]) @ corners
    pairs = np.stack([natural[:, :-1], natural[:, 1:]], axis=2).reshape(-1, 2, 2)
    return Segments(np.repeat(cells, count), pairs), np.repeat(sides, count)


def along_edges(surface: Surface, edges: np.ndarray, cells: np.ndarray) -> Segments:
    """One side of each edge in a mask, in the cells of a mask."""
    cell_nodes = surface.cell_nodes
    sides = np.flatnonzero(edges[cell_nodes.side_edges] & cells[cell_nodes.side_cells])
    sides = sides[np.unique(cell_nodes.side_edges[sides], return_index=True)[1]]
    return side_segments(surface, sides, 2 * cell_nodes.order)[0]


def in_plane(surface: Surface, origin: np.ndarray, normal: np.ndarray, cells: np.ndarray) -> Segments:
    """Where the plane crosses the cells of a mask. Along cell edges, the cells behind the plane are used.

    At a boundary that has no cells behind the plane, those in front are.
    """
    behind = _crossings(surface, origin, normal, cells)
    ahead = _crossings(surface, origin, -normal, cells)
    if not len(behind.cells) or not len(ahead.cells):
        return _joined([behind, ahead])
    known = scipy.spatial.KDTree(behind.ends(surface).mean(axis=1))
    ends = ahead.ends(surface)
    new = known.query(ends.mean(axis=1))[0] > np.maximum(
        0.25 * length(ends[:, 1] - ends[:, 0]), _tolerance(surface)
    )
    return _joined([behind, ahead.take(new)])


def _tolerance(surface: Surface) -> float:
    return TOLERANCE * surface.mesh.size


def _crossings(surface: Surface, origin: np.ndarray, normal: np.ndarray, cells: np.ndarray) -> Segments:
    """Marching triangles over each cell's natural coordinates."""
    mesh, pieces = surface.mesh, []
    heights = (mesh.points - origin) @ normal
    for name in surface.cell_nodes.types:
        shape, first = SHAPES[name], surface.cell_nodes.first_cell[name]
        nodal = heights[mesh.cells[name]]
        reach = np.ptp(nodal, axis=1) + _tolerance(surface)
        rows = np.flatnonzero(cells[first : first + len(nodal)] & (np.abs(nodal).min(axis=1) <= reach))
        natural, triangles = subdivision(shape, 2 * shape.order)
        levels = nodal[rows] @ shape.values(natural).T
        levels = np.where(np.abs(levels) < _tolerance(surface), 0.0, levels)[:, triangles]
        below = levels < 0
        cell, triangle, side = np.nonzero(below != np.roll(below, -1, axis=2))
        start, end = levels[cell, triangle, side], levels[cell, triangle, (side + 1) % 3]
        a, b = natural[triangles[triangle, side]], natural[triangles[triangle, (side + 1) % 3]]
        crossings = a + (start / (start - end))[:, None] * (b - a)
        pieces.append(Segments(first + rows[cell[::2]], crossings.reshape(-1, 2, 2)))
    return _without_specks(surface, _joined(pieces))


def subdivision(shape: Shape, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Natural points, and equal triangles between them with `count` along each side of the cell."""
    steps = np.linspace(shape.nodes.min(), 1.0, count + 1)
    natural = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    if shape.corners == 3:
        natural = natural[natural.sum(axis=1) <= 1]
    return natural, scipy.spatial.Delaunay(natural).simplices


def _without_specks(surface: Surface, segments: Segments) -> Segments:
    ends = segments.ends(surface)
    return segments.take(length(ends[:, 1] - ends[:, 0]) > _tolerance(surface) / 10)


def _graph(surface: Surface, segments: Segments) -> tuple[np.ndarray, np.ndarray, coo_array]:
    """The segments' ends, the joint (segments, 2) at each, and the lengths between joints."""
    ends = segments.ends(surface)
    pairs = scipy.spatial.KDTree(ends.reshape(-1, 3)).query_pairs(_tolerance(surface), output_type="ndarray")
    joints = components(pairs[:, 0], pairs[:, 1], 2 * len(ends)).reshape(-1, 2)
    return ends, joints, coo_array((length(ends[:, 1] - ends[:, 0]), joints.T), shape=(joints.max() + 1,) * 2)


def chained(surface: Surface, segments: Segments) -> Segments:
    """In order and head to tail, as far as branches allow. Each chain starts at its lowest end."""
    ends, joints, _ = _graph(surface, segments)
    at_joint: dict[int, list[tuple[int, int]]] = {}
    for (segment, end), joint in np.ndenumerate(joints):
        at_joint.setdefault(int(joint), []).append((segment, end))
    extent = np.ptp(ends, axis=(0, 1))
    position = ends @ (extent / extent.max() + [2e-3, 1e-3, 0]) ** 8
    starts = sorted(at_joint, key=lambda joint: (len(at_joint[joint]) % 2 == 0, position[at_joint[joint][0]]))
    walked: dict[int, int] = {}
    for joint in starts * 2:
        while step := next((entry for entry in at_joint[joint] if entry[0] not in walked), None):
            walked[step[0]] = step[1]
            joint = int(joints[step[0], 1 - step[1]])
    return segments.take(np.array(list(walked))).reversed_where(np.array(list(walked.values()), bool))


def between(surface: Surface, segments: Segments, start: np.ndarray, end: np.ndarray) -> Segments:
    """The shortest way from the point nearest `start` to that nearest `end`, stepping over holes."""
    for point in (start, end):
        segments = _split_near(surface, segments, point)
    ends, joints, graph = _graph(surface, segments)
    source, goal = (joints.ravel()[length(ends - point).argmin()] for point in (start, end))
    from_start, to_end = scipy.sparse.csgraph.dijkstra(graph.tocsr(), directed=False, indices=[source, goal])
    if np.isfinite(from_start[goal]):
        progress = from_start[joints]
        keep = (progress + to_end[joints] <= from_start[goal] * (1 + 1e-9)).all(axis=1)
        # Halfway round a tube there are two shortest ways; one is enough.
        inner = ~np.isin(joints, [source, goal]).any(axis=1) & keep
        ways = components(joints[inner, 0], joints[inner, 1], len(from_start))
        middles = np.where(np.isin(joints, [source, goal]), -1, ways[joints]).max(axis=1)
        keep &= middles == middles[keep].max(initial=-1)
    else:
        progress = (ends - start) @ (end - start) / dot(end - start, end - start)
        normals = segments.eval_points(surface, np.array([0.5])).normals
        facing = normals @ surface.nearest(np.array([start, end])).normals.sum(axis=0) > 0
        keep = facing & (np.abs(progress.mean(axis=1) - 0.5) < 0.5)
    rows = np.flatnonzero(keep)[progress[keep].mean(axis=1).argsort()]
    return segments.take(rows).reversed_where(progress[rows, 0] > progress[rows, 1])


def _split_near(surface: Surface, segments: Segments, point: np.ndarray) -> Segments:
    start, end = np.moveaxis(segments.ends(surface), 1, 0)
    along = np.clip(dot(point - start, end - start) / dot(end - start, end - start), 0.0, 1.0)
    row = length(start + along[:, None] * (end - start) - point).argmin()
    a, b = segments.natural[row]
    middle = a + along[row] * (b - a)
    halves = Segments(segments.cells[[row, row]], np.array([[a, middle], [middle, b]]))
    return _without_specks(surface, _joined([segments.take(np.arange(len(along)) != row), halves]))
