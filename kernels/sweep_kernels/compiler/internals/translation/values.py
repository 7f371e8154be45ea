"""Typed values. Arrays and tuples are held in parts, and are packed only for Numba's own operations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import registry

from sweep_kernels.compiler.internals.translation.builder import Builder
from sweep_kernels.compiler.memory import array_at

WORD = ir.IntType(64)
_MODELS = registry.cpu_target.target_context.data_model_manager


@dataclass(slots=True, eq=False)
class Value:
    """`held` is the data pointer and lengths of a contiguous array, the Values of a tuple, or else one LLVM value."""

    kind: Any  # its Numba type, which is never a literal one
    held: Any
    literal: Any = None  # the literal type of a constant
    is_natural: bool = False  # an integer that is known not to be negative


@cache
def is_contiguous(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.layout == "C" and kind.ndim > 0


@cache
def is_tuple(kind: Any) -> bool:
    return type(kind) in (types.Tuple, types.UniTuple)


@cache
def plain(kind: Any) -> Any:
    """The type without its literal values."""
    return types.Tuple([*map(plain, kind)]) if is_tuple(kind) else types.unliteral(kind)


def tuple_of(items: Sequence[Value]) -> Value:
    return Value(_tuple_type(*(item.kind for item in items)), tuple(items))


@cache
def _tuple_type(*kinds: Any) -> Any:
    return types.Tuple(kinds)


def parts_of(value: Value) -> list[Any]:
    if is_tuple(value.kind):
        return [part for item in value.held for part in parts_of(item)]
    return list(value.held) if is_contiguous(value.kind) else [value.held]


@cache
def part_types(kind: Any) -> tuple[Any, ...]:
    if is_tuple(kind):
        return tuple(part for item in kind for part in part_types(item))
    if is_contiguous(kind):
        return _MODELS[kind.dtype].get_data_type().as_pointer(), *[WORD] * kind.ndim
    return (_MODELS[kind].get_value_type(),)


def from_parts(kind: Any, parts: Iterator[Any]) -> Value:
    if is_tuple(kind):
        return Value(kind, tuple(from_parts(item, parts) for item in kind))
    return Value(kind, tuple(next(parts) for _ in range(1 + kind.ndim)) if is_contiguous(kind) else next(parts))


def zero(kind: Any) -> Value:
    return from_parts(kind, (part(None) for part in part_types(kind)))


def pack(context: Any, builder: Builder, value: Value) -> Any:
    """The LLVM value by which Numba knows it."""
    if is_tuple(value.kind):
        return context.make_tuple(builder, value.kind, [pack(context, builder, item) for item in value.held])
    if is_contiguous(value.kind):
        return array_at(context, builder, value.kind, value.held[0], list(value.held[1:]))
    return value.held


def unpack(builder: Builder, kind: Any, packed: Any) -> Value:
    kind = plain(kind)
    if is_tuple(kind):
        return Value(kind, tuple(unpack(builder, k, builder.extract_value(packed, i)) for i, k in enumerate(kind)))
    if is_contiguous(kind):
        data, shape = map(_MODELS[kind].get_field_position, ("data", "shape"))
        lengths = (builder.extract_value(packed, [shape, axis]) for axis in range(kind.ndim))
        return Value(kind, (builder.extract_value(packed, data), *lengths))
    return zero(kind) if kind is types.none else Value(kind, packed)
