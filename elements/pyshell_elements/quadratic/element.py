"""A shell element that works through `CurvedCells`, so that one call ties its strains only once."""

import numpy as np

from pyshell_elements.element import Batch, Samples
from pyshell_elements.integration import condense, integrate
from pyshell_elements.quadratic.cells import RULE_DEGREE, CurvedCells
from pyshell_elements.quadratic.conditions import solve_conditions
from pyshell_elements.shapes import SHAPES
from pyshell_elements.shell import Operator, ShellElement
from pyshell_elements.vectors import TENSOR, inverse_2x2

# Length^2 x transverse curvature / thickness, at which half the energy of a slope's variation is kept.
_COARSE = 1.8


class CurvedElement(ShellElement):
    cells: type[CurvedCells]
    has_false_modes = True  # it would buckle early on coarse curved cells

    def __init__(self, name: str, cell_type: str) -> None:
        self.name, self.shape = name, SHAPES[cell_type]
        self.rule = self.shape.rule(RULE_DEGREE)
        self.sample_points = self.shape.rule(2)[0]
        super().__init__()

    def strain_operator(self, batch: Batch, points: np.ndarray) -> Operator:
        return self.cells(self.shape, batch).operator(points)

    def stabilisation(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        return self.cells(self.shape, batch).stabilisation()

    def stiffness(self, batch: Batch) -> np.ndarray:
        cells, size = self.cells(self.shape, batch), len(self.dofs)
        B = cells.inside_operator.B
        K = np.empty((cells.count, B.shape[3], B.shape[3]))
        integrate(B, self.law(batch, cells.points), cells.areas, *cells.stabilisation(), K)
        if not self.internal_dofs:
            return K
        condensed = np.empty((cells.count, size, size))
        condense(K, condensed)
        return condensed

    def loads(self, batch: Batch, points: np.ndarray, forces: np.ndarray) -> np.ndarray:
        return self.cells(self.shape, batch).loads(points, forces)

    def sample(self, batch: Batch, displacements: np.ndarray, points: np.ndarray | None = None) -> Samples:
        points = self.sample_points if points is None else points
        return self.sample_cells(self.cells(self.shape, batch), displacements, points)

    def sample_cells(self, cells: CurvedCells, displacements: np.ndarray, points: np.ndarray) -> Samples:
        if self.internal_dofs:
            displacements = self.balanced(
                cells.batch, displacements, self._internal_rows(cells), cells.inside_operator
            )
        return self.evaluate(cells.batch, points, cells.operator(points), displacements)

    def _internal_rows(self, cells: CurvedCells) -> np.ndarray:
        """The stiffness rows of the internal dofs, which no stabilising spring touches."""
        B = cells.inside_operator.B
        return cells.integrals(self.law(cells.batch, cells.points) @ B[..., -self.internal_dofs :], B)

    def geometric(self, batch: Batch, displacements: np.ndarray) -> np.ndarray:
        cells = self.cells(self.shape, batch)
        forces = self.sample_cells(cells, displacements, cells.points).resultants[..., TENSOR]
        gradients = self._gradients(cells)
        if self.has_false_modes:
            gradients -= _unresisted_slopes(cells, gradients)
        stacked = cells.count, len(cells.points), 6, -1
        stressed = forces @ gradients.reshape(*stacked[:2], 2, -1)
        return cells.integrals(gradients.reshape(stacked), stressed.reshape(stacked))

    def _gradients(self, cells: CurvedCells) -> np.ndarray:
        """(cells, points, 2, 3, dofs): the displacement vector's derivatives along local x and y.

        The deflection's slope is the tied shear less the tilt, so any slope costs bending or shear energy.
        Taken from the deflection itself, it would let patterns that tying cannot see buckle early.
        """
        size, inside = len(self.dofs), cells.inside
        natural = cells.displacements(cells.points, slice(1, 3))
        if self.shape.corners == 3:  # on triangles the nodes' own slopes give the fewest false modes
            natural[..., -1] = 0.0
        natural = cells.expanded(natural)
        gradients = (inside.inverse @ natural.reshape(*natural.shape[:3], -1)).reshape(natural.shape)
        if self.shape.corners == 3:
            return gradients
        tied, compatible = cells.inside_operator.B[:, :, 6:], cells.inside_strains[:, :, 6:]
        change = tied[..., :size] - cells.expanded(compatible)
        if self.internal_dofs:
            K = self._internal_rows(cells)
            internal = solve_conditions([K[:, :, size:]], [K[:, :, :size]])
            change -= (tied[..., size:] - compatible[..., size:-1]) @ internal[:, None]
        gradients += change[:, :, :, None] * inside.frames[:, :, None, 2, :, None]
        return gradients

    def mass(self, batch: Batch, lumped: bool) -> np.ndarray:
        """The bubbles carry mass, so that weight and inertia load a cell just as a pressure does."""
        if lumped:
            return self.lumped_mass(batch)
        cells = self.cells(self.shape, batch)
        inertia = self.inertia(cells)
        moves, tilts, rotary = self.centre_of_mass(cells, cells.points, inertia)
        # Tying leaves only bending to resist the part beyond linear. With all its mass, that part would
        # give coarse curved cells false modes of low frequency.
        moves = cells.faded(moves, inertia[..., 0] if inertia.any() else cells.areas)
        return squares(moves, inertia[..., 0]) + squares(tilts, rotary)

    def lumped_mass(self, batch: Batch) -> np.ndarray:
        return super().mass(batch, True)

    def inertia(self, cells: CurvedCells) -> np.ndarray:
        """(cells, points, 3): the mass at each point of the rule, and its first and second moments."""
        batch, (points, weights) = cells.batch, self.rule
        areas = weights * self.shape.jacobians(batch.xyz, points)  # as for loads
        return areas[:, :, None] * self.section_at(batch, points, batch.section.inertia)

    def centre_of_mass(
        self, cells: CurvedCells, points: np.ndarray, inertia: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its displacement and tilt (cells, points, 3, dofs), and the rotary inertia about it."""
        mass, first, second = np.moveaxis(inertia, 2, 0)
        arm = np.divide(first, mass, out=np.zeros_like(mass), where=mass > 0)
        tilts = cells.expanded(cells.tilts(points))
        moves = cells.expanded(cells.displacements(points, slice(1))[:, :, 0]) + arm[..., None, None] * tilts
        return moves, tilts, np.maximum(second - arm * first, 0)


def _unresisted_slopes(cells: CurvedCells, gradients: np.ndarray) -> np.ndarray:
    """The part of `gradients` to leave out of the geometric stiffness.

    A wave is resisted by membrane forces as far as the shell curves across it. Tying misses that for waves as
    short as a cell. So along a direction in which that matters, a cell keeps only its mean slope.
    """
    shares, frames = cells.areas / cells.areas.sum(axis=1, keepdims=True), cells.centre_frames
    axes = frames[:, :2].mT
    arms = cells.shape.values(cells.points) @ cells.batch.xyz @ axes
    arms -= shares[:, None] @ arms
    weighted = (shares[..., None] * arms).mT
    spread = weighted @ arms
    curvature = inverse_2x2(spread) @ weighted @ cells.inside.frames[:, :, 2] @ axes
    transverse = curvature[:, ::-1, ::-1].mT * [[1, -1], [-1, 1]]
    coarseness = 12 * spread @ transverse / (_COARSE * cells.batch.mean_thickness[:, None, None])
    squared, directions = np.linalg.eigh(coarseness @ coarseness.mT)
    lost = directions @ ((1 - 1 / np.sqrt(1 + squared**2))[..., None] * directions.mT)
    to_centre = (cells.inside.frames[:, :, :2] @ axes[:, None]).mT
    slopes = to_centre @ np.einsum("cpaij,ci->cpaj", gradients, frames[:, 2])
    slopes -= np.einsum("cp,cpaj->caj", shares, slopes)[:, None]
    return (inverse_2x2(to_centre) @ lost[:, None] @ slopes)[:, :, :, None] * frames[
        :, None, None, 2, :, None
    ]


def squares(vectors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(cells, dofs, dofs): the weighted sum of the squares of (cells, points, 3, dofs)."""
    rows = (np.sqrt(weights)[..., None, None] * vectors).reshape(len(vectors), -1, vectors.shape[3])
    return np.swapaxes(rows, 1, 2) @ rows
