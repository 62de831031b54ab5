"""What can be differentiated: each quantity's value, and what it is made of."""

from collections.abc import Iterator
from functools import cached_property, partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pyshell.analysis.buckling import solve_buckling
from pyshell.analysis.modal import solve_modal
from pyshell.assembly.loads import check_massive, thermal_load
from pyshell.assembly.structure import Structure
from pyshell.equations.statics import StaticSolver
from pyshell.equations.system import System
from pyshell.errors import PyshellError, collecting, finite_vector, unknown_name, warn
from pyshell.mesh.arrays import length
from pyshell.model.cases import Factors
from pyshell.model.data import ModelData
from pyshell.optimisation.lagrangian import Lagrangian, Loaded, Part, Response, Terms
from pyshell.optimisation.point_values import value_at
from pyshell.optimisation.remaking import refusal
from pyshell.solutions.linear import State

NAMES = ("mass", "compliance", "stress", "displacement", "frequency", "buckling")
PEAKS, MODES = NAMES[2:4], NAMES[4:]
EXPONENT = 30.0  # of a smooth maximum
_REPEATED = 1e-6  # eigenvalues this close count as one
_MISES = np.array([[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 3]])


class Quantity(NamedTuple):
    name: str  # one of NAMES, or a field
    number: Any = None  # the exponent, or the mode
    point: tuple[float, ...] | None = None
    axes: Any = None

    @classmethod
    def parse(cls, of: Any) -> "Quantity":
        name, *rest = of if isinstance(of, tuple | list) and of else [of]
        if not isinstance(name, str):
            if len(rest) not in (1, 2) or not isinstance(rest[0], str):
                raise PyshellError(f"Expected one of {', '.join(NAMES)}, or (point, field), not {of!r}.")
            return cls(rest[0], None, tuple(finite_vector("point", name).tolist()), *rest[1:])
        if name not in NAMES:
            raise unknown_name("quantity", name, NAMES)
        number = rest[0] if rest else EXPONENT if name in PEAKS else 0
        if name in PEAKS and not (isinstance(number, Real) and 2 <= float(number) < np.inf):
            raise PyshellError(f"The exponent of a smooth maximum must be 2 or more, not {number!r}.")
        if name in MODES and not (isinstance(number, int | np.integer) and number >= 0):
            raise PyshellError(f"A mode is a whole number, counted from 0, not {number!r}.")
        if len(rest) > (name in PEAKS + MODES):
            raise PyshellError(f"{name!r} does not take {rest[-1]!r}.")
        return cls(name, number)


