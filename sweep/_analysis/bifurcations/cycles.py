"""Which branches of cycles are followed on one grid line, and in what order.

First those from Hopf points, or a forced model's states of rest. Then, shortest period first, the cycles that orbits
found and that lie on no known branch, and the branches that meet a known one: doubled, asymmetric or invaded cycles,
and those they came from.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count

import numpy as np

from sweep._analysis.bifurcations import rest
from sweep._analysis.bifurcations.cycle_events import CycleEvent, covering, describe_end, events_on, run_round, same_tip
from sweep._analysis.bifurcations.region import Region
from sweep._schema import Columns
from sweep_kernels.arrays import Floats, Record, Records
from sweep_kernels.codes import BifurcationType
from sweep_kernels.continuation.cycles import starts
from sweep_kernels.continuation.cycles.branches import Branch, End, Follower, Line
from sweep_kernels.continuation.cycles.cycle import node_times
from sweep_kernels.continuation.cycles.metric import SIZE_OVER_WEIGHT
from sweep_kernels.continuation.cycles.samples import sample_type
from sweep_kernels.continuation.cycles.starts import StoredCycle
from sweep_kernels.continuation.normal_form import Complex
from sweep_kernels.dynamics.paths import trace_path
from sweep_kernels.methods import method_named
from sweep_kernels.symbolic.angles import TURN
from sweep_kernels.symbolic.graph import Node, evaluate


@dataclass(frozen=True)
class Effort:
    """Work is counted in mesh intervals solved, each about 4 microseconds for three variables."""

    max_step: float
    amplitude: float  # of the first cycle at a Hopf point, relative to the equilibrium
    generations: int  # of branches that split off one another
    work_per_branch: float
    work_per_line: float  # after which no new branch is started: once for cycles that orbits found, once for offspring


ON_ONE_AXIS = Effort(max_step=0.15, amplitude=3e-3, generations=4, work_per_branch=3e5, work_per_line=5e5)
ON_A_GRID = Effort(max_step=0.35, amplitude=1e-2, generations=1, work_per_branch=1e5, work_per_line=1.2e4)
# The lines of a coarse plane are the only starts for its curves. They share this work, and go as deep into a cascade.
_WORK_PER_PLANE = 6e5
_GENERATIONS_ON_A_PLANE = 3
# A first cycle belongs to its Hopf point if its period and its parameter, as a length, differ by less than these.
_HOPF_PERIOD = 0.02
_HOPF_PARAMETER = 1e-3
# A shrunken last cycle may differ by this many times as much, and two Hopf points are close neighbours within the next.
_AT_THE_END = 5.0
_CLOSE = 10.0
# If the first cycle does not belong to it, these fractions of the amplitude are tried.
_AMPLITUDE_FRACTIONS = (1.0, 0.1, 0.01, 0.001)
# A branch that is known at this fraction of its samples was followed before.
_REPEATED = 0.8
# A population whose log grows by less than this in a period is the one that can just invade.
_MARGINAL = 0.02
# It starts at this fraction of the least size that is resolved.
_INVADER = 1e-2
# Nothing is followed from a bifurcation within this length of another on its branch: on the way to a homoclinic orbit
# there are such windows without end, and too narrow to see.
_NARROW = 2e-5
# How far from a branch point the other branch is picked up: the first of these lengths that works.
_STEPS_OFF = 5e-3, 1e-3, 2e-4, 4e-5
# What a start costs, even if it fails.
_WORK_PER_START = 1000
# A forced cycle's period is a whole number of the forcing's to this accuracy.
_WHOLE = 1e-6


def effort_for(sizes: list[int]) -> Effort:
    """On each line of a grid whose varying axes have these numbers of values."""
    if len(sizes) == 1:
        return ON_ONE_AXIS
    work = _WORK_PER_PLANE / sum(sizes)
    if len(sizes) == 2 and work > ON_A_GRID.work_per_line:
        return replace(ON_A_GRID, generations=_GENERATIONS_ON_A_PLANE, work_per_line=work)
    return ON_A_GRID


@dataclass
class LineOfCycles:
    region: Region
    line: Line
    clock: Node  # the unit in which the kernels count time
    effort: Effort
    branches: list[Records] = field(default_factory=list)  # their samples
    events: list[CycleEvent] = field(default_factory=list)
    _hopfs: list[Record] = field(default_factory=list)  # samples for the Hopf points that no branch has reached
    _tips: list[Record] = field(default_factory=list)  # samples at which a branch has left or joined another
    _waiting: list[tuple[float, int, bool, Callable[[], None]]] = field(default_factory=list)
    _order: count = field(default_factory=count)
    _work: float = 0.0  # of the present job

    def follow(self, hopfs: Columns, modes: Complex, seeds: Columns) -> None:
        """`hopfs` are rows of the bifurcation table with their eigenvectors, and `seeds` the line's cycles."""
        values = hopfs["bifurcation_parameters"][:, self.line.axis - self.region.size]
        states = hopfs["bifurcation_state"]
        periods = 2 * np.pi / hopfs["bifurcation_frequency"]
        self._hopfs = list(_samples(values, periods, states, states, states, BifurcationType.HOPF))
        for hopf, mode in zip(list(self._hopfs), modes, strict=True):
            if any(hopf is other for other in self._hopfs):
                self._from_hopf(hopf, mode)
        if self.line.is_forced:
            self._from_rest()
        periods = seeds["period"] / self.unit(seeds["value"])
        turned = TURN * seeds["winding"] * seeds["period"][:, None]
        low = np.where(np.abs(turned) > 0, np.minimum(turned, 0), seeds["min"])
        high = np.where(np.abs(turned) > 0, np.maximum(turned, 0), seeds["max"])
        for seed in _samples(seeds["value"], periods, low, high, seeds["state"]):
            if self.line.holds(seed["parameter"]):
                self._later(seed["period"], partial(self._from_seed, seed))
        spent = {False: 0.0, True: 0.0}
        while self._waiting:
            *_, is_offspring, job = heapq.heappop(self._waiting)
            if spent[is_offspring] < self.effort.work_per_line:
                self._work = 0.0
                job()
                spent[is_offspring] += self._work
        self.events = [event for event in self.events if not self._is_passed(event)]

    def _is_passed(self, event: CycleEvent) -> bool:
        """Whether `event` is only a place where a branch was lost, and another goes through it."""
        if event.kind != BifurcationType.UNIDENTIFIED or event.sample["event"] or event.lingers:
            return False
        for branch in self.branches:
            values = branch["parameter"]
            for step in np.flatnonzero(covering(branch, event.sample, self.line)).tolist():
                is_clear = np.abs(values - event.parameter) > _NARROW * self.line.weight(event.parameter)
                if is_clear[: step + 1].any() and is_clear[step + 1 :].any():
                    return True
        return False

    def parameters(self, values: Floats) -> Floats:
        """All parameters where the line's own has `values`."""
        scanned = np.tile(self.line.position[self.region.size :], (len(values), 1))
        scanned[:, self.line.axis - self.region.size] = values
        return self.region.parameters(scanned)

    def unit(self, values: Floats) -> Floats:
        """The forcing period, or 1."""
        if not self.line.is_forced:
            return np.ones(len(values))
        return np.broadcast_to(evaluate([self.clock], (), self.parameters(values).T)[0], len(values))

    @property
    def _populations(self) -> np.ndarray:
        return np.array(self.region.system.populations)

    def _later(self, period: float, job: Callable[[], None], is_offspring: bool = False) -> None:
        heapq.heappush(self._waiting, (period, next(self._order), is_offspring, job))

    def _is_known(self, sample: Record) -> bool:
        return any(covering(branch, sample, self.line).any() for branch in self.branches)

    def _from_hopf(self, hopf: Record, mode: Complex) -> None:
        self._hopfs = [other for other in self._hopfs if other is not hopf]
        for line in [*self._close_up(hopf), self.line]:
            branch = self._branch_born_at(hopf, mode, line)
            if branch and (line is self.line or branch.end is End.SHRUNK):
                return self._keep([np.array([hopf]), self._note(branch, 0)])

    def _branch_born_at(self, hopf: Record, mode: Complex, line: Line) -> Branch | None:
        state = hopf["state"]
        sizes = np.where(self._populations, 1.0, SIZE_OVER_WEIGHT * line.state_weights(state))
        for fraction in _AMPLITUDE_FRACTIONS:
            amplitude = fraction * self.effort.amplitude
            guess = starts.from_hopf(
                state, self._populations, mode, amplitude * sizes, hopf["period"], hopf["parameter"]
            )
            follower = Follower(line, guess, min_amplitude=0.9 * amplitude)
            branch = follower.begin()
            if branch and self._is_born_at(branch.samples[0], hopf):
                return self._extend(follower, branch)
        return None

    def _close_up(self, hopf: Record) -> list[Line]:
        """A short line for the small loop of cycles that may join `hopf` to a close neighbour, if it has one."""
        value = hopf["parameter"]
        gaps = [abs(other["parameter"] - value) for other in self._hopfs if self._is_born_at(other, hopf, _CLOSE)]
        if not gaps or min(gaps) < _HOPF_PARAMETER**2 * self.line.weight(value):
            return []
        limits = self.line.limits[:]
        reach = limits.max_weight[self.line.axis] = 3 * min(gaps)
        limits.low[self.line.axis] = value - reach
        limits.high[self.line.axis] = value + reach
        return [replace(self.line, limits=limits)]

    def _is_born_at(self, sample: Record, hopf: Record, slack: float = 1.0) -> bool:
        state = hopf["state"]
        reach = sample["high"] - sample["low"] + slack * _HOPF_PARAMETER * self.line.state_weights(state)
        gap = abs(sample["parameter"] - hopf["parameter"]) / self.line.weight(hopf["parameter"])
        return bool(
            abs(np.log(sample["period"] / hopf["period"])) < slack * _HOPF_PERIOD
            and gap < slack * _HOPF_PARAMETER
            and np.all(np.abs(state - (sample["low"] + sample["high"]) / 2) <= reach)
        )

    def _from_rest(self) -> None:
        low, high = self.line.limits.low[self.line.axis], self.line.limits.high[self.line.axis]
        is_logarithmic = self.region.log[self.line.axis - self.region.size]
        values = low * (high / low) ** rest.PLACES if is_logarithmic else low + (high - low) * rest.PLACES
        parameters = self.parameters(values)
        rows, states = rest.states_of_rest(self.region, parameters, self.unit(values))
        if not len(rows):
            return
        line = replace(
            self.line, min_intervals=rest.intervals_at_rest(self.region.system, parameters, self.unit(values))
        )
        for sample in _samples(values[rows], np.ones(len(rows)), states, states, states):
            if not self._is_known(sample):
                self._both_ways(starts.from_rest(sample["state"], self._populations, sample["parameter"]), 0, line)

    def _from_seed(self, seed: Record) -> None:
        is_out_of_step = self.line.is_forced and abs(seed["period"] - max(round(seed["period"]), 1)) > _WHOLE
        if is_out_of_step or self._is_known(seed):
            return
        value = np.array([seed["parameter"]])
        unit = self.unit(value)[0]
        period = seed["period"] * unit
        sizes = np.maximum(seed["high"] - seed["low"], self.line.limits.min_size[: self.region.size])
        method = method_named(self.region.study.integration.method)
        path = trace_path(self.region.system, method, self.parameters(value)[0], seed["state"], sizes, period)
        guess = starts.from_path(path, period, unit if self.line.is_forced else 0.0, seed["parameter"])
        if guess:
            self._both_ways(guess, 0)

    def _both_ways(self, guess: StoredCycle, generation: int, line: Line | None = None) -> None:
        self._work += _WORK_PER_START
        follower = Follower(line or self.line, guess, self.effort.amplitude)
        onward = follower.begin()
        if onward is None or self._is_known(onward.samples[0]):
            return
        parts = [self._note(self._extend(follower, onward), generation)]
        follower = Follower(line or self.line, onward.first.reversed(), self.effort.amplitude)
        if onward.end is not End.CLOSED and (back := follower.begin()):
            parts.insert(0, self._note(self._extend(follower, back), generation)[:0:-1])
        self._keep(parts)

    def _split_off(self, origin: Record, guess: StoredCycle, sides: tuple[int, ...], generation: int) -> None:
        """Follow the branches that leave the bifurcation at `origin`, unless one has arrived there.

        A side is 1 or -1 to step off `guess` sideways, and 0 if `guess` is on the other branch already.
        """
        if any(same_tip(origin, tip, self.line) for tip in self._tips):
            return
        self._tips.append(origin)
        for side in sides:
            self._work += _WORK_PER_START
            for step in _STEPS_OFF:
                follower = Follower(self.line, guess, self.effort.amplitude)
                if branch := follower.begin(side * step):
                    break
            if not (branch and self._is_physical(branch)):
                continue
            # Only a doubled cycle can be told from its parent so near to it.
            if not (origin["event"] == BifurcationType.PERIOD_DOUBLING and self._is_known(branch.samples[0])):
                samples = self._note(self._extend(follower, branch), generation)
                self._keep([np.array([origin]), samples], may_repeat=False)

    def _is_physical(self, branch: Branch) -> bool:
        """False where variables that vanish together, and whose ranges say they cannot be negative, are so."""
        lowest = self.region.study.boxes(self.parameters(branch.samples["parameter"][:1]))[0, :, 0]
        return not np.any(np.array(self.region.system.vanishing) & (lowest >= 0) & (branch.samples["high"][0] < 0))

    def _extend(self, follower: Follower, branch: Branch) -> Branch:
        self._work += follower.extend(branch, self.effort.work_per_branch, self._closing_row).work
        return branch

    def _note(self, branch: Branch, generation: int) -> Records:
        """Note the bifurcations of a finished branch and what splits off at them, and return its samples."""
        self.events += events_on(branch)
        ending = describe_end(self.region, self.line, branch, self.parameters(branch.samples["parameter"][-1:]))
        # Offspring are followed only as far as the work allows, so it is no news that one was left unfinished. Nor is
        # it where one is unstable and steps fail: the multipliers of a cascade square with each generation.
        is_lost = branch.end is End.STUCK and branch.samples["unstable"][-1] > 0
        is_cut_short = (branch.end is End.SPENT or is_lost) and generation > 0
        if ending and not (is_cut_short and ending.kind == BifurcationType.UNIDENTIFIED):
            self.events.append(replace(ending, cycle=self._parent(branch) or branch.last))
        if generation < self.effort.generations:
            self._queue_offspring(branch, generation + 1)
        if branch.end in (End.TIP, End.VANISHED):
            self._queue_parent(branch, generation)
        if branch.end is End.SHRUNK:
            return self._with_last_hopf(branch.samples)
        return branch.samples[:0] if branch.end is End.VERTICAL else branch.samples

    def _with_last_hopf(self, samples: Records) -> Records:
        reached = [hopf for hopf in self._hopfs if self._is_born_at(samples[-1], hopf, _AT_THE_END)]
        if not reached:
            return samples
        hopf = min(reached, key=lambda hopf: abs(hopf["parameter"] - samples["parameter"][-1]))
        self._hopfs = [other for other in self._hopfs if other is not hopf]
        return np.append(samples, hopf)

    def _queue_parent(self, branch: Branch, generation: int) -> None:
        self._tips.append(branch.samples[-1])
        if parent := self._parent(branch):
            self._later(parent.period, partial(self._both_ways, parent, generation))

    def _parent(self, branch: Branch) -> StoredCycle | None:
        """The simpler cycle in which `branch` ends."""
        dying = branch.dying_population(self.line.family.populations) if branch.end is End.VANISHED else None
        parent = branch.halved if dying is None else branch.last.without(dying)
        return parent if parent and (self.line.is_forced or len(parent.members) >= 2) else None

    def _queue_offspring(self, branch: Branch, generation: int) -> None:
        values = np.array([sample["parameter"] for sample, _ in branch.bifurcations])
        for origin, cycle in branch.bifurcations:
            value = origin["parameter"]
            if np.count_nonzero(np.abs(values - value) < _NARROW * self.line.weight(value)) > 1:
                continue
            if origin["event"] == BifurcationType.PERIOD_DOUBLING:
                origin = run_round(origin, 2)
                job = partial(self._split_off, origin, cycle.doubled(), (1,), generation)
            elif origin["event"] == BifurcationType.CYCLE_BRANCH_POINT:
                invaded = self._invaded(cycle)
                job = partial(self._split_off, origin, invaded or cycle, (0,) if invaded else (1, -1), generation)
            else:
                continue
            self._later(origin["period"], job, is_offspring=True)

    def _invaded(self, cycle: StoredCycle) -> StoredCycle | None:
        value = np.array([cycle.parameter])
        times = node_times(cycle.mesh) * cycle.period
        unit = self.unit(value)[0]
        states = cycle.states(self._populations)
        for i in np.setdiff1d(np.arange(self.region.size), cycle.members).tolist():
            (rate,) = evaluate([self.region.system.reduced[i]], states.T, self.parameters(value)[0], times * unit)
            growth = np.broadcast_to(rate * unit, times.shape)
            if abs(np.diff(times) @ (growth[1:] + growth[:-1]) / 2) < _MARGINAL * max(1, np.ptp(growth) * cycle.period):
                return cycle.invaded(i, growth, _INVADER * self.line.limits.min_size[i])
        return None

    def _closing_row(self, samples: Records, first: int) -> int | None:
        """The row from `first` on that ends a step over the branch's own start."""
        speeds = samples["speed"]
        turns = np.cumsum(np.diff(np.sign(speeds)) != 0)
        if not len(turns) or turns[-1] < 2:
            return None
        if not np.ptp(samples["parameter"]) > _HOPF_PARAMETER**2 * self.line.weight(samples["parameter"][0]):
            return None
        closing = covering(samples, samples[0], self.line) & (turns >= 2) & (speeds[1:] * speeds[0] > 0)
        return next((row for row in (np.flatnonzero(closing) + 1).tolist() if row >= first), None)

    def _keep(self, parts: list[Records], may_repeat: bool = True) -> None:
        branch = np.concatenate(parts)
        probes = branch[:: max(len(branch) // 8, 1)]
        if len(branch) > 1 and not (may_repeat and np.mean([self._is_known(probe) for probe in probes]) > _REPEATED):
            self.branches.append(branch)


def _samples(values: Floats, periods: Floats, low: Floats, high: Floats, state: Floats, event: int = 0) -> Records:
    samples = np.zeros(len(values), sample_type(low.shape[1]))
    samples["parameter"] = values
    samples["period"] = periods
    samples["event"] = event
    samples["low"] = low
    samples["high"] = high
    samples["state"] = samples["slowest_state"] = state
    return samples
