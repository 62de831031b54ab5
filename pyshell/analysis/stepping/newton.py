"""Newton's method for one point of the path, with the load factor as a further unknown."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyshell.analysis.stepping import unsymmetric
from pyshell.equations.equilibrium import Equilibrium, Histories, Response, Tangent
from pyshell.solutions.path import ReferenceRotation
from pyshell.solvers import Factor, SingularMatrix

# A state is the dofs with the load factor appended. A condition gives its gradient by the state, and the
# change that it still wants.
Condition = Callable[[Response], tuple[np.ndarray, float]]
Demand = tuple[np.ndarray, np.ndarray]  # forces to cancel, and a motion to make

# Sizes of a correction, against the largest state so far.
_CONVERGED = 1e-9
_SMALL = 1e-6  # the factors in hand serve from here on
_EXACT = 1e-4  # factors from this near count as those of the point itself
_STALLED = 1e-5  # round-off may stop the corrections from shrinking below this
_MOST_ITERATIONS = 15
_LARGEST_LOCAL_ROTATION = 1.2


@dataclass(frozen=True, eq=False)
class Converged:
    state: np.ndarray
    reference: ReferenceRotation | None
    response: Response  # from just before the last correction
    velocity: np.ndarray  # the derivative of the state by the load factor
    unstable_modes: int
    corrections: tuple[float, ...]


def demand_of(response: Response) -> Demand:
    # The factors may be from before the links last turned, and so could not tell their forces apart.
    links = response.constraints
    return response.residual - links.link_forces(response.residual), links.meeting(-links.gaps)


class Newton:
    def __init__(self, equilibrium: Equilibrium, factor: Factor) -> None:
        self.equilibrium, self.factor = equilibrium, factor
        self.constraints = equilibrium.moving.system.constraints  # those of the factors
        self._columns = np.empty(0)
        moving = equilibrium.moving
        # A rotation counts as the translation that it gives a tenth of the model away.
        self.lengths = np.tile(np.repeat([1.0, moving.diameter / 10], 3), len(moving.single_nodes))
        self._linearised: tuple[Tangent, np.ndarray] | None = None  # in the factors, with its velocity
        self._exact_at: np.ndarray | None = None  # the state, if they are exact enough for one
        self._solved: tuple[Response, np.ndarray] | None = None  # a correction, found along with the velocity

    @property
    def _weights(self) -> np.ndarray:
        return self.lengths[self.constraints.equation_dofs]

    def respond(self, state: np.ndarray, start: Converged, previous: Response | None) -> Response:
        """Each try starts from the history of `start`, so one that is given up leaves no trace."""
        return self.equilibrium.at(
            state[:-1], float(state[-1]), start.reference, start.response.history, previous
        )

    def examine(
        self, state: np.ndarray, reference: ReferenceRotation | None, old: Histories = None
    ) -> Converged:
        """The direction and the stability of the path, at a state that is in equilibrium."""
        response = self.equilibrium.at(state[:-1], float(state[-1]), reference, old)
        self._linearise(response)
        return self._finish(state, response)

    def refreshed(self, point: Converged) -> Converged | None:
        """With factors from the point itself. Near a critical point, those of an earlier iterate mislead."""
        state, near = point.state, point.response
        if self._exact_at is state:
            return point
        response = self.equilibrium.at(state[:-1], float(state[-1]), point.reference, near.old, near)
        try:
            self._linearise(response)
        except SingularMatrix:
            return None
        return self._finish(state, response, point.corrections)

    def correct(
        self,
        start: Converged,
        state: np.ndarray,
        condition: Condition,
        metric: np.ndarray,
        *,
        is_curved: bool = False,
    ) -> Converged | None:
        """Equilibrium near the predicted `state`, or None if there is none about as near as `start` is.

        is_curved: the prediction follows the bend of the path, so its stresses need no extrapolation.
        """
        predicted, previous = state, None if is_curved else start.response
        reach = moved = float(np.linalg.norm(metric * (state - start.state)))
        corrections: list[float] = []
        lag = np.inf  # how far the iterate is from where the factors were made
        for _ in range(_MOST_ITERATIONS * (2 if self.equilibrium.moving.plastic else 1)):
            response = previous = self.respond(state, start, previous)
            if not (
                np.isfinite(response.residual).all()
                and response.largest_local_rotation() < _LARGEST_LOCAL_ROTATION
            ):
                return None
            step = (
                self._step(response, *self._linearised, condition)
                if corrections and self._linearised
                else None
            )
            if step is None or not np.linalg.norm(metric * step) < min(_SMALL, moved / 10):
                try:
                    step = self.linear_step(response, condition)
                except SingularMatrix:
                    return None
                lag = moved**2  # the error of the extrapolated stresses
            state, moved = state + step, float(np.linalg.norm(metric * step))
            stalled = len(corrections) > 1 and corrections[-1] / 2 < moved < _STALLED
            corrections.append(moved)
            if moved < _CONVERGED or stalled:
                # A history belongs to the very displacements that made it.
                state = state - step if response.history and len(corrections) > 1 else state
                self._exact_at = state if lag < _EXACT else None
                return self._finish(state, response, tuple(corrections))
            lag += moved
            if not np.linalg.norm(metric * (state - predicted)) < reach * (3 if response.history else 1):
                return None
        return None

    def linear_step(self, response: Response, condition: Condition) -> np.ndarray:
        """The first correction from there."""
        return self._step(response, *self._linearise(response, to_correct=True), condition)

    def is_singular(self) -> bool:
        """At a change of inertia, just after `correct`: whether the skew part leaves the tangent singular."""
        skew = self._skew(self._linearised[0]) if self._linearised else None
        return unsymmetric.shares_singularity(self.factor, skew, self._weights)

    def _linearise(self, response: Response, *, to_correct: bool = False) -> tuple[Tangent, np.ndarray]:
        self._linearised = self._solved = None  # frees a matrix
        tangent = response.tangent()
        return tangent, self._factorise(tangent, response if to_correct else None)

    def _factorise(self, tangent: Tangent, unbalanced: Response | None = None) -> np.ndarray:
        """Factorise, and give the velocity. The same substitution finds the correction of `unbalanced`."""
        self._linearised = self._exact_at = self._solved = None
        at_rest, self.constraints = self.equilibrium.moving.system.constraints, tangent.constraints
        matrix = self.constraints.reduce(tangent.symmetric)
        # Turned links tie other dofs, and a rank's share gains its own nodes: the factors need a new plan.
        columns, ranks = matrix.sparse_part.upper.indices, tangent.ranks
        may_change = self.constraints is not at_rest or ranks.shared
        if may_change and not all(ranks.each(np.array_equal(columns, self._columns))):
            self.factor.close()
            self.factor.nodes, self._columns = self.constraints.equation_nodes, columns
        self.factor.refactorise(matrix, definite=False)
        prescribed = self.equilibrium.varied.prescribed
        prescribed = prescribed + self.constraints.meeting(
            (at_rest.rows - self.constraints.rows) @ prescribed
        )
        demands = [(tangent.by_load_factor, prescribed), *([demand_of(unbalanced)] if unbalanced else [])]
        motions = self._balanced(tangent, *demands)
        self._linearised = tangent, np.append(motions[0], 1.0)
        self._solved = (unbalanced, motions[1]) if unbalanced else None
        return self._linearised[1]

    def _balanced(self, tangent: Tangent, *demands: Demand) -> list[np.ndarray]:
        """Each motion, with the free motion that cancels its forces and the given ones."""
        loads = [forces + tangent @ motion if motion.any() else forces for forces, motion in demands]
        restricted = np.column_stack([self.constraints.restrict(forces) for forces in loads])
        free = unsymmetric.solve(self.factor, self._skew(tangent), restricted, self._weights)
        return [motion - self.constraints.expand(q) for (_, motion), q in zip(demands, free.T, strict=True)]

    def _step(
        self, response: Response, tangent: Tangent, velocity: np.ndarray, condition: Condition
    ) -> np.ndarray:
        if self._solved and self._solved[0] is response:
            step = np.append(self._solved[1], 0.0)
        else:
            step = np.append(self._balanced(tangent, demand_of(response))[0], 0.0)
        gradient, wanted = condition(response)
        with np.errstate(divide="ignore", invalid="ignore"):
            return step + (wanted - gradient @ step) / (gradient @ velocity) * velocity

    def _skew(self, tangent: Tangent) -> unsymmetric.Operator | None:
        if not tangent.skew_terms:
            return None
        return lambda q: self.constraints.restrict(tangent.skew(self.constraints.expand(q)))

    def _finish(
        self, state: np.ndarray, response: Response, corrections: tuple[float, ...] = ()
    ) -> Converged:
        assert self._linearised
        tangent, velocity = self._linearised
        unstable = unsymmetric.unstable_modes(self.factor, self._skew(tangent), self._weights)
        return Converged(state, response.config.reference, response, velocity, unstable, corrections)
