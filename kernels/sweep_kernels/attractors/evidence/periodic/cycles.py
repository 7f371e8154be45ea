"""Describe an orbit that has been shown to close, and enter it in the catalogue."""

import math

from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.evidence.periodic.floquet import describe_stability
from sweep_kernels.attractors.evidence.periodic.return_map import FIRST_STEP, ReturnMap
from sweep_kernels.attractors.extrema import describe_motion
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.compiler.structs import blank
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.dynamics.sections import Section, Window
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import copy, norm

# Two passes of one solved cycle agree to this fraction of its extent, and so do the periods of two solutions.
_SAME = 2e-5
# Two solutions, each with its own error and with an integration between them, agree to this.
_SAME_SOLUTION = 10 * _SAME
# The tolerance of an integration that only looks for a known point.
_ROUGH = 1e-8
# A shorter period divides the one found, so it is at most half of it.
_SHORTER = 0.6
# A shorter loop is open if it misses by this many times the error of the whole solution.
_CLEARLY_OPEN = 3.0
# That error is only estimated, so the loop must also have another multiplier than the next. They must differ by this,
# or if it is open by this fraction of the whole's distance from the unit circle.
_SAME_MULTIPLIER = 0.1
# Extremes need less accuracy than the solve: this multiple of its tolerance.
_FOR_EXTREMES = 30.0
# A population is shown to decline if its logarithm falls in one period by this many times the tolerance.
_CLEAR_DECLINE = 1e3
# A closed orbit that varies by less than this fraction is at rest.
_AT_REST = 1e-10
# A trough at this fraction of its variable's scale is still followed to about 1e-6 of its depth.
_RESOLVED_TROUGH = 1e-4


@inner
def enter_cycle(orbit: Orbit, section: Section, closed: ReturnMap, is_neutral: bool) -> int:
    """The entry of the closed orbit, with its least period.

    NONE if it is unstable with that period, if a species that faded from the orbit can come back, or if its troughs
    are too deep for the tolerance that it was solved to.
    """
    if not _reduce_to_least_period(orbit, section, closed, is_neutral):
        return NONE
    if not _faded_species_stay_out(orbit, section, closed):
        return NONE
    catalogue = orbit.catalogue
    if is_neutral:
        _draft_cycle(orbit, section, closed, AttractorType.NEUTRAL.value)
        return orbit.keep_neutral()
    k = orbit.point.newest
    while k != NONE:
        if _is_entry(orbit, section, closed, k):
            return k  # type: ignore[no-any-return]
        k = catalogue.facts[k].older
    k = _draft_cycle(orbit, section, closed, AttractorType.PERIODIC.value)
    if not _troughs_are_resolved(orbit, k):
        return NONE
    _relabel_if_at_rest(orbit, k)
    return catalogue.keep(orbit.point)


