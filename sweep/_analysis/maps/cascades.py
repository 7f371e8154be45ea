"""Follow the cycles of all periods along one grid line.

A flip leads to a branch of twice the period, and a branch that merges into a shorter cycle leads to that one's branch.
"""

import numpy as np

from sweep._analysis.bifurcations.region import Region
from sweep._analysis.bifurcations.seeds import Lines
from sweep._analysis.maps.cycles import CycleSpace
from sweep._analysis.maps.effort import Effort
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.continuation.algebraic.branches import BranchFinder
from sweep_kernels.continuation.algebraic.samples import Samples, Seeds
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.continuation.maps.branches import MERGING, Cycles

# A doubled branch is picked up at each of these lengths from its flip, since long cycles live on small scales.
_STEPS_OFF = np.array([1e-3, 2e-4, 4e-5, 8e-6])
# A multiplier this near to -1 is critical.
_CRITICAL = 1e-4
# A branch that has merged within this length of a known flip has ended in that flip.
_AT_FLIP = 10 * MERGING
# A period is followed again when it has gained seeds, but at most this often.
_MAX_VISITS = 4
_MAX_FLIPS = 32  # of one period, whose doubled branches are followed
# A population's arclength weight shrinks with its value down to this many times its least value among the seeds.
_FLOOR_IN_TROUGHS = 10.0


class Follower:
    """Holds the kernels' memory for each period, for the lines along one axis."""

    def __init__(self, region: Region, axis: int, effort: Effort) -> None:
        self._region = region
        self._axis = axis
        self._effort = effort
        self.spaces: dict[int, CycleSpace] = {}
        self._finders: dict[int, BranchFinder] = {}

    def _space(self, period: int) -> CycleSpace:
        if period not in self.spaces:
            self.spaces[period] = CycleSpace(self._region, period)
            coordinate = self._region.size + self._axis
            self._finders[period] = BranchFinder(Cycles, self.spaces[period].family, (coordinate, coordinate))
        return self.spaces[period]

    def follow(self, line: Lines, limits: Limits) -> dict[int, Samples]:
        """The branches of one line, by period."""
        seeds = self._first_seeds(line, limits)
        found: dict[int, Samples] = {}
        waiting = set(seeds)
        visits: list[int] = []
        while waiting:
            period = min(waiting)
            waiting.remove(period)
            visits.append(period)
            own_limits = self._limits(period, limits, seeds[period])
            found[period] = self._finders[period].follow(own_limits, seeds[period])
            if not line.with_cycles[0]:
                continue
            for other, more in (*self._doubled(period, found[period], limits), *self._merged(period, found)):
                seeds[other] = seeds[other].joined(more) if other in seeds else more
                if visits.count(other) < _MAX_VISITS:
                    waiting.add(other)
        return found

    def _limits(self, period: int, limits: Limits, seeds: Seeds) -> Limits:
        limits = self._space(period).limits(limits)
        if period > 1:
            n = self._region.size
            states = seeds.position[:, :n]
            least = np.where((states > 0) & (limits.low[:n] == 0), states, np.inf).min(axis=0)
            limits.min_size[:n] = np.minimum(limits.min_size[:n], _FLOOR_IN_TROUGHS * least)
        return limits

    def _seeds(self, positions: Floats, directions: Floats) -> Seeds:
        faces = self._region.faces(positions[:, : self._region.size])
        return Seeds(positions, directions, np.zeros(len(positions)), faces)

    def _along_branches(self, period: int, positions: Floats, limits: Limits) -> Seeds:
        space = self._space(period)
        limits = space.limits(limits)
        tangents = space.tangents(positions, limits.weights(positions), np.full(len(positions), self._axis))
        return self._seeds(*(space.in_best_phase(positions, tangents, limits) if period > 1 else (positions, tangents)))

    def _first_seeds(self, line: Lines, limits: Limits) -> dict[int, Seeds]:
        """The fixed points, and the cycles that orbits found."""
        states = np.concatenate([line.equilibria["state"], line.cycles["state"]])
        periods = np.concatenate([np.ones(len(line.equilibria["state"])), line.cycles["period"]]).astype(np.int64)
        positions = np.hstack([states, np.repeat(line.held, len(states), axis=0)])
        positions[:, self._region.size + self._axis] = np.concatenate([line.equilibria["value"], line.cycles["value"]])
        return {
            period: self._along_branches(period, positions[periods == period], limits)
            for period in np.unique(periods[periods <= self._effort.found]).tolist()
        }

    def _doubled(self, period: int, samples: Samples, limits: Limits) -> list[tuple[int, Seeds]]:
        """Seeds beside the flips. Beyond fixed points, only those of cycles that are stable on one side count."""
        flips = np.flatnonzero(samples.event == BifurcationType.PERIOD_DOUBLING)
        is_stable = (samples.unstable == 0) & (samples.event == 0)
        beside = np.clip(flips[:, None] + [-1, 1], 0, len(is_stable) - 1)
        flips = flips[is_stable[beside].any(axis=1) | (period == 1)][:_MAX_FLIPS]
        if not len(flips) or 2 * period > self._effort.doubled:
            return []
        n = self._region.size
        space = self._space(period)
        monodromies = space.monodromies(samples.position[flips])
        values, vectors = np.linalg.eig(monodromies)
        flip, mode = np.nonzero(np.abs(values + 1) < _CRITICAL)
        positions = samples.position[flips[flip]]
        is_absent = np.array(self._region.system.populations) & (positions[:, :n] == 0)
        stays_absent = is_absent & (np.abs(np.diagonal(monodromies, axis1=1, axis2=2)[flip] + 1) > _CRITICAL)
        directions = np.zeros_like(positions)
        directions[:, :n] = np.where(stays_absent, 0.0, vectors[flip, :, mode].real)
        limits = self._space(2 * period).limits(limits)
        directions /= np.linalg.norm(directions / limits.weights(positions), axis=1, keepdims=True)
        positions, directions = space.in_best_phase(positions, directions, limits)
        positions = (positions[:, None] + _STEPS_OFF[:, None] * directions[:, None]).reshape(-1, positions.shape[1])
        return [(2 * period, self._seeds(positions, np.repeat(directions, len(_STEPS_OFF), axis=0)))] * bool(len(flip))

    def _merged(self, period: int, found: dict[int, Samples]) -> list[tuple[int, Seeds]]:
        """Seeds on the shorter cycles in which branches end, where those have not been followed."""
        samples = found[period]
        ends = np.flatnonzero(np.diff(samples.branch, prepend=-1) | np.diff(samples.branch, append=-1))
        gaps, shorter = self._space(period).gaps(samples.position[ends], samples.weight[ends])
        seeds = []
        for end, other in zip(ends[gaps < MERGING].tolist(), shorter[gaps < MERGING].tolist(), strict=True):
            position = samples.position[[end]]
            if other not in found or not self._is_at_flip(other, found[other], position, samples.weight[end]):
                along = samples.weight[[end]] * (np.arange(position.shape[1]) == self._region.size + self._axis)
                seeds.append((other, self._seeds(position, along)))
        return seeds

    def _is_at_flip(self, period: int, samples: Samples, position: Floats, weight: Floats) -> bool:
        n = self._region.size
        space = self._space(period)
        flips = samples.position[samples.event == BifurcationType.PERIOD_DOUBLING]
        flips = flips[np.all(np.abs(flips - position)[:, n:] < _AT_FLIP * weight[n:], axis=1)]
        differences = space.difference(position, space.family.orbits(flips).reshape(1, -1, n))
        return bool(np.all(np.abs(differences) < _AT_FLIP * weight[:n], axis=2).any())
