"""Scratch arrays on the stack, and calls through addresses, for inner functions.

A scratch array lives until the function that made it returns. Make it outside loops, and never return it.
"""

from functools import cache, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

POINTER = types.CPointer(types.float64)
ALIGNMENT = 64  # a cache line, and the widest vector


@cache
def _item_size(element: Any) -> int:
    return int(as_dtype(element).itemsize)


def array_at(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """The contiguous array of Numba type `kind` at the pointer `data`. It does not own its memory."""
    model = context.data_model_manager[kind]
    item_size = context.get_constant(types.intp, _item_size(kind.dtype))
    fields = [ir.Constant(field, None) for field in model.get_value_type().elements]
    fields[model.get_field_position("itemsize")] = item_size
    array = builder.insert_value(model.get_value_type()(fields), data, model.get_field_position("data"))
    items = None
    for axis in reversed(range(kind.ndim)):
        stride = item_size if items is None else builder.mul(items, item_size)
        array = builder.insert_value(array, shape[axis], [model.get_field_position("shape"), axis])
        array = builder.insert_value(array, stride, [model.get_field_position("strides"), axis])
        items = shape[axis] if items is None else builder.mul(items, shape[axis])
    return model.set(builder, array, items, "nitems")


def on_stack(context: Any, builder: Any, kind: Any, shape: list[Any]) -> Any:
    data = builder.alloca(context.get_data_type(kind.dtype), size=reduce(builder.mul, shape))
    data.align = ALIGNMENT
    return array_at(context, builder, kind, data, shape)


def data_of(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The pointer to an array's data. Any other value stays as it is."""
    return context.data_model_manager[kind].get(builder, value, "data") if isinstance(kind, types.Array) else value


def _scratch(element: Any, lengths: tuple[Any, ...]) -> Any:
    kind = types.Array(element, len(lengths), "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = [context.cast(builder, a, t, types.intp) for a, t in zip(args, signature.args, strict=True)]
        return on_stack(context, builder, kind, shape)

    return kind(*lengths), generate


@intrinsic
def vector(typing: Any, length: Any) -> Any:
    """Uninitialised floats."""
    return _scratch(types.float64, (length,))


@intrinsic
def matrix(typing: Any, rows: Any, columns: Any) -> Any:
    """Uninitialised floats."""
    return _scratch(types.float64, (rows, columns))


@intrinsic
def indices(typing: Any, length: Any) -> Any:
    """Uninitialised 64-bit integers."""
    return _scratch(types.int64, (length,))


@intrinsic
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of arguments. An array is passed as a pointer to its data."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = [data_of(context, builder, k, builder.extract_value(args[1], i)) for i, k in enumerate(arguments)]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], function.as_pointer()), values)
        return context.get_dummy_value()

    return types.none(types.int64, arguments), generate
