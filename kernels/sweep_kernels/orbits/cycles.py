"""Describe an orbit that has been shown to close, and file it with the point's attractors."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.field import has
from sweep_kernels.linalg import copy, fill
from sweep_kernels.orbits import laps
from sweep_kernels.orbits.laps import POINT, SHIFT, Section, carry, find_multipliers, modulus, next_return, run_lap
from sweep_kernels.orbits.records import (
    EXPONENT,
    HIGH,
    IMAG,
    LOW,
    MAXIMA,
    NOTHING,
    REAL,
    SHAPE,
    STATE,
    WEIGHT,
    Case,
    draft,
    keep,
    shared,
)
from sweep_kernels.orbits.stretching import begin, moving, sort_falling, stretch
from sweep_kernels.orbits.survey import survey
from sweep_kernels.orbits.trail import gap
from sweep_kernels.steppers.flow import Flow, length, retuned, velocity

# How a cycle is recognised: a point on it as z, that point's time, its period (kept if it is at rest too), its signs.
_POINT, _TIME, _PERIOD, _SIGNS = range(SHAPE, SHAPE + 4)
# Solved cycles, or two passes of one, that agree to this share of their extent are the same.
_SAME = 2e-5
# The tolerance of a lap that only looks for a known point.
_ROUGH = 1e-8
# Multipliers under this are lost in the rounding of the larger ones, and come from growth rates instead.
_TINY = 1e-6
# A forced orbit that varies by less than this share is at rest.
_AT_REST = 1e-10


@inner
def _known(case: Case, flow: Flow, section: Section, z: Floats, period: float, most: int) -> int:
    """The point's cycle that passes through `z`, or NOTHING."""
    n, pool, k = flow.field.size, case.pool, case.place.newest
    y, v, members = vector(n), vector(n), section.members
    while k != NOTHING:
        facts, other = pool.facts[k], pool.rows[k, _POINT]
        closed = facts.type == AttractorType.PERIODIC or (
            facts.type == AttractorType.EQUILIBRIUM and case.place.period > 0
        )
        same = closed and facts.members == members and abs(pool.rows[k, _PERIOD, 0] - period) <= _SAME * period
        for i in range(n):
            same &= pool.rows[k, _SIGNS, i] == flow.signs[i]
        if same:
            # Go from `z` to the other's section, and see whether it is met at the other's point.
            copy(z, y, n)
            start, time = section.time, pool.rows[k, _TIME, 0]
            if case.place.period:
                time += case.place.period * (time < start)
                for _ in range(round(period / case.place.period)):
                    carry(flow, case.place, y, 0, start, time, 1e-3 * period, most)
                    start, time = time, time + case.place.period
                    if gap(y, other, pool.rows[k, WEIGHT], members) < 10 * _SAME:
                        return k
            else:
                velocity(flow, 0.0, other, v)
                for i in range(n):
                    v[i] = v[i] / pool.rows[k, WEIGHT, i] ** 2 if has(members, i) else 0.0
                there = Section(members, v, pool.rows[k, WEIGHT], 0.0)
                if next_return(flow, case.place, there, other, y, 0, (0.0, 1.1 * period, 10 * _SAME), most)[0] >= 0:
                    return k
        k = facts.older
    return NOTHING


@inner
def _growth_per_lap(case: Case, flow: Flow, z: Floats, t: float, period: float, most: int, out: Floats) -> None:
    """The logarithms of the multipliers' moduli, from the third lap of a frame."""
    n = flow.field.size
    y, growth, h = vector(length(n, n)), vector(n), 1e-3 * period
    begin(flow, z, y, growth)
    for _ in range(3):
        fill(out, 0.0)
        end = t + period
        for _ in range(20 * most):
            t, h, _ = stretch(flow, case.place, y, t, end, h, 4 * period / most, growth)
            for i in range(n):
                out[i] += growth[i]
            if not t < end:
                break
    sort_falling(out[: moving(flow)[1]], growth, y)


