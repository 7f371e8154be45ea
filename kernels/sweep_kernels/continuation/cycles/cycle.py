"""A cycle as a piecewise polynomial over one period, which is scaled to [0, 1].

Its coordinates are the solver's, z. Only the m members of its face are stored, and a counts through those.
Where an angle rotates, its last node is whole turns from its first.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.family import Family
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.dynamics.space import Space
from sweep_kernels.numerics.vectors import copy, copy_rows

DEGREE = 4
MIN_INTERVALS = 12
MAX_INTERVALS = 1200
# An extreme is sought at this many places between two nodes, on each side of the highest.
_PLACES_PER_NODE = 8


@struct
class Profile:
    """The unknowns of a cycle, or their rates of change."""

    log_period: float
    parameter: float
    nodes: Floats  # (DEGREE intervals + 1, m): z at even steps through each interval, and at the end

    @inner
    def assign(self, other: "Profile", intervals: int) -> None:
        self.log_period = other.log_period
        self.parameter = other.parameter
        copy_rows(other.nodes, self.nodes, DEGREE * intervals + 1)

    @inner
    def add(self, factor: float, other: "Profile", intervals: int) -> None:
        self.log_period += factor * other.log_period
        self.parameter += factor * other.parameter
        nodes = self.nodes
        others = other.nodes
        for k in range(DEGREE * intervals + 1):
            for a in range(nodes.shape[1]):
                nodes[k, a] += factor * others[k, a]

    @inner
    def scale(self, factor: float, intervals: int) -> None:
        self.log_period *= factor
        self.parameter *= factor
        nodes = self.nodes
        for k in range(DEGREE * intervals + 1):
            for a in range(nodes.shape[1]):
                nodes[k, a] *= factor

    @inner
    def at(self, interval: int, a: int, fraction: float) -> float:
        """Member `a` at a `fraction` of the way through an interval, by Newton's forward differences."""
        z = self.nodes[DEGREE * interval :]
        s = DEGREE * fraction
        first = z[1, a] - z[0, a]
        second = z[2, a] - 2 * z[1, a] + z[0, a]
        third = z[3, a] - z[0, a] - 3 * (z[2, a] - z[1, a])
        fourth = self.fourth_difference(interval, a)
        return z[0, a] + s * (first + (s - 1) / 2 * (second + (s - 2) / 3 * (third + (s - 3) / 4 * fourth)))  # type: ignore[no-any-return]

    @inline
    def end_slopes(self, interval: int, a: int) -> tuple[float, float]:
        """At the start and at the end, per length of the interval."""
        z = self.nodes[DEGREE * interval :]
        first = (48 * (z[1, a] - z[0, a]) - 36 * (z[2, a] - z[0, a]) + 16 * (z[3, a] - z[0, a])) / 3 - z[4, a] + z[0, a]
        last = (48 * (z[4, a] - z[3, a]) - 36 * (z[4, a] - z[2, a]) + 16 * (z[4, a] - z[1, a])) / 3 - z[4, a] + z[0, a]
        return first, last

    @inline
    def fourth_difference(self, interval: int, a: int) -> float:
        z = self.nodes[DEGREE * interval :]
        return z[4, a] + z[0, a] - 4 * (z[3, a] + z[1, a]) + 6 * z[2, a]  # type: ignore[no-any-return]


