"""The k-th iterate of a map, with its derivatives by the state and by the scanned parameters."""

from functools import lru_cache

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.generate import scalar_function
from sweep_kernels.compiler.jit import entry, inline, inner
from sweep_kernels.compiler.memory import call, matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.family import Family
from sweep_kernels.numerics.sets import as_set, has
from sweep_kernels.numerics.vectors import copy, fill
from sweep_kernels.symbolic.calculus import derivative
from sweep_kernels.symbolic.graph import parameter, rewrite, variable
from sweep_kernels.symbolic.maps import MapSystem


@struct
class Iterate(Family):
    """Row i of the generated function's output holds the gradient of reduced image i, its value, and its turn."""

    period: int = 1

    @inner
    def evaluate(self, t: float, u: Floats, out: Floats) -> None:
        """As for a `Family`. A population's reduced rate is its factor over the period less 1."""
        n = self.size
        width = self.width
        x = vector(width)
        slopes = matrix(n, width)  # of x by u
        step = matrix(n, width + 2)
        copy(u, x, width)
        for i in range(n):
            fill(out[i], 0.0)
            out[i, width if has(self.populations, i) else i] = 1.0
        for _ in range(self.period):
            self._slopes_of_state(u, out, slopes)
            call(self.address, (t, x, self.p, step))
            for i in range(n):
                self._chain(i, step[i], slopes, out[i])
                x[i] = u[i] * out[i, width] if has(self.populations, i) else out[i, width]
        for i in range(n):
            if has(self.populations, i):
                out[i, width] -= 1.0
            else:
                out[i, i] -= 1.0
                out[i, width] = _within_half_a_turn(x[i] - u[i], step[i, width + 1])

    @inline
    def _slopes_of_state(self, u: Floats, so_far: Floats, slopes: Floats) -> None:
        for i in range(self.size):
            copy(so_far[i], slopes[i], self.width)
            if has(self.populations, i):
                for j in range(self.width):
                    slopes[i, j] = u[i] * so_far[i, j] if u[i] != 0 else 0.0
                slopes[i, i] += so_far[i, self.width]

    @inline
    def _chain(self, i: int, step: Floats, slopes: Floats, so_far: Floats) -> None:
        """Take variable i's image, or its factor so far, and the gradient of that through one more step."""
        width = self.width
        is_factor = has(self.populations, i)
        for j in range(width):
            slope = step[j] if j >= self.size else 0.0
            for k in range(self.size):
                if slopes[k, j] != 0:  # the slope by an absent population may be infinite
                    slope += step[k] * slopes[k, j]
            so_far[j] = so_far[j] * step[width] + so_far[width] * slope if is_factor else slope
        so_far[width] = so_far[width] * step[width] if is_factor else step[width]

    @inner
    def advance(self, u: Floats, turns: Floats) -> None:
        """Move a position on to the next phase. `turns` gets those of `MapSystem.turns`."""
        step = matrix(self.size, self.width + 2)
        call(self.address, (0.0, u, self.p, step))
        for i in range(self.size):
            u[i] = u[i] * step[i, self.width] if has(self.populations, i) else step[i, self.width]
            turns[i] = step[i, self.width + 1]

    @inner
    def advance_beside(self, u: Floats, target: Floats) -> None:
        """The same, with whole turns taken off to bring it nearest to `target`."""
        turns = vector(self.size)
        self.advance(u, turns)
        for i in range(self.size):
            if turns[i] != 0:
                u[i] = target[i] + _within_half_a_turn(u[i] - target[i], turns[i])

    def orbits(self, positions: Floats) -> Floats:
        """The states from each position once round and back, (rows, period + 1, n)."""
        states = np.empty((len(positions), self.period + 1, self.size))
        fill_orbits(self, np.array(positions, float, order="C"), states)
        return states

    def gradients(self, positions: Floats) -> Floats:
        """What `evaluate` gives at each position, (rows, n, width + 1)."""
        out = np.empty((len(positions), self.size, self.width + 1))
        _fill_gradients(self, np.array(positions, float, order="C"), out)
        return out


@inline
def _within_half_a_turn(difference: float, turn: float) -> float:
    return difference - turn * np.rint(difference / turn) if turn != 0 else difference  # type: ignore[no-any-return]


@entry
def fill_orbits(family: Iterate, positions: Floats, states: Floats) -> None:
    turns = vector(family.size)
    for row in range(len(positions)):
        for phase in range(family.period + 1):
            copy(positions[row], states[row, phase], family.size)
            family.advance(positions[row], turns)


@entry
def _fill_gradients(family: Iterate, positions: Floats, out: Floats) -> None:
    for row in range(len(positions)):
        family.evaluate(0.0, positions[row], out[row])


def compile_iterate(system: MapSystem, scanned: tuple[int, ...], p: Floats, period: int) -> Iterate:
    """`scanned` holds places among the parameters."""
    width = system.size + len(scanned)
    populations = as_set(system.populations)
    return Iterate(system.size, width, _address(system, scanned), populations, np.array(p, float), period=period)


@lru_cache(maxsize=256)
def _address(system: MapSystem, scanned: tuple[int, ...]) -> int:
    n = system.size
    coordinates = {parameter(j): variable(n + k) for k, j in enumerate(scanned)}
    images = rewrite(rewrite(system.reduced_images, system.remainders.get), coordinates.get)
    columns = [*(derivative(images, variable(j)) for j in range(n + len(scanned))), images]
    columns.append(rewrite(system.turns, coordinates.get))
    return scalar_function([column[i] for i in range(n) for column in columns]).address
