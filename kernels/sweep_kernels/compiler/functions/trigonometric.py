"""The circular functions and their inverses."""

import math
from fractions import Fraction

from sweep_kernels.compiler.functions.series import economised
from sweep_kernels.compiler.functions.vector import ROUNDER, Vector

_HALF_PI = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)  # their sum
# Three parts of pi/2 reduce an angle up to here to full accuracy; the C library takes the rest.
_LARGEST_ANGLE = 1e12
_REDUCED_ANGLE, _REDUCED_SLOPE = 0.786, math.tan(math.pi / 8)


def _sin_tail(k: int) -> Fraction:
    return Fraction((-1) ** (k + 1), math.factorial(2 * k + 3))


def _cos_tail(k: int) -> Fraction:
    return Fraction((-1) ** (k + 1), math.factorial(2 * k + 2))


def _atan_tail(k: int) -> Fraction:
    return Fraction((-1) ** (k + 1), 2 * k + 3)


def _quadrant(x: Vector) -> tuple[Vector, Vector, Vector]:
    """|x| = n pi/2 + r. Returns n in the low bits, sin r and cos r; the functions of one angle share this work."""
    r = abs(x)
    shifted = r.mad(2 / math.pi, ROUNDER)
    n = shifted - ROUNDER
    for part in _HALF_PI:
        r = n.fma(-part, r)
    square = r * r
    sine = (r * square).mad(square.polynomial(economised(_sin_tail, 0, _REDUCED_ANGLE**2, 6)), r)
    cosine = square.mad(square.polynomial(economised(_cos_tail, 0, _REDUCED_ANGLE**2, 7)), 1.0)
    return shifted.bits, sine, cosine


def sin(x: Vector) -> Vector:
    n, sine, cosine = _quadrant(x)
    result = cosine.unless((n & 1).equals(0), sine).flipped((n << 62) ^ x.bits)
    return result.or_library(abs(x) > _LARGEST_ANGLE, "sin", x)


def cos(x: Vector) -> Vector:
    n, sine, cosine = _quadrant(x)
    result = sine.unless((n & 1).equals(0), cosine).flipped((n + 1) << 62)
    return result.or_library(abs(x) > _LARGEST_ANGLE, "cos", x)


def tan(x: Vector) -> Vector:
    n, sine, cosine = _quadrant(x)
    even = (n & 1).equals(0)
    result = (cosine.unless(even, sine) / sine.unless(even, cosine)).flipped((n << 63) ^ x.bits)
    return result.or_library(abs(x) > _LARGEST_ANGLE, "tan", x)


def _angle(rise: Vector, run: Vector) -> Vector:
    """atan(rise/run) for rise, run >= 0, measured from the nearest of 0, pi/4 and pi/2."""
    flat, steep = rise < _REDUCED_SLOPE * run, run < _REDUCED_SLOPE * rise
    slope = (rise - run).unless(flat, rise).unless(steep, -run) / (rise + run).unless(flat, run).unless(steep, rise)
    turns = rise.like(0.5).unless(flat, 0.0).unless(steep, 1.0)
    square = slope * slope
    series = square.polynomial(economised(_atan_tail, 0, _REDUCED_SLOPE**2, 11))
    return turns.mad(_HALF_PI[0], slope + (slope * square).mad(series, turns * _HALF_PI[1]))


def atan(x: Vector) -> Vector:
    return _angle(abs(x), x.like(1.0)).call("copysign", x)


def asin(x: Vector) -> Vector:
    return _angle(abs(x), (-x).fma(x, 1.0).call("sqrt")).call("copysign", x)


def acos(x: Vector) -> Vector:
    return 2.0 * _angle((1.0 - x).call("sqrt"), (1.0 + x).call("sqrt"))
