"""shell4 and shell3: shear-flexible cells with nodal directors. See elements/shell-linear.md.

shell4_plain.py and shell3_plain.py have the same elements in plain numpy, equation by equation.
"""

import numpy as np

from pyshell_elements.element import Batch, Samples, register
from pyshell_elements.facets.cells import FacetQuad, FacetTriangle
from pyshell_elements.facets.fields import dyad
from pyshell_elements.facets.generalised import BENDING_HOURGLASS, EDGE_SHEAR, QUAD_ROWS, quad_axes
from pyshell_elements.facets.geometry import Facets, curvedness, mean_planes
from pyshell_elements.facets.kirchhoff_mindlin import KirchhoffMindlin
from pyshell_elements.facets.linked import LinkedDeflection
from pyshell_elements.facets.moduli import free_bending_stiffness
from pyshell_elements.jit import lean_kernel
from pyshell_elements.lazy import once_per_batch
from pyshell_elements.shapes import SHAPES
from pyshell_elements.vectors import Vector, dot, inverse_2x2, vector

# On squares, this cancels the error of order h^2 in the stiffness of a wave in any direction.
HOURGLASS_STIFFENING = 3.5
_ROUNDED = 0.1


def rounded(shares: np.ndarray) -> np.ndarray:
    """Shares from 0 to 1, levelled off within `_ROUNDED` of each end, where spheres and cylinders lie."""
    x = np.minimum(np.minimum(shares, 1 - shares) / _ROUNDED, 1.0)
    return shares + np.sign(shares - 0.5) * _ROUNDED * x * (1 - x) ** 3 * (1 + 3 * x)


class LinearShell(KirchhoffMindlin, LinkedDeflection):
    family = "shell"

    @once_per_batch
    def bending_shares(self, batch: Batch, facets: Facets) -> np.ndarray:
        """phi = 12 D / (S L^2), with the bending and shear stiffness along the edge.

        A hard support holds the tilt all along, and so takes the twisting moment as a moment.
        """
        section, shares = self.central_section(batch), np.empty(facets.xyz.shape[:2])
        _bending_shares(facets.xyz, self._free_bending(batch), section, shares)
        return shares if batch.edge_supports is None else shares * (batch.edge_supports < 2)

    @once_per_batch
    def _free_bending(self, batch: Batch) -> np.ndarray:
        return np.ascontiguousarray(free_bending_stiffness(self.central_section(batch)))

    def arc_shares(self, facets: Facets) -> np.ndarray:
        """1 on cylinders and saddles. 1 - k_min / k_max on a dome, to keep its rim free of moments."""
        b = facets.dN_dx.mT @ facets.normals[..., :2]
        mean, spread = (
            abs(b[:, 0, 0] + b[:, 1, 1]),
            np.hypot(b[:, 0, 0] - b[:, 1, 1], b[:, 0, 1] + b[:, 1, 0]),
        )
        shares = 2 * spread / (np.maximum(mean, spread) + spread + np.finfo(float).tiny)
        return rounded(shares) * curvedness(facets.normal_angles)

    def sample_generalised(
        self, batch: Batch, facets: Facets, amplitudes: np.ndarray, points: np.ndarray
    ) -> Samples:
        """The shear force is what works on the edges' shear: in a thin cell, mostly through their tilts."""
        samples, (inner, weights) = super().sample_generalised(batch, facets, amplitudes, points), self.rule
        (strains, jacobians), law = self.rule_fields(batch, facets), self.law(batch, inner)
        shear = np.zeros((len(strains), 1, 2))
        _add_edge_forces(
            facets.xyz,
            strains,
            law,
            weights * jacobians,
            np.ascontiguousarray(amplitudes),
            np.empty(8),
            shear,
        )
        shear /= facets.areas[:, None, None]
        samples.resultants[..., 6:] = shear
        samples.strains[..., 6:] = shear @ inverse_2x2(self.central_section(batch)[:, 6:, 6:])
        return samples


