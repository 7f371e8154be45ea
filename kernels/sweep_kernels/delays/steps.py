"""The compiled steps of an orbit with delays.

A step is collocation at 8 Lobatto points, solved by Picard iteration. The 8 points share the SIMD lanes, so one call of
the rates serves them all. The step's polynomial, of degree 8, is the dense history. A delay shorter than the step reads
the polynomial that is being iterated, so no delay limits the step, and one of 0 is no special case.
"""

import math
from enum import IntEnum

import numpy as np
from numpy.polynomial import legendre, polynomial

from sweep_kernels.arrays import Floats, Ints, Record
from sweep_kernels.compiler.jit import entry, inline, inner
from sweep_kernels.compiler.memory import call, matrix, vector
from sweep_kernels.compiler.simd import (
    FLUSH_DENORMALS,
    Lanes,
    any_lane,
    blank,
    larger,
    load,
    smaller,
    store,
    store_spaced,
    swap_denormal_mode,
)
from sweep_kernels.compiler.structs import struct
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import copy

POINTS = 8
TERMS = POINTS + 1  # of a step's polynomial, in powers of a variable that runs from -1 to 1

# The iteration has converged when it moves no point by more than this fraction of the tolerance.
_CONVERGED = 0.05
# A step that takes more iterations than the first number does not grow, and one that takes the second fails.
_EASY_ITERATIONS = 14
_MAX_ITERATIONS = 24
# The last polynomial predicts the next step up to this value of its variable, which is 2.5 steps ahead.
_FARTHEST_PREDICTION = 6.0
# The integral of the Legendre polynomial of degree 7 over part of a step is at most this fraction of the step.
_ERROR_OF_TERM = 0.02
# The term before it counts this much, since the last one vanishes on a step that is centred on an extremum.
_TERM_BEFORE = 0.01
_SAFETY = 0.8
_MIN_FACTOR = 0.2
_MAX_FACTOR = 3.0
# The absolute tolerance of an amount is this fraction of another variable's, so its error is relative in any trough.
_DEEPEST_TROUGH = 1e-250
# Breakpoints that differ by less than this fraction are one.
_SAME_TIME = 1e-12
# Tangent vectors are compared at this many times of the history, after this many attempts at least.
_COMPARED_TIMES = 16
_ATTEMPTS_PER_QR = 8

PROGRESS = np.dtype(
    [("step", "f8"), ("count", "i8"), ("attempts", "i8"), ("breakpoint", "i8"), ("amounts", "i8"), ("sample", "i8")]
)


class Stop(IntEnum):
    ARRIVED = 0
    PAUSED = 1  # the attempts are used up
    FULL = 2  # the longest delay spans more steps than there is room for
    BROKEN = 3  # no step, however short, succeeds
    ESCAPED = 4  # a variable has passed its bound


@struct
class Rule:
    """Row j of the two tables holds what a rate of 1 at point j adds, in a step of length 1."""

    points: Floats  # (POINTS,): from 0 to 1
    to_points: Floats  # (POINTS, POINTS): the state at each point
    to_terms: Floats  # (POINTS, POINTS): the polynomial's terms, but the constant one
    to_middle: Floats  # (POINTS,): the constant term
    to_legendre: Floats  # (2, POINTS): the two highest Legendre coefficients of the rate


def lobatto_points(count: int) -> Floats:
    """From -1 to 1."""
    return np.concatenate([[-1.0], legendre.Legendre.basis(count - 1).deriv().roots().real, [1.0]])


def _rule() -> Rule:
    points = lobatto_points(POINTS)
    to_legendre = np.linalg.inv(legendre.legvander(points, POINTS - 1))
    integrals = legendre.legint(to_legendre, lbnd=-1) / 2
    terms = np.array([polynomial.polyadd(legendre.leg2poly(column), np.zeros(TERMS)) for column in integrals.T])
    tables = (points + 1) / 2, legendre.legval(points, integrals), terms[:, 1:], terms[:, 0], to_legendre[-2:]
    return Rule(*(np.ascontiguousarray(table, np.float64) for table in tables))


