"""The quadrilateral and the triangle: their membranes and drilling rotations, shared by two families."""

import numpy as np

from pyshell_elements.element import Batch
from pyshell_elements.facets import generalised
from pyshell_elements.facets.allman import edge_strains, edge_tensors
from pyshell_elements.facets.base import FacetElement, Fields
from pyshell_elements.facets.fields import quad_fields, triangle_fields
from pyshell_elements.facets.geometry import Facets
from pyshell_elements.facets.moduli import mean_poisson_ratio, mean_shear_stiffness, neutral_height
from pyshell_elements.shapes import SHAPES, square_rule, triangle_rule

# elements/shell-linear.md gives the argument for each constant.
DRILLING_SHARE = 0.25  # of the in-plane shear stiffness
QUAD_SOFTENING, TRIANGLE_SOFTENING = 1.0, 10.0
LARGEST_POISSON_RATIO = 0.45  # the optimal triangle's linear strains would lose all stiffness at 0.5


class FacetQuad(FacetElement):
    shape = SHAPES["quad"]
    rule = square_rule(2)
    sample_points = shape.centre
    strain_count = generalised.QUAD_DRILLING
    row_count = generalised.QUAD_ROWS
    internal_dofs = 4  # enhanced membrane strains

    def local_operator(self, batch: Batch, facets: Facets) -> np.ndarray:
        G, directors = np.zeros((len(batch.xyz), self.row_count, 4, 6)), self.directors(facets)
        generalised.common_rows(facets.xyz, directors, facets.dN_dx, G)
        generalised.quad_rows(facets.xyz, directors, facets.dN_dx, self.arc_shares(facets), G)
        height = neutral_height(self.central_section(batch))[:, None, None]
        if height.any():
            drilling, hourglass = G[:, generalised.QUAD_DRILLING :], G[:, generalised.BENDING_HOURGLASS :]
            drilling[:, 0, :, 3:] -= height * _rotation_gradient(facets, directors)
            lever = 4 * height / facets.areas[:, None, None]
            drilling[:, 1] += lever * hourglass[:, 0]
            drilling[:, 2] -= lever * hourglass[:, 1]
        return G

    def fields(self, batch: Batch, facets: Facets, points: np.ndarray) -> Fields:
        size = (len(batch.xyz), len(points))
        fields = Fields(np.zeros((*size, 8, self.strain_count + self.internal_dofs)), np.empty(size))
        quad_fields(facets.xyz, np.array(points, float, order="C"), *fields)
        return fields

    def springs(self, batch: Batch, facets: Facets) -> np.ndarray:
        shear = mean_shear_stiffness(self.central_section(batch)[:, :3, :3])
        factor = _drilling_factor(QUAD_SOFTENING, facets.normal_angles, facets.widths, batch.mean_thickness)
        factor *= batch.drilling_release(facets.areas)
        mean_squares = [1, 1 / 3, 1 / 3, 1 / 9]  # of 1, r, s and rs
        return np.outer(DRILLING_SHARE * shear * factor * facets.widths**2, mean_squares)


class FacetTriangle(FacetElement):
    shape = SHAPES["triangle"]
    rule = triangle_rule(2)
    sample_points = shape.centre
    strain_count = generalised.TRIANGLE_ROWS
    shear_from_moments = True
    edge_shares = staticmethod(edge_tensors)
    sees_held_edges = True

    def local_operator(self, batch: Batch, facets: Facets) -> np.ndarray:
        G, directors = np.zeros((len(batch.xyz), generalised.TRIANGLE_ROWS, 3, 6)), self.directors(facets)
        generalised.common_rows(facets.xyz, directors, facets.dN_dx, G)
        allman = edge_strains(facets.xyz[..., :2], facets.areas, batch.edge_shares)
        arcs = self.arc_shares(facets)
        generalised.triangle_rows(facets.xyz, facets.normals, facets.dN_dx, arcs, allman, G)
        height = neutral_height(self.central_section(batch))[:, None, None]
        if height.any():
            omega = height * _rotation_gradient(facets, directors)
            G[:, generalised.TRIANGLE_DRILLING :, :, 3:] -= omega[:, None]
        return G

    def fields(self, batch: Batch, facets: Facets, points: np.ndarray) -> Fields:
        poisson = mean_poisson_ratio(self.central_section(batch)[:, :3, :3])
        share = (1 - 4 * np.minimum(abs(poisson), LARGEST_POISSON_RATIO) ** 2) / 2
        lengths = 2 * facets.areas / facets.widths
        factor = _drilling_factor(TRIANGLE_SOFTENING, facets.normal_angles, lengths, batch.mean_thickness)
        strains = np.zeros((len(batch.xyz), len(points), 8, self.strain_count))
        drilling = facets.areas * np.sqrt(share * factor * batch.drilling_release(facets.areas))
        triangle_fields(facets.dN_dx, drilling, np.array(points, float, order="C"), strains)
        return Fields(strains, np.repeat(2 * facets.areas[:, None], len(points), axis=1))


def _rotation_gradient(facets: Facets, directors: np.ndarray) -> np.ndarray:
    """(cells, nodes, 3), on the rotations: how the material's rotation changes along the normal.

    The drilling rotation follows the neutral surface. Tied to the mesh, it would make an offset section lock.
    """
    return np.cross(directors, np.cross([0.0, 0.0, 0.5], np.pad(facets.dN_dx, [(0, 0), (0, 0), (0, 1)])))


def _drilling_factor(c: float, angle: np.ndarray, length: np.ndarray, thickness: np.ndarray) -> np.ndarray:
    """1 on flat or fine meshes. On coarse curved ones it bounds a drilling term by the bending energy."""
    return 1 / (1 + c * (angle * length / thickness) ** 2)
