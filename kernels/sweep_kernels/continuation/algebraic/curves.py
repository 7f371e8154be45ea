"""Curves of folds and of Hopf points in two parameters, with their cusps and Bogdanov-Takens points."""

import math
from typing import ClassVar

from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.algebraic.problem import FINEST_AT_TURN, FORECAST_SLACK, AlgebraicProblem
from sweep_kernels.continuation.algebraic.solution import Solution, crosses
from sweep_kernels.continuation.algebraic.zeros import ROUNDING, place_zero
from sweep_kernels.numerics.lu import determinant
from sweep_kernels.numerics.vectors import fill, take_block

# The test functions.
_CUSP = 0
_DOUBLE_ZERO = 1


@struct
class _Curve(AlgebraicProblem):
    conditions: ClassVar[int] = 1

    @inner
    def allowed_miss(self, test: int, length: float) -> float:
        if length <= FINEST_AT_TURN:
            return math.inf
        size = max(abs(self.here.tests[test]), abs(self.ahead.tests[test]))
        return FORECAST_SLACK * size + ROUNDING * self.here.frequencies[0]  # type: ignore[no-any-return]

    @inner
    def record_bifurcations(self) -> None:
        for test, kind in ((_CUSP, BifurcationType.CUSP), (_DOUBLE_ZERO, BifurcationType.BOGDANOV_TAKENS)):
            if crosses(self.left, self.right, test):
                error = place_zero(self.left, self.root, self.right, test, False, self.spare)
                self.record(self.spare, kind.value, error)


@struct
class FoldCurve(_Curve):
    """The determinant of the Jacobian is zero. The guide is the direction of the curve in the parameter plane."""

    @inner
    def condition(self, point: Solution) -> float:
        family = self.family
        gradients = matrix(family.size, family.width + 1)
        block = matrix(self.face_size, self.face_size)
        family.evaluate(0.0, point.position, gradients)
        take_block(gradients, self.unknowns, self.face_size, block)
        return determinant(block, self.face_size)

    @inner
    def measure(self, point: Solution) -> bool:
        real = vector(self.face_size)
        imag = vector(self.face_size)
        fill(point.tests, 1.0)
        fill(point.frequencies, 0.0)
        if not self.spectrum(point, matrix(self.family.size, self.family.width + 1), real, imag):
            return False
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
    def _critical_pair(self, point: Solution) -> tuple[float, float]:
        """The sum and the product of the two eigenvalues nearest to a sum of 0 and to the guide's product.

        Unlike the eigenvalues themselves, these are smooth through a Bogdanov-Takens point.
        """
        real = vector(self.face_size)
        imag = vector(self.face_size)
        self.spectrum(point, matrix(self.family.size, self.family.width + 1), real, imag)
        least_miss = math.inf
        pair = math.nan, math.nan
        for a in range(self.face_size):
            for b in range(a):
                total = real[a] + real[b]
                product = real[a] * real[b] - imag[a] * imag[b]
                miss = total**2 + abs(product - point.guide[0])
                if imag[a] == -imag[b] and miss < least_miss:
                    least_miss = miss
                    pair = total, product
        return pair

    @inner
    def condition(self, point: Solution) -> float:
        return self._critical_pair(point)[0]

    @inner
    def measure(self, point: Solution) -> bool:
        product = self._critical_pair(point)[1]
        fill(point.tests, 1.0)
        fill(point.frequencies, 0.0)
        point.tests[_DOUBLE_ZERO] = point.guide[0] = product
        point.frequencies[0] = math.sqrt(max(product, 0.0))
        return product == product

    @inner
    def reverse_tests(self, point: Solution) -> None:
        pass

    @inner
    def has_ended(self, point: Solution) -> bool:
        """Beyond a Bogdanov-Takens point the curve is one of neutral saddles."""
        return bool(point.tests[_DOUBLE_ZERO] < 0)
