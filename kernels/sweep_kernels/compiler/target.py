"""What the CPU that code is compiled for can do."""

from functools import cache

import llvmlite.binding as llvm
import numba


@cache
def has_feature(name: str) -> bool:
    """NUMBA_CPU_FEATURES and NUMBA_ENABLE_AVX count, as they do for Numba."""
    if numba.config.CPU_FEATURES is not None:
        return f"+{name}" in numba.config.CPU_FEATURES.split(",")
    if name.startswith("avx") and not numba.config.ENABLE_AVX:
        return False
    try:
        return bool(llvm.get_host_cpu_features().get(name))
    except RuntimeError:
        return False


def register_width() -> int:
    """How many doubles one vector register holds."""
    return 8 if has_feature("avx512f") else 4 if has_feature("avx") else 2
