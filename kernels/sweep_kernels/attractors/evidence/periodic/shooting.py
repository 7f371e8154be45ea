"""Follow an orbit's drift from return to return, until it closes or is seen to spiral into a focus.

This is single shooting with a trust-region Newton method (Nocedal and Wright, 2006, chapter 4), held to the way that
the orbit itself would go. Each step is the orbit's own move over many returns, and none may leave the region in which
the linearised Poincaré map holds. So an unstable cycle in between is never jumped over.

A shot pauses whenever it needs a return, so that the returns of several can be integrated side by side.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.evidence.periodic.convergence import check_convergence, final_tolerance, status_as_it_is
from sweep_kernels.attractors.evidence.periodic.extrapolation import (
    MAX_RETURNS,
    extrapolate,
    model_error,
)
from sweep_kernels.attractors.evidence.periodic.focus import Focus, find_focus, spirals_into
from sweep_kernels.attractors.evidence.periodic.return_map import ReturnMap
from sweep_kernels.attractors.evidence.periodic.shot import Shot, ShotStatus
from sweep_kernels.attractors.fading import NEGLIGIBLE
from sweep_kernels.attractors.measures import MIN_AMPLITUDE
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.attractors.recurrence import Recurrence, brief_time
from sweep_kernels.compiler.jit import inner
from sweep_kernels.dynamics.sections import Section
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import copy, dot, norm

# Lengths below are in the section's units, which are about the orbit's extent.

# Until a step is under _NEARLY_THERE, returns need only be good to _OF_RESIDUAL of the residual, or to _ROUGHEST.
_NEARLY_THERE = 2e-3
_OF_RESIDUAL = 1e-4
_ROUGHEST = 1e-6
# An orbit that misses by less than this may have closed already, so its first return is not rough.
_MAY_BE_CLOSED = 1e-3
# An orbit that spreads faster than this from return to return needs no help to move on. One that alternates from side
# to side is followed up to the second figure, since a doubled cycle is usually near.
_REPELLING = 1.1
_REPELLING_IF_ALTERNATING = 2.0
# With a multiplier below this the orbit alternates. Watched at every other return, it drifts steadily.
_ALTERNATING = -0.5
_MAX_DOUBLINGS = 2
# A step that skips fewer returns than this is no faster than plain integration.
_MIN_SKIPPED = 4
_FIRST_RADIUS = 0.5
_MAX_FAILURES = 4
# A new section is laid once the speed across the old one has left these multiples of what it was.
_MIN_SPEED_RATIO = 1 / 12
_MAX_SPEED_RATIO = 3.0
# A later return may take this many times the steps of the first, and this many more.
_STEPS_FACTOR = 16
_SPARE_STEPS = 200
# A proportional variable this many scales above zero is measured by its value.
_FAR_ABOVE_TROUGH = 100.0


@inner
def start_shot(orbit: Orbit, guess: Recurrence, shot: Shot) -> ShotStatus:
    """Begin to follow the proposed cycle, within `shot.steps_left`. A shot changes the space as it goes."""
    current = shot.current
    section = shot.section
    copy(orbit.centre, shot.centre, orbit.space.size)
    copy(orbit.history.z[guess.row], current.point, orbit.space.size)
    current.period = guess.period
    current.returns = guess.returns
    current.tolerance = _first_tolerance(orbit, guess.miss)
    section.members = orbit.facts.present
    section.time = orbit.dynamics.phase(orbit.history.time[guess.row])
    section.step = brief_time(orbit.dynamics, orbit.history)
    shot.attractor = NONE
    shot.doublings = 0
    return _begin_section(orbit, shot)


@inner
def continue_shot(orbit: Orbit, shot: Shot) -> ShotStatus:
    """Once its flight needs attention. It goes on, or ends as FOUND, FAILED, REJECTED, UNSTABLE or MARGINAL."""
    flight = shot.flight
    if flight.goes_on(orbit.dynamics):
        return ShotStatus.GOES_ON
    if shot.progress.has_begun:
        _judge_step(orbit, shot, shot.trial.complete(orbit.dynamics, shot.section, flight.motion, flight.has_advanced))
    elif shot.current.complete(orbit.dynamics, shot.section, flight.motion, flight.has_advanced):
        _begin_iteration(orbit, shot)
    else:
        return ShotStatus.FAILED
    status = _iterate(orbit, shot)
    if status == ShotStatus.DOUBLE_PERIOD:
        shot.current.period *= 2
        shot.current.returns *= 2
        shot.doublings += 1
    elif status != ShotStatus.NEW_SECTION:
        return status
    return _begin_section(orbit, shot) if _leave_section(orbit, shot) else ShotStatus.FAILED


@inner
def _begin_section(orbit: Orbit, shot: Shot) -> ShotStatus:
    current = shot.current
    section = shot.section
    if shot.steps_left <= 0 or shot.doublings > _MAX_DOUBLINGS:
        return ShotStatus.FAILED
    orbit.space.restrict(current.point, section.members)
    find_focus(orbit, section.members, shot.centre, current.period / current.returns, shot.focus)
    _lay_section(orbit, section, current.point, shot.focus)
    shot.progress.first_speed = orbit.dynamics.speed_across(section, current.point)
    if not shot.progress.first_speed > 0:
        return ShotStatus.FAILED
    shot.progress.has_begun = False
    current.max_steps = shot.steps_left
    shot.flight.start(orbit.dynamics, section, current)
    return ShotStatus.GOES_ON


@inner
def _leave_section(orbit: Orbit, shot: Shot) -> bool:
    """False if the orbit has shrunk to nothing."""
    current = shot.current
    section = shot.section
    current.tolerance = _first_tolerance(orbit, norm(current.residual, section.members))
    growth = orbit.dynamics.speed_across(section, current.point) / shot.progress.first_speed
    section.members &= ~_faded_populations(orbit, section, current, 0.0)
    if shot.focus.is_found:
        copy(shot.focus.z, shot.centre, orbit.space.size)
    return not (_rescale(orbit, section.members, growth) < MIN_AMPLITUDE and orbit.dynamics.has_equilibria)


@inner
def _first_tolerance(orbit: Orbit, miss: float) -> float:
    """Of the first return to a section, for an orbit that is expected to `miss` by that much."""
    return min(_ROUGHEST, _OF_RESIDUAL * miss) if miss > _MAY_BE_CLOSED else orbit.dynamics.solve_tolerance


@inner
def _lay_section(orbit: Orbit, section: Section, z: Floats, focus: Focus) -> None:
    space = orbit.space
    for i in range(space.size):
        section.anchor[i] = z[i]
        is_far_above_trough = has(section.members, i) and abs(z[i]) > _FAR_ABOVE_TROUGH * space.scale[i]
        section.unit[i] = space.local_scale(i, z[i]) if is_far_above_trough else space.scale[i]
    orbit.dynamics.orient(section, focus.z if focus.is_found else z)


@inner
def _rescale(orbit: Orbit, members: int, growth: float) -> float:
    """Let the scale follow an orbit that has grown by this factor, and return its new amplitude."""
    scale = orbit.space.scale
    amplitude = 0.0
    for i in range(len(scale)):
        if has(members, i):
            scale[i] *= growth
            amplitude = max(amplitude, scale[i] / orbit.size[i])
        else:
            scale[i] = orbit.size[i]
    return amplitude


@inner
def _faded_populations(orbit: Orbit, section: Section, current: ReturnMap, noise: float) -> int:
    """Those that fall from return to return and have no effect left on anything, themselves included."""
    faded = 0
    for j in range(orbit.space.size):
        if has(section.members & orbit.space.logarithmic & orbit.point.species, j) and current.residual[j] < -noise:
            effect = current.influence[j] / section.unit[j]
            fall = -current.residual[j] * section.unit[j]
            if effect < NEGLIGIBLE * fall:
                faded |= 1 << j
    return faded


@inner
def _begin_iteration(orbit: Orbit, shot: Shot) -> None:
    current = shot.current
    progress = shot.progress
    shot.steps_left -= current.steps
    current.max_steps = _STEPS_FACTOR * current.steps + _SPARE_STEPS
    progress.has_begun = True
    progress.fallback = status_as_it_is(orbit, shot.section, current)
    progress.radius = _FIRST_RADIUS
    progress.failures = 0
    progress.curvature = math.inf
    progress.has_tested_neighbours = False


@inner
def _iterate(orbit: Orbit, shot: Shot) -> ShotStatus:
    """Draw what conclusions the current return allows, or set off on the next step."""
    current = shot.current
    progress = shot.progress
    if shot.steps_left <= 0 or progress.failures >= _MAX_FAILURES or _repels(current):
        return progress.fallback
    status = _check_surroundings(orbit, shot)
    if status != ShotStatus.GOES_ON:
        return status
    extrapolate(orbit.dynamics, shot.section, current, progress.radius, MAX_RETURNS, shot.step)
    status = check_convergence(orbit, shot)
    if status != ShotStatus.GOES_ON:
        return status
    if current.multiplier_real[0] < _ALTERNATING and current.multiplier_imag[0] == 0:
        return ShotStatus.DOUBLE_PERIOD
    if shot.step.returns < _MIN_SKIPPED:
        return progress.fallback
    _try_step(orbit, shot)
    return ShotStatus.GOES_ON


@inner
def _repels(current: ReturnMap) -> bool:
    return current.modulus(0) > (_REPELLING_IF_ALTERNATING if current.multiplier_real[0] < 0 else _REPELLING)


@inner
def _check_surroundings(orbit: Orbit, shot: Shot) -> ShotStatus:
    section = shot.section
    current = shot.current
    progress = shot.progress
    speed = orbit.dynamics.speed_across(section, current.point)
    section_fits = _MIN_SPEED_RATIO < speed / progress.first_speed < _MAX_SPEED_RATIO
    if not section_fits or _faded_populations(orbit, section, current, current.noise(orbit.dynamics, section)):
        return ShotStatus.NEW_SECTION
    if shot.focus.is_found:
        shot.attractor = spirals_into(orbit, shot.focus, current, speed, progress.first_speed)
    return ShotStatus.GOES_ON if shot.attractor == NONE else ShotStatus.FOUND


@inner
def _try_step(orbit: Orbit, shot: Shot) -> None:
    section = shot.section
    current = shot.current
    step = shot.step
    trial = shot.trial
    current.displaced(section, step.move, trial.point)
    trial.period = max(current.period + dot(current.time_gradient, step.move), 0.5 * current.period)
    trial.returns = current.returns
    trial.max_steps = current.max_steps
    trial.tolerance = final_tolerance(orbit, current)
    if step.length > _NEARLY_THERE:
        rough = min(_ROUGHEST, _OF_RESIDUAL * norm(current.residual, section.members))
        trial.tolerance = max(trial.tolerance, rough)
    shot.flight.start(orbit.dynamics, section, trial)


@inner
def _judge_step(orbit: Orbit, shot: Shot, has_returned: bool) -> None:
    """Take the trial if the linearised map held, and adapt the trust region."""
    section = shot.section
    current = shot.current
    step = shot.step
    trial = shot.trial
    progress = shot.progress
    shot.steps_left -= trial.steps
    error = math.inf
    if has_returned:
        error = model_error(current, trial, step, section.members, current.noise(orbit.dynamics, section))
    if error <= 1:
        progress.failures = 0
        progress.curvature = abs(trial.modulus(0) - current.modulus(0)) / step.length
        progress.radius = max(progress.radius, 2 * step.length) if error < 0.5 else step.length
        current.assign(trial)
    else:
        progress.failures += 1
        progress.radius = step.length * max(0.7 / math.sqrt(error), 0.3)
