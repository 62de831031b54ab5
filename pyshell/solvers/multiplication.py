"""A symmetric matrix, given as its upper triangle in CSR form, times vectors."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pyshell import parallel
from pyshell_elements.instructions import INDEX, Vectors, flat_arguments
from pyshell_elements.jit import lean_kernel

Csr = tuple[np.ndarray, np.ndarray, np.ndarray]
_GROUP = 4  # vectors that go through the matrix together, in one register


def multiply(matrix: Csr, x: np.ndarray) -> np.ndarray:
    """A new contiguous array, for x of shape (size, count)."""
    size, count = x.shape
    if count == 1:
        product = np.zeros(size)
        _times_one(*matrix, np.array(x[:, 0], float), product)
        return product[:, None]

    def times_group(first: int) -> np.ndarray:
        given = x[:, first : first + _GROUP]
        group, product = np.zeros((size, _GROUP)), np.zeros((size, _GROUP))
        group[:, : given.shape[1]] = given
        _times_group(*matrix, group, product)
        return product[:, : given.shape[1]]

    threads = parallel.thread_count() if len(matrix[2]) > parallel.THREADED_FROM else 1
    products = parallel.each(times_group, range(0, count, _GROUP), threads)
    return np.ascontiguousarray(products[0]) if len(products) == 1 else np.hstack(products)


@lean_kernel
def _times_one(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, x: np.ndarray, y: np.ndarray
) -> None:
    for row in range(len(starts) - 1):
        own, total = x[row], 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            column, value = np.uint64(columns[entry]), values[entry]
            total += value * x[column]
            if columns[entry] != row:
                y[column] += value * own
        y[row] += total


@lean_kernel
def _times_group(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, x: np.ndarray, y: np.ndarray
) -> None:
    for row in range(len(starts) - 1):
        _add_row(row, starts[row], starts[row + 1], columns, values, x, y)


@intrinsic
def _add_row(context: Any, row: Any, first: Any, end: Any, columns: Any, values: Any, x: Any, y: Any) -> Any:
    """One row of `_times_one`, on all the columns of x and y at once."""
    floats = types.float64[:, ::1]
    return types.void(*3 * [types.int64], columns, values, floats, floats), _emit_row


def _emit_row(context: Any, builder: Any, signature: Any, arguments: list[Any]) -> None:
    row, first, end, columns, values, x, y = flat_arguments(context, builder, signature, arguments)
    emit, at_row = Vectors(builder, _GROUP), builder.mul(row, INDEX(_GROUP))
    own, total = emit.load(x, at_row), cgutils.alloca_once_value(builder, emit.zeros)
    with cgutils.for_range_slice(builder, first, end, INDEX(1)) as (entry, _):
        column, value = (builder.load(builder.gep(array, [entry])) for array in (columns, values))
        at_column, value = builder.mul(builder.zext(column, INDEX), INDEX(_GROUP)), emit.spread(value)
        builder.store(emit.multiply_add(value, emit.load(x, at_column), builder.load(total)), total)
        with builder.if_then(builder.icmp_signed("!=", at_column, at_row), likely=True):
            emit.store(emit.multiply_add(value, own, emit.load(y, at_column)), y, at_column)
    emit.store(builder.fadd(builder.load(total), emit.load(y, at_row)), y, at_row)
