"""The functions that generated code calls on SIMD lanes."""

import math
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.simd import Lanes, lane_function, llvm_call, select

# fmt: off
__all__ = [
    "acos", "asin", "atan", "cos", "cosh", "erf", "exp", "expm1", "exprel", "floor", "less", "log",
    "maximum", "minimum", "power", "sin", "sinh", "sqrt", "tan", "tanh", "where",
]
# fmt: on

_DOUBLE, _I32, _I64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUND = 1.5 * 2.0**52  # adding it leaves the nearest integer in a number's low bits


def _each_lane(name: str, arity: int = 1) -> Any:
    """The C library's function, called lane by lane."""

    def emit(builder: Any, *args: Any) -> Any:
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_DOUBLE, [_DOUBLE] * arity), name)
        result = args[0]
        for lane in map(_I32, range(result.type.count)):
            value = builder.call(function, [builder.extract_element(arg, lane) for arg in args])
            result = builder.insert_element(result, value, lane)
        return result

    return lane_function(arity)(emit)


acos, asin, atan, erf, tan = map(_each_lane, ("acos", "asin", "atan", "erf", "tan"))
cos, cosh, expm1, log, sin, sinh, tanh = map(_each_lane, ("cos", "cosh", "expm1", "log", "sin", "sinh", "tanh"))
power = _each_lane("pow", 2)


@lane_function(1)
def sqrt(builder: Any, a: Any) -> Any:
    return llvm_call(builder, "sqrt", a)


@lane_function(1)
def floor(builder: Any, a: Any) -> Any:
    return llvm_call(builder, "floor", a)


@lane_function(1)
def exp(builder: Any, x: Any) -> Any:
    whole = ir.VectorType(_I64, x.type.count)

    def number(value: float, kind: Any = x.type) -> Any:
        return ir.Constant(kind, [value] * kind.count)

    def fused(a: Any, b: Any, c: Any) -> Any:
        return llvm_call(builder, "fmuladd", a, b, c)

    x = builder.select(builder.fcmp_ordered("<", x, number(-750.0)), number(-750.0), x)
    x = builder.select(builder.fcmp_ordered(">", x, number(750.0)), number(750.0), x)
    shifted = fused(x, number(1 / math.log(2)), number(_ROUND))
    n = builder.fsub(shifted, number(_ROUND))
    r = fused(n, number(-_LN2_LOW), fused(n, number(-_LN2_HIGH), x))
    series = number(1 / math.factorial(13))
    for k in range(12, -1, -1):
        series = fused(series, r, number(1 / math.factorial(k)))
    # 2^n is applied in two halves, so that overflow and underflow round as they should.
    power = builder.sub(builder.bitcast(shifted, whole), builder.bitcast(number(_ROUND), whole))
    half = builder.ashr(power, number(1, whole))
    for part in (half, builder.sub(power, half)):
        factor = builder.shl(builder.add(part, number(1023, whole)), number(52, whole))
        series = builder.fmul(series, builder.bitcast(factor, x.type))
    return series


@lane_function(2)
def rough_power(builder: Any, x: Any, exponent: Any) -> Any:
    """x^exponent within 7% for a normal x > 0, from the fact that a number's bits are nearly its logarithm."""
    whole = ir.VectorType(_I32, x.type.count)
    wide = ir.VectorType(_I64, x.type.count)
    shift, one = ir.Constant(wide, [32] * wide.count), ir.Constant(whole, [1023 << 20] * wide.count)
    high = builder.trunc(builder.lshr(builder.bitcast(x, wide), shift), whole)
    scaled = builder.fmul(builder.sitofp(builder.sub(high, one), x.type), exponent)
    return builder.bitcast(
        builder.shl(builder.zext(builder.add(builder.fptosi(scaled, whole), one), wide), shift), x.type
    )


@inline
def exprel(z: Lanes, order: float) -> Lanes:
    """(exp(z) - 1)/z. Lanes run rates only, never derivatives, so `order` is 0."""
    return select(z == 0.0, 1.0, expm1(z) / z)


@lane_function(2)
def minimum(builder: Any, a: Any, b: Any) -> Any:
    return llvm_call(builder, "minimum", a, b)


@lane_function(2)
def maximum(builder: Any, a: Any, b: Any) -> Any:
    return llvm_call(builder, "maximum", a, b)


@inline
def less(a: Lanes, b: Lanes) -> Lanes:
    return select(a < b, 1.0, 0.0)


@inline
def where(condition: Lanes, a: Lanes, b: Lanes) -> Lanes:
    return select(condition == 0.0, b, a)
