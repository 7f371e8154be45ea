"""Sorting a few numbers."""

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.numerics.vectors import copy


@inner
def sort_falling(key: Floats, count: int, companions: tuple[Floats, ...]) -> None:
    """Put each of `companions` in the order of falling `key`, which may be one of them. Equal keys keep their order."""
    keys = vector(count)
    copy(key, keys, count)
    for last in range(1, count):
        k = last
        while k > 0 and keys[k] > keys[k - 1]:
            keys[k], keys[k - 1] = keys[k - 1], keys[k]
            for values in companions:
                values[k], values[k - 1] = values[k - 1], values[k]
            k -= 1
