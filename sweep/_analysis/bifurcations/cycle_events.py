"""Compare cycles by their period and extremes, and name the ends of their branches.

A sample is one element of an array of `continuation.cycles.samples.sample_type`.
"""

from dataclasses import dataclass, replace

import numpy as np

from sweep._analysis.bifurcations.region import Region
from sweep_kernels.arrays import Floats, Record, Records
from sweep_kernels.codes import BifurcationType, EquilibriumType
from sweep_kernels.continuation.cycles.branches import Branch, End, Follower, Line
from sweep_kernels.continuation.cycles.detection import AT_REST
from sweep_kernels.continuation.cycles.starts import StoredCycle
from sweep_kernels.equilibria.find import find_equilibria
from sweep_kernels.numerics.sets import as_flags
from sweep_kernels.symbolic.angles import TURN

# Between two samples a cycle's period and extremes stray from the straight line by at most this fraction of the step,
# plus this fraction of the period or the amplitude.
_STRAY_PER_STEP = 0.2
_STRAY = 0.01
# A variable that hardly moves is judged as if it covered this fraction as much of its range as the liveliest does.
_STILL = 0.05
# A forced response may be at rest in all its variables. So each counts as covering this fraction of its range more.
_FORCED_FLOOR = 4e-3
# The extremes at the extrapolated end of a branch are right to this fraction of the amplitude.
_STRAY_OF_TIP = 0.1
# Two findings are at one value of the parameter within this length, beyond their stated errors.
_SAME = 2e-6
# An end is homoclinic if the parameter has settled to _SETTLED, a saddle is within _BESIDE of the amplitude, and the
# cycle all but stops there: its least speed would cover under _LINGERS amplitudes in a period.
_SETTLED = 2e-5
_BESIDE = 0.02
_LINGERS = 0.03
# The error of such an end is estimated on a mesh that is finer by this factor.
_FINER = 1.6
# A branch that cannot be followed to within this length of the scan's end has only run into that end.
_AT_THE_EDGE = 1e-3
_FOLD = BifurcationType.CYCLE_FOLD
_UNNAMED = BifurcationType.UNIDENTIFIED
_AT_ONE = _FOLD, BifurcationType.CYCLE_BRANCH_POINT, _UNNAMED
_SADDLES = [EquilibriumType.SADDLE, EquilibriumType.SADDLE_FOCUS]


@dataclass(frozen=True)
class CycleEvent:
    kind: int
    sample: Record
    state: Floats
    error: float
    lingers: bool = False  # the period grew without bound beside `state`, but no saddle is there
    cycle: StoredCycle | None = None  # from which its curve can be followed

    @classmethod
    def at(cls, sample: Record, kind: int = 0, error: float = 0.0) -> "CycleEvent":
        return cls(kind or int(sample["event"]), sample, sample["state"], max(error, sample["error"]))

    @property
    def parameter(self) -> float:
        return float(self.sample["parameter"])


def changed(sample: Record, **values: float) -> Record:
    copy = sample.copy()
    for name, value in values.items():
        copy[name] = value
    return copy


def run_round(sample: Record, times: float) -> Record:
    """The sample of the cycle that runs round this one that many `times`. A rotating angle turns as much further."""
    factors = np.where(as_flags(int(sample["rotating"]), len(sample["low"])), times, 1.0)
    copy = changed(sample, period=times * sample["period"])
    copy["low"] *= factors
    copy["high"] *= factors
    return copy


def differences(samples: Record | Records, like: Record, line: Line) -> Floats:
    """From the cycle `like`: in the log of the period, and in the extremes, in its amplitudes and up to whole turns."""
    n = line.family.size
    ranges = line.limits.max_weight[:n]
    extent = like["high"] - like["low"]
    amplitude = extent + _STILL * (ranges * np.max(extent / ranges) + line.limits.min_size[:n])
    if line.is_forced:
        amplitude = amplitude + _FORCED_FLOOR * ranges
    low, high = samples["low"] - like["low"], samples["high"] - like["high"]
    swings = as_flags(line.family.angles, n) & (extent < (1 - _STRAY) * TURN)
    turns = np.where(swings, TURN * np.round((low + high) / (2 * TURN)), 0.0)
    log_period = np.log(samples["period"] / like["period"])[..., None]
    return np.concatenate([log_period, (low - turns) / amplitude, (high - turns) / amplitude], axis=-1)


