"""Test identities between rates by evaluating them exactly, modulo a prime, at random states.

A rational identity that holds at random points holds everywhere (Schwartz, 1980). Exact arithmetic needs no tolerance,
so a slow reaction counts beside one that is 1e15 times as fast. A switch or an exponential could hide a term from every
sample, as it would a brief dose. So each function that is not rational is replaced by an arbitrary one. An identity
that survives this holds whatever those functions are.
"""

import math
import operator
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import NUMPY, Node, Op, ordered

Residues = NDArray[Any]

# A float stands for a decimal of this many digits, or a fraction with such a denominator, if it is within a few
# roundings of one. Few other floats are that near to one.
_DIGITS, _LARGEST_DENOMINATOR, _ROUNDINGS = 11, 10**6, 1e-15
_AGAINST_CHANCE = 2**64  # the odds against a random residue passing for a fraction
_POWER = 65537  # of the arbitrary functions: far beyond the degree of any rate
_ARITHMETIC: dict[Op, Callable[..., Any]] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.NEG: operator.neg,
}
_ODD = (Op.SINH, Op.TANH, Op.ASIN, Op.ATAN, Op.ERF)
_EVEN = (Op.COSH, Op.ABS)


def as_written(value: float) -> Fraction:
    """The number that was meant: 3/10 for 0.1 + 0.2, and 1/3 for 0.333... One that is not finite counts as any."""
    if not math.isfinite(value):
        return Fraction(math.pi)
    exact, decimal = Fraction(value), f"{value:.{_DIGITS - 1}e}"
    if abs(Fraction(decimal) - exact) <= Fraction(_ROUNDINGS) * abs(exact):
        return Fraction(decimal)
    unit = Fraction(10) ** int(decimal.partition("e")[2])
    ratio = (exact / unit).limit_denominator(_LARGEST_DENOMINATOR) * unit
    return ratio if abs(ratio - exact) <= Fraction(_ROUNDINGS) * abs(exact) else exact


@dataclass(frozen=True)
class Field:
    """The integers modulo a prime."""

    prime: int
    dtype: type

    def of(self, number: Fraction) -> int:
        return number.numerator * pow(number.denominator % self.prime or 1, -1, self.prime) % self.prime

    def random(self, shape: tuple[int, ...], rng: np.random.Generator) -> Residues:
        return rng.integers(1, min(self.prime, 2**62), shape).astype(self.dtype)

    def power(self, base: Residues, exponent: int) -> Residues:
        result = base
        for bit in f"{exponent:b}"[1:]:
            result = result * result % self.prime
            result = result * base % self.prime if bit == "1" else result
        return result

    def inverse(self, values: Residues) -> Residues:
        """0 for 0."""
        if self.dtype is not object:
            return self.power(values, self.prime - 2)
        return np.array([value and pow(value, -1, self.prime) for value in values], object)

    def fraction(self, residue: int) -> Fraction:
        """The fraction of least terms with this residue, by Euclid's algorithm (Wang, 1981).

        0 if its terms are so long that it may be a coincidence.
        """
        remainders, factors = (self.prime, residue), (0, 1)
        while 2 * remainders[1] ** 2 > self.prime:
            quotient, rest = divmod(remainders[0], remainders[1])
            remainders, factors = (remainders[1], rest), (factors[1], factors[0] - quotient * factors[1])
        certain = abs(remainders[1] * factors[1]) < self.prime // _AGAINST_CHANCE
        return Fraction(remainders[1], factors[1]) if certain else Fraction(0)

    def null_space(self, matrix: Residues) -> list[list[int]]:
        """A vector for each column that is a combination of earlier ones, by Gauss-Jordan elimination."""
        matrix, pivots, vectors = matrix.copy(), dict[int, int](), []
        for column in range(matrix.shape[1]):
            row = next((i for i in np.flatnonzero(matrix[:, column]).tolist() if i not in pivots.values()), None)
            if row is None:
                weights = {pivot: -int(matrix[i, column]) % self.prime for pivot, i in pivots.items()} | {column: 1}
                vectors.append([weights.get(j, 0) for j in range(matrix.shape[1])])
                continue
            scaled = matrix[row] * pow(int(matrix[row, column]), -1, self.prime) % self.prime
            matrix = (matrix - np.outer(matrix[:, column], scaled)) % self.prime
            matrix[row], pivots[column] = scaled, row
        return vectors


