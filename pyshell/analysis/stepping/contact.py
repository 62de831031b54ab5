"""What Newton's method and a path need where contacts open and close.

The stiffness jumps there, so the tangent cannot predict a step. The linearised structure is solved with the
true contacts instead, by an active-set method.
"""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyshell.analysis.stepping.arc_length import Goal, Tracer
from pyshell.analysis.stepping.newton import Condition, Converged, Newton
from pyshell.analysis.stepping.yielding import YieldingTracer
from pyshell.assembly.configuration import ReferenceRotation
from pyshell.equations.contacts import Contacts
from pyshell.equations.equilibrium import Equilibrium, Histories, Response, Tangent
from pyshell.model.contacts import has_contacts
from pyshell.solvers import Factor, SingularMatrix

_MOST_CHANGES = 300  # of the set of closed contacts, in one step
_MOST_RESTARTS = 5
_OPEN = 1e-14  # of the greatest stiffness: it lets a body that touches nothing find its contacts
_RESOLUTION = 1e-3  # of critical points


class ContactNewton(Newton):
    """Factors with a stiff contact that has opened would take any force there for a tiny correction."""

    def __init__(self, equilibrium: Equilibrium, factor: Factor) -> None:
        super().__init__(equilibrium, factor)
        self.contacts = Contacts(equilibrium.moving.structure)
        self._closed = np.empty(0, bool)  # in the factors

    def examine(
        self, state: np.ndarray, reference: ReferenceRotation | None, old: Histories = None
    ) -> Converged:
        """Before it has moved, the structure may float, so its contacts are taken as closed."""
        if state[:-1].any():
            return super().examine(state, reference, old)
        response = self.equilibrium.at(state[:-1], float(state[-1]), reference, old)
        self._factorise(self._with(response, response.tangent(), self.contacts.stiffness))
        return self._finish(state, response)

    def correct(
        self,
        start: Converged,
        state: np.ndarray,
        condition: Condition,
        metric: np.ndarray,
        *,
        is_curved: bool = False,
    ) -> Converged | None:
        for _ in range(_MOST_RESTARTS):
            if not (found := super().correct(start, state, condition, metric, is_curved=is_curved)):
                return None
            assert self._linearised
            wanted = self._step(found.response, *self._linearised, condition)
            state = np.append(found.response.config.dof_values, found.response.load_factor) + wanted
            if self.contacts.agree(self._closed, state[:-1]):
                return found
        return None

    def predict(self, start: Converged, guess: np.ndarray, condition: Condition) -> np.ndarray | None:
        """The step from `start` that meets the condition, were the rest of the structure linear."""
        contacts, u, tangent = (
            self.contacts,
            start.response.config.dof_values.ravel(),
            start.response.tangent(),
        )
        softest = np.minimum(_OPEN * tangent.symmetric.diagonal().max(), 1e-3 * contacts.stiffness)
        overlaps, closed, seen = contacts.overlaps(u), contacts.closed(u + guess[:-1]), set()
        for _ in range(_MOST_CHANGES):
            trial, changed = (
                copy.copy(start.response),
                contacts.stiffness * (1.0 * closed - contacts.closed(u)),
            )
            trial.residual = trial.residual + contacts.nodal_forces(changed * overlaps)
            own = self._with(trial, tangent, np.where(closed, contacts.stiffness, softest))
            try:
                step = super()._step(trial, own, super()._factorise(own, trial), condition)
            except SingularMatrix:
                return None
            if not np.isfinite(step).all():
                return None
            if contacts.agree(closed, u + step[:-1]):
                # It must not hang on the contacts that are open.
                false = np.abs(softest * (contacts.overlaps(u + step[:-1]) - overlaps))[~closed].sum()
                return step if false <= 0.01 * np.abs(own @ step[:-1]).sum() else None
            wanted = contacts.closed(u + step[:-1])
            if closed.tobytes() in seen:  # in a cycle, change one at a time
                first = int(np.argmax(wanted != closed))
                wanted = closed ^ (np.arange(len(closed)) == first)
            seen.add(closed.tobytes())
            closed = wanted
        return None

    def _with(self, response: Response, tangent: Tangent, stiffness: np.ndarray) -> Tangent:
        """The response's tangent, with other stiffnesses of the contacts."""
        contacts, matrix = self.contacts, tangent.symmetric.with_values(tangent.symmetric.upper.data.copy())
        own = contacts.stiffness * contacts.closed(response.config.dof_values.ravel())
        for terms in contacts.matrices(stiffness - own):
            response.moving.pattern.add(matrix, *terms)
        return replace(tangent, symmetric=matrix)

    def _factorise(self, tangent: Tangent, unbalanced: Response | None = None) -> np.ndarray:
        self._closed = np.empty(0, bool)
        return super()._factorise(tangent, unbalanced)

    def _step(
        self, response: Response, tangent: Tangent, velocity: np.ndarray, condition: Condition
    ) -> np.ndarray:
        closed = self.contacts.closed(response.config.dof_values.ravel())
        if not len(self._closed):  # the first step with fresh factors is from where they were made
            self._closed = closed
        elif (closed != self._closed).any():
            return np.full(len(velocity), np.nan)
        return super()._step(response, tangent, velocity, condition)


