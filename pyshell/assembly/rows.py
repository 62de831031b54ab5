"""Linear constraints as rows of a sparse matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pyshell.model.cases import Factors
from pyshell.reuse import reused


@dataclass(frozen=True, eq=False)
class ConstraintRows:
    """For each row, the sum of coefficient times dof equals the value. The first dof is best eliminated."""

    dofs: np.ndarray  # (rows, terms): positions in a full vector
    coefficients: np.ndarray  # (rows, terms)
    values: dict[str | None, np.ndarray]  # (rows,) by load case; None holds in all


def stacked_matrix(groups: Sequence[ConstraintRows], size: int) -> sparse.csr_array:
    if not groups:
        return _no_rows(size)
    widths = np.concatenate([[0], *(np.full(len(group.dofs), group.dofs.shape[1]) for group in groups)])
    columns = np.concatenate([np.empty(0, int), *(group.dofs.ravel() for group in groups)])
    entries = np.concatenate([[], *(group.coefficients.ravel() for group in groups)])
    matrix = sparse.csr_array((entries, columns, np.cumsum(widths)), shape=(len(widths) - 1, size))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


@reused
def _no_rows(size: int) -> sparse.csr_array:
    return sparse.csr_array((0, size))


def combined(values: dict[str | None, np.ndarray], factors: Factors, shape: tuple[int, ...]) -> np.ndarray:
    """Prescribed values for a combination of load cases."""
    total = np.zeros(shape)
    for case, own in values.items():
        total += (1.0 if case is None else factors.get(case, 0.0)) * own
    return total
