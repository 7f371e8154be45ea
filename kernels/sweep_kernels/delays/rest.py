"""The evidence that an orbit with delays has come to rest."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType, Reason
from sweep_kernels.delays.characteristic import Characteristic, Flags, characteristics
from sweep_kernels.delays.equilibria import ON_THE_AXIS, fastest_rate, listed_roots
from sweep_kernels.delays.orbit import Point
from sweep_kernels.delays.outcome import Outcome, shape_at_rest
from sweep_kernels.delays.roots import rightmost_roots
from sweep_kernels.symbolic.angles import TURN

# A stable equilibrium has drawn an orbit in once the whole history is within this fraction of each variable's scale:
# the least of its size, its value there, and its distance to the other equilibria.
_CAPTURE = 1e-6
# Values and distances under this fraction of the size set no scale. They may be rounding.
_LEAST_SCALE = 1e-12
# An orbit that ends within this fraction of the scale of an equilibrium is held up by it.
_NEAR = 1e-2
# A root under this fraction of the fastest rate is zero, as along a continuum of equilibria.
_ZERO_ROOT = 1e-11
_NEWTON_STEPS = 6


@dataclass(frozen=True, eq=False)
class Equilibrium:
    point: Point
    state: Floats

    @cached_property
    def characteristic(self) -> Characteristic:
        return characteristics(self.point.system, self.point.parameters[None], self.state[None])[0]

    @cached_property
    def outcome(self) -> Outcome:
        survives = np.abs(self.state) > _LEAST_SCALE * self.point.sizes
        survives |= self.point.system.logarithmic & (self.state != 0)
        exponents = listed_roots(self.characteristic).real
        return Outcome(AttractorType.EQUILIBRIUM, shape_at_rest(self.state, survives), exponents=exponents)

    def doubt(self, members: Flags, allows_zero_roots: bool = False) -> Reason | None:
        """Why it does not attract within the face of the `members`; None if it does."""
        block = self.characteristic.within(members)
        roots = rightmost_roots(block)
        if not roots.are_known:
            return Reason.NON_HYPERBOLIC
        is_zero = np.abs(roots.values) <= _ZERO_ROOT * fastest_rate(block)
        is_marginal = is_zero | (np.abs(roots.values.real) <= ON_THE_AXIS * np.abs(roots.values))
        if np.any((roots.values.real > 0) & ~is_marginal):
            return Reason.UNSTABLE_SET
        return Reason.NON_HYPERBOLIC if np.any(is_marginal & ~(is_zero & allows_zero_roots)) else None


class Equilibria:
    """Those of one point: the listed ones, and any that its orbits find."""

    def __init__(self, point: Point, states: Floats) -> None:
        self._point = point
        self.known = [Equilibrium(point, state) for state in states]
        self._doubts: dict[tuple[Equilibrium, bytes], Reason | None] = {}

    def capture(self, history: Floats, absent: Flags, present: Flags) -> Outcome | None:
        """The equilibrium that has drawn in an orbit, whose `history` is (samples, n).

        Failing a stable one, it is the point of a continuum at which the orbit has stopped, if no root there is
        unstable and only real ones are on the axis.
        """
        for equilibrium in self.known:
            if self._distance(history, equilibrium.state) < _CAPTURE and self._doubt(equilibrium, absent) is None:
                return equilibrium.outcome
        if not np.all(np.ptp(history, axis=0) < _CAPTURE * self._point.sizes):
            return None
        found = Equilibrium(self._point, self._solved(history[-1] * present, present))
        if not self._distance(history, found.state) < _CAPTURE:
            return None
        found = next((old for old in self.known if self._distance(found.state[None], old.state) < _CAPTURE), found)
        if found.doubt(~absent, allows_zero_roots=True) is not None:
            return None
        if found not in self.known:
            self.known.append(found)
        return found.outcome

    def hindrance(self, history: Floats, absent: Flags) -> Reason | None:
        """What is wrong with the equilibrium at which an unsettled orbit lingers, if it does."""
        near = (equilibrium for equilibrium in self.known if self._distance(history, equilibrium.state) < _NEAR)
        return next((self._doubt(equilibrium, absent) for equilibrium in near), None)

    def _doubt(self, equilibrium: Equilibrium, absent: Flags) -> Reason | None:
        key = equilibrium, absent.tobytes()
        if key not in self._doubts:
            self._doubts[key] = equilibrium.doubt(~absent)
        return self._doubts[key]

    def _distance(self, history: Floats, state: Floats) -> float:
        sizes = self._point.sizes
        gaps = np.abs([state, *(other.state - state for other in self.known)])
        scale = np.where(gaps > _LEAST_SCALE * sizes, gaps, sizes).min(axis=0).clip(None, sizes)
        differences = history - state
        differences -= np.where(self._point.angles, TURN * np.round(differences / TURN), 0.0)
        return float(np.max(np.abs(differences) / np.where(self._point.angles, 1.0, scale)))

    def _solved(self, state: Floats, present: Flags) -> Floats:
        """By Newton's method with least-squares steps, which end on a continuum too. NaN if they do not converge."""
        system = self._point.system
        sizes = self._point.sizes
        step = np.zeros(system.size)
        for _ in range(_NEWTON_STEPS):
            rates, slopes = system.rates_and_slopes(state[system.sources], self._point.parameters)
            jacobian = np.zeros((system.size, system.size))
            for (i, j, _), slope in zip(system.couplings, slopes, strict=True):
                jacobian[i, system.sources[j]] += slope * sizes[system.sources[j]]
            units = np.where(system.logarithmic, 1.0, sizes)[present]
            matrix = jacobian[present][:, present] / units[:, None]
            right = -rates[present] / units
            if not (np.isfinite(matrix).all() and np.isfinite(right).all()):
                return state * np.nan
            step[present] = np.linalg.lstsq(matrix, right, rcond=_ZERO_ROOT)[0]
            state = state + step * sizes
        is_consistent = np.all(np.abs(matrix @ step[present] - right) <= _ZERO_ROOT * np.abs(matrix).max(initial=0.0))
        return state if is_consistent and np.abs(step).max() < _CAPTURE**1.5 else state * np.nan
