"""Move on the surface of cycles: onto the curve by the secant method, and to its directions by differences."""

import math

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.cycle_curves.conditions import CUSP, Condition
from sweep_kernels.continuation.cycle_curves.point import CurvePoint, Heading
from sweep_kernels.continuation.cycles.collocation import TIGHT, correct
from sweep_kernels.continuation.cycles.cycle import DEGREE, Cycle, Setting
from sweep_kernels.continuation.cycles.mesh import remesh
from sweep_kernels.continuation.cycles.metric import PARAMETER_FRACTION, alignment, mean, normalise, rescale

# The secant method's cycles are solved to at least this length, which their multipliers then share.
_SOLVED = 1e-6
_MAX_ITERATIONS = 8
# However steep the condition is, it must be under this on the curve.
_MAX_RESIDUAL = 3e-3
# The slope is not taken from a secant under this many times the cycles' error.
_SHORTEST_SECANT = 10.0
# The square root of TIGHT, which balances the error of the cycles against truncation in a forward difference.
_DIFFERENCE = 1e-4
# Where collocation is singular on the curve, it is followed this length to one side. The extrapolation back to it is
# wrong by about the square of that.
BESIDE = 5e-3
# Work is counted in mesh intervals solved. A failure is charged this many iterations.
_WORK_OF_FAILURE = 4


