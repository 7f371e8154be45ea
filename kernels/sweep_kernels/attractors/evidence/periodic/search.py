"""Whether to shoot for a cycle in this round, with which period, and what to make of the result."""

from sweep_kernels.arrays import Vector
from sweep_kernels.attractors.evidence.annulus import widen_annulus
from sweep_kernels.attractors.evidence.lyapunov.waiting import FIRST_LOOK, MIN_WAIT
from sweep_kernels.attractors.evidence.periodic.shooting import continue_shot, start_shot
from sweep_kernels.attractors.evidence.periodic.shot import Shot, ShotStatus
from sweep_kernels.attractors.measures import distance_unit, scale_to_motion
from sweep_kernels.attractors.orbits import Closure, Orbit
from sweep_kernels.attractors.recurrence import (
    CLOSED,
    INTERPOLATION_ERROR,
    Recurrence,
    brief_time,
    fastest_recent_row,
    find_finer_recurrence,
    find_recurrence,
    last_slow_row,
)
from sweep_kernels.attractors.runs import RunState
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct

# An orbit that misses by more than this is wandering. After more than a few returns any comes that near by chance.
_WANDERING = 0.02
_FEW_RETURNS = 4
# A step of a solve costs about ten in the lanes. So shooting waits while an orbit still moves quickly from return to
# return, and each step that the orbit has taken raises the miss that is worth a solve by this.
_IMPATIENCE = 1.2e-5
# A shot may take this many steps, and this fraction of the orbit's on top; all of them if the orbit has closed.
_SHOOTING_STEPS = 6000
_SHOOTING_FRACTION = 1 / 8
# Where a spectrum has shown no chaos, a cycle may be too long for the history. Its period is doubled this many times.
_BLIND_DOUBLINGS = 3
# A section is best where the orbit is fast, but one that fails there would fail in every round. So after this many
# steps, every other round takes the last point.
_STEPS_BEFORE_OTHER_SECTIONS = 4096


@struct
class Search:
    """One shot at the proposed cycle. If the orbit seems to close and yet that fails, more at longer cycles."""

    unit: Vector  # in which points of the history are compared
    guess: Recurrence
    shot: Shot
    shots: int  # so far
    doublings_left: int
    first_status: ShotStatus


@inner
def start_search(orbit: Orbit, search: Search) -> bool:
    """Returns whether a flight has started. If not, the search is over."""
    scale_to_motion(orbit)
    for i in range(orbit.space.size):
        search.unit[i] = distance_unit(orbit, i)
    _propose_cycle(orbit, search)
    if not _is_worth_a_shot(orbit, search.guess):
        return False
    search.shots = 0
    search.doublings_left = _BLIND_DOUBLINGS if orbit.point.has_lost_run else 0
    return _goes_on(orbit, search, _shoot(orbit, search))


@inner
def continue_search(orbit: Orbit, search: Search) -> bool:
    """Likewise, once the flight needs attention. The space must be as the search left it."""
    return _goes_on(orbit, search, continue_shot(orbit, search.shot))


@inner
def _may_be_chance(guess: Recurrence) -> bool:
    return guess.miss > (_WANDERING if guess.returns <= _FEW_RETURNS else CLOSED)


@inner
def _can_be_chaotic(orbit: Orbit) -> bool:
    return orbit.dynamics.dimension(orbit.facts.present) >= 3 and not orbit.is_at_limit()


@inner
def _is_parting(orbit: Orbit) -> bool:
    return bool(orbit.run.facts.state != RunState.NONE and orbit.run.facts.type == AttractorType.CHAOTIC)


@inner
def _propose_cycle(orbit: Orbit, search: Search) -> None:
    facts = orbit.facts
    guess = search.guess
    brief = brief_time(orbit.dynamics, orbit.history)
    guess.row = last_slow_row(orbit.history, brief)
    if orbit.dynamics.zero_exponents and (facts.steps < _STEPS_BEFORE_OTHER_SECTIONS or facts.round % 2 == 0):
        guess.row = fastest_recent_row(orbit.space, orbit.history, search.unit, facts.present, brief)
    find_recurrence(orbit.dynamics, orbit.history, search.unit, facts.present, guess)
    facts.nearly_closes = max(guess.miss, guess.earlier_miss) < CLOSED
    if _may_be_chance(guess):
        facts.is_wandering = facts.turns >= (FIRST_LOOK if _can_be_chaotic(orbit) else MIN_WAIT)
        facts.wandered_turns = facts.turns
        facts.wandered_round = facts.round
    else:
        # A chaotic orbit often shadows an unstable cycle for a few turns, but seldom at the end of two rounds running.
        has_just_wandered = facts.is_wandering and facts.wandered_round == facts.round - 1
        facts.is_wandering = has_just_wandered and _can_be_chaotic(orbit) and not facts.nearly_closes


@inner
def _is_worth_a_shot(orbit: Orbit, guess: Recurrence) -> bool:
    facts = orbit.facts
    is_near_enough = guess.miss < CLOSED + facts.steps * _IMPATIENCE or orbit.is_at_limit()
    if guess.returns == 0 or not (guess.miss < CLOSED if _is_parting(orbit) else is_near_enough):
        return False
    # Where orbits can be chaotic, shots at chance recurrences seldom hit. A point's orbits share one miss in a round.
    return not (_may_be_chance(guess) and _can_be_chaotic(orbit) and orbit.point.futile_round == facts.round)


@inner
def _shoot(orbit: Orbit, search: Search) -> ShotStatus:
    share = 1.0 if search.guess.miss < INTERPOLATION_ERROR else _SHOOTING_FRACTION
    search.shot.steps_left = int((_SHOOTING_STEPS + share * orbit.facts.steps) * orbit.dynamics.solver.relative_steps)
    search.shots += 1
    return start_shot(orbit, search.guess, search.shot)


@inner
def _goes_on(orbit: Orbit, search: Search, status: ShotStatus) -> bool:
    while status != ShotStatus.GOES_ON:
        if search.shots == 1:
            search.first_status = status
        if status == ShotStatus.FOUND or not _lengthen_guess(orbit, search):
            _conclude(orbit, search, status)
            return False
        status = _shoot(orbit, search)
    return True


@inner
def _lengthen_guess(orbit: Orbit, search: Search) -> bool:
    guess = search.guess
    if not orbit.facts.nearly_closes:
        return False
    scale_to_motion(orbit)
    if search.shots == 1:
        if find_finer_recurrence(orbit.dynamics, orbit.history, search.unit, orbit.facts.present, guess):
            return True
    guess.returns *= 2
    guess.period *= 2
    search.doublings_left -= 1
    return search.doublings_left >= 0


@inner
def _conclude(orbit: Orbit, search: Search, status: ShotStatus) -> None:
    facts = orbit.facts
    orbit.reset_space()
    if status == ShotStatus.FOUND:
        widen_annulus(orbit, search.shot.attractor)
        orbit.settle(search.shot.attractor)
    elif not facts.nearly_closes:
        # A closed orbit without a label says nothing about one that only passes nearby.
        if status == ShotStatus.FAILED and _may_be_chance(search.guess) and _can_be_chaotic(orbit):
            orbit.point.futile_round = facts.round
    elif search.first_status == ShotStatus.UNSTABLE:
        facts.closure = Closure.UNSTABLE
    elif search.first_status == ShotStatus.MARGINAL and not _is_parting(orbit):
        facts.closure = Closure.MARGINAL