@inner
def _troughs_are_resolved(orbit: Orbit, k: int) -> bool:
    """The scale of a species that is no logarithm suits the orbit's troughs so far, and the cycle's may be deeper."""
    history = orbit.history
    species = orbit.point.species & orbit.catalogue.facts[k].survivors & ~orbit.space.logarithmic
    for i in range(orbit.space.size):
        is_too_deep = has(species, i) and orbit.catalogue.low[k, i] < _RESOLVED_TROUGH * orbit.space.scale[i]
        if is_too_deep and history.extremes(i, history.length // 2, history.length)[0] > 0:
            return False
    return True


@inner
def _reduce_to_least_period(orbit: Orbit, section: Section, closed: ReturnMap, is_neutral: bool) -> bool:
    """The proposal may span any number of turns, so every crossing of the section is looked at."""
    dynamics = orbit.dynamics
    motion = blank(Motion, orbit.space.size)
    closed.start(dynamics, section, motion, dynamics.solve_tolerance if closed.returns > 1 else _ROUGH)
    through_point = Section(section.members, section.time, closed.point, section.normal, section.unit, section.step)
    shorter = blank(ReturnMap, orbit.space.size)
    window = Window(0.0, _SHORTER * closed.period, _SAME)
    while dynamics.first_return(through_point, motion, window):
        shorter.assign(closed)
        shorter.period = motion.time - section.time
        shorter.returns *= 4  # which narrows the window, as the time is known
        shorter.tolerance = dynamics.solve_tolerance
        if not shorter.evaluate(dynamics, section):
            return False
        if is_neutral or not _is_only_a_loop(orbit, section, shorter, closed):
            closed.assign(shorter)
            return is_neutral or closed.modulus(0) < 1
        window.earliest = FIRST_STEP * closed.period / closed.returns
        window.latest = _SHORTER * closed.period - shorter.period
    return True


@inner
def _is_only_a_loop(orbit: Orbit, section: Section, shorter: ReturnMap, whole: ReturnMap) -> bool:
    """After a few doublings, the loops of a cycle can pass each other more closely than two solutions agree."""
    margin = 1 - whole.modulus(0)
    is_open = margin * norm(shorter.residual, section.members) > _CLEARLY_OPEN * whole.noise(orbit.dynamics, section)
    allowed = _SAME_MULTIPLIER * (margin if is_open else 1.0)
    following = blank(ReturnMap, orbit.space.size)
    following.assign(shorter)
    for i in range(orbit.space.size):
        if has(section.members, i):
            following.point[i] += shorter.residual[i] * section.unit[i]
    if not following.evaluate(orbit.dynamics, section):
        return False
    return bool(abs(following.multiplier_real[0] - shorter.multiplier_real[0]) > allowed)


@inner
def _faded_species_stay_out(orbit: Orbit, section: Section, closed: ReturnMap) -> bool:
    space = orbit.space
    faded = orbit.facts.members & ~section.members
    for i in range(space.size):
        declines = closed.residual[i] < -_CLEAR_DECLINE * orbit.dynamics.solve_tolerance
        stays_zero = abs(closed.residual[i]) < 1e-100
        if has(faded, i) and not (declines if space.is_logarithmic(i) else stays_zero):
            return False
    others = faded & ~space.logarithmic
    return not others or (closed.find_multipliers(others) and closed.modulus(0) < 1)


@inner
def _is_entry(orbit: Orbit, section: Section, closed: ReturnMap, k: int) -> bool:
    """Whether the closed orbit passes through the anchor of attractor k."""
    catalogue = orbit.catalogue
    dynamics = orbit.dynamics
    facts = catalogue.facts[k]
    n = orbit.space.size
    is_alike = facts.type != AttractorType.NEUTRAL and facts.members == section.members
    is_alike &= abs(facts.return_time - closed.period) <= _SAME * closed.period
    for i in range(n):
        is_alike &= catalogue.signs[k, i] == orbit.space.signs[i]
    if not is_alike:
        return False
    there = Section(section.members, facts.anchor_time, catalogue.anchor[k], vector(n), catalogue.unit[k], section.step)
    dynamics.orient(there, there.anchor)
    motion = blank(Motion, n)
    closed.start(dynamics, section, motion, _ROUGH)
    return dynamics.first_return(there, motion, Window(0.0, 1.1 * closed.period, _SAME_SOLUTION))


@inner
def _draft_cycle(orbit: Orbit, section: Section, closed: ReturnMap, kind: int) -> int:
    catalogue = orbit.catalogue
    n = orbit.space.size
    k = catalogue.draft(kind, section.members)
    facts = catalogue.facts[k]
    facts.period = facts.return_time = closed.period
    facts.anchor_time = section.time
    copy(closed.point, catalogue.anchor[k], n)
    copy(orbit.space.signs, catalogue.signs[k], n)
    copy(section.unit, catalogue.unit[k], n)
    motion = blank(Motion, n)
    closed.start(orbit.dynamics, section, motion, _FOR_EXTREMES * orbit.dynamics.solve_tolerance)
    describe_motion(orbit, motion, closed.period, k)
    describe_stability(orbit, section, closed, k)
    return k


@inner
def _relabel_if_at_rest(orbit: Orbit, k: int) -> None:
    catalogue = orbit.catalogue
    n = orbit.space.size
    for i in range(n):
        if catalogue.high[k, i] - catalogue.low[k, i] > _AT_REST * abs(catalogue.state[k, i]):
            return
    catalogue.facts[k].type = AttractorType.EQUILIBRIUM
    catalogue.facts[k].period = math.nan
    copy(catalogue.state[k], catalogue.low[k], n)
    copy(catalogue.state[k], catalogue.high[k], n)
    catalogue.forget_oscillation(k)
