"""Compare cycles by their period and extremes, and name the ends of their branches."""

from dataclasses import dataclass

import numpy as np

from sweep._analysis.bifurcations.region import Region
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType, EquilibriumType
from sweep_kernels.continuation.cycles.events import AT_REST
from sweep_kernels.continuation.cycles.stepping import AT, DWELL, ERROR, EVENT, PERIOD, SPEED, STATES
from sweep_kernels.continuation.cycles.tracks import Course, End, Follower, Track
from sweep_kernels.continuation.family import CAP, FLOOR, yardsticks
from sweep_kernels.equilibria.find import find_equilibria

# Between two samples a cycle's period and extremes stray from the straight line by at most this share of the step,
# plus this share of the period or the amplitude.
_STRAY_PER_STEP, _STRAY = 0.2, 0.01
_STILL = 0.05
# Two findings are at one value of the parameter within this length, beyond their stated errors.
_SAME = 2e-6
# An end is homoclinic if the parameter has settled to this length, and a saddle is within this share of the amplitude.
_SETTLED, _BESIDE = 2e-5, 0.02
# The cycle must also all but stop there: its least speed would cover under this many amplitudes in a period.
_LINGERS = 0.03
# A branch that cannot be followed to within this length of the scan's end has only run into that end.
_AT_THE_EDGE = 1e-3
_AT_ONE = BifurcationType.CYCLE_FOLD, BifurcationType.CYCLE_BRANCH_POINT, BifurcationType.UNIDENTIFIED
_SADDLES = [EquilibriumType.SADDLE, EquilibriumType.SADDLE_FOCUS]


@dataclass(frozen=True)
class CycleEvent:
    kind: int
    row: Floats  # as `stepping` describes it
    state: Floats
    error: float
    dwelling: bool = False  # the period grew without bound beside `state`, but no saddle is there

    @classmethod
    def at(cls, row: Floats, kind: int = 0, error: float = 0.0) -> "CycleEvent":
        n = (len(row) - STATES) // 4
        return cls(kind or int(row[EVENT]), row, row[STATES + 2 * n : STATES + 3 * n], max(error, row[ERROR]))


def _with(row: Floats, column: int, value: float) -> Floats:
    return np.where(np.arange(len(row)) == column, value, row)


def _features(rows: Floats, like: Floats, course: Course) -> Floats:
    """The log of the period, and the extremes in amplitudes of the cycle `like`."""
    n = course.family.size
    amplitude = like[STATES + n : STATES + 2 * n] - like[STATES : STATES + n]
    # A variable that hardly moves is judged by the share of their ranges that the others cover.
    ranges = course.limits[CAP, :n]
    amplitude = amplitude + _STILL * (ranges * np.max(amplitude / ranges) + course.limits[FLOOR, :n])
    extremes = rows[..., STATES : STATES + 2 * n] / np.concatenate([amplitude, amplitude])
    return np.concatenate([np.log(rows[..., PERIOD, None]), extremes], axis=-1)


def covering(branch: Floats, row: Floats, course: Course) -> np.ndarray:
    """Whether the cycle of `row` lies on each step of `branch`."""
    gaps, slack = branch[:, AT] - row[AT], _SAME * course.yardstick(row[AT])
    found = (np.minimum(gaps[1:], gaps[:-1]) <= slack) & (np.maximum(gaps[1:], gaps[:-1]) >= -slack)
    steps = np.flatnonzero(found)
    if len(steps):
        before, after = _features(branch[[steps, steps + 1]], row, course) - _features(row, row, course)
        reach = (0.5 + _STRAY_PER_STEP) * np.abs(after - before) + _STRAY
        found[steps] = np.all(np.abs(before + after) / 2 <= reach, axis=1)
    return found


def same_place(first: Floats, second: Floats, course: Course, errors: float = 0.0) -> bool:
    slack = _SAME * course.yardstick(first[AT]) + 3 * max(errors, first[ERROR] + second[ERROR])
    if abs(first[AT] - second[AT]) > slack:
        return False
    return bool(np.abs(_features(first, first, course) - _features(second, first, course)).max() < 2 * _STRAY)


def events_on(track: Track) -> list[CycleEvent]:
    """The bifurcations within `track`.

    In a stiff canard the parameter is at rest and the multipliers are too sensitive to name a change. But if the
    parameter leaves such a stretch the way it came, the change is a fold.
    """
    samples, events = track.samples, []
    moving = np.flatnonzero(np.abs(samples[:, SPEED]) > 10 * AT_REST)
    for k in np.flatnonzero(samples[:, EVENT]):
        row, after = samples[k], int(np.searchsorted(moving, k))
        events.append(CycleEvent.at(row))
        if row[EVENT] == BifurcationType.UNIDENTIFIED and 0 < after < len(moving) and moving[after] != k:
            stretch = samples[moving[after - 1] : moving[after] + 1]
            if stretch[0, SPEED] * stretch[-1, SPEED] < 0:
                beyond = np.max(np.sign(stretch[0, SPEED]) * (stretch[:, AT] - row[AT]))
                events[-1] = CycleEvent.at(row, BifurcationType.CYCLE_FOLD, beyond + row[ERROR])
    return events


