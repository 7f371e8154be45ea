"""Branches of equilibria in one parameter, with their folds, branch points and Hopf points.

The test functions are the real parts of the eigenvalues themselves, so a neutral saddle raises no alarm. There are
2n + 1:

- n growth rates: the face's eigenvalues by falling real part, then the absent populations' rates of invasion;
- the n populations, which cross zero where the branch meets a smaller face;
- the parameter's speed along the branch, which crosses zero where the branch turns back.
"""

import math
from typing import ClassVar

from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.algebraic.corrector import correct
from sweep_kernels.continuation.algebraic.problem import FINEST, FINEST_AT_TURN, FORECAST_SLACK, AlgebraicProblem
from sweep_kernels.continuation.algebraic.solution import Solution, crosses
from sweep_kernels.continuation.algebraic.zeros import FLANK, NEUTRAL, ROUNDING, place_zero
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import fill

# A branch along which the parameter moves at less than this speed may be about to turn.
_TURNING = 0.1


@struct
class Equilibria(AlgebraicProblem):
    conditions: ClassVar[int] = 0

    @inline
    def population_test(self, i: int) -> int:
        return self.family.size + i

    @inline
    def speed_test(self) -> int:
        return 2 * self.family.size

    @inner
    def condition(self, point: Solution) -> float:
        return 0.0

    @inner
    def measure(self, point: Solution) -> bool:
        family = self.family
        gradients = matrix(family.size, family.width + 1)
        fill(point.tests, 1.0)
        fill(point.frequencies, 0.0)
        if not self.spectrum(point, gradients, point.tests, point.frequencies):
            return False
        for a in range(self.face_size):
            point.tests[a] -= NEUTRAL * abs(point.frequencies[a])
        invasion_test = self.face_size
        for i in range(family.size):
            if not has(self.members, i):
                point.tests[invasion_test] = gradients[i, family.width]
                invasion_test += 1
            elif has(family.populations, i):
                point.tests[self.population_test(i)] = point.position[i]
        point.tests[self.speed_test()] = point.tangent[self.axis] / point.weight[self.axis]
        return True

    @inner
    def reverse_tests(self, point: Solution) -> None:
        point.tests[self.speed_test()] *= -1

    @inner
    def unstable_directions(self, point: Solution) -> int:
        count = 0
        for test in range(self.family.size):
            if point.tests[test] > 0:
                count += 1
        return count

    @inner
    def allowed_miss(self, test: int, length: float) -> float:
        """Only the growth rates are forecast."""
        here = self.here
        may_turn = here.frequencies[test] == 0 and abs(here.tests[self.speed_test()]) < _TURNING
        if test >= self.family.size or length <= (FINEST_AT_TURN if may_turn else FINEST):
            return math.inf
        largest = 0.0
        for k in range(self.family.size):
            largest = max(largest, abs(here.tests[k]), abs(here.frequencies[k]))
        size = max(abs(here.tests[test]), abs(self.ahead.tests[test]))
        return FORECAST_SLACK * size + ROUNDING * largest  # type: ignore[no-any-return]

    @inner
    def record_bifurcations(self) -> None:
        """A real eigenvalue and a complex pair may both cross between the same flanks."""
        left = self.left
        right = self.right
        real_test = pair_test = -1
        for test in range(len(left.tests)):
            if not crosses(left, right, test):
                continue
            is_pair = left.frequencies[test] * right.frequencies[test] != 0
            if is_pair and pair_test < 0:
                pair_test = test
            # A population places a zero best, and the parameter's speed worst.
            if not is_pair and (real_test < 0 or test != self.speed_test()):
                real_test = test
        if real_test >= 0:
            change = self.unstable_directions(left) - self.unstable_directions(right)
            self.record_zero_eigenvalue(real_test, change % 2 == 1)
        if pair_test >= 0:
            error = place_zero(left, self.root, right, pair_test, False, self.spare)
            self.record(self.spare, BifurcationType.HOPF.value, error)

    @inner
    def record_zero_eigenvalue(self, test: int, one_eigenvalue_crossed: bool) -> None:
        left = self.left
        right = self.right
        point = self.spare
        turns_back = crosses(left, right, self.speed_test())
        is_invasion = self.face_size <= test < self.speed_test()
        is_fold = one_eigenvalue_crossed and turns_back and not is_invasion
        error = place_zero(left, self.root, right, test, not (is_fold or is_invasion), point)
        if is_fold:
            self.record(point, BifurcationType.FOLD.value, error)
        elif self._settle_on_face(point):
            self.record(point, BifurcationType.BRANCH_POINT.value, error)
            self._queue_crossing_branches(point)
        else:
            self.record(point, BifurcationType.UNIDENTIFIED.value, FLANK)

    @inner
    def _settle_on_face(self, point: Solution) -> bool:
        """Zero the populations that change sign between the flanks. False if the rates are undefined there."""
        family = self.family
        for i in range(family.size):
            if crosses(self.left, self.right, self.population_test(i)):
                point.position[i] = 0.0
        gradients = matrix(family.size, family.width + 1)
        family.evaluate(0.0, point.position, gradients)
        total = 0.0
        for i in range(family.size):
            total += gradients[i, family.width]
        return abs(total) < math.inf

    @inner
    def _queue_crossing_branches(self, point: Solution) -> None:
        """The branch on the next larger or smaller face, or else the other one on this face."""
        direction = vector(self.family.width)
        invasion_test = self.family.size
        meets_other_face = False
        for i in range(self.family.size - 1, -1, -1):
            is_absent = not has(self.members, i)
            if is_absent:
                invasion_test -= 1
            if crosses(self.left, self.right, invasion_test if is_absent else self.population_test(i)):
                meets_other_face = True
                moving = i if is_absent else self.axis
                fill(direction, 0.0)
                direction[moving] = self.limits.weight(moving, point.position[moving])
                self.seeds.add_beside(point.position, direction, self.members ^ (1 << i))
        across = self.scratch
        across.assign(self.right)
        if not meets_other_face and correct(self, across, True):
            self.seeds.add_beside(point.position, across.tangent, self.members)
