"""Pseudo-arclength continuation (Keller, 1977) of any problem: step control, and the zeros of its test functions.

A step predicts along the tangent and corrects at right angles to it. It is tried again, shorter, if the corrector
fails, if a test function strays from its straight-line forecast, or if the problem cannot tell what happened within it.
The forecast makes steps shorten as a test function nears zero along a parabola, so that two zeros close together are
not stepped over.
"""

from enum import IntEnum
from typing import Any, ClassVar, Protocol

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.numerics.brackets import Bracket

# What is left of a step that has failed.
_SHRINKING = 0.4
# How much longer the step after an easy one is.
GROWTH = 1.6


class Outcome(IntEnum):
    """Of a step. From PAUSED on, `follow` returns."""

    GOES_ON = 0
    RETRY = 1  # the step is to be taken again
    PAUSED = 2  # there is no room for more samples
    FOUND = 3  # a bifurcation, which the caller wants to see before going on
    LEFT = 4  # the limits, or the part of the branch that means something
    CLOSED = 5  # it has come back to its start
    SHRUNK = 6  # a cycle has shrunk into a Hopf point
    TIP = 7  # the branch turns back on meeting a more symmetric one
    SLOW = 8  # a cycle lingers at an equilibrium, and its period is growing
    STUCK = 9  # no step, however short, succeeds


@struct
class StepControl:
    """Lengths are measured with the problem's arclength weights."""

    step: float  # the one to try next
    min_step: float
    max_step: float
    length: float  # of the last one tried
    attempts: int
    test_slopes: Floats  # over the last step; NaN before the first


class Problem(Protocol):
    """A struct with a point `here` on a branch and room for the next, `ahead`. Each has its test functions' `tests`."""

    here: Any
    ahead: Any
    max_iterations_for_zero: ClassVar[int]

    def before_step(self, control: StepControl) -> Outcome:
        """Prepare `here`, and say whether to go on."""

    def try_step(self, control: StepControl) -> bool:
        """Fill in `ahead`, at most `control.step` away, and set `control.length`. False if that fails."""

    def allowed_miss(self, test: int, length: float) -> float:
        """By how much a test function may miss its forecast."""

    def examine_step(self, control: StepControl) -> Outcome:
        """Locate and record the bifurcations in the step: GOES_ON, FOUND, RETRY or an end of the branch."""

    def step_factor(self, control: StepControl, forecast_error: float) -> float:
        """How much longer than this step the next may be."""

    def accept_step(self, control: StepControl, outcome: Outcome) -> Outcome:
        """Move `here` on, record it, and say whether to go on."""

    def restart(self, control: StepControl) -> bool:
        """Find the branch again beyond a place where all steps fail."""

    def solve_within(self, fraction: float, test: int, length: float) -> tuple[bool, float]:
        """Solve at a `fraction` of the step. Returns whether that succeeded, and the value of the test function."""


@inner
def follow(problem: Problem, control: StepControl) -> Outcome:
    """Step along the branch until there is a reason to return."""
    while True:
        outcome = problem.before_step(control)
        if outcome == Outcome.GOES_ON:
            outcome = _step(problem, control)
        if outcome == Outcome.RETRY and not problem.restart(control):
            return Outcome.STUCK
        if outcome != Outcome.GOES_ON and outcome != Outcome.RETRY:
            return outcome


@inner
def _step(problem: Problem, control: StepControl) -> Outcome:
    """RETRY if even the shortest step has failed."""
    while control.step > control.min_step:
        control.attempts += 1
        has_converged = problem.try_step(control)
        control.step = _SHRINKING * min(control.length, control.step)
        error = _forecast_error(problem, control)
        if not has_converged or error > 1:
            continue
        outcome = problem.examine_step(control)
        if outcome == Outcome.RETRY:
            continue
        if outcome != Outcome.GOES_ON and outcome != Outcome.FOUND:
            return outcome
        for test in range(len(control.test_slopes)):
            control.test_slopes[test] = (problem.ahead.tests[test] - problem.here.tests[test]) / control.length
        control.step = min(problem.step_factor(control, error) * control.length, control.max_step)
        return problem.accept_step(control, outcome)
    return Outcome.RETRY


@inner
def _forecast_error(problem: Problem, control: StepControl) -> float:
    """The largest miss of a test function's forecast, in units of what is allowed."""
    worst = 0.0
    for test in range(len(control.test_slopes)):
        forecast = problem.here.tests[test] + control.test_slopes[test] * control.length
        error = abs(problem.ahead.tests[test] - forecast) / problem.allowed_miss(test, control.length)
        if error > worst:
            worst = error
    return worst


@inner
def locate_zero(problem: Problem, test: int, length: float, resolution: float, small: float) -> tuple[float, bool]:
    """The fraction of the step at which a test function is zero, and whether the problem could be solved there.

    The search ends when the fraction changes by less than `resolution`, or the function is under `small`. It also
    ends when the corrector fails, as it does very near a branch point.
    """
    bracket = Bracket(0.0, 1.0, problem.here.tests[test], problem.ahead.tests[test])
    fraction = 0.0
    for _ in range(problem.max_iterations_for_zero):
        fraction = bracket.next_guess()
        is_solved, value = problem.solve_within(fraction, test, length)
        if not is_solved:
            return fraction, False
        if abs(value) < small or abs(fraction - bracket.newer) < resolution:
            break
        bracket.narrow(fraction, value)
    return fraction, True