RULE = _rule()


@inline
def _mix(table: Floats, rates: Floats) -> Lanes:
    like = blank(1, 8)
    even = like
    odd = like
    for j in range(0, POINTS, 2):
        even = even + rates[j] * load(table, j, like)
        odd = odd + rates[j + 1] * load(table, j + 1, like)
    return even + odd


@inline
def _dot(weights: Floats, rates: Floats) -> float:
    total = 0.0
    for j in range(POINTS):
        total += weights[j] * rates[j]
    return total


@inline
def _value(terms: Floats, s: float) -> float:
    value = terms[POINTS]
    for power in range(POINTS - 1, -1, -1):
        value = value * s + terms[power]
    return value  # type: ignore[no-any-return]


@struct
class Steps:
    """An orbit of `width` variables, tangent vectors included, with its latest steps."""

    rule: Rule
    function: int  # address of function(rows, POINTS, rates, prepares); see `delays.rates`
    sources: Ints  # (arguments,): the first `width` are the present variables
    lags: Ints  # (arguments,)
    rows: Floats  # (rows, POINTS): the time, the arguments, the inputs, and terms that stay fixed along the orbit
    rates: Floats  # (width, POINTS)
    delays: Floats  # (1 + delays,)
    places: Ints  # (1 + delays,): the step in which each delay last looked
    breakpoints: Floats  # rising; the last is infinite
    absolute: Floats  # (width,): the tolerance is absolute + relative*|state|
    relative: Floats  # (width,)
    bounds: Floats  # (width, 2)
    strides: Floats  # (width,): the most that each variable should change in a step
    state: Floats  # (width,)
    progress: Record
    times: Floats  # (room + 1,): step k runs from times[k] to times[k + 1]
    terms: Floats  # (room, width, TERMS)

    @inner
    def prepare(self, inputs: Floats) -> None:
        for j in range(len(inputs)):
            for point in range(POINTS):
                self.rows[1 + len(self.sources) + j, point] = inputs[j]
        call(self.function, (self.rows, POINTS, self.rates, 1))

    @inner
    def begin(self, start: Floats, amounts: int) -> None:
        """The history is constant. `amounts` is the set of variables whose error is relative however small they are."""
        for i in range(len(start)):
            self.state[i] = start[i]
            for power in range(TERMS):
                self.terms[0, i, power] = start[i] if power == 0 else 0.0
        for lag in range(len(self.places)):
            self.places[lag] = 0
        self.times[0] = -(self.longest_delay() or 1.0)
        self.times[1] = 0.0
        progress = self.progress
        progress.step = math.inf
        progress.count = 1
        progress.attempts = 0
        progress.breakpoint = 0
        progress.sample = 0
        progress.amounts = amounts

    @inline
    def time(self) -> float:
        return self.times[self.progress.count]  # type: ignore[no-any-return]

    @inner
    def longest_delay(self) -> float:
        longest = 0.0
        for delay in self.delays:
            longest = max(longest, delay)
        return longest

    @inner
    def step_at(self, t: float) -> int:
        """The kept step that holds a time."""
        k = self.progress.count - 1
        while k > 0 and self.times[k] > t:
            k -= 1
        return k  # type: ignore[no-any-return]

    @inline
    def value_in(self, k: int, i: int, t: float) -> float:
        return _value(self.terms[k, i], 2 * (t - self.times[k]) / (self.times[k + 1] - self.times[k]) - 1)

    @inner
    def advance(self, due: float, end: float, last_attempt: int) -> Stop:
        """Step until the time is `due` or later, but not past `end`."""
        progress = self.progress
        while self.time() < due:
            if progress.attempts >= last_attempt:
                return Stop.PAUSED
            if progress.count == len(self.terms) and not self._make_room():
                return Stop.FULL
            t = self.time()
            while self.breakpoints[progress.breakpoint] <= t + _SAME_TIME * t:
                progress.breakpoint += 1
            arrival = min(t + progress.step, self.breakpoints[progress.breakpoint], end)
            if not arrival > t:
                return Stop.BROKEN
            progress.attempts += 1
            if self._attempt(arrival) and self._has_escaped():
                return Stop.ESCAPED
        return Stop.ARRIVED

    @inner
    def _has_escaped(self) -> bool:
        for i in range(len(self.state)):
            if not self.bounds[i, 0] <= self.state[i] <= self.bounds[i, 1]:
                return True
        return False

    @inner
    def _make_room(self) -> bool:
        """Forget the older half of the steps, unless a delay still reaches it."""
        half = len(self.terms) // 2
        if self.times[half] > self.time() - self.longest_delay():
            return False
        self.progress.count -= half
        for k in range(self.progress.count):
            for i in range(len(self.state)):
                copy(self.terms[k + half, i], self.terms[k, i], TERMS)
        for k in range(self.progress.count + 1):
            self.times[k] = self.times[k + half]
        for lag in range(len(self.places)):
            self.places[lag] = max(self.places[lag] - half, 0)
        return True

    @inner
    def _attempt(self, arrival: float) -> bool:
        """Try the step to `arrival`, keep it if it passes, and choose the next."""
        progress = self.progress
        k = progress.count
        h = arrival - self.times[k]
        self.times[k + 1] = arrival
        iterations = self._iterate(k, h)
        error = self._error(k, h) if iterations < _MAX_ITERATIONS else math.nan
        factor = _SAFETY / math.sqrt(math.sqrt(math.sqrt(error + 1e-30)))
        if not error <= 1:
            progress.step = min(h, progress.step) * (factor if factor > _MIN_FACTOR else _MIN_FACTOR)
            return False
        factor = min(factor, _MAX_FACTOR if iterations <= _EASY_ITERATIONS else _SAFETY)
        for i in range(len(self.state)):
            new = self.rows[1 + i, POINTS - 1]
            factor = min(factor, self.strides[i] / abs(new - self.state[i]))
            self.state[i] = new
        was_cut_short = h < _SAFETY * progress.step < math.inf
        progress.step = max(h * factor, progress.step) if was_cut_short and factor > 1 else h * factor
        progress.count += 1
        return True

    @inner
    def _iterate(self, k: int, h: float) -> int:
        """Solve for step k, and fill in its terms. The number of iterations that were needed."""
        like = blank(1, 8)
        self._predict(k, h)
        overlaps = False
        for lag in range(1, len(self.delays)):
            self._look_back(lag, k, k - 1)
            overlaps |= self.delays[lag] < h
        for iteration in range(_MAX_ITERATIONS):
            call(self.function, (self.rows, POINTS, self.rates, 0))
            has_moved = False
            for i in range(len(self.state)):
                new = self.state[i] + h * _mix(self.rule.to_points, self.rates[i])
                allowed = self._absolute(i) + self.relative[i] * larger(abs(new), abs(self.state[i]))
                has_moved |= any_lane(abs(new - load(self.rows, 1 + i, like)) > _CONVERGED * allowed)
                store(self.rows, 1 + i, new)
            if overlaps or not has_moved:
                self._fill_terms(k, h)
            if not has_moved:
                return iteration
            for lag in range(1, len(self.delays) if overlaps else 0):
                if self.delays[lag] < h:
                    self._look_back(lag, k, k)
        return _MAX_ITERATIONS

    @inline
    def _absolute(self, i: int) -> float:
        """An amount that leaves 0 has no size yet to which its error could be relative."""
        is_amount = i < 63 and has(self.progress.amounts, i) and self.state[i] != 0
        return self.absolute[i] * (_DEEPEST_TROUGH if is_amount else 1.0)  # type: ignore[no-any-return]

    @inner
    def _predict(self, k: int, h: float) -> None:
        like = blank(1, 8)
        points = load(self.rule.points, 0, like)
        store(self.rows, 0, self.times[k] + h * points)
        s = smaller(1.0 + 2 * h / (self.times[k] - self.times[k - 1]) * points, _FARTHEST_PREDICTION)
        for i in range(len(self.state)):
            terms = self.terms[k - 1, i]
            value = like + terms[POINTS]
            for power in range(POINTS - 1, -1, -1):
                value = value * s + terms[power]
            store(self.rows, 1 + i, value)

    @inner
    def _look_back(self, lag: int, k: int, newest: int) -> None:
        """Fill in the arguments at one delay for step k, from the steps up to `newest`.

        Times are taken from the start of step k, so that a late step loses no digits.
        """
        times = self.times
        h = times[k + 1] - times[k]
        place = min(self.places[lag], newest)
        while place > 0 and times[place] - times[k] > -self.delays[lag]:
            place -= 1
        for point in range(POINTS):
            offset = h * self.rule.points[point] - self.delays[lag]
            while place < newest and times[place + 1] - times[k] < offset:
                place += 1
            s = 2 * (offset - (times[place] - times[k])) / (times[place + 1] - times[place]) - 1
            s = min(s, _FARTHEST_PREDICTION)
            for j in range(len(self.state), len(self.sources)):
                if self.lags[j] == lag:
                    self.rows[1 + j, point] = _value(self.terms[place, self.sources[j]], s)
        self.places[lag] = place

    @inner
    def _fill_terms(self, k: int, h: float) -> None:
        for i in range(len(self.state)):
            self.terms[k, i, 0] = self.state[i] + h * _dot(self.rule.to_middle, self.rates[i])
            store_spaced(self.terms[k, i], 1, 1, h * _mix(self.rule.to_terms, self.rates[i]))

    @inner
    def _error(self, k: int, h: float) -> float:
        """What the polynomial's highest term adds, in units of the tolerance. NaN if the step is not finite."""
        worst = 0.0
        for i in range(len(self.state)):
            before = _dot(self.rule.to_legendre[0], self.rates[i])
            last = _dot(self.rule.to_legendre[1], self.rates[i])
            size = max(abs(self.state[i]), abs(self.terms[k, i, 0]), abs(self.rows[1 + i, POINTS - 1]))
            allowed = self._absolute(i) + self.relative[i] * size
            error = h * _ERROR_OF_TERM * (abs(last) + _TERM_BEFORE * abs(before)) / allowed
            if not error + size < math.inf:
                return math.nan
            worst = max(worst, error)
        return worst

    @inner
    def orthonormalise(self, weights: Floats, growth: Floats) -> int:
        """Gram-Schmidt on the histories of the tangent vectors. Adds the logarithms of their lengths to `growth`.

        Returns the number of steps in the history.
        """
        n = len(weights)
        first = self.step_at(self.time() - self.longest_delay())
        samples = matrix(len(growth), n * _COMPARED_TIMES)
        self._sample_tangents(weights, first, samples)
        for a in range(len(growth)):
            for b in range(a + 1):
                product = 0.0
                for j in range(samples.shape[1]):
                    product += samples[a, j] * samples[b, j]
                own = 1.0
                other = -product
                if a == b:
                    length = max(math.sqrt(product), _DEEPEST_TROUGH)
                    growth[a] += math.log(length)
                    own = 1 / length
                    other = 0.0
                for j in range(samples.shape[1]):
                    samples[a, j] = own * samples[a, j] + other * samples[b, j]
                for i in range(n):
                    self._combine(first, n * (1 + a) + i, own, n * (1 + b) + i, other)
        return self.progress.count - first  # type: ignore[no-any-return]

    @inner
    def _sample_tangents(self, weights: Floats, first: int, samples: Floats) -> None:
        n = len(weights)
        k = first
        for j in range(_COMPARED_TIMES):
            t = self.time() - self.longest_delay() * (1 - j / (_COMPARED_TIMES - 1))
            while k < self.progress.count - 1 and self.times[k + 1] < t:
                k += 1
            for a in range(len(samples)):
                for i in range(n):
                    samples[a, j * n + i] = weights[i] * self.value_in(k, n * (1 + a) + i, t)

    @inner
    def _combine(self, first: int, target: int, own: float, source: int, other: float) -> None:
        self.state[target] = own * self.state[target] + other * self.state[source]
        for k in range(first, self.progress.count):
            for power in range(TERMS):
                self.terms[k, target, power] = own * self.terms[k, target, power] + other * self.terms[k, source, power]


