"""One round of a map's orbits: iterate them in lanes, and take each through the tests in order."""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.attractors.catalogue import NONE, Catalogue
from sweep_kernels.attractors.evidence.lyapunov.spectrum import window
from sweep_kernels.attractors.maps.cycles import Cycle
from sweep_kernels.attractors.maps.entries import enter_stable_roots
from sweep_kernels.attractors.maps.irregular import review_spectrum, start_frame
from sweep_kernels.attractors.maps.orbits import Group, Orbit
from sweep_kernels.attractors.maps.periodic import review_recurrence
from sweep_kernels.codes import AttractorType, Reason
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.compiler.simd import FLUSH_DENORMALS, swap_denormal_mode
from sweep_kernels.compiler.structs import struct
from sweep_kernels.dynamics.map_lanes import BATCHES, BLOCK, HISTORY, WIDTH, MapLanes
from sweep_kernels.numerics.sets import has
from sweep_kernels.symbolic.logarithms import LOWEST_LOG

# A variable's unit of distance is its size, but at least this fraction of its range.
_LEAST_UNIT = 1e-3
# A population is set aside as fading while it is under this fraction of its range and its peaks fall by this much in
# their logarithm. That decides nothing: it is extinct only if it cannot invade what the others settle on.
_RARE = 1e-4
_FALLING = 0.1
# In sizes of the study, as for flows: an orbit diverges if it passes the first, if it passes the second while growing
# steadily, or if it is beyond the third and growing steadily at the limit.
_BEYOND_DOUBT = 1e30
_FAR = 1e8
_FAR_AT_LIMIT = 1e3
# Steady growth is by this factor in each of this many rounds. Growth as the root of time gives 1.41.
_GROWING = 1.3
_STEADY_ROUNDS = 4


@struct
class Round:
    start: int  # the time; every orbit that is left has the same
    duration: int
    has_tangents: bool
    limit_reason: int  # for orbits that are left after it; 0 if it is not the last


@entry
def run_round(group: Group, catalogue: Catalogue, lanes: MapLanes, cycle: Cycle, plan: Round, numbers: Ints) -> None:
    """For the orbits with these rising `numbers`."""
    mode = swap_denormal_mode(FLUSH_DENORMALS)
    for first in range(0, len(numbers), WIDTH):
        for lane in range(WIDTH):
            number = numbers[min(first + lane, len(numbers) - 1)]
            facts = group.orbits[number]
            lanes.place(lane, group.states[number], group.parameters[facts.point], plan.start)
            if plan.has_tangents:
                start_frame(lanes, lane, facts.present, group.populations)
        _iterate(lanes, plan)
        for lane in range(min(WIDTH, len(numbers) - first)):
            _review_lane(group, catalogue, lanes, cycle, plan, lane, numbers[first + lane])
    swap_denormal_mode(mode)


@inner
def _iterate(lanes: MapLanes, plan: Round) -> None:
    if plan.has_tangents:
        lanes.align_frames()
    forgotten = max(plan.duration - HISTORY, 0)
    for done in range(0, plan.duration, BLOCK):
        lanes.advance()
        if done >= forgotten:
            lanes.remember(done - forgotten)
        batch = done * BATCHES // plan.duration
        for step in range(BLOCK if plan.has_tangents else 0):
            lanes.stretch(step, batch, window((done + step + 0.5) / plan.duration))


@inner
def _review_lane(
    group: Group, catalogue: Catalogue, lanes: MapLanes, cycle: Cycle, plan: Round, lane: int, number: int
) -> None:
    n = lanes.size
    facts = group.orbits[number]
    point = group.points[facts.point]
    state = group.states[number]
    low = vector(2 * n)
    high = vector(2 * n)
    for i in range(2 * n):
        state[i] = lanes.buffer[i, lane]
        low[i] = lanes.low[i, lane]
        high[i] = lanes.high[i, lane]
    orbit = Orbit(
        group,
        catalogue,
        lanes,
        lane,
        n,
        point,
        facts,
        group.parameters[facts.point],
        group.widths[facts.point],
        group.turns[facts.point],
        min(plan.duration, HISTORY),
        plan.duration,
        plan.limit_reason != 0,
        low,
        high,
        group.low[number],
        group.high[number],
        vector(n),
    )
    if plan.start == 0 and number * len(group.points) == facts.point * len(group.orbits):
        enter_stable_roots(orbit)
    facts.steps += plan.duration
    facts.outcome = _review(orbit, cycle, plan, state)
    if facts.outcome == NONE:
        _carry_over(orbit, state)
        return
    point.unsettled -= 1
    if catalogue.facts[facts.outcome].type != AttractorType.CHAOTIC:
        point.longest_transient = max(point.longest_transient, facts.chaotic_until)


