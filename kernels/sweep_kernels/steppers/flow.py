"""One orbit at a time, with tangent vectors, for shooting and Lyapunov exponents.

The coordinates z are log|x| for a population and x for any other variable, so z' is the reduced rate. An absent
population has sign 0; its z acts on nothing and adds up its rate of invasion.

A vector y holds z (n), then, if there are `columns`, the integral of the Jacobian's trace (1) and the tangent vectors
(n each). Steps are taken by a lane kernel in which every lane has the same z and one of the tangent vectors.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.generate import lane_function, register_width
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import call, matrix, vector
from sweep_kernels.field import Field, has
from sweep_kernels.steppers.layout import END, HIGHEST_LOG, LOWEST_LOG, RK4_STRIDE, STATE, STEP, TIME
from sweep_kernels.symbolic.logarithmic import tangent_rates
from sweep_kernels.symbolic.system import System

# Tangent vectors are held to this multiple of the tolerance, relative to their length.
_TANGENT_SLACK = 30.0
# RK4's error estimate is that of a method of order 3, so it overstates the error.
_RK4_SLACK = 30.0
_ANY_ERROR = 1e100


class Stepper(NamedTuple):
    address: int
    width: int
    rk4: bool  # runs of fixed RK4 steps, which are halved for good when they fail the tolerance; otherwise DOP853


class Flow(NamedTuple):
    field: Field
    p: Floats
    signs: Floats  # (n,): of each population; 0 if it is absent
    scale: Floats  # (n,): the size of each coordinate, to which the tolerance is relative
    tolerance: float
    stepper: Stepper


@lru_cache(maxsize=256)
def compile_stepper(system: System, rk4: bool = False) -> Stepper:
    inputs, loop = system.parameter_count + system.size, "rk4_recorded" if rk4 else "dop853_recorded"
    return Stepper(lane_function(tangent_rates(system), inputs, register_width(), loop).address, register_width(), rk4)


@inline
def retuned(flow: Flow, tolerance: float) -> Flow:
    return Flow(flow.field, flow.p, flow.signs, flow.scale, tolerance, flow.stepper)


@inline
def length(n: int, columns: int) -> int:
    return n + 1 + n * columns if columns else n


@inner
def to_state(field: Field, signs: Floats, z: Floats, x: Floats) -> None:
    for i in range(field.size):
        x[i] = signs[i] * math.exp(min(max(z[i], LOWEST_LOG), HIGHEST_LOG)) if has(field.populations, i) else z[i]


@inner
def velocity(flow: Flow, t: float, z: Floats, out: Floats) -> None:
    x = vector(flow.field.size)
    to_state(flow.field, flow.signs, z, x)
    call(flow.field.reduced, (t, x, flow.p, out))


@inner
def response(flow: Flow, t: float, z: Floats, j: int, out: Floats) -> None:
    """Column j of the Jacobian of z'."""
    n = flow.field.size
    x, values = vector(n), vector(n + n * n)
    to_state(flow.field, flow.signs, z, x)
    call(flow.field.linearised, (t, x, flow.p, values))
    for i in range(n):
        out[i] = values[n + i * n + j] * (x[j] if has(flow.field.populations, j) else 1.0)


@inline
def _buffer_rows(flow: Flow) -> int:
    return STATE + 7 * flow.field.size + 3 + len(flow.p)


@inner
def _set_up(flow: Flow, buffer: Floats, tolerance: float) -> None:
    n, width = flow.field.size, flow.stepper.width
    rows = 2 * n + 1
    for lane in range(width):
        buffer[END, lane] = math.inf
        for i in range(rows):
            buffer[STATE + rows + i, lane], buffer[STATE + 2 * rows + i, lane] = _ANY_ERROR, 0.0
        for i in range(n):
            buffer[STATE + rows + i, lane] = tolerance * flow.scale[i]
            buffer[STATE + 2 * rows + i, lane] = tolerance * (1e-3 if has(flow.field.populations, i) else 0.1)
            buffer[STATE + 3 * rows + len(flow.p) + i, lane] = flow.signs[i]
        for j in range(len(flow.p)):
            buffer[STATE + 3 * rows + j, lane] = flow.p[j]


