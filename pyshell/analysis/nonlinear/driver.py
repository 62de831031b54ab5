"""A whole nonlinear analysis: the held loads first, then the path, then an account of how it ended."""

from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pyshell import mpi
from pyshell.analysis.nonlinear.initial_stress import initial_strains
from pyshell.analysis.static import system_of
from pyshell.analysis.stepping.arc_length import Goal, Tracer
from pyshell.analysis.stepping.branches import Snapping, Switching
from pyshell.analysis.stepping.cables import with_cables
from pyshell.analysis.stepping.contact import ContactTracer, YieldingContactTracer, newton_for
from pyshell.analysis.stepping.newton import Converged, Newton
from pyshell.analysis.stepping.yielding import YieldingTracer
from pyshell.assembly.structure import Structure
from pyshell.equations.equilibrium import Equilibrium, MovingStructure, Response
from pyshell.equations.loading import Loading
from pyshell.equations.statics import StaticSolver
from pyshell.equations.system import System
from pyshell.errors import PyshellError, warn
from pyshell.model.cases import Factors
from pyshell.model.contacts import has_contacts
from pyshell.model.data import DOFS
from pyshell.model.inputs import describe_node
from pyshell.model.rods import has_cables
from pyshell.modelling.model import Model, data_of
from pyshell.progress import progress
from pyshell.solutions.path import PathSolution
from pyshell.solvers import serial_numpy

_COARSE_ROTATION = 0.4  # of a node against its cell: a chord is then 3% shorter than its arc
_LARGE_STRAIN = 0.05
_ANY_CRITICAL = ("limit", "bifurcation")

_FEW_NODES = 30  # for each MPI rank: some might get no cells, so all assemble everything


@dataclass(frozen=True)
class Plan:
    control: str
    load_factors: tuple[float, ...]  # to land on; the last ends the run. Empty if the load is not bounded
    displacement: tuple[int, float] | None  # the dof and the value that end the run
    until_critical: bool
    steps: int
    max_steps: int
    plastic: bool = False
    large_displacements: bool = True
    initial_stress: Any = None
    initial_beam_stress: Any = None
    switch_branch: bool = False
    snap_through: bool = False


def moving_structure(system: System, plan: Plan) -> MovingStructure:
    check_elements(system.structure)
    return MovingStructure(system, plastic=plan.plastic, large=plan.large_displacements)


def trace(
    moving: MovingStructure, varied: Factors, held: Factors | None, plan: Plan, solver: str | None
) -> PathSolution:
    system, structure = moving.system, moving.structure
    initial = initial_strains(structure, plan.initial_stress, plan.initial_beam_stress)
    equilibrium = _equilibrium(moving, held, varied, initial)
    with closing(StaticSolver(system, solver)) as statics, serial_numpy():
        newton = newton_for(equilibrium, statics.factor)
        tracer = _tracer(newton, preloaded(newton), plan)
        snapping, switching = Snapping(), Switching(may_fall=plan.control != "load")
        if plan.snap_through or plan.switch_branch:
            tracer.divert = snapping if plan.snap_through else switching
        outcome = _follow(tracer, plan)
    complete = outcome == "reached" or (outcome == "critical" and plan.until_critical)
    if outcome != "interrupted":
        check_range(tracer.front.response)
    return PathSolution(
        structure,
        held or {},
        varied,
        tuple(tracer.points),
        tuple(tracer.critical),
        complete,
        outcome == "interrupted",
        _account(tracer, outcome, plan),
        statics.solver,
        plan.large_displacements,
        tracer.first_yield if isinstance(tracer, YieldingTracer) else None,
        tuple(snapping.snaps),
        tuple(switching.steps),
    )


def nonlinear_system(model: Model, *, distributed: bool = False) -> System:
    data = data_of(model)
    shared = distributed and len(data.mesh.points) > _FEW_NODES * mpi.world().size
    if has_contacts(data) or has_cables(data):
        return System(Structure(data), shared=shared, linear=False)
    return system_of(model, shared=shared)


