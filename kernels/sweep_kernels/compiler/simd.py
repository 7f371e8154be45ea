"""A Numba type for rows of SIMD lanes, so that methods read like their formulas and cannot fall back to scalars.

A `Pack` has some rows of `width` lanes; a lane is one orbit, and a row one quantity. Arithmetic works row by row and
lane by lane, and a number or a single row is repeated to fit. No operation but `any_lane` mixes lanes.
"""

import operator
import platform
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, typing
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.memory import ALIGNMENT, data_of

Lanes = Any  # how a Pack or a Mask is annotated in kernels

_DOUBLE, _I32, _I64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
# A product and a sum may fuse into one instruction; nothing else about IEEE arithmetic is relaxed.
_FUSE = ("contract",)


class Pack(types.Type):
    def __init__(self, rows: int, width: int) -> None:
        self.rows, self.width = rows, width
        super().__init__(f"Pack{rows}x{width}")


class Mask(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Mask{width}")


@register_model(Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Pack) -> None:
        super().__init__(manager, kind, ir.ArrayType(ir.VectorType(_DOUBLE, kind.width), kind.rows))


@register_model(Mask)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Mask) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(1), kind.width))


def splat(builder: Any, value: Any, width: int) -> Any:
    first = builder.insert_element(ir.Constant(ir.VectorType(value.type, width), None), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_I32, width), None))


def rows_of(context: Any, builder: Any, value: Any, kind: Any, shape: Pack) -> list[Any]:
    """The LLVM vectors of a value, repeated to fill `shape`."""
    if isinstance(kind, Pack):
        return [builder.extract_value(value, i) for i in range(kind.rows)] * (shape.rows // kind.rows)
    if isinstance(kind, Mask):
        return [value] * shape.rows
    return [splat(builder, context.cast(builder, value, kind, types.float64), shape.width)] * shape.rows


def llvm_call(builder: Any, name: str, *args: Any) -> Any:
    """An LLVM intrinsic on vectors of doubles."""
    kind = args[0].type
    signature = ir.FunctionType(kind, [kind] * len(args))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{kind.count}f64"), args
    )


def _common(kinds: Any) -> Pack | None:
    wide = [kind for kind in kinds if isinstance(kind, Pack | Mask)]
    if not wide or not all(isinstance(kind, Pack | Mask | types.Number) for kind in kinds):
        return None
    return Pack(max(getattr(kind, "rows", 1) for kind in wide), wide[0].width)


def lanewise(key: Any, arity: int, emit: Callable[..., Any], compares: bool = False) -> Any:
    """Make `key` work on Packs: `emit(builder, *vectors)` gives one row of the result."""

    class Template(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            shape = _common(args)
            if shape is None or len(args) != arity:
                return None
            plain = [types.float64 if isinstance(arg, types.Number) else arg for arg in args]
            return typing.signature(Mask(shape.width) if compares else shape, *plain)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = _common(signature.args)
        assert shape is not None
        columns = [rows_of(context, builder, a, k, shape) for a, k in zip(args, signature.args, strict=True)]
        rows = [emit(builder, *row) for row in zip(*columns, strict=True)]
        return rows[0] if compares else cgutils.pack_array(builder, rows)

    Template.key = key
    infer_global(key, types.Function(Template))
    for pattern in range(1, 2**arity):
        lower_builtin(key, *(Pack if pattern >> i & 1 else types.Float for i in range(arity)))(generate)
    if key.__name__ == "select":
        lower_builtin(key, Mask, types.Any, types.Any)(generate)
    return key


def lane_function(arity: int) -> Callable[[Callable[..., Any]], Any]:
    """Turn `emit(builder, *vectors)` into a function that compiled code calls on Packs."""
    return lambda emit: lanewise(emit, arity, emit)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FUSE)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _key, _name in {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}.items():
    lanewise(_key, 2, _arithmetic(_name))
for _key, _name in {
    operator.lt: "<",
    operator.le: "<=",
    operator.gt: ">",
    operator.ge: ">=",
    operator.eq: "==",
}.items():
    lanewise(_key, 2, _comparison(_name), compares=True)
lanewise(operator.neg, 1, lambda builder, a: builder.fneg(a))
lanewise(abs, 1, lambda builder, a: llvm_call(builder, "fabs", a))


@lane_function(3)
def select(builder: Any, mask: Any, a: Any, b: Any) -> Any:
    return builder.select(mask, a, b)


@lane_function(2)
def larger(builder: Any, a: Any, b: Any) -> Any:
    """The larger of two values; `b` if either is NaN."""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@lane_function(2)
def smaller(builder: Any, a: Any, b: Any) -> Any:
    """The smaller of two values; `b` if either is NaN."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = ir.IntType(mask.width)
        return builder.icmp_unsigned("!=", builder.bitcast(args[0], bits), bits(0))

    return types.boolean(mask), generate


@intrinsic(prefer_literal=True)
def blank(typing: Any, rows: Any, width: Any) -> Any:
    """A Pack of zeros; both arguments are constants."""
    kind = Pack(rows.literal_value, width.literal_value)
    return kind(rows, width), lambda context, builder, signature, args: context.get_constant_null(kind)


@intrinsic(prefer_literal=True)
def row(typing: Any, pack: Any, index: Any) -> Any:
    """One row of a Pack; `index` is a constant."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.pack_array(builder, [builder.extract_value(args[0], index.literal_value)])

    return Pack(1, pack.width)(pack, index), generate


