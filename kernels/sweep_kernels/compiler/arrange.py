"""Rearrange rates so that a step does less arithmetic.

Only constant factors move. Factors that vary are multiplied and divided in the order in which they were written, so a
ratio of tiny populations that was finite stays finite.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from sweep_kernels.symbolic.graph import MINUS_ONE, ONE, Node, Op, apply, ordered, rewrite

# About how many multiplications an operation costs on SIMD lanes; the functions not listed cost _FUNCTION_COST.
_COSTS = {Op.NEG: 0, Op.DIV: 6, Op.SQRT: 10, Op.POW: 60, Op.ERF: 200}
_COSTS |= dict.fromkeys((Op.ADD, Op.SUB, Op.MUL, Op.ABS, Op.FLOOR, Op.MIN, Op.MAX, Op.LESS, Op.WHERE), 1)
_FUNCTION_COST = 28
# In multiplications: how long a division holds the divider, which works beside them, and a quotient without it.
_DIVIDER, _QUOTIENT = 12, 7


def cost(rates: Sequence[Node]) -> int:
    """The work of one evaluation. A product that is only added to things fuses with those sums, and is free."""
    nodes = [node for node in ordered(rates) if node.varies and node.args]
    kept = {*rates, *(arg for node in nodes if node.op not in (Op.ADD, Op.SUB) for arg in node.args)}
    kept |= {
        node.args[0] for node in nodes if len(node.args) == 2 and node.args[1].op is Op.MUL and node.args[1].varies
    }
    return sum(_COSTS.get(node.op, _FUNCTION_COST) for node in nodes if node.op is not Op.MUL or node in kept)


def spare_divisions(rates: Sequence[Node], other_work: float) -> list[Node]:
    """The divisions that are better done by multiplying, so that neither the divider nor the multipliers stand idle."""
    divisions = [node for node in ordered(rates) if node.op is Op.DIV and node.varies]
    work = cost(rates) - _COSTS[Op.DIV] * len(divisions) + other_work
    times = [max(_DIVIDER * (len(divisions) - k), work + _QUOTIENT * k) for k in range(len(divisions) + 1)]
    return divisions[: times.index(min(times))]


def frontier(roots: Sequence[Node], inside: Callable[[Node], bool]) -> list[Node]:
    """The largest subexpressions of `roots` that are `inside`, plain numbers apart."""
    used = [*(arg for node in ordered(roots) if not inside(node) for arg in node.args), *roots]
    return list(dict.fromkeys(node for node in used if inside(node) and node.op is not Op.CONSTANT))


def forms(rates: Sequence[Node]) -> list[list[Node]]:
    """A few forms that differ from `rates` by rounding."""
    first = [rewrite(rates, _simplify), _gather_constants(rates)]
    return [*first, *map(_share_reciprocals, first)]


def arranged(rates: Sequence[Node]) -> list[Node]:
    return min(forms(rates), key=cost)


def _simplify(node: Node) -> Node | None:
    if node.op is Op.DIV and node.args[0].varies and not node.args[1].varies:
        return node.args[0] * (1 / node.args[1])
    if node.op in (Op.MIN, Op.MAX) and not node.args[0].varies:
        return apply(node.op, *reversed(node.args))
    return None


def _is_scaled_exp(node: Node) -> bool:
    """Such a constant stays where it is: it may be 0 or tiny, and all that keeps the next product from overflow."""
    return node.op is Op.MUL and [arg.op for arg in node.args if arg.varies] == [Op.EXP]


def _gather_constants(rates: Sequence[Node]) -> list[Node]:
    """Write each product as one constant times what varies, so that a*x*y and b*y*x share their work."""
    parts: dict[Node, tuple[Node, Node]] = {}
    products: dict[frozenset[Node], Node] = {}

    def whole(node: Node) -> Node:
        return parts[node][0] * parts[node][1]

    for node in ordered(rates):
        if not node.varies:
            parts[node] = node, ONE
        elif node.op is Op.NEG:
            parts[node] = MINUS_ONE * parts[node.args[0]][0], parts[node.args[0]][1]
        elif node.op in (Op.MUL, Op.DIV) and not _is_scaled_exp(node):
            (a, x), (b, y) = (parts[arg] for arg in node.args)
            parts[node] = (
                (a * b, products.setdefault(frozenset((x, y)), x * y)) if node.op is Op.MUL else (a / b, x / y)
            )
        else:
            rebuilt = apply(node.op, *map(whole, node.args)) if node.args else node
            parts[node] = ONE, _simplify(rebuilt) or rebuilt
    return [whole(rate) for rate in rates]


def _share_reciprocals(rates: Sequence[Node]) -> list[Node]:
    nodes = ordered(rates)
    uses = Counter(node.args[1] for node in nodes if node.op is Op.DIV and node.varies)
    new: dict[Node, Node] = {}
    for node in nodes:
        args = [new[arg] for arg in node.args]
        if node.op is Op.DIV and node.varies and uses[node.args[1]] > 1:
            new[node] = args[0] * (1 / args[1])
        else:
            new[node] = apply(node.op, *args) if args else node
    return [new[rate] for rate in rates]
