"""Transposition and triangular solution, a tile of registers at a time. No index is checked."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pyshell_elements.instructions import INDEX, Vectors, flat_arguments
from pyshell_elements.jit import lean_kernel
from pyshell_elements.products import LANES, ROWS

_FLOATS = types.float64[::1]


@lean_kernel
def transpose(
    source: np.ndarray, source_step: int, rows: int, columns: int, target: np.ndarray, target_step: int
) -> None:
    """target[j * target_step + i] = source[i * source_step + j]"""
    for i in range(0, rows, LANES):
        for j in range(0, columns, LANES):
            start, place = i * source_step + j, j * target_step + i
            _transpose_tile(source, start, source_step, rows - i, columns - j, target, place, target_step)


@lean_kernel
def solve_triangle(
    L: np.ndarray,
    start: int,
    steps: tuple[int, int],
    size: int,
    x: np.ndarray,
    place: int,
    step: int,
    sides: int,
) -> None:
    """Solve at most ROWS equations in place. Steps may be negative, so that the triangle is an upper one.

    The coefficient (i, k), for k <= i, is L[start + i * steps[0] + k * steps[1]].
    Unknown i of a side is x[place + i * step + side].
    """
    for side in range(0, sides, LANES):
        _solve_tile(L, start, steps[0], steps[1], size, x, place + side, step, sides - side)


@intrinsic
def _transpose_tile(
    context: Any,
    source: Any,
    start: Any,
    down: Any,
    rows: Any,
    columns: Any,
    target: Any,
    place: Any,
    step: Any,
) -> Any:
    return types.void(_FLOATS, *4 * [types.int64], _FLOATS, *2 * [types.int64]), _emit_transpose


def _emit_transpose(context: Any, builder: ir.IRBuilder, signature: Any, arguments: list[Any]) -> None:
    source, start, down, rows, columns, target, place, step = flat_arguments(
        context, builder, signature, arguments
    )
    emit = Vectors(builder, LANES)

    def line(first: ir.Value, step: ir.Value, number: int, lines: ir.Value, lanes: ir.Value) -> tuple:
        count = builder.select(builder.icmp_signed("<", INDEX(number), lines), lanes, INDEX(0))
        return builder.add(first, builder.mul(step, INDEX(number))), emit.first_lanes(count)

    vectors = [emit.load(source, *line(start, down, i, rows, columns)) for i in range(LANES)]
    half = LANES // 2
    # Each perfect shuffle moves one bit of the row's number into the lane's.
    for _ in range(half.bit_length()):
        vectors = [mixed for i in range(half) for mixed in emit.interleave(vectors[i], vectors[i + half])]
    is_whole = builder.and_(*(builder.icmp_signed(">=", count, INDEX(LANES)) for count in (rows, columns)))
    emit.store_all(
        [(own, target, *line(place, step, j, columns, rows)) for j, own in enumerate(vectors)], is_whole
    )


@intrinsic
def _solve_tile(
    context: Any,
    L: Any,
    start: Any,
    down: Any,
    along: Any,
    size: Any,
    x: Any,
    place: Any,
    step: Any,
    lanes: Any,
) -> Any:
    return types.void(_FLOATS, *4 * [types.int64], _FLOATS, *3 * [types.int64]), _emit_solve


def _emit_solve(context: Any, builder: ir.IRBuilder, signature: Any, arguments: list[Any]) -> None:
    L, start, down, along, size, x, place, step, lanes = flat_arguments(
        context, builder, signature, arguments
    )
    emit = Vectors(builder, LANES)
    mask, is_whole = emit.first_lanes(lanes), builder.icmp_signed(">=", lanes, INDEX(LANES))

    def coefficient(i: int, k: int) -> ir.Value:
        offset = builder.add(builder.mul(down, INDEX(i)), builder.mul(along, INDEX(k)))
        return builder.load(builder.gep(L, [builder.add(start, offset)]))

    def solve_next(known: list[ir.Value]) -> None:
        i = len(known)
        with builder.if_then(builder.icmp_signed("<", INDEX(i), size), likely=True):
            own = builder.add(place, builder.mul(step, INDEX(i)))
            value = emit.load(x, own, mask)
            for k, other in enumerate(known):
                value = emit.multiply_add(emit.spread(builder.fneg(coefficient(i, k))), other, value)
            value = builder.fmul(value, emit.spread(builder.fdiv(ir.DoubleType()(1.0), coefficient(i, i))))
            if i + 1 < ROWS:
                solve_next([*known, value])
            # Last, since a load that overlaps a masked store has to wait.
            emit.store_all([(value, x, own, mask)], is_whole)

    solve_next([])
