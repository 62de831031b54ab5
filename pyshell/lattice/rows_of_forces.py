"""Forces on the nodes along an edge, as decks give a line load. They stay a line load between those nodes."""

import numpy as np
import scipy
from scipy import sparse

from pyshell.lattice.cover import Cover, by_topology
from pyshell.lattice.lattice import Lattice
from pyshell.lattice.links import measure_of
from pyshell.lattice.source import Source
from pyshell.mesh.arrays import dot
from pyshell.model.data import NodalLoad


def row_cover(source: Source, load: NodalLoad) -> Cover:
    """The loaded nodes, and the edges along which three or more in a row are pushed the same way."""
    forces = _on_all_nodes(load, len(source.mesh.points))
    nodes, lines, cells = by_topology(source, np.flatnonzero(forces.any(axis=1)))
    start, end, middle = source.lines.T
    lines = lines & (dot(forces[start], forces[end]) > 0) & (np.arange(len(lines)) < source.edge_count)
    for kind, _, rows in source.by_kind(np.flatnonzero(cells)):
        lines[source.mesh.topology.edges.of_cells[kind][rows]] = False
    uses = np.bincount(source.lines[lines, :2].ravel(), minlength=len(nodes))
    return Cover(nodes, lines & ((middle != end) | (uses[start] > 1) | (uses[end] > 1)), np.zeros_like(cells))


def along_rows(lattice: Lattice, load: NodalLoad, cover: Cover) -> NodalLoad:
    """The line load, of the user's order, whose work-equivalent forces are those given."""
    forces, given = _on_all_nodes(load, lattice.count), np.unique(lattice.source.lines[cover.lines])
    weights = lattice.from_user[:, given]
    shares = sparse.diags_array(measure_of(lattice, cover)) @ weights
    per_length = scipy.sparse.linalg.splu((weights.T @ shares).tocsc()).solve(forces[given])
    forces[given] = 0.0
    forces += shares @ per_length
    loaded = np.flatnonzero(forces.any(axis=1))
    return NodalLoad(load.case, loaded, forces[loaded])


def _on_all_nodes(load: NodalLoad, count: int) -> np.ndarray:
    forces = np.zeros((count, 6))
    np.add.at(forces, load.nodes, load.forces)
    return forces
