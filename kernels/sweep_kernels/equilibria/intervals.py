"""Interval arithmetic on pairs (low, high). A pair of NaN is empty: no point of the input is in the domain."""

import math

import numpy as np

from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.scalar_math import exprel
from sweep_kernels.numerics import EPSILON
from sweep_kernels.symbolic.graph import Op

Interval = tuple[float, float]
EVERYTHING, EMPTY = (-math.inf, math.inf), (math.nan, math.nan)
_HUGE = 1.7e308


@inline
def widen(a: Interval, ulps: float) -> Interval:
    """Allow for rounding. Zero stays exact, and an end that overflowed stays on its side."""
    low, high = min(a[0], _HUGE), max(a[1], -_HUGE)
    return low - ulps * EPSILON * abs(low), high + ulps * EPSILON * abs(high)


@inline
def holds_zero(a: Interval) -> bool:
    return a[0] <= 0 <= a[1]


@inline
def _times(a: float, b: float) -> float:
    value = a * b
    return value if value == value else 0.0


@inline
def product(a: Interval, b: Interval) -> Interval:
    p, q, r, s = _times(a[0], b[0]), _times(a[0], b[1]), _times(a[1], b[0]), _times(a[1], b[1])
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@inline
def magnitude(a: Interval) -> Interval:
    return max(0.0, max(a[0], -a[1])), max(-a[0], a[1])


@inner
def quotient(a: Interval, b: Interval) -> Interval:
    if b[0] == 0 and b[1] == 0:
        return EMPTY
    if b[0] < 0 < b[1]:
        return product(a, EVERYTHING)
    return product(a, (1 / b[1] if b[1] != 0 else -math.inf, 1 / b[0] if b[0] != 0 else math.inf))


@inner
def _wave(a: Interval, crest: float, first: float, last: float) -> Interval:
    """The range of a sine wave with a crest at `crest`, given its values at the ends."""
    low, high = widen(((a[0] - crest) / (2 * math.pi), (a[1] - crest) / (2 * math.pi)), 4.0)
    top, bottom = np.floor(high) >= low, np.floor(high - 0.5) >= low - 0.5
    return -1.0 if bottom else min(first, last), 1.0 if top else max(first, last)


@inner
def _positive_power(a: Interval, b: Interval) -> Interval:
    p, q, r, s = math.pow(a[0], b[0]), math.pow(a[0], b[1]), math.pow(a[1], b[0]), math.pow(a[1], b[1])
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@inner
def power(a: Interval, b: Interval) -> Interval:
    """A negative base has a power only where the exponent is whole."""
    whole = np.floor(b[1])
    if a[0] >= 0 or whole < b[0]:
        return _positive_power((abs(max(a[0], 0.0)), abs(a[1])), b) if a[1] >= 0 else EMPTY
    low, high = _positive_power(magnitude(a), b)
    if b[1] - b[0] >= 0.5:
        return -high, high
    if whole == 2 * np.floor(whole / 2):
        return low, high
    if a[1] < 0:
        return -high, -low
    return (math.pow(a[0], whole), math.pow(a[1], whole)) if whole > 0 else EVERYTHING


@inner
def _rising(op: int, x: float, order: float) -> float:
    if op == Op.SQRT:
        return math.sqrt(x)
    if op == Op.EXP:
        return math.exp(x)
    if op == Op.EXPM1:
        return math.expm1(x)
    if op == Op.LOG:
        return math.log(x)
    if op == Op.TAN:
        return math.tan(x)
    if op == Op.SINH:
        return math.sinh(x)
    if op == Op.COSH:
        return math.cosh(x)
    if op == Op.TANH:
        return math.tanh(x)
    if op == Op.ASIN:
        return math.asin(x)
    if op == Op.ACOS:
        return math.acos(-x)
    if op == Op.ATAN:
        return math.atan(x)
    if op == Op.ERF:
        return math.erf(x)
    return exprel(max(x, -_HUGE), order)


@inner
def function(op: int, a: Interval, order: float) -> Interval:
    """The range of a smooth function of one argument."""
    if op == Op.SIN:
        return _wave(a, math.pi / 2, math.sin(a[0]), math.sin(a[1]))
    if op == Op.COS:
        return _wave(a, 0.0, math.cos(a[0]), math.cos(a[1]))
    if op == Op.TAN:
        if not a[1] - a[0] < 3 or math.cos(a[0]) * math.cos(a[1]) <= 0:
            return EVERYTHING
    elif op == Op.COSH:
        a = magnitude(a)
    elif op == Op.SQRT or op == Op.LOG:
        a = max(a[0], 0.0), a[1]
    elif op == Op.ASIN:
        a = max(a[0], -1.0), min(a[1], 1.0)
    elif op == Op.ACOS:
        a = max(-a[1], -1.0), min(-a[0], 1.0)
    return (_rising(op, a[0], order), _rising(op, a[1], order)) if a[0] <= a[1] else EMPTY
