"""Steps in time through large displacements and yielding: the equilibrium of a path, with inertia.

The method integrates the translations and each node's rotation from the start of the step, in axes that turn
with the node, as Bruls and Cardona do (Journal of Computational and Nonlinear Dynamics 5, 2010).
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from pyshell.analysis.stepping.generalised_alpha import MOMENT, Derivatives, GeneralisedAlpha, Prediction
from pyshell.analysis.stepping.newton import Newton, demand_of
from pyshell.assembly.configuration import (
    NEW_REFERENCE_ANGLE,
    Configuration,
    ReferenceRotation,
)
from pyshell.equations.contacts import Contacts
from pyshell.equations.equilibrium import Equilibrium, Response, Tangent
from pyshell.equations.inertia import CellMasses
from pyshell.equations.motion import (
    MovingResponse,
    Rates,
    Stresses,
    in_global_axes,
    increment,
    turned_between,
)
from pyshell.records.damping import Rayleigh
from pyshell.solvers import Factor, SingularMatrix
from pyshell_elements.response import times

# Sizes of a correction, against the longest step so far.
_CONVERGED = 1e-7
_STALLED = 1e-5  # round-off may stop the corrections from shrinking below this
_PATIENCE = 5  # iterations: the first mend the shape and the stresses in turn, and need not shrink
_SMALL = 1e-3
# The factors in hand serve while each correction is this share of the last: a large one, or a small one.
_SHRINKING = 0.05, 0.3
_MOST_ITERATIONS = 20
_LARGEST_TURN = 0.5  # of a node in one step
_LARGEST_LOCAL_ROTATION = 1.2
_MOST_HALVINGS = 8
_MOST_BUCKLES, _UNSTIRRED = 4, 1e-4  # the second is a share of the motion


class Forcing(NamedTuple):
    equilibrium: Equilibrium  # at a load factor of 1
    ground_acceleration: np.ndarray


@dataclass(frozen=True, eq=False)
class Motion:
    """A balanced instant."""

    response: MovingResponse
    config: Configuration  # that of the response, but its rotations may be measured afresh
    derivatives: Derivatives  # of the position, followed by those of the `Stresses`
    levels: np.ndarray
    drift: np.ndarray  # the dofs' mean rates in the last step
    driven: np.ndarray  # the part of those that moving supports prescribed


class TimeStepper(Newton):
    def __init__(
        self,
        forcing: Callable[[np.ndarray], Forcing],
        equilibrium: Equilibrium,
        factor: Factor,
        masses: list[CellMasses],
        damping: Rayleigh,
        radius: float,
    ) -> None:
        super().__init__(equilibrium, factor)
        self.forcing, self.masses, self.damping, self.radius = forcing, masses, damping, radius
        self.moving = equilibrium.moving
        self._contacts, self._closed = Contacts(self.moving.structure), np.empty(0, bool)  # in the factors
        self._longest = 0.0
        self._factorised: tuple[Tangent, float] | None = None  # with the `to_u` that it has

    def start(
        self, rest: Response, displacement: np.ndarray, velocity: np.ndarray, levels: np.ndarray, dt: float
    ) -> Motion | None:
        """A moment passes, in which masses hardly move and the rest finds its equilibrium.

        levels: at the start and after the first step, which gives moving supports their speed.
        """
        count, size, moment = len(Stresses(rest).values), len(velocity), MOMENT * dt
        given = Configuration(rest.config.dof_values + displacement.reshape(-1, 6), rest.config.reference)
        forcing, still = self.forcing(levels[0]), np.zeros(size + count)
        driven = self._prescribed(levels[1] - levels[0]) / dt

        def settled(config: Configuration, v: np.ndarray, a: np.ndarray) -> Motion | None:
            placed = forcing.equilibrium.at(config.dof_values, 1.0, config.reference, rest.history)
            ahead = Prediction(-(moment**2) * a, v, still, moment**2, 0.0, 1.0)
            return self._balance(placed, config, rest, ahead, levels[0], 0 * velocity)

        def of_masses(response: MovingResponse, motion: np.ndarray) -> np.ndarray:
            """The dofs' rates that the supports allow, and that give the masses this motion if they can."""
            assert self._factorised
            momenta = response.on_dofs(response.inertia.momenta(motion.reshape(-1, 6)))
            return -self._balanced(self._factorised[0], (momenta, 0 * momenta))[0] / moment**2

        if not (motion := settled(given, still, still)):
            return None
        response, config = motion.response, motion.config
        rates = driven + of_masses(response, velocity - driven)
        v = np.append(_in_node_axes(response, rates), response.stresses.changes(rates))
        a = np.pad(self._bend(response, rates), (0, count))
        # The masses move in that moment, and in the two below. Start back by as much.
        back = times(response.position.jacobian, given.dof_values - config.dof_values)
        config = Configuration(
            config.dof_values + 3 * of_masses(response, back).reshape(-1, 6), config.reference
        )
        for _ in range(2):
            if not (motion := settled(config, v, a)):
                return None
            config = motion.config
        a = motion.derivatives.a
        return replace(motion, derivatives=Derivatives(v, a, a), drift=rates, driven=driven)

    def advance(self, motion: Motion, levels: np.ndarray, dt: float, halvings: int = 0) -> list[Motion]:
        """The ends of the steps that it takes: shorter ones where need be, and none if all fail."""
        ahead = GeneralisedAlpha(self.radius, dt).predict(motion.derivatives)
        last, driven = motion.response.still, self._prescribed(levels - motion.levels) / dt
        guess = dt * (motion.drift - motion.driven + driven)
        if found := self._balance(last, motion.config, last, ahead, levels, guess):
            drift, config = found.drift / dt, found.config
            if self.moving.large and np.linalg.norm(config.vectors, axis=1).max() > NEW_REFERENCE_ANGLE:
                config = Configuration(
                    config.dof_values, ReferenceRotation(config.dof_values[:, 3:], config.R)
                )
                drift = driven
            return [replace(found, config=config, drift=drift, driven=driven)]
        if halvings == _MOST_HALVINGS:
            return []
        first = self.advance(motion, (motion.levels + levels) / 2, dt / 2, halvings + 1)
        second = first and self.advance(first[-1], levels, dt / 2, halvings + 1)
        return second and first + second

    def unstirred_growth(self, response: MovingResponse, rest: Response) -> float:
        """The quickest rate at which a buckle would grow there, of those that the motion has no part in."""
        self._factorised = None
        try:
            self._factorise(response.still.tangent())
        except SingularMatrix:
            return 0.0
        links, size = self.constraints, self.constraints.size
        if not (count := min(self.factor.negative_pivots, _MOST_BUCKLES)):
            return 0.0

        def momenta(q: np.ndarray) -> np.ndarray:
            motion = times(response.position.jacobian, links.expand(q).reshape(-1, 6))
            return links.restrict(response.on_dofs(response.inertia.momenta(motion)))

        operator = LinearOperator((size, size), lambda q: self.factor.solve(momenta(q.ravel())), dtype=float)
        if size < 40:
            values, vectors = np.linalg.eig(operator @ np.eye(size))
        else:
            try:
                start = np.random.default_rng(0).standard_normal(size)
                values, vectors = eigs(operator, count, which="SR", v0=start, tol=1e-8, maxiter=30)
            except ArpackNoConvergence as partial:
                values, vectors = partial.eigenvalues, partial.eigenvectors
        moved = np.pad((response.config.dof_values - rest.config.dof_values)[:, :3], [(0, 0), (0, 3)])
        weighted, rates = response.inertia.momenta(moved), [0.0]
        for index in np.argsort(values.real)[:count]:
            mode = vectors[:, index].real
            part = links.restrict(response.on_dofs(weighted)) @ mode
            if values[index].real < 0 and part**2 <= _UNSTIRRED**2 * (mode @ momenta(mode)) * np.sum(
                moved * weighted
            ):
                rates.append((-values[index].real) ** -0.5)
        return max(rates)

    def reach(self, response: Response) -> np.ndarray:
        """A full vector, against which the errors of a position are small even as it passes through zero."""
        return np.abs(response.config.dof_values.ravel()) + (self._longest + 100 * self._least) / self.lengths

    def has_moved(self, rest: Response) -> bool:
        """By more than the error in the state at rest."""
        return self._longest > 1e-7 * self._length(rest.config.dof_values.ravel()) + 1e-3 * self._least

    def _balance(
        self,
        start: Response,
        config: Configuration,
        remembered: Response,
        ahead: Prediction,
        levels: np.ndarray,
        guess: np.ndarray,
    ) -> Motion | None:
        """Newton's method for a step from `start`, whose dofs are `config`. `drift` is the whole step."""
        equilibrium, ground = self.forcing(levels)
        before, origin, size = Stresses(start).values, config.dof_values.ravel(), len(guess)
        previous = start
        if self.moving.large:  # A guess stretches the cells, so the first tangent keeps their old stresses.
            previous = copy.copy(start)
            previous.config = Configuration((origin + guess).reshape(-1, 6))
        if self.moving.large or (self._factorised and self._factorised[1] != ahead.to_u):
            self._factorised = None
        step, last = guess, np.inf
        for iteration in range(_MOST_ITERATIONS):
            still = equilibrium.at(origin + step, 1.0, config.reference, remembered.history, previous)
            stresses, moved = Stresses(still), increment(start, still)
            turn = np.abs(moved[:, 3:]).max() * self.moving.large
            if not (np.isfinite(still.residual).all() and turn < _LARGEST_TURN):
                return None
            if not still.largest_local_rotation() < _LARGEST_LOCAL_ROTATION:
                return None
            derivatives = ahead.corrected(
                (np.append(moved, stresses.values - before) - ahead.shift) / ahead.to_u
            )
            v, a = (in_global_axes(still, values[:size]) for values in derivatives[:2])
            rates = Rates(v, a, derivatives.v[size:], ahead.to_v / ahead.to_u, 1 / ahead.to_u)
            response = MovingResponse(still, stresses, rates, self.masses, self.damping, ground)

            scale = max(self._longest, self._length(step), 1e-3 * self._length(origin), self._least)
            closed = self._contacts.closed(origin + step)
            usable = self._factorised and np.array_equal(closed, self._closed)
            change = self._correction(response) if usable else None
            hoped = max(_SHRINKING[bool(last < _SMALL * scale)] * last, _CONVERGED * scale)
            if change is None or not self._length(change) <= hoped:
                try:
                    self._factorised = None
                    self._factorise(tangent := response.tangent())
                except SingularMatrix:
                    return None
                self._factorised, self._closed = (tangent, ahead.to_u), closed
                change = self._correction(response)
            length = self._length(change)
            stalled = iteration >= _PATIENCE and last / 2 < length < _STALLED * scale
            small = (iteration and length <= _CONVERGED * scale) or stalled
            if small and self._contacts.agree(closed, origin + step + change):
                self._longest = max(self._longest, self._length(step))
                return Motion(response, still.config, derivatives, levels, step, 0 * step)
            step, previous, last = step + change, still, length
        self._factorised = None
        return None

    @property
    def _least(self) -> float:
        """Round-off in the places of the nodes is in proportion to the size of the model."""
        structure = self.moving.structure
        return 1e-9 * structure.mesh.size * np.sqrt(structure.size) * self.moving.large

    def _prescribed(self, levels: np.ndarray) -> np.ndarray:
        return self.forcing(levels).equilibrium.varied.prescribed

    def _length(self, motion: np.ndarray) -> float:
        return float(np.linalg.norm(self.lengths * motion))

    def _correction(self, response: Response) -> np.ndarray:
        assert self._factorised
        return self._balanced(self._factorised[0], demand_of(response))[0]

    def _bend(self, response: Response, rates: np.ndarray) -> np.ndarray:
        """The acceleration with which links keep a steady motion on their arcs, by central differences."""
        if not (self.moving.large and rates.any()):
            return np.zeros(len(rates))
        config, links, at_rest = response.config, response.constraints, self.moving.system.constraints
        time = 1e-4 * self.moving.structure.mesh.size / np.abs(self.lengths * rates).max()
        ends = [config.dof_values + sign * time * rates.reshape(-1, 6) for sign in (1, -1)]
        gaps = sum(at_rest.moved(Configuration(end, config.reference)).gaps for end in ends) / 2
        closing = links.meeting(links.gaps - gaps).reshape(-1, 6)
        moves = [turned_between(config, Configuration(end + closing, config.reference)) for end in ends]
        return (moves[0] + moves[1]).ravel() / time**2


def _in_node_axes(response: Response, dof_rates: np.ndarray) -> np.ndarray:
    motion = times(response.position.jacobian, dof_rates.reshape(-1, 6))
    return np.hstack([motion[:, :3], times(response.position.R.mT, motion[:, 3:])])
