"""The extremes and local maxima of an attractor, located between the steps of an orbit on it."""

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.catalogue import MAX_MAXIMA
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import blank
from sweep_kernels.dynamics.flow import ATTEMPTS_PER_CALL
from sweep_kernels.dynamics.history import History
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.numerics.brackets import Bracket
from sweep_kernels.numerics.hermite import hermite
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import copy
from sweep_kernels.symbolic.angles import TURN

# A turn by less than this fraction of a coordinate's scale is rounding, not a maximum.
_RIPPLE = 1e-9
# A variable that is no population tends to zero if it stays under this fraction of its range.
_ZERO = 1e-12
# The cubic's turning point is found to many more digits than it has in this many iterations.
_ITERATIONS = 10
# Steps for the short way from a row to the turning point after it. One is usual; a jump in the rates takes more.
_MAX_STEPS_TO_TURN = 256
# The turning points of an irregular orbit are located in this many last rows of its history, a piece at a time.
_DESCRIBED_ROWS = 4096
_ROWS_AT_ONCE = 64


@inner
def _include(orbit: Orbit, k: int, i: int, z: float) -> None:
    """Widen the extremes of attractor k to hold the value `z` of coordinate i."""
    catalogue = orbit.catalogue
    value = orbit.space.user_value(i, z)
    if not catalogue.low[k, i] < value:
        catalogue.low[k, i] = value
    if not catalogue.high[k, i] > value:
        catalogue.high[k, i] = value


@inner
def describe_motion(orbit: Orbit, motion: Motion, duration: float, k: int) -> None:
    """Fill in the state, extremes, maxima, survivors and winding of attractor k, by moving on for `duration`."""
    dynamics = orbit.dynamics
    n = orbit.space.size
    last_turn = vector(n)
    copy(motion.z, last_turn, n)
    start = vector(n)
    copy(motion.z, start, n)
    end = motion.time + duration
    _trace_extrema(orbit, motion, dynamics.reporting_time(motion.time), last_turn, k)
    orbit.space.to_user(motion.z, orbit.catalogue.state[k])
    _trace_extrema(orbit, motion, end, last_turn, k)
    _find_survivors(orbit, k)
    for i in range(n):
        orbit.catalogue.winding[k, i] = (motion.z[i] - start[i]) / (TURN * duration)


@inner
def describe_history(orbit: Orbit, motion: Motion, k: int) -> None:
    """Likewise but for the winding, from the history of an orbit that does not close. `motion` is at its end."""
    history = orbit.history
    n = orbit.space.size
    path = History(0, vector(_ROWS_AT_ONCE + 1), matrix(_ROWS_AT_ONCE + 1, n))
    last_turn = vector(n)
    moved = vector(n)  # by dropping whole turns, or by putting the orbit on its face
    for i in range(n):
        moved[i] = motion.z[i] - orbit.z[i]
        last_turn[i] = history.z[0, i] + moved[i]
        if has(orbit.catalogue.facts[k].members, i):
            for z in history.extremes(i, 0, history.length):
                _include(orbit, k, i, z + moved[i])
    for first in range(max(history.length - _DESCRIBED_ROWS, 0), history.length - 1, _ROWS_AT_ONCE):
        path.length = min(_ROWS_AT_ONCE + 1, history.length - first)
        for row in range(path.length):
            path.time[row] = history.time[first + row]
            for i in range(n):
                path.z[row, i] = history.z[first + row, i] + moved[i]
        _note_turns(orbit, path, motion.tolerance, last_turn, k)
    orbit.dynamics.advance(motion, orbit.dynamics.reporting_time(motion.time))
    orbit.space.to_user(motion.z, orbit.catalogue.state[k])
    _find_survivors(orbit, k)


@inner
def _trace_extrema(orbit: Orbit, motion: Motion, end: float, last_turn: Floats, k: int) -> None:
    path = History(0, vector(ATTEMPTS_PER_CALL + 1), matrix(ATTEMPTS_PER_CALL + 1, orbit.space.size))
    while orbit.dynamics.trace(motion, end, ATTEMPTS_PER_CALL, path):
        _note_turns(orbit, path, motion.tolerance, last_turn, k)


