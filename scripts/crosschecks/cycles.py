"""That a cycle closes and attracts, from finite differences of its return map."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from crosschecks.orbits import Orbit
from crosschecks.system import System
from crosschecks.verdicts import HOLDS, Array, Record, Undecided, Verdict, complex_numbers, contradicted, numbers, shown

_TOLERANCE = 1e-11
_MAX_STEPS = 40_000  # in one period
_LEAST_STEPS = 100  # in one period, so that its steps show the extremes and miss no season
# An orbit closes, in state and in time, to this share. Results claim about 1e-7.
CLOSED = 1e-4
# A part of an orbit that closes this well is the cycle itself, and no cycle that has only just doubled.
_EXACTLY_CLOSED = 1e-7
_DIVISORS = (7, 5, 3, 2)
# Extremes are read at the steps, so they are good to this share of the amplitude.
_EXTREMES = 0.01
# Two steps for finite differences. Where the multipliers that they give disagree, neither is trusted.
_DIFFERENCE_STEPS = (1e-5, 1e-6)
MULTIPLIER_ERROR = 0.02
# Beyond this multiplier, single shooting magnifies the error of a stored state too much to judge it.
TOO_UNSTABLE = 100.0


@dataclass(frozen=True)
class Cycle:
    """A guess of a closed orbit through `state`."""

    system: System
    state: Array
    period: float

    def orbit(self, start: Array) -> Orbit:
        longest = self.period / _LEAST_STEPS
        return Orbit(self.system, start, tolerance=_TOLERANCE, max_steps=_MAX_STEPS, max_step=longest)

    def one_period(self) -> tuple[Array, Array]:
        """The times and states of the steps of one period."""
        orbit = self.orbit(self.state)
        times, states = [], []
        while orbit.time < self.period:
            times.append(orbit.time)
            states.append(orbit.state)
            orbit.step()
        return np.array(times), np.array(states)

    def rebased(self, times: Array, states: Array) -> "Cycle":
        """From the state of its orbit that has the median speed, which is neither in a jump nor at a saddle."""
        if self.system.forced:
            return self
        rates = self.system.rates_of_columns(states.T).T / self.system.scale(states)
        order = np.argsort(np.linalg.norm(rates[:, self.system.judged], axis=1))
        elapsed = np.cumsum(np.diff(times, append=self.period)[order])
        return replace(self, state=states[order[np.searchsorted(elapsed, self.period / 2)]])

    def miss(self, end: Array) -> tuple[Array, float]:
        """How far `end` is from `state` across the flow, in units of `scale`, and how far ahead in time."""
        scale = self.system.scale(self.state)
        gap = self.system.difference(end, self.state) / scale
        if self.system.forced:
            return gap, 0.0
        velocity = self.system.rates(self.state) * self.system.judged / scale
        lead = gap @ velocity / (velocity @ velocity)
        return gap - lead * velocity, lead

    def error(self, end: Array) -> float:
        gap, lead = self.miss(end)
        return float(np.max([*abs(gap), abs(lead) / self.period]))

    def end(self, start: Array) -> Array:
        return self.orbit(start).at(self.period)

    def derivative(self, step: float = _DIFFERENCE_STEPS[0], within_face: bool = False) -> Array:
        """Of the return map, in the free variables. The direction of the flow has the eigenvalue 0."""
        free, directions = self.system.directions(self.state, within_face)
        shifts = step * directions * self.system.scale(self.state)[free]
        gaps = np.array([self.miss(self.end(self.state + shift))[0] for shift in [0, *shifts.T]])
        derivative = (gaps[1:] - gaps[0])[:, free].T / step
        if not derivative.size or not np.isfinite(derivative).all():
            raise Undecided("the return map has no derivative")
        return derivative

    def multipliers(self, within_face: bool = False) -> Array:
        """Without those of the flow and the totals, by falling modulus."""
        forward = np.array([self.derivative(step, within_face) for step in _DIFFERENCE_STEPS])
        with suppress(Undecided):
            return _agreed(*forward)
        # The map of a long cycle is strongly curved, which central differences cancel.
        backward = np.array([self.derivative(-step, within_face) for step in _DIFFERENCE_STEPS])
        return _agreed(*(forward + backward) / 2)

    def require_good_condition(self) -> None:
        """An orbit that misses is evidence only if errors do not explode along it, as they do in a canard."""
        if abs(self.multipliers()[0]) > TOO_UNSTABLE:
            raise Undecided("the cycle is too unstable for shooting")


def _agreed(coarse: Array, fine: Array) -> Array:
    """The eigenvalues of two estimates of a matrix."""
    values, others = np.linalg.eigvals(coarse), np.linalg.eigvals(fine)
    if not np.allclose(np.sort(abs(values)), np.sort(abs(others)), MULTIPLIER_ERROR / 2, MULTIPLIER_ERROR / 2):
        raise Undecided("finite differences do not resolve the multipliers")
    return values[np.argsort(-abs(values))]


def check(system: System, record: Record) -> Verdict:
    state, period = record["state"], record["period"]
    if (system.amounts & (state == 0) & (numbers(record["max"]) > 0)).any():
        raise Undecided("an amount in its stored state has underflowed")
    if system.forced and not system.repeats_after(period):
        return contradicted(f"the forcing does not repeat after {period:.6g}")
    stored = Cycle(system, state, period)
    times, states = stored.one_period()
    cycle = stored.rebased(times, states)
    orbit = cycle.orbit(cycle.state)
    for k in _DIVISORS:
        if cycle.error(orbit.at(period / k)) < _EXACTLY_CLOSED and system.repeats_after(period / k):
            return contradicted(f"it closes after 1/{k} of its period")
    error = cycle.error(orbit.at(period))
    if not error < CLOSED:
        stored.require_good_condition()
        return contradicted(f"it does not close: a period later it is off by {error:.2g}")
    low, high = states.min(axis=0), states.max(axis=0)
    if not has_extremes(system, record, low, high, _EXTREMES):
        return contradicted(f"it runs from {shown(low)} to {shown(high)}")
    return _check_multipliers(cycle, record)


def has_extremes(system: System, record: Record, low: Array, high: Array, share: float) -> bool:
    """Whether those that are not null agree to a `share` of the amplitude."""
    least, greatest = numbers(record["min"]), numbers(record["max"])
    allowed = share * (greatest - least) + CLOSED * system.size
    gaps = abs(np.array([system.difference(low, least), system.difference(high, greatest)]))
    return not (gaps > allowed).any()


def _check_multipliers(cycle: Cycle, record: Record) -> Verdict:
    largest = abs(cycle.multipliers(record["invadable"])[0])
    if largest > 1 + MULTIPLIER_ERROR:
        return contradicted(f"it repels: a multiplier has the modulus {largest:.4g}")
    if record["invadable"] or record["multipliers"] is None:
        return HOLDS
    listed = complex_numbers(record["multipliers"])
    free, _ = cycle.system.directions(cycle.state)
    trivial = cycle.system.n - len(free) + (not cycle.system.forced)
    claimed = abs(listed[np.argsort(abs(listed - 1))[trivial:]]).max(initial=0)
    if abs(largest - claimed) > MULTIPLIER_ERROR:
        return contradicted(f"its largest multiplier has the modulus {largest:.4g}, not {claimed:.4g}")
    return HOLDS
