"""Integrate many orbits to a fixed time, in lanes.

The functions overwrite `states` (orbits, variables) with the states at `t_end`. They are generators that pause many
times a second, so that whoever drives them can stop.
"""

import math
from collections.abc import Iterator

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import call, matrix
from sweep_kernels.steppers.choice import Kernel, dop853_kernel, prefers_taylor, rk4_kernel, taylor_kernel, taylor_order
from sweep_kernels.steppers.layout import END, ERROR, STATE, STEP, TIME
from sweep_kernels.symbolic.system import System

# The first adaptive step, as a share of the whole time. The controller corrects it within a few attempts.
_FIRST_STEP = 1e-4
# The work between pauses: RK4 steps of one orbit and of all together, and calls of an adaptive loop.
_MOST_STEPS, _MOST_STEPS_IN_ALL, _MOST_CALLS = 2**16, 2**22, 256
# A span that whole steps fill to within this share is filled; the rest is rounding in `dt`.
_ROUNDING = 1e-14
_IDLE = -1  # in place of a lane's orbit
_CACHE_LINE = 64


def rk4_endpoints(system: System, states: Floats, parameters: Floats, t_end: float, dt: float) -> Iterator[None]:
    """By classical RK4. A last, shorter step covers what whole steps of `dt` leave."""
    function, width, _ = rk4_kernel(system)
    steps = math.floor(t_end / dt * (1 + _ROUNDING))
    rest = t_end - steps * dt
    together = _MOST_STEPS_IN_ALL // min(steps + 1, _MOST_STEPS) // width * width
    for first in range(0, len(states), together):
        orbits = (function.address, width, states[first : first + together], parameters[first : first + together])
        for done in range(0, steps, _MOST_STEPS):
            _run_fixed(*orbits, done * dt, dt, min(_MOST_STEPS, steps - done))
            yield
        if rest > _ROUNDING * t_end:
            _run_fixed(*orbits, steps * dt, rest, 1)


def adaptive_endpoints(
    system: System, states: Floats, parameters: Floats, t_end: float, tolerance: float
) -> Iterator[None]:
    """With `tolerance` as both absolute and relative; NaN where an orbit breaks down.

    Orbits that a Taylor series cannot follow, such as through a root or a power of zero, start again with DOP853.
    """
    waiting = np.arange(len(states) if t_end > 0 else 0)
    for kernel in (taylor_kernel, dop853_kernel) if prefers_taylor(system, tolerance) else (dop853_kernel,):
        if len(waiting):
            arrived = np.zeros(len(states), np.int64)
            yield from _adaptive(kernel(system), waiting, states, parameters, t_end, tolerance, arrived)
            waiting = waiting[arrived[waiting] == 0]
    states[waiting] = math.nan


def _aligned(rows: int, width: int) -> Floats:
    memory = np.zeros(rows * width + _CACHE_LINE)
    first = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    return memory[first : first + rows * width].reshape(rows, width)


def _adaptive(
    kernel: Kernel, waiting: Ints, states: Floats, parameters: Floats, t_end: float, tolerance: float, arrived: Ints
) -> Iterator[None]:
    n, order = states.shape[1], taylor_order(tolerance)
    buffer = _aligned(STATE + 3 * n + parameters.shape[1] + 1, kernel.width)
    buffer[END], buffer[STATE + n : STATE + 3 * n] = t_end, tolerance
    terms, orbits = _aligned(order * kernel.kept, kernel.width), np.full(kernel.width, _IDLE)
    taken = 0
    while taken < len(waiting) or orbits.max() >= 0:
        taken = _run_adaptive(
            kernel.function.address, buffer, terms, order, orbits, waiting, taken, states, parameters, arrived
        )
        yield


@inner
def _fill(buffer: Floats, lane: int, start: Floats, parameters: Floats, t: float, step: float) -> None:
    n = len(start)
    buffer[TIME, lane], buffer[STEP, lane], buffer[ERROR, lane] = t, step, 0.0
    for i in range(n):
        buffer[STATE + i, lane] = start[i]
    for j in range(len(parameters)):
        buffer[STATE + 3 * n + j, lane] = parameters[j]


@entry
def _run_fixed(address: int, width: int, states: Floats, parameters: Floats, t: float, dt: float, steps: int) -> None:
    count, n = states.shape
    buffer = matrix(STATE + 3 * n + parameters.shape[1] + 1, width)
    for first in range(0, count, width):
        for lane in range(width):
            orbit = min(first + lane, count - 1)
            _fill(buffer, lane, states[orbit], parameters[orbit], t, dt)
        call(address, (buffer, buffer, steps))
        for lane in range(min(width, count - first)):
            for i in range(n):
                states[first + lane, i] = buffer[STATE + i, lane]


@entry
def _run_adaptive(
    address: int,
    buffer: Floats,
    terms: Floats,
    order: int,
    orbits: Ints,
    waiting: Ints,
    taken: int,
    states: Floats,
    parameters: Floats,
    arrived: Ints,
) -> int:
    """Give each lane that has stopped the next of `waiting`. Returns how many of those have been taken."""
    for _ in range(_MOST_CALLS):
        busy = False
        for lane in range(len(orbits)):
            orbit, t_end = orbits[lane], buffer[END, lane]
            if buffer[STEP, lane] == 0:
                if orbit >= 0 and buffer[TIME, lane] >= t_end:
                    arrived[orbit] = 1
                    for i in range(states.shape[1]):
                        states[orbit, i] = buffer[STATE + i, lane]
                # A lane with nothing to do runs the last orbit again, and its result is dropped.
                orbit = waiting[min(taken, len(waiting) - 1)]
                _fill(buffer, lane, states[orbit], parameters[orbit], 0.0, _FIRST_STEP * t_end)
                orbits[lane] = orbit if taken < len(waiting) else _IDLE
                taken = min(taken + 1, len(waiting))
            busy |= orbits[lane] >= 0
        if not busy:
            break
        call(address, (buffer, terms, order))
    return taken
