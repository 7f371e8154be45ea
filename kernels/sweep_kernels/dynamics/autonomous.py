"""A flow whose rates do not depend on time. Its return map is the Poincaré map of a plane across the flow."""

import math
from typing import ClassVar

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import blank, struct
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.history import History
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.dynamics.sections import Crossing, Section, Window
from sweep_kernels.numerics.hermite import hermite
from sweep_kernels.numerics.sets import count_of, has
from sweep_kernels.numerics.vectors import apply, clamp, dot

# A crossing of the plane farther than this from the anchor, in the section's units, is another part of the orbit.
_FARTHEST_RETURN = 0.25
# A return may be this fraction of one turn early, or this fraction late, and still be the expected one.
_EARLY = 0.3
_LATE = 0.9
# Most returns are on time to within this fraction of a turn, so the search for them begins only there.
_USUALLY_EARLY = 0.03
# Attempts between looks at the section. More would overshoot it, and fewer cost more in calls.
_ATTEMPTS_PER_LOOK = 2
# Euler's method may cover this fraction of a step, or the root of a looser tolerance, since its error is the square.
_EULER_FRACTION = 1e-5
_MAX_LANDINGS = 8
# Each of these gains two digits or more on a cubic that is nearly straight.
_CHORD_ITERATIONS = 4


