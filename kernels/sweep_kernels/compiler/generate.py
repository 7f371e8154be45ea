"""Compile generated source, once per process and, through the disk cache, once per machine."""

import hashlib
import linecache
import math
import threading
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

from numba import types

from sweep_kernels.compiler import scalar_math, simd, vector_math
from sweep_kernels.compiler.digest import source_digest
from sweep_kernels.compiler.jit import Callback, inline, inner
from sweep_kernels.compiler.memory import POINTER
from sweep_kernels.compiler.source import Definition, lane_source, scalar_source
from sweep_kernels.symbolic.graph import Node

_compiled: dict[str, Callback] = {}
_lock = threading.Lock()
source_digest(__name__)  # while the files still hold what was imported


def scalar_function(outputs: Sequence[Node]) -> Callback:
    """Compiled `function(t, x, p, out)`; kernels run it with `memory.call`."""
    return _compile(scalar_source(outputs), _names_in(scalar_math), (types.float64, POINTER, POINTER, POINTER))


def lane_function(
    definitions: Sequence[Definition], input_count: int, binding: str, library: Mapping[str, Any]
) -> Callback:
    """Compiled `function(buffer, lanes, output, count)`.

    `binding` is its source. It may call `constants`, the `definitions`, and the inner functions in `library`.
    """
    origins = [f"# {f.__module__}.{f.__name__} {source_digest(f.__module__)}\n" for f in library.values()]
    source = "".join([*origins, lane_source(definitions, input_count), binding])
    scope = _names_in(vector_math) | {name: getattr(simd, name) for name in ("blank", "row", "stack", "total")}
    scope |= {f"call_{name}": function for name, function in vector_math.CALLED.items()}
    return _compile(source, {**scope, **library}, (POINTER, types.int64, POINTER, types.int64))


def _names_in(module: ModuleType) -> dict[str, Any]:
    return {name: getattr(module, name) for name in module.__all__}


def _compile(source: str, scope: dict[str, Any], arguments: tuple[Any, ...]) -> Callback:
    with _lock:
        if source not in _compiled:
            scope |= {"__name__": __name__, "inline": inline, "inner": inner, "inf": math.inf, "nan": math.nan}
            name = f"model_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
            # Tracebacks and the compiler look for a function's source there.
            linecache.cache[f"<{name}>"] = (len(source), None, source.splitlines(keepends=True), f"<{name}>")
            exec(compile(source, f"<{name}>", "exec"), scope)
            function = scope["function"]
            function.__name__ = function.__qualname__ = name
            _compiled[source] = Callback(function, arguments)
        return _compiled[source]
