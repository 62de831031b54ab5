"""The full static solution at any point of a traced path."""

from typing import Any

import numpy as np

from pyshell.assembly.blocks import ElementBlock, ShellBlock
from pyshell.equations.equilibrium import Equilibrium, Histories, MovingStructure, Response
from pyshell.equations.loading import Loading
from pyshell.equations.statics import equilibrium_error
from pyshell.model.cases import Factors
from pyshell.model.rods import has_cables
from pyshell.parallel import each
from pyshell.solutions.linear import State, StaticSolution, Yielded
from pyshell.solutions.path import Point
from pyshell_elements import SHAPES
from pyshell_elements.inelastic_cells import BEAM_POINTS
from pyshell_elements.response import History


def loaded(moving: MovingStructure, held: Factors, varied: Factors) -> Equilibrium:
    """The equilibrium of a structure, for states that already meet their supports."""
    still = np.zeros(moving.structure.size)
    return Equilibrium(moving, Loading(moving.system, held, still), Loading(moving.system, varied, still))


def static_solution(equilibrium: Equilibrium, point: Point, solver: str) -> StaticSolution:
    moving, load_factor = equilibrium.moving, float(point.state[-1])
    system, structure = moving.system, moving.structure
    permanent = permanent_histories(moving, point.inelastic)
    response = equilibrium.at(point.state[:-1], load_factor, point.reference, permanent)
    config = response.position
    held, varied = equilibrium.held.factors, equilibrium.varied.factors
    factors = {case: held.get(case, 0.0) + load_factor * varied.get(case, 0.0) for case in held | varied}
    state = State(
        structure,
        response.config.reported(),
        factors,
        response.deformations(),
        inelastic=point.inelastic,
        slackening=has_cables(structure.data),
    )

    through_springs = system.spring_reactions(point.state[:-1], finite=moving.large)
    reaction = (response.constraints.reactions(response.residual) + through_springs).reshape(-1, 6)
    # These moments do work on the rotation vector; users want them about the global axes.
    reaction[:, 3:] = np.linalg.solve(config.T.mT, reaction[:, 3:, None])[..., 0]

    error = equilibrium_error(
        structure,
        response.applied,
        reaction,
        response.force_scale(),
        structure.points + config.dof_values[:, :3],
    )
    return StaticSolution(state, response.applied, reaction, error, solver)


def inelastic_state(response: Response) -> tuple[Yielded, ...]:
    """What results need of the cells' histories. With it, the linear elements give the same forces."""
    equilibrium, moving = response.equilibrium, response.moving

    def of_chunk(index: int) -> Yielded:
        chunk, displacements = moving.chunks[index], response.shapes[index].displacements
        element: Any = chunk.cells
        imposed = thermal = response.imposed(chunk)[0]
        history = response.answers[index].history
        cells = history.cells if history else np.empty(0, int)
        if equilibrium.held.initial and (initial := equilibrium.held.initial[chunk.block]) is not None:
            stressed = initial[chunk.rows].reshape(len(chunk.rows), -1).any(axis=1)
            cells, thermal = np.union1d(cells, np.flatnonzero(stressed)), imposed - initial[chunk.rows]
        forces = response.local_forces[index] + element.thermal_load(thermal)
        permanent = displacements[cells] - element.elastic_displacements(forces[cells], cells)
        spread = _spreading(moving.structure.blocks[chunk.block])
        fields = element.fields(displacements, imposed, history, cells)
        fields = {name: np.einsum("nq,cq...->cn...", spread, values) for name, values in fields.items()}
        return Yielded(chunk.rows[cells], permanent, fields)

    parts = each(of_chunk, range(len(moving.chunks)))
    blocks = moving.by_block([p.cells for p in parts], [{"": p.displacements, **p.fields} for p in parts])
    return tuple(Yielded(cells, fields.pop(""), fields) for cells, fields in blocks)


def _spreading(block: ElementBlock) -> np.ndarray:
    """(nodes or stations, integration points): each takes the mean of the nearest."""
    if isinstance(block, ShellBlock):
        shape = SHAPES[block.cell_type]  # its corner functions measure distance alike from all sides
        corners = SHAPES["quad" if shape.corners == 4 else "triangle"].values
        gaps = np.linalg.norm(corners(shape.nodes)[:, None] - corners(block.element.rule[0]), axis=2)
    else:
        gaps = np.abs(np.linspace(-1, 1, 5)[:, None] - BEAM_POINTS)
    nearest = gaps < gaps.min(axis=1, keepdims=True) + 1e-9
    return nearest / nearest.sum(axis=1, keepdims=True)


def permanent_histories(moving: MovingStructure, yielded: tuple[Yielded, ...] | None) -> Histories:
    """With these, elastic cells have the forces of those that yielded."""
    return tuple(_permanent(yielded[c.block], c.rows) for c in moving.chunks) if yielded else None


def _permanent(yielded: Yielded, rows: np.ndarray) -> History:
    _, places, own = np.intersect1d(rows, yielded.cells, assume_unique=True, return_indices=True)
    return History(places, yielded.displacements[own])
