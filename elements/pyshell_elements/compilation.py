"""numba's compiler, spared the work that a kernel does not need. That halves the time of a first run."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes millions of objects, which Python would search for garbage again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Kernel(CPUDispatcher):
    """Python calls this. Other kernels call its `_Inner` twin."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        options = {**options, "nopython": True, "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)

    @cached_property
    def _inner(self) -> "_Inner":
        options = {**self.targetoptions, "no_cpython_wrapper": True}
        return _Inner(self.py_func, targetoptions=options, pipeline_class=_InnerCompiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._inner)

    def compile(self, signature: Any) -> Any:
        with collector_paused():
            return super().compile(signature)


class _Inner(CPUDispatcher):
    """Only ever built into its callers, so it needs no wrapper for Python and no machine code of its own."""

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        # Otherwise each constant argument would have it compiled anew.
        return super().get_call_template(tuple(map(types.unliteral, args)), keywords)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled._replace(entry_point=compiled.library)
        self.targetctx.insert_user_function(compiled.library, compiled.fndesc, [compiled.library])


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module do all of this again."""
        module.data_layout = self._codegen._data_layout

    def serialize_using_object_code(self) -> tuple:
        """Nothing links with a cached kernel, so of its bitcode, which is slow to read, we keep the names."""
        names = ir.Module()
        for function in self._final_module.functions:
            if not function.is_declaration:
                stub = ir.Function(names, ir.FunctionType(ir.VoidType(), []), function.name)
                ir.IRBuilder(stub.append_basic_block()).ret_void()
        return (
            self.name,
            "object",
            (self._get_compiled_object(), binding.parse_assembly(str(names)).as_bitcode()),
        )


class _InnerLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """The caller does it."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Compiler(Compiler):
    library_class = _Library

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = self.library_class(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()


class _InnerCompiler(_Compiler):
    library_class = _InnerLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.flags.no_compile = True
