"""The states of many orbits at given times, by adaptive steps in lanes that are refilled as orbits finish."""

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
    dense_kernel,
    dop853_kernel,
    prefers_taylor,
    stiff_kernel,
    taylor_kernel,
    taylor_order,
)
from sweep_kernels.methods.dense import interpolate
from sweep_kernels.methods.stiffness import is_stiff, is_stuck, spectral_radius
from sweep_kernels.symbolic.calculus import jacobian
from sweep_kernels.symbolic.system import System

# The first adaptive step, as a fraction of the whole time. The controller corrects it within a few attempts.
_FIRST_STEP = 1e-4
# Calls of a time loop between pauses.
_MAX_CALLS = 256
_IDLE = -1  # in place of a lane's orbit
# An orbit that needs more attempts than this to reach its end is singular, and is given up.
_MAX_ATTEMPTS = 100_000_000
# Attempts until an orbit is first looked at; later stretches double. A look after 64 cost short orbits 12%.
_FIRST_STRETCH = 512.0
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
        ("sampled", "i8"),  # how many of the times it has passed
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
    times: Floats  # (times,), rising
    samples: Floats  # (orbits, times, variables)
    is_dense: bool  # whether the kernel has dense output; any other ends a step at each time
    progress: Records  # (orbits,)
    waiting: Ints  # the orbits to integrate
    taken: int  # how many of those have been given a lane
    in_lane: Ints  # (lanes,): each one's orbit


def adaptive_samples(
    system: System, states: Floats, parameters: Floats, samples: Floats, times: Floats, tolerance: float
) -> Iterator[None]:
    """Fill `samples` (orbits, times, variables) from the starts in `states`, which are overwritten.

    `tolerance` is both absolute and relative. Samples are NaN from where an orbit breaks down. The generator pauses
    many times a second, so that whoever drives it can stop.

    An orbit is looked at now and then, and goes to the implicit method or back if that suits it. One that a Taylor
    series cannot follow, such as through a root or a power of zero, starts again with DOP853. One that breaks down
    after a variable has turned negative starts again with the implicit method.
    """
    t_end = float(times[-1])
    has_one_time = len(times) == 1
    samples[:, : np.count_nonzero(times == 0)] = states[:, None]
    progress = np.zeros(len(states), _PROGRESS)
    progress["step"] = _FIRST_STEP * t_end
    progress["status"] = _Status.EXPLICIT if t_end > 0 else _Status.ARRIVED
    kernels = {_Status.EXPLICIT: dop853_kernel if has_one_time else dense_kernel, _Status.IMPLICIT: stiff_kernel}
    if t_end > 0 and has_one_time and prefers_taylor(system, tolerance):
        kernels = {_Status.SERIES: taylor_kernel} | kernels
        progress["status"] = _Status.SERIES
    while (progress["status"] < _Status.ARRIVED).any():
        for status, make_kernel in kernels.items():
            waiting = np.flatnonzero(progress["status"] == status)
            if len(waiting):
                kernel = make_kernel(system)
                in_lane = np.full(kernel.width, _IDLE)
                queue = _Queue(
                    states, parameters, times, samples, kernel.dense_terms > 0, progress, waiting, 0, in_lane
                )
                yield from _adaptive(system, kernel, queue, tolerance, status == _Status.IMPLICIT)


def _adaptive(system: System, kernel: Kernel, queue: _Queue, tolerance: float, is_implicit: bool) -> Iterator[None]:
    order = taylor_order(tolerance)
    terms = (kernel.dense_terms or order, max(kernel.kept, 1))
    lanes = lane_buffer(system.size, system.parameter_count, kernel.width, kernel.width, terms)
    lanes.relative[:] = tolerance
    lanes.absolute[:] = tolerance * (_ABSOLUTE_WHEN_STIFF if is_implicit else 1.0)
    slopes = 0
    while pause := _run_adaptive(kernel.function.address, slopes, lanes, order, queue):
        if pause == _Pause.NEEDS_JACOBIAN:
            slopes = _jacobian_function(system)
        yield


