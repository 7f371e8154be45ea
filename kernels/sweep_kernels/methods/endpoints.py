"""Integrate many orbits to a fixed time, in lanes.

The functions overwrite `states` (orbits, variables) with the states at `t_end`. They are generators that pause many
times a second, so that whoever drives them can stop.
"""

import math
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache

import numpy as np

from sweep_kernels.arrays import Floats, Ints, Record, Records
from sweep_kernels.compiler.generate import scalar_function
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import call, matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.methods.buffer import LaneBuffer, lane_buffer
from sweep_kernels.methods.choice import (
    Kernel,
    dop853_kernel,
    prefers_taylor,
    rk4_kernel,
    stiff_kernel,
    taylor_kernel,
    taylor_order,
)
from sweep_kernels.methods.stiffness import is_stiff, spectral_radius
from sweep_kernels.symbolic.calculus import jacobian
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
# An orbit that needs more attempts than this to reach its end is singular, and is given up.
_MAX_ATTEMPTS = 100_000_000
# Attempts until an orbit is first looked at, with an explicit method and with the implicit one. Later ones double.
_FIRST_STRETCH = 64.0
_STIFF_STRETCH = 512.0
_LONGEST_STRETCH = 4096.0
# An orbit with fewer attempts ahead than this keeps its method, so one that merely comes to rest compiles no other.
_WORTH_A_CHANGE = 1024.0
# The fast variables of a stiff model are often tiny and still drive the rest, so they get a smaller absolute tolerance.
_ABSOLUTE_WHEN_STIFF = 1e-3


class _Status(IntEnum):
    """The method that an orbit waits for, or how it has ended."""

    SERIES = 0
    EXPLICIT = 1
    IMPLICIT = 2
    ARRIVED = 3
    FAILED = 4


class _Pause(IntEnum):
    DONE = 0
    GOES_ON = 1
    NEEDS_JACOBIAN = 2


_PROGRESS = np.dtype(
    [
        ("status", "i8"),
        ("time", "f8"),  # of its row in the states
        ("step", "f8"),  # to try there
        ("attempts", "f8"),  # up to the last look
        ("last_look", "f8"),  # the time
        ("stretch", "f8"),  # attempts from that look to the next
    ]
)


