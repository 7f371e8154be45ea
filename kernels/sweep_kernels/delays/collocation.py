"""Cycles by collocation at Gauss points (Engelborghs, Luzyanina, in 't Hout and Roose, 2001), and their multipliers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.delays.characteristic import Complex, Flags
from sweep_kernels.delays.cycle import AIMED_ERROR, DEGREE, TO_TERMS, Cycle, local_scale
from sweep_kernels.delays.rates import to_user
from sweep_kernels.symbolic.logarithms import LOWEST_LOG

_GAUSS_POINTS, _GAUSS_WEIGHTS = leggauss(DEGREE)
_MAX_ITERATIONS = 10
# Newton's method has converged after a step under this fraction of the extent, which leaves about its square.
_LAST_STEP = 1e-6
# A step over this fraction of the extent, or of the period, leads away from the guess.
_MAX_STEP = 1.0
# A solution is meshed anew, at most so often, while its error is this many times that aimed at.
_MAX_MESHES = 4
_ERROR_SLACK = 100.0
# Histories of more values than the first number get their leading multipliers by Arnoldi's method. Where that fails,
# those of up to the second get them all.
_SMALL_HISTORY = 150
_LARGE_HISTORY = 1500
_LEADING = 6
_ARNOLDI_VECTORS = 40
_ARNOLDI_RESTARTS = 30
_ARNOLDI_TOLERANCE = 1e-10


@dataclass(frozen=True)
class _Linearised:
    """The equations z' = period * rates at the Gauss points, in phase, and their Jacobian as a list of entries.

    Values are numbered on through earlier periods, so a `column` may be negative.
    """

    residual: Floats  # (points, n)
    by_period: Floats  # (points, n): its derivative
    rates: Floats  # (points, n)
    row: Ints
    equation: Ints
    column: Ints
    variable: Ints
    slope: Floats


def _basis(cycle: Cycle, phases: Floats) -> tuple[Ints, Floats, Floats]:
    """The values that make up the cycle at some phases, with their weights there and in its derivative."""
    turns = np.floor(phases)
    interval, s = cycle.path.locate(phases - turns)
    columns = (turns.astype(np.int64) * len(cycle.values) + DEGREE * interval)[:, None] + np.arange(DEGREE + 1)
    powers = np.vander(s, DEGREE + 1, True)
    slopes = np.einsum("tp,pj->tj", powers[:, :-1] * np.arange(1, DEGREE + 1), TO_TERMS[1:])
    return columns, np.einsum("tp,pj->tj", powers, TO_TERMS), slopes * (2 / np.diff(cycle.mesh)[interval, None])


def _linearise(cycle: Cycle) -> _Linearised:
    system = cycle.point.system
    phases = np.ravel(cycle.mesh[:-1, None] + np.diff(cycle.mesh)[:, None] * (_GAUSS_POINTS + 1) / 2)
    lags = cycle.point.delays / cycle.period
    bases = [_basis(cycle, phases - lag) for lag in lags]
    values = [cycle.values[c % len(phases)] + (c // len(phases))[..., None] * cycle.shift for c, _, _ in bases]
    z = np.array([np.einsum("tj,tji->ti", basis[1], value) for basis, value in zip(bases, values, strict=True)])
    speed = np.array([np.einsum("tj,tji->ti", basis[2], value) for basis, value in zip(bases, values, strict=True)])
    states = to_user(system, np.where(system.logarithmic, np.maximum(z, LOWEST_LOG), z), cycle.signs)
    rates, slopes = system.rates_and_slopes(states[system.lags, :, system.sources].T, cycle.point.parameters)
    by_period = -rates
    entries = [(i, i, bases[0][0], bases[0][2]) for i in range(system.size)]
    for (i, argument, _), slope in zip(system.couplings, slopes.T, strict=True):
        lag = system.lags[argument]
        j = system.sources[argument]
        if system.logarithmic[j]:
            slope = slope * states[lag, :, j] if cycle.present[j] else np.zeros_like(slope)
        if cycle.present[j]:
            by_period[:, i] -= slope * speed[lag, :, j] * lags[lag]
        entries.append((i, j, bases[lag][0], -cycle.period * slope[:, None] * bases[lag][1]))
    equations, variables, columns, weights = zip(*entries, strict=True)
    return _Linearised(
        residual=speed[0] - cycle.period * rates,
        by_period=by_period,
        rates=rates,
        row=np.tile(np.repeat(np.arange(len(phases)), DEGREE + 1), len(entries)),
        equation=np.repeat(equations, columns[0].size),
        column=np.ravel(columns),
        variable=np.repeat(variables, columns[0].size),
        slope=np.ravel(weights),
    )


def _scaled_entries(cycle: Cycle, system: _Linearised, members: Flags, scale: Floats) -> tuple[Ints, Ints, Floats]:
    """Rows, columns and values within the `members`, in units of `scale`, (values, n), and of the intervals."""
    kept = members[system.equation] & members[system.variable]
    row, equation, column, variable = (
        part[kept] for part in (system.row, system.equation, system.column, system.variable)
    )
    lengths = np.diff(cycle.mesh)[row // DEGREE]
    slope = system.slope[kept] * lengths * (scale[column % len(scale), variable] / scale[row, equation])
    place = np.cumsum(members) - 1
    return row * members.sum() + place[equation], column * members.sum() + place[variable], slope


@np.errstate(all="ignore")
def solve_cycle(guess: Cycle) -> Cycle | None:
    """The cycle near a guess, on a mesh that suits it. None if Newton's method fails, or no mesh is fine enough."""
    for _ in range(_MAX_MESHES):
        cycle = _newton(guess)
        if cycle is None or cycle.error <= _ERROR_SLACK * AIMED_ERROR:
            return cycle
        guess = cycle.remeshed()
    return None


