"""Curves in two parameters on which a cycle has a multiplier of 1, one of -1, or a pair on the unit circle."""

import math
from typing import ClassVar

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.algebraic.solution import Solution, crosses
from sweep_kernels.continuation.algebraic.zeros import place_zero
from sweep_kernels.continuation.maps.problem import MapProblem
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import clamp, fill

# The test functions. The first is positive where another multiplier is outside the circle.
_OTHERS = 0
_CUSP = 1
# The cosine of the pair's argument at each strong resonance, whose test functions follow the first.
_RESONANCES = (
    (1.0, BifurcationType.RESONANCE_1_1.value),
    (-1.0, BifurcationType.RESONANCE_1_2.value),
    (-0.5, BifurcationType.RESONANCE_1_3.value),
    (0.0, BifurcationType.RESONANCE_1_4.value),
)
# A double multiplier on the circle, as in a map that keeps areas, is uncertain by the root of the corrector's error.
_OUTSIDE = 1e-4
# A curve ends within this length of a cycle of shorter period.
JOINING = 1e-3


@struct
class _Curve(MapProblem):
    conditions: ClassVar[int] = 1

    @inner
    def allowed_miss(self, test: int, length: float) -> float:
        return math.inf

    @inner
    def unstable_directions(self, point: Solution) -> int:
        """1 if there are any beside the critical ones."""
        return 1 if point.tests[_OTHERS] > 0 else 0

    @inner
    def watch_others(self, point: Solution, real: Floats, imag: Floats, critical: int) -> None:
        """`critical` is the set of places among the multipliers to leave out."""
        fill(point.tests, 1.0)
        fill(point.frequencies, 0.0)
        largest = 0.0
        for a in range(self.family.size):
            if not has(critical, a):
                largest = max(largest, math.hypot(real[a], imag[a]))
        point.tests[_OTHERS] = largest - 1 - _OUTSIDE


@struct
class RealCurve(_Curve):
    """A multiplier is `target`. The guide is the direction of the curve in the parameter plane.

    It is the multiplier at the place `critical` if that is an absent population's, and else any within the face. Where
    branches cross within the face the equations are singular. The curve is then followed on one of them just beside
    that, where the characteristic polynomial is `offset`.
    """

    target: float = 1.0
    critical: int = -1
    offset: float = 0.0

    @inner
    def condition(self, point: Solution) -> float:
        if self.critical < 0:
            return self.characteristic(point, self.target) - self.offset
        family = self.family
        real = vector(family.size)
        imag = vector(family.size)
        self.multipliers(point, matrix(family.size, family.width + 1), real, imag)
        return real[self.critical] - self.target  # type: ignore[no-any-return]

    @inner
    def measure(self, point: Solution) -> bool:
        family = self.family
        real = vector(family.size)
        imag = vector(family.size)
        if not self.multipliers(point, matrix(family.size, family.width + 1), real, imag):
            return False
        nearest = max(self.critical, 0)
        for a in range(self.face_size if self.critical < 0 else 0):
            if math.hypot(real[a] - self.target, imag[a]) < math.hypot(real[nearest] - self.target, imag[nearest]):
                nearest = a
        self.watch_others(point, real, imag, 1 << nearest)
        # At a cusp the parameters stop and turn back along the same line, whose direction the guide carries across.
        first = point.tangent[self.axis] / point.weight[self.axis]
        second = point.tangent[self.second_axis] / point.weight[self.second_axis]
        speed = math.copysign(math.hypot(first, second) + 1e-300, first * point.guide[0] + second * point.guide[1])
        point.tests[_CUSP] = speed
        point.guide[0] = first / speed
        point.guide[1] = second / speed
        return True

    @inner
    def record_bifurcations(self) -> None:
        if crosses(self.left, self.right, _CUSP):
            error = place_zero(self.left, self.root, self.right, _CUSP, False, self.spare)
            self.record(self.spare, BifurcationType.CUSP.value, error)

    @inner
    def reverse_tests(self, point: Solution) -> None:
        point.tests[_CUSP] *= -1

    @inner
    def has_ended(self, point: Solution) -> bool:
        return self.gap(point) < JOINING


@struct
class TorusCurve(_Curve):
    """Two multipliers have a product of 1. The guide is the square of their argument, which is the frequency.

    The curve ends at a 1:1 or 1:2 resonance, beyond which they are real and the frequency is 0 or π.
    """

    @inner
    def _critical_pair(self, real: Floats, imag: Floats, guide: float) -> tuple[float, float, int]:
        """The product, the mean and the set of places of the two that fit best. These are smooth where they meet."""
        cosine = math.cos(math.sqrt(guide))
        least_miss = math.inf
        pair = math.nan, math.nan, 0
        for a in range(self.face_size):
            for b in range(a):
                product = real[a] * real[b] - imag[a] * imag[b]
                mean = 0.5 * (real[a] + real[b])
                miss = abs(product - 1) + abs(mean - cosine)
                if imag[a] == -imag[b] and miss < least_miss:
                    least_miss = miss
                    pair = product, mean, 1 << a | 1 << b
        return pair

    @inner
    def condition(self, point: Solution) -> float:
        family = self.family
        real = vector(family.size)
        imag = vector(family.size)
        self.multipliers(point, matrix(family.size, family.width + 1), real, imag)
        return self._critical_pair(real, imag, point.guide[0])[0] - 1

    @inner
    def measure(self, point: Solution) -> bool:
        family = self.family
        real = vector(family.size)
        imag = vector(family.size)
        self.multipliers(point, matrix(family.size, family.width + 1), real, imag)
        _, cosine, critical = self._critical_pair(real, imag, point.guide[0])
        if not critical:
            return False
        self.watch_others(point, real, imag, critical)
        for k in range(len(_RESONANCES)):
            point.tests[1 + k] = cosine - _RESONANCES[k][0]
        point.frequencies[0] = math.acos(clamp(cosine, -1.0, 1.0))
        point.guide[0] = point.frequencies[0] ** 2
        return True

    @inner
    def record_bifurcations(self) -> None:
        for k in range(len(_RESONANCES)):
            if crosses(self.left, self.right, 1 + k):
                error = place_zero(self.left, self.root, self.right, 1 + k, False, self.spare)
                self.spare.frequencies[0] = math.acos(_RESONANCES[k][0])
                self.record(self.spare, _RESONANCES[k][1], error)

    @inner
    def reverse_tests(self, point: Solution) -> None:
        pass

    @inner
    def has_ended(self, point: Solution) -> bool:
        return bool(not 0 < point.frequencies[0] < math.pi or self.gap(point) < JOINING)
