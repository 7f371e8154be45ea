"""Decide, after a round of integration, whether there is evidence for an orbit's label."""

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType, Reason
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.equilibria.enclosure import prepare
from sweep_kernels.equilibria.newton import REGULAR, SINGULAR
from sweep_kernels.field import has
from sweep_kernels.linalg import copy
from sweep_kernels.orbits.capture import captured_by, captured_by_known, nearest_root, rests_on_continuum
from sweep_kernels.orbits.corridors import corridor_of, widen
from sweep_kernels.orbits.escapes import diagnose, ended, fate, unresolved
from sweep_kernels.orbits.follow import SMALLEST_AMPLITUDE, UNSTABLE, follow, remove
from sweep_kernels.orbits.records import EXTENT, NOTHING, SHAPE, SIGNS, SIZE, STATE, Case, Z, draft, keep, shared
from sweep_kernels.orbits.spectrum import SETTLED, judge
from sweep_kernels.orbits.survey import include, survey
from sweep_kernels.orbits.trail import INTERPOLATION, extremes, fading, measure, recurrence, sample_cloud, visits
from sweep_kernels.steppers.flow import Flow, retuned, to_state

# Solves are held to this tolerance, or to a hundredth of the study's if that is tighter, down to _TIGHTEST.
_SOLVES, _TIGHTEST = 1e-11, 1e-13
# A step in a solve costs about twenty in the lanes, so shooting waits while the orbit
# still moves quickly from lap to lap; each step that it has taken raises that bar by _IMPATIENCE.
_IMPATIENCE = 6e-6
# An orbit that does not move at all is given up after this many steps.
_MOTIONLESS = 1024
# Irregular motion is judged after this many laps, so that transient chaos can end. It takes _WITH_RIVAL if there is
# a regular attractor to end on, and _LONGER times as many as any other start wandered. At a limit, _FEWEST will do.
_LAPS, _WITH_RIVAL, _LONGER, _FEWEST = 3000.0, 12000.0, 8.0, 200.0
# An orbit that misses its own track by more than this share of its extent is wandering.
_WANDERING = 0.02
# Steps allowed for shooting at least, and for a spectrum at least.
_SHOOTING_WORK, _SPECTRUM_WORK = 6000, 400_000
# After this many spectra that decided nothing, a point's other orbits wait for the next round.
_MOST_FAILURES = 2
# A given dt that failed is reported after this many steps, which leaves an orbit that diverges the time to show it.
_GRACE = 4096
# An orbit that has closed but cannot be labelled is given up after this many steps, if it did so three rounds running.
_STUCK = 65536
# Time beyond this is reached only by steps that grow without bound because nothing moves.
END_OF_TIME = 1e100


