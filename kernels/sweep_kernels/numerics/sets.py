"""Sets of variables, as the bits of one integer."""

from collections.abc import Sequence

import numpy as np

from sweep_kernels.arrays import Ints
from sweep_kernels.compiler.jit import inline, inner


def as_set(flags: Sequence[bool]) -> int:
    return sum(1 << i for i, flag in enumerate(flags) if flag)


def as_sets(flags: np.ndarray) -> Ints:
    """One set for each row of `flags`, (..., n)."""
    return np.asarray(flags @ (1 << np.arange(flags.shape[-1], dtype=np.int64)), np.int64)


def as_flags(sets: Ints | int, n: int) -> np.ndarray:
    return (np.asarray(sets)[..., None] >> np.arange(n)) & 1 == 1


@inline
def has(members: int, i: int) -> bool:
    return (members >> i) & 1 != 0


@inline
def all_of(n: int) -> int:
    return (1 << n) - 1


@inner
def count_of(members: int) -> int:
    count = 0
    while members > 0:
        count += members & 1
        members >>= 1
    return count


@inner
def members_of(members: int, n: int, out: Ints) -> int:
    """List the variables in a set, and return their number."""
    count = 0
    for i in range(n):
        if has(members, i):
            out[count] = i
            count += 1
    return count
