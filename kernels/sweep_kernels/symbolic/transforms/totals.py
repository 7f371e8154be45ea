"""Find the linear totals of a system: weighted sums of its variables that the rates leave unchanged."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.symbolic.graph import ZERO, Node, Op, constant, evaluate, ordered, parameter, variable
from sweep_kernels.symbolic.transforms.identities import QUICK, WIDE, Field, fixed_values, residues, to_float

Exact = NDArray[Any]  # of fractions

_SPARE_STATES = 4  # beyond one for each rate, so that no dependence is by chance
_FIRST_DRAWS = 3  # of the free parameters, at which an identity must hold
_LARGEST_COUNT = 1000  # weights are scaled to whole numbers if these stay below it
_ROUNDING = 1e-13  # of a start's sum, or of weights that are computed from their factors
_DEPENDENT = 1e-9  # logarithms of factors that are this near to dependent are so
_ALL_SUBSETS = 12  # up to this many variables every sum is tried, and beyond it only evenly spaced runs
_WORK = 4_000_000  # operations times states evaluated at once, which bounds the memory


@dataclass(frozen=True)
class Total:
    """The sum of `weights` times the variables. A weight is a formula of the parameters."""

    weights: tuple[Node, ...]
    conserved: bool  # at every value; otherwise it is invariant at one value alone

    @property
    def members(self) -> list[int]:
        return [i for i, weight in enumerate(self.weights) if weight is not ZERO]

    def of(self, terms: Sequence[Node]) -> Node:
        return sum((self.weights[i] * terms[i] for i in self.members), ZERO)

    @property
    def formula(self) -> Node:
        return self.of([variable(i) for i in range(len(self.weights))])


@dataclass(frozen=True)
class Draws:
    """Random values of the parameters, (draws, parameters). Those that are not `free` have one value throughout."""

    values: Floats
    free: Sequence[int]

    def exact(self, roots: Sequence[Node], k: int) -> dict[Node, Fraction]:
        return fixed_values(roots, self.values[k], self.free)


def conserved_totals(rates: Sequence[Node], draws: Draws, among: Sequence[int]) -> list[Total]:
    """A basis of the conserved totals of the variables `among`, with as few negative weights as can be found.

    Each total has a member that is in no other.
    """
    own = [rates[i] for i in among]
    fixed = draws.exact(own, 0)
    if not own or not _dependences(QUICK, own, len(rates), fixed):
        return []
    basis = np.array([list(map(WIDE.fraction, row)) for row in _dependences(WIDE, own, len(rates), fixed)], object)
    supports = [np.array(among)[row != 0].tolist() for row in _plainest(basis.reshape(-1, len(own)))]
    found = [_total_on(support, rates, draws) for support in supports]
    return sorted((total for total in found if total), key=lambda total: total.members)


def _dependences(field: Field, rates: Sequence[Node], variables: int, fixed: dict[Node, Fraction]) -> list[list[int]]:
    """Weights under which the rates cancel, in echelon form."""
    rng = np.random.default_rng(0)
    state = field.random((variables, len(rates) + _SPARE_STATES), rng)
    return field.null_space(residues(field, rates, fixed, state, rng).T)


def _plainest(basis: Exact) -> Exact:
    """Exchange pivots while that leaves fewer negative weights, or else fewer weights. This finds the moieties."""

    def clutter(rows: Exact) -> tuple[int, int]:
        return int(np.minimum((rows < 0).sum(axis=1), (rows > 0).sum(axis=1)).sum()), int(np.count_nonzero(rows))

    while True:
        shared = (basis != 0) & (np.count_nonzero(basis, axis=0) > 1)
        present = clutter(basis)
        exchanged = (_pivoted(basis, row, i) for row, i in np.argwhere(shared))
        better = next((other for other in exchanged if clutter(other) < present), None)
        if better is None:
            return basis
        basis = better


def _pivoted(basis: Exact, row: int, i: int) -> Exact:
    result = basis.copy()
    for other in np.flatnonzero(basis[:, i]):
        if other != row:
            result[other] -= basis[other, i] / basis[row, i] * basis[row]
    return result


def _total_on(support: list[int], rates: Sequence[Node], draws: Draws) -> Total | None:
    """The conserved total of just these variables, if there is one at every draw."""
    own = [rates[i] for i in support]
    fits = np.array([_weights(own, len(rates), draws.exact(own, k)) for k in range(_FIRST_DRAWS if draws.free else 1)])
    if not np.isfinite(fits).all():
        return None
    weights = _plain(fits[0]) if (fits == fits[0]).all() else _weight_formulas(own, len(rates), draws)
    if weights is None:
        return None
    by_variable = dict(zip(support, weights, strict=True))
    return Total(tuple(by_variable.get(i, ZERO) for i in range(len(rates))), conserved=True)


def _weights(rates: Sequence[Node], variables: int, fixed: dict[Node, Fraction]) -> Floats:
    """The one set of weights, the first of them 1, under which the rates cancel; NaN if there is no such set."""
    found = _dependences(WIDE, rates, variables, fixed)
    exact = [WIDE.fraction(weight) for row in found for weight in row]
    if len(found) != 1 or not all(exact):
        return np.full(len(rates), np.nan)
    return np.array([to_float(weight / exact[0]) or np.nan for weight in exact])


def _plain(weights: Floats) -> list[Node]:
    """As whole numbers, if they are small ones in some unit."""
    whole = weights / np.abs(weights).min()
    if np.allclose(whole, whole.round(), rtol=_ROUNDING, atol=0) and np.abs(whole).max() < _LARGEST_COUNT:
        weights = whole.round()
    return [constant(weight) for weight in weights]


def _weight_formulas(rates: Sequence[Node], variables: int, draws: Draws) -> list[Node] | None:
    """Weights that are products of whole powers of the rates' own coefficients, as volumes and yields are."""
    factors = _coefficients(rates, draws.free)
    exact = [draws.exact(rates, k) for k in range(len(draws.values))]
    fits = np.array([_weights(rates, variables, fixed) for fixed in exact])
    values = np.array([[to_float(fixed[factor]) for factor in factors] for fixed in exact])
    if not np.isfinite(fits).all():
        return None
    kept = _independent_factors(values)
    design = np.column_stack([np.log(np.abs(values[:, kept])), np.ones(len(values))])
    powers = np.linalg.lstsq(design, np.log(np.abs(fits)), rcond=None)[0][:-1].round()
    numbers = fits / np.prod(values[:, kept, None] ** powers, axis=1)
    if not np.allclose(numbers, numbers[0], rtol=_ROUNDING, atol=0):
        return None
    powers -= powers.min(axis=1, keepdims=True)  # no weight is then infinite where a coefficient is zero
    weights = _plain(numbers[0])
    for j, row in zip(kept, powers, strict=True):
        weights = [weight * factors[j] ** power for weight, power in zip(weights, row.tolist(), strict=True)]
    return weights


