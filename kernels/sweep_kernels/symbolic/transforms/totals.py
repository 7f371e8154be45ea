"""Find the linear totals of a system: weighted sums of its variables that the rates leave unchanged."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import ZERO, Node, Op, constant, ordered, parameter, variable
from sweep_kernels.symbolic.transforms.identities import ROUNDING, Estimate, generic_values, scattered_states

# Rates this near to dependent, and weights above this share of the largest, are put to the test against `ROUNDING`.
_CANDIDATE = 1e-9
_SAME_WEIGHT = 1e-11  # the relative error of a fitted weight
_LARGEST_DENOMINATOR = 1000  # of a weight that is taken for a fraction
_STATES_PER_VARIABLE, _SPARE_STATES = 4, 32
_FIRST_DRAWS = 3  # of the free parameters, to see whether weights depend on them
_ALL_SUBSETS = 12  # up to this many variables every sum is tried, and beyond it only evenly spaced runs
_WORK = 2_000_000  # operations times states evaluated at once, which bounds the memory
_STATES_PER_SUM = 2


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

    def generic(self, k: int) -> list[Any]:
        """One draw, as `generic_values` takes it."""
        return [self.values[k, j : j + 1] if j in self.free else value for j, value in enumerate(self.values[k])]


@np.errstate(all="ignore")
def conserved_totals(rates: Sequence[Node], draws: Draws, among: Sequence[int]) -> list[Total]:
    """A basis of the conserved totals of the variables `among`, with as few negative weights as can be found.

    Each total has a member that is in no other.
    """
    if not among:
        return []
    sampled = _sampled([rates[i] for i in among], len(rates), draws, 0)
    supports = [np.array(among)[row != 0].tolist() for row in _plainest(_dependences(sampled))]
    found = [_total_on(support, rates, draws) for support in supports]
    return sorted((total for total in found if total), key=lambda total: total.members)


def _sampled(roots: Sequence[Node], variables: int, draws: Draws, k: int) -> Estimate:
    rng = np.random.default_rng(k)
    state = scattered_states(variables, _STATES_PER_VARIABLE * variables + _SPARE_STATES, rng)
    found = generic_values(roots, state, draws.generic(k), rng)
    finite = np.isfinite(found.size).all(axis=0)  # high powers overflow at the largest states
    enough = np.count_nonzero(finite) > len(finite) // 2
    return Estimate(found.value[:, finite], found.size[:, finite]) if enough else found


def _balanced(rates: Estimate) -> tuple[Floats, Floats]:
    """The rates, scaled so that no variable and no sample outweighs the others, and the factor on each variable."""
    typical = np.median(rates.size, axis=1)
    factors = 1 / np.where(typical > 0, typical, 1.0)
    largest = (rates.size * factors[:, None]).max(axis=0)
    return rates.value * factors[:, None] / np.where(largest > 0, largest, 1.0), factors


def _dependences(rates: Estimate) -> Floats:
    """A row for each rate that is a combination of earlier ones: the null space, in echelon form and balanced units."""
    matrix, independent, rows = _balanced(rates)[0], list[int](), []
    for i, rate in enumerate(matrix if np.isfinite(matrix).all() else ()):
        coefficients = np.linalg.lstsq(matrix[independent].T, rate, rcond=None)[0]
        if np.abs(rate - coefficients @ matrix[independent]).max() > _CANDIDATE:
            independent.append(i)
            continue
        row = np.zeros(len(matrix))
        row[independent] = -coefficients
        row[i] = 1.0
        rows.append(row)
    return _tidy(np.reshape(rows, (-1, len(matrix))))


def _tidy(basis: Floats) -> Floats:
    """Without rounding errors in place of zeros, and with each row mostly positive."""
    basis = np.where(np.abs(basis) > _CANDIDATE * np.abs(basis).max(axis=1, keepdims=True), basis, 0.0)
    return basis * np.where(np.sign(basis).sum(axis=1, keepdims=True) < 0, -1, 1)


def _plainest(basis: Floats) -> Floats:
    """Exchange pivots while that leaves fewer negative weights, or else fewer weights. This finds the moieties."""

    def clutter(rows: Floats) -> tuple[int, int]:
        return int((rows < 0).sum()), int((rows != 0).sum())

    while True:
        shared = (basis != 0) & ((basis != 0).sum(axis=0) > 1)
        best = min((_pivoted(basis, row, i) for row, i in np.argwhere(shared)), key=clutter, default=basis)
        if clutter(best) >= clutter(basis):
            return basis
        basis = best


def _pivoted(basis: Floats, row: int, i: int) -> Floats:
    result = basis - np.outer(basis[:, i] / basis[row, i], basis[row])
    result[row] = basis[row]
    return _tidy(result)


def _total_on(support: list[int], rates: Sequence[Node], draws: Draws) -> Total | None:
    """The conserved total of just these variables, if there is one at every draw."""
    own = [rates[i] for i in support]
    fits = np.array([_fitted(_sampled(own, len(rates), draws, k)) for k in range(_FIRST_DRAWS)])
    if not np.isfinite(fits).all():
        return None
    weights: list[Node] | None
    if np.allclose(fits, fits[0], rtol=_SAME_WEIGHT, atol=0):
        weights = [constant(weight) for weight in _plain_numbers(fits[0])]
    else:
        weights = _weight_formulas(own, len(rates), draws)
    if weights is None:
        return None
    by_variable = dict(zip(support, weights, strict=True))
    return Total(tuple(by_variable.get(i, ZERO) for i in range(len(rates))), conserved=True)


def _fitted(rates: Estimate) -> Floats:
    """Weights, the first of them 1, under which the rates cancel to rounding; NaN if there are none."""
    matrix, factors = _balanced(rates)
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan)
    weights = np.r_[1.0, np.linalg.lstsq(matrix[1:].T, -matrix[0], rcond=None)[0]] * factors / factors[0]
    cancels = np.all(np.abs(weights @ rates.value) <= ROUNDING * (np.abs(weights) @ rates.size))
    return weights if cancels else np.full(len(weights), np.nan)


def _plain_numbers(weights: Floats) -> list[float]:
    """The weights as one would write them: whole numbers if they can be, and without the error of the fit."""
    whole = weights / np.abs(weights).min()
    if np.allclose(whole, whole.round(), rtol=_SAME_WEIGHT, atol=0) and np.abs(whole).max() < _LARGEST_DENOMINATOR:
        return whole.round().tolist()
    return [_plain_number(weight) for weight in weights.tolist()]


def _plain_number(weight: float) -> float:
    guesses = float(Fraction(weight).limit_denominator(_LARGEST_DENOMINATOR)), float(f"{weight:.9g}")
    return next((guess for guess in guesses if abs(guess - weight) <= ROUNDING * abs(weight)), weight)


def _weight_formulas(rates: Sequence[Node], variables: int, draws: Draws) -> list[Node] | None:
    """Weights that are products of whole powers of the rates' own coefficients, as volumes and yields are."""
    factors = _coefficients(rates, draws.free)
    samples = [_sampled([*rates, *factors], variables, draws, k) for k in range(len(draws.values))]
    count = len(rates)
    fits = np.array([_fitted(Estimate(sample.value[:count], sample.size[:count])) for sample in samples])
    values = np.array([sample.value[count:, 0] for sample in samples])
    if not (np.isfinite(fits).all() and fits.all()):
        return None
    kept = _independent_factors(values)
    design = np.column_stack([np.log(np.abs(values[:, kept])), np.ones(len(values))])
    powers = np.linalg.lstsq(design, np.log(np.abs(fits)), rcond=None)[0][:-1].round()
    numbers = fits / np.prod(values[:, kept, None] ** powers, axis=1)
    if not np.allclose(numbers, numbers[0], rtol=_SAME_WEIGHT, atol=0):
        return None
    powers -= powers.min(axis=1, keepdims=True)  # no weight is then infinite where a coefficient is zero
    weights = [constant(number) for number in _plain_numbers(numbers[0])]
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
        if np.linalg.matrix_rank(design, _CANDIDATE) == design.shape[1] <= len(values) - 2:
            kept.append(j)
    return kept


