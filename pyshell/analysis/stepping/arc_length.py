"""Follows an equilibrium path by arc length, lands on the levels asked for, and finds critical points."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pyshell.analysis.stepping.newton import Condition, Converged, Newton
from pyshell.analysis.stepping.stretch import Stretch
from pyshell.assembly.configuration import NEW_REFERENCE_ANGLE, Configuration
from pyshell.assembly.structure import Structure
from pyshell.equations.equilibrium import Response
from pyshell.solutions.path import CriticalPoint, Point, ReferenceRotation

# Lengths are measured against the largest displacement and load factor so far, so they have no units.
_AIMED_ANGLE, _LARGEST_ANGLE = 0.12, 0.25  # between a step and the path at either end of it
_LONGEST_STEP, _SHORTEST_STEP = 1.5, 1e-6
_RESOLUTION = 1e-3  # of critical points
_SHARPEST_BEND = 4 * _RESOLUTION  # a path that turns away within this length has met a bifurcation
_SLIGHT_MOTION = 0.1  # thicknesses, at every node: lengths are never measured against less
_LARGEST_TURN = 0.5  # of any node in one step
_FARTHEST = 3.0  # model sizes; only when no load factor bounds the run
_LOCATED_BIFURCATIONS = 4  # beyond these, only limit points and changes of stability are located


@dataclass
class Goal:
    """Values that the load factor (dof -1) or one displacement must take in turn. The last ends the run."""

    dof: int
    levels: list[float]
    stride: float  # the most that it may change in one step

    def measure(self, response: Response) -> tuple[np.ndarray, float]:
        """Its gradient by the state, and its value."""
        state = np.append(response.config.dof_values, response.load_factor)
        gradient = np.zeros(len(state))
        gradient[self.dof] = 1.0
        return gradient, float(state[self.dof])

    def condition(self, response: Response) -> tuple[np.ndarray, float]:
        gradient, value = self.measure(response)
        return gradient, self.levels[0] - value


class Tracer:
    """`stop_at` holds the kinds of critical point that end the run."""

    def __init__(
        self, newton: Newton, start: Converged, goals: list[Goal], stop_at: tuple[str, ...], first_step: float
    ) -> None:
        self.newton, self.front, self.goals, self.stop_at = newton, start, goals, stop_at
        self._false_modes = 0  # counted in the symmetric part of the tangent, though the whole was regular
        self.points = [self._point(start)]
        self.critical: list[CriticalPoint] = []
        # Called at each critical point. It may `resume` elsewhere ("diverted"), or end the run ("critical").
        self.divert: Callable[[Tracer, CriticalPoint], str | None] = lambda tracer, found: None
        structure, self._diameter = newton.equilibrium.moving.structure, newton.equilibrium.moving.diameter
        self._large = newton.equilibrium.moving.large
        self._leg = 0  # the step at which the load last turned round, as asked
        self._origin, self._heading = start.state, 1.0
        self._scales = first_step * self._sizes(start.velocity)
        self._length = np.sqrt(2.0)
        # A perfect shell hardly moves before it buckles, and round-off must not pass for an imperfection.
        slight = min(_SLIGHT_MOTION * _thinnest(structure), 1e-4 * self._diameter)
        self._least = slight * np.sqrt(len(structure.points))

    def run(self, max_steps: int, report: Callable[[Converged], None]) -> str:
        """Why it ended: "reached", "critical", "diverged", "steps" or "far"."""
        rejected = 0
        while len(self.points) <= max_steps:
            trial = None  # a rejected one holds a matrix for every cell
            start, metric = self.front, self.metric()
            direction = self._heading * _unit(self.front.velocity, metric)
            length, goal = self._plan(direction)
            trial, goal = self._attempt(length * direction, goal, metric)
            if trial and self._kind(trial, trial.state - start.state, metric):
                trial = self.newton.refreshed(trial)
            angle = self._askew(start, trial, direction, metric) if trial else np.inf
            if trial is None or (angle > _LARGEST_ANGLE and length > 10 * _SHORTEST_STEP):
                rejected += 1
                if length <= _SHORTEST_STEP or rejected > 60:
                    return "diverged"
                self._retreat(length, max(_AIMED_ANGLE / angle, 0.25))
                continue
            way = None
            for point in self._up_to(trial, metric):
                found, rejected = self._accept(point, metric, chord=trial.state - start.state), 0
                report(point)
                if (way := self.divert(self, found) if found else None) == "diverted":
                    break
                if found and (way or found.kind in self.stop_at):
                    del self.points[found.step + 1 :]
                    return "critical"
            if self.front is not trial:  # the path turns away before it
                self._retreat(self._length if way else min(length, self._length), 0.25)
                continue
            growth = float(np.clip(_AIMED_ANGLE / max(angle, 1e-9), 1.0, 2.0))
            self._go_on(trial.state - start.state, metric, growth, landed=goal is not None)
            if goal:
                del goal.levels[0]
                if not goal.levels:
                    return "reached"
                if (
                    goal.dof < 0
                    and (goal.levels[0] - trial.state[-1]) * (trial.state[-1] - start.state[-1]) < 0
                ):
                    self._turn_round()
            travel = largest_motions(trial.state)[0]
            if travel > self._farthest() and all(goal.dof >= 0 for goal in self.goals):
                return "far"
        return "steps"

    def _farthest(self) -> float:
        return _FARTHEST * self._diameter

    def resume(self, step: int, point: Converged, heading: float) -> None:
        """Drop what follows that step, and go on from a point of another branch. heading: of the load."""
        del self.points[step + 1 :]
        self._scales = np.maximum(self._scales, self._sizes(point.state - self._origin))
        self._length = 4 * min(float(np.linalg.norm(self.metric() * (point.state - self.front.state))), 0.25)
        self.front, self._heading, self._false_modes = point, heading, 0
        self.points.append(self._point(point))

    def _turn_round(self) -> None:
        """Yielded material unloads elastically, so the path leaves in a new direction."""
        front = self.front
        self.front = self.newton.examine(front.state, front.reference, front.response.history)
        self._leg, self._heading, self._length = len(self.points) - 1, -self._heading, _LONGEST_STEP

    def _sizes(self, change: np.ndarray) -> np.ndarray:
        return np.array([np.linalg.norm(self.newton.lengths * change[:-1]), abs(change[-1])])

    def metric(self) -> np.ndarray:
        return np.append(self.newton.lengths / max(self._scales[0], self._least), 1 / self._scales[1])

    def _plan(self, direction: np.ndarray) -> tuple[float, Goal | None]:
        """The length of the next step, and the goal that it lands on."""
        motion = largest_motions(direction) * self._large
        limits = [1 / self._length, motion[1] / _LARGEST_TURN, motion[0] / self._diameter]
        distances = []
        for goal in self.goals:
            gradient, wanted = goal.condition(self.front.response)
            speed = gradient @ direction
            limits.append(abs(speed) / goal.stride)
            distances.append(wanted / speed if wanted * speed > 0 else np.inf)
        length, nearest = 1 / max(limits), min(distances, default=np.inf)
        if nearest <= 1.25 * length:
            return nearest, self.goals[distances.index(nearest)]
        return min(length, nearest / 2), None

    def _attempt(
        self, step: np.ndarray, goal: Goal | None, metric: np.ndarray
    ) -> tuple[Converged | None, Goal | None]:
        front, condition = self.front, goal.condition if goal else _across(step, metric)
        trial = self.newton.correct(front, front.state + step, condition, metric)
        for other in self.goals:
            if trial and other is not goal:
                before, after = (other.condition(end.response)[1] for end in (front, trial))
                if before * after <= 0 and before:  # it overshot a level
                    state = front.state + before / (before - after) * (trial.state - front.state)
                    trial, goal = self.newton.correct(front, state, other.condition, metric), other
        if trial and goal and goal.dof < 0:
            trial.state[-1] = goal.levels[0]
        return trial, goal

    def _askew(self, start: Converged, trial: Converged, direction: np.ndarray, metric: np.ndarray) -> float:
        """The larger angle of the step just solved with the path at its ends. It shows a jump of branch."""
        chord = _unit(trial.state - start.state, metric) * metric**2
        cosine = min(chord @ direction, abs(chord @ _unit(trial.velocity, metric)))
        return float(np.arccos(np.clip(cosine, -1, 1)))

    def _up_to(self, end: Converged, metric: np.ndarray) -> Iterator[Converged]:
        """The points to accept in turn: either side of each critical point, and then `end`.

        They stop short if `end` turns out to lie on another branch, as past the bend of an imperfect path.
        """
        chord = end.state - self.front.state
        while self._kind(end, chord, metric):
            low, high, lengths = self.front, end, [np.inf, np.inf]
            while (length := self._apart(low, high, metric)) > _RESOLUTION:
                lengths.append(length)
                # A point on either side of the peak then ends the search. Where aiming gains little, halve.
                margin = 0.45 * _RESOLUTION / length if length < lengths[-3] / 3 else 1.0
                if (middle := self._between(low, high, metric, margin)) is None:
                    break
                low, high = (low, middle) if self._kind(middle, chord, metric) else (middle, high)
            if low is not self.front:
                yield low
            if length > _SHARPEST_BEND:
                return
            if high is end:
                break
            yield high
        yield end

    def _apart(self, low: Converged, high: Converged, metric: np.ndarray) -> float:
        """A first step may be far longer than the way to a critical point, and is then no yardstick."""
        length, reach = (
            float(np.linalg.norm(metric * (high.state - end))) for end in (low.state, self._origin)
        )
        return length / np.clip(reach, 1e-9, 1.0) if len(self.points) == 1 else length

    def _between(
        self, low: Converged, high: Converged, metric: np.ndarray, margin: float
    ) -> Converged | None:
        """One guess may fall on the critical point itself, where the path has no direction."""
        stretch = Stretch(low, high, metric)
        step, across = stretch.leaving, _across(stretch.chord, metric)
        guesses = [(stretch.at(stretch.beside_limit(margin)), True)] if stretch.is_smooth else []
        for guess, is_curved in guesses + [(low.state + share * step, False) for share in (0.5, 0.25, 0.75)]:
            middle = self.newton.correct(low, guess, across, metric, is_curved=is_curved)
            middle = middle and self.newton.refreshed(middle)
            if middle and self._askew(low, middle, _unit(step, metric), metric) <= _LARGEST_ANGLE:
                wanted = ([goal.condition(end.response)[1] for end in (low, middle)] for goal in self.goals)
                return None if any(before * after < 0 for before, after in wanted) else middle
        return None

    def _kind(self, trial: Converged, chord: np.ndarray, metric: np.ndarray) -> str | None:
        """Of the critical point between the front and there, if any."""
        if np.sign((metric**2 * chord) @ trial.velocity) != self._heading:
            return "limit"
        counts = self.front.unstable_modes, trial.unstable_modes
        wanted = len(self.critical) < _LOCATED_BIFURCATIONS or self._false_modes in counts
        return "bifurcation" if counts[0] != counts[1] and wanted else None

    def _retreat(self, length: float, shrink: float) -> None:
        if len(self.points) == 1:  # there is no path yet to measure against, only the step itself
            self._scales = self._scales * shrink * length / self._length
        else:
            self._length = shrink * length

    def _accept(self, trial: Converged, metric: np.ndarray, chord: np.ndarray) -> CriticalPoint | None:
        links = trial.response.constraints
        links.check_met(
            links.gaps, trial.state[:-1], " after a finite rotation. Hold the link's reference instead"
        )
        found, kind = None, self._kind(trial, chord, metric)
        if kind == "bifurcation" and not self.newton.is_singular():
            self._false_modes += trial.unstable_modes - self.front.unstable_modes
        elif kind:
            further = kind == "limit" and (trial.state[-1] - self.front.state[-1]) * self._heading > 0
            last = trial if further else self.front
            found = CriticalPoint(kind, float(last.state[-1]), len(self.points) - 1 + int(further))
        sizes = self._sizes(trial.state - self._origin)
        self._scales = sizes if len(self.points) == 1 else np.maximum(self._scales, sizes)
        self.points.append(self._point(trial))
        self.critical += [found] if found else []
        self.front, self._heading = trial, -self._heading if kind == "limit" else self._heading
        return found

    def _go_on(self, step: np.ndarray, metric: np.ndarray, growth: float, landed: bool) -> None:
        taken = np.linalg.norm(metric * step)
        planned = max(self._length / taken, 1.0) if landed else 1.0  # a level may have cut the step short
        self._length = min(max(growth, planned) * np.linalg.norm(self.metric() * step), _LONGEST_STEP)
        # From the state itself: even the last correction, lost here, would strain a stiff cell.
        config = Configuration(self.front.state[:-1].reshape(-1, 6), self.front.reference)
        if self._large and np.linalg.norm(config.vectors, axis=1).max() > NEW_REFERENCE_ANGLE:
            reference = ReferenceRotation(config.dof_values[:, 3:], config.R)
            self.front = self.newton.examine(self.front.state, reference, self.front.response.old)

    def _point(self, converged: Converged) -> Point:
        unstable = max(converged.unstable_modes - self._false_modes, 0)
        return Point(converged.state, converged.reference, unstable, converged.corrections)


def largest_motions(state: np.ndarray) -> np.ndarray:
    """The longest translation and the longest rotation of any node."""
    return np.linalg.norm(state[:-1].reshape(-1, 2, 3), axis=2).max(axis=0)


def _thinnest(structure: Structure) -> float:
    sections = [beams.section for beams in structure.data.beams]
    depths = [np.sqrt(12 * min(section.Iy, section.Iz) / section.area) for section in sections]
    return float(min([block.thickness.mean() for block in structure.shells] + depths))


def _across(step: np.ndarray, metric: np.ndarray) -> Condition:
    """Keeps the corrections at right angles to the step."""
    return lambda response: (metric**2 * step, 0.0)


def _unit(vector: np.ndarray, metric: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(metric * vector)
