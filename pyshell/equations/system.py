"""The matrices and load vectors of a structure, on full vectors."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from itertools import chain
from operator import call
from typing import Any

import numpy as np

from pyshell import mpi
from pyshell.assembly.attachments import AttachedBlock
from pyshell.assembly.blocks import ElementBlock, LocalMatrices, batch_slices
from pyshell.assembly.configuration import Configuration
from pyshell.assembly.edge_loads import edge_terms
from pyshell.assembly.loads import applied_load, thermal_load, weight_levers
from pyshell.assembly.pattern import Pattern, pattern_of
from pyshell.assembly.pressure import pressure_matrices
from pyshell.assembly.sharing import own_nodes
from pyshell.assembly.spin import spin_terms
from pyshell.assembly.structure import Structure
from pyshell.constraints.constraints import Constraints
from pyshell.constraints.links import link_connectivities
from pyshell.errors import PyshellError
from pyshell.mesh.arrays import joined, mask_of
from pyshell.model.cases import Factors
from pyshell.model.inputs import describe_node
from pyshell.parallel import each, in_turns
from pyshell.solvers.matrix import SymmetricMatrix

_LARGE = 20_000  # dofs


class System:
    """shared: each MPI rank assembles and stores only its own cells' share of every matrix.
    stressed: the pattern leaves room for the geometric stiffness of links.
    linear: the matrices are to be the whole answer, so contacts are refused. Otherwise they count as closed,
        and cables as slightly taut.
    """

    def __init__(
        self, structure: Structure, *, shared: bool = False, stressed: bool = True, linear: bool = True
    ) -> None:
        if linear and any(block.is_one_sided for block in structure.springs):
            raise PyshellError(
                "A linear analysis cannot tell where the model lifts off its contacts or its foundation with"
                " pushes=. Use ps.nonlinear(model, large_displacements=False) or ps.transient without modes."
                " For ps.modal or ps.buckling, give a step of ps.nonlinear(model) as the preload."
            )
        self._own_nodes = own_nodes(structure) if shared else None
        self.structure, self._stressed, self._linear = structure, stressed, linear
        self.constraints = Constraints(structure)

    @cached_property
    def pattern(self) -> Pattern:
        connectivities = [block.nodes for block in self.structure.all_blocks]
        connectivities += link_connectivities(self.structure) if self._stressed else []
        return pattern_of(len(self.structure.mesh.points), connectivities, self._own_nodes)

    @cached_property
    def stiffness(self) -> SymmetricMatrix:
        blocks = [*self.structure.blocks, *self.structure.springs]
        cables: list[Any] = [
            block for block in self.structure.beams if block.beams.is_cable and not self._linear
        ]
        taut = [
            LocalMatrices(own.nodes, own.element.dofs, own.element.tautening(own.batch(slice(None)), 1e-4))
            for own in cables
        ]
        return self._assemble(blocks, lambda block, rows, batch: block.element.stiffness(batch), taut)

    def mass(self, lumped: bool = False) -> SymmetricMatrix:
        structure = self.structure
        used = mask_of(joined([block.used_dofs for block in structure.masses]), structure.size).reshape(-1, 6)
        self.constraints.check_carried(
            1.0 * (used & ~self.constraints.active.any(axis=1, keepdims=True)).ravel(), "A mass"
        )
        blocks = [*structure.blocks, *structure.masses]
        return self._assemble(blocks, lambda block, rows, batch: block.element.mass(batch, lumped))

    def stress_stiffness(self, stressed: Structure, u: np.ndarray, factors: Factors) -> SymmetricMatrix:
        """What a loaded state adds: the geometric stiffness of all that carries a force, and the symmetric
        part of that of the loads that follow the structure.

        `stressed` is this structure or one with the same cells, and `u` its full motion under `factors`.
        """
        assert self._stressed
        at_rest = np.zeros(stressed.points.shape), np.eye(3)
        _, levers, others = spin_terms(stressed, factors, *at_rest)
        others += [
            terms._replace(matrices=(terms.matrices + terms.matrices.mT) / 2)
            for terms in chain(
                pressure_matrices(stressed, factors), edge_terms(stressed, factors, *at_rest)[1]
            )
        ]
        levers += weight_levers(stressed, factors, of_shells=False)  # theirs is of membrane forces alone
        nodes = np.flatnonzero(levers.any(axis=(1, 2)))
        hanging = -Configuration(np.zeros((len(nodes), 6))).lever_hessians(levers[nodes])
        others.append(LocalMatrices(nodes[:, None], np.arange(3, 6), hanging))
        if stressed.data.links:
            system = self if stressed.data is self.structure.data else System(stressed)
            others += system.constraints.geometric(system.stiffness @ u - system.load(factors))
        return self._assemble(
            [
                *stressed.heated(factors),
                *(block for block in stressed.springs if block.has_geometric_stiffness),
            ],
            lambda block, rows, batch: block.element.geometric(batch, u[block.dofs[rows]]),
            others,
        )

    def applied_load(self, factors: Factors) -> np.ndarray:
        forces = applied_load(self.structure, factors)
        self.constraints.check_carried(forces, "A load")
        return forces

    def load(self, factors: Factors) -> np.ndarray:
        """Applied loads and the effect of temperature."""
        return self.applied_load(factors) + thermal_load(self.structure, factors)

    @cached_property
    def grounded_springs(self) -> list[AttachedBlock]:
        """The springs and foundations that resist a rigid motion, and so act as supports."""
        structure, found = self.structure, []
        for block in structure.springs:
            rigid = structure.rigid_motions(structure.points.mean(axis=0), block.dofs)
            rigid[..., 3:] /= structure.mesh.size
            K = block.collect(block.element.stiffness)
            resisting = np.abs(K @ rigid).max(axis=2) > 1e-9 * (np.abs(K) @ np.abs(rigid)).max(axis=2)
            if len(rows := np.flatnonzero(resisting.any(axis=1))):
                found.append(replace(block, nodes=block.nodes[rows], whole=block.batch(rows)))
        return found

    def spring_reactions(self, u: np.ndarray, *, finite: bool = False) -> np.ndarray:
        """What the ground exerts through springs and foundations, after a small or a finite motion."""
        forces = np.zeros(self.structure.size)
        for block in self.grounded_springs:
            element, own = block.element, u[block.dofs]
            held = element.respond(block.whole, own)[0] if finite else block.collect(element.forces, own)
            np.subtract.at(forces, block.dofs, held)
        return forces

    def _assemble(
        self,
        blocks: list[ElementBlock],
        matrices: Callable[[ElementBlock, np.ndarray, Any], np.ndarray],
        others: Iterable[LocalMatrices] = (),
    ) -> SymmetricMatrix:
        with nullcontext() if self._own_nodes is None else mpi.together():
            if self.structure.size > _LARGE:  # neither the pattern nor the normals can keep two threads busy
                each(call, [lambda: self.pattern, lambda: self.structure.mesh.topology.normals])
            matrix = self.pattern.zeros()
            for block in blocks:
                self._add_block(matrix, block, matrices)
            for nodes, dofs, terms in others:
                self.pattern.add(matrix, nodes, dofs, terms)
            self._check_finite(matrix)
        return matrix

    def _add_block(
        self,
        matrix: SymmetricMatrix,
        block: ElementBlock,
        matrices: Callable[[ElementBlock, np.ndarray, Any], np.ndarray],
    ) -> None:
        own = self.pattern.own_cells(block.nodes)
        batches = [own[chunk] for chunk in batch_slices(len(own), len(block.element.dofs))]
        in_turns(
            lambda rows: matrices(block, rows, block.batch(rows)),
            lambda rows, terms: self.pattern.add(matrix, block.nodes[rows], block.element.dofs, terms),
            batches,
        )

    def _check_finite(self, matrix: SymmetricMatrix) -> None:
        upper = matrix.upper
        if not np.isfinite(upper.data.sum()):
            row = np.searchsorted(upper.indptr, np.isfinite(upper.data).argmin(), side="right") - 1
            raise PyshellError(
                f"The matrix is not finite at {describe_node(self.structure.mesh, int(row) // 6)}:"
                " a cell there is degenerate, or the model's numbers overflow."
            )
