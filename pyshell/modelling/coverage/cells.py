"""The cells in a region, whole and in part."""

from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pyshell.errors import PyshellError, warn
from pyshell.mesh import Mesh, Where
from pyshell.mesh.arrays import Cells, joined, length, mask_of, unit
from pyshell.mesh.edges import natural_normals
from pyshell.mesh.selectors import describe, union_parts
from pyshell.model.data import load_rule
from pyshell.model.inputs import cell_xyz, on_cells, require_not_negative
from pyshell.modelling.coverage.regions import (
    SAMPLES,
    USE_EXACT,
    Inside,
    NoRegion,
    find_border,
    placed,
    region_test,
    warn_of_loss,
)
from pyshell.sampling import sample
from pyshell_elements import SHAPES, Shape
from pyshell_elements.shapes import triangle_rule

Loss = tuple[
    np.ndarray, float, np.ndarray
]  # the area lost in each cut cell, the area kept, and their centres
_OFF_SURFACE = (
    "holds on the curved surface only, and the cells lie off that between their nodes. Describe the region"
    " with a margin around the surface."
)


class CellCover(NamedTuple):
    """Cells of one type in a region. The last of them lie in it in part: that part is a set of triangles."""

    mesh: Mesh
    cell_type: str
    cells: np.ndarray
    owners: np.ndarray = np.empty(0, np.int64)  # positions in `cells`
    triangles: np.ndarray = np.empty((0, 3, 2))  # natural corners

    def values(
        self, name: str, value: Any, shape: tuple[int, ...] = (), *, signed: bool = True
    ) -> np.ndarray:
        """As `on_cells`. In a cut cell, they have the total and the moments of `value` on the part within.

        signed: False keeps the total alone where the moments would take values of both signs.
        """
        first = self.owners.min(initial=len(self.cells))
        whole = on_cells(self.mesh, self.cell_type, self.cells[:first], name, value, shape) if first else None
        if whole is not None and first == len(self.cells):
            return whole
        cell, xyz = SHAPES[self.cell_type], cell_xyz(self.mesh, self.cell_type, self.cells[first:])
        owners, (points, weights) = self.owners - first, triangle_rule(5)
        natural = SHAPES["triangle"].values(points) @ self.triangles
        sizes = np.abs(np.linalg.det(self.triangles[:, 1:] - self.triangles[:, :1]))[:, None]
        areas = sizes * weights * cell.jacobians(xyz[owners], natural)
        functions = cell.values(natural)
        given = sample(name, value, placed(functions, xyz[owners]), shape).reshape(*areas.shape, -1)
        moments = np.zeros((len(xyz), len(cell.nodes), given.shape[2]))
        np.add.at(moments, owners, functions.mT @ (areas[..., None] * given))

        points, weights = load_rule(self.cell_type)
        functions, areas = cell.values(points), (weights * cell.jacobians(xyz, points))[..., None]
        cut = functions @ np.linalg.solve(functions.T @ (areas * functions), moments)
        if not signed:
            require_not_negative(name, given)
            cut = np.maximum(cut, 0)
            total = np.maximum((areas * cut).sum(axis=1, keepdims=True), np.finfo(float).tiny)
            cut = cut / total * moments.sum(axis=1, keepdims=True)
        cut = cut.reshape(len(xyz), len(points), *shape)
        return cut if whole is None else np.concatenate([whole, cut])


def covered_cells(mesh: Mesh, where: Where | None, exact: bool) -> list[CellCover]:
    """The cells whose nodes are all selected; if `exact`, also the parts of others within a function."""
    if not exact or (inside := region_test(mesh, where)) is None:
        whole = mesh.topology.cells_in(where)
        check_cut_cells(mesh, where, whole, USE_EXACT)
        return [CellCover(mesh, kind, cells) for kind, cells in whole.items()]
    others = [part for part in union_parts(where) if not callable(part)]
    named, covers = mesh.topology.cells_in(others) if others else {}, []
    chosen = inside(mesh.points)
    whole = {kind: np.flatnonzero(chosen[mesh.cells[kind]].all(axis=1)) for kind in mesh.topology.shell_types}
    if _misses_cells(mesh, whole, inside, False):
        found = _left_out_of_surface(mesh, whole, inside)
        if found is None or found[0].sum() > 1e-3 * found[1]:
            raise PyshellError(f"exact=True cannot cut the cells, as {describe(where)} {_OFF_SURFACE}")
    for kind in mesh.topology.shell_types:
        rows, normals = mesh.cells[kind], mesh.topology.normals[kind]
        # Between the nodes of a curved cell, a function that describes the surface itself would miss it.
        full = np.asarray(chosen[rows].all(axis=1) & (length(normals - normals[:, :1]) > 1e-6).any(axis=1))
        full[named.get(kind, [])] = True
        rest = np.flatnonzero(~full)
        hits = _hits(mesh, kind, rest, inside)[1]
        full[rest[hits.all(axis=1) & chosen[rows[rest]].all(axis=1)]] = True
        near = chosen | mask_of(rows[rest[hits.any(axis=1)]], len(chosen))
        cut = rest[near[rows[rest]].any(axis=1) & ~full[rest]]
        owners, triangles = _clipped(SHAPES[kind], cell_xyz(mesh, kind, cut), inside)
        used, owners = np.unique(owners, return_inverse=True)
        if len(cells := joined([np.flatnonzero(full), cut[used]])):
            covers.append(CellCover(mesh, kind, cells, owners + full.sum(), triangles))
    if not covers:
        raise PyshellError(f"No part of a shell cell is in {describe(where)}.")
    return covers


