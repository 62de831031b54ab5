"""Stresses through the thickness, from the resultants."""

from operator import attrgetter

import numpy as np

from pyshell.errors import PyshellError
from pyshell.materials.elastic import Orthotropic
from pyshell.recovery.inelastic import YIELDED
from pyshell.recovery.point_state import ENGINEERING, PointState
from pyshell.recovery.tensors import mises_squared, turned
from pyshell.sections.elastic import Section
from pyshell.sections.layers import Layer

FACES = {"top": 0.5, "middle": 0.0, "bottom": -0.5}  # z over the thickness
_strengths = attrgetter("Xt", "Xc", "Yt", "Yc", "S")


def unit_layers(section: Section) -> list[Layer]:
    """With z from the mid-surface, over the thickness."""
    middle = float(section._mid_surface(1.0))
    return [
        layer._replace(bottom=layer.bottom - middle, top=layer.top - middle) for layer in section._layers(1.0)
    ]


def plane_stress(at: PointState, face: str) -> np.ndarray:
    """(points, 3) in the output axes."""
    return at.memo(("plane stress", face), lambda: _yielded(at, face, _plane_stress(at, FACES[face])))


def _yielded(at: PointState, face: str, elastic: np.ndarray) -> np.ndarray:
    """Yielded cells know their own stresses. In the others, a fit must not overshoot the yield stress."""
    if not at.recovery.state.inelastic:
        return elastic
    if at.thick:
        raise PyshellError("thick=True is for elastic stresses, not for a result with plastic=True.")
    own, points = at.recovery.inelastic, at.eval_points
    for section, rows in at.sections:
        if limit := getattr(section._unit_layers[0].material, "yield_stress", None):
            elastic[rows] /= np.maximum(np.sqrt(mises_squared(elastic[rows])) / limit, 1)[:, None]
    return own.at(f"sigma_{face}", points, at.frames) + (1 - own.at(YIELDED, points))[:, None] * elastic


def _plane_stress(at: PointState, height: float) -> np.ndarray:
    t = at.thickness[:, None]
    stress = at.n / t + 12 * height * at.m / t**2
    if at.thick:
        stress += _over_curved_section(at.k, height * at.n + at.m / t)
    for section, rows in at.sections:
        if at.thick and (section._bars or len(unit_layers(section)) > 1):
            raise PyshellError("thick=True is for sections of one material, not for laminates or bars.")
        if section._bars:
            strains = at.elastic_strains[rows] * ENGINEERING
            strain = strains[:, :3] + height * t[rows] * strains[:, 3:6]
            stress[rows] = strain @ unit_layers(section)[0].plane_stress
        elif len(section._unit_layers) > 1:
            layer = next(layer for layer in unit_layers(section) if layer.top >= height - 1e-9)
            phase = at.section_phase[rows] * np.exp(1j * np.radians(layer.angle))
            stress[rows] = turned(_layer_stress(at, rows, layer, height), phase)
    return stress


