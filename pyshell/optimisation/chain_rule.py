"""From derivatives in the nodal normals and in the triangles' edge terms, to those in what they follow."""

from typing import Any

import numpy as np
from scipy import sparse

from pyshell.assembly.structure import Structure
from pyshell.assembly.supports import held_edges
from pyshell.mesh import Mesh
from pyshell.mesh.arrays import Cells, dot, mask_of, unit
from pyshell.mesh.directors import NormalGroups, carry_along, estimate_normals, fill_tips
from pyshell.mesh.folds import cell_node_normals
from pyshell.optimisation.differences import colours, incidence, rings
from pyshell.optimisation.excerpts import cut_out, placed
from pyshell_elements.facets import allman

_LEAST_SPREAD = 1e-3  # radians: far more than a difference bends the surface


def moved_normals(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    """As `with_points` has them after a smooth move. After that of one node, a plane would keep its own."""
    topology = placed(mesh, points).topology
    vars(topology)["_estimated_normals"] = estimate_normals(
        points, topology.sides, topology._normal_groups, topology._own_normals, _LEAST_SPREAD
    )
    return topology.group_normals


def through_normals(mesh: Mesh, by_normals: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """(nodes, 3), from (normal groups, 3).

    A normal follows one ring of nodes around it, or on linear cells up to two, and three at a rim. On a large
    mesh of quadrilaterals nearly all follow one, and only the cells around the others need many colours.
    """
    topology, count = mesh.topology, len(by_normals)
    ring = rings(list(topology.normal_groups.values()), count)
    if topology.sides.quadratic:
        return _Normals(mesh).pulled(by_normals, ring, steps)[0]
    rim = mask_of(topology.edges.nodes[~topology.edges.smooth], len(steps))[topology.group_nodes]
    reach = ring @ ring
    reach = reach + sparse.diags_array(1.0 * rim) @ reach @ ring
    wide = rim | (np.diff(ring.indptr) < 7)
    if np.mean(reach.T @ wide > 0) > 0.3:
        return _Normals(mesh).pulled(by_normals, reach, steps)[0]
    slopes, followed = _Normals(mesh).pulled(by_normals, ring, steps, doubted=wide)
    if followed.all():
        return slopes
    near = ring @ (reach.T @ ~followed) > 0
    kept = {kind: near[groups].any(axis=1) for kind, groups in topology.normal_groups.items()}
    return slopes + _Normals(mesh, kept).pulled(by_normals * ~followed[:, None], reach, steps)[0]


class _Normals:
    """`moved_normals`, of all cells or of those `kept`."""

    def __init__(self, mesh: Mesh, kept: Cells | None = None) -> None:
        whole, own = mesh.topology, (mesh if kept is None else cut_out(mesh, kept)).topology
        origin, groups = whole.origin or whole, own._normal_groups
        self._rows, labels = np.unique(groups.of_cell_nodes, return_inverse=True)
        self._groups = NormalGroups(groups.smooth, labels, groups.nodes[self._rows], groups.tips[self._rows])
        self._mesh, self._sides, self._origin = mesh, own.sides, origin.mesh.points
        self._correction = (origin.group_normals - origin._estimated_normals)[self._rows]
        self._is_corrected = whole.supplied is not None and np.abs(self._correction).max() > 1e-8

    def at(self, points: np.ndarray) -> np.ndarray:
        sides, groups = self._sides, self._groups
        normals = estimate_normals(points, sides, groups, cell_node_normals(points, sides), _LEAST_SPREAD)
        if self._is_corrected:
            normals = unit(normals + carry_along(self._correction, sides, groups, self._origin, points))
        return fill_tips(sides, groups, normals)

    def pulled(
        self, by_normals: np.ndarray, reach: Any, steps: np.ndarray, doubted: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The derivative in the points, and a mask of the normals in it.

        With `doubted`, it leaves out those, and any that a trial move shows to depend on more than its reach.
        """
        points, by_normals = self._mesh.points, by_normals[self._rows]
        owners = incidence(self._mesh.topology.group_nodes[:, None], len(points))
        pattern = incidence(reach[self._rows] @ owners, len(points))
        pattern = sparse.csr_array(sparse.diags_array(1.0 * by_normals.any(axis=1)) @ pattern)
        pattern.eliminate_zeros()

        def rises(move: np.ndarray) -> np.ndarray:
            return dot(by_normals, self.at(points + move) - self.at(points - move)) / 2

        blocks = []  # of the Jacobian, one for each axis
        sets, colour_of = colours(pattern), np.zeros(len(points), int)
        rows, columns = pattern.nonzero()
        for colour, chosen in enumerate(sets):
            colour_of[chosen] = colour
        for axis in np.eye(3) if sets else ():
            found = np.array([rises(np.outer(steps * mask_of(own, len(steps)), axis)) for own in sets])
            entries = found[colour_of[columns], rows] / steps[columns]
            blocks.append(sparse.csr_array((entries, (rows, columns)), shape=pattern.shape))
        jacobian = sparse.hstack(blocks or [pattern] * 3, format="csr")
        followed = np.ones(len(by_normals), bool)
        if doubted is not None:
            move = steps[:, None] * np.random.default_rng(0).uniform(-1, 1, points.shape)
            missed = np.abs(rises(move) - jacobian @ move.T.ravel())
            followed = ~doubted & (missed <= 1e-6 * (abs(jacobian) @ np.tile(steps, 3)))
        return (jacobian.T @ followed).reshape(3, -1).T, followed


class EdgeTerms:
    """The work of (cells, 3, 3) `slopes` on Allman's edge tensors, as a term for each triangle.

    The tensors come of sweeps over the whole mesh. Running those backward leaves only local terms.
    """

    _shares: np.ndarray
    _by_pulls: np.ndarray
    _by_start: np.ndarray

    def __init__(self, structure: Structure, slopes: np.ndarray) -> None:
        self._slopes, (self._held, _) = slopes, held_edges(structure.mesh, structure.supports, "triangle")
        self._plain = structure._shared_edges("triangle") & ~self._held
        cells, count = structure.mesh.cells["triangle"], len(structure.mesh.points)
        self._pattern = incidence(incidence(cells, count) @ rings([cells], count), count)
        self._relaxed: Any = None
        self._tensors(structure)
        if self._relaxed is None:
            return
        pulls, edges, history = self._pulls, self._edges, [self._start]
        places = np.repeat(edges, 3, axis=1).ravel(), np.tile(edges, 3).ravel()
        matrix, change = sparse.csr_array((pulls.ravel(), places)), 0.0
        for _ in range(allman.SWEEPS):
            change = allman.MOMENTUM * change - matrix @ history[-1]
            history.append(history[-1] + change)
        self._relaxed = relaxed = history.pop()
        self._shares = 1 / np.bincount(edges.ravel())

        sizes = np.repeat(np.abs(relaxed).reshape(-1, 2, 6).max(axis=(0, 2)), 6)
        by_fields = np.zeros(relaxed.shape)
        for column, step in enumerate(np.diag(sizes)):  # the tensors are of second degree in the fields
            for sign in (1, -1):
                self._relaxed = relaxed + sign * step
                work = (slopes * self._tensors(structure)).sum(axis=2)
                by_fields[:, column] += sign * np.bincount(edges.ravel(), work.ravel()) / (2 * sizes[column])
        self._relaxed, self._by_pulls, by_change = relaxed, np.zeros(pulls.shape), 0.0
        for fields in reversed(history):
            by_change = allman.MOMENTUM * by_change + by_fields
            self._by_pulls -= by_change[edges] @ fields[edges].mT
            by_fields = by_fields - matrix.T @ by_change
        self._by_start = by_fields

    def terms(self, structure: Structure) -> Any:
        values = np.einsum("cek,cek->c", self._slopes, self._tensors(structure))
        if self._relaxed is not None:
            values += np.einsum("cef,cef->c", self._by_pulls, self._pulls)
            values += (self._shares * np.einsum("ek,ek->e", self._by_start, self._start))[self._edges].sum(
                axis=1
            )
        yield self._pattern, values[:, None]

    def _tensors(self, structure: Structure) -> np.ndarray:
        def relax(weights: Any, edges: Any, steps: Any, _: Any, fields: Any) -> None:
            self._pulls, self._edges, self._start = steps[edges, None] * weights, edges, fields.copy()
            self._relaxed = fields.copy() if self._relaxed is None else self._relaxed
            fields[:] = self._relaxed

        mesh, cells = structure.mesh, structure.mesh.cells["triangle"]
        thickness = np.empty(cells.shape)
        for block in (block for block in structure.shells if block.cell_type == "triangle"):
            thickness[block.cells] = block.thickness
        normals, groups = mesh.topology.normals["triangle"], mesh.topology.normal_groups["triangle"]
        return allman.edge_tensors(
            mesh.points[cells], normals, thickness, groups, self._plain, self._held, relax
        )
