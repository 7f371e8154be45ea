"""Isolated equilibria of any size, by Newton's method from scattered states. It may miss some."""

import numpy as np

from sweep._input.survey.sample import Sample
from sweep_kernels.arrays import Floats

_TRIES = 48
# From 1e9, Newton's method on a cubic needs 50 steps just to come down to 1.
_STEPS = 60
_WORK = 60_000  # operations times steps: large models get fewer steps, and the largest are not searched
_CONVERGED = 1e-9  # the last step, as a share of each value
_NEGLIGIBLE = 1e-14  # a value this small is zero
_SINGULAR = 1e-13  # the determinant once every row and column has been scaled to a largest entry of 1
_LARGEST = 1e15
_DECADES_OF_SIZE = (-1.5, 0.5)


def rough_equilibria(sample: Sample) -> list[Floats]:
    """For each point of the sample, distinct equilibria as (equilibria, variables).

    Amounts are not negative, and angles are within ±π.
    """
    if sample.cost * sample.size > _WORK:
        return [np.empty((0, sample.size))] * len(sample.parameters)
    state = sample.scattered(_TRIES, sample.amounts)
    absent = np.random.default_rng(1).random(state.shape) < 0.2
    state[absent & sample.amounts[:, None, None]] = 0
    state[:, :, : len(sample.starts[:4])] = sample.starts[:4].T[:, None]
    found = _roots_from(sample, state)
    # The first roots show each variable's size, and others are most likely of about that size or smaller.
    sizes = np.abs(np.concatenate(found)).max(axis=0, initial=0)[:, None, None]
    if not sizes.any():
        return found
    shares = 10 ** np.random.default_rng(3).uniform(*_DECADES_OF_SIZE, state.shape)
    again = _roots_from(sample, np.where(sizes > 0, np.copysign(sizes * shares, state), state))
    return [_distinct(np.concatenate(pair)) for pair in zip(found, again, strict=True)]


def _roots_from(sample: Sample, state: Floats) -> list[Floats]:
    amounts = sample.amounts[:, None, None]
    with np.errstate(all="ignore"):
        for _ in range(min(_STEPS, max(_WORK // (sample.cost * sample.size), 10))):
            step = _newton_step(sample, state)
            settled = np.all(np.abs(step) <= _CONVERGED * np.abs(state) + _NEGLIGIBLE, axis=0)
            # An amount that would turn negative shrinks instead, and so can still converge to zero.
            state = np.where(amounts & (state + step < 0), state / 100, state + step)
        settled &= _attracts_newton(sample, state) & np.all(np.abs(state) < _LARGEST, axis=0)
        state[sample.angles] = (state[sample.angles] + np.pi) % (2 * np.pi) - np.pi
    state[np.abs(state) < 100 * _NEGLIGIBLE] = 0
    if sample.level:
        rows = np.repeat(sample.parameters, _TRIES, axis=0)
        settled &= ~sample.level.is_off(rows, state.reshape(sample.size, -1).T).reshape(settled.shape)
    return [_distinct(state[:, k, settled[k]].T) for k in range(state.shape[1])]


def _newton_step(sample: Sample, state: Floats) -> Floats:
    """NaN where the Jacobian is singular."""
    matrix, rates = sample.jacobians(state), np.moveaxis(sample.rates(state), 0, -1)[..., None]
    rows = np.abs(matrix).max(axis=-1, keepdims=True)
    columns = np.abs(matrix / rows).max(axis=-2, keepdims=True)
    matrix = np.nan_to_num(matrix / rows / columns, posinf=0, neginf=0)
    singular = ~(np.abs(np.linalg.det(matrix)) > _SINGULAR)
    matrix[singular] = np.eye(sample.size)
    step = -np.linalg.solve(matrix, rates / rows)[..., 0] / columns[..., 0, :]
    step[singular] = np.nan
    return np.moveaxis(step, -1, 0)


def _attracts_newton(sample: Sample, state: Floats) -> np.ndarray:
    """Whether Newton's method also comes back from a little way off, which it does not at a pole."""
    offset = 1e-6 * np.abs(state)
    return np.all(np.abs(_newton_step(sample, state + offset) + offset) <= 0.1 * offset + _NEGLIGIBLE, axis=0)


def _distinct(states: Floats) -> Floats:
    rounded = {tuple(float(f"{value:.6g}") for value in state) for state in states}
    return np.array(sorted(rounded, key=lambda state: (max(map(abs, state)), state))).reshape(-1, states.shape[1])
