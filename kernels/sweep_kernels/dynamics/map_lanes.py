"""Iterate a map in SIMD lanes, with the extremes, the latest states and the tangent vectors of each orbit.

Only one step and its Jacobian are generated from the model. The code here reads their output, a block at a time.
"""

from functools import lru_cache
from math import inf
from typing import Any

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.generate import lane_function
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import call
from sweep_kernels.compiler.simd import blank, larger, load, row_count, select, smaller, store
from sweep_kernels.compiler.source import Definition, blank_source, variables
from sweep_kernels.compiler.structs import struct
from sweep_kernels.compiler.vector_math import log, sqrt
from sweep_kernels.numerics.vectors import fill, generic_entry
from sweep_kernels.symbolic.coordinates import plain_exprel
from sweep_kernels.symbolic.graph import ZERO, rewrite
from sweep_kernels.symbolic.maps import GOLDEN, MapSystem, dithered_step, solver_step

# Several registers' worth of lanes, to hide the latency of a step, which depends on the one before.
WIDTH = 16
# Steps in the output, which then fits the nearest cache if the model is small.
BLOCK = 16
HISTORY = 2048  # states that are kept
BATCHES = 32  # of a run, for the standard errors of its exponents
# A tangent vector that a singular Jacobian has annihilated grows again from a generic vector of this size.
_REVIVAL = 1e-100
_ANNIHILATED = 100 * _REVIVAL
_LEAST_SQUARE = 1e-300
# What Gram-Schmidt leaves of a vector is rounding if it is under this fraction of what it took away.
_ROUNDING = 1e-15

_BINDING = """
def function(buffer, lanes, output, count):
    loop(constants, step, {shapes}, buffer, output, count)
"""


@inline
def _loop(constants: Any, step: Any, shapes: Any, buffer: Any, output: Any, count: int) -> None:
    state = load(buffer, 0, shapes[0])
    q = constants(load(buffer, row_count(state), shapes[1]))
    for i in range(count):
        state, seen = step(state, q)
        store(output, i * row_count(seen), seen)
    store(buffer, 0, state)


