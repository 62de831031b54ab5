"""From the elements' samples to resultants at the vertices."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from pyshell.mesh.arrays import dot, read_only
from pyshell.parallel import each
from pyshell.recovery.inelastic import InelasticFields
from pyshell.recovery.samples import Sampled, sample_cells
from pyshell.recovery.section_map import SectionMap, section_map_of
from pyshell.recovery.spr import Observations, Room, fit_resultants
from pyshell.recovery.surface import EvaluationPoints, Surface
from pyshell.recovery.tensors import turn, turned
from pyshell.solutions.linear import State
from pyshell_elements import SHAPES

VERTICES_PER_TASK = 8192


class Recovery:
    """One state's values, in the default frames. Each is worked out when first needed."""

    def __init__(self, state: State) -> None:
        self.state = state

    @cached_property
    def motion(self) -> np.ndarray:
        """(nodes, 6)"""
        return read_only(np.array(self.state.structure.physical(self.state.dof_values)))

    @cached_property
    def section_map(self) -> SectionMap:
        return section_map_of(self.state.structure)

    @cached_property
    def inelastic(self) -> InelasticFields:
        return InelasticFields(self.state, self.section_map)

    @cached_property
    def total(self) -> "Recovery":
        """Of a yielded state: an elastic one with the same strains."""
        return Recovery(replace(self.state, inelastic=None))

    @cached_property
    def temperature(self) -> np.ndarray:
        return self.section_map.temperature(self.state.structure, self.state.factors)

    @cached_property
    def samples(self) -> list[Sampled]:
        return sample_cells(self.state, self.section_map)

    @cached_property
    def fits(self) -> np.ndarray:
        """(vertices of `section_map.surface`, 3, 8): the resultants, and their slopes along x and y."""
        fits, rows = recover(self.section_map.surface, self.samples), self.section_map.shear_from_moments
        balanced = fits[:, 1, [3, 5]] + fits[:, 2, [5, 4]]
        along = self.section_map.triangle_strips  # there, equilibrium tells the lengthwise component
        fits[:, 0, 6:] += along * dot(along, balanced - fits[:, 0, 6:])[:, None]
        fits[rows, 0, 6:] = balanced[rows]
        fits[rows, 1:, 6:] = 0.0
        return fits

    @property
    def averaged(self) -> np.ndarray:
        return self.fits[:, 0]

    @cached_property
    def unaveraged(self) -> np.ndarray:
        """(cell nodes, 8): each cell's samples, extrapolated to its nodes."""
        surface = self.section_map.surface
        values = np.empty((len(surface.of_cell_nodes), 8))
        for group in self.samples:
            cell_nodes = surface.cell_nodes.of(group.shape.name, group.cells)
            middle = len(group.natural) // 2
            common = group.frames[:, middle : middle + 1]
            nodal = _extrapolation(group) @ turned(group.resultants, turn(group.frames, common))
            values[cell_nodes] = turned(
                nodal, turn(common, surface.frames[surface.of_cell_nodes[cell_nodes]])
            )
        return values

    def motion_at(self, eval_points: EvaluationPoints) -> np.ndarray:
        return eval_points.interpolate(self.motion[eval_points.surface.nodes])

    def on_shown_nodes(self, reaction: np.ndarray) -> np.ndarray:
        """(nodes, 3) reactions as the mesh's own cells would have them."""
        return reaction

    def resultants(self, eval_points: EvaluationPoints) -> np.ndarray:
        """(points, 8) on `section_map.surface` or on `section_map.exploded`."""
        surface = eval_points.surface
        if surface is not self.section_map.surface:
            return eval_points.transport(self.unaveraged[surface.first_cell_nodes])
        if surface.cell_nodes.order == 2 or eval_points.corners is None:
            return eval_points.transport(self.averaged)
        # Half of each corner's slope makes linear shape functions exact for a quadratic field.
        arms = eval_points.points[:, None] - surface.points[eval_points.corners]
        arms = np.einsum("pkij,pkj->pki", surface.frames[eval_points.corners, :2], arms)
        fits = self.fits[eval_points.corners]
        return eval_points.blend(fits[:, :, 0] + np.einsum("pki,pkic->pkc", arms / 2, fits[:, :, 1:]))


def recover(surface: Surface, samples: list[Sampled]) -> np.ndarray:
    """Superconvergent patch recovery, after Zienkiewicz and Zhu, one degree above that of the cells.

    A polynomial is fitted around each corner vertex, from more rings of cells where they lie on one side.
    The other vertices take the mean of the fits at their edge's, or cell's, corners.
    """
    known = _observations(surface, samples)
    if "triangle" not in surface.cells:
        return _fit(surface, known)
    cell_nodes = surface.cell_nodes
    edges, left, right = cell_nodes.shared_sides
    pairs = cell_nodes.cells[np.column_stack([left[:, 0], right[:, 0]])]
    alike = surface.joined[edges] & (cell_nodes.sizes[pairs] == 3).all(axis=1)
    fits = _fit(surface, _paired(known, pairs[alike]))
    # Across a strip one cell wide, only the difference between neighbours tells of in-plane bending.
    wide = surface.widened(~surface.on_border, 1)[surface.of_cell_nodes[left]].any(axis=1)
    if not wide[alike].all():
        fits[..., :3] = _fit(surface, _paired(known, pairs[alike & wide]))[..., :3]
    return fits


