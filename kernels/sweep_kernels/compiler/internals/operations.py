"""Shorter code for the commonest operations of inner functions: arithmetic, `len`, `min`, `max` and `range`."""

import operator
from typing import Any

from numba import types
from numba.core import lowering

from sweep_kernels.compiler.internals.indexing import SHAPE

_NUMBERS = (types.int64, types.float64)
_START, _STOP, _STEP = range(3)  # fields of a range; an iterator's first is a pointer to its next value


class Operations(lowering.Lower):
    def _operand(self, variable: Any, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), kind)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """Numba would first look for three forms with constant operands, which only its rewrites make."""
        signature = self.fndesc.calltypes[expr]
        operands = [self._operand(expr.lhs, signature.args[0]), self._operand(expr.rhs, signature.args[1])]
        if op is operator.truediv and signature.args == (types.float64, types.float64):
            result = self.builder.fdiv(*operands)
        else:
            function = self.context.typing_context.resolve_value_type(op)
            plain = function.get_call_type(self.context.typing_context, signature.args, {})
            result = self.context.get_function(function, plain)(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, resty)

    def lower_call(self, resty: Any, expr: Any) -> Any:
        function = getattr(self.typeof(expr.func.name), "typing_key", None)
        kinds = [types.unliteral(self.typeof(argument.name)) for argument in expr.args]
        kind = self.fndesc.calltypes[expr].return_type
        is_plain = not expr.kws and not expr.vararg and all(given in _NUMBERS for given in kinds)
        if function is len and kinds and isinstance(kinds[0], types.Array) and kinds[0].ndim:
            result = self.builder.extract_value(self.loadvar(expr.args[0].name), [SHAPE, 0])
        elif function in (min, max) and is_plain and len(kinds) == 2:
            result = self._extreme("<" if function is min else ">", kind, expr.args)
        elif function in (int, float) and is_plain and len(kinds) == 1:
            result = self._operand(expr.args[0], kind)
        elif function is range and is_plain and kind == types.range_state64_type and len(kinds) < 3:
            result = self.context.get_value_type(kind)([0, 0, 1])
            for field, argument in zip((_STOP, _START), reversed(expr.args), strict=False):
                result = self.builder.insert_value(result, self._operand(argument, types.int64), field)
        else:
            return super().lower_call(resty, expr)
        return self.context.cast(self.builder, result, kind, resty)

    def _extreme(self, comparison: str, kind: Any, arguments: Any) -> Any:
        """As in Python, the first argument stands unless the second beats it, which NaN never does."""
        first, second = (self._operand(argument, kind) for argument in arguments)
        compare = self.builder.fcmp_ordered if kind == types.float64 else self.builder.icmp_signed
        return self.builder.select(compare(comparison, second, first), second, first)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op in ("pair_first", "pair_second"):
            return self.builder.extract_value(self.loadvar(expr.value.name), int(expr.op == "pair_second"))
        if expr.op == "getiter" and self.typeof(expr.value.name) == types.range_state64_type:
            return self._iterator(resty, self.loadvar(expr.value.name))
        if expr.op == "iternext" and self.typeof(expr.value.name) == types.range_iter64_type:
            return self._next(resty, self.loadvar(expr.value.name))
        return super().lower_expr(resty, expr)

    def _iterator(self, kind: Any, whole: Any) -> Any:
        builder = self.builder
        start, stop, step = (builder.extract_value(whole, field) for field in (_START, _STOP, _STEP))
        with builder.goto_entry_block():
            place = builder.alloca(start.type)
        builder.store(start, place)
        iterator = self.context.get_constant_null(kind)
        for field, value in enumerate((place, stop, step)):
            iterator = builder.insert_value(iterator, value, field)
        return iterator

    def _next(self, kind: Any, iterator: Any) -> Any:
        builder = self.builder
        place, stop, step = (builder.extract_value(iterator, field) for field in (_START, _STOP, _STEP))
        value = builder.load(place)
        builder.store(builder.add(value, step, flags=["nsw"]), place)
        is_rising = builder.icmp_signed(">", step, step.type(0))
        goes_on = builder.select(
            is_rising, builder.icmp_signed("<", value, stop), builder.icmp_signed(">", value, stop)
        )
        return builder.insert_value(builder.insert_value(self.context.get_constant_null(kind), value, 0), goes_on, 1)
