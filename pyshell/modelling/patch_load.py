"""Spreads a force evenly over a disc that need not follow the mesh."""

import numpy as np
from scipy import sparse

from pyshell.errors import PyshellError, format_point
from pyshell.mesh import Mesh
from pyshell.mesh.arrays import components, dot, joined, unit
from pyshell.mesh.locating import nearest_to_origin
from pyshell.model.data import CellLoad
from pyshell.model.inputs import cell_xyz
from pyshell_elements import SHAPES, Shape
from pyshell_elements.shapes import triangle_rule

_RIM_RESOLUTION = 1 / 64  # of the radius; the error in the load's moments falls with its square
_ON_FOLD = 0.02  # of the radius
_EDGE_ON = np.cos(np.radians(80.0))  # a patch ends where the surface has turned so far from its centre


def patch_loads(
    mesh: Mesh, center: np.ndarray, radius: float, force: np.ndarray, case: str
) -> list[CellLoad]:
    types, cells, natural, distances = mesh.topology.locate(center[None])
    xyz = cell_xyz(mesh, str(types[0]), cells)[0]
    if distances[0] > max(radius, np.linalg.norm(np.ptp(xyz, axis=0)) / 4):
        raise PyshellError(
            f"The patch's center {format_point(center)} is {distances[0]:.4g} from the surface."
        )
    if radius < 1e-9 * max(mesh.size, np.abs(center).max()):
        raise PyshellError(f"A patch of diameter {2 * radius:g} is too small for this mesh; use add_force.")
    middle = SHAPES[str(types[0])].values(natural[0]) @ xyz

    covered = {}
    for cell_type in mesh.topology.shell_types:
        arms = mesh.points[mesh.cells[cell_type]] - middle
        near = np.flatnonzero(_may_reach(arms, radius))
        shares = _covered_areas(SHAPES[cell_type], arms[near], radius)
        if (reached := shares.sum(axis=1) > 0).any():
            covered[cell_type] = near[reached], shares[reached]
    loaded = _on_the_loaded_sheet(mesh, covered, middle, radius, force)
    area = sum(shares.sum() for _, shares in loaded.values())
    return [
        CellLoad(
            case, cell_type, indices, _carrier(SHAPES[cell_type]).nodes, shares[..., None] * force / area
        )
        for cell_type, (indices, shares) in loaded.items()
        if len(indices)
    ]


def _carrier(shape: Shape) -> Shape:
    """The complete quadratic cell, whose nodes carry a load exactly for any element's shape functions."""
    return SHAPES["triangle6" if shape.corners == 3 else "quad9"]


