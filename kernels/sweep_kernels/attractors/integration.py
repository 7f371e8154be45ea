"""Take a batch of orbits through one round in the lanes, and record their histories.

A lane whose orbit has finished takes the next. An orbit takes the same steps whatever shares its lanes.

An orbit that wanders or escapes *coasts* through the first part of a long round. Nothing is recorded there. Only
where the orbit ends up matters, so the tolerance is that of a chaotic spectrum wherever that is safe.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.evidence.divergence import is_escaping, reach_of, sufficient_reach
from sweep_kernels.attractors.fading import NO_AMOUNT
from sweep_kernels.attractors.measures import turn_weight
from sweep_kernels.attractors.orbits import END_OF_TIME, Batch, Group, Orbit
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import indices, matrix, vector
from sweep_kernels.methods.buffer import LaneBuffer, state_in, time_in
from sweep_kernels.numerics import EPSILON
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import clamp

ATTEMPTS_PER_CALL = 32
# Rows of a history. When it is full, the older half goes.
MAX_ROWS = 16384
# An orbit that has coasted then takes this many steps for the record: about a hundred turns.
_RECORDED_STEPS = 8192
# One that wanders with many steps to a turn, as a stiff or bursting one does, takes this many turns, within a limit.
_RECORDED_TURNS = 50
_MAX_RECORDED_STEPS = 2**19
# The recorded steps are part of its wait. They are counted on to last this fraction as long as the last ones did.
_SURELY_RECORDED = 0.8
# The pace of a chaotic orbit differs by up to about this factor from one record to the next.
_PACE_MARGIN = 1.2
# While it coasts, its tolerance is at most this many times the study's, and is not raised beyond the second figure.
_COASTING_SLACK = 100.0
_COASTING_TOLERANCE = 1e-7
# A step is recorded once the orbit has moved this fraction of its extent, or after this many steps that were not.
_RECORDED_MOVE = 0.02
_MAX_UNRECORDED = 64
# A step that the study gives is too long if its estimated error passes this.
_TOO_LONG = 1e-3
# The error of a step is held to the tolerance times |z|, down to this fraction of the variable's size or range.
_ABSOLUTE_PART = 1e-2
# That is at least this many times what rounding in the other variables does to it.
_CLEAR_OF_ROUNDING = 10.0
# For a logarithm it is held to the tolerance itself, plus this part of |z| to stay above rounding in deep troughs.
_RELATIVE_FOR_LOGARITHMS = 1e-3
# Likewise for an angle, which may make a million turns in a round.
_RELATIVE_FOR_ANGLES = 1e-6
# Where nothing moves, steps would overflow. So they are at most this many times the time so far, or the last step.
_MAX_STEP_OVER_TIME = 10.0
_MAX_STEP_GROWTH = 1e3
# Where rates depend on differences of logarithms, none may fall by more than this in a step. So they keep five digits
# after the point up to the usual limit on steps.
_DEEPEST_FALL = 1e4
# A round ends early when the orbit comes this near a stable equilibrium, which will usually capture it. If that has
# not, the next early end needs the square of this, and so on. With fewer steps left, it would not repay a review.
_NEAR_EQUILIBRIUM = 1e-3
_STEPS_WORTH_SAVING = 128


@inner
def _error_weights(orbit: Orbit, i: int) -> tuple[float, float]:
    """The absolute and the relative tolerance of coordinate i, in units of the study's."""
    if orbit.space.is_logarithmic(i):
        return 1.0, _RELATIVE_FOR_LOGARITHMS
    if orbit.space.is_angle(i):
        return 1.0, _RELATIVE_FOR_ANGLES
    if orbit.settings.fixed_step:
        return max(orbit.size[i], _ABSOLUTE_PART * orbit.model.scale[i]), 1.0
    if has(orbit.point.species, i):
        return NO_AMOUNT, 1.0
    return _ABSOLUTE_PART * orbit.size[i], 1.0


@inner
def keep_tolerances_above_rounding(orbit: Orbit, radius: float) -> None:
    """Raise the size of a variable that is driven by far larger ones, such as the velocity of a stiff spring.

    Their rounding shakes it for about 1/`radius`, the fastest time of the Jacobian. A tolerance below that would
    shorten the steps without end.
    """
    n = orbit.space.size
    jacobian = matrix(n, n)
    orbit.dynamics.jacobian(orbit.facts.time, orbit.z, jacobian)
    for i in range(n):
        if orbit.space.has_fixed_size(i) or has(orbit.point.species, i):
            continue
        rounding = 0.0
        for j in range(n):
            rounding += EPSILON * abs(jacobian[i, j] * orbit.z[j])
        least = _CLEAR_OF_ROUNDING * rounding / (radius * orbit.settings.tolerance * _ABSOLUTE_PART)
        if orbit.size[i] < least < math.inf:
            orbit.size[i] = least


