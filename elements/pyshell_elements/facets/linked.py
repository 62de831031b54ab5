"""The deflection between a cell's nodes, for its mass, its geometric stiffness and its area loads."""

import numpy as np

from pyshell_elements.element import Batch
from pyshell_elements.facets.base import NEARLY_FLAT, FacetElement
from pyshell_elements.facets.geometry import Facets, edge_vectors, mean_planes, soft_maximum
from pyshell_elements.integration import transform
from pyshell_elements.shapes import Shape
from pyshell_elements.shell import Operator
from pyshell_elements.vectors import TENSOR, inverse_2x2


class LinkedDeflection(FacetElement):
    """The linked interpolation of Tessler and Hughes: besides the linear deflection, the middle of each
    edge d deflects by (tilt_end - tilt_start) . d / 8."""

    quadratic: Shape  # its mid-side functions carry that

    def deflections(self, batch: Batch, facets: Facets) -> np.ndarray:
        """(cells, corners + edges, dofs): that of the corners, and then what the edges add."""
        corners, normal, arms = self.node_count, facets.frames[:, 2], self._arms(batch, facets)
        rows, own = np.zeros((len(arms), 2 * corners, corners, 6)), np.arange(corners)
        rows[:, own, own, :3] = normal[:, None]
        rows[:, corners + own, own, 3:], rows[:, corners + own, (own + 1) % corners, 3:] = -arms, arms
        return rows.reshape(len(arms), 2 * corners, -1)

    def _arms(self, batch: Batch, facets: Facets) -> np.ndarray:
        """(cells, edges, 3): the deflection of each edge, per difference of the rotations at its ends.

        The stiffness knows nothing of the sharper bending that it causes across a slender cell, nor of the
        stretch in a curved one. There it would give false modes, so it fades.
        """
        edges, rise = (
            edge_vectors(facets),
            facets.normal_angles * np.sqrt(facets.areas) / batch.mean_thickness,
        )
        squares = (edges**2).sum(axis=2)
        # Height over length: of each edge of a quadrilateral, and 1.5 times the least of a triangle.
        heights = facets.areas[:, None] / (
            squares if self.node_count == 4 else soft_maximum(squares)[:, None] / 3
        )
        shares = np.minimum(heights, 1) / (1 + (rise / NEARLY_FLAT) ** 4)[:, None]
        if batch.edge_supports is not None:  # a support acts between its nodes too
            shares = shares * (batch.edge_supports == 0)
        return (edges[..., ::-1] * [-1, 1] * shares[..., None] / 8) @ facets.frames[:, :2]

    def natural_gradients(self, points: np.ndarray) -> np.ndarray:
        """(points, 2, corners + edges), of the functions that go with `deflections`."""
        bubbles = self.quadratic.gradients(points)[..., self.node_count :]
        return np.concatenate([self.shape.gradients(points), bubbles], axis=2)

    def mass(self, batch: Batch, lumped: bool) -> np.ndarray:
        M = super().mass(batch, lumped)
        if lumped:
            return M
        points, weights = self.shape.rule(4)
        areas = weights * self.shape.jacobians(batch.xyz, points)
        masses = areas * self.section_at(batch, points, batch.section.inertia)[..., 0]
        values = np.hstack([self.shape.values(points), self.quadratic.values(points)[:, self.node_count :]])
        products = np.tensordot(masses, values[:, :, None] * values[:, None], 1)
        M += self._beyond_linear(batch, mean_planes(batch), products)
        return M

    def weighed_mass(self, batch: Batch) -> np.ndarray:
        """Weight gets its moments from `load_shifts`, as a pressure does."""
        return super().mass(batch, False)

    def shifts(self, batch: Batch, facets: Facets, totals: np.ndarray) -> np.ndarray:
        shifts, (points, weights) = super().shifts(batch, facets, totals), self.rule
        areas = weights * self.shape.jacobians(batch.xyz, points)
        means = areas @ self.quadratic.values(points)[:, self.node_count :] / areas.sum(axis=1, keepdims=True)
        loads = means * (totals * facets.frames[:, 2]).sum(axis=1, keepdims=True)
        moments = loads[..., None] * self._arms(batch, facets)
        shifts[..., 3:] += np.roll(moments, 1, axis=1) - moments
        return shifts

    def geometric(self, batch: Batch, displacements: np.ndarray) -> np.ndarray:
        facets, (points, weights), corners = mean_planes(batch), self.rule, self.node_count
        amplitudes, fields = self.amplitudes(batch, facets, displacements), self.rule_fields(batch, facets)
        resultants = self.evaluate(batch, points, Operator(*fields, facets.frames), amplitudes).resultants
        if (
            corners == 3
        ):  # the optimal triangle's linear strains have the right energy, but not the right shape
            resultants = resultants.mean(axis=1, keepdims=True)
        forces = resultants[..., TENSOR] * (weights * fields.jacobians)[..., None, None]
        natural = self.natural_gradients(points)
        dN_dx = inverse_2x2(natural[..., :corners] @ facets.xyz[:, None, :, :2]) @ natural
        stacked = len(forces), -1, 2 * corners
        products = dN_dx.reshape(stacked).mT @ (forces @ dN_dx).reshape(stacked)
        K = self._beyond_linear(batch, facets, products)
        for axis in range(3):
            K[:, axis::6, axis::6] += products[:, :corners, :corners]
        return K

    def _beyond_linear(self, batch: Batch, facets: Facets, products: np.ndarray) -> np.ndarray:
        """(cells, dofs, dofs): what the edges add to a quadratic form, given on the `deflections`."""
        rows, added = self.deflections(batch, facets), products.copy()
        added[:, : self.node_count, : self.node_count] = 0.0
        matrices = np.empty((len(rows), rows.shape[2], rows.shape[2]))
        transform(added, np.empty((len(rows), 0)), rows, matrices)
        return matrices
