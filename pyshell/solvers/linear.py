"""Linear solutions that can be trusted: mechanisms are caught, and lost digits are counted."""

import numpy as np

from pyshell.reuse import reused
from pyshell.solvers.backends import empty_factor
from pyshell.solvers.factor import Factor, SingularMatrix
from pyshell.solvers.matrix import SymmetricMatrix
from pyshell.solvers.threads import serial_numpy

# Rounding the entries of K changes x.K.x by up to about this fraction of x.diag(K).x. A motion with less
# energy cannot be told from a mechanism. The ratio is free of units.
ROUND_OFF = 1e-15


def factorise_stiffness(
    matrix: SymmetricMatrix, *, solver: str | None = None, nodes: np.ndarray | None = None
) -> Factor:
    """Factorise a matrix that must be positive definite, or raise `SingularMatrix` with the free motion."""
    return factorise_and_solve(matrix, np.empty((matrix.size, 0)), solver=solver, nodes=nodes)[0]


def factorise_and_solve(
    matrix: SymmetricMatrix, b: np.ndarray, *, solver: str | None = None, nodes: np.ndarray | None = None
) -> tuple[Factor, np.ndarray]:
    """As `factorise_stiffness`, with an unrefined solution for b (n, k), which its check gets for nothing."""
    factor = empty_factor(solver, matrix.size, nodes)
    if (x := _solve_if_stiff(factor, matrix, b)) is None:
        with factor:
            raise SingularMatrix(
                "The stiffness matrix is singular: the model can move without resistance.",
                free_motion(factor, matrix),
            )
    return factor, x


def factorise_if_stiff(factor: Factor, matrix: SymmetricMatrix) -> bool:
    """Whether the matrix is positive definite by more than round-off; if so, `factor` holds its factors."""
    return _solve_if_stiff(factor, matrix, np.empty((matrix.size, 0))) is not None


@serial_numpy()
def _solve_if_stiff(factor: Factor, matrix: SymmetricMatrix, b: np.ndarray) -> np.ndarray | None:
    try:
        factor.refactorise(matrix, definite=True)
    except SingularMatrix:
        return None
    if not matrix.size:
        return np.zeros(b.shape)
    diagonal = matrix.diagonal()
    solutions = factor.solve(np.column_stack([diagonal * _random_motion(diagonal), b]))
    motion, x = _normalised(solutions[:, 0], diagonal), solutions[:, 1:]
    if motion @ (matrix @ motion) > 1e4 * ROUND_OFF:  # a mechanism would already dominate
        return x
    motion = _inverse_iteration(factor, diagonal, 2, motion)
    return x if motion @ (matrix @ motion) > ROUND_OFF else None


def free_motion(factor: Factor, matrix: SymmetricMatrix) -> np.ndarray:
    """The motion of least energy, with largest entry 1. Overwrites `factor`."""
    diagonal = matrix.diagonal()
    if (diagonal <= 0).any():
        return np.eye(1, matrix.size, int(np.argmin(diagonal)))[0]
    for stiffening in 10.0 ** np.arange(-14, 5, 2):
        try:
            factor.refactorise(matrix.with_diagonal_times(1 + stiffening), definite=True)
        except SingularMatrix:
            continue
        motion = _inverse_iteration(factor, diagonal, 6, _random_motion(diagonal))
        return motion / motion[np.argmax(np.abs(motion))]
    raise SingularMatrix


def _random_motion(diagonal: np.ndarray) -> np.ndarray:
    return _noise(len(diagonal)) / np.sqrt(diagonal)


@reused
def _noise(size: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(size)


def _normalised(motion: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    return motion / np.sqrt(motion @ (diagonal * motion))


def _inverse_iteration(factor: Factor, diagonal: np.ndarray, steps: int, motion: np.ndarray) -> np.ndarray:
    for _ in range(steps):
        motion = _normalised(factor.solve(diagonal * motion), diagonal)
    return motion


def solve_checked(
    factor: Factor, matrix: SymmetricMatrix, b: np.ndarray, unrefined: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The refined solution for b (n, k), and an estimate of each column's relative error."""
    weights = np.abs(matrix.diagonal())

    def squares(vectors: np.ndarray) -> np.ndarray:
        return np.einsum("i,i...,i...->...", weights, vectors, vectors)

    x = factor.solve(b) if unrefined is None else unrefined.copy()
    size = np.where(squares(x) > 0, squares(x), 1.0)
    error = np.full_like(size, np.inf)
    for _ in range(4):
        correction = factor.solve(b - matrix @ x)
        x += correction
        previous, error = error, np.sqrt(squares(correction) / size)
        if np.all((error < 1e-7) | (error > previous / 4)):
            break
    if factor.definite:
        # Refinement cannot see the round-off that is already in the matrix.
        energy = np.abs(np.einsum("i...,i...->...", x, b))
        inherited = np.finfo(float).eps / 4 * squares(x) / np.where(energy > 0, energy, 1.0)
        error = np.maximum(error, inherited)
    return x, error
