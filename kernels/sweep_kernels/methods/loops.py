"""Time loops with a step size for each lane. `methods.kernels` binds one to a method and a model.

`constants(inputs)` gives the terms of the rates that do not change along an orbit. `attempt` is the method's, already
bound to the rates. `shapes` holds blank Packs shaped as the state and as the inputs.
"""

import math
from typing import Any

from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.simd import FLUSH_DENORMALS, Lanes, any_lane, larger, select, smaller, swap_denormal_mode
from sweep_kernels.compiler.vector_math import rough_exp2, rough_log2
from sweep_kernels.methods import buffer
from sweep_kernels.methods.buffer import Window

# A loop that runs to an end returns after this many attempts, so that its caller can be interrupted.
ATTEMPTS_PER_CALL = 512
# The controller aims at this fraction of the step that would just pass, and after a step that passed it goes only a
# part of the way there. Over fourteen models this cut DOP853's rejections from the usual rule's 18% to 3%, and the
# work for a given error by 14%.
_LOG_SAFETY = math.log2(0.72)
_GAIN = 0.6
# The next step is within these factors of the last (as in Hairer, Nørsett and Wanner, 1993).
_MIN_FACTOR = 0.2
_MAX_FACTOR = 6.0


@inline
def _step_factor(squared_error: Lanes, order: float) -> Lanes:
    """What to multiply the step by. An error that is NaN shrinks it most."""
    gain = select(squared_error <= 1.0, _GAIN, 1.0)
    factor = rough_exp2(gain * (rough_log2(squared_error) * (-0.5 / order) + _LOG_SAFETY))
    return larger(select(squared_error < 1e300, smaller(_MAX_FACTOR, factor), 0.0), _MIN_FACTOR)


@inline
def step_unless_stopped(t: Lanes, h: Lanes, end: Lanes, attempts: Lanes) -> Lanes:
    """The step `h`, or 0 in a lane that has arrived or cannot go on, or -`h` once its attempts have risen to 0."""
    return select(t + h > t, select(t < end, select(attempts < 0.0, h, -h), 0.0), 0.0)


@inline
def until_one_stops(
    constants: Any, attempt: Any, order: float, shapes: Any, window: Window, output: Window, count: int
) -> None:
    """Step towards the end, and return once a lane's step is not positive. Attempts add to those in the buffer."""
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    t, h, x = buffer.read_orbits(window, shapes[0])
    absolute, relative = buffer.read_tolerances(window, x)
    q = constants(buffer.read_inputs(window, x, shapes[1]))
    end = buffer.read_end(window, x)
    attempts = buffer.read_attempts(window, x)
    for _ in range(ATTEMPTS_PER_CALL):
        left = end - t
        step = smaller(h, left)
        new, error = attempt(t, x, step, q, absolute, relative)
        passed = error <= 1.0
        attempts = attempts + 1.0
        x = select(passed, new, x)
        t = select(passed, select(h < left, t + step, end), t)
        h = step_unless_stopped(t, step * _step_factor(error, order), end, attempts)
        if any_lane(h <= 0.0):
            break
    buffer.write_orbits(window, t, h, x)
    buffer.write_attempts(window, attempts)
    swap_denormal_mode(mode)


@inline
def until_one_is_due(
    constants: Any, attempt: Any, order: float, shapes: Any, window: Window, output: Window, count: int
) -> None:
    """As `until_one_stops`, for a method with dense output, but also return once a lane has passed its due time.

    The output then holds the terms of each lane's last step, with the time at which it began.
    """
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    t, h, x = buffer.read_orbits(window, shapes[0])
    absolute, relative = buffer.read_tolerances(window, x)
    q = constants(buffer.read_inputs(window, x, shapes[1]))
    end = buffer.read_end(window, x)
    due = buffer.read_due(window, x)
    attempts = buffer.read_attempts(window, x)
    for _ in range(ATTEMPTS_PER_CALL):
        began = t
        left = end - t
        step = smaller(h, left)
        new, error, terms = attempt(t, x, step, q, absolute, relative)
        passed = error <= 1.0
        attempts = attempts + 1.0
        x = select(passed, new, x)
        t = select(passed, select(h < left, t + step, end), t)
        h = step_unless_stopped(t, step * _step_factor(error, order), end, attempts)
        if any_lane(t >= due):
            for i in range(len(terms)):
                buffer.write_output(output, i, began, terms[i])
            break
        if any_lane(h <= 0.0):
            break
    buffer.write_orbits(window, t, h, x)
    buffer.write_attempts(window, attempts)
    swap_denormal_mode(mode)


@inline
def recorded(
    constants: Any, attempt: Any, order: float, shapes: Any, window: Window, output: Window, count: int
) -> None:
    """Make `count` attempts towards the end, and write the time and the state after each to the output.

    A lane that has arrived rests and keeps its step, and the loop returns early once all have. Attempts and failures
    are counted from 0. A step too short to change the time still changes the state, so a blow-up can be followed.
    """
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    t, h, x = buffer.read_orbits(window, shapes[0])
    absolute, relative = buffer.read_tolerances(window, x)
    q = constants(buffer.read_inputs(window, x, shapes[1]))
    end = buffer.read_end(window, x)
    shortest, longest = buffer.read_step_limits(window, x)
    h = smaller(h, longest)
    attempts = failures = select(t < end, 0.0, 0.0)
    for i in range(count):
        moving = t < end
        if not any_lane(moving):
            break
        left = end - t
        step = smaller(h, left)
        new, error = attempt(t, x, step, q, absolute, relative)
        passed = select(moving, error, math.inf) <= 1.0
        proposed = step * _step_factor(error, order)
        after_success = select(h <= left, smaller(larger(proposed, shortest), longest), h)
        x = select(passed, new, x)
        t = select(passed, select(h < left, t + step, end), t)
        h = select(passed, after_success, select(moving, proposed, h))
        attempts = select(moving, attempts + 1.0, attempts)
        failures = select(passed, failures, select(moving, failures + 1.0, failures))
        buffer.write_output(output, i, t, x)
    buffer.write_orbits(window, t, h, x)
    buffer.write_attempts(window, attempts)
    buffer.write_failures(window, failures)
    swap_denormal_mode(mode)
