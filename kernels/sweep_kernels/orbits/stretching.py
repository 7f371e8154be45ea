"""How fast neighbouring orbits part, by Gram-Schmidt on the tangent flow."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.field import has
from sweep_kernels.linalg import fill
from sweep_kernels.orbits.laps import carry
from sweep_kernels.orbits.records import Record
from sweep_kernels.steppers.flow import Flow


@inner
def moving(flow: Flow) -> tuple[int, int]:
    """The variables that have tangent directions, which are all but the absent populations, and their number."""
    result = count = 0
    for i in range(flow.field.size):
        if flow.signs[i] != 0 or not has(flow.field.populations, i):
            result, count = result | 1 << i, count + 1
    return result, count


@inner
def begin(flow: Flow, z: Floats, y: Floats, growth: Floats) -> None:
    """Start `y` at `z` with a frame that lies in no special direction."""
    n, columns = flow.field.size, moving(flow)[1]
    fill(y, 0.0)
    for i in range(n):
        y[i] = z[i]
        for c in range(columns):
            y[n + 1 + c * n + i] = flow.scale[i] * math.sin((1.3 + c) * (2.1 + i) ** 2)
    _orthonormalise(flow, y, growth)


@inline
def _unit(flow: Flow, y: Floats, i: int) -> float:
    """A variable that can come near zero is measured in proportion, so that its troughs add no noise to the growth."""
    return flow.scale[i] + has(flow.field.vanishing & ~flow.field.populations, i) * abs(y[i])


@inner
def _orthonormalise(flow: Flow, y: Floats, growth: Floats) -> None:
    n = flow.field.size
    live, columns = moving(flow)
    absent = columns
    for i in range(n):
        if not has(live, i):
            growth[absent], y[i] = y[i], 0.0
            absent += 1
        for c in range(columns):
            y[n + 1 + c * n + i] *= has(live, i) / _unit(flow, y, i)
    for c in range(columns):
        first = n + 1 + c * n
        for other in range(c + 1):
            overlap = 0.0
            for i in range(n):
                overlap += y[first + i] * y[n + 1 + other * n + i]
            for i in range(n):
                old = y[first + i]
                y[first + i] = old / math.sqrt(overlap) if other == c else old - overlap * y[n + 1 + other * n + i]
        growth[c] = 0.5 * math.log(overlap)
    for i in range(n):
        for c in range(columns):
            y[n + 1 + c * n + i] *= _unit(flow, y, i)


@inner
def stretch(
    flow: Flow, place: Record, y: Floats, t: float, end: float, h: float, typical: float, growth: Floats
) -> tuple[float, float, int]:
    """Go a little way towards `end`. `growth` (n,) gets the logarithms by which the frame's vectors grew, then those
    of the absent populations. `typical` is the time of a few steps.
    """
    # Steps crowd at a jump, and a frame that is renewed while its orbits are on both sides of one is spoilt.
    jumps = flow.field.has_jumps
    most = 10_000 if jumps else 3
    result = carry(flow, place, y, moving(flow)[1], t, min(end, t + typical) if jumps else end, h, most)
    _orthonormalise(flow, y, growth)
    return result


@inner
def sort_falling(key: Floats, first: Floats, second: Floats) -> None:
    """Sort `key`, largest first, and two other arrays with it."""
    for k in range(1, len(key)):
        while k > 0 and key[k] > key[k - 1]:
            key[k], key[k - 1], first[k], first[k - 1] = key[k - 1], key[k], first[k - 1], first[k]
            second[k], second[k - 1] = second[k - 1], second[k]
            k -= 1