def invariant_sums(rates: Sequence[Node], draws: Draws, start: Floats, among: Sequence[int]) -> list[Total]:
    """Disjoint plain sums of the variables `among` that stay at the value which `start`, (draws, variables), gives.

    The shares of a replicator equation are such a sum. None of `among` may be in a conserved total.
    """
    sums = _candidate_sums(len(rates), among)
    sums = sums[np.all(sums @ start.T > 0, axis=1)]
    block = max(_WORK // (len(ordered(rates)) * _STATES_PER_SUM), 1)
    # Few sums pass the first draw, so the later ones can be tried at many more states.
    for k, repeats in enumerate([_STATES_PER_SUM] + [_SPARE_STATES] * _FIRST_DRAWS):
        blocks = [sums[first : first + block] for first in range(0, len(sums), block)]
        kept = [part[_stay(rates, draws, k, part, part @ start[k], repeats)] for part in blocks]
        sums = np.concatenate([sums[:0], *kept])
    found: list[Total] = []
    taken = np.zeros(len(rates))
    for weights in sorted(sums, key=sum):
        if not taken @ weights:
            found.append(Total(tuple(map(constant, weights)), conserved=False))
            taken += weights
    return found


def _candidate_sums(variables: int, among: Sequence[int]) -> Floats:
    """Rows of 0 and 1, each with at least two variables."""
    count = len(among)
    if count <= _ALL_SUBSETS:
        chosen = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    else:
        runs = product(range(count), range(count + 1), (1, 2, 3))
        chosen = np.unique([np.isin(np.arange(count), range(*run)) for run in runs], axis=0)
    sums = np.zeros((len(chosen), variables))
    sums[:, among] = chosen
    return sums[sums.sum(axis=1) > 1]


def _stay(rates: Sequence[Node], draws: Draws, k: int, sums: Floats, values: Floats, repeats: int) -> Any:
    """Whether the rate of each sum vanishes at states where the sum has its value."""
    rng, members = np.random.default_rng(k), np.repeat(sums, repeats, axis=0).T
    state = scattered_states(len(rates), members.shape[1], rng)
    state = np.where(members != 0, state * np.repeat(values, repeats) / (members * state).sum(axis=0), state)
    found = generic_values(rates, state, draws.generic(k), rng)
    with np.errstate(all="ignore"):
        drift, size = (np.where(members != 0, part, 0.0).sum(axis=0) for part in found)
        vanishes = np.isfinite(size) & (np.abs(drift) <= ROUNDING * size)
    return vanishes.reshape(-1, repeats).all(axis=1)