@inner
def _coasting_slack(orbit: Orbit, i: int) -> float:
    """A coordinate that moves by a small part of its size needs its digits, and so does a step across a jump."""
    if orbit.facts.coasts_until == 0 or orbit.settings.fixed_step or orbit.dynamics.has_jumps:
        return 1.0
    if not (orbit.facts.is_dissipative or is_escaping(orbit)):
        return 1.0  # errors would add up, and carry the orbit from one invariant set to another
    slack = min(_COASTING_SLACK, _COASTING_TOLERANCE / orbit.settings.tolerance)
    return max(slack * min(orbit.extent[i] / orbit.size[i], 1.0), 1.0)  # type: ignore[no-any-return]


@inner
def _set_tolerances(orbit: Orbit, lanes: LaneBuffer, lane: int) -> None:
    settings = orbit.settings
    tolerance = _TOO_LONG if settings.fixed_step else settings.tolerance * orbit.dynamics.solver.error_slack
    for i in range(orbit.space.size):
        absolute, relative = _error_weights(orbit, i)
        slack = _coasting_slack(orbit, i)
        lanes.absolute[i, lane] = slack * tolerance * absolute
        lanes.relative[i, lane] = slack * tolerance * relative


@inner
def _end_of_coasting(orbit: Orbit) -> float:
    """The time from which the recorded steps complete the orbit's wait, if it has one; 0 if it may not coast."""
    facts = orbit.facts
    if facts.steps_left <= facts.steps_to_record or not (facts.is_wandering or is_escaping(orbit)):
        return 0.0
    end = math.inf
    if facts.due_turns > facts.turns:
        recorded_time = _SURELY_RECORDED * facts.steps_to_record * facts.recorded_step
        end = facts.time + max((facts.due_turns - facts.turns) / facts.turn_rate - recorded_time, facts.step)
    # An orbit that met the limit on time while it coasted would have no history for its last review.
    return end if orbit.time_limit() == END_OF_TIME or end < 0.5 * orbit.time_limit() else 0.0


@inner
def _load(orbit: Orbit, lanes: LaneBuffer, lane: int) -> None:
    facts = orbit.facts
    dynamics = orbit.dynamics
    facts.round += 1
    facts.round_began = facts.time
    facts.steps_before_round = facts.steps
    facts.rows = 0
    lanes.time[lane] = facts.time
    lanes.step[lane] = facts.step
    lanes.end[lane] = orbit.time_limit()
    facts.coasts_until = _end_of_coasting(orbit)
    _set_tolerances(orbit, lanes, lane)
    for i in range(orbit.space.size):
        lanes.state[i, lane] = orbit.z[i] = orbit.space.wrapped(i, orbit.z[i])
    for j in range(len(dynamics.inputs)):
        lanes.inputs[j, lane] = dynamics.inputs[j]
    _limit_step(orbit, lanes, lane)


@inner
def _limit_step(orbit: Orbit, lanes: LaneBuffer, lane: int) -> None:
    fixed_step = orbit.settings.fixed_step
    lanes.shortest[lane] = 0.0 if orbit.facts.step_has_failed else fixed_step
    sensible = _MAX_STEP_OVER_TIME * lanes.time[lane] + _MAX_STEP_GROWTH * lanes.step[lane]
    longest = orbit.dynamics.longest_recorded_step(orbit.facts.time, orbit.z)
    if orbit.point.has_exact_logarithms:
        longest = min(longest, _time_for_deepest_fall(orbit))
    lanes.longest[lane] = fixed_step if fixed_step else min(longest, sensible)


@inner
def _time_for_deepest_fall(orbit: Orbit) -> float:
    rates = vector(orbit.space.size)
    orbit.dynamics.velocity(orbit.facts.time, orbit.z, rates)
    time = math.inf
    for i in range(orbit.space.size):
        if has(orbit.space.logarithmic & orbit.facts.members, i) and rates[i] < 0:
            time = min(time, _DEEPEST_FALL / -rates[i])
    return time


@inner
def _record(orbit: Orbit, lanes: LaneBuffer, lane: int, attempts: int, is_last: bool) -> None:
    """Add the lane's last `attempts` to the history, leaving out those that hardly moved."""
    facts = orbit.facts
    history = orbit.history
    n = orbit.space.size
    if history.length == 0:
        history.append(facts.time, orbit.z)
        facts.recording_began = facts.time
        facts.steps_before_recording = facts.steps
        facts.recorded_turns = 0.0
        facts.unrecorded_steps = 0
    if history.length + attempts > len(history.time):
        history.drop_older_half()
    weight = vector(n)
    for i in range(n):
        weight[i] = turn_weight(orbit, i)
    row = history.length
    z = history.z
    times = history.time
    steps = lanes.output
    unrecorded = facts.unrecorded_steps
    travelled = 0.0
    for attempt in range(attempts):
        move = 0.0
        for i in range(n):
            value = z[row, i] = state_in(steps, attempt, i, lane)
            move += abs(value - z[row - 1, i]) * weight[i]
        unrecorded += 1
        is_due = move > _RECORDED_MOVE or unrecorded >= _MAX_UNRECORDED or (is_last and attempt == attempts - 1)
        time = time_in(steps, attempt, lane)
        if is_due and time > times[row - 1]:
            times[row] = time
            row += 1
            unrecorded = 0
            travelled += min(move, 1.0)
    facts.rows = row
    facts.unrecorded_steps = unrecorded
    facts.recorded_turns += travelled / (2 * n)


