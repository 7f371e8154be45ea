"""Integrate many orbits to a fixed time, in lanes.

The functions overwrite `states` (orbits, variables) with the states at `t_end`. They are generators that pause many
times a second, so that whoever drives them can stop.
"""

import math
from collections.abc import Iterator

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.methods.buffer import LaneBuffer, lane_buffer
from sweep_kernels.methods.choice import Kernel, dop853_kernel, prefers_taylor, rk4_kernel, taylor_kernel, taylor_order
from sweep_kernels.symbolic.system import System

# The first adaptive step, as a fraction of the whole time. The controller corrects it within a few attempts.
_FIRST_STEP = 1e-4
# The work between pauses: RK4 steps of one orbit and of all together, and calls of an adaptive loop.
_MAX_STEPS = 2**16
_MAX_STEPS_IN_ALL = 2**22
_MAX_CALLS = 256
# A span that whole steps fill to within this fraction is filled; the rest is rounding in `dt`.
_ROUNDING = 1e-14
_IDLE = -1  # in place of a lane's orbit


@struct
class _Queue:
    """Orbits on their way through the lanes."""

    states: Floats  # (orbits, variables)
    parameters: Floats  # (orbits, parameters)
    waiting: Ints  # the orbits to integrate
    taken: int  # how many of those have been given a lane
    in_lane: Ints  # (lanes,): each one's orbit
    has_arrived: np.ndarray  # (orbits,)


def rk4_endpoints(system: System, states: Floats, parameters: Floats, t_end: float, dt: float) -> Iterator[None]:
    """By classical RK4. A last, shorter step covers what whole steps of `dt` leave."""
    function, width, _ = rk4_kernel(system)
    lanes = lane_buffer(system.size, system.parameter_count, width, width)
    steps = math.floor(t_end / dt * (1 + _ROUNDING))
    rest = t_end - steps * dt
    together = _MAX_STEPS_IN_ALL // min(steps + 1, _MAX_STEPS) // width * width
    for first in range(0, len(states), together):
        orbits = (function.address, lanes, states[first : first + together], parameters[first : first + together])
        for done in range(0, steps, _MAX_STEPS):
            _run_fixed(*orbits, done * dt, dt, min(_MAX_STEPS, steps - done))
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
    for make_kernel in (taylor_kernel, dop853_kernel) if prefers_taylor(system, tolerance) else (dop853_kernel,):
        if len(waiting):
            kernel = make_kernel(system)
            queue = _Queue(states, parameters, waiting, 0, np.full(kernel.width, _IDLE), np.zeros(len(states), bool))
            yield from _adaptive(kernel, queue, t_end, tolerance)
            waiting = waiting[~queue.has_arrived[waiting]]
    states[waiting] = math.nan


def _adaptive(kernel: Kernel, queue: _Queue, t_end: float, tolerance: float) -> Iterator[None]:
    order = taylor_order(tolerance)
    terms = (order, max(kernel.kept, 1))
    lanes = lane_buffer(queue.states.shape[1], queue.parameters.shape[1], kernel.width, kernel.width, terms)
    lanes.end[:] = t_end
    lanes.absolute[:] = lanes.relative[:] = tolerance
    while _run_adaptive(kernel.function.address, lanes, order, queue):
        yield


@inner
def _fill(lanes: LaneBuffer, lane: int, start: Floats, parameters: Floats, t: float, step: float) -> None:
    lanes.time[lane] = t
    lanes.step[lane] = step
    lanes.attempts[lane] = 0.0
    for i in range(len(start)):
        lanes.state[i, lane] = start[i]
    for j in range(len(parameters)):
        lanes.inputs[j, lane] = parameters[j]


@inner
def _read(lanes: LaneBuffer, lane: int, state: Floats) -> None:
    for i in range(len(state)):
        state[i] = lanes.state[i, lane]


@entry
def _run_fixed(
    address: int, lanes: LaneBuffer, states: Floats, parameters: Floats, t: float, dt: float, steps: int
) -> None:
    for first in range(0, len(states), lanes.width):
        for lane in range(lanes.width):
            orbit = min(first + lane, len(states) - 1)
            _fill(lanes, lane, states[orbit], parameters[orbit], t, dt)
        lanes.run(address, 0, steps)
        for lane in range(min(lanes.width, len(states) - first)):
            _read(lanes, lane, states[first + lane])


@inner
def _take_next(lanes: LaneBuffer, lane: int, queue: _Queue) -> None:
    """Put away the orbit of a lane that has stopped, and give the lane the next."""
    orbit = queue.in_lane[lane]
    if orbit != _IDLE and lanes.time[lane] >= lanes.end[lane]:
        queue.has_arrived[orbit] = True
        _read(lanes, lane, queue.states[orbit])
    if queue.taken < len(queue.waiting):
        orbit = queue.in_lane[lane] = queue.waiting[queue.taken]
        queue.taken += 1
    else:
        # A lane with nothing to do runs the last orbit again, and its result is dropped.
        orbit = queue.waiting[-1]
        queue.in_lane[lane] = _IDLE
    _fill(lanes, lane, queue.states[orbit], queue.parameters[orbit], 0.0, _FIRST_STEP * lanes.end[lane])


@entry
def _run_adaptive(address: int, lanes: LaneBuffer, order: int, queue: _Queue) -> bool:
    """Work for a while, and say whether work is left."""
    for _ in range(_MAX_CALLS):
        is_busy = False
        for lane in range(lanes.width):
            if lanes.step[lane] == 0:
                _take_next(lanes, lane, queue)
            is_busy |= queue.in_lane[lane] != _IDLE
        if not is_busy:
            return False
        lanes.run(address, 0, order)
    return True
