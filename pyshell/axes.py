"""Axes for supports, loads, materials and output."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyshell.errors import PyshellError, finite_vector, format_point, unit_vector, unknown_name
from pyshell.mesh.arrays import length, unit
from pyshell.sampling import sample
from pyshell_elements.vectors import cross_products

NEARLY_NORMAL = np.sin(np.radians(1.0))


@dataclass(frozen=True, eq=False)
class PolarAxes:
    origin: np.ndarray
    axis: np.ndarray
    _is_spherical: bool

    def _hoop(self, points: np.ndarray) -> np.ndarray:
        """Unit vectors around the axis. On the axis any direction serves, and a fixed one is taken."""
        arms = points - self.origin
        around = np.cross(self.axis, arms)
        on_axis = np.linalg.norm(around, axis=1) <= 1e-9 * np.abs(arms).max(initial=0.0)
        around[on_axis] = triad_along(self.axis)[2]
        return unit(around)

    def _triads(self, points: np.ndarray) -> np.ndarray:
        hoop = self._hoop(points)
        if not self._is_spherical:
            return np.stack([np.cross(hoop, self.axis), hoop, np.broadcast_to(self.axis, hoop.shape)], axis=1)
        radial = points - self.origin
        radial[~radial.any(axis=1)] = self.axis
        radial = unit(radial)
        return np.stack([radial, np.cross(hoop, radial), hoop], axis=1)


def cylindrical(origin: Any = (0, 0, 0), axis: Any = (0, 0, 1)) -> PolarAxes:
    """Cylindrical axes.

    For supports and loads, x is radial, y runs around the axis and z along it.
    On the surface (materials and output), x is the hoop direction and y the meridian.
    """
    return PolarAxes(finite_vector("origin", origin), unit_vector("axis", axis), False)


def spherical(center: Any = (0, 0, 0), axis: Any = (0, 0, 1)) -> PolarAxes:
    """Spherical axes, with the pole along `axis`.

    For supports and loads, x is radial, y follows the meridian away from the pole and z runs around the axis.
    On the surface (materials and output), x is the hoop direction and y the meridian.
    """
    return PolarAxes(finite_vector("center", center), unit_vector("axis", axis), True)


def triad_along(direction: np.ndarray) -> np.ndarray:
    """Right-handed rows, of which the first is the given unit vector."""
    third = unit(np.cross(direction, np.eye(3)[np.abs(direction).argmin()]))
    return np.array([direction, np.cross(third, direction), third])


def _by_name(axes: Any, also_known: list[str]) -> Any:
    if not isinstance(axes, str):
        return axes
    named = {"cylindrical": cylindrical(), "spherical": spherical()}
    if axes not in named:
        raise unknown_name("axes", axes, [*named, *also_known])
    return named[axes]


def triads(axes: Any, points: np.ndarray) -> np.ndarray:
    """(points, 3, 3) with the axes as rows, from polar axes, a 3 x 3 matrix or a function that gives one."""
    axes = _by_name(axes, ["surface"])
    if isinstance(axes, PolarAxes):
        return axes._triads(points)
    given = sample("axes", axes, points, (3, 3))
    rows = unit(given)
    skew = np.abs(rows @ np.swapaxes(rows, 1, 2) - np.eye(3)).max(axis=(1, 2))
    if not (skew < 1e-3).all():
        raise PyshellError(
            f"The rows of axes must be perpendicular directions, but are {given[~(skew < 1e-3)][0].tolist()}."
        )
    left, _, right = np.linalg.svd(rows)  # the nearest exact triad to rounded input
    return left @ right


def fixed_direction(axes: Any) -> np.ndarray | None:
    """The unit vector that axes on a surface stand for, unless it varies from place to place."""
    if axes is None or (isinstance(axes, str) and axes in ("x", "y", "z")):
        return unit_vector("axes", axes or "x")
    if callable(axes) or isinstance(_by_name(axes, ["x", "y", "z"]), PolarAxes):
        return None
    if not (vector := sample("axes", axes, np.zeros((1, 3)), (3,))[0]).any():
        raise PyshellError("axes is zero, but must be a direction.")
    return unit(vector)


def varying_directions(axes: Any, points: np.ndarray) -> np.ndarray:
    """(points, 3): what a function gives, or the hoop direction of polar axes."""
    if isinstance(axes := _by_name(axes, []), PolarAxes):
        return axes._hoop(points)
    wanted = sample("axes", axes, points, (3,))
    if not wanted.any(axis=1).all():
        raise PyshellError(f"axes is zero at {format_point(points[~wanted.any(axis=1)][0])}.")
    return wanted


def projected_frames(wanted: np.ndarray, normals: np.ndarray, *spares: np.ndarray) -> np.ndarray:
    """(points, 3, 3) with rows local x, y and the normal.

    Local x is the projection of `wanted`, or where that is nearly normal, of the first spare that is not.
    """
    y = cross_products(normals, unit(wanted))
    for spare in spares:
        lost = length(y) < NEARLY_NORMAL
        y[lost] = np.cross(normals[lost], np.broadcast_to(spare, y.shape)[lost])
    y = unit(y)
    return np.stack([cross_products(y, normals), y, normals], axis=1)