def newton_for(equilibrium: Equilibrium, factor: Factor) -> Newton:
    return (ContactNewton if has_contacts(equilibrium.moving.structure.data) else Newton)(equilibrium, factor)


class ContactTracer(Tracer):
    newton: ContactNewton

    def __init__(
        self, newton: Newton, start: Converged, goals: list[Goal], stop_at: tuple[str, ...], first_step: float
    ) -> None:
        self._predicted: np.ndarray | None = None  # the latest step, if contacts were to change in it
        self._span = 0.0
        super().__init__(newton, start, goals, stop_at, first_step)

    def _attempt(
        self, step: np.ndarray, goal: Goal | None, metric: np.ndarray
    ) -> tuple[Converged | None, Goal | None]:
        front, self._predicted, self._span = self.front, None, float(np.linalg.norm(metric * step))
        if front.state[:-1].any() and not self._changes(front.state + step):
            return super()._attempt(step, goal, metric)
        level = goal or Goal(-1, [front.state[-1] + step[-1]], np.inf)
        self._predicted = self.newton.predict(front, step, level.condition)
        if self._predicted is not None:
            trial, met = super()._attempt(self._predicted, level, metric)
            if trial:
                return trial, goal if met is level else met
        moving = self.newton.equilibrium.moving
        if goal or not (moving.large or moving.plastic):
            return None, None
        # The load may be able to rise no further.
        self._predicted = self.newton.predict(front, step, lambda _: (metric**2 * step, self._span**2))
        return (None, None) if self._predicted is None else super()._attempt(self._predicted, None, metric)

    def _changes(self, state: np.ndarray) -> bool:
        contacts = self.newton.contacts
        return not contacts.agree(contacts.closed(self.front.state[:-1]), state[:-1])

    def _askew(self, start: Converged, trial: Converged, direction: np.ndarray, metric: np.ndarray) -> float:
        if self._predicted is None and not self._changes(trial.state):
            return super()._askew(start, trial, direction, metric)
        if self._predicted is not None:
            direction = self._predicted / np.linalg.norm(metric * self._predicted)
        return super()._askew(start, replace(trial, velocity=trial.state - start.state), direction, metric)

    def _kind(self, trial: Converged, chord: np.ndarray, metric: np.ndarray) -> str | None:
        if not self._changes(trial.state) and self._predicted is None:
            return super()._kind(trial, chord, metric)
        if trial.unstable_modes == self.front.unstable_modes:
            return None  # however sharp the corner
        return "limit" if chord[-1] * self._heading < 0 else super()._kind(trial, chord, metric)

    def _up_to(self, end: Converged, metric: np.ndarray) -> Iterator[Converged]:
        """A corner cannot be bisected, so a critical point is neared by ever shorter steps."""
        if self._predicted is None and not self._changes(end.state):
            yield from super()._up_to(end, metric)
        elif self._span <= _RESOLUTION or not self._kind(end, end.state - self.front.state, metric):
            yield end


class YieldingContactTracer(ContactTracer, YieldingTracer):
    pass
