"""Where a branch is followed, and how lengths along it are measured."""

from dataclasses import fields
from typing import Any

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct


@struct
class Limits:
    """Each array has a value for every coordinate of a position. In Python it may have more axes in front.

    The arclength weight of a coordinate is the change in it that counts as a length of 1. It is
    min(max_weight, relative_weight (|u| + min_size)), so that a small value is resolved as well as a large one.
    """

    low: Floats
    high: Floats
    max_weight: Floats
    min_size: Floats
    relative_weight: Floats

    @inner
    def weight(self, i: int, value: float) -> float:
        return min(self.max_weight[i], self.relative_weight[i] * (abs(value) + self.min_size[i]))  # type: ignore[no-any-return]

    @inner
    def holds(self, i: int, value: float) -> bool:
        return bool(self.low[i] <= value <= self.high[i])

    @inner
    def length_to_edge(self, i: int, value: float, speed: float) -> float:
        """How far a branch goes before coordinate i, moving at `speed`, leaves its limits."""
        return abs(((self.high[i] if speed > 0 else self.low[i]) - value) / speed)  # type: ignore[no-any-return]

    def weights(self, positions: Any) -> Floats:
        """The weights at `positions`, which broadcast with the arrays."""
        return np.asarray(np.minimum(self.max_weight, self.relative_weight * (np.abs(positions) + self.min_size)))

    def __getitem__(self, index: Any) -> "Limits":
        """A copy of a part of each array."""
        return Limits(*(np.array(getattr(self, field.name)[index]) for field in fields(self)))