@intrinsic
def head(typing: Any, pack: Any, like: Any) -> Any:
    """The first rows of a Pack, as many as `like` has."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.pack_array(builder, [builder.extract_value(args[0], i) for i in range(like.rows)])

    return like(pack, like), generate


@intrinsic
def stack(typing: Any, like: Any, items: Any) -> Any:
    """A Pack as wide as `like` from a tuple of rows and numbers."""
    single = Pack(1, like.width)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[1])
        rows = [rows_of(context, builder, v, k, single)[0] for v, k in zip(values, items, strict=True)]
        return cgutils.pack_array(builder, rows)

    return Pack(len(items), like.width)(like, items), generate


@intrinsic
def total(typing: Any, pack: Any) -> Any:
    """The sum of the rows."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, *others = rows_of(context, builder, args[0], pack, pack)
        for other in others:
            result = builder.fadd(result, other, flags=_FUSE)
        return cgutils.pack_array(builder, [result])

    return Pack(1, pack.width)(pack), generate


@intrinsic
def row_count(typing: Any, pack: Any) -> Any:
    return types.int64(pack), lambda context, builder, signature, args: _I64(pack.rows)


@intrinsic
def lane_count(typing: Any, pack: Any) -> Any:
    return types.int64(pack), lambda context, builder, signature, args: _I64(pack.width)


def _places(builder: Any, data: Any, spacing: Any, first: Any, pack: Pack) -> list[Any]:
    vector = ir.VectorType(_DOUBLE, pack.width).as_pointer()
    offsets = (builder.mul(builder.add(first, _I64(i)), spacing) for i in range(pack.rows))
    return [builder.bitcast(builder.gep(data, [offset]), vector) for offset in offsets]


@intrinsic
def load_spaced(typing: Any, memory: Any, spacing: Any, first: Any, like: Any) -> Any:
    """A Pack shaped as `like`, from row `first` on of a pointer or contiguous array with `spacing` numbers a row."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = _places(builder, data_of(context, builder, memory, args[0]), args[1], args[2], like)
        return cgutils.pack_array(builder, [builder.load(place, align=8) for place in places])

    return like(memory, types.int64, types.int64, like), generate


@intrinsic
def store_spaced(typing: Any, memory: Any, spacing: Any, first: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = data_of(context, builder, memory, args[0])
        for i, place in enumerate(_places(builder, data, args[1], args[2], pack)):
            builder.store(builder.extract_value(args[3], i), place, align=8)
        return context.get_dummy_value()

    return types.none(memory, types.int64, types.int64, pack), generate


@inline
def load(memory: Any, first: int, like: Lanes) -> Lanes:
    """As `load_spaced`, where the rows are as wide as the Pack."""
    return load_spaced(memory, lane_count(like), first, like)


@inline
def store(memory: Any, first: int, pack: Lanes) -> None:
    store_spaced(memory, lane_count(pack), first, pack)


def linear_combination(table: Any) -> Any:
    """A compiled function (r, packs) -> sum of table[r][j]*packs[j], for a constant r. Zero weights cost nothing."""

    @intrinsic(prefer_literal=True)
    def combine(typing: Any, index: Any, packs: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            kind = packs[0]
            result: list[Any] = []
            for j, weight in enumerate(table[index.literal_value]):
                if weight:
                    factor = splat(builder, _DOUBLE(weight), kind.width)
                    rows = rows_of(context, builder, builder.extract_value(args[1], j), kind, kind)
                    terms = [builder.fmul(factor, r, flags=_FUSE) for r in rows]
                    sums = zip(result, terms, strict=False)
                    result = [builder.fadd(a, b, flags=_FUSE) for a, b in sums] or terms
            return cgutils.pack_array(builder, result)

        return packs[0](index, packs), generate

    return combine


FLUSH_DENORMALS = 0x8040  # the flush-to-zero and denormals-are-zero bits of x86's MXCSR register


@intrinsic
def swap_denormal_mode(typing: Any, mode: Any) -> Any:
    """Set FLUSH_DENORMALS or 0 and return the mode before. Dying populations reach denormals, which x86 is slow at."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return _I64(0)
        slot = cgutils.alloca_once(builder, _I32)
        # Every time loop begins here. Unless something on its stack is aligned, LLVM spills its vectors across cache
        # lines, which costs a step of DOP853 a quarter of its time.
        slot.align = ALIGNMENT
        kind = ir.FunctionType(ir.VoidType(), [slot.type])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.stmxcsr"), [slot])
        old = builder.load(slot)
        builder.store(builder.or_(builder.and_(old, _I32(~FLUSH_DENORMALS)), builder.trunc(args[0], _I32)), slot)
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.ldmxcsr"), [slot])
        return builder.zext(builder.and_(old, _I32(FLUSH_DENORMALS)), _I64)

    return types.int64(types.int64), generate
