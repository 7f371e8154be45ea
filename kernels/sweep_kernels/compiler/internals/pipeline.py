"""Compile an entry. A first run waits for this, so its time matters.

Numba optimises and assembles each function again at every level of the call tree. Here inner functions are only
linked, and optimised once inside their entry.
"""

import contextlib
import gc
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import codegen, compiler

from sweep_kernels.compiler.internals.inner import Inner
from sweep_kernels.compiler.internals.translation.routines import Routine, linked
from sweep_kernels.compiler.internals.translation.values import plain

# About as many as one function makes, so that they are collected while they are still in the CPU's cache.
_YOUNG_OBJECTS = 30_000
_NEVER = 2**30


class _EntryLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """That is left until the entry is whole."""
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        libraries: list[Any] = self._linking_libraries  # type: ignore[has-type]
        self.add_llvm_module(linked(library for library in libraries if isinstance(library, Routine)))
        self._linking_libraries = [library for library in libraries if not isinstance(library, Routine)]
        super().finalize()

    def _get_module_for_linking(self) -> Any:
        """The cache keeps this beside the machine code. No code links to an entry, so the names alone will do."""
        module = self._final_module
        names = [symbol.name for symbol in (*module.functions, *module.global_variables) if _is_exported(symbol)]
        return llvm.parse_assembly("".join(f'@"{name}" = global i8 0\n' for name in names))

    def _optimize_final_module(self) -> None:
        # Private copies of the callees cannot clash with those in code that another process cached.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = "internal"
        # Loops run over a few variables or over explicit vectors, so widening and unrolling them gains nothing.
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.slp_vectorization = False
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


def _is_exported(symbol: Any) -> bool:
    return not symbol.is_declaration and symbol.linkage not in (llvm.Linkage.internal, llvm.Linkage.private)


class EntryPipeline(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _EntryLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        with _collecting_only_the_young():
            body = Inner(func)
            routine = body.translated(*map(plain, self.state.args))
            # An array for Python must have an owner, of which translated code knows nothing.
            is_translated = routine is not None and _holds_only_numbers(routine.result)
            return super().compile_extra(_caller_of(body) if is_translated else func)


def _holds_only_numbers(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_holds_only_numbers, kind))
    return isinstance(kind, types.Number | types.Boolean | types.NoneType | types.EnumMember)


def _caller_of(body: Inner) -> Any:
    """A function of the same name that only calls `body`, for Numba to wrap."""
    function = body.py_func
    parameters = ", ".join(f"a{i}" for i in range(function.__code__.co_argcount))
    caller = eval(f"lambda {parameters}: body({parameters})", {"__name__": function.__module__, "body": body})
    caller.__name__, caller.__qualname__ = function.__name__, function.__qualname__
    return caller


@contextlib.contextmanager
def _collecting_only_the_young() -> Iterator[None]:
    """Compiling makes millions of objects. Most soon die, and the garbage collector would keep walking the others."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and _YOUNG_OBJECTS, _NEVER, _NEVER)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
