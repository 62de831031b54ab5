"""A cell whose strains are a few generalised strains q = G d, each spread over it by a field."""

from abc import abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyshell_elements.element import Batch, Samples
from pyshell_elements.facets.geometry import Facets, mean_planes, to_global
from pyshell_elements.integration import condense, integrate, transform
from pyshell_elements.lazy import known_of, once_per_batch
from pyshell_elements.shell import Operator, ShellElement

NEARLY_FLAT = 0.03  # curvature x area / thickness, below which a cell carries its load by bending


class Fields(NamedTuple):
    strains: np.ndarray  # (cells, points, 8, generalised strains + internal dofs)
    jacobians: np.ndarray  # (cells, points)


class FacetElement(ShellElement):
    """B = fields @ G. Integrating over the generalised strains is much cheaper than over the dofs."""

    strain_count: int  # the rows of G after these are held by springs
    shifts_loads = True

    @abstractmethod
    def local_operator(self, batch: Batch, facets: Facets) -> np.ndarray:
        """G (cells, rows, nodes, 6), on the local dofs."""

    @abstractmethod
    def fields(self, batch: Batch, facets: Facets, points: np.ndarray) -> Fields:
        """The strains per unit of each generalised strain, at natural `points`."""

    def springs(self, batch: Batch, facets: Facets) -> np.ndarray:
        """(cells, rows - strain_count)"""
        return np.empty((len(batch.xyz), 0))

    def directors(self, facets: Facets) -> np.ndarray:
        """(cells, nodes, 3), local: the fibres whose tilt bends the cell."""
        return facets.normals

    def arc_shares(self, facets: Facets) -> np.ndarray:
        """(cells,): how far an edge stretches as the arc that the normals describe, and not as its chord."""
        return np.zeros(len(facets.areas))

    @once_per_batch
    def rule_fields(self, batch: Batch, facets: Facets) -> Fields:
        """At the quadrature points."""
        return self.fields(batch, facets, self.rule[0])

    @once_per_batch
    def operator(self, batch: Batch, facets: Facets) -> np.ndarray:
        """G (cells, rows, dofs), on the global dofs."""
        G = self.local_operator(batch, facets)
        to_global(facets.frames, facets.xyz, facets.dN_dx, G)
        return G.reshape(*G.shape[:2], -1)

    def strain_operator(self, batch: Batch, points: np.ndarray) -> Operator:
        facets, count = mean_planes(batch), self.strain_count
        strains, jacobians = self.fields(batch, facets, points)
        nodal = strains[..., :count] @ self.operator(batch, facets)[:, None, :count]
        frames = np.repeat(facets.frames[:, None], len(points), axis=1)
        return Operator(np.concatenate([nodal, strains[..., count:]], axis=3), jacobians, frames)

    def stabilisation(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        facets = mean_planes(batch)
        rows = self.operator(batch, facets)[:, self.strain_count :]
        return np.pad(rows, [(0, 0), (0, 0), (0, self.internal_dofs)]), self.springs(batch, facets)

    def generalised_stiffness(self, batch: Batch, facets: Facets) -> np.ndarray:
        """(cells, generalised strains, generalised strains), with the internal dofs condensed."""
        H = np.empty((len(batch.xyz), self.strain_count, self.strain_count))
        condense(self._field_stiffness(batch, self.rule_fields(batch, facets), None), H)
        return H

    def stiffness(self, batch: Batch) -> np.ndarray:
        facets = mean_planes(batch)
        G = self.operator(batch, facets)
        K = np.empty((len(G), G.shape[2], G.shape[2]))
        transform(self.generalised_stiffness(batch, facets), self.springs(batch, facets), G, K)
        return K

    def load_shifts(self, batch: Batch, totals: np.ndarray) -> np.ndarray:
        return self.shifts(batch, mean_planes(batch), totals)

    def shifts(self, batch: Batch, facets: Facets, totals: np.ndarray) -> np.ndarray:
        """Share the normal load as the nodal actions of the least membrane forces that carry it."""
        if facets.normal_angles.max() < 1e-9:
            return np.zeros((len(totals), self.node_count, 6))
        membrane = self.operator(batch, facets)[:, :3].reshape(len(totals), 3, self.node_count, 6)
        # A unit swelling along the normals strains the cell by its curvature. Each node gives a part.
        parts = (membrane[..., :3] * batch.normals[:, None]).sum(axis=3)
        curvature = parts.sum(axis=2)
        forces = curvature * [1.0, 1.0, 0.5]
        pressing = (forces[:, :, None] * parts).sum(axis=1)
        squared = pressing.sum(axis=1, keepdims=True)

        points, weights = self.rule
        areas = weights * self.shape.jacobians(batch.xyz, points)
        plain = areas @ self.shape.values(points) / areas.sum(axis=1, keepdims=True)
        slight = NEARLY_FLAT * batch.mean_thickness / facets.areas
        shares, scale = pressing - plain * squared, 1 / (squared + slight[:, None] ** 2)
        # Shifts beyond a cell's whole load come of an inflection, where membrane forces cannot carry it.
        scale /= 1 + np.abs(scale * shares).max(axis=1, keepdims=True) ** 8
        normal = facets.frames[:, 2]
        scale *= (totals * normal).sum(axis=1, keepdims=True)
        if self.node_count == 3:  # Allman's terms balance among the cells
            straight = replace(batch, edge_shares=np.zeros((len(totals), 3)))
            membrane = self.operator(straight, facets)[:, :3].reshape(membrane.shape)
        moments = np.einsum("ci,cink->cnk", forces * scale, membrane[..., 3:])
        return np.concatenate([(scale * shares)[..., None] * normal[:, None], moments], axis=2)

    def sample(self, batch: Batch, displacements: np.ndarray, points: np.ndarray | None = None) -> Samples:
        facets = mean_planes(batch)
        points = self.sample_points if points is None else points
        return self.sample_generalised(batch, facets, self.amplitudes(batch, facets, displacements), points)

    def amplitudes(self, batch: Batch, facets: Facets, displacements: np.ndarray) -> np.ndarray:
        """(cells, generalised strains + internal dofs). Shared: leave them unchanged."""
        known = known_of(batch)  # the check of the mesh and the results ask for the same ones
        if self not in known or not np.array_equal(known[self][0], displacements):
            known[self] = displacements.copy(), self._amplitudes(batch, facets, displacements)
        return known[self][1]

    def _amplitudes(self, batch: Batch, facets: Facets, displacements: np.ndarray) -> np.ndarray:
        amplitudes = (self.operator(batch, facets) @ displacements[:, :, None])[:, : self.strain_count, 0]
        if not self.internal_dofs:
            return amplitudes
        fields = self.rule_fields(batch, facets)
        K = self._field_stiffness(batch, fields, self.internal_dofs)
        return self.balanced(batch, amplitudes, K, Operator(*fields, facets.frames))

    def sample_generalised(
        self, batch: Batch, facets: Facets, amplitudes: np.ndarray, points: np.ndarray
    ) -> Samples:
        frames = np.repeat(facets.frames[:, None], len(points), axis=1)
        return self.evaluate(batch, points, Operator(*self.fields(batch, facets, points), frames), amplitudes)

    @once_per_batch
    def central_section(self, batch: Batch) -> np.ndarray:
        """(cells or 1, 8, 8)"""
        return np.ascontiguousarray(self.section_at(batch, self.shape.centre, batch.section.stiffness)[:, 0])

    def _field_stiffness(self, batch: Batch, fields: Fields, last_rows: int | None) -> np.ndarray:
        cells, size = len(fields.strains), fields.strains.shape[3]
        K = np.empty((cells, last_rows or size, size))
        no_springs = np.empty((cells, 0, size)), np.empty((cells, 0))
        integrate(
            fields.strains, self.law(batch, self.rule[0]), self.rule[1] * fields.jacobians, *no_springs, K
        )
        return K
