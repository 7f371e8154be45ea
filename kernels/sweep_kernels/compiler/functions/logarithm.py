"""log and powers."""

import math
import sys
from decimal import Decimal
from fractions import Fraction

from llvmlite import ir

from sweep_kernels.compiler.functions.exponential import EXP_LIMIT, LN2_HIGH, LN2_LOW, bounded_exp
from sweep_kernels.compiler.functions.series import economised
from sweep_kernels.compiler.functions.vector import AS_USUAL, BIAS, EVERY_LANE, MANTISSA_BITS, ROUNDER, Vector
from sweep_kernels.compiler.target import has_feature

_FROM_1_TO_2 = ir.IntType(32)(4)  # asks AVX-512 for a mantissa in that range, without its sign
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


def _log_series(k: int) -> Fraction:
    return Fraction((-1) ** (k + 1), k + 2)


def _tabled_log(x: Vector) -> tuple[Vector, Vector]:
    """log|x| as a large and a small part, with AVX-512. The large part is right at zero and infinity too.

    The mantissa is multiplied by its reciprocal rounded to k/32, which leaves 1 + r exactly, with |r| < 1/31.
    """
    mantissa = x.avx512("mask.getmant.pd.512", x, _FROM_1_TO_2, x, EVERY_LANE, AS_USUAL)
    shifted = x.avx512("rcp14.pd.512", mantissa, x, EVERY_LANE) + ROUNDER / 32
    inverse = shifted - ROUNDER / 32
    r = mantissa.fma(inverse, -1.0)
    # Mantissas near 2 count as near 1 with the next exponent, so that no digits cancel just below x = 1.
    n = x.avx512("mask.getexp.pd.512", x, x, EVERY_LANE, AS_USUAL)
    n = n.unless(inverse < 0.7, n + 1.0)
    logs = [(Decimal(16 if k / 32 < 0.7 else 32) / k).ln() for k in range(16, 32)]
    highs = [round(value * 2**32) / 2**32 for value in logs]
    lows = [float(value - Decimal(high)) for value, high in zip(logs, highs, strict=True)]
    whole = n.mad(LN2_HIGH, shifted.look_up(highs))
    head = whole + r
    small = n.mad(LN2_LOW, shifted.look_up(lows)) + (r + (whole - head))
    return head, (r * r).mad(r.polynomial(economised(_log_series, -1 / 31, 1 / 31, 9)), small)


def _long_log(x: Vector) -> tuple[Vector, Vector]:
    """log|x| as a number and its rounding error. Only the number is right at zero and infinity."""
    head, tail = _tabled_log(x) if has_feature("avx512f") else _series_log(abs(x))
    total = head + tail
    return head.unless(total.equals(total), total), tail + (head - total)


def _series_log(x: Vector) -> tuple[Vector, Vector]:
    n, f = _split(x)
    inverse = 1.0 / (f + 2.0)
    s = f * inverse
    s_error = inverse * (-s).fma(f, s.mad(-2.0, f))
    square = s * s
    series = square.polynomial(economised(_atanh_tail, 0, _LARGEST_SQUARE, 8))
    whole = n * LN2_HIGH
    head = s.mad(2.0, whole)
    small = s_error.mad(square.mad(2.0, 2.0), n.mad(LN2_LOW, s.mad(2.0, whole - head)))
    return _with_limits(head, x), (s * square).mad(series, small)


def power(x: Vector, y: Vector) -> Vector:
    """x^y, with the C library's special cases. Where |y| > 200 the error may grow to |y|/50 ulp."""
    logarithm, error = _long_log(x)
    product = y * logarithm
    extra = y.mad(error, y.fma(logarithm, -product)).unless(~(abs(product) < EXP_LIMIT), 0.0)
    result = bounded_exp(product.at_least(-EXP_LIMIT).at_most(EXP_LIMIT), extra)
    return result.or_library((x.bits < 0) | ~product.equals(product), "pow", x, y)
