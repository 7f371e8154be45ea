"""Follow the orbits of one point with delays until there is evidence for their labels."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType, Reason
from sweep_kernels.delays.characteristic import Flags
from sweep_kernels.delays.faces import present_on, staying_zero
from sweep_kernels.delays.irregular import Spectrum, is_same_set, run_spectrum
from sweep_kernels.delays.motion import Motion
from sweep_kernels.delays.orbit import Orbit, Point
from sweep_kernels.delays.outcome import Outcome, shape_of
from sweep_kernels.delays.periodic import Cycles
from sweep_kernels.delays.rest import Equilibria
from sweep_kernels.delays.steps import Stop

# Attempts: a second or two for one orbit.
DEFAULT_STEPS = 2**21
DEFAULT_TOLERANCE = 1e-9
# The radii of capture are 100 times this, so a looser tolerance would leave every orbit unresolved.
_LOOSEST = 1e-8
# Attempts in the first round: about as long as the review after it.
_FIRST_ROUND = 1024
# A review sees the last half of the orbit, up to so many steps, but this many times the longest delay if it can.
_REVIEWED_STEPS = 4096
_REVIEWED_DELAYS = 8.0
# An orbit that has not come this near to closing after so many attempts is wandering, and gets tangent vectors.
_NEARLY_CLOSED = 1e-3
_WANDERING = 2**15
# An orbit at rest takes ever longer steps. It is stopped after this many times the longest delay.
_FOREVER = 1e80
# An orbit that breaks down beyond this many times its size, growing e-fold in this fraction of the delay, blows up.
_FAR = 1e8
_SUDDEN = 1e-6


@dataclass(frozen=True)
class Settings:
    """None leaves a setting at its default."""

    tolerance: float | None = None
    max_time: float | None = None
    max_steps: int | None = None


@dataclass(frozen=True)
class _Review:
    outcome: Outcome | None
    motion: Motion
    is_wandering: bool = False
    hindrance: Reason | None = None


class Settling:
    """What is known at one point. Its starts must come in their order, since they share what they find."""

    def __init__(self, point: Point, equilibria: Floats, settings: Settings) -> None:
        self.point = point
        self.attempts = 0
        self.equilibria = Equilibria(point, equilibria)
        self._tolerance = min(settings.tolerance or DEFAULT_TOLERANCE, _LOOSEST)
        self._max_time = settings.max_time or math.inf
        self._max_steps = min(settings.max_steps or DEFAULT_STEPS, 2**60)
        self._cycles = Cycles(self._tolerance)
        self._others: list[Outcome] = []

    @np.errstate(all="ignore")
    def settle(self, start: Floats) -> Outcome:
        """Starts that end alike get the same object.

        Each round doubles the orbit's steps. It ends as an equilibrium, a cycle, chaos or a torus; as divergent if it
        passes every scale or blows up; and as unresolved at a limit or where the steps break down.
        """
        if not np.all((self.point.delays >= 0) & (self.point.delays < math.inf)):
            return self._merged(Outcome(AttractorType.UNRESOLVED, reason=Reason.NOT_FINITE))
        orbit = Orbit(self.point, start, self._tolerance)
        outcome = self._follow(orbit, staying_zero(self.point, start == 0))
        self.attempts += orbit.attempts
        return outcome

    def _follow(self, orbit: Orbit, absent: Flags) -> Outcome:
        end = min(self._max_time, _FOREVER * self.point.longest_delay)
        review: _Review | None = None
        while True:
            left = self._max_steps - orbit.attempts
            attempts = min(max(orbit.attempts, _FIRST_ROUND), left)
            spectrum = None
            if review and review.is_wandering and orbit.attempts >= _WANDERING:
                stop, spectrum = run_spectrum(orbit, review.motion, attempts, 2 * attempts > left)
            else:
                stop = orbit.advance(end, attempts)
            if stop == Stop.ESCAPED or (stop == Stop.BROKEN and _blows_up(orbit)):
                return self._merged(Outcome(AttractorType.DIVERGENT))
            before = review
            review = self._review(orbit, absent)
            if review.outcome:
                return review.outcome
            if (
                spectrum
                and before
                and review.is_wandering
                and np.array_equal(before.motion.present, review.motion.present)
            ):
                return self._merged(_irregular(orbit, review.motion, spectrum))
            is_out_of_steps = orbit.attempts >= self._max_steps or 2 * attempts > left
            if stop != Stop.PAUSED or is_out_of_steps or orbit.time >= end:
                reason = self._reason(orbit, stop, review.hindrance, absent)
                return self._merged(Outcome(AttractorType.UNRESOLVED, reason=reason))

    def _review(self, orbit: Orbit, absent: Flags) -> _Review:
        path = orbit.recent(min(orbit.attempts // 2 + 1, _REVIEWED_STEPS), _REVIEWED_DELAYS)
        motion = Motion(self.point, path, present_on(orbit, path, absent))
        if orbit.time > 0 and (at_rest := self.equilibria.capture(_history(orbit), absent, motion.present)):
            return _Review(at_rest, motion)
        if not motion.extent.any() or motion.is_noise(self._tolerance):
            return _Review(None, motion)
        returns = motion.near_returns(_NEARLY_CLOSED)
        verdict = self._cycles.capture(motion, orbit.signs, absent, returns) if returns else None
        if isinstance(verdict, Outcome):
            return _Review(verdict, motion)
        # The variational equation does not see a jump in the rates.
        is_wandering = not returns and len(motion.returns) > 2 and not self.point.system.has_jumps
        return _Review(None, motion, is_wandering, verdict)

    def _reason(self, orbit: Orbit, stop: Stop, of_cycle: Reason | None, absent: Flags) -> Reason:
        if hindrance := of_cycle or self.equilibria.hindrance(_history(orbit), absent):
            return hindrance
        if stop in (Stop.BROKEN, Stop.FULL):
            return Reason.NOT_FINITE if stop == Stop.BROKEN else Reason.STIFF
        return Reason.TIME_LIMIT if orbit.time >= self._max_time else Reason.WORK_LIMIT

    def _merged(self, new: Outcome) -> Outcome:
        for old in self._others:
            if is_same_set(old, new) if new.shape else (old.type, old.reason) == (new.type, new.reason):
                return old
        self._others.append(new)
        return new


def _history(orbit: Orbit) -> Floats:
    """Samples over the longest delay, in the user's variables."""
    return orbit.to_user(orbit.recent(1, 1.0).samples)


def _blows_up(orbit: Orbit) -> bool:
    now, before = np.abs(
        orbit.to_user(orbit.recent(1, 1.0).at(orbit.time - np.array([0, _SUDDEN * orbit.point.longest_delay])))
    )
    return bool(np.any((now > _FAR * orbit.point.sizes) & (now > math.e * before)))


def _irregular(orbit: Orbit, motion: Motion, spectrum: Spectrum) -> Outcome:
    shape = shape_of(motion, orbit.signs)
    return Outcome(
        spectrum.type,
        shape,
        exponents=spectrum.exponents,
        exponent_errors=spectrum.errors,
        motion=motion,
        signs=orbit.signs,
    )
