"""The geometry of the solver's coordinates z, which `symbolic.coordinates` defines."""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import clamp
from sweep_kernels.symbolic.angles import TURN
from sweep_kernels.symbolic.logarithms import HIGHEST_LOG, LOWEST_LOG


@inner
def _within_half_a_turn(angle: float) -> float:
    """With no test, the compiler would divide every coordinate and then choose."""
    while abs(angle) > 0.5 * TURN and abs(angle) < math.inf:
        angle -= TURN * np.rint(angle / TURN)
    return angle


@struct
class Space:
    size: int
    logarithmic: int  # the set of variables whose z is log|x|
    proportional: int  # the others that can tend to zero; their troughs are measured in proportion to their values
    signs: Floats  # (n,): of each logarithmic variable, and 0 if it is absent
    scale: Floats  # (n,): a change in each z that counts as large for the orbit at hand
    angles: int = 0  # the set of variables that count only up to whole turns

    @inline
    def is_logarithmic(self, i: int) -> bool:
        return has(self.logarithmic, i)

    @inline
    def is_angle(self, i: int) -> bool:
        return has(self.angles, i)

    @inline
    def has_fixed_size(self, i: int) -> bool:
        """A logarithm or an angle has the size 1, however far it is from zero."""
        return has(self.logarithmic | self.angles, i)

    @inline
    def wrapped(self, i: int, z: float) -> float:
        """An angle between -π and π, and any other coordinate as it is."""
        return _within_half_a_turn(z) if self.is_angle(i) else z

    @inline
    def difference(self, i: int, end: float, start: float) -> float:
        """How far coordinate i must move from `start` to be at `end`, by the shortest way."""
        return self.wrapped(i, end - start)

    @inline
    def extent(self, i: int, low: float, high: float) -> float:
        return min(high - low, TURN) if self.is_angle(i) else high - low

    @inner
    def distance(self, a: Floats, b: Floats, unit: Floats, members: int) -> float:
        """The largest difference among `members`, each in its `unit`."""
        largest = 0.0
        for i in range(self.size):
            if has(members, i):
                largest = max(largest, abs(self.difference(i, a[i], b[i])) / unit[i])
        return largest

    @inline
    def local_scale(self, i: int, z: float) -> float:
        """The scale at one place. It grows with a proportional variable, as that of a logarithm does by itself."""
        return self.scale[i] + (abs(z) if has(self.proportional, i) else 0.0)  # type: ignore[no-any-return]

    @inner
    def user_value(self, i: int, z: float) -> float:
        """The user's variable i, to be reported. It may underflow to 0."""
        if not self.is_logarithmic(i):
            return z
        return self.signs[i] * math.exp(min(z, HIGHEST_LOG))  # type: ignore[no-any-return]

    @inline
    def acting_value(self, i: int, z: float) -> float:
        """The user's variable i as the rates see it: a population that is present is never 0."""
        return self.user_value(i, max(z, LOWEST_LOG)) if self.is_logarithmic(i) else z

    @inner
    def to_user(self, z: Floats, x: Floats) -> None:
        for i in range(self.size):
            x[i] = self.acting_value(i, self.wrapped(i, z[i]))

    @inner
    def from_user(self, x: Floats, z: Floats) -> None:
        """A population that is 0 or has the other sign gets the lowest logarithm."""
        for i in range(self.size):
            z[i] = x[i]
            if self.is_logarithmic(i):
                size = x[i] * self.signs[i]
                z[i] = clamp(math.log(size), LOWEST_LOG, HIGHEST_LOG) if size > 0 else LOWEST_LOG

    @inner
    def can_reach(self, x: Floats) -> bool:
        """False if a population would have to change its sign to get to the user's state `x`."""
        for i in range(self.size):
            if self.is_logarithmic(i) and x[i] * self.signs[i] < 0:
                return False
        return True

    @inner
    def restrict(self, z: Floats, members: int) -> None:
        """Put the orbit at `z` on the face where only `members` are present, and drop its whole turns."""
        for i in range(self.size):
            z[i] = self.wrapped(i, z[i])
            if not has(members, i):
                z[i] = self.signs[i] = 0.0

    @inner
    def tangent_directions(self) -> int:
        """The variables in which an orbit has neighbours: all but the absent logarithmic ones."""
        directions = 0
        for i in range(self.size):
            if self.signs[i] != 0 or not self.is_logarithmic(i):
                directions |= 1 << i
        return directions


def solver_states(logarithmic: np.ndarray, states: Floats) -> tuple[Floats, Floats]:
    """z and the signs of the user's `states`, (..., n)."""
    z = np.log(np.abs(states), out=np.array(states, float), where=logarithmic & (states != 0))
    return z, np.where(logarithmic, np.sign(states), 1.0)


def user_states(logarithmic: np.ndarray, z: Floats, signs: Floats) -> Floats:
    return np.where(logarithmic, signs * np.exp(np.minimum(z, HIGHEST_LOG)), z)
