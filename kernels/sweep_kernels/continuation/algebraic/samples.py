"""Where branches start, and the points that are kept of them."""

from dataclasses import dataclass

import numpy as np

from sweep_kernels.arrays import Floats, Ints, Records
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.algebraic.solution import Solution
from sweep_kernels.numerics.vectors import copy

# A step records at most two bifurcations and its end, and a branch one more row where it stops.
_ROWS_PER_STEP = 4
# Room for the branches that cross those of the given seeds.
_SPARE_SEEDS = 512
# How far from a branch point the other branch is picked up.
_STEP_OFF = 1e-3

_MARKS = np.dtype(
    [("error", "f8"), ("frequency", "f8"), ("face", "i8"), ("branch", "i8"), ("unstable", "i8"), ("event", "i8")]
)


@dataclass(frozen=True)
class Seeds:
    position: Floats  # (rows, width)
    direction: Floats  # (rows, width): one that the branch is not at right angles to
    frequency: Floats  # (rows,): of a Hopf point, roughly; else 0
    face: Ints  # (rows,): the variables that are not absent populations

    def take(self, rows: slice | np.ndarray) -> "Seeds":
        return Seeds(self.position[rows], self.direction[rows], self.frequency[rows], self.face[rows])

    def joined(self, other: "Seeds") -> "Seeds":
        return Seeds(*(np.concatenate([values, vars(other)[name]]) for name, values in vars(self).items()))


@dataclass(frozen=True)
class Samples:
    """Points in order along their branches."""

    position: Floats  # (rows, width)
    tangent: Floats  # (rows, width)
    weight: Floats  # (rows, width): the arclength weights
    error: Floats  # (rows,): of a bifurcation, as a length
    frequency: Floats  # (rows,): of a Hopf point
    face: Ints  # (rows,)
    branch: Ints  # (rows,)
    unstable: Ints  # (rows,): the number of unstable directions; it means nothing at a bifurcation
    event: Ints  # (rows,): a `BifurcationType` code, or 0


@struct
class SeedQueue:
    count: int
    position: Floats
    direction: Floats
    frequency: Floats
    face: Ints

    @inner
    def add_beside(self, position: Floats, direction: Floats, face: int) -> None:
        """Queue a seed a little way off `position` on each side, if there is room."""
        for side in (-1, 1):
            row = self.count
            if row < len(self.face):
                self.count += 1
                self.face[row] = face
                self.frequency[row] = 0.0
                for i in range(len(position)):
                    self.position[row, i] = position[i] + side * _STEP_OFF * direction[i]
                    self.direction[row, i] = direction[i]


def seed_queue(seeds: Seeds) -> SeedQueue:
    def padded(column: np.ndarray) -> np.ndarray:
        room = np.empty((len(column) + _SPARE_SEEDS, *column.shape[1:]), column.dtype)
        room[: len(column)] = column
        return room

    return SeedQueue(len(seeds.face), *map(padded, (seeds.position, seeds.direction, seeds.frequency, seeds.face)))


@struct
class SampleStore:
    count: int
    branch: int  # the number of the one that is being followed
    position: Floats
    tangent: Floats
    weight: Floats
    marks: Records

    @inner
    def is_full(self) -> bool:
        return self.count + _ROWS_PER_STEP >= len(self.marks)

    @inner
    def add(self, point: Solution, face: int, unstable: int, event: int, error: float) -> None:
        row = self.count
        self.count += 1
        width = len(point.position)
        copy(point.position, self.position[row], width)
        copy(point.tangent, self.tangent[row], width)
        copy(point.weight, self.weight[row], width)
        marks = self.marks[row]
        marks.error = error
        marks.frequency = point.frequencies[0]
        marks.face = face
        marks.branch = self.branch
        marks.unstable = unstable
        marks.event = event

    @inner
    def read(self, row: int, point: Solution) -> None:
        """Only the position, the tangent and the weights."""
        width = len(point.position)
        copy(self.position[row], point.position, width)
        copy(self.tangent[row], point.tangent, width)
        copy(self.weight[row], point.weight, width)

    @inner
    def reverse_from(self, first: int) -> None:
        """Make the samples from `first` on run the other way. The row after the last serves as scratch space."""
        for row in range(first, (first + self.count) // 2):
            mirror = first + self.count - 1 - row
            self._move(row, self.count)
            self._move(mirror, row)
            self._move(self.count, mirror)
        for row in range(first, self.count):
            for i in range(self.tangent.shape[1]):
                self.tangent[row, i] *= -1

    @inner
    def _move(self, source: int, target: int) -> None:
        for rows in (self.position, self.tangent, self.weight):
            copy(rows[source], rows[target], rows.shape[1])
        self.marks[target] = self.marks[source]

    def first(self, count: int) -> Samples:
        vectors = (self.position[:count].copy(), self.tangent[:count].copy(), self.weight[:count].copy())
        return Samples(*vectors, **{name: self.marks[name][:count].copy() for name in _MARKS.names or ()})


def sample_store(rows: int, width: int) -> SampleStore:
    position, tangent, weight = np.empty((3, rows, width))
    return SampleStore(0, 0, position, tangent, weight, np.empty(rows, _MARKS))
