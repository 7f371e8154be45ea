"""log and powers."""

import math
import sys
from fractions import Fraction

from sweep_kernels.compiler.functions.exponential import EXP_LIMIT, LN2_HIGH, LN2_LOW, bounded_exp
from sweep_kernels.compiler.functions.series import economised
from sweep_kernels.compiler.functions.vector import BIAS, MANTISSA_BITS, ROUNDER, Vector

_LARGEST_SQUARE = 0.03  # of (m - 1)/(m + 1), for m from sqrt(1/2) to sqrt(2)


def _atanh_tail(k: int) -> Fraction:
    return Fraction(2, 2 * k + 3)


def _split(x: Vector) -> tuple[Vector, Vector]:
    """x = 2^n (1 + f), with 1 + f from sqrt(1/2) to sqrt(2), for a finite x > 0. Returns n and f."""
    denormal = x < sys.float_info.min
    bits = x.unless(denormal, x * 2.0**MANTISSA_BITS).bits
    biased = (bits + (x.like(1.0).bits - x.like(math.sqrt(0.5)).bits)) >> MANTISSA_BITS
    offset = x.like(ROUNDER + BIAS).unless(denormal, ROUNDER + BIAS + MANTISSA_BITS)
    return (biased | x.like(ROUNDER).bits).floats - offset, (bits - ((biased - BIAS) << MANTISSA_BITS)).floats - 1.0


def _with_limits(logarithm: Vector, x: Vector) -> Vector:
    return logarithm.unless(~(x < math.inf), x).unless(x.equals(0.0), -math.inf)


def log(x: Vector) -> Vector:
    n, f = _split(x)
    s = f / (f + 2.0)
    square = s * s
    rest = square.mad(square.polynomial(economised(_atanh_tail, 0, _LARGEST_SQUARE, 7)), -f)
    return _with_limits(n.mad(LN2_HIGH, f + s.mad(rest, n * LN2_LOW)), x).unless(x < 0.0, math.nan)


def _long_log(x: Vector) -> tuple[Vector, Vector]:
    """log x as a number and its rounding error, for a finite x > 0."""
    n, f = _split(x)
    inverse = 1.0 / (f + 2.0)
    s = f * inverse
    s_error = inverse * (-s).fma(f, s.mad(-2.0, f))
    square = s * s
    series = square.polynomial(economised(_atanh_tail, 0, _LARGEST_SQUARE, 8))
    whole = n * LN2_HIGH
    head = s.mad(2.0, whole)
    small = s_error.mad(square.mad(2.0, 2.0), n.mad(LN2_LOW, s.mad(2.0, whole - head)))
    tail = (s * square).mad(series, small)
    total = head + tail
    return total, tail + (head - total)


def power(x: Vector, y: Vector) -> Vector:
    """x^y, with the C library's special cases. Where |y| > 200 the error may grow to |y|/50 ulp."""
    size = abs(x)
    logarithm, error = _long_log(size)
    logarithm = _with_limits(logarithm, size)
    product = y * logarithm
    extra = y.mad(error, y.fma(logarithm, -product)).unless(~(abs(product) < EXP_LIMIT), 0.0)
    result = bounded_exp(product.at_least(-EXP_LIMIT).at_most(EXP_LIMIT), extra)
    result = result.unless(y.equals(0.0) | size.equals(1.0), 1.0)
    whole, even = y.call("floor").equals(y), (0.5 * y).call("floor").equals(0.5 * y)
    result = result.unless(whole & ~even, result.flipped(x.bits))
    return result.unless(~whole & (x < 0.0) & (x > -math.inf), math.nan)
