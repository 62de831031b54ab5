"""Reference cells of any order: node positions, shape functions and quadrature.

Nodes are in meshio's order: the corners, the nodes along each side in turn, and then those inside.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, wraps
from typing import Any

import numpy as np

from pyshell_elements.vectors import cross_products

Rule = tuple[np.ndarray, np.ndarray]  # points (count, 2) and weights
LINE_NODES = np.array([-1.0, 1.0, 0.0])  # start, end and, on a quadratic line, middle


@cache
def line_rule(count: int) -> Rule:
    """Gauss points and weights on [-1, 1]."""
    return np.polynomial.legendre.leggauss(count)


@cache
def line_nodes(count: int) -> np.ndarray:
    """The Gauss-Lobatto points of [-1, 1]: start, end, and then the inner ones, ascending."""
    inner = np.sort(np.polynomial.Legendre.basis(count - 1).deriv().roots().real)
    return np.concatenate([[-1.0, 1.0], (inner - inner[::-1]) / 2])


@cache
def line_steps(count: int) -> np.ndarray:
    """(count - 1, 2): the pairs of a line's nodes that follow each other, from its start to its end."""
    along = np.argsort(line_nodes(count))
    return np.column_stack([along[:-1], along[1:]])


@cache
def _line_coefficients(count: int) -> np.ndarray:
    return np.linalg.inv(np.vander(line_nodes(count), increasing=True))


def line_values(node_count: int, s: np.ndarray) -> np.ndarray:
    """Shape functions of a line at (...,) in [-1, 1]: (..., nodes)."""
    return _power_table(s, node_count - 1) @ _line_coefficients(node_count)


def line_slopes(node_count: int, s: np.ndarray) -> np.ndarray:
    """Their derivatives: (..., nodes)."""
    return _power_table(s, node_count - 2) * np.arange(1, node_count) @ _line_coefficients(node_count)[1:]


def line_tangents(xyz: np.ndarray) -> np.ndarray:
    """dx/ds at the nodes of (lines, nodes, 3)."""
    return line_slopes(xyz.shape[1], line_nodes(xyz.shape[1])) @ (xyz - xyz[:, :1])


@cache
def line_weights(node_count: int) -> np.ndarray:
    """The integral of each shape function: the trapezoidal rule, Simpson's, and so on."""
    points, weights = line_rule(node_count)
    return weights @ line_values(node_count, points)


@cache
def square_rule(count: int) -> Rule:
    """count x count Gauss points on [-1, 1]^2."""
    points, weights = line_rule(count)
    return np.stack(np.meshgrid(points, points), axis=-1).reshape(-1, 2), np.outer(weights, weights).ravel()


