"""Whether an orbit of a map is being drawn in to a fixed point or a cycle.

Recurrence only proposes a period. The cycle is then solved for, and the orbit's distance from it decides.
"""

import math

from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.maps.cycles import MAX_PERIOD, Cycle
from sweep_kernels.attractors.maps.entries import enter_cycle
from sweep_kernels.attractors.maps.orbits import Orbit
from sweep_kernels.codes import AttractorType, Reason
from sweep_kernels.compiler.jit import inner

# Distances are in the orbit's units. A return this near proposes a period, and a later one must be this much nearer.
_RETURN = 1e-2
_NEARER = 0.25
_MAX_PROPOSALS = 6
# An orbit is drawn in if it stays within _CLOSE of a stable cycle. It also is if it is within _NEAR, and its distance
# has fallen by _FALL in each of the last rounds. Rounds double, so that holds for the algebraic approach at a
# bifurcation (t^-1/2 falls by 0.71), but not for an orbit that is held off by another attractor.
_CLOSE = 1e-9
_NEAR = 4e-3
_FALL = 0.85
_CLOSING_ROUNDS = 3
# Growth in one step under the first is rounding, and under the second too slow to settle within the usual limit.
_NO_GROWTH = 1e-13
_SLOW_GROWTH = 1e-5
# Rounding would have carried the orbit off an unstable cycle after growth by e^37. After this it is held by symmetry.
_HELD = 200.0


@inner
def review_recurrence(orbit: Orbit, cycle: Cycle) -> int:
    """The orbit's outcome, or NONE."""
    facts = orbit.facts
    last = orbit.rows - 1
    earlier = last - orbit.rows // 4
    known_period = facts.period
    known_distance = facts.distance
    closing_rounds = facts.closing_rounds
    facts.period = facts.closing_rounds = 0
    facts.distance = math.inf
    threshold = _RETURN
    proposals = 0
    for period in range(1, min(MAX_PERIOD, orbit.rows // 2) + 1):
        gap = _gap(orbit, last, last - period, threshold)
        if not (gap < threshold and _gap(orbit, earlier, earlier - period, _RETURN) < _RETURN):
            continue
        threshold = _NEARER * gap
        proposals += 1
        if proposals > _MAX_PROPOSALS:
            break
        cycle.start(orbit, period)
        if not cycle.close(orbit):
            continue
        distance = _distance_to(orbit, cycle)
        is_closing = cycle.period == known_period and distance < _FALL * known_distance
        outcome = _judge(orbit, cycle, distance, closing_rounds + 1 if is_closing else 0)
        if outcome != NONE:
            return outcome
    return NONE


@inner
def _gap(orbit: Orbit, first: int, second: int, ceiling: float) -> float:
    """The distance between two rows of the history within the face, or infinity if it is above `ceiling`."""
    largest = 0.0
    for i in range(orbit.size):
        if orbit.is_present(i):
            largest = max(largest, abs(orbit.difference(i, orbit.z(first, i), orbit.z(second, i))) / orbit.unit_of_z(i))
            if largest > ceiling or orbit.sign(first, i) != orbit.sign(second, i):
                return math.inf
    return largest


@inner
def _distance_to(orbit: Orbit, cycle: Cycle) -> float:
    """The greatest over the last quarter of the history, since a spiral comes and goes."""
    largest = 0.0
    for back in range(max(orbit.rows // 4, cycle.period)):
        row = orbit.rows - 1 - back
        phase = -back % cycle.period
        for i in range(orbit.size):
            if orbit.is_present(i):
                distance = abs(orbit.difference(i, orbit.z(row, i), cycle.states[phase, i])) / orbit.unit_of_z(i)
            else:
                distance = abs(orbit.x(row, i)) / orbit.unit[i]
            largest = max(largest, distance)
    return largest


@inner
def _judge(orbit: Orbit, cycle: Cycle, distance: float, closing_rounds: int) -> int:
    facts = orbit.facts
    least, within_face = cycle.growth_within_face()
    greatest = within_face
    for i in range(orbit.size):
        if orbit.is_fading(i):
            least = min(least, cycle.growth[i])
            if not cycle.growth[i] <= greatest:
                greatest = cycle.growth[i]
    rounding = _NO_GROWTH * cycle.period
    if abs(greatest) < _SLOW_GROWTH * cycle.period:
        facts.reason = Reason.NON_HYPERBOLIC.value
    elif greatest > max(within_face, 0.0):
        facts.reason = Reason.HETEROCLINIC.value
    if distance < _CLOSE and within_face * orbit.duration > _HELD * cycle.period:
        return orbit.catalogue.unresolved(orbit.point, Reason.UNSTABLE_SET.value)
    if math.isnan(within_face) or not greatest <= rounding:
        return NONE
    if distance < facts.distance:
        facts.period = cycle.period
        facts.distance = distance
        facts.closing_rounds = closing_rounds
    is_closing_in = distance < _NEAR and closing_rounds >= _CLOSING_ROUNDS
    if not (distance < _CLOSE or is_closing_in):
        return NONE
    is_neutral = -rounding < least < math.inf and not is_closing_in
    return enter_cycle(orbit, cycle, AttractorType.NEUTRAL.value if is_neutral else AttractorType.PERIODIC.value)
