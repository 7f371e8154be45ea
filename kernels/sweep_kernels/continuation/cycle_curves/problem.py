"""A curve of bifurcations of cycles, as a problem for `arclength`."""

import math
from typing import ClassVar

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.arclength import GROWTH, Outcome, StepControl, locate_zero
from sweep_kernels.continuation.cycle_curves.conditions import CUSP, STABILITY
from sweep_kernels.continuation.cycle_curves.point import CurvePoint
from sweep_kernels.continuation.cycle_curves.surface import Surface
from sweep_kernels.continuation.cycles.metric import predict
from sweep_kernels.continuation.cycles.samples import SampleStore
from sweep_kernels.continuation.cycles.tips import asymmetry_kept
from sweep_kernels.numerics.vectors import copy, dot

# The polygon of the vertices strays from the curve by at most this share of the plane's sides.
MAX_SAG = 2e-4
# The direction turns by at most this many radians in a step. A step is easy if it uses under _EASY of both allowances.
_MAX_TURN = 0.5
_EASY = 0.4
# A vertex is within the first length of the curve before it is extrapolated there, and a named point within the second.
ON_CURVE = 1e-4
_ON_POINT = 1e-6
# The curve is sought within this fraction of the step, plus the length by which a new mesh may have moved it.
_REACH = 0.4
_MESH_SHIFT = 2e-3
# Steps are shortened down to this length to tell two changes apart, and to see that they stay on one curve.
_FINEST = 5e-3
# A step ends this length beyond the edge of the plane. One that ends beyond the second is taken again.
_OVER_THE_EDGE = 2e-4
_FAR_OVER_THE_EDGE = 5 * _OVER_THE_EDGE
# A test function may miss its forecast by this fraction of its size, plus this.
_FORECAST_SLACK = 0.5
_FORECAST_FLOOR = 0.02
# A zero is located to this fraction of the step, and checked on a mesh that is finer by this factor.
_ZERO_RESOLUTION = 1e-4
_REFINEMENT = 1.5
# Steps shorter than this are blamed on the mesh, which is refined up to the next factor. The curve is then sought
# within the last length.
_CRAWLING = 2e-3
_MAX_FINENESS = 3.0
_REFINED_SHIFT = 0.05
# After this many such steps the multipliers are taken for noise. A narrow cusp needs about half as many.
_MAX_SHORT_STEPS = 20
# A hairpin is ahead if the condition's slope falls to this fraction in a step under the next length, and the parameters
# have more than the first speed. Their units then grow by a factor, and shrink again once they have the second speed.
_FLATTENING = 0.8
_NEAR_HAIRPIN = 0.1
_ALL_PARAMETERS, _SOME_PARAMETERS = 0.9, 0.1
_STRETCH, _MAX_STRETCH = 4.0, 256.0
# Where the condition's slope has fallen to this fraction, two curves cross, and the point has no ordinary name.
_COLLAPSED = 0.3
# A fold of doubled cycles ends on the period doubling once a step leaves this fraction of the difference between the
# halves. A step that leaves less than the second may have passed that point.
_NEARLY_SYMMETRIC = 0.7
_PAST_TIP = 0.3
# The parameters go back the way they came if the cosine between the two ways is over this.
_STRAIGHT = 0.999
# A cycle whose amplitude falls under this fraction of its size has shrunk into an equilibrium.
_SHRUNK = 3e-3
# A long cycle stands for a homoclinic orbit. Its period is changed by this much in the logarithm, up to so many times
# in a step, to keep two numbers between these bounds: the shift of the curve for a unit of that logarithm, as a share
# of the sides, and the least speed. Beyond the third bound, the cycle stands for nothing.
_PERIOD_CHANGE = 0.1
_MAX_PERIOD_CHANGES = 4
_LOW_SHIFT, _HIGH_SHIFT, _MAX_SHIFT = 1e-6, 3e-5, 1e-3
_LOW_SPEED, _HIGH_SPEED, _MAX_SPEED = 1e-3, 0.02, 0.3


