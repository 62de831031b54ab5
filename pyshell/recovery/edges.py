"""Lines of cell edges, and their directions."""

import numpy as np
import scipy
from scipy.sparse import coo_array

from pyshell.mesh.arrays import components, dot, length, mask_of, sum_by, unit
from pyshell.recovery.surface import CellNodes, EvaluationPoints, Surface
from pyshell_elements.shapes import line_tangents

CORNER = np.cos(np.radians(36.0))  # a line that turns by more has a corner


def aligned(directions: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The directions, some reversed, so that those linked by (first, second) point the same way."""
    count = len(directions)
    _, roots = np.unique(components(first, second, count), return_index=True)
    links = np.concatenate([first, np.full(len(roots), count)]), np.concatenate([second, roots])
    graph = coo_array((np.ones(len(links[0]), bool), links), shape=(count + 1, count + 1))
    parents = scipy.sparse.csgraph.breadth_first_order(graph.tocsr(), count, directed=False)[1]
    parents[count] = count
    directions = np.vstack([directions, [1.0, 0.1 * np.e, 0.01 * np.pi]])  # orients the roots, without ties
    signs = np.where(dot(directions, directions[parents]) < 0, -1.0, 1.0)
    while (parents != count).any():
        signs, parents = signs * signs[parents], parents[parents]
    return (signs[:, None] * directions)[:count]


class EdgeLine:
    """The edges in a mask, directed so that the normal times the direction points out of the surface."""

    def __init__(self, cell_nodes: CellNodes, mask: np.ndarray) -> None:
        edges = cell_nodes.mesh.topology.edges
        sides = np.flatnonzero(mask[cell_nodes.side_edges])
        inner = edges.smooth[cell_nodes.side_edges[sides]]
        _, once = np.unique(cell_nodes.side_edges[sides[inner]], return_index=True)
        sides = np.concatenate([sides[~inner], sides[inner][once]])
        self.cell_nodes, self.cells = cell_nodes, cell_nodes.side_cells[sides]
        self.ends = ends = cell_nodes.sides[sides][:, [1, 0, 2]]
        self.points = cell_nodes.mesh.points[cell_nodes.nodes[ends]]
        chords = unit(self.points[:, 1] - self.points[:, 0])
        first, second = _meeting(cell_nodes.flat(cell_nodes.mesh.topology.normal_groups)[ends[:, :2]])
        if cell_nodes.order == 2:
            self.tangents = unit(line_tangents(self.points)[:, :2])
        else:
            self.tangents = _smooth_tangents(self.points[:, 1] - self.points[:, 0], first, second)
        if inner.any():  # neither side is the outside, so follow one direction along the line
            inner = edges.smooth[cell_nodes.side_edges[sides]]
            linked = inner[first // 2] & inner[second // 2]
            reverse = inner & (dot(aligned(chords, first[linked] // 2, second[linked] // 2), chords) < 0)
            self.tangents[reverse] *= -1

    def directions(self, eval_points: EvaluationPoints) -> np.ndarray:
        """The tangent at the nearest point of the line; at a fold, that of the point's own side."""
        sides, along = self.nearest(eval_points)
        return (1 - along[:, None]) * self.tangents[sides, 0] + along[:, None] * self.tangents[sides, 1]

    def continuing(self, surface: Surface) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of the sides' ends, flattened, that meet with no corner and no break in `surface`."""
        first, second = _meeting(surface.of_cell_nodes[self.ends[:, :2]])
        chords = unit(self.points[:, 1] - self.points[:, 0])
        smooth = dot(chords[first // 2], chords[second // 2]) > CORNER
        return first[smooth], second[smooth]

    def nearest(self, eval_points: EvaluationPoints) -> tuple[np.ndarray, np.ndarray]:
        """The nearest side, and the place along it from 0 to 1."""
        start, chords = self.points[:, 0], self.points[:, 1] - self.points[:, 0]
        near = scipy.spatial.KDTree(start + chords / 2).query(
            eval_points.points, k=range(1, min(len(start), 8) + 1)
        )[1]
        offsets = eval_points.points[:, None] - start[near]
        along = np.clip(dot(offsets, chords[near]) / dot(chords, chords)[near], 0.0, 1.0)
        apart = length(
            self.cell_nodes.centres[eval_points.cells, None] - self.cell_nodes.centres[self.cells[near]]
        )
        distances = length(offsets - along[..., None] * chords[near]) + 1e-6 * apart
        best = np.arange(len(near)), distances.argmin(axis=1)
        return near[best], along[best]


def _meeting(ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of different entries of `ends` (lines, 2), flattened, that are equal."""
    incidence = coo_array((np.ones(ends.size), (np.arange(ends.size), ends.ravel()))).tocsr()
    first, second = (incidence @ incidence.T).nonzero()
    return first[first != second], second[first != second]


def _smooth_tangents(chords: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(lines, 2, 3) at both ends of straight segments, exact if their ends lie on a circle."""
    own, weighted = unit(chords), chords / dot(chords, chords)[:, None]
    cosines = dot(own[first // 2], own[second // 2])
    smooth = np.abs(cosines) > CORNER
    first, pulls = first[smooth], np.sign(cosines[smooth, None]) * weighted[second[smooth] // 2]
    tangents = unit(np.repeat(weighted, 2, axis=0) + sum_by(first, pulls, 2 * len(own))).reshape(-1, 2, 3)
    mirrored = 2 * dot(tangents, own[:, None])[..., None] * own[:, None] - tangents
    continued = mask_of(first, 2 * len(own)).reshape(-1, 2, 1)
    return np.where(continued, tangents, mirrored[:, ::-1])
