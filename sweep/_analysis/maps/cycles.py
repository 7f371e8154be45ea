"""The cycles of one period in a region, as arrays. A fixed point is a cycle of period 1."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.region import ON_EDGE, Region
from sweep._schema import Columns
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import BifurcationType
from sweep_kernels.continuation.algebraic.samples import Samples
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.continuation.maps.family import Iterate, compile_iterate
from sweep_kernels.symbolic.graph import ZERO, evaluate
from sweep_kernels.symbolic.maps import as_map

# A cycle is followed until a phase is this many widths outside the ranges.
_FARTHEST = 10.0
# A length so short that an orbit responds to it linearly, and yet far above rounding.
_NUDGE = 1e-9
_OF_CYCLES = {
    BifurcationType.FOLD: BifurcationType.CYCLE_FOLD,
    BifurcationType.BRANCH_POINT: BifurcationType.CYCLE_BRANCH_POINT,
    BifurcationType.CUSP: BifurcationType.CYCLE_CUSP,
}


@dataclass(frozen=True)
class CycleSpace:
    """A position holds one phase of a cycle, and then the scanned parameters."""

    region: Region
    period: int

    @cached_property
    def family(self) -> Iterate:
        region = self.region
        parameters = region.parameters(region.spans.T)[0]
        return compile_iterate(as_map(region.system), region.scanned, parameters, self.period)

    @cached_property
    def _circular(self) -> NDArray[np.bool_]:
        return np.array([turn is not ZERO for turn in as_map(self.region.system).turns])

    def limits(self, of_fixed_points: Limits) -> Limits:
        """Cycles may lie outside the ranges, and no variable on a circle has any limits."""
        n = self.region.size
        limits = of_fixed_points[...]
        if self.period > 1:
            never_negative = np.array(self.region.system.populations) & (limits.low[:n] == 0)
            widths = limits.max_weight[:n]
            limits.low[:n] -= np.where(never_negative, 0.0, _FARTHEST * widths)
            limits.high[:n] += _FARTHEST * widths
            limits.min_size[:n] = np.where(never_negative, limits.min_size[:n], widths)
        limits.low[:n][self._circular] = -np.inf
        limits.high[:n][self._circular] = np.inf
        limits.min_size[:n][self._circular] = limits.max_weight[:n][self._circular]
        return limits

    def margins(self, samples: Samples) -> Floats:
        """As `Region.margins`. All that is asked of a cycle's state is that no population is negative."""
        n = self.region.size
        margins = self.region.margins(self.wrapped(samples.position), samples.weight)
        if self.period > 1:
            boxes = self.region.study.boxes(self.region.parameters(samples.position[:, n:]))
            never_negative = np.array(self.region.system.populations) & (boxes[..., 0] == 0)
            margins[:, :n][~never_negative] = 1.0
            margins[:, self.family.width :][:, :n] = 1.0
        return margins

    def _turns(self, positions: Floats) -> Floats:
        parameters = self.region.parameters(positions[:, self.region.size :])
        turns = evaluate(as_map(self.region.system).turns, (), parameters.T)
        return np.column_stack([np.broadcast_to(turn, len(positions)) for turn in turns])

    def wrapped(self, positions: Floats) -> Floats:
        """With angles in the turns of their ranges, and remainders from 0 to their moduli."""
        if not self._circular.any():
            return positions
        states, scanned = np.hsplit(positions, [self.region.size])
        turns = np.where(self._circular, self._turns(positions), 1.0)
        is_remainder = self._circular & ~np.array(self.region.system.angles)
        states = states - is_remainder * turns * np.floor(states / turns + ON_EDGE)
        return np.hstack([self.region.wrapped(states, self.region.parameters(scanned)), scanned])

    def difference(self, positions: Floats, states: Floats) -> Floats:
        """`states`, (rows, any, n), less those of `positions`, the shorter way round a circle."""
        difference = states - positions[:, None, : self.region.size]
        return self._shortest(positions, difference)

    def _shortest(self, positions: Floats, difference: Floats) -> Floats:
        if not self._circular.any():
            return difference
        turns = np.where(self._circular, self._turns(positions), 1.0)[:, None]
        return np.asarray(difference - self._circular * turns * np.rint(difference / turns))

    def phases(self, positions: Floats) -> Floats:
        """Wrapped, (rows, period, n)."""
        n = self.region.size
        every = np.repeat(positions, self.period, axis=0)
        every[:, :n] = self.family.orbits(positions)[:, :-1].reshape(-1, n)
        return self.wrapped(every)[:, :n].reshape(-1, self.period, n)

    def rotates(self, positions: Floats) -> NDArray[np.bool_]:
        """Whether each angle makes whole turns in a period, (rows, n)."""
        orbits = self.family.orbits(positions)
        return np.asarray(np.array(self.region.system.angles) & (np.abs(orbits[:, -1] - orbits[:, 0]) > np.pi))

    def is_at_rest(self, positions: Floats) -> NDArray[np.bool_]:
        return np.asarray(~self.rotates(positions).any(axis=1) & (self.period == 1))

    def monodromies(self, positions: Floats) -> Floats:
        """(rows, n, n)."""
        n = self.region.size
        gradients = np.nan_to_num(self.family.gradients(positions), posinf=0, neginf=0)
        is_population = np.array(self.region.system.populations)
        slopes = np.where(is_population, positions[:, :n], 1.0)[:, :, None] * gradients[:, :, :n]
        return np.asarray(slopes + np.eye(n) * (1 + is_population * gradients[:, :, -1])[:, :, None])

    def tangents(self, positions: Floats, weights: Floats, axis: Ints) -> Floats:
        """Of the branches along the scanned parameters `axis`, (rows,), with a length of 1."""
        n = self.region.size
        coordinates = np.arange(self.family.width)
        gradients = np.nan_to_num(self.family.gradients(positions)[:, :, :-1], posinf=0, neginf=0) * weights[:, None]
        is_population = np.array(self.region.system.populations)
        gradients /= np.where(is_population, 1.0, weights[:, :n])[:, :, None]
        is_absent = is_population & (positions[:, :n] == 0)
        is_held = (coordinates >= n) & (coordinates != n + axis[:, None])
        is_held[:, :n] = is_absent
        gradients[is_absent] = 0.0
        equations = np.concatenate([gradients, np.eye(len(coordinates)) * is_held[:, None]], axis=1)
        return np.asarray(np.linalg.svd(equations)[2][:, -1] * weights * ~is_held)

    def in_best_phase(self, positions: Floats, directions: Floats, limits: Limits) -> tuple[Floats, Floats]:
        """The phase that moves most when the first moves in `directions`, and its direction with a length of 1.

        That is the phase next to a critical point. Seen from the others, a cycle's folds are nearly cusps.
        """
        n = self.region.size
        orbits = self.family.orbits(positions)[:, :-1]
        moved = self.family.orbits(positions + _NUDGE * directions)[:, :-1]
        speeds = self._shortest(positions, moved - orbits) / _NUDGE
        lengths = np.linalg.norm(speeds / limits[:n].weights(orbits), axis=2)
        best = np.arange(len(positions)), np.nan_to_num(lengths).argmax(axis=1)
        positions = np.hstack([orbits[best], positions[:, n:]])
        directions = np.hstack([speeds[best], directions[:, n:]])
        return positions, directions / np.linalg.norm(directions / limits.weights(positions), axis=1, keepdims=True)

    def gaps(self, positions: Floats, weights: Floats) -> tuple[Floats, Ints]:
        """The length from each cycle to having a shorter period, and that period."""
        divisors = np.array([d for d in range(1, self.period) if self.period % d == 0], np.int64)
        if not len(divisors):
            return np.full(len(positions), np.inf), np.ones(len(positions), np.int64)
        differences = self.difference(positions, self.family.orbits(positions)[:, divisors])
        lengths = np.linalg.norm(differences / weights[:, None, : self.region.size], axis=2)
        return lengths.min(axis=1), divisors[lengths.argmin(axis=1)]

    def in_any_phase(self, samples: Samples) -> Samples:
        """With the mean state in place of one phase, so that two findings of one cycle are alike."""
        positions = samples.position.copy()
        marked = samples.event != 0
        positions[marked, : self.region.size] = self.phases(positions[marked]).mean(axis=1)
        return replace(samples, position=positions)

    def bifurcations(self, axis: int, samples: Samples, events: Ints, error: Floats) -> Columns:
        """Their table. A cycle's state is the phase at which the first variable that moves is greatest."""
        n = self.region.size
        positions = samples.position[events]
        is_at_rest = self.is_at_rest(positions)
        phases = self.phases(positions)
        moving = (np.ptp(phases, axis=1) > 0).argmax(axis=1)
        each = np.arange(len(events))
        positions[:, :n] = phases[each, phases[each, :, moving].argmax(axis=1)]
        kinds = samples.event[events]
        kinds = np.where(is_at_rest, kinds, np.array([_OF_CYCLES.get(kind, kind) for kind in kinds], np.int64))
        values = {
            "period": np.where(is_at_rest, np.nan, self.period),
            "frequency": np.where(kinds == BifurcationType.TORUS, samples.frequency[events], np.nan),
        }
        return rows.bifurcations(self.region, axis, kinds, positions, error, **values)


def joined(parts: list[Samples]) -> Samples:
    """With the branches of different parts numbered apart."""
    whole = Samples(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Samples)))
    part_of = np.repeat(np.arange(len(parts)), [len(part.branch) for part in parts])
    return replace(whole, branch=whole.branch * len(parts) + part_of)