def describe_end(region: Region, course: Course, track: Track, parameters: Floats) -> list[CycleEvent]:
    """The bifurcation in which `track` ends, if any. `parameters` (1, parameters) are those of its last cycle."""
    row, yardstick = track.samples[-1], course.yardstick(track.samples[-1, AT])
    if track.halved:
        halved = _with(row, PERIOD, row[PERIOD] / 2)
        return [CycleEvent.at(halved, BifurcationType.PERIOD_DOUBLING)]
    if track.end in (End.TIP, End.VANISHED):
        if track.end is End.VANISHED:
            row[ERROR] = 2 * np.ptp(track.samples[-3:, AT])
        return [CycleEvent.at(row, BifurcationType.CYCLE_BRANCH_POINT)]
    if track.end not in (End.ENDLESS, End.STUCK, End.SPENT):
        return []
    drift, slowest = track.drift(), track.part(3)[-1]
    if drift < _SETTLED * yardstick and row[DWELL] < _LINGERS:
        error = drift + _mesh_error(course, track)
        saddle = _saddle_beside(region, parameters, slowest, _reach(row, slowest, course))
        if saddle is not None:
            return [CycleEvent(BifurcationType.HOMOCLINIC, row, saddle, error)]
        return [CycleEvent(BifurcationType.UNIDENTIFIED, row, slowest, error, dwelling=True)]
    if np.abs(region.spans[course.axis - region.size] - row[AT]).min() < _AT_THE_EDGE * yardstick:
        return []
    error = drift if drift < 0.1 * yardstick else np.ptp(track.samples[-4:, AT])
    return [CycleEvent.at(row, BifurcationType.UNIDENTIFIED, max(error, _SAME * yardstick))]


def _mesh_error(course: Course, track: Track) -> float:
    finer = Follower(course, track.last, 0.0, fineness=1.6).begin()
    return (
        2 * abs(finer.first.parameter - track.last.parameter)
        if finer
        else _SAME * course.yardstick(track.last.parameter)
    )


def _reach(row: Floats, state: Floats, course: Course) -> Floats:
    """How near to the slowest `state` of a cycle an equilibrium must be to be the cause."""
    n = course.family.size
    amplitude = row[STATES + n : STATES + 2 * n] - row[STATES : STATES + n]
    return _BESIDE * np.minimum(amplitude, yardsticks(course.limits[:, :n], state))


def _saddle_beside(region: Region, parameters: Floats, state: Floats, reach: Floats) -> Floats | None:
    found = find_equilibria(region.system, parameters, np.stack([state - reach, state + reach], axis=1)[None])
    saddles = found.state[np.isin(found.type, _SADDLES)]
    return saddles[np.abs((saddles - state) / (reach + 1e-300)).max(axis=1).argmin()] if len(saddles) else None


def at_fold(event: CycleEvent, course: Course, values: Floats, states: Floats) -> CycleEvent:
    """A cycle that dwells ever longer where one of these folds appears is homoclinic to its saddle-node."""
    row, reach = event.row, _reach(event.row, event.state, course)
    for value, state in zip(values, states, strict=True) if event.dwelling else ():
        if abs(value - row[AT]) < 5 * event.error and np.all(np.abs(state - event.state) <= reach):
            return CycleEvent(BifurcationType.HOMOCLINIC, _with(row, AT, value), state, event.error)
    return event


def distinct(events: list[CycleEvent], course: Course) -> list[CycleEvent]:
    """Each bifurcation once, by rising parameter. Of several findings the most accurate is kept."""
    kept: list[CycleEvent] = []
    for event in sorted(events, key=lambda event: (event.kind == BifurcationType.UNIDENTIFIED, event.error)):
        if not any(_repeats(event, other, course) for other in kept):
            kept.append(event)
    # The mesh can turn the tip of a doubled branch into a fold or a crossing.
    doublings = [_with(e.row, PERIOD, 2 * e.row[PERIOD]) for e in kept if e.kind == BifurcationType.PERIOD_DOUBLING]
    kept = [e for e in kept if e.kind not in _AT_ONE or not any(same_place(e.row, tip, course) for tip in doublings)]
    return sorted(kept, key=lambda event: event.row[AT])


def _repeats(event: CycleEvent, known: CycleEvent, course: Course) -> bool:
    if event.kind not in (known.kind, BifurcationType.UNIDENTIFIED):
        return False
    row = event.row
    if row[EVENT] == BifurcationType.UNIDENTIFIED and abs(row[SPEED]) < AT_REST:
        # Where the parameter is at rest, as in a canard, the cycles differ but their place does not.
        return bool(abs(row[AT] - known.row[AT]) < _SAME * course.yardstick(row[AT]))
    if known.kind == BifurcationType.HOMOCLINIC:
        row = _with(row, PERIOD, known.row[PERIOD])
    return same_place(row, known.row, course, event.error + known.error)
