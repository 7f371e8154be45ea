"""The JIT policy: how every kernel is compiled.

- `entry` functions are called from Python, release the GIL, may allocate, and are cached on disk.
- `inner` functions are called from compiled code. They count no references, so they must not allocate on the heap
  or return arrays; `compiler.memory` gives them scratch space on the stack.

Numba optimises and assembles each function again at every level of the call tree. Here inner functions are only
linked, and optimised once inside their entry.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ParamSpec, TypeVar

import llvmlite.binding as llvm
from numba import types
from numba.core import codegen, compiler, imputils, registry
from numba.extending import models, register_model

from sweep_kernels.compiler.cache import DiskCache

_P = ParamSpec("_P")
_R = TypeVar("_R")

# Division by zero gives infinity or NaN, as in NumPy. No fast-math: it would delete the tests for NaN.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
_INNER = {"_nrt": False, "no_cpython_wrapper": True}


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _EntryLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # Private copies of the callees cannot clash with those in code that another process cached.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = "internal"
        super()._optimize_final_module()


class _InnerPipeline(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.flags.no_compile = True
        return super().compile_extra(func)


class _EntryPipeline(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _EntryLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class _InnerType(types.Dispatcher):
    """An inner function as a value. It holds no address, so code that passes one around can be cached."""


register_model(_InnerType)(models.OpaqueModel)
imputils.lower_constant(_InnerType)(lambda context, builder, kind, value: context.get_dummy_value())


class _Inner(registry.CPUDispatcher):
    @property
    def _numba_type_(self) -> Any:
        return _InnerType(self)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile another copy for each constant argument.
        return super().get_call_template(tuple(types.unliteral(arg) for arg in args), kws)

    def add_overload(self, cres: Any) -> None:
        # There is no machine code to point at; any unique object serves Numba as the key to link by.
        cres = cres._replace(entry_point=lambda: None)
        self.targetctx.insert_user_function(cres.entry_point, cres.fndesc, [cres.library])
        self.overloads[tuple(cres.signature.args)] = cres

    @cached_property
    def _from_python(self) -> Any:
        return entry(self.py_func)

    def __call__(self, *args: Any) -> Any:
        return self._from_python(*args)


def _inner(function: Any, **options: Any) -> Any:
    return _Inner(function, targetoptions=_OPTIONS | _INNER | options, pipeline_class=_InnerPipeline)


def inner(function: Callable[_P, _R]) -> Callable[_P, _R]:
    return _inner(function)  # type: ignore[no-any-return]


def inline(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """An inner function that is always merged into its caller."""
    return _inner(function, forceinline=True)  # type: ignore[no-any-return]


def _entry(function: Any, cache: DiskCache, **options: Any) -> Any:
    dispatcher = registry.CPUDispatcher(function, targetoptions=_OPTIONS | options, pipeline_class=_EntryPipeline)
    if function.__module__.startswith("sweep_kernels"):
        dispatcher._cache = cache
    return dispatcher


def entry(function: Callable[_P, _R]) -> Callable[_P, _R]:
    return _entry(function, DiskCache(function.__module__, function.__name__))  # type: ignore[no-any-return]


class Callback:
    """A generated function with the C calling convention. Model-free kernels call it by its `address`."""

    def __init__(self, function: Any, arguments: tuple[Any, ...]) -> None:
        cache = DiskCache(function.__module__, function.__name__)
        self._dispatcher = _entry(function, cache, **_INNER, no_cfunc_wrapper=False)
        self._dispatcher.compile(arguments)
        self._compiled = self._dispatcher.overloads[arguments]
        self.address: int = self._compiled.library.get_pointer_to_function(
            self._compiled.fndesc.llvm_cfunc_wrapper_name
        )

    def assembly(self) -> str:
        """The machine code as text. Cached code keeps none, so this compiles afresh."""
        fresh = registry.CPUDispatcher(
            self._dispatcher.py_func, targetoptions=self._dispatcher.targetoptions, pipeline_class=_EntryPipeline
        )
        arguments = tuple(self._compiled.signature.args)
        fresh.compile(arguments)
        return str(fresh.inspect_asm(arguments))