@struct
class _Queue:
    """Orbits on their way through the lanes."""

    states: Floats  # (orbits, variables)
    parameters: Floats  # (orbits, parameters)
    progress: Records  # (orbits,)
    waiting: Ints  # the orbits to integrate
    taken: int  # how many of those have been given a lane
    in_lane: Ints  # (lanes,): each one's orbit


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

    An orbit is looked at now and then, and goes to the implicit method or back if that suits it. One that a Taylor
    series cannot follow, such as through a root or a power of zero, starts again with DOP853.
    """
    progress = np.zeros(len(states), _PROGRESS)
    progress["step"] = _FIRST_STEP * t_end
    progress["status"] = _Status.EXPLICIT if t_end > 0 else _Status.ARRIVED
    kernels = {_Status.EXPLICIT: dop853_kernel, _Status.IMPLICIT: stiff_kernel}
    if t_end > 0 and prefers_taylor(system, tolerance):
        kernels = {_Status.SERIES: taylor_kernel} | kernels
        progress["status"] = _Status.SERIES
    while (progress["status"] < _Status.ARRIVED).any():
        for status, make_kernel in kernels.items():
            waiting = np.flatnonzero(progress["status"] == status)
            if len(waiting):
                kernel = make_kernel(system)
                queue = _Queue(states, parameters, progress, waiting, 0, np.full(kernel.width, _IDLE))
                yield from _adaptive(system, kernel, queue, t_end, tolerance, status == _Status.IMPLICIT)
    states[progress["status"] == _Status.FAILED] = math.nan


def _adaptive(
    system: System, kernel: Kernel, queue: _Queue, t_end: float, tolerance: float, is_implicit: bool
) -> Iterator[None]:
    order = taylor_order(tolerance)
    lanes = lane_buffer(system.size, system.parameter_count, kernel.width, kernel.width, (order, max(kernel.kept, 1)))
    lanes.end[:] = t_end
    lanes.relative[:] = tolerance
    lanes.absolute[:] = tolerance * (_ABSOLUTE_WHEN_STIFF if is_implicit else 1.0)
    slopes = 0
    while pause := _run_adaptive(kernel.function.address, slopes, lanes, order, queue):
        if pause == _Pause.NEEDS_JACOBIAN:
            slopes = _jacobian_function(system)
        yield


@lru_cache(maxsize=256)
def _jacobian_function(system: System) -> int:
    return scalar_function(jacobian(system.rates)).address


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
    if queue.taken == len(queue.waiting):
        queue.in_lane[lane] = _IDLE
        lanes.step[lane] = 0.0
        return
    orbit = queue.in_lane[lane] = queue.waiting[queue.taken]
    queue.taken += 1
    progress = queue.progress[orbit]
    _fill(lanes, lane, queue.states[orbit], queue.parameters[orbit], progress.time, progress.step)
    _look_again(lanes, lane, progress, _STIFF_STRETCH if progress.status == _Status.IMPLICIT else _FIRST_STRETCH)


@inner
def _idle(lanes: LaneBuffer, lane: int, queue: _Queue) -> None:
    """A lane with nothing to do copies a busy one, so that it does not stop the loop by itself."""
    for other in range(lanes.width):
        if queue.in_lane[other] != _IDLE:
            for row in range(len(lanes.rows)):
                lanes.rows[row, lane] = lanes.rows[row, other]
            return


@inner
def _look_again(lanes: LaneBuffer, lane: int, progress: Record, attempts: float) -> None:
    """Let the lane stop after that many `attempts`."""
    progress.last_look = lanes.time[lane]
    progress.stretch = attempts
    lanes.attempts[lane] = -attempts


@inner
def _put_away(lanes: LaneBuffer, lane: int, queue: _Queue) -> None:
    """The orbit of a lane that has arrived or broken down."""
    orbit = queue.in_lane[lane]
    progress = queue.progress[orbit]
    if lanes.time[lane] >= lanes.end[lane]:
        progress.status = _Status.ARRIVED
        _read(lanes, lane, queue.states[orbit])
    else:
        progress.status = _Status.EXPLICIT if progress.status == _Status.SERIES else _Status.FAILED


@inner
def _look_at(slopes: int, lanes: LaneBuffer, lane: int, queue: _Queue) -> bool:
    """Let a paused orbit go on, or take it from its lane. False, with nothing done, if that needs the Jacobian."""
    orbit = queue.in_lane[lane]
    progress = queue.progress[orbit]
    t = lanes.time[lane]
    mean_step = (t - progress.last_look) / progress.stretch
    attempts_left = (lanes.end[lane] - t) / mean_step
    was_implicit = is_implicit = progress.status == _Status.IMPLICIT
    if attempts_left > _WORTH_A_CHANGE and mean_step > 0:
        if not slopes:
            return False
        n = queue.states.shape[1]
        x = vector(n)
        slope = matrix(n, n)
        _read(lanes, lane, x)
        call(slopes, (t, x, queue.parameters[orbit], slope))
        is_implicit = is_stiff(mean_step * spectral_radius(slope), was_implicit)
    progress.attempts += progress.stretch
    lanes.step[lane] = -lanes.step[lane]
    if progress.attempts >= _MAX_ATTEMPTS:
        progress.status = _Status.FAILED
    elif is_implicit != was_implicit:
        progress.status = _Status.IMPLICIT if is_implicit else _Status.EXPLICIT
        progress.step = mean_step
        # An orbit that is stiff from the outset starts again, which costs little and spares its tiny variables.
        if progress.attempts > _FIRST_STRETCH:
            progress.time = t
            _read(lanes, lane, queue.states[orbit])
    else:
        is_nearly_there = attempts_left <= _WORTH_A_CHANGE
        _look_again(
            lanes, lane, progress, _WORTH_A_CHANGE if is_nearly_there else min(2 * progress.stretch, _LONGEST_STRETCH)
        )
        return True
    _take_next(lanes, lane, queue)
    return True


@entry
def _run_adaptive(address: int, slopes: int, lanes: LaneBuffer, order: int, queue: _Queue) -> int:
    """Work for a while, and give the `_Pause`. `slopes` is the address of the Jacobian, or 0 until it is compiled."""
    for _ in range(_MAX_CALLS):
        is_busy = False
        for lane in range(lanes.width):
            if queue.in_lane[lane] == _IDLE:
                if queue.taken < len(queue.waiting):
                    _take_next(lanes, lane, queue)
            elif lanes.step[lane] == 0:
                _put_away(lanes, lane, queue)
                _take_next(lanes, lane, queue)
            elif lanes.step[lane] < 0 and not _look_at(slopes, lanes, lane, queue):
                return _Pause.NEEDS_JACOBIAN.value
            is_busy |= queue.in_lane[lane] != _IDLE
        if not is_busy:
            return _Pause.DONE.value
        for lane in range(lanes.width):
            if queue.in_lane[lane] == _IDLE and not lanes.step[lane] > 0:
                _idle(lanes, lane, queue)
        lanes.run(address, 0, order)
    return _Pause.GOES_ON.value
