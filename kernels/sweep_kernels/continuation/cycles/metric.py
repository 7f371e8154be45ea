"""Lengths and directions along a branch of cycles.

A spike or a jump that only shifts in time is a great change at fixed times, and none on a mesh that shifts with it.
So steps move the mesh in whatever way makes the change least, counting the stretching of time as a change too.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import matrix
from sweep_kernels.continuation.cycles.mesh import (
    AMPLITUDE,
    DEGREE,
    DRIFT,
    LOG_PERIOD,
    MESH,
    MOTION,
    PARAMETER,
    SHIFT,
    SIZE,
    TANGENT,
    VALUE,
    Setting,
    assign,
    extreme,
    intervals,
    node,
    polynomial,
    used,
)
from sweep_kernels.continuation.family import CAP, yardstick
from sweep_kernels.continuation.roots import hermite
from sweep_kernels.numerics.sets import has

# No variable's amplitude counts as less than this share of the largest, each relative to its SIZE or, if that
# is more, to this share of its range.
_LEAST_AMPLITUDE = 0.02
# The parameter's yardstick is shortened so, because steps along cycles are ten times those along equilibria.
_PARAMETER_SHARE = 0.1
# The share of an interval over which a polynomial's slope is taken.
_NEAR = 1e-4


@inner
def rescale(setting: Setting, cycle: Floats) -> float:
    """Take the scales from `cycle`, and give its tangent length 1. Returns its amplitude as a share of SIZE."""
    m, scale, largest = len(setting.members), setting.scale, 0.0
    for a in range(m):
        low, high = extreme(cycle, a, m, -1.0)[0], extreme(cycle, a, m, 1.0)[0]
        size = 0.2 * yardstick(setting.limits, setting.members[a], max(abs(low), abs(high)))
        scale[SIZE, a] = 1.0 if has(setting.family.populations, setting.members[a]) else size
        scale[AMPLITUDE, a] = 0.5 * (high - low)
        largest = max(largest, scale[AMPLITUDE, a] / scale[SIZE, a])
    for a in range(m):
        least = _LEAST_AMPLITUDE * (10.0 if setting.forced else min(largest, 1.0))
        logarithm = has(setting.family.populations, setting.members[a])
        size = 1.0 if logarithm else max(scale[SIZE, a], _LEAST_AMPLITUDE * setting.limits[CAP, setting.members[a]])
        scale[AMPLITUDE, a], shift = max(scale[AMPLITUDE, a], least * size), 4.0 if logarithm else scale[SIZE, a]
        scale[SHIFT, a] = max(scale[AMPLITUDE, a], shift)
    scale[SHIFT, m] = _PARAMETER_SHARE * yardstick(setting.limits, setting.axis, cycle[VALUE, PARAMETER])
    normalise(setting, cycle)
    return largest


@inline
def weight(cycle: Floats, j: int) -> float:
    """The share of mesh point `j` in a mean: by time, and in part by count, so that a brief spike is not overlooked."""
    count, mesh = intervals(cycle), cycle[MESH]
    return 0.4 * (mesh[j + 1] - (mesh[j - 1] if j else mesh[count - 1] - 1)) + 0.2 / count  # type: ignore[no-any-return]


@inner
def mean(cycle: Floats, values: Floats, a: int, m: int) -> float:
    total = 0.0
    for j in range(intervals(cycle)):
        total += weight(cycle, j) * values[node(DEGREE * j, a, m)]
    return total


@inline
def _stiffness(cycle: Floats, j: int) -> float:
    """The weight of interval `j` in a mean, over its width squared."""
    width = cycle[MESH, j + 1] - cycle[MESH, j]
    return (0.8 * width + 0.2 / intervals(cycle)) / width**2  # type: ignore[no-any-return]


@inline
def _stretch(cycle: Floats, j: int) -> float:
    """How fast the time that interval `j` spans grows, in periods."""
    width = cycle[MESH, j + 1] - cycle[MESH, j]
    return cycle[DRIFT, j + 1] - cycle[DRIFT, j] + width * cycle[TANGENT, LOG_PERIOD]  # type: ignore[no-any-return]


@inner
def alignment(setting: Setting, first: Floats, second: Floats) -> float:
    """The inner product of the directions of two cycles whose meshes correspond."""
    m, scale, x, y = len(setting.members), setting.scale, first[MOTION], second[MOTION]
    total = x[PARAMETER] * y[PARAMETER] / scale[SHIFT, m] ** 2
    for j in range(intervals(first)):
        total += _stiffness(first, j) * _stretch(first, j) * _stretch(second, j)
    for a in range(m):
        x_mean, y_mean, shape = mean(first, x, a, m), mean(first, y, a, m), 0.0
        for j in range(intervals(first)):
            k = node(DEGREE * j, a, m)
            shape += weight(first, j) * (x[k] - x_mean) * (y[k] - y_mean)
        total += (shape / scale[AMPLITUDE, a] ** 2 + x_mean * y_mean / scale[SHIFT, a] ** 2) / m
    return total  # type: ignore[no-any-return]


@inner
def _choose_drift(setting: Setting, cycle: Floats) -> None:
    """The DRIFT that makes the direction shortest, given dz/dτ in MOTION: a cyclic tridiagonal system."""
    m, count, drift, growth = len(setting.members), intervals(cycle), cycle[DRIFT], cycle[TANGENT, LOG_PERIOD]
    rows = matrix(3, count + 1)
    diagonal, load, by_first = rows[0], rows[1], rows[2]
    for j in range(count):
        before = (j if j else count) - 1
        behind, ahead = _stiffness(cycle, before), _stiffness(cycle, j)
        diagonal[j], by_first[j] = behind + ahead, (behind if j == 1 else 0.0) + (ahead if j == count - 1 else 0.0)
        load[j] = growth * ahead * (cycle[MESH, j + 1] - cycle[MESH, j])
        load[j] -= growth * behind * (cycle[MESH, before + 1] - cycle[MESH, before])
    for a in range(m):
        shift = mean(cycle, cycle[TANGENT], a, m)
        for j in range(count):
            k = node(DEGREE * j, a, m)
            share = weight(cycle, j) * cycle[MOTION, k] / (m * setting.scale[AMPLITUDE, a] ** 2)
            diagonal[j] += share * cycle[MOTION, k]
            load[j] -= share * (cycle[TANGENT, k] - shift)
    # Every other point's drift is load + by_first × the first point's, whose own equation then gives it.
    for j in range(2, count):
        factor = _stiffness(cycle, j - 1) / diagonal[j - 1]
        diagonal[j] -= factor * _stiffness(cycle, j - 1)
        load[j], by_first[j] = load[j] + factor * load[j - 1], by_first[j] + factor * by_first[j - 1]
    load[count] = by_first[count] = 0.0
    for j in range(count - 1, 0, -1):
        for row in range(1, 3):
            rows[row, j] = (rows[row, j] + _stiffness(cycle, j) * rows[row, j + 1]) / diagonal[j]
    behind, ahead = _stiffness(cycle, count - 1), _stiffness(cycle, 0)
    first = load[0] + ahead * load[1] + behind * load[count - 1]
    first /= diagonal[0] - ahead * by_first[1] - behind * by_first[count - 1]
    for j in range(count + 1):
        drift[j] = 0.0 if setting.forced else load[j] + by_first[j] * first if j % count else first


@inner
def normalise(setting: Setting, cycle: Floats) -> None:
    """Fill in DRIFT and MOTION from TANGENT, and give the direction length 1."""
    m, count, motion, drift = len(setting.members), intervals(cycle), cycle[MOTION], cycle[DRIFT]
    for k in range(DEGREE * count):
        j, share = k // DEGREE, k % DEGREE / DEGREE
        for a in range(m):
            rise = polynomial(cycle[VALUE], j, a, m, share + _NEAR) - cycle[VALUE, node(k, a, m)]
            motion[node(k, a, m)] = rise / (_NEAR * (cycle[MESH, j + 1] - cycle[MESH, j]))
    _choose_drift(setting, cycle)
    motion[LOG_PERIOD], motion[PARAMETER] = cycle[TANGENT, LOG_PERIOD], cycle[TANGENT, PARAMETER]
    for k in range(DEGREE * count):
        speed = drift[k // DEGREE] + k % DEGREE / DEGREE * (drift[k // DEGREE + 1] - drift[k // DEGREE])
        for a in range(m):
            motion[node(k, a, m)] = cycle[TANGENT, node(k, a, m)] + speed * motion[node(k, a, m)]
    for a in range(m):
        motion[node(DEGREE * count, a, m)] = motion[node(0, a, m)]
    length, origin = math.sqrt(alignment(setting, cycle, cycle)), drift[0]
    for i in range(used(cycle, m)):
        cycle[TANGENT, i], motion[i] = cycle[TANGENT, i] / length, motion[i] / length
    # The cycle has no origin in time, so the mesh can go on starting at 0.
    for j in range(count + 1):
        drift[j] = (drift[j] - origin) / length


@inner
def predict(setting: Setting, cycle: Floats, h: float, out: Floats) -> float:
    """Step by `h`, or by less if that would halve an interval. Returns the length."""
    for j in range(intervals(cycle)):
        width, closing = cycle[MESH, j + 1] - cycle[MESH, j], cycle[DRIFT, j] - cycle[DRIFT, j + 1]
        h = 0.5 * width / closing if h * closing > 0.5 * width else h
    assign(setting, cycle, out)
    for j in range(intervals(cycle)):
        out[MESH, j] += h * cycle[DRIFT, j]
    for i in range(used(cycle, len(setting.members))):
        out[VALUE, i] += h * cycle[MOTION, i]
    return h


@inner
def interpolate(setting: Setting, a: Floats, b: Floats, length: float, share: float, out: Floats) -> None:
    """A `share` of the way from `a` to `b`, a step of `length`: on a cubic, but for a mesh that moves evenly."""
    assign(setting, a, out)
    for j in range(intervals(a)):
        out[MESH, j] += share * (b[MESH, j] - a[MESH, j])
    for i in range(used(a, len(setting.members))):
        out[VALUE, i] = hermite(a[VALUE, i], b[VALUE, i], length * a[MOTION, i], length * b[MOTION, i], share)[0]
        out[TANGENT, i] += share * (b[TANGENT, i] - a[TANGENT, i])
