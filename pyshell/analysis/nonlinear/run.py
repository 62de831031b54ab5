"""Geometrically nonlinear analysis, and imperfections."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyshell.analysis.buckling import buckling
from pyshell.analysis.doubts import keeping_warnings
from pyshell.analysis.nonlinear import imperfections
from pyshell.analysis.nonlinear.driver import Plan, moving_structure, nonlinear_system, trace
from pyshell.analysis.nonlinear.validity import check_yielding
from pyshell.analysis.review import review_path
from pyshell.equations.path import loaded
from pyshell.errors import (
    PyshellError,
    collecting,
    finite_number,
    positive_count,
    positive_number,
    recall,
    unknown_name,
    warn,
)
from pyshell.exhaustion import reporting_memory
from pyshell.mesh import Mesh, Where
from pyshell.model.cases import Case, case_factors
from pyshell.model.inputs import parse_dofs, single_node
from pyshell.model.script import with_call
from pyshell.modelling.model import Model, data_of
from pyshell.progress import progress
from pyshell.results import BucklingResult, ModalResult
from pyshell.results.path import KnockDownCurve, NonlinearResult
from pyshell.solutions.path import PathSolution
from pyshell.solvers import is_distributed

_CONTROLS = ("load", "displacement", "arc-length")
_SWEEP_REACH = 1.5  # times the linear buckling load

Mode = int | Mapping[int, float] | None


@keeping_warnings
def nonlinear(
    model: Model,
    case: Case = None,
    *,
    preload: Case = None,
    load_factors: float | Sequence[float] | None = None,
    control: str | None = None,
    until: tuple[Where, str, float] | str | None = None,
    steps: int | None = None,
    max_steps: int = 500,
    solver: str | None = None,
    plastic: bool = False,
    large_displacements: bool = True,
    initial_stress: Any = None,
    initial_beam_stress: Any = None,
    switch_branch: bool = False,
    snap_through: bool = False,
) -> NonlinearResult:
    """Follow the equilibrium path through large displacements and rotations, and through yielding.

    case: the loads, temperatures and prescribed displacements that the load factor multiplies.
    preload: a case or a combination that is applied first, and then held.
    load_factors: the last one, or several that the path lands on in turn: [1, 0] loads and unloads. It is 1
        if `until` is not given.
    until: (where, dof, value) ends the path when one node has that displacement or rotation, and "critical"
        ends it at the first limit point or bifurcation.
    control: "load" stops at a limit point. "displacement" steps the dof of `until` evenly, and is the default
        if there is one. Like "arc-length", it passes limit points and snap-backs.
    steps: the least number (10, unless `load_factors` lists several); more are added as needed.
    max_steps: the path is left incomplete after this many.
    plastic: lets the materials yield.
    large_displacements: if False, equilibrium is that of the undeformed shape, so nothing buckles.
    initial_stress: in the shells, with plastic=True: (xx, yy, xy) in the section's axes, or f(x, y, z).
    initial_beam_stress: likewise along the beams: a number, or f(x, y, z) at the points of their sections.
    switch_branch: where a stable path bifurcates, follow the buckled branch.
    snap_through: where the structure loses its stability, let it move with damping, under a constant load,
        to the next stable state. It needs load control.

    A path that cannot be finished, or that Ctrl-C interrupts, is returned as far as it got, with a warning.
    """
    plan = _plan(data_of(model).mesh, load_factors, control, until, steps, max_steps)
    plastic, large_displacements = (
        _flag("plastic", plastic),
        _flag("large_displacements", large_displacements),
    )
    switch_branch, snap_through = _flag("switch_branch", switch_branch), _flag("snap_through", snap_through)
    if (initial_stress is not None or initial_beam_stress is not None) and not plastic:
        raise PyshellError("An initial stress needs plastic=True.")
    if not (plastic or large_displacements) and plan.until_critical:
        raise PyshellError('Nothing is nonlinear, so until="critical" is never met. Add plastic=True.')
    if (switch_branch or snap_through) and (plan.until_critical or not large_displacements):
        raise PyshellError(
            'switch_branch and snap_through need large displacements, and cannot go with until="critical".'
        )
    if snap_through and (switch_branch or plan.control != "load" or plan.displacement):
        raise PyshellError(
            'snap_through=True holds the load while the structure moves, so it needs control="load", without'
            " until= and switch_branch=. Prescribe a displacement in the load case to control that."
        )
    plan = replace(
        plan,
        switch_branch=switch_branch,
        snap_through=snap_through,
        plastic=plastic,
        large_displacements=large_displacements,
        initial_stress=initial_stress,
        initial_beam_stress=initial_beam_stress,
    )
    solution = _traced(model, case, preload, plan, solver)
    if not solution.complete:
        warn(f"The nonlinear analysis is incomplete. {solution.message}")
    left = {*solution.switches, *(snap.step for snap in solution.snaps), len(solution.points)}
    bifurcations = [p for p in solution.critical_points if p.kind == "bifurcation" and p.step + 1 not in left]
    if bifurcations and not plan.until_critical and not solution.points[bifurcations[0].step].unstable_modes:
        cause = (
            "would buckle. Add an imperfection with ps.imperfect"
            + (": no buckled branch was found." if switch_branch else ", or pass switch_branch=True.")
            if large_displacements
            else "would fail in one place."
        )
        warn(
            f"The path passes a bifurcation at load factor {bifurcations[0].load_factor:.5g} and goes on"
            f" along an unstable branch, where a real structure {cause}"
        )
    return NonlinearResult(solution)


@reporting_memory
def imperfect(
    model: Model,
    shape: Any = None,
    *,
    amplitude: float | None = None,
    mode: Mode = None,
    measured: Any = None,
) -> Model:
    """A copy of the model whose nodes deviate from the perfect shape, free of stress.

    shape: a buckling or modal result; or f(x, y, z), or an array, that gives each node a distance along the
        normal or a vector.
    amplitude: the largest deviation, which a mode must be given. A negative one reverses the shape.
    mode: which of the result's modes (0 if not given), or {mode: weight}.
    measured: in place of `shape`, (points, 3) surveyed anywhere on the real surface.
    """
    deviation = _deviation(data_of(model).mesh, shape, mode, measured)
    if amplitude is not None:
        deviation = imperfections.scaled_to(deviation, finite_number("amplitude", amplitude))
    elif isinstance(shape, BucklingResult | ModalResult):
        raise PyshellError("A mode has no size of its own: give the imperfection's amplitude.")
    moved = model.copy()
    with collecting() as found:
        moved._data = imperfections.displaced(model._data, deviation)
    if isinstance(shape, BucklingResult | ModalResult):
        own = model._warnings_for(model.cases)
        found += [f"In the imperfection's shape: {text}" for text in shape.warnings if text not in own]
    given = {"shape": shape, "amplitude": amplitude, "mode": mode, "measured": measured}
    given = {name: value for name, value in given.items() if value is not None}
    moved._script = with_call(model._script, "model = ps.imperfect", given, "model")
    moved._doubting(found)
    return moved


@keeping_warnings
def imperfection_sweep(
    model: Model,
    amplitudes: Sequence[float],
    shape: Any = None,
    *,
    mode: Mode = None,
    measured: Any = None,
    case: Case = None,
    preload: Case = None,
    max_steps: int = 500,
    solver: str | None = None,
    plastic: bool = False,
) -> KnockDownCurve:
    """The first critical load for each amplitude of an imperfection, against the linear buckling load.

    shape, mode, measured: as for `imperfect`. Without them it is the model's first buckling mode.
    plastic: lets the materials yield.
    """
    mesh = data_of(model).mesh
    sizes = [finite_number("An amplitude", size) for size in np.ravel(np.array(amplitudes, dtype=object))]
    if not sizes:
        raise PyshellError("amplitudes is empty.")
    positive_count("max_steps", max_steps)
    own_modes = shape is None and measured is None
    wanted = [
        index
        for index in (mode if isinstance(mode, Mapping) else [mode])
        if isinstance(index, int | np.integer)
    ]
    linear = buckling(
        model, 1 + max([0, *wanted]) if own_modes else 1, case=case, preload=preload, solver=solver
    )
    deviation = _deviation(mesh, linear if own_modes else shape, mode, measured)
    reference = float(linear.load_factors[0])
    plan = Plan("load", (_SWEEP_REACH * reference,), None, True, 10, max_steps, _flag("plastic", plastic))
    paths = []
    with progress("imperfection sweep", len(sizes)) as report:
        for size in sizes:
            with collecting() as found:
                recall(linear.warnings)
                solution = _traced(imperfect(model, deviation, amplitude=size), case, preload, plan, solver)
                if not solution.complete:
                    warn(f"The analysis for amplitude {size:g} is incomplete. {solution.message}")
                elif not solution.critical_points:
                    warn(f"Amplitude {size:g} is still stable at {_SWEEP_REACH} times the buckling load.")
            paths.append(NonlinearResult(solution)._doubting(found))
            report(len(paths))
            if solution.interrupted:
                break
    return KnockDownCurve(sizes[: len(paths)], paths, reference)


def _traced(model: Model, case: Case, preload: Case, plan: Plan, solver: str | None) -> PathSolution:
    data = data_of(model)
    held = None if preload is None else case_factors(data, preload)
    system = nonlinear_system(model, distributed=is_distributed(solver))
    moving = moving_structure(system, plan)
    solution = trace(moving, case_factors(data, case), held, plan, solver)
    if not solution.interrupted:
        path = NonlinearResult(solution)
        if not (moving.plastic or moving.ranks.shared):  # its steps would set the same cells up again
            path._equilibrium = loaded(moving, solution.held, solution.varied)
        del moving
        review_path(path)
        if plan.plastic:
            check_yielding(path)
    return solution


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise PyshellError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _deviation(mesh: Mesh, shape: Any, mode: Mode, measured: Any) -> np.ndarray:
    if (shape is None) == (measured is None):
        raise PyshellError("Give an imperfection either a shape or measured points.")
    if isinstance(shape, BucklingResult | ModalResult):
        return imperfections.from_modes(mesh, shape.shapes, mode)
    if mode is not None:
        raise PyshellError("mode goes with a buckling or modal result as the shape.")
    return (
        imperfections.from_measurements(mesh, measured)
        if shape is None
        else imperfections.from_values(mesh, shape)
    )


def _plan(
    mesh: Mesh, load_factors: Any, control: str | None, until: Any, steps: int | None, max_steps: int
) -> Plan:
    displacement = None
    if isinstance(until, tuple | list) and len(until) == 3:
        components = parse_dofs(until[1])
        if len(components) != 1:
            raise PyshellError(f"until takes one dof, not {until[1]!r}.")
        displacement = (
            6 * single_node(mesh, "until", until[0]) + components[0],
            finite_number("The value of until", until[2]),
        )
    elif until is not None and not (isinstance(until, str) and until == "critical"):
        raise PyshellError(
            f'until must be "critical", or like (ps.near(0, 0, 1), "uz", -0.5), not {until!r}.'
        )
    if control is None:
        control = "displacement" if displacement else "load"
    if not isinstance(control, str) or control not in _CONTROLS:
        raise unknown_name("control", control, _CONTROLS)
    if control == "displacement" and not displacement:
        raise PyshellError('control="displacement" needs until=(where, dof, value).')

    given = [1.0] if until is None else []
    if load_factors is not None:
        given = [
            finite_number("A load factor", level) for level in np.ravel(np.array(load_factors, dtype=object))
        ]
        if not given or not np.diff(given).all():
            raise PyshellError(
                f"load_factors must be one number, or several with no repeats in a row, not {load_factors!r}."
            )
        positive_number("The first load factor", given[0])
        if (np.diff(given) < 0).any() and (control != "load" or displacement):
            raise PyshellError(
                f'load_factors may fall only under control="load" and with no displacement in until, so they'
                f" must ascend here, unlike {load_factors!r}."
            )
    count = positive_count("steps", (1 if len(given) > 1 else 10) if steps is None else steps)
    return Plan(
        control,
        tuple(given),
        displacement,
        isinstance(until, str),
        count,
        positive_count("max_steps", max_steps),
    )
