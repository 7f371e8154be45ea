"""One point of a branch, and the geometry between two."""

import math

from sweep_kernels.arrays import Floats, Vector
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.numerics.hermite import hermite
from sweep_kernels.numerics.vectors import copy


@struct
class Solution:
    position: Vector  # the variables, then the scanned parameters
    tangent: Vector  # of length 1
    weight: Vector  # the arclength weights
    tests: Vector  # the problem's test functions, which change sign at its bifurcations
    frequencies: Vector  # for each test function that is the real part of an eigenvalue, the imaginary part; else 0
    guide: Vector  # what the problem needs to know of this point to recognise the next

    @inner
    def assign(self, other: "Solution") -> None:
        width = len(self.position)
        copy(other.position, self.position, width)
        copy(other.tangent, self.tangent, width)
        copy(other.weight, self.weight, width)
        copy(other.tests, self.tests, len(self.tests))
        copy(other.frequencies, self.frequencies, len(self.tests))
        copy(other.guide, self.guide, len(self.guide))

    @inner
    def inner_product(self, a: Floats, b: Floats) -> float:
        total = 0.0
        for i in range(len(self.position)):
            total += a[i] * b[i] / self.weight[i] ** 2
        return total

    @inner
    def distance(self, a: Floats, b: Floats) -> float:
        """Between two positions, in this point's weights."""
        total = 0.0
        for i in range(len(self.position)):
            total += ((a[i] - b[i]) / self.weight[i]) ** 2
        return math.sqrt(total)

    @inline
    def distance_to(self, other: "Solution") -> float:
        return self.distance(self.position, other.position)

    @inner
    def alignment(self, other: "Solution") -> float:
        """The cosine of the angle between the two tangents."""
        lengths = self.inner_product(self.tangent, self.tangent) * self.inner_product(other.tangent, other.tangent)
        return self.inner_product(self.tangent, other.tangent) / math.sqrt(lengths)

    @inner
    def interpolate(self, end: "Solution", fraction: float, out: "Solution") -> None:
        """The position and the tangent of the cubic from this point to `end`."""
        length = self.distance_to(end)
        first = length / math.sqrt(self.inner_product(self.tangent, self.tangent))
        last = length / math.sqrt(self.inner_product(end.tangent, end.tangent))
        for i in range(len(self.position)):
            out.position[i], out.tangent[i] = hermite(
                self.position[i], end.position[i], first * self.tangent[i], last * end.tangent[i], fraction
            )


@inline
def crosses(a: Solution, b: Solution, test: int) -> bool:
    return bool((a.tests[test] > 0) != (b.tests[test] > 0))


@inner
def first_crossing(a: Solution, b: Solution) -> int:
    """The test function that seems to change sign first on the way from `a` to `b`, or -1."""
    first = -1
    earliest = math.inf
    for test in range(len(a.tests)):
        fraction = a.tests[test] / (a.tests[test] - b.tests[test])
        if crosses(a, b, test) and (first < 0 or fraction < earliest):
            first = test
            earliest = fraction
    return first