@inner
def _floquet(case: Case, flow: Flow, section: Section, lap: Floats, period: float, volume: float, most: int) -> None:
    """Fill in the multipliers and exponents of the draft. `volume` is the integral of the Jacobian's trace."""
    n, rows = flow.field.size, case.pool.rows[case.pool.used[0]]
    live, count = moving(flow)
    find_multipliers(lap, live)
    logs, growth, tiny = rows[EXPONENT], vector(n), 0
    trivial = 0 if case.place.period else 1
    for a in range(count - trivial):
        rows[REAL, a], rows[IMAG, a], logs[a] = lap[laps.REAL, a], lap[laps.IMAG, a], math.log(modulus(lap, a))
        tiny += modulus(lap, a) < _TINY
        volume -= logs[a] if modulus(lap, a) >= _TINY else 0.0
    if tiny > 1 or (tiny and volume != volume):
        _growth_per_lap(case, flow, lap[POINT], section.time, period, most, growth)
    else:
        fill(growth, volume)
    for a in range(count - trivial - tiny, count - trivial):
        logs[a] = growth[a + trivial]
        rows[REAL, a], rows[IMAG, a] = math.exp(logs[a]), 0.0
    if trivial:
        rows[REAL, count - 1], rows[IMAG, count - 1], logs[count - 1] = 1.0, 0.0, 0.0
    for i in range(n):
        if not has(live, i):
            logs[count] = lap[SHIFT, i] * section.weight[i]
            rows[REAL, count], rows[IMAG, count] = math.exp(logs[count]), 0.0
            count += 1
    sort_falling(logs, rows[REAL], rows[IMAG])
    for i in range(n):
        logs[i] /= period


@inner
def _stays_out(case: Case, flow: Flow, section: Section, lap: Floats) -> bool:
    """Whether each species that faded from the orbit is unable to invade the cycle."""
    faded = case.orbit.members & ~section.members
    for i in range(flow.field.size):
        if has(faded & flow.field.populations, i) and not lap[SHIFT, i] < -1e3 * flow.tolerance:
            return False
        if has(faded & ~flow.field.populations, i) and not abs(lap[SHIFT, i]) < 1e-100:
            return False
    others = faded & ~flow.field.populations
    return not others or (find_multipliers(lap, others) and modulus(lap, 0) < 1)


@inner
def _settle_if_at_rest(case: Case, k: int) -> None:
    rows, facts = case.pool.rows[k], case.pool.facts[k]
    for i in range(rows.shape[1]):
        if rows[HIGH, i] - rows[LOW, i] > _AT_REST * abs(rows[STATE, i]):
            return
    facts.type, facts.period = AttractorType.EQUILIBRIUM.value, math.nan
    copy(rows[STATE], rows[LOW], rows.shape[1])
    copy(rows[STATE], rows[HIGH], rows.shape[1])
    for row in range(MAXIMA, SHAPE):
        fill(rows[row], math.nan)
    fill(rows[REAL], math.nan)
    fill(rows[IMAG], math.nan)


@inner
def file_cycle(
    case: Case,
    flow: Flow,
    section: Section,
    lap: Floats,
    period: float,
    volume: float,
    returns: int,
    most: int,
    neutral: bool,
) -> int:
    """The record of the closed orbit `lap`, reduced to its least period; NOTHING if a faded species can come back."""
    n, pool, z = flow.field.size, case.pool, lap[POINT]
    y = vector(n)
    copy(z, y, n)
    # The proposal may span any number of laps, so every crossing of the section is looked at.
    rough = flow if flow.field.has_jumps or returns > 1 else retuned(flow, _ROUGH)
    shorter = next_return(rough, case.place, section, z, y, 0, (0.0, 0.6 * period, _SAME), most)[0]
    if shorter > 0:
        period, volume, _ = run_lap(flow, case.place, section, lap, shorter, 4 * returns, most)
        if not (period > 0 and (neutral or modulus(lap, 0) < 1)):
            return NOTHING
    if not _stays_out(case, flow, section, lap):
        return NOTHING
    k = (
        NOTHING
        if neutral
        else _known(case, flow if flow.field.has_jumps else retuned(flow, _ROUGH), section, z, period, most)
    )
    if k != NOTHING:
        return k
    k = draft(pool, AttractorType.NEUTRAL.value if neutral else AttractorType.PERIODIC.value, section.members)
    pool.facts[k].period = pool.rows[k, _PERIOD, 0] = period
    pool.rows[k, _TIME, 0] = section.time
    copy(z, pool.rows[k, _POINT], n)
    copy(flow.signs, pool.rows[k, _SIGNS], n)
    copy(section.weight, pool.rows[k, WEIGHT], n)
    survey(case, retuned(flow, 30 * flow.tolerance), section.members, z, section.time, period, 8 * most, k)
    _floquet(case, flow, section, lap, period, volume, most)
    if neutral:
        return shared(pool, case.place, case.orbit.point)
    _settle_if_at_rest(case, k)
    return keep(pool, case.place, case.orbit.point)
