"""Dataclasses that compiled code can make, change and call methods on.

A struct travels as one pointer, so passing it costs nothing however many fields it has. A field holds a number, a
contiguous array, a record or another struct. Methods are `inner` functions. A subclass may replace them and its
`ClassVar` numbers, and the code that uses them is compiled once for each class.

A struct made in compiled code lives on the stack, as scratch arrays do: it must not be returned. One made in Python is
laid out in memory when compiled code first sees it. From then on the two share their arrays' contents, but a field that
one side assigns is not seen by the other, except through `read_back`.
"""

import dataclasses
import hashlib
import inspect
from collections.abc import Sequence
from enum import EnumType
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, TypeVar, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, typing
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from sweep_kernels.arrays import Matrix, Vector
from sweep_kernels.compiler.digest import source_digest
from sweep_kernels.compiler.memory import array_at, on_stack

_T = TypeVar("_T")
_WORD = ir.IntType(64)
_NUMBERS = {float: types.float64, int: types.int64, bool: types.boolean}
_DIMENSIONS = {Vector: 1, Matrix: 2}


class StructType(types.Type):
    """Each field takes one 64-bit word. An array's is its address, and is followed by its shape."""

    def __init__(self, cls: Any, kinds: Sequence[Any]) -> None:
        self.cls = cls
        self.kinds = dict(zip(_annotations(cls), kinds, strict=True))
        self.offsets = {}
        self.words = 0
        for name, kind in self.kinds.items():
            self.offsets[name] = self.words
            self.words += 1 + getattr(kind, "ndim", 0)
        # Cached code is found by the names of its arguments' types, so the name must change with the methods.
        contents = repr((source_digest(cls.__module__), [str(kind) for kind in kinds]))
        super().__init__(f"{cls.__name__}_{hashlib.sha256(contents.encode()).hexdigest()[:16]}")


register_model(StructType)(models.OpaqueModel)


@dataclass_transform()
def struct(cls: type[_T]) -> type[_T]:
    made: Any = dataclasses.dataclass(cls, eq=False, repr=False)
    for name, function in {"_numba_type_": _type_of, "_memory": _lay_out, "_address": _address_of}.items():
        lazy = cached_property(function)
        lazy.__set_name__(made, name)
        setattr(made, name, lazy)
    _register_constructor(made)
    for name, member in vars(made).items():
        if hasattr(member, "py_func"):
            _register_method(name)
    return cls


@cache
def _annotations(cls: Any) -> dict[str, Any]:
    return {field.name: field.type for field in dataclasses.fields(cls)}


def _field_kind(annotation: Any, given: Any) -> Any:
    """Numbers have the type of their annotation, and all else the type of its value."""
    if isinstance(annotation, type) and annotation in _NUMBERS:
        return _NUMBERS[annotation]
    if isinstance(given, types.Array) and given.layout != "C":
        raise TypeError("The arrays of a struct must be contiguous.")
    return types.Array(given.dtype, given.ndim, "C") if isinstance(given, types.Array) else given


# Structs made in Python.


def _type_of(instance: Any) -> StructType:
    cls: Any = type(instance)
    return _struct_type(cls, *(_outline(getattr(instance, name)) for name in _annotations(cls)))


def _outline(value: Any) -> Any:
    """All that the type of a field depends on. Numba takes far longer to find the type itself."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, "C" if value.flags.c_contiguous else "A"
    return value.dtype if isinstance(value, np.void) else getattr(value, "_numba_type_", None)


@cache
def _struct_type(cls: Any, *outlines: Any) -> StructType:
    kinds = []
    for annotation, outline in zip(_annotations(cls).values(), outlines, strict=True):
        if isinstance(outline, tuple):
            outline = types.Array(numba.from_dtype(outline[0]), *outline[1:])
        kinds.append(_field_kind(annotation, numba.from_dtype(outline) if isinstance(outline, np.dtype) else outline))
    return StructType(cls, kinds)


def _lay_out(instance: Any) -> np.ndarray:
    words = []
    for name, kind in instance._numba_type_.kinds.items():
        value = getattr(instance, name)
        if isinstance(kind, types.Array):
            words += [value.ctypes.data, *value.shape]
        elif isinstance(kind, types.Record):
            words.append(np.frombuffer(value, np.uint8).ctypes.data)
        elif isinstance(kind, StructType):
            words.append(value._address)
        else:
            words.append(np.float64(value).view(np.int64) if kind == types.float64 else int(value))
    return np.array(words, np.int64)


def _address_of(instance: Any) -> int:
    return int(instance._memory.ctypes.data)


def read_back(instance: Any) -> None:
    """Give a struct made in Python the numbers that compiled code has assigned to its fields."""
    layout = instance._numba_type_
    for name, annotation in _annotations(layout.cls).items():
        if layout.kinds[name] in _NUMBERS.values():
            word = instance._memory[layout.offsets[name]]
            setattr(instance, name, annotation(word.view(np.float64) if annotation is float else word))


@unbox(StructType)
def _unbox(kind: StructType, instance: Any, c: Any) -> Any:
    pointer = cgutils.alloca_once(c.builder, cgutils.voidptr_t)
    address = c.pyapi.object_getattr_string(instance, "_address")
    with c.builder.if_then(cgutils.is_not_null(c.builder, address)):
        c.builder.store(c.pyapi.long_as_voidptr(address), pointer)
        c.pyapi.decref(address)
    return NativeValue(c.builder.load(pointer), is_error=c.pyapi.c_api_error())


# Fields.


def _word(builder: Any, memory: Any, offset: int, held: Any) -> Any:
    """A pointer to the value of LLVM type `held` in a struct's word number `offset`."""
    return builder.bitcast(builder.gep(memory, [_WORD(8 * offset)], inbounds=True), held.as_pointer())


