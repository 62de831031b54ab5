"""Linear static analysis."""

import copy
from collections.abc import Sequence

import numpy as np

from pyshell.assembly.loads import thermal_load
from pyshell.assembly.structure import Structure
from pyshell.equations.mechanisms import check_supports, naming_mechanisms
from pyshell.equations.system import System
from pyshell.errors import PyshellError, warn
from pyshell.mesh.arrays import length
from pyshell.model.cases import Factors
from pyshell.solutions.linear import State, StaticSolution
from pyshell.solvers import Factor, factorise_and_solve, solve_checked, solver_name
from pyshell.solvers.matrix import SymmetricMatrix
from pyshell_elements.vectors import cross_products

DOUBTFUL, MEANINGLESS = 1e-4, 0.1  # relative errors


class StaticSolver:
    """The factorised stiffness of a system, which serves any number of load cases."""

    def __init__(self, system: System, solver: str | None) -> None:
        check_supports(system)
        self.system, self.solver = system, solver_name(solver, system.constraints.size)
        self.stiffness = system.constraints.reduce(system.stiffness)
        self._factor: Factor | None = None
        self._added: SymmetricMatrix | None = None

    @property
    def factor(self) -> Factor:
        return self._factor or self._factorise(np.empty((self.stiffness.size, 0)))[0]

    def _factorise(self, forces: np.ndarray) -> tuple[Factor, np.ndarray]:
        nodes = self.system.constraints.equation_nodes
        with naming_mechanisms(self.system):
            self._factor, q = factorise_and_solve(self.stiffness, forces, solver=self.solver, nodes=nodes)
        return self._factor, q

    def stiffened(self, added: SymmetricMatrix, stiffness: SymmetricMatrix, factor: Factor) -> "StaticSolver":
        """With the full matrix `added`, whose forces count as loads. The others are the sum, reduced."""
        other = copy.copy(self)
        other._added, other.stiffness, other._factor = added, stiffness, factor
        return other

    def close(self) -> None:
        if self._factor is not None:
            self._factor.close()
            self._factor = None

    def solve(self, combinations: Sequence[Factors], *, unfactored: bool = True) -> list[StaticSolution]:
        """unfactored: include the prescribed values that belong to no load case."""
        system, constraints = self.system, self.system.constraints
        applied = np.column_stack([system.applied_load(factors) for factors in combinations])
        forces = applied + np.column_stack(
            [thermal_load(system.structure, factors) for factors in combinations]
        )
        u = np.column_stack([constraints.prescribed(factors) for factors in combinations])
        if not unfactored:
            u -= constraints.prescribed({})[:, None]
        driving = forces - system.stiffness @ u if u.any() else forces
        if self._added:
            driving = driving - self._added @ u
        errors = np.zeros(len(combinations))
        if constraints.size:
            free = constraints.restrict(driving)
            factor, unrefined = (self._factor, None) if self._factor else self._factorise(free)
            q, errors = solve_checked(factor, self.stiffness, free, unrefined)
            u += constraints.expand(q)
        if self._added:
            applied, forces = (loads - self._added @ u for loads in (applied, forces))
        residuals = system.stiffness @ u - forces

        solutions = []
        for k, factors in enumerate(combinations):
            state = State(system.structure, u[:, k].reshape(-1, 6).copy(), dict(factors))
            solution = balanced_solution(
                system, state, applied[:, k], residuals[:, k], driving[:, k], self.solver
            )
            check_digits(max(solution.equilibrium_error, float(errors[k])))
            solutions.append(solution)
        return solutions


def balanced_solution(
    system: System, state: State, applied: np.ndarray, residual: np.ndarray, driving: np.ndarray, solver: str
) -> StaticSolution:
    """Finds the reactions, and checks them against the loads.

    residual: internal minus external forces. driving: the forces that moved the structure, whose size is the
    yardstick when temperature or a settlement leaves next to no loads and reactions.
    """
    structure, constraints = system.structure, system.constraints
    reaction = constraints.reactions(residual) + system.spring_reactions(state.dof_values.ravel())
    load, reaction = structure.physical_forces(applied), structure.physical_forces(reaction)
    error = equilibrium_error(structure, load, reaction, driving - applied, structure.points)
    return StaticSolution(state, load, reaction, error, solver)


def wrench(places: np.ndarray, actions: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """The sum of forces and moments (..., 6) at `places`, about `centre`."""
    moments = actions[..., 3:] + cross_products(places - centre, actions[..., :3])
    return np.concatenate([actions[..., :3], moments], axis=-1).reshape(-1, 6).sum(axis=0)


def equilibrium_error(
    structure: Structure, load: np.ndarray, reaction: np.ndarray, internal: np.ndarray, points: np.ndarray
) -> float:
    """What (nodes, 6) loads and reactions at `points` leave unbalanced, relative to them and `internal`."""
    size = _magnitude(structure, load) + _magnitude(structure, reaction)
    size += 1e-3 * _magnitude(structure, internal)
    unbalanced = wrench(points, load + reaction, points.mean(axis=0))
    return _magnitude(structure, unbalanced) / size if size else 0.0


def _magnitude(structure: Structure, forces: np.ndarray) -> float:
    sizes = length(forces.reshape(-1, 3))
    return float(sizes[::2].sum() + sizes[1::2].sum() / structure.mesh.size)


def check_digits(error: float) -> None:
    advice = (
        "The stiffness is ill-conditioned: look for a near-mechanism, very stiff or very soft parts, or a"
        " very thin shell on a very fine mesh."
    )
    if not error < MEANINGLESS:
        raise PyshellError(f"Round-off has spoilt the solution (relative error {error:.1g}). {advice}")
    if error > DOUBTFUL:
        warn(f"Digits were lost: the relative error may be {error:.1g}. {advice}")