def _newton(guess: Cycle) -> Cycle | None:
    """The phase is fixed by keeping each step at right angles to the velocity of the guess."""
    present = guess.present
    scale = local_scale(guess.motion, guess.values)
    lengths = np.repeat(np.diff(guess.mesh), DEGREE)[:, None]
    velocity = guess.path.slope.at(guess.phases)
    phase = (lengths * velocity * scale / guess.motion.scale**2)[:, present].ravel()
    size = len(phase)
    border = np.full(size, size), np.arange(size)
    cycle = guess
    for _ in range(_MAX_ITERATIONS):
        system = _linearise(cycle)
        rows, columns, slopes = _scaled_entries(cycle, system, present, scale)
        residual, by_period = ((lengths * v / scale)[:, present].ravel() for v in (system.residual, system.by_period))
        # The phase condition is dense. Kept small, it is the last row to be chosen as a pivot, and causes no fill.
        slopes = np.concatenate([slopes, by_period * cycle.period, phase * (_LAST_STEP / np.abs(phase).max())])
        places = np.concatenate([rows, *border[::-1]]), np.concatenate([columns % size, *border])
        if not (np.isfinite(slopes).all() and np.isfinite(residual).all()):
            return None
        try:
            step = splu(csc_matrix((slopes, places), (size + 1, size + 1))).solve(-np.append(residual, 0.0))
        except RuntimeError:
            return None
        change = np.zeros_like(cycle.values)
        change[:, present] = step[:-1].reshape(len(change), -1) * scale[:, present]
        length = max(np.abs(change / guess.motion.scale).max(), abs(step[-1]))
        if not length < _MAX_STEP:
            return None
        cycle = replace(cycle, values=cycle.values + change, period=cycle.period * (1 + step[-1]))
        if np.abs(step).max() < _LAST_STEP:
            return cycle
    return None


@dataclass(frozen=True)
class Floquet:
    """Multipliers by falling modulus."""

    trivial: complex  # the one nearest to 1; its distance from 1 shows the error
    others: Complex  # of the variables that are present
    invasion: Complex  # of those that are not
    mode: Floats  # (values, n): the real part of the eigenfunction of others[0]


