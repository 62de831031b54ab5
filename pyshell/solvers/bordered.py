"""A sparse matrix with a few dense terms, as a coupling of many nodes makes, and how to solve with it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from pyshell.mesh.arrays import length
from pyshell.solvers.matrix import SymmetricMatrix

Solve = Callable[[np.ndarray], np.ndarray]
_MOST_REFINEMENTS = 4
_BACKWARD_ERROR = 1e-14  # of a trial solution, against the matrix's norm


class BorderedMatrix(SymmetricMatrix):
    """A + W'B + B'W + W'CW: the matrix [[A, B'], [B, C]], whose last few unknowns are W times the others.

    `whole` makes it as one sparse matrix, which is slow. `upper` is of that one.
    """

    def __init__(
        self,
        A: SymmetricMatrix,
        W: np.ndarray,
        B: np.ndarray,
        C: np.ndarray,
        whole: Callable[[], SymmetricMatrix],
    ) -> None:
        self._A, self.W, self.B, self.C, self._make_whole = A, W, B, C, whole

    @cached_property
    def whole(self) -> SymmetricMatrix:
        return self._make_whole()

    @property
    def upper(self) -> sparse.csr_array:
        return self.whole.upper

    @property
    def sparse_part(self) -> SymmetricMatrix:
        return self._A

    @property
    def size(self) -> int:
        return self._A.size

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        product, last = self._A @ x, self.W @ x
        return product + self.B.T @ last + self.W.T @ (self.B @ x + self.C @ last)

    def diagonal(self) -> np.ndarray:
        return self._diagonal.copy()

    @cached_property
    def _diagonal(self) -> np.ndarray:
        return self._A.diagonal() + np.einsum("ki,ki->i", self.W, 2 * self.B + self.C @ self.W)

    def is_finite(self) -> bool:
        return self._A.is_finite() and bool(np.isfinite(self.B.sum() + self.C.sum()))

    def full(self) -> sparse.csr_array:
        return self.whole.full()

    def with_values(self, values: np.ndarray) -> SymmetricMatrix:
        return self.whole.with_values(values)

    def plus(self, factor: float, other: SymmetricMatrix) -> SymmetricMatrix:
        if not (isinstance(other, BorderedMatrix) and other.W is self.W):
            return self.whole.plus(factor, other)
        A, B, C = self._A.plus(factor, other._A), self.B + factor * other.B, self.C + factor * other.C
        return BorderedMatrix(A, self.W, B, C, lambda: self.whole.plus(factor, other))

    def compact(self, factor: float = 1.0) -> SymmetricMatrix:
        A, B, C = self._A.compact(factor), factor * self.B, factor * self.C
        return BorderedMatrix(A, self.W, B, C, lambda: self.whole.compact(factor))


class Woodbury:
    """Solves with a bordered matrix, given the factors of `anchored`.

    A alone may float, where a coupling is all that holds a part. So it gets a spring at one unknown for each
    dense row, and the springs are taken off again together with the dense terms: A' + U S U'.
    """

    def __init__(self, matrix: BorderedMatrix) -> None:
        from scipy.linalg import block_diag, qr

        self._matrix, A, count = matrix, matrix.sparse_part, len(matrix.W)
        diagonal = A.diagonal()
        free = np.flatnonzero(diagonal > 0)
        rows = matrix.W.take(free, axis=1) / np.outer(length(matrix.W), np.sqrt(diagonal[free]))
        anchors = free[qr(rows, mode="r", pivoting=True)[1][:count]]
        springs = np.zeros((len(anchors), matrix.size))
        springs[np.arange(len(anchors)), anchors] = 1.0
        self.anchored = A.with_diagonal_times(1 + springs.sum(axis=0))
        self._U = np.vstack([matrix.W, matrix.B, springs])
        dense = np.block([[0 * matrix.C, np.eye(count)], [np.eye(count), -matrix.C]])
        self._inverse_S = block_diag(dense, np.diag(-1 / diagonal[anchors]))

    def prepare(self, solve: Solve) -> int | None:
        """How many more negative eigenvalues the matrix has than `anchored`; None if digits are lost."""
        roots = np.sqrt(np.abs(self._matrix.diagonal()) + np.finfo(float).tiny)[:, None]
        noise = np.random.default_rng(0).standard_normal(roots.shape)
        # For the softest motions, and the stiffest.
        trial = np.hstack([noise * roots, self._matrix @ (noise / roots)])
        solutions = solve(np.vstack([self._U, trial.T]).T)
        self._Z = solutions[:, :-2]
        capacitance = self._inverse_S + self._U @ self._Z
        scale = np.ones(len(capacitance))
        for _ in range(8):  # its terms have any units
            scale /= np.sqrt(np.abs(capacitance * np.outer(scale, scale)).max(axis=1) + np.finfo(float).tiny)
        if not np.isfinite(capacitance := capacitance * np.outer(scale, scale)).all():
            return None
        self._values, axes = np.linalg.eigh(capacitance)
        self._axes = scale[:, None] * axes
        is_sound = self._values.all() and self._try_out(solve, trial, solutions[:, -2:], roots)
        return int((self._values > 0).sum()) - len(self._matrix.W) if is_sound else None

    def solve(self, solve: Solve, b: np.ndarray) -> np.ndarray:
        """For b (n, k)."""
        x = self._corrected(solve(b))
        for _ in range(self._refinements):
            x += self._corrected(solve(b - self._matrix @ x))
        return x

    def _corrected(self, x: np.ndarray) -> np.ndarray:
        """From a solution with `anchored` to one with the matrix."""
        return x - self._Z @ (self._axes / self._values @ (self._axes.T @ (self._U @ x)))

    def _try_out(self, solve: Solve, b: np.ndarray, first: np.ndarray, scale: np.ndarray) -> bool:
        """The identity subtracts large terms. Find how many refinements make up for that, if any do."""
        matrix = self._matrix
        W, B = matrix.W / scale.T, matrix.B / scale.T
        norm = 1 + length(W) @ length(2 * B + matrix.C @ W)
        x = self._corrected(first)
        for refinements in range(_MOST_REFINEMENTS + 1):
            residual = b - matrix @ x
            if (length((residual / scale).T) < _BACKWARD_ERROR * norm * length((x * scale).T)).all():
                self._refinements = refinements
                return True
            x += self._corrected(solve(residual))
        return False