@cache
def triangle_rule(degree: int) -> Rule:
    """A rule on the unit triangle that is exact up to `degree`, and symmetric up to degree 5."""
    if degree <= 1:
        return np.full((1, 2), 1 / 3), np.array([0.5])
    if degree == 2:
        return _orbit(1 / 6), np.full(3, 1 / 6)
    if degree <= 5:  # Radon's seven points
        root = np.sqrt(15.0)
        points = np.vstack([np.full((1, 2), 1 / 3), _orbit((6 - root) / 21), _orbit((6 + root) / 21)])
        return points, np.array([270.0] + 3 * [155 - root] + 3 * [155 + root]) / 2400
    points, weights = square_rule((degree + 3) // 2)
    r, s = (points.T + 1) / 2
    return np.column_stack([r, s * (1 - r)]), weights * (1 - r) / 4


def _orbit(a: float) -> np.ndarray:
    return np.array([[a, a], [1 - 2 * a, a], [a, 1 - 2 * a]])


def _remembering_rules(method: Callable[[Any, Any], np.ndarray]) -> Callable[[Any, Any], np.ndarray]:
    """The same few points come again and again, and numpy's overhead is then all of the cost."""

    @lru_cache(maxsize=256)
    def at(shape: Any, size: tuple[int, ...], coordinates: bytes) -> np.ndarray:
        return method(shape, np.frombuffer(coordinates).reshape(size))

    @wraps(method)
    def remembering(shape: Any, points: Any) -> np.ndarray:
        points = np.asarray(points, float)
        return (
            at(shape, points.shape, points.tobytes()).copy() if points.size <= 50 else method(shape, points)
        )

    return remembering


@dataclass(frozen=True, eq=False)
class Shape:
    name: str
    corners: int
    nodes: np.ndarray  # (nodes, 2) natural coordinates
    powers: np.ndarray  # (nodes, 2) exponents of the monomials that the shape functions span
    origin: float = 0.0  # of those monomials. High powers keep their digits about the cell's centre

    @cached_property
    def order(self) -> int:
        return int(self.powers.max())

    @cached_property
    def centre(self) -> np.ndarray:
        """(1, 2). Shared: leave it unchanged."""
        return self.nodes[: self.corners].mean(axis=0, keepdims=True)

    @cached_property
    def edges(self) -> np.ndarray:
        """Local nodes of each edge: start, end, and then the inner ones, as in `line_nodes`."""
        start = np.arange(self.corners)
        inner = np.arange(self.corners, self.corners * self.order).reshape(self.corners, -1)
        return np.column_stack([start, np.roll(start, -1), inner])

    def along_edges(self, s: np.ndarray) -> np.ndarray:
        """(edges, points, 2): the natural coordinates at (points,) in [-1, 1] along each edge."""
        return line_values(2, s) @ self.nodes[self.edges[:, :2]]

    @cached_property
    def flipped(self) -> np.ndarray:
        """The node order that reverses the normal."""
        return np.abs(self.nodes[:, None, ::-1] - self.nodes).sum(axis=2).argmin(axis=1)

    @cached_property
    def _coefficients(self) -> np.ndarray:
        coefficients = np.linalg.inv(monomials(self.nodes - self.origin, self.powers))
        return coefficients.round(12) if self.order <= 2 else coefficients  # those are exact fractions

    @_remembering_rules
    def values(self, points: np.ndarray) -> np.ndarray:
        """(..., 2) -> (..., nodes)"""
        return monomials(points - self.origin, self.powers) @ self._coefficients

    @_remembering_rules
    def gradients(self, points: np.ndarray) -> np.ndarray:
        """(..., 2) -> (..., 2, nodes)"""
        slopes = [
            self.powers[:, axis] * monomials(points - self.origin, np.maximum(self.powers - step, 0))
            for axis, step in enumerate(np.eye(2, dtype=int))
        ]
        return np.stack(slopes, axis=-2) @ self._coefficients

    def rule(self, degree: int) -> Rule:
        """Quadrature that is exact for polynomials up to `degree`."""
        return triangle_rule(degree) if self.corners == 3 else square_rule(degree // 2 + 1)

    def tangents(self, xyz: np.ndarray, points: np.ndarray) -> np.ndarray:
        """dx/dr and dx/ds: xyz (cells, nodes, 3), points ([cells,] count, 2) -> (cells, count, 2, 3)."""
        gradients = self.gradients(points)
        stacked = gradients.reshape(*gradients.shape[:-3], -1, len(self.nodes))
        return (stacked @ xyz).reshape(len(xyz), points.shape[-2], 2, 3)

    def area_vectors(self, xyz: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The normal times the area per unit natural area: (cells, count, 3)."""
        tangents = self.tangents(xyz, points)
        return cross_products(tangents[:, :, 0], tangents[:, :, 1])

    def jacobians(self, xyz: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(cells, count): the area per unit natural area."""
        vectors = self.area_vectors(xyz, points)
        return np.sqrt(np.einsum("cpi,cpi->cp", vectors, vectors))


def _power_table(x: np.ndarray, degree: int) -> np.ndarray:
    """(..., degree + 1)"""
    powers = [np.ones(np.shape(x))]
    for _ in range(degree):
        powers.append(powers[-1] * x)
    return np.stack(powers, axis=-1)


def monomials(points: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """r^i s^j at (..., 2) for each row (i, j) of `powers`."""
    table = _power_table(points, int(powers.max(initial=0)))
    return table[..., 0, powers[:, 0]] * table[..., 1, powers[:, 1]]


def powers_up_to(r: int, s: int, total: int | None = None) -> np.ndarray:
    """The exponents (count, 2) up to a degree in r, in s and, if given, in both together."""
    powers = np.indices((max(r + 1, 0), max(s + 1, 0))).reshape(2, -1).T
    return powers if total is None else powers[powers.sum(axis=1) <= total]


@cache
def lattice_indices(corners: int, order: int) -> np.ndarray:
    """(nodes, 2): each node's place in the rows and columns of a complete cell."""
    ends = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])[[0, 1, 2, 3] if corners == 4 else [0, 1, 3]]
    steps = np.arange(1, order)[:, None]
    sides = (order - steps) * ends[:, None] + steps * np.roll(ends, -1, axis=0)[:, None]
    inside = 1 + powers_up_to(order - 2, order - 2, None if corners == 4 else order - 3)
    return np.vstack([order * ends, sides.reshape(-1, 2), inside])


@cache
def lobatto(corners: int, order: int) -> Shape:
    """The complete triangle or quadrilateral of any order, with Gauss-Lobatto points along its edges.

    The triangle's inner nodes are those of Blyth and Pozrikidis.
    """
    line, indices = np.sort(line_nodes(order + 1)), lattice_indices(corners, order)
    if corners == 4:
        return Shape(f"lobatto_quad_{order}", 4, line[indices], powers_up_to(order, order))
    shares = (1 + line[np.column_stack([indices, order - indices.sum(axis=1)])]) / 2
    nodes = (shares + (1 - shares.sum(axis=1, keepdims=True)) / 3)[:, :2] * (indices > 0)
    return Shape(f"lobatto_triangle_{order}", 3, nodes, powers_up_to(order, order, order), (order > 2) / 3)


class _Shapes(dict[str, Shape]):
    """It lists the cell types of meshes, and also finds any `lobatto` shape by its name."""

    def __missing__(self, name: str) -> Shape:
        kind, _, order = name.rpartition("_")
        if kind not in ("lobatto_triangle", "lobatto_quad"):
            raise KeyError(name)
        return lobatto(4 if kind == "lobatto_quad" else 3, int(order))


_TRIANGLE = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0], [0.5, 0.5], [0, 0.5]])
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [0, -1], [1, 0], [0, 1], [-1, 0], [0, 0]], float)
_POWERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1], [2, 0], [0, 2], [2, 1], [1, 2], [2, 2]])

SHAPES = _Shapes(
    (name, Shape(name, corners, nodes[:count], _POWERS[:count]))
    for name, corners, nodes, count in [
        ("triangle", 3, _TRIANGLE, 3),
        ("triangle6", 3, _TRIANGLE, 6),
        ("quad", 4, _SQUARE, 4),
        ("quad8", 4, _SQUARE, 8),
        ("quad9", 4, _SQUARE, 9),
    ]
)