@struct
class Surface:
    setting: Setting
    condition: Condition
    axes: Ints  # (2,): the parameters' places in a position
    units: Floats  # (2,): the changes in them that count as a length of 1
    probe: Cycle  # scratch
    stretch: float = 1.0  # the factor on the usual units
    work: int = 0

    @inner
    def solve(self, point: CurvePoint, cycle: Cycle, parameters: Floats, tolerance: float) -> bool:
        """Move `cycle` and its `parameters` onto the surface near `point`.

        The parameter that changes more over the surface is held. That leaves a branch in the other, which is regular.
        """
        setting = self.setting
        along = point.along
        across = point.across
        first = math.hypot(along.rates[0], across.rates[0]) / self.units[0]
        second = math.hypot(along.rates[1], across.rates[1]) / self.units[1]
        held = 0 if first > second else 1
        free = 1 - held
        of_along = across.rates[held] / self.units[held] / max(first, second)
        of_across = -along.rates[held] / self.units[held] / max(first, second)
        cycle.tangent.assign(along.cycle.tangent, cycle.intervals)
        cycle.tangent.scale(of_along, cycle.intervals)
        cycle.tangent.add(of_across, across.cycle.tangent, cycle.intervals)
        cycle.tangent.parameter = of_along * along.rates[free] + of_across * across.rates[free]
        cycle.value.parameter = parameters[free]
        setting.position[self.axes[held]] = parameters[held]
        setting.axis = self.axes[free]
        setting.parameter_unit = self.units[free]
        iterations = correct(setting, cycle, tolerance)
        self.work += (iterations if iterations else _WORK_OF_FAILURE) * cycle.intervals
        parameters[free] = cycle.value.parameter
        return iterations > 0

    @inner
    def settle(self, point: CurvePoint, reach: float, tolerance: float) -> bool:
        """Move the point across the curve until it is within `tolerance` of it, but no farther than `reach`."""
        slope = point.slope
        level = BESIDE * slope if self.condition.is_singular() else 0.0
        error = min(_SOLVED, _MAX_RESIDUAL / (_SHORTEST_SECANT * abs(slope)))
        moved = step = last_miss = 0.0
        for _ in range(_MAX_ITERATIONS):
            if not self.solve(point, point.cycle, point.parameters, error):
                return False
            miss = self.condition.value(point.cycle) - level
            if abs(step) > _SHORTEST_SECANT * error:
                slope = (miss - last_miss) / step
            last_miss = miss
            step = -miss / slope
            if abs(step) < tolerance and abs(miss) < _MAX_RESIDUAL:
                return True
            moved += step
            if not (abs(moved) < reach and shift_across(point, step)):
                return False
        return False

    @inner
    def orient(self, point: CurvePoint) -> bool:
        """Renew all else that a point knows, from its cycle and the headings of a point nearby."""
        if not self.solve(point, point.cycle, point.parameters, TIGHT):
            return False
        slope_along = self.differentiate(point, point.along)
        slope_across = self.differentiate(point, point.across)
        if not abs(slope_along / slope_across) < math.inf:
            return False
        point.along.add(-slope_along / slope_across, point.across)
        self.normalise(point.along)
        point.across.add(-self.inner_product(point.across, point.along), point.along)
        point.slope = slope_across * self.normalise(point.across)
        beside = self.condition.value(point.cycle) / point.slope
        for k in range(2):
            point.place[k] = point.parameters[k] - beside * point.across.rates[k]
        self.condition.measure(point.cycle, point.tests)
        self._take_bearing(point)
        return abs(beside) < math.inf

    @inner
    def differentiate(self, point: CurvePoint, heading: Heading) -> float:
        """Make `heading` tangent to the surface. Returns the slope of the condition along it, or NaN."""
        cycle = point.cycle
        probe = self.probe
        parameters = vector(2)
        step = _DIFFERENCE / self._steepness(heading.cycle)
        for k in range(2):
            if not self.setting.limits.holds(self.axes[k], point.parameters[k] + step * heading.rates[k]):
                step = -step
                break
        probe.assign(cycle)
        probe.value.add(step, heading.cycle.tangent, cycle.intervals)
        for k in range(2):
            parameters[k] = point.parameters[k] + step * heading.rates[k]
        if not self.solve(point, probe, parameters, TIGHT):
            return math.nan
        heading.cycle.assign(cycle)
        heading.cycle.tangent.assign(probe.value, cycle.intervals)
        heading.cycle.tangent.add(-1.0, cycle.value, cycle.intervals)
        heading.cycle.tangent.scale(1 / step, cycle.intervals)
        for k in range(2):
            heading.rates[k] = (parameters[k] - point.parameters[k]) / step
        return (self.condition.value(probe) - self.condition.value(cycle)) / step * self.normalise(heading)

    @inner
    def _steepness(self, cycle: Cycle) -> float:
        """The greatest change of shape at a fixed time, in amplitudes. It is large where a spike shifts."""
        steepness = 1.0
        for a in range(len(self.setting.members)):
            shift = mean(cycle, cycle.tangent, a)
            for j in range(cycle.intervals):
                steepness = max(steepness, abs(cycle.tangent.nodes[DEGREE * j, a] - shift) / self.setting.amplitude[a])
        return steepness

    @inner
    def _take_bearing(self, point: CurvePoint) -> None:
        """At a cusp the parameters stop and turn back along the same line."""
        first = point.along.rates[0] / self.units[0]
        second = point.along.rates[1] / self.units[1]
        speed = math.copysign(self.planar_speed(point.along), first * point.bearing[0] + second * point.bearing[1])
        point.tests[CUSP] = speed
        point.bearing[0] = first / speed
        point.bearing[1] = second / speed

    @inner
    def planar_speed(self, heading: Heading) -> float:
        """Never quite zero."""
        return math.hypot(heading.rates[0] / self.units[0], heading.rates[1] / self.units[1]) + 1e-100

    @inner
    def normalise(self, heading: Heading) -> float:
        """Give it length 1, and return the factor that did so. The metric's one parameter stands for both meanwhile."""
        cycle = heading.cycle
        speed = cycle.tangent.parameter = self.planar_speed(heading) * self.setting.parameter_unit
        normalise(self.setting, cycle)
        factor = cycle.tangent.parameter / speed
        cycle.tangent.parameter = cycle.motion.parameter = 0.0
        for k in range(2):
            heading.rates[k] *= factor
        return factor

    @inner
    def inner_product(self, first: Heading, second: Heading) -> float:
        total = alignment(self.setting, first.cycle, second.cycle)
        for k in range(2):
            total += first.rates[k] * second.rates[k] / self.units[k] ** 2
        return total

    @inner
    def rescale(self, point: CurvePoint) -> float:
        """Take the units from `point`. Returns its cycle's amplitude relative to its size."""
        self.probe.assign(point.cycle)
        amplitude = rescale(self.setting, self.probe)
        for k in range(2):
            weight = self.setting.limits.weight(self.axes[k], point.parameters[k])
            self.units[k] = self.stretch * PARAMETER_FRACTION * weight
        self.setting.parameter_unit = self.units[0]
        self.normalise(point.along)
        point.slope *= self.normalise(point.across)
        return amplitude

    @inner
    def remesh(self, point: CurvePoint, fineness: float) -> bool:
        """The headings hold copies of the point's cycle, so all get the same mesh."""
        for heading in (point.along, point.across):
            if not remesh(self.setting, heading.cycle, fineness, self.probe):
                return False
            heading.cycle.assign(self.probe)
        point.cycle.assign(self.probe)
        return True


@inner
def shift_across(point: CurvePoint, length: float) -> bool:
    """The mesh moves with the cycle. False if that would halve an interval."""
    cycle = point.cycle
    drift = point.across.cycle.drift
    for j in range(cycle.intervals):
        if length * (drift[j] - drift[j + 1]) > 0.5 * cycle.width(j):
            return False
    for j in range(cycle.intervals):
        cycle.mesh[j] += length * drift[j]
    cycle.value.add(length, point.across.cycle.motion, cycle.intervals)
    for k in range(2):
        point.parameters[k] += length * point.across.rates[k]
    return True
