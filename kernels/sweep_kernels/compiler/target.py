"""What the CPU that code is compiled for can do."""

from functools import cache

from numba.core.registry import cpu_target


@cache
def has_feature(name: str) -> bool:
    return f"+{name}" in cpu_target.target_context.codegen().magic_tuple()[2].split(",")


def register_width() -> int:
    """How many doubles one vector register holds."""
    return 8 if has_feature("avx512f") else 4 if has_feature("avx") else 2
