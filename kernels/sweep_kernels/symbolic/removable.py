"""Fill in the removable 0/0 point of rates such as v/(1 - exp(-v)), so that they and their derivatives are smooth."""

from collections.abc import Sequence

import numpy as np

from sweep_kernels.symbolic.calculus import derivative
from sweep_kernels.symbolic.graph import MINUS_ONE, ONE, Node, Op, apply, evaluate, ordered, rewrite

# Two factors are proportional if their ratio is constant to this share at random values: rounding, and no more.
_PROPORTIONAL = 1e-13
# Products with more factors than this are left alone; squares of squares would otherwise unfold without end.
_MOST_FACTORS = 32


def fill_removable_points(rates: Sequence[Node]) -> list[Node]:
    if not any(node.op is Op.EXPM1 for node in ordered(rates)):
        return list(rates)
    return rewrite(rates, _cancel)


def _cancel(node: Node) -> Node | None:
    if node.op not in (Op.MUL, Op.DIV):
        return None
    above, below = _factors(node)
    for gap in (factor for factor in below if factor.op is Op.EXPM1):
        for zero in above:
            ratio = _ratio(zero, gap.args[0])
            if ratio is not None:
                above.remove(zero)
                below.remove(gap)
                return _product([ratio, *above]) / _product([apply(Op.EXPREL, gap.args[0], 0), *below])
    return None


def _factors(node: Node) -> tuple[list[Node], list[Node]]:
    sides: tuple[list[Node], list[Node]] = ([], [])
    stack = [(node, 0)]
    while stack:
        part, side = stack.pop()
        if len(stack) + len(sides[0]) + len(sides[1]) > _MOST_FACTORS:
            return [], []
        if part.op in (Op.MUL, Op.DIV):
            stack += [(part.args[0], side), (part.args[1], side ^ (part.op is Op.DIV))]
        elif part.op is Op.NEG:
            stack += [(part.args[0], side), (MINUS_ONE, 0)]
        else:
            sides[side].append(part)
    return sides


def _product(factors: list[Node]) -> Node:
    result = ONE
    for factor in factors:
        result = result * factor
    return result


def _ratio(a: Node, b: Node) -> Node | None:
    """a/b as an expression of the parameters alone, if it is one."""
    leaves = [node for node in ordered([b, a]) if node.op in (Op.VARIABLE, Op.PARAMETER)]
    moving = [leaf for leaf in leaves if leaf.op is Op.VARIABLE]
    if not (a.on_state and b.on_state):
        return None
    slope_a, slope_b = derivative([a, b], moving[0])
    if slope_a.varies or slope_b.varies:
        return None
    state, parameters = np.random.default_rng(0).uniform(0.5, 2, (2, 1 + max(int(x.value) for x in leaves), 4))
    left, right = evaluate([a * slope_b, b * slope_a], state, parameters, 0.7)
    size = np.abs(left).max()
    return slope_a / slope_b if size > 0 and np.all(np.abs(left - right) <= _PROPORTIONAL * size) else None
