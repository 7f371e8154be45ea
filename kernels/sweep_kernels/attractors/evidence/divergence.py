"""Evidence that an orbit leaves for infinity, and signs that its integration has broken down."""

import math
from enum import IntEnum

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.orbits import END_OF_TIME, Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import copy
from sweep_kernels.symbolic.logarithms import LOWEST_LOG

# In units of the study's scale. Beyond GONE an orbit has diverged. It has beyond FAR too if it went farther out in each
# of the last GROWING_ROUNDS, and beyond OUT if it did so in twice as many and has reached its limit.
GONE = 1e30
FAR = 1e8
OUT = 1e3
GROWING_ROUNDS = 4
# An orbit whose steps get shorter as it goes out takes millions to get FAR. After that many such rounds, this is far
# enough if a variable beyond OUT feeds its own growth, and no less so beyond FAR.
_FAR_IF_QUICKENING = 1e6
# That is tested at this many times of the history, and at this multiple of the state there. It must hold to rounding.
_SAMPLES = 8
_FARTHER_STILL = 1e4
_UNDIMINISHED = 1 - 1e-12
# Rounds double in length, so even growth like the square root of time gives this factor.
_FARTHER = 1.3
# An orbit whose time moves on by less than this fraction in a round has met a singularity.
_STALLED = 1e-12
# A population at the lowest logarithm still matters if it changes a rate by this fraction of its own, and by enough
# to show before the end of time.
_STILL_ACTS = 1e-6
# An amount has turned negative, beyond any error of a step, at this fraction of its range.
_CLEARLY_NEGATIVE = 1e-6


class Escape(IntEnum):
    NONE = 0
    DIVERGES = 1
    BREAKS_DOWN = 2  # it has met a place where the rates are not defined, or cannot be followed
    STALLS = 3  # likewise, and its time no longer moves on


@inner
def reach_of(orbit: Orbit, z: Floats) -> float:
    """How far out `z` is, in units of the study's scale. Infinite if `z` is not finite."""
    reach = 0.0
    for i in range(orbit.space.size):
        if not abs(z[i]) < math.inf:
            return math.inf
        if not orbit.space.is_angle(i):
            reach = max(reach, min(abs(orbit.space.user_value(i, z[i])) / orbit.bound[i], 1e300))
    return reach


@inner
def is_escaping(orbit: Orbit) -> bool:
    """Whether the orbit is beyond the study's scale and has grown steadily enough to diverge once it is far out."""
    return bool(orbit.facts.reach > 1 and orbit.facts.growing_rounds >= GROWING_ROUNDS)


@inner
def _far(orbit: Orbit) -> float:
    return _FAR_IF_QUICKENING if orbit.facts.runs_away else FAR


@inner
def _runs_away(orbit: Orbit) -> bool:
    if orbit.facts.quickening_rounds < GROWING_ROUNDS:
        return False
    history = orbit.history
    space = orbit.space
    n = space.size
    here = matrix(n, n)
    there = matrix(n, n)
    farther = vector(n)
    feeding = ~(space.logarithmic | space.angles)
    for sample in range(1, _SAMPLES + 1):
        row = sample * (history.length - 1) // _SAMPLES
        for i in range(n):
            farther[i] = history.z[row, i] * (1.0 if space.has_fixed_size(i) else _FARTHER_STILL)
            if space.is_logarithmic(i):
                farther[i] += math.log(_FARTHER_STILL)
        orbit.dynamics.jacobian(history.time[row], history.z[row], here)
        orbit.dynamics.jacobian(history.time[row], farther, there)
        for i in range(n):
            if not 0 < _UNDIMINISHED * here[i, i] <= there[i, i]:
                feeding &= ~(1 << i)
    for i in range(n):
        if has(feeding, i) and orbit.size[i] > OUT * orbit.bound[i]:
            return True
    return False


@inner
def sufficient_reach(orbit: Orbit) -> float:
    """Beyond this the orbit will be found to diverge, so its round can end."""
    return min(max(_far(orbit), _FARTHER * orbit.facts.reach), GONE) if is_escaping(orbit) else GONE


