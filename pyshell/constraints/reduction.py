"""T' A T for a symmetric matrix, on a pattern that does not depend on its values."""

from functools import cached_property, partial

import numpy as np
from scipy import sparse

from pyshell.assembly.pattern import check_index_width
from pyshell.mesh.arrays import mask_of
from pyshell.parallel import in_shares
from pyshell.reuse import reused
from pyshell.solvers.bordered import BorderedMatrix
from pyshell.solvers.matrix import SymmetricMatrix
from pyshell_elements.jit import lean_kernel

_MOST_DENSE_ROWS = 36  # each costs three solutions after every factorisation


class Reduction:
    """A row of T with many terms would fill a dense block of T' A T, so those rows are kept apart."""

    def __init__(self, basis: sparse.csr_array) -> None:
        self._basis, widths = basis, np.diff(basis.indptr).astype(float)
        dense = np.flatnonzero(widths**2 > 10 * max(basis.shape[1], 1000))
        self._dense = dense = np.sort(dense[np.argsort(-widths[dense], kind="stable")[:_MOST_DENSE_ROWS]])
        if len(dense):
            self._W, self._others = basis[dense].toarray(), basis.copy()
            self._others.data[np.repeat(mask_of(dense, len(widths)), np.diff(basis.indptr))] = 0.0
            self._others.eliminate_zeros()

    @cached_property
    def transposed(self) -> sparse.csc_array:
        return self._basis.T

    def __call__(self, matrix: SymmetricMatrix) -> SymmetricMatrix:
        if not len(self._dense):
            return reduce_matrix(matrix, self._basis)
        units = np.zeros((matrix.size, len(self._dense)))
        units[self._dense, np.arange(len(self._dense))] = 1.0
        columns, whole = matrix @ units, partial(reduce_matrix, matrix, self._basis)
        A, B = reduce_matrix(matrix, self._others), (self._others.T @ columns).T
        return BorderedMatrix(A, self._W, B, columns[self._dense], whole)


_MOST_PRODUCTS = 10  # for each entry, that are worth writing out one by one


def reduce_matrix(matrix: SymmetricMatrix, basis: sparse.csr_array) -> SymmetricMatrix:
    """scipy's product would drop zeros, so that stiffness and mass could not share one factorisation plan."""
    size, source = basis.shape[1], matrix.arrays()
    kept = np.flatnonzero(np.diff(basis.indptr))
    if len(kept) == size and np.array_equal(basis.indices, np.arange(size)) and (basis.data == 1).all():
        return _selection(matrix, kept)
    if np.diff(basis.indptr).astype(float) ** 2 @ np.diff(source[0]) > _MOST_PRODUCTS * len(source[1]):
        return _in_two_products(matrix, basis)
    mapping = basis.indptr.astype(np.int32), basis.indices.astype(np.int32), basis.data
    counts = np.ones(size, dtype=np.int64)  # the diagonal comes first in every row
    _emit(*source, *mapping, counts, np.empty(0, np.int32), np.empty(0), np.empty(0))
    check_index_width(int(counts.sum()))

    starts = np.append(0, np.cumsum(counts))
    columns, values, diagonal = np.empty(starts[-1], np.int32), np.empty(starts[-1]), np.zeros(size)
    _emit(*source, *mapping, starts[:-1] + 1, columns, values, diagonal)
    columns[starts[:-1]], values[starts[:-1]] = np.arange(size), diagonal
    reduced = sparse.csr_array((values, columns, starts.astype(np.int32)), shape=(size, size))
    reduced.sum_duplicates()
    return type(matrix)(reduced)


