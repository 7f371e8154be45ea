"""Follow a branch of cycles in one direction until it ends, and say how it ended."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from sweep_kernels.arrays import Floats, Record, Records
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.structs import read_back
from sweep_kernels.continuation.arclength import Outcome, StepControl, follow
from sweep_kernels.continuation.cycles.collocation import LOOSE, correct, turn_sideways
from sweep_kernels.continuation.cycles.cycle import DEGREE, MAX_INTERVALS, MIN_INTERVALS, Cycle, Setting, empty_cycle
from sweep_kernels.continuation.cycles.detection import ON_CIRCLE, touches_one
from sweep_kernels.continuation.cycles.metric import rescale
from sweep_kernels.continuation.cycles.noise import without_noise
from sweep_kernels.continuation.cycles.problem import AT_START, LINGERING, CycleProblem
from sweep_kernels.continuation.cycles.samples import sample_store
from sweep_kernels.continuation.cycles.starts import Direction, StoredCycle
from sweep_kernels.continuation.family import Family
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.dynamics.space import Space

_FIRST_STEP = 1e-2
_MIN_STEP = 1e-6
_STEPS_PER_CALL = 12
# A first cycle is corrected on this many meshes, each fitted to the solution on the one before.
_FIRST_MESHES = 3
# The parameter has converged if it moved by less than this length while the period grew by this factor.
_CONVERGED = 2e-7
_PERIOD_GROWTH = 1.25
# A branch is given up once its period is this many times its least, or it is this many ranges outside them.
_MAX_PERIOD_RATIO = 1e5
_FARTHEST = 100.0
# A mesh that fills this fraction of its room cannot be refined.
_CROWDED = 0.65
# A population that peaks under this fraction of its greatest peak is dying out, if the parameter's speed is under this.
_VANISHED = 1e-4
_RESTING = 1e-3
# A family of closed orbits at one value of the parameter moves it by less than this length in this many steps. The
# smallest cycles of a weak Hopf point move it as little, but not for so long. At the end of a branch fewer will do.
_VERTICAL = 1e-11
_VERTICAL_STEPS = 100
_FEWEST_VERTICAL_STEPS = 8
# A linear model's family runs straight out of the ranges. The meshes on its way move it by less than this length.
_UNMOVED = 2e-5


class End(Enum):
    LEFT = auto()  # the scan, or the neighbourhood of the ranges
    SHRUNK = auto()  # into a Hopf point
    TIP = auto()  # turned back on meeting a cycle of half the period, or a symmetric one
    VANISHED = auto()  # a population died out
    ENDLESS = auto()  # the period grows while the parameter converges
    CLOSED = auto()  # came back to its start
    VERTICAL = auto()  # a continuum of cycles
    STUCK = auto()  # steps failed
    SPENT = auto()  # the work or the mesh allowed


_ENDS = {Outcome.SHRUNK: End.SHRUNK, Outcome.TIP: End.TIP, Outcome.STUCK: End.STUCK}


@dataclass(frozen=True)
class Line:
    """The line in parameter space along which cycles are followed."""

    family: Family
    limits: Limits
    position: Floats  # gives the held parameters
    axis: int  # the free parameter's place in a position
    is_forced: bool
    max_step: float
    is_conservative: bool = False
    min_intervals: float = MIN_INTERVALS

    def weight(self, value: float) -> float:
        """The arclength weight of the free parameter."""
        return float(self.limits.weights(value)[self.axis])

    def state_weights(self, state: Floats) -> Floats:
        return self.limits.weights(np.concatenate([state, self.position[len(state) :]]))[: len(state)]

    def holds(self, value: float) -> bool:
        return bool(self.limits.low[self.axis] <= value <= self.limits.high[self.axis])


@dataclass
class Branch:
    samples: Records  # of `samples.sample_type`
    first: StoredCycle
    last: StoredCycle
    end: End = End.STUCK
    halved: StoredCycle | None = None  # at a tip, the cycle of half the period
    work: int = 0  # mesh intervals solved
    bifurcations: list[tuple[Record, StoredCycle]] = field(default_factory=list)

    def drift(self) -> float:
        """How far the parameter moved during the last growth of the period; infinite if that has not grown."""
        periods = self.samples["period"]
        shorter = np.flatnonzero(periods < periods[-1] / _PERIOD_GROWTH)
        return float(np.ptp(self.samples["parameter"][shorter[-1] :])) if len(shorter) else np.inf

    def dying_population(self, populations: int) -> int | None:
        peaks = np.maximum(np.abs(self.samples["low"]), np.abs(self.samples["high"]))
        has_vanished = peaks[-1] < _VANISHED * peaks.max(axis=0)
        return next((int(i) for i in self.first.members if populations >> i & 1 and has_vanished[i]), None)


class Follower:
    """Holds the kernel's memory for one branch. `min_amplitude` and `fineness` are those of `CycleProblem`."""

    def __init__(self, line: Line, guess: StoredCycle, min_amplitude: float, fineness: float = 1.0) -> None:
        n = line.family.size
        m = len(guess.members)
        setting = setting_for(line, guess)
        room = len(setting.interval_maps)
        here, ahead, root, spare, solved = (empty_cycle(room, m, n) for _ in range(5))
        load(guess, here)
        samples = sample_store(_STEPS_PER_CALL + 1, n)
        self._line = line
        self._problem = CycleProblem(setting, samples, here, ahead, root, spare, solved, min_amplitude, fineness)
        self._control = StepControl(_FIRST_STEP, _MIN_STEP, line.max_step, 0.0, 0, np.full(n, np.nan))

    def begin(self, step_off: float = 0.0) -> Branch | None:
        """A branch of one corrected cycle, or None if Newton's method fails.

        With `step_off`, the guess is a branch point. It is left by that length, to the side that its sign gives.
        """
        if not _advance(self._problem, self._control, True, step_off)[0]:
            return None
        first = self._stored(self._problem.here)
        return Branch(self._problem.samples.first(1), first, first)

    def extend(self, branch: Branch, max_work: float, closing_row: Callable[[Records, int], int | None]) -> Branch:
        """`closing_row(samples, first)` gives the row from `first` on that passes the branch's start."""
        problem = self._problem
        roots = {}
        end = None
        while end is None:
            count, outcome, branch.work = _advance(problem, self._control, False, 0.0)
            first = len(branch.samples)
            branch.samples = np.concatenate([branch.samples, problem.samples.first(count)])
            if (stop := closing_row(branch.samples, first)) is not None:
                branch.samples = np.concatenate([branch.samples[:stop], branch.samples[:1]])
                end = End.CLOSED
                break
            if outcome == Outcome.FOUND:
                roots[len(branch.samples) - 2] = self._stored(problem.root)
            end = self._ending(branch) or _ENDS.get(outcome) or (End.SPENT if branch.work > max_work else None)
        if end is End.STUCK and len(self._stored(problem.here).mesh) > _CROWDED * len(problem.setting.interval_maps):
            end = End.SPENT
        branch.samples = samples = without_noise(branch.samples)
        branch.bifurcations = [(samples[row].copy(), root) for row, root in roots.items() if samples["event"][row]]
        branch.end = End.VERTICAL if self._is_vertical(branch, _FEWEST_VERTICAL_STEPS) else end
        branch.last = self._stored(problem.root if branch.end is End.TIP else problem.here)
        if branch.end is End.TIP and not (self._line.is_forced and round(branch.last.period) % 2):
            branch.halved = branch.last.halved(problem.setting.amplitude)
        return branch

    def _is_vertical(self, branch: Branch, steps: int) -> bool:
        values = branch.samples["parameter"]
        return len(values) > steps and bool(np.ptp(values) < _VERTICAL * self._line.weight(values[0]))

    def _ending(self, branch: Branch) -> End | None:
        """The end that the samples so far show, if any."""
        line = self._line
        limits = line.limits
        n = line.family.size
        last = branch.samples[-1]
        if self._is_vertical(branch, _VERTICAL_STEPS):
            return End.VERTICAL
        beyond = np.maximum(limits.low[:n] - last["low"], last["high"] - limits.high[:n])
        if np.any(beyond > _FARTHEST * limits.max_weight[:n]):
            has_moved = np.ptp(branch.samples["parameter"]) > _UNMOVED * line.weight(last["parameter"])
            return End.LEFT if has_moved or len(branch.samples) < _FEWEST_VERTICAL_STEPS else End.VERTICAL
        if not line.holds(last["parameter"]):
            return End.LEFT
        if last["least_speed"] < LINGERING and branch.drift() < _CONVERGED * line.weight(last["parameter"]):
            return End.ENDLESS
        if abs(last["speed"]) < _RESTING and branch.dying_population(line.family.populations) is not None:
            return End.VANISHED
        return End.STUCK if last["period"] > _MAX_PERIOD_RATIO * branch.samples["period"].min() else None

    def _stored(self, cycle: Cycle) -> StoredCycle:
        for part in (cycle, cycle.value, cycle.tangent):
            read_back(part)
        nodes = DEGREE * cycle.intervals + 1
        return StoredCycle(
            members=self._problem.setting.members,
            signs=self._problem.setting.space.signs,
            mesh=cycle.mesh[: cycle.intervals + 1].copy(),
            nodes=cycle.value.nodes[:nodes].copy(),
            period=float(np.exp(cycle.value.log_period)),
            parameter=cycle.value.parameter,
            tangent=Direction(cycle.tangent.log_period, cycle.tangent.parameter, cycle.tangent.nodes[:nodes].copy()),
        )


