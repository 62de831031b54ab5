"""Vector instructions, for the few inner loops that the compiler cannot vectorise by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

INDEX, _LANE = ir.IntType(64), ir.IntType(32)


def flat_arguments(context: Any, builder: ir.IRBuilder, signature: Any, arguments: list[Any]) -> list[Any]:
    """Those of an intrinsic, with each array as the address of its first entry."""
    return [
        context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


class Vectors:
    """Emits instructions on vectors of `lanes` floats. LLVM splits those that the processor cannot hold."""

    def __init__(self, builder: ir.IRBuilder, lanes: int) -> None:
        self._builder, self._lanes, self._type = builder, lanes, ir.VectorType(ir.DoubleType(), lanes)
        self.zeros = ir.Constant(self._type, None)

    def spread(self, value: ir.Value) -> ir.Value:
        empty = ir.Constant(ir.VectorType(value.type, self._lanes), None)
        first = self._builder.insert_element(empty, value, _LANE(0))
        return self._builder.shuffle_vector(
            first, empty, ir.Constant(ir.VectorType(_LANE, self._lanes), None)
        )

    def interleave(self, a: ir.Value, b: ir.Value) -> list[ir.Value]:
        """a0 b0 a1 b1 and so on, in two vectors."""
        count, kind = self._lanes, ir.VectorType(_LANE, self._lanes)
        order = [lane + shift for lane in range(count) for shift in (0, count)]
        return [self._builder.shuffle_vector(a, b, kind(half)) for half in (order[:count], order[count:])]

    def first_lanes(self, count: ir.Value) -> ir.Value:
        numbers = ir.Constant(ir.VectorType(INDEX, self._lanes), list(range(self._lanes)))
        return self._builder.icmp_signed("<", numbers, self.spread(count))

    def load(self, array: ir.Value, index: ir.Value, mask: ir.Value | None = None) -> ir.Value:
        if mask is None:
            return self._builder.load(self._address(array, index), align=8)
        return self._call(
            "masked.load.{}.p0", self._type, self._address(array, index), _LANE(8), mask, self.zeros
        )

    def store(self, value: ir.Value, array: ir.Value, index: ir.Value, mask: ir.Value | None = None) -> None:
        address = self._address(array, index)
        if mask is None:
            self._builder.store(value, address, align=8)
        else:
            self._call("masked.store.{}.p0", ir.VoidType(), value, address, _LANE(8), mask)

    def store_all(
        self, stores: list[tuple[ir.Value, ir.Value, ir.Value, ir.Value]], is_whole: ir.Value
    ) -> None:
        """The arguments of several stores. Before AVX-512 a mask is slow, so it is left out if `is_whole`."""
        if self._lanes == 8:
            is_whole = cgutils.false_bit
        with self._builder.if_else(is_whole) as branches:
            for branch, count in zip(branches, (3, 4), strict=True):
                with branch:
                    for arguments in stores:
                        self.store(*arguments[:count])

    def prefetch(self, array: ir.Value, index: ir.Value) -> None:
        """A hint, which is harmless at any address."""
        address = self._builder.bitcast(self._builder.gep(array, [index]), cgutils.voidptr_t)
        # To read data, into the second level: the first can await too few lines to keep memory busy.
        self._call("prefetch.p0", ir.VoidType(), address, _LANE(0), _LANE(2), _LANE(1))

    def opaque(self, index: ir.Value) -> ir.Value:
        """The same index. LLVM would otherwise step a pointer for each row, and run out of registers."""
        return self._builder.asm(ir.FunctionType(INDEX, [INDEX]), "", "=r,0", [index], side_effect=False)

    def multiply_add(self, a: ir.Value, b: ir.Value, c: ir.Value) -> ir.Value:
        return self._call("fmuladd.{}", self._type, a, b, c)

    def _address(self, array: ir.Value, index: ir.Value) -> ir.Value:
        return self._builder.bitcast(self._builder.gep(array, [index]), self._type.as_pointer())

    def _call(self, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
        prototype = ir.FunctionType(result, [argument.type for argument in arguments])
        name = "llvm." + name.format(f"v{self._lanes}f64")
        return self._builder.call(
            cgutils.get_or_insert_function(self._builder.module, prototype, name), arguments
        )
