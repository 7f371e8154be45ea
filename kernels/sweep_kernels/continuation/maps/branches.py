"""Branches of cycles in one parameter, with their folds, branch points, flips and Neimark-Sacker points.

The test functions are those of `Equilibria`, with each multiplier's modulus less 1 as its growth rate, and the size of
its argument as its frequency. So two real multipliers with a product of 1 raise no alarm. The guide is their sum.
"""

import math

from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.algebraic.equilibria import Equilibria
from sweep_kernels.continuation.algebraic.problem import FINEST, AlgebraicProblem
from sweep_kernels.continuation.algebraic.solution import Solution, crosses
from sweep_kernels.continuation.algebraic.zeros import NEUTRAL, place_zero
from sweep_kernels.continuation.arclength import Outcome, StepControl
from sweep_kernels.continuation.maps.problem import MapProblem
from sweep_kernels.numerics.eigenvalues import sort_by_modulus
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import fill

# The sum of the multipliers changes in a step by at most this fraction of 1 plus its size. A long cycle's multiplier
# could otherwise pass from above 1 to below -1 unseen.
_MAX_CHANGE = 0.3
# A cycle more unstable than this is not followed further: it is far from any attractor, and iteration loses digits.
_MAX_GROWTH = 1e3
# A cycle has merged into one of shorter period if it is within this length of that and has a multiplier this near to 1,
# or if it is within the last length.
MERGING = 3e-4
_NEARLY_ONE = 1e-3
_MERGED = 2e-6
# Rounding in a complex pair's modulus, for each step of the period. If areas are kept, such pairs are on the circle.
_ON_THE_CIRCLE = 1e-11

# Compiled code has no super().
_try_any_step = AlgebraicProblem.try_step
_examine_any_step = AlgebraicProblem.examine_step


@struct
class Cycles(MapProblem, Equilibria):
    """A pair that turns real at 1 or -1, as it does if areas are kept, has a corner in its modulus.

    While such a step is examined, the test `split` is `split_sign` times the characteristic polynomial there.
    """

    split: int = -1
    split_at: float = 0.0
    split_sign: float = 0.0

    @inner
    def measure(self, point: Solution) -> bool:
        family = self.family
        real = vector(family.size)
        imag = vector(family.size)
        fill(point.tests, 1.0)
        fill(point.frequencies, 0.0)
        if not self.multipliers(point, matrix(family.size, family.width + 1), real, imag):
            return False
        sort_by_modulus(real, imag, self.face_size)
        point.guide[0] = 0.0
        for a in range(family.size):
            point.frequencies[a] = math.atan2(abs(imag[a]), real[a])
            point.tests[a] = math.hypot(real[a], imag[a]) - 1.0 - NEUTRAL * point.frequencies[a]
            if imag[a] != 0:
                point.tests[a] -= _ON_THE_CIRCLE * family.period
            if a < self.face_size:
                point.guide[0] += real[a]
            if has(self.members & family.populations, a):
                point.tests[self.population_test(a)] = point.position[a]
        point.tests[self.speed_test()] = point.tangent[self.axis] / point.weight[self.axis]
        if self.split >= 0:
            point.tests[self.split] = self.split_sign * self.characteristic(point, self.split_at)
        return True

    @inner
    def try_step(self, control: StepControl) -> bool:
        if not _try_any_step(self, control):
            return False
        before = self.here.guide[0]
        return bool(abs(self.ahead.guide[0] - before) < _MAX_CHANGE * (1 + abs(before)) or control.length <= FINEST)

    @inner
    def examine_step(self, control: StepControl) -> Outcome:
        if not self._find_split():
            return _examine_any_step(self, control)
        self.measure(self.here)
        outcome = _examine_any_step(self, control)
        self.split = -1
        self.measure(self.here)
        self.measure(self.right)
        return outcome

    @inner
    def _find_split(self) -> bool:
        here = self.here
        ahead = self.ahead
        for test in range(self.face_size):
            angle = (here if here.tests[test] > 0 else ahead).frequencies[test]
            is_split = angle in (0.0, math.pi) and here.frequencies[test] != ahead.frequencies[test]
            if not (is_split and crosses(here, ahead, test)):
                continue
            self.split_at = math.cos(angle)
            value_ahead = self.characteristic(ahead, self.split_at)
            if value_ahead * self.characteristic(here, self.split_at) < 0:
                self.split = test
                self.split_sign = math.copysign(1.0, ahead.tests[test] * value_ahead)
                return True
        return False

    @inner
    def has_ended(self, point: Solution) -> bool:
        if self.family.period == 1:
            return False
        gap = self.gap(point)
        for a in range(self.face_size):
            if gap < MERGING and point.frequencies[a] == 0 and abs(point.tests[a]) < _NEARLY_ONE:
                return True
        return bool(gap < _MERGED or point.tests[0] > _MAX_GROWTH)

    @inner
    def record_bifurcations(self) -> None:
        """A multiplier is named on the side where it is outside the circle, since a neutral pair may split there.

        The types at +1 are those of fixed points, whatever the period.
        """
        one_test = flip_test = pair_test = -1
        at_one = 0
        for test in range(len(self.left.tests)):
            if not crosses(self.left, self.right, test):
                continue
            angle = (self.left if self.left.tests[test] > 0 else self.right).frequencies[test]
            if angle == math.pi:
                flip_test = test
            elif angle != 0:
                pair_test = test
            elif one_test < 0 or test != self.speed_test():
                one_test = test
            if angle == 0 and test < self.family.size:
                at_one += 1
        if one_test >= 0:
            self.record_zero_eigenvalue(one_test, at_one % 2 == 1)
        if flip_test >= 0:
            error = place_zero(self.left, self.root, self.right, flip_test, False, self.spare)
            self.record(self.spare, BifurcationType.PERIOD_DOUBLING.value, error)
        if pair_test >= 0:
            self._record_pair(pair_test)

    @inner
    def _record_pair(self, test: int) -> None:
        left = self.left
        right = self.right
        error = place_zero(left, self.root, right, test, False, self.spare)
        shift = _ON_THE_CIRCLE * self.family.period / (left.tests[test] - right.tests[test])
        for i in range(self.family.width):
            self.spare.position[i] += shift * (right.position[i] - left.position[i])
        self.record(self.spare, BifurcationType.TORUS.value, error)
