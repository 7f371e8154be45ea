"""Short, rough orbits, and where those that stay bounded go."""

from typing import NamedTuple

import numpy as np

from sweep._input.survey.sample import Sample
from sweep_kernels.arrays import Floats

_STEPS, _WORK = 1000, 60_000  # steps per orbit, and operations times steps: large models get fewer steps
_ERROR = 1e-3  # per step, as a share of a variable's size
# A variable drifts, as an angle or a diverging one does, if it gets this much further in the second half of the time.
_DRIFT = 1.2
# One that gets this many times beyond the equilibria and starts has escaped, even if rounding then brings it to rest.
_ESCAPED = 1e9
# A variable oscillates if it turns this often and by more than this share of its size, unlike numerical ripple.
_TURNS, _RIPPLE = 4, 0.1
_FAR = 30.0  # times the size of the equilibria
_STEADY = 0.9  # the share of its swing that a steady oscillation keeps over half of the steps


class Visited(NamedTuple):
    extremes: Floats  # (rows, variables): the least and the greatest values on each orbit; NaN for one that drifts
    went_negative: np.ndarray  # (variables,): whether those of an orbit that stays bounded are clearly below zero


@np.errstate(all="ignore")
def visit(sample: Sample, starts: Floats, scale: Floats, known: np.ndarray) -> Visited:
    """`starts` are (variables, points, orbits), and `scale` is each variable's expected size.

    `known` says for which variables that is the size of an equilibrium, and no mere guess.
    """
    times, states = sample.kind.rough_orbits(sample, starts, scale[:, None, None])
    extremes = _extremes(times, states, scale)
    misleading = _still_closing_in(states, extremes) | _stranded(extremes, np.where(known, scale, np.inf))
    rows = np.moveaxis(np.where(misleading, np.nan, extremes), 1, -1).reshape(-1, sample.size)
    return Visited(rows, np.any(rows < -_ERROR * scale, axis=0))


def _stranded(extremes: Floats, scale: Floats) -> np.ndarray:
    """Which orbits rest beyond the equilibria, at the one point of the scan where any get far: (points, orbits).

    That is a degenerate point, such as a parameter of 0 at which every state on a line is at rest.
    """
    reach = np.abs(extremes).max(axis=0) / scale[:, None, None]
    resting = np.ptp(extremes, axis=0) < _RIPPLE * np.abs(extremes).max(axis=0)
    far = np.any(reach > _FAR, axis=(0, 2))
    if len(far) == 1 or np.count_nonzero(far) != 1:
        return np.zeros(extremes.shape[2:], bool)
    return np.asarray(np.any(resting & (reach > 1), axis=0) & far[:, None])


def _still_closing_in(states: Floats, extremes: Floats) -> np.ndarray:
    """Which orbits swing ever less widely, at points where another oscillates steadily: (points, orbits)."""
    quarter = len(states) // 4
    before, last = np.ptp(states[quarter : 2 * quarter], axis=0), np.ptp(states[-quarter:], axis=0)
    shrinking = np.any(last < _STEADY * before, axis=0)
    turns = np.count_nonzero(np.diff(np.sign(np.diff(states[-quarter:], axis=0)), axis=0) ** 2 == 4, axis=0)
    swings = (turns >= _TURNS) & (last > _RIPPLE * np.abs(extremes).max(axis=0))
    steady = ~shrinking & swings.any(axis=0) & ~np.isnan(extremes).any(axis=(0, 1))
    return np.asarray(shrinking & steady.any(axis=1, keepdims=True))


def _extremes(times: Floats, states: Floats, scale: Floats) -> Floats:
    """The least and the greatest values after a transient, (2, variables, points, orbits); NaN where they drift."""
    late = (times > times[-1] / 2)[:, None]
    early_reach, late_reach = (np.abs(np.where(part, states, 0)).max(axis=0) for part in (~late, late))
    # An orbit that blows up takes ever shorter steps, so most of them fall in the second half of its time.
    exploding = np.any(np.abs(states[-1]) > 10 * np.abs(states[: len(states) // 2]).max(axis=0), axis=0)
    bounded = (late_reach <= _DRIFT * early_reach) & (late_reach < _ESCAPED * scale[:, None, None]) & ~exploding
    kept = states[len(states) // 4 :]
    return np.where(bounded, [kept.min(axis=0), kept.max(axis=0)], np.nan)


def rough_orbits(sample: Sample, state: Floats, scale: Floats) -> tuple[Floats, Floats]:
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