def covering(branch: Records, sample: Record, line: Line) -> np.ndarray:
    """Whether the cycle of `sample` lies on each step of `branch`."""
    gaps = branch["parameter"] - sample["parameter"]
    slack = _SAME * line.weight(sample["parameter"])
    covers = (np.minimum(gaps[1:], gaps[:-1]) <= slack) & (np.maximum(gaps[1:], gaps[:-1]) >= -slack)
    steps = np.flatnonzero(covers)
    if len(steps):
        before, after = differences(branch.take([steps, steps + 1]), sample, line)
        reach = (0.5 + _STRAY_PER_STEP) * np.abs(after - before) + _STRAY
        covers[steps] = np.all(np.abs(before + after) / 2 <= reach, axis=1)
    return np.asarray(covers)


def same_place(first: Record, second: Record, line: Line, errors: float = 0.0, stray: float = 2 * _STRAY) -> bool:
    slack = _SAME * line.weight(first["parameter"]) + 3 * max(errors, first["error"] + second["error"])
    if abs(first["parameter"] - second["parameter"]) > slack:
        return False
    return bool(np.abs(differences(second, first, line)).max() < stray)


def same_tip(first: Record, second: Record, line: Line, errors: float = 0.0) -> bool:
    """As `same_place`, where one of the cycles may be the extrapolated end of a branch."""
    return same_place(first, second, line, errors, _STRAY_OF_TIP)


def events_on(branch: Branch) -> list[CycleEvent]:
    """The bifurcations within `branch`.

    In a stiff canard the parameter is at rest and the multipliers are too sensitive to name a change. But if the
    parameter leaves such a stretch the way it came, the change is one fold. If it goes on, and the cycle is as stable
    as before, changes without a name were noise.
    """
    cycles = {sample["parameter"]: cycle for sample, cycle in branch.bifurcations}
    events = []
    for row in np.flatnonzero(branch.samples["event"]).tolist():
        sample = branch.samples[row]
        event: CycleEvent | None = CycleEvent.at(sample)
        is_invasion = sample["test"] >= len(branch.first.members) and sample["event"] != _UNNAMED
        if sample["event"] in _AT_ONE and not is_invasion and len(stretch := _stretch_around(branch.samples, row)):
            event = _within_stretch(sample, stretch)
        if event:
            events.append(replace(event, cycle=cycles.get(sample["parameter"])))
    return events


def _stretch_around(samples: Records, row: int) -> Records:
    """From the last sample before `row` at which the parameter clearly moves to the first after it, if both exist."""
    is_apart = np.abs(samples["parameter"] - samples["parameter"][row]) > samples["error"][row]
    moving = np.flatnonzero(is_apart & (np.abs(samples["speed"]) > 10 * AT_REST) & (samples["event"] == 0))
    after = int(np.searchsorted(moving, row))
    return samples[moving[after - 1] : moving[after] + 1] if 0 < after < len(moving) else samples[:0]


def _within_stretch(sample: Record, stretch: Records) -> CycleEvent | None:
    first, last = stretch[0], stretch[-1]
    if first["speed"] * last["speed"] > 0:
        is_noise = first["unstable"] == last["unstable"] and np.isin(stretch["event"], (0, _UNNAMED)).all()
        return None if is_noise else CycleEvent.at(sample)
    rivals = stretch[np.isin(stretch["event"], _AT_ONE)]
    best = min(rivals, key=lambda rival: (rival["event"] != _FOLD, rival["error"]))
    if sample["event"] == _FOLD:
        return CycleEvent.at(sample)
    if best["parameter"] != sample["parameter"]:
        return CycleEvent.at(sample) if sample["event"] != _UNNAMED else None
    beyond = np.max(np.sign(first["speed"]) * (stretch["parameter"] - sample["parameter"]))
    return CycleEvent.at(sample, _FOLD, beyond + sample["error"])