@inner
def _review(orbit: Orbit, cycle: Cycle, plan: Round, state: Floats) -> int:
    facts = orbit.facts
    facts.reason = 0
    outcome = _review_growth(orbit, state)
    if outcome != NONE:
        return outcome
    face_of_tangents = facts.present
    _take_measure(orbit, state)
    outcome = review_recurrence(orbit, cycle)
    if outcome == NONE and plan.has_tangents and facts.present == face_of_tangents:
        outcome = review_spectrum(orbit)
    if outcome == NONE and orbit.is_at_limit:
        return orbit.catalogue.unresolved(orbit.point, facts.reason or plan.limit_reason)
    return outcome


@inner
def _review_growth(orbit: Orbit, state: Floats) -> int:
    facts = orbit.facts
    n = orbit.size
    bounds = orbit.group.bounds[facts.point]
    reach = earlier_reach = 0.0
    is_finite = True
    for i in range(n):
        is_finite &= math.isfinite(state[i])
        if not has(orbit.group.angles, i):
            reach = max(reach, orbit.largest(i) / bounds[i])
            earlier_reach = max(earlier_reach, max(-orbit.earlier_low[n + i], orbit.earlier_high[n + i]) / bounds[i])
    facts.growing_rounds = facts.growing_rounds + 1 if reach > _GROWING * earlier_reach else 0
    is_far = reach > (_FAR_AT_LIMIT if orbit.is_at_limit else _FAR)
    has_overflowed = reach > 1 and not is_finite and _is_infinite_next(orbit)
    if reach > _BEYOND_DOUBT or has_overflowed or (is_far and facts.growing_rounds >= _STEADY_ROUNDS):
        return orbit.catalogue.divergent(orbit.point)
    return NONE if is_finite else orbit.catalogue.unresolved(orbit.point, Reason.NOT_FINITE.value)


@inner
def _is_infinite_next(orbit: Orbit) -> bool:
    """Whether the history's first value that is not finite is infinite, as under x -> exp(x), and not undefined."""
    for row in range(orbit.rows):
        for i in range(orbit.size):
            if not math.isfinite(orbit.z(row, i)):
                return math.isinf(orbit.z(row, i))
    return False


@inner
def _take_measure(orbit: Orbit, state: Floats) -> None:
    """Set the units, and who is present."""
    facts = orbit.facts
    fading = 0
    for i in range(orbit.size):
        orbit.unit[i] = abs(orbit.turn[i]) or max(orbit.largest(i), _LEAST_UNIT * orbit.width[i])
        if not orbit.is_population(i):
            continue
        if state[orbit.size + i] == 0:
            facts.members &= ~(1 << i)
        is_falling = orbit.largest(i) < _RARE * orbit.width[i] and orbit.high[i] < orbit.earlier_high[i] - _FALLING
        if is_falling or orbit.high[i] < LOWEST_LOG:
            fading |= 1 << i
    facts.present = facts.members & ~fading


@inner
def _carry_over(orbit: Orbit, state: Floats) -> None:
    """Keep the extremes for the next round, and take whole turns off the angles before they cost digits."""
    n = orbit.size
    for i in range(n):
        shift = orbit.turn[i] * np.rint(state[i] / orbit.turn[i]) if has(orbit.group.angles, i) else 0.0
        state[i] -= shift
        for row in (i, n + i):
            orbit.earlier_low[row] = orbit.low[row] - shift
            orbit.earlier_high[row] = orbit.high[row] - shift
