"""What each operator and built-in function means, as a graph."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

from sweep_kernels.symbolic.graph import TIME, Node, Op, apply, constant

CONSTANTS = {"t": TIME, "pi": constant(math.pi), "e": constant(math.e)}

_less, _where, _floor = partial(apply, Op.LESS), partial(apply, Op.WHERE), partial(apply, Op.FLOOR)
_log, _sqrt, _abs = partial(apply, Op.LOG), partial(apply, Op.SQRT), partial(apply, Op.ABS)


def _unequal(a: Node, b: Node) -> Node:
    return _less(a, b) + _less(b, a)


OPERATORS: dict[str, Callable[[Node, Node], Node]] = {
    "+": partial(apply, Op.ADD),
    "-": partial(apply, Op.SUB),
    "*": partial(apply, Op.MUL),
    "/": partial(apply, Op.DIV),
    "^": partial(apply, Op.POW),
    "<": _less,
    ">": lambda a, b: _less(b, a),
    "<=": lambda a, b: 1 - _less(b, a),
    ">=": lambda a, b: 1 - _less(a, b),
    "!=": _unequal,
    "==": lambda a, b: 1 - _unequal(a, b),
}


@dataclass(frozen=True)
class Function:
    build: Callable[..., Node]
    arguments: int = 1
    or_more: bool = False


def _atan2(y: Node, x: Node) -> Node:
    """Each quotient is taken only where it is at most 1, so the value and the slope are finite off the origin."""
    half_turn = _where(_less(y, 0), -math.pi, math.pi)
    flat = _where(x, apply(Op.ATAN, y / x) + _where(_less(x, 0), half_turn, 0), 0)
    return _where(_less(_abs(x), _abs(y)), half_turn / 2 - apply(Op.ATAN, x / y), flat)


def _asinh(x: Node) -> Node:
    root = _sqrt(x * x + 1)
    return _where(_less(x, 0), -_log(root - x), _log(root + x))


def _reciprocal(op: Op) -> Function:
    return Function(lambda x: 1 / apply(op, x))


_DIRECT = ("sqrt", "exp", "expm1", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "erf")
FUNCTIONS = {name: Function(partial(apply, Op[name.upper()])) for name in (*_DIRECT, "abs", "floor")} | {
    "log10": Function(lambda x: _log(x) / math.log(10)),
    "log2": Function(lambda x: _log(x) / math.log(2)),
    "sec": _reciprocal(Op.COS),
    "csc": _reciprocal(Op.SIN),
    "cot": _reciprocal(Op.TAN),
    "sech": _reciprocal(Op.COSH),
    "csch": _reciprocal(Op.SINH),
    "coth": _reciprocal(Op.TANH),
    "asinh": Function(_asinh),
    "acosh": Function(lambda x: _log(x + _sqrt(x * x - 1))),
    "atanh": Function(lambda x: _log((1 + x) / (1 - x)) / 2),
    "erfc": Function(lambda x: 1 - apply(Op.ERF, x)),
    "ceil": Function(lambda x: -_floor(-x)),
    "sign": Function(lambda x: _less(0, x) - _less(x, 0)),
    "heav": Function(lambda x: 1 - _less(x, 0)),
    "atan2": Function(_atan2, 2),
    "pow": Function(OPERATORS["^"], 2),
    "mod": Function(lambda a, b: a - b * _floor(a / b), 2),
    "min": Function(lambda *args: reduce(partial(apply, Op.MIN), args), 2, or_more=True),
    "max": Function(lambda *args: reduce(partial(apply, Op.MAX), args), 2, or_more=True),
    "if": Function(_where, 3),
}
SYNONYMS = {"ln": "log", "sgn": "sign", "heaviside": "heav", "power": "pow"} | {
    f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}
