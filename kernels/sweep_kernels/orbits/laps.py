"""The return map: one lap from a section back to it, with its derivative."""

import math
from typing import NamedTuple

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import indices, matrix, vector
from sweep_kernels.field import has
from sweep_kernels.linalg import copy, eigenvalues, fill, members_of
from sweep_kernels.orbits.records import Record
from sweep_kernels.orbits.trail import dot, gap
from sweep_kernels.steppers.flow import Flow, advance, length, step_by, velocity

# A lap's rows, (SLOPE + n, n). All but POINT are in units of the section's weights. SHIFT is end minus start,
# DELAY the gradient of the lap's time, EFFECT how much each coordinate acts on the motion, REAL and IMAG the
# multipliers, and SLOPE starts the map's derivative.
POINT, SHIFT, DELAY, EFFECT, REAL, IMAG, SLOPE = range(7)
# Where rates jump, tangent vectors are differences between orbits this share of the scale apart.
_NUDGE = 1e-6
# A crossing of the plane farther than this from the start is another part of the orbit, not its return.
_FARTHEST = 0.25


class Section(NamedTuple):
    """A plane through the lap's start, or for a forced model the phase `time` of the forcing."""

    members: int
    normal: Floats  # (n,); 0 outside `members`
    weight: Floats  # (n,): the unit of each coordinate
    time: float


@inner
def carry(
    flow: Flow, place: Record, y: Floats, columns: int, t: float, end: float, h: float, most: int
) -> tuple[float, float, int]:
    """`flow.advance`, never stepping over the forcing, and with tangent vectors that are right across jumps."""
    n = flow.field.size
    start, other, no_path = vector(n), vector(n), matrix(0, 1)
    by_difference = flow.field.has_jumps and columns > 0
    copy(y, start, n)
    now, first_step, steps, taken = t, h, 0, 1
    while now < end and steps < most and taken:
        target = min(end, now + place.longest)
        now, h, taken = advance(flow, y, 0 if by_difference else columns, now, target, h, most - steps, no_path)
        steps += taken
    for c in range(columns if by_difference else 0):
        tangent, size = y[n + 1 + c * n :], 1e-300
        for i in range(n):
            size = max(size, abs(tangent[i]) / flow.scale[i])
        for i in range(n):
            other[i] = start[i] + _NUDGE / size * tangent[i]
        then, step, taken = t, first_step, 1
        while then < now and taken:
            then, step, taken = advance(flow, other, 0, then, min(now, then + place.longest), step, 4 * steps, no_path)
            taken = 0 if taken == 4 * steps else taken
        for i in range(n):
            tangent[i] = (other[i] - y[i]) * size / _NUDGE if then == now else math.nan
        y[n] = math.nan
    return now, h, steps


@inner
def _height(section: Section, y: Floats, start: Floats) -> float:
    result = 0.0
    for i in range(len(start)):
        result += section.normal[i] * (y[i] - start[i])
    return result


@inner
def _land(flow: Flow, section: Section, start: Floats, y: Floats, columns: int, step: float) -> float:
    """Move `y` onto the section, which is about `step` ahead; the time that takes."""
    v, taken, first = vector(flow.field.size), 0.0, step
    for _ in range(6):
        step_by(flow, 0.0, step, y, columns)
        velocity(flow, 0.0, y, v)
        taken, step = taken + step, -_height(section, y, start) / dot(section.normal, v)
        if not abs(step) > 1e-8 * first:
            break
    for i in range(len(v)):
        y[i] += step * v[i]
    return taken + step


