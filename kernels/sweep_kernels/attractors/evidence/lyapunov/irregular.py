"""What to do with an orbit that keeps moving and has not closed.

The first such orbit on a set is its leader: its Lyapunov exponents are taken. Later orbits that visit the same set are
followers. They need no exponents, but must wait too.
"""

from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.clouds import SLICES, Track, sample_cloud, visits
from sweep_kernels.attractors.evidence.divergence import is_escaping
from sweep_kernels.attractors.evidence.lyapunov.spectrum import window
from sweep_kernels.attractors.evidence.lyapunov.stages import start_run
from sweep_kernels.attractors.evidence.lyapunov.waiting import follower_wait, idle_wait, leader_wait
from sweep_kernels.attractors.extrema import describe_history
from sweep_kernels.attractors.measures import scale_to_motion, shrinks_volume
from sweep_kernels.attractors.orbits import Group, Orbit
from sweep_kernels.attractors.runs import RunState
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import indices, vector
from sweep_kernels.compiler.structs import blank
from sweep_kernels.dynamics.history import History
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import copy
from sweep_kernels.symbolic.angles import TURN

# The extremes of an irregular attractor are only those seen, so they need no tight tolerance.
_TOLERANCE_FOR_EXTREMES = 1e-8
_MAX_STEPS_FOR_EXTREMES = 40_000
# An orbit that nearly recurs will probably close. It is given this fraction of its wait to do so before it leads.
_PATIENCE = 0.25


@inner
def review_irregular(group: Group, orbit: Orbit) -> None:
    scale_to_motion(orbit)
    run = orbit.run.facts
    if run.state != RunState.NONE and run.members & ~orbit.facts.present:
        run.state = RunState.NONE  # a species has faded since the run began, so its exponents are not the attractor's
    if run.state != RunState.NONE:
        _review_leader(group, orbit)
    elif orbit.is_at_limit() or not (is_escaping(orbit) or _keeps_waiting(group, orbit)):
        _follow_or_lead(group, orbit)
    if orbit.facts.outcome == NONE and orbit.facts.leader == NONE:
        orbit.facts.is_dissipative = shrinks_volume(orbit)


@inner
def _keeps_waiting(group: Group, orbit: Orbit) -> bool:
    """The first of a point's orbits that may be irregular is likely to lead."""
    first = orbit.point.first_orbit
    while not (group.orbits[first].may_be_irregular and group.orbits[first].outcome == NONE):
        first += 1
    orbit.facts.due_turns = idle_wait(orbit, first == orbit.facts.number)
    return bool(orbit.facts.turns < orbit.facts.due_turns)


@inner
def _follow_or_lead(group: Group, orbit: Orbit) -> None:
    facts = orbit.facts
    has_waited = facts.turns >= follower_wait(orbit)
    known, leader = _set_visited(group, orbit, True)
    if known != NONE or leader != NONE:
        if has_waited or orbit.is_at_limit():
            facts.leader = leader
        if has_waited:
            orbit.settle(known)
        facts.due_turns = follower_wait(orbit)
    elif facts.turns >= facts.next_run_turns and (facts.is_wandering or facts.turns >= _PATIENCE * leader_wait(orbit)):
        start_run(orbit)


@inner
def _set_visited(group: Group, orbit: Orbit, among_runs: bool) -> tuple[int, int]:
    """The irregular attractor that the history visits, or else the leader whose set it visits; the other is NONE."""
    catalogue = orbit.catalogue
    members = orbit.facts.present
    track = Track(indices(SLICES), indices(orbit.history.length), vector(orbit.space.size), 0, 0.0, 0.0, 0.0)
    k = orbit.point.newest
    while k != NONE:
        facts = catalogue.facts[k]
        is_irregular = facts.type == AttractorType.CHAOTIC or facts.type == AttractorType.QUASIPERIODIC
        if is_irregular and facts.members == members and orbit.space.can_reach(catalogue.state[k]):
            if visits(orbit, track, catalogue.cloud[k], catalogue.cloud_time[k]):
                return k, NONE
        k = facts.older
    first = orbit.point.first_orbit
    for other in range(first, first + orbit.point.orbit_count if among_runs else first):
        run = group.runs.facts[other]
        if run.state != RunState.NONE and run.members == members and _has_same_signs(group, orbit, other):
            if visits(orbit, track, group.runs.cloud[other], group.runs.cloud_time[other]):
                return NONE, other
    return NONE, NONE


