"""SciPy's LAPACK, callable from kernels. It sees a matrix that is stored by rows as its transpose."""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

L, U, C = (ord(letter) for letter in "LUC")  # the routines' options


def _routine(name: str) -> Any:
    """Takes the Fortran routine's arguments in one tuple: contiguous arrays, floats, integers and options."""
    # Cached machine code cannot hold an address, so it finds the routine by name.
    binding.add_symbol(f"pyshell_{name}", get_cython_function_address("scipy.linalg.cython_lapack", name))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointers = []
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, arguments[0]), strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:  # an option is the first byte of its integer, on a little-endian machine
                stored = types.float64 if isinstance(kind, types.Float) else types.int32
                pointer = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, stored))
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, f"pyshell_{name}"), pointers)

    def call(typing_context: Any, arguments: Any) -> Any:
        return types.void(arguments), generate

    return intrinsic(call)


potrf, syconv, sytrf = (_routine(name) for name in ("dpotrf", "dsyconv", "dsytrf"))