@inner
def next_return(
    flow: Flow,
    place: Record,
    section: Section,
    start: Floats,
    y: Floats,
    columns: int,
    window: tuple[float, float, float],
    most: int,
) -> tuple[float, int]:
    """Move `y` to the section through `start`, within `window`: earliest and latest time, greatest distance.

    Returns the time taken, NaN if there is no such return, and the steps.
    """
    m = length(flow.field.size, columns)
    earliest, latest, radius = window
    before = vector(m)
    t, h, steps = section.time, (latest - earliest) * 0.02, 0
    if place.period:
        laps = max(math.ceil(earliest / place.period), 1)
        while laps * place.period <= latest:
            end = section.time + laps * place.period
            t, h, taken = carry(flow, place, y, columns, t, end, h, most - steps)
            steps += taken
            if t == end and gap(y, start, section.weight, section.members) < radius:
                return laps * place.period, steps
            laps += 1
        return math.nan, steps
    t, h, steps = carry(flow, place, y, columns, 0.0, earliest, h, most)
    while earliest <= t < latest and steps < most:
        copy(y, before, m)
        then, low = t, _height(section, y, start)
        t, h, taken = carry(flow, place, y, columns, t, math.inf, h, 1)
        steps, high = steps + 1, _height(section, y, start)
        stride = gap(y, before, section.weight, section.members)
        if low < 0 <= high and gap(y, start, section.weight, section.members) < radius + 2 * stride:
            then += _land(flow, section, start, before, columns, (t - then) * low / (low - high))
            if gap(before, start, section.weight, section.members) < radius:
                copy(before, y, m)
                return then, steps
        if not taken:
            break
    return math.nan, steps


@inner
def _start(y: Floats, z: Floats, weight: Floats) -> None:
    n = len(z)
    fill(y, 0.0)
    for i in range(n):
        y[i], y[n + 1 + i * n + i] = z[i], weight[i]


@inner
def run_lap(
    flow: Flow, place: Record, section: Section, lap: Floats, period: float, returns: int, most: int
) -> tuple[float, float, int]:
    """Fill in `lap` from its POINT. It should take about `period` and cross the section `returns` times.

    Returns its time (NaN if it does not come back), the integral of the Jacobian's trace, and the steps.
    """
    n, weight = flow.field.size, section.weight
    y, v = vector(length(n, n)), vector(n)
    slack = 0.5 * place.period if place.period else 0.3 * period / returns
    window = (period - slack, period + (slack if place.period else 3 * slack), math.inf if place.period else _FARTHEST)
    again = flow.field.has_jumps and not place.period
    _start(y, lap[POINT], weight)
    period, steps = next_return(flow, place, section, lap[POINT], y, 0 if again else n, window, most)
    if again and period > 0:
        _start(y, lap[POINT], weight)
        steps += n * carry(flow, place, y, n, 0.0, period, 1e-3 * period, 2 * steps + 100)[2]
    velocity(flow, section.time, y, v)
    for j in range(n):
        tangent = y[n + 1 + j * n :]
        lap[SHIFT, j] = (y[j] - lap[POINT, j]) / weight[j]
        lap[DELAY, j] = 0.0 if place.period else -dot(section.normal, tangent) / dot(section.normal, v)
        lap[EFFECT, j] = 0.0
        for i in range(n):
            lap[EFFECT, j] += abs(tangent[i] / weight[i] - (i == j)) if has(section.members, i) else 0.0
            lap[SLOPE + i, j] = (tangent[i] + lap[DELAY, j] * v[i]) / weight[i]
    return period if find_multipliers(lap, section.members) else math.nan, y[n], steps


@inner
def find_multipliers(lap: Floats, members: int) -> bool:
    """The eigenvalues of the map among `members`, by falling modulus, then zeros. The flow's own direction gives 0."""
    n = lap.shape[1]
    index, block, real, imag = indices(n), matrix(n, n), lap[REAL], lap[IMAG]
    m = members_of(members, n, index)
    for a in range(m):
        for b in range(m):
            block[a, b] = lap[SLOPE + index[a], index[b]]
    fill(real, 0.0)
    fill(imag, 0.0)
    finite = eigenvalues(block, m, real, imag)
    for a in range(1, m):
        while a > 0 and modulus(lap, a) > modulus(lap, a - 1):
            real[a], real[a - 1], imag[a], imag[a - 1] = real[a - 1], real[a], imag[a - 1], imag[a]
            a -= 1
    return finite


@inner
def modulus(lap: Floats, k: int) -> float:
    return math.sqrt(lap[REAL, k] ** 2 + lap[IMAG, k] ** 2)


@inner
def norm(v: Floats, members: int) -> float:
    result = 0.0
    for i in range(len(v)):
        result += v[i] * v[i] if has(members, i) else 0.0
    return math.sqrt(result)
