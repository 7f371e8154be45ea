"""The JIT policy: how every kernel is compiled.

- `entry` functions are called from Python, release the GIL, may allocate, and are cached on disk.
- `inner` functions are called from compiled code. They count no references, so they must not allocate on the heap
  or return arrays; `compiler.memory` gives them scratch space on the stack.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ParamSpec, TypeVar

from numba import types
from numba.core import imputils, registry
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import models, register_model

from sweep_kernels.compiler.cache import DiskCache
from sweep_kernels.compiler.pipeline import EntryPipeline, InnerPipeline

_P = ParamSpec("_P")
_R = TypeVar("_R")

# Division by zero gives infinity or NaN, as in NumPy. No fast-math: it would delete the tests for NaN.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
_INNER = {"_nrt": False, "no_cpython_wrapper": True}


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
    return _Inner(function, targetoptions=_OPTIONS | _INNER | options, pipeline_class=InnerPipeline)


def inner(function: Callable[_P, _R]) -> Callable[_P, _R]:
    return _inner(function)  # type: ignore[no-any-return]


def inline(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """An inner function that is always merged into its caller."""
    return _inner(function, forceinline=True)  # type: ignore[no-any-return]


class _Entry(registry.CPUDispatcher):
    def compile(self, sig: Any) -> Any:
        with global_compiler_lock:
            try:
                return super().compile(sig)
            finally:
                if isinstance(self._cache, DiskCache):
                    self._cache.release()


def _entry(function: Any, **options: Any) -> Any:
    dispatcher = _Entry(function, targetoptions=_OPTIONS | options, pipeline_class=EntryPipeline)
    if function.__module__.startswith("sweep_kernels"):
        dispatcher._cache = DiskCache(function.__module__, function.__name__)
    return dispatcher


def entry(function: Callable[_P, _R]) -> Callable[_P, _R]:
    return _entry(function)  # type: ignore[no-any-return]


def needs_compiling(function: Any) -> bool:
    """Whether an entry is neither loaded nor in the disk cache, where another process could put it."""
    return not function.overloads and bool(function._cache.is_wanting(function.targetctx))


class Callback:
    """A generated function with the C calling convention. Model-free kernels call it by its `address`."""

    def __init__(self, function: Any, arguments: tuple[Any, ...]) -> None:
        self._dispatcher = _entry(function, **_INNER, no_cfunc_wrapper=False)
        self._dispatcher.compile(arguments)
        self._compiled = self._dispatcher.overloads[arguments]
        self.address: int = self._compiled.library.get_pointer_to_function(
            self._compiled.fndesc.llvm_cfunc_wrapper_name
        )

    def assembly(self) -> str:
        """The machine code as text. Cached code keeps none, so this compiles afresh."""
        fresh = registry.CPUDispatcher(
            self._dispatcher.py_func, targetoptions=self._dispatcher.targetoptions, pipeline_class=EntryPipeline
        )
        arguments = tuple(self._compiled.signature.args)
        fresh.compile(arguments)
        return str(fresh.inspect_asm(arguments))
