"""The recurrences that give an orbit's Taylor series term by term.

Term k of a product a*b is a[0] b[k] + a[k] b[0] + the sum of a[j] b[k - j] for 0 < j < k. Quotients and functions have
the same form: linear in the terms of order k, plus sums over lower orders. The method forms those sums in a loop, so
the generated code does not grow with the order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sweep_kernels.compiler.arrange import frontier
from sweep_kernels.symbolic.calculus import derivative
from sweep_kernels.symbolic.graph import ONE, TIME, ZERO, Node, Op, apply, ordered, variable

_NOT_SMOOTH = {Op.ABS, Op.FLOOR, Op.MIN, Op.MAX, Op.LESS, Op.WHERE}
# These are flat far from their centre, so a series cannot see a pulse in time that is built from them.
_FLAT = {Op.EXP, Op.EXPM1, Op.EXPREL, Op.TANH, Op.ERF, Op.COSH, Op.SINH, Op.POW}
_ALGEBRAIC = {Op.VARIABLE, Op.TIME, Op.ADD, Op.SUB, Op.NEG, Op.MUL, Op.DIV, Op.SQRT, Op.POW}


class Pair(NamedTuple):
    """A sum over two series a and b, which are given by their places among those that are kept."""

    first: int
    second: int
    exponent: Node | None = None  # p, if b is a power a^p; then a[j] b[k - j] has the weight p j - (k - j)

    def product(self, a: Sequence[Node], a_order: Node, b: Sequence[Node], b_order: Node) -> Node:
        """The share in the sum of the first series' term in `a` and the second's in `b`."""
        if self.exponent is None:
            return a[self.first] * b[self.second]
        return ((self.exponent * a_order - b_order) * a[self.first]) * b[self.second]

    @property
    def is_square(self) -> bool:
        """Then half of the products equal the others, so the sum runs over that half alone."""
        return self.first == self.second


@dataclass(frozen=True)
class Recurrences:
    """Expressions for order k. The first n variables are the state itself. Then follow as variables: the state's
    n terms, the term of time, k, 1/k, and one sum for each of `pairs`.
    """

    lowest: tuple[Node, ...]  # the rates themselves, and what else of order 0 the rest uses
    rates: tuple[Node, ...]  # the terms of the rates
    kept: tuple[Node, ...]  # the terms that higher orders need, first those of the state
    pairs: tuple[Pair, ...]  # one for each sum


def has_series(rates: Sequence[Node]) -> bool:
    """Whether a Taylor series can be trusted to follow these rates."""
    return not any(
        (node.op in _NOT_SMOOTH and node.varies)
        or (node.op in _FLAT and node.on_time)
        or (node.op is Op.POW and node.args[1].varies)
        for node in ordered(rates)
    )


def recurrences(rates: Sequence[Node]) -> Recurrences:
    return _Builder(rates).result


def _companion(node: Node) -> Node:
    """The other series that a function's recurrence needs: for all but one, its slope."""
    a = node.args[0]
    return apply(Op.EXP, a) if node.op is Op.EXPREL else derivative([node], a)[0]


def _with_companions(rates: Sequence[Node]) -> list[Node]:
    nodes = ordered(rates)
    while True:
        more = ordered([*(_companion(node) for node in nodes if node.varies and node.op not in _ALGEBRAIC), *nodes])
        if len(more) == len(nodes):
            return nodes
        nodes = more


def _unscaled(node: Node) -> tuple[Node, Node]:
    """A constant and a node whose product has the terms of `node` above order 0; x*x and x*(1 - x/k) share a sum."""
    scale = ONE
    while node.op in (Op.ADD, Op.SUB, Op.MUL, Op.NEG):
        moving = [arg for arg in node.args if arg.varies]
        if len(moving) > 1:
            break
        scale, node = scale * derivative([node], moving[0])[0], moving[0]
    return scale, node


def _of_order_zero(roots: Sequence[Node], size: int) -> list[Node]:
    higher: set[Node] = set()
    for node in ordered(roots):
        if (node.op is Op.VARIABLE and node.value >= size) or not higher.isdisjoint(node.args):
            higher.add(node)
    return [node for node in frontier(roots, lambda node: node not in higher) if node.varies]


class _Builder:
    def __init__(self, rates: Sequence[Node]) -> None:
        n = self._size = len(rates)
        self._terms = {variable(i): variable(n + i) for i in range(n)} | {TIME: variable(2 * n)}
        self._k, self._inverse_k = variable(2 * n + 1), variable(2 * n + 2)
        self._series = {(variable(i), False): i for i in range(n)}  # True: each term times its order
        self._pairs: dict[Pair, Node] = {}
        for node in _with_companions(rates):
            if node.op is Op.EXPREL and node.varies:
                self._add(_companion(node))
            self._add(node)
        kept = [self._terms[node] * (self._k if weighted else ONE) for node, weighted in self._series]
        terms = [self._terms[rate] for rate in rates]
        lowest = [*rates, *_of_order_zero([*kept, *terms], n)]
        self.result = Recurrences(tuple(lowest), tuple(terms), tuple(kept), tuple(self._pairs))

    def _add(self, node: Node) -> None:
        if node not in self._terms:
            self._terms[node] = self._term(node) if node.varies else ZERO

    def _term(self, node: Node) -> Node:
        op, a, b = node.op, node.args[0], node.args[-1]
        if op in (Op.ADD, Op.SUB, Op.NEG):
            return apply(op, *(self._terms[arg] for arg in node.args))
        ak, bk = self._terms[a], self._terms[b]
        if op is Op.MUL:
            return self._sum(a, b) + (2 * a) * ak if a is b else self._sum(a, b) + a * bk + b * ak
        if op is Op.DIV:
            return (ak - self._sum(node, b) - node * bk) * (1 / b)
        if op is Op.SQRT:
            return (ak - self._sum(node, node)) * (0.5 / node)
        if op is Op.POW:
            scale, base = _unscaled(a)
            total = self._total(Pair(self._place(base), self._place(node), exponent=b))
            return ((self._inverse_k * scale) * total + (b * node) * ak) * (1 / a)
        if op is Op.EXPREL:
            return (self._terms[_companion(node)] - self._sum(node, a) - node * ak) * (1 / a)
        return self._inverse_k * self._sum(a, _companion(node), weighted=True) + _companion(node) * ak

    def _sum(self, a: Node, b: Node, weighted: bool = False) -> Node:
        if not (a.varies and b.varies):
            return ZERO
        (a_scale, a), (b_scale, b) = _unscaled(a), _unscaled(b)
        first, second = sorted((self._place(a, weighted), self._place(b)))
        pair = Pair(first, second)
        return (a_scale * b_scale * (2 if pair.is_square else 1)) * self._total(pair)

    def _place(self, node: Node, weighted: bool = False) -> int:
        return self._series.setdefault((node, weighted), len(self._series))

    def _total(self, pair: Pair) -> Node:
        return self._pairs.setdefault(pair, variable(2 * self._size + 3 + len(self._pairs)))
