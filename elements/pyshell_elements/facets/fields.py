"""Strain fields (cells, points, 8, columns): the strains at each point, per unit generalised strain."""

import numpy as np

from pyshell_elements.facets.generalised import (
    BENDING,
    BENDING_HOURGLASS,
    EDGE_SHEAR,
    MEMBRANE,
    MEMBRANE_HOURGLASS,
    QUAD_DRILLING,
    TRIANGLE_DRILLING,
    Pair,
    quad_axes,
)
from pyshell_elements.jit import lean_kernel
from pyshell_elements.vectors import Vector

# Felippa's optimal triangle: strain at corner 0 along each edge, per drilling rotation of each corner.
_OPTIMAL = ((1.0, 2.0, 1.0), (0.0, 1.0, -1.0), (-1.0, -1.0, -2.0))
# The share kept of the shear that circles a triangle's centre. All of it locks; none leaves a mechanism.
CURL_SHARE = 0.1


@lean_kernel
def dyad(a: Pair, b: Pair) -> Vector:
    """The symmetric part of a b', as a strain."""
    return a[0] * b[0], a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@lean_kernel
def add_dyad(field: np.ndarray, row: int, column: int, factor: float, a: Pair, b: Pair) -> None:
    """Add factor times `dyad` to three strain rows of one column."""
    strain = dyad(a, b)
    for i in range(3):
        field[row + i, column] += factor * strain[i]


@lean_kernel
def quad_tangents(x_r: Pair, x_s: Pair, d: Pair, r: float, s: float) -> tuple[Pair, Pair, float]:
    """dx/dr, dx/ds and the jacobian at a point, from `quad_axes`."""
    t_r, t_s = (x_r[0] + s * d[0], x_r[1] + s * d[1]), (x_s[0] + r * d[0], x_s[1] + r * d[1])
    return t_r, t_s, t_r[0] * t_s[1] - t_r[1] * t_s[0]


@lean_kernel
def edge_shear_fields(t_r: Pair, t_s: Pair, jacobian: float, r: float, s: float) -> tuple[Pair, ...]:
    """MITC4: g_xz and g_yz at a point, per unit shear of each edge."""
    scale = 1 / (4 * jacobian)
    r_x, r_y, s_x, s_y = scale * t_s[1], -scale * t_s[0], -scale * t_r[1], scale * t_r[0]
    return (
        ((1 - s) * r_x, (1 - s) * r_y),
        ((1 + r) * s_x, (1 + r) * s_y),
        ((-1 - s) * r_x, (-1 - s) * r_y),
        ((r - 1) * s_x, (r - 1) * s_y),
    )


@lean_kernel
def quad_fields(xyz: np.ndarray, points: np.ndarray, fields: np.ndarray, jacobians: np.ndarray) -> None:
    """Bilinear strains, MITC4 shear, and four enhanced strains for the membrane and, given room, bending."""
    enhanced = (fields.shape[3] - QUAD_DRILLING) // 4
    for c in range(len(xyz)):
        x_r, x_s, d = quad_axes(xyz[c])
        central = x_r[0] * x_s[1] - x_r[1] * x_s[0]
        dual_r, dual_s = (x_s[1] / central, -x_s[0] / central), (-x_r[1] / central, x_r[0] / central)
        for q in range(len(points)):
            r, s, field = points[q, 0], points[q, 1], fields[c, q]
            t_r, t_s, jacobian = quad_tangents(x_r, x_s, d, r, s)
            jacobians[c, q] = jacobian
            ratio = central / jacobian  # gives the linear strains a zero mean, for the patch test
            gradient = (s * dual_r[0] + r * dual_s[0], s * dual_r[1] + r * dual_s[1])
            for i in range(6):
                field[i, i] = 1.0
            for part, (row, column) in enumerate(
                ((MEMBRANE, MEMBRANE_HOURGLASS), (BENDING, BENDING_HOURGLASS))
            ):
                add_dyad(field, row, column, ratio, dual_r, gradient)
                add_dyad(field, row, column + 1, ratio, dual_s, gradient)
                if part < enhanced:
                    for k, dual in enumerate((dual_r, dual_s)):
                        add_dyad(field, row, QUAD_DRILLING + 4 * part + k, ratio * r, dual, dual_r)
                        add_dyad(field, row, QUAD_DRILLING + 4 * part + k + 2, ratio * s, dual, dual_s)
            for edge, (x, y) in enumerate(edge_shear_fields(t_r, t_s, jacobian, r, s)):
                field[6, EDGE_SHEAR + edge], field[7, EDGE_SHEAR + edge] = x, y


@lean_kernel
def triangle_fields(dN_dx: np.ndarray, drilling: np.ndarray, points: np.ndarray, fields: np.ndarray) -> None:
    """Constant strains, the optimal membrane's linear ones times `drilling`, and the edge shears' field."""
    for c in range(len(dN_dx)):
        for q in range(len(points)):
            field, shares = fields[c, q], (1 - points[q, 0] - points[q, 1], points[q, 0], points[q, 1])
            for i in range(6):
                field[i, i] = 1.0
            for a in range(3):
                b = (a + 1) % 3
                start, end = (dN_dx[c, a, 0], dN_dx[c, a, 1]), (dN_dx[c, b, 0], dN_dx[c, b, 1])
                for node in range(3):
                    stretch = 0.0
                    for corner in range(3):
                        stretch += shares[corner] * _OPTIMAL[(a - corner) % 3][(node - corner) % 3]
                    add_dyad(field, MEMBRANE, TRIANGLE_DRILLING + node, -drilling[c] * stretch, start, end)
                near, far = 1 / 3 + CURL_SHARE * (shares[a] - 1 / 3), 1 / 3 + CURL_SHARE * (shares[b] - 1 / 3)
                for i in range(2):
                    field[6 + i, EDGE_SHEAR + a] = near * end[i] - far * start[i]
