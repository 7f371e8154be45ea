"""Stable cycles with delays along one grid line, up to where they lose their stability.

A result holds one state of each cycle, which is no history. So the starts of a seed's point are settled again.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.region import Region
from sweep._kinds.delay import as_delayed, outcomes_of
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType, BranchType, Status
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.delays.cycle import Cycle, keeps_positive, local_scale, phases_of
from sweep_kernels.delays.orbit import Point
from sweep_kernels.delays.outcome import Shape
from sweep_kernels.delays.periodic import Solution, are_one, solution_near

# Lengths of steps in the parameter: on a scan of one axis, and on the many lines of a grid.
_FIRST_STEP = 2e-3
_MAX_STEP = 0.02
_MAX_STEP_ON_A_GRID = 0.06
_MIN_STEP = 2e-5
_MIN_STEP_ON_A_GRID = 1e-3
_GROWTH = 1.6
_MAX_ATTEMPTS = 400
# A step may change the cycle by this fraction of its extent, and the modulus of its largest multiplier by this much.
_MAX_CHANGE = 0.3
_MAX_MULTIPLIER_CHANGE = 0.35
# A multiplier whose imaginary part is under this is real.
_REAL = 1e-4
# The length to which a bifurcation is placed, and that above which it counts as only bracketed.
_RESOLUTION = 1e-10
_REFINED = 2e-5
# A seed is on a branch if their periods and extremes agree to this fraction, beyond the change over the branch's step.
_ON_BRANCH = 1e-2
# The doubled cycle is sought this length past a doubling, from the cycle displaced by these fractions of its extent.
_STEP_OFF = 1e-4
_DISPLACEMENTS = (0.03, 0.1, 0.01)
# Doublings that are followed from one seed.
_MAX_DOUBLINGS = 3


@dataclass(frozen=True)
class _Sample:
    value: float  # of the parameter
    solution: Solution

    @property
    def cycle(self) -> Cycle:
        return self.solution.cycle

    @property
    def shape(self) -> Shape:
        shape = self.solution.outcome.shape
        assert shape is not None
        return shape

    @property
    def multiplier(self) -> complex:
        return complex(self.solution.floquet.others[0])

    @property
    def is_stable(self) -> bool:
        """Within its face."""
        return abs(self.multiplier) < 1


@dataclass(frozen=True)
class _Event:
    kind: BifurcationType
    sample: _Sample
    error: float
    side: int  # towards which the cycle is unstable


class LineOfCycles:
    """A branch ends at a period doubling or torus point, at the end of the line, or where no step succeeds.

    The last is the case at a fold and near a Hopf point, since steps are taken in the parameter.
    """

    def __init__(self, region: Region, axis: int, held: Floats, limits: Limits) -> None:
        self._region = region
        self._axis = axis
        self._held = held
        self._limits = limits[[region.size + axis]]
        is_alone = np.count_nonzero(np.ptp(region.spans, axis=1)) == 1
        self._max_step = _MAX_STEP if is_alone else _MAX_STEP_ON_A_GRID
        self._min_step = _MIN_STEP if is_alone else _MIN_STEP_ON_A_GRID
        self._doublings = _MAX_DOUBLINGS if is_alone else 0
        self._branches: list[list[_Sample]] = []
        self._events: list[_Event] = []

    def follow(self, seeds: Columns) -> None:
        tried = set()
        for value, period, low, high in zip(*(seeds[name] for name in ("value", "period", "min", "max")), strict=True):
            if value in tried or self._is_known(value, period, low, high):
                continue
            tried.add(value)
            for outcome in outcomes_of(self._region.study, self._parameters(value)):
                if outcome.cycle and (solution := solution_near(outcome.cycle)):
                    self._follow_from(_Sample(value, solution), self._doublings)

    def tables(self) -> list[Columns]:
        return [*map(self._event_row, self._events), *map(self._branch_rows, self._branches)]

    def _scanned(self, value: float) -> Floats:
        return np.where(np.arange(len(self._held)) == self._axis, value, self._held)

    def _parameters(self, value: float) -> Floats:
        return np.asarray(self._region.parameters(self._scanned(value)[None])[0])

    def _weight(self, value: float) -> float:
        return float(self._limits.weights(value)[0])

    def _is_known(self, value: float, period: float, low: Floats, high: Floats) -> bool:
        own = np.concatenate([[period], low, high])
        sizes = np.concatenate([[period], high - low, high - low]) + _ON_BRANCH * np.abs(own)
        for branch in self._branches:
            if branch[0].value <= value <= branch[-1].value:
                after = int(np.searchsorted([sample.value for sample in branch], value))
                ends = np.array(
                    [
                        np.hstack([s.cycle.period, s.shape.low, s.shape.high])
                        for s in branch[max(after - 1, 0) : after + 1]
                    ]
                )
                if not np.any(np.abs(own - ends.mean(axis=0)) > np.ptp(ends, axis=0) + _ON_BRANCH * sizes):
                    return True
        return False

    def _follow_from(self, start: _Sample, doublings: int) -> None:
        if not start.is_stable or self._is_known(start.value, start.cycle.period, start.shape.low, start.shape.high):
            return
        (lower, first), (upper, second) = self._towards(start, -1), self._towards(start, 1)
        self._branches.append(lower[:0:-1] + upper)
        for event in filter(None, (first, second)):
            if any(self._is_same(event, old) for old in self._events):
                continue
            self._events.append(event)
            if event.kind == BifurcationType.PERIOD_DOUBLING and doublings and (doubled := self._doubled(event)):
                self._follow_from(doubled, doublings - 1)

    def _is_same(self, event: _Event, other: _Event) -> bool:
        is_near = abs(event.sample.value - other.sample.value) < _REFINED * self._weight(event.sample.value)
        return is_near and are_one(event.sample.cycle, other.sample.cycle, _ON_BRANCH)

    def _towards(self, start: _Sample, side: int) -> tuple[list[_Sample], _Event | None]:
        samples = [start]
        step = _FIRST_STEP
        for _ in range(_MAX_ATTEMPTS):
            here = samples[-1]
            value = float(np.clip(here.value + side * step * self._weight(here.value), *self._region.spans[self._axis]))
            if value == here.value or step < self._min_step:
                break
            ahead = self._solved(value, here, samples[max(len(samples) - 2, 0)])
            strain = _strain(here, ahead) if ahead else math.inf
            if ahead and strain <= 1 and ahead.is_stable:
                samples.append(ahead)
                step = min(step * (_GROWTH if strain * _GROWTH < 1 else 1.0), self._max_step)
            elif ahead and strain <= 1 and _kind(ahead.multiplier) and (event := self._located(here, ahead)):
                return [*samples, event.sample], event
            else:
                step /= 3
        return samples, None

    def _solved(self, value: float, near: _Sample, other: _Sample) -> _Sample | None:
        """From the line through two samples."""
        share = (value - near.value) / (other.value - near.value) if other is not near else 0.0
        cycle = near.cycle.remeshed()
        values = cycle.values + share * (other.cycle.at(cycle.phases) - cycle.values)
        # A positive variable moves by a factor, so that it stays positive in a deep trough.
        with np.errstate(all="ignore"):
            by_factor = cycle.values * (other.cycle.at(cycle.phases) / cycle.values) ** share
        values = np.where(keeps_positive(cycle.motion) & keeps_positive(other.cycle.motion), by_factor, values)
        period = cycle.period * (other.cycle.period / cycle.period) ** share
        return self._near(value, replace(cycle, values=values, period=period))

    def _near(self, value: float, guess: Cycle) -> _Sample | None:
        point = Point(as_delayed(self._region.system), self._parameters(value), guess.point.sizes)
        solution = solution_near(replace(guess, point=point))
        return _Sample(value, solution) if solution else None

    def _located(self, stable: _Sample, unstable: _Sample) -> _Event | None:
        from scipy.optimize import brentq

        seen = {stable.value: stable, unstable.value: unstable}

        def excess(value: float) -> float:
            if (sample := seen.get(value) or self._solved(value, stable, unstable)) is None:
                raise ValueError("the branch was lost")
            seen[value] = sample
            return abs(sample.multiplier) - 1

        resolution = _RESOLUTION * self._weight(stable.value)
        try:
            sample = seen[brentq(excess, stable.value, unstable.value, xtol=resolution)]
        except (ValueError, RuntimeError):
            return None
        slope = abs((abs(unstable.multiplier) - abs(stable.multiplier)) / (unstable.value - stable.value))
        error = resolution + (abs(abs(sample.multiplier) - 1) + sample.solution.uncertainty) / slope
        kind = _kind(sample.multiplier)
        return _Event(kind, sample, error, 1 if unstable.value > stable.value else -1) if kind else None

    def _doubled(self, event: _Event) -> _Sample | None:
        """The stable cycle of twice the period just past a doubling, if there is one."""
        cycle = event.sample.cycle
        value = event.sample.value + event.side * _STEP_OFF * self._weight(event.sample.value)
        low, high = self._region.spans[self._axis]
        mode = event.sample.solution.floquet.mode
        mode = mode / np.abs(mode / local_scale(cycle.motion, cycle.values)).max()
        mesh = np.append(cycle.mesh[:-1], 1 + cycle.mesh) / 2
        for size in _DISPLACEMENTS if low <= value <= high else ():
            values = cycle.at(2 * phases_of(mesh)) + size * np.vstack([mode, -mode])
            guess = replace(cycle, mesh=mesh, values=values, shift=2 * cycle.shift, period=2 * cycle.period)
            if (sample := self._near(value, guess)) and sample.is_stable:
                return sample
        return None

    def _event_row(self, event: _Event) -> Columns:
        sample = event.sample
        state = self._region.wrapped(sample.shape.state[None], self._parameters(sample.value)[None])
        position = np.hstack([state, self._scanned(sample.value)[None]])
        status = Status.REFINED if event.error <= _REFINED * self._weight(sample.value) else Status.BRACKETED
        values = {"period": sample.cycle.period, "status": status}
        return rows.bifurcations(
            self._region, self._axis, np.array([event.kind]), position, np.array([event.error]), **values
        )

    def _branch_rows(self, branch: list[_Sample]) -> Columns:
        branch = branch if len(branch) > 1 else []
        rotates = np.array([sample.cycle.shift != 0 for sample in branch])
        ends = {"min": [sample.shape.low for sample in branch], "max": [sample.shape.high for sample in branch]}
        values = {name: np.where(rotates, np.nan, end).reshape(-1, self._region.size) for name, end in ends.items()}
        return rows.table(
            self._region,
            "branch",
            len(branch),
            type=BranchType.CYCLE,
            axis=self._axis,
            parameters=np.reshape([self._scanned(sample.value) for sample in branch], (-1, len(self._held))),
            period=[sample.cycle.period for sample in branch],
            unstable=[np.count_nonzero(np.abs(sample.solution.floquet.invasion) > 1) for sample in branch],
            **values,
        )


def _kind(multiplier: complex) -> BifurcationType | None:
    if abs(multiplier.imag) > _REAL:
        return BifurcationType.TORUS if abs(multiplier - 1) > _REAL**0.5 else None
    return BifurcationType.PERIOD_DOUBLING if multiplier.real < 0 else None


def _strain(here: _Sample, ahead: _Sample) -> float:
    """The greater of a step's changes, in units of what is allowed."""
    change = float(here.cycle.motion.distances(ahead.cycle.at(here.cycle.phases) - here.cycle.values).max())
    change = max(change, abs(math.log(ahead.cycle.period / here.cycle.period)))
    return max(change / _MAX_CHANGE, abs(abs(ahead.multiplier) - abs(here.multiplier)) / _MAX_MULTIPLIER_CHANGE)
