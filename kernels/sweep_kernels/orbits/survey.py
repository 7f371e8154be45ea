"""The true extremes of an orbit, between steps too, and its local maxima."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import indices, matrix, vector
from sweep_kernels.field import has
from sweep_kernels.linalg import copy
from sweep_kernels.orbits.records import HIGH, LOW, MAXIMA, MOST_MAXIMA, STATE, Case
from sweep_kernels.steppers.flow import Flow, advance, step_by, to_state

_STRETCH = 64  # steps recorded at a time
# Turns by less than this share of a coordinate's scale are rounding, not maxima.
_RIPPLE = 1e-9
# A variable that is no population tends to zero if it stays under this share of its range.
_ZERO = 1e-12


@inner
def _turning_value(flow: Flow, before: Floats, after: Floats, i: int) -> float:
    """The extreme of coordinate i between two rows of a path at which its rate has opposite signs."""
    n = flow.field.size
    z, h = vector(n), after[0] - before[0]
    first, last, rise = before[1 + n + i], after[1 + n + i], (after[1 + i] - before[1 + i]) / h
    low, high = 0.0, 1.0
    for _ in range(24):
        s = 0.5 * (low + high)
        slope = first + s * (6 * rise - 4 * first - 2 * last + s * (3 * first + 3 * last - 6 * rise))
        low, high = (s, high) if (slope > 0) == (first > 0) else (low, s)
    copy(before[1:], z, n)
    step_by(flow, before[0], low * h, z, 0)
    return z[i]


@inner
def _travel(before: Floats, after: Floats, turned: Floats, i: int) -> float:
    """How far coordinate i is from where it last turned, at either end of a step."""
    return max(abs(before[1 + i] - turned[i]), abs(after[1 + i] - turned[i]))


@inner
def _value(flow: Flow, i: int, z: float) -> float:
    return flow.signs[i] * math.exp(z) if has(flow.field.populations, i) else z


@inner
def include(flow: Flow, rows: Floats, i: int, z: float) -> None:
    """Widen an attractor's extremes to hold coordinate `z` of variable i."""
    value = _value(flow, i, z) if flow.signs[i] else 0.0 if has(flow.field.populations, i) else z
    rows[LOW, i] = rows[LOW, i] if rows[LOW, i] < value else value
    rows[HIGH, i] = rows[HIGH, i] if rows[HIGH, i] > value else value


@inner
def survey(case: Case, flow: Flow, members: int, start: Floats, t: float, duration: float, most: int, k: int) -> None:
    """Fill in the state, extremes, maxima and survivors of attractor `k` from an orbit at `start` at time `t`."""
    n, rows, facts, forcing = flow.field.size, case.pool.rows[k], case.pool.facts[k], case.place.period
    z, path, found = vector(n), matrix(_STRETCH + 1, 1 + 2 * n), indices(n)
    turned, ripple = vector(n), vector(n)
    copy(start, z, n)
    to_state(flow.field, flow.signs, z, rows[STATE])
    for i in range(n):
        found[i], turned[i], ripple[i] = 0, z[i], _RIPPLE * flow.scale[i]
        include(flow, rows, i, z[i])
    end, h, taken = t + duration, 16 * duration / most, 1
    phase_zero = math.ceil(t / forcing) * forcing if forcing else t
    while t < end and most > 0 and taken:
        target = min(min(end, t + case.place.longest), phase_zero if t < phase_zero else end)
        t, h, taken = advance(flow, z, 0, t, target, h, _STRETCH, path)
        most -= taken
        if t == phase_zero:
            to_state(flow.field, flow.signs, z, rows[STATE])
        for step in range(taken):
            before, after = path[step], path[step + 1]
            for i in range(n):
                first, last = before[1 + n + i], after[1 + n + i]
                if has(members, i) and (first > 0) != (last > 0) and _travel(before, after, turned, i) > ripple[i]:
                    turned[i] = _turning_value(flow, before, after, i)
                    include(flow, rows, i, turned[i])
                    if (first > 0) == (flow.signs[i] >= 0) and found[i] < MOST_MAXIMA:
                        rows[MAXIMA + found[i], i] = _value(flow, i, turned[i])
                        found[i] += 1
        for i in range(n):
            include(flow, rows, i, z[i])
    for i in range(n):
        vanishes = max(-rows[LOW, i], rows[HIGH, i]) < _ZERO * case.point.scale[i]
        if has(members, i) and (has(flow.field.populations, i) or not vanishes):
            facts.survivors |= 1 << i
        else:
            rows[STATE, i] = rows[LOW, i] = rows[HIGH, i] = 0.0
            for m in range(found[i]):
                rows[MAXIMA + m, i] = math.nan