@inner
def _update_sizes(case: Case, trail: Floats, centre: Floats) -> None:
    own, point = case.own, case.point
    for i in range(point.field.size):
        low, high = extremes(trail, (len(trail) - 1) // 2, len(trail), i)
        own[EXTENT, i], centre[i] = high - low, 0.5 * (low + high)
        if not has(point.field.populations, i):
            own[SIZE, i] = max(max(-low, high), max(1e-3 * own[SIZE, i], 1e-9 * point.scale[i]))


@inner
def _at_rest(case: Case, x: Floats, members: int, amplitude: float) -> int:
    """The equilibrium that holds the orbit, if the search did not list it: outside the ranges, or on a continuum."""
    root = vector(len(x))
    kind = nearest_root(case.point, x, members, root)
    if kind == SINGULAR and amplitude < 1e-6:
        return rests_on_continuum(case, root, x)
    return captured_by(case, root, x) if kind == REGULAR else NOTHING


@inner
def _patience(case: Case, last: bool) -> float:
    rival, k = case.place.left != 0, case.place.newest
    while k != NOTHING:
        facts = case.pool.facts[k]
        rival |= facts.stable != 0 or facts.type == AttractorType.PERIODIC or facts.type == AttractorType.DIVERGENT
        k = facts.older
    return max(_FEWEST if last else _WITH_RIVAL if rival else _LAPS, _LONGER * case.place.transient)


@inner
def _irregular(case: Case, flow: Flow, members: int, trail: Floats, extent: Floats) -> int:
    n, pool, place, orbit, count = flow.field.size, case.pool, case.place, case.orbit, len(trail)
    k = case.place.newest
    while k != NOTHING:
        facts = pool.facts[k]
        alike = facts.members == members and facts.type in (AttractorType.CHAOTIC, AttractorType.QUASIPERIODIC)
        for i in range(n):
            alike &= not has(flow.field.populations, i) or pool.rows[k, STATE, i] * flow.signs[i] >= 0
        if alike and visits(trail, pool.rows[k][SHAPE:], extent, members, case.place.period):
            return k
        k = facts.older
    z, span = vector(n), orbit.time - trail[max(count - 4096, 0), 0]
    copy(case.own[Z], z, n)
    remove(flow, z, ~members)
    t = orbit.time % case.place.period if case.place.period else 0.0
    k = draft(pool, 0, members)
    place.failures *= place.failed_at == orbit.steps
    if place.failures >= _MOST_FAILURES:
        return NOTHING
    work = max(min(_SPECTRUM_WORK, case.settings.max_steps), orbit.steps // 4)
    kind = judge(case, flow, members, z, t, span, work, pool.rows[k])
    if kind == NOTHING:
        place.failures, place.failed_at = place.failures + 1, orbit.steps
    if kind == SETTLED:
        case.place.left = 1
    if kind < 0:
        return NOTHING
    pool.facts[k].type = kind
    for i in range(n):
        low, high = extremes(trail, 0, count, i) if has(members, i) else (0.0, 0.0)
        include(flow, pool.rows[k], i, low)
        include(flow, pool.rows[k], i, high)
    survey(case, retuned(flow, 1e-9), members, z, t, span, 40_000, k)
    sample_cloud(trail, pool.rows[k][SHAPE:], n)
    neutral = kind == AttractorType.NEUTRAL
    return shared(pool, case.place, orbit.point) if neutral else keep(pool, case.place, orbit.point)


@inner
def _in_motion(
    case: Case, flow: Flow, members: int, trail: Floats, centre: Floats, amplitude: float, last: bool
) -> int:
    """A cycle, a focus or an irregular attractor; else NOTHING, UNSTABLE or MARGINAL."""
    n, orbit, forcing = flow.field.size, case.orbit, case.place.period
    signs, scale, extent, dimensions = vector(n), vector(n), vector(n), 1 if forcing else 0
    for i in range(n):
        signs[i], scale[i] = flow.signs[i], flow.scale[i]
        extent[i] = max(case.own[EXTENT, i], flow.scale[i])
        dimensions += has(members, i)
    if not forcing and (dimensions < 2 or amplitude < SMALLEST_AMPLITUDE):
        return NOTHING
    # A section is best where the orbit is fast, but one that fails there would fail in every round. So later
    # rounds take turns: their ends are powers of two, which leave remainders 1 and 2 in turn.
    guess = recurrence(flow, trail, extent, members, forcing, orbit.steps < 4096 or orbit.steps % 3 == 1)
    if guess.miss > _WANDERING:
        orbit.wandered = orbit.laps
    if guess.returns and (guess.miss < 3 * INTERPOLATION + orbit.steps * _IMPATIENCE or last):
        spare = Flow(flow.field, flow.p, signs, scale, flow.tolerance, flow.stepper)
        work = (_SHOOTING_WORK + orbit.steps // (1 if guess.miss < INTERPOLATION else 8)) * (
            3 if flow.stepper.rk4 else 1
        )
        outcome = follow(case, spare, members, trail[guess.row], centre, guess, work)
        if outcome >= 0:
            widen(case, flow, trail, outcome)
        # A closed orbit without a label says nothing about one that only passes nearby.
        if outcome >= 0 or (outcome != NOTHING and guess.miss < 3 * INTERPOLATION):
            return outcome
    # The plane has no chaos and no tori.
    if dimensions < 3 or orbit.laps < _patience(case, last) or amplitude < SMALLEST_AMPLITUDE:
        return NOTHING
    orbit.wandered = 0.0
    return _irregular(case, flow, members, trail, extent)


@inner
def _decide(case: Case, trail: Floats, began: float, last: bool) -> int:
    point, orbit, settings, n = case.point, case.orbit, case.settings, case.point.field.size
    x, centre, signs, scale = vector(n), vector(n), vector(n), vector(n)
    copy(case.own[SIGNS], signs, n)
    tolerance = min(_SOLVES, max(0.01 * settings.tolerance, _TIGHTEST))
    flow = Flow(point.field, point.p, signs, scale, tolerance, settings.stepper)
    _update_sizes(case, trail, centre)
    to_state(point.field, signs, case.own[Z], x)
    prepare(point)
    outcome = NOTHING if case.place.period else captured_by_known(case, x)
    outcome = corridor_of(case, flow, trail) if outcome == NOTHING else outcome
    if outcome != NOTHING:
        return outcome
    kind = fate(case, flow, trail, began, last)
    if kind:
        sliding = point.field.has_jumps
        return ended(
            case,
            kind,
            0 if kind == AttractorType.DIVERGENT else Reason.STIFF.value if sliding else Reason.NOT_FINITE.value,
        )
    if not settings.stepper.address:
        return NOTHING
    members = orbit.members & ~fading(case, flow, trail)
    amplitude = measure(case, trail, members, scale)
    if not case.place.period and (amplitude < 0.01 or last or not members):
        outcome = _at_rest(case, x, members, amplitude)
    if outcome == NOTHING:
        outcome = _in_motion(case, flow, members, trail, centre, amplitude, last)
    if outcome >= 0:
        return outcome
    orbit.closed = orbit.closed + 1 if outcome != NOTHING else 0
    if orbit.closed >= 3 and (last or orbit.steps >= _STUCK):
        return unresolved(case, Reason.UNSTABLE_SET.value if outcome == UNSTABLE else Reason.NON_HYPERBOLIC.value)
    copy(case.own[SIGNS], signs, n)
    if last or (amplitude == 0 and members == orbit.members and orbit.steps >= _MOTIONLESS):
        return unresolved(case, diagnose(case, flow, members))
    return NOTHING


@inner
def review(case: Case, trail: Floats, began: float) -> None:
    """Set the orbit's outcome if it has one. `trail` holds the end of the round that `began` at that time."""
    orbit, settings = case.orbit, case.settings
    last = orbit.time >= min(settings.max_time, END_OF_TIME) or orbit.steps >= settings.max_steps
    if orbit.halved:
        flow = Flow(case.point.field, case.point.p, case.own[SIGNS], case.own[SIZE], _SOLVES, settings.stepper)
        if fate(case, flow, trail, began, last) == AttractorType.DIVERGENT:
            orbit.outcome = ended(case, AttractorType.DIVERGENT.value, 0)
        elif last or orbit.steps >= _GRACE:
            orbit.outcome = unresolved(case, Reason.STEP_TOO_LONG.value)
        return
    orbit.outcome = _decide(case, trail, began, last)
    if orbit.outcome != NOTHING and case.pool.facts[orbit.outcome].type != AttractorType.UNRESOLVED:
        case.place.transient = max(case.place.transient, orbit.wandered)
