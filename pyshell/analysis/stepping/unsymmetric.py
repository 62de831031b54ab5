"""A tangent K + S with a symmetric K and a skew S of low rank, handled through the factors of K alone."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from pyshell.solvers import Factor

Operator = Callable[[np.ndarray], np.ndarray]
_KRYLOV_SIZE = 60
_TOLERANCE = 1e-8


def solve(factor: Factor, skew: Operator | None, b: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """x with (K + S) x = b, for b (n,) or (n, k). `weights` make translations and rotations comparable."""
    x = factor.solve(b)
    if skew is None:
        return x
    coupled = _coupling(factor, skew, weights)
    return np.apply_along_axis(_with_coupling, 0, x, coupled, weights)


def _with_coupling(x: np.ndarray, coupled: Operator, weights: np.ndarray) -> np.ndarray:
    first = weights * x
    missing = -coupled(first)
    allowed = _TOLERANCE * np.linalg.norm(first)
    if not np.linalg.norm(missing) > allowed:
        return x
    operator = LinearOperator((len(x), len(x)), lambda y: y + coupled(y), dtype=float)
    return x + gmres(operator, missing, rtol=0, atol=allowed, restart=_KRYLOV_SIZE, maxiter=2)[0] / weights


def unstable_modes(factor: Factor, skew: Operator | None, weights: np.ndarray) -> int:
    """The negative eigenvalues of K, less those that S takes back.

    K + t S is singular for each real eigenvalue -1 / t of K^-1 S, so those below -1 lie between K and K + S.
    """
    if skew is None or not factor.negative_pivots:
        return factor.negative_pivots
    coupled, size = _coupling(factor, skew, weights), min(_KRYLOV_SIZE, len(weights))
    basis, hessenberg = np.zeros((size + 1, len(weights))), np.zeros((size + 1, size))
    start = np.random.default_rng(0).standard_normal(len(weights))
    basis[0] = start / np.linalg.norm(start)
    for j in range(size):  # Arnoldi
        vector = coupled(basis[j])
        for _ in range(2):
            overlaps = basis[: j + 1] @ vector
            vector -= overlaps @ basis[: j + 1]
            hessenberg[: j + 1, j] += overlaps
        hessenberg[j + 1, j] = np.linalg.norm(vector)
        if hessenberg[j + 1, j] < _TOLERANCE:
            break
        basis[j + 1] = vector / hessenberg[j + 1, j]
    values = np.linalg.eigvals(hessenberg[:size])
    crossed = (values.real < -1) & (np.abs(values.imag) < 1e-3 * np.abs(values))
    return max(factor.negative_pivots - int(crossed.sum()), 0)


def shares_singularity(factor: Factor, skew: Operator | None, weights: np.ndarray) -> bool:
    """Whether K + S is about as near to singular as K, which can change its inertia without that."""
    if skew is None:
        return True
    forces = weights**2 * factor.solve(weights * np.random.default_rng(0).standard_normal(len(weights)))
    whole, symmetric = (
        np.linalg.norm(weights * solve(factor, part, forces, weights)) for part in (skew, None)
    )
    return bool(whole > symmetric / 10)


def _coupling(factor: Factor, skew: Operator, weights: np.ndarray) -> Operator:
    return lambda y: weights * factor.solve(skew(y / weights))