@entry
def begin(steps: Steps, start: Floats, amounts: int) -> None:
    steps.begin(start, amounts)


@entry
def advance(steps: Steps, inputs: Floats, end: float, last_attempt: int) -> int:
    """A `Stop`."""
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    steps.prepare(inputs)
    stop = steps.advance(end, end, last_attempt)
    swap_denormal_mode(mode)
    return stop.value


@entry
def grow_tangents(steps: Steps, inputs: Floats, weights: Floats, attempts: int, log: Floats) -> int:
    """Benettin's method. Each row of `log` gets the time, the state and each tangent's growth so far, `attempts` apart.

    Returns a `Stop`, which is PAUSED if all went well.
    """
    n = len(weights)
    growth = vector(log.shape[1] - 1 - n)
    for a in range(len(growth)):
        growth[a] = 0.0
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    steps.prepare(inputs)
    stop = Stop.PAUSED
    first = steps.progress.attempts
    history = steps.orthonormalise(weights, growth)
    for row in range(len(log)):
        while stop == Stop.PAUSED and steps.progress.attempts < first + (row + 1) * attempts:
            stop = steps.advance(math.inf, math.inf, steps.progress.attempts + max(_ATTEMPTS_PER_QR, history // 2))
            history = steps.orthonormalise(weights, growth)
        log[row, 0] = steps.time()
        copy(steps.state, log[row, 1:], n)
        copy(growth, log[row, 1 + n :], len(growth))
    swap_denormal_mode(mode)
    return stop.value


@struct
class Batch:
    """Each array has a row for each orbit."""

    starts: Floats
    amounts: Ints
    inputs: Floats
    delays: Floats
    breakpoints: Floats
    samples: Floats  # (orbits, times, n), in the solver's coordinates


@entry
def sample_orbits(
    steps: Steps, batch: Batch, times: Floats, first: int, resumes: bool, attempts: int
) -> tuple[int, int]:
    """Sample the orbits from `first` on, within about so many attempts. The orbit reached, and a `Stop`.

    Call again with that orbit and `resumes` after PAUSED or FULL. The samples that an orbit does not reach stay as they
    are.
    """
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    orbit = first
    stop = Stop.ARRIVED
    while orbit < len(batch.starts):
        if orbit > first or not resumes:
            copy(batch.delays[orbit], steps.delays, len(steps.delays))
            copy(batch.breakpoints[orbit], steps.breakpoints, len(steps.breakpoints))
            steps.begin(batch.starts[orbit], batch.amounts[orbit])
        steps.prepare(batch.inputs[orbit])
        before = steps.progress.attempts
        stop = _sample(steps, times, batch.samples[orbit], before + attempts)
        attempts -= steps.progress.attempts - before
        if stop == Stop.PAUSED or stop == Stop.FULL:
            break
        orbit += 1
    swap_denormal_mode(mode)
    return orbit, stop.value


@inner
def _sample(steps: Steps, times: Floats, samples: Floats, last_attempt: int) -> Stop:
    progress = steps.progress
    while progress.sample < len(times):
        t = times[progress.sample]
        stop = steps.advance(t, times[len(times) - 1], last_attempt)
        if stop != Stop.ARRIVED:
            return stop
        for i in range(len(steps.state)):
            value = steps.state[i] if t == steps.time() else steps.value_in(progress.count - 1, i, t)
            samples[progress.sample, i] = value
        progress.sample += 1
    return Stop.ARRIVED
