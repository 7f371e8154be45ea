"""Which branches of cycles are followed on one grid line, and in what order.

First those from Hopf points. Then, shortest period first, the cycles that orbits found and that lie on no known
branch, and the branches that meet a known one: doubled, asymmetric or invaded cycles, and those they came from.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count

import numpy as np

from sweep._analysis.bifurcations.cycle_events import CycleEvent, covering, describe_end, events_on, same_place
from sweep._analysis.bifurcations.region import Region
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.continuation.cycles import starts, stepping
from sweep_kernels.continuation.cycles.mesh import node_times
from sweep_kernels.continuation.cycles.starts import Orbit
from sweep_kernels.continuation.cycles.stepping import AT, EVENT, PERIOD, RELATIVE_AMPLITUDE, SPEED, STATES
from sweep_kernels.continuation.cycles.tracks import Course, End, Follower, Track, vanishing
from sweep_kernels.continuation.family import CAP, FLOOR, HIGH, LOW, yardsticks
from sweep_kernels.continuation.normal_form import Complex
from sweep_kernels.dynamics.paths import trace_path
from sweep_kernels.methods import method_named
from sweep_kernels.symbolic.graph import Node, evaluate


@dataclass(frozen=True)
class Effort:
    """Work is counted in mesh intervals solved, each about 4 microseconds for three variables."""

    longest_step: float
    amplitude: float  # of the first cycle at a Hopf point, relative to the equilibrium
    generations: int  # of branches that split off one another
    work_per_branch: float
    work_per_line: float  # after which no new branch is started: once for cycles that orbits found, once for offspring


ON_ONE_AXIS, ON_A_GRID = Effort(0.15, 3e-3, 4, 3e5, 3e5), Effort(0.35, 1e-2, 1, 1e5, 1.2e4)
# A first cycle belongs to its Hopf point if its period and its parameter, as a length, differ by less than these.
_HOPF_PERIOD, _HOPF_PARAMETER = 0.02, 1e-3
# Two Hopf points are close neighbours within this many times that.
_CLOSE = 10.0
# A branch that is known at this share of its samples was followed before.
_REPEATED = 0.8
# A population whose log grows by less than this in a period is the one that can just invade; it starts at this share
# of the least size that is resolved.
_MARGINAL, _INVADER = 0.02, 1e-2
# Nothing is followed from a bifurcation within this length of another on its branch: on the way to a homoclinic orbit
# there are such windows without end, and too narrow to see.
_NARROW = 2e-5
# How far from a branch point the other branch is picked up: the first of these lengths that works.
_STEPS_OFF = 5e-3, 1e-3, 2e-4
# What a start costs, even if it fails.
_WORK_PER_START = 1000


@dataclass
class LineOfCycles:
    region: Region
    course: Course
    clock: Node  # the unit in which the kernels count time
    effort: Effort
    branches: list[Floats] = field(default_factory=list)  # rows as `stepping` describes them
    events: list[CycleEvent] = field(default_factory=list)
    _hopfs: list[Floats] = field(default_factory=list)  # rows for the Hopf points that no branch has reached
    _tips: list[Floats] = field(default_factory=list)  # rows at which a branch has left or joined another
    _waiting: list[tuple[float, int, bool, Callable[[], None]]] = field(default_factory=list)
    _order: count = field(default_factory=count)
    _work: float = 0.0  # of the present job

    def follow(self, hopfs: Columns, modes: Complex, seeds: Columns) -> None:
        """`hopfs` are rows of the bifurcation table with their eigenvectors, and `seeds` the line's cycles."""
        n, values = self.region.size, hopfs["bifurcation_parameters"][:, self.course.axis - self.region.size]
        for at, state, frequency in zip(
            values, hopfs["bifurcation_state"], hopfs["bifurcation_frequency"], strict=True
        ):
            self._hopfs.append(_row(at, 2 * np.pi / frequency, state, state, BifurcationType.HOPF))
        for row, mode in zip(list(self._hopfs), modes, strict=True):
            if any(row is other for other in self._hopfs):
                self._from_hopf(row, row[STATES : STATES + n], mode)
        for at, period, low, high, state in zip(
            *(seeds[k] for k in ("value", "period", "min", "max", "state")), strict=True
        ):
            row = _row(at, period / self.unit(np.array([at]))[0], low, high)
            self._later(row[PERIOD], partial(self._from_seed, row, state))
        spent = [0.0, 0.0]
        while self._waiting:
            *_, offspring, job = heapq.heappop(self._waiting)
            if spent[offspring] < self.effort.work_per_line:
                self._work = 0.0
                job()
                spent[offspring] += self._work

    def parameters(self, values: Floats) -> Floats:
        """All parameters where the line's own has `values`."""
        scanned = np.tile(self.course.position[self.region.size :], (len(values), 1))
        scanned[:, self.course.axis - self.region.size] = values
        return self.region.parameters(scanned)

    def unit(self, values: Floats) -> Floats:
        """The forcing period, or 1."""
        if not self.course.forced:
            return np.ones(len(values))
        return np.broadcast_to(evaluate([self.clock], (), self.parameters(values).T)[0], len(values))

    @property
    def _populations(self) -> np.ndarray:
        return np.array(self.region.system.populations)

    def _later(self, period: float, job: Callable[[], None], offspring: bool = False) -> None:
        heapq.heappush(self._waiting, (period, next(self._order), offspring, job))

    def _is_known(self, row: Floats) -> bool:
        return any(covering(branch, row, self.course).any() for branch in self.branches)

    def _from_hopf(self, row: Floats, state: Floats, mode: Complex) -> None:
        self._hopfs = [other for other in self._hopfs if other is not row]
        for course in [*self._close_up(row), self.course]:
            sizes = 0.2 * yardsticks(course.limits[:, : len(state)], state)
            for amplitude in self.effort.amplitude * 0.1 ** np.arange(4):
                frequency = 2 * np.pi / row[PERIOD]
                guess = starts.from_hopf(state, self._populations, mode, sizes, frequency, row[AT], amplitude)
                follower = Follower(course, guess, smallest=0.9 * amplitude)
                if (track := follower.begin()) and self._is_born_at(track.samples[0], row):
                    self._travel(follower, track)
                    if course is self.course or track.end is End.SHRUNK:
                        return self._keep([row[None], self._note(track, 0)])
                    break

    def _close_up(self, hopf: Floats) -> list[Course]:
        """A course for the small loop of cycles that may join `hopf` to a close neighbour, if it has one."""
        gaps = [abs(other[AT] - hopf[AT]) for other in self._hopfs if self._is_born_at(other, hopf, _CLOSE)]
        if not gaps or min(gaps) < _HOPF_PARAMETER**2 * self.course.yardstick(hopf[AT]):
            return []
        limits, reach = self.course.limits.copy(), 3 * min(gaps)
        limits[[LOW, HIGH, CAP], self.course.axis] = hopf[AT] - reach, hopf[AT] + reach, reach
        return [replace(self.course, limits=limits)]

    def _is_born_at(self, row: Floats, hopf: Floats, slack: float = 1.0) -> bool:
        n = self.region.size
        low, high, state = row[STATES : STATES + n], row[STATES + n : STATES + 2 * n], hopf[STATES : STATES + n]
        reach = high - low + _HOPF_PARAMETER * slack * yardsticks(self.course.limits[:, :n], state)
        return bool(
            abs(np.log(row[PERIOD] / hopf[PERIOD])) < slack * _HOPF_PERIOD
            and abs(row[AT] - hopf[AT]) < slack * _HOPF_PARAMETER * self.course.yardstick(hopf[AT])
            and np.all(np.abs(state - (low + high) / 2) <= reach)
        )

    def _from_seed(self, row: Floats, state: Floats) -> None:
        n, forced = self.region.size, self.course.forced
        if self._is_known(row) or (forced and abs(row[PERIOD] - max(round(row[PERIOD]), 1)) > 1e-6):
            return
        at, sizes = row[AT : AT + 1], row[STATES + n : STATES + 2 * n] - row[STATES : STATES + n]
        sizes, unit = np.maximum(sizes, self.course.limits[FLOOR, :n]), self.unit(at)[0]
        method = method_named(self.region.study.integration.method)
        path = trace_path(self.region.system, method, self.parameters(at)[0], state, sizes, row[PERIOD] * unit)
        guess = starts.from_orbit(path, row[PERIOD] * unit, unit * forced, at[0])
        if guess:
            self._both_ways(guess, 0)

    def _both_ways(self, guess: Orbit, generation: int) -> None:
        self._work += _WORK_PER_START
        follower = Follower(self.course, guess, self.effort.amplitude)
        track = follower.begin()
        if track is None or self._is_known(track.samples[0]):
            return
        parts, back = [self._note(self._travel(follower, track), generation)], track.first.reversed()
        follower = Follower(self.course, back, self.effort.amplitude)
        if track.end is not End.CLOSED and (track := follower.begin()):
            parts.insert(0, self._note(self._travel(follower, track), generation)[:0:-1])
        self._keep(parts)

    def _split_off(self, origin: Floats, guesses: list[tuple[Orbit, int]], generation: int) -> None:
        """Follow the branches that leave the bifurcation at `origin`, unless one has arrived there."""
        if any(same_place(origin, tip, self.course) for tip in self._tips):
            return
        self._tips.append(origin)
        for guess, task in guesses:
            self._work += _WORK_PER_START
            for step in _STEPS_OFF:
                follower = Follower(self.course, guess, self.effort.amplitude)
                if track := follower.begin(task, step):
                    break
            # Only a doubled cycle can be told from its parent so near to it.
            known = track and origin[EVENT] == BifurcationType.PERIOD_DOUBLING and self._is_known(track.samples[0])
            if track and not known and self._is_physical(track):
                self._keep([origin[None], self._note(self._travel(follower, track), generation)], repeats=False)

    def _is_physical(self, track: Track) -> bool:
        """False where variables that vanish together, and whose ranges say they cannot be negative, are so."""
        lowest = self.region.study.boxes(self.parameters(track.samples[:1, AT]))[0, :, 0]
        return not np.any(np.array(self.region.system.vanishing) & (lowest >= 0) & (track.part(1)[0] < 0))

    def _travel(self, follower: Follower, track: Track) -> Track:
        self._work += follower.travel(track, self.effort.work_per_branch, self._closing_row).work
        return track

    def _note(self, track: Track, generation: int) -> Floats:
        """Note the bifurcations of a finished track and what splits off at them, and return its rows."""
        self.events += events_on(track)
        ending = describe_end(self.region, self.course, track, self.parameters(track.samples[-1:, AT]))
        # Offspring are followed only as far as the work allows, so it is no news that one was left unfinished.
        expected = track.end is End.SPENT and generation > 0
        self.events += [event for event in ending if not (expected and event.kind == BifurcationType.UNIDENTIFIED)]
        values = np.array([row[AT] for row, _ in track.found])
        for row, orbit in track.found if generation < self.effort.generations else ():
            if np.count_nonzero(np.abs(values - row[AT]) < _NARROW * self.course.yardstick(row[AT])) == 1:
                self._queue_offspring(row, orbit, generation + 1)
        if track.end in (End.TIP, End.VANISHED):
            self._tips.append(track.samples[-1])
            dying = vanishing(track, self.course.family.populations)
            parent = track.halved if track.end is End.TIP else track.last.without(dying)
            if parent and len(parent.index) + self.course.forced > 1:
                self._later(parent.period, partial(self._both_ways, parent, generation))
        if track.end is End.SHRUNK:
            reached = [hopf for hopf in self._hopfs if self._is_born_at(track.samples[-1], hopf, 5.0)]
            if reached:
                hopf = min(reached, key=lambda hopf: abs(hopf[AT] - track.samples[-1, AT]))
                self._hopfs = [other for other in self._hopfs if other is not hopf]
                return np.concatenate([track.samples, hopf[None]])
        return track.samples[:0] if track.end is End.VERTICAL else track.samples

    def _queue_offspring(self, row: Floats, orbit: Orbit, generation: int) -> None:
        origin = row.copy()
        if row[EVENT] == BifurcationType.PERIOD_DOUBLING:
            origin[PERIOD] *= 2
            guesses = [(orbit.doubled(), stepping.BRANCH_OFF)]
        elif row[EVENT] == BifurcationType.CYCLE_BRANCH_POINT:
            invaded = self._invaded(orbit)
            sides = [(orbit, stepping.BRANCH_OFF), (orbit, stepping.BRANCH_OFF_BACK)]
            guesses = [(invaded, stepping.BEGIN)] if invaded else sides
        else:
            return
        self._later(origin[PERIOD], partial(self._split_off, origin, guesses, generation), offspring=True)

    def _invaded(self, orbit: Orbit) -> Orbit | None:
        at, times = np.array([orbit.parameter]), node_times(orbit.mesh) * orbit.period
        unit, states = self.unit(at)[0], orbit.states(self._populations)
        for i in np.setdiff1d(np.arange(self.region.size), orbit.index).tolist():
            (rate,) = evaluate([self.region.system.reduced[i]], states.T, self.parameters(at)[0], times * unit)
            growth = np.broadcast_to(rate * unit, times.shape)
            if abs(np.diff(times) @ (growth[1:] + growth[:-1]) / 2) < _MARGINAL * max(1, np.ptp(growth) * orbit.period):
                return orbit.invaded(i, growth, _INVADER * self.course.limits[FLOOR, i])
        return None

    def _closing_row(self, samples: Floats, first: int) -> int:
        """The row from `first` on that ends a step over the track's own start, or -1."""
        turns = np.cumsum(np.diff(np.sign(samples[:, SPEED])) != 0)
        if not len(turns) or turns[-1] < 2:
            return -1
        closing = (
            covering(samples, samples[0], self.course) & (turns >= 2) & (samples[1:, SPEED] * samples[0, SPEED] > 0)
        )
        rows = np.flatnonzero(closing & (np.ptp(samples[:, AT]) > 1e-6 * self.course.yardstick(samples[0, AT]))) + 1
        return int(rows[rows >= first][0]) if np.any(rows >= first) else -1

    def _keep(self, parts: list[Floats], repeats: bool = True) -> None:
        branch = np.concatenate(parts)
        probes = branch[:: max(len(branch) // 8, 1)]
        if len(branch) > 1 and not (repeats and np.mean([self._is_known(row) for row in probes]) > _REPEATED):
            self.branches.append(branch)


def _row(at: float, period: float, low: Floats, high: Floats, event: int = 0) -> Floats:
    row = np.concatenate([np.zeros(STATES), low, high, high, high])
    row[AT], row[PERIOD], row[EVENT], row[RELATIVE_AMPLITUDE] = at, period, event, np.nan
    return row
