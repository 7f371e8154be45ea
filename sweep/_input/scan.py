"""The points of a study. A point's index is its place in scan order; no grid is ever held whole."""

import math
from dataclasses import dataclass

import numpy as np

from sweep_kernels.arrays import Floats, Ints


@dataclass(frozen=True)
class Axis:
    """One parameter's values: those `listed`, or else `size` of them evenly spaced from `first` to `last`."""

    name: str
    size: int
    first: float
    last: float
    log: bool = False
    listed: tuple[float, ...] = ()

    def take(self, indices: Ints) -> Floats:
        if self.listed:
            return np.array(self.listed)[indices]
        steps = max(self.size - 1, 1)
        if self.log:
            low, high = math.log10(abs(self.first)), math.log10(abs(self.last))
            inner = math.copysign(1, self.first) * 10.0 ** (low + indices * ((high - low) / steps))
        else:
            inner = self.first + indices * ((self.last - self.first) / steps)
        return np.where(indices == 0, self.first, np.where(indices == steps, self.last, inner))

    def between_ends(self, shares: Floats) -> Floats:
        """The values at these shares of the way from `first` to `last`, on the axis's own scale."""
        if not self.log:
            return self.first + shares * (self.last - self.first)
        low, high = math.log10(abs(self.first)), math.log10(abs(self.last))
        return math.copysign(1, self.first) * 10.0 ** (low + shares * (high - low))


@dataclass(frozen=True)
class Grid:
    """The product of its axes, last axis fastest. With no axes it is one point."""

    axes: tuple[Axis, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def take(self, indices: Ints) -> Floats:
        """The scanned parameters' values, (indices, names)."""
        values = np.empty((len(indices), len(self.axes)))
        for j, axis in enumerate(self.axes):
            values[:, j] = axis.take(indices // math.prod(self.shape[j + 1 :]) % axis.size)
        return values


@dataclass(frozen=True, eq=False)
class Rows:
    """One point per row of `values`, (points, names)."""

    names: tuple[str, ...]
    values: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.size,)

    @property
    def size(self) -> int:
        return len(self.values)

    def take(self, indices: Ints) -> Floats:
        return self.values[indices]


class Table(Rows):
    """Rows that the user gave in a file."""


@dataclass(frozen=True, eq=False)
class Sobol(Rows):
    """Rows spread evenly over the box of the `axes`' ends. So are the first rows, however few."""

    axes: tuple[Axis, ...]


Scan = Grid | Rows