@struct
class Autonomous(Flow):
    zero_exponents: ClassVar[int] = 1
    has_equilibria: ClassVar[bool] = True

    @inner
    def set_forcing(self, period: float, longest_step: float) -> None:
        pass

    @inner
    def phase(self, t: float) -> float:
        return 0.0

    @inner
    def phase_distance(self, first: float, second: float) -> float:
        return 0.0

    @inner
    def reporting_time(self, t: float) -> float:
        return t

    @inner
    def dimension(self, members: int) -> int:
        return count_of(members) + count_of(members & self.space.angles)

    @inner
    def is_planar(self, members: int) -> bool:
        return count_of(members) == 2 and not (self.has_jumps or members & self.space.angles)

    @inner
    def orient(self, section: Section, pivot: Floats) -> None:
        space = self.space
        n = space.size
        normal = section.normal
        unit = vector(n)
        spoke = vector(n)
        # Logarithms share one unit, so that a population that hardly swings but drifts far does not tilt the plane.
        widest = 0.0
        for i in range(n):
            if has(section.members, i) and space.is_logarithmic(i):
                widest = max(widest, section.unit[i])
        self.path_slope(0.0, section.anchor, section.step, normal)
        for i in range(n):
            is_member = has(section.members, i)
            unit[i] = widest if is_member and space.is_logarithmic(i) else section.unit[i]
            normal[i] = normal[i] / unit[i] if is_member else 0.0
            spoke[i] = space.difference(i, section.anchor[i], pivot[i]) / unit[i] if is_member else 0.0
        along_spoke = dot(normal, spoke) / (dot(spoke, spoke) + 1e-300)
        for i in range(n):
            normal[i] = (normal[i] - along_spoke * spoke[i]) / unit[i]

    @inner
    def speed_across(self, section: Section, z: Floats) -> float:
        velocity = vector(self.space.size)
        self.path_slope(0.0, z, section.step, velocity)
        return dot(section.normal, velocity)

    @inner
    def return_delay(self, section: Section, velocity: Floats, displacement: Floats) -> float:
        return -dot(section.normal, displacement) / dot(section.normal, velocity)

    @inner
    def first_return(self, section: Section, motion: Motion, window: Window) -> bool:
        """An orbit without tangent vectors goes ahead to find the crossing, and `motion` then follows."""
        n = self.space.size
        latest = motion.time + window.latest
        if window.earliest > 0 and not self.advance(motion, motion.time + window.earliest):
            return False
        scout = blank(Motion, n)
        self.start(scout, motion.time, motion.z, motion.step, motion.tolerance, motion.max_steps - motion.steps)
        path = History(0, vector(_ATTEMPTS_PER_LOOK + 1), matrix(_ATTEMPTS_PER_LOOK + 1, n))
        crossing = blank(Crossing, n)
        while self.trace(scout, latest, _ATTEMPTS_PER_LOOK, path):
            for row in range(path.length - 1):
                crossing.row = row
                if self._crosses_near(section, path, window.radius, crossing):
                    if self._land(section, motion, path, crossing, window.radius):
                        return True
        motion.steps += scout.steps
        return False

    @inner
    def time_before_return(self, period: float, returns: int) -> float:
        return period - (_USUALLY_EARLY if returns == 1 else _EARLY) * period / returns

    @inner
    def is_past_return(self, section: Section, motion: Motion, returns: int) -> bool:
        return returns == 1 and not section.height(self.space, motion.z) < 0

    @inner
    def latest_return(self, section: Section, motion: Motion, period: float, returns: int) -> float:
        depth = -section.height(self.space, motion.z)
        soon_risen = _ATTEMPTS_PER_LOOK * motion.step * self.speed_across(section, motion.z)
        is_late = returns == 1 and depth > max(soon_risen, 0.0)
        return section.time + (1 + _LATE) * period if is_late else 0.0

    @inner
    def expected_return(self, section: Section, motion: Motion, period: float, returns: int) -> bool:
        turn = period / returns
        passed = motion.time - section.time
        window = Window(max(period - _EARLY * turn - passed, 0.0), period + _LATE * turn - passed, _FARTHEST_RETURN)
        return self.first_return(section, motion, window)

    @inner
    def earlier_crossing(self, section: Section, history: History, radius: float, crossing: Crossing) -> bool:
        crossing.row = section.last_rise(self.space, history, crossing.row)
        if crossing.row < 0:
            return False
        if not self._locate_on_chord(section, history, radius, crossing):
            self._locate(section, history, crossing)
        return True

    @inner
    def _locate_on_chord(self, section: Section, history: History, radius: float, crossing: Crossing) -> bool:
        """Put `crossing` on the chord of the step after its row. True if the step stays well outside `radius`."""
        before = history.z[crossing.row]
        after = history.z[crossing.row + 1]
        depth = -section.height(self.space, before)
        fraction = depth / (depth + section.height(self.space, after))
        for i in range(self.space.size):
            crossing.z[i] = before[i] + fraction * (after[i] - before[i])
        crossing.time = math.nan
        stride = self.space.distance(before, after, section.unit, section.members)
        return section.distance(self.space, crossing.z) > radius + 0.5 * stride

    @inner
    def _locate(self, section: Section, history: History, crossing: Crossing) -> None:
        """Put `crossing` where the cubic through the step after its row meets the plane."""
        slopes = matrix(2, self.space.size)
        self.slopes_of_step(history, crossing.row, slopes)
        start = section.height(self.space, history.z[crossing.row])
        end = section.height(self.space, history.z[crossing.row + 1])
        first_slope = dot(section.normal, slopes[0])
        last_slope = dot(section.normal, slopes[1])
        fraction = start / (start - end)
        for _ in range(_CHORD_ITERATIONS):
            height = hermite(start, end, first_slope, last_slope, fraction)[0]
            fraction = clamp(fraction - height / (end - start), 0.0, 1.0)
        self.interpolate(history, slopes, fraction, crossing)

    @inner
    def _crosses_near(self, section: Section, path: History, radius: float, crossing: Crossing) -> bool:
        """Whether the step after the row of `crossing` crosses upwards, perhaps within `radius`. If so, locate it."""
        space = self.space
        before = path.z[crossing.row]
        after = path.z[crossing.row + 1]
        if not section.height(space, before) < 0 <= section.height(space, after):
            return False
        stride = space.distance(before, after, section.unit, section.members)
        self._locate(section, path, crossing)
        return section.distance(space, crossing.z) < radius + 0.5 * stride

    @inner
    def _land(self, section: Section, motion: Motion, path: History, crossing: Crossing, radius: float) -> bool:
        """Move `motion` onto the plane, by Newton's method on the time, if it meets it within `radius`.

        Each trial goes forwards from the row before the crossing, since a stiff flow cannot be integrated backwards.
        """
        before = path.time[crossing.row]
        after = path.time[crossing.row + 1]
        if not self.advance(motion, before):
            return False
        trial = blank(Motion, self.space.size)
        time = crossing.time
        delay = 0.0
        for _ in range(_MAX_LANDINGS):
            trial.assign(motion)
            if not self.advance(trial, time):
                return False
            delay = -section.height(self.space, trial.z) / self.speed_across(section, trial.z)
            if not abs(delay) > max(_EULER_FRACTION, math.sqrt(motion.tolerance)) * (after - before):
                break
            time = clamp(time + delay, before, after)
        self._euler_step(section, trial, delay)
        if not (abs(delay) < math.inf and section.distance(self.space, trial.z) < radius):
            return False
        motion.assign(trial)
        return True

    @inner
    def _euler_step(self, section: Section, motion: Motion, step: float) -> None:
        n = self.space.size
        jacobian = matrix(n, n)
        change = vector(n)
        self.jacobian(0.0, motion.z, jacobian)
        for column in range(motion.columns):
            apply(jacobian, motion.tangents[column], change)
            self.drop_fast_modes(jacobian, section.step, change)
            for i in range(n):
                motion.tangents[column, i] += step * change[i]
        self.path_slope(0.0, motion.z, section.step, change)
        for i in range(n):
            motion.z[i] += step * change[i]
            motion.log_volume += step * jacobian[i, i]
        motion.time += step
