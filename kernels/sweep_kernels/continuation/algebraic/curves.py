"""Curves of folds, Hopf points and branch points in two parameters, with their points of codimension two."""

import math
from typing import ClassVar

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.algebraic.problem import FINEST_AT_TURN, FORECAST_SLACK, AlgebraicProblem
from sweep_kernels.continuation.algebraic.solution import Solution, crosses
from sweep_kernels.continuation.algebraic.zeros import NEUTRAL, ROUNDING, place_zero
from sweep_kernels.numerics.lu import determinant
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import fill, take_block

# The test functions. From _OTHERS on come the real parts of the face's other eigenvalues, and then the growth rates of
# the absent populations, so that a step ends wherever the stability changes.
_CUSP = 0
_DOUBLE_ZERO = 1
_OTHERS = 2


@struct
class _Curve(AlgebraicProblem):
    conditions: ClassVar[int] = 1

    @inner
    def allowed_miss(self, test: int, length: float) -> float:
        if length <= FINEST_AT_TURN:
            return math.inf
        size = max(abs(self.here.tests[test]), abs(self.ahead.tests[test]))
        frequency = max(self.here.frequencies[0], self.here.frequencies[test])
        return FORECAST_SLACK * size + ROUNDING * frequency  # type: ignore[no-any-return]

    @inner
    def watch_others(self, point: Solution, gradients: Floats, real: Floats, imag: Floats, critical: int) -> None:
        """`critical` is the set of places among the eigenvalues to leave out."""
        family = self.family
        test = _OTHERS
        for a in range(self.face_size):
            if not has(critical, a):
                point.tests[test] = real[a] - NEUTRAL * abs(imag[a])
                point.frequencies[test] = abs(imag[a])
                test += 1
        for i in range(family.size):
            if not has(self.members, i):
                point.tests[test] = gradients[i, family.width]
                test += 1

    @inner
    def crossing_other(self, count: int) -> int:
        """The first of `count` other eigenvalues that crosses between the flanks, or -1."""
        for test in range(_OTHERS, _OTHERS + count):
            if crosses(self.left, self.right, test):
                return test
        return -1

    @inner
    def is_pair(self, test: int) -> bool:
        return bool(self.left.frequencies[test] * self.right.frequencies[test] > 0)

    @inner
    def determinant(self, point: Solution) -> float:
        family = self.family
        gradients = matrix(family.size, family.width + 1)
        block = matrix(self.face_size, self.face_size)
        family.evaluate(0.0, point.position, gradients)
        take_block(gradients, self.unknowns, self.face_size, block)
        return determinant(block, self.face_size)

    @inner
    def record_bifurcations(self) -> None:
        for test, kind in ((_CUSP, BifurcationType.CUSP), (_DOUBLE_ZERO, BifurcationType.BOGDANOV_TAKENS)):
            if crosses(self.left, self.right, test):
                error = place_zero(self.left, self.root, self.right, test, False, self.spare)
                self.record(self.spare, kind.value, error)
        if not crosses(self.left, self.right, _DOUBLE_ZERO):
            self.record_other()

    def record_other(self) -> None:
        """Name and record the crossing of another eigenvalue between the flanks."""


@struct
class FoldCurve(_Curve):
    """The determinant of the Jacobian is zero. The guide is the direction of the curve in the parameter plane."""

    @inner
    def condition(self, point: Solution) -> float:
        return self.determinant(point)

    @inner
    def record_other(self) -> None:
        test = self.crossing_other(self.face_size - 1)
        if test >= 0 and self.is_pair(test):
            error = place_zero(self.left, self.root, self.right, test, False, self.spare)
            self.record(self.spare, BifurcationType.FOLD_HOPF.value, error)

    @inner
    def measure(self, point: Solution) -> bool:
        real = vector(self.face_size)
        imag = vector(self.face_size)
        gradients = matrix(self.family.size, self.family.width + 1)
        fill(point.tests, 1.0)
        fill(point.frequencies, 0.0)
        if not self.spectrum(point, gradients, real, imag):
            return False
        self.watch_others(point, gradients, real, imag, _nearest_to_zero(real, imag))
        # At a cusp the parameters stop and turn back along the same line, whose direction the guide carries across.
        first = point.tangent[self.axis] / point.weight[self.axis]
        second = point.tangent[self.second_axis] / point.weight[self.second_axis]
        speed = math.copysign(math.hypot(first, second) + 1e-300, first * point.guide[0] + second * point.guide[1])
        point.tests[_CUSP] = speed
        point.guide[0] = first / speed
        point.guide[1] = second / speed
        # The sum of the products of all eigenvalues but one. With one of them zero, it is the product of the others.
        product = 1 + 0j
        all_but_one = 0j
        for a in range(self.face_size):
            eigenvalue = complex(real[a], imag[a])
            all_but_one = all_but_one * eigenvalue + product
            product *= eigenvalue
        point.tests[_DOUBLE_ZERO] = all_but_one.real
        return True

    @inner
    def reverse_tests(self, point: Solution) -> None:
        point.tests[_CUSP] *= -1