class Solutions:
    """One design's analyses, each made when first needed."""

    def __init__(self, data: ModelData) -> None:
        self.structure = Structure(data)
        self.system, self._states = System(self.structure), dict[Any, Loaded]()

    @cached_property
    def _statics(self) -> StaticSolver:
        return StaticSolver(self.system, None)

    def close(self) -> None:
        if "_statics" in vars(self):
            self._statics.close()

    def lagrangian(self, responses: list[Response]) -> Lagrangian:
        return Lagrangian(self.system, lambda: self._statics, responses)

    def loaded(self, factors: Factors) -> Loaded:
        if (key := tuple(factors.items())) not in self._states:
            (solution,) = self._statics.solve([factors])
            u = solution.state.dof_values.ravel()
            applied = self.system.applied_load(factors) if self.structure.loof else solution.load.ravel()
            residual = self.system.stiffness @ u - applied - thermal_load(self.structure, factors)
            self._states[key] = Loaded(factors, u, applied, residual)
        return self._states[key]

    def state(self, loaded: Loaded) -> State:
        return State(self.structure, loaded.u.reshape(-1, 6), loaded.factors)

    def response(self, quantity: Quantity, factors: Factors | None) -> Response:
        """factors: None for no load at all. A mode that is repeated stands for the mean of its equals."""
        if quantity.point is None and quantity.name == "mass":
            return self._mass()
        if quantity.point is None and quantity.name in MODES:
            return self._mean_of_equals(quantity, factors)
        state = self.loaded(factors or {})
        if not state.u.any():
            raise PyshellError(f"Nothing moves the model in this load case, so it has no {quantity.name}.")
        if quantity.point is not None:
            return value_at(self.structure, state, np.array(quantity.point), quantity.name, quantity.axes)
        if quantity.name == "compliance":
            if not state.applied.any():
                raise PyshellError("Compliance is the work of the applied loads, and this case has none.")
            return Response(float(state.applied @ state.u), state, state.applied, state.u)
        return (self._stress if quantity.name == "stress" else self._displacement)(state, quantity.number)

    def modes(self, name: str, count: int, factors: Factors | None) -> list[Response]:
        """The lowest frequencies or buckling factors, as many as there are up to `count`."""
        system, count = self.system, min(count, self.system.constraints.size)
        held = self.structure.data.has_held_values
        if name == "buckling" and held:
            raise refusal(
                "buckling with prescribed displacements that belong to no case", "Give them a case."
            )
        state = self.loaded(factors or {}) if factors is not None or held else None
        stiffness = system.stiffness
        stresses = state and system.stress_stiffness(self.structure, state.u, state.factors)
        if name == "buckling":
            with collecting(quiet=True) as doubts:
                buckled = solve_buckling(system, factors or {}, count, None, None)
            for doubt in (doubt for doubt in doubts if not doubt.startswith("Only")):
                warn(doubt)
            values, shapes = buckled.load_factors, buckled.dof_values
        else:
            modal = solve_modal(system, count, None, state and self.state(state), False, None)
            values, shapes, mass = modal.frequencies, modal.dof_values, system.mass()
            system.stiffness = stiffness  # which that has let go
        found = []
        for value, shape in zip(values.tolist(), shapes.reshape(len(values), -1), strict=True):
            # (K + stress G - inertia M) shape = 0, and the value changes by scale shape' d(...) shape.
            forces, response = stiffness @ shape, Response(value, state)
            if name == "buckling":
                stress, scale = value, value / (shape @ forces)
            else:
                inertia, stress, scale = (2 * np.pi * value) ** 2, 1.0, value and 1 / (8 * np.pi**2 * value)
                forces -= inertia * (mass @ shape)
                response.mass = [(-inertia * scale * shape, shape)]
            if stresses:
                forces += stress * (stresses @ shape)
                response.geometric = [(stress * scale * shape, shape)]
            response.stiffness, response.held = [(scale * shape, shape)], [(-2 * scale * forces, shape)]
            found.append(response)
        return found

    def _mean_of_equals(self, quantity: Quantity, factors: Factors | None) -> Response:
        mode, count = quantity.number, quantity.number + 3
        while True:
            found = self.modes(quantity.name, count, factors)
            if mode >= len(found):
                raise PyshellError(f"There is no mode {mode}: the model has {len(found)}, counted from 0.")
            value = found[mode].value
            if not value:
                raise PyshellError(f"Mode {mode} is a free motion, whose frequency is zero in every design.")
            equal = [k for k, own in enumerate(found) if abs(own.value / value - 1) < _REPEATED]
            if equal[-1] < count - 1:
                break
            count *= 2
        if len(equal) > 1:
            warn(
                f"Modes {equal[0]} to {equal[-1]} have the same {quantity.name} value, and a change of the"
                " design may split them. The gradient is that of their mean."
            )
        pairs: dict[str, Any] = {
            kind: [(a / len(equal), b) for k in equal for a, b in getattr(found[k], kind)]
            for kind in ("stiffness", "mass", "geometric", "held")
        }
        return Response(value, found[mode].state, **pairs)

    def _mass(self) -> Response:
        structure, along_x = self.structure, 1.0 * (np.arange(self.structure.size) % 6 == 0)
        total = 0.0
        for block in [*structure.blocks, *structure.masses]:
            moves = along_x[block.element.dofs]
            total += block.collect(lambda batch: block.element.mass(batch, True) @ moves @ moves).sum()  # noqa: B023
        if not total:
            raise PyshellError("The model has no mass: give the material a density, or use add_mass.")
        check_massive(structure, "The mass")
        return Response(float(total), mass=[(along_x, along_x)])

    def _displacement(self, state: Loaded, power: float) -> Response:
        used, moves = self.structure.mesh.topology.used, state.u.reshape(-1, 6) * [1, 1, 1, 0, 0, 0]
        sizes = length(moves) * used
        value = sizes.max() * np.mean((sizes[used] / sizes.max()) ** power) ** (1 / power)
        slopes = used * (sizes / value) ** (power - 2) / value / used.sum()
        return Response(float(value), state, (slopes[:, None] * moves).ravel())

    def _stress(self, state: Loaded, power: float) -> Response:
        structure = self.structure
        for block in structure.shells:
            if type(block.section).__name__ != "Shell":
                raise refusal(f"the stress in a ps.{type(block.section).__name__}", "Use (point, field).")
        if not structure.shells:
            raise refusal("the stress in beams")
        if structure.beams:
            warn('"stress" is that of the shell. The stress in the beams is not included.')
        found = list(_face_stresses(structure, state))
        sizes = [np.sqrt(np.einsum("cqi,cqi->cq", own @ _MISES, own)) for _, _, own in found]
        peak, area = max(own.max() for own in sizes), sum(areas.sum() for _, areas, _ in found)
        mean = sum(
            own[1] @ np.mean((size / peak) ** power, axis=1) for own, size in zip(found, sizes, strict=True)
        )
        value = float(peak * (mean / area) ** (1 / power))

        by_motion, slopes = np.zeros(structure.size), dict[str, tuple[np.ndarray, np.ndarray]]()
        for cold, (block, areas, stresses), size in zip(structure.shells, found, sizes, strict=True):
            count = len(structure.mesh.cells[block.cell_type])
            by_area, by_stress = slopes.setdefault(
                block.cell_type, (np.zeros(count), np.zeros((count, *stresses.shape[1:])))
            )
            by_area[block.cells] = value / (power * area) * (np.mean((size / value) ** power, axis=1) - 1)
            weights = areas[:, None] * (size / value) ** (power - 2) / (value * area * size.shape[1])
            by_stress[block.cells] = own = weights[..., None] * stresses @ _MISES
            for dofs, unit in zip(block.dofs.T, np.eye(block.dofs.shape[1]), strict=True):
                caused = cold.collect(partial(_stresses, block.element), np.tile(unit, (len(dofs), 1)))
                np.add.at(by_motion, dofs, np.einsum("cqi,cqi->c", own, caused))

        def terms(structure: Structure) -> Iterator[Terms]:
            for block, areas, stresses in _face_stresses(structure, state):
                by_area, by_stress = (own[block.cells] for own in slopes[block.cell_type])
                yield block.nodes, by_area * areas + np.einsum("cqi,cqi->c", by_stress, stresses)

        return Response(value, state, by_motion, own=Part(terms, by_cell=True))


def _face_stresses(structure: Structure, state: Loaded) -> Iterator[tuple[Any, np.ndarray, np.ndarray]]:
    """Each shell block, with its cells' areas and stresses."""
    blocks: list[Any] = structure.heated(state.factors)[: len(structure.shells)]
    for block in blocks:
        shape, (points, weights) = block.element.shape, block.element.rule
        xyz = structure.mesh.points[block.nodes]
        areas = shape.jacobians(xyz - xyz[:, :1], points) @ weights
        yield block, areas, block.collect(partial(_stresses, block.element), state.u[block.dofs])


def _stresses(element: Any, batch: Any, motions: np.ndarray) -> np.ndarray:
    """(cells, points, 3): at the element's sample points, on the top face and then on the bottom."""
    resultants = element.sample(batch, motions).resultants
    t = element.section_at(batch, element.sample_points, np.asarray)[..., None]
    n = resultants[..., :3]
    m = resultants[..., 3:6] - batch.section._mid_surface(t) * n
    return np.concatenate([n / t + 6 * m / t**2, n / t - 6 * m / t**2], axis=1)
