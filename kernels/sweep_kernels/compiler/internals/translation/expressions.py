"""The value of an expression."""

import ast
import builtins
import inspect
import operator
from collections.abc import Callable, Sequence
from enum import EnumMeta
from types import ModuleType
from typing import Any

from llvmlite import ir
from numba import types

from sweep_kernels.compiler.internals.translation.access import Access, type_of_attribute
from sweep_kernels.compiler.internals.translation.builder import Builder
from sweep_kernels.compiler.internals.translation.routines import Translated
from sweep_kernels.compiler.internals.translation.syntax import Untranslatable, is_literal
from sweep_kernels.compiler.internals.translation.values import Value, is_tuple, tuple_of
from sweep_kernels.compiler.internals.translation.variables import Variables, join, read
from sweep_kernels.compiler.structs import StructType

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_VARIES = object()  # stands for what is known only when the code runs


class Expressions(Access):
    def __init__(self, context: Any, builder: Builder, function: Any) -> None:
        super().__init__(context, builder)
        self.variables: Variables = {}
        self._locals = set(function.__code__.co_varnames)
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        self._scopes = ({name: cell.cell_contents for name, cell in cells}, function.__globals__, vars(builtins))

    def value(self, node: ast.expr) -> Value:
        known = self.known(node)
        if known is not _VARIES:
            return self.constant(known)
        match node:
            case ast.Name(name) if value := read(self.variables.get(name)):
                return value
            case ast.Attribute(owner, name):
                return self.attribute(self.value(owner), name)
            case ast.Call():
                return self._call(node)
            case ast.Subscript(owner, index):
                return self.item(self.value(owner), self.value(index))
            case ast.BinOp(left, sign, right):
                return self.operate(sign, self.value(left), self.value(right))
            case ast.UnaryOp(sign, operand):
                return self.operate(sign, self.value(operand))
            case ast.Compare(left, signs, others):
                return self._compare(self.value(left), signs, others)
            case ast.BoolOp(sign, operands):
                return self._short_circuit(sign, operands)
            case ast.IfExp(test, body, orelse):
                return self._either(self.fork(test), lambda: self.value(body), lambda: self.value(orelse))
            case ast.Tuple(items):
                return tuple_of(self._values(items))
            case ast.Slice(lower, upper, step):
                ends = (lower, upper, step) if step else (lower, upper)
                return self.apply(slice, *(self.value(end) if end else self.constant(None) for end in ends))
        raise Untranslatable(ast.unparse(node))

    def known(self, node: ast.expr) -> Any:
        """The Python object that a constant, a global name, or a member of a module or enumeration stands for."""
        if isinstance(node, ast.Name):
            if node.id not in self._locals:
                return next((scope[node.id] for scope in self._scopes if node.id in scope), _VARIES)
        elif isinstance(node, ast.Constant):
            return node.value
        elif isinstance(node, ast.Attribute):
            owner = self.known(node.value)
            if isinstance(owner, ModuleType | EnumMeta):
                return getattr(owner, node.attr, _VARIES)
        elif is_literal(node):
            operands = (node.left, node.right) if isinstance(node, ast.BinOp) else (node.operand,)  # type: ignore[attr-defined]
            try:
                return _OPERATORS[type(node.op)](*map(self.known, operands))  # type: ignore[attr-defined]
            except (ArithmeticError, LookupError, TypeError, ValueError) as error:
                raise Untranslatable(ast.unparse(node)) from error
        return _VARIES

    def _values(self, nodes: Sequence[ast.expr]) -> list[Value]:
        values: list[Value] = []
        for node in nodes:
            values += self.items_of(self.value(node.value)) if isinstance(node, ast.Starred) else [self.value(node)]
        return values

    def items_of(self, value: Value) -> Sequence[Value]:
        if not is_tuple(value.kind):
            raise Untranslatable(f"{value.kind} is unpacked")
        return value.held  # type: ignore[no-any-return]

    def operate(self, sign: ast.AST, *operands: Value) -> Value:
        if isinstance(sign, ast.In):
            return self.apply(operator.contains, *reversed(operands))
        if type(sign) not in _OPERATORS:
            raise Untranslatable(f"the operator {type(sign).__name__}")
        result = self.apply(_OPERATORS[type(sign)], *operands)
        if isinstance(sign, ast.Add | ast.Mult):
            result.is_natural = all(operand.is_natural for operand in operands)
        return result

    # Calls.

    def _call(self, node: ast.Call) -> Value:
        callee, owner = self.known(node.func), None
        if callee is _VARIES and isinstance(node.func, ast.Attribute):
            owner = self.value(node.func.value)
            kind = type_of_attribute(owner.kind, node.func.attr)
            if not isinstance(kind, types.BoundFunction):
                owner = None
            elif isinstance(owner.kind, StructType):
                callee = getattr(owner.kind.cls, node.func.attr)
        elif callee is _VARIES:
            kind = self.value(node.func).kind
        if callee is _VARIES:
            callee = getattr(kind, "translated", _VARIES)
        arguments = self._values(node.args)
        if isinstance(callee, Translated):
            arguments = self._bind(callee.py_func, [owner, *arguments] if owner else arguments, node.keywords)
            return callee.routine(*(argument.kind for argument in arguments)).call(self, arguments)
        if node.keywords:
            raise Untranslatable(ast.unparse(node))
        return self.by_numba(kind, arguments, owner) if callee is _VARIES else self.apply(callee, *arguments)

    def _bind(self, function: Any, arguments: list[Value], keywords: Sequence[ast.keyword]) -> list[Value]:
        if not keywords and len(arguments) == function.__code__.co_argcount:
            return arguments
        named = {str(keyword.arg): self.value(keyword.value) for keyword in keywords}
        try:
            bound = inspect.signature(function).bind(*arguments, **named)
        except TypeError as error:
            raise Untranslatable(f"a call of {function.__name__}") from error
        bound.apply_defaults()
        return [given if isinstance(given, Value) else self.constant(given) for given in bound.arguments.values()]

    # Conditions.

    def fork(self, test: ast.expr) -> tuple[ir.Block, ir.Block]:
        """End the block with a test, and give the blocks in which it has held and failed."""
        holds, fails = self.builder.append_basic_block(), self.builder.append_basic_block()
        self._branch(test, holds, fails)
        return holds, fails

    def _branch(self, test: ast.expr, holds: ir.Block, fails: ir.Block) -> None:
        match test:
            case ast.UnaryOp(ast.Not(), operand):
                self._branch(operand, fails, holds)
            case ast.BoolOp(sign, [*firsts, last]):
                for operand in firsts:
                    undecided = self.builder.append_basic_block()
                    self._branch(operand, *((undecided, fails) if isinstance(sign, ast.And) else (holds, undecided)))
                    self.builder.position_at_end(undecided)
                self._branch(last, holds, fails)
            case _:
                self.builder.cbranch(self.truth(self.value(test)), holds, fails)

    def _fork_on(self, value: Value) -> tuple[ir.Block, ir.Block]:
        holds, fails = self.builder.append_basic_block(), self.builder.append_basic_block()
        self.builder.cbranch(self.truth(value), holds, fails)
        return holds, fails

    def _either(self, blocks: Sequence[ir.Block], *alternatives: Callable[[], Value]) -> Value:
        after, sources = self.builder.append_basic_block(), []
        for block, alternative in zip(blocks, alternatives, strict=True):
            self.builder.position_at_end(block)
            value = alternative()
            sources.append((self.builder.block, value))
            self.builder.branch(after)
        self.builder.position_at_end(after)
        joined = join(self, after, sources)
        assert joined is not None
        return joined

    def _short_circuit(self, sign: ast.boolop, operands: Sequence[ast.expr]) -> Value:
        first = self.value(operands[0])
        if len(operands) == 1:
            return first
        blocks = self._fork_on(first)[:: 1 if isinstance(sign, ast.And) else -1]
        return self._either(blocks, lambda: self._short_circuit(sign, operands[1:]), lambda: first)

    def _compare(self, left: Value, signs: Sequence[ast.cmpop], others: Sequence[ast.expr]) -> Value:
        right = self.value(others[0])
        first = self.operate(signs[0], left, right)
        if len(signs) == 1:
            return first
        return self._either(self._fork_on(first), lambda: self._compare(right, signs[1:], others[1:]), lambda: first)