def setting_for(line: Line, guess: StoredCycle) -> Setting:
    n = line.family.size
    m = len(guess.members)
    room = max(MAX_INTERVALS, len(guess.mesh))
    proportional = line.family.vanishing & ~line.family.populations
    return Setting(
        family=line.family,
        limits=line.limits,
        space=Space(
            n, line.family.populations, proportional, np.array(guess.signs, float), np.ones(n), line.family.angles
        ),
        position=np.where(np.arange(len(line.position)) < n, 0.0, line.position),
        axis=line.axis,
        zero_exponents=0 if line.is_forced else 1,
        members=np.array(guess.members, np.int64),
        amplitude=np.ones(m),
        shift_unit=np.ones(m),
        parameter_unit=1.0,
        interval_maps=np.empty((room, DEGREE * m, m + 3)),
        point_maps=np.empty((room, m, 2 * m + 3)),
        min_intervals=line.min_intervals,
        is_conservative=line.is_conservative,
    )


def load(stored: StoredCycle, cycle: Cycle) -> None:
    cycle.intervals = len(stored.mesh) - 1
    cycle.mesh[: len(stored.mesh)] = stored.mesh
    cycle.value.log_period = float(np.log(stored.period))
    cycle.value.parameter = stored.parameter
    cycle.value.nodes[: len(stored.nodes)] = stored.nodes
    cycle.tangent.log_period = stored.tangent.log_period
    cycle.tangent.parameter = stored.tangent.parameter
    cycle.tangent.nodes[: len(stored.nodes)] = stored.tangent.nodes


