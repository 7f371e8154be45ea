"""The evidence for chaos and tori with delays: the leading Lyapunov exponents (Farmer, 1982)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType
from sweep_kernels.delays.motion import Motion
from sweep_kernels.delays.orbit import Orbit
from sweep_kernels.delays.outcome import Outcome
from sweep_kernels.delays.steps import Stop

# Two zero exponents and a negative one tell a torus.
_TANGENTS = 3
# A run is logged this often. The first batch lets the tangent vectors turn, and the others give the standard errors.
_ROWS_PER_BATCH = 32
_BATCHES = 32
_ROWS = _ROWS_PER_BATCH * (1 + _BATCHES)
# An exponent is clear of zero if it exceeds this many standard errors, and neighbours have parted by e to this power.
_CLEAR_ERRORS = 6.0
_CLEAR_GROWTH = 40.0
# In this last part of a run they must still part, at the second fraction of their mean rate.
_LAST_PART = 0.125
_LEAST_PACE = 0.25
# An exponent is zero if the trend of its growth over the whole run is under this, in logarithms.
_NO_GROWTH = 0.5
# Beside chaos, one that is within so many standard errors, or that fraction of the largest, may be the flow's zero.
_ZERO_ERRORS = 4.0
_ZERO_FRACTION = 0.05
# The spread of each variable changes by less than this factor between the halves of a run on an attractor.
_STEADY = 1.5
# A spread counts as at least this fraction of the variable's scale, so that one at rest is steady.
_LEAST_SPREAD = 0.03
# Returns to the section that a run must last, so that transient chaos can end and weak locking can show. At the limit
# on steps fewer do for chaos.
_CHAOS_TURNS = 3000
_LEAST_TURNS = 200
_TORUS_TURNS = 10_000
# A batch must outlast the delay, or the batches are not independent.
_DELAYS_PER_BATCH = 4
# Irregular attractors are one if their extremes agree to this fraction of their extent.
_SAME_EXTREMES = 0.15
# A variable that hardly moves must agree to this fraction of its size.
_CONSTANT = 1e-6


@dataclass(frozen=True)
class Spectrum:
    """The exponents down to the zero of the flow. The lower ones are not resolved well enough to report."""

    type: AttractorType
    exponents: Floats
    errors: Floats


def run_spectrum(orbit: Orbit, motion: Motion, attempts: int, is_last: bool) -> tuple[Stop, Spectrum | None]:
    """Advance the orbit, whose latest part is `motion`, with tangent vectors. None if that shows neither kind."""
    # A dying population's logarithm drifts freely, and would add a zero exponent.
    weights = np.where(motion.present, 1 / orbit.point.solver_sizes, 0.0)
    stop, log = orbit.grow_tangents(weights, _TANGENTS, _ROWS, max(attempts // _ROWS, 1))
    times, states, growth = np.hsplit(log[_ROWS_PER_BATCH - 1 :], [1, 1 + len(weights)])
    span = times[-1, 0] - times[0, 0]
    is_long = span > _BATCHES * _DELAYS_PER_BATCH * orbit.point.longest_delay
    if stop != Stop.PAUSED or not (is_long and np.isfinite(growth).all() and _is_steady(motion, states)):
        return stop, None
    turns = span * len(motion.returns) / (motion.path.times[-1] - motion.path.times[0])
    return stop, classify(times[:, 0] - times[0, 0], growth - growth[0], turns, is_last)


def _is_steady(motion: Motion, states: Floats) -> bool:
    values = np.where(motion.point.angles, np.sin(states), states)[:, motion.present]
    floor = _LEAST_SPREAD * motion.scale[motion.present]
    early, late = (half.std(axis=0) + floor for half in np.array_split(values, 2))
    return bool(np.all((late < _STEADY * early) & (early < _STEADY * late)))


def classify(times: Floats, growth: Floats, turns: float, is_last: bool) -> Spectrum | None:
    """From the logarithms of the tangent vectors' growth, (rows, tangents), since the first of `times`, which is 0."""
    span = times[-1]
    exponents = growth[-1] / span
    lengths = np.diff(times[::_ROWS_PER_BATCH])
    misses = np.diff(growth[::_ROWS_PER_BATCH], axis=0) - lengths[:, None] * exponents
    errors = np.sqrt(np.sum(misses**2, axis=0) * len(lengths) / (len(lengths) - 1)) / span
    is_clear = (np.abs(exponents) > _CLEAR_ERRORS * errors) & (np.abs(growth[-1]) > _CLEAR_GROWTH)
    positive = int(np.cumprod(is_clear & (exponents > 0)).sum())
    if positive:
        still_parts = (
            growth[-1, 0] - growth[-int(_LAST_PART * len(growth)), 0] > _LEAST_PACE * _LAST_PART * growth[-1, 0]
        )
        is_zero = np.abs(exponents) < np.maximum(_ZERO_ERRORS * errors, _ZERO_FRACTION * exponents[0])
        has_zero = is_zero[1:].any() or exponents[-1] > 0
        if not (still_parts and has_zero and turns > (_LEAST_TURNS if is_last else _CHAOS_TURNS)):
            return None
        zero = [0.0] * bool(positive < len(exponents) and is_zero[positive])
        return Spectrum(
            AttractorType.CHAOTIC, np.append(exponents[:positive], zero), np.append(errors[:positive], zero)
        )
    trends = np.polyfit(times / span, growth, 1)[0]
    if turns > _TORUS_TURNS and np.all(np.abs(trends[:2]) < _NO_GROWTH) and is_clear[2] and exponents[2] < 0:
        return Spectrum(AttractorType.QUASIPERIODIC, np.zeros(2), np.array([0.0, _NO_GROWTH / span]))
    return None


def is_same_set(one: Outcome, other: Outcome) -> bool:
    """Whether two irregular outcomes are one attractor."""
    if not (one.type == other.type and one.motion and other.motion and one.shape and other.shape):
        return False
    if not np.array_equal(one.motion.present, other.motion.present):
        return False
    extent = np.maximum(one.shape.high - one.shape.low, other.shape.high - other.shape.low)
    rotates = one.motion.point.angles & (extent > 2 * np.pi)
    gaps = np.array([one.shape.low - other.shape.low, one.shape.high - other.shape.high])
    gaps -= np.where(one.motion.point.angles, 2 * np.pi * np.round(gaps / (2 * np.pi)), 0.0)
    allowed = _SAME_EXTREMES * extent + _CONSTANT * one.motion.point.sizes
    return bool(np.all(rotates | (np.abs(gaps) <= allowed)))
