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
from sweep_kernels.continuation.family import Family, compile_family
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.symbolic.angles import turns_into_range
from sweep_kernels.symbolic.graph import ONE, Node
from sweep_kernels.symbolic.system import System

# A branch is followed this share of a range beyond it, in case it turns back between two grid points.
_BEYOND = 0.1
# A point this length outside a closed range is on its edge, as far as the solve can tell.
ON_EDGE = 1e-8
# A value's arclength weight is this many times its size...
_RELATIVE_WEIGHT = 5.0
# ...but sizes are not told apart below these shares of a parameter's span, a variable's range and its largest value.
_PARAMETER_FLOOR, _RANGE_FLOOR, _VALUE_FLOOR = 1e-2, 1e-3, 1e-2
# Ranges that are formulas are sampled at this many values of each free parameter.
_RANGE_SAMPLES = 9
# A span narrower than this fraction of its values would ask for more digits than they have.
_NARROWEST = 1e-4
_HELD = {"low": -math.inf, "high": math.inf, "max_weight": 1.0, "min_size": 1.0, "relative_weight": 1.0}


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

    @property
    def is_plane(self) -> bool:
        return bool(np.count_nonzero(np.ptp(self.spans, axis=1)) == 2)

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

    def wrapped(self, states: Floats, parameters: Floats) -> Floats:
        """`states` with their angles in the turns of the ranges at `parameters`, (rows, n)."""
        return states + np.where(self.system.angles, turns_into_range(states, self.study.boxes(parameters)), 0.0)

    def across(self, held: Floats, free: tuple[int, ...]) -> Floats:
        """Values spread over the spans of the `free` axes, (rows, samples, scanned), for each row of `held`."""
        spread = list(product(*(np.linspace(self.spans[j, 0], self.spans[j, 1], _RANGE_SAMPLES) for j in free)))
        values = np.repeat(held[:, None], len(spread), axis=1)
        values[:, :, free] = spread
        return values

    def limits(self, held: Floats, free: tuple[int, ...], largest: Floats) -> Limits:
        """Those of each row of `held`, (rows, width). `largest`, (rows, n), is each variable's largest size."""
        values = self.across(held, free).reshape(-1, held.shape[1])
        boxes = self.study.boxes(self.parameters(values)).reshape(len(held), -1, self.size, 2)
        low = np.fmin.reduce(boxes[..., 0], axis=1)
        high = np.fmax.reduce(boxes[..., 1], axis=1)
        width = np.where(high > low, high - low, np.abs(high) + (high == 0))
        never_negative = np.array(self.system.populations) & (low == 0)
        seen = np.where(largest > _RANGE_FLOOR**3 * width, _VALUE_FLOOR * largest, np.inf)
        of_variables = {
            "low": np.where(never_negative, 0.0, low - _BEYOND * width),
            "high": high + _BEYOND * width,
            "max_weight": width,
            "min_size": np.minimum(_RANGE_FLOOR * width, seen),
            "relative_weight": np.full_like(width, _RELATIVE_WEIGHT),
        }
        of_parameters = [self._parameter_limits(j) if j in free else _HELD for j in range(held.shape[1])]
        return Limits(
            **{
                name: np.hstack([values, np.tile([limits[name] for limits in of_parameters], (len(held), 1))])
                for name, values in of_variables.items()
            }
        )

    def _parameter_limits(self, j: int) -> dict[str, float]:
        low, high = self.spans[j]
        max_weight = math.inf if self.log[j] else max(high - low, _NARROWEST * max(abs(low), abs(high)))
        min_size = 0.0 if self.log[j] else _PARAMETER_FLOOR * (high - low)
        relative = np.clip(abs(math.log(high / low)), _NARROWEST, _RELATIVE_WEIGHT) if self.log[j] else _RELATIVE_WEIGHT
        slack = [ON_EDGE * min(max_weight, relative * (abs(end) + min_size)) for end in (low, high)]
        return {
            "low": low - slack[0],
            "high": high + slack[1],
            "max_weight": max_weight,
            "min_size": min_size,
            "relative_weight": relative,
        }

    def margins(self, positions: Floats, weights: Floats) -> Floats:
        """How far inside each lower and each upper end the `positions` are, as lengths: (rows, 2 width)."""
        boxes = self.study.boxes(self.parameters(positions[:, self.size :]))
        ends = np.concatenate([boxes, np.broadcast_to(self.spans, (len(positions), *self.spans.shape))], axis=1)
        return np.concatenate([(positions - ends[..., 0]) / weights, (ends[..., 1] - positions) / weights], axis=1)
