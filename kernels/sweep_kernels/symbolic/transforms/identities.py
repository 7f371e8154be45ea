"""Test identities between rates by evaluating them at random.

A rational identity that holds at random points holds everywhere (Schwartz and Zippel). That is not so with a switch or
an exponential, which can hide a term from every sample, as it would a brief dose. So each function that is not rational
takes random values of its own here. An identity that survives this holds whatever those functions are.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import NUMPY, Node, Op, ordered

# A sum is zero if it is under this share of the size of its terms: some hundreds of roundings.
ROUNDING = 1e-13
# Arguments that agree in this many digits are one argument, written in another order.
_DIGITS = 11
# States are spread over this many decades to either side of 1, so that every term is somewhere among the largest.
_DECADES = (0.5, 3.0, 8.0)
_ODD = (Op.SINH, Op.TANH, Op.ASIN, Op.ATAN, Op.ERF)
_EVEN = (Op.COSH, Op.ABS)


class Estimate(NamedTuple):
    value: Any
    size: Any  # what the value would be if no terms cancelled; its rounding error is in proportion


def scattered_states(variables: int, count: int, rng: np.random.Generator) -> Floats:
    """Positive states of every size, (variables, count)."""
    return 10.0 ** (rng.uniform(-1, 1, (variables, count)) * np.resize(_DECADES, count))


def generic_values(
    roots: Sequence[Node], state: Floats, parameters: Sequence[Any], rng: np.random.Generator
) -> Estimate:
    """`roots` at each column of `state` and at random times, as arrays of shape (roots, columns).

    A parameter that is a plain number is fixed. One that is an array of length 1 stands for any value that it may take.
    """
    functions, count = _RandomFunctions(rng), state.shape[1]
    known: dict[Node, Estimate] = {}
    with np.errstate(all="ignore"):
        for node in ordered(roots):
            if node.args:
                known[node] = _operate(node.op, [known[arg] for arg in node.args], functions)
            elif node.op is Op.TIME:
                known[node] = _exact(scattered_states(1, count, rng)[0])
            elif node.op is Op.CONSTANT:
                known[node] = _exact(np.float64(node.value))
            else:
                known[node] = _exact((state if node.op is Op.VARIABLE else parameters)[int(node.value)])
    values = np.array([np.broadcast_to(known[root].value, count) for root in roots])
    sizes = np.array([np.broadcast_to(known[root].size, count) for root in roots])
    return Estimate(values, sizes)


def _exact(value: Any) -> Estimate:
    return Estimate(value, np.abs(value))


class _RandomFunctions:
    """Gives the same random values whenever a function is asked for at the same arguments."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._drawn: dict[tuple[Any, ...], Floats] = {}

    def __call__(self, op: Op, *arguments: Any) -> Floats:
        key = (op, *(f"{np.ravel(argument)[end]:.{_DIGITS}e}" for argument in arguments for end in (0, -1)))
        if key not in self._drawn:
            self._drawn[key] = self._rng.uniform(0.1, 0.9, np.broadcast(*arguments).shape)
        return self._drawn[key]


def _operate(op: Op, args: list[Estimate], functions: _RandomFunctions) -> Estimate:
    values = [arg.value for arg in args]
    if op in (Op.ADD, Op.SUB):
        return Estimate(NUMPY[op](*values), args[0].size + args[1].size)
    if op is Op.NEG:
        return Estimate(-values[0], args[0].size)
    if op is Op.MUL:
        return Estimate(values[0] * values[1], args[0].size * args[1].size)
    if op is Op.DIV:
        below = np.abs(values[1])
        return Estimate(values[0] / values[1], (args[0].size / below) * (args[1].size / below))
    if op is Op.WHERE:
        share = functions(op, values[0]) if np.ndim(values[0]) else float(values[0] != 0)
        if not np.ndim(share):
            return args[1] if share else args[2]
        return Estimate(share * values[1] + (1 - share) * values[2], args[1].size + args[2].size)
    if not any(map(np.ndim, values)):
        return _exact(np.float64(NUMPY[op](*values)))
    if op is Op.EXPM1:
        return Estimate(functions(Op.EXP, *values) - 1, 2.0)
    if op in _ODD + _EVEN:
        sign = np.sign(np.ravel(values[0])[0])
        return _exact(functions(op, sign * values[0]) * (sign if op in _ODD else 1.0))
    return _exact(functions(op, *values))