def check_elements(structure: Structure) -> None:
    for block in structure.blocks:
        if "nonlinear" not in block.element.supports or block.element.edge_rotations:
            raise PyshellError(
                f'{block.element.name} elements are for linear analysis only. Use element="shell".'
            )


def _equilibrium(
    moving: MovingStructure, held: Factors | None, varied: Factors, initial: list[np.ndarray | None]
) -> Equilibrium:
    """Prescribed values that belong to no case are held, unless there is nothing else to vary."""
    system, prescribed = moving.system, moving.system.constraints.prescribed
    always = prescribed({})
    first = Loading(system, held or {}, prescribed(held or {}), plastic=moving.plastic, initial=initial)
    then = Loading(system, varied, prescribed(varied) - always, plastic=moving.plastic)
    if then.is_empty:
        if not always.any():
            raise PyshellError(
                "There is nothing to apply: the load case has no loads or prescribed displacements."
            )
        first.prescribed, then.prescribed = first.prescribed - always, always
    return Equilibrium(moving, first, then)


def preloaded(newton: Newton) -> Converged:
    moving, held = newton.equilibrium.moving, newton.equilibrium.held
    state, reference, history = np.zeros(moving.structure.size + 1), None, None
    loading = partial(Loading, moving.system, plastic=moving.plastic)
    base, stages = loading({}, state[:-1]), []
    if held.initial:
        stressed = loading({}, state[:-1], initial=held.initial)
        stages.append((base, stressed, "the initial stresses"))
        base, held = stressed, loading(held.factors, held.prescribed)
    if not held.is_empty:
        stages.append((base, held, "the preload and the prescribed displacements that belong to no case"))
    for base, added, what in stages:
        first = newton_for(Equilibrium(moving, base, added), newton.factor)
        start, goals = first.examine(state, reference, history), [Goal(-1, [1.0], 1.0)]
        tracer = _tracer_kind(moving)(first, start, goals, ("limit",), 1.0)
        with progress("preload", 1.0) as report:
            outcome = tracer.run(1000, lambda point: report(point.state[-1]))
        if outcome != "reached":
            raise PyshellError(
                f"There is no stable state beyond {tracer.points[-1].state[-1]:.4g} times {what}, which are"
                " applied first." + " Analyse them as a load case to see why." * (not added.initial)
            )
        if tracer.critical:
            warn(f"The structure is already unstable at {tracer.critical[0].load_factor:.4g} times {what}.")
        front = tracer.front
        state, reference, history = np.append(front.state[:-1], 0.0), front.reference, front.response.history
    return newton.examine(state, reference, history)


def _tracer(newton: Newton, start: Converged, plan: Plan) -> Tracer:
    goals, shares = [], np.arange(1, plan.steps + 1) / plan.steps
    first_step = 1 / plan.steps
    if plan.load_factors:
        end = max(map(abs, plan.load_factors))
        evenly = plan.control == "load" and len(plan.load_factors) == 1
        goals.append(Goal(-1, list(end * shares if evenly else plan.load_factors), end / plan.steps))
        first_step = min(end / plan.steps, plan.load_factors[0])
    if plan.displacement:
        dof, value = plan.displacement
        structure = newton.equilibrium.moving.structure
        gradient, initial = Goal(dof, [], 0.0).measure(start.response)
        place = f"{DOFS[dof % 6]} of {describe_node(structure.mesh, dof // 6)}"
        speed = gradient @ start.velocity
        movable = (
            newton.constraints.restrict(gradient[:-1]).any()
            or gradient[:-1] @ newton.equilibrium.varied.prescribed
        )
        if not movable:
            raise PyshellError(f"until: {place} is fixed, so it cannot reach {value:g}.")
        if value == initial:
            raise PyshellError(f"until: {place} is {value:g} already.")
        moves = abs(speed) * newton.lengths[dof] > 1e-6 * np.abs(newton.lengths * start.velocity[:-1]).max()
        if plan.control == "displacement" and moves and speed * (value - initial) < 0:
            raise PyshellError(
                f"until: the load moves {place} away from {value:g}. Check the sign, or use"
                ' control="arc-length" if it turns back later.'
            )
        levels = initial + (value - initial) * shares if plan.control == "displacement" else [value]
        goals.append(Goal(dof, list(levels), abs(value - initial) / plan.steps))
        if moves and not plan.load_factors:
            first_step = goals[-1].stride / abs(speed)
    stop_at = _ANY_CRITICAL if plan.until_critical else ("limit",) if plan.control == "load" else ()
    return _tracer_kind(newton.equilibrium.moving)(newton, start, goals, stop_at, first_step)


