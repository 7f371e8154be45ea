"""Tips: where a branch turns back on meeting a more symmetric one, such as the cycle that it runs round twice.

At a tip the parameter turns as it does at a fold, but a multiplier only touches 1. The mesh breaks the symmetry a
little, so a tip is better seen from afar, and placed by extrapolation.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix
from sweep_kernels.continuation.cycles.cycle import DEGREE, Cycle, Setting
from sweep_kernels.continuation.cycles.detection import NEUTRAL
from sweep_kernels.continuation.cycles.metric import parameter_speed, point_weight

# Halves that differ by less than this, in amplitudes, are equal but for the error of the mesh. Up to the second
# number, the cycle is a doubled one near its parent.
_SYMMETRIC = 1e-5
NEAR_PARENT = 0.1
# Near a tip, a multiplier's distance from 1 goes as the square of the parameter's speed, to within this fraction.
_AS_THE_SQUARE = 0.2
# The error of an extrapolated tip is taken as this fraction of the way there.
_EXTRAPOLATION_ERROR = 0.3


@inner
def _asymmetry(setting: Setting, cycle: Cycle, out: Floats) -> None:
    """How z at each mesh point differs from z half a period later, in amplitudes."""
    later = 0
    for j in range(cycle.intervals):
        time = (cycle.mesh[j] + 0.5) % 1
        if cycle.mesh[later] > time:
            later = 0
        while cycle.mesh[later + 1] < time:
            later += 1
        for a in range(len(setting.members)):
            other = cycle.value.at(later, a, (time - cycle.mesh[later]) / cycle.width(later))
            out[j, a] = setting.difference(a, cycle.value.nodes[DEGREE * j, a], other) / setting.amplitude[a]


@inner
def compare_halves(setting: Setting, a: Cycle, b: Cycle) -> tuple[float, float]:
    """The fraction of the difference between a cycle's halves that is left after a step, and its size before it."""
    if not setting.can_halve(a):
        return 1.0, math.inf
    m = len(setting.members)
    before = matrix(a.intervals, m)
    after = matrix(a.intervals, m)
    _asymmetry(setting, a, before)
    _asymmetry(setting, b, after)
    size = overlap = 0.0
    for j in range(a.intervals):
        for k in range(m):
            size += point_weight(a, j) * before[j, k] ** 2 / m
            overlap += point_weight(a, j) * before[j, k] * after[j, k] / m
    return overlap / size if size > _SYMMETRIC**2 else 1.0, math.sqrt(size)


@inner
def asymmetry_kept(setting: Setting, a: Cycle, b: Cycle) -> float:
    """That fraction for a doubled cycle near its parent; 1 for other cycles."""
    kept, size = compare_halves(setting, a, b)
    return kept if size < NEAR_PARENT else 1.0


@inner
def approach_to_tip(setting: Setting, a: Cycle, b: Cycle) -> float:
    """How far the logarithm of a test function fell in a step that looks like the approach to a tip; else 0."""
    slowing = math.log(parameter_speed(setting, a) / parameter_speed(setting, b))
    for test in range(len(setting.members)):
        fall = math.log(a.tests[test] / b.tests[test])
        is_positive = b.multiplier_real[test] > 0 and b.multiplier_imag[test] == 0
        if is_positive and abs(fall - 2 * slowing) < _AS_THE_SQUARE * fall and abs(b.tests[test]) > NEUTRAL:
            return fall
    return 0.0


@inner
def place_tip(a: Cycle, b: Cycle, length: float, fraction: float, out: Cycle) -> float:
    """Put the tip, at a `fraction` of the step, on the parabola that the tangents give. Returns its error."""
    beyond = (fraction - 1) * length
    bend = 0.5 * (fraction - 1) * beyond
    out.assign(b)
    out.value.add(beyond + bend, b.tangent, b.intervals)
    out.value.add(-bend, a.tangent, b.intervals)
    out.value.parameter = b.value.parameter + 0.5 * beyond * b.tangent.parameter
    return _EXTRAPOLATION_ERROR * abs(out.value.parameter - b.value.parameter)
