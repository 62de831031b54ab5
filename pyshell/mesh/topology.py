"""What the rest of pyshell needs to know about a mesh beyond its nodes and cells."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pyshell.child.outline import Outline
from pyshell.errors import PyshellError
from pyshell.mesh import directors
from pyshell.mesh.arrays import Cells, joined, mask_of, read_only, repeated_rows, unit
from pyshell.mesh.curving import end_slopes, flattened
from pyshell.mesh.edges import Edges, Sides, line_keys
from pyshell.mesh.folds import cell_node_normals
from pyshell.mesh.inputs import LINE_TYPES
from pyshell.mesh.locating import Locator
from pyshell.mesh.placing import Geometry, Placement, Placer
from pyshell.mesh.selectors import Selectable, Where, describe, group_of, is_union, union_parts


class Topology:
    """Edges, folds, normals and searches, each worked out when first needed.

    `origin` is the topology of the same cells before their nodes were moved; its folds are kept.
    """

    def __init__(
        self,
        mesh: Selectable,
        sides: Sides,
        fold_angle: float | None,
        supplied: np.ndarray | None,
        origin: "Topology | None" = None,
    ) -> None:
        self.mesh, self.sides, self.fold_angle, self.supplied = mesh, sides, fold_angle, supplied
        self.origin = origin
        self.shell_types = tuple(sides.cells)
        self.slits: bool = origin is not None and origin.slits  # whether cuts in the mesh are meant
        self.recipe: Callable[..., Any] | None = None  # makes the mesh again at other sizes
        self.thickness: Cells | None = origin.thickness if origin else None  # per cell
        self.outline: Callable[[], Outline] | None = None  # its exact shape, for intersections
        self.geometry: Geometry | None = None  # what the mesh was made on
        self.inherited: Callable[..., Placement] | None = None  # `place`, by way of a parent mesh

    def __getstate__(self) -> dict[str, Any]:
        # These may hold the user's functions, which do not pickle.
        state = vars(self) | dict.fromkeys(["recipe", "geometry", "inherited", "outline"])
        return {name: value for name, value in state.items() if name not in ("_placer", "reused")}

    @cached_property
    def reused(self) -> dict[Any, Any]:
        """What `reused_on_mesh` keeps."""
        return {}

    @cached_property
    def used(self) -> np.ndarray:
        """Whether each node belongs to a cell."""
        return read_only(mask_of(joined(list(self.mesh.cells.values())), len(self.mesh.points)))

    @cached_property
    def rim(self) -> np.ndarray:
        """The nodes of the free edges."""
        sides = self.sides
        places = [sides.start, sides.end, *([sides.middle] if sides.quadratic else [])]
        return np.unique(sides.mesh_nodes[joined([place[sides.free] for place in places])])

    @cached_property
    def _own_normals(self) -> np.ndarray:
        return cell_node_normals(self.mesh.points, self.sides)

    @cached_property
    def _normal_groups(self) -> directors.NormalGroups:
        if self.origin is not None:
            return self.origin._normal_groups
        return directors.find_normal_groups(
            self.mesh.points, self.sides, self._own_normals, self.fold_angle, self.supplied
        )

    @cached_property
    def normal_groups(self) -> Cells:
        """(cells, nodes) per type: one id for each smooth side of each node."""
        return self.sides.by_cell_node(self._normal_groups.of_cell_nodes)

    @property
    def group_nodes(self) -> np.ndarray:
        return read_only(self._normal_groups.nodes)

    @cached_property
    def edges(self) -> Edges:
        smooth = self.sides.uses == 2
        smooth[smooth.copy()] = self._normal_groups.smooth
        return Edges(self.sides, smooth)

    @cached_property
    def _estimated_normals(self) -> np.ndarray:
        return directors.estimate_normals(
            self.mesh.points, self.sides, self._normal_groups, self._own_normals
        )

    @cached_property
    def group_normals(self) -> np.ndarray:
        """(normal groups, 3) unit directors."""
        if self.supplied is None or not self.shell_types:
            normals = self._estimated_normals
        elif self.origin is not None:
            # Keep the correction that the supplied normals made, so that a tiny move changes them little.
            correction = self.origin.group_normals - self.origin._estimated_normals
            old, new = self.origin.mesh.points, self.mesh.points
            normals = unit(
                self._estimated_normals
                + directors.carry_along(correction, self.sides, self._normal_groups, old, new)
            )
        else:
            normals = directors.supplied_normals(
                self.mesh.points, self._normal_groups, self._own_normals, self.supplied
            )
            missing = ~normals.any(axis=1)
            if (missing & ~self._normal_groups.tips).any() or (missing.any() and self.sides.quadratic):
                normals[missing] = self._estimated_normals[missing]
        return read_only(directors.fill_tips(self.sides, self._normal_groups, normals))

    @cached_property
    def normals(self) -> Cells:
        """(cells, nodes, 3) per type: unit directors, separate at folds and junctions."""
        return self.sides.by_cell_node(self.group_normals.take(self._normal_groups.of_cell_nodes, axis=0))

    def smooth_normals(self) -> np.ndarray:
        """(nodes, 3), new: the director where a node has just one; zero at folds and off the shell."""
        normals = np.zeros_like(self.mesh.points)
        if self.shell_types:
            normals[self.group_nodes] = self.group_normals
            normals[np.bincount(self.group_nodes, minlength=len(normals)) > 1] = 0.0
        return normals

    def cells_in(self, where: Where | None) -> Cells:
        """Indices of shell cells: a group's own, or else those whose nodes are all selected."""
        shells = self.sides.cells
        if where is None:
            found = {kind: np.arange(len(rows)) for kind, rows in shells.items()}
        elif self._names_cells(where, self.shell_types):
            parts = [
                self._own_cells(part, self.shell_types) or self.cells_in(part) for part in union_parts(where)
            ]
            found = {
                kind: np.unique(joined([part[kind] for part in parts if kind in part])) for kind in shells
            }
        else:
            chosen = self._mask(where)
            found = {kind: np.flatnonzero(chosen[rows].all(axis=1)) for kind, rows in shells.items()}
        found = {kind: indices for kind, indices in found.items() if len(indices)}
        if not found:
            raise PyshellError(
                "The mesh has no shell cells."
                if not shells
                else f"No shell cell has all its nodes in {describe(where)}."
            )
        return found

    def lines_in(self, where: Where) -> np.ndarray:
        """Nodes (start, end[, middle]) of a group's own lines, or else of lines and edges wholly selected."""
        own = self._own_cells(where, LINE_TYPES)
        if is_union(where) and any(self._is_extended(part) for part in union_parts(where)):
            blocks = [self.lines_in(part) for part in union_parts(where)]
        elif own:
            blocks = [self.mesh.cells[kind][indices] for kind, indices in own.items()]
        else:
            chosen = self._mask(where)
            lines = [self.mesh.cells[kind] for kind in LINE_TYPES if kind in self.mesh.cells]
            blocks = [rows[chosen[rows].all(axis=1)] for rows in lines]
            blocks += [self.edges.nodes[self.edges_in(chosen)]]
        blocks = [self._with_middles(rows) for rows in blocks if len(rows)]
        if not blocks:
            raise PyshellError(f"No edge or line cell has all its nodes in {describe(where)}.")
        if len({rows.shape[1] for rows in blocks}) > 1:
            raise PyshellError(f"The lines in {describe(where)} mix two and three nodes; select them apart.")
        rows = np.concatenate(blocks)
        return rows if own else rows[repeated_rows(rows)[0]]

    def _with_middles(self, rows: np.ndarray) -> np.ndarray:
        """Two-node lines that all span edges of quadratic cells stand for those edges."""
        if rows.shape[1] == 3 or not self.sides.quadratic:
            return rows
        edges, count = self.edges.nodes, len(self.mesh.points)
        keys, wanted = line_keys(edges, count), line_keys(rows, count)
        at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.column_stack([rows, edges[at, 2]]) if (keys[at] == wanted).all() else rows

    def edges_in(self, chosen: np.ndarray) -> np.ndarray:
        """A mask of the edges that a mask of nodes selects."""
        edges = self.edges
        inside = chosen[edges.nodes].all(axis=1)
        # A smooth edge between two nodes that each lie within a selected boundary or fold is a short cut.
        outline = edges.nodes[inside & ~edges.smooth, :2]
        on_outline = mask_of(outline, len(chosen))
        short_cut = edges.smooth & on_outline[edges.nodes[:, :2]].all(axis=1)
        return inside & ~short_cut

    def _mask(self, where: Where) -> np.ndarray:
        return mask_of(self.mesh.select(where), len(self.mesh.points))

    def _own_cells(self, where: Any, kinds: tuple[str, ...]) -> Cells:
        group = group_of(self.mesh, where)
        return {} if group is None else {kind: group.cells[kind] for kind in kinds if kind in group.cells}

    def _names_cells(self, where: Any, kinds: tuple[str, ...]) -> bool:
        return any(self._own_cells(part, kinds) for part in union_parts(where))

    def _is_extended(self, part: Any) -> bool:
        """Whether a part of a union is a line by itself, rather than one node of a line."""
        return group_of(self.mesh, part) is not None and len(self.mesh.select(part)) > 1

    @cached_property
    def _surface_normals(self) -> np.ndarray:
        """Those of the smooth surface, for each cell node."""
        normals, groups = self.group_normals, self._normal_groups.of_cell_nodes
        if self.supplied is None and not self.sides.quadratic:
            normals = flattened(self.mesh.points, self.sides, groups, normals)
        return normals[groups]

    @cached_property
    def edge_slopes(self) -> np.ndarray:
        """(edges, 2, 3): the tangents of the smooth surface's edges, at their ends."""
        groups = self._normal_groups
        normals = self._surface_normals * ~groups.tips[groups.of_cell_nodes, None]
        return end_slopes(self.mesh.points, self.sides, self.edges, normals, self.fold_angle)

    @cached_property
    def _placer(self) -> Placer:
        return Placer(self.mesh.points, self.sides, self.edges, self.edge_slopes, self.geometry)

    def place(self, kind: str, cells: np.ndarray, natural: np.ndarray) -> Placement:
        """Points and unit normals, (cells, count, 3), at `natural` ([cells,] count, 2) in cells of one type.

        They lie on the true surface if that is known, and else on a smooth one through the nodes that keeps
        folds, corners and flat faces. Cells agree along the edges that they share.
        """
        natural = np.broadcast_to(np.asarray(natural, float), (len(cells), *np.shape(natural)[-2:]))
        if self.inherited is not None:
            return self.inherited(kind, np.asarray(cells), natural)
        normals = self.sides.by_cell_node(self._surface_normals)[kind][cells]
        return self._placer.place(kind, np.asarray(cells), natural, normals)

    @cached_property
    def _locators(self) -> list[Locator]:
        return [Locator(self.mesh.points, kind, rows) for kind, rows in self.sides.cells.items()]

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Cell type, cell index, natural coordinates and distance of the nearest point of the surface."""
        if not self.shell_types:
            raise PyshellError("The mesh has no shell cells, so it has no surface to find a point on.")
        targets = np.asarray(points, dtype=float).reshape(-1, 3)
        found = [locator.nearest(targets) for locator in self._locators]
        cells, natural, distances = (np.array(column) for column in zip(*found, strict=True))
        best = distances.argmin(axis=0), np.arange(len(targets))
        return np.array(self.shell_types)[best[0]], cells[best], natural[best], distances[best]
