"""The evidence that an orbit with delays is drawn in to a cycle."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType, Reason
from sweep_kernels.delays.characteristic import Flags
from sweep_kernels.delays.collocation import Floquet, invasion_multipliers, multipliers, solve_cycle
from sweep_kernels.delays.cycle import Cycle, cycle_along
from sweep_kernels.delays.motion import Motion, Return
from sweep_kernels.delays.outcome import Outcome, shape_of
from sweep_kernels.delays.piecewise import Piecewise

# A cycle is solved for once the orbit closes to within this fraction of its extent.
CLOSING = 1e-4
# A stable cycle has drawn an orbit in once that is closing in from within this distance times 1 - |multiplier|.
# An unstable cycle, which would bound its basin, is about 1 - |multiplier| away at the least.
_CAPTURE = 1e-3
# Distances under this are the error of a cycle.
_SAME = 1e-6
# A solution farther than this from the orbit is not the cycle that it follows.
_NEAR = 0.1
# The trivial multiplier must be 1 to within this. Another that is within ten times its error of the unit circle, or
# within the second number, decides nothing.
_TRIVIAL_ERROR = 1e-4
_MARGINAL = 1e-7
# So many multipliers are listed, or n. Beyond the first two, those under _ROUNDING are left out.
_LISTED = 4
_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class Solution:
    cycle: Cycle
    floquet: Floquet

    @property
    def uncertainty(self) -> float:
        """Of a multiplier near the unit circle."""
        return max(10 * abs(self.floquet.trivial - 1), _MARGINAL)

    def largest(self, absent: Flags) -> float:
        """The modulus of the largest multiplier but the trivial one, for an orbit that lacks the `absent` variables."""
        fading = invasion_multipliers(self.cycle, ~self.cycle.present & ~absent)
        return math.inf if fading is None else float(np.abs(np.append(self.floquet.others, fading)).max())

    @cached_property
    def outcome(self) -> Outcome:
        cycle = self.cycle
        others = np.append(self.floquet.others, self.floquet.invasion)
        others = others[np.argsort(-np.abs(others), kind="stable")]
        count = min(max(_LISTED, len(cycle.present)) - 1, max(int(np.sum(np.abs(others) > _ROUNDING)), 1))
        others = others[: count + (others[count - 1].imag > 0)]
        values = np.insert(others, int(np.sum(np.abs(others) > 1)), 1.0)
        exponents = np.log(np.abs(values[np.abs(values) > _ROUNDING])) / cycle.period
        return Outcome(
            AttractorType.PERIODIC,
            replace(shape_of(_one_period(cycle), cycle.signs), winding=cycle.shift / (2 * math.pi * cycle.period)),
            multipliers=values,
            exponents=exponents,
            cycle=cycle,
            motion=cycle.motion,
            signs=cycle.signs,
        )


def _one_period(cycle: Cycle) -> Motion:
    return Motion(cycle.point, Piecewise(cycle.period * cycle.mesh, cycle.path.terms), cycle.present)


def solution_near(guess: Cycle) -> Solution | None:
    """None if no cycle is found, or its multipliers fail their check."""
    cycle = solve_cycle(guess)
    floquet = multipliers(cycle) if cycle else None
    if cycle is None or floquet is None or not abs(floquet.trivial - 1) < _TRIVIAL_ERROR:
        return None
    return Solution(cycle, floquet)


def distances_to(cycle: Cycle, motion: Motion) -> tuple[float, float]:
    """Of a motion: at its end, and halfway along it. Infinite where it has no whole period to compare."""
    own = cycle.motion
    times = own.section.times(motion.path)
    phases = own.returns[own.returns > own.path.times[-1] - cycle.period * (1 + _SAME)]
    if not (len(times) and len(phases) and np.array_equal(motion.present, cycle.present)):
        return math.inf, math.inf
    late, early = (
        min(own.gap(phase, motion.path, t, cycle.period) for phase in phases) for t in times[[-1, len(times) // 2]]
    )
    return late, early


def are_one(cycle: Cycle, other: Cycle, within: float = _SAME) -> bool:
    has_same_period = abs(cycle.period / other.period - 1) < within
    return (
        has_same_period and np.array_equal(cycle.signs, other.signs) and distances_to(cycle, other.motion)[0] < within
    )


class Cycles:
    """Those that the orbits of one point have led to."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._known: list[Solution] = []

    def capture(self, motion: Motion, signs: Floats, absent: Flags, returns: list[Return]) -> Outcome | Reason | None:
        """The cycle that has drawn an orbit in, or else what is wrong with one that the orbit stays on."""
        noise = max(motion.noise(self._tolerance), _SAME)
        verdicts = [_verdict(known, motion, signs, absent, noise) for known in self._known]
        for closing in returns:
            if closing.gap < CLOSING and not any(verdicts) and (new := self._solve(motion, signs, closing)):
                verdicts.append(_verdict(new, motion, signs, absent, noise))
        return min(filter(None, verdicts), key=lambda verdict: isinstance(verdict, Reason), default=None)

    def _solve(self, motion: Motion, signs: Floats, closing: Return) -> Solution | None:
        """A cycle of least period that is near the motion and was not known."""
        solution = solution_near(cycle_along(motion, signs, closing.end, closing.period))
        if solution is None or not distances_to(solution.cycle, motion)[0] < _NEAR:
            return None
        cycle = solution.cycle
        end = cycle.motion.path.times[-1]
        for covers in range(closing.count, 1, -1):
            period = cycle.period / covers
            if (
                closing.count % covers == 0
                and cycle.motion.gap(end, cycle.motion.path, end - period, cycle.period) < _SAME
            ):
                solution = solution_near(cycle_along(cycle.motion, signs, end, period))
                break
        if solution is None or any(are_one(known.cycle, solution.cycle) for known in self._known):
            return None
        self._known.append(solution)
        return solution


def _verdict(solution: Solution, motion: Motion, signs: Floats, absent: Flags, noise: float) -> Outcome | Reason | None:
    if not np.array_equal(solution.cycle.signs, signs * motion.present):
        return None
    late, early = distances_to(solution.cycle, motion)
    if not late < max(_CAPTURE, noise):
        return None
    margin = 1 - solution.largest(absent)
    if margin > solution.uncertainty:
        is_closing_in = late < early < _CAPTURE * margin
        return solution.outcome if is_closing_in or late < noise else None
    if not max(late, early) < noise:
        return None
    return Reason.UNSTABLE_SET if margin < -solution.uncertainty else Reason.NON_HYPERBOLIC
