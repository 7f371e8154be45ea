"""The functions that generated code calls on SIMD lanes."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from sweep_kernels.compiler.functions import exponential, logarithm, trigonometric
from sweep_kernels.compiler.functions.vector import BIAS, EVERY_LANE, MANTISSA_BITS, ROUNDER, Vector
from sweep_kernels.compiler.simd import lane_function
from sweep_kernels.compiler.target import has_feature

# fmt: off
__all__ = [
    "acos", "asin", "atan", "cos", "cosh", "erf", "exp", "expm1", "exprel", "floor", "less", "log",
    "maximum", "minimum", "normal_exp", "power", "quotient", "sin", "sinh", "sqrt", "tan", "tanh", "where",
]
# fmt: on


def _on_packs(formula: Callable[..., Vector]) -> Any:
    def emit(builder: Any, *values: Any) -> Any:
        return formula(*(Vector(builder, value) for value in values)).value

    return lane_function(formula.__code__.co_argcount)(emit)


def _called(name: str, formula: Callable[..., Vector]) -> Any:
    """`formula` as one function that all its uses call, for models too large to hold a copy at each."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [value.type for value in values])
        function = cgutils.get_or_insert_function(builder.module, kind, f"{name}.{values[0].type.count}")
        if function.is_declaration:
            function.linkage = "internal"
            function.attributes.add("noinline")
            inside = ir.IRBuilder(function.append_basic_block())
            inside.ret(formula(*(Vector(inside, value) for value in function.args)).value)
        return builder.call(function, values)

    return lane_function(formula.__code__.co_argcount)(emit)


_LONG = {
    exponential: ("exp", "expm1", "sinh", "cosh", "tanh"),
    logarithm: ("log", "power"),
    trigonometric: ("sin", "cos", "tan", "asin", "acos", "atan"),
}
CALLED = {name: _called(name, getattr(module, name)) for module, names in _LONG.items() for name in names}

exp, expm1 = _on_packs(exponential.exp), _on_packs(exponential.expm1)
normal_exp = _on_packs(exponential.normal_exp)
sinh, cosh, tanh = _on_packs(exponential.sinh), _on_packs(exponential.cosh), _on_packs(exponential.tanh)
log, power = _on_packs(logarithm.log), _on_packs(logarithm.power)
sin, cos, tan = _on_packs(trigonometric.sin), _on_packs(trigonometric.cos), _on_packs(trigonometric.tan)
asin, acos, atan = _on_packs(trigonometric.asin), _on_packs(trigonometric.acos), _on_packs(trigonometric.atan)
sqrt, floor = _on_packs(lambda x: x.call("sqrt")), _on_packs(lambda x: x.call("floor"))
erf = _on_packs(lambda x: x.from_library("erf"))
less = _on_packs(lambda a, b: a.like(0.0).unless(a < b, 1.0))
where = _on_packs(lambda condition, a, b: a.unless(condition.equals(0.0), b))
# Lanes run rates only, never derivatives, so the order is 0.
exprel = _on_packs(lambda z, order: exponential.exprel(z))
# NaN in either argument gives NaN. With a constant `b` each is one instruction.
minimum = _on_packs(lambda a, b: a.at_most(b).unless(~b.equals(b), b))
maximum = _on_packs(lambda a, b: a.at_least(b).unless(~b.equals(b), b))


@_on_packs
def quotient(a: Vector, b: Vector) -> Vector:
    """a/b within 2 ulp without the divider, for AVX-512. A `b` beyond 4e307 counts as infinite."""
    guess = b.avx512("rcp14.pd.512", b, b, EVERY_LANE)
    miss = (-b).fma(guess, 1.0)
    miss = miss.like(2.0**-13).unless(miss < 2.0**-13, miss)  # not NaN where b is 0 or infinite
    return a * guess.fma(miss.fma(miss, miss).fma(miss, miss), guess)


@_on_packs
def rough_log2(x: Vector) -> Vector:
    """log2 x, up to 0.09 too low, for a normal x > 0: a number's bits are nearly its logarithm."""
    return (((x.bits >> 32) | x.like(ROUNDER).bits).floats - ROUNDER).mad(2.0 ** (32 - MANTISSA_BITS), -BIAS)


@_on_packs
def rough_exp2(x: Vector) -> Vector:
    """The inverse of `rough_log2`, for |x| < 1000."""
    return (x.mad(2.0 ** (MANTISSA_BITS - 32), ROUNDER + BIAS * 2.0 ** (MANTISSA_BITS - 32)).bits << 32).floats


@_on_packs
def rough_reciprocal(x: Vector) -> Vector:
    """1/x to four digits or better."""
    return x.avx512("rcp14.pd.512", x, x, EVERY_LANE) if has_feature("avx512f") else 1.0 / x
