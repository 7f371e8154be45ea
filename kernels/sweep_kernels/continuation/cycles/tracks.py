"""Follow a branch of cycles in one direction until it ends, and say how it ended."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.continuation.cycles import events, mesh, stepping
from sweep_kernels.continuation.cycles.mesh import DEGREE, MOST_INTERVALS, NODES, Setting
from sweep_kernels.continuation.cycles.starts import Orbit
from sweep_kernels.continuation.cycles.stepping import AT, DWELL, PERIOD, SPEED, STATES
from sweep_kernels.continuation.family import CAP, HIGH, LOW, Family, yardsticks

_FIRST_STEP, _STEPS_PER_CALL = 1e-2, 12
# The parameter has converged if it moved by less than this length while the period grew by _GROWTH.
CONVERGED, _GROWTH = 2e-7, 1.25
# A branch is given up once its period is this many times its least, or it is this many ranges outside them.
_LONGEST_PERIOD, _FARTHEST = 1e5, 100.0
# A population that peaks under this share of its greatest peak, while the parameter comes to rest, is dying out.
_VANISHED, _RESTING = 1e-4, 1e-3
# A family of closed orbits at one value of the parameter moves it by less than this length in this many steps. The
# smallest cycles of a weak Hopf point move it as little, but not for so long.
_VERTICAL, _VERTICAL_STEPS = 1e-11, 100


class End(Enum):
    LEFT = auto()  # the scan, or the neighbourhood of the ranges
    SHRUNK = auto()  # into a Hopf point
    TIP = auto()  # turned back on meeting a cycle of half the period, or a symmetric one
    VANISHED = auto()  # a population died out
    ENDLESS = auto()  # the period grows while the parameter converges
    CLOSED = auto()  # came back to its start
    VERTICAL = auto()  # a continuum of cycles
    STUCK = auto()  # steps failed
    SPENT = auto()  # the work allowed


@dataclass(frozen=True)
class Course:
    """The line along which cycles are followed."""

    family: Family
    limits: Floats
    position: Floats
    axis: int
    forced: bool
    longest_step: float

    def yardstick(self, value: float) -> float:
        return float(yardsticks(self.limits[:, [self.axis]], np.array([value]))[0])


@dataclass
class Track:
    samples: Floats  # rows as `stepping` describes them
    first: Orbit
    last: Orbit
    end: End = End.STUCK
    halved: Orbit | None = None  # at a tip, the cycle of half the period
    work: float = 0.0  # intervals solved
    found: list[tuple[Floats, Orbit]] = field(default_factory=list)  # the row and the cycle of each bifurcation

    def part(self, k: int) -> Floats:
        """The least values, the greatest, a state at a peak or the slowest state of each sample, as `k` counts."""
        n = len(self.first.signs)
        return self.samples[:, STATES + k * n : STATES + (k + 1) * n]

    def drift(self) -> float:
        """How far the parameter moved during the last growth of the period; infinite if that has not grown."""
        shorter = np.flatnonzero(self.samples[:, PERIOD] < self.samples[-1, PERIOD] / _GROWTH)
        return float(np.ptp(self.samples[shorter[-1] :, AT])) if len(shorter) else np.inf


class Follower:
    """Holds the kernel's arrays for one branch. A cycle that shrinks below the relative amplitude `smallest` has
    reached its Hopf point. `fineness` multiplies the number of mesh intervals.
    """

    def __init__(self, course: Course, orbit: Orbit, smallest: float, fineness: float = 1.0) -> None:
        m, n, room = len(orbit.index), course.family.size, max(MOST_INTERVALS, len(orbit.mesh))
        position = np.where(np.arange(len(course.position)) < n, 0.0, course.position)
        scratch = np.ones((mesh.SCALES, m + 1)), np.empty((room, DEGREE * m, m + 3)), np.empty((room, m, 3 * m + 3))
        index, signs = np.array(orbit.index, np.int64), np.array(orbit.signs, float)
        self._setting = Setting(
            course.family, course.limits, position, course.axis, course.forced, index, signs, *scratch
        )
        self._cycles = np.zeros((events.CYCLES, mesh.ROWS, NODES + (DEGREE * room + 1) * m))
        self._control = np.array([0.0, course.longest_step, smallest, fineness, 0.0, 0.0, *[np.nan] * n])
        self._course, self._rows = course, np.empty((_STEPS_PER_CALL + 1, STATES + 4 * n))
        here = self._cycles[events.HERE]
        here[mesh.VALUE, : len(orbit.heading)] = np.append([np.log(orbit.period), orbit.parameter], orbit.nodes)
        here[mesh.TANGENT, : len(orbit.heading)], here[mesh.MESH, : len(orbit.mesh)] = orbit.heading, orbit.mesh
        here[mesh.FACTS, mesh.COUNT] = len(orbit.mesh) - 1

    def begin(self, task: int = stepping.BEGIN, step: float = _FIRST_STEP) -> Track | None:
        """A track of one corrected cycle, or None if Newton's method fails. `step` is the first one's length."""
        self._control[stepping.STEP] = step
        rows, outcome = self._advance(task)
        if outcome == stepping.STUCK:
            return None
        orbit = self._orbit(events.HERE)
        return Track(rows, orbit, orbit)

    def travel(self, track: Track, most_work: float, closing_row: Callable[[Floats, int], int]) -> Track:
        """Extend `track`. `closing_row(samples, first)` gives the row from `first` on that passes its start, or -1."""
        end = None
        while end is None:
            rows, outcome = self._advance(stepping.GO_ON)
            track.samples, first = np.concatenate([track.samples, rows]), len(track.samples)
            stop = closing_row(track.samples, first)
            if stop >= 0:
                track.samples, end = np.concatenate([track.samples[:stop], track.samples[:1]]), End.CLOSED
                break
            if outcome == stepping.FOUND:
                track.found.append((rows[-2], self._orbit(events.ROOT)))
            track.work = self._control[stepping.WORK]
            end = self._ending(track, outcome) or (End.SPENT if track.work > most_work else None)
        end = End.VERTICAL if self._is_vertical(track) else end
        track.end, track.last = end, self._orbit(events.ROOT if end is End.TIP else events.HERE)
        track.halved = track.last.halved(self._setting.scale[mesh.AMPLITUDE, :-1]) if end is End.TIP else None
        return track

    def _is_vertical(self, track: Track) -> bool:
        values = track.samples[:, AT]
        return len(values) > 8 and bool(np.ptp(values) < _VERTICAL * self._course.yardstick(values[0]))

    def _ending(self, track: Track, outcome: int) -> End | None:
        course, samples, n = self._course, track.samples, self._course.family.size
        last, limits, yardstick = samples[-1], course.limits, course.yardstick(samples[-1, AT])
        beyond = np.maximum(limits[LOW, :n] - track.part(0)[-1], track.part(1)[-1] - limits[HIGH, :n])
        if len(samples) > _VERTICAL_STEPS and self._is_vertical(track):
            return End.VERTICAL
        if (
            np.any(beyond > _FARTHEST * limits[CAP, :n])
            or not limits[LOW, course.axis] <= last[AT] <= limits[HIGH, course.axis]
        ):
            return End.LEFT
        if last[DWELL] < stepping.DWELLING and track.drift() < CONVERGED * yardstick:
            return End.ENDLESS
        if abs(last[SPEED]) < _RESTING and vanishing(track, course.family.populations) >= 0:
            return End.VANISHED
        if last[PERIOD] > _LONGEST_PERIOD * samples[:, PERIOD].min():
            return End.STUCK
        return {stepping.SHRUNK: End.SHRUNK, stepping.TIP: End.TIP, stepping.STUCK: End.STUCK}.get(outcome)

    def _advance(self, task: int) -> tuple[Floats, int]:
        count, outcome = stepping.advance(self._setting, self._cycles, self._control, task, self._rows)
        return self._rows[:count].copy(), outcome

    def _orbit(self, which: int) -> Orbit:
        cycle, setting = self._cycles[which], self._setting
        count, m = int(cycle[mesh.FACTS, mesh.COUNT]), len(setting.members)
        values, heading = cycle[: mesh.MOTION, : NODES + (DEGREE * count + 1) * m].copy()
        period, at = np.exp(values[mesh.LOG_PERIOD]), values[mesh.PARAMETER]
        ends = cycle[mesh.MESH, : count + 1].copy()
        return Orbit(setting.members, setting.signs, ends, values[NODES:].reshape(-1, m), period, at, heading)


def vanishing(track: Track, populations: int) -> int:
    """The population that is dying out at the end of `track`, or -1."""
    peaks = np.maximum(np.abs(track.part(0)), np.abs(track.part(1)))
    dying = [i for i in track.first.index if populations >> i & 1 and peaks[-1, i] < _VANISHED * peaks[:, i].max()]
    return int(dying[0]) if dying else -1
