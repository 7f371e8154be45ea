"""Orbits from constant histories, in memory of a bounded size."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import chain, combinations_with_replacement, islice

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.delays import steps as kernels
from sweep_kernels.delays.characteristic import Flags
from sweep_kernels.delays.piecewise import Piecewise
from sweep_kernels.delays.rates import compile_rates, to_solver, to_user
from sweep_kernels.delays.steps import POINTS, PROGRESS, RULE, TERMS, Batch, Steps, Stop
from sweep_kernels.numerics.sets import as_sets
from sweep_kernels.symbolic.delays import DelaySystem

# Room for so many steps at first, and at most. The longest delay may span half of them.
_FIRST_ROOM = 2**13
MAX_ROOM = 2**17
# A constant history puts a jump in derivative k + 1 at each sum of k delays. Past this k no step can tell.
_BREAKPOINT_ORDER = 7
# Of many delays only so many sums are taken, the roughest first. The error test finds the rest.
_MAX_BREAKPOINTS = 128
# No tolerance is tighter than this fraction of a value, which is the rounding of a step's polynomial.
_ROUNDING = 2e-14
# The absolute tolerance of a variable is the relative one at this fraction of its size.
_SMALL = 1e-4
# An orbit that passes this many times its size is stopped.
_ESCAPE = 1e60
# An angle turns by about this much in a step at most, so that no turn goes unseen.
_ANGLE_STRIDE = 2.0
# Tangent vectors have a length near 1, and this tolerance.
_TANGENT_TOLERANCE = 1e-6
# Between two chances to interrupt an ensemble: some tens of milliseconds.
_ATTEMPTS_PER_CALL = 50_000
# An orbit of an ensemble is given up after so many attempts.
_MAX_ATTEMPTS = 2**28


@dataclass(frozen=True)
class Point:
    """A delay equation at one row of parameters."""

    system: DelaySystem
    parameters: Floats
    sizes: Floats  # (n,): changes that count as large

    @cached_property
    def delays(self) -> Floats:
        """0 and then the delays."""
        return self.system.delays_at(self.parameters)

    @property
    def longest_delay(self) -> float:
        return float(self.delays.max())

    @cached_property
    def angles(self) -> Flags:
        return np.array(self.system.angles)

    @property
    def solver_sizes(self) -> Floats:
        return np.where(self.system.logarithmic | self.angles, 1.0, self.sizes)


class Orbit:
    """One orbit. Its coordinates are the solver's, and `to_user` converts them."""

    def __init__(self, point: Point, start: Floats, tolerance: float) -> None:
        system = point.system
        self.point = point
        z, self.signs = to_solver(system, start)
        self.inputs = np.concatenate([point.parameters, self.signs])
        self.steps = steps = _new_steps(system, 0)
        steps.delays[:] = point.delays
        steps.breakpoints[:] = _breakpoints(steps.delays)
        is_plain = ~(system.logarithmic | point.angles)
        steps.absolute[:] = tolerance * np.where(is_plain, _SMALL * point.sizes, 1.0)
        steps.relative[:] = np.where(is_plain, max(tolerance, _ROUNDING), _ROUNDING)
        steps.strides[point.angles] = _ANGLE_STRIDE
        bound = _ESCAPE * (point.sizes + np.abs(start))
        steps.bounds[is_plain] = np.column_stack([-bound, bound])[is_plain]
        steps.bounds[:, 1] = np.where(system.logarithmic & (start != 0), np.log(bound), steps.bounds[:, 1])
        kernels.begin(steps, z, int(as_sets(_amounts(system, start[None]))[0]))

    @property
    def time(self) -> float:
        return float(self.steps.times[self.steps.progress["count"]])

    @property
    def attempts(self) -> int:
        return int(self.steps.progress["attempts"])

    @property
    def state(self) -> Floats:
        return self.to_user(self.steps.state.copy())

    def to_user(self, z: Floats) -> Floats:
        return to_user(self.point.system, z, self.signs)

    def advance(self, end: float, attempts: int) -> Stop:
        last_attempt = self.attempts + attempts
        while True:
            stop = Stop(kernels.advance(self.steps, self.inputs, float(end), last_attempt))
            if stop != Stop.FULL or len(self.steps.terms) >= MAX_ROOM:
                return stop
            self.steps = _enlarged(self.steps)

    def recent(self, count: int, delays: float = 0.0) -> Piecewise:
        """A copy of the last `count` steps, and of so many times the longest delay, as far as they are kept."""
        steps = self.steps
        last = int(steps.progress["count"])
        reached = int(np.searchsorted(steps.times[:last], self.time - delays * steps.delays.max(), "right")) - 1
        first = max(min(last - count, reached), 0)
        return Piecewise(steps.times[first : last + 1].copy(), steps.terms[first:last].copy())

    def grow_tangents(self, weights: Floats, count: int, rows: int, attempts: int) -> tuple[Stop, Floats]:
        """Go on with `count` tangent vectors. Variables with no weight do not count in their lengths.

        Each row of the log, `attempts` after the last, holds the time, the coordinates and each vector's growth.
        """
        n = len(weights)
        plain = self.steps
        wide = _new_steps(self.point.system, count, len(plain.terms))
        for name in ("absolute", "relative", "bounds", "strides", "breakpoints", "delays"):
            values = getattr(plain, name)
            getattr(wide, name)[: len(values)] = values
        with np.errstate(divide="ignore"):
            wide.absolute[n:] = np.tile(_TANGENT_TOLERANCE / weights, count)
        wide.relative[n:] = _TANGENT_TOLERANCE
        _copy_history(plain, wide, n)
        _seed_tangents(wide, np.tile(np.divide(1.0, weights, out=np.zeros(n), where=weights > 0), count))
        log = np.empty((rows, 1 + n + count))
        stop = Stop(kernels.grow_tangents(wide, self.inputs, weights, attempts, log))
        _copy_history(wide, plain, n)
        return stop, log


