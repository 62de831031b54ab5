"""Strain energy: membrane against bending, and the error estimate of Zienkiewicz and Zhu."""

from dataclasses import dataclass

import numpy as np

from pyshell.axes import projected_frames
from pyshell.mesh.arrays import unit
from pyshell.recovery.point_state import ENGINEERING, PointState, section_strains
from pyshell.recovery.polynomial import PolynomialRecovery
from pyshell.recovery.resultants import Recovery
from pyshell.recovery.tensors import turn, turned
from pyshell_elements import SHAPES


@dataclass(frozen=True)
class ErrorEstimate:
    """Energies are twice the strain energy, that is, squared energy norms."""

    areas: np.ndarray  # per cell, through the shell cell types in turn
    errors: np.ndarray  # the energy of each cell's error
    total: float  # of the shell, the error included

    @property
    def relative(self) -> float:
        return float(np.sqrt(self.errors.sum() / self.total))

    @property
    def densities(self) -> np.ndarray:
        """The squared error per area in each cell, over the shell's mean energy per area."""
        return self.errors / self.total * (self.areas.sum() / self.areas)


def estimate_error(recovery: Recovery) -> ErrorEstimate:
    section_map = recovery.section_map
    surface, cell_nodes = section_map.surface, section_map.cell_nodes
    areas, errors, energy = np.zeros(len(cell_nodes.sizes)), np.zeros(len(cell_nodes.sizes)), 0.0
    # Polynomials hardly jump between cells. Their error shows in what the next lower order would lack.
    raw = recovery.rough if isinstance(recovery, PolynomialRecovery) else recovery.unaveraged
    for block in recovery.state.structure.shells:
        shape = SHAPES[block.cell_type]
        points, weights = shape.rule(2 * shape.order)
        values = shape.values(points)
        own, cells = (
            cell_nodes.of(block.cell_type, block.cells),
            cell_nodes.first_cell[block.cell_type] + block.cells,
        )
        vertices = surface.of_cell_nodes[own]
        xyz = surface.points[vertices]
        weights = weights * shape.jacobians(xyz - xyz[:, :1], points)
        normals = unit(surface.normals[vertices].mean(axis=1))
        frames = projected_frames(section_map.directions[cells], normals, surface.frames[vertices[:, 0], 0])
        phase = turn(surface.frames[vertices], frames[:, None])
        smooth = values @ turned(recovery.averaged[vertices], phase)
        rough = values @ turned(raw[own], phase)
        nodal = section_map.thickness[own]
        thickness = np.maximum(nodal @ values.T, nodal.min(axis=1, keepdims=True) / 2)
        error, whole = (
            np.einsum(
                "cq,cqs,cqs->c", weights, resultants, section_strains(block.section, thickness, resultants)
            )
            for resultants in (smooth - rough, rough)
        )
        areas[cells], errors[cells], energy = weights.sum(axis=1), error, energy + whole.sum()
    floor = _round_off_energy(recovery) * areas.sum()
    return ErrorEstimate(areas, errors, energy + errors.sum() + floor + np.finfo(float).tiny)


def _round_off_energy(recovery: Recovery) -> float:
    """Per area. Without it, a stress-free motion would compare round-off with round-off."""
    section_map = recovery.section_map
    strain = 1e-9 * np.abs(recovery.motion[:, :3]).max() / section_map.data.mesh.size
    return strain**2 * max(
        section.stiffness(section_map.thickness.max())[0, 0] for section in section_map.sections
    )


def energy_ratio(at: PointState) -> np.ndarray:
    work = at.resultants * at.elastic_strains * ENGINEERING
    membrane, bending = work[:, :3].sum(axis=1), work[:, 3:].sum(axis=1)
    floor = 1e-4 * _round_off_energy(at.recovery) + np.finfo(float).tiny
    return np.clip((membrane - bending) / (membrane + bending + floor), -1.0, 1.0)
