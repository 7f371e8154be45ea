"""The part of state and parameter space in which branches are followed and reported.

A position holds the variables, then the scanned parameters.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from sweep._analysis.bifurcations.coverage import span
from sweep._input.scan import Grid
from sweep._input.study import CheckedStudy
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.continuation.family import CAP, FLOOR, GAIN, HIGH, LOW, Family, compile_family
from sweep_kernels.symbolic.graph import ONE, Node
from sweep_kernels.symbolic.system import System

# A branch is followed this share of a range beyond it, in case it turns back between two grid points.
_BEYOND = 0.1
# A point this length outside a closed range is on its edge, as far as the solve can tell.
ON_EDGE = 1e-8
# A value's yardstick is this many times its size...
_GAIN = 5.0
# ...but sizes are not told apart below these shares of a parameter's span, a variable's range and its largest value.
_PARAMETER_FLOOR, _RANGE_FLOOR, _VALUE_FLOOR = 1e-2, 1e-3, 1e-2
# Ranges that are formulas are sampled at this many values of each free parameter.
_RANGE_SAMPLES = 9


@dataclass(frozen=True)
class Region:
    """What a task knows of the study."""

    study: CheckedStudy  # without its scan
    scanned: tuple[int, ...]  # places among the parameters
    spans: Floats  # (scanned, 2)
    log: tuple[bool, ...]

    @classmethod
    def of(cls, study: CheckedStudy, grid: Grid) -> "Region":
        spans = np.array([span(axis) for axis in grid.axes], float)
        # Listed values that cover decades are measured as a logarithmic axis is.
        wide = (spans[:, 0] > 0) & (spans[:, 0] < _PARAMETER_FLOOR * spans[:, 1])
        log = tuple(axis.log or bool(axis.listed and wide[j]) for j, axis in enumerate(grid.axes))
        return cls(study.without_scan(), tuple(study.scanned), spans, log)

    @property
    def system(self) -> System:
        return self.study.system

    @property
    def size(self) -> int:
        return self.system.size

    def family(self, clock: Node = ONE) -> Family:
        return compile_family(self.system, self.scanned, self.parameters(self.spans.T)[0], clock)

    def parameters(self, values: Floats) -> Floats:
        """All parameters, (rows, parameters), where the scanned ones have `values`, (rows, scanned)."""
        parameters = np.tile(np.array(list(self.study.model.parameters.values()), float), (len(values), 1))
        parameters[:, self.scanned] = values
        return parameters

    def faces(self, states: Floats) -> Ints:
        """The set of variables that are not absent populations, at each of `states`, (rows, n)."""
        present = (states != 0) | ~np.array(self.system.populations)
        return np.asarray(present @ (1 << np.arange(self.size)), np.int64)

    def across(self, held: Floats, free: tuple[int, ...]) -> Floats:
        """Values spread over the spans of the `free` axes, (rows, samples, scanned), for each row of `held`."""
        spread = list(product(*(np.linspace(self.spans[j, 0], self.spans[j, 1], _RANGE_SAMPLES) for j in free)))
        values = np.repeat(held[:, None], len(spread), axis=1)
        values[:, :, free] = spread
        return values

    def limits(self, held: Floats, free: tuple[int, ...], largest: Floats) -> Floats:
        """The kernels' limits, (rows, 5, width). `largest`, (rows, n), is the size that each variable was seen at."""
        n, values = self.size, self.across(held, free)
        boxes = self.study.boxes(self.parameters(values.reshape(-1, held.shape[1]))).reshape(len(held), -1, n, 2)
        low, high = np.fmin.reduce(boxes[..., 0], axis=1), np.fmax.reduce(boxes[..., 1], axis=1)
        width = np.where(high > low, high - low, np.abs(high) + (high == 0))
        limits = np.empty((len(held), 5, n + held.shape[1]))
        never_negative = np.array(self.system.populations) & (low == 0)
        limits[:, LOW, :n] = np.where(never_negative, 0.0, low - _BEYOND * width)
        limits[:, HIGH, :n], limits[:, CAP, :n], limits[:, GAIN] = high + _BEYOND * width, width, _GAIN
        seen = np.where(largest > _RANGE_FLOOR**3 * width, _VALUE_FLOOR * largest, np.inf)
        limits[:, FLOOR, :n] = np.minimum(_RANGE_FLOOR * width, seen)
        for j in range(held.shape[1]):
            limits[:, :, n + j] = self._parameter_limits(j) if j in free else (-np.inf, np.inf, 1.0, 1.0, 1.0)
        return limits

    def _parameter_limits(self, j: int) -> tuple[float, ...]:
        low, high = self.spans[j]
        if self.log[j]:
            sizes = math.inf, 0.0, min(_GAIN, abs(math.log(high / low)))
        else:
            sizes = high - low, _PARAMETER_FLOOR * (high - low), _GAIN
        # A span that is narrow beside its values would ask for more digits than they have.
        cap, gain = max(sizes[0], 1e-4 * max(abs(low), abs(high))), max(sizes[2], 1e-4)
        slack = [ON_EDGE * min(cap, gain * (abs(end) + sizes[1])) for end in (low, high)]
        return low - slack[0], high + slack[1], cap, sizes[1], gain

    def margins(self, positions: Floats, weights: Floats) -> Floats:
        """How far inside each lower and each upper end the `positions` are, as lengths: (rows, 2 width)."""
        boxes = self.study.boxes(self.parameters(positions[:, self.size :]))
        ends = np.concatenate([boxes, np.broadcast_to(self.spans, (len(positions), *self.spans.shape))], axis=1)
        return np.concatenate([(positions - ends[..., 0]) / weights, (ends[..., 1] - positions) / weights], axis=1)
