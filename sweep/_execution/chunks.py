"""Cut the missing points into chunks of about equal time.

A point costs anything from microseconds to seconds, and the dear ones lie together. So a section's points are taken
in stripes that are spread over all of it: then every chunk is a fair sample, and the last ones tell the cost of the
next. Within a stripe they stay together, since orbits of like length fill SIMD lanes best.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sweep._storage.part_points import SECTION
from sweep_kernels.arrays import Ints

# What a chunk should take: long against the millisecond that it costs to hand out, short against a kill.
_TARGET_SECONDS = 1.0
# On a large cluster chunks take longer, so that the scheduler and this process see no more than this many a second.
_MOST_PER_SECOND = 100
# Chunks are not made shorter than this to share out the last of the work,
_LEAST_SECONDS = 0.05
# nor longer than this to reach this many points. With fewer, the lanes often wait for the last few orbits.
_MOST_SECONDS = 3.0
_ENOUGH_POINTS = 256
_STRIPE = 16
# Orbits that are begun together before anything is known of their cost. The costliest take a second or two.
_FIRST_ORBITS = 16
# How much the measured cost forgets with each answer; a compilation is forgotten after a few.
_MEMORY = 0.6
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def spread_order(count: int) -> Ints:
    """The numbers below `count` in golden-ratio steps. Any stretch of them covers a grid's rows and columns evenly."""
    step = next(step for step in itertools.count(round(count * _GOLDEN_RATIO)) if math.gcd(step, count) == 1)
    return np.arange(count) * step % count


def spread(places: Ints) -> Ints:
    """`places` in stripes, which are in spread order."""
    rows = (spread_order(-(-len(places) // _STRIPE))[:, None] * _STRIPE + np.arange(_STRIPE)).ravel()
    return places[rows[rows < len(places)]]


@dataclass
class Section:
    number: int
    waiting: Ints  # places that are in no task
    done: int = 0


@dataclass(frozen=True)
class Chunk:
    """A worker takes the `places` in order, and leaves the rest if they turn out to be too dear."""

    section: Section
    places: Ints
    seconds: float  # that it should take
    first_batch: int  # points that it may begin together

    @property
    def indices(self) -> Ints:
        return self.section.number * SECTION + self.places


def _target(threads: int) -> float:
    return max(_TARGET_SECONDS, threads / _MOST_PER_SECOND)


class Chunks:
    """`missing` yields each section's number and missing places, `total` points in all, with `starts` orbits each."""

    def __init__(self, missing: Iterator[tuple[int, Ints]], total: int, starts: int = 1) -> None:
        self.waiting = total
        self._sections = (Section(number, spread(places)) for number, places in missing if len(places))
        self._open: list[Section] = []
        self._seconds = self._points = 0.0
        self._first = math.ceil(_FIRST_ORBITS / max(starts, 1))

    def take(self, threads: int) -> Chunk:
        section = self._open.pop() if self._open else next(self._sections)
        size = self._size(threads)
        places, section.waiting = section.waiting[:size], section.waiting[size:]
        self._open += [section] * (len(section.waiting) > 0)
        self.waiting -= len(places)
        # A batch cannot be stopped. The points done so far are a fair sample, but may have missed a small, dear region.
        trusted = min(section.done // 4, _ENOUGH_POINTS)
        return Chunk(section, places, _target(threads), max(self._first, trusted))

    def _size(self, threads: int) -> int:
        # Towards the end chunks shrink, so that all workers finish together.
        share = math.ceil(self.waiting / (2 * threads - 1))
        if not self._seconds:
            return min(share, self._first)
        rate = self._points / self._seconds
        size = max(rate * _target(threads), min(_ENOUGH_POINTS, rate * _MOST_SECONDS))
        return math.ceil(min(size, max(share, rate * _LEAST_SECONDS)))

    def finish(self, chunk: Chunk, done: int, seconds: float) -> None:
        """The first `done` points of a chunk took `seconds`."""
        self._seconds, self._points = _MEMORY * self._seconds + seconds, _MEMORY * self._points + done
        section, left = chunk.section, chunk.places[done:]
        section.done += done
        if len(left):
            self._open += [section] * (len(section.waiting) == 0)
            section.waiting = np.concatenate([left, section.waiting])
            self.waiting += len(left)
