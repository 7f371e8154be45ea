"""Lengths and directions along a branch of cycles.

A spike or a jump that only shifts in time is a great change at fixed times, and none on a mesh that shifts with it.
So steps move the mesh in whatever way makes the change least, counting the stretching of time as a change too.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.continuation.cycles.cycle import DEGREE, Cycle, Profile, Setting
from sweep_kernels.numerics.hermite import hermite
from sweep_kernels.numerics.vectors import fill

# A change that would be large for an equilibrium is this fraction of its arclength weight: about its own value.
SIZE_OVER_WEIGHT = 0.2
# No variable's amplitude counts as less than this fraction of the largest, each relative to its size or, if that is
# more, to this fraction of its range. A forced response may be at rest, so it counts as at least the second fraction.
_MIN_AMPLITUDE = 0.02
_MIN_FORCED_AMPLITUDE = 0.2
# A shift of a logarithm by this much is a length of 1, so that a population can die out in a few dozen steps.
_LOG_SHIFT_UNIT = 4.0
# The parameter's weight is shortened so, because steps along cycles are ten times those along equilibria.
PARAMETER_FRACTION = 0.1
# Means over a cycle go by time, and to this fraction by mesh points, so that a brief spike is not overlooked.
_BY_COUNT = 0.2
# A corner pulls at a mesh point with this fraction of the stiffness of its intervals. That is too little to shear them,
# and enough to move them all together, since they are short. Slopes under the second number, in amplitudes per period,
# make no corner.
_CORNER_PULL = 0.02
_GENTLE_SLOPE = 2.0
# The fraction of an interval over which a polynomial's slope is taken.
SLOPE_FRACTION = 1e-4


@inner
def rescale(setting: Setting, cycle: Cycle) -> float:
    """Take the units from `cycle`, and give its tangent length 1. Returns its amplitude relative to its size."""
    m = len(setting.members)
    limits = setting.limits
    sizes = vector(m)
    largest = 0.0
    for a in range(m):
        low = cycle.extreme(a, -1.0)[0]
        high = cycle.extreme(a, 1.0)[0]
        weight = limits.weight(setting.members[a], max(abs(low), abs(high)))
        sizes[a] = 1.0 if setting.is_logarithmic(a) else SIZE_OVER_WEIGHT * weight
        setting.amplitude[a] = 0.5 * (high - low)
        largest = max(largest, setting.amplitude[a] / sizes[a])
    least = _MIN_AMPLITUDE * min(largest, 1.0) if setting.zero_exponents else _MIN_FORCED_AMPLITUDE
    for a in range(m):
        is_logarithmic = setting.is_logarithmic(a)
        size = 1.0 if is_logarithmic else max(sizes[a], _MIN_AMPLITUDE * limits.max_weight[setting.members[a]])
        setting.amplitude[a] = max(setting.amplitude[a], least * size)
        setting.shift_unit[a] = max(setting.amplitude[a], _LOG_SHIFT_UNIT if is_logarithmic else sizes[a])
    setting.parameter_unit = PARAMETER_FRACTION * limits.weight(setting.axis, cycle.value.parameter)
    normalise(setting, cycle)
    return largest


@inline
def parameter_speed(setting: Setting, cycle: Cycle) -> float:
    return cycle.tangent.parameter / setting.parameter_unit


@inline
def point_weight(cycle: Cycle, j: int) -> float:
    """The share of mesh point `j` in a mean."""
    return (1 - _BY_COUNT) * 0.5 * (cycle.width(cycle.before(j)) + cycle.width(j)) + _BY_COUNT / cycle.intervals


@inner
def mean(cycle: Cycle, profile: Profile, a: int) -> float:
    total = 0.0
    for j in range(cycle.intervals):
        total += point_weight(cycle, j) * profile.nodes[DEGREE * j, a]
    return total


@inline
def _stiffness(cycle: Cycle, j: int) -> float:
    """The share of interval `j` in a mean, over its width squared."""
    return ((1 - _BY_COUNT) * cycle.width(j) + _BY_COUNT / cycle.intervals) / cycle.width(j) ** 2


@inline
def _stretch(cycle: Cycle, j: int) -> float:
    """How fast the time that interval `j` spans grows, in periods."""
    return cycle.drift[j + 1] - cycle.drift[j] + cycle.width(j) * cycle.tangent.log_period  # type: ignore[no-any-return]


@inner
def alignment(setting: Setting, first: Cycle, second: Cycle) -> float:
    """The inner product of the directions of two cycles whose meshes correspond."""
    m = len(setting.members)
    x = first.motion
    y = second.motion
    total = x.parameter * y.parameter / setting.parameter_unit**2
    for j in range(first.intervals):
        total += _stiffness(first, j) * _stretch(first, j) * _stretch(second, j)
    for a in range(m):
        x_mean = mean(first, x, a)
        y_mean = mean(first, y, a)
        shape = 0.0
        for j in range(first.intervals):
            shape += point_weight(first, j) * (x.nodes[DEGREE * j, a] - x_mean) * (y.nodes[DEGREE * j, a] - y_mean)
        total += (shape / setting.amplitude[a] ** 2 + x_mean * y_mean / setting.shift_unit[a] ** 2) / m
    return total


@inner
def _follow_corners(setting: Setting, cycle: Cycle, diagonal: Floats, load: Floats) -> None:
    """Add to the drift's equations that a corner takes its fine mesh along.

    Across a corner that moves, the tangent jumps by the corner's speed times the jump in the slope.
    """
    for j in range(cycle.intervals):
        before = cycle.before(j)
        after = (j + 1) % cycle.intervals
        pull = _CORNER_PULL * min(_stiffness(cycle, before), _stiffness(cycle, j))
        for a in range(len(setting.members)):
            behind = cycle.motion.nodes[DEGREE * before, a]
            ahead = cycle.motion.nodes[DEGREE * after, a]
            jump = cycle.tangent.nodes[DEGREE * after, a] - cycle.tangent.nodes[DEGREE * before, a]
            weight = pull / (behind**2 + ahead**2 + (_GENTLE_SLOPE * setting.amplitude[a]) ** 2)
            diagonal[j] += weight * (ahead - behind) ** 2
            load[j] -= weight * (ahead - behind) * jump


@inner
def _choose_drift(setting: Setting, cycle: Cycle) -> None:
    """The drift that makes the direction shortest, given dz/dτ in `motion`. It solves a cyclic tridiagonal system."""
    m = len(setting.members)
    count = cycle.intervals
    diagonal = vector(count)
    load = vector(count + 1)
    by_first = vector(count + 1)
    fill(by_first, 0.0)
    by_first[1] += _stiffness(cycle, 0)
    by_first[count - 1] += _stiffness(cycle, count - 1)
    for j in range(count):
        before = cycle.before(j)
        behind = _stiffness(cycle, before)
        ahead = _stiffness(cycle, j)
        diagonal[j] = behind + ahead
        load[j] = cycle.tangent.log_period * (ahead * cycle.width(j) - behind * cycle.width(before))
    for a in range(m):
        shift = mean(cycle, cycle.tangent, a)
        for j in range(count):
            slope = cycle.motion.nodes[DEGREE * j, a]
            weighted = point_weight(cycle, j) * slope / (m * setting.amplitude[a] ** 2)
            diagonal[j] += weighted * slope
            load[j] -= weighted * (cycle.tangent.nodes[DEGREE * j, a] - shift)
    _follow_corners(setting, cycle, diagonal, load)
    # By the Thomas algorithm, each other point's drift is load + by_first × the first point's.
    for j in range(2, count):
        factor = _stiffness(cycle, j - 1) / diagonal[j - 1]
        diagonal[j] -= factor * _stiffness(cycle, j - 1)
        load[j] += factor * load[j - 1]
        by_first[j] += factor * by_first[j - 1]
    load[count] = 0.0
    for j in range(count - 1, 0, -1):
        load[j] = (load[j] + _stiffness(cycle, j) * load[j + 1]) / diagonal[j]
        by_first[j] = (by_first[j] + _stiffness(cycle, j) * by_first[j + 1]) / diagonal[j]
    behind = _stiffness(cycle, count - 1)
    ahead = _stiffness(cycle, 0)
    first = load[0] + ahead * load[1] + behind * load[count - 1]
    first /= diagonal[0] - ahead * by_first[1] - behind * by_first[count - 1]
    if not setting.zero_exponents:
        first = 0.0  # the forcing pins the origin of time
    cycle.drift[0] = cycle.drift[count] = first
    for j in range(1, count):
        cycle.drift[j] = load[j] + by_first[j] * first


@inner
def normalise(setting: Setting, cycle: Cycle) -> None:
    """Fill in the drift and the motion from the tangent, and give the direction length 1."""
    m = len(setting.members)
    count = cycle.intervals
    motion = cycle.motion.nodes
    drift = cycle.drift
    for k in range(DEGREE * count):
        j = k // DEGREE
        for a in range(m):
            rise = cycle.value.at(j, a, k % DEGREE / DEGREE + SLOPE_FRACTION) - cycle.value.nodes[k, a]
            motion[k, a] = rise / (SLOPE_FRACTION * cycle.width(j))
    _choose_drift(setting, cycle)
    cycle.motion.log_period = cycle.tangent.log_period
    cycle.motion.parameter = cycle.tangent.parameter
    for k in range(DEGREE * count):
        j = k // DEGREE
        speed = drift[j] + k % DEGREE / DEGREE * (drift[j + 1] - drift[j])
        for a in range(m):
            motion[k, a] = cycle.tangent.nodes[k, a] + speed * motion[k, a]
    for a in range(m):
        motion[DEGREE * count, a] = motion[0, a]
    length = math.sqrt(alignment(setting, cycle, cycle))
    cycle.tangent.scale(1 / length, count)
    cycle.motion.scale(1 / length, count)
    # The cycle has no origin in time, so the mesh can go on starting at 0.
    origin = drift[0]
    for j in range(count + 1):
        drift[j] = (drift[j] - origin) / length


@inner
def predict(cycle: Cycle, step: float, out: Cycle) -> float:
    """Go along the branch by `step`, or by less if that would halve an interval. Returns the length."""
    for j in range(cycle.intervals):
        closing = cycle.drift[j] - cycle.drift[j + 1]
        if step * closing > 0.5 * cycle.width(j):
            step = 0.5 * cycle.width(j) / closing
    out.assign(cycle)
    for j in range(cycle.intervals):
        out.mesh[j] += step * cycle.drift[j]
    out.value.add(step, cycle.motion, cycle.intervals)
    return step


@inner
def interpolate(a: Cycle, b: Cycle, length: float, fraction: float, out: Cycle) -> None:
    """A `fraction` of the way from `a` to `b`, a step of `length`: on a cubic, but for a mesh that moves evenly."""
    count = a.intervals
    out.assign(a)
    for j in range(count):
        out.mesh[j] += fraction * (b.mesh[j] - a.mesh[j])
    out.value.scale(hermite(1.0, 0.0, 0.0, 0.0, fraction)[0], count)
    out.value.add(hermite(0.0, 1.0, 0.0, 0.0, fraction)[0], b.value, count)
    out.value.add(hermite(0.0, 0.0, length, 0.0, fraction)[0], a.motion, count)
    out.value.add(hermite(0.0, 0.0, 0.0, length, fraction)[0], b.motion, count)
    out.tangent.scale(1 - fraction, count)
    out.tangent.add(fraction, b.tangent, count)
