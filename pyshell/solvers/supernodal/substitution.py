"""Forward and back substitution. x is (equations, sides), in the order of elimination, and flat."""

from typing import NamedTuple

import numpy as np

from pyshell.solvers.supernodal.layout import WIDEST, Layout
from pyshell.solvers.supernodal.pivots import Factors, divide
from pyshell.solvers.supernodal.tiles import solve_triangle
from pyshell_elements.jit import lean_kernel
from pyshell_elements.products import AHEAD, ROWS, add_product, row_starts, whole_rows

_STRIP = 96  # rows that stay in the cache while their columns are read


class Scratch(NamedTuple):
    """What one thread works in."""

    sides: int
    runs: np.ndarray
    own_starts: np.ndarray  # of a panel's columns in x, from its first
    starts: np.ndarray  # of a panel's rows in x
    values: np.ndarray


def scratch_for(layout: Layout, sides: int) -> Scratch:
    starts = np.empty(layout.tallest, np.int64)
    return Scratch(
        sides, whole_rows(sides), row_starts(WIDEST, sides), starts, np.empty(max(WIDEST, _STRIP) * sides)
    )


@lean_kernel
def permute(rows: np.ndarray, places: np.ndarray, x: np.ndarray, inwards: bool) -> None:
    """Copy from (sides, equations) in the matrix's order to x, or back."""
    for equation in range(len(places)):
        for side in range(len(rows)):
            if inwards:
                x[places[equation] * len(rows) + side] = rows[side, equation]
            else:
                rows[side, equation] = x[places[equation] * len(rows) + side]


@lean_kernel
def forward(
    layout: Layout,
    factors: Factors,
    panels: np.ndarray,
    x: np.ndarray,
    slots: np.ndarray,
    spare: int,
    scratch: Scratch,
) -> None:
    """Solve with P L. A row beyond these panels, which other threads reach too, is at `spare` + its slot."""
    sides, end = scratch.sides, layout.columns[panels[-1] + 1]
    runs, starts, quotients = scratch.runs, scratch.starts, scratch.values
    for panel in panels:
        column, width = layout.columns[panel], layout.columns[panel + 1] - layout.columns[panel]
        first, height = layout.row_starts[panel], layout.row_starts[panel + 1] - layout.row_starts[panel]
        for i in range(height):
            row = layout.rows[first + i]
            starts[i] = sides * (row if row < end else spare + slots[row])
        L, own, steps = factors.values[layout.offsets[panel] :], x[column * sides :], (width, 1, AHEAD)
        if factors.negatives[panel]:
            for i in range(width):
                _swap(own, sides, i, factors.swaps[column + i])
        for top in range(0, width, ROWS):
            bottom = top + ROWS if top + ROWS < width else width
            if top:
                add_product(-1.0, L[top * width :], steps, own, sides, top, x, starts[top:bottom], runs)
            solve_triangle(L, top * (width + 1), (width, 1), bottom - top, own, top * sides, sides, sides)
        if factors.negatives[panel]:
            divide(own, (1, sides), sides, factors.inverses[column : column + width], quotients)
            own = quotients
        add_product(-1.0, L[width * width :], steps, own, sides, width, x, starts[width:height], runs)


@lean_kernel
def backward(layout: Layout, factors: Factors, panels: np.ndarray, x: np.ndarray, scratch: Scratch) -> None:
    """Solve with D L' P', reading the factor from its end. The ancestors of these panels must be finished."""
    sides = scratch.sides
    runs, starts, known = scratch.runs, scratch.own_starts, scratch.values
    for index in range(len(panels) - 1, -1, -1):
        panel = panels[index]
        column, width = layout.columns[panel], layout.columns[panel + 1] - layout.columns[panel]
        first, height = layout.row_starts[panel], layout.row_starts[panel + 1] - layout.row_starts[panel]
        L, own, steps = factors.values[layout.offsets[panel] :], x[column * sides :], (1, width, -AHEAD)
        for bottom in range(height, width, -_STRIP):
            top = bottom - _STRIP if bottom - _STRIP > width else width
            _gather(x, sides, layout.rows[first + top : first + bottom], known)
            add_product(-1.0, L[top * width :], steps, known, sides, bottom - top, own, starts[:width], runs)
        if factors.negatives[panel]:
            divide(own, (1, sides), sides, factors.inverses[column : column + width], own)
        for bottom in range(width, 0, -ROWS):
            top = bottom - ROWS if bottom > ROWS else 0
            last = bottom - 1
            solve_triangle(
                L, last * (width + 1), (-1, -width), bottom - top, own, last * sides, -sides, sides
            )
            solved = own[top * sides :]
            add_product(-1.0, L[top * width :], steps, solved, sides, bottom - top, own, starts[:top], runs)
        if factors.negatives[panel]:
            for i in range(width - 1, -1, -1):
                _swap(own, sides, i, factors.swaps[column + i])


@lean_kernel
def _gather(x: np.ndarray, sides: int, rows: np.ndarray, gathered: np.ndarray) -> None:
    """Rows that follow one another are copied together."""
    first = 0
    for end in range(1, len(rows) + 1):
        if end == len(rows) or rows[np.uint64(end)] != rows[np.uint64(end - 1)] + 1:
            source, target = np.uint64(rows[first] * sides), np.uint64(first * sides)
            for k in range(np.uint64((end - first) * sides)):
                gathered[target + k] = x[source + k]
            first = end


@lean_kernel
def _swap(rows: np.ndarray, sides: int, first: int, second: int) -> None:
    for side in range(sides):
        i, j = first * sides + side, second * sides + side
        rows[i], rows[j] = rows[j], rows[i]