@inner
def _note_turns(orbit: Orbit, path: History, tolerance: float, last_turn: Floats, k: int) -> None:
    """`last_turn` holds the value at which each coordinate last turned."""
    n = orbit.space.size
    rates = matrix(path.length, n)
    orbit.dynamics.path_slopes(path, rates)
    for i in range(n):
        if not has(orbit.catalogue.facts[k].members, i):
            continue
        _include(orbit, k, i, path.z[0, i])
        _include(orbit, k, i, path.z[path.length - 1, i])
        for row in range(path.length - 1):
            was_rising = rates[row, i] > 0
            if was_rising == (rates[row + 1, i] > 0):
                continue
            travel = max(abs(path.z[row, i] - last_turn[i]), abs(path.z[row + 1, i] - last_turn[i]))
            if travel > _RIPPLE * orbit.space.scale[i]:
                is_stored = _is_stored_maximum(orbit, k, i, was_rising)
                last_turn[i] = path.z[row, i]
                if is_stored or _may_be_extreme(orbit, path, rates, row, i, k):
                    last_turn[i] = _turning_value(orbit, path, rates, row, i, tolerance)
                    _note_turn(orbit, k, i, last_turn[i], is_stored)


@inner
def _is_stored_maximum(orbit: Orbit, k: int, i: int, was_rising: bool) -> bool:
    is_maximum = was_rising == (orbit.space.signs[i] >= 0)
    return bool(is_maximum and orbit.catalogue.maxima_count[k, i] < MAX_MAXIMA)


@inner
def _may_be_extreme(orbit: Orbit, path: History, rates: Floats, row: int, i: int, k: int) -> bool:
    """Whether the turn after `row` could pass the extremes so far, at the speeds of the step's two ends together."""
    if orbit.dynamics.has_jumps:
        return True
    overshoot = (path.time[row + 1] - path.time[row]) * (rates[row, i] - rates[row + 1, i])
    farthest = orbit.space.user_value(i, path.z[row, i] + overshoot)
    return not orbit.catalogue.low[k, i] < farthest < orbit.catalogue.high[k, i]


@inner
def _turning_value(orbit: Orbit, path: History, rates: Floats, row: int, i: int, tolerance: float) -> float:
    """The extreme of coordinate i in the step after `row`. A cubic gives its time, and integration its value."""
    step = path.time[row + 1] - path.time[row]
    first_slope = step * rates[row, i]
    last_slope = step * rates[row + 1, i]
    bracket = Bracket(0.0, 1.0, first_slope, last_slope)
    for _ in range(_ITERATIONS):
        fraction = bracket.next_guess()
        bracket.narrow(fraction, hermite(path.z[row, i], path.z[row + 1, i], first_slope, last_slope, fraction)[1])
    probe = blank(Motion, orbit.space.size)
    orbit.dynamics.start(probe, path.time[row], path.z[row], step, tolerance, _MAX_STEPS_TO_TURN)
    orbit.dynamics.advance(probe, path.time[row] + bracket.newer * step)
    return probe.z[i]  # type: ignore[no-any-return]


@inner
def _note_turn(orbit: Orbit, k: int, i: int, z: float, is_stored: bool) -> None:
    catalogue = orbit.catalogue
    _include(orbit, k, i, z)
    if is_stored:
        catalogue.maxima[k, i, catalogue.maxima_count[k, i]] = orbit.space.user_value(i, z)
        catalogue.maxima_count[k, i] += 1


@inner
def _find_survivors(orbit: Orbit, k: int) -> None:
    catalogue = orbit.catalogue
    facts = catalogue.facts[k]
    for i in range(orbit.space.size):
        stays_at_zero = max(-catalogue.low[k, i], catalogue.high[k, i]) < _ZERO * orbit.model.scale[i]
        if has(facts.members, i) and (orbit.space.is_logarithmic(i) or not stays_at_zero):
            facts.survivors |= 1 << i
        else:
            catalogue.state[k, i] = catalogue.low[k, i] = catalogue.high[k, i] = 0.0
            catalogue.maxima_count[k, i] = 0
