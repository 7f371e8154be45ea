"""Propose a cycle from the way that an orbit's history comes back to a section. Nothing here decides a label."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import blank, struct
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.history import History
from sweep_kernels.dynamics.sections import Crossing, Section
from sweep_kernels.dynamics.space import Space
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import copy

# Cubic interpolation between recorded points is good to about this fraction of the extent.
INTERPOLATION_ERROR = 3e-4
# An orbit that misses its own track by less than this fraction of its extent has closed, as far as its history tells.
CLOSED = 3 * INTERPOLATION_ERROR
# A return farther than this from its start, in extents, suggests no cycle.
_NEAR = 0.15
# The returns in between may differ from those of the period before by more, as a cycle can stretch before it shrinks.
_NEAR_IN_BETWEEN = 2 * _NEAR
# A cycle must be seen twice, so it can have half as many returns as this.
_MAX_RETURNS = 512
# The shortest cycle is proposed that misses by no more than this many times the least miss of any.
_NEARLY_BEST = 3.0
# A longer cycle replaces one that has failed if it misses by this fraction as much, twice running.
_MUCH_CLOSER = 0.05
# A miss may be this many times the one before. An orbit that spreads faster is leaving.
_MAX_SPREADING = 1.3
# Under steady drift, twice as many returns go twice as far. This factor is taken as a sign of it.
_STEADY_DRIFT = 1.5
# The spikes of a burst drift steadily too. So a history of this many rows is searched for an earlier burst.
_LONG_HISTORY = 4096
# The fastest point is sought among this many recent rows, about one turn. Of nearly equal ones the latest is taken.
_RECENT_ROWS = 48
_NEARLY_FASTEST = 0.9
# A stiff orbit is in a fast transition where its rows follow each other within this fraction of their mean interval.
_BRIEF = 0.03


@struct
class Recurrence:
    """A proposed cycle. There is none if `returns` is 0."""

    row: int  # of the history, to start from
    returns: int  # crossings of the section in one period
    period: float
    miss: float  # how nearly it closes, in extents
    earlier_miss: float  # the same in the period before


@inner
def brief_time(dynamics: Flow, history: History) -> float:
    """Rows that are closer together than this are in a fast transition of a stiff orbit. 0 for any other orbit."""
    return _BRIEF * history.duration(history.length) / history.length if dynamics.is_implicit() else 0.0


@inner
def _is_in_transition(history: History, row: int, brief: float) -> bool:
    time = history.time
    return bool(time[row] - time[row - 1] < brief or (row + 1 < history.length and time[row + 1] - time[row] < brief))


@inner
def last_slow_row(history: History, brief: float) -> int:
    """A section must not lie in a fast transition, which is over sooner than the time of a return is known."""
    for row in range(history.length - 1, history.length // 2, -1):
        if not _is_in_transition(history, row, brief):
            return row
    return history.length - 1


@inner
def fastest_recent_row(space: Space, history: History, unit: Floats, members: int, brief: float) -> int:
    """Among those that are in no fast transition."""
    best = last_slow_row(history, brief)
    fastest = 0.0
    for row in range(best + 1 - min(history.length // 8, _RECENT_ROWS), best + 1):
        move = space.distance(history.z[row], history.z[row - 1], unit, members)
        speed = move / (history.time[row] - history.time[row - 1])
        if speed > _NEARLY_FASTEST * fastest and not _is_in_transition(history, row, brief):
            best = row
            fastest = speed
    return best


@inner
def find_recurrence(dynamics: Flow, history: History, unit: Floats, members: int, guess: Recurrence) -> None:
    """Fill in `guess` with a cycle through its row, if the earlier returns of the history suggest one."""
    _find_closing(dynamics, history, unit, members, INTERPOLATION_ERROR, guess)


@inner
def find_finer_recurrence(dynamics: Flow, history: History, unit: Floats, members: int, guess: Recurrence) -> bool:
    """Replace `guess` with a longer cycle that closes far better, if there is one.

    The loops of a cycle that has doubled a few times lie closer together than interpolation is sure to resolve.
    """
    resolution = _MUCH_CLOSER * guess.miss
    finer = Recurrence(guess.row, 0, 0.0, 0.0, 0.0)
    _find_closing(dynamics, history, unit, members, resolution, finer)
    if not (finer.returns > guess.returns and max(finer.miss, finer.earlier_miss) < resolution):
        return False
    guess.returns = finer.returns
    guess.period = finer.period
    guess.miss = finer.miss
    guess.earlier_miss = finer.earlier_miss
    return True


@inner
def _find_closing(
    dynamics: Flow, history: History, unit: Floats, members: int, resolution: float, guess: Recurrence
) -> None:
    """Misses under `resolution` count as equally good."""
    space = dynamics.space
    n = space.size
    step = brief_time(dynamics, history)
    section = Section(members, history.time[guess.row], history.z[guess.row], vector(n), unit, step)
    dynamics.path_slope(section.time, section.anchor, step, section.normal)
    for i in range(n):
        section.normal[i] = section.normal[i] / unit[i] ** 2 if has(members, i) else 0.0
    returns = History(0, vector(_MAX_RETURNS), matrix(_MAX_RETURNS, n))
    misses = vector(_MAX_RETURNS)
    _collect_returns(dynamics, history, section, guess.row, resolution, returns, misses)

    guess.returns = 0
    guess.miss = guess.earlier_miss = math.inf
    candidates = (returns.length + 1) // 2
    least = math.inf
    for k in range(1, candidates):
        least = min(least, misses[k])
    for k in range(1, candidates):
        if misses[k] < min(_NEAR, _NEARLY_BEST * least + resolution):
            earlier_miss = space.distance(returns.z[2 * k], returns.z[k], unit, members)
            is_closing = earlier_miss < _NEAR and misses[k] < _MAX_SPREADING * earlier_miss + INTERPOLATION_ERROR
            if is_closing and (earlier_miss < CLOSED or _repeats_throughout(space, returns, k, unit, members)):
                guess.returns = k
                guess.period = returns.time[0] - returns.time[k]
                guess.miss = misses[k]
                guess.earlier_miss = earlier_miss
                return


@inner
def _repeats_throughout(space: Space, returns: History, k: int, unit: Floats, members: int) -> bool:
    """Among hundreds of chaotic returns, some k match at both ends of a period by chance, but not in between."""
    for j in range(1, k):
        if space.distance(returns.z[j + k], returns.z[j], unit, members) > _NEAR_IN_BETWEEN:
            return False
    return True


@inner
def _collect_returns(
    dynamics: Flow, history: History, section: Section, row: int, resolution: float, returns: History, misses: Floats
) -> None:
    """The crossings before `row`, latest first, with their distances from it. Stops once the pattern is plain."""
    crossing = blank(Crossing, dynamics.space.size)
    crossing.row = max(row - 1, 0)
    crossing.time = section.time
    copy(section.anchor, crossing.z, dynamics.space.size)
    returns.append(crossing.time, crossing.z)
    while returns.length < _MAX_RETURNS and dynamics.earlier_crossing(section, history, _NEAR, crossing):
        latest = returns.length
        misses[latest] = section.distance(dynamics.space, crossing.z)
        returns.append(crossing.time, crossing.z)
        has_closed_twice = latest > 1 and misses[latest // 2] < resolution
        if has_closed_twice or (latest == 8 and history.length < _LONG_HISTORY and _drifts_steadily(misses)):
            return


@inner
def _drifts_steadily(misses: Floats) -> bool:
    for k in (1, 2, 4):
        if not misses[2 * k] > _STEADY_DRIFT * misses[k]:
            return False
    return True