def _tracer_kind(moving: MovingStructure) -> type[Tracer]:
    kind = _kind_without_cables(moving)
    return with_cables(kind) if has_cables(moving.structure.data) else kind


def _kind_without_cables(moving: MovingStructure) -> type[Tracer]:
    if has_contacts(moving.structure.data):
        return YieldingContactTracer if moving.plastic else ContactTracer
    return YieldingTracer if moving.plastic else Tracer


def _follow(tracer: Tracer, plan: Plan) -> str:
    turns = bool((np.diff(plan.load_factors) < 0).any())
    ends = [
        (goal, goal.measure(tracer.front.response)[1], goal.levels[-1]) for goal in tracer.goals if not turns
    ]
    with progress("nonlinear", 1.0 if tracer.goals else None) as report:

        def show(point: Converged) -> None:
            shares = [(goal.measure(point.response)[1] - start) / (end - start) for goal, start, end in ends]
            if turns:
                shares = [1 - len(tracer.goals[0].levels) / len(plan.load_factors)]
            report(
                max(shares, default=0.0), f"step {len(tracer.points) - 1}, load factor {point.state[-1]:.4g}"
            )

        try:
            return tracer.run(plan.max_steps, show)
        except KeyboardInterrupt:
            return "interrupted"


def _account(tracer: Tracer, outcome: str, plan: Plan) -> str:
    at = f"load factor {tracer.points[-1].state[-1]:.5g}"
    if outcome == "critical" and plan.until_critical:
        return f"It ends at the first critical point, a {tracer.critical[0].kind} point at {at}."
    if outcome == "critical" and plan.snap_through:
        return f"The structure collapses at {at}: damping found no stable state under that load."
    if outcome == "critical" and tracer.critical[-1].kind == "bifurcation":
        return (
            f'The structure buckles at {at}, and the load then falls. To follow it, use control="arc-length".'
        )
    lifting = " It may overturn, or lift off its contacts." * isinstance(tracer, ContactTracer)
    return {
        "reached": f"It ends at {at}, as asked.",
        "critical": f"The structure collapses or snaps at a limit point, at {at}.{lifting} To follow it"
        ' further, use control="arc-length".',
        "diverged": f"No equilibrium was found beyond {at}, even in tiny steps. Look for a mechanism, or"
        f" for cells that are too large for the bending.{lifting}",
        "steps": f"max_steps={plan.max_steps} was used up at {at}.",
        "far": f"At {at} the structure has moved by several times its size, and the end is not met.",
        "interrupted": f"It was interrupted at {at}.",
    }[outcome]


def check_range(response: Response) -> None:
    if (rotation := response.largest_local_rotation()) > _COARSE_ROTATION:
        warn(
            f"Some cells bend by about {np.degrees(2 * rotation):.0f} degrees each, which costs accuracy."
            " Refine the mesh."
        )
    if (strain := response.largest_strain()) > _LARGE_STRAIN:
        warn(f"Strains reach about {strain:.0%}, but the material law holds only for small ones.")
