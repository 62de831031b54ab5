"""Where each of millions of points lies beside a mesh. A search among sites replaces the slow exact one."""

from typing import NamedTuple

import numpy as np
import scipy

from pyshell.errors import PyshellError
from pyshell.mesh import Mesh
from pyshell.mesh.arrays import components, dot, length, unit
from pyshell.parallel import thread_count
from pyshell_elements import SHAPES

_MOST_SITES = 5e6


class Places(NamedTuple):
    """Points on the surface. A face reaches up to folds and junctions."""

    points: np.ndarray
    normals: np.ndarray
    faces: np.ndarray

    def take(self, rows: np.ndarray) -> "Places":
        return Places(*(column[rows] for column in self))


class Sites:
    """Points all over a mesh's smooth surface, at most `spacing` apart, each with its share of the area."""

    def __init__(self, mesh: Mesh, spacing: float) -> None:
        topology = mesh.topology
        sides = topology.sides
        smooth = topology.edges.smooth[sides.edge[sides.left]]
        faces = components(sides.cell[sides.left[smooth]], sides.cell[sides.right[smooth]], sides.cell_count)
        rows = np.empty(len(topology.group_nodes), int)
        rows[np.concatenate([own.ravel() for own in topology.normal_groups.values()])] = sides.owner_cells
        self.nodes = Places(mesh.points[topology.group_nodes], topology.group_normals, faces[rows])
        parts, total = [], 0
        for kind, own_faces in sides.by_cell(faces).items():
            shape, xyz = SHAPES[kind], mesh.points[mesh.cells[kind]]
            corners = xyz[:, : shape.corners]
            chords = length(corners - np.roll(corners, 1, axis=1))
            spans = (
                chords.reshape(-1, 2, 2).max(axis=1) if shape.corners == 4 else chords.max(axis=1)[:, None]
            )
            divisions = np.ceil(spans / spacing).clip(2, _MOST_SITES).astype(int) * [1, 1]
            if (total := total + divisions.prod(axis=1, dtype=float).sum()) > _MOST_SITES:
                raise PyshellError("length is too short for a shell of this size. Is it in the mesh's units?")
            for pair in np.unique(divisions, axis=0):
                cells, natural = (
                    np.flatnonzero((divisions == pair).all(axis=1)),
                    _centres(shape.corners, *pair),
                )
                points, normals = topology.place(kind, cells, natural)[:2]
                shares = shape.jacobians(xyz[cells] - xyz[cells, :1], natural) / len(natural)
                per_cell = _shape_operators(points, normals), own_faces[cells], length(spans[cells] / pair)
                parts.append(
                    [points.reshape(-1, 3), normals.reshape(-1, 3), shares.ravel() * shape.rule(1)[1].sum()]
                    + [column.repeat(len(natural), axis=0) for column in per_cell]
                )
        points, normals, self.areas, self._dn_dx, faces, self._reach = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self.places = Places(points, normals, faces)

    def offsets(self, points: np.ndarray) -> tuple[Places, np.ndarray]:
        """The feet of points on the surface, and their distances along the normal: NaN beyond its edges."""
        tree = scipy.spatial.KDTree(self.places.points, compact_nodes=False)
        nearest = tree.query(points, workers=thread_count())[1]
        site = self.places.take(nearest)
        chords = points - site.points
        heights = dot(chords, site.normals)
        along = chords - heights[:, None] * site.normals
        tilt = (along[:, None] @ self._dn_dx[nearest])[:, 0]
        offsets = heights + dot(along, tilt) / 2
        normals = unit(site.normals + tilt)
        # A point that is far out on the convex side is also farther from its site's normal.
        spread = 1 + np.abs(heights) * length(tilt) / np.maximum(length(along), np.finfo(float).tiny)
        beside = length(along) > 0.75 * self._reach[nearest] * spread
        feet = Places(points - offsets[:, None] * normals, normals, site.faces)
        return feet, np.where(beside, np.nan, offsets)


def _centres(corners: int, first: int, second: int) -> np.ndarray:
    """The natural coordinates of the centres of a cell's equal parts."""
    lattice = np.indices((first, second)).reshape(2, -1).T
    if corners == 4:
        return (2 * lattice[:, ::-1] + 1) / [second, first] - 1
    centres = np.vstack([lattice + 1 / 3, lattice + 2 / 3]) / first
    return centres[centres.sum(axis=1) < 1]


def _shape_operators(points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """(cells, 3, 3): how the normal changes with position in each cell, by least squares."""
    chords, mean = points - points.mean(axis=1, keepdims=True), unit(normals.mean(axis=1, keepdims=True))
    chords -= dot(chords, mean)[..., None] * mean
    return np.linalg.pinv(chords, rcond=1e-6) @ (normals - normals.mean(axis=1, keepdims=True))
