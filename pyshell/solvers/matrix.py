"""A symmetric sparse matrix, stored once."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from pyshell import mpi, parallel
from pyshell.solvers.multiplication import Csr, multiply
from pyshell_elements.jit import lean_kernel


@dataclass(frozen=True, eq=False)
class SymmetricMatrix:
    """`upper` is the upper triangle in CSR form, with sorted columns and a stored diagonal."""

    upper: sparse.csr_array

    @property
    def size(self) -> int:
        return int(self.upper.shape[0])

    @property
    def sparse_part(self) -> "SymmetricMatrix":
        """What the solvers factorise."""
        return self

    def arrays(self) -> Csr:
        """The row starts, columns and values, in the one form that kernels are compiled for."""
        starts, columns = (np.asarray(array, np.int32) for array in (self.upper.indptr, self.upper.indices))
        return starts, columns, np.ascontiguousarray(self.upper.data, float)

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        if len(x) != self.size:
            raise ValueError(f"A matrix of size {self.size} cannot multiply an array of shape {x.shape}.")
        if not x.size:
            return np.zeros(x.shape)
        return multiply(self.arrays(), x.reshape(len(x), -1)).reshape(x.shape)

    def diagonal(self) -> np.ndarray:
        rows = np.flatnonzero(np.diff(self.upper.indptr))
        firsts, diagonal = self.upper.indptr[rows], np.zeros(self.size)
        diagonal[rows] = np.where(self.upper.indices[firsts] == rows, self.upper.data[firsts], 0.0)
        return diagonal

    def is_finite(self) -> bool:
        return bool(np.isfinite(self.upper.data.sum()))

    def full(self) -> sparse.csr_array:
        return sparse.csr_array(self.upper + sparse.triu(self.upper, 1).T)

    def with_values(self, values: np.ndarray) -> "SymmetricMatrix":
        """Another matrix on the same pattern, sharing its index arrays."""
        upper = self.upper
        return type(self)(sparse.csr_array((values, upper.indices, upper.indptr), shape=upper.shape))

    def plus(self, factor: float, other: "SymmetricMatrix") -> "SymmetricMatrix":
        """self + factor * other, for two matrices on one pattern."""
        values = factor * other.upper.data
        values += self.upper.data
        return self.with_values(values)

    def scaled(self, scale: np.ndarray) -> "SymmetricMatrix":
        """diag(scale) @ self @ diag(scale)."""
        arrays, values = self.arrays(), np.empty(self.upper.nnz)
        parallel.in_shares(partial(_scale, *arrays, np.ascontiguousarray(scale, float), values), arrays[0])
        return self.with_values(values)

    def with_diagonal_times(self, factor: float | np.ndarray) -> "SymmetricMatrix":
        values, starts = self.upper.data.copy(), self.upper.indptr
        rows = np.flatnonzero(np.diff(starts))
        values[starts[rows]] *= np.broadcast_to(factor, self.size)[rows]
        return self.with_values(values)

    def compact(self, factor: float = 1.0) -> "SymmetricMatrix":
        """A multiple with few stored zeros: for quick products only, as it may leave the shared pattern."""
        starts, columns, values = self.arrays()
        if factor == 1 and 2 * np.count_nonzero(values != 0) > len(values):
            return self
        kept = np.flatnonzero(values != 0)
        values = values.take(kept)
        values *= factor
        arrays = values, columns.take(kept), np.searchsorted(kept, starts).astype(np.int32)
        return type(self)(sparse.csr_array(arrays, shape=self.upper.shape))


class SharedMatrix(SymmetricMatrix):
    """The sum of `upper` over the ranks. Vectors are whole on every rank, and all ranks call each method."""

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        return mpi.summed(super().__matmul__(x))

    def diagonal(self) -> np.ndarray:
        return mpi.summed(super().diagonal())

    def is_finite(self) -> bool:
        return all(mpi.exchange(super().is_finite()))

    def full(self) -> sparse.csr_array:
        first, *others = mpi.exchange(super().full())
        return sum(others, first)


@lean_kernel
def _scale(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    scale: np.ndarray,
    scaled: np.ndarray,
    first: int,
    end: int,
) -> None:
    for row in range(first, end):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            scaled[entry] = scale[np.uint32(columns[entry])] * values[entry] * scale[row]