QUICK = Field(2**31 - 1, np.int64)  # products fit a machine word
WIDE = Field(2**521 - 1, object)  # fractions with terms of 68 digits can be read back


def fixed_values(roots: Sequence[Node], parameters: Floats, free: Collection[int]) -> dict[Node, Fraction]:
    """The exact value of each node under `roots` that does not vary along an orbit.

    The `free` parameters stand for any value, so a function of them that is not rational takes an arbitrary one.
    """
    values: dict[Node, Fraction] = {}
    arbitrary: set[Node] = set()
    rng = np.random.default_rng(np.frombuffer(parameters.tobytes(), np.uint64).tolist())
    for node in ordered(roots):
        if node.varies:
            continue
        args = [values[arg] for arg in node.args]
        if arbitrary.intersection(node.args) or (node.op is Op.PARAMETER and node.value in free):
            arbitrary.add(node)
        if not args:
            values[node] = as_written(float(parameters[int(node.value)]) if node.op is Op.PARAMETER else node.value)
        elif node.op in _ARITHMETIC:
            values[node] = _bounded(_ARITHMETIC[node.op](*args))
        elif node.op is Op.DIV:
            values[node] = _bounded(args[0] / args[1]) if args[1] else as_written(math.inf)
        elif node in arbitrary:
            values[node] = Fraction(int(rng.integers(10**5, 10**6)), 10**6)
        else:
            with np.errstate(all="ignore"):
                values[node] = as_written(float(NUMPY[node.op](*map(to_float, args))))
    return values


def to_float(number: Fraction) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def _bounded(number: Fraction) -> Fraction:
    """Rounded if its terms are too long to read back, since squares of squares would grow without end."""
    too_long = max(abs(number.numerator), number.denominator) > WIDE.prime**4
    return as_written(to_float(number)) if too_long else number


def residues(
    field: Field, roots: Sequence[Node], fixed: dict[Node, Fraction], state: Residues, rng: np.random.Generator
) -> Residues:
    """`roots` at each column of `state` and at random times, (roots, columns). `fixed` is from `fixed_values`."""
    count = state.shape[1]
    known: dict[Node, Residues] = {}
    for node in ordered(roots):
        if not node.varies:
            known[node] = np.full(count, field.of(fixed[node]), field.dtype)
        elif node.args:
            known[node] = _operate(field, node, [known[arg] for arg in node.args]) % field.prime
        else:
            known[node] = field.random((count,), rng) if node.op is Op.TIME else state[int(node.value)]
    return np.array([known[root] for root in roots], field.dtype)


def _operate(field: Field, node: Node, args: list[Residues]) -> Residues:
    op, first = node.op, args[0]
    if op in _ARITHMETIC:
        return _ARITHMETIC[op](*args)
    if op is Op.DIV:
        return first * field.inverse(args[1])
    if op is Op.WHERE:
        return args[2] + _arbitrary(field, op, first) * (args[1] - args[2])
    if op is Op.EXPM1:
        return _arbitrary(field, Op.EXP, first) - 1
    if op in _ODD + _EVEN:
        return _arbitrary(field, op, first * first % field.prime) * (first if op in _ODD else 1)
    return _arbitrary(field, op, *args)


def _arbitrary(field: Field, op: Op, *args: Residues) -> Residues:
    """A function that shares no identity with those of other operations."""
    result: Any = (1 + int(op)) ** 5
    for arg in args:
        result = field.power((result + arg) % field.prime, _POWER) + int(op)
    return result % field.prime