@struct
class CurveProblem:
    max_iterations_for_zero: ClassVar[int] = 12

    surface: Surface
    samples: SampleStore  # `unstable` is 1 if the cycle is unstable in other directions, and `speed` is in the plane
    places: Floats  # (rows, 2): those of the samples
    slopes: Floats  # (rows,): the condition's, across the curve
    here: CurvePoint
    ahead: CurvePoint
    root: CurvePoint
    fineness: float = 1.0  # the factor on the mesh's density
    short_steps: int = 0  # by how many they outnumber the longer ones of late
    amplitude: float = 0.0  # of `here`, relative to its size
    strain: float = 0.0  # the greater share of its allowance that the last step's sag or its turn used

    @inner
    def record(self, point: CurvePoint, event: int, error: float) -> None:
        copy(point.place, self.places[self.samples.count], 2)
        self.slopes[self.samples.count] = point.slope
        numbers = self.samples.add(self.surface.setting, point.cycle, point.cycle)
        numbers.event = event
        numbers.error = error
        numbers.speed = abs(point.tests[CUSP])
        numbers.unstable = 1 if point.tests[STABILITY] > 0 else 0

    @inner
    def _side(self, k: int) -> float:
        """That of the plane, or less near 0 and on a logarithmic axis."""
        limits = self.surface.setting.limits
        axis = self.surface.axes[k]
        return min(limits.weight(axis, self.here.parameters[k]), limits.high[axis] - limits.low[axis])  # type: ignore[no-any-return]

    @inner
    def _sideways(self, first: float, second: float, rates: Floats) -> float:
        """The part of `rates` that is at right angles to the direction (first, second), in sides of the plane."""
        x = first / self._side(0)
        y = second / self._side(1)
        return abs(x * rates[1] / self._side(1) - y * rates[0] / self._side(0)) / (math.hypot(x, y) + 1e-300)  # type: ignore[no-any-return]

    @inner
    def before_step(self, control: StepControl) -> Outcome:
        if self.samples.count + 3 > len(self.samples.numbers):
            return Outcome.PAUSED
        if self.surface.condition.is_of(BifurcationType.HOMOCLINIC) and not self._fit_period():
            return Outcome.STUCK
        self.short_steps = self.short_steps + 1 if control.step < _CRAWLING else max(self.short_steps - 1, 0)
        if self.short_steps > _MAX_SHORT_STEPS:
            return Outcome.STUCK
        if control.step < _CRAWLING:
            self._refine()
        if not self.surface.remesh(self.here, self.fineness):
            return Outcome.STUCK
        self.amplitude = self.surface.rescale(self.here)
        return Outcome.GOES_ON

    @inner
    def _refine(self) -> bool:
        """Move `here` to a finer mesh, unless the mesh is at its finest or the curve is not found on it."""
        surface = self.surface
        root = self.root
        if self.fineness > _MAX_FINENESS:
            return False
        self.fineness *= _REFINEMENT
        root.assign(self.here)
        if not surface.remesh(root, self.fineness):
            return False
        surface.rescale(root)
        if not (surface.settle(root, _REFINED_SHIFT, ON_CURVE) and surface.orient(root) and surface.orient(root)):
            return False
        self.here.assign(root)
        return True

    @inner
    def _fit_period(self) -> bool:
        """False if the cycle cannot be made long enough."""
        here = self.here
        for _ in range(_MAX_PERIOD_CHANGES):
            shift = self._shift_with_period()
            if shift < _LOW_SHIFT and here.cycle.least_speed < _LOW_SPEED:
                self._change_period(-_PERIOD_CHANGE)
                break
            is_long_enough = shift < _HIGH_SHIFT and here.cycle.least_speed < _HIGH_SPEED
            if is_long_enough or not self._change_period(_PERIOD_CHANGE):
                break
        return self._shift_with_period() < _MAX_SHIFT and here.cycle.least_speed < _MAX_SPEED

    @inner
    def _shift_with_period(self) -> float:
        here = self.here
        return self._sideways(here.along.rates[0], here.along.rates[1], here.across.rates) / abs(here.slope)

    @inner
    def _change_period(self, change: float) -> bool:
        surface = self.surface
        self.root.assign(self.here)
        surface.condition.log_period += change
        if surface.settle(self.root, 1.0, ON_CURVE) and surface.orient(self.root):
            self.here.assign(self.root)
            return True
        surface.condition.log_period -= change
        return False

    @inner
    def _advance(self, step: float, tolerance: float, out: CurvePoint) -> tuple[bool, float]:
        """Returns whether there is a point of the curve about `step` from `here`, and the length tried."""
        here = self.here
        out.assign(here)
        length = predict(here.along.cycle, step, out.cycle)
        for k in range(2):
            out.parameters[k] += length * here.along.rates[k]
        return self.surface.settle(out, _REACH * length + _MESH_SHIFT, tolerance) and self.surface.orient(out), length

    @inner
    def try_step(self, control: StepControl) -> bool:
        surface = self.surface
        here = self.here
        ahead = self.ahead
        step = control.step
        for k in range(2):
            if here.along.rates[k] != 0:
                to_edge = surface.setting.limits.length_to_edge(surface.axes[k], here.place[k], here.along.rates[k])
                step = min(step, to_edge + _OVER_THE_EDGE)
        has_converged, length = self._advance(step, ON_CURVE, ahead)
        control.length = length
        # The condition slopes the other way on a neighbouring curve.
        if not has_converged or (here.slope * ahead.slope < 0 and length > _FINEST):
            return False
        first = ahead.place[0] - here.place[0]
        second = ahead.place[1] - here.place[1]
        stray = max(self._sideways(first, second, here.along.rates), self._sideways(first, second, ahead.along.rates))
        turn = (1 - surface.inner_product(here.along, ahead.along)) / (1 - math.cos(_MAX_TURN))
        self.strain = max(turn, 0.25 * length * stray / MAX_SAG)
        return self.strain < 1 and not self._is_far_outside()

    @inner
    def _is_far_outside(self) -> bool:
        """A curve is cut at the edge along its last step's chord, which is accurate only near the step's end."""
        limits = self.surface.setting.limits
        for k in range(2):
            axis = self.surface.axes[k]
            place = self.ahead.place[k]
            has_left = limits.holds(axis, self.here.place[k]) and not limits.holds(axis, place)
            if has_left and limits.length_to_edge(axis, place, self.ahead.along.rates[k]) > _FAR_OVER_THE_EDGE:
                return True
        return False

    @inner
    def allowed_miss(self, test: int, length: float) -> float:
        if length <= _FINEST or test == STABILITY:
            return math.inf
        size = max(abs(self.here.tests[test]), abs(self.ahead.tests[test]))
        return _FORECAST_SLACK * size + _FORECAST_FLOOR  # type: ignore[no-any-return]

    @inner
    def _crosses(self, test: int) -> bool:
        return bool((self.here.tests[test] > 0) != (self.ahead.tests[test] > 0))

    @inner
    def examine_step(self, control: StepControl) -> Outcome:
        kept = self._asymmetry_kept()
        if kept < _PAST_TIP:
            return Outcome.RETRY
        if kept < _NEARLY_SYMMETRIC:
            return self._end_in_tip(control.length, 1 / (1 - kept))
        condition = self.surface.condition
        has_cusps = condition.is_of(BifurcationType.CYCLE_FOLD)
        turns_back = self._crosses(CUSP) and not (has_cusps or condition.is_of(BifurcationType.HOMOCLINIC))
        crossings = 0
        test = STABILITY
        for k in range(STABILITY):
            if self._crosses(k) and (k != CUSP or has_cusps):
                crossings += 1
                test = k
        if (crossings > 1 or turns_back) and control.length > _FINEST:
            return Outcome.RETRY
        # A curve that turns straight back without a cusp has met a simpler cycle's, and would retrace itself.
        if turns_back and self._period_turns() and dot(self.here.bearing, self.ahead.bearing) > _STRAIGHT:
            speed = self.here.tests[CUSP]
            return self._end_in_tip(control.length, speed / (speed - self.ahead.tests[CUSP]))
        if crossings:
            return self._record_point(test, control.length)
        if self._crosses(STABILITY) and locate_zero(self, test, control.length, 100 * _ZERO_RESOLUTION, 0.0)[1]:
            self.root.tests[STABILITY] = self.ahead.tests[STABILITY]
            self.record(self.root, 0, 0.0)
        return Outcome.GOES_ON

    @inner
    def _period_turns(self) -> bool:
        """It does so at a tip, and not where the parameters only turn sharply. A forcing's period tells nothing."""
        rates = self.here.along.cycle.tangent.log_period * self.ahead.along.cycle.tangent.log_period
        return bool(rates < 0 or self.surface.setting.zero_exponents == 0)

    @inner
    def _asymmetry_kept(self) -> float:
        """1 unless this is a fold of cycles that may be doubled ones."""
        setting = self.surface.setting
        may_be_doubled = setting.zero_exponents > 0 or round(math.exp(self.here.cycle.value.log_period)) % 2 == 0
        if not (may_be_doubled and self.surface.condition.is_of(BifurcationType.CYCLE_FOLD)):
            return 1.0
        return asymmetry_kept(setting, self.here.cycle, self.ahead.cycle)

    @inner
    def _end_in_tip(self, length: float, fraction: float) -> Outcome:
        """The parameters come to rest on a parabola at a `fraction` of the step, where the curve meets another."""
        self.root.assign(self.here)
        for k in range(2):
            self.root.place[k] += 0.5 * fraction * length * self.here.along.rates[k]
        self.record(self.root, 0, 0.0)
        return Outcome.TIP

    @inner
    def _record_point(self, test: int, length: float) -> Outcome:
        condition = self.surface.condition
        here = self.here
        ahead = self.ahead
        root = self.root
        fraction, is_solved = locate_zero(self, test, length, _ZERO_RESOLUTION, 0.0)
        if not is_solved and length > _FINEST:
            return Outcome.RETRY
        is_regular = is_solved and abs(root.slope) > _COLLAPSED * min(abs(here.slope), abs(ahead.slope))
        if test == CUSP and not is_regular and self._period_turns():
            return self._end_in_tip(length, fraction)
        if is_regular and (test == CUSP or condition.is_resonant(root.cycle, test)):
            first_resonance = BifurcationType.RESONANCE_1_1.value
            root.tests[STABILITY] = ahead.tests[STABILITY]
            self.record(root, BifurcationType.CYCLE_CUSP.value if test == CUSP else first_resonance + test - 1, 0.0)
            self.samples.numbers[self.samples.count - 1].error = self._error_of_root(test, length)
        # Beyond these resonances the two multipliers are real, and their product of 1 means nothing.
        return Outcome.TIP if condition.is_of(BifurcationType.TORUS) and test <= 2 else Outcome.GOES_ON

    @inner
    def _error_of_root(self, test: int, length: float) -> float:
        """In the parameters, from a finer mesh. It overwrites `root`."""
        surface = self.surface
        root = self.root
        place = self.places[self.samples.count - 1]
        fraction = 1.0
        if surface.remesh(root, _REFINEMENT * self.fineness):
            surface.rescale(root)
            if surface.settle(root, _MESH_SHIFT, _ON_POINT) and surface.orient(root):
                fraction = abs(root.tests[test] / (self.ahead.tests[test] - self.here.tests[test])) + _ZERO_RESOLUTION
        error = 0.0
        for k in range(2):
            error = max(error, abs(root.place[k] - place[k]) + fraction * length * abs(root.along.rates[k]))
        return error

    @inner
    def solve_within(self, fraction: float, test: int, length: float) -> tuple[bool, float]:
        return self._advance(fraction * length, _ON_POINT, self.root)[0], self.root.tests[test]

    @inner
    def step_factor(self, control: StepControl, forecast_error: float) -> float:
        return GROWTH if self.strain < _EASY and not forecast_error > _EASY else 1.0

    @inner
    def accept_step(self, control: StepControl, outcome: Outcome) -> Outcome:
        surface = self.surface
        here = self.here
        self._fit_units(control.length)
        here.assign(self.ahead)
        surface.condition.move_to(here.cycle)
        self.record(here, 0, 0.0)
        for k in range(2):
            if not surface.setting.limits.holds(surface.axes[k], here.place[k]):
                return Outcome.LEFT
        has_shrunk = surface.rescale(here) < min(self.amplitude, _SHRUNK)
        return Outcome.SHRUNK if has_shrunk and surface.setting.zero_exponents else Outcome.GOES_ON

    @inner
    def _fit_units(self, length: float) -> None:
        """A narrow cusp is a hairpin if lengths go by the parameters, and a gentle bend if they go by the cycle."""
        surface = self.surface
        speed = abs(self.ahead.tests[CUSP])
        if abs(self.ahead.slope) < _FLATTENING * abs(self.here.slope):
            if length < _NEAR_HAIRPIN and speed > _ALL_PARAMETERS:
                surface.stretch = min(_STRETCH * surface.stretch, _MAX_STRETCH)
        elif speed > _SOME_PARAMETERS:
            surface.stretch = max(surface.stretch / math.sqrt(_STRETCH), 1.0)

    @inner
    def restart(self, control: StepControl) -> bool:
        control.step = _FINEST
        return self._refine()
