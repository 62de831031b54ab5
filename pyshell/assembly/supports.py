"""All the supports of a model, merged node by node."""

from dataclasses import dataclass

import numpy as np

from pyshell.assembly.rows import combined
from pyshell.errors import PyshellError
from pyshell.mesh import Mesh
from pyshell.mesh.arrays import mask_of, unit
from pyshell.model.cases import Factors
from pyshell.model.data import DOFS, ModelData
from pyshell.model.inputs import describe_node
from pyshell.reuse import Latest, reused_on_mesh
from pyshell_elements import SHAPES

# Directions within about half a degree count as one, so that rounded axes do not lock a further direction.
_SAME_DIRECTION = 2e-5


@dataclass(frozen=True, eq=False)
class NodalSupports:
    nodes: np.ndarray  # sorted
    projectors: np.ndarray  # (nodes, 2, 3, 3): onto the held translations, and onto the held rotations
    values: dict[str | None, np.ndarray]  # (nodes, 2, 3) by load case; None holds in all

    def prescribed(self, factors: Factors) -> np.ndarray:
        """(nodes, 6)"""
        return combined(self.values, factors, (len(self.nodes), 2, 3)).reshape(-1, 6)

    def at(self, nodes: np.ndarray, per_node: np.ndarray) -> np.ndarray:
        """The rows of `projectors` or of `values` for any nodes: zero where there is no support."""
        padded = np.concatenate([per_node, np.zeros((1, *per_node.shape[1:]))])
        return padded[np.where(np.isin(nodes, self.nodes), np.searchsorted(self.nodes, nodes), -1)]


@reused_on_mesh
def held_drilling(mesh: Mesh, supports: NodalSupports, cell_type: str) -> np.ndarray:
    """A mask of the cells at all of whose nodes the rotation about the normal is held."""
    cells = mesh.cells[cell_type]
    held = np.asarray(np.isin(cells, supports.nodes[supports.projectors[:, 1].any(axis=(1, 2))]).all(axis=1))
    if held.any():
        turning, normals = (
            supports.at(cells[held], supports.projectors[:, 1]),
            mesh.topology.normals[cell_type][held],
        )
        held[held] = (np.einsum("cni,cnij,cnj->cn", normals, turning, normals) > 0.5).all(axis=1)
    return held


@reused_on_mesh
def held_edges(mesh: Mesh, supports: NodalSupports, cell_type: str) -> tuple[np.ndarray, np.ndarray]:
    """A mask of the edges that supports keep from bulging in the surface, and `Batch.edge_supports`."""
    topology, local = mesh.topology, SHAPES[cell_type].edges[:, :2]
    ends = mesh.cells[cell_type][:, local]
    cells, sides = np.nonzero(mask_of(supports.nodes, len(mesh.points))[ends].all(axis=2))
    normals = unit(topology.normals[cell_type][cells[:, None], local[sides]].sum(axis=1))
    across = unit(np.cross(normals, np.diff(mesh.points[ends[cells, sides]], axis=1)[:, 0]))
    projectors = supports.at(ends[cells, sides], supports.projectors)
    bulge, deflection, slope = (
        np.einsum("ei,enij,ej->en", direction, projectors[:, :, kind], direction).min(axis=1)
        for direction, kind in ((across, 0), (normals, 0), (across, 1))
    )
    held, kinds = np.zeros(ends.shape[:2], bool), np.zeros(ends.shape[:2], np.int8)
    held[cells, sides], kinds[cells, sides] = bulge >= 0.01, (deflection > 0.99) * (1 + (slope > 0.99))
    return held, kinds