def _bounding_spheres(arms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distance to each cell's middle, and a radius that allows for curved sides."""
    middles = arms.mean(axis=1)
    return np.linalg.norm(middles, axis=1), 1.25 * np.linalg.norm(arms - middles[:, None], axis=2).max(axis=1)


def _may_reach(arms: np.ndarray, radius: float) -> np.ndarray:
    distance, reach = _bounding_spheres(arms)
    return distance - reach < radius


def _covered_areas(shape: Shape, arms: np.ndarray, radius: float) -> np.ndarray:
    """The integral of each carrier shape function over the part of each cell within `radius` of the origin.

    Triangles that the rim crosses are halved along their longest side until they are small.
    """
    group = shape.nodes[[[0, 1, 2], [0, 2, 3]][: shape.corners - 2]]
    owners, corners = np.repeat(np.arange(len(arms)), len(group)), np.tile(group, (len(arms), 1, 1))
    points, weights = triangle_rule(5)
    blend = SHAPES["triangle"].values(points)
    totals = np.zeros((len(arms), len(_carrier(shape).nodes)))
    while len(owners):
        placed = shape.values(corners) @ arms[owners]
        distance, reach = _bounding_spheres(placed)
        touching = distance - reach < radius
        ready = touching & ((distance + reach < radius) | (reach < _RIM_RESOLUTION * radius))
        if ready.any():
            natural, xyz = blend @ corners[ready], arms[owners[ready]]
            inside = np.linalg.norm(shape.values(natural) @ xyz, axis=2) < radius
            scale = np.abs(np.linalg.det(corners[ready, 1:] - corners[ready, :1]))[:, None]
            areas = inside * weights * scale * shape.jacobians(xyz, natural)
            np.add.at(totals, owners[ready], (areas[:, None] @ _carrier(shape).values(natural))[:, 0])

        split = touching & ~ready
        longest = np.linalg.norm(placed[split] - np.roll(placed[split], -1, axis=1), axis=2).argmax(axis=1)
        order = (longest[:, None] + np.arange(3)) % 3
        a, b, c = np.swapaxes(np.take_along_axis(corners[split], order[:, :, None], axis=1), 0, 1)
        corners = np.concatenate(
            [np.stack([a, (a + b) / 2, c], axis=1), np.stack([(a + b) / 2, b, c], axis=1)]
        )
        owners = np.tile(owners[split], 2)
    return totals


Covered = dict[str, tuple[np.ndarray, np.ndarray]]  # cells and their shares, by cell type


def _on_the_loaded_sheet(
    mesh: Mesh, covered: Covered, middle: np.ndarray, radius: float, force: np.ndarray
) -> Covered:
    """Leave out what merely comes within the radius: a rib or web under the skin, or the opposite wall."""
    edges = mesh.topology.edges
    counts = np.cumsum([0] + [len(cells) for cells, _ in covered.values()])
    arms = {kind: cell_xyz(mesh, kind, cells) - middle for kind, (cells, _) in covered.items()}
    centres = np.concatenate([xyz.mean(axis=1) for xyz in arms.values()])
    normals = unit(
        np.concatenate([SHAPES[k].area_vectors(xyz, SHAPES[k].centre)[:, 0] for k, xyz in arms.items()])
    )
    distances = np.concatenate([nearest_to_origin(SHAPES[kind], xyz)[1] for kind, xyz in arms.items()])
    # On a fold, the patch belongs to the side that faces the force.
    facing, first = np.abs(normals @ unit(force)), distances.argmin()
    best = np.where(distances <= distances[first] + _ON_FOLD * radius, facing, -1.0).argmax()
    first = best if facing[best] > facing[first] + 0.1 else first
    like_first = (facing > 0.8 * facing[first]) & (facing[first] > 0.4)
    seen = normals @ normals[first]

    sides = [edges.of_cells[kind][cells] for kind, (cells, _) in covered.items()]
    owner = joined(
        [np.repeat(k + np.arange(len(s)), s.shape[1]) for k, s in zip(counts, sides, strict=False)]
    )
    side = joined(sides)
    incidence = sparse.csr_array((np.ones(len(side)), (np.arange(len(side)), side)))
    left, right = (incidence @ incidence.T).nonzero()
    a, b, ends = owner[left], owner[right], mesh.points[edges.nodes[side[left], :2]] - middle
    along = unit(ends[:, 1] - ends[:, 0])
    into_a, into_b = (unit(np.cross(along, centres[cells] - ends[:, 0])) for cells in (a, b))
    straightness = -dot(into_a, into_b)  # the cosine of the angle through which the surface turns
    visible = (np.abs(seen) > _EDGE_ON) | like_first
    same_side = seen[a] * seen[b] * np.sign(dot(normals[a], normals[b])) > -0.01
    onward = ((straightness > np.sqrt(0.5)) | edges.smooth[side[left]]) & visible[a] & visible[b] & same_side
    ridge = (
        like_first[a]
        & like_first[b]
        & ((into_a @ force) * (into_b @ force) < 0)
        & (edges.uses[side[left]] == 2)
    )
    pieces = components(a[onward | ridge], b[onward | ridge], counts[-1])
    keep = pieces == pieces[first]
    return {
        cell_type: (cells[kept], shares[kept])
        for (cell_type, (cells, shares)), kept in zip(
            covered.items(), np.split(keep, counts[1:-1]), strict=True
        )
    }
