"""A branch of cycles in one parameter, as a problem for `arclength`."""

import math
from typing import ClassVar

from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.arclength import GROWTH, Outcome, StepControl, locate_zero
from sweep_kernels.continuation.cycles.collocation import LOOSE, TIGHT, correct
from sweep_kernels.continuation.cycles.cycle import Cycle, Setting
from sweep_kernels.continuation.cycles.detection import (
    AT_REST,
    ON_CIRCLE,
    bifurcation_type,
    first_crossing,
    is_tangled,
    steps_to_resonance,
    touches_one,
)
from sweep_kernels.continuation.cycles.mesh import remesh, shortfall
from sweep_kernels.continuation.cycles.metric import alignment, interpolate, parameter_speed, predict, rescale
from sweep_kernels.continuation.cycles.samples import SampleStore
from sweep_kernels.continuation.cycles.tips import NEAR_PARENT, approach_to_tip, compare_halves, place_tip

# Steps are shortened down to these lengths: to tell two changes apart, when the parameter turns for no reason seen, and
# when a test function misses its forecast.
_FINEST = 1e-4
_FINEST_FOR_TURN = 5e-3
_FINEST_FOR_FORECAST = 1e-2
# They are shortened down to this so as not to pass over a resonance.
_FINEST_FOR_RESONANCE = 2e-3
# And down to this, while a corner outruns the fine part of the mesh: while one interval should be this many, which
# makes its error 30 times the usual. A step is easy only below the last number.
_FINEST_FOR_MESH = 2e-3
_MAX_SHORTFALL = 2.0
_EASY_SHORTFALL = 1.5
# Interpolating onto a new mesh can move a cycle further than a step this short does. Such steps keep the old mesh, for
# up to the second length.
_SHORT = 1e-3
_MAX_ON_ONE_MESH = 2e-2
# A test function may miss its forecast by this fraction of its size, plus this.
_FORECAST_SLACK = 0.5
_FORECAST_FLOOR = 1e-4
# The direction turns in a step by at most this many radians, plus the longest step allowed.
_MAX_TURN = 0.2
# A step is easy if it turns by under this fraction of that, and takes at most this many iterations. One that takes more
# than the next number is hard, and the next step is shortened.
_EASY_TURN = 0.6
_EASY_ITERATIONS = 4
_HARD_ITERATIONS = 5
_AFTER_HARD_STEP = 0.7
# The period may differ from its prediction by this fraction of the step. Beyond a fold there is nothing near, and
# Newton's method may reach another branch that runs the same way.
_PERIOD_SLACK = 0.3
# A point within a step whose direction is less aligned than this with the step's lies on another branch.
_SAME_BRANCH = 0.8
# A zero is located to this fraction of the step, or of the test function's change over it.
_ZERO_RESOLUTION = 1e-9
_ZERO_VALUE = 1e-6
# A bifurcation is checked on a mesh that is finer by this factor, and should move by less than this length.
_REFINEMENT = 1.5
_MOVED = 3e-6
_MAX_FINENESS = 3.0
# Its stated error is this many times what it moved, for the finer mesh's own error and for a test function that bends.
# Two meshes can agree by chance, so it is at least _MOVED.
_SAFETY = 3.0
# A branch ends in a tip once a test function is under _NEAR_TIP and has fallen, as it does near one, by _TIP_FALL in
# the logarithm, or once a step leaves only _NEARLY_SYMMETRIC of a doubled cycle's asymmetry.
_NEAR_TIP = 1e-2
_TIP_FALL = 3.0
_NEARLY_SYMMETRIC = 0.7
# Where a doubled cycle grazes a kink, no multiplier need announce its tip. It then ends once its halves differ by less
# than this many amplitudes, before it can slip onto its parent.
_AT_PARENT = 2e-4
# A step that leaves less than this may have passed the tip. One that leaves more than the second does not point to it.
_PAST_TIP = 0.3
_STILL_ASYMMETRIC = 0.9
# Within this length of the tip from which a branch starts, the mesh's error can outweigh the parameter's speed.
AT_START = 2e-2
# A cycle whose least speed is under this is close to an equilibrium. If its period is growing too, at this rate, each
# further step is reported at once.
LINGERING = 2e-3
_GROWING_PERIOD = 0.1
# Work is counted in mesh intervals solved. These are the iterations charged for a failure and for locating a zero.
_WORK_OF_FAILURE = 4
_WORK_OF_ZERO = 20


