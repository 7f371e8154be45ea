"""Exact derivatives of expression graphs."""

import math
from collections.abc import Callable, Mapping, Sequence

from sweep_kernels.symbolic.graph import ONE, ZERO, Node, Op, apply, ordered, variable

# The slope of each function of one argument, from the argument and the function's own node.
_SLOPES: dict[Op, Callable[[Node, Node], Node]] = {
    Op.NEG: lambda a, f: -ONE,
    Op.SQRT: lambda a, f: 0.5 / f,
    Op.EXP: lambda a, f: f,
    Op.EXPM1: lambda a, f: apply(Op.EXP, a),
    Op.LOG: lambda a, f: 1 / a,
    Op.SIN: lambda a, f: apply(Op.COS, a),
    Op.COS: lambda a, f: -apply(Op.SIN, a),
    Op.TAN: lambda a, f: 1 + f * f,
    Op.SINH: lambda a, f: apply(Op.COSH, a),
    Op.COSH: lambda a, f: apply(Op.SINH, a),
    Op.TANH: lambda a, f: 1 - f * f,
    Op.ASIN: lambda a, f: (1 - a * a) ** -0.5,
    Op.ACOS: lambda a, f: -((1 - a * a) ** -0.5),
    Op.ATAN: lambda a, f: 1 / (1 + a * a),
    Op.ERF: lambda a, f: 2 / math.sqrt(math.pi) * apply(Op.EXP, -(a * a)),
    Op.ABS: lambda a, f: apply(Op.WHERE, apply(Op.LESS, a, 0), -1, 1),
    Op.FLOOR: lambda a, f: ZERO,
}


def directional(roots: Sequence[Node], direction: Mapping[Node, Node]) -> list[Node]:
    """Derivatives of `roots` when each leaf in `direction` moves at the given speed. Jumps count as flat."""
    change: dict[Node, Node] = {}
    for node in ordered(roots):
        moves = [change[arg] for arg in node.args]
        change[node] = direction.get(node, ZERO) if all(m is ZERO for m in moves) else _chain(node, moves)
    return [change[root] for root in roots]


def derivative(roots: Sequence[Node], leaf: Node) -> list[Node]:
    return directional(roots, {leaf: ONE})


def jacobian(rates: Sequence[Node]) -> list[Node]:
    """The entries of the Jacobian, row by row."""
    columns = [derivative(rates, variable(j)) for j in range(len(rates))]
    return [column[i] for i in range(len(rates)) for column in columns]


def _chain(node: Node, moves: list[Node]) -> Node:
    op, a, da = node.op, node.args[0], moves[0]
    if op in _SLOPES:
        return _SLOPES[op](a, node) * da
    b, db = node.args[1], moves[1]
    if op in (Op.ADD, Op.SUB):
        return apply(op, da, db)
    if op is Op.MUL:
        return 2 * a * da if a is b else da * b + a * db
    if op is Op.DIV:
        return (da - node * db) / b
    if op is Op.POW:
        by_exponent = ZERO if db is ZERO else apply(Op.WHERE, node, node * apply(Op.LOG, a), 0) * db
        return b * a ** (b - 1) * da + by_exponent
    if op is Op.MIN:
        return apply(Op.WHERE, apply(Op.LESS, b, a), db, da)
    if op is Op.MAX:
        return apply(Op.WHERE, apply(Op.LESS, a, b), db, da)
    if op is Op.WHERE:
        return apply(Op.WHERE, a, db, moves[2])
    if op is Op.EXPREL:
        return apply(Op.EXPREL, a, b + 1) * da
    assert op is Op.LESS
    return ZERO
