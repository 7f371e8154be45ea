"""Assignments and control flow."""

import ast
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from llvmlite import ir
from numba import types

from sweep_kernels.compiler.internals.translation.builder import Builder
from sweep_kernels.compiler.internals.translation.expressions import Expressions
from sweep_kernels.compiler.internals.translation.syntax import Untranslatable, assigned_in
from sweep_kernels.compiler.internals.translation.values import WORD, Value, unpack
from sweep_kernels.compiler.internals.translation.variables import Carried, Edge, merge


@dataclass
class _Meeting:
    """A block to which several paths lead."""

    block: ir.Block
    edges: list[Edge] = field(default_factory=list)


class Statements(Expressions):
    """`returns` collects the open blocks at which the function ends, with their results."""

    def __init__(self, context: Any, builder: Builder, function: Any, widened: dict[Any, Any]) -> None:
        super().__init__(context, builder, function)
        self.returns: list[tuple[ir.Block, Value]] = []
        self._widened = widened
        self._is_reached = True
        self._loops: list[tuple[_Meeting, _Meeting]] = []  # where `continue` and `break` lead

    def run(self, body: Sequence[ast.stmt]) -> None:
        for statement in body:
            if self._is_reached:
                self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets, source):
                value = self.value(source)
                for target in targets:
                    self._assign(target, value)
            case ast.AugAssign():
                self._update(node)
            case ast.Pass() | ast.Expr(ast.Constant()):
                pass
            case ast.Expr(source):
                self.value(source)
            case ast.Return(source):
                result = self.value(source) if source else self.constant(None)
                self.returns.append((self.builder.block, result))
                self._is_reached = False
            case ast.If():
                self._if(node)
            case ast.While(orelse=[]):
                self._while(node)
            case ast.For(orelse=[]):
                self._for(node)
            case ast.Continue():
                self._go_to(self._loops[-1][0])
            case ast.Break():
                self._go_to(self._loops[-1][1])
            case _:
                raise Untranslatable(ast.unparse(node))

    def _assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                self.variables[name] = value
            case ast.Attribute(owner, name):
                self.set_attribute(self.value(owner), name, value)
            case ast.Subscript(owner, index):
                self.set_item(self.value(owner), self.value(index), value)
            case ast.Tuple(targets) if len(targets) == len(self.items_of(value)):
                for part, item in zip(targets, value.held, strict=True):
                    self._assign(part, item)
            case _:
                raise Untranslatable(ast.unparse(target))

    def _update(self, node: ast.AugAssign) -> None:
        def updated(old: Value) -> Value:
            if not isinstance(old.kind, types.Number | types.Boolean):
                raise Untranslatable(ast.unparse(node))
            return self.operate(node.op, old, self.value(node.value))

        target = node.target
        if isinstance(target, ast.Name):
            self.variables[target.id] = updated(self.value(target))
        elif isinstance(target, ast.Attribute):
            owner = self.value(target.value)
            self.set_attribute(owner, target.attr, updated(self.attribute(owner, target.attr)))
        else:
            owner, index = self.value(target.value), self.value(target.slice)
            self.set_item(owner, index, updated(self.item(owner, index)))

    # Branches.

    def _meeting(self) -> _Meeting:
        return _Meeting(self.builder.append_basic_block())

    def _go_to(self, meeting: _Meeting) -> None:
        if self._is_reached:
            meeting.edges.append(Edge(self.builder.block, self.variables))
            self.builder.branch(meeting.block)
        self._is_reached = False

    def _meet(self, meeting: _Meeting) -> None:
        self.builder.position_at_end(meeting.block)
        self._is_reached = bool(meeting.edges)
        if meeting.edges:
            self.variables = merge(self, meeting.block, meeting.edges)
        else:
            self.builder.unreachable()

    def _if(self, node: ast.If) -> None:
        blocks, before, after = self.fork(node.test), self.variables, self._meeting()
        for block, body in zip(blocks, (node.body, node.orelse), strict=True):
            self.builder.position_at_end(block)
            self.variables, self._is_reached = dict(before), True
            self.run(body)
            self._go_to(after)
        self._meet(after)

    # Loops.

    def _loop(
        self,
        node: ast.While | ast.For,
        begin_turn: Callable[[ir.Block], None],
        end_turn: Callable[[], None] = lambda: None,
    ) -> None:
        """`begin_turn` branches to the block that it is given if the loop is over."""
        head, over = self.builder.append_basic_block(), self.builder.append_basic_block()
        turned, after = self._meeting(), self._meeting()
        entry = Edge(self.builder.block, self.variables)
        self.builder.branch(head)
        self.builder.position_at_end(head)
        carried = {name: Carried(self, head, entry, (node, name), self._widened) for name in sorted(assigned_in(node))}
        at_head = {**entry.variables, **carried}
        self.variables = dict(at_head)
        begin_turn(over)
        self._loops.append((turned, after))
        self.run(node.body)
        self._loops.pop()
        self._go_to(turned)
        self._meet(turned)
        if self._is_reached:
            end_turn()
            back = Edge(self.builder.block, self.variables)
            self.builder.branch(head)
            for variable in carried.values():
                variable.close(back)
        self.builder.position_at_end(over)
        self.variables, self._is_reached = at_head, not _is_endless(node)
        if not self._is_reached:
            self.builder.unreachable()
        self._go_to(after)
        self._meet(after)

    def _go_on_if(self, condition: Any, over: ir.Block) -> None:
        turn = self.builder.append_basic_block()
        self.builder.cbranch(condition, turn, over)
        self.builder.position_at_end(turn)

    def _while(self, node: ast.While) -> None:
        self._loop(node, lambda over: self._go_on_if(self.truth(self.value(node.test)), over))

    def _for(self, node: ast.For) -> None:
        source = node.iter
        if not (isinstance(source, ast.Call) and self.known(source.func) is range and not source.keywords):
            self._iterate(node, self.value(source))
            return
        limits = [*map(self.value, source.args)]
        if not (1 <= len(limits) <= 3 and all(limit.kind is types.int64 for limit in limits)):
            self._iterate(node, self.apply(range, *limits))
        elif len(limits) < 3:
            self._count(node, limits[0] if len(limits) == 2 else self.constant(0), limits[-1], 1)
        elif limits[2].literal and limits[2].literal.literal_value:
            self._count(node, limits[0], limits[1], limits[2].literal.literal_value)
        else:
            self._iterate(node, self.apply(range, *limits))

    def _count(self, node: ast.For, start: Value, stop: Value, step: int) -> None:
        builder, entry = self.builder, self.builder.block
        stops_by_zero = stop.is_natural or (stop.literal is not None and stop.literal.literal_value == -1)
        counter = Value(types.int64, None, is_natural=start.is_natural if step > 0 else stops_by_zero)

        def begin_turn(over: ir.Block) -> None:
            counter.held = builder.phi(WORD)
            counter.held.add_incoming(start.held, entry)
            self._go_on_if(builder.icmp_signed("<" if step > 0 else ">", counter.held, stop.held), over)
            self._assign(node.target, counter)

        def end_turn() -> None:
            counter.held.add_incoming(builder.add(counter.held, WORD(step), flags=["nsw"]), builder.block)

        self._loop(node, begin_turn, end_turn)

    def _iterate(self, node: ast.For, source: Value) -> None:
        iterator = self.by_numba("getiter", [source])

        def begin_turn(over: ir.Block) -> None:
            pair = self.by_numba("iternext", [iterator])
            self._go_on_if(self.context.pair_second(self.builder, pair.held, pair.kind), over)
            item = self.context.pair_first(self.builder, pair.held, pair.kind)
            self._assign(node.target, unpack(self.builder, pair.kind.first_type, item))

        self._loop(node, begin_turn)


def _is_endless(node: ast.While | ast.For) -> bool:
    return isinstance(node, ast.While) and isinstance(node.test, ast.Constant) and bool(node.test.value)
