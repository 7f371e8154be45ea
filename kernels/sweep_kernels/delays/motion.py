"""A stretch of an orbit or a cycle: how large it is, where it nearly closes, and how near it is to another."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.delays.characteristic import Flags
from sweep_kernels.delays.orbit import Point
from sweep_kernels.delays.piecewise import Piecewise
from sweep_kernels.symbolic.angles import TURN

# A variable that moves less, for its size, than this fraction of the liveliest is measured as if it moved that much.
_STILL = 1e-2
# The errors of the steps add up to less than this many tolerances.
_NOISE = 100.0
# Returns to the section within which an orbit may close.
_MAX_RETURNS = 64
# Two stretches are compared at about this many times.
_COMPARED = 256
# The section is this far up a variable's extent: not the middle, where a symmetric cycle may pause.
_SECTION_HEIGHT = 0.54


@dataclass(frozen=True)
class Section:
    variable: int
    level: float
    direction: float
    wraps: bool

    def times(self, path: Piecewise) -> Floats:
        return path.crossings(self.variable, self.level, self.direction, self.wraps)


@dataclass(frozen=True)
class Return:
    """The orbit at `end` is within `gap` of where it was `count` returns and one `period` earlier."""

    end: float
    period: float
    count: int
    gap: float


@dataclass(frozen=True)
class Motion:
    """Only the variables that are `present` count. Distances are fractions of its extent."""

    point: Point
    path: Piecewise
    present: Flags

    @cached_property
    def extent(self) -> Floats:
        extent = np.ptp(self.path.samples, axis=0)
        return np.where(self.present, np.where(self.point.angles, np.minimum(extent, TURN), extent), 0.0)

    @cached_property
    def scale(self) -> Floats:
        """The change in each variable that counts as a distance of 1."""
        sizes = self.point.solver_sizes
        liveliest = min(np.max(self.extent / sizes), 1.0)
        return np.where(self.present, np.maximum(self.extent, _STILL * liveliest * sizes), math.inf)

    def noise(self, tolerance: float) -> float:
        """The distance to which the errors of an orbit may add up."""
        is_plain = ~(self.point.system.logarithmic | self.point.angles)
        magnitudes = np.where(is_plain, np.abs(self.path.samples).max(axis=0), 1.0)
        return _NOISE * tolerance * float(np.max(magnitudes / self.scale))

    def is_noise(self, tolerance: float) -> bool:
        return not self.noise(tolerance) < _STILL

    @cached_property
    def section(self) -> Section:
        samples = self.path.samples
        advance = np.where(self.point.angles & self.present, samples[-1] - samples[0], 0.0)
        if np.abs(advance).max() > 2 * TURN:
            i = int(np.abs(advance).argmax())
            return Section(i, 0.0, np.sign(advance[i]), True)
        i = int(np.argmax(self.extent / self.point.solver_sizes))
        return Section(i, samples[:, i].min() + _SECTION_HEIGHT * np.ptp(samples[:, i]), 1.0, self.point.angles[i])

    @cached_property
    def returns(self) -> Floats:
        return self.section.times(self.path)

    def distances(self, differences: Floats) -> Floats:
        """Of rows of `differences`, (..., n)."""
        wrapped = differences - np.where(self.point.angles, TURN * np.round(differences / TURN), 0.0)
        return np.asarray(np.max(np.abs(wrapped) / self.scale, axis=-1))

    def gap(self, end: float, other: Piecewise, other_end: float, period: float) -> float:
        """The greatest distance between the two, over a period or the longest delay before their ends."""
        span = max(period, self.point.longest_delay)
        if end - span < self.path.times[0] or other_end - span < other.times[0]:
            return math.inf
        first, last = np.searchsorted(self.path.sample_times, [end - span, end])
        ages = end - np.append(self.path.sample_times[first : last : 1 + (last - first) // _COMPARED], end)
        return float(self.distances(self.path.at(end - ages) - other.at(other_end - ages)).max())

    def near_returns(self, within: float) -> list[Return]:
        """Those to the last crossing of the section, fewest returns first. Each is far closer than the one before."""
        times = self.returns[::-1][: 1 + _MAX_RETURNS]
        if len(times) < 2:
            return []
        states = self.path.at(np.subtract.outer(times, self.point.delays).ravel()).reshape(
            len(times), -1, len(self.scale)
        )
        found = []
        for count, rough in enumerate(self.distances(states[1:] - states[0]).max(axis=1), 1):
            period = times[0] - times[count]
            if rough < within and (gap := self.gap(times[0], self.path, times[count], period)) < within:
                found.append(Return(times[0], period, count, gap))
                within = _STILL * gap
        return found