@lru_cache(maxsize=256)
def _jacobian_function(system: System) -> int:
    """The Jacobian, with the rates as a further row."""
    return scalar_function([*jacobian(system.rates), *system.rates]).address


@inner
def _take_next(lanes: LaneBuffer, lane: int, queue: _Queue) -> None:
    if queue.taken == len(queue.waiting):
        queue.in_lane[lane] = _IDLE
        lanes.step[lane] = 0.0
        return
    orbit = queue.in_lane[lane] = queue.waiting[queue.taken]
    queue.taken += 1
    progress = queue.progress[orbit]
    lanes.fill(lane, queue.states[orbit], queue.parameters[orbit])
    lanes.time[lane] = progress.time
    lanes.step[lane] = progress.step
    progress.sampled = 0
    while queue.times[progress.sampled] <= progress.time:
        progress.sampled += 1
    _aim(lanes, lane, queue, progress.sampled)
    _look_again(lanes, lane, progress, _FIRST_STRETCH)


@inner
def _aim(lanes: LaneBuffer, lane: int, queue: _Queue, sample: int) -> None:
    lanes.due[lane] = queue.times[sample]
    lanes.end[lane] = queue.times[-1] if queue.is_dense else queue.times[sample]


@inner
def _take_samples(lanes: LaneBuffer, lane: int, queue: _Queue) -> None:
    """At all the times that a lane's last step has passed."""
    orbit = queue.in_lane[lane]
    progress = queue.progress[orbit]
    t = lanes.time[lane]
    while progress.sampled < len(queue.times) and queue.times[progress.sampled] <= t:
        sample = queue.samples[orbit, progress.sampled]
        if queue.times[progress.sampled] == t:
            lanes.read(lane, sample)
        else:
            interpolate(lanes, lane, queue.times[progress.sampled], sample)
        progress.sampled += 1
    if progress.sampled < len(queue.times):
        _aim(lanes, lane, queue, progress.sampled)
        if not queue.is_dense:
            lanes.step[lane] = lanes.end[lane] - t


@inner
def _give_up(queue: _Queue, orbit: int) -> None:
    progress = queue.progress[orbit]
    progress.status = _Status.FAILED
    for sample in range(progress.sampled, len(queue.times)):
        for i in range(queue.states.shape[1]):
            queue.samples[orbit, sample, i] = math.nan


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
def _has_turned_negative(lanes: LaneBuffer, lane: int, start: Floats) -> bool:
    """Stiff kinetics blow up once explicit steps overshoot zero, which can be before the orbit is first looked at."""
    for i in range(len(start)):
        if lanes.state[i, lane] < 0 <= start[i]:
            return True
    return False


@inner
def _put_away(lanes: LaneBuffer, lane: int, queue: _Queue) -> None:
    """The orbit of a lane that has arrived or broken down."""
    orbit = queue.in_lane[lane]
    progress = queue.progress[orbit]
    if progress.sampled == len(queue.times):
        progress.status = _Status.ARRIVED
    elif progress.status == _Status.SERIES:
        progress.status = _Status.EXPLICIT
    elif progress.status == _Status.EXPLICIT and _has_turned_negative(lanes, lane, queue.states[orbit]):
        progress.status = _Status.IMPLICIT
    else:
        _give_up(queue, orbit)


@inner
def _needs_implicit_steps(slopes: int, lanes: LaneBuffer, lane: int, queue: _Queue, mean_step: float) -> bool:
    orbit = queue.in_lane[lane]
    n = queue.states.shape[1]
    x = vector(n)
    slope = matrix(n + 1, n)
    lanes.read(lane, x)
    call(slopes, (lanes.time[lane], x, queue.parameters[orbit], slope))
    move = 0.0
    for i in range(n):
        move = max(move, mean_step * abs(slope[n, i]) / (lanes.absolute[i, lane] + lanes.relative[i, lane] * abs(x[i])))
    step_times_radius = mean_step * spectral_radius(slope[:n])
    is_implicit = queue.progress[orbit].status == _Status.IMPLICIT
    return is_stiff(step_times_radius, is_implicit) or is_stuck(step_times_radius, move)


