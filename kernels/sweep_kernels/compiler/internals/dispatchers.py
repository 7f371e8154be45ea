"""The functions of `compiler.stock`, with the shorter pipelines and the disk cache."""

from functools import cached_property
from typing import Any

from numba import types
from numba.core import imputils, registry
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import models, register_model

from sweep_kernels.compiler.internals.disk_cache import DiskCache
from sweep_kernels.compiler.internals.lowering import untested_call
from sweep_kernels.compiler.internals.pipeline import EntryPipeline, InnerPipeline
from sweep_kernels.compiler.options import OPTIONS

_OPTIONS = OPTIONS | {"nopython": True, "no_cfunc_wrapper": True, "no_rewrites": True}
_NOT_FROM_PYTHON = {"_nrt": False, "no_cpython_wrapper": True}


class _InnerType(types.Dispatcher):
    """An inner function as a value. It holds no address, so code that passes one around can be cached."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        # Type inference asks again in every round, and Numba would make a new class for each answer.
        known = self.dispatcher.signatures_of_calls
        key = (tuple(args), tuple(dict(kws).items()))
        if key not in known:
            known[key] = super().get_call_type(context, args, kws)
        return known[key]


register_model(_InnerType)(models.OpaqueModel)
imputils.lower_constant(_InnerType)(lambda context, builder, kind, value: context.get_dummy_value())


class _Inner(registry.CPUDispatcher):
    @property
    def _numba_type_(self) -> Any:
        return _InnerType(self)

    @cached_property
    def signatures_of_calls(self) -> dict[Any, Any]:
        return {}

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile another copy for each constant argument.
        plain_keywords = {name: types.unliteral(kind) for name, kind in dict(kws).items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), plain_keywords)

    def add_overload(self, cres: Any) -> None:
        # There is no machine code to point at; any unique object serves Numba as the key to link by.
        cres = cres._replace(entry_point=lambda: None, type_annotation=None, metadata=None)
        # These hold Numba's whole picture of the function, which the garbage collector would keep walking.
        cres.fndesc.typemap = cres.fndesc.calltypes = None
        if cres.library.can_raise or isinstance(cres.fndesc.restype, types.Optional):
            self.targetctx.insert_user_function(cres.entry_point, cres.fndesc, [cres.library])
        else:
            call = untested_call(cres.fndesc, cres.library)
            self.targetctx._defns[cres.entry_point].append(call, cres.fndesc.argtypes)
        self.overloads[tuple(cres.signature.args)] = cres

    @cached_property
    def _from_python(self) -> Any:
        return compile_entry(self.py_func)

    def __call__(self, *args: Any) -> Any:
        return self._from_python(*args)


class _Entry(registry.CPUDispatcher):
    def compile(self, sig: Any) -> Any:
        with global_compiler_lock:
            try:
                return super().compile(sig)
            finally:
                if isinstance(self._cache, DiskCache):
                    self._cache.release()


def compile_inner(function: Any, always_inline: bool = False) -> Any:
    options = _OPTIONS | _NOT_FROM_PYTHON | {"forceinline": always_inline}
    return _Inner(function, targetoptions=options, pipeline_class=InnerPipeline)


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
