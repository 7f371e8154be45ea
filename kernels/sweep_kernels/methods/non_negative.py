"""Rodas5P for a model's own variables, of which none goes below zero unless its rate takes it there.

A long implicit step can overshoot a concentration that is under the tolerance, and kinetics often blow up from there.
Such a step is refused (Shampine, Thompson, Kierzenka and Byrne, 2005). Only an overshoot as small as rounding is cut
off, so totals are kept.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.simd import Lanes, total
from sweep_kernels.compiler.source import Definition, variables
from sweep_kernels.compiler.vector_math import rough_reciprocal
from sweep_kernels.methods import rodas5p
from sweep_kernels.numerics import EPSILON
from sweep_kernels.symbolic.graph import Node, Op, apply, rewrite


def _definitions(rates: Sequence[Node]) -> list[Definition]:
    """Adds `overshoot(t, x, y, q)`: how far each variable went below zero from x to y against its own rate."""
    n = len(rates)
    before = variables(n, n)
    after = variables(2 * n, n)
    depths = [
        apply(Op.WHERE, apply(Op.LESS, x, 0), 0, apply(Op.MAX, -y, 0)) for x, y in zip(before, after, strict=True)
    ]
    lifted = {x: y + depth for x, y, depth in zip(variables(0, n), after, depths, strict=True)}
    at_zero = zip(rewrite(rates, lifted.get), depths, strict=True)
    overshoots = [apply(Op.WHERE, apply(Op.LESS, rate, 0), 0, depth) for rate, depth in at_zero]
    overshoot = Definition("overshoot", ("t", "x", "y", "q"), {"x": before, "y": after}, [overshoots])
    return [*rodas5p.METHOD.definitions(rates), overshoot]


@inline
def attempt(
    rates: Any,
    factorise: Any,
    solve: Any,
    overshoot: Any,
    t: Lanes,
    x: Lanes,
    h: Lanes,
    q: Lanes,
    absolute: Lanes,
    relative: Lanes,
) -> tuple[Lanes, Lanes]:
    new, squared_error = rodas5p.attempt(rates, factorise, solve, t, x, h, q, absolute, relative)
    depth = overshoot(t + h, x, new, q)
    in_roundings = total(depth) * rough_reciprocal(EPSILON * (1.0 + total(abs(new))))
    return new + depth, squared_error + in_roundings * in_roundings


METHOD = replace(rodas5p.METHOD, attempt=attempt, definitions=_definitions)
