"""Inner functions, which are translated once for each list of argument types, and how Numba's own code calls them."""

import functools
import inspect
import logging
from typing import Any

import numba
from numba import types
from numba.core import errors, imputils, registry, typing
from numba.extending import models, register_model

from sweep_kernels.compiler.internals.translation.functions import forward_to, translate
from sweep_kernels.compiler.internals.translation.operations import Operations
from sweep_kernels.compiler.internals.translation.routines import Routine, Translated
from sweep_kernels.compiler.internals.translation.syntax import Untranslatable
from sweep_kernels.compiler.internals.translation.values import pack, plain, unpack
from sweep_kernels.compiler.options import OPTIONS

_LOG = logging.getLogger("bifsweep.compiler")


class Inner(Translated):
    def __init__(self, function: Any, always_inline: bool = False) -> None:
        functools.update_wrapper(self, function)  # type: ignore[arg-type]
        self.py_func = function
        self._always_inline = always_inline
        self._routines: dict[tuple[Any, ...], Routine | None] = {}

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return _InnerType(self)

    def routine(self, *kinds: Any) -> Routine:
        routine = self.translated(*kinds)
        if routine is None:
            routine = self._routines[kinds] = forward_to(self._by_numba, kinds)
        return routine

    def translated(self, *kinds: Any) -> Routine | None:
        """None if the function is left to Numba, which also gives the better message if it is at fault."""
        if kinds not in self._routines:
            self._routines[kinds] = None
            try:
                self._routines[kinds] = translate(self.py_func, kinds, self._always_inline)
            except (Untranslatable, NotImplementedError, errors.NumbaError) as reason:
                _LOG.debug("%s is left to Numba: %s", self.py_func.__qualname__, reason)
            except BaseException:
                del self._routines[kinds]
                raise
        return self._routines[kinds]

    @functools.cached_property
    def _by_numba(self) -> Any:
        return numba.njit(self.py_func, _nrt=False, no_cfunc_wrapper=True, forceinline=self._always_inline, **OPTIONS)


class _InnerType(types.Callable, types.Dummy):
    """An inner function as a value. It holds no address, so code that passes one around can be cached."""

    def __init__(self, function: Inner) -> None:
        self.translated = function
        super().__init__(f"inner({function.py_func.__qualname__})")

    @property
    def key(self) -> Any:
        return self.translated

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        parameters = inspect.signature(self.translated.py_func)
        given = typing.fold_arguments(
            parameters,
            args,
            dict(kws),
            lambda index, parameter, kind: plain(kind),
            lambda index, parameter, default: numba.typeof(default),
            lambda index, parameter, kinds: types.StarArgTuple(kinds),
        )
        return typing.signature(self.translated.routine(*given).result, *given).replace(pysig=parameters)

    def get_call_signatures(self) -> Any:
        return [], True

    def get_impl_key(self, sig: Any) -> Any:
        return _implement(self.translated.routine(*sig.args), tuple(sig.args))


@functools.cache
def _implement(routine: Routine, kinds: tuple[Any, ...]) -> Routine:
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arguments = [unpack(builder, kind, packed) for kind, packed in zip(kinds, args, strict=True)]
        result = pack(context, builder, routine.call(Operations(context, builder), arguments))
        return imputils.impl_ret_borrowed(context, builder, routine.result, result)

    registry.cpu_target.target_context._defns[routine].append(call, kinds)
    return routine


register_model(_InnerType)(models.OpaqueModel)
imputils.lower_constant(_InnerType)(lambda context, builder, kind, value: context.get_dummy_value())
