"""Ranges that hold the starts, the equilibria and the bounded orbits of a sample, with room to spare."""

import math

import numpy as np

from sweep._input.study import CheckedStudy
from sweep._input.survey.roots import rough_equilibria
from sweep._input.survey.sample import Sample
from sweep_kernels.arrays import Floats

_POINTS, _RANDOM_ORBITS, _GIVEN_ORBITS = 12, 4, 8
_STEPS, _WORK = 1000, 60_000  # steps per orbit, and operations times steps: large models get fewer steps
_ERROR = 1e-3  # per step, as a share of a variable's size
# A variable drifts, as an angle or a diverging one does, if it gets this much further in the second half of the time.
_DRIFT = 1.2
# One that gets this many times beyond the equilibria and starts has escaped, even if rounding then brings it to rest.
_ESCAPED = 1e9
# More equilibria than this at one point are taken for an endless row, as sin(3x) has; only the nearest count.
_ENDLESS, _NEAREST = 12, 3
_LARGEST = 1e300  # so that a range's width is finite
_MARGIN = 0.25  # on each side, as a share of the width


def infer_ranges(study: CheckedStudy) -> list[tuple[float, float]]:
    """One range per variable. The ends are rounded to one digit, so that rounding errors do not move them."""
    sample = Sample(study, _POINTS)
    seen = np.concatenate([sample.starts, *(_bounded_set(roots) for roots in rough_equilibria(sample))])
    from_zero = sample.nonnegative & np.all(seen >= 0, axis=0)
    scale = np.abs(seen).max(axis=0, initial=0)
    unknown = np.where(scale > 0, 0.0, 1.0)
    with np.errstate(all="ignore"):
        visited = _visited(sample, scale + unknown)
    visited[:, sample.angles] = np.resize([-np.pi, np.pi], len(visited))[:, None]
    seen = np.concatenate([seen, [unknown], visited])
    lows, highs = np.nanmin(seen, axis=0, initial=0), np.nanmax(seen, axis=0, initial=0)
    return [_padded(*ends) for ends in zip(lows, highs, from_zero, strict=True)]


def _bounded_set(roots: Floats) -> Floats:
    return roots if len(roots) <= _ENDLESS else roots[:_NEAREST]


def _padded(low: float, high: float, nonnegative: bool) -> tuple[float, float]:
    low, high = max(low, -_LARGEST), min(high, _LARGEST)
    margin, least = _MARGIN * (high - low), max(-low, high) / 2
    return 0.0 if nonnegative else -_rounded_up(max(margin - low, least)), _rounded_up(max(high + margin, least))


def _rounded_up(value: float) -> float:
    digit, exponent = f"{value:.6e}".split("e")
    return float(f"{math.ceil(float(digit))}e{exponent}")


def _visited(sample: Sample, scale: Floats) -> Floats:
    """The least and the greatest values on each orbit, (rows, variables); NaN for a variable that drifts."""
    shape = (sample.size, len(sample.parameters), _RANDOM_ORBITS)
    least = np.where(sample.nonnegative, 0.0, -1.0)[:, None, None]
    random = np.random.default_rng(2).uniform(least, 1, shape) * scale[:, None, None]
    given = np.repeat(sample.starts[:_GIVEN_ORBITS].T[:, None], shape[1], axis=1)
    times, states = _orbits(sample, np.concatenate([random, given], axis=2), scale[:, None, None])
    late = (times > times[-1] / 2)[:, None]
    early_reach, late_reach = (np.abs(np.where(part, states, 0)).max(axis=0) for part in (~late, late))
    # An orbit that blows up takes ever shorter steps, so most of them fall in the second half of its time.
    exploding = np.any(np.abs(states[-1]) > 10 * np.abs(states[: len(states) // 2]).max(axis=0), axis=0)
    bounded = (late_reach <= _DRIFT * early_reach) & (late_reach < _ESCAPED * scale[:, None, None]) & ~exploding
    kept = states[len(states) // 4 :]
    extremes = np.where(bounded, [kept.min(axis=0), kept.max(axis=0)], np.nan)
    return np.moveaxis(extremes, 1, -1).reshape(-1, sample.size)


def _orbits(sample: Sample, state: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """Times and states over a fixed number of Bogacki-Shampine steps, each orbit with its own step size."""
    time, step = np.zeros(state.shape[1:]), np.full(state.shape[1:], 1e-6)
    k1, times, states = sample.rates(state, time), [time], [state]
    for _ in range(min(_STEPS, max(_WORK // sample.cost, 50))):
        k2 = sample.rates(state + step / 2 * k1, time + step / 2)
        k3 = sample.rates(state + step * 0.75 * k2, time + step * 0.75)
        new = state + step * (2 * k1 + 3 * k2 + 4 * k3) / 9
        k4 = sample.rates(new, time + step)
        allowed = _ERROR * (np.abs(state) + _ERROR * scale)
        error = np.nan_to_num(np.abs(step * (-5 * k1 + 6 * k2 + 8 * k3 - 9 * k4) / 72 / allowed).max(axis=0), nan=1e9)
        good = (error <= 1) & np.all(np.isfinite(new), axis=0)
        state, k1, time = np.where(good, new, state), np.where(good, k4, k1), time + good * step
        step = np.minimum(step * np.clip(0.9 * error ** (-1 / 3), 0.2, 4), 1e100)
        times.append(time)
        states.append(state)
    return np.array(times), np.array(states)
