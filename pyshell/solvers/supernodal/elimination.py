"""The steps of the factorisation."""

from typing import NamedTuple

import numpy as np

from pyshell.solvers.factor import SingularMatrix
from pyshell.solvers.multiplication import Csr
from pyshell.solvers.supernodal.graph import Graph
from pyshell.solvers.supernodal.layout import WIDEST, Layout
from pyshell.solvers.supernodal.pivots import SIDES, SINGULAR, Factors, divide, factorise_block, solve_below
from pyshell.solvers.supernodal.tiles import transpose
from pyshell_elements.jit import lean_kernel
from pyshell_elements.products import AHEAD, LANES, ROWS, add_product, aligned, row_starts, whole_rows

_STRIP = 4 * ROWS  # of the diagonal block at a time


class _Scratch(NamedTuple):
    positions: np.ndarray  # of each equation among the target's rows
    starts: np.ndarray  # of the source's rows in the target
    runs: np.ndarray
    transposed: np.ndarray
    square: np.ndarray
    status: np.ndarray
    side_starts: np.ndarray
    side_runs: np.ndarray


def eliminate(
    matrix: Csr, graph: Graph, layout: Layout, factors: Factors, definite: bool, first: int, end: int
) -> None:
    """Take these steps, whose sources must be finished. If a pivot fails, raise `SingularMatrix`."""
    widest = min(WIDEST, layout.tallest)
    scratch = _Scratch(
        np.empty(len(layout.places), np.int32),
        np.empty(layout.tallest, np.int64),
        np.empty((widest, 2), np.int64),
        aligned(widest, max(widest * LANES, SIDES), np.zeros).ravel(),  # idle lanes must hold no denormals
        np.empty(2 * WIDEST * widest),
        np.empty(1, np.int32),
        row_starts(widest, SIDES),
        whole_rows(SIDES),
    )
    if not _eliminate(matrix, graph, layout, factors, definite, first, end, scratch):
        raise SingularMatrix


@lean_kernel
def _eliminate(
    matrix: Csr,
    graph: Graph,
    layout: Layout,
    factors: Factors,
    definite: bool,
    first: int,
    end: int,
    scratch: _Scratch,
) -> bool:
    steps, columns, offsets, values = layout.steps, layout.columns, layout.offsets, factors.values
    positions = scratch.positions
    for step in range(first, end):
        target, source, first_row = steps[step, 0], steps[step, 1], steps[step, 2]
        panel, column = values[offsets[target] : offsets[target + 1]], columns[target]
        width, fresh = columns[target + 1] - column, step == 0 or steps[step - 1, 0] != target
        if fresh or step == first:
            own_rows = layout.rows[layout.row_starts[target] : layout.row_starts[target + 1]]
            for k in range(len(own_rows)):
                positions[own_rows[k]] = k
        if fresh:
            blocks = layout.blocks[layout.block_starts[target] : layout.block_starts[target + 1]]
            _load(matrix, graph, layout.places, blocks, positions, column, width, panel)
        inverses = factors.inverses[columns[source] : columns[source + 1]]
        if source == target:
            negatives = factorise_block(
                panel, width, definite, inverses, factors.swaps[column:], scratch.square, scratch.status
            )
            factors.negatives[target] = negatives
            if negatives == SINGULAR:
                return False
            solve_below(panel, width, scratch.transposed, scratch.side_starts, scratch.side_runs)
        else:
            rows = layout.rows[first_row : layout.row_starts[source + 1]]
            update = values[offsets[source + 1] - len(rows) * len(inverses) : offsets[source + 1]]
            pivoted = factors.negatives[source] > 0
            _subtract(update, rows, inverses, pivoted, column, width, panel, scratch)
    return True


@lean_kernel
def _load(
    matrix: Csr,
    graph: Graph,
    places: np.ndarray,
    blocks: np.ndarray,
    positions: np.ndarray,
    column: int,
    width: int,
    panel: np.ndarray,
) -> None:
    """Fill a panel with the matrix's own entries."""
    starts, indices, values = matrix
    firsts = graph.firsts
    for k in range(len(panel)):
        panel[k] = 0.0
    for block in blocks:
        for link in range(graph.starts[block] - 1, graph.starts[block + 1]):
            other = block if link < graph.starts[block] else graph.neighbours[link]
            if places[firsts[other]] < places[firsts[block]]:
                continue
            # A block's equations stay side by side, so each has a fixed offset from its row or column.
            corner = (positions[places[firsts[other]]] - firsts[other]) * width - column
            corner += places[firsts[block]] - firsts[block]
            lower, higher, down, along = (
                (block, other, 1, width) if block <= other else (other, block, width, 1)
            )
            for row in range(firsts[lower], firsts[lower + 1]):
                place, end, last = corner + row * down, starts[row + 1], firsts[higher + 1]
                first = starts[row] if other == block else end - graph.tails[link]
                for entry in range(np.uint64(first), np.uint64(end)):
                    if indices[entry] >= last:
                        break
                    panel[np.uint64(place + indices[entry] * along)] = values[entry]


@lean_kernel
def _subtract(
    source: np.ndarray,
    rows: np.ndarray,
    inverses: np.ndarray,
    pivoted: bool,
    column: int,
    width: int,
    panel: np.ndarray,
    scratch: _Scratch,
) -> None:
    """Take L D L' of a source's last rows from a panel. The first of those rows are columns of the panel."""
    positions, starts, runs, transposed, quotients = scratch[:5]
    depth, shared, count = len(inverses), 0, 0
    while shared < len(rows) and rows[shared] < column + width:
        if shared == 0 or rows[shared] != rows[shared - 1] + 1 or runs[count - 1, 1] == LANES:
            runs[count, 0], runs[count, 1] = rows[shared] - column, 0
            count += 1
        runs[count - 1, 1] += 1
        shared += 1
    if pivoted:
        divide(source, (depth, 1), shared, inverses, quotients)
    right, step, row = quotients if pivoted else source, count * LANES, 0
    for run in range(count):
        transpose(right[row * depth :], depth, runs[run, 1], depth, transposed[run * LANES :], step)
        row += runs[run, 1]
    for i in range(len(rows)):
        starts[i] = positions[np.uint32(rows[i])] * width

    top = needed = 0
    while top < len(rows):  # in strips at first, to leave out most of what lies above the diagonal
        bottom = top + _STRIP if top + _STRIP < shared else len(rows)
        while needed < count and runs[needed, 0] + column <= rows[bottom - 1]:
            needed += 1
        left, steps = source[top * depth :], (depth, 1, AHEAD)
        add_product(-1.0, left, steps, transposed, step, depth, panel, starts[top:bottom], runs[:needed])
        top = bottom
