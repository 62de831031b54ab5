"""Exact elimination of linear constraints C q = g."""

import heapq

import numpy as np
import scipy
from scipy import sparse

_CANCELLED = 1e-9  # of a row's largest term: what is left when a constraint repeats others
_SAFE_PIVOT, _ROUND_OFF = 0.01, 1e-15
_WIDE, _MOST_WIDE = 300, 36  # rows with so many terms are worked on as dense arrays, up to this number


class Elimination:
    """Makes one unknown of each independent row dependent: q = basis @ (free unknowns) + particular.

    preferred: for each row, the unknown to eliminate if its coefficient is large enough.
    scales: the size of each unknown, which makes the choice independent of units.
    row_sizes: the largest scaled term of each row before supports took some away.
    """

    def __init__(
        self, rows: sparse.csr_array, preferred: np.ndarray, scales: np.ndarray, row_sizes: np.ndarray
    ) -> None:
        self._shape = rows.shape
        scaled, widths = sparse.csr_array(rows * scales / row_sizes[:, None]), np.diff(rows.indptr)
        wide = np.sort(np.argsort(-widths, kind="stable")[: min((widths > _WIDE).sum(), _MOST_WIDE)])
        narrow = np.delete(np.arange(len(widths)), wide)
        independent, pivots, basis = _solve_sparse(scaled[narrow], preferred[narrow])
        self.independent, self.pivots = narrow[independent], pivots
        if len(wide):
            independent, pivots, further = _solve_dense((scaled[wide] @ basis).toarray(), preferred[wide])
            self.independent = np.append(self.independent, wide[independent])
            self.pivots, basis = np.append(self.pivots, pivots), basis @ further
        self.free = np.delete(np.arange(rows.shape[1]), self.pivots)
        terms = basis.tocoo()
        entries = terms.data * (scales[terms.row] / scales[terms.col])
        places = terms.row, np.searchsorted(self.free, terms.col)
        self.basis = sparse.csr_array((entries, places), shape=(rows.shape[1], len(self.free)))
        self._square = (
            scipy.sparse.linalg.splu(rows[self.independent][:, self.pivots].tocsc())
            if len(self.pivots)
            else None
        )

    def particular(self, values: np.ndarray) -> np.ndarray:
        """A q that meets the independent rows."""
        q = np.zeros(self._shape[1])
        if self._square:
            q[self.pivots] = self._square.solve(values[self.independent])
        return q

    def multipliers(self, forces: np.ndarray) -> np.ndarray:
        """One per row, such that C' multipliers = forces on the dependent unknowns."""
        multipliers = np.zeros(self._shape[0])
        if self._square:
            multipliers[self.independent] = self._square.solve(forces[self.pivots], trans="T")
        return multipliers


Terms = dict[int, float]
# The independent rows, their pivots, and the square matrix that gives all unknowns from the free ones.
Solved = tuple[np.ndarray, np.ndarray, sparse.csr_array]


def _solve_sparse(rows: sparse.csr_array, preferred: np.ndarray) -> Solved:
    solved, independent = _triangulate(rows, preferred)
    for terms in reversed(solved.values()):  # each may still name the pivots after it
        for later in [column for column in terms if column in solved]:
            _substitute(terms, later, solved[later])
    pivots = np.array(list(solved), dtype=np.int64)
    targets = np.repeat(pivots, [len(terms) for terms in solved.values()])
    sources = np.array([column for terms in solved.values() for column in terms], dtype=np.int64)
    weights = np.array([weight for terms in solved.values() for weight in terms.values()])
    return independent, pivots, _substitution(rows.shape[1], pivots, targets, sources, weights)


def _solve_dense(rows: np.ndarray, preferred: np.ndarray) -> Solved:
    """By Gauss and Jordan, in place."""
    found = {}
    for row, wanted in enumerate(preferred.tolist()):
        sizes = np.abs(rows[row])
        if (largest := sizes.max()) > _CANCELLED:
            found[row] = pivot = (
                wanted if wanted >= 0 and sizes[wanted] >= _SAFE_PIVOT * largest else sizes.argmax()
            )
            terms = np.where(sizes > _ROUND_OFF * largest, rows[row] / rows[row, pivot], 0.0)
            users = np.flatnonzero(rows[:, pivot])
            rows[users] -= np.outer(rows[users, pivot], terms)
            rows[row] = terms
    independent, pivots = np.array(list(found.items()), np.int64).reshape(-1, 2).T
    rows = -rows[independent]
    rows[:, pivots] = 0.0
    owners, sources = np.nonzero(rows)
    return (
        independent,
        pivots,
        _substitution(rows.shape[1], pivots, pivots[owners], sources, rows[owners, sources]),
    )


def _substitution(
    size: int, pivots: np.ndarray, targets: np.ndarray, sources: np.ndarray, weights: np.ndarray
) -> sparse.csr_array:
    free = np.delete(np.arange(size), pivots)
    places = np.append(free, targets), np.append(free, sources)
    return sparse.csr_array((np.append(np.ones(len(free)), weights), places), shape=(size, size))


def _substitute(terms: Terms, column: int, expression: Terms) -> None:
    factor = terms.pop(column)
    for other, weight in expression.items():
        terms[other] = terms.get(other, 0.0) + factor * weight


def _triangulate(rows: sparse.csr_array, preferred: np.ndarray) -> tuple[dict[int, Terms], np.ndarray]:
    """Each pivot in terms of free unknowns and later pivots, and the rows that gave one."""
    solved: dict[int, Terms] = {}
    rank: dict[int, int] = {}
    independent = []
    starts, columns, entries = rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()
    for row, wanted in enumerate(preferred.tolist()):
        span = slice(starts[row], starts[row + 1])
        terms = dict(zip(columns[span], entries[span], strict=True))
        waiting = sorted((rank[column], column) for column in terms if column in solved)
        while waiting:
            column = heapq.heappop(waiting)[1]
            for other in solved[column]:
                if other in solved and other not in terms:
                    heapq.heappush(waiting, (rank[other], other))
            _substitute(terms, column, solved[column])
        largest = max(map(abs, terms.values()), default=0.0)
        if largest <= _CANCELLED:
            continue
        if abs(terms.get(wanted, 0.0)) < _SAFE_PIVOT * largest:
            wanted = max(terms, key=lambda column: abs(terms[column]))
        pivot = terms.pop(wanted)
        solved[wanted] = {
            column: -term / pivot for column, term in terms.items() if abs(term) > _ROUND_OFF * largest
        }
        rank[wanted] = len(rank)
        independent.append(row)
    return solved, np.array(independent, dtype=np.int64)