def _fit(surface: Surface, known: Observations) -> np.ndarray:
    centres, targets = _targets(surface)
    corners, first = np.unique(centres, return_index=True)
    order, graph = surface.cell_nodes.order, surface.graph
    rings = 3 - order + surface.on_border[corners]
    if "triangle6" in surface.cells:  # their samples scatter more than a quad's
        rings += np.isin(corners, surface.cells["triangle6"])
    plans = np.column_stack([corners, rings, first, np.append(first[1:], len(targets))])
    tasks = np.split(plans, range(VERTICES_PER_TASK, len(plans), VERTICES_PER_TASK))
    fits = np.empty((len(targets), 3, 8))

    def fit(task: np.ndarray) -> None:
        fit_resultants(graph, known, order + 1, task, targets, fits, Room.of(graph, 10, 8))

    each(fit, tasks)
    if order == 1:
        return fits
    means = coo_array((1 / np.bincount(targets)[targets], (targets, np.arange(len(targets))))).tocsr()
    return (means @ fits.reshape(-1, 24)).reshape(-1, 3, 8)


def _targets(surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """Corner vertices, ascending, and the vertices at which their fits are used."""
    count = len(surface.nodes)
    if surface.cell_nodes.order == 1:
        return np.arange(count), np.arange(count)
    start, end, middle = surface.of_cell_nodes[surface.cell_nodes.sides].T
    keys = [start * count + start, start * count + middle, end * count + middle]
    if "quad9" in surface.cells:
        keys.append((surface.cells["quad9"][:, :4] * count + surface.cells["quad9"][:, 8:]).ravel())
    return np.divmod(np.unique(np.concatenate(keys)), count)


def _observations(surface: Surface, samples: list[Sampled]) -> Observations:
    columns = []
    for group in samples:
        xyz = surface.mesh.points[surface.mesh.cells[group.shape.name][group.cells]]
        spreads = np.zeros((*group.frames.shape[:2], 3))
        if group.covariance.any():
            jacobian = group.shape.tangents(xyz - xyz[:, :1], group.natural) @ group.frames[:, :, :2].mT
            spreads = (jacobian.mT @ group.covariance @ jacobian)[..., [0, 1, 0], [0, 1, 1]]
        cells = np.repeat(surface.cell_nodes.first_cell[group.shape.name] + group.cells, len(group.natural))
        arrays = group.shape.values(group.natural) @ xyz, group.frames, spreads, group.resultants
        columns.append([cells, *(array.reshape(-1, *array.shape[2:]) for array in arrays)])
    cells, *rest = map(np.concatenate, zip(*columns, strict=True))
    order = np.argsort(cells, kind="stable")
    return Observations(
        np.concatenate([[0], np.cumsum(np.bincount(cells))]), *(array[order] for array in rest)
    )


def _paired(known: Observations, pairs: np.ndarray) -> Observations:
    """Replace each linear triangle's value by the mean over the quadrilaterals it forms with its neighbours.

    The errors of neighbours are nearly opposite, and a one-sided fit would magnify that pattern.
    """
    own, other = known.start[np.concatenate([pairs, pairs[:, ::-1]])].T
    counts = np.bincount(own, minlength=len(known.points))
    shares = coo_array((0.5 / counts[own], (own, np.arange(len(own)))), shape=(len(counts), len(own))).tocsr()
    phase, offsets = turn(known.frames[other], known.frames[own]), known.points[other] - known.points[own]
    shifts = shares @ offsets

    def squares(vectors: np.ndarray, frames: np.ndarray) -> np.ndarray:
        local = np.einsum("pij,pj->pi", frames[:, :2], vectors)
        return local[:, [0, 1, 0]] * local[:, [0, 1, 1]]

    spreads = turned(known.spreads[other], phase) + squares(offsets, known.frames[own]) - known.spreads[own]
    return known._replace(
        points=known.points + shifts,
        spreads=known.spreads + shares @ spreads - squares(shifts, known.frames),
        values=known.values + shares @ (turned(known.values[other], phase) - known.values[own]),
    )


def _extrapolation(group: Sampled) -> np.ndarray:
    """(nodes, samples): the fullest polynomial in natural coordinates that the samples determine."""
    powers, centre = SHAPES["quad9"].powers, group.natural.mean(axis=0)
    at_samples, at_nodes = (
        ((points - centre)[:, None] ** powers).prod(axis=2) for points in (group.natural, group.shape.nodes)
    )
    sizes = (9, 8, 6, 4) if group.shape.corners == 4 else (6,)
    terms = next((size for size in sizes if np.linalg.matrix_rank(at_samples[:, :size]) == size), 3)
    return at_nodes[:, :terms] @ np.linalg.pinv(at_samples[:, :terms], rcond=1e-10)
