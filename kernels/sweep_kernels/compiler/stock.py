"""Compile kernels through Numba's public interface alone. Nothing is cached on disk, so every run compiles anew."""

from typing import Any

import numba

from sweep_kernels.compiler.options import OPTIONS


def compile_inner(function: Any, always_inline: bool = False) -> Any:
    return numba.njit(function, forceinline=always_inline, **OPTIONS)


def compile_entry(function: Any) -> Any:
    return numba.njit(function, **OPTIONS)


def compile_callback(function: Any, arguments: tuple[Any, ...]) -> tuple[Any, int]:
    """The compiled function, which must be kept alive, and its address."""
    compiled = numba.cfunc(numba.types.none(*arguments), error_model=OPTIONS["error_model"])(function)
    return compiled, compiled.address


def assembly_of(function: Any, arguments: tuple[Any, ...]) -> str:
    compiled = compile_entry(function)
    compiled.compile(arguments)
    return str(compiled.inspect_asm(arguments))


def needs_compiling(function: Any) -> bool:
    """No other process can compile for this one."""
    return False