def _in_two_products(matrix: SymmetricMatrix, basis: sparse.csr_array) -> SymmetricMatrix:
    """For many dofs that each follow many others. An arbitrary imaginary part keeps the zeros in place."""
    half = matrix.with_diagonal_times(0.5).upper.astype(complex)
    half.data.imag = np.random.default_rng(0).uniform(1, 2, half.nnz)
    product = basis.T @ (half @ basis)
    upper = sparse.triu(product + product.T + 1j * sparse.eye_array(basis.shape[1]), format="csr")
    check_index_width(upper.nnz)
    upper.sort_indices()
    indices = (array.astype(np.int32) for array in (upper.indices, upper.indptr))
    return type(matrix)(sparse.csr_array((upper.data.real.copy(), *indices), shape=upper.shape))


def _selection(matrix: SymmetricMatrix, kept: np.ndarray) -> SymmetricMatrix:
    """The rows and columns that supports in global axes leave. No entries meet, so threads share the rows."""
    source = matrix.arrays()
    equations, starts, columns = _selected_pattern(*source[:2], kept)
    selected = np.empty(len(columns))
    in_shares(partial(_select, *source, equations, starts, columns[:0], selected), source[0])
    return type(matrix)(sparse.csr_array((selected, columns, starts), shape=(len(kept),) * 2))


@reused
def _selected_pattern(starts: np.ndarray, columns: np.ndarray, kept: np.ndarray) -> tuple[np.ndarray, ...]:
    """The equation of each dof, or -1, and the row starts and columns of those that are `kept`."""
    equations, new_starts = np.full(len(starts) - 1, -1, np.int32), np.zeros(len(kept) + 1, np.int32)
    equations[kept] = np.arange(len(kept))
    select = partial(_select, starts, columns, np.empty(0), equations, new_starts)
    in_shares(partial(select, np.empty(0, np.int32), np.empty(0)), starts)
    new_columns = np.empty(np.cumsum(new_starts, out=new_starts)[-1], np.int32)
    in_shares(partial(select, new_columns, np.empty(0)), starts)
    return equations, new_starts, new_columns


@lean_kernel
def _select(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    equations: np.ndarray,
    new_starts: np.ndarray,
    new_columns: np.ndarray,
    new_values: np.ndarray,
    first: int,
    end: int,
) -> None:
    """Fill the output that has room. If neither has, count each row's entries into the next row's start."""
    for i in range(first, end):
        row, entries = equations[i], range(np.uint64(starts[i]), np.uint64(starts[i + 1]))
        if row < 0:
            continue
        place = np.int64(new_starts[row])
        if len(new_values):
            new_values[place] = 0.0
            for entry in entries:
                if equations[np.uint32(columns[entry])] >= 0:
                    new_values[np.uint64(place)] = values[entry]
                    place += 1
        elif len(new_columns):
            new_columns[place] = row
            for entry in entries:
                column = equations[np.uint32(columns[entry])]
                if column >= 0:
                    new_columns[np.uint64(place)] = column
                    place += 1
        else:
            count = 0 if starts[i] < starts[i + 1] else 1  # a row that no cell reaches gets a diagonal too
            for entry in entries:
                count += equations[np.uint32(columns[entry])] >= 0
            new_starts[row + 1] = count


@lean_kernel
def _emit(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    basis_starts: np.ndarray,
    equations: np.ndarray,
    weights: np.ndarray,
    cursors: np.ndarray,
    new_columns: np.ndarray,
    new_values: np.ndarray,
    diagonal: np.ndarray,
) -> None:
    """Write every product at its row's cursor. With empty outputs, only advance the cursors."""
    writing = len(diagonal) > 0
    for i in range(len(starts) - 1):
        for p in range(basis_starts[i], basis_starts[i + 1]):
            a = equations[p]
            for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                j = np.uint32(columns[entry])
                for q in range(np.uint32(basis_starts[j]), np.uint32(basis_starts[j + np.uint32(1)])):
                    b = equations[q]
                    product = weights[p] * values[entry] * weights[q]
                    if a == b:
                        if writing:
                            diagonal[a] += product if i == j else 2 * product
                    elif a < b or i != j:
                        row = np.uint32(min(a, b))
                        if writing:
                            place = np.uint64(cursors[row])
                            new_columns[place], new_values[place] = max(a, b), product
                        cursors[row] += 1