@inner
def check_escape(orbit: Orbit) -> Escape:
    """Call it once after each round, since it counts the rounds in which the orbit went farther out."""
    facts = orbit.facts
    history = orbit.history
    reach = reach_of(orbit, orbit.z)
    if reach > 1:
        for row in range(history.length // 2, history.length):
            reach = max(reach, reach_of(orbit, history.z[row]))
    if not reach < math.inf or _crossed_a_wall(orbit):
        return Escape.BREAKS_DOWN
    went_farther = reach > _FARTHER * facts.reach
    facts.growing_rounds = facts.growing_rounds + 1 if went_farther else 0
    has_quickened = went_farther and _FARTHER * orbit.mean_step() < facts.last_mean_step
    facts.quickening_rounds = facts.quickening_rounds + 1 if has_quickened else 0
    facts.last_mean_step = orbit.mean_step()
    facts.runs_away = _runs_away(orbit)
    facts.reach = reach
    has_stalled = not facts.time - facts.round_began > _STALLED * facts.time
    keeps_growing = reach > _far(orbit) and facts.growing_rounds >= GROWING_ROUNDS
    grew_to_the_end = orbit.is_at_limit() and reach > OUT and facts.growing_rounds >= 2 * GROWING_ROUNDS
    blows_up = has_stalled and went_farther and reach > 1 and history.length < facts.steps
    if reach > GONE or keeps_growing or grew_to_the_end or blows_up:
        return Escape.DIVERGES
    if has_stalled:
        return Escape.STALLS
    is_inexact = not orbit.point.has_exact_logarithms and _feels_the_lowest_logarithm(orbit)
    return Escape.BREAKS_DOWN if is_inexact else Escape.NONE


@inner
def _feels_the_lowest_logarithm(orbit: Orbit) -> bool:
    """Whether the rates still depend on a population that is too small to represent, as they do near a 0/0 point."""
    history = orbit.history
    for j in range(orbit.space.size):
        if not has(orbit.space.logarithmic & orbit.facts.members, j):
            continue
        was_below = False
        for row in range(history.length):
            is_below = history.z[row, j] < LOWEST_LOG
            if is_below and (not was_below or row == history.length - 1) and _acts_at(orbit, j, row):
                return True
            was_below = is_below
    return False


@inner
def _acts_at(orbit: Orbit, j: int, row: int) -> bool:
    n = orbit.space.size
    rates = vector(n)
    jacobian = matrix(n, n)
    orbit.dynamics.velocity(orbit.history.time[row], orbit.history.z[row], rates)
    orbit.dynamics.jacobian(orbit.history.time[row], orbit.history.z[row], jacobian)
    least = _STILL_ACTS * max(abs(rates[j]), 1 / END_OF_TIME)
    for i in range(n):
        if has(orbit.space.logarithmic & orbit.facts.members, i) and abs(jacobian[i, j]) > least:
            return True
    return False


@inner
def _crossed_a_wall(orbit: Orbit) -> bool:
    """Whether a step took an amount below zero although its rate is positive there, or has no value.

    Uptake like s/(K + s) with a tiny K has the same value on both sides of its pole, so no error estimate sees it.
    """
    history = orbit.history
    for i in range(orbit.space.size):
        has_turned_negative = history.z[0, i] >= 0 and orbit.z[i] < -_CLEARLY_NEGATIVE * orbit.model.scale[i]
        if not (has(orbit.point.amounts, i) and has_turned_negative and history.length > 1):
            continue
        row = 0
        while row + 2 < history.length and history.z[row + 1, i] >= 0:
            row += 1
        if _rises_from_zero(orbit, i, row) and _rises_from_zero(orbit, i, row + 1):
            return True
    return False


@inner
def _rises_from_zero(orbit: Orbit, i: int, row: int) -> bool:
    n = orbit.space.size
    z = vector(n)
    rates = vector(n)
    copy(orbit.history.z[row], z, n)
    z[i] = 0.0
    orbit.dynamics.velocity(orbit.history.time[row], z, rates)
    return not rates[i] <= 0