def _over_curved_section(k: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    """The symmetric part of cof(k) times a tensor: a section is wider on its convex side."""
    (kxx, kyy, kxy), (xx, yy, xy) = k.T, tensor.T
    return np.column_stack(
        [kyy * xx - kxy * xy, kxx * yy - kxy * xy, ((kxx + kyy) * xy - kxy * (xx + yy)) / 2]
    )


def _layer_stress(at: PointState, rows: np.ndarray, layer: Layer, height: float) -> np.ndarray:
    """In the material's axes."""
    at_all = at.memo("section strains", lambda: turned(at.strains, at.section_phase.conj()) * ENGINEERING)
    strains, z = at_all[rows], height * at.thickness[rows, None]
    strain = (strains[:, :3] + z * strains[:, 3:6]) @ layer.strain_rotation.T
    if (temperature := at.temperature[rows]).any():
        strain -= (temperature[:, :1] + z * temperature[:, 1:]) * layer.material._expansion
    return strain @ layer.material._plane_stress


def transverse_stress(at: PointState) -> np.ndarray:
    """(points, 2) on the mid-surface. In a laminate, it balances cylindrical bending along each axis."""
    stress = 1.5 * at.v / at.thickness[:, None]
    for section, rows in at.sections:
        if len(layers := unit_layers(section)) > 1:
            phase = at.section_phase[rows]
            shear = stress[rows] @ [1, 1j] * phase.conj()
            along_x, along_y = _middle_shear_factors(layers) / 1.5
            shear = (along_x * shear.real + 1j * along_y * shear.imag) * phase
            stress[rows] = np.column_stack([shear.real, shear.imag])
    return stress


def _middle_shear_factors(layers: list[Layer]) -> np.ndarray:
    moduli = np.array([layer.plane_stress.diagonal()[:2] for layer in layers])
    axial, first, second = np.array([layer.moments() for layer in layers]).T @ moduli
    above = [layer._replace(bottom=max(layer.bottom, 0), top=max(layer.top, 0)).moments() for layer in layers]
    axial_above, first_above, _ = np.array(above).T @ moduli
    return (first_above - first / axial * axial_above) / (second - first**2 / axial)


def von_mises(at: PointState, face: str) -> np.ndarray:
    squared = mises_squared(plane_stress(at, face))
    if face != "middle":
        return np.sqrt(squared)
    # The transverse shear stress is not known where the material has yielded.
    elastic = 1 - at.recovery.inelastic.at(YIELDED, at.eval_points) if at.recovery.state.inelastic else 1.0
    return np.sqrt(squared + 3 * elastic**2 * (transverse_stress(at) ** 2).sum(axis=1))


def greatest_von_mises(at: PointState) -> np.ndarray:
    greatest = np.max([von_mises(at, face) for face in FACES], axis=0)
    if at.recovery.state.inelastic:
        own = at.recovery.inelastic
        return np.maximum(greatest, own.at("von_mises", at.eval_points)) if "von_mises" in own else greatest
    for section, rows in at.sections:
        if len(layers := unit_layers(section)) > 1:
            for layer in layers:
                for height in (layer.bottom, layer.top):
                    stress = np.sqrt(mises_squared(_layer_stress(at, rows, layer, height)))
                    greatest[rows] = np.maximum(greatest[rows], stress)
    return greatest


def ply_stress(at: PointState, ply: int, face: str) -> np.ndarray:
    """(points, 3) in the material's axes, NaN if there is no such ply. Plies count from 1 at the bottom."""
    stress = np.full((len(at.thickness), 3), np.nan)
    for section, rows in at.sections:
        for layer in unit_layers(section)[ply - 1 : ply]:
            height = (layer.bottom + layer.top) / 2 + FACES[face] * (layer.top - layer.bottom)
            stress[rows] = _layer_stress(at, rows, layer, height)
    return stress


def bar_stress(at: PointState, number: int) -> np.ndarray:
    """(points,), NaN if there is no such layer of bars. They count from 1."""
    stress = np.full(len(at.thickness), np.nan)
    strains = turned(at.elastic_strains, at.section_phase.conj()) * ENGINEERING
    for section, rows in at.sections:
        for bars in section._bars[number - 1 : number]:
            stress[rows] = bars.material.E * strains[rows, :6] @ bars._stretch(bars.z)
    if not at.recovery.state.inelastic:
        return stress
    own, points = at.recovery.inelastic, at.eval_points
    return own.at(f"bar_{number}_stress", points) + (1 - own.at(YIELDED, points)) * stress


def has_strengths(material: object) -> bool:
    return isinstance(material, Orthotropic) and None not in _strengths(material)


def tsai_wu(at: PointState) -> tuple[np.ndarray, np.ndarray]:
    """The failure index and the inverse strength ratio, each (points, plies), at a ply's worse face.

    Both are NaN for a ply without strengths.
    """
    return at.memo("Tsai-Wu", lambda: _tsai_wu(at))


def _tsai_wu(at: PointState) -> tuple[np.ndarray, np.ndarray]:
    plies = max(len(section._layers(1.0)) for section in at.recovery.section_map.sections)
    index, ratio = np.full((2, len(at.thickness), plies), np.nan)
    for section, rows in at.sections:
        for ply, layer in enumerate(unit_layers(section)):
            if has_strengths(layer.material):
                Xt, Xc, Yt, Yc, S = _strengths(layer.material)
                faces = np.array([_layer_stress(at, rows, layer, z) for z in (layer.bottom, layer.top)])
                linear = faces @ [1 / Xt - 1 / Xc, 1 / Yt - 1 / Yc, 0]
                # With the customary interaction term, F12 = -sqrt(F11 F22) / 2, this has von Mises's form.
                quadratic = mises_squared(faces / np.sqrt([Xt * Xc, Yt * Yc, 3 * S * S]))
                index[rows, ply] = (linear + quadratic).max(axis=0)
                ratio[rows, ply] = (linear / 2 + np.sqrt(linear**2 / 4 + quadratic)).max(axis=0)
    return index, ratio
