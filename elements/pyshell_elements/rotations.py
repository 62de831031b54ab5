"""Finite rotations, described by rotation vectors."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import polynomial


def cross_matrices(vectors: np.ndarray) -> np.ndarray:
    """(..., 3) -> (..., 3, 3), with cross_matrices(a) @ b = a x b."""
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., [2, 0, 1], [1, 2, 0]] = vectors
    matrices[..., [1, 2, 0], [2, 0, 1]] = -vectors
    return matrices


def arm_matrices(arms: np.ndarray) -> np.ndarray:
    """(..., 3) -> (..., 6, 6): the small motion of the far end of rigid arms, from that of the near end."""
    matrices = np.tile(np.eye(6), (*arms.shape[:-1], 1, 1))
    matrices[..., :3, 3:] = -cross_matrices(arms)
    return matrices


def _series(vectors: np.ndarray, first: int, derivative: int = 0) -> np.ndarray:
    """The sum of (-s)^k / (2k + first)! for s = angle^2, or its derivative by s, as (..., 1, 1).

    Unlike sin(angle) / angle and its kin, this loses no digits near zero. It serves up to a full turn.
    """
    squares = np.einsum("...i,...i->...", vectors, vectors)
    coefficients, total = _coefficients(first, derivative), np.zeros(squares.shape)
    count = 9 if squares.max(initial=0.0) < 0.5 else len(coefficients)  # the rest is below round-off
    for coefficient in coefficients[count - 1 :: -1]:
        total *= squares
        total += coefficient
    return total[..., None, None]


@cache
def _coefficients(first: int, derivative: int) -> np.ndarray:
    return polynomial.polyder([(-1) ** k / math.factorial(2 * k + first) for k in range(22)], derivative)


def rotation_matrices(vectors: np.ndarray) -> np.ndarray:
    cross = cross_matrices(vectors)
    return np.eye(3) + _series(vectors, 1) * cross + _series(vectors, 2) * (cross @ cross)


def tangent_operators(vectors: np.ndarray) -> np.ndarray:
    """T, which turns a small change of a rotation vector into the further rotation about fixed axes."""
    cross = cross_matrices(vectors)
    return np.eye(3) + _series(vectors, 2) * cross + _series(vectors, 3) * (cross @ cross)


def tangent_operator_gradients(vectors: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """The derivative of T'm by the rotation vector, for constant moments m."""
    cross, about = cross_matrices(vectors), cross_matrices(moments)
    once = cross @ moments[..., None]
    growth = _series(vectors, 3, 1) * (cross @ once) - _series(vectors, 2, 1) * once
    return (
        _series(vectors, 2) * about
        - _series(vectors, 3) * (cross @ about + cross_matrices(once[..., 0]))
        + 2 * growth * vectors[..., None, :]
    )


def lever_matrices(forces: np.ndarray, arms: np.ndarray) -> np.ndarray:
    """A, with r'Ar = force . (r x (r x arm)): twice the second-order work on a rigid arm that turns by r."""
    along = (forces * arms).sum(axis=-1)[..., None, None]
    return forces[..., :, None] * arms[..., None, :] - along * np.eye(3)
