"""Compile generated source, once per process and, through the disk cache, once per machine."""

import hashlib
import math
import threading
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from numba import types

from sweep_kernels.compiler import scalar_math, simd, vector_math
from sweep_kernels.compiler.digest import source_digest
from sweep_kernels.compiler.jit import Callback, inline, inner
from sweep_kernels.compiler.memory import POINTER
from sweep_kernels.compiler.source import lane_source, scalar_source, taylor_source
from sweep_kernels.compiler.target import register_width
from sweep_kernels.steppers import lanes, taylor
from sweep_kernels.symbolic.graph import Node

__all__ = ["lane_function", "register_width", "scalar_function", "taylor_function"]

_compiled: dict[str, Callback] = {}
_lock = threading.Lock()
source_digest(__name__)  # while the files still hold what was imported


def scalar_function(outputs: Sequence[Node]) -> Callback:
    """Compiled `function(t, x, p, out)`; kernels run it with `memory.call`."""
    return _compile(scalar_source(outputs), scalar_math, (types.float64, POINTER, POINTER, POINTER))


def lane_function(rates: Sequence[Node], input_count: int, width: int, loop: str) -> Callback:
    """Compiled `function(buffer, history, steps)` for a time loop of `steppers.lanes`."""
    return _compile(lane_source(rates, input_count, width, loop), vector_math, (POINTER, POINTER, types.int64))


def taylor_function(rates: Sequence[Node], input_count: int, width: int) -> Callback:
    """Compiled `function(buffer, terms, order)` for `steppers.taylor`."""
    return _compile(taylor_source(rates, input_count, width), vector_math, (POINTER, POINTER, types.int64))


def _compile(source: str, functions: ModuleType, arguments: tuple[Any, ...]) -> Callback:
    with _lock:
        if source not in _compiled:
            scope = {name: getattr(functions, name) for name in functions.__all__}
            scope |= {name: getattr(simd, name) for name in ("blank", "row", "stack")}
            scope |= {
                "inline": inline,
                "inner": inner,
                "lanes": lanes,
                "taylor": taylor,
                "inf": math.inf,
                "nan": math.nan,
            }
            scope |= {f"call_{name}": function for name, function in vector_math.CALLED.items()}
            scope["__name__"] = __name__
            exec(compile(source, "<generated>", "exec"), scope)
            function = scope["function"]
            function.__name__ = function.__qualname__ = f"model_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
            _compiled[source] = Callback(function, arguments)
        return _compiled[source]
