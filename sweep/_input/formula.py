"""Formulas to expression graphs. A formula is data: nothing here evaluates text."""

import math
import re
from collections.abc import Callable

from sweep._errors import InputError
from sweep_kernels.symbolic.graph import TIME, Node, Op, apply, constant

_TOKEN = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[^\W\d]\w*|\*\*|\S)")
_UNARY = ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "erf", "abs")
_FUNCTIONS = {name: (Op[name.upper()], 1) for name in _UNARY} | {"min": (Op.MIN, 2), "max": (Op.MAX, 2)}
_BUILT_IN = {"t": TIME, "pi": constant(math.pi)}


def parse(text: str, lookup: Callable[[str], Node | None], place: str) -> Node:
    """The graph of a formula. `lookup` gives the node of a declared name, and `place` starts each error message."""
    tokens = ["", *reversed(_TOKEN.findall(text))]

    def expect(token: str) -> None:
        if (found := tokens.pop()) != token:
            raise InputError(f"{place}: expected {token or 'the end'!r} but found {found or 'the end'!r} in {text!r}.")

    def terms() -> Node:
        value = factors()
        while tokens[-1] in ("+", "-"):
            value = apply(Op.ADD if tokens.pop() == "+" else Op.SUB, value, factors())
        return value

    def factors() -> Node:
        value = signed()
        while tokens[-1] in ("*", "/"):
            value = apply(Op.MUL if tokens.pop() == "*" else Op.DIV, value, signed())
        return value

    def signed() -> Node:
        if tokens[-1] in ("+", "-"):
            return signed() if tokens.pop() == "+" else -signed()
        base = atom()
        if tokens[-1] not in ("^", "**"):
            return base
        tokens.pop()
        return base ** signed()

    def atom() -> Node:
        token = tokens.pop()
        if token == "(":
            value = terms()
            expect(")")
            return value
        if re.match(r"\.?\d", token):
            return constant(float(token))
        if known := lookup(token) or _BUILT_IN.get(token):
            return known
        if token not in _FUNCTIONS:
            raise InputError(f"{place}: {token!r} in {text!r} is not declared. Add it to [parameters].")
        op, count = _FUNCTIONS[token]
        arguments = []
        for separator in "(,"[:count]:
            expect(separator)
            arguments.append(terms())
        expect(")")
        return apply(op, *arguments)

    result = terms()
    expect("")
    return result