@inner
def _begin(problem: CycleProblem, control: StepControl, step_off: float) -> bool:
    setting = problem.setting
    cycle = problem.here
    rescale(setting, cycle)
    if step_off:
        if not turn_sideways(setting, cycle):
            return False
        control.step = abs(step_off)
        problem.still_at_start = AT_START
        cycle.tangent.scale(step_off / control.step, cycle.intervals)
        cycle.value.add(control.step, cycle.tangent, cycle.intervals)
    for mesh in range(_FIRST_MESHES):
        if (mesh > 0 and not problem.renew_mesh()) or not correct(setting, cycle, LOOSE):
            return False
    problem.samples.count = 0
    problem.samples.add(setting, cycle, cycle)
    rescale(setting, cycle)
    # If the multiplier is no longer near 1, the step off may have passed the next bifurcation.
    return not step_off or touches_one(cycle, ON_CIRCLE)


@entry
def _advance(problem: CycleProblem, control: StepControl, is_first: bool, step_off: float) -> tuple[int, Outcome, int]:
    """Correct the first cycle, or take a few steps. One entry does both, so that collocation is compiled once.

    Returns the number of new samples, why it stopped, and the work so far.
    """
    if is_first:
        return 1 if _begin(problem, control, step_off) else 0, Outcome.STUCK, problem.work
    problem.samples.count = 0
    outcome = follow(problem, control)
    return problem.samples.count, outcome, problem.work
