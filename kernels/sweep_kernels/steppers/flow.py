"""One orbit at a time, with tangent vectors, for shooting and Lyapunov exponents.

The coordinates z are log|x| for a population and x for any other variable, so z' is the reduced rate. An absent
population has sign 0; its z acts on nothing and adds up its rate of invasion.

A vector y holds z (n), then, if there are `columns`, the integral of the Jacobian's trace (1) and the tangent vectors
(n each).
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import call, matrix, vector
from sweep_kernels.field import Field, has
from sweep_kernels.steppers import tableau
from sweep_kernels.steppers.layout import HIGHEST_LOG, LOWEST_LOG
from sweep_kernels.steppers.tableau import ERROR_3, ERROR_5, GREATEST_FACTOR, LEAST_FACTOR, SAFETY, SOLUTION, STAGES

_WEIGHTS = np.array([[*row, *[0.0] * (STAGES - len(row))] for row in tableau.WEIGHTS])
_NODES = np.array(tableau.NODES)
# Tangent vectors are held to this multiple of the tolerance, relative to their length.
_TANGENT_SLACK = 30.0
# RK4's error estimate is that of a method of order 3, so it overstates the error.
_RK4_SLACK = 30.0


class Flow(NamedTuple):
    field: Field
    p: Floats
    signs: Floats  # (n,): of each population; 0 if it is absent
    scale: Floats  # (n,): the size of each coordinate, to which the tolerance is relative
    tolerance: float
    rk4: bool  # fixed-step RK4, whose step is halved for good when it fails the tolerance; otherwise DOP853


@inline
def length(n: int, columns: int) -> int:
    return n + 1 + n * columns if columns else n


@inner
def to_state(field: Field, signs: Floats, z: Floats, x: Floats) -> None:
    for i in range(field.size):
        x[i] = signs[i] * math.exp(min(max(z[i], LOWEST_LOG), HIGHEST_LOG)) if has(field.populations, i) else z[i]


@inner
def velocity(flow: Flow, t: float, y: Floats, columns: int, out: Floats) -> None:
    field, n = flow.field, flow.field.size
    x, values = vector(n), vector(n + n * n)
    to_state(field, flow.signs, y, x)
    if columns == 0:
        call(field.reduced, (t, x, flow.p, out))
        return
    call(field.linearised, (t, x, flow.p, values))
    trace = 0.0
    for j in range(n):
        out[j] = values[j]
        if has(field.populations, j):
            for i in range(n):
                values[n + i * n + j] = values[n + i * n + j] * x[j] if x[j] != 0 else 0.0
        trace += values[n + j * n + j]
    out[n] = trace
    for c in range(columns):
        first = n + 1 + c * n
        for i in range(n):
            rate = 0.0
            for j in range(n):
                rate += values[n + i * n + j] * y[first + j]
            out[first + i] = rate


@inner
def _combine(row: int, stages: int, k: Floats, h: float, y: Floats, keep: float, out: Floats, m: int) -> None:
    for i in range(m):
        value = 0.0
        for j in range(stages):
            value += _WEIGHTS[row, j] * k[j, i]
        out[i] = keep * y[i] + h * value


@inner
def _norm(flow: Flow, y: Floats, columns: int, error: Floats) -> float:
    """The mean square of `error` in units of the tolerance."""
    n, result = flow.field.size, 0.0
    for i in range(n):
        size = flow.scale[i] + (1e-3 if has(flow.field.populations, i) else 0.1) * abs(y[i])
        result += (error[i] / size) ** 2
    for c in range(columns):
        size, wrong = 1e-300, 0.0
        for i in range(n):
            size += (y[n + 1 + c * n + i] / flow.scale[i]) ** 2
            wrong += (error[n + 1 + c * n + i] / flow.scale[i]) ** 2
        result += wrong / (size * _TANGENT_SLACK**2)
    return result / (n * flow.tolerance**2)


@inner
def attempt(flow: Flow, t: float, h: float, y: Floats, columns: int, k: Floats, new: Floats) -> float:
    """One step from `y`, whose velocity is k[0], to `new`, whose velocity goes to k[STAGES].

    Returns the squared error in units of the tolerance. `k` is (STAGES + 1, length).
    """
    m = length(flow.field.size, columns)
    error = vector(m)
    if flow.rk4:
        for s in range(1, 4):
            reach = h if s == 3 else 0.5 * h
            for i in range(m):
                new[i] = y[i] + reach * k[s - 1, i]
            velocity(flow, t + reach, new, columns, k[s])
        for i in range(m):
            new[i] = y[i] + h / 6 * (k[0, i] + 2 * (k[1, i] + k[2, i]) + k[3, i])
        velocity(flow, t + h, new, columns, k[STAGES])
        for i in range(m):
            error[i] = h / (6 * _RK4_SLACK) * (k[3, i] - k[STAGES, i])
        return _norm(flow, y, columns, error)
    for s in range(1, STAGES + 1):
        _combine(SOLUTION if s == STAGES else s, s, k, h, y, 1.0, new, m)
        velocity(flow, t + h * (1.0 if s == STAGES else _NODES[s]), new, columns, k[s])
    _combine(ERROR_5, STAGES, k, h, y, 0.0, error, m)
    fifth = _norm(flow, y, columns, error)
    _combine(ERROR_3, STAGES, k, h, y, 0.0, error, m)
    return fifth * fifth / (fifth + 0.01 * _norm(flow, y, columns, error) + 1e-300)


@inner
def advance(
    flow: Flow, y: Floats, columns: int, t: float, end: float, h: float, most: int, path: Floats
) -> tuple[float, float, int]:
    """Move `y` from `t` to `end` in at most `most` steps, trying `h` first. Returns the time reached, the next step
    and the steps taken. Rows of `path` (any number, 1 + 2n) get t, z and z' at the start and after each step.
    """
    n, m = flow.field.size, length(flow.field.size, columns)
    k, new = matrix(STAGES + 1, m), vector(m)
    velocity(flow, t, y, columns, k[0])
    steps = 0
    while True:
        if steps < len(path):
            path[steps, 0] = t
            for i in range(n):
                path[steps, 1 + i], path[steps, 1 + n + i] = y[i], k[0, i]
        if t >= end or steps == most or not t + h > t:
            return t, h, steps
        step = min(h, end - t)
        error = attempt(flow, t, step, y, columns, k, new)
        if error <= 1:
            t, steps = t + step if h < end - t else end, steps + 1
            for i in range(m):
                y[i], k[0, i] = new[i], k[STAGES, i]
        if flow.rk4:
            h = h if error <= 1 else 0.5 * step
        elif not error < 1e300:
            h = LEAST_FACTOR * step
        elif step == h or error > 1:
            shrink = math.sqrt(math.sqrt(math.sqrt(math.sqrt(error + 1e-300))))
            h = step * min(max(SAFETY / shrink, LEAST_FACTOR), GREATEST_FACTOR)