@inner
def _has_same_signs(group: Group, orbit: Orbit, other: int) -> bool:
    for i in range(orbit.space.size):
        if has(orbit.facts.present, i) and group.signs[other, i] != orbit.signs[i]:
            return False
    return True


@inner
def _review_leader(group: Group, orbit: Orbit) -> None:
    facts = orbit.facts
    run = orbit.run.facts
    has_evidence = run.state != RunState.ACTIVE or (run.type != 0 and orbit.is_at_limit())
    may_be_escaping = facts.reach > 1 and facts.growing_rounds > 1
    if run.state == RunState.COASTING and (may_be_escaping or not _is_still_on_its_set(orbit)):
        start_run(orbit)
        return
    facts.due_turns = leader_wait(orbit)
    has_waited = facts.turns >= facts.due_turns and (orbit.is_at_limit() or not _others_still_wait(group, orbit))
    if not (has_evidence and has_waited) or may_be_escaping:
        if run.state == RunState.DECIDED:
            run.state = RunState.ACTIVE
        return
    # Two leaders can turn out to be on one attractor, if their first histories covered different parts of it.
    known = _set_visited(group, orbit, False)[0]
    orbit.settle(known if known != NONE else _enter_irregular(orbit))


@inner
def _others_still_wait(group: Group, orbit: Orbit) -> bool:
    """One of them may yet end its transient, and so show that the leader must wait longer."""
    first = orbit.point.first_orbit
    for k in range(first, first + orbit.point.orbit_count):
        other = group.orbits[k]
        is_on_its_own = other.outcome == NONE and other.leader == NONE and group.runs.facts[k].state == RunState.NONE
        if is_on_its_own and other.may_be_irregular and other.turns < other.due_turns:
            return True
    return False


@inner
def _is_still_on_its_set(orbit: Orbit) -> bool:
    track = Track(indices(SLICES), indices(orbit.history.length), vector(orbit.space.size), 0, 0.0, 0.0, 0.0)
    return not orbit.facts.nearly_closes and visits(orbit, track, orbit.run.cloud, orbit.run.cloud_time)


@inner
def _enter_irregular(orbit: Orbit) -> int:
    catalogue = orbit.catalogue
    history = orbit.history
    dynamics = orbit.dynamics
    run = orbit.run
    n = orbit.space.size
    k = catalogue.draft(run.facts.type, run.facts.members)
    copy(run.exponent, catalogue.exponent[k], n)
    copy(run.exponent_error, catalogue.exponent_error[k], n)
    sample_cloud(history, catalogue.cloud[k], catalogue.cloud_time[k])
    motion = blank(Motion, n)
    time = dynamics.phase(orbit.facts.time)
    dynamics.start(motion, time, orbit.z, orbit.facts.step, _TOLERANCE_FOR_EXTREMES, _MAX_STEPS_FOR_EXTREMES)
    orbit.space.restrict(motion.z, run.facts.members)
    describe_history(orbit, motion, k)
    for i in range(n):
        catalogue.winding[k, i] = _mean_speed(history, i) / TURN
    if run.facts.type == AttractorType.NEUTRAL:
        return orbit.keep_neutral()
    return catalogue.keep(orbit.point)


@inner
def _mean_speed(history: History, i: int) -> float:
    """Of coordinate i, under the smooth window that makes an average over a torus converge fast."""
    duration = history.duration(history.length)
    distance = 0.0
    for row in range(history.length - 1):
        middle = 0.5 * (history.time[row] + history.time[row + 1])
        distance += window((middle - history.time[0]) / duration) * (history.z[row + 1, i] - history.z[row, i])
    return distance / duration


@inner
def release_follower(group: Group, orbit: Orbit) -> None:
    """Once its leader's run has ended, a follower shares the leader's irregular attractor, or goes on by itself."""
    leader = orbit.facts.leader
    if group.runs.facts[leader].state != RunState.NONE:
        return
    orbit.facts.leader = NONE
    outcome = group.orbits[leader].outcome
    if outcome == NONE:
        return
    kind = orbit.catalogue.facts[outcome].type
    is_irregular = kind == AttractorType.CHAOTIC or kind == AttractorType.QUASIPERIODIC or kind == AttractorType.NEUTRAL
    if is_irregular and orbit.facts.turns >= follower_wait(orbit):
        orbit.settle(outcome)