@np.errstate(all="ignore")
def multipliers(cycle: Cycle) -> Floquet | None:
    """The leading eigenvalues of the monodromy operator. None if they cannot be computed."""
    system = _linearise(cycle)
    scale = local_scale(cycle.motion, cycle.values)
    within = _monodromy_spectrum(cycle, system, cycle.present, scale)
    invasion = invasion_multipliers(cycle, ~cycle.present)
    if within is None or invasion is None:
        return None
    values, functions = within
    trivial = int(np.abs(values - 1).argmin())
    mode = np.zeros_like(cycle.values)
    mode[:, cycle.present] = functions[:, int(trivial == 0)].real.reshape(len(mode), -1) * scale[:, cycle.present]
    return Floquet(values[trivial], np.delete(values, trivial), invasion, mode)


@np.errstate(all="ignore")
def invasion_multipliers(cycle: Cycle, absent: Flags) -> Complex | None:
    """Those of some variables that are zero on the cycle. A population's comes from its mean rate of growth."""
    if not absent.any():
        return np.empty(0, complex)
    system = _linearise(cycle)
    logarithmic = cycle.point.system.logarithmic
    weights = np.outer(np.diff(cycle.mesh), _GAUSS_WEIGHTS / 2).ravel()
    values = np.exp(cycle.period * np.einsum("t,ti->i", weights, system.rates[:, absent & logarithmic])) + 0j
    if (absent & ~logarithmic).any():
        scale = np.tile(cycle.point.sizes, (len(cycle.values), 1))
        if (plain := _monodromy_spectrum(cycle, system, absent & ~logarithmic, scale)) is None:
            return None
        values = np.append(values, plain[0])
    return None if np.isnan(values).any() else values[np.argsort(-np.abs(values), kind="stable")]


def _monodromy_spectrum(
    cycle: Cycle, system: _Linearised, members: Flags, scale: Floats
) -> tuple[Complex, Complex] | None:
    """Eigenvalues by falling modulus, and the first two eigenfunctions over a period, in units of `scale`."""
    rows, columns, slopes = _scaled_entries(cycle, system, members, scale)
    if not np.isfinite(slopes).all():
        return None
    m = int(members.sum())
    size = len(cycle.values) * m
    # The history is all that the equations read up to phase 0, for each variable back to the earliest such value.
    is_past = columns < m
    earliest = np.array([columns[columns % m == i].min() for i in range(m)])
    history = np.arange(earliest.min(), m)
    history = history[history >= earliest[history % m]]
    from_past = csc_matrix(
        (slopes[is_past], (rows[is_past], np.searchsorted(history, columns[is_past]))), (size, len(history))
    )
    try:
        factors = splu(csc_matrix((slopes[~is_past], (rows[~is_past], columns[~is_past] - m)), (size, size)), "NATURAL")
    except RuntimeError:
        return None
    later = np.searchsorted(np.append(history, np.arange(m, m + size)), history + size)

    def extended(past: Floats) -> Floats:
        return np.concatenate([past, -factors.solve(from_past @ past)])

    spectrum = _leading_eigenpairs(
        LinearOperator(
            (len(history),) * 2,
            lambda past: extended(past)[later],
            matmat=lambda past: extended(past)[later],
            dtype=float,
        )
    )
    if spectrum is None:
        return None
    order = np.lexsort([-spectrum[0].imag, -np.abs(spectrum[0])])
    values = np.append(spectrum[0][order], 0j)[: max(len(order), 2)]
    vectors = spectrum[1][:, order[[0, min(1, len(order) - 1)]]]
    return values, extended(np.ascontiguousarray(vectors.real))[len(history) - m : -m] + 0j


def _leading_eigenpairs(operator: LinearOperator) -> tuple[Complex, Complex] | None:
    size = operator.shape[0]
    if size > _SMALL_HISTORY:
        start = np.random.default_rng(0).standard_normal(size)
        try:
            return eigs(
                operator, _LEADING, v0=start, ncv=_ARNOLDI_VECTORS, maxiter=_ARNOLDI_RESTARTS, tol=_ARNOLDI_TOLERANCE
            )  # type: ignore[no-any-return]
        except ArpackError:
            if size > _LARGE_HISTORY:
                return None
    matrix = operator.matmat(np.eye(size))
    if not np.abs(matrix).max() < math.inf:
        return None
    values, vectors = np.linalg.eig(matrix)
    return values + 0j, vectors + 0j
