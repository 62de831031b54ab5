"""What all results of one structure share: its sections, its curvature and where results may jump."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from pyshell.assembly.blocks import ShellBlock
from pyshell.assembly.structure import Structure
from pyshell.axes import NEARLY_NORMAL
from pyshell.mesh import Mesh
from pyshell.mesh.arrays import dot, joined, length, mask_of, unit
from pyshell.model.data import LineLoad, Support, Temperature
from pyshell.model.regions import cell_directions
from pyshell.recovery.curvature import ShapeCurvature
from pyshell.recovery.surface import CellNodes, Surface
from pyshell.reuse import reused_on_mesh
from pyshell.sections.elastic import Section
from pyshell_elements import SHAPES

FIBRE_JUMP = np.cos(np.radians(20.0))  # neighbours whose section axes differ by more are unlike

_MAPS: "WeakKeyDictionary[Structure, SectionMap]" = WeakKeyDictionary()


def section_map_of(structure: Structure) -> "SectionMap":
    if structure not in _MAPS:
        _MAPS[structure] = SectionMap(structure)
    return _MAPS[structure]


@reused_on_mesh
def _cell_nodes(mesh: Mesh) -> CellNodes:
    return CellNodes(mesh)


@reused_on_mesh
def _surface(mesh: Mesh, broken: np.ndarray) -> Surface:
    return Surface(_cell_nodes(mesh), broken)


def _held_lines(cell_nodes: CellNodes, nodes: np.ndarray) -> np.ndarray:
    edges = cell_nodes.mesh.topology.edges
    held = mask_of(nodes, len(cell_nodes.mesh.points))
    mask = held[edges.nodes].all(axis=1)
    if mask.any():
        covered = np.logical_and.reduceat(held[cell_nodes.nodes], cell_nodes.start[:-1])
        in_area = np.bincount(cell_nodes.side_edges, covered[cell_nodes.side_cells]) > 0
        mask &= (edges.uses == 1) | ~in_area
    return mask


@reused_on_mesh
def _all_held_lines(mesh: Mesh, *selections: np.ndarray) -> np.ndarray:
    masks = [_held_lines(_cell_nodes(mesh), nodes) for nodes in selections if len(nodes) > 1]
    return np.any([np.zeros(len(mesh.topology.edges.uses), bool), *masks], axis=0)


class SectionMap:
    """It keeps no reference to its structure, so that both are freed together."""

    def __init__(self, structure: Structure) -> None:
        self.data, self.cell_nodes = structure.data, _cell_nodes(structure.mesh)
        self.sections: list[Section] = list(dict.fromkeys(block.section for block in structure.shells))
        number_of = {section: number for number, section in enumerate(self.sections)}
        self.section_of_cell = np.empty(len(self.cell_nodes.sizes), np.int64)
        self.thickness = np.empty(len(self.cell_nodes.nodes))  # per cell node
        self._poor_shear = np.empty(len(self.cell_nodes.sizes), bool)  # per cell
        for block in structure.shells:
            cells = self.cell_nodes.first_cell[block.cell_type] + block.cells
            self.section_of_cell[cells] = number_of[block.section]
            self._poor_shear[cells] = block.element.shear_from_moments or block.element.shape.corners == 3
        self.directions = np.empty((len(self.cell_nodes.sizes), 3))  # of each cell's section
        for region in self.data.sections:
            self.directions[self.cell_nodes.first_cell[region.cell_type] + region.cells] = region.direction
            self.thickness[self.cell_nodes.of(region.cell_type, region.cells)] = region.thickness
        self.surface = _surface(structure.mesh, self._section_jumps(structure) | self.force_lines())

    @cached_property
    def exploded(self) -> Surface:
        """The surface on which no two cells share a vertex."""
        return Surface(self.cell_nodes, np.ones_like(self.surface.joined))

    @cached_property
    def curvature(self) -> np.ndarray:
        """(cell nodes, 3) in the default frames."""
        shape = ShapeCurvature(self.data.mesh, self.cell_nodes)
        return shape.components[shape.surface.of_cell_nodes]

    @cached_property
    def other_directions(self) -> np.ndarray:
        """A mask of the cells solved with other axes than their section's vector gives on this mesh.

        So it is in results of version 1, and where an imperfection has moved the nodes.
        """
        differs = np.zeros(len(self.directions), bool)
        for region in self.data.sections:
            kind, axes = region.cell_type, region.section.axes
            cells = self.cell_nodes.first_cell[kind] + region.cells
            differs[cells] = False
            if region.section._is_directed and (
                axes is None or isinstance(axes, str) or np.shape(axes) == (3,)
            ):
                fresh = cell_directions(self.data.mesh, kind, region.cells, axes)
                differs[cells] = length(np.cross(fresh, region.direction)) > NEARLY_NORMAL
        return differs

    @cached_property
    def soft_edges(self) -> np.ndarray:
        """A mask of the boundary edges where the twisting moment, unheld, turns into edge shear."""
        edges = self.data.mesh.topology.edges
        return (edges.uses == 1) & ~self.beam_edges & ~self._rotation_held[edges.nodes[:, :2]].all(axis=1)

    @cached_property
    def shear_from_moments(self) -> np.ndarray:
        """A mask of the vertices where equilibrium, v = div m, tells the shear better than the cells do.

        The cells' shear scatters in triangles and in irregular patches of linear quads, and beside a soft
        edge it holds the edge shear, smeared over whatever width the cells have. Equilibrium cannot help in
        a strip one cell wide, or where supports all over the surface take moments.
        """
        surface, cell_nodes = self.surface, self.cell_nodes
        poor = mask_of(
            surface.of_cell_nodes[cell_nodes.sides[self.soft_edges[cell_nodes.side_edges]]],
            len(surface.nodes),
        )
        if cell_nodes.order == 1:
            around = np.bincount(surface.of_cell_nodes)
            poor |= np.where(surface.on_border, around > 2, around != 4)
        poor = surface.widened(poor, 3 - cell_nodes.order)
        poor[surface.of_cell_nodes[self._poor_shear[cell_nodes.cells]]] = True
        return poor & surface.widened(~surface.on_border & ~self._rotation_held[surface.nodes], 2)

    @cached_property
    def triangle_strips(self) -> np.ndarray:
        """(vertices, 2), local: the direction of strips that are one linear triangle wide; elsewhere zero."""
        surface, cell_nodes = self.surface, self.cell_nodes
        if "triangle" not in cell_nodes.types:
            return np.zeros((len(surface.nodes), 2))
        border = ~surface.joined[cell_nodes.side_edges]
        narrow = ~surface.widened(~surface.on_border, 2)
        lengthwise = (
            border
            & ((np.bincount(cell_nodes.side_cells, border) == 1) & (cell_nodes.sizes == 3))[
                cell_nodes.side_cells
            ]
        )
        start, end = surface.of_cell_nodes[cell_nodes.sides[lengthwise, :2].T]
        vectors = np.zeros_like(surface.points)
        vectors[start] = vectors[end] = surface.points[end] - surface.points[start]
        start, end = surface.of_cell_nodes[
            cell_nodes.sides[cell_nodes.sizes[cell_nodes.side_cells] == 3, :2].T
        ]
        tips = ~vectors[end].any(axis=1)
        vectors[end[tips]] = vectors[start[tips]]
        return unit(np.einsum("pij,pj->pi", surface.frames[:, :2], vectors)) * narrow[:, None]

    def temperature(self, structure: Structure, factors: dict[str, float]) -> np.ndarray:
        """(cell nodes, 2): the mean and the gradient."""
        values = np.zeros((len(self.cell_nodes.nodes), 2))
        if any(isinstance(load, Temperature) and factors.get(load.case) for load in self.data.loads):
            for block in structure.heated(factors):
                if isinstance(block, ShellBlock) and block.temperature is not None:
                    to_all_nodes = block.element.shape.values(SHAPES[block.cell_type].nodes)
                    values[self.cell_nodes.of(block.cell_type, block.cells)] = (
                        to_all_nodes @ block.temperature
                    )
        return values

    def supported_edges(self, support: Support) -> np.ndarray:
        """A mask of the edges that a support holds as a line, rather than as part of an area."""
        return _held_lines(self.cell_nodes, support.nodes)

    def _section_jumps(self, structure: Structure) -> np.ndarray:
        """A mask of the edges across which the section, its thickness or axes, or a temperature differs."""
        edges, left, right = self.cell_nodes.shared_sides
        one, other = self.cell_nodes.cells[left[:, 0]], self.cell_nodes.cells[right[:, 0]]
        unlike = self.section_of_cell[one] != self.section_of_cell[other]
        cases = {load.case for load in self.data.loads if isinstance(load, Temperature)}
        temperatures = [column for case in cases for column in self.temperature(structure, {case: 1.0}).T]
        for values in [self.thickness, *temperatures]:
            unlike |= (np.abs(values[left] - values[right]) > 1e-9 * np.abs(values).max()).any(axis=1)
        directed = np.array([section._is_directed for section in self.sections])
        if directed.any():
            normals = self.cell_nodes.flat(self.data.mesh.topology.normals)[left[:, 0]]
            a, b = (unit(np.cross(normals, self.directions[cells])) for cells in (one, other))
            unlike |= directed[self.section_of_cell[one]] & (np.abs(dot(a, b)) < FIBRE_JUMP)
        return mask_of(edges[unlike], len(self.data.mesh.topology.edges.uses))

    def force_lines(self, factors: dict[str, float] | None = None) -> np.ndarray:
        """A mask of the edges under beams, line supports and line loads (of any case, by default)."""
        loads = [load for load in self.data.loads if factors is None or factors.get(load.case)]
        mask = self.beam_edges | self._edges_under(
            [load.lines for load in loads if isinstance(load, LineLoad)]
        )
        return mask | _all_held_lines(self.data.mesh, *(support.nodes for support in self.data.supports))

    def _edges_under(self, lines: list[np.ndarray]) -> np.ndarray:
        if not lines:
            return np.zeros(len(self.data.mesh.topology.edges.uses), bool)
        return self.cell_nodes.edges_of(joined([ends[:, :2] for ends in lines]).reshape(-1, 2))

    @cached_property
    def beam_edges(self) -> np.ndarray:
        return self._edges_under([beams.nodes for beams in self.data.beams])

    @cached_property
    def _rotation_held(self) -> np.ndarray:
        held = [support.nodes for support in self.data.supports if max(support.dofs) > 2]
        return mask_of(joined(held), len(self.data.mesh.points))
