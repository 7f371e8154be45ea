"""The functions of `compiler.stock`, with the shorter pipeline and the disk cache."""

from functools import cached_property
from types import MethodType
from typing import Any

from numba.core import registry
from numba.core.compiler_lock import global_compiler_lock

from sweep_kernels.compiler.internals.disk_cache import DiskCache
from sweep_kernels.compiler.internals.inner import Inner
from sweep_kernels.compiler.internals.pipeline import EntryPipeline
from sweep_kernels.compiler.options import OPTIONS

_OPTIONS = OPTIONS | {"nopython": True, "no_cfunc_wrapper": True, "no_rewrites": True}
_NOT_FROM_PYTHON = {"_nrt": False, "no_cpython_wrapper": True}


class _CallableInner(Inner):
    """Python can call it too, through an entry of its own."""

    @cached_property
    def _from_python(self) -> Any:
        return compile_entry(self.py_func)

    def __call__(self, *args: Any) -> Any:
        return self._from_python(*args)

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        return self if instance is None else MethodType(self, instance)


class _Entry(registry.CPUDispatcher):
    def compile(self, sig: Any) -> Any:
        with global_compiler_lock:
            try:
                return super().compile(sig)
            finally:
                if isinstance(self._cache, DiskCache):
                    self._cache.release()


def compile_inner(function: Any, always_inline: bool = False) -> Any:
    return _CallableInner(function, always_inline)


def compile_entry(function: Any, **options: Any) -> Any:
    dispatcher = _Entry(function, targetoptions=_OPTIONS | options, pipeline_class=EntryPipeline)
    if function.__module__.startswith("sweep_kernels"):
        dispatcher._cache = DiskCache(function.__module__, function.__qualname__)
    return dispatcher


def compile_callback(function: Any, arguments: tuple[Any, ...]) -> tuple[Any, int]:
    """The compiled function, which must be kept alive, and its address."""
    dispatcher = compile_entry(function, **_NOT_FROM_PYTHON, no_cfunc_wrapper=False)
    dispatcher.compile(arguments)
    compiled = dispatcher.overloads[arguments]
    return dispatcher, compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name)


def assembly_of(function: Any, arguments: tuple[Any, ...]) -> str:
    """Cached code keeps no assembly, so this compiles afresh."""
    fresh = registry.CPUDispatcher(function, targetoptions=_OPTIONS | _NOT_FROM_PYTHON, pipeline_class=EntryPipeline)
    fresh.compile(arguments)
    return str(fresh.inspect_asm(arguments))


def needs_compiling(function: Any) -> bool:
    """Whether an entry is neither loaded nor in the disk cache, where another process could put it."""
    return not function.overloads and bool(function._cache.is_wanting(function.targetctx))
