"""Supports for elements whose only rotations are about their edges, at the two Loof points of each.

With unit tangent t and displacement u along an edge, the rotation there is (its dof) t + t x du/ds. So a
held rotation is either a dof, or follows from held translations, or constrains the edge's three nodes.
"""

import numpy as np

from pyshell.assembly.rows import ConstraintRows
from pyshell.assembly.supports import NodalSupports, held_drilling
from pyshell.errors import PyshellError
from pyshell.mesh import Mesh
from pyshell.mesh.arrays import unit
from pyshell.model.inputs import describe_node
from pyshell_elements.shapes import line_rule, line_slopes, line_values

_LOOF_POINTS = line_rule(2)[0]
_ALIGNED = 2e-3  # the squared sine of about 2.5 degrees, which covers a coarse quadratic arc


class LoofEdges:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.lines = mesh.topology.edges.nodes  # lower corner, higher corner, middle
        self.middles = self.lines[:, 2]
        self.nodes = np.unique(mesh.topology.sides.mesh_nodes)
        velocities = line_slopes(3, _LOOF_POINTS) @ mesh.points[self.lines]
        self.speeds = np.linalg.norm(velocities, axis=2)
        self.tangents = velocities / self.speeds[..., None]  # (edges, 2, 3)

    def refuse_nodal_rotations(self, dofs: np.ndarray, what: str, remedy: str) -> None:
        """For whatever needs rotations at nodes, given as positions in a full vector."""
        clash = (dofs % 6 >= 3) & np.isin(dofs // 6, self.nodes)
        if clash.any():
            place = describe_node(self.mesh, dofs[clash][0] // 6)
            raise PyshellError(
                f"{what} needs the rotation of {place}, but semiloof elements have rotations only about their"
                f' edges. {remedy}, or use element="shell".'
            )

    def convert(self, supports: NodalSupports) -> tuple[NodalSupports, list[ConstraintRows]]:
        """The supports in terms of the dofs, and the constraints that they need besides."""
        rotating = supports.nodes[supports.projectors[:, 1].any(axis=(1, 2))]
        edges = np.flatnonzero(np.isin(self.middles, rotating))
        lines = self.lines[edges]
        shell_nodes = np.intersect1d(rotating, self.lines)
        self.refuse_nodal_rotations(
            6 * np.setdiff1d(shell_nodes, lines) + 3, "A support", "Hold a whole edge"
        )

        turning = self._held_rotations(supports)[edges]
        along = unit(self.mesh.points[lines[:, 1]] - self.mesh.points[lines[:, 0]])
        outer = along[:, :, None] * along[:, None, :]
        about_edge = (turning * outer).sum(axis=(1, 2)) > 1 - _ALIGNED
        rotations = {
            case: self._at_loof_points(supports, lines, values) for case, values in supports.values.items()
        }

        projectors, values = (
            supports.projectors.copy(),
            {case: own.copy() for case, own in supports.values.items()},
        )
        projectors[np.isin(supports.nodes, self.nodes), 1] = 0.0
        middles = np.searchsorted(supports.nodes, lines[about_edge, 2])
        projectors[middles, 1] = np.diag([1.0, 1.0, 0.0])
        for case, own in values.items():
            own[np.isin(supports.nodes, self.nodes), 1] = 0.0
            own[middles, 1, :2] = (rotations[case] * self.tangents[edges]).sum(axis=2)[about_edge]

        sizes, axes = np.linalg.eigh(turning - about_edge[:, None, None] * (turning @ outer @ turning))
        owners, columns = np.nonzero(sizes > 0.5)
        directions = axes[owners, :, columns]
        sway = np.cross(directions, along[owners])
        held = np.einsum(
            "ei,enij,ej->en", sway, supports.at(lines[owners], supports.projectors)[:, :, 0], sway
        )
        # Axes that follow the surface have turned a little by the corners.
        implied = (held[:, 2] > 1 - _ALIGNED) & (held[:, :2] > 0.5).all(axis=1)
        owners, directions = owners[~implied], directions[~implied]
        targets = {case: (own[owners] @ directions[:, :, None]).ravel() for case, own in rotations.items()}
        rows = self._rotation_rows(edges[owners], directions, targets)
        return NodalSupports(supports.nodes, projectors, values), [rows]

    def _held_rotations(self, supports: NodalSupports) -> np.ndarray:
        """(edges, 3, 3), less the rotation about the normal where it is held all round a cell.

        That is a habit from programs with a loose drilling dof. Here it would keep the surface from turning.
        """
        topology, turning = self.mesh.topology, supports.at(self.middles, supports.projectors[:, 1])
        drilling = np.zeros((len(self.lines), 3))
        for kind in topology.shell_types:
            cells = held_drilling(self.mesh, supports, kind)
            sides = topology.edges.of_cells[kind][cells]
            normals = topology.normals[kind][cells, sides.shape[1] : 2 * sides.shape[1]]
            drilling[sides] = unit((turning[sides] @ normals[..., None])[..., 0])
        return turning - drilling[:, :, None] * drilling[:, None, :]

    def _at_loof_points(self, supports: NodalSupports, lines: np.ndarray, values: np.ndarray) -> np.ndarray:
        """(edges, 2, 3). Where a corner does not hold what the middle does, the middle's value stands in."""
        nodal, held = supports.at(lines, values)[:, :, 1], supports.at(lines, supports.projectors)[:, :, 1]
        nodal += ((np.eye(3) - held) @ nodal[:, 2:, :, None])[..., 0]
        return line_values(3, _LOOF_POINTS) @ nodal

    def _rotation_rows(self, edges: np.ndarray, directions: np.ndarray, targets: dict) -> ConstraintRows:
        tangents, lines = self.tangents[edges], self.lines[edges]
        slopes = line_slopes(3, _LOOF_POINTS) / self.speeds[edges, :, None]
        sway = np.cross(directions[:, None], tangents)
        twist = (directions[:, None] * tangents).sum(axis=2)
        twist[twist**2 < 1e-12] = 0.0
        coefficients = np.dstack([twist, (slopes[..., None] * sway[:, :, None]).reshape(-1, 2, 9)])
        translations = (6 * lines[:, :, None] + np.arange(3)).reshape(-1, 1, 9)
        dofs = np.dstack([6 * lines[:, 2:] + [3, 4], np.repeat(translations, 2, axis=1)])
        return ConstraintRows(dofs.reshape(-1, 10), coefficients.reshape(-1, 10), targets)
