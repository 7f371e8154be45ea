"""A periodic solution as a piecewise polynomial, and the choice of its mesh."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.delays.characteristic import Flags
from sweep_kernels.delays.motion import Motion
from sweep_kernels.delays.orbit import Point
from sweep_kernels.delays.piecewise import Piecewise
from sweep_kernels.delays.steps import TERMS, lobatto_points
from sweep_kernels.symbolic.angles import TURN

DEGREE = TERMS - 1
# Each interval holds the values at these points but the last, which is the first of the next.
_POINTS = lobatto_points(TERMS)
TO_TERMS = np.linalg.inv(np.vander(_POINTS, increasing=True))

# Meshes aim at this error, as a fraction of the extent. It is that of degree 7, so the true one is smaller.
AIMED_ERROR = 1e-8
# The polynomial of one degree less that is nearest to s^8 misses it by this much.
_ERROR_OF_TERM = 2.0**-7
# An interval spans at most this many pieces of the path, which keeps fast decay resolved.
_MAX_MERGED = 4
_MIN_INTERVALS = 12
MAX_INTERVALS = 1024


@dataclass(frozen=True)
class Cycle:
    """Its time is a phase, which runs from 0 to 1 in a period. Variables that are not `present` are zero."""

    point: Point
    signs: Floats  # (n,): of the populations
    present: Flags
    mesh: Floats  # (intervals + 1,)
    values: Floats  # (intervals * DEGREE, n): at `phases`, in the solver's coordinates
    shift: Floats  # (n,): what whole turns add to the angles in a period
    period: float

    @property
    def phases(self) -> Floats:
        return phases_of(self.mesh)

    @cached_property
    def path(self) -> Piecewise:
        """Over one period."""
        closed = np.vstack([self.values, self.values[0] + self.shift])
        places = DEGREE * np.arange(len(self.mesh) - 1)[:, None] + np.arange(TERMS)
        return Piecewise(self.mesh, np.einsum("pj,kji->kip", TO_TERMS, closed[places]))

    @cached_property
    def motion(self) -> Motion:
        """In true time, for long enough that its last period has a whole period and history before it."""
        count = 3 + math.ceil(self.point.longest_delay / self.period)
        turns = np.arange(count)
        terms = np.tile(self.path.terms, (count, 1, 1))
        terms[:, :, 0] += np.repeat(turns, len(self.path))[:, None] * self.shift
        times = self.period * np.append(turns[:, None] + self.mesh[:-1], count)
        return Motion(self.point, Piecewise(times, terms), self.present)

    def at(self, phases: Floats) -> Floats:
        turns = np.floor(phases)
        return self.path.at(phases - turns) + turns[:, None] * self.shift

    @property
    def error(self) -> float:
        return float(_errors(self.motion, self.path).max())

    def remeshed(self) -> Cycle:
        mesh = _mesh(self.motion, self.path, 0.0, 1.0)
        return replace(self, mesh=mesh, values=self.at(phases_of(mesh)))


def cycle_along(motion: Motion, signs: Floats, end: float, period: float) -> Cycle:
    """A guess: the period of an orbit that ends at the time `end`."""
    mesh = _mesh(motion, motion.path.between(end - period, end), end - period, end)
    values = motion.path.at(end - period + period * np.append(phases_of(mesh), 1.0)) * motion.present
    shift = np.where(motion.point.angles, TURN * np.round((values[-1] - values[0]) / TURN), 0.0)
    whole_turns = np.where(motion.point.angles, TURN * np.round(values[0] / TURN), 0.0)
    return Cycle(motion.point, signs * motion.present, motion.present, mesh, values[:-1] - whole_turns, shift, period)


def phases_of(mesh: Floats) -> Floats:
    return np.ravel(mesh[:-1, None] + np.diff(mesh)[:, None] * (_POINTS[:-1] + 1) / 2)


def keeps_positive(motion: Motion) -> Flags:
    """The plain variables that do. Their errors are measured against their own values, however deep their troughs."""
    is_plain = ~(motion.point.system.logarithmic | motion.point.angles)
    return np.asarray(is_plain & motion.present & (motion.path.samples.min(axis=0) > 0))


def local_scale(motion: Motion, values: Floats) -> Floats:
    """`Motion.scale` where the variables have these `values`, (rows, n)."""
    return np.where(keeps_positive(motion), np.minimum(np.abs(values), motion.scale), motion.scale)


def _errors(motion: Motion, path: Piecewise) -> Floats:
    """Of each piece."""
    scale = local_scale(motion, path.terms[:, :, 0])
    return np.asarray(_ERROR_OF_TERM * np.max(np.abs(path.terms[:, :, -1]) / scale, axis=1))


def _mesh(motion: Motion, path: Piecewise, start: float, end: float) -> Floats:
    """One that spreads the error evenly over the times from `start` to `end` of `path` (de Boor, 1974)."""
    lengths = np.diff(path.times)
    density = np.maximum((_errors(motion, path) / AIMED_ERROR) ** (1 / DEGREE), 1 / _MAX_MERGED) / lengths
    # The highest term may vanish by chance, so a piece is at least as dense as the mean of its neighbours.
    density = np.maximum(density, np.sqrt(np.roll(density, 1) * np.roll(density, -1)))
    totals = np.append(0.0, np.cumsum(density * lengths))
    first, last = np.interp([start, end], path.times, totals)
    count = math.ceil(np.clip(np.nan_to_num(last - first), _MIN_INTERVALS, MAX_INTERVALS))
    times = np.interp(np.linspace(first, last, count + 1), totals, path.times)
    return np.asarray((times - times[0]) / (times[-1] - times[0]))
