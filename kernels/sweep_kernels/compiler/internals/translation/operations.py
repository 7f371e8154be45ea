"""Constants, casts and calls on Values, by Numba's rules and, but for the commonest, with its code."""

import operator
from collections.abc import Sequence
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import registry

from sweep_kernels.compiler.internals.translation.builder import Builder
from sweep_kernels.compiler.internals.translation.syntax import Untranslatable
from sweep_kernels.compiler.internals.translation.values import (
    WORD,
    Value,
    is_contiguous,
    is_tuple,
    pack,
    tuple_of,
    unpack,
)

TYPING = registry.cpu_target.typing_context
_NUMBERS = (types.int64, types.float64)
_MOST_UNROLLED_EXPONENT = 64
_implementations: dict[Any, Any] = {}


@cache
def type_of_function(function: Any) -> Any:
    return TYPING.resolve_value_type(function)


@cache
def signature_of(function: Any, *kinds: Any) -> Any:
    """`function` is a Numba type, or the name of one of Numba's operations."""
    signature = TYPING.resolve_function_type(function, kinds, {})
    if signature is None or len(signature.args) != len(kinds):
        raise Untranslatable(f"no rule for {function} of {kinds}")
    return signature


@cache
def common_type(*kinds: Any) -> Any:
    """A cast to an optional type would branch, which the code on the way into a block must not."""
    kind = TYPING.unify_types(*kinds)
    if kind is None or (len(set(kinds)) > 1 and _is_optional(kind)):
        raise Untranslatable(f"no common type of {kinds}")
    return kind


def _is_optional(kind: Any) -> bool:
    return any(map(_is_optional, kind)) if isinstance(kind, types.BaseTuple) else isinstance(kind, types.Optional)


@cache
def _literal_integer(number: int) -> Any:
    return types.literal(number)


class Operations:
    def __init__(self, context: Any, builder: Builder) -> None:
        self.context = context
        self.builder = builder

    def constant(self, constant: Any) -> Value:
        if type(constant) is float:
            return Value(types.float64, ir.DoubleType()(constant))
        if type(constant) is int and abs(constant) < 2**63:
            return Value(types.int64, WORD(constant), _literal_integer(constant), constant >= 0)
        if type(constant) is tuple:
            return tuple_of([*map(self.constant, constant)])
        kind = TYPING.resolve_value_type(constant)
        if isinstance(kind, types.Array):
            kind = kind.copy(readonly=True)
        value = unpack(self.builder, kind, self.context.get_constant_generic(self.builder, kind, constant))
        value.literal = types.maybe_literal(constant)
        return value

    def cast(self, value: Value, kind: Any) -> Value:
        if value.kind is kind:
            return value
        if is_tuple(kind) and is_tuple(value.kind):
            return tuple_of([self.cast(item, wanted) for item, wanted in zip(value.held, kind, strict=True)])
        return unpack(self.builder, kind, self.packed_as(value, kind))

    def packed_as(self, value: Value, kind: Any) -> Any:
        packed = pack(self.context, self.builder, value)
        if value.kind is kind or value.literal is kind:
            return packed
        return self.context.cast(self.builder, packed, value.kind, kind)

    def truth(self, value: Value) -> Any:
        return (value if value.kind is types.boolean else self.apply(bool, value)).held

    def apply(self, function: Any, *arguments: Value) -> Value:
        """Call a Python function or operator that Numba knows."""
        return self._directly(function, arguments) or self.by_numba(type_of_function(function), arguments)

    def by_numba(self, function: Any, arguments: Sequence[Value], receiver: Value | None = None) -> Value:
        signature = signature_of(function, *(argument.literal or argument.kind for argument in arguments))
        packed = [self.packed_as(argument, kind) for argument, kind in zip(arguments, signature.args, strict=True)]
        if receiver is not None:
            packed.insert(0, self.packed_as(receiver, signature.recvr))
        key = (function, signature)
        if key not in _implementations:
            _implementations[key] = self.context.get_function(function, signature)
        return unpack(self.builder, signature.return_type, _implementations[key](self.builder, packed))

    def _directly(self, function: Any, arguments: Sequence[Value]) -> Value | None:
        """The operations for which Numba would write long code, or compile a function."""
        if function is len and len(arguments) == 1 and is_contiguous(arguments[0].kind):
            return Value(types.int64, arguments[0].held[1], is_natural=True)
        if not arguments or not all(argument.kind in _NUMBERS for argument in arguments):
            return None
        first, *others = arguments
        if function in (int, float) and not others:
            return self.cast(first, types.int64 if function is int else types.float64)
        if function in (min, max) and others:
            for other in others:
                first = self._extreme("<" if function is min else ">", first, other)
            return first
        if function is operator.truediv:
            return Value(types.float64, self.builder.fdiv(*(self.cast(a, types.float64).held for a in arguments)))
        if function is operator.pow and first.kind is types.float64 and others[0].literal:
            return self._power(first, others[0].literal.literal_value)
        return None

    def _extreme(self, comparison: str, first: Value, second: Value) -> Value:
        """As in Python, the first argument stands unless the second beats it, which NaN never does."""
        kind = common_type(first.kind, second.kind)
        a, b = self.cast(first, kind).held, self.cast(second, kind).held
        compare = self.builder.fcmp_ordered if kind is types.float64 else self.builder.icmp_signed
        return Value(kind, self.builder.select(compare(comparison, b, a), b, a))

    def _power(self, base: Value, exponent: int) -> Value | None:
        """Square and multiply, in Numba's order."""
        if not 0 < exponent <= _MOST_UNROLLED_EXPONENT:
            return None
        square, product = base.held, None
        for bit in range(exponent.bit_length()):
            square = self.builder.fmul(square, square) if bit else square
            if exponent >> bit & 1:
                product = square if product is None else self.builder.fmul(product, square)
        return Value(types.float64, product)