@struct
class CycleProblem:
    max_iterations_for_zero: ClassVar[int] = 30

    setting: Setting
    samples: SampleStore
    here: Cycle
    ahead: Cycle
    root: Cycle  # the last bifurcation or tip
    spare: Cycle
    solved: Cycle  # `here` before its mesh was renewed
    min_amplitude: float  # a cycle that shrinks below this, relative to its size, has reached its Hopf point
    fineness: float  # the factor on the mesh's density
    work: int = 0
    iterations: int = 0  # of the last step's corrector
    is_resampled: bool = False  # `here` was only interpolated onto its mesh
    on_one_mesh: float = 0.0  # the length gone since the mesh was renewed
    still_at_start: float = 0.0  # the length left before a turn of the parameter means something; see `AT_START`
    shortfall: float = 0.0  # of the last step's mesh
    tip_fall: float = 0.0  # the sum of `approach_to_tip` over the last steps
    # Before the present step.
    earlier_tip_fall: float = 0.0
    earlier_amplitude: float = 0.0  # relative to its size
    earlier_unit: float = 0.0  # the first member's amplitude

    @inner
    def renew_mesh(self) -> bool:
        if not remesh(self.setting, self.here, self.fineness, self.spare):
            return False
        self.here.assign(self.spare)
        self.earlier_amplitude = rescale(self.setting, self.here)
        return True

    @inner
    def before_step(self, control: StepControl) -> Outcome:
        if self.samples.count + 2 > len(self.samples.numbers):
            return Outcome.PAUSED
        self.solved.assign(self.here)
        if not self.renew_mesh():
            return Outcome.STUCK
        self.is_resampled = True
        self.earlier_tip_fall = self.tip_fall
        self.earlier_unit = self.setting.first_amplitude()
        return Outcome.GOES_ON

    @inner
    def _keep_mesh(self) -> None:
        self.here.assign(self.solved)
        rescale(self.setting, self.here)
        self.is_resampled = False

    @inner
    def try_step(self, control: StepControl) -> bool:
        """The step stops just past the end of the scan."""
        setting = self.setting
        here = self.here
        if control.step < _SHORT and self.is_resampled and self.on_one_mesh < _MAX_ON_ONE_MESH:
            self._keep_mesh()
        to_edge = setting.limits.length_to_edge(setting.axis, here.value.parameter, here.tangent.parameter)
        control.length = predict(here, min(control.step, to_edge + _FINEST), self.ahead)
        predicted = self.ahead.value.log_period
        self.iterations = correct(setting, self.ahead, LOOSE)
        is_near = abs(self.ahead.value.log_period - predicted) <= _PERIOD_SLACK * control.length + LOOSE
        has_converged = self.iterations > 0 and is_near and self._turns_by_less_than(_MAX_TURN + control.max_step)
        if has_converged and control.length > _FINEST_FOR_MESH:
            self.shortfall = shortfall(setting, self.ahead)
            has_converged = self.shortfall < _MAX_SHORTFALL
        else:
            self.shortfall = 0.0
        self.work += (self.iterations if has_converged else _WORK_OF_FAILURE) * here.intervals
        return has_converged

    @inner
    def _turns_by_less_than(self, angle: float) -> bool:
        return alignment(self.setting, self.here, self.ahead) > math.cos(angle)

    @inner
    def allowed_miss(self, test: int, length: float) -> float:
        if length <= _FINEST_FOR_FORECAST:
            return math.inf
        size = max(abs(self.here.tests[test]), abs(self.ahead.tests[test]))
        return _FORECAST_SLACK * size + _FORECAST_FLOOR  # type: ignore[no-any-return]

    @inner
    def examine_step(self, control: StepControl) -> Outcome:
        here = self.here
        ahead = self.ahead
        length = control.length
        test = first_crossing(here, ahead)
        first_speed = parameter_speed(self.setting, here)
        last_speed = parameter_speed(self.setting, ahead)
        turns_unexplained = test < 0 and first_speed * last_speed < 0 and abs(first_speed - last_speed) > AT_REST
        turns_unexplained = turns_unexplained and self.still_at_start <= 0
        kept, asymmetry = compare_halves(self.setting, here, ahead)
        can_untangle = length > _FINEST and abs(first_speed) > AT_REST and is_tangled(here, ahead)
        if can_untangle or (turns_unexplained and length > _FINEST_FOR_TURN) or kept < _PAST_TIP:
            return Outcome.RETRY
        fall = approach_to_tip(self.setting, here, ahead)
        self.tip_fall = self.tip_fall + fall if fall else 0.0
        if test >= 0:
            return self._record_bifurcation(control, test)
        kept = kept if asymmetry < NEAR_PARENT else 1.0
        is_closing = kept < _NEARLY_SYMMETRIC
        looks_like_tip = turns_unexplained or is_closing or self.tip_fall > _TIP_FALL
        is_smooth_tip = looks_like_tip and touches_one(ahead, _NEAR_TIP)
        if not (is_smooth_tip or (is_closing and asymmetry < _AT_PARENT)):
            return Outcome.GOES_ON
        fraction = 1 / (1 - kept) if kept < _STILL_ASYMMETRIC else first_speed / (first_speed - last_speed)
        error = place_tip(here, ahead, length, fraction, self.root) + _MOVED * self.setting.parameter_unit
        if not is_smooth_tip:
            error += 2 * abs(self.root.value.parameter - ahead.value.parameter)
        self.samples.add(self.setting, self.root, here).error = error
        return Outcome.TIP

    @inner
    def _record_bifurcation(self, control: StepControl, test: int) -> Outcome:
        setting = self.setting
        speed = parameter_speed(setting, self.here)
        error, noise, is_confirmed = self._locate(test, control.length)
        self.work += _WORK_OF_ZERO * self.here.intervals
        is_rough = self._error_of_zero(self.root, test, control.length) > _MOVED * setting.parameter_unit
        can_do_better = control.length > (_FINEST if is_rough else _FINEST_FOR_TURN) and abs(speed) > AT_REST
        if (is_rough or not is_confirmed) and can_do_better:
            return Outcome.RETRY
        kind = BifurcationType.UNIDENTIFIED
        if is_confirmed:
            kind = bifurcation_type(setting, self.here, self.root, self.ahead, test)
        if error > _MOVED * setting.parameter_unit and self.fineness < _MAX_FINENESS and self._refine_here():
            control.step = control.length
            return Outcome.RETRY
        numbers = self.samples.add(setting, self.root, self.ahead)
        numbers.event = kind
        numbers.error = max(_SAFETY * error, _MOVED * setting.parameter_unit)
        numbers.test = test
        numbers.noise = noise
        numbers.speed = speed
        return Outcome.FOUND

    @inner
    def solve_within(self, fraction: float, test: int, length: float) -> tuple[bool, float]:
        """At a branch point Newton's method fails, or slips to the other branch, once it is very near."""
        interpolate(self.here, self.ahead, length, fraction, self.spare)
        if not correct(self.setting, self.spare, TIGHT):
            return False, math.nan
        if not alignment(self.setting, self.here, self.spare) > _SAME_BRANCH:
            return False, math.nan
        self.root.assign(self.spare)
        return True, self.root.tests[test]

    @inner
    def _error_of_zero(self, cycle: Cycle, test: int, length: float) -> float:
        """How far the parameter of `cycle` is from the zero of `test`, by that function's slope over the step."""
        change = abs(self.ahead.tests[test] - self.here.tests[test])
        span = length * max(abs(self.here.tangent.parameter), abs(self.ahead.tangent.parameter))
        return span * min(abs(cycle.tests[test]) / change, 1.0)  # type: ignore[no-any-return]

    @inner
    def _locate(self, test: int, length: float) -> tuple[float, float, bool]:
        """Put the zero of `test` in `root`, and solve it again on a finer mesh.

        Returns the error of its parameter, the difference between the two meshes' tests, and whether the multiplier is
        on the unit circle on both. One from Liouville's formula needs no such proof.
        """
        setting = self.setting
        root = self.root
        finer = self.spare
        change = abs(self.ahead.tests[test] - self.here.tests[test])
        root.assign(self.ahead)
        fraction, is_solved = locate_zero(self, test, length, _ZERO_RESOLUTION, _ZERO_VALUE * change)
        off_circle = abs(root.tests[test])
        error = self._error_of_zero(root, test, length)
        noise = 0.0
        if remesh(setting, root, _REFINEMENT * self.fineness, finer) and correct(setting, finer, TIGHT):
            moved = abs(finer.value.parameter - root.value.parameter)
            error = max(error, moved + self._error_of_zero(finer, test, length))
            noise = abs(finer.tests[test] - root.tests[test])
            off_circle = max(off_circle, abs(finer.tests[test]))
        else:
            error = max(error, _MOVED * setting.parameter_unit)
        if not is_solved:
            interpolate(self.here, self.ahead, length, fraction, self.spare)
            root.value.parameter = self.spare.value.parameter
        return error, noise, off_circle < ON_CIRCLE or setting.transverse_directions() == 1

    @inner
    def _refine_here(self) -> bool:
        """Put `here` on a finer mesh, unless that moves it past a bifurcation."""
        finer = self.spare
        if not remesh(self.setting, self.here, self.fineness * _REFINEMENT, finer):
            return False
        if not correct(self.setting, finer, LOOSE) or first_crossing(self.here, finer) >= 0:
            return False
        self.fineness *= _REFINEMENT
        self.here.assign(finer)
        self.is_resampled = False
        self.on_one_mesh = 0.0
        return True

    @inner
    def step_factor(self, control: StepControl, forecast_error: float) -> float:
        longest = max(steps_to_resonance(self.here, self.ahead), _FINEST_FOR_RESONANCE / control.length)
        return min(self._factor_for_effort(control, forecast_error), longest)

    @inner
    def _factor_for_effort(self, control: StepControl, forecast_error: float) -> float:
        if self.iterations > _HARD_ITERATIONS:
            return _AFTER_HARD_STEP
        is_easy = self.iterations <= _EASY_ITERATIONS and not forecast_error > 0.5
        is_easy = is_easy and self.shortfall < _EASY_SHORTFALL
        return GROWTH if is_easy and self._turns_by_less_than(_EASY_TURN * (_MAX_TURN + control.max_step)) else 1.0

    @inner
    def accept_step(self, control: StepControl, outcome: Outcome) -> Outcome:
        setting = self.setting
        here = self.here
        if self._mesh_disturbs_parameter(control.length) and self.fineness < _MAX_FINENESS:
            self.fineness *= _REFINEMENT
        here.assign(self.ahead)
        self.still_at_start -= control.length
        self.on_one_mesh = 0.0 if self.is_resampled else self.on_one_mesh + control.length
        self.samples.add(setting, here, here)
        amplitude = rescale(setting, here)
        # A cycle that shrinks into a Hopf point nears it as it would a tip, with the test as the amplitude squared.
        if math.log(self.earlier_unit / setting.first_amplitude()) > 0.25 * (self.tip_fall - self.earlier_tip_fall):
            self.tip_fall = 0.0
        if outcome == Outcome.FOUND:
            return outcome
        if not setting.limits.holds(setting.axis, here.value.parameter):
            return Outcome.LEFT
        # A forced response has no Hopf point to end in, and may well be at rest.
        if setting.zero_exponents and amplitude < min(self.earlier_amplitude, self.min_amplitude):
            return Outcome.SHRUNK
        if here.least_speed < LINGERING and here.tangent.log_period > _GROWING_PERIOD:
            return Outcome.SLOW
        return Outcome.GOES_ON

    @inner
    def _mesh_disturbs_parameter(self, length: float) -> bool:
        """What the parameter moved beyond what its speeds explain is the error of the mesh."""
        first_speed = parameter_speed(self.setting, self.here)
        last_speed = parameter_speed(self.setting, self.ahead)
        moved = (self.ahead.value.parameter - self.here.value.parameter) / self.setting.parameter_unit
        unexplained = abs(moved - 0.5 * length * (first_speed + last_speed))
        return unexplained > 0.5 * length * max(abs(first_speed), abs(last_speed)) + 10 * _MOVED

    @inner
    def restart(self, control: StepControl) -> bool:
        """If no step is short enough, the mesh is at fault. So try again on a finer one."""
        self.here.assign(self.solved)
        control.step = _FINEST_FOR_FORECAST
        return self.fineness < _MAX_FINENESS and self._refine_here()
