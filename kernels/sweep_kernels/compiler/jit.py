"""The JIT policy: how every kernel is compiled.

- `entry` functions are called from Python, release the GIL, may allocate, and are cached on disk.
- `inner` functions are called from compiled code. They count no references, so they must not allocate on the heap
  or return new arrays; `compiler.memory` gives them scratch space on the stack. They must not be recursive.

`compiler.internals` does this quickly, on the versions of Numba that it was tried with. On any other, or if
BIFSWEEP_STOCK_NUMBA is 1, `compiler.stock` does it instead. BIFSWEEP_STOCK_NUMBA=0 insists on the former.
"""

import logging
import os
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numba

_P = ParamSpec("_P")
_R = TypeVar("_R")

_OLDEST_TRIED = (0, 62)
_NEWEST_TRIED = (0, 68)


def _uses_stock_numba() -> bool:
    setting = os.environ.get("BIFSWEEP_STOCK_NUMBA")
    if setting:
        return setting != "0"
    if _OLDEST_TRIED <= numba.version_info.short <= _NEWEST_TRIED:
        return False
    logging.getLogger("bifsweep").warning(
        "Note: bifsweep has not been tried with Numba %s, so every run compiles anew, which takes minutes. "
        "Numba %d.%d avoids that.",
        numba.__version__,
        *_NEWEST_TRIED,
    )
    return True


if _uses_stock_numba():
    from sweep_kernels.compiler import stock as _backend
else:
    from sweep_kernels.compiler.internals import dispatchers as _backend  # type: ignore[no-redef]

needs_compiling = _backend.needs_compiling


def inner(function: Callable[_P, _R]) -> Callable[_P, _R]:
    return _backend.compile_inner(function)  # type: ignore[no-any-return]


def inline(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """An inner function that is always merged into its caller."""
    return _backend.compile_inner(function, always_inline=True)  # type: ignore[no-any-return]


def entry(function: Callable[_P, _R]) -> Callable[_P, _R]:
    return _backend.compile_entry(function)  # type: ignore[no-any-return]


class Callback:
    """A generated function with the C calling convention. Model-free kernels call it by its `address`."""

    def __init__(self, function: Any, arguments: tuple[Any, ...]) -> None:
        self._function = function
        self._arguments = arguments
        self._compiled, self.address = _backend.compile_callback(function, arguments)

    def assembly(self) -> str:
        """The machine code as text."""
        return _backend.assembly_of(self._function, self._arguments)
