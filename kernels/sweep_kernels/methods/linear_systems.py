"""The linear algebra of a Rosenbrock method, generated for the sparsity of a model's exact Jacobian J.

- `factorise(t, x, (1/s, s), q)`: the rates, the factors of I/s - J, and a margin that is positive if they may be used.
- `solve(factors, b, w, q)`: the k for which (I/s - J) k = b + w ∂rates/∂t.

Lanes cannot exchange rows, so the pivots are fixed. That is safe because the matrix tends to I/s as the step shrinks:
a step with a bad pivot is refused, and a shorter one has none.
"""

import math
from collections.abc import Sequence
from functools import partial, reduce

from sweep_kernels.compiler.arrange import arranged
from sweep_kernels.compiler.source import Definition, variables
from sweep_kernels.symbolic.calculus import derivative, jacobian
from sweep_kernels.symbolic.coordinates import plain_exprel
from sweep_kernels.symbolic.elimination import Factors, factorise
from sweep_kernels.symbolic.graph import ONE, TIME, ZERO, Node, Op, apply, ordered, rewrite

# A pivot under this fraction of 1/s has lost too many digits to cancellation.
_MIN_PIVOT = 1e-6
# These have an infinite slope at a point where their value is finite.
_STEEP = (Op.SQRT, Op.POW, Op.ASIN, Op.ACOS)


def definitions(rates: Sequence[Node]) -> list[Definition]:
    n = len(rates)
    shift, step = variables(n, 2)
    slopes = arranged(rewrite([*jacobian(rates), *derivative(rates, TIME)], plain_exprel))
    slopes = [_finite(slope) for slope in slopes]
    by_time = slopes[n * n :]
    matrix = {divmod(k, n): -slope for k, slope in enumerate(slopes[: n * n]) if slope is not ZERO}
    matrix |= {(i, i): shift - slopes[i * n + i] for i in range(n)}
    factors = factorise(matrix, n)

    kept = list(dict.fromkeys(node for node in (*factors.entries.values(), *by_time) if node.varies))
    weight, *right_side = variables(0, n + 1)
    rows = dict(zip(kept, variables(n + 1, len(kept)), strict=True))

    def stored(node: Node) -> Node:
        return rows.get(node, node)

    solution = factors.solve([b + weight * stored(rate) for b, rate in zip(right_side, by_time, strict=True)], stored)
    results = [rates, kept, [_margin(factors, step)]]
    return [
        Definition("factorise", ("t", "x", "s", "q"), {"x": variables(0, n), "s": [shift, step]}, results),
        Definition("solve", ("a", "b", "w", "q"), {"a": [*rows.values()], "b": right_side, "w": [weight]}, [solution]),
    ]


def _finite(slope: Node) -> Node:
    """A slope that does not exist, as that of a root at 0, counts as 0. The error test then shortens the step."""
    if not any(node.op in _STEEP and node.varies for node in ordered([slope])):
        return slope
    return apply(Op.WHERE, apply(Op.LESS, apply(Op.ABS, slope), math.inf), slope, 0)


def _margin(factors: Factors, step: Node) -> Node:
    """Not positive if a pivot is tiny, or if a block's determinant has changed its sign.

    The latter shows a mode that grows faster than 1/s. An implicit step would damp it, and so would stay on a repelling
    branch or pass over a blow-up.
    """
    margins = []
    for block in factors.blocks:
        pivots = [step * factors.pivots[i] for i in block]
        margins.append(math.prod(pivots, start=ONE))
        margins += [apply(Op.ABS, pivot) - _MIN_PIVOT for pivot in pivots]
    return reduce(partial(apply, Op.MIN), dict.fromkeys(margins))