@inner
def _look_at(slopes: int, lanes: LaneBuffer, lane: int, queue: _Queue) -> bool:
    """Let a paused orbit go on, or take it from its lane. False, with nothing done, if that needs the Jacobian."""
    orbit = queue.in_lane[lane]
    progress = queue.progress[orbit]
    t = lanes.time[lane]
    mean_step = (t - progress.last_look) / progress.stretch
    attempts_left = (queue.times[-1] - t) / mean_step
    was_implicit = is_implicit = progress.status == _Status.IMPLICIT
    if attempts_left > _WORTH_A_CHANGE and mean_step > 0:
        if not slopes:
            return False
        is_implicit = _needs_implicit_steps(slopes, lanes, lane, queue, mean_step)
    progress.attempts += progress.stretch
    lanes.step[lane] = -lanes.step[lane]
    if progress.attempts >= _MAX_ATTEMPTS:
        _give_up(queue, orbit)
    elif is_implicit != was_implicit:
        progress.status = _Status.IMPLICIT if is_implicit else _Status.EXPLICIT
        progress.step = mean_step
        # An orbit that is stiff from the outset starts again, which costs little and spares its tiny variables.
        if was_implicit or progress.attempts > _FIRST_STRETCH:
            progress.time = t
            lanes.read(lane, queue.states[orbit])
    else:
        is_nearly_there = attempts_left <= _WORTH_A_CHANGE
        _look_again(
            lanes, lane, progress, _WORTH_A_CHANGE if is_nearly_there else min(2 * progress.stretch, _LONGEST_STRETCH)
        )
        return True
    _take_next(lanes, lane, queue)
    return True


@inner
def _attend(slopes: int, lanes: LaneBuffer, lane: int, queue: _Queue) -> bool:
    """To a lane that has stopped or is due. False if that needs the Jacobian."""
    if queue.in_lane[lane] == _IDLE:
        _take_next(lanes, lane, queue)
        return True
    if lanes.time[lane] >= lanes.due[lane]:
        _take_samples(lanes, lane, queue)
    if lanes.step[lane] < 0:
        return _look_at(slopes, lanes, lane, queue)
    if lanes.step[lane] == 0:
        _put_away(lanes, lane, queue)
        _take_next(lanes, lane, queue)
    return True


@entry
def _run_adaptive(address: int, slopes: int, lanes: LaneBuffer, order: int, queue: _Queue) -> int:
    """Work for a while, and give the `_Pause`. `slopes` is the address of the Jacobian, or 0 until it is compiled."""
    # This loop runs about once for each orbit, so it looks up its arrays only here.
    time = lanes.time
    step = lanes.step
    due = lanes.due
    in_lane = queue.in_lane
    for _ in range(_MAX_CALLS):
        idle_lanes = 0
        for lane in range(len(in_lane)):
            is_running = step[lane] > 0 and time[lane] < due[lane]
            if not is_running and not _attend(slopes, lanes, lane, queue):
                return _Pause.NEEDS_JACOBIAN.value
            if in_lane[lane] == _IDLE:
                idle_lanes += 1
        if idle_lanes == len(in_lane):
            return _Pause.DONE.value
        for lane in range(len(in_lane) if idle_lanes else 0):
            is_running = step[lane] > 0 and time[lane] < due[lane]
            if in_lane[lane] == _IDLE and not is_running:
                _idle(lanes, lane, queue)
        lanes.run(address, 0, order)
    return _Pause.GOES_ON.value
