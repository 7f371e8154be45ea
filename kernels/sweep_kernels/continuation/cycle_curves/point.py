"""One point of a curve, and the two directions on the surface of cycles there."""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.cycle_curves.conditions import TESTS
from sweep_kernels.continuation.cycles.cycle import Cycle, empty_cycle
from sweep_kernels.numerics.vectors import copy


@struct
class Heading:
    """A direction on the surface."""

    cycle: Cycle  # its tangent, motion and drift are the direction's, but for the parameter, which stays 0
    rates: Floats  # (2,): of the parameters

    @inner
    def assign(self, other: "Heading") -> None:
        self.cycle.assign(other.cycle)
        copy(other.rates, self.rates, 2)

    @inner
    def add(self, factor: float, other: "Heading") -> None:
        """It must be normalised afterwards."""
        self.cycle.tangent.add(factor, other.cycle.tangent, self.cycle.intervals)
        for k in range(2):
            self.rates[k] += factor * other.rates[k]


@struct
class CurvePoint:
    cycle: Cycle
    parameters: Floats  # (2,): those of `cycle`
    place: Floats  # (2,): where the condition is exactly zero, extrapolated from there
    along: Heading
    across: Heading
    tests: Floats  # as `conditions` numbers them
    bearing: Floats  # (2,): the curve's direction in the plane, which is carried unchanged through a cusp
    slope: float = 0.0  # of the condition, across the curve

    @inner
    def assign(self, other: "CurvePoint") -> None:
        self.cycle.assign(other.cycle)
        copy(other.parameters, self.parameters, 2)
        copy(other.place, self.place, 2)
        self.along.assign(other.along)
        self.across.assign(other.across)
        copy(other.tests, self.tests, TESTS)
        copy(other.bearing, self.bearing, 2)
        self.slope = other.slope


def empty_point(room: int, m: int, n: int) -> CurvePoint:
    along, across = (Heading(empty_cycle(room, m, n), np.zeros(2)) for _ in range(2))
    return CurvePoint(empty_cycle(room, m, n), np.zeros(2), np.zeros(2), along, across, np.zeros(TESTS), np.zeros(2))
