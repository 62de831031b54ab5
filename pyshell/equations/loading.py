"""A combination of load cases, acting on a displaced structure."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import zip_longest
from typing import Any, Self

import numpy as np

from pyshell.assembly.blocks import LocalMatrices
from pyshell.assembly.configuration import lever_moments
from pyshell.assembly.edge_loads import edge_terms
from pyshell.assembly.loads import weight_levers
from pyshell.assembly.pressure import pressure_matrices
from pyshell.assembly.spin import spin_terms
from pyshell.assembly.structure import Structure
from pyshell.equations.system import System
from pyshell.model.cases import Factors
from pyshell.model.data import LineLoad, NodalLoad
from pyshell_elements.inelastic_cells import cells_of
from pyshell_elements.rod import RodElement


@dataclass(frozen=True, eq=False)
class Applied:
    """A loading in one position. Stiffnesses are minus the derivatives of the forces."""

    forces: np.ndarray  # (nodes, 6)
    levers: np.ndarray  # (nodes, 3, 3): arm times force, of the weight that hangs off the nodes
    pressure: list[LocalMatrices]  # the stiffness of the loads that follow the structure; not symmetric


class Loading:
    """Forces keep their direction, and moments their axis. Follower pressure stays normal to the surface."""

    def __init__(
        self,
        system: System,
        factors: Factors,
        prescribed: np.ndarray,
        *,
        plastic: bool = False,
        initial: Sequence[np.ndarray | None] = (),
    ) -> None:
        """initial: for each block, the strains that its initial stresses would relax to."""
        structure = system.structure
        self.structure, self.factors, self.prescribed = structure, factors, prescribed
        self.initial, self.imposed = initial, []
        for block, strains in zip_longest(structure.heated(factors), initial):
            element: Any = block.element
            effect = (
                partial(cells_of(element).imposed, element)
                if plastic and not isinstance(element, RodElement)
                else element.thermal_load
            )
            parts = [strains, None if block.temperature is None else block.collect(effect)]
            given = [part for part in parts if part is not None]
            self.imposed.append(reduce(superposed, given) if given else None)
        self._levers = weight_levers(structure, factors)
        total = system.applied_load(factors).reshape(-1, 6)
        self._acts = bool(total.any()) or any(forces is not None for forces in self.imposed)
        origin = np.zeros((len(total), 3)), np.eye(3)
        self._steady = np.zeros_like(total)
        moments = (total - self.at(*origin).forces)[:, 3:]
        normals = _load_spreading_normals(structure, factors)
        self._levers += normals[:, :, None] * np.cross(moments, normals)[:, None, :]
        self._steady = total - self.at(*origin).forces
        self.fixed_moments = self._steady[:, 3:]
        dust = 1e-13 * structure.mesh.size * np.abs(total[:, :3]).max()
        self.fixed_moments[np.abs(self.fixed_moments) < dust] = 0.0

    @property
    def is_empty(self) -> bool:
        return not (self._acts or self.prescribed.any())

    def plus(self, factor: float, other: "Loading") -> Self:
        """This loading, and `factor` times one that has no initial stresses."""
        both, cases = copy.copy(self), self.factors | other.factors
        both.factors = {c: self.factors.get(c, 0.0) + factor * other.factors.get(c, 0.0) for c in cases}
        both.prescribed = self.prescribed + factor * other.prescribed
        both.imposed = [
            own if added is None else superposed(factor * added, 0.0 if own is None else own)
            for own, added in zip(self.imposed, other.imposed, strict=True)
        ]
        both._levers = self._levers + factor * other._levers
        both._steady = self._steady + factor * other._steady
        both.fixed_moments, both._acts = both._steady[:, 3:], self._acts or other._acts
        return both

    def at(self, translations: np.ndarray, R: np.ndarray) -> Applied:
        forces, points = self._steady.copy(), self.structure.mesh.points + translations
        levers = R @ self._levers if self._levers.any() else self._levers
        forces[:, 3:] += lever_moments(levers)
        pressure = list(pressure_matrices(self.structure, self.factors, points))
        for terms in pressure:  # the forces are quadratic in the positions, so their derivative gives them
            xyz = points[terms.nodes] - points[terms.nodes[:, :1]]
            nodal = np.einsum("cij,cj->ci", terms.matrices, xyz.reshape(len(xyz), -1)) / 2
            np.subtract.at(forces.ravel(), terms.dofs, nodal)
        spinning, arms, softening = spin_terms(self.structure, self.factors, translations, R)
        on_edges, turning = edge_terms(self.structure, self.factors, translations, R)
        return Applied(forces + spinning + on_edges, levers + arms, pressure + softening + turning)


def superposed(first: Any, second: Any) -> Any:
    """Two things that are imposed on cells. A beam's initial stresses take further columns."""
    if np.ndim(first) == np.ndim(second) == 2:
        width = max(first.shape[1], second.shape[1])
        first, second = (np.pad(part, ((0, 0), (0, width - part.shape[1]))) for part in (first, second))
    return first + second


def _load_spreading_normals(structure: Structure, factors: Factors) -> np.ndarray:
    """(nodes, 3): the normal of smooth shell nodes where the user applies no moment; elsewhere zero.

    A moment there only stands for forces between the nodes. It acts as a force on the end of the normal,
    for about a fixed axis it would come to turn the node about its normal, which hardly resists.
    """
    normals = structure.mesh.topology.smooth_normals()
    for block in structure.beams:
        normals[block.nodes] *= block.beams.is_rod
    for load in structure.data.loads:
        if isinstance(load, NodalLoad | LineLoad) and factors.get(load.case) and load.forces[..., 3:].any():
            normals[load.nodes if isinstance(load, NodalLoad) else load.lines] = 0.0
    return normals