def sample_orbits(
    system: DelaySystem, states: Floats, parameters: Floats, samples: Floats, times: Floats, tolerance: float
) -> Iterator[None]:
    """Fill `samples`, (orbits, times, n). An orbit is NaN from where it breaks down or outgrows its memory."""
    z, signs = to_solver(system, states)
    delays = system.delays_at(parameters)
    inputs = np.hstack([parameters, signs])
    batch = Batch(z, as_sets(_amounts(system, states)), inputs, delays, _breakpoints(delays), samples)
    samples[...] = math.nan  # only now, since they may share their memory with the states
    steps = _new_steps(system, 0)
    steps.absolute[:] = max(tolerance, _ROUNDING)
    steps.relative[:] = np.where(system.logarithmic, _ROUNDING, max(tolerance, _ROUNDING))
    orbit = 0
    resumes = False
    while orbit < len(z):
        orbit, stop = kernels.sample_orbits(steps, batch, times, orbit, resumes, _ATTEMPTS_PER_CALL)
        is_out_of_room = stop == Stop.FULL and len(steps.terms) >= MAX_ROOM
        resumes = not (is_out_of_room or steps.progress["attempts"] > _MAX_ATTEMPTS)
        if not resumes:
            orbit += 1
        elif stop == Stop.FULL:
            steps = _enlarged(steps)
        yield
    samples[...] = to_user(system, samples, signs[:, None])


def _amounts(system: DelaySystem, starts: Floats) -> Flags:
    """The plain variables that can vanish, at starts where none of them is negative."""
    can_vanish = np.array(system.vanishing) & ~system.logarithmic
    return np.asarray(can_vanish & np.all((starts >= 0) | ~can_vanish, axis=1, keepdims=True))


def _new_steps(system: DelaySystem, tangents: int, room: int = _FIRST_ROOM) -> Steps:
    rates = compile_rates(system, tangents)
    width = system.size * (1 + tangents)
    return Steps(
        rule=RULE,
        function=rates.address,
        sources=rates.sources,
        lags=rates.lags,
        rows=np.zeros((rates.row_count, POINTS)),
        rates=np.zeros((width, POINTS)),
        delays=np.zeros(1 + len(system.delays)),
        places=np.zeros(1 + len(system.delays), np.int64),
        breakpoints=np.zeros(len(_multiples(len(system.delays))) + 1),
        absolute=np.zeros(width),
        relative=np.zeros(width),
        bounds=np.tile([-math.inf, math.inf], (width, 1)),
        strides=np.full(width, math.inf),
        state=np.zeros(width),
        progress=np.zeros(1, PROGRESS)[0],
        times=np.empty(room + 1),
        terms=np.empty((room, width, TERMS)),
    )


def _enlarged(steps: Steps) -> Steps:
    more = np.empty_like(steps.terms)
    return replace(steps, times=np.append(steps.times, more[:, 0, 0]), terms=np.concatenate([steps.terms, more]))


def _copy_history(source: Steps, target: Steps, n: int) -> None:
    count = source.progress["count"]
    target.times[: count + 1] = source.times[: count + 1]
    target.terms[:count, :n] = source.terms[:count, :n]
    target.state[:n] = source.state[:n]
    for name in PROGRESS.names or ():
        target.progress[name] = source.progress[name]


def _seed_tangents(steps: Steps, sizes: Floats) -> None:
    """Give each of the last variables a wave of its own as a history."""
    count = steps.progress["count"]
    tangents = slice(len(steps.state) - len(sizes), None)
    frequencies, phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, len(sizes)))
    ages = (steps.times[count] - steps.times[: count + 1]) / steps.delays.max()
    values = sizes * np.cos(phases + frequencies * ages[:, None])
    steps.terms[:count, tangents] = 0.0
    steps.terms[:count, tangents, 0] = (values[1:] + values[:-1]) / 2
    steps.terms[:count, tangents, 1] = (values[1:] - values[:-1]) / 2
    steps.state[tangents] = values[-1]


@cache
def _multiples(delay_count: int) -> Floats:
    """How often each delay occurs in each breakpoint."""
    orders = range(1, _BREAKPOINT_ORDER + 1)
    sums = chain.from_iterable(combinations_with_replacement(range(delay_count), order) for order in orders)
    return np.array([np.bincount(terms, minlength=delay_count) for terms in islice(sums, _MAX_BREAKPOINTS)], float)


def _breakpoints(delays: Floats) -> Floats:
    """From `delays`, (..., 1 + delays)."""
    multiples = _multiples(delays.shape[-1] - 1)
    sums = sum(delays[..., 1 + k, None] * column for k, column in enumerate(multiples.T))
    return np.concatenate([np.sort(sums), np.full((*delays.shape[:-1], 1), math.inf)], axis=-1)
