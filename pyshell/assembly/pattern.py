"""The sparsity pattern that all of a model's matrices share, and assembly straight into it."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse

from pyshell.errors import PyshellError
from pyshell.parallel import in_shares
from pyshell.reuse import Latest
from pyshell.solvers.matrix import SharedMatrix, SymmetricMatrix
from pyshell_elements.jit import lean_kernel


def check_index_width(entries: int) -> None:
    if entries > np.iinfo(np.int32).max:
        raise PyshellError(
            f"The matrix has {entries:,} entries, more than 32-bit indices can address. Use a coarser mesh or"
            ' symmetry, or spread it over MPI ranks with solver="mumps".'
        )


class Pattern:
    """The upper triangle, in 6 x 6 blocks, for every pair of nodes that share a cell.

    own_nodes: under MPI, a mask of the nodes whose cells this rank keeps. A cell goes with its first node.
    """

    def __init__(
        self, node_count: int, connectivities: Sequence[np.ndarray], own_nodes: np.ndarray | None = None
    ) -> None:
        self._own_nodes = own_nodes
        connectivities = [nodes[self.own_cells(nodes)] for nodes in connectivities]
        widths = np.concatenate([[0], *(np.full(len(nodes), nodes.shape[1]) for nodes in connectivities)])
        members = np.concatenate([np.empty(0, int), *(nodes.ravel() for nodes in connectivities)])
        incidence = sparse.csr_array(
            (np.ones(len(members), dtype=bool), members, np.cumsum(widths)),
            shape=(len(widths) - 1, node_count),
        )
        graph = incidence.T.tocsr() @ incidence
        graph.data = graph.indices >= np.repeat(np.arange(node_count, dtype=np.int32), np.diff(graph.indptr))
        graph.eliminate_zeros()
        graph.sort_indices()
        self._node_starts, self._neighbours = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)

        lengths = np.maximum(6 * np.diff(self._node_starts)[:, None] - np.arange(6), 0)
        check_index_width(int(lengths.sum()))
        self.starts = np.append(0, np.cumsum(lengths)).astype(np.int32)
        self.columns = np.empty(self.starts[-1], dtype=np.int32)
        in_shares(
            partial(_fill_columns, self._node_starts, self._neighbours, self.starts, self.columns),
            self.starts[::6],
        )

    def own_cells(self, nodes: np.ndarray) -> np.ndarray:
        """The rows of a connectivity that this pattern has room for."""
        return (
            np.arange(len(nodes)) if self._own_nodes is None else np.flatnonzero(self._own_nodes[nodes[:, 0]])
        )

    def zeros(self) -> SymmetricMatrix:
        size = len(self.starts) - 1
        values = np.zeros(len(self.columns))
        kind = SymmetricMatrix if self._own_nodes is None else SharedMatrix
        return kind(sparse.csr_array((values, self.columns, self.starts), shape=(size, size)))

    def add(self, matrix: SymmetricMatrix, nodes: np.ndarray, dofs: np.ndarray, terms: np.ndarray) -> None:
        """Add symmetric (cells, dofs, dofs) blocks. `dofs` is 6 * local node + component, ascending."""
        if self._own_nodes is not None:
            own = self.own_cells(nodes)
            nodes, terms = nodes[own], terms[own]
        bounds = np.searchsorted(dofs, 6 * np.arange(nodes.shape[1] + 1))
        _scatter(
            self._node_starts,
            self._neighbours,
            self.starts,
            np.array(nodes, dtype=np.int64, order="C"),
            bounds,
            dofs % 6,
            np.require(terms, float, ["C", "W"]),
            matrix.upper.data,
        )


_latest: Latest[Pattern] = Latest()


def pattern_of(
    node_count: int, connectivities: Sequence[np.ndarray], own_nodes: np.ndarray | None = None
) -> Pattern:
    inputs = node_count, own_nodes, *connectivities
    return _latest.get(inputs, lambda: Pattern(node_count, connectivities, own_nodes))


@lean_kernel
def _fill_columns(
    node_starts: np.ndarray,
    neighbours: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    first: int,
    end: int,
) -> None:
    entry = np.int64(starts[6 * first])
    for node in range(first, end):
        for component in range(6):
            for k in range(node_starts[node], node_starts[node + 1]):
                for other_component in range(component if neighbours[k] == node else 0, 6):
                    columns[np.uint64(entry)] = 6 * neighbours[k] + other_component
                    entry += 1


@lean_kernel
def _scatter(
    node_starts: np.ndarray,
    neighbours: np.ndarray,
    starts: np.ndarray,
    nodes: np.ndarray,
    bounds: np.ndarray,
    components: np.ndarray,
    terms: np.ndarray,
    values: np.ndarray,
) -> None:
    for cell in range(len(nodes)):
        for a in range(nodes.shape[1]):
            node = nodes[cell, a]
            for b in range(nodes.shape[1]):
                if nodes[cell, b] < node:
                    continue
                k = node_starts[node]
                while neighbours[k] != nodes[cell, b]:
                    k += 1
                is_whole = a != b and bounds[b + 1] - bounds[b] == 6
                for i in range(np.uint64(bounds[a]), np.uint64(bounds[a + 1])):
                    first = starts[6 * node + components[i]] + 6 * (k - node_starts[node]) - components[i]
                    if is_whole:  # a loop of fixed length is several times quicker
                        for j in range(6):
                            values[np.uint64(first + j)] += terms[cell, i, np.uint64(bounds[b] + j)]
                    else:
                        for m in range(i if a == b else np.uint64(bounds[b]), np.uint64(bounds[b + 1])):
                            values[np.uint64(first + components[m])] += terms[cell, i, m]