def check_cut_cells(mesh: Mesh, where: Where | None, whole: Cells, advice: str) -> None:
    """Warn if `whole` leaves out much of the selector's region."""
    if (inside := region_test(mesh, where)) is not None:
        with suppress(NoRegion):
            if not _misses_cells(mesh, whole, inside, False):
                warn_of_loss(where, "cells", *_left_out(mesh, whole, inside), advice)
            elif found := _left_out_of_surface(mesh, whole, inside):
                warn_of_loss(where, "cells", *found, f"It {_OFF_SURFACE} {advice}")
            else:
                warn(
                    f"Only cells with all their nodes in {describe(where)} are taken. What that leaves out"
                    f" cannot be checked, as it {_OFF_SURFACE}"
                )


def _misses_cells(mesh: Mesh, whole: Cells, inside: Inside, on_surface: bool) -> bool:
    """Whether it fails between the nodes of curved cells, as a function that describes the surface does."""
    hits = []
    for kind, cells in whole.items():
        some = cells[:: 1 + len(cells) // 200]
        normals = mesh.topology.normals[kind][some]
        if len(curved := some[(length(normals - normals[:, :1]) > 1e-6).any(axis=1)]):
            hits.append(_hits(mesh, kind, curved, inside, on_surface, 16)[1].ravel())
    return bool(hits) and np.concatenate(hits).mean() < 0.9


def _left_out_of_surface(mesh: Mesh, whole: Cells, inside: Inside) -> Loss | None:
    """For such a function, from the surface that the cells stand for. None if it misses that too."""
    edges = mesh.topology.edges
    uses = np.bincount(
        joined([edges.of_cells[kind][cells] for kind, cells in whole.items()]), None, len(edges.uses)
    )
    if not (edges.smooth & (uses == 1)).any():  # it ends at borders and folds
        return np.zeros(1), 1.0, np.zeros((1, 3))
    return None if _misses_cells(mesh, whole, inside, True) else _left_out(mesh, whole, inside, True)


def _left_out(mesh: Mesh, whole: Cells, inside: Inside, on_surface: bool = False) -> Loss:
    areas = {
        kind: natural_normals(mesh.points, kind, mesh.cells[kind], SHAPES[kind].centre)[:, 0]
        * load_rule(kind)[1].sum()
        for kind in mesh.topology.shell_types
    }
    facing = np.zeros((len(mesh.points), 3, 3))  # the sum of n n over the selected cells at each node
    for kind, cells in whole.items():
        normals = unit(areas[kind][cells])
        np.add.at(facing, mesh.cells[kind][cells], (normals[:, :, None] * normals[:, None])[:, None])
    lost, places = [], []
    for kind, vectors in areas.items():
        rest = np.setdiff1d(np.arange(len(vectors)), whole.get(kind, []))
        if on_surface:
            cut = rest[facing[mesh.cells[kind][rest]].any(axis=(1, 2, 3))]
        else:
            cut = rest[_hits(mesh, kind, rest, inside)[1].any(axis=1)]
        points, hits = _hits(
            mesh, kind, cut, inside, on_surface and len(cut) > 0, 128 if on_surface else 2048
        )
        # A tolerance about a flange also takes in a strip of the web, which is not meant.
        around, normals = facing[mesh.cells[kind][cut]].sum(axis=1), unit(vectors[cut])
        meant = np.einsum("ci,cij,cj->c", normals, around, normals) >= 0.3 * np.einsum("cii->c", around)
        lost.append(meant * hits.mean(axis=1) * length(vectors[cut]))
        places.append(points.mean(axis=1))
    kept = sum(length(areas[kind][cells]).sum() for kind, cells in whole.items())
    return np.concatenate(lost), kept, np.concatenate(places)


def _quartered(triangles: np.ndarray) -> np.ndarray:
    """Each of (n, 3, 2) as four in a row."""
    nodes = np.concatenate([triangles, (triangles + np.roll(triangles, -1, axis=1)) / 2], axis=1)
    return nodes[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3, 2)


def _lattice(shape: Shape, cells: int, most: int) -> np.ndarray:
    """Equal triangles that fill a cell: up to `most`, as the number of cells allows."""
    triangles = _quartered(shape.nodes[[[0, 1, 2], [0, 2, 3]][: shape.corners - 2]])
    while 4 * len(triangles) <= min(most, SAMPLES / max(cells, 1)):
        triangles = _quartered(triangles)
    return triangles


def _hits(
    mesh: Mesh, kind: str, cells: np.ndarray, inside: Inside, on_surface: bool = False, most: int = 2048
) -> tuple[np.ndarray, np.ndarray]:
    """Points spread evenly over each cell or its piece of the surface, and whether they are in the region."""
    shape = SHAPES[kind]
    natural = _lattice(shape, len(cells), most).mean(axis=1)
    if on_surface:
        points = mesh.topology.place(kind, cells, natural).points
    else:
        points = placed(shape.values(natural), cell_xyz(mesh, kind, cells))
    return points, inside(points)


def _clipped(shape: Shape, xyz: np.ndarray, inside: Inside) -> tuple[np.ndarray, np.ndarray]:
    """Triangles that fill the region's part of the cells: the cell of each, and its natural corners."""

    def within(owners: np.ndarray, natural: np.ndarray) -> np.ndarray:
        return inside(placed(shape.values(natural), xyz[owners]))

    # Quarter the triangles that the border crosses. Narrow parts are looked for at the search's own points.
    search = _lattice(shape, len(xyz), 2048)
    corners = _lattice(shape, 1, 1)
    hits = inside(placed(shape.values(search.mean(axis=1)), xyz)).reshape(-1, len(search) // len(corners))
    owners, corners = np.repeat(np.arange(len(xyz)), len(corners)), np.tile(corners, (len(xyz), 1, 1))
    found = []
    for level in range(8):
        flags = within(owners, corners)
        # A curved border may also bulge into a triangle between its corners.
        shares = np.linspace(0, 1, max(4, min(64 >> level, SAMPLES // (3 * len(owners) + 1))), endpoint=False)
        sides = np.concatenate([np.roll(np.c_[shares, 1 - shares, 0 * shares], k, axis=1) for k in range(3)])
        tried = np.hstack([hits, within(owners, sides @ corners)])
        found.append((owners[tried.all(axis=1)], corners[tried.all(axis=1)]))
        mixed = tried.any(axis=1) & ~tried.all(axis=1)
        owners, corners, flags, hits = owners[mixed], corners[mixed], flags[mixed], hits[mixed]
        if level == 7 or 16 * len(owners) > SAMPLES:
            break
        owners, corners = np.repeat(owners, 4), _quartered(corners)
        deeper = hits.shape[1] > 1
        hits = (
            hits.reshape(-1, hits.shape[1] // 4) if deeper else within(owners, corners.mean(axis=1)[:, None])
        )

    # Cut the last ones along a straight line. Corner a is alone on its side of the border.
    found.append((owners[flags.all(axis=1)], corners[flags.all(axis=1)]))
    for count in (1, 2):
        rows = flags.sum(axis=1) == count
        order = ((flags[rows] == (count == 1)).argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.swapaxes(np.take_along_axis(corners[rows], order[:, :, None], axis=1), 0, 1)
        own = owners[rows]
        ab, ac = (
            find_border(partial(within, own), *np.array([a, end] if count == 1 else [end, a])[:, :, None])[
                :, 0
            ]
            for end in (b, c)
        )
        pieces = [(a, ab, ac)] if count == 1 else [(ab, b, c), (ab, c, ac)]
        found += [(own, np.stack(piece, axis=1)) for piece in pieces]
    owners, corners = (np.concatenate(parts) for parts in zip(*found, strict=True))
    solid = (
        np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) > 1e-11
    )  # not where the border only touches
    return owners[solid], corners[solid]
