"""Rates in terms of the logarithms of some variables, however small those are.

Each node is written as a sum of terms m exp(e), in which e is linear in the logarithms. Products and quotients then add
and subtract exponents before anything can underflow. So sigma E / I becomes sigma exp(log E - log I), and x / (x + y)
keeps all its digits when both are 1e-1000.
"""

from collections.abc import Sequence
from functools import cached_property

from sweep_kernels.symbolic.graph import ONE, ZERO, Node, Op, apply, constant, ordered, parameter, variable
from sweep_kernels.symbolic.system import System

# Below exp(-300) a term acts as exp(-300), so that the product of two such does not underflow and their ratio stays
# finite. Above exp(700) it would overflow.
LOWEST_LOG = -300.0
HIGHEST_LOG = 700.0
# The logarithm of an absent population, which is below that of any present one.
_ABSENT = -1e200
# Each term costs an exponential. A product that would have more than this many is not multiplied out.
_MAX_TERMS = 12
# These functions pass through 0 with a slope, and equal their tangents to rounding under _LINEAR.
_THROUGH_ZERO = (Op.SIN, Op.TAN, Op.SINH, Op.TANH, Op.ASIN, Op.ATAN, Op.ERF)
_LINEAR = 1e-20

# A linear form, as pairs of a node and its coefficient. They are in the order in which the nodes were first met.
_Exponent = tuple[tuple[Node, float], ...]
_Terms = dict[_Exponent, Node]
_PLAIN: _Exponent = ()


class InLogarithms(System):
    """`system`, to be integrated in the logarithms of its populations and of the `amounts`, which must be positive.

    The variables in `absent` are other amounts, which are 0 and stay so.
    """

    def __init__(self, system: System, amounts: Sequence[bool], absent: Sequence[bool]) -> None:
        vars(self).update(vars(system))
        self.logarithmic = tuple(bool(a or b) for a, b in zip(system.populations, amounts, strict=True))
        self.absent = tuple(map(bool, absent))
        self.fingerprint = f"{system.fingerprint} {self.logarithmic} {self.absent}"

    @cached_property
    def solver_rates(self) -> list[Node]:
        """In terms of z, with the signs of the variables as further parameters."""
        leaves: dict[Node, _Terms] = {}
        for i in range(self.size):
            z = variable(i)
            sign = parameter(self.parameter_count + i)
            if self.populations[i]:
                leaves[z] = {((apply(Op.WHERE, sign, z, _ABSENT), 1.0),): sign}
            elif self.logarithmic[i]:
                leaves[z] = {((z, 1.0),): ONE}
        # An absent amount must not pass for a large term of a sum. Its own rate keeps it, for its rate of invasion.
        with_absent = _Expansion(self.reduced, leaves)
        without = _Expansion(self.reduced, leaves | {variable(i): {} for i in range(self.size) if self.absent[i]})
        rates = []
        for i, rate in enumerate(self.reduced):
            expansion = with_absent if self.absent[i] else without
            terms = expansion.terms[rate]
            if self.logarithmic[i] and not self.populations[i]:
                terms = expansion.product(terms, {((variable(i), -1.0),): ONE})
            rates.append(_value(terms))
        return rates