def span(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the summed outer products of unit directions: the projector onto them, and the pseudo-inverse."""
    sizes = np.diagonal(gram, axis1=-2, axis2=-1).copy()
    axes = np.broadcast_to(np.eye(3), gram.shape).copy()
    skew = np.abs(gram - sizes[..., None] * np.eye(3)).max(axis=(-2, -1)) > 1e-14
    sizes[skew], axes[skew] = np.linalg.eigh(gram[skew])
    held = sizes > _SAME_DIRECTION * np.maximum(sizes.max(axis=-1, keepdims=True), 1.0)
    transposed = np.swapaxes(axes, -1, -2)
    inverse = held / np.where(held, sizes, 1.0)
    return (axes * held[..., None, :]) @ transposed, (axes * inverse[..., None, :]) @ transposed


_latest: Latest[NodalSupports] = Latest()


def merge_supports(data: ModelData) -> NodalSupports:
    """Shared with the next model that has equal supports: leave it unchanged."""
    inputs = [value for support in data.supports for value in vars(support).values()]
    return _latest.get(inputs, lambda: _merged(data))


def _merged(data: ModelData) -> NodalSupports:
    if not data.supports:
        return NodalSupports(np.empty(0, dtype=np.int64), np.empty((0, 2, 3, 3)), {})
    nodes = np.unique(np.concatenate([support.nodes for support in data.supports]))
    rows: dict[str | None, list[tuple[np.ndarray, ...]]] = {}
    for support in data.supports:
        for column, dof in enumerate(support.dofs):
            halves = 2 * np.searchsorted(nodes, support.nodes) + dof // 3
            row = halves, support.triads[:, dof % 3], support.values[:, column]
            rows.setdefault(support.case, []).append(row)
    by_case = {
        case: [np.concatenate(column) for column in zip(*own, strict=True)] for case, own in rows.items()
    }

    grams = {case: np.zeros((2 * len(nodes), 3, 3)) for case in by_case}
    for case, (halves, directions, _) in by_case.items():
        np.add.at(grams[case], halves, directions[:, :, None] * directions[:, None, :])
    gram = np.sum(list(grams.values()), axis=0)

    values = {}
    for case, (halves, directions, targets) in by_case.items():
        if not targets.any():
            continue
        own, inverse = span(grams[case])
        pull = np.zeros((len(gram), 3, 1))
        np.add.at(pull, halves, (directions * targets[:, None])[..., None])
        motion = inverse @ pull
        _check_agreement(data, nodes, halves, directions, targets, motion[halves, :, 0], own[halves])
        # What only other cases hold stays at zero in this one.
        rest = np.eye(3) - own
        values[case] = (motion - span(rest @ gram @ rest)[1] @ gram @ motion).reshape(-1, 2, 3)
    return NodalSupports(nodes, span(gram)[0].reshape(-1, 2, 3, 3), values)


def _check_agreement(
    data: ModelData,
    nodes: np.ndarray,
    halves: np.ndarray,
    directions: np.ndarray,
    targets: np.ndarray,
    motions: np.ndarray,
    projectors: np.ndarray,
) -> None:
    merged_angle = np.linalg.norm(directions - (projectors @ directions[..., None])[..., 0], axis=1)
    allowed = 1e-9 * np.abs(targets).max() + 2 * merged_angle * np.linalg.norm(motions, axis=1)
    missed = np.abs((directions * motions).sum(axis=1) - targets) > allowed
    if missed.any():
        half = halves[missed][0]
        demands = dict.fromkeys(
            f"{_direction_name(direction, half % 2)} = {target:g}"
            for direction, target in zip(
                directions[missed & (halves == half)], targets[missed & (halves == half)], strict=True
            )
        )
        place = describe_node(data.mesh, nodes[half // 2])
        raise PyshellError(f"Conflicting prescribed values at {place}: {' and '.join(demands)}.")


def _direction_name(direction: np.ndarray, is_rotation: int) -> str:
    if direction.max() > 1 - 1e-12:
        return DOFS[3 * is_rotation + direction.argmax()]
    return " + ".join(
        f"{c:.3g} {DOFS[3 * is_rotation + k]}" for k, c in enumerate(direction) if abs(c) > 1e-12
    )
