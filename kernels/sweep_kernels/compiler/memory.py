"""Scratch arrays on the stack, and calls through addresses, for inner functions.

A scratch array lives until the function that made it returns. Make it outside loops, and never return it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import make_array, populate_array

POINTER = types.CPointer(types.float64)
_ALIGNMENT = 64  # a cache line, and the widest vector


def _on_stack(element: Any, lengths: tuple[Any, ...]) -> Any:
    kind = types.Array(element, len(lengths), "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = [context.cast(builder, a, t, types.intp) for a, t in zip(args, signature.args, strict=True)]
        itemsize = context.get_constant(types.intp, element.bitwidth // 8)
        count = shape[0] if len(shape) == 1 else builder.mul(*shape)
        data = builder.alloca(context.get_data_type(element), size=count)
        data.align = _ALIGNMENT
        strides = [itemsize] if len(shape) == 1 else [builder.mul(shape[1], itemsize), itemsize]
        array = make_array(kind)(context, builder)
        populate_array(array, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None)
        return array._getvalue()

    return kind(*lengths), generate


@intrinsic
def vector(typing: Any, length: Any) -> Any:
    """Uninitialised floats."""
    return _on_stack(types.float64, (length,))


@intrinsic
def matrix(typing: Any, rows: Any, columns: Any) -> Any:
    """Uninitialised floats."""
    return _on_stack(types.float64, (rows, columns))


@intrinsic
def indices(typing: Any, length: Any) -> Any:
    """Uninitialised 64-bit integers."""
    return _on_stack(types.int64, (length,))


@intrinsic
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of arguments. An array is passed as a pointer to its data."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = []
        for i, kind in enumerate(arguments):
            value = builder.extract_value(args[1], i)
            values.append(make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value)
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], function.as_pointer()), values)
        return context.get_dummy_value()

    return types.none(types.int64, arguments), generate
