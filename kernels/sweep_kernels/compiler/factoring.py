"""Take shared variables out of sums, and constants into them, wherever that saves work."""

from collections.abc import Callable, Iterator, Sequence

from sweep_kernels.symbolic.graph import ONE, ZERO, Node, Op, ordered, rewrite

# Each change is priced on the whole of the rates, so larger ones are left as they are.
_MOST_NODES = 80

Term = tuple[int, Node]  # a sign and what it applies to


def factored(rates: Sequence[Node], cost: Callable[[Sequence[Node]], int]) -> list[Node]:
    """`rates` after every change that lowers their `cost`, one at a time."""
    best = list(rates)
    while len(ordered(best)) <= _MOST_NODES:
        changes = ({node: new} for node in ordered(best) if node.varies for new in _alternatives(node))
        trial = min((rewrite(best, change.get) for change in changes), key=cost, default=best)
        if cost(trial) >= cost(best):
            break
        best = trial
    return best


def _alternatives(node: Node) -> Iterator[Node]:
    if node.op in (Op.ADD, Op.SUB):
        terms = _terms(node)
        for x in (leaf for leaf in ordered([node]) if leaf.op is Op.VARIABLE):
            rests = [_without(term, x) for _, term in terms]
            inside = [(sign, rest) for (sign, _), rest in zip(terms, rests, strict=True) if rest]
            if len(inside) > 1:
                outside = [term for term, rest in zip(terms, rests, strict=True) if not rest]
                lead = inside[0][0]
                yield _sum([*outside, (lead, x * _sum([(sign * lead, rest) for sign, rest in inside]))])
    elif node.op is Op.MUL and not node.args[0].varies and node.args[1].op is Op.MUL:
        scale, (a, b) = node.args[0], node.args[1].args
        for other, total in ((a, b), (b, a)):
            if total.op in (Op.ADD, Op.SUB):
                yield other * _sum([(sign, _scaled(term, scale)) for sign, term in _terms(total)])


def _terms(node: Node) -> list[Term]:
    """The terms of a sum that was written from left to right."""
    terms = []
    while node.op in (Op.ADD, Op.SUB) and node.varies:
        terms.append((1 if node.op is Op.ADD else -1, node.args[1]))
        node = node.args[0]
    return [(1, node), *reversed(terms)]


def _sum(terms: list[Term]) -> Node:
    total = ZERO
    for sign, term in terms:
        total = total + term if sign > 0 else total - term
    return total


def _scaled(term: Node, scale: Node) -> Node:
    return scale * term.args[0] * term.args[1] if term.op is Op.MUL and not term.args[0].varies else scale * term


def _without(term: Node, x: Node, depth: int = 3) -> Node | None:
    """term/x, if x is one of its outer factors."""
    if term is x:
        return ONE
    if term.op is not Op.MUL or not depth:
        return None
    a, b = term.args
    if rest := _without(a, x, depth - 1):
        return rest * b
    rest = _without(b, x, depth - 1)
    return rest and a * rest
