"""What the continuation of equilibria, of folds and of Hopf points have in common."""

import math
from typing import ClassVar

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.algebraic.corrector import correct
from sweep_kernels.continuation.algebraic.samples import SampleStore, SeedQueue
from sweep_kernels.continuation.algebraic.solution import Solution, crosses, first_crossing
from sweep_kernels.continuation.algebraic.zeros import FLANK, ROUNDING
from sweep_kernels.continuation.arclength import GROWTH, Outcome, StepControl, locate_zero
from sweep_kernels.continuation.family import Family
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.numerics.eigenvalues import eigenvalues
from sweep_kernels.numerics.sets import has, members_of
from sweep_kernels.numerics.vectors import fill

# The tangent turns by at most this many radians in a step. A step is easy if it turns by less than the second.
_MAX_TURN = 0.12
_EASY_TURN = 0.076
# It is easy only if the forecasts held to this fraction of what is allowed, too.
_EASY_FORECAST = 0.4
# A corrected point lies at most this many times the step away. Farther, it is on another branch.
_MAX_OVERSHOOT = 1.01
# So is a point within a step whose tangent is less aligned than this with the step's.
_SAME_BRANCH = 0.98
# A test function may miss its forecast by this fraction of its size.
FORECAST_SLACK = 0.25
# Forecasts shorten steps only down to FINEST, or where a branch turns to FINEST_AT_TURN: there it may be at the
# singular tip of a pitchfork.
FINEST = 1e-6
FINEST_AT_TURN = 3e-4
# A test function that makes more than this fraction of a step's change between the flanks has jumped.
_JUMP = 0.6
# The length of the leap over a corner. Points closer than this are one.
LEAP = 1e-6
_MAX_LEAPS = 200
_MAX_ATTEMPTS = 20_000