@struct
class Cycle:
    intervals: int
    mesh: Floats  # (intervals + 1,): their ends
    value: Profile
    tangent: Profile  # the rates of change of `value` along the branch, on a mesh that stays put
    motion: Profile  # the same where the mesh moves with the cycle (see `metric`)
    drift: Floats  # (intervals + 1,): the rates at which the mesh then moves
    rate: Floats  # (intervals,): the size of the Jacobian in each, times the period
    is_cut: np.ndarray  # (intervals,): whether the rates switch within each
    least_speed: float  # in amplitudes per period
    slowest_point: int  # the mesh point with that speed
    tests: Floats  # (n,): one for each multiplier, positive outside the unit circle
    multiplier_real: Floats  # (n,)
    multiplier_imag: Floats

    @inner
    def assign(self, other: "Cycle") -> None:
        count = self.intervals = other.intervals
        copy(other.mesh, self.mesh, count + 1)
        self.value.assign(other.value, count)
        self.tangent.assign(other.tangent, count)
        self.motion.assign(other.motion, count)
        copy(other.drift, self.drift, count + 1)
        copy(other.rate, self.rate, count)
        for j in range(count):
            self.is_cut[j] = other.is_cut[j]
        self.least_speed = other.least_speed
        self.slowest_point = other.slowest_point
        copy(other.tests, self.tests, len(self.tests))
        copy(other.multiplier_real, self.multiplier_real, len(self.tests))
        copy(other.multiplier_imag, self.multiplier_imag, len(self.tests))

    @inline
    def width(self, interval: int) -> float:
        return self.mesh[interval + 1] - self.mesh[interval]  # type: ignore[no-any-return]

    @inline
    def before(self, interval: int) -> int:
        return (interval if interval else self.intervals) - 1

    @inline
    def borders_switch(self, point: int) -> bool:
        return bool(self.is_cut[point] or self.is_cut[self.before(point)])

    @inner
    def extreme(self, a: int, sign: float) -> tuple[float, int]:
        """The greatest (`sign` 1) or least (-1) value of member `a`, and the node that is nearest to it."""
        z = self.value.nodes
        count = DEGREE * self.intervals
        best = 0
        for k in range(count):
            if sign * z[k, a] > sign * z[best, a]:
                best = k
        top = sign * z[best, a]
        for offset in range(-_PLACES_PER_NODE, _PLACES_PER_NODE):
            place = (best + offset / _PLACES_PER_NODE) % count / DEGREE
            top = max(top, sign * self.value.at(int(place), a, place % 1))
        return sign * top, best


def empty_cycle(room: int, m: int, n: int) -> Cycle:
    """With `room` for that many intervals."""
    value, tangent, motion = (Profile(0.0, 0.0, nodes) for nodes in np.zeros((3, DEGREE * room + 1, m)))
    mesh, drift, rate = np.zeros((3, room + 2))
    return Cycle(0, mesh, value, tangent, motion, drift, rate, np.zeros(room + 2, bool), 0.0, 0, *np.zeros((3, n)))


def node_times(mesh: Floats) -> Floats:
    return np.interp(np.arange(DEGREE * (len(mesh) - 1) + 1) / DEGREE, np.arange(len(mesh)), mesh)


@struct
class Setting:
    """The equations that cycles solve on one face, and the units in which they are measured."""

    family: Family
    limits: Limits
    space: Space
    position: Floats  # (width,): gives the held parameters; the rest is scratch
    axis: int  # the free parameter's place in a position
    zero_exponents: int  # 1 if a cycle can be shifted in time. With 0 its period is a fixed whole number.
    members: Ints  # (m,): their places in the state
    amplitude: Floats  # (m,): the unit of changes of shape
    shift_unit: Floats  # (m,): that of shifts of the whole cycle
    parameter_unit: float
    interval_maps: Floats  # (room, DEGREE m, m + 3): scratch for `collocation`
    point_maps: Floats  # (room, m, 2m + 3): the same
    min_intervals: float = MIN_INTERVALS
    is_conservative: bool = False  # the flow keeps volumes, so stable multipliers lie on the unit circle

    @inline
    def transverse_directions(self) -> int:
        """The number of the face's multipliers, the trivial one apart."""
        return len(self.members) - self.zero_exponents

    @inline
    def can_halve(self, cycle: Cycle) -> bool:
        """A forced cycle's period must remain a whole number."""
        return self.zero_exponents > 0 or round(math.exp(cycle.value.log_period)) % 2 == 0

    @inline
    def first_amplitude(self) -> float:
        """1 where every population is absent, and there is no member."""
        return self.amplitude[0] if len(self.members) else 1.0

    @inline
    def is_logarithmic(self, a: int) -> bool:
        return self.space.is_logarithmic(self.members[a])

    @inline
    def difference(self, a: int, end: float, start: float) -> float:
        return self.space.difference(self.members[a], end, start)

    @inline
    def set_member(self, a: int, z: float) -> float:
        """Put member `a` into the position, and return the slope of the user's variable with respect to z."""
        i = self.members[a]
        value = self.position[i] = self.space.acting_value(i, z)
        return value if self.space.is_logarithmic(i) else 1.0
