"""Products of small dense matrices, a tile of registers at a time.

At these sizes BLAS spends longer on copying its operands than on arithmetic, and a compiler keeps no tile in
registers by itself. So the tile is written in LLVM's vector instructions, which suit any processor.
"""

from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from pyshell_elements.instructions import INDEX, Vectors
from pyshell_elements.jit import lean_kernel


def _registers() -> tuple[int, int]:
    """The numbers in a vector register, and the vectors across a tile that leave enough registers free."""
    features = config.CPU_FEATURES
    features = binding.get_host_cpu_features().flatten() if features is None else features
    if "+avx512f" in features:
        return 8, 4
    if "+avx" in features:
        return 4, 2
    return 2, 2 if "+sse2" in features else 4


LANES, VECTORS = _registers()
ROWS = 6  # of a tile; a node's dofs leave none idle
AHEAD = 2048  # entries: what memory can deliver while one of them is awaited


@lean_kernel
def add_product(
    factor: float,
    A: np.ndarray,
    A_steps: tuple[int, int, int],
    B: np.ndarray,
    B_step: int,
    depth: int,
    C: np.ndarray,
    rows: np.ndarray,
    runs: np.ndarray,
    fresh: bool = False,
) -> None:
    """C += factor * A @ B, for contiguous arrays that are read as flat. No index is checked.

    A_steps: A[i, k] is at i * A_steps[0] + k * A_steps[1], for k < depth. As A is read, as many entries are
        fetched into the cache from A_steps[2] on: upwards from AHEAD, downwards from -AHEAD.
    rows: where each row of the product starts in C.
    runs: (count, 2). Run r is runs[r, 1] <= LANES columns of B, from k * B_step + r * LANES on. It goes
        runs[r, 0] further into the row of C.
    fresh: overwrite those entries of C instead.
    """
    product = factor, A, A_steps, B, B_step, depth, C, rows, runs, fresh
    for row in range(0, len(rows), ROWS):
        for run in range(0, len(runs), VECTORS):
            _add_tile(product, row, run)


@cache
def whole_rows(width: int) -> np.ndarray:
    """The `runs` of `width` columns that lie side by side in both B and C. Shared: leave it unchanged."""
    firsts = np.arange(0, width, LANES, dtype=np.int64)
    return np.column_stack([firsts, np.minimum(width - firsts, LANES)])


def row_starts(count: int, width: int) -> np.ndarray:
    """The `rows` of a C whose rows follow one another."""
    return width * np.arange(count, dtype=np.int64)


def aligned(height: int, width: int, make: Callable[[int], np.ndarray] = np.empty) -> np.ndarray:
    """Room for a B, with rows padded and placed so that no vector straddles two cache lines."""
    step = -(-width // LANES) * LANES
    room = make(height * step + LANES)
    return room[-room.ctypes.data // 8 % LANES :][: height * step].reshape(height, step)


@intrinsic
def _add_tile(typing_context: Any, product: Any, row: Any, run: Any) -> Any:
    """The tile that starts at this row and this run, for the arguments of `add_product` as a tuple."""
    _, A, _, B, _, _, C, rows, runs, _ = product
    arrays = zip((A, B, C, rows, runs), 3 * [types.float64] + 2 * [types.int64], strict=True)
    if all(array.layout == "C" and array.dtype == dtype for array, dtype in arrays):
        index, steps = types.int64, types.UniTuple(types.int64, 3)
        arguments = types.Tuple([types.float64, A, steps, B, index, index, C, rows, runs, types.boolean])
        return types.void(arguments, index, index), _emit_tile
    return None


def _emit_tile(context: Any, builder: ir.IRBuilder, signature: Any, arguments: list[Any]) -> None:
    product, first_row, first_run = arguments
    factor, A, A_steps, B, B_step, depth, C, rows, runs, fresh = (
        context.make_array(kind)(context, builder, value) if isinstance(kind, types.Array) else value
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, product), strict=True)
    )
    add, multiply = builder.add, builder.mul
    row_step, depth_step, ahead = cgutils.unpack_tuple(builder, A_steps)

    direction = builder.select(builder.icmp_signed("<", ahead, INDEX(0)), INDEX(-1), INDEX(1))

    def item(array: Any, index: ir.Value) -> ir.Value:
        return builder.load(builder.gep(array.data, [index]))

    # A tile that hangs over the last row repeats its own first row there, and so stores that one again.
    wanted = [add(first_row, INDEX(i)) for i in range(ROWS)]
    taken = [builder.select(builder.icmp_signed("<", row, rows.nitems), row, first_row) for row in wanted]

    def tile(vectors: int, emit: Vectors) -> None:
        adding = emit.spread(builder.not_(fresh))
        numbers = [add(first_run, INDEX(v)) for v in range(vectors)]
        shifts, lanes = ([item(runs, add(add(run, run), INDEX(k))) for run in numbers] for k in (0, 1))
        masks, scale = [emit.first_lanes(count) for count in lanes], emit.spread(factor)
        sums = [[cgutils.alloca_once_value(builder, emit.zeros) for _ in numbers] for _ in taken]
        with cgutils.for_range(builder, depth) as loop:
            in_A, in_B = emit.opaque(multiply(loop.index, depth_step)), multiply(loop.index, B_step)
            swept = add(multiply(first_row, depth), multiply(loop.index, INDEX(ROWS)))
            emit.prefetch(A.data, add(ahead, multiply(swept, direction)))
            parts = [  # B may end within the last run
                emit.load(
                    B.data, add(in_B, multiply(run, INDEX(LANES))), masks[-1] if run is numbers[-1] else None
                )
                for run in numbers
            ]
            for row, row_sums in zip(taken, sums, strict=True):
                entry = emit.spread(item(A, add(in_A, multiply(row, row_step))))
                for part, total in zip(parts, row_sums, strict=True):
                    builder.store(emit.multiply_add(entry, part, builder.load(total)), total)
        results = []
        for row, row_sums in zip(taken, sums, strict=True):
            for shift, mask, total in zip(shifts, masks, row_sums, strict=True):
                place = add(item(rows, row), shift)
                before = emit.load(C.data, place, builder.and_(mask, adding))
                results.append((emit.multiply_add(scale, builder.load(total), before), C.data, place, mask))
        is_whole = builder.icmp_signed("==", reduce(add, lanes), INDEX(vectors * LANES))
        emit.store_all(results, is_whole)  # only after all the loads, for the sake of the repeated rows

    left = builder.sub(builder.extract_value(runs.shape, 0), first_run)
    # 0 stands for half a vector, which some processors take twice as fast. It slows the tiles of AVX2.
    if halves := LANES == 8:
        lanes = item(runs, add(add(first_run, first_run), INDEX(1)))
        is_last, is_short = (
            builder.icmp_signed("==", left, INDEX(1)),
            builder.icmp_signed("<=", lanes, INDEX(4)),
        )
        left = builder.select(builder.and_(is_last, is_short), INDEX(0), left)
    for vectors in range(0 if halves else 1, VECTORS + 1):
        with builder.if_then(builder.icmp_signed(">=" if vectors == VECTORS else "==", left, INDEX(vectors))):
            tile(vectors or 1, Vectors(builder, LANES if vectors else LANES // 2))
