"""Extend the runs of many orbits side by side. A slot of lanes whose run has stopped takes the next.

The run is the orbit's continuation: the orbit ends each round where its run did, and the run's turns count as waiting.
"""

import math

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.evidence.divergence import FAR, reach_of
from sweep_kernels.attractors.evidence.lyapunov import stages
from sweep_kernels.attractors.evidence.lyapunov.verdicts import judge_batches
from sweep_kernels.attractors.orbits import Group, Orbit
from sweep_kernels.attractors.runs import RunState
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import indices, vector
from sweep_kernels.compiler.structs import blank
from sweep_kernels.dynamics import variational
from sweep_kernels.dynamics.fast_modes import add_local_growth, divide_decay
from sweep_kernels.dynamics.frames import MAX_CANCELLATION, columns_needed, renew_frame
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.numerics.sets import count_of, has
from sweep_kernels.numerics.vectors import fill

# Attempts between looks at the slots. A slot that has arrived idles for half of these, on average.
_ATTEMPTS_PER_LOOK = 8
# An interval is meant to take about a hundred steps. An orbit that needs this many has stopped making progress.
_MAX_INTERVAL_STEPS = 2**15
# One that needs this many intervals in a batch has a frame that collapses however short they are.
_MAX_INTERVALS = 2**24


@inner
def _load_interval(orbit: Orbit, first_lane: int, slot_size: int) -> None:
    motion = blank(Motion, orbit.space.size)
    stages.restore_motion(orbit, motion)
    for lane in range(first_lane, first_lane + slot_size):
        orbit.dynamics.lanes.rest(lane)
        orbit.dynamics.lanes.step[lane] = motion.step
    variational.load_motion(orbit.dynamics, motion, motion.time + stages.piece_duration(orbit.run), first_lane)
    orbit.run.facts.interval_steps = 0


@inner
def _watch(group: Group, k: int, first_lane: int, slot_size: int) -> bool:
    """Count the steps of run k and note where it is. Returns whether its interval is over, for better or worse."""
    dynamics = group.cursor.dynamics
    runs = group.runs
    facts = runs.facts[k]
    facts.interval_steps += max(int(dynamics.lanes.attempts[first_lane]), 1)
    for i in range(dynamics.space.size):
        runs.low[k, i] = min(runs.low[k, i], dynamics.lanes.state[i, first_lane])
        runs.high[k, i] = max(runs.high[k, i], dynamics.lanes.state[i, first_lane])
    return bool(
        variational.have_arrived(dynamics, first_lane, slot_size)
        or variational.have_broken_down(dynamics, first_lane, slot_size)
        or facts.interval_steps > _MAX_INTERVAL_STEPS
    )


@inner
def _finish_interval(orbit: Orbit, first_lane: int, slot_size: int) -> None:
    """Take the QR step, or prepare to try a shorter interval."""
    dynamics = orbit.dynamics
    run = orbit.run
    run.facts.steps_left -= run.facts.interval_steps
    run.facts.batch_steps += run.facts.interval_steps
    run.facts.stage_steps += run.facts.interval_steps
    orbit.facts.steps += run.facts.interval_steps
    motion = blank(Motion, orbit.space.size)
    growth = vector(orbit.space.size)
    stages.restore_motion(orbit, motion)
    variational.read_motion(dynamics, motion, first_lane)
    has_arrived = variational.have_arrived(dynamics, first_lane, slot_size)
    can_go_on = run.facts.intervals < _MAX_INTERVALS and motion.time + run.facts.longest_piece > motion.time
    if not (has_arrived and reach_of(orbit, motion.z) < FAR and can_go_on):
        stages.lose_run(orbit)
        return
    cancellation = renew_frame(dynamics, motion, growth)
    has_stopped = not abs(motion.log_speed) < math.inf
    if has_stopped:
        stages.lose_run(orbit)
    elif cancellation <= MAX_CANCELLATION:
        stages.save_motion(orbit, motion)
        _move_orbit(orbit, stages.piece_duration(run))
        if run.facts.fast > 1:
            _divide_fast_decay(orbit, motion, growth)
        if stages.add_piece(orbit, growth, cancellation):
            judge_batches(orbit)
    else:
        stages.shorten_piece(orbit)


@inner
def _divide_fast_decay(orbit: Orbit, motion: Motion, growth: Floats) -> None:
    """The ends of intervals are evenly spread in time, so the eigenvalues there have the right mean."""
    last = count_of(orbit.space.tangent_directions())
    first = last - orbit.run.facts.fast
    local_growth = vector(last)
    fill(local_growth, 0.0)
    add_local_growth(orbit.dynamics, motion.time, motion.z, stages.piece_duration(orbit.run), local_growth)
    divide_decay(growth[first:last], local_growth[first:])


@inner
def _move_orbit(orbit: Orbit, duration: float) -> None:
    """To where its run is, after `duration` more. Species that the run leaves out stay as they are."""
    facts = orbit.facts
    run = orbit.run
    later = facts.time + duration
    facts.time = later - orbit.dynamics.phase(later) + run.facts.time
    facts.turns += facts.turn_rate * duration
    for i in range(orbit.space.size):
        if has(run.facts.members, i):
            orbit.z[i] = run.z[i]


@inner
def _goes_on(orbit: Orbit) -> bool:
    """While neighbours keep parting, a review could find no cycle. Such a run needs none until it ends."""
    run = orbit.run.facts
    facts = orbit.facts
    is_parting = run.type == AttractorType.CHAOTIC and facts.steps + facts.steps_to_record < orbit.step_limit()
    return bool(run.state == RunState.ACTIVE and (run.steps_left > 0 or is_parting))


@entry
def extend_runs(group: Group, chosen: Ints) -> None:
    """Extend the runs of the `chosen` orbits until each has ended or used its `steps_left`."""
    dynamics = group.cursor.dynamics
    slot_size = variational.lanes_needed(dynamics, columns_needed(dynamics, dynamics.space.size, 0))
    slots = variational.slot_count(dynamics, slot_size)
    shared = variational.first_shared_lane(dynamics)
    in_slot = indices(slots)
    for slot in range(slots):
        in_slot[slot] = NONE
    variational.rest_lanes(dynamics, shared, slots * slot_size)
    taken = 0
    while True:
        is_busy = False
        for slot in range(slots):
            first_lane = shared + slot * slot_size
            if in_slot[slot] != NONE and _watch(group, in_slot[slot], first_lane, slot_size):
                orbit = group.select(in_slot[slot])
                _finish_interval(orbit, first_lane, slot_size)
                if _goes_on(orbit):
                    _load_interval(orbit, first_lane, slot_size)
                else:
                    in_slot[slot] = NONE
                    variational.rest_lanes(dynamics, first_lane, slot_size)
            if in_slot[slot] == NONE and taken < len(chosen):
                in_slot[slot] = chosen[taken]
                taken += 1
                _load_interval(group.select(in_slot[slot]), first_lane, slot_size)
            is_busy |= in_slot[slot] != NONE
        if not is_busy:
            return
        variational.run_lanes(dynamics, shared, slots * slot_size, _ATTEMPTS_PER_LOOK)
