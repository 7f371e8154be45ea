"""The equations at one point of the scan, with their structure as found from samples of the rates."""

from collections.abc import Iterable, Mapping
from copy import copy
from itertools import chain, combinations
from typing import Any

import numpy as np
from scipy import linalg

from crosschecks import formulas
from crosschecks.verdicts import Array, Undecided
from sweep._input.study import CheckedStudy

_SAMPLES = 200
# A sum of sampled rates vanishes if it is below this share of its terms. Rounding leaves about 1e-15.
_VANISHES = 1e-11
# A listed value below this share of its range may be a rounded zero, and so gives no scale.
_ROUNDED_ZERO = 1e-9
_COMPLEX_STEP = 1e-20
_ON_TOTALS = 1e-12
# Every subset of the variables is tried for a sum that stays at its starting value, so there cannot be many.
_MOST_SUMMED = 10


class System:
    """`seen` holds states that the result lists, with NaN for null. They give each variable its `size`.

    Attributes:
        judged: All variables but running totals, which appear in no rate.
        angles: Those in which the rates repeat every 2π.
        amounts: Those that cannot turn negative.
        totals: One row of weights for each linear total.
        simplices: (variables, value) of each total that is invariant only at the first start's value.
    """

    def __init__(self, study: CheckedStudy, scanned: Mapping[str, float], seen: Iterable[Array]) -> None:
        model = study.model
        self.n = len(model.variables)
        self.parameters = {**model.parameters, **scanned}
        self._values = list(np.array(list(self.parameters.values()), float))
        self._rates = formulas.function(model, model.equations.values())

        def evaluate(values: Iterable[Any]) -> Array:
            return np.array(formulas.function(model, values)(0.0, (), self._values), float)

        self.low, self.high = evaluate(chain(*study.ranges)).reshape(self.n, 2).T
        self.starts = [evaluate(start) for start in study.starts.points]
        reach = np.maximum(abs(self.low), abs(self.high))
        listed = np.nan_to_num(np.abs([np.zeros(self.n), *seen])).max(axis=0)
        self.size = np.where(listed > _ROUNDED_ZERO * reach, listed, np.where(reach > 0, reach, 1.0))

        random = np.random.default_rng(0)
        self._times = 10 ** random.uniform(-3, 3, _SAMPLES)
        self._states = random.uniform(self.low, self.high, (_SAMPLES, self.n)).T
        self._states[:, ::2] *= 10 ** random.uniform(-4, 0, (self.n, _SAMPLES // 2))
        text = formulas.source(model, model.equations.values())
        self.judged = np.array([f"x[{i}]" in text for i in range(self.n)])
        self.forced = not self.repeats_after(np.e)
        self.angles = np.array([self._is_angle(unit) for unit in np.eye(self.n)])
        self.size[self.angles] = np.pi
        self.amounts = self._amounts()
        self.totals = self._conserved()
        self.simplices: list[tuple[Array, float]] = []
        self._add_simplices()

    def moved(self, name: str, value: float) -> "System":
        """The system at a nearby value of one parameter, where its structure is taken to be the same."""
        other = copy(self)
        other.parameters = {**self.parameters, name: value}
        other._values = list(np.array(list(other.parameters.values()), float))
        return other

    def rates(self, state: Array, time: float = 0.0) -> Array:
        return np.array(self._rates(time, state, self._values), state.dtype)

    def rates_of_columns(self, states: Array, times: Any = 0.0) -> Array:
        return np.array(np.broadcast_arrays(states[0], *self._rates(times, states, self._values))[1:])

    def jacobian(self, state: Array) -> Array:
        """By complex steps (Squire and Trapp, 1998), which lose no digits."""
        steps = _COMPLEX_STEP * np.where(state != 0, abs(state), self.size)
        return self.rates_of_columns(state[:, None] + 1j * np.diag(steps)).imag / steps

    def difference(self, a: Array, b: Array) -> Array:
        """a - b, without whole turns and running totals."""
        gap = np.where(self.angles, (a - b + np.pi) % (2 * np.pi) - np.pi, a - b)
        return np.where(self.judged, gap, 0.0)

    def scale(self, state: Array) -> Array:
        """The unit in which a change of `state` is small or large. An amount is measured against itself."""
        return np.where(self.amounts & (state > 0), state, self.size)

    def directions(self, state: Array, within_face: bool = False) -> tuple[Array, Array]:
        """The variables that are free within the totals, and a column for each: the change of state that it brings."""
        movable = np.flatnonzero(self.judged & ((state != 0) | ~self.amounts | (not within_face)))
        totals = linalg.orth(self.totals[:, movable].T, _VANISHES).T if len(self.totals) else self.totals
        if not len(totals):
            return movable, np.eye(self.n)[:, movable]
        # The largest members of the totals give way, so that none is pushed below zero.
        weights = abs(state[movable]) + _ROUNDED_ZERO * self.size[movable]
        order = linalg.qr(totals * weights, pivoting=True)[2]
        bound, free = order[: len(totals)], np.sort(order[len(totals) :])
        columns = np.eye(self.n)[:, movable[free]]
        columns[movable[bound]] = -np.linalg.solve(totals[:, bound], totals[:, free])
        return movable[free], columns

    def off_totals(self, state: Array, values: Array) -> float:
        """By what share of its terms the worst total misses its value."""
        terms = np.maximum(abs(self.totals) @ abs(state), np.finfo(float).tiny)
        return float((abs(values - self.totals @ state) / terms).max(initial=0))

    def onto_totals(self, state: Array, values: Array) -> Array:
        """Newton's method, with steps that are in proportion to each amount and at most halve it."""
        positive = self.low >= 0
        for _ in range(200):
            weighted = self.totals * np.where(positive, state, self.size)
            missing = values - self.totals @ state
            change = weighted.T @ np.linalg.lstsq(weighted @ self.totals.T, missing, rcond=None)[0]
            overshoot = (-2 * change / state)[positive & (state != 0)].max(initial=0)
            state = state + change / max(1, overshoot)
            if self.off_totals(state, values) <= _ON_TOTALS:
                return state
        raise Undecided("no state was found on the totals")

    def repeats_after(self, period: float) -> bool:
        return self._unchanged(period, np.zeros(self.n))

    def _is_angle(self, unit: Array) -> bool:
        """A variable in the billions feels no turn, but it feels no radian either."""
        return self._unchanged(0.0, 2 * np.pi * unit) and not self._unchanged(0.0, unit)

    def _unchanged(self, delay: float, shift: Array) -> bool:
        before = self.rates_of_columns(self._states, self._times)
        after = self.rates_of_columns(self._states + shift[:, None], self._times + delay)
        typical = np.median(np.nan_to_num(abs(before)), axis=1, keepdims=True)
        return np.allclose(after, before, rtol=1e-7, atol=1e-7 * typical, equal_nan=True)

    def _amounts(self) -> Array:
        amounts = (self.low >= 0) & ~self.angles & self.judged
        for i in np.flatnonzero(amounts):
            on_face = self._states.copy()
            on_face[i] = 0
            amounts[i] = not (self.rates_of_columns(on_face, self._times)[i] < 0).any()
        return amounts

    def _conserved(self) -> Array:
        rates = self.rates_of_columns(self._states, self._times)[self.judged].T
        rates = rates[np.isfinite(rates).all(axis=1) & rates.any(axis=1)]
        if not len(rates):
            return np.eye(self.n)[self.judged]
        units = abs(rates).max(axis=0)
        units[units == 0] = 1
        rates = rates / units
        weights = linalg.null_space(rates / abs(rates).max(axis=1, keepdims=True), _VANISHES).T
        weights[abs(weights) < _VANISHES] = 0
        totals = np.zeros((len(weights), self.n))
        totals[:, self.judged] = weights / units
        return totals / abs(totals).max(axis=1, keepdims=True)

    def _add_simplices(self) -> None:
        candidates = np.flatnonzero(self.judged & (self.low >= 0))
        if not self.starts or len(candidates) > _MOST_SUMMED:
            return
        for subset in chain(*(combinations(candidates, k) for k in range(2, len(candidates) + 1))):
            members = np.array(subset)
            value = self.starts[0][members].sum()
            states = self._states.copy()
            states[members] *= value / states[members].sum(axis=0)
            rates = self.rates_of_columns(states, self._times)[members]
            invariant = value > 0 and abs(rates.sum(axis=0)).max() < _VANISHES * abs(rates).max()
            totals = np.vstack([self.totals, np.isin(range(self.n), members)])
            if invariant and np.linalg.matrix_rank(totals, 1e-8) == len(totals):
                self.totals = totals
                self.simplices.append((members, value))