class _Expansion:
    """The terms of every node under `roots`, from those of the `leaves`."""

    def __init__(self, roots: Sequence[Node], leaves: dict[Node, _Terms]) -> None:
        self._ranks: dict[Node, int] = {}
        self.terms: dict[Node, _Terms] = {ZERO: {}} | leaves
        for node in ordered(roots):
            if node not in self.terms:
                self.terms[node] = self._expanded(node) if node.on_state and node.args else {_PLAIN: node}

    def product(self, first: _Terms, second: _Terms) -> _Terms:
        if len(first) * len(second) > _MAX_TERMS:
            first = dict([self._gathered(first)])
            second = dict([self._gathered(second)])
        result: _Terms = {}
        for exponent, mantissa in first.items():
            result = _sum(result, {self._added(exponent, e): mantissa * m for e, m in second.items()})
        return result

    def _expanded(self, node: Node) -> _Terms:
        op = node.op
        args = [self.terms[arg] for arg in node.args]
        if op in (Op.ADD, Op.SUB):
            return _sum(args[0], args[1], op)
        if op is Op.NEG:
            return _sum({}, args[0], Op.SUB)
        if op is Op.MUL:
            return self.product(*args)
        if op is Op.DIV:
            exponent, mantissa = self._gathered(args[1])
            return {self._added(e, _scaled(exponent, -ONE)): m / mantissa for e, m in args[0].items()}
        if op is Op.WHERE:
            return _chosen(self._gathered(args[0])[1], args[1], args[2])
        if op in (Op.LESS, Op.MIN, Op.MAX):
            is_less = apply(Op.LESS, self._gathered(_sum(args[0], args[1], Op.SUB))[1], 0)
            if op is Op.LESS:
                return {_PLAIN: is_less}
            return _chosen(is_less, *(args if op is Op.MIN else args[::-1]))
        return self._function(op, args)

    def _function(self, op: Op, args: list[_Terms]) -> _Terms:
        exponent, mantissa = self._gathered(args[0])
        values = [_value(arg) for arg in args]
        if exponent == _PLAIN:
            return {_PLAIN: apply(op, *values)}
        if op in (Op.SQRT, Op.POW, Op.ABS):
            power = values[1] if op is Op.POW else constant(0.5 if op is Op.SQRT else 1)
            return {self._added(_scaled(exponent, power), _PLAIN): apply(op, mantissa, *values[1:])}
        if op is Op.LOG:
            return {_PLAIN: apply(Op.LOG, mantissa) + _node(exponent)}
        if op is Op.EXPM1:
            return {exponent: mantissa * apply(Op.EXPREL, values[0], 0)}
        if op in _THROUGH_ZERO:
            is_linear = apply(Op.LESS, apply(Op.ABS, values[0]), _LINEAR)
            slope = apply(Op.WHERE, is_linear, apply(op, _LINEAR) / _LINEAR, apply(op, values[0]) / values[0])
            return {exponent: mantissa * slope}
        return {_PLAIN: apply(op, *values)}

    def _gathered(self, terms: _Terms) -> tuple[_Exponent, Node]:
        """One term for the sum. It has the largest of the exponents, unless a plain term makes that needless."""
        if len(terms) == 1:
            return next(iter(terms.items()))
        if not terms or _PLAIN in terms:
            return _PLAIN, _value(terms)
        largest, *others = map(_node, terms)
        for other in others:
            largest = apply(Op.MAX, largest, other)
        return ((largest, 1.0),), sum((m * bounded_exp(_node(e) - largest) for e, m in terms.items()), ZERO)

    def _added(self, first: _Exponent, second: _Exponent) -> _Exponent:
        total: dict[Node, float] = {}
        for node, coefficient in (*first, *second):
            self._ranks.setdefault(node, len(self._ranks))
            total[node] = total.get(node, 0.0) + coefficient
        return tuple((node, total[node]) for node in sorted(total, key=self._ranks.__getitem__) if total[node])


def bounded_exp(logarithm: Node) -> Node:
    return apply(Op.EXP, apply(Op.MIN, apply(Op.MAX, logarithm, LOWEST_LOG), HIGHEST_LOG))


def _sum(first: _Terms, second: _Terms, op: Op = Op.ADD) -> _Terms:
    return first | {exponent: apply(op, first.get(exponent, ZERO), m) for exponent, m in second.items()}


def _chosen(condition: Node, first: _Terms, second: _Terms) -> _Terms:
    return {e: apply(Op.WHERE, condition, first.get(e, ZERO), second.get(e, ZERO)) for e in first | second}


def _scaled(exponent: _Exponent, factor: Node) -> _Exponent:
    if factor.op is Op.CONSTANT:
        return tuple((node, coefficient * factor.value) for node, coefficient in exponent)
    return tuple((node * factor, coefficient) for node, coefficient in exponent)


def _node(exponent: _Exponent) -> Node:
    return sum((coefficient * node for node, coefficient in exponent), ZERO)


def _value(terms: _Terms) -> Node:
    return sum((mantissa * bounded_exp(_node(exponent)) for exponent, mantissa in terms.items()), ZERO)