@struct
class HopfCurve(_Curve):
    """Two eigenvalues sum to zero. The guide is their product, the square of the frequency."""

    @inner
    def condition(self, point: Solution) -> float:
        real = vector(self.face_size)
        imag = vector(self.face_size)
        self.spectrum(point, matrix(self.family.size, self.family.width + 1), real, imag)
        return _critical_pair(real, imag, point.guide[0])[0]

    @inner
    def measure(self, point: Solution) -> bool:
        real = vector(self.face_size)
        imag = vector(self.face_size)
        gradients = matrix(self.family.size, self.family.width + 1)
        self.spectrum(point, gradients, real, imag)
        _, product, critical = _critical_pair(real, imag, point.guide[0])
        fill(point.tests, 1.0)
        fill(point.frequencies, 0.0)
        self.watch_others(point, gradients, real, imag, critical)
        point.tests[_DOUBLE_ZERO] = point.guide[0] = product
        point.frequencies[0] = math.sqrt(max(product, 0.0))
        return product == product

    @inner
    def record_other(self) -> None:
        """A double Hopf point gets the greater of its frequencies."""
        test = self.crossing_other(self.face_size - 2)
        if test >= 0:
            error = place_zero(self.left, self.root, self.right, test, False, self.spare)
            frequency = 0.5 * (self.left.frequencies[0] + self.right.frequencies[0])
            self.spare.frequencies[0] = max(self.spare.frequencies[0], frequency)
            kind = BifurcationType.DOUBLE_HOPF if self.is_pair(test) else BifurcationType.FOLD_HOPF
            self.record(self.spare, kind.value, error)

    @inner
    def reverse_tests(self, point: Solution) -> None:
        pass

    @inner
    def has_ended(self, point: Solution) -> bool:
        """Beyond a Bogdanov-Takens point the curve is one of neutral saddles."""
        return bool(point.tests[_DOUBLE_ZERO] < 0)


@struct
class BranchPointCurve(_Curve):
    """The growth rate of the absent population `invader` is zero.

    Without an invader, two branches cross within the face and the equations are singular. The curve is then followed
    just beside that, on one of the branches, where the determinant is `offset`.
    """

    invader: int = -1
    offset: float = 0.0

    @inner
    def condition(self, point: Solution) -> float:
        if self.invader < 0:
            return self.determinant(point) - self.offset
        gradients = matrix(self.family.size, self.family.width + 1)
        self.family.evaluate(0.0, point.position, gradients)
        return gradients[self.invader, self.family.width]  # type: ignore[no-any-return]

    @inner
    def measure(self, point: Solution) -> bool:
        real = vector(self.face_size)
        imag = vector(self.face_size)
        gradients = matrix(self.family.size, self.family.width + 1)
        fill(point.tests, 1.0)
        fill(point.frequencies, 0.0)
        if not self.spectrum(point, gradients, real, imag):
            return False
        if self.invader >= 0:
            gradients[self.invader, self.family.width] = 1.0  # its own rate is only rounding
        self.watch_others(point, gradients, real, imag, _nearest_to_zero(real, imag) if self.invader < 0 else 0)
        return True

    @inner
    def record_bifurcations(self) -> None:
        pass

    @inner
    def reverse_tests(self, point: Solution) -> None:
        pass


@inner
def _nearest_to_zero(real: Floats, imag: Floats) -> int:
    """The set that holds the place of the least eigenvalue."""
    nearest = 0
    for a in range(len(real)):
        if math.hypot(real[a], imag[a]) < math.hypot(real[nearest], imag[nearest]):
            nearest = a
    return 1 << nearest


@inner
def _critical_pair(real: Floats, imag: Floats, guide: float) -> tuple[float, float, int]:
    """The sum, the product and the set of places of the two eigenvalues nearest to a sum of 0 and a product of `guide`.

    Unlike the eigenvalues themselves, the sum and the product are smooth through a Bogdanov-Takens point.
    """
    least_miss = math.inf
    pair = math.nan, math.nan, 0
    for a in range(len(real)):
        for b in range(a):
            total = real[a] + real[b]
            product = real[a] * real[b] - imag[a] * imag[b]
            miss = total**2 + abs(product - guide)
            if imag[a] == -imag[b] and miss < least_miss:
                least_miss = miss
                pair = total, product, 1 << a | 1 << b
    return pair
