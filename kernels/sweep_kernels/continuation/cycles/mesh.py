"""Choose a mesh that spreads the error of collocation evenly (de Boor, 1974; Russell and Christiansen, 1978)."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.continuation.cycles.cycle import DEGREE, Cycle, Setting
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import clamp

# Intervals per radian of a sine wave. The error is then about 3e-6 of the amplitude, and 1e-8 at the mesh points.
_DENSITY = 1.6
# At the end of an interval of width h, the slope is off by at most this times h⁴ times the fifth derivative.
_SLOPE_ERROR = 1 / 840
# Where multipliers come from the mesh, it has an interval for this much growth or turning of the linearised flow, up to
# _MAX_FOR_RATES intervals. Beyond that the flow is stiff, and its fast modes decay whatever the mesh.
_RESOLVED_GROWTH = 2.0
_MAX_FOR_RATES = 48
# The error of a logarithm is relative to at most this, or a deep trough would loosen it at the peaks.
_MAX_LOG_AMPLITUDE = 2.0
# A variable that can tend to zero, such as the exposed in an epidemic, grows back from its trough in proportion. So its
# error is relative to at most this many times its value, down to the fraction of its amplitude where rounding begins.
_TROUGH_FACTOR = 100.0
_DEEPEST_TROUGH = 1e-10
# If it stays under this fraction of its unit, it is absent but for rounding.
_ABSENT = 1e-3


@inner
def _with_troughs(setting: Setting, cycle: Cycle) -> int:
    """The set of members that can tend to zero, keep their sign, and are not held as logarithms."""
    found = 0
    for a in range(len(setting.members)):
        if has(setting.space.proportional, setting.members[a]):
            low = cycle.extreme(a, -1.0)[0]
            high = cycle.extreme(a, 1.0)[0]
            if low * high > 0 and abs(low + high) > _ABSENT * setting.amplitude[a]:
                found |= 1 << a
    return found


@inner
def _fifth_derivative(cycle: Cycle, point: int, a: int) -> float:
    """Its size at a mesh point, from the jump in the polynomials' fourth derivative or in their slope.

    The slope shows a sharp corner that lies on the mesh point, where both polynomials are smooth. A switch's corner
    needs no such help, since its interval is cut there.
    """
    before = cycle.before(point)
    left = cycle.width(before)
    right = cycle.width(point)
    behind = cycle.value.fourth_difference(before, a) * (DEGREE / left) ** 4
    ahead = cycle.value.fourth_difference(point, a) * (DEGREE / right) ** 4
    from_fourth = 2 * abs(ahead - behind) / (left + right)
    if cycle.borders_switch(point):
        return from_fourth
    corner = cycle.value.end_slopes(point, a)[0] / right - cycle.value.end_slopes(before, a)[1] / left
    return max(from_fourth, abs(corner) / (_SLOPE_ERROR * max(left, right) ** 4))


@inner
def _natural_frequency(setting: Setting, cycle: Cycle, point: int, with_troughs: int) -> float:
    """The fifth root of the fifth derivative at a mesh point, relative to each member's size."""
    largest = 0.0
    for a in range(len(setting.members)):
        size = min(setting.amplitude[a], _MAX_LOG_AMPLITUDE) if setting.is_logarithmic(a) else setting.amplitude[a]
        if has(with_troughs, a):
            size = clamp(_TROUGH_FACTOR * abs(cycle.value.nodes[DEGREE * point, a]), _DEEPEST_TROUGH * size, size)
        largest = max(largest, _fifth_derivative(cycle, point, a) / size)
    return largest**0.2  # type: ignore[no-any-return]


@inner
def _wanted_intervals(setting: Setting, cycle: Cycle, out: Floats) -> float:
    """How many intervals each present one should become, and their sum."""
    count = cycle.intervals
    frequencies = vector(count)
    with_troughs = _with_troughs(setting, cycle)
    total_rate = 0.0
    for j in range(count):
        frequencies[j] = _natural_frequency(setting, cycle, j, with_troughs)
        total_rate += cycle.rate[j] * cycle.width(j)
    # A single multiplier comes from Liouville's formula, and asks nothing of the mesh.
    per_rate = min(1 / _RESOLVED_GROWTH, _MAX_FOR_RATES / total_rate) if setting.transverse_directions() > 1 else 0.0
    total = 0.0
    for j in range(count):
        for_shape = _DENSITY * 0.5 * (frequencies[j] + frequencies[(j + 1) % count])
        out[j] = max(for_shape, per_rate * cycle.rate[j], 0.5 * setting.min_intervals) * cycle.width(j)
        total += out[j]
    return total


@inner
def shortfall(setting: Setting, cycle: Cycle) -> float:
    """The most intervals that the shape asks for in place of one, where the linearised flow is fast as well.

    That is where a rate saturates abruptly. A polynomial that cuts such a corner can pass a pole of the rates between
    its collocation points, and then solves the equations without being near an orbit.
    """
    with_troughs = _with_troughs(setting, cycle)
    most = 0.0
    for j in range(cycle.intervals):
        after = (j + 1) % cycle.intervals
        is_fast = max(cycle.rate[j], cycle.rate[after]) * cycle.width(j) > _RESOLVED_GROWTH
        if is_fast and not (cycle.borders_switch(j) or cycle.borders_switch(after)):
            first = _natural_frequency(setting, cycle, j, with_troughs)
            last = _natural_frequency(setting, cycle, after, with_troughs)
            most = max(most, _DENSITY * 0.5 * (first + last) * cycle.width(j))
    return most


@inner
def remesh(setting: Setting, cycle: Cycle, fineness: float, out: Cycle) -> bool:
    """Put `cycle` on a new mesh, with `fineness` times the usual intervals. False if there is no room for them."""
    wanted = vector(cycle.intervals)
    total = _wanted_intervals(setting, cycle, wanted)
    needed = fineness * max(total, setting.min_intervals)
    if not needed < len(setting.interval_maps) - 2:
        return False
    out.assign(cycle)
    # An even number keeps the mesh of a symmetric or a doubled cycle symmetric.
    out.intervals = 2 * math.ceil(0.5 * needed)
    j = 0
    passed = 0.0
    for k in range(out.intervals):
        target = total * k / out.intervals
        while j < cycle.intervals - 1 and passed + wanted[j] < target:
            passed += wanted[j]
            j += 1
        out.mesh[k] = cycle.mesh[j] + (target - passed) / wanted[j] * cycle.width(j)
        out.rate[k] = cycle.rate[j]
        out.is_cut[k] = cycle.is_cut[j]
    out.mesh[out.intervals] = out.mesh[out.intervals + 1] = 1.0
    _resample(cycle, out)
    return True


@inner
def _resample(cycle: Cycle, out: Cycle) -> None:
    j = 0
    for k in range(DEGREE * out.intervals + 1):
        time = out.mesh[k // DEGREE] + k % DEGREE / DEGREE * out.width(k // DEGREE)
        while j < cycle.intervals - 1 and cycle.mesh[j + 1] < time:
            j += 1
        fraction = (time - cycle.mesh[j]) / cycle.width(j)
        for a in range(out.value.nodes.shape[1]):
            out.value.nodes[k, a] = cycle.value.at(j, a, fraction)
            out.tangent.nodes[k, a] = cycle.tangent.at(j, a, fraction)
