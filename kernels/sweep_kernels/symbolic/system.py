"""An ODE system as expression graphs, with the structure that the algorithms use."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

from sweep_kernels.symbolic.calculus import jacobian
from sweep_kernels.symbolic.graph import ONE, ZERO, Node, Op, apply, ordered, variable
from sweep_kernels.symbolic.removable import fill_removable_points

# Sets of variables travel as the bits of one 64-bit integer.
MOST_VARIABLES = 60

_ZERO_AT_ZERO = {Op.NEG, Op.SQRT, Op.EXPM1, Op.SIN, Op.TAN, Op.SINH, Op.TANH, Op.ASIN, Op.ATAN, Op.ERF, Op.ABS}


class System:
    """x' = rates(t, x, p). Two systems of one structure are equal, whatever their names and parameter values.

    `at_rest` is a simpler system with the same equilibria and populations, in which to search for them.
    """

    kind = "flow"  # of dynamics; each other kind has a subclass

    def __init__(self, rates: Sequence[Node], parameter_count: int, at_rest: System | None = None) -> None:
        self.at_rest = at_rest
        self.rates = tuple(fill_removable_points(rates))
        self.size = len(self.rates)
        self.parameter_count = parameter_count
        self.angles = (False,) * self.size  # whether each variable is one; see `with_angles`

    def with_angles(self, angles: tuple[bool, ...]) -> Self:
        """A copy in which states that differ by whole turns of these variables are one."""
        if angles == self.angles:
            return self
        system = copy.copy(self)
        system.angles = angles
        for name in ("fingerprint", "vanishing"):
            vars(system).pop(name, None)
        return system

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and (self.kind, self.fingerprint) == (other.kind, other.fingerprint)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    @cached_property
    def fingerprint(self) -> str:
        place = {node: i for i, node in enumerate(ordered(self.rates))}
        rows = [(int(node.op), node.value, [place[arg] for arg in node.args]) for node in place]
        text = repr((rows, [place[rate] for rate in self.rates], self.angles, self.parameter_count))
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    @cached_property
    def _per_capita(self) -> tuple[Node | None, ...]:
        return tuple(without_factor(rate, variable(i)) for i, rate in enumerate(self.rates))

    @property
    def populations(self) -> tuple[bool, ...]:
        """Whether each variable is a factor of its own rate, so that its zero face is invariant."""
        return tuple(rate is not None for rate in self._per_capita)

    @cached_property
    def reduced(self) -> tuple[Node, ...]:
        """The rate per head of each population, and the plain rate of every other variable."""
        return tuple(per_head or rate for per_head, rate in zip(self._per_capita, self.rates, strict=True))

    @cached_property
    def reduced_jacobian(self) -> tuple[Node, ...]:
        return tuple(jacobian(self.reduced))

    @cached_property
    def vanishing(self) -> tuple[bool, ...]:
        """The largest set of variables that stay zero together, such as the exposed and the infected."""
        members = tuple(not is_angle for is_angle in self.angles)
        nodes = ordered(self.rates)
        while True:
            zero: dict[Node, bool] = {}
            for node in nodes:
                args = [zero[arg] for arg in node.args]
                zero[node] = members[int(node.value)] if node.op is Op.VARIABLE else is_zero(node, args)
            kept = tuple(member and zero[rate] for member, rate in zip(members, self.rates, strict=True))
            if kept == members:
                return members
            members = kept

    def growth_rates(self, eigenvalues: Any) -> Any:
        """For eigenvalues of the rates' Jacobian, how unstable each is. That is negative for a stable one."""
        return eigenvalues.real

    @property
    def uses_time(self) -> bool:
        return any(rate.on_time for rate in self.rates)

    @cached_property
    def has_jumps(self) -> bool:
        """Whether a rate may jump as the state moves, which the Jacobian does not show."""
        switches = (Op.LESS, Op.FLOOR, Op.WHERE)
        return any(n.op in switches and (n.args[0] if n.op is Op.WHERE else n).on_state for n in ordered(self.rates))


def is_zero(node: Node, args: list[bool]) -> bool:
    """Whether `node` is zero if the flagged ones of its arguments are."""
    if node.op in (Op.ADD, Op.SUB, Op.MIN, Op.MAX):
        return all(args)
    if node.op is Op.MUL:
        return any(args)
    if node.op is Op.WHERE:
        return args[1] and args[2]
    if node.op in _ZERO_AT_ZERO or node.op in (Op.DIV, Op.POW):
        return args[0]
    return node is ZERO


def without_factor(rate: Node, x: Node) -> Node | None:
    """rate/x with the factor x cancelled, or None if x is not a factor of every term."""
    part: dict[Node, Node | None] = {x: ONE, ZERO: ZERO}
    for node in ordered([rate]):
        if node.args:
            part[node] = _divided_node(node, [part.get(arg) for arg in node.args])
    return part.get(rate)


def _divided_node(node: Node, parts: list[Node | None]) -> Node | None:
    op, args, first = node.op, node.args, parts[0]
    if op is Op.MUL and first is None:
        return parts[1] and args[0] * parts[1]
    if op is Op.WHERE:
        return parts[1] and parts[2] and apply(op, args[0], parts[1], parts[2])
    if first is None:
        return None
    if op in (Op.ADD, Op.SUB):
        return parts[1] and apply(op, first, parts[1])
    if op in (Op.MUL, Op.DIV, Op.NEG):
        return apply(op, first, *args[1:])
    if op is Op.EXPM1:
        return first * apply(Op.EXPREL, args[0], 0)
    if op is Op.POW and args[1].op is Op.CONSTANT and args[1].value >= 1:
        return first * args[0] ** (args[1] - 1)
    return None
