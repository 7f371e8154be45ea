"""exp and the functions built on it."""

import math
from decimal import Decimal
from fractions import Fraction

from sweep_kernels.compiler.functions.series import economised
from sweep_kernels.compiler.functions.vector import AS_USUAL, BIAS, EVERY_LANE, MANTISSA_BITS, ROUNDER, Vector
from sweep_kernels.compiler.target import has_feature

# log 2 in two parts; the first ends in enough zero bits that its products with exponents are exact.
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
# Beyond the first, exp is 0 or infinity; beyond the second, expm1, sinh and cosh overflow;
# beyond the third, 1 is lost beside exp.
EXP_LIMIT, _OVERFLOW, _NEGLIGIBLE = 750.0, 711.0, 40.0
# Within this, exp is far from overflow and from denormal numbers.
NORMAL_LIMIT = 700.0
_REDUCED = 0.347  # half of log 2
_TABLE = 16  # the doubles in two AVX-512 registers, from which one instruction looks up


def _exp_tail(k: int) -> Fraction:
    return Fraction(1, math.factorial(k + 2))


def _cosh_tail(k: int) -> Fraction:
    return Fraction(1, math.factorial(2 * k + 2))


def _sinh_tail(k: int) -> Fraction:
    return Fraction(1, math.factorial(2 * k + 3))


def _reduce(x: Vector, parts: int = 1) -> tuple[Vector, Vector, Vector]:
    """x = n log 2 + r, with n a multiple of 1/parts. Returns n*parts in the low bits of a number, n and r."""
    shifted = x.mad(1 / math.log(2), ROUNDER / parts)
    n = shifted - ROUNDER / parts
    return shifted, n, n.mad(-LN2_LOW, n.mad(-LN2_HIGH, x))


def _two_to(low_bits: Vector, offset: int = 0) -> Vector:
    return ((low_bits + (BIAS + offset)) << MANTISSA_BITS).floats


def _small_expm1(r: Vector, radius: float, count: int) -> Vector:
    return (r * r).mad(r.polynomial(economised(_exp_tail, -radius, radius, count)), r)


def bounded_exp(x: Vector, extra: Vector | None = None, exponent: int = 0) -> Vector:
    """2^exponent exp(x + extra), for |x| <= EXP_LIMIT or NaN, and an `extra` of the size of rounding errors."""
    tabled = has_feature("avx512f")
    shifted, n, r = _reduce(x, _TABLE if tabled else 1)
    r = r if extra is None else r + extra
    if tabled:
        entry = shifted.look_up([float(2 ** (Decimal(k) / _TABLE)) for k in range(_TABLE)])
        value = entry.mad(_small_expm1(r, _REDUCED / _TABLE, 5), entry)
        return x.avx512("mask.scalef.pd.512", value, n + exponent if exponent else n, value, EVERY_LANE, AS_USUAL)
    # 2^n is applied in two halves, so that overflow and underflow round as they should.
    half = shifted.bits >> 1
    first = _two_to(half)
    return first.mad(_small_expm1(r, _REDUCED, 10), first) * _two_to(shifted.bits - half, exponent)


def normal_exp(x: Vector) -> Vector:
    """exp(x) for |x| <= NORMAL_LIMIT or NaN. Every population's rate waits for this, so its chain is kept short."""
    if has_feature("avx512f"):
        return bounded_exp(x)
    shifted, _, r = _reduce(x)
    terms = [1.0, 1.0, *economised(_exp_tail, -_REDUCED, _REDUCED, 10)]
    square = r * r
    fourth = square * square
    low, middle, high = (r.polynomial(terms[k : k + 4]) for k in (0, 4, 8))
    return high.mad(fourth, middle).mad(fourth, low) * _two_to(shifted.bits)


def exp(x: Vector) -> Vector:
    return bounded_exp(x.at_least(-EXP_LIMIT).at_most(EXP_LIMIT))


def _scaled_expm1(x: Vector, exponent: int) -> Vector:
    """2^exponent expm1(x), as long as 2^exponent exp(x) is far from underflow and overflow."""
    shifted, _, r = _reduce(x)
    scale = _two_to(shifted.bits, exponent)
    return scale.mad(_small_expm1(r, _REDUCED, 11), scale - 2.0**exponent)


def expm1(x: Vector) -> Vector:
    return (8.0 * _scaled_expm1(x.at_least(-_NEGLIGIBLE).at_most(_OVERFLOW), -3)).call("copysign", x)


def exprel(x: Vector) -> Vector:
    """(exp(x) - 1)/x."""
    above = 8.0 * _scaled_expm1(x.at_least(-_NEGLIGIBLE).at_most(_OVERFLOW), -3)
    return (above / x.at_most(_OVERFLOW)).unless(abs(x) < math.exp(-_NEGLIGIBLE), 1.0)


def tanh(x: Vector) -> Vector:
    grown = _scaled_expm1(abs(x + x).at_most(_NEGLIGIBLE), 0)
    return (grown / (grown + 2.0)).call("copysign", x)


def cosh(x: Vector) -> Vector:
    half = bounded_exp(abs(x).at_most(EXP_LIMIT), exponent=-1)
    return half + 0.25 / half


def sinh(x: Vector) -> Vector:
    """By the addition formula for n log 2 + r, in which nothing cancels near 0."""
    shifted, _, r = _reduce(abs(x).at_most(_OVERFLOW))
    up, down = _two_to(shifted.bits, -3), _two_to(0 - shifted.at_most(ROUNDER + _NEGLIGIBLE).bits, -3)
    square = r * r
    even = square * square.polynomial(economised(_cosh_tail, 0, _REDUCED**2, 6))
    odd = (r * square).mad(square.polynomial(economised(_sinh_tail, 0, _REDUCED**2, 5)), r)
    return (4.0 * ((up + down).mad(odd, (up - down) * even) + (up - down))).call("copysign", x)
