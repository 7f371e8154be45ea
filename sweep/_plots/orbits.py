"""Integrate again from a stored study, for figures of one point."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sweep._errors import InputError
from sweep._input.study import CheckedStudy, contents
from sweep._input.totals.reduced import random_states, system_through
from sweep._kinds import kind_of
from sweep._plots.cuts import At
from sweep._report.regimes import invadable
from sweep._report.selection import nearest_point
from sweep._result import Result
from sweep._schema import Columns
from sweep._storage.reader import names_in
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType
from sweep_kernels.symbolic.angles import turns_into_range

# An orbit that is this many widths of the ranges away from them has left for good, and is drawn no further.
_FAR = 1e3
# How long to integrate: this many of the slowest decay times, but between so many turns if the orbit turns; in chaos,
# this many Lyapunov times.
_DECAYS, _FEWEST_TURNS, _MOST_TURNS, _LYAPUNOV_TIMES = 10.0, 8.0, 30.0, 25.0
_WITHOUT_A_CLUE = 100.0
_FEWEST_STEPS, _MOST_STEPS = 60, 500  # of a map


@dataclass(frozen=True)
class Point:
    """One point of a result, with its equilibria and attractors."""

    study: CheckedStudy
    fixed: dict[str, float]
    parameters: Floats
    box: Floats  # (variables, 2)
    columns: Columns


@dataclass(frozen=True)
class Orbit:
    time: Floats
    states: Floats  # (times, variables)


def point_of(result: Result, at: At) -> Point:
    study, index = contents(result.study), nearest_point(contents(result.study), at or {})
    with result._read() as reader:
        columns = reader.points(index, index + 1, names_in("equilibrium", "attractor"))
    parameters = study.parameters(np.array([index]))
    fixed = dict(zip(study.scan.names, parameters[0, study.scanned].tolist(), strict=True))
    return Point(study, fixed, parameters[0], study.boxes(parameters)[0], columns)


def starts_at(point: Point, given: ArrayLike | None, spread: int) -> Floats:
    """The caller's starts, or else the study's, or else `spread` of them scattered over the ranges."""
    size = len(point.box)
    if given is None and not point.study.starts.points:
        if point.study.totals:
            return random_states(point.study, point.parameters[None], spread, 0)[0]
        return np.random.default_rng(0).uniform(point.box[:, 0], point.box[:, 1], (spread, size))
    own = point.study.given_starts(point.parameters[None])[0]
    try:
        starts = np.atleast_2d(np.array(own if given is None else given, float))
    except (TypeError, ValueError):
        starts = np.empty(0)
    if starts.shape[1:] != (size,) or not np.isfinite(starts).all():
        raise InputError(f"start: give a finite number for each of {', '.join(point.study.model.variables)}.")
    return starts


def duration(point: Point, given: float | None) -> float:
    """The caller's end time, or one at which the attractors at the point have shown themselves."""
    if given is not None:
        if not 0 < given < math.inf:
            raise InputError(f"t_end must be a positive number, not {given}.")
        return float(given)
    rows = point.columns
    if kind_of(point.study.system).is_discrete:
        return _steps_to_show(rows)
    times = [_time_to_show(rows, row) for row in np.flatnonzero(~invadable(rows)).tolist()]
    rates = np.hypot(rows["eigenvalue_real"], rows["eigenvalue_imag"])
    fallback = _MOST_TURNS / np.median(rates[rates > 0]) if (rates > 0).any() else _WITHOUT_A_CLUE
    return float(f"{max((time for time in times if 0 < time < math.inf), default=fallback):.1e}")


def _steps_to_show(rows: Columns) -> float:
    """For a map."""
    decays = _DECAYS / -rows["lyapunov"][rows["lyapunov"][:, 0] < 0, 0]
    turns = _FEWEST_TURNS * np.nan_to_num(rows["attractor_period"])
    return float(np.ceil(min(np.max([*decays, *turns, _FEWEST_STEPS]), _MOST_STEPS)))


def _time_to_show(rows: Columns, row: int) -> float:
    kind, exponents, turn = rows["attractor_type"][row], rows["lyapunov"][row], rows["attractor_period"][row]
    if kind == AttractorType.CHAOTIC:
        return _LYAPUNOV_TIMES / exponents[0]
    if kind == AttractorType.NEUTRAL:
        return _FEWEST_TURNS * turn
    shrinking = -exponents[exponents < -1e-9 * np.fmax.reduce(np.abs(exponents))]
    decay = _DECAYS / shrinking.min() if len(shrinking) else math.nan
    if kind == AttractorType.PERIODIC:
        return float(np.clip(decay, _FEWEST_TURNS * turn, _MOST_TURNS * turn))
    if kind == AttractorType.EQUILIBRIUM and len(rows["equilibrium_state"]):
        nearest = np.argmin(np.nansum(np.abs(rows["equilibrium_state"] - rows["attractor_state"][row]), axis=1))
        slowest = np.argmax(rows["eigenvalue_real"][nearest] != 0)  # past the zeros of totals
        frequency = abs(rows["eigenvalue_imag"][nearest, slowest])
        return min(decay, _MOST_TURNS * 2 * math.pi / frequency) if frequency else decay
    return _MOST_TURNS * decay


def integrate(point: Point, start: Floats, end: float) -> Orbit:
    """The orbit from `start`. It stops before `end` if it leaves for good or takes too many steps."""
    system, parameters = system_through(point.study, point.parameters, start)
    widths = np.ptp(point.box, axis=1)
    widths = np.where(widths > 0, widths, 1.0)
    time, states = kind_of(system).path(system, point.study.integration, parameters, start, widths, end)
    far = ~(np.abs(states - start) <= _FAR * (widths + np.abs(start)))
    near = ~np.delete(far, point.study.totals.running, axis=1).any(axis=1)
    kept = len(near) if near.all() else max(np.argmin(near), 1)
    return Orbit(time[:kept], states[:kept])


def wrapped(point: Point, orbit: Orbit) -> Floats:
    """The states with their angles in the turns of the ranges. A row of NaN breaks the line at each wrap."""
    shifts = np.where(point.study.angles, turns_into_range(orbit.states, point.box), 0.0)
    breaks = np.flatnonzero(np.diff(shifts, axis=0).any(axis=1)) + 1
    return np.insert(orbit.states + shifts, breaks, np.nan, axis=0)
