"""The states of many orbits at given times, by classical RK4 with a fixed step, in lanes."""

from collections.abc import Iterator

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.methods.buffer import LaneBuffer, lane_buffer
from sweep_kernels.methods.choice import rk4_kernel
from sweep_kernels.symbolic.system import System

# The work between pauses: steps of one orbit, and of all together.
_MAX_STEPS = 2**16
_MAX_STEPS_IN_ALL = 2**22
# A span that whole steps fill to within this fraction is filled; the rest is rounding in `dt`.
_ROUNDING = 1e-14


@struct
class _Schedule:
    dt: float
    steps: Ints  # (times,): whole ones before each time
    rest: Floats  # (times,): what they leave of it
    done: int  # whole steps so far
    sampled: int  # times so far


def rk4_samples(
    system: System, states: Floats, parameters: Floats, samples: Floats, times: Floats, dt: float
) -> Iterator[None]:
    """Fill `samples` (orbits, times, variables) from the starts in `states`, which are overwritten.

    A time between two steps is reached by a shorter step to the side, so the times do not change the orbit. The
    generator pauses many times a second, so that whoever drives it can stop.
    """
    kernel = rk4_kernel(system)
    lanes = lane_buffer(system.size, system.parameter_count, kernel.width, kernel.width)
    steps = np.floor(times / dt * (1 + _ROUNDING)).astype(np.int64)
    rest = times - steps * dt
    rest[rest <= _ROUNDING * times] = 0.0
    together = _MAX_STEPS_IN_ALL // min(int(steps[-1]) + len(times), _MAX_STEPS) // kernel.width * kernel.width
    for first in range(0, len(states), together):
        part = slice(first, first + together)
        schedule = _Schedule(dt, steps, rest, 0, 0)
        while not _run(kernel.function.address, lanes, schedule, states[part], parameters[part], samples[part]):
            yield


@entry
def _run(
    address: int, lanes: LaneBuffer, schedule: _Schedule, states: Floats, parameters: Floats, samples: Floats
) -> bool:
    """Take all orbits some way further, and say whether they are done."""
    dt = schedule.dt
    done = schedule.done
    sampled = schedule.sampled
    last_step = done + _MAX_STEPS
    last_sample = min(sampled + _MAX_STEPS, len(schedule.steps))
    for first in range(0, len(states), lanes.width):
        busy = min(lanes.width, len(states) - first)
        for lane in range(lanes.width):
            orbit = first + min(lane, busy - 1)
            lanes.fill(lane, states[orbit], parameters[orbit])
        done = schedule.done
        sampled = schedule.sampled
        while sampled < last_sample:
            steps = min(schedule.steps[sampled], last_step) - done
            _advance(address, lanes, done * dt, dt, steps)
            done += steps
            for lane in range(busy):
                lanes.read(lane, states[first + lane])
            if done < schedule.steps[sampled]:
                break
            _advance(address, lanes, done * dt, schedule.rest[sampled], 1)
            for lane in range(busy):
                lanes.read(lane, samples[first + lane, sampled])
                lanes.set_state(lane, states[first + lane])
            sampled += 1
    schedule.done = done
    schedule.sampled = sampled
    return sampled == len(schedule.steps)


@inner
def _advance(address: int, lanes: LaneBuffer, t: float, dt: float, steps: int) -> None:
    if steps > 0 and dt > 0:
        for lane in range(lanes.width):
            lanes.time[lane] = t
            lanes.step[lane] = dt
        lanes.run(address, 0, steps)