@inner
def _attempt(
    flow: Flow, buffer: Floats, tolerance: float, t: float, h: float, y: Floats, columns: int, new: Floats
) -> tuple[bool, float]:
    """One step from `y` to `new`: whether it met the tolerance, and the step to try next."""
    n, width, stride = flow.field.size, flow.stepper.width, RK4_STRIDE if flow.stepper.rk4 else 1
    rows, good, following = 2 * n + 1, True, math.inf
    history = matrix(1 + rows, width)
    # The kernel's clock shows whether it took the step, so it runs from 0 unless the rates depend on it.
    t = t if flow.field.uses_time else 0.0
    for first in range(0, max(columns, 1), width):
        used = min(columns - first, width)
        for lane in range(width):
            buffer[TIME, lane], buffer[STEP, lane], buffer[STATE + 2 * n, lane] = t, h / stride, 0.0
            for i in range(n):
                buffer[STATE + i, lane], buffer[STATE + n + i, lane] = y[i], 0.0
        for lane in range(used):
            place, size = n + 1 + (first + lane) * n, 1e-100
            for i in range(n):
                size = max(size, abs(y[place + i]) / flow.scale[i])
            for i in range(n):
                buffer[STATE + n + i, lane] = y[place + i]
                buffer[STATE + rows + n + i, lane] = _TANGENT_SLACK * tolerance * size * flow.scale[i]
        call(flow.stepper.address, (buffer, history, 1))
        for lane in range(max(used, 1)):
            good &= buffer[TIME, lane] != t
            following = min(following, buffer[STEP, lane] * stride)
            for i in range(n if used else 0):
                new[n + 1 + (first + lane) * n + i] = buffer[STATE + n + i, lane]
    for i in range(n):
        new[i] = buffer[STATE + i, 0]
    if columns:
        new[n] = y[n] + buffer[STATE + 2 * n, 0]
    return good, following


@inner
def step_by(flow: Flow, t: float, h: float, y: Floats, columns: int) -> None:
    """Move `y` by one step, forwards or backwards, that is known to be short enough."""
    buffer, new = matrix(_buffer_rows(flow), flow.stepper.width), vector(length(flow.field.size, columns))
    _set_up(flow, buffer, _ANY_ERROR)
    _attempt(flow, buffer, _ANY_ERROR, t, h, y, columns, new)
    for i in range(len(new)):
        y[i] = new[i]


@inner
def advance(
    flow: Flow, y: Floats, columns: int, t: float, end: float, h: float, most: int, path: Floats
) -> tuple[float, float, int]:
    """Move `y` from `t` to `end` in at most `most` steps, trying `h` first. Returns the time reached, the next step
    and the steps taken. Rows of `path` (any number, 1 + 2n) get t, z and z' at the start and after each step.
    """
    n, tolerance, steps = flow.field.size, flow.tolerance * (_RK4_SLACK if flow.stepper.rk4 else 1), 0
    buffer, new, good = matrix(_buffer_rows(flow), flow.stepper.width), vector(length(n, columns)), True
    _set_up(flow, buffer, tolerance)
    while True:
        if good and steps < len(path):
            path[steps, 0] = t
            for i in range(n):
                path[steps, 1 + i] = y[i]
            velocity(flow, t, y, path[steps][1 + n :])
        if t >= end or steps == most or not t + h > t:
            return t, h, steps
        step = min(h, end - t)
        good, following = _attempt(flow, buffer, tolerance, t, step, y, columns, new)
        if good:
            t, steps = t + step if h < end - t else end, steps + 1
            for i in range(len(new)):
                y[i] = new[i]
        h = min(following, 0.9 * step) if not good else following if step == h else h
