"""An orbit of a map, as the tests see it after a round of iteration."""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Record, Records
from sweep_kernels.attractors.catalogue import MAX_MAXIMA, Catalogue
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.dynamics.map_lanes import MapLanes
from sweep_kernels.numerics.sets import has

# Two maxima that agree to this fraction of the variable's unit are stored as one.
_SAME_MAXIMUM = 1e-9

POINT = np.dtype(
    [
        ("number", "i8"),
        ("newest", "i8"),  # the head of its list in the catalogue
        ("first_root", "i8"),
        ("root_count", "i8"),
        ("unsettled", "i8"),  # orbits
        ("longest_transient", "i8"),  # for which an orbit looked chaotic before it settled on something else
    ],
    align=True,
)
ORBIT = np.dtype(
    [
        ("point", "i8"),
        ("outcome", "i8"),
        ("steps", "i8"),
        ("members", "i8"),  # the variables that are not exactly zero for good
        ("present", "i8"),  # those of them that are not fading away
        ("growing_rounds", "i8"),
        ("reason", "i8"),  # why it is unresolved, if the latest review knows better than the limit
        # The cycle or fixed point that it was nearest to, and for how many rounds it has been closing in on that.
        ("period", "i8"),
        ("distance", "f8"),
        ("closing_rounds", "i8"),
        # What its exponents last showed.
        ("regular_type", "i8"),
        ("chaotic_until", "i8"),
    ],
    align=True,
)


@struct
class Group:
    """The orbits of some parameter points. Their arrays have a row for each point or for each orbit."""

    points: Records
    parameters: Floats
    widths: Floats  # of the ranges
    bounds: Floats  # the sizes of the ranges and the starts
    turns: Floats  # see `MapSystem.turns`
    roots: Floats  # the listed fixed points
    orbits: Records
    states: Floats  # z, then the signs
    low: Floats  # of z and of x in the last round
    high: Floats
    populations: int
    angles: int
    step_address: int
    jacobian_address: int


@struct
class Orbit:
    group: Group
    catalogue: Catalogue
    lanes: MapLanes
    lane: int
    size: int
    point: Record
    facts: Record
    p: Floats
    width: Floats
    turn: Floats
    rows: int  # of the history
    duration: int  # of the round
    is_at_limit: bool
    # Of z (n) and of x (n), in this round and in the one before.
    low: Floats
    high: Floats
    earlier_low: Floats
    earlier_high: Floats
    unit: Floats  # of distances in each of the user's variables

    @inline
    def z(self, row: int, i: int) -> float:
        return self.lanes.history[row, i, self.lane]  # type: ignore[no-any-return]

    @inline
    def x(self, row: int, i: int) -> float:
        return self.lanes.history[row, self.size + i, self.lane]  # type: ignore[no-any-return]

    @inline
    def sign(self, row: int, i: int) -> float:
        return self.lanes.history[row, 2 * self.size + i, self.lane]  # type: ignore[no-any-return]

    @inline
    def is_population(self, i: int) -> bool:
        return has(self.group.populations, i)

    @inline
    def is_present(self, i: int) -> bool:
        return has(self.facts.present, i)

    @inline
    def is_fading(self, i: int) -> bool:
        return has(self.facts.members & ~self.facts.present, i)

    @inline
    def largest(self, i: int) -> float:
        """The greatest size of a variable in this round."""
        return max(-self.low[self.size + i], self.high[self.size + i])  # type: ignore[no-any-return]

    @inline
    def unit_of_z(self, i: int) -> float:
        return 1.0 if self.is_population(i) else self.unit[i]

    @inline
    def difference(self, i: int, a: float, b: float) -> float:
        """a - b, the shorter way round if the variable lives on a circle."""
        turn = self.turn[i]
        return a - b - turn * np.rint((a - b) / turn) if turn != 0 else a - b  # type: ignore[no-any-return]

    @inner
    def distance(self, a: Floats, b: Floats) -> float:
        """Between two states in the user's variables."""
        largest = 0.0
        for i in range(self.size):
            largest = max(largest, abs(self.difference(i, a[i], b[i])) / self.unit[i])
        return largest

    @inner
    def add_maximum(self, k: int, i: int, before: float, value: float, after: float) -> None:
        """Store `value` for attractor `k` if it is a local maximum in time, it is new, and there is room."""
        catalogue = self.catalogue
        count = catalogue.maxima_count[k, i]
        if not (before < value >= after and count < MAX_MAXIMA):
            return
        for place in range(count):
            if abs(catalogue.maxima[k, i, place] - value) <= _SAME_MAXIMUM * self.unit[i]:
                return
        catalogue.maxima[k, i, count] = value
        catalogue.maxima_count[k, i] = count + 1


@inline
def user_value(z: float, sign: float, is_population: bool) -> float:
    return sign * math.exp(z) if is_population else z