@struct
class AlgebraicProblem:
    """It follows the `arclength.Problem` protocol. A subclass fills in the methods that have no body here."""

    conditions: ClassVar[int]  # equations beyond those of an equilibrium; each frees one more parameter
    max_iterations_for_zero: ClassVar[int] = 60

    family: Family
    limits: Limits
    axis: int  # the free parameter's place in a position
    second_axis: int  # the other free parameter of a curve
    samples: SampleStore
    seeds: SeedQueue
    unknowns: Ints  # (n + 2,): the places of the face's members, then those of the free parameters
    start: Solution
    here: Solution
    ahead: Solution
    left: Solution  # the flanks of a zero, and between them the zero that iteration found
    root: Solution
    right: Solution
    spare: Solution
    scratch: Solution
    members: int = 0  # the variables that are not absent populations
    face_size: int = 0
    has_left_start: bool = False
    stops_at_zero: bool = False  # whether the present step is cut short at `right`
    leaps: int = 0

    def condition(self, point: Solution) -> float:
        """What is zero on a curve."""
        raise NotImplementedError

    def measure(self, point: Solution) -> bool:
        """Fill in the test functions, the frequencies and the guide. False if they are not finite."""
        raise NotImplementedError

    def allowed_miss(self, test: int, length: float) -> float:
        raise NotImplementedError

    def record_bifurcations(self) -> None:
        """Name and record what lies between the flanks."""

    def reverse_tests(self, point: Solution) -> None:
        """Change the signs of those that depend on the direction of travel."""

    @inner
    def has_ended(self, point: Solution) -> bool:
        return False

    @inner
    def unstable_directions(self, point: Solution) -> int:
        return 0

    @inner
    def set_face(self, members: int) -> None:
        self.members = members
        self.face_size = members_of(members, self.family.size, self.unknowns)
        self.unknowns[self.face_size] = self.axis
        self.unknowns[self.face_size + 1] = self.second_axis

    @inner
    def spectrum(self, point: Solution, gradients: Floats, real: Floats, imag: Floats) -> bool:
        """The eigenvalues within the face, at an equilibrium. `gradients` gets the family's output."""
        m = self.face_size
        block = matrix(m, m)
        self.family.evaluate(0.0, point.position, gradients)
        for a in range(m):
            i = self.unknowns[a]
            factor = point.position[i] if has(self.family.populations, i) else 1.0
            for b in range(m):
                block[a, b] = factor * gradients[i, self.unknowns[b]]
        return eigenvalues(block, m, real, imag)

    @inner
    def is_inside(self, point: Solution) -> bool:
        for i in range(self.family.width):
            if not self.limits.holds(i, point.position[i]):
                return False
        return True

    @inner
    def record(self, point: Solution, event: int, error: float) -> None:
        self.samples.add(point, self.members, self.unstable_directions(point), event, error)

    @inner
    def before_step(self, control: StepControl) -> Outcome:
        if self.samples.is_full():
            return Outcome.PAUSED
        if not self.is_inside(self.here) or self.has_ended(self.here):
            return Outcome.LEFT
        return Outcome.STUCK if control.attempts > _MAX_ATTEMPTS else Outcome.GOES_ON

    @inner
    def try_step(self, control: StepControl) -> bool:
        """The step stops just past the end of the scan, so that a bifurcation on that end has its flanks."""
        here = self.here
        ahead = self.ahead
        step = control.step
        for i in range(self.family.size, self.family.width):
            if here.tangent[i] != 0:
                step = min(step, self.limits.length_to_edge(i, here.position[i], here.tangent[i]) + 10 * FLANK)
        control.length = step
        ahead.assign(here)
        for i in range(self.family.width):
            ahead.position[i] += step * here.tangent[i]
        if not (correct(self, ahead, False) and here.alignment(ahead) > math.cos(_MAX_TURN)):
            return False
        length = here.distance_to(ahead)
        if not 0 < length < _MAX_OVERSHOOT * step:
            return False
        control.length = length
        return True

    @inner
    def examine_step(self, control: StepControl) -> Outcome:
        """A step with a zero in it ends just after the first one."""
        test = first_crossing(self.here, self.ahead)
        self.stops_at_zero = test >= 0
        if self.stops_at_zero and not self._find_flanks(test, control):
            return Outcome.RETRY
        end = self.right if self.stops_at_zero else self.ahead
        has_closed = self.has_left_start and self.lies_on(self.here, end, self.start)
        if self.stops_at_zero and not (has_closed and self.lies_on(self.here, self.left, self.start)):
            self.record_bifurcations()
        self.record(self.start if has_closed else end, 0, 0.0)
        return Outcome.CLOSED if has_closed else Outcome.GOES_ON

    @inner
    def step_factor(self, control: StepControl, forecast_error: float) -> float:
        is_easy = forecast_error < _EASY_FORECAST and self.here.alignment(self.ahead) > math.cos(_EASY_TURN)
        return GROWTH if is_easy else 1.0

    @inner
    def accept_step(self, control: StepControl, outcome: Outcome) -> Outcome:
        self.here.assign(self.right if self.stops_at_zero else self.ahead)
        self.has_left_start |= self.start.distance_to(self.here) > LEAP
        return outcome

    @inner
    def solve_within(self, fraction: float, test: int, length: float) -> tuple[bool, float]:
        return self._point_within(fraction, self.root), self.root.tests[test]

    @inner
    def _point_within(self, fraction: float, out: Solution) -> bool:
        out.assign(self.here)
        self.here.interpolate(self.ahead, fraction, out)
        return correct(self, out, False) and self.here.alignment(out) > _SAME_BRANCH

    @inner
    def _find_flanks(self, test: int, control: StepControl) -> bool:
        """False if the test function is not smooth there, or if another one changes sign before it."""
        left = self.left
        right = self.right
        fraction = locate_zero(self, test, control.length, 0.1 * ROUNDING / control.length, 0.0)[0]
        flank = min(FLANK / control.length, 0.1)
        if not (self._point_within(fraction - flank, left) and self._point_within(fraction + flank, right)):
            return False
        change = (right.tests[test] - left.tests[test]) / (self.ahead.tests[test] - self.here.tests[test])
        if not (crosses(left, right, test) and 0 < change < _JUMP):
            return False
        if fraction > flank and first_crossing(self.here, left) >= 0:
            control.step = (fraction - flank) * control.length
            return False
        return True

    @inner
    def restart(self, control: StepControl) -> bool:
        """Leap over a corner or a singular point. A change of stability there is unidentified."""
        self.leaps += 1
        if self.leaps > _MAX_LEAPS or not self._leap():
            return False
        if first_crossing(self.here, self.ahead) >= 0:
            self.record(self.here, BifurcationType.UNIDENTIFIED.value, self.here.distance_to(self.ahead))
        self.record(self.ahead, 0, 0.0)
        self.here.assign(self.ahead)
        control.step = LEAP
        return True

    @inner
    def _leap(self) -> bool:
        """Try straight on, and then each unknown in each direction, until `ahead` is on a branch that leads away."""
        here = self.here
        ahead = self.ahead
        ahead.assign(here)
        for i in range(self.family.width):
            ahead.position[i] += LEAP * here.tangent[i]
        if self._lands_ahead():
            return True
        for b in range(self.face_size + 1 + self.conditions):
            j = self.unknowns[b]
            for side in (-1, 1):
                ahead.assign(here)
                for i in range(self.family.width):
                    ahead.position[i] += LEAP * (side * here.weight[j] if i == j else here.tangent[i])
                fill(ahead.tangent, 0.0)
                ahead.tangent[j] = side * here.weight[j]
                if self._lands_ahead():
                    return True
        return False

    @inner
    def _lands_ahead(self) -> bool:
        here = self.here
        if not correct(self, self.ahead, False):
            return False
        length = here.distance_to(self.ahead)
        chord = vector(self.family.width)
        for i in range(self.family.width):
            chord[i] = (self.ahead.position[i] - here.position[i]) / length
        goes_straight_back = here.inner_product(chord, here.tangent) <= -0.9999
        return 0 < length < 100 * LEAP and not goes_straight_back

    @inner
    def lies_on(self, a: Solution, b: Solution, point: Solution) -> bool:
        """Whether `point` is on the step from `a` to `b`, of which only positions, tangents and weights are read."""
        length = a.distance_to(b)
        before = a.distance_to(point)
        after = a.distance(b.position, point.position)
        if min(before, after) < 0.1 * LEAP:
            return True
        if not before + after < 1.02 * length:
            return False
        near = self.spare
        gap = vector(self.family.width)
        near.assign(point)
        a.interpolate(b, 0.5 + 0.5 * (before**2 - after**2) / length**2, near)
        for i in range(len(gap)):
            gap[i] = point.position[i] - near.position[i]
        shift = a.inner_product(gap, near.tangent) / a.inner_product(near.tangent, near.tangent)
        for i in range(len(gap)):
            near.position[i] += shift * near.tangent[i]
        correct(self, near, False)
        # What is left along the branch comes from the change of the weights; only the part across it counts.
        for i in range(len(gap)):
            gap[i] = point.position[i] - near.position[i]
        along = near.inner_product(gap, near.tangent) ** 2 / near.inner_product(near.tangent, near.tangent)
        return not near.inner_product(gap, gap) - along > LEAP**2
