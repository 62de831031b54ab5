"""A fixed vector projected on a mesh, and carried across the lines where it is normal to the surface.

The rules are in docs/conventions.md. They look at one sheet at a time: a part without folds.
"""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy
from scipy import sparse

from pyshell.axes import NEARLY_NORMAL, fixed_direction, projected_frames, varying_directions
from pyshell.mesh import Mesh
from pyshell.mesh.arrays import components, dot, joined, length, mask_of, max_by, sum_by, unit
from pyshell.mesh.topology import Topology
from pyshell_elements.shapes import SHAPES, line_steps

X, Z = np.eye(3)[[0, 2]]
ABRUPT = np.cos(np.radians(50.0))  # axes that turn more within one cell have a singular point there
_CLOSE = np.sin(np.radians(5.0))  # nearer the normal, a projection swings round within a narrow stripe
_AGREED = 0.8  # how well the directions beside a stripe agree: 1 along a line, and 0 around a point
_UPWARD = np.array([0.1, 0.3, 1.0])  # settles which way y points; no usual axis is at right angles to it


@dataclass(frozen=True, eq=False)
class Projection:
    """Arrays have a row for each of the topology's normal groups, or none if `vector` serves everywhere."""

    vector: np.ndarray
    tangents: np.ndarray
    changed: np.ndarray  # whether the cells around take `tangents` rather than `vector`

    def directions(self, groups: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """What to project at normal groups (points,), or at weighted sums of them (points, k)."""
        found = np.tile(self.vector, (len(groups), 1))
        if not self.changed.any():
            return found
        if weights is None:
            return np.where(self.changed[groups, None], self.tangents[groups], found)
        rows = self.changed[groups].any(axis=1)
        around, shares = self.tangents[groups[rows]], np.broadcast_to(weights, groups.shape)[rows]
        chief = around[np.arange(len(around)), shares.argmax(axis=1)]
        found[rows] = np.einsum(
            "pk,pki->pi", np.where(dot(around, chief[:, None]) < 0, -shares, shares), around
        )
        return found


_KNOWN: "WeakKeyDictionary[Topology, dict[bytes, Projection]]" = WeakKeyDictionary()


def projection(mesh: Mesh, vector: np.ndarray = X) -> Projection:
    """Of a unit vector; that of global x gives the default axes."""
    known = _KNOWN.setdefault(mesh.topology, {})
    if (key := vector.tobytes()) not in known:
        if len(known) > 3:
            known.clear()
        known[key] = _project(mesh, vector)
    return known[key]


def surface_frames(
    mesh: Mesh,
    axes: Any,
    points: np.ndarray,
    normals: np.ndarray,
    groups: np.ndarray,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """(points, 3, 3) with rows local x, y and the normal. `groups` and `weights` tell where the points are.

    axes: None for the default, a vector, a function that gives one, or polar axes.
    """
    if (vector := fixed_direction(axes)) is None:
        wanted = varying_directions(axes, points)
    else:
        wanted = projection(mesh, vector).directions(groups, weights)
    if axes is None or length(np.cross(normals, unit(wanted))).min(initial=1.0) >= NEARLY_NORMAL:
        return projected_frames(wanted, normals, Z)
    return projected_frames(wanted, normals, projection(mesh).directions(groups, weights), Z)


def _project(mesh: Mesh, vector: np.ndarray) -> Projection:
    normals = mesh.topology.group_normals
    if np.abs(normals @ vector).max() < 0.7:
        return Projection(vector, np.empty((0, 3)), np.empty(0, bool))
    count, (first, second) = len(normals), _links(mesh.topology)
    sheets = components(first, second, count)
    plain = vector - (normals @ vector)[:, None] * normals
    sizes = length(plain)
    spare = [Z] if np.array_equal(vector, X) else [projection(mesh).directions(np.arange(count)), Z]
    tangents = projected_frames(np.broadcast_to(vector, normals.shape), normals, *spare)[:, 0].copy()

    # The shortest projection on each sheet, which may lie between two nodes.
    step = plain[second] - plain[first]
    share = np.clip(-dot(plain[first], step) / np.maximum(dot(step, step), 1e-300), 0, 1)
    least = 1 - max_by(sheets[first], 1 - length(plain[first] + share[:, None] * step), sheets.max() + 1)
    most = max_by(sheets, sizes, len(least))
    is_tube, axes = _tubes(normals, sheets)
    is_tube &= (least < np.minimum(_CLOSE, most / 4)) & (most > NEARLY_NORMAL)
    is_wall = ~is_tube & (least < NEARLY_NORMAL) & (most < 2 * _CLOSE)
    tube, wall = is_tube[sheets], is_wall[sheets]
    tangents[tube] = unit(np.cross(axes[sheets[tube]], normals[tube]))
    tangents[wall] = projected_frames(np.zeros_like(normals), normals, *spare)[wall, 0]

    others = (least < _CLOSE)[sheets] & ~tube & ~wall
    stripe = others & (sizes < _CLOSE) & (most > _CLOSE)[sheets]
    filled = _fill_stripes(tangents, normals, plain, stripe, first, second)
    agreement = dot(*(unit(np.cross(normals[first], tangents[end])) for end in (first, second)))
    opposed = others[first] & (agreement < -ABRUPT)
    changed = tube | wall | filled | mask_of(joined([first[opposed], second[opposed]]), count)

    singular = joined([first[np.abs(agreement) < ABRUPT], np.flatnonzero(~changed & (sizes < NEARLY_NORMAL))])
    regular = tube | (others & ~mask_of(sheets[singular], len(least))[sheets])
    signs = _agreeing_signs(first, second, agreement < 0, count)
    # Keep the projection's own sense, unless that differs on the two sides of a stripe.
    along = signs * dot(tangents, plain)
    forward, backward = (max_by(sheets, sign * along, len(most)) > most / 10 for sign in (1, -1))
    upward = np.bincount(sheets, signs * (np.cross(normals, tangents) @ _UPWARD)) >= 0
    signs *= np.where(np.where(forward != backward, forward, upward), 1, -1)[sheets]
    reversed_ = regular & (signs < 0)
    tangents[reversed_] *= -1
    return Projection(vector, tangents, changed | reversed_)


def _links(topology: Topology) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of normal groups that are next to each other in a cell."""
    pairs = []
    for kind, groups in topology.normal_groups.items():
        edges = SHAPES[kind].edges
        local = edges[:, line_steps(edges.shape[1])].reshape(-1, 2)
        if kind == "quad9":
            local = np.vstack([local, [(middle, 8) for middle in edges[:, 2]]])
        pairs.append(groups[:, local].reshape(-1, 2))
    first, second = np.concatenate(pairs).T
    return first, second


def _tubes(normals: np.ndarray, sheets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each sheet's normals turn about one axis, nearly at right angles to it; and that axis."""
    sizes = np.bincount(sheets)
    mean = sum_by(sheets, normals, len(sizes)) / sizes[:, None]
    squares = sum_by(sheets, (normals[:, :, None] * normals[:, None]).reshape(-1, 9), len(sizes))
    squares = squares.reshape(-1, 3, 3) / sizes[:, None, None]
    values, vectors = np.linalg.eigh(squares)
    # The normals of part of a cone lie in a plane that misses the origin.
    spread, about_mean = np.linalg.eigh(squares - mean[:, :, None] * mean[:, None])
    conical = (spread[:, 1] > 100 * spread[:, 0] + 1e-9) & (np.abs(dot(mean, about_mean[..., 0])) < 0.7)
    axes = np.where(conical[:, None], about_mean[..., 0], vectors[..., 0])
    tilt = np.abs(dot(normals, axes[sheets]))
    upright = (np.bincount(sheets, tilt**2) < sizes * _CLOSE**2) & (
        max_by(sheets, tilt, len(sizes)) < 2 * _CLOSE
    )
    return upright & (values[:, 1] > 9 * values[:, 0]), axes


def _fill_stripes(
    tangents: np.ndarray,
    normals: np.ndarray,
    plain: np.ndarray,
    stripe: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
) -> np.ndarray:
    """Interpolate `tangents` across each stripe whose sides agree. Returns where that was done.

    A direction counts the same as its reverse, so it is the tensor t t that is interpolated, harmonically.
    """
    filled, inside = np.zeros(len(stripe), bool), np.flatnonzero(stripe)
    if not len(inside):
        return filled
    near = stripe[first] | stripe[second]
    ends = joined([first[near], second[near]]), joined([second[near], first[near]])
    links = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(len(stripe),) * 2)[inside]
    outside = np.setdiff1d(ends[0], inside)
    known = (tangents[outside, :, None] * tangents[outside, None]).reshape(-1, 9)
    laplacian = sparse.diags_array(links.sum(axis=1)) - links[:, inside]
    tensors = scipy.sparse.linalg.splu(laplacian.tocsc()).solve(links[:, outside] @ known).reshape(-1, 3, 3)
    values, vectors = np.linalg.eigh(tensors)
    both = stripe[first] & stripe[second]
    pieces = np.unique(components(first[both], second[both], len(stripe))[inside], return_inverse=True)[1]
    agreed = (np.bincount(pieces, values[:, 2] - values[:, 1]) > _AGREED * np.bincount(pieces))[pieces]
    rows, found = inside[agreed], vectors[agreed, :, 2]
    found *= np.where(dot(found, plain[rows]) < 0, -1, 1)[:, None]
    tangents[rows], filled[rows] = projected_frames(found, normals[rows])[:, 0], True
    return filled


def _agreeing_signs(first: np.ndarray, second: np.ndarray, opposed: np.ndarray, count: int) -> np.ndarray:
    """Signs that make linked directions agree; all 1 on a sheet where none can."""
    if not opposed.any():
        return np.ones(count)
    labels = components(
        joined([first, first + count]),
        joined([second + count * opposed, second + count * ~opposed]),
        2 * count,
    )
    return np.where(labels[:count] > labels[count:], -1.0, 1.0)
