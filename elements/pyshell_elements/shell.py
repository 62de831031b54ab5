"""The part that all shell elements share: everything that follows from a strain operator."""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyshell_elements.element import Batch, Element, Samples
from pyshell_elements.integration import condense, expand_mass, integrate
from pyshell_elements.lazy import known_of
from pyshell_elements.shapes import Rule, Shape
from pyshell_elements.vectors import TENSOR, inverse_2x2


class Operator(NamedTuple):
    B: np.ndarray  # (cells, points, 8, dofs + internal dofs): strains in `frames`
    jacobians: np.ndarray  # (cells, points): area per unit natural area
    frames: np.ndarray  # (cells, points, 3, 3); rows are local x, y and the normal


def resultants_of(D: np.ndarray, strains: np.ndarray) -> np.ndarray:
    """For D (cells or 1, points or 1, 8, 8) and strains (cells, points, 8)."""
    return strains @ D[0, 0] if D.size == 64 else (D @ strains[..., None])[..., 0]


class ShellElement(Element):
    """A new element sets the attributes below and gives `strain_operator`."""

    family: str
    shape: Shape
    rule: Rule  # for the stiffness
    sample_points: np.ndarray  # (count, 2): where the resultants are most accurate
    internal_dofs = 0  # trailing columns of B, condensed out of each cell
    shear_from_moments = False  # v is better found from the moments of several cells than from one cell
    shifts_loads = False  # it has `load_shifts`
    # A static method (xyz, normals, thickness, vertices, plain) that gives `Batch.edge_shares`, which is
    # otherwise all ones. It sees all the cells of its type at once.
    #   vertices: (cells, nodes) numbers that cells share where they join smoothly.
    #   plain: (cells, edges), true if joined to just one like cell, with no fold, support or beam.
    edge_shares: Callable[..., np.ndarray] | None = None
    sees_held_edges = False  # `edge_shares` also takes a mask of the edges that supports keep straight
    # A method (batch) that gives (cells, edges), for a quadrilateral whose v leaves out that share of the
    # change of the twisting moment from cell to cell.
    twist_shares: Callable[..., np.ndarray] | None = None

    def __init__(self) -> None:
        self.node_count = len(self.shape.nodes)

    @abstractmethod
    def strain_operator(self, batch: Batch, points: np.ndarray) -> Operator:
        """B at natural `points` (count, 2), with local x along the projection of `batch.direction`."""

    def stabilisation(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Rows (cells, count, dofs + internal) and springs (cells, count) that add sum(k r'r)."""
        cells = len(batch.xyz)
        return np.empty((cells, 0, len(self.dofs) + self.internal_dofs)), np.empty((cells, 0))

    def nodal_rotations(self, batch: Batch, displacements: np.ndarray) -> np.ndarray:
        """(cells, nodes, 3). An element with edge rotations derives them."""
        return displacements.reshape(len(displacements), -1, 6)[:, :, 3:]

    def stiffness(self, batch: Batch) -> np.ndarray:
        size = len(self.dofs)
        K = self._last_rows(batch, self.strain_operator(batch, self.rule[0]), size + self.internal_dofs)
        if not self.internal_dofs:
            return K
        condensed = np.empty((len(K), size, size))
        condense(K, condensed)
        return condensed

    def mass(self, batch: Batch, lumped: bool) -> np.ndarray:
        points, weights = self.shape.rule(2 * self.shape.order + 1)
        values = self.shape.values(points)
        areas = weights * self.shape.jacobians(batch.xyz, points)
        inertia = np.swapaxes(areas[:, :, None] * self.section_at(batch, points, batch.section.inertia), 1, 2)
        pairs = (values[:, :, None] * values[:, None, :]).reshape(len(points), -1)
        products = (inertia @ pairs).reshape(len(areas), 3, self.node_count, self.node_count)
        if lumped:  # Hinton, Rock and Zienkiewicz: row sums would be negative at quadratic corners
            shares = areas @ values**2
            shares /= shares.sum(axis=1, keepdims=True)
            products = (inertia.sum(axis=2)[:, :, None] * shares[:, None])[..., None] * np.eye(len(values.T))
        M = np.zeros((len(areas), 6 * self.node_count, 6 * self.node_count))
        expand_mass(np.ascontiguousarray(products), batch.normals, M)
        return self._own_dofs(M)

    def weighed_mass(self, batch: Batch) -> np.ndarray:
        """(cells, dofs, dofs): the mass that gravity acts on."""
        return self.mass(batch, False)

    def geometric(self, batch: Batch, displacements: np.ndarray) -> np.ndarray:
        points, weights = self.rule
        samples = self.sample(batch, displacements, points)
        areas = weights * self.shape.jacobians(batch.xyz, points)
        forces = samples.resultants[..., TENSOR] * areas[..., None, None]
        dN_dx = self.surface_gradients(batch, points, samples.frames)
        stacked = (len(areas), -1, self.node_count)
        scalar = np.swapaxes(dN_dx.reshape(stacked), 1, 2) @ (forces @ dN_dx).reshape(stacked)
        K = np.zeros((len(areas), 6 * self.node_count, 6 * self.node_count))
        for axis in range(3):
            K[:, axis::6, axis::6] = scalar
        return self._own_dofs(K)

    def thermal_load(self, batch: Batch) -> np.ndarray:
        operator = self.strain_operator(batch, self.rule[0])
        forces, size = self._thermal_forces(batch, operator), len(self.dofs)
        if not self.internal_dofs:
            return forces
        K = self._last_rows(batch, operator, self.internal_dofs)
        internal = np.linalg.solve(K[:, :, size:], forces[:, size:, None])
        return forces[:, :size] - (K[:, :, :size] * internal).sum(axis=1)

    def loads(self, batch: Batch, points: np.ndarray, forces: np.ndarray) -> np.ndarray:
        nodal = np.zeros((len(forces), self.node_count, 6))
        nodal[:, :, : forces.shape[2]] = np.swapaxes(self.shape.values(points), -1, -2) @ forces
        return nodal.reshape(len(forces), -1)[:, self.dofs]

    def load_shifts(self, batch: Batch, totals: np.ndarray) -> np.ndarray:
        """(cells, nodes, 3): forces, with no sum, to add to the `loads` of (cells, 3) area loads in all.

        With moments it is (cells, nodes, 6).
        """
        raise NotImplementedError

    def sample(self, batch: Batch, displacements: np.ndarray, points: np.ndarray | None = None) -> Samples:
        """Strains and resultants for (cells, dofs) displacements, by default at `sample_points`."""
        points = self.sample_points if points is None else points
        operator = self.strain_operator(batch, points)
        reusable = np.array_equal(points, self.rule[0])
        state = self.with_internal_dofs(batch, displacements, operator if reusable else None)
        return self.evaluate(batch, points, operator, state)

    def with_internal_dofs(
        self, batch: Batch, displacements: np.ndarray, operator: Operator | None = None
    ) -> np.ndarray:
        """The displacements, followed by the internal dofs that balance them. `operator` is at `rule`."""
        if not self.internal_dofs:
            return displacements
        operator = operator or self.strain_operator(batch, self.rule[0])
        return self.balanced(
            batch, displacements, self._last_rows(batch, operator, self.internal_dofs), operator
        )

    def balanced(
        self, batch: Batch, displacements: np.ndarray, K: np.ndarray, operator: Operator
    ) -> np.ndarray:
        """As `with_internal_dofs`, given the stiffness rows `K` of the internal dofs."""
        size = displacements.shape[1]
        forces = -K[:, :, :size] @ displacements[:, :, None]
        if batch.temperature is not None:
            forces += self._thermal_forces(batch, operator)[:, size:, None]
        return np.hstack([displacements, np.linalg.solve(K[:, :, size:], forces)[:, :, 0]])

    def evaluate(self, batch: Batch, points: np.ndarray, operator: Operator, state: np.ndarray) -> Samples:
        stacked = operator.B.reshape(len(state), -1, state.shape[1])
        strains = (stacked @ state[:, :, None]).reshape(operator.B.shape[:3])
        resultants = resultants_of(self.law(batch, points), strains)
        if batch.temperature is not None:
            resultants -= self.thermal_resultants(batch, points)
        return Samples(strains, resultants, operator.frames)

    def law(self, batch: Batch, points: np.ndarray) -> np.ndarray:
        """(cells or 1, points or 1, 8, 8): resultants per strain. An element may add flexibility."""
        return np.ascontiguousarray(self.section_at(batch, points, batch.section.stiffness))

    def section_at(
        self, batch: Batch, points: np.ndarray, law: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """A section property at `points`: (cells, points, ...), or (1, 1, ...) if thickness is uniform."""
        if batch.is_uniform:
            if law not in (known := known_of(batch)):
                known[law] = law(batch.thickness[:1, :1])
            return known[law].copy()
        # A quadratic can undershoot between nodes of very different thickness.
        floor = batch.thickness.min(axis=1, keepdims=True) / 2
        return law(np.maximum(batch.thickness @ self.shape.values(points).T, floor))

    def thermal_resultants(self, batch: Batch, points: np.ndarray) -> np.ndarray:
        """(cells, points, 8). An element may override this to match the order of its assumed strains."""
        assert batch.temperature is not None
        temperature = self.shape.values(points) @ batch.temperature
        return (self.section_at(batch, points, batch.section.thermal) @ temperature[..., None])[..., 0]

    def surface_gradients(self, batch: Batch, points: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """Derivatives of the shape functions along local x and y: (cells, points, 2, nodes)."""
        jacobian = self.shape.tangents(batch.xyz, points) @ np.swapaxes(frames[:, :, :2], 2, 3)
        return inverse_2x2(jacobian) @ self.shape.gradients(points)

    def _last_rows(self, batch: Batch, operator: Operator, count: int) -> np.ndarray:
        D = self.law(batch, self.rule[0])
        rows, springs = self.stabilisation(batch)
        K = np.empty((len(operator.B), count, operator.B.shape[3]))
        integrate(operator.B, D, self.rule[1] * operator.jacobians, rows, springs, K)
        return K

    def _thermal_forces(self, batch: Batch, operator: Operator) -> np.ndarray:
        weighted = (
            self.thermal_resultants(batch, self.rule[0]) * (self.rule[1] * operator.jacobians)[..., None]
        )
        return np.einsum("cqs,cqsj->cj", weighted, operator.B)

    def _own_dofs(self, matrices: np.ndarray) -> np.ndarray:
        if len(self.dofs) == matrices.shape[1]:
            return matrices
        return np.ascontiguousarray(matrices[:, self.dofs[:, None], self.dofs])
