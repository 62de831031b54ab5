"""The nodes of a tiling at some order, and the two meshes on them."""

import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pyshell.errors import PyshellError, collecting, format_point
from pyshell.lattice.source import Source, scattered
from pyshell.lattice.tiling import Tiles, Tiling
from pyshell.mesh import Group, Mesh
from pyshell.mesh.arrays import Cells, dot, joined, length, mask_of, sum_by, unit
from pyshell.mesh.edges import Edges, Sides
from pyshell_elements.any_order.pattern import SECOND_ORDER, pattern
from pyshell_elements.shapes import SHAPES, Shape, line_values, lobatto

_FIRST_ORDER = {3: "triangle", 4: "quad"}


class Segments(NamedTuple):
    """The pieces of the source's lines, each running the way its line does."""

    nodes: np.ndarray  # (segments, 3): start, end and middle
    lines: np.ndarray
    fractions: np.ndarray  # (segments, 3): how far along its line each node is


class Lattice:
    """The user's nodes come first, then the tiles' other nodes, the middles between them, and beams' own.

    `mesh` has the tiles as cells, and is solved. `shown` has the second-order cells, and is an ordinary mesh.
    """

    def __init__(self, source: Source, tiling: Tiling, order: int) -> None:
        self.source, self.tiling, self.order = source, tiling, order
        self.shapes = [lobatto(tiles.corners, order) for tiles in tiling.groups]
        self.nodes, count = tiling.numbered(self.shapes)
        self._parts = Tiling(tuple(map(_between_nodes, tiling.groups, self.shapes, self.nodes)), count)
        self._part_nodes, self._shell_count = self._parts.numbered(
            [SHAPES[SECOND_ORDER[shape.corners]] for shape in self.shapes]
        )
        user = len(source.mesh.points)
        self.count = self._shell_count + (2 * order - 1) * (len(source.lines) - source.edge_count)
        self.is_solved = ~mask_of(
            joined([nodes[:, nodes.shape[1] // 2 :] for nodes in self._part_nodes]), self.count
        )
        self.is_solved[self.bystanders[0]] = False

        # Where each new node lies: within one of the source's lines, or else within one of its cells.
        self.line_of, self.parent_of = np.full((2, self.count), -1)
        self.natural = np.zeros((self.count, 2))
        for parts, nodes in zip(self._parts.groups, self._part_nodes, strict=True):
            shape = SHAPES[SECOND_ORDER[parts.corners]]
            self.parent_of[nodes], self.natural[nodes] = parts.parents[:, None], parts.in_parents(shape.nodes)
            along = parts.on_edges >= 0
            self.line_of[nodes[:, shape.edges][along]] = parts.on_edges[along][:, None]
        self.line_of[self.beam_nodes] = source.edge_count + np.arange(len(self.beam_nodes))[:, None]
        self.line_of[:user] = self.parent_of[:user] = -1

    @cached_property
    def beam_nodes(self) -> np.ndarray:
        """(beams off the shell, nodes): evenly spaced, from start to end."""
        lines = self.source.lines[self.source.edge_count :]
        inner = np.arange(self._shell_count, self.count).reshape(len(lines), 2 * self.order - 1)
        inner[:, self.order - 1] = np.where(lines[:, 1] == lines[:, 2], inner[:, self.order - 1], lines[:, 2])
        return np.column_stack([lines[:, 0], inner, lines[:, 1]])

    def weights(self, *, linear: bool = False) -> sparse.csr_array:
        """(nodes, the user's nodes): interpolation as in the user's cells, or between their corners alone."""
        source, user = self.source, len(self.source.mesh.points)
        total = source.weights(self.parent_of, self.natural, linear=linear) + sparse.eye_array(
            self.count, user
        )
        if len(lines := source.lines[source.edge_count :]):
            s = np.linspace(-1, 1, 2 * self.order + 1)[1:-1]
            curved = (lines[:, 1] != lines[:, 2])[:, None, None] & (not linear)
            values = np.where(curved, line_values(3, s), np.pad(line_values(2, s), [(0, 0), (0, 1)]))
            rows = np.arange(self._shell_count, self.count)
            total += scattered(values.reshape(-1, 3), rows, np.repeat(lines, len(s), axis=0), total.shape)
        return sparse.csr_array(total)

    @cached_property
    def from_user(self) -> sparse.csr_array:
        return self.weights()

    @cached_property
    def between_corners(self) -> sparse.csr_array:
        return self.weights(linear=True)

    @cached_property
    def bystanders(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The user's mid-side and centre nodes that are no vertices, with a cell and the place in it."""
        source, found = self.source, [(np.empty(0, int), np.empty(0, int), np.empty((0, 2)))]
        for kind, first in zip(source.kinds, source.starts, strict=False):
            cells, shape = source.mesh.cells[kind], SHAPES[kind]
            rows, local = np.nonzero(
                ~np.isin(cells, joined([tiles.vertices for tiles in self.tiling.groups]))
            )
            found.append((cells[rows, local], first + rows, shape.nodes[local]))
        nodes, parents, natural = map(np.concatenate, zip(*found, strict=True))
        nodes, once = np.unique(nodes, return_index=True)
        return nodes, parents[once], natural[once]

    @cached_property
    def prolongation(self) -> sparse.csr_array:
        """(nodes, nodes): from values at the solved nodes to those of the polynomials at all."""
        total, waiting = sparse.diags_array(1.0 * self.is_solved, format="csr"), ~self.is_solved
        for shape, nodes, parts in zip(self.shapes, self.nodes, self._part_nodes, strict=True):
            own = pattern(shape)
            middles, first = np.unique(parts, return_index=True)
            tiles, local = np.divmod(first[waiting[middles]], own.cells.size)
            values = shape.values(own.natural)[own.cells.ravel()[local]]
            total += scattered(values, middles[waiting[middles]], nodes[tiles], total.shape)
            waiting[middles] = False
        bystanders, parents, natural = self.bystanders
        for tiles, shape, nodes in zip(self.tiling.groups, self.shapes, self.nodes, strict=True):
            rows, owners, places = containing(tiles, parents, natural)
            new = waiting[bystanders[rows]]
            total += scattered(
                shape.values(places[new]), bystanders[rows[new]], nodes[owners[new]], total.shape
            )
            waiting[bystanders[rows]] = False
        return sparse.csr_array(total)

    @cached_property
    def points(self) -> np.ndarray:
        given = self.source.mesh.points
        points = np.zeros((self.count, 3))
        if self.count > self._shell_count:
            points = self.from_user @ given
        for tiles, shape, nodes in zip(self.tiling.groups, self.shapes, self.nodes, strict=True):
            points[nodes] = self.source.place(tiles.parents, tiles.in_parents(shape.nodes))
        points[: len(given)] = given
        middles = np.flatnonzero(~self.is_solved[len(given) :]) + len(given)
        points[middles] = given[0] + self.prolongation[middles] @ (points - given[0])
        return points

    @cached_property
    def segments(self) -> Segments:
        source, nodes, lines = self.source, [np.empty((0, 3), int)], [np.empty(0, int)]
        for parts, own in zip(self._parts.groups, self._part_nodes, strict=True):
            nodes.append(own[:, SHAPES[SECOND_ORDER[parts.corners]].edges][parts.on_edges >= 0])
            lines.append(parts.on_edges[parts.on_edges >= 0])
        once = np.unique(np.concatenate(nodes)[:, 2], return_index=True)[1]
        on_shell, edges = np.concatenate(nodes)[once], np.concatenate(lines)[once]
        start, end, middle = source.lines[edges].T[:, :, None]
        fractions = np.zeros(on_shell.shape)
        if len(edges):
            fractions[:] = self.between_corners[on_shell.ravel(), np.repeat(end, 3)].reshape(-1, 3)
            fractions[(on_shell == middle) & (middle != end)] = 0.5
        backward = fractions[:, 0] > fractions[:, 1]
        on_shell[backward], fractions[backward] = (
            on_shell[backward][:, [1, 0, 2]],
            fractions[backward][:, [1, 0, 2]],
        )

        steps, beams = np.add.outer(range(0, 2 * self.order, 2), [0, 2, 1]), len(self.beam_nodes)
        found = Segments(
            np.vstack([on_shell, self.beam_nodes[:, steps].reshape(-1, 3)]),
            np.append(edges, np.repeat(source.edge_count + np.arange(beams), self.order)),
            np.vstack([fractions, np.tile(steps / (2 * self.order), (beams, 1))]),
        )
        order = np.lexsort((found.fractions[:, 0], found.lines))
        return Segments(*(column[order] for column in found))

    @cached_property
    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes (sides, order + 1) of the tiles' sides that lie on the user's edges, and those edges."""
        nodes, edges = [np.empty((0, self.order + 1), int)], [np.empty(0, int)]
        for tiles, shape, own in zip(self.tiling.groups, self.shapes, self.nodes, strict=True):
            nodes.append(own[:, shape.edges][tiles.on_edges >= 0])
            edges.append(tiles.on_edges[tiles.on_edges >= 0])
        once = np.unique(np.concatenate(nodes)[:, 2:].min(axis=1), return_index=True)[1]
        return np.concatenate(nodes)[once], np.concatenate(edges)[once]

    def segments_of(self, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For lines given by their nodes: each segment's line, its nodes and their fractions."""
        rows, segments = self.source.find(lines), self.segments
        low, high = np.searchsorted(segments.lines, rows), np.searchsorted(segments.lines, rows, side="right")
        owners = np.repeat(np.arange(len(rows)), high - low)
        steps = np.arange(len(owners)) - np.repeat(np.cumsum(high - low) - (high - low), high - low)
        backward = (self.source.lines[rows, 0] != lines[:, 0])[owners]
        picked = np.where(backward, high[owners] - 1 - steps, low[owners] + steps)
        nodes, fractions = segments.nodes[picked], segments.fractions[picked]
        nodes[backward], fractions[backward] = (
            nodes[backward][:, [1, 0, 2]],
            1 - fractions[backward][:, [1, 0, 2]],
        )
        return owners, nodes, fractions

    @cached_property
    def tile_normals(self) -> list[np.ndarray]:
        """(tiles, nodes, 3) for each group."""
        found = []
        for shape, nodes in zip(self.shapes, self.nodes, strict=True):
            xyz = self.points[nodes]
            vectors = shape.area_vectors(xyz - xyz[:, :1], shape.nodes)
            # At a pole of the map the normal is lost, and that of the nearest place inside serves.
            nearby = shape.area_vectors(xyz - xyz[:, :1], 0.99 * shape.nodes + 0.01 * shape.centre)
            areas = shape.area_vectors(xyz - xyz[:, :1], shape.rule(2 * shape.order)[0])
            if (folded := (dot(unit(areas[:, 1:]), unit(areas[:, :-1])) < -0.9).any(axis=1)).any():
                raise PyshellError(
                    f"The cell at {format_point(xyz[folded][0].mean(axis=0))} folds over when its sides are"
                    " curved to follow the surface. Use smaller cells there."
                )
            found.append(
                unit(np.where((dot(vectors, nearby) > 0.5 * dot(nearby, nearby))[..., None], vectors, nearby))
            )
        return found

    @cached_property
    def areas(self) -> list[np.ndarray]:
        """(tiles, points) for each group: the area that each point of the element's rule stands for."""
        rules = [shape.rule(2 * shape.order) for shape in self.shapes]
        return [
            weights * shape.jacobians(self.points[nodes] - self.points[nodes[:, :1]], points)
            for shape, nodes, (points, weights) in zip(self.shapes, self.nodes, rules, strict=True)
        ]

    @cached_property
    def smooth_normals(self) -> np.ndarray:
        """(nodes, 3); zero at the user's folds and off the shell."""
        normals = np.zeros((self.count, 3))
        for nodes, own in zip(self.nodes, self.tile_normals, strict=True):
            normals += sum_by(nodes.ravel(), own.reshape(-1, 3), self.count)
        normals, topology = unit(self.prolongation @ unit(normals)), self.source.mesh.topology
        given = length(topology.smooth_normals()) > 0
        normals[: len(given)] *= given[:, None]
        normals[np.isin(self.line_of, np.flatnonzero(~topology.edges.smooth & (topology.edges.uses > 1)))] = (
            0.0
        )
        return normals

    @cached_property
    def _node_ids(self) -> np.ndarray:
        given = self.source.mesh.node_ids
        return np.append(given, given.max() + 1 + np.arange(self.count - len(given)))

    @cached_property
    def mesh(self) -> Mesh:
        mesh = object.__new__(_TileMesh)
        cells = {shape.name: nodes for shape, nodes in zip(self.shapes, self.nodes, strict=True)}
        mesh._set(
            points=self.points, cells=cells, groups={}, node_ids=self._node_ids, size=self.source.mesh.size
        )
        mesh._set(topology=_TileTopology(self))
        return mesh

    @cached_property
    def shown(self) -> Mesh:
        cells = {SECOND_ORDER[nodes.shape[1] // 2]: nodes for nodes in self._part_nodes}
        if len(self.beam_nodes):
            cells["line3"] = self.segments.nodes[self.segments.lines >= self.source.edge_count]
        rods = [own.nodes[~self.source.on_shell(own)] for own in self.source.data.beams if own.is_rod]
        cells["line"] = joined(rods).reshape(-1, 2)
        with collecting(quiet=True):
            return Mesh(
                self.points,
                cells,
                node_ids=self._node_ids,
                fold_angle=self.source.mesh.topology.fold_angle,
                normals=self.smooth_normals,
                slits=True,
            )

    def cells(self, shown: bool) -> dict[str, Tiles]:
        """The shell cells of `shown` or of `mesh`, by type."""
        if shown:
            return {SECOND_ORDER[parts.corners]: parts for parts in self._parts.groups}
        return {shape.name: tiles for shape, tiles in zip(self.shapes, self.tiling.groups, strict=True)}

    @cached_property
    def inner_nodes(self) -> np.ndarray:
        """Those that lie within one tile, and so couple to no other."""
        return joined(
            [
                nodes[:, shape.corners * shape.order :]
                for shape, nodes in zip(self.shapes, self.nodes, strict=True)
            ]
        )


class _TileMesh(Mesh):
    """Of cell types that users cannot give, so nothing checks them."""

    def with_points(self, points: Any) -> Mesh:
        moved = copy.copy(self)
        moved._set(points=points)
        return moved


class _TileTopology:
    """As much of a topology as it takes to load and assemble the tiles."""

    def __init__(self, lattice: Lattice) -> None:
        self.shell_types = tuple(shape.name for shape in lattice.shapes)
        self.normals = dict(zip(self.shell_types, lattice.tile_normals, strict=True))
        sides = Sides(
            {_FIRST_ORDER[tiles.corners]: tiles.vertices for tiles in lattice.tiling.groups}, lattice.count
        )
        self.edges = Edges(sides, sides.uses == 2)
        self.edges.of_cells = dict(zip(self.shell_types, self.edges.of_cells.values(), strict=True))
        self.reused: dict[Any, Any] = {}

    def cells_in(self, where: Any) -> Cells:
        assert isinstance(where, Group)
        return dict(where.cells)


def _between_nodes(tiles: Tiles, shape: Shape, nodes: np.ndarray) -> Tiles:
    own = pattern(shape)
    corners = own.cells[:, : shape.corners]
    on_edges = np.column_stack([tiles.on_edges, np.full(len(nodes), -1)])
    return Tiles(
        nodes[:, corners].reshape(-1, shape.corners),
        np.repeat(tiles.parents, len(corners)),
        tiles.in_parents(shape.nodes)[:, corners].reshape(-1, shape.corners, 2),
        on_edges[:, own.sides].reshape(-1, shape.corners),
    )


def containing(
    tiles: Tiles, parents: np.ndarray, natural: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of some places in the parents: those that lie in `tiles`, a tile for each, and the place in it."""
    if not len(parents):
        return parents, parents, natural
    size = max(parents.max(), tiles.parents.max()) + 1
    ones = [
        sparse.csr_array((np.ones(len(own)), (np.arange(len(own)), own)), shape=(len(own), size))
        for own in (parents, tiles.parents)
    ]
    rows, owners = (ones[0] @ ones[1].T).nonzero()
    corners, linear = tiles.natural[owners], lobatto(tiles.corners, 1)
    sides, arms = np.roll(corners, -1, axis=1) - corners, natural[rows, None] - corners
    inside = (sides[..., 0] * arms[..., 1] - sides[..., 1] * arms[..., 0] >= -1e-14).all(axis=1)
    rows, once = np.unique(rows[inside], return_index=True)
    owners, corners = owners[inside][once], corners[inside][once]
    places = np.repeat(linear.centre, len(rows), axis=0)
    for _ in range(12):  # Newton's method, on a map that is at most bilinear
        missed = natural[rows] - np.einsum("pk,pki->pi", linear.values(places), corners)
        places += np.linalg.solve((linear.gradients(places) @ corners).mT, missed[..., None])[..., 0]
    return rows, owners, places
