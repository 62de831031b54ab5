"""A model resolved into elements: which cells, which dofs, and what the dofs mean."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pyshell.assembly.attachments import attached_block
from pyshell.assembly.blocks import BeamBlock, ElementBlock, ShellBlock
from pyshell.assembly.edge_rotations import LoofEdges
from pyshell.assembly.supports import NodalSupports, held_drilling, held_edges, merge_supports
from pyshell.assembly.temperatures import temperature_fields
from pyshell.errors import PyshellError, format_point
from pyshell.mesh.arrays import joined, mask_of
from pyshell.mesh.edges import line_keys
from pyshell.model.cases import Factors
from pyshell.model.data import Foundation, ModelData, PointMass, Prestress, Spring, SurfaceMass, Temperature
from pyshell.model.inputs import describe_node
from pyshell.model.regions import find_element
from pyshell_elements import SHAPES
from pyshell_elements.rotations import arm_matrices
from pyshell_elements.superseded import REVISION, SUPERSEDED


class Structure:
    """Full vectors have six dofs for every node of the mesh; `active` says which the elements use."""

    # For the report of a result: the calls that built the model, and its records on the user's own cells.
    script: tuple[str, ...] = ()
    given: ModelData | None = None

    def __init__(self, data: ModelData, *, revision: int = REVISION) -> None:
        """revision: of the elements. An earlier one serves only to read a stored result."""
        self.data, self.mesh, self.revision = data, data.mesh, revision
        self.size = 6 * len(self.mesh.points)
        self.supports: NodalSupports = merge_supports(data)
        self.shells = [block for kind in self.mesh.topology.shell_types for block in self._shell_blocks(kind)]
        self.beams = [
            BeamBlock(element=beams.element, nodes=beams.nodes, beams=beams) for beams in data.beams
        ]
        self.blocks: list[ElementBlock] = [*self.shells, *self.beams]  # those with a section
        if not self.blocks:
            raise PyshellError("The model has no shell cells and no beams.")

        bits = np.zeros((len(self.mesh.points), 1), np.uint8)  # one for each dof
        for block in self.blocks:
            for local, nodes in enumerate(block.nodes.T):
                own = block.element.carried_dofs[block.element.carried_dofs // 6 == local] % 6
                bits[nodes, 0] |= np.uint8((1 << own).sum())
        self.active = np.unpackbits(bits, axis=1, count=6, bitorder="little").view(bool)
        has_edge_rotations = any(block.element.edge_rotations for block in self.shells)
        self.loof = LoofEdges(self.mesh) if has_edge_rotations else None
        if self.loof and not all(beams.is_rod for beams in data.beams):
            raise PyshellError(
                f"Beams cannot be coupled to {data.family} elements, which have no rotations at their nodes."
                ' Use element="shell".'
            )
        attached = [(item, attached_block(data, item)) for item in data.attachments]
        self.springs = [block for item, block in attached if isinstance(item, Spring | Foundation)]
        self.masses = [block for item, block in attached if isinstance(item, PointMass | SurfaceMass)]
        self.all_blocks = [*self.blocks, *self.springs, *self.masses]
        if self.loof:
            used = joined([block.used_dofs for _, block in attached])
            self.loof.refuse_nodal_rotations(used, "A spring or mass", "Use translations only")
        if any(block.section.offset for block in self.shells):
            self.require("offset", [block for block in self.shells if block.section.offset])

    def require(self, ability: str, blocks: list | None = None) -> None:
        for block in self.blocks if blocks is None else blocks:
            if ability not in block.element.supports:
                raise PyshellError(f"{block.element.name} elements do not support this: {ability}.")

    def _shell_blocks(self, cell_type: str) -> list[ShellBlock]:
        mesh, element = self.mesh, find_element(self.data.family, cell_type)
        if self.revision < REVISION:
            element = SUPERSEDED.get(element.name, element)
        connectivity = mesh.cells[cell_type][:, : element.node_count]
        sections: dict[int, int] = {}
        owner = np.full(len(connectivity), -1)
        thickness, direction = np.empty(connectivity.shape), np.empty((len(connectivity), 3))
        regions = [region for region in self.data.sections if region.cell_type == cell_type]
        for index, region in enumerate(regions):
            owner[region.cells] = sections.setdefault(id(region.section), index)
            thickness[region.cells] = region.thickness[:, : element.node_count]
            direction[region.cells] = region.direction
        if (bare := np.flatnonzero(owner < 0)).size:
            place = format_point(mesh.points[connectivity[bare[0]]].mean(axis=0))
            raise PyshellError(f"{len(bare)} {cell_type} cells have no section; the first is at {place}.")

        held, edge_supports = held_edges(mesh, self.supports, cell_type)
        smooth = np.ones((len(connectivity), element.shape.corners), bool)
        if element.edge_shares:
            normals, normal_groups = mesh.topology.normals[cell_type], mesh.topology.normal_groups[cell_type]
            given = (
                mesh.points[connectivity],
                normals,
                thickness,
                normal_groups,
                self._shared_edges(cell_type) & ~held,
            )
            smooth = (
                element.edge_shares(*given, held) if element.sees_held_edges else element.edge_shares(*given)
            )
        spin_held = held_drilling(mesh, self.supports, cell_type)
        beside_ribs = mask_of(np.nonzero(self._on_ribs[connectivity])[0], len(connectivity))
        order = np.argsort(owner, kind="stable")
        return [
            ShellBlock(
                element=element,
                nodes=connectivity.take(cells, axis=0),
                mesh=mesh,
                cell_type=cell_type,
                cells=cells,
                section=regions[owner[cells[0]]].section,
                thickness=thickness.take(cells, axis=0),
                direction=direction.take(cells, axis=0),
                edge_shares=smooth.take(cells, axis=0),
                beside_ribs=beside_ribs[cells],
                spin_held=spin_held[cells],
                edge_supports=edge_supports[cells],
            )
            for cells in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1)
        ]

    @cached_property
    def _on_ribs(self) -> np.ndarray:
        """(nodes,): on a beam that follows a shell edge, with its shear centre off that edge."""
        count = len(self.mesh.points)
        marked = np.zeros(count, dtype=bool)
        eccentric = [beams.nodes for beams in self.data.beams if beams.is_eccentric]
        edges = line_keys(self.mesh.topology.edges.nodes, count) if eccentric else np.empty(0)
        for nodes in eccentric:
            marked[nodes[np.isin(line_keys(nodes, count), edges)]] = True
        return marked

    def _shared_edges(self, cell_type: str) -> np.ndarray:
        """Smooth edges between like cells, that no beam follows."""
        mesh, topology = self.mesh, self.mesh.topology
        own = topology.edges.of_cells[cell_type]
        plain = topology.edges.smooth[own] & (np.bincount(own.ravel())[own] == 2)
        ends = mesh.cells[cell_type][:, SHAPES[cell_type].edges[:, :2]]
        plain &= ~self._on_ribs[ends].any(axis=2)
        for beams in self.data.beams:
            plain &= ~np.isin(line_keys(ends, len(mesh.points)), line_keys(beams.nodes, len(mesh.points)))
        return plain

    @cached_property
    def centre_cells(self) -> np.ndarray:
        """(cells, 9): the quad9 cells whose element has no dofs at the centre node."""
        tied = [
            block.cells for block in self.shells if block.cell_type == "quad9" and block.nodes.shape[1] == 8
        ]
        cells = self.mesh.cells["quad9"][np.concatenate(tied)] if tied else np.empty((0, 9), dtype=np.int64)
        if (used := self.active[cells[:, 8]].any(axis=1)).any():
            raise PyshellError(
                f"A beam ends at the centre of a quad9 cell: {describe_node(self.mesh, cells[used, 8][0])}."
            )
        return cells

    @cached_property
    def centre_ties(self) -> sparse.csr_array | None:
        """Fills in the dofs of those centre nodes from the eight around them, and keeps all others."""
        cells = self.centre_cells
        if not len(cells):
            return None
        dof_values = np.arange(3 if self.loof else 6)
        rows, columns = np.broadcast_arrays(
            6 * cells[:, 8:, None] + dof_values, 6 * cells[:, :8, None] + dof_values
        )
        weights = np.broadcast_to(_CENTRE_WEIGHTS[:, None], rows.shape)
        kept = np.ones(self.size)
        kept[rows] = 0.0
        ties = sparse.coo_array((weights.ravel(), (rows.ravel(), columns.ravel())), shape=(self.size,) * 2)
        return sparse.csr_array(ties + sparse.diags_array(kept))

    @cached_property
    def points(self) -> np.ndarray:
        """The nodes where the elements see them."""
        points = self.mesh.points.copy()
        points[self.centre_cells[:, 8]] = _CENTRE_WEIGHTS @ points[self.centre_cells[:, :8]]
        return points

    def heated(self, factors: Factors) -> list[ElementBlock]:
        """`blocks`, with the temperature and the prestress of these load cases."""
        if not any(
            isinstance(load, Temperature | Prestress) and factors.get(load.case) for load in self.data.loads
        ):
            return self.blocks
        fields = temperature_fields(self.data, self.blocks, factors)
        blocks = [
            replace(block, temperature=field) if field.any() else block
            for block, field in zip(self.blocks, fields, strict=True)
        ]
        self.require("temperature", [block for block in blocks if block.temperature is not None])
        return blocks

    def rigid_motions(self, centre: np.ndarray, dofs: np.ndarray | None = None) -> np.ndarray:
        """(size, 6): unit translations along x, y, z, and unit rotations about axes through `centre`.

        dofs: to have these rows only.
        """
        if dofs is not None and not self.loof and 6 * dofs.size < self.size:
            arms = arm_matrices(self.points[dofs.ravel() // 6] - centre)
            return arms[np.arange(dofs.size), dofs.ravel() % 6].reshape(*dofs.shape, 6)
        motions = arm_matrices(self.points - centre)
        if self.loof:
            motions[self.loof.nodes, 3:] = 0.0
            motions[self.loof.middles, 3:5, 3:] = self.loof.tangents
        return motions.reshape(-1, 6)[slice(None) if dofs is None else dofs]

    def physical(self, dof_values: np.ndarray) -> np.ndarray:
        """(nodes, 6): translations and global rotations, also where the dofs hold edge rotations."""
        if not self.loof:
            return dof_values
        totals, counts = np.zeros((len(dof_values), 3)), np.zeros(len(dof_values))
        for block in self.shells:
            np.add.at(
                totals,
                block.nodes,
                block.collect(block.element.nodal_rotations, dof_values.ravel()[block.dofs]),
            )
            np.add.at(counts, block.nodes, 1)
        nodal = dof_values.copy()
        nodal[counts > 0, 3:] = totals[counts > 0] / counts[counts > 0, None]
        nodal[self.centre_cells[:, 8], 3:] = _CENTRE_WEIGHTS @ nodal[self.centre_cells[:, :8], 3:]
        return nodal

    def physical_forces(self, dof_values: np.ndarray) -> np.ndarray:
        """(nodes, 6): forces and global moments, also where the dofs hold moments about an edge."""
        nodal = dof_values.reshape(-1, 6).copy()
        if self.loof:
            about_edge = nodal[self.loof.middles, 3:5]
            nodal[self.loof.middles, 3:] = np.einsum("ep,epi->ei", about_edge, self.loof.tangents)
        return nodal


_CENTRE_WEIGHTS = SHAPES["quad8"].values(np.zeros(2))
