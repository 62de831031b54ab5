"""Warnings for geometry that is not the shell it was meant to be: an open joint, or the skin of a solid."""

from weakref import WeakKeyDictionary

import numpy as np

from pyshell.assembly.structure import Structure
from pyshell.errors import format_point, warn
from pyshell.mesh.arrays import components, dot, joined, length, mask_of
from pyshell.mesh.edges import vector_areas
from pyshell.mesh.gaps import near_misses
from pyshell.model.data import ModelData, Spring

Doubt = tuple[str, str, np.ndarray]  # its kind, a message, and the nodes
_known: WeakKeyDictionary[Structure, list[Doubt]] = WeakKeyDictionary()


def check_connection(structure: Structure) -> None:
    for _, message, _ in connection_doubts(structure):
        warn(message)


def connection_doubts(structure: Structure) -> list[Doubt]:
    if structure not in _known:
        _known[structure] = _doubts(structure) if structure.shells else []
    return _known[structure]


def tied_nodes(data: ModelData) -> list[np.ndarray]:
    nodes = [item.nodes for item in data.attachments if isinstance(item, Spring) and item.nodes.shape[1] > 1]
    return nodes + [link.groups for link in data.links]


def _doubts(structure: Structure) -> list[Doubt]:
    mesh = structure.mesh
    points, sides, doubts = mesh.points, mesh.topology.sides, list[Doubt]()
    by_kind = {kind: np.zeros(len(rows)) for kind, rows in sides.cells.items()}
    for block in structure.shells:
        by_kind[block.cell_type][block.cells] = block.thickness.max(axis=1)
    thickness = np.concatenate(list(by_kind.values()))
    tied = mask_of(joined(tied_nodes(structure.data)), len(points))
    if not mesh.topology.slits and len(loose := near_misses(mesh, 1.05 * thickness, tied)):
        message = (
            f"A free edge at {format_point(sides.midpoints(points, loose)[0])} is within a thickness of "
            "another sheet, but is not joined to it. Join them with a tie, or for a CAD file with "
            "read_mesh(..., merge=distance). If the gap is meant, make the mesh with slits=True."
        )
        doubts.append(("gap", message, sides.tail[loose]))
    if (sides.uses == 2).all():
        bodies = components(sides.cell[sides.left], sides.cell[sides.right], sides.cell_count)
        areas, corners = vector_areas(points, sides), sides.tail[np.cumsum(sides.corners) - 1]
        volumes = np.abs(np.bincount(bodies, dot(points[corners] - points[0], areas))) / 3
        thin = 2 * volumes < 1.5 * np.bincount(bodies, length(areas) * thickness)
        if thin.any():
            nodes = corners[thin[bodies]]
            message = (
                f"The closed surface through {format_point(points[nodes[0]])} holds hardly more than its own "
                "thickness, so it is probably the skin of a thin solid, which as a shell is far too stiff. "
                "Model the mid-surface: for a CAD file, read_mesh(..., midsurface=True)."
            )
            doubts.append(("skin", message, nodes))
    return doubts
