"""Expressions as a graph in which equal subexpressions are one node.

A node holds operations, indices and numbers only, never a user's text. Sharing keeps nested definitions and their
derivatives linear in size, and every walk is a loop, so depth costs no stack.
"""

from __future__ import annotations

import math
import threading
import weakref
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import Any

import numpy as np


class Op(IntEnum):
    CONSTANT = 0
    VARIABLE = 1
    PARAMETER = 2
    TIME = 3
    ADD = 4
    SUB = 5
    MUL = 6
    DIV = 7
    NEG = 8
    POW = 9
    SQRT = 10
    EXP = 11
    EXPM1 = 12
    LOG = 13
    SIN = 14
    COS = 15
    TAN = 16
    SINH = 17
    COSH = 18
    TANH = 19
    ASIN = 20
    ACOS = 21
    ATAN = 22
    ERF = 23
    ABS = 24
    FLOOR = 25
    MIN = 26
    MAX = 27
    LESS = 28  # 1 where a < b, else 0
    WHERE = 29  # b where a is not 0, else c
    EXPREL = 30  # derivative number b (a constant) of (exp(a) - 1)/a, which is smooth at a = 0


# Whole powers up to this one become products: exact in sign, and cheaper than exp and log.
LARGEST_EXPANDED_POWER = 64


