"""An LLVM vector with Python's operators, so that the functions read like their formulas.

Every operation rounds exactly as written; the functions depend on that.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

_DOUBLE, _I32, _I64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
# Adding this rounds a number to a whole one, and leaves that in the low bits.
ROUNDER = 1.5 * 2.0**52
MANTISSA_BITS, BIAS, SIGN_BIT = 52, 1023, -(2**63)
# The last arguments of AVX-512 instructions: no mask, and the usual rounding.
EVERY_LANE, AS_USUAL = ir.IntType(8)(-1), _I32(4)


def _binary(for_floats: str, for_integers: str, swapped: bool = False) -> Any:
    def method(self: Vector, other: Vector | float) -> Vector:
        a, b = self.value, self.like(other).value
        emit = getattr(self.builder, for_floats if a.type.element == _DOUBLE else for_integers)
        return self.wrap(emit(b, a) if swapped else emit(a, b))

    return method


class Vector:
    """Lanes of doubles, of 64-bit integers or of truth values. A comparison with NaN is false."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value, self.width = builder, value, value.type.count

    __add__, __radd__ = _binary("fadd", "add"), _binary("fadd", "add", swapped=True)
    __sub__, __rsub__ = _binary("fsub", "sub"), _binary("fsub", "sub", swapped=True)
    __mul__, __rmul__ = _binary("fmul", "mul"), _binary("fmul", "mul", swapped=True)
    __truediv__, __rtruediv__ = _binary("fdiv", ""), _binary("fdiv", "", swapped=True)
    __and__, __or__, __xor__ = _binary("", "and_"), _binary("", "or_"), _binary("", "xor")
    __lshift__, __rshift__ = _binary("", "shl"), _binary("", "lshr")

    def wrap(self, value: Any) -> Vector:
        return Vector(self.builder, value)

    def like(self, other: Vector | float) -> Vector:
        """`other` itself, or that number in every lane."""
        return other if isinstance(other, Vector) else self.wrap(ir.Constant(self.value.type, [other] * self.width))

    def __neg__(self) -> Vector:
        return self.wrap(self.builder.fneg(self.value))

    def __invert__(self) -> Vector:
        return self.wrap(self.builder.not_(self.value))

    def __abs__(self) -> Vector:
        return self.call("fabs")

    def _compare(self, sign: str, other: Vector | float) -> Vector:
        emit = self.builder.fcmp_ordered if self.value.type.element == _DOUBLE else self.builder.icmp_signed
        return self.wrap(emit(sign, self.value, self.like(other).value))

    def __lt__(self, other: Vector | float) -> Vector:
        return self._compare("<", other)

    def __gt__(self, other: Vector | float) -> Vector:
        return self._compare(">", other)

    def equals(self, other: Vector | float) -> Vector:
        return self._compare("==", other)

    def unless(self, mask: Vector, other: Vector | float) -> Vector:
        """This vector, but `other` in the lanes of `mask`."""
        return self.wrap(self.builder.select(mask.value, self.like(other).value, self.value))

    def at_least(self, bound: Vector | float) -> Vector:
        """One instruction. NaN stays NaN, here and in `at_most`."""
        return self.unless(self < bound, bound)

    def at_most(self, bound: Vector | float) -> Vector:
        return self.unless(self > bound, bound)

    @property
    def bits(self) -> Vector:
        return self.wrap(self.builder.bitcast(self.value, ir.VectorType(_I64, self.width)))

    @property
    def floats(self) -> Vector:
        """The doubles that have these bits."""
        return self.wrap(self.builder.bitcast(self.value, ir.VectorType(_DOUBLE, self.width)))

    def flipped(self, bits: Vector) -> Vector:
        """Negated where the top one of `bits` is set."""
        return (self.bits ^ (bits & SIGN_BIT)).floats

    def call(self, name: str, *others: Vector | float) -> Vector:
        """An LLVM intrinsic on vectors of doubles."""
        values = [self.value, *(self.like(other).value for other in others)]
        return self.wrap(self._call(f"llvm.{name}.v{self.width}f64", self.value.type, values))

    def fma(self, factor: Vector | float, term: Vector | float) -> Vector:
        """self*factor + term, rounded once."""
        return self.call("fma", factor, term)

    def mad(self, factor: Vector | float, term: Vector | float) -> Vector:
        """self*factor + term, in whichever way is faster."""
        return self.call("fmuladd", factor, term)

    def polynomial(self, coefficients: Sequence[float]) -> Vector:
        """The lowest power comes first. Pairing terms halves the chain of operations that wait for each other."""
        square = self * self
        pairs = [coefficients[i : i + 2] for i in range(0, len(coefficients), 2)]
        result, *others = (self.mad(p[1], p[0]) if len(p) == 2 else self.like(p[0]) for p in reversed(pairs))
        for other in others:
            result = result.mad(square, other)
        return result

    def _call(self, name: str, result: Any, values: list[Any]) -> Any:
        kind = ir.FunctionType(result, [value.type for value in values])
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, kind, name), values)

    def avx512(self, name: str, *args: Any) -> Vector:
        """An AVX-512 instruction on each register's worth of lanes. Arguments that are not Vectors go to every one."""

        def lanes(first: int, count: int) -> Any:
            return ir.Constant(ir.VectorType(_I32, count), list(range(first, first + count)))

        shuffle, kind, parts = self.builder.shuffle_vector, ir.VectorType(_DOUBLE, 8), []
        for first in range(0, self.width, 8):
            values = [shuffle(a.value, a.value, lanes(first, 8)) if isinstance(a, Vector) else a for a in args]
            parts.append(self._call(f"llvm.x86.avx512.{name}", kind, values))
        while len(parts) > 1:
            parts = [shuffle(a, b, lanes(0, 2 * a.type.count)) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        return self.wrap(parts[0])

    def look_up(self, table: Sequence[float]) -> Vector:
        """With AVX-512, the one of 16 numbers that the low four bits name."""
        low, high = (ir.Constant(ir.VectorType(_DOUBLE, 8), list(half)) for half in (table[:8], table[8:]))
        return self.avx512("vpermi2var.pd.512", low, self.bits, high)

    def from_library(self, name: str, *others: Vector) -> Vector:
        """The C library's function, called lane by lane in a loop."""
        builder = self.builder
        slots = [cgutils.alloca_once_value(builder, argument.value) for argument in (self, *others)]
        with cgutils.for_range(builder, _I64(self.width)) as loop:
            places = [builder.gep(builder.bitcast(slot, _DOUBLE.as_pointer()), [loop.index]) for slot in slots]
            builder.store(self._call(name, _DOUBLE, [builder.load(place) for place in places]), places[0])
        return self.wrap(builder.load(slots[0]))

    def or_library(self, rare: Vector, name: str, first: Vector, *others: Vector) -> Vector:
        """This vector, but the C library's function in the lanes of `rare`, which costs only if any."""
        builder, kind = self.builder, ir.IntType(self.width)
        usual = builder.block
        with builder.if_then(builder.icmp_unsigned("!=", builder.bitcast(rare.value, kind), kind(0)), likely=False):
            mended, seldom = self.unless(rare, first.from_library(name, *others)), builder.block
        result = builder.phi(self.value.type)
        result.add_incoming(self.value, usual)
        result.add_incoming(mended.value, seldom)
        return self.wrap(result)
