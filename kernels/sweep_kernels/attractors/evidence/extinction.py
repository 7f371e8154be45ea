"""Evidence that some variables tend to zero, which holds also where the rates have no value or no slope there.

It needs rates that are exact at any depth, as those of `symbolic.logarithms` are. What the other variables do from then
on is judged afterwards, on the face without these.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.numerics.sets import has

_MIN_ROWS = 16
# A variable is dying if its logarithm has fallen by this much, and is this far below that of its range.
_LONG_FALL = 50.0
# Motion is steady if its extremes in two windows agree to this fraction of its extent, or to _STILL of its size.
_STEADY = 0.1
_STILL = 1e-7
# Logarithms are held to the tolerance times this part of their size, besides the tolerance itself.
_RELATIVE_FOR_LOGARITHMS = 1e-3
# The fall is carried on by these multiples of itself. At the last, the errors of its direction are still under 1e-3.
_SHIFT_FACTOR = 4.0
_SHIFTS = 11
# It is carried no farther than this, and on a grid of this spacing. So the sums are exact, and keep all ratios.
_DEEPEST_SHIFT = 2.0**40
_GRID = 2.0**-8
# There the rates must be as they were, at this many states of the history, to within _SAME_RATE of what they move.
_SAMPLES = 8
_SAME_RATE = 0.01
# Once time has stalled, a variable is collapsing if its logarithm would move this far in the time that has passed.
_COLLAPSING = 1e9
# Its fall must be faster by the factor _FASTER after a further _DEEPER in the fastest logarithm.
_DEEPER = 5.0
_FASTER = 1.001
# The other variables may move by this fraction of their sizes while that logarithm falls by 1.
_UNMOVED = 1e-3


@inner
def dying_out(orbit: Orbit) -> int:
    """The variables whose logarithms fall for ever; 0 if that is not shown.

    They fall, and all else is steady. And the rates are the same if that fall is carried on by any multiple of itself.
    So the history, shifted by its own fall, is again a piece of the orbit, and so on without end. The ratios of those
    that fall together are steady, and none that is negligible now can overtake another.
    """
    history = orbit.history
    n = orbit.space.size
    first = history.length // 4
    last = history.length - 1
    if history.length < _MIN_ROWS or history.duration(first) < orbit.point.forcing_period:
        return 0
    shift = vector(n)
    dying = 0
    for i in range(n):
        shift[i] = 0.0
        if not has(orbit.facts.members, i) or orbit.space.is_angle(i):
            continue
        if orbit.space.is_logarithmic(i) and _has_fallen(orbit, i):
            shift[i] = history.z[last, i] - history.z[first, i]
            for j in range(i):
                if has(dying, j) and _is_steady(orbit, i, j):
                    shift[i] = shift[j]
            dying |= 1 << i
        elif not _is_steady(orbit, i, i):
            return 0
    for sample in range(_SAMPLES if dying else 0):
        if not _keeps_its_rates(orbit, last - sample * first // _SAMPLES, shift, history.duration(last - first + 1)):
            return 0
    return dying


@inner
def _window(orbit: Orbit, i: int, j: int, quarter: int) -> tuple[float, float]:
    """The extremes in one quarter of the history of coordinate i, less coordinate j if that is another."""
    history = orbit.history
    low = math.inf
    high = -math.inf
    for row in range(quarter * history.length // 4, (quarter + 1) * history.length // 4):
        value = history.z[row, i] - (history.z[row, j] if j != i else 0.0)
        low = min(low, value)
        high = max(high, value)
    return low, high


@inner
def _has_fallen(orbit: Orbit, i: int) -> bool:
    earlier_trough = _window(orbit, i, i, 1)[0]
    later_peak = _window(orbit, i, i, 3)[1]
    return later_peak < min(earlier_trough, math.log(orbit.model.scale[i])) - _LONG_FALL


@inner
def _is_steady(orbit: Orbit, i: int, j: int) -> bool:
    earlier_low, earlier_high = _window(orbit, i, j, 1)
    later_low, later_high = _window(orbit, i, j, 3)
    size = orbit.size[i] + (_RELATIVE_FOR_LOGARITHMS * abs(orbit.z[i]) if j != i else 0.0)
    slack = _STEADY * min(earlier_high - earlier_low, later_high - later_low) + _STILL * size
    return bool(abs(later_low - earlier_low) <= slack and abs(later_high - earlier_high) <= slack)


@inner
def _on_grid(value: float) -> float:
    return value - value % _GRID


@inner
def _keeps_its_rates(orbit: Orbit, row: int, shift: Floats, duration: float) -> bool:
    """Whether the rates at a row of the history stay the same along `shift`, which is the fall in `duration`."""
    history = orbit.history
    n = orbit.space.size
    rates = vector(n)
    shifted_rates = vector(n)
    start = vector(n)
    z = vector(n)
    largest = 0.0
    for i in range(n):
        start[i] = _on_grid(history.z[row, i]) if shift[i] else history.z[row, i]
        largest = max(largest, abs(shift[i]))
    orbit.dynamics.velocity(history.time[row], start, rates)
    for power in range(_SHIFTS):
        multiple = min(_SHIFT_FACTOR**power, _DEEPEST_SHIFT / largest)
        for i in range(n):
            z[i] = start[i] + _on_grid(multiple * shift[i])
        orbit.dynamics.velocity(history.time[row], z, shifted_rates)
        for i in range(n):
            allowed = _SAME_RATE * (abs(shift[i]) + orbit.size[i]) / duration
            if has(orbit.facts.members, i) and not abs(shifted_rates[i] - rates[i]) <= allowed:
                return False
    return True


@inner
def collapsing(orbit: Orbit) -> int:
    """The variables that reach zero at the time at which the orbit has stalled; 0 if that is not why it has.

    Their logarithms fall ever faster as they get lower, so the times for each further fall have a finite sum.
    """
    n = orbit.space.size
    time = orbit.facts.time
    rates = vector(n)
    orbit.dynamics.velocity(time, orbit.z, rates)
    chosen = 0
    fastest = 0.0
    for i in range(n):
        if has(orbit.space.logarithmic & orbit.facts.members, i) and -rates[i] * time > _COLLAPSING:
            chosen |= 1 << i
            fastest = max(fastest, -rates[i])
    if not 0 < fastest < math.inf:
        return 0
    z = vector(n)
    deeper_rates = vector(n)
    for i in range(n):
        z[i] = orbit.z[i] + (_DEEPER * rates[i] / fastest if has(chosen, i) else 0.0)
    orbit.dynamics.velocity(time, z, deeper_rates)
    for i in range(n):
        if has(chosen, i):
            if not deeper_rates[i] < _FASTER * rates[i]:
                return 0
        elif has(orbit.facts.members, i) and not abs(rates[i]) < _UNMOVED * fastest * orbit.size[i]:
            return 0
    return chosen