@struct
class MapLanes:
    """The last axis of each array of floats runs over the lanes."""

    size: int
    address: int
    buffer: Floats  # z (n), the signs (n), the phase of the dither (1), the parameters
    output: Floats  # for each step: z, x and the signs before it, the populations' growth (n each), the Jacobian
    # The Jacobian's entries that are not always zero, by rows.
    first_entry: Ints  # (n + 1,)
    column: Ints
    history: Floats  # (HISTORY, 3 n, lanes): z, x and the signs
    low: Floats  # (2 n, lanes): of z and of x, where they are finite
    high: Floats
    frame: Floats  # (n n, lanes): the tangent vectors
    revival: Floats  # (n n, lanes): 0 in the components that a vector is kept out of
    image: Floats  # (n, lanes)
    # Logarithms of the growth of the n vectors, and then of the n populations.
    growth: Floats  # (BATCHES, 2 n, lanes)
    weighted_growth: Floats  # (2 n, lanes)
    losses: Floats  # (n, lanes): the steps in which a vector shrank by more than the digits can show

    @inner
    def place(self, lane: int, state: Floats, parameters: Floats, time: int) -> None:
        """Start a run from `state`, which holds z and then the signs."""
        n = self.size
        for i in range(2 * n):
            self.buffer[i, lane] = state[i]
            self.low[i, lane] = inf
            self.high[i, lane] = -inf
        self.buffer[2 * n, lane] = (time * GOLDEN) % 1.0
        for j in range(len(parameters)):
            self.buffer[2 * n + 1 + j, lane] = parameters[j]

    @inner
    def start_vector(self, lane: int, a: int, components: int) -> None:
        """Give vector `a` a generic direction, and keep it within a set of `components`."""
        n = self.size
        for i in range(n):
            value = generic_entry(a, i) if components >> i & 1 else 0.0
            self.frame[a * n + i, lane] = value
            self.revival[a * n + i, lane] = _REVIVAL * value

    @inner
    def align_frames(self) -> None:
        """Take BLOCK steps whose growth is not counted, since it depends on how the vectors were started."""
        self.advance()
        for step in range(BLOCK):
            self.stretch(step, 0, 0.0)
        for row in range(self.size):
            fill(self.losses[row], 0.0)
        for row in range(2 * self.size):
            fill(self.weighted_growth[row], 0.0)
            for batch in range(BATCHES):
                fill(self.growth[batch, row], 0.0)

    @inner
    def advance(self) -> None:
        """Take BLOCK steps."""
        call(self.address, (self.buffer, WIDTH, self.output, BLOCK))
        like = blank(1, WIDTH)
        output = self.output
        stride = output.shape[1]
        for i in range(2 * self.size):
            low = load(self.low, i, like)
            high = load(self.high, i, like)
            for step in range(BLOCK):
                value = load(output, step * stride + i, like)
                finite = value + 0.0 * value
                low = smaller(finite, low)
                high = larger(finite, high)
            store(self.low, i, low)
            store(self.high, i, high)

    @inner
    def remember(self, first_row: int) -> None:
        """Copy the output's states to the history."""
        like = blank(1, WIDTH)
        output = self.output
        history = self.history
        rows = 3 * self.size
        for step in range(BLOCK):
            for i in range(rows):
                store(history, (first_row + step) * rows + i, load(output, step * output.shape[1] + i, like))

    @inner
    def stretch(self, step: int, batch: int, weight: float) -> None:
        """Carry the frame through one step of the output, and renew it by Gram-Schmidt (Benettin et al., 1980)."""
        n = self.size
        like = blank(1, WIDTH)
        output = self.output
        frame = self.frame
        image = self.image
        first_growth = step * output.shape[1] + 3 * n
        first_slope = first_growth + n
        for a in range(n):
            for i in range(n):
                revival = load(self.revival, a * n + i, like)
                value = revival
                for e in range(self.first_entry[i], self.first_entry[i + 1]):
                    value = value + load(output, first_slope + e, like) * load(frame, a * n + self.column[e], like)
                store(image, i, select(revival == 0.0, 0.0, value))
            removed = like
            for b in range(a):
                overlap = like
                for i in range(n):
                    overlap = overlap + load(image, i, like) * load(frame, b * n + i, like)
                removed = removed + overlap * overlap
                for i in range(n):
                    store(image, i, load(image, i, like) - overlap * load(frame, b * n + i, like))
            square = like + _LEAST_SQUARE
            for i in range(n):
                square = square + load(image, i, like) * load(image, i, like)
            is_lost = square < _ROUNDING**2 * removed + _ANNIHILATED**2
            store(self.losses, a, load(self.losses, a, like) + select(is_lost, 1.0, like))
            length = sqrt(square)
            reciprocal = 1.0 / length
            for i in range(n):
                store(frame, a * n + i, load(image, i, like) * reciprocal)
            self._add_growth(a, batch, weight, log(length))
            self._add_growth(n + a, batch, weight, load(output, first_growth + a, like))

    @inline
    def _add_growth(self, row: int, batch: int, weight: float, growth: Any) -> None:
        place = batch * 2 * self.size + row
        store(self.growth, place, load(self.growth, place, growth) + growth)
        store(self.weighted_growth, row, load(self.weighted_growth, row, growth) + weight * growth)


@lru_cache(maxsize=256)
def _compiled(system: MapSystem) -> tuple[int, Ints]:
    """The address of the loop, and the places in the Jacobian of the entries that it writes."""
    n = system.size
    step = solver_step(system)
    places = [k for k, slope in enumerate(step.jacobian) if slope is not ZERO]
    slopes = rewrite([step.jacobian[k] for k in places], plain_exprel)
    seen = [*variables(0, n), *step.x, *variables(n, n), *step.growth, *slopes]
    results = [dithered_step(system), seen]
    definition = Definition("step", ("x", "q"), {"x": variables(0, 2 * n + 1)}, results)
    binding = _BINDING.format(shapes=blank_source((2 * n + 1, system.parameter_count), WIDTH))
    function = lane_function([definition], system.parameter_count, binding, {"loop": _loop})
    return function.address, np.array(places, np.int64)


def map_lanes(system: MapSystem) -> MapLanes:
    n = system.size
    address, places = _compiled(system)

    def rows(*shape: int) -> Floats:
        return np.zeros((*shape, WIDTH))

    return MapLanes(
        size=n,
        address=address,
        buffer=rows(2 * n + 1 + max(system.parameter_count, 1)),
        output=rows(BLOCK, 4 * n + len(places)),
        first_entry=np.searchsorted(places, n * np.arange(n + 1)),
        column=places % n,
        history=rows(HISTORY, 3 * n),
        low=rows(2 * n),
        high=rows(2 * n),
        frame=rows(n * n),
        revival=rows(n * n),
        image=rows(n),
        growth=rows(BATCHES, 2 * n),
        weighted_growth=rows(2 * n),
        losses=rows(n),
    )
