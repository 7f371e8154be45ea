"""Piecewise polynomials: the steps of an orbit, or the intervals of a cycle."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.symbolic.angles import TURN

# Samples in each piece: as many as its polynomial can have zeros.
_SAMPLES = 8
_SPREAD = np.linspace(-1.0, 1.0, _SAMPLES + 1)[:-1]
# From between two samples, Newton's method reaches rounding in so many steps.
_NEWTON_STEPS = 4


@dataclass(frozen=True)
class Piecewise:
    times: Floats  # (pieces + 1,)
    terms: Floats  # (pieces, n, degree + 1): in powers of a variable that runs from -1 to 1 over the piece

    def __len__(self) -> int:
        return len(self.terms)

    def locate(self, times: Floats) -> tuple[Ints, Floats]:
        """The piece at each time, and the value of its variable."""
        piece = (np.searchsorted(self.times, times, "right") - 1).clip(0, len(self) - 1)
        return piece, 2 * (times - self.times[piece]) / (self.times[piece + 1] - self.times[piece]) - 1

    def at(self, times: Floats) -> Floats:
        """(times, n)."""
        piece, s = self.locate(times)
        return np.asarray(np.einsum("tip,tp->ti", self.terms[piece], np.vander(s, self.terms.shape[2], True)))

    def between(self, start: float, end: float) -> Piecewise:
        """The whole pieces that cover these times."""
        first, last = self.locate(np.array([start, end]))[0]
        return Piecewise(self.times[first : last + 2], self.terms[first : last + 1])

    def only(self, i: int) -> Piecewise:
        return Piecewise(self.times, self.terms[:, i : i + 1])

    @cached_property
    def slope(self) -> Piecewise:
        powers = np.arange(1, self.terms.shape[2])
        return Piecewise(self.times, self.terms[:, :, 1:] * powers * (2 / np.diff(self.times))[:, None, None])

    @cached_property
    def sample_times(self) -> Floats:
        times = self.times[:-1, None] + np.diff(self.times)[:, None] * (_SPREAD + 1) / 2
        return np.append(times, self.times[-1])

    @cached_property
    def samples(self) -> Floats:
        """(samples, n), at `sample_times`."""
        values = np.einsum("kip,sp->ksi", self.terms, np.vander(_SPREAD, self.terms.shape[2], True))
        return np.vstack([values.reshape(-1, self.terms.shape[1]), self.terms[-1].sum(axis=1)])

    @np.errstate(all="ignore")
    def crossings(self, i: int, level: float, direction: float = 1.0, wraps: bool = False) -> Floats:
        """The times at which variable i passes `level` in a direction, or if it `wraps`, a whole turn from it."""
        heights = direction * (self.samples[:, i] - level)
        floors = np.floor(heights / TURN) if wraps else np.where(heights >= 0, 0.0, -1.0)
        before = np.flatnonzero(np.diff(floors) > 0)
        goals = level + direction * TURN * floors[before + 1]
        early = self.sample_times[before]
        late = self.sample_times[before + 1]
        own = self.only(i)
        times = (early + late) / 2
        for _ in range(_NEWTON_STEPS):
            times = np.fmin(np.fmax(times - (own.at(times)[:, 0] - goals) / own.slope.at(times)[:, 0], early), late)
        return np.asarray(times)

    def turning_values(self, i: int, direction: float) -> Floats:
        """The local maxima of variable i for a `direction` of 1, and its minima for -1."""
        own = self.only(i)
        return own.at(own.slope.crossings(0, 0.0, -direction))[:, 0]
