"""Integrate many orbits to a fixed time, in lanes."""

import math
from functools import lru_cache

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.generate import lane_function, register_width
from sweep_kernels.compiler.jit import Callback, entry, inner
from sweep_kernels.compiler.memory import call, indices, matrix
from sweep_kernels.steppers.layout import END, ERROR, STATE, STEP, TIME
from sweep_kernels.symbolic.system import System

# An adaptive orbit that needs more attempts than this is stiff or singular, and ends as NaN.
MOST_ATTEMPTS = 100_000_000
# Stalled orbits are looked for after at most this many attempts.
_ATTEMPTS_PER_CALL = 512
# The first adaptive step, as a share of the whole time. The controller corrects it within a few attempts.
_FIRST_STEP = 1e-4


@lru_cache(maxsize=256)
def kernel(system: System, loop: str) -> tuple[Callback, int]:
    """The compiled time loop and its number of lanes: enough registers' worth to hide the latency of arithmetic."""
    width = register_width() * (4 if system.size <= 3 and loop == "rk4_fixed" else 2)
    return lane_function(system.rates, system.parameter_count, width, loop), width


def rk4_endpoints(system: System, starts: Floats, parameters: Floats, t_end: float, dt: float) -> Floats:
    """States at `t_end`, (orbits, variables). A last, shorter step covers what whole steps of `dt` leave."""
    function, width = kernel(system, "rk4_fixed")
    steps = math.floor(t_end / dt * (1 + 1e-14))
    rest = t_end - steps * dt
    ends = np.empty_like(starts)
    _run_fixed(function.address, width, starts, parameters, dt, steps, rest if rest > 1e-14 * t_end else 0.0, ends)
    return ends


def adaptive_endpoints(system: System, starts: Floats, parameters: Floats, t_end: float, tolerance: float) -> Floats:
    """States at `t_end` by DOP853, with `tolerance` as both absolute and relative; NaN where an orbit breaks down."""
    function, width = kernel(system, "dop853_until")
    ends = np.empty_like(starts)
    _run_adaptive(function.address, width, starts, parameters, t_end, tolerance, ends)
    return ends


@inner
def _fill(buffer: Floats, lane: int, start: Floats, parameters: Floats, step: float) -> None:
    n = len(start)
    buffer[TIME, lane], buffer[STEP, lane], buffer[ERROR, lane] = 0.0, step, 0.0
    for i in range(n):
        buffer[STATE + i, lane] = start[i]
    for j in range(len(parameters)):
        buffer[STATE + 3 * n + j, lane] = parameters[j]


@entry
def _run_fixed(
    address: int, width: int, starts: Floats, parameters: Floats, dt: float, steps: int, rest: float, ends: Floats
) -> None:
    count, n = starts.shape
    buffer = matrix(STATE + 3 * n + parameters.shape[1] + 1, width)
    for first in range(0, count, width):
        for lane in range(width):
            orbit = min(first + lane, count - 1)
            _fill(buffer, lane, starts[orbit], parameters[orbit], dt)
        call(address, (buffer, buffer, steps))
        if rest > 0:
            for lane in range(width):
                buffer[STEP, lane] = rest
            call(address, (buffer, buffer, 1))
        for lane in range(min(width, count - first)):
            for i in range(n):
                ends[first + lane, i] = buffer[STATE + i, lane]


@entry
def _run_adaptive(
    address: int, width: int, starts: Floats, parameters: Floats, t_end: float, tolerance: float, ends: Floats
) -> None:
    count, n = starts.shape
    buffer, orbits = matrix(STATE + 3 * n + parameters.shape[1] + 1, width), indices(width)
    for lane in range(width):
        orbits[lane] = lane if lane < count else -1
        _fill(buffer, lane, starts[0 if lane >= count else lane], parameters[0 if lane >= count else lane], 0.0)
        buffer[STEP, lane], buffer[END, lane] = (_FIRST_STEP * t_end if lane < count else 0.0), t_end
        for i in range(2 * n):
            buffer[STATE + n + i, lane] = tolerance
    taken, left = min(width, count), count
    while left:
        call(address, (buffer, buffer, _ATTEMPTS_PER_CALL))
        for lane in range(width):
            t, orbit = buffer[TIME, lane], orbits[lane]
            stalled = not t + buffer[STEP, lane] > t or buffer[ERROR, lane] > MOST_ATTEMPTS
            if orbit >= 0 and (t >= t_end or stalled):
                for i in range(n):
                    ends[orbit, i] = buffer[STATE + i, lane] if t >= t_end else math.nan
                left -= 1
                if taken < count:
                    orbits[lane] = taken
                    _fill(buffer, lane, starts[taken], parameters[taken], _FIRST_STEP * t_end)
                    taken += 1
                else:
                    orbits[lane], buffer[TIME, lane], buffer[STEP, lane] = -1, 0.0, 0.0
