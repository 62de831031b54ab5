"""Small linear algebra. Three-vectors are tuples, which kernels keep in registers."""

import numpy as np

from pyshell_elements.jit import lean_kernel

Vector = tuple[float, float, float]
TENSOR = np.array([[0, 2], [2, 1]])  # where the entries of a symmetric tensor are in (xx, yy, xy)


def inverse_2x2(matrices: np.ndarray) -> np.ndarray:
    """Of (..., 2, 2) matrices; many times quicker than LAPACK."""
    determinant = matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]
    inverse = np.empty(matrices.shape, np.result_type(determinant, 1.0))
    for i, j, sign in (0, 0, 1), (0, 1, -1), (1, 0, -1), (1, 1, 1):
        inverse[..., i, j] = matrices[..., 1 - j, 1 - i] / (sign * determinant)
    return inverse


def cross_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`np.cross` of (..., 3) arrays, without its overhead, which outweighs a few hundred products."""
    products = np.empty(np.broadcast(a, b).shape)
    for i, j, k in (0, 1, 2), (1, 2, 0), (2, 0, 1):
        np.subtract(a[..., j] * b[..., k], a[..., k] * b[..., j], out=products[..., i])
    return products


@lean_kernel
def vector(array: np.ndarray) -> Vector:
    return array[0], array[1], array[2]


@lean_kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@lean_kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@lean_kernel
def scaled(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@lean_kernel
def combined(p: float, a: Vector, q: float, b: Vector) -> Vector:
    """p a + q b"""
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@lean_kernel
def unit(a: Vector) -> Vector:
    return scaled(1.0 / np.sqrt(dot(a, a)), a)


@lean_kernel
def interpolated(weights: np.ndarray, nodal: np.ndarray) -> Vector:
    """The sum of weights[a] * nodal[a] over the nodes."""
    total = (0.0, 0.0, 0.0)
    for a in range(len(weights)):
        total = combined(1.0, total, weights[a], (nodal[a, 0], nodal[a, 1], nodal[a, 2]))
    return total


@lean_kernel
def tangent_axes(normal: Vector, direction: Vector) -> tuple[Vector, Vector]:
    """Local x and y, with x the projection of `direction` on the plane of a unit `normal`."""
    y = unit(cross(normal, direction))
    return cross(y, normal), y
