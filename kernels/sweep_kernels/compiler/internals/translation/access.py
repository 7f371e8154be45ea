"""Read and write the items of arrays and tuples, and the fields of records and structs."""

import importlib
import operator
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any

from numba import types
from numba.core import typing

from sweep_kernels.compiler.internals.translation.operations import TYPING, Operations, signature_of, type_of_function
from sweep_kernels.compiler.internals.translation.syntax import Untranslatable
from sweep_kernels.compiler.internals.translation.values import (
    WORD,
    Value,
    from_parts,
    is_contiguous,
    is_tuple,
    pack,
    part_types,
    tuple_of,
    unpack,
)
from sweep_kernels.compiler.structs import StructType, read_parts


@cache
def type_of_attribute(kind: Any, name: str) -> Any:
    attribute = TYPING.resolve_getattr(kind, name)
    if attribute is None:
        raise Untranslatable(f"{kind} has no attribute {name}")
    return attribute


def _arrays() -> Any:
    """Numba's code for arrays. It takes a tenth of a second to import, and a run from the cache does without."""
    return importlib.import_module("numba.np.arrayobj")


class Access(Operations):
    def item(self, owner: Value, index: Value) -> Value:
        if is_tuple(owner.kind) and isinstance(index.literal, types.IntegerLiteral):
            if not -len(owner.held) <= index.literal.literal_value < len(owner.held):
                raise Untranslatable("an index is outside its tuple")
            return owner.held[index.literal.literal_value]  # type: ignore[no-any-return]
        indices = self._plain_indices(owner, index)
        if not indices:
            return self.apply(operator.getitem, owner, index)
        kind = signature_of(type_of_function(operator.getitem), owner.kind, index.kind).return_type
        place = self._place(owner, indices)
        if len(indices) < owner.kind.ndim:
            return Value(kind, (place, *owner.held[1 + len(indices) :]))
        return unpack(self.builder, kind, _arrays().load_item(self.context, self.builder, owner.kind, place))

    def set_item(self, owner: Value, index: Value, value: Value) -> None:
        indices, kind = self._plain_indices(owner, index), owner.kind
        if not (indices and len(indices) == kind.ndim and isinstance(kind.dtype, types.Number | types.Boolean)):
            self.apply(operator.setitem, owner, index, value)
            return
        signature_of(type_of_function(operator.setitem), kind, index.kind, value.kind)  # refuses what Numba would
        _arrays().store_item(
            self.context, self.builder, kind, self.packed_as(value, kind.dtype), self._place(owner, indices)
        )

    def _plain_indices(self, owner: Value, index: Value) -> Sequence[Value]:
        """Whole indices into a contiguous array; none for any other kind of indexing."""
        if not is_contiguous(owner.kind) or self.context.enable_boundscheck:
            return ()
        indices = index.held if is_tuple(index.kind) else (index,)
        return indices if all(part.kind is types.int64 for part in indices) else ()

    def _place(self, array: Value, indices: Sequence[Value]) -> Any:
        data, *shape = array.held
        offset = self._from_start(indices[0], shape[0])
        for axis in range(1, len(shape)):
            offset = self.builder.mul(offset, shape[axis])
            if axis < len(indices):
                offset = self.builder.add(offset, self._from_start(indices[axis], shape[axis]))
        return self.builder.gep(data, [offset])

    def _from_start(self, index: Value, length: Any) -> Any:
        """A negative index counts from the end."""
        if index.is_natural:
            return index.held
        is_negative = self.builder.icmp_signed("<", index.held, WORD(0))
        return self.builder.select(is_negative, self.builder.add(index.held, length), index.held)

    def attribute(self, owner: Value, name: str) -> Value:
        kind = type_of_attribute(owner.kind, name)
        if isinstance(owner.kind, StructType) and is_contiguous(kind):
            return from_parts(kind, iter(read_parts(self.context, self.builder, owner.kind, owner.held, name)))
        if isinstance(owner.kind, types.Record) and name in owner.kind.fields and is_contiguous(kind):
            return Value(kind, (self._field(owner, name, part_types(kind)[0]), *map(WORD, kind.shape)))
        if place := self._number_field(owner, name):
            return Value(kind, self.context.unpack_value(self.builder, kind, place, None if owner.kind.aligned else 1))
        if is_contiguous(owner.kind) and name == "size":
            return Value(types.int64, reduce(self.builder.mul, owner.held[1:]), is_natural=True)
        if is_contiguous(owner.kind) and name == "shape":
            return tuple_of([Value(types.int64, length, is_natural=True) for length in owner.held[1:]])
        read = self.context.get_getattr(owner.kind, name)
        if read is None or isinstance(kind, types.BoundFunction):
            raise Untranslatable(f"the attribute {name} is not data")
        packed = pack(self.context, self.builder, owner)
        return unpack(self.builder, kind, read(self.context, self.builder, owner.kind, packed, name))

    def set_attribute(self, owner: Value, name: str, value: Value) -> None:
        kind = type_of_attribute(owner.kind, name)
        if not isinstance(owner.kind, StructType | types.Record) or TYPING.can_convert(value.kind, kind) is None:
            raise Untranslatable(f"the attribute {name} cannot be set to {value.kind}")
        packed = self.packed_as(value, kind)
        if place := self._number_field(owner, name):
            self.context.pack_value(self.builder, kind, packed, place, None if owner.kind.aligned else 1)
        else:
            write = self.context.get_setattr(name, typing.signature(types.none, owner.kind, kind))
            write(self.builder, (owner.held, packed))

    def _number_field(self, owner: Value, name: str) -> Any:
        """The address of a number in a record; None for any other attribute."""
        if not (isinstance(owner.kind, types.Record) and name in owner.kind.fields):
            return None
        kind = owner.kind.typeof(name)
        is_number = isinstance(kind, types.Number | types.Boolean)
        return self._field(owner, name, self.context.get_data_type(kind).as_pointer()) if is_number else None

    def _field(self, record: Value, name: str, pointer: Any) -> Any:
        """Numba adds the offset as an integer, which hides from LLVM that two fields do not overlap."""
        place = self.builder.gep(record.held, [WORD(0), WORD(record.kind.offset(name))], inbounds=True)
        return self.builder.bitcast(place, pointer)
