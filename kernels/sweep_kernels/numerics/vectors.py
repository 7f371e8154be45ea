"""Arithmetic on small vectors and matrices."""

import math

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.numerics.sets import has


@inner
def copy(source: Floats, target: Floats, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@inner
def copy_rows(source: Floats, target: Floats, count: int) -> None:
    for row in range(count):
        copy(source[row], target[row], source.shape[1])


@inner
def fill(target: Floats, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@inline
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inner
def dot(a: Floats, b: Floats) -> float:
    """Over the length of `a`."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner
def norm(v: Floats, members: int) -> float:
    """The Euclidean length of the part of `v` in the set `members`."""
    total = 0.0
    for i in range(len(v)):
        if has(members, i):
            total += v[i] * v[i]
    return math.sqrt(total)


@inner
def set_identity(a: Floats, n: int) -> None:
    for i in range(n):
        for j in range(n):
            a[i, j] = 1.0 if i == j else 0.0


@inner
def take_block(a: Floats, index: Ints, n: int, out: Floats) -> None:
    """The rows and columns of `a` that the first `n` of `index` name."""
    for i in range(n):
        for j in range(n):
            out[i, j] = a[index[i], index[j]]


@inner
def apply(a: Floats, v: Floats, out: Floats) -> None:
    """out = a v."""
    for i in range(len(v)):
        out[i] = dot(v, a[i])


@inner
def multiply(a: Floats, b: Floats, out: Floats, n: int) -> None:
    """out = a b on the leading n × n blocks."""
    for i in range(n):
        for j in range(n):
            value = 0.0
            for k in range(n):
                value += a[i, k] * b[k, j]
            out[i, j] = value


@inner
def quadratic_form(metric: Floats, x: Floats, n: int) -> float:
    value = 0.0
    for i in range(n):
        for j in range(n):
            value += x[i] * metric[i, j] * x[j]
    return value


@inner
def generic_entry(row: int, column: int) -> float:
    """An entry of a fixed matrix whose rows lie in no special direction. It stands in for a random one."""
    return math.sin((1.3 + row) * (2.1 + column) ** 2)
