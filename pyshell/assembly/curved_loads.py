"""Shares area loads among the nodes of facets as their membrane forces resist them.

elements/shell-linear.md explains why. Each cell keeps its total force, and the model its total moment.
"""

from collections.abc import Iterator

import numpy as np

from pyshell.assembly.blocks import ShellBlock, batch_slices
from pyshell.assembly.structure import Structure
from pyshell.mesh.arrays import Cells, length, mask_of
from pyshell.model.data import Foundation
from pyshell.parallel import each
from pyshell_elements.facets.geometry import curvedness, soft_maximum

_BESIDE_SUPPORTS = 1e-6  # the share of a couple that goes to the shell where supports can take it


def load_shifts(structure: Structure, block: ShellBlock, rows: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """(rows, nodes, 6): moments, and forces with no sum, for each cell's total load (rows, 3)."""
    shifts = _whole_shifts(block, rows, totals)
    if shifts[..., 3:].any():
        shifts[..., 3:] *= arching(structure)[block.nodes[rows], None]
    return shifts


def _whole_shifts(block: ShellBlock, rows: np.ndarray, totals: np.ndarray) -> np.ndarray:
    shifts = np.zeros((len(rows), block.element.node_count, 6))

    def fill(chunk: slice) -> None:
        found = block.element.load_shifts(block.batch(rows[chunk]), totals[chunk])
        shifts[chunk, :, : found.shape[2]] = found

    if block.element.shifts_loads:
        each(fill, batch_slices(len(rows), len(block.element.dofs)))
    return shifts


def arching(structure: Structure) -> np.ndarray:
    """(nodes,): 1, but down to 0 on a free edge along which the normal does not turn.

    No membrane force crosses such an edge, and one along it carries no load. So the shell bends as a plate.
    """
    topology, shares = structure.mesh.topology, np.ones(len(structure.points))
    supported = mask_of(structure.supports.nodes, len(shares))
    free = (topology.edges.uses == 1) & ~supported[topology.edges.nodes].all(axis=1)
    for cell_type in topology.shell_types:
        own = topology.edges.of_cells[cell_type]
        cells, sides = np.nonzero(free[own])
        normals = topology.normals[cell_type][cells]
        angles = length(np.roll(normals, -1, axis=1) - normals) + 1e-9
        most = soft_maximum(angles**2)
        straight = curvedness(np.sqrt(most)) * (1 - angles[np.arange(len(cells)), sides] ** 2 / most)
        np.minimum.at(shares, topology.edges.nodes[own[cells, sides]], 1 - straight[:, None])
    return shares


def cell_shifts(structure: Structure, totals: Cells) -> Iterator[tuple[ShellBlock, np.ndarray, np.ndarray]]:
    """The blocks that have any, with their loaded rows and those rows' shifts, before `arching`.

    `totals` has the area load of every cell, by cell type.
    """
    for block in structure.shells:
        loaded = length(totals[block.cell_type]) > 0
        for item in structure.data.attachments:  # a bed takes the load where it acts
            if isinstance(item, Foundation) and item.cell_type == block.cell_type:
                loaded[item.cells] = False
        rows = np.flatnonzero(loaded[block.cells])
        if (shifts := _whole_shifts(block, rows, totals[block.cell_type][block.cells[rows]])).any():
            yield block, rows, shifts


def shifted_forces(structure: Structure, totals: Cells) -> np.ndarray:
    """(nodes, 6), in balance by themselves."""
    points, forces, blocks = structure.points, np.zeros((len(structure.points), 6)), []
    for block, rows, shifts in cell_shifts(structure, totals):
        np.add.at(forces, block.nodes[rows], shifts)
        blocks.append(block)
    if blocks:
        forces[:, 3:] *= arching(structure)[:, None]
        couple = (np.cross(points - points.mean(axis=0), forces[:, :3]) + forces[:, 3:]).sum(axis=0)
        weights = couple_weights(structure, blocks)
        forces[:, 3:] -= weights @ np.linalg.lstsq(weights.sum(axis=0), couple, rcond=1e-12)[0]
    return forces


def couple_weights(structure: Structure, blocks: list[ShellBlock]) -> np.ndarray:
    """(nodes, 3, 3): how the nodes share the couple that the shifts of these blocks leave.

    It arises at boundaries. On a mirror it must not bend the shell.
    """
    supports, topology = structure.supports, structure.mesh.topology
    edges, weights = topology.edges, np.zeros((len(structure.mesh.points), 3, 3))
    for block in blocks:
        normals = topology.normals[block.cell_type][block.cells]
        weights[block.nodes] = np.eye(3) - normals[..., :, None] * normals[..., None, :]
    outer = mask_of(edges.nodes[edges.uses == 1], len(weights))[supports.nodes]
    weights *= _BESIDE_SUPPORTS * max(outer.sum(), 1) / len(weights)
    weights[supports.nodes[outer]] += supports.projectors[outer, 1]
    return weights