@inner
def _count_turns(orbit: Orbit) -> None:
    """At the end of a round. While the orbit coasted it kept its earlier pace, unless the record is far slower."""
    facts = orbit.facts
    recorded_time = facts.time - facts.recording_began
    turn_rate = facts.recorded_turns / recorded_time
    coasting_rate = clamp(facts.turn_rate, turn_rate, _PACE_MARGIN * turn_rate)
    if not facts.has_just_switched:
        facts.turns += coasting_rate * (facts.recording_began - facts.round_began) + facts.recorded_turns
    facts.turn_rate = turn_rate
    facts.recorded_step = recorded_time / (facts.steps - facts.steps_before_recording)


@inner
def _steps_to_record(orbit: Orbit) -> int:
    steps = _RECORDED_TURNS / (orbit.facts.turn_rate * orbit.mean_step())
    if orbit.facts.is_wandering and steps > _RECORDED_STEPS:
        return int(min(steps, _MAX_RECORDED_STEPS))
    return _RECORDED_STEPS


@inner
def _is_near_equilibrium(orbit: Orbit, z: Floats) -> bool:
    """Only listed ones count. Which others are known by now depends on how the orbits were batched."""
    catalogue = orbit.catalogue
    k = orbit.point.newest_listed
    radius = _NEAR_EQUILIBRIUM ** (orbit.facts.early_endings + 1)
    while k != NONE:
        is_near = catalogue.facts[k].members == orbit.facts.members
        for i in range(orbit.space.size):
            if is_near:
                offset = orbit.space.difference(i, orbit.space.acting_value(i, z[i]), catalogue.state[k, i])
                is_near = abs(offset) < radius * catalogue.unit[k, i]
        if is_near:
            return True
        k = catalogue.facts[k].older
    return False


@inner
def _take_steps(orbit: Orbit, lanes: LaneBuffer, lane: int) -> bool:
    """Move the orbit to where its lane has gone, and say whether its round is over."""
    facts = orbit.facts
    n = orbit.space.size
    attempts = min(int(lanes.attempts[lane]), facts.steps_left)
    time = lanes.time_after(attempts - 1, lane) if attempts else facts.time
    z = vector(n)
    for i in range(n):
        z[i] = lanes.state_after(attempts - 1, i, lane) if attempts else orbit.z[i]
    facts.steps_left -= attempts
    is_over = facts.steps_left == 0 or not time < lanes.end[lane] or reach_of(orbit, z) > sufficient_reach(orbit)
    if facts.steps_left >= _STEPS_WORTH_SAVING and _is_near_equilibrium(orbit, z):
        facts.early_endings += 1
        is_over = True
    if is_over or facts.coasts_until == 0:
        _record(orbit, lanes, lane, attempts, is_over)
    elif facts.steps_left <= facts.steps_to_record or time >= facts.coasts_until:
        facts.steps_left = min(facts.steps_left, facts.steps_to_record)
        facts.coasts_until = 0.0
        _set_tolerances(orbit, lanes, lane)
    for i in range(n):
        orbit.z[i] = z[i]
    facts.time = time
    facts.steps += attempts
    facts.step = lanes.step[lane]
    if orbit.settings.fixed_step and lanes.failures[lane] > 0:
        facts.step_has_failed = True
    _limit_step(orbit, lanes, lane)
    if is_over and time > facts.recording_began:
        _count_turns(orbit)
    if is_over:
        facts.steps_to_record = _steps_to_record(orbit)
    return is_over


@entry
def integrate(group: Group, batch: Batch, lanes: LaneBuffer) -> None:
    """Let orbits of one solver take their `steps_left`, or fewer if they reach the limit on time or are gone."""
    in_lane = indices(lanes.width)
    for lane in range(lanes.width):
        in_lane[lane] = NONE
        lanes.rest(lane)
    taken = 0
    while True:
        is_busy = False
        for lane in range(lanes.width):
            if in_lane[lane] != NONE and _take_steps(batch.select(group, in_lane[lane]), lanes, lane):
                in_lane[lane] = NONE
                lanes.rest(lane)
            if in_lane[lane] == NONE and taken < len(batch.orbits):
                in_lane[lane] = batch.orbits[taken]
                taken += 1
                _load(group.select(in_lane[lane]), lanes, lane)
            is_busy |= in_lane[lane] != NONE
        if not is_busy:
            return
        lanes.run(group.cursor.dynamics.solver.orbit_kernel, 0, ATTEMPTS_PER_CALL)