def describe_end(region: Region, line: Line, branch: Branch, parameters: Floats) -> CycleEvent | None:
    """The bifurcation in which `branch` ends. `parameters` (1, parameters) are those of its last cycle."""
    last = branch.samples[-1]
    if branch.halved:
        return CycleEvent.at(run_round(last, 0.5), BifurcationType.PERIOD_DOUBLING)
    if branch.end is End.VANISHED:
        last["error"] = 2 * np.ptp(branch.samples["parameter"][-3:])
        for name in ("low", "high", "state"):
            last[name][branch.dying_population(line.family.populations)] = 0.0
    if branch.end in (End.TIP, End.VANISHED):
        return CycleEvent.at(last, BifurcationType.CYCLE_BRANCH_POINT)
    if branch.end not in (End.ENDLESS, End.STUCK, End.SPENT):
        return None
    weight = line.weight(last["parameter"])
    drift = branch.drift()
    if drift < _SETTLED * weight and last["least_speed"] < _LINGERS:
        error = drift + _mesh_error(line, branch)
        slowest = last["slowest_state"]
        saddle = _saddle_beside(region, parameters, slowest, _reach(last, slowest, line))
        if saddle is not None:
            return CycleEvent(BifurcationType.HOMOCLINIC, last, saddle, error)
        return CycleEvent(BifurcationType.UNIDENTIFIED, last, slowest, error, lingers=True)
    if np.abs(region.spans[line.axis - region.size] - last["parameter"]).min() < _AT_THE_EDGE * weight:
        return None
    error = drift if drift < 0.1 * weight else np.ptp(branch.samples["parameter"][-4:])
    return CycleEvent.at(last, BifurcationType.UNIDENTIFIED, max(error, _SAME * weight))


def _mesh_error(line: Line, branch: Branch) -> float:
    finer = Follower(line, branch.last, 0.0, fineness=_FINER).begin()
    if finer is None:
        return _SAME * line.weight(branch.last.parameter)
    return 2 * abs(finer.first.parameter - branch.last.parameter)


def _reach(sample: Record, state: Floats, line: Line) -> Floats:
    """How near to the slowest `state` of a cycle an equilibrium must be to be the cause."""
    return np.asarray(_BESIDE * np.minimum(sample["high"] - sample["low"], line.state_weights(state)))


def _saddle_beside(region: Region, parameters: Floats, state: Floats, reach: Floats) -> Floats | None:
    found = find_equilibria(region.system, parameters, np.stack([state - reach, state + reach], axis=1)[None])
    saddles = found.state[np.isin(found.type, _SADDLES)]
    return saddles[np.abs((saddles - state) / (reach + 1e-300)).max(axis=1).argmin()] if len(saddles) else None


def at_fold(event: CycleEvent, line: Line, values: Floats, states: Floats) -> CycleEvent:
    """A cycle that lingers ever longer where one of these folds appears is homoclinic to its saddle-node."""
    if not event.lingers:
        return event
    reach = _reach(event.sample, event.state, line)
    for value, state in zip(values, states, strict=True):
        if abs(value - event.parameter) < 5 * event.error and np.all(np.abs(state - event.state) <= reach):
            return replace(
                event, kind=BifurcationType.HOMOCLINIC, sample=changed(event.sample, parameter=value), state=state
            )
    return event


def distinct(events: list[CycleEvent], line: Line) -> list[CycleEvent]:
    """Each bifurcation once, by rising parameter. Of several findings the most accurate is kept."""
    kept: list[CycleEvent] = []
    for event in sorted(events, key=lambda event: (event.kind == BifurcationType.UNIDENTIFIED, event.error)):
        if not any(_repeats(event, other, line) for other in kept):
            kept.append(event)
    # The mesh can turn the tip of a doubled branch into a fold or a crossing, and an asymmetric one's into a fold.
    doublings = [event.sample for event in kept if event.kind == BifurcationType.PERIOD_DOUBLING]
    tips = [run_round(sample, 2) for sample in doublings]
    kept = [e for e in kept if e.kind not in _AT_ONE or not any(same_tip(e.sample, tip, line) for tip in tips)]
    tips = [event.sample for event in kept if event.kind == BifurcationType.CYCLE_BRANCH_POINT]
    kept = [e for e in kept if e.kind != _FOLD or not any(same_place(e.sample, tip, line) for tip in tips)]
    return sorted(kept, key=lambda event: event.parameter)


def _repeats(event: CycleEvent, known: CycleEvent, line: Line) -> bool:
    if event.kind not in (known.kind, BifurcationType.UNIDENTIFIED):
        return False
    sample = event.sample
    if sample["event"] == BifurcationType.UNIDENTIFIED and abs(sample["speed"]) < AT_REST:
        # Where the parameter is at rest, as in a canard, the cycles differ but their place does not.
        return abs(event.parameter - known.parameter) < _SAME * line.weight(event.parameter)
    if known.kind == BifurcationType.HOMOCLINIC:
        sample = changed(sample, period=known.sample["period"])
    is_tip = known.kind != BifurcationType.HOMOCLINIC and not (sample["event"] and known.sample["event"])
    return (same_tip if is_tip else same_place)(sample, known.sample, line, event.error + known.error)