def read_parts(context: Any, builder: Any, struct_kind: StructType, memory: Any, name: str) -> list[Any]:
    """The data pointer and the lengths of an array in a struct."""
    kind = struct_kind.kinds[name]
    held = [context.get_data_type(kind.dtype).as_pointer(), *[_WORD] * kind.ndim]
    return [builder.load(_word(builder, memory, *place)) for place in enumerate(held, struct_kind.offsets[name])]


def _read(context: Any, builder: Any, struct_kind: StructType, memory: Any, name: str) -> Any:
    kind = struct_kind.kinds[name]
    offset = struct_kind.offsets[name]
    if isinstance(kind, types.Array):
        data, *shape = read_parts(context, builder, struct_kind, memory, name)
        return array_at(context, builder, kind, data, shape)
    if kind == types.boolean:
        return builder.icmp_signed("!=", builder.load(_word(builder, memory, offset, _WORD)), _WORD(0))
    return builder.load(_word(builder, memory, offset, context.get_value_type(kind)))


def _write(context: Any, builder: Any, struct_kind: StructType, memory: Any, name: str, value: Any) -> None:
    kind = struct_kind.kinds[name]
    if isinstance(kind, types.Array):
        model = context.data_model_manager[kind]
        parts = [model.get(builder, value, "data"), *cgutils.unpack_tuple(builder, model.get(builder, value, "shape"))]
    else:
        parts = [builder.zext(value, _WORD) if kind == types.boolean else value]
    for offset, part in enumerate(parts, struct_kind.offsets[name]):
        builder.store(part, _word(builder, memory, offset, part.type))


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        if name in kind.kinds:
            return kind.kinds[name]
        member = getattr(kind.cls, name, None)
        if hasattr(member, "py_func"):
            return types.BoundFunction(_method_template(kind, name), kind)
        return _NUMBERS.get(type(member))


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, kind: StructType, memory: Any, name: str) -> Any:
    if name in kind.kinds:
        return _read(context, builder, kind, memory, name)
    constant = getattr(kind.cls, name)
    return context.get_constant(_NUMBERS[type(constant)], constant)


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind, given = signature.args
    _write(context, builder, kind, args[0], name, context.cast(builder, args[1], given, kind.kinds[name]))


# Methods.


@cache
def _method_template(kind: StructType, name: str) -> Any:
    function = numba.typeof(getattr(kind.cls, name))

    class Method(AbstractTemplate):
        key = (StructType, name)

        def generic(self, args: Any, kws: Any) -> Any:
            return function.get_call_type(self.context, (kind, *args), kws).as_method()

    return Method


@cache
def _register_method(name: str) -> None:
    @lower_builtin((StructType, name), StructType, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = context.get_function(numba.typeof(getattr(signature.args[0].cls, name)), signature)
        return function(builder, args)


# Structs made in compiled code.


def _new(builder: Any, kind: StructType) -> Any:
    return builder.bitcast(cgutils.alloca_once(builder, ir.ArrayType(_WORD, kind.words)), cgutils.voidptr_t)


def _register_constructor(cls: Any) -> None:
    parameters = inspect.signature(cls)

    class Constructor(AbstractTemplate):
        key = cls

        def generic(self, args: Any, kws: Any) -> Any:
            given = parameters.bind(*args, **kws).arguments
            kinds = [_field_kind(annotation, given[name]) for name, annotation in _annotations(cls).items()]
            return typing.signature(StructType(cls, kinds), *kinds).replace(pysig=parameters)

    @lower_builtin(cls, types.VarArg(types.Any))
    def construct(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = signature.return_type
        memory = _new(builder, kind)
        for name, value in zip(kind.kinds, args, strict=True):
            _write(context, builder, kind, memory, name, value)
        return memory

    infer_global(cls, types.Function(Constructor))


def _blank_kind(annotation: Any) -> Any:
    if isinstance(annotation, EnumType):
        return types.IntEnumMember(annotation, types.int64)
    if hasattr(annotation, "_numba_type_"):
        return StructType(annotation, [_blank_kind(field) for field in _annotations(annotation).values()])
    return _NUMBERS.get(annotation) or types.Array(types.float64, _DIMENSIONS[annotation], "C")


def _blank_value(context: Any, builder: Any, kind: Any, size: Any) -> Any:
    if isinstance(kind, types.Array):
        return on_stack(context, builder, kind, [size] * kind.ndim)
    if not isinstance(kind, StructType):
        return context.get_constant_null(kind)
    memory = _new(builder, kind)
    for name, field in kind.kinds.items():
        _write(context, builder, kind, memory, name, _blank_value(context, builder, field, size))
    return memory


@intrinsic
def _blank(typing: Any, constructor: Any, size: Any) -> Any:
    """A struct of Vectors, Matrices, numbers, enums and such structs, on the stack. All but the arrays are 0."""
    kind = _blank_kind(constructor.typing_key)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _blank_value(context, builder, kind, args[1])

    return kind(constructor, types.int64), generate


if TYPE_CHECKING:

    def blank(cls: type[_T], size: int) -> _T: ...

else:
    blank = _blank
