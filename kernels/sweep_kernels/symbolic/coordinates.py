"""A system in the solver's coordinates z: log|x| for a population, and x for any other variable.

The rates take the sign of each variable as further parameters, after the model's. An absent population has the sign 0.
Its z then acts on nothing, and adds up its rate of invasion.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sweep_kernels.symbolic.calculus import directional, jacobian
from sweep_kernels.symbolic.graph import ONE, ZERO, Node, Op, apply, constant, parameter, rewrite, variable
from sweep_kernels.symbolic.logarithms import InLogarithms, bounded_exp
from sweep_kernels.symbolic.system import System

# What an absent population counts as under a derivative, where an exact zero could meet an infinite slope.
_TRACE = 1e-150
# Inside this radius the slope of exprel comes from this many terms of its series; outside, its formula is stable.
_RADIUS = 0.5
_TERMS = 15


@dataclass(frozen=True)
class Coordinates:
    system: System

    @property
    def logarithmic(self) -> tuple[bool, ...]:
        return self.system.populations

    @property
    def input_count(self) -> int:
        return self.system.parameter_count + self.system.size

    def rates(self) -> list[Node]:
        return self._stepped(self.system.reduced, absent=0.0)

    def jacobian(self) -> list[Node]:
        """Of the rates with respect to z, row by row."""
        return self._substituted(self._jacobian(), absent=_TRACE)

    def variational_rates(self) -> list[Node]:
        """The rates of z (n), of one tangent vector (n), and of the integral of the Jacobian's trace (1)."""
        n = self.system.size
        direction = {variable(i): self._slope(i) * variable(n + i) for i in range(n)}
        tangent = directional(self.system.reduced, direction)
        trace = sum(self._jacobian()[:: n + 1], ZERO)
        return self._stepped(rewrite([*self.system.reduced, *tangent, trace], plain_exprel), absent=_TRACE)

    def exponentials(self) -> dict[int, Node]:
        """What the two kinds of rates take in place of some logarithms, and are the rates of."""
        return {}

    def _slope(self, i: int) -> Node:
        """dx/dz."""
        return variable(i) if self.logarithmic[i] else ONE

    def _jacobian(self) -> list[Node]:
        n = self.system.size
        return [entry * self._slope(k % n) for k, entry in enumerate(self.system.reduced_jacobian)]

    def _sign(self, i: int) -> Node:
        return parameter(self.system.parameter_count + i)

    def _stepped(self, rates: Sequence[Node], absent: float) -> list[Node]:
        return self._substituted(rates, absent)

    def _size(self, coordinate: Node) -> Node:
        return bounded_exp(coordinate)

    def _substituted(self, roots: Sequence[Node], absent: float) -> list[Node]:
        logarithms = {variable(i): i for i, flag in enumerate(self.logarithmic) if flag}

        def in_terms_of_z(node: Node) -> Node | None:
            if node not in logarithms:
                return None
            sign = self._sign(logarithms[node])
            return sign * self._size(node) + absent * (1 - sign * sign)

        return rewrite(roots, in_terms_of_z)


@dataclass(frozen=True)
class PopulationCoordinates(Coordinates):
    """For the stages of one step: |x| in place of log|x|. An absent population starts each step from 1."""

    def exponentials(self) -> dict[int, Node]:
        rows = [i for i, is_logarithm in enumerate(self.logarithmic) if is_logarithm]
        return {i: bounded_exp(self._sign(i) * self._sign(i) * variable(i)) for i in rows}

    def _size(self, coordinate: Node) -> Node:
        return coordinate

    def _stepped(self, rates: Sequence[Node], absent: float) -> list[Node]:
        stepped = self._substituted(rates, absent)
        for i in self.exponentials():
            stepped[i] = variable(i) * stepped[i]
        return stepped


@dataclass(frozen=True)
class ExactCoordinates(Coordinates):
    """With the logarithms of further amounts, and rates that hold at any depth. They cost more exponentials."""

    system: InLogarithms

    @property
    def logarithmic(self) -> tuple[bool, ...]:
        return self.system.logarithmic

    def rates(self) -> list[Node]:
        return self.system.solver_rates

    def jacobian(self) -> list[Node]:
        return jacobian(self.rates())

    def variational_rates(self) -> list[Node]:
        n = self.system.size
        tangent = directional(self.rates(), {variable(i): variable(n + i) for i in range(n)})
        return rewrite([*self.rates(), *tangent, sum(self.jacobian()[:: n + 1], ZERO)], plain_exprel)


def coordinates_of(system: System) -> Coordinates:
    return ExactCoordinates(system) if isinstance(system, InLogarithms) else Coordinates(system)


def in_populations(system: System) -> Coordinates | None:
    """None if there are none, or if the rates must hold at any depth."""
    return PopulationCoordinates(system) if any(system.populations) and not isinstance(system, InLogarithms) else None


def plain_exprel(node: Node) -> Node | None:
    """The lanes know exprel but not its slope."""
    if node.op is not Op.EXPREL or node.args[1] is not ONE:
        return None
    z, series = node.args[0], ZERO
    for j in reversed(range(_TERMS)):
        series = series * z + constant(1 / (math.factorial(j) * (j + 2)))
    formula = (apply(Op.EXP, z) - apply(Op.EXPREL, z, 0)) / z
    return apply(Op.WHERE, apply(Op.LESS, apply(Op.ABS, z), _RADIUS), series, formula)