class Node:
    """One operation on its arguments. `value` is a constant's number, or a variable's or parameter's index."""

    __slots__ = ("__weakref__", "args", "on_state", "on_time", "op", "value")
    op: Op
    args: tuple[Node, ...]
    value: float
    on_state: bool
    on_time: bool

    @property
    def varies(self) -> bool:
        """Whether the value can change along an orbit."""
        return self.on_state or self.on_time

    def __add__(self, other: Node | float) -> Node:
        return apply(Op.ADD, self, other)

    def __radd__(self, other: float) -> Node:
        return apply(Op.ADD, other, self)

    def __sub__(self, other: Node | float) -> Node:
        return apply(Op.SUB, self, other)

    def __rsub__(self, other: float) -> Node:
        return apply(Op.SUB, other, self)

    def __mul__(self, other: Node | float) -> Node:
        return apply(Op.MUL, self, other)

    def __rmul__(self, other: float) -> Node:
        return apply(Op.MUL, other, self)

    def __truediv__(self, other: Node | float) -> Node:
        return apply(Op.DIV, self, other)

    def __rtruediv__(self, other: float) -> Node:
        return apply(Op.DIV, other, self)

    def __pow__(self, other: Node | float) -> Node:
        return apply(Op.POW, self, other)

    def __neg__(self) -> Node:
        return apply(Op.NEG, self)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickled as a flat table, since depth must cost no stack."""
        place = {node: i for i, node in enumerate(ordered([self]))}
        return _from_table, ([(node.op, [place[arg] for arg in node.args], node.value) for node in place],)


_nodes: weakref.WeakValueDictionary[tuple[Any, ...], Node] = weakref.WeakValueDictionary()
_lock = threading.Lock()


def _intern(op: Op, args: tuple[Node, ...] = (), value: float = 0.0) -> Node:
    key = (op, value if value == value else "nan", *map(id, args))
    with _lock:
        node = _nodes.get(key)
        if node is None:
            node = _nodes[key] = Node()
            node.op, node.args, node.value = op, args, value
            node.on_state = op is Op.VARIABLE or any(arg.on_state for arg in args)
            node.on_time = op is Op.TIME or any(arg.on_time for arg in args)
        return node


def _from_table(rows: Sequence[tuple[Op, list[int], float]]) -> Node:
    nodes: list[Node] = []
    for op, places, value in rows:
        nodes.append(_intern(op, tuple(nodes[place] for place in places), value))
    return nodes[-1]


def constant(value: float) -> Node:
    return _intern(Op.CONSTANT, value=float(value) + 0.0)


def variable(index: int) -> Node:
    return _intern(Op.VARIABLE, value=index)


def parameter(index: int) -> Node:
    return _intern(Op.PARAMETER, value=index)


TIME = _intern(Op.TIME)
ZERO, ONE, MINUS_ONE = constant(0), constant(1), constant(-1)


def _exprel(z: Any, order: Any) -> Any:
    from scipy.special import hyp1f1

    return hyp1f1(order + 1, order + 2, z) / (order + 1)


NUMPY: dict[Op, Callable[..., Any]] = {
    Op.ADD: np.add,
    Op.SUB: np.subtract,
    Op.MUL: np.multiply,
    Op.DIV: np.divide,
    Op.NEG: np.negative,
    Op.POW: np.power,
    Op.SQRT: np.sqrt,
    Op.EXP: np.exp,
    Op.EXPM1: np.expm1,
    Op.LOG: np.log,
    Op.SIN: np.sin,
    Op.COS: np.cos,
    Op.TAN: np.tan,
    Op.SINH: np.sinh,
    Op.COSH: np.cosh,
    Op.TANH: np.tanh,
    Op.ASIN: np.arcsin,
    Op.ACOS: np.arccos,
    Op.ATAN: np.arctan,
    Op.ERF: np.vectorize(math.erf, otypes=[float]),
    Op.ABS: np.abs,
    Op.FLOOR: np.floor,
    Op.MIN: np.minimum,
    Op.MAX: np.maximum,
    Op.LESS: lambda a, b: np.less(a, b) * 1.0,
    Op.WHERE: lambda a, b, c: np.where(a != 0, b, c),
    Op.EXPREL: _exprel,
}


def apply(op: Op, *operands: Node | float) -> Node:
    """The node for `op` on `operands`. Constants fold, to infinity or NaN if that is their value."""
    args = tuple(x if isinstance(x, Node) else constant(x) for x in operands)
    if all(arg.op is Op.CONSTANT for arg in args):
        with np.errstate(all="ignore"):
            return constant(NUMPY[op](*(arg.value for arg in args)))
    return _simpler(op, *args) or _intern(op, args)


def _simpler(op: Op, a: Node, b: Node = ZERO, c: Node = ZERO) -> Node | None:
    if op is Op.ADD:
        if ZERO in (a, b):
            return b if a is ZERO else a
        if MINUS_ONE in (a, b):
            return (b if a is MINUS_ONE else a) - ONE
    elif op is Op.SUB:
        if ZERO in (a, b):
            return -b if a is ZERO else a
        if a.op is Op.EXP and b is ONE:
            return apply(Op.EXPM1, *a.args)
        if b.op is Op.EXP and a is ONE:
            return -apply(Op.EXPM1, *b.args)
    elif op is Op.MUL:
        for one, other in ((a, b), (b, a)):
            if one in (ZERO, ONE, MINUS_ONE):
                return ZERO if one is ZERO else other if one is ONE else -other
    elif op is Op.DIV and (a is ZERO or b is ONE):
        return a
    elif op is Op.NEG and a.op is Op.NEG:
        return a.args[0]
    elif op is Op.POW:
        if b.op is Op.CONSTANT:
            return _constant_power(a, b.value)
        if a.op is Op.CONSTANT and a.value > 0:
            return apply(Op.EXP, b * math.log(a.value))
    elif op is Op.WHERE and (a.op is Op.CONSTANT or b is c):
        return c if a is ZERO else b
    return None


def _constant_power(base: Node, exponent: float) -> Node | None:
    if not abs(exponent) <= LARGEST_EXPANDED_POWER or exponent * 2 % 1:
        return None
    if exponent < 0:
        return ONE / base**-exponent
    if exponent % 1:
        return base ** (exponent - 0.5) * apply(Op.SQRT, base)
    if exponent == 0:
        return ONE
    half = base ** (exponent // 2)
    return half * half * base if exponent % 2 else half * half


def ordered(roots: Iterable[Node]) -> list[Node]:
    """Every node under `roots` once, arguments before their users, in an order fixed by the structure alone."""
    done: dict[Node, None] = {}
    stack = list(roots)[::-1]
    while stack:
        waiting = [] if stack[-1] in done else [arg for arg in stack[-1].args if arg not in done]
        if waiting:
            stack.extend(reversed(waiting))
        else:
            done[stack.pop()] = None
    return list(done)


def rewrite(roots: Sequence[Node], rule: Callable[[Node], Node | None]) -> list[Node]:
    """Rebuild `roots` from the leaves up, putting `rule(node)` in place of each node for which it gives one."""
    new: dict[Node, Node] = {}
    for node in ordered(roots):
        args = tuple(new[arg] for arg in node.args)
        rebuilt = node if args == node.args else apply(node.op, *args)
        new[node] = rule(rebuilt) or rebuilt
    return [new[root] for root in roots]


def evaluate(roots: Sequence[Node], state: Any = (), parameters: Any = (), time: Any = 0.0) -> list[Any]:
    """Values of `roots` with NumPy. `state[i]` and `parameters[j]` are numbers or arrays that broadcast."""
    values: dict[Node, Any] = {TIME: time}
    with np.errstate(all="ignore"):
        for node in ordered(roots):
            if node.args:
                values[node] = NUMPY[node.op](*(values[arg] for arg in node.args))
            elif node.op is Op.CONSTANT:
                values[node] = node.value
            elif node.op is not Op.TIME:
                values[node] = (state if node.op is Op.VARIABLE else parameters)[int(node.value)]
    return [values[root] for root in roots]
