"""From full vectors to free equations and back: u = basis @ q + prescribed."""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from pyshell.assembly.blocks import LocalMatrices
from pyshell.assembly.configuration import Configuration
from pyshell.assembly.rows import ConstraintRows, combined, stacked_matrix
from pyshell.assembly.structure import Structure
from pyshell.assembly.supports import NodalSupports, span
from pyshell.constraints.elimination import Elimination
from pyshell.constraints.links import linearised
from pyshell.constraints.reduction import Reduction
from pyshell.errors import PyshellError
from pyshell.mesh.arrays import mask_of, max_by
from pyshell.model.cases import Factors
from pyshell.model.data import DOFS, Equations
from pyshell.model.inputs import describe_node
from pyshell.reuse import Latest, reused
from pyshell.solvers.matrix import SymmetricMatrix

_latest: Latest[Elimination] = Latest()
_latest_reduction: Latest[Reduction] = Latest()


class Constraints:
    """Supports are met node by node. Links and equations are then eliminated from what is left."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        at_rest = Configuration(np.zeros((len(structure.mesh.points), 6)))
        self._links = [linearised(structure, link, at_rest) for link in structure.data.links]
        self._groups = [link.rows for link in self._links]
        self.supports = structure.supports
        if structure.loof:
            self.supports, slope_rows = structure.loof.convert(self.supports)
            self._groups += slope_rows
        self._groups += self._centre_supports()
        self._stack_rows()

        # A node without cells has just the dofs that a spring or a constraint brings into play.
        self.active = structure.active.copy()
        self.active.ravel()[self.rows.indices] = True
        for block in structure.springs:
            self.active.ravel()[block.used_dofs] = True
        self.active[structure.centre_cells[:, 8]] = False

        self._nodal_basis, self._nodal_dofs = _basis_within_supports(self.supports, self.active)
        self._scales = np.tile(np.repeat([1.0, 1 / structure.mesh.size], 3), len(structure.mesh.points))
        self._eliminate(np.ones(self.rows.shape[0]))
        self.gaps = np.zeros(self.rows.shape[0])  # what each row still misses

    def moved(self, config: Configuration) -> Self:
        """The constraints on a further small motion from there."""
        structure = self.structure
        if all(type(link) is Equations for link in structure.data.links):
            return self
        assert self._elimination
        moved = copy.copy(self)
        moved.grounded_rows = self.grounded_rows
        moved._links = [linearised(structure, link, config) for link in structure.data.links]
        moved._groups = [link.rows for link in moved._links] + self._groups[len(self._links) :]
        moved._stack_rows()
        gaps = np.concatenate([np.broadcast_to(link.gaps, len(link.rows.dofs)) for link in moved._links])
        moved.gaps = np.pad(gaps, (0, len(self.gaps) - len(gaps)))
        # Rows that repeat others do so only while all are met, and would lock the links between iterations.
        moved._eliminate(1.0 * mask_of(self._elimination.independent, len(self.gaps)))
        return moved

    def geometric(self, residual: np.ndarray) -> list[LocalMatrices]:
        """The stiffness of the forces in the links, given internal minus applied forces."""
        ends = np.cumsum([len(link.rows.dofs) for link in self._links], dtype=int)
        shares = zip(self._links, np.split(self._multipliers(residual), ends), strict=False)
        return [terms for link, multipliers in shares for terms in link.geometric(multipliers)]

    def link_forces(self, residual: np.ndarray) -> np.ndarray:
        """The part of internal minus applied forces that links and equations take."""
        return self._untied_rows.T @ self._multipliers(residual)

    def meeting(self, values: np.ndarray) -> np.ndarray:
        """A full motion, within the supports, that gives the rows these values."""
        if not (self._elimination and values.any()):
            return np.zeros(self.structure.size)
        return self._tied(self._nodal_basis @ self._elimination.particular(values))

    def check_met(self, gaps: np.ndarray, u: np.ndarray, advice: str = "") -> None:
        if (missed := np.abs(gaps) > 1e-7 * self._row_sizes * np.abs(u / self._scales).max()).any():
            place = describe_node(self.structure.mesh, self._leading_dofs[missed][0] // 6)
            raise PyshellError(
                f"A link or constraint at {place} conflicts with the supports or other links{advice}."
            )

    def reduce(self, matrix: SymmetricMatrix) -> SymmetricMatrix:
        return self._reduction(matrix)

    def restrict(self, vector: np.ndarray) -> np.ndarray:
        """The forces on the free equations."""
        return self._reduction.transposed @ vector

    def expand(self, q: np.ndarray) -> np.ndarray:
        """The full motion, without the prescribed part."""
        return self.basis @ q

    def prescribed(self, factors: Factors) -> np.ndarray:
        """A full motion that meets every support and constraint."""
        u = np.zeros(self.structure.size)
        u.reshape(-1, 6)[self.supports.nodes] = self.supports.prescribed(factors)
        if self._elimination:
            wanted = np.concatenate([combined(g.values, factors, (len(g.dofs),)) for g in self._groups])
            u += self.meeting(wanted - self.rows @ u)
            self.check_met(self.rows @ u - wanted, u)
        return self._tied(u)

    def gathered(self, forces: np.ndarray) -> np.ndarray:
        """Full forces, with those on the centre nodes of quad9 cells passed to the nodes that carry them."""
        ties = self.structure.centre_ties
        return forces if ties is None else ties.T @ forces

    def reactions(self, residual: np.ndarray) -> np.ndarray:
        """What the ground exerts through supports and constraints, given internal minus applied forces."""
        multipliers, residual = self._multipliers(residual), self.gathered(residual)
        reactions = np.zeros(self.structure.size)
        if self._elimination:
            residual = residual - self.rows.T @ multipliers
            reactions += self._untied_rows.T @ (multipliers * self.grounded_rows)
        at_supports = residual.reshape(-1, 2, 3, 1)[self.supports.nodes]
        reactions.reshape(-1, 6)[self.supports.nodes] += (self.supports.projectors @ at_supports).reshape(
            -1, 6
        )
        return reactions

    @cached_property
    def grounded_rows(self) -> np.ndarray:
        """The constraints that resist a rigid motion, and so act as supports."""
        if not self._elimination:
            return np.empty(0, bool)
        motions = self.structure.rigid_motions(self.structure.points.mean(axis=0)) * self._scales[:6]
        return np.abs(self.rows @ motions).max(axis=1, initial=0.0) > 1e-9 * self._row_sizes

    def check_carried(self, forces: np.ndarray, what: str) -> None:
        """Refuse forces, or masses, on dofs that no element, link or support would notice."""
        stray = np.abs(self.gathered(forces)).reshape(-1, 6) * self._scales[:6]
        largest = stray.max()
        stray[self.active] = 0.0
        stray[self.supports.nodes] *= (
            np.diagonal(self.supports.projectors, axis1=2, axis2=3).reshape(-1, 6) < 1 - 1e-9
        )
        if stray.max() > 1e-12 * largest:
            node, component = divmod(int(stray.argmax()), 6)
            raise PyshellError(
                f"{what} acts on {DOFS[component]} of {describe_node(self.structure.mesh, node)},"
                " which no element, spring or link carries."
            )

    @cached_property
    def _leading_dofs(self) -> np.ndarray:
        return np.concatenate([group.dofs[:, 0] for group in self._groups])

    @cached_property
    def _row_sizes(self) -> np.ndarray:
        rows, count = self.rows, self.rows.shape[0]
        owners = np.repeat(np.arange(count), np.diff(rows.indptr))
        sizes = max_by(owners, np.abs(rows.data) * self._scales[rows.indices], count)
        return np.where(sizes > 0, sizes, 1.0)

    def _tied(self, motions: Any) -> Any:
        ties = self.structure.centre_ties
        return motions if ties is None else ties @ motions

    def _multipliers(self, residual: np.ndarray) -> np.ndarray:
        if not self._elimination:
            return np.empty(0)
        return self._elimination.multipliers(self._nodal_basis.T @ self.gathered(residual))

    def _stack_rows(self) -> None:
        self.rows = self._untied_rows = stacked_matrix(self._groups, self.structure.size)
        if (ties := self.structure.centre_ties) is not None:
            self.rows = sparse.csr_array(self.rows @ ties)

    def _eliminate(self, kept: np.ndarray) -> None:
        """kept: 1 for each row that is to be met, and 0 for the others."""
        basis, self.equation_dofs = self._nodal_basis, self._nodal_dofs
        self._elimination: Elimination | None = None
        if len(kept):
            leading = abs(basis[self._leading_dofs])
            preferred = leading.argmax(axis=1) if leading.shape[1] else np.zeros(len(kept), dtype=int)
            preferred = np.where(np.diff(leading.indptr) > 0, np.ravel(preferred), -1)
            within = (self.rows if kept.all() else sparse.diags_array(kept) @ self.rows).tocsr() @ basis
            inputs = preferred, self._scales[self._nodal_dofs], self._row_sizes
            self._elimination = _latest.get(
                (within.indptr, within.indices, within.data, *inputs), lambda: Elimination(within, *inputs)
            )
            basis, self.equation_dofs = (
                basis @ self._elimination.basis,
                self._nodal_dofs[self._elimination.free],
            )
        self.basis = basis = self._tied(basis).tocsr()
        arrays = basis.shape, basis.indptr, basis.indices, basis.data
        self._reduction = _latest_reduction.get(arrays, lambda: Reduction(basis))
        self.equation_nodes, self.size = self.equation_dofs // 6, len(self.equation_dofs)

    def _centre_supports(self) -> list[ConstraintRows]:
        """A support on the tied centre of a quad9 cell constrains the other eight, unless they are held."""
        supports, cells = self.structure.supports, self.structure.centre_cells
        if not len(cells):
            return []
        cells = cells[np.isin(cells[:, 8], supports.nodes)]
        ranks = np.trace(supports.at(cells, supports.projectors), axis1=3, axis2=4).round()
        rows, halves = np.nonzero(ranks[:, :8].min(axis=1) < ranks[:, 8])
        if not len(rows):
            return []
        held = np.searchsorted(supports.nodes, cells[rows, 8])
        sizes, axes = np.linalg.eigh(supports.projectors[held, halves])
        owners, columns = np.nonzero(sizes > 0.5)
        held, halves, directions = held[owners], halves[owners], axes[owners, :, columns]
        dofs = (6 * supports.nodes[held] + 3 * halves)[:, None] + np.arange(3)
        if self.structure.loof:
            self.structure.loof.refuse_nodal_rotations(dofs.ravel(), "A support", "Hold a whole edge")
        values = {case: (own[held, halves] * directions).sum(axis=1) for case, own in supports.values.items()}
        return [ConstraintRows(dofs, directions, values)]


@reused
def _basis_within_supports(
    supports: NodalSupports, active: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray]:
    """Unit motions that the supports allow, and the dof that stands for each."""
    idle = ~active[supports.nodes].reshape(-1, 2, 3)
    held = span(supports.projectors + idle[..., None] * np.eye(3))[0]
    free = active.reshape(-1, 2, 3).copy()
    free[supports.nodes] = np.diagonal(held, axis1=2, axis2=3) < 0.5

    rows, halves = np.nonzero(np.abs(held * (1 - np.eye(3))).max(axis=(2, 3)) > 1e-14)
    sizes, axes = np.linalg.eigh(held[rows, halves])
    plain = free.copy()
    plain[supports.nodes[rows], halves], free[supports.nodes[rows], halves] = False, sizes < 0.5
    numbers = np.cumsum(free.ravel()) - 1
    owners, columns = np.nonzero(sizes < 0.5)
    first = (6 * supports.nodes[rows] + 3 * halves)[owners]

    shape, starts = (free.size, int(free.sum())), np.append(0, np.cumsum(plain))
    basis = sparse.csr_array((np.ones(starts[-1]), numbers[plain.ravel()], starts), shape=shape)
    if len(owners):
        places = (first[:, None] + np.arange(3)).ravel(), np.repeat(numbers[first + columns], 3)
        basis += sparse.csr_array((axes[owners, :, columns].ravel(), places), shape=shape)
    return basis, np.flatnonzero(free)
