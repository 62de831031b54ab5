"""The out-of-balance forces of a displaced structure, and their derivatives."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyshell.assembly.blocks import ElementBlock, LocalMatrices, batch_slices
from pyshell.assembly.configuration import Configuration, lever_moments
from pyshell.assembly.pattern import Pattern, pattern_of
from pyshell.constraints.constraints import Constraints
from pyshell.constraints.links import check_finite_rotations, link_connectivities
from pyshell.equations.loading import Loading, superposed
from pyshell.equations.system import System
from pyshell.errors import PyshellError
from pyshell.mesh import Mesh
from pyshell.mesh.arrays import dot, length
from pyshell.mesh.edges import line_keys
from pyshell.mpi import Ranks
from pyshell.parallel import each, in_turns
from pyshell.sections.inelastic import inelastic_law
from pyshell.solutions.path import ReferenceRotation
from pyshell.solvers.matrix import SymmetricMatrix
from pyshell_elements.corotation import Corotated, Deformed, Unturned
from pyshell_elements.inelastic_cells import cells_of
from pyshell_elements.response import Answer, ElasticCells, History, times
from pyshell_elements.rod import Chords, RodCells, RodElement
from pyshell_elements.rotations import cross_matrices, tangent_operator_gradients

Histories = tuple[History | None, ...] | None  # of the chunks; None while all are elastic
Named = dict[str, np.ndarray]


class Chunk(NamedTuple):
    block: int
    rows: np.ndarray  # ascending
    nodes: np.ndarray
    dofs: np.ndarray
    frames: Corotated | None  # None for small displacements
    cells: ElasticCells


def _chunks(
    index: int, block: ElementBlock, own: np.ndarray, mesh: Mesh, law: Any, large: bool
) -> list[Chunk]:
    on_facets, count = np.zeros(len(block.nodes), dtype=bool), len(mesh.points)
    if block.nodes.shape[1] == 2 and mesh.topology.edges.nodes.shape[1] == 2:
        on_facets = np.isin(line_keys(block.nodes, count), line_keys(mesh.topology.edges.nodes, count))

    element = block.element

    def chunk(rows: np.ndarray) -> Chunk:
        batch = block.batch(rows)
        if isinstance(element, RodElement):
            chords: Any = Chords.of(element, batch) if large else None
            return Chunk(
                index, rows, block.nodes[rows], block.dofs[rows], chords, RodCells(element, batch, law)
            )
        frames = Corotated.of(element, batch, on_facets[rows]) if large else None
        try:
            cells = cells_of(element)(element, batch, law) if law else ElasticCells(element.stiffness(batch))
        except NotImplementedError as error:
            raise PyshellError(f"plastic=True is not available: {error}.") from None
        return Chunk(index, rows, block.nodes[rows], block.dofs[rows], frames, cells)

    return each(chunk, [own[rows] for rows in batch_slices(len(own), len(element.dofs))])


class MovingStructure:
    """All that does not depend on the loads or on the position. Under MPI, `chunks` are this rank's."""

    def __init__(self, system: System, *, plastic: bool = False, large: bool = True) -> None:
        structure = system.structure
        self.system, self.structure = system, structure
        self.plastic, self.large = plastic, large
        sections = [block.section for block in structure.shells] + [b.beams.section for b in structure.beams]
        self.laws: list[Any] = [inelastic_law(section) if plastic else None for section in sections]
        if plastic and any(beams.taper for beams in structure.data.beams):
            raise PyshellError("plastic=True cannot yield a tapered beam. Give each element one section.")
        if large:
            check_finite_rotations(structure)
        own = system._own_nodes
        self.ranks, self.chunks = Ranks(own is not None), list[Chunk]()
        with self.ranks.together():
            for index, block in enumerate(structure.blocks):
                rows = np.arange(len(block.nodes)) if own is None else np.flatnonzero(own[block.nodes[:, 0]])
                self.chunks += _chunks(index, block, rows, structure.mesh, self.laws[index], large)
            if not self.chunks:
                raise PyshellError("The model has too few cells for so many MPI ranks.")
        self.single_nodes = np.arange(len(structure.points))[:, None]
        # Unlike the mesh's size, it does not depend on the axes.
        self.diameter = 2 * float(length(structure.points - structure.points.mean(axis=0)).max())

    @cached_property
    def pattern(self) -> Pattern:
        cells = [block.nodes for block in self.structure.all_blocks] + link_connectivities(self.structure)
        return pattern_of(len(self.single_nodes), [*cells, self.single_nodes], self.system._own_nodes)

    def by_block(
        self, cells: Sequence[np.ndarray], values: Sequence[Named]
    ) -> Iterator[tuple[np.ndarray, Named]]:
        """Join what each chunk of each rank has for some of its cells. The cells come out ascending."""
        own = list(zip((chunk.block for chunk in self.chunks), cells, values, strict=True))
        found = [part for parts in self.ranks.each(own) for part in parts]
        for index in range(len(self.structure.blocks)):
            _, rows, named = zip(*(part for part in found if part[0] == index), strict=True)
            order = np.argsort(np.concatenate(rows)) if self.ranks.shared else slice(None)
            joined = {name: np.concatenate([part[name] for part in named])[order] for name in named[0]}
            yield np.concatenate(rows)[order], joined


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A structure under `held` loads plus a load factor times `varied` ones."""

    moving: MovingStructure
    held: Loading
    varied: Loading

    def at(
        self,
        dof_values: np.ndarray,
        load_factor: float,
        reference: ReferenceRotation | None = None,
        old: Histories = None,
        previous: "Response | None" = None,
    ) -> "Response":
        return Response(self, Configuration(dof_values.reshape(-1, 6), reference), load_factor, old, previous)


@dataclass(frozen=True, eq=False)
class Tangent:
    """The derivatives of the residual: by the dofs, `symmetric` plus a skew part, and by the load factor."""

    symmetric: SymmetricMatrix
    skew_terms: list[LocalMatrices]
    by_load_factor: np.ndarray
    constraints: Constraints  # on a further motion
    ranks: Ranks  # each has its own skew terms, and the list is empty on all or on none

    def skew(self, motion: np.ndarray) -> np.ndarray:
        return self.ranks.summed(_product(self.skew_terms, motion))

    def __matmul__(self, motion: np.ndarray) -> np.ndarray:
        return self.symmetric @ motion + self.skew(motion)


class Response:
    """The forces in one position. `residual` is internal minus applied, and does work on the dofs.

    The cells start from their `old` histories, and `history` is the one to go on from. With a `previous`
    iterate, they are linearised about the deformation that is extrapolated from there. A straight step
    stretches a thin shell, and that error would spoil the tangent and yield the material. This is Newton's
    method for a mixed formulation, and the two deformations agree on convergence.
    """

    def __init__(
        self,
        equilibrium: Equilibrium,
        config: Configuration,
        load_factor: float,
        old: Histories,
        previous: "Response | None",
    ) -> None:
        self.equilibrium, self.moving = equilibrium, equilibrium.moving
        self.config, self.load_factor, self.old = config, load_factor, old
        # Where equilibrium is sought.
        self.position = config if self.moving.large else Configuration(0 * config.dof_values)
        translations, R = self.position.dof_values[:, :3], self.position.R
        if previous:
            change = times(previous.position.jacobian, config.dof_values - previous.config.dof_values).ravel()

        def respond(index: int) -> tuple[Deformed | Unturned, Answer, np.ndarray, np.ndarray]:
            chunk = self.moving.chunks[index]
            shape = (
                chunk.frames.deform(translations[chunk.nodes], R[chunk.nodes])
                if chunk.frames
                else Unturned(config.dof_values.ravel()[chunk.dofs])
            )
            near = (
                previous.shapes[index].extrapolated(change[chunk.dofs]) if previous else shape.displacements
            )
            histories = old[index] if old else None, previous.answers[index].history if previous else None
            answer = chunk.cells.update(near, *self.imposed(chunk), *histories)
            forces = answer.forces + times(answer.tangent, shape.displacements - near)
            return shape, answer, forces, shape.global_forces(forces)

        self.shapes, self.answers, self.local_forces, forces = zip(
            *each(respond, range(len(self.moving.chunks))), strict=True
        )
        histories = tuple(answer.history for answer in self.answers)
        self.history: Histories = histories if any(self.moving.ranks.each(any(histories))) else None
        self.usage = self.moving.ranks.greatest(answer.usage for answer in self.answers)
        self._held, self._varied = (
            load.at(translations, R) for load in (equilibrium.held, equilibrium.varied)
        )
        self.applied = self._held.forces + load_factor * self._varied.forces
        self._spring_forces, self._spring_terms = np.zeros(self.moving.structure.size), []
        for block in self.moving.structure.springs:
            held, tangents = block.respond(config.dof_values.ravel(), self.moving.large)
            np.add.at(self._spring_forces, block.dofs, held)
            self._spring_terms.append(LocalMatrices(block.nodes, block.element.dofs, tangents))
        self.residual = (
            _pulled_back(self.position.jacobian, self._gathered(forces) - self.applied) + self._spring_forces
        )

    @cached_property
    def constraints(self) -> Constraints:
        at_rest = self.moving.system.constraints
        return at_rest.moved(self.config) if self.moving.large else at_rest

    def with_springs(self, forces: np.ndarray, terms: list[LocalMatrices]) -> "Response":
        """With further forces on the dofs, and their stiffness."""
        other = copy.copy(self)
        other._spring_forces, other._spring_terms = self._spring_forces + forces, self._spring_terms + terms
        other.residual = self.residual + forces
        return other

    def force_scale(self) -> np.ndarray:
        """(nodes, 6): forces as large as those inside the cells, even if the loads and reactions vanish."""
        straining = [np.abs(answer.forces) for answer in self.answers]
        heating = [
            np.abs(times(answer.tangent, shape.displacements))
            for answer, shape in zip(self.answers, self.shapes, strict=True)
        ]
        # A rigid motion has no forces at all, and round-off is then in proportion to the motion.
        moving = [
            1e-6
            * np.diagonal(chunk.cells.stiffness, axis1=1, axis2=2)
            * np.abs(self.config.dof_values.ravel()[chunk.dofs])
            for chunk in self.moving.chunks
        ]
        return self._gathered([a + b + c for a, b, c in zip(straining, heating, moving, strict=True)])

    def largest_local_rotation(self) -> float:
        """Of a node, against the frame of one of its cells. A twist about a shell's normal does not count."""
        if not self.moving.large:
            return 0.0
        turns = ((c.local.reshape(len(c.local), -1, 6)[..., 3:], c.cells.axes) for c in self.shapes)
        squares = (abs(dot(turn, turn) - dot(turn, axes) ** 2).max() for turn, axes in turns)
        return float(np.sqrt(self.moving.ranks.greatest(squares)))

    def largest_strain(self) -> float:
        """Roughly: the change of a cell's size."""
        if not self.moving.large:
            return 0.0
        shifts = ((c.displacements.reshape(len(c.local), -1, 6)[..., :3], c.cells.xyz) for c in self.shapes)
        strains = (np.abs((u * xyz).sum((1, 2)) / (xyz**2).sum((1, 2))).max() for u, xyz in shifts)
        return self.moving.ranks.greatest(strains)

    def deformations(self) -> tuple[np.ndarray, ...] | None:
        """For each block, the cells' displacements in their own frames, if those turn."""
        if not self.moving.large:
            return None
        rows, own = [chunk.rows for chunk in self.moving.chunks], [{"": s.displacements} for s in self.shapes]
        return tuple(values[""] for _, values in self.moving.by_block(rows, own))

    def tangent(self) -> Tangent:
        moving, jacobian, T = self.moving, self.position.jacobian, self.position.T

        def linearise(index: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            shape, (forces, stiffness, rate, *_) = self.shapes[index], self.answers[index]
            return (
                shape.tangent(forces, stiffness, T[moving.chunks[index].nodes]),
                shape.global_forces(forces),
                shape.global_forces(rate) if np.ndim(rate) else 0 * forces,
            )

        matrix, forces, heatings, skew = moving.pattern.zeros(), [], [], []

        def keep(index: int, found: tuple[np.ndarray, np.ndarray, np.ndarray]) -> None:
            chunk, (terms, own, heating) = moving.chunks[index], found
            if (law := moving.laws[chunk.block]) and not law.symmetric and self.history:
                skew.append(LocalMatrices(chunk.nodes, np.arange(terms.shape[1]), (terms - terms.mT) / 2))
                terms = (terms + terms.mT) / 2
            moving.pattern.add(matrix, chunk.nodes, np.arange(terms.shape[1]), terms)
            forces.append(own)
            heatings.append(heating)

        in_turns(linearise, keep, range(len(moving.chunks)))
        for local in self._spring_terms:
            moving.pattern.add(matrix, *local)
        skew += self._add_turning(matrix, self._gathered(forces) - self.applied) if moving.large else []
        by_load_factor = _pulled_back(jacobian, self._gathered(heatings) - self._varied.forces)
        if moving.ranks.shared:
            skew = [_own(moving.pattern, terms) for terms in skew]
            if any(moving.ranks.each(bool(skew))) and not skew:
                skew = [LocalMatrices(moving.single_nodes[:0], np.arange(6), np.empty((0, 6, 6)))]
        return Tangent(matrix, skew, by_load_factor, self.constraints, moving.ranks)

    def _add_turning(self, matrix: SymmetricMatrix, unbalanced: np.ndarray) -> list[LocalMatrices]:
        """Add what links, nodes and loads owe to their turning, and give its skew part."""
        moving, jacobian, factor = self.moving, self.config.jacobian, self.load_factor
        in_links = self.constraints.geometric(_pulled_back(jacobian, unbalanced) + self._spring_forces)
        for local in in_links:
            moving.pattern.add(matrix, *local)
        moving.pattern.add(matrix, moving.single_nodes, np.arange(3, 6), self._nodal_stiffness(unbalanced))
        skew = self._moment_stiffness()
        for applied, scale in ((self._held, 1.0), (self._varied, factor)):
            for nodes, dofs, terms in (
                _through(pressure, jacobian, scale / 2) for pressure in applied.pressure
            ):
                moving.pattern.add(matrix, nodes, dofs, terms + terms.mT)
                skew.append(LocalMatrices(nodes, dofs, terms - terms.mT))
        return skew

    def imposed(self, chunk: Chunk) -> tuple[np.ndarray | float, np.ndarray | float]:
        """What the temperature imposes on some cells, and its derivative by the load factor."""
        held, varied = (
            0.0 if (values := load.imposed[chunk.block]) is None else values[chunk.rows]
            for load in (self.equilibrium.held, self.equilibrium.varied)
        )
        return superposed(held, self.load_factor * varied), varied

    def _gathered(self, forces: "list[np.ndarray] | tuple[np.ndarray, ...]") -> np.ndarray:
        total = np.zeros(self.moving.structure.size)
        for chunk, values in zip(self.moving.chunks, forces, strict=True):
            np.add.at(total, chunk.dofs.ravel(), values.ravel())
        return self.moving.ranks.summed(total).reshape(-1, 6)

    def _nodal_stiffness(self, unbalanced: np.ndarray) -> np.ndarray:
        """(nodes, 3, 3): from the curvature of the rotation vector, and from hanging weight."""
        levers = self._held.levers + self.load_factor * self._varied.levers
        terms = tangent_operator_gradients(self.config.vectors, unbalanced[:, 3:] + lever_moments(levers))
        return (terms + terms.mT) / 2 - (self.config.lever_hessians(levers) if levers.any() else 0.0)

    def _moment_stiffness(self) -> list[LocalMatrices]:
        """A moment about a fixed axis has no potential, and so a skew stiffness."""
        moments = (
            self.equilibrium.held.fixed_moments + self.load_factor * self.equilibrium.varied.fixed_moments
        )
        nodes = np.flatnonzero(moments.any(axis=1))
        T = self.config.T[nodes]
        terms = LocalMatrices(nodes[:, None], np.arange(3, 6), T.mT @ cross_matrices(moments[nodes] / -2) @ T)
        return [terms] if len(nodes) else []


def _own(pattern: Pattern, terms: LocalMatrices) -> LocalMatrices:
    rows = pattern.own_cells(terms.nodes)
    return LocalMatrices(terms.nodes[rows], terms.local_dofs, terms.matrices[rows])


def _pulled_back(jacobian: np.ndarray, forces: np.ndarray) -> np.ndarray:
    return np.einsum("nij,ni->nj", jacobian, forces).ravel()


def _transformed(matrices: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
    """W'KW, for W with the (cells, nodes, 6, 6) `jacobian` on its diagonal."""
    for _ in range(2):
        matrices = (jacobian.mT @ matrices.reshape(*jacobian.shape[:3], -1)).reshape(matrices.shape).mT
    return matrices


def _through(terms: LocalMatrices, jacobian: np.ndarray, scale: float) -> LocalMatrices:
    size = 6 * terms.nodes.shape[1]
    matrices = np.zeros((len(terms.nodes), size, size))
    matrices[:, terms.local_dofs[:, None], terms.local_dofs] = scale * terms.matrices
    return LocalMatrices(terms.nodes, np.arange(size), _transformed(matrices, jacobian[terms.nodes]))


def _product(all_terms: list[LocalMatrices], motion: np.ndarray) -> np.ndarray:
    forces = np.zeros(len(motion))
    for terms in all_terms:
        dofs = terms.dofs
        np.add.at(forces, dofs.ravel(), np.einsum("cij,cj->ci", terms.matrices, motion[dofs]).ravel())
    return forces
