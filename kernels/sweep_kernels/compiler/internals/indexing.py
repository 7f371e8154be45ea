"""Shorter code for indexing contiguous arrays in inner functions.

Numba's general code copies the array's header to the stack at every index. The meaning here is the same, negative
indices included.
"""

from typing import Any

from numba import types
from numba.core import lowering
from numba.np.arrayobj import load_item, store_item

_ITEMS, _DATA, SHAPE, _STRIDES = 2, 4, 5, 6  # fields of an array's header


class Indexing(lowering.Lower):
    def _indices(self, array: Any, index: Any) -> list[Any] | None:
        """The values of plain whole indices into a contiguous array; None for any other kind of indexing."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        parts = list(index_kind) if isinstance(index_kind, types.BaseTuple) else [index_kind]
        is_plain = isinstance(kind, types.Array) and kind.layout == "C" and not self.context.enable_boundscheck
        if not (is_plain and parts and all(types.unliteral(part) == types.intp for part in parts)):
            return None
        value = self.loadvar(index.name)
        if isinstance(index_kind, types.BaseTuple):
            return [self.builder.extract_value(value, axis) for axis in range(len(parts))]
        return [value]

    def _place(self, header: Any, dimensions: int, indices: list[Any]) -> Any:
        builder, offset = self.builder, None
        for axis in range(dimensions):
            length = builder.extract_value(header, [SHAPE, axis])
            offset = builder.mul(offset, length) if axis else None
            if axis < len(indices):
                index = indices[axis]
                index = builder.select(
                    builder.icmp_signed("<", index, index.type(0)), builder.add(index, length), index
                )
                offset = builder.add(offset, index) if axis else index
        return builder.gep(builder.extract_value(header, _DATA), [offset])

    def _part(self, header: Any, kind: Any, skipped: int, data: Any) -> Any:
        """The header of what is left of an array after its first `skipped` indices."""
        builder, items = self.builder, None
        part = builder.insert_value(self.context.get_constant_null(kind), data, _DATA)
        for axis in range(kind.ndim):
            length, stride = (builder.extract_value(header, [field, skipped + axis]) for field in (SHAPE, _STRIDES))
            part = builder.insert_value(builder.insert_value(part, length, [SHAPE, axis]), stride, [_STRIDES, axis])
            items = builder.mul(items, length) if axis else length
        item_size = builder.extract_value(header, _ITEMS + 1)
        return builder.insert_value(builder.insert_value(part, items, _ITEMS), item_size, _ITEMS + 1)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        indices = self._indices(value, index)
        if indices is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        kind, header, result = self.typeof(value.name), self.loadvar(value.name), signature.return_type
        place = self._place(header, kind.ndim, indices)
        if len(indices) == kind.ndim:
            item = load_item(self.context, self.builder, kind, place)
        else:
            item = self._part(header, result, len(indices), place)
        return self.context.cast(self.builder, item, result, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        kind, indices = self.typeof(target_var.name), self._indices(target_var, index_var)
        if indices is None or len(indices) != kind.ndim or not isinstance(kind.dtype, types.Number):
            return super().lower_setitem(target_var, index_var, value_var, signature)
        item = self.context.cast(self.builder, self.loadvar(value_var.name), self.typeof(value_var.name), kind.dtype)
        place = self._place(self.loadvar(target_var.name), kind.ndim, indices)
        return store_item(self.context, self.builder, kind, item, place)
