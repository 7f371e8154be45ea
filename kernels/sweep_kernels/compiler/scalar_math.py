"""The functions that generated code calls on plain numbers."""

import math
from math import acos, asin, atan, cos, cosh, erf, exp, expm1, log, sin, sinh, sqrt, tan, tanh

from numpy import floor

from sweep_kernels.compiler.jit import inline, inner

# fmt: off
__all__ = [
    "acos", "asin", "atan", "cos", "cosh", "erf", "exp", "expm1", "exprel", "floor", "less", "log",
    "maximum", "minimum", "power", "sin", "sinh", "sqrt", "tan", "tanh", "where",
]
# fmt: on

# Inside this radius the series for exprel converges in EXPREL_TERMS terms; outside, its recurrence is stable.
EXPREL_RADIUS = 2.0
EXPREL_TERMS = 24


@inline
def power(a: float, b: float) -> float:
    return math.pow(a, b)


@inline
def minimum(a: float, b: float) -> float:
    return a if a < b or a != a else b


@inline
def maximum(a: float, b: float) -> float:
    return a if a > b or a != a else b


@inline
def less(a: float, b: float) -> float:
    return 1.0 if a < b else 0.0


@inline
def where(condition: float, a: float, b: float) -> float:
    return a if condition != 0 else b


@inner
def exprel(z: float, order: float) -> float:
    """Derivative number `order` of (exp(z) - 1)/z, which is the integral of s^order exp(z s) over [0, 1]."""
    if z > 709:
        return math.inf
    if order > 0 and abs(z) < EXPREL_RADIUS:
        value, term = 0.0, 1.0
        for j in range(EXPREL_TERMS):
            value += term / (order + j + 1)
            term *= z / (j + 1)
        return value
    value = math.expm1(z) / z if z != 0 else 1.0
    for k in range(int(order)):
        value = (math.exp(z) - (k + 1) * value) / z
    return value
