"""A system's rates in the coordinates of `steppers.flow`, where a population is sign*exp(z).

The signs follow the model's parameters as further ones, one per variable.
"""

import math
from collections.abc import Sequence

from sweep_kernels.steppers.layout import HIGHEST_LOG, LOWEST_LOG
from sweep_kernels.symbolic.calculus import directional
from sweep_kernels.symbolic.graph import ONE, ZERO, Node, Op, apply, constant, parameter, rewrite, variable
from sweep_kernels.symbolic.system import System

# What an absent population counts as under a derivative, where an exact zero could meet an infinite slope.
_TRACE = 1e-150
# Inside this radius the slope of exprel comes from this many terms of its series; outside, its formula is stable.
_RADIUS, _TERMS = 0.5, 15


def log_rates(system: System) -> list[Node]:
    return _from_logarithms(system, system.reduced, 0.0)


def tangent_rates(system: System) -> list[Node]:
    """The rates of z (n), of one tangent vector (n), and of the integral of the Jacobian's trace (1)."""
    n = system.size
    slopes = [variable(i) if system.populations[i] else ONE for i in range(n)]
    tangent = directional(system.reduced, {variable(i): slopes[i] * variable(n + i) for i in range(n)})
    trace = sum((system.reduced_jacobian[i * n + i] * slopes[i] for i in range(n)), ZERO)
    return _from_logarithms(system, rewrite([*system.reduced, *tangent, trace], _plain_exprel), _TRACE)


def _from_logarithms(system: System, roots: Sequence[Node], absent: float) -> list[Node]:
    def rule(node: Node) -> Node | None:
        if node.op is not Op.VARIABLE or node.value >= system.size or not system.populations[int(node.value)]:
            return None
        sign = parameter(system.parameter_count + int(node.value))
        size = apply(Op.EXP, apply(Op.MIN, apply(Op.MAX, node, LOWEST_LOG), HIGHEST_LOG))
        return sign * size + absent * (1 - sign * sign)

    return rewrite(roots, rule)


def _plain_exprel(node: Node) -> Node | None:
    """The lanes know exprel but not its slope."""
    if node.op is not Op.EXPREL or node.args[1] is not ONE:
        return None
    z, series = node.args[0], ZERO
    for j in reversed(range(_TERMS)):
        series = series * z + constant(1 / (math.factorial(j) * (j + 2)))
    formula = (apply(Op.EXP, z) - apply(Op.EXPREL, z, 0)) / z
    return apply(Op.WHERE, apply(Op.LESS, apply(Op.ABS, z), _RADIUS), series, formula)