class Shell4(LinearShell, FacetQuad):
    name = "shell4"
    shear_from_moments = False
    quadratic = SHAPES["quad8"]
    row_count = QUAD_ROWS + 2

    def local_operator(self, batch: Batch, facets: Facets) -> np.ndarray:
        G = super().local_operator(batch, facets)
        G[:, QUAD_ROWS:] = G[:, BENDING_HOURGLASS : BENDING_HOURGLASS + 2]
        return G

    def twist_shares(self, batch: Batch) -> np.ndarray:
        return self.bending_shares(batch, mean_planes(batch))

    def springs(self, batch: Batch, facets: Facets) -> np.ndarray:
        """Those of the drilling rotation, and two that raise the energy of the bending hourglass strains."""
        hourglass = np.empty((len(facets.xyz), 2))
        _hourglass_springs(facets.xyz, self._free_bending(batch), hourglass)
        return np.hstack([super().springs(batch, facets), hourglass])


class Shell3(LinearShell, FacetTriangle):
    name = "shell3"
    quadratic = SHAPES["triangle6"]


@lean_kernel
def _work(D: np.ndarray, strain: Vector) -> float:
    return dot(strain, (dot(vector(D[0]), strain), dot(vector(D[1]), strain), dot(vector(D[2]), strain)))


@lean_kernel
def _bending_shares(xyz: np.ndarray, bending: np.ndarray, section: np.ndarray, shares: np.ndarray) -> None:
    for c in range(len(xyz)):
        own = c if len(section) > 1 else 0
        for a in range(xyz.shape[1]):
            b, S = a + 1 - xyz.shape[1], section[own]
            x, y = xyz[c, b, 0] - xyz[c, a, 0], xyz[c, b, 1] - xyz[c, a, 1]
            shear = S[6, 6] * x * x + 2 * S[6, 7] * x * y + S[7, 7] * y * y
            phi = 12 * _work(bending[own], dyad((x, y), (x, y))) / (shear * (x * x + y * y) ** 2)
            shares[c, a] = 1 / (1 + phi)


@lean_kernel
def _hourglass_springs(xyz: np.ndarray, bending: np.ndarray, springs: np.ndarray) -> None:
    for c in range(len(xyz)):
        x_r, x_s, _ = quad_axes(xyz[c])
        jacobian = x_r[0] * x_s[1] - x_r[1] * x_s[0]
        for k, (g, other, size) in enumerate(((x_r, x_s, jacobian), (x_s, x_r, -jacobian))):
            m, square = (other[1] / size, -other[0] / size), g[0] * g[0] + g[1] * g[1]
            along = (m[0] + g[0] / square) / 2, (m[1] + g[1] / square) / 2  # the two differ in a skew cell
            energy = _work(bending[c if len(bending) > 1 else 0], dyad(m, along)) * 4 * jacobian / 3
            springs[c, k] = HOURGLASS_STIFFENING * energy


@lean_kernel
def _add_edge_forces(
    xyz: np.ndarray,
    fields: np.ndarray,
    D: np.ndarray,
    weights: np.ndarray,
    amplitudes: np.ndarray,
    strains: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each edge times what works on its shear, but for the uniform strains. `strains` is scratch."""
    nodes = xyz.shape[1]
    for c in range(len(xyz)):
        for q in range(weights.shape[1]):
            B, law = fields[c, q], D[c if len(D) > 1 else 0, q if D.shape[1] > 1 else 0]
            for i in range(8):
                strain = 0.0
                for j in range(EDGE_SHEAR, B.shape[1]):
                    strain += B[i, np.uint64(j)] * amplitudes[c, np.uint64(j)]
                strains[i] = weights[c, q] * strain
            x = y = 0.0
            for i in range(8):
                resultant = 0.0
                for j in range(8):
                    resultant += law[i, j] * strains[j]
                for a in range(nodes):
                    force, b = resultant * B[i, EDGE_SHEAR + a], a + 1 - nodes
                    x, y = (
                        x + force * (xyz[c, b, 0] - xyz[c, a, 0]),
                        y + force * (xyz[c, b, 1] - xyz[c, a, 1]),
                    )
            sums[c, 0, 0] += x
            sums[c, 0, 1] += y


register(Shell4())
register(Shell3())
