"""Free edges that come close to another sheet without being joined to it."""

from typing import NamedTuple

import numpy as np
import scipy

from pyshell.mesh.arrays import dot, joined, length, unit
from pyshell.mesh.edges import vector_areas
from pyshell.mesh.locating import nearest_to_origin
from pyshell.mesh.mesh import Mesh
from pyshell.mesh.neighbours import close_pairs
from pyshell.reuse import reused_on_mesh
from pyshell_elements import SHAPES

_DETOUR = 4.0  # times the reach: a longer way round along the mesh makes it another sheet
_TRACED = 48  # sides whose way round is worked out


class _Gaps(NamedTuple):
    """From the middles of free sides to the nearest points of cells of one type."""

    sides: np.ndarray
    cells: np.ndarray
    nodes: np.ndarray  # of those cells
    distances: np.ndarray
    lengthwise: np.ndarray  # the part of each that runs along the side


def near_misses(mesh: Mesh, reach: np.ndarray, tied: np.ndarray) -> np.ndarray:
    """Some of the free sides within `reach` (per cell) of another sheet, and not `tied` (per node)."""
    points, sides, found = mesh.points, mesh.topology.sides, list[tuple[int, np.ndarray, float]]()
    if not len(free := sides.free):
        return free
    # In steps of a quarter, so that one search serves a sweep of thicknesses.
    least, most = np.log(np.array([reach.min(), reach.max()]) / mesh.size) / np.log(1.25)
    for gaps in _gaps(mesh, mesh.size * 1.25 ** np.floor(least), mesh.size * 1.25 ** np.ceil(most), tied):
        limit = np.maximum(reach[gaps.cells], reach[sides.cell[gaps.sides]])
        close = (gaps.distances <= limit) & (gaps.lengthwise <= 0.5 * gaps.distances + 1e-3 * limit)
        found += zip(gaps.sides[close], gaps.nodes[close], limit[close], strict=True)
    if not found:
        return free[:0]
    sizes = length(sides.chords(points, np.arange(len(sides.cell))))
    graph = scipy.sparse.csr_matrix((sizes, (sides.tail, sides.head)), shape=(len(points),) * 2)
    apart = []
    for side, nodes, limit in (
        found[i] for i in np.unique(np.linspace(0, len(found) - 1, _TRACED, dtype=int))
    ):
        ends, longest = [sides.tail[side], sides.head[side]], _DETOUR * limit + 2 * sizes[side]
        ways = scipy.sparse.csgraph.dijkstra(graph, False, ends, limit=longest, min_only=True)
        if np.isinf(ways[nodes]).all():
            apart.append(side)
    return np.unique(np.array(apart, int))


@reused_on_mesh
def _gaps(mesh: Mesh, least: float, most: float, tied: np.ndarray) -> list[_Gaps]:
    """All that may count, for a reach between these two."""
    points, sides = mesh.points, mesh.topology.sides
    free = sides.free
    if np.median(length(sides.chords(points, free))) < least:  # one side will do for its neighbours
        boxes = np.floor(sides.midpoints(points, free) / (2 * least))
        free = free[np.unique(boxes, axis=0, return_index=True)[1]]
    middles, along = sides.midpoints(points, free), unit(sides.chords(points, free))
    normals = unit(vector_areas(points, sides)[sides.cell[free]])
    outward, found, first = np.cross(along, normals), [], 0
    own_tied = np.bincount(sides.owner_cells, tied[sides.mesh_nodes])[sides.cell[free]] > 0
    for kind, rows in sides.cells.items():
        edge, cell, centres = _candidates(points, rows, middles, most)
        nodes, offsets = rows[cell], centres - middles[edge]
        behind = np.abs(dot(offsets, normals[edge])) < -0.5 * dot(offsets, outward[edge])
        touching = (nodes == sides.tail[free[edge], None]) | (nodes == sides.head[free[edge], None])
        kept = ~behind & ~(touching | tied[nodes]).any(axis=1) & ~own_tied[edge]
        if kept.any():
            edge, cell, nodes = edge[kept], cell[kept], nodes[kept]
            xyz = points[nodes] - middles[edge, None]
            natural, distances = nearest_to_origin(SHAPES[kind], xyz)
            lengthwise = np.abs(dot((SHAPES[kind].values(natural)[:, None] @ xyz)[:, 0], along[edge]))
            found.append(_Gaps(free[edge], first + cell, nodes, distances, lengthwise))
        first += len(rows)
    return found


def _candidates(
    points: np.ndarray, rows: np.ndarray, places: np.ndarray, reach: float
) -> tuple[np.ndarray, ...]:
    """Pairs of a place and a cell that may be within `reach` of it, and that cell's centre."""
    xyz = points[rows.T]
    centres = xyz.mean(axis=0)
    radii = length(xyz - centres).max(axis=0) + reach
    classes, pairs = np.log2(radii / radii.min()).astype(int), [(np.empty(0, int), np.empty(0, int))]
    for size in np.unique(classes):  # so that a few large cells do not widen the search among small ones
        cells = np.flatnonzero(classes == size)
        if not len(cells := cells[_in_nearby_boxes(centres[cells], places, radii[cells].max())]):
            continue
        place, member = close_pairs(centres[cells], places, np.full(len(places), radii[cells].max()))
        pairs.append((place, cells[member]))
    place, cell = (joined(list(column)) for column in zip(*pairs, strict=True))
    return place, cell, centres[cell]


def _in_nearby_boxes(points: np.ndarray, places: np.ndarray, size: float) -> np.ndarray:
    """A mask that keeps all the points within `size` of a place, and drops most of the others at once."""
    scatter = np.array([73856093, 19349663, 83492791])  # boxes that share a key only keep a few more points
    keys, wanted = (np.floor((xyz - places[0]) / size).astype(np.int64) @ scatter for xyz in (points, places))
    around = (np.indices((3, 3, 3)).reshape(3, -1).T - 1) @ scatter
    wanted = np.sort((wanted[:, None] + around).ravel())
    return wanted[np.minimum(np.searchsorted(wanted, keys), len(wanted) - 1)] == keys