def _coefficients(rates: Sequence[Node], free: Sequence[int]) -> list[Node]:
    """The formulas of free parameters in the rates, other than products of others."""
    moving = {parameter(j) for j in free}
    nodes = ordered(rates)
    for node in nodes:
        if not node.varies and moving.intersection(node.args):
            moving.add(node)
    return [node for node in nodes if node in moving and node.op not in (Op.MUL, Op.DIV, Op.NEG)]


def _independent_factors(values: Floats) -> list[int]:
    """Columns of `values`, (draws, factors), none a product of powers of the others. Two draws are left as a check."""
    kept: list[int] = []
    for j in np.flatnonzero(np.all(np.isfinite(values) & (values != 0), axis=0)).tolist():
        design = np.column_stack([np.log(np.abs(values[:, [*kept, j]])), np.ones(len(values))])
        if np.linalg.matrix_rank(design, _DEPENDENT) == design.shape[1] <= len(values) - 2:
            kept.append(j)
    return kept


def invariant_sums(rates: Sequence[Node], draws: Draws, start: Sequence[Node], among: Sequence[int]) -> list[Total]:
    """Disjoint plain sums of the variables `among` that stay at the positive value which they have at `start`.

    The shares of a replicator equation are such a sum. None of `among` may be in a conserved total.
    """
    sums = _candidate_sums(len(rates), among)
    block = max(_WORK // len(ordered(rates)), 1)
    for k in range(_FIRST_DRAWS):
        blocks = [sums[first : first + block] for first in range(0, len(sums), block)]
        sums = np.concatenate([sums[:0], *(part[_stay(rates, draws, k, start, part)] for part in blocks)])
    found: list[Total] = []
    taken = np.zeros(len(rates))
    for weights in sorted(sums, key=sum):
        if not taken @ weights:
            found.append(Total(tuple(map(constant, weights)), conserved=False))
            taken += weights
    return found


def _candidate_sums(variables: int, among: Sequence[int]) -> Ints:
    """Rows of 0 and 1, each with at least two variables."""
    count = len(among)
    if count <= _ALL_SUBSETS:
        chosen = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    else:
        runs = product(range(count), range(count + 1), (1, 2, 3))
        chosen = np.unique([np.isin(np.arange(count), range(*run)) for run in runs], axis=0)
    sums = np.zeros((len(chosen), variables), np.int64)
    sums[:, among] = chosen
    return sums[sums.sum(axis=1) > 1]


def _stay(rates: Sequence[Node], draws: Draws, k: int, start: Sequence[Node], sums: Ints) -> Any:
    """Whether the rate of each of `sums` vanishes at a random state where that sum has its value."""
    rng, fixed = np.random.default_rng(k), draws.exact([*rates, *start], k)
    rounded = sums @ np.array(evaluate(start, (), draws.values[k]), float)
    # Shares that were divided by their sum add up to 1 only to rounding.
    whole = np.abs(rounded - rounded.round()) <= _ROUNDING * rounded
    exact = sums @ np.array([QUICK.of(fixed[coordinate]) for coordinate in start])
    values = np.where(whole & (rounded < 1 / _ROUNDING), rounded.round(), exact).astype(np.int64)
    state = QUICK.random(sums.shape, rng)
    state[np.arange(len(sums)), sums.argmax(axis=1)] += values - (sums * state).sum(axis=1)
    drift = (sums * residues(QUICK, rates, fixed, state.T % QUICK.prime, rng).T).sum(axis=1)
    return (drift % QUICK.prime == 0) & (rounded > 0)
