"""Follow an orbit's drift from return to return, until it closes or is seen to spiral into a focus.

This is single shooting with a trust-region Newton method (Nocedal and Wright, 2006, chapter 4), held to the way that
the orbit itself would go. Each step is the orbit's own move over many returns, and none may leave the region in which
the linearised Poincaré map holds. So an unstable cycle in between is never jumped over.
"""

import math
from enum import IntEnum

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.evidence.periodic.cycles import enter_cycle
from sweep_kernels.attractors.evidence.periodic.extrapolation import (
    MAX_RETURNS,
    Extrapolation,
    extrapolate,
    model_error,
)
from sweep_kernels.attractors.evidence.periodic.focus import Focus, find_focus, spirals_into
from sweep_kernels.attractors.evidence.periodic.neighbours import DOUBTFUL, Neighbours, behaviour_of_neighbours
from sweep_kernels.attractors.evidence.periodic.return_map import ReturnMap
from sweep_kernels.attractors.fading import NEGLIGIBLE
from sweep_kernels.attractors.measures import MIN_AMPLITUDE
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.attractors.recurrence import Recurrence, brief_time
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.compiler.structs import blank, struct
from sweep_kernels.dynamics.sections import Section
from sweep_kernels.numerics.sets import count_of, has
from sweep_kernels.numerics.vectors import clamp, copy, dot, norm

# Lengths below are in the section's units, which are about the orbit's extent.

# A multiplier does not show stability within _MARGINAL of modulus 1, nor within _CLEAR_OF_NOISE times the error of the
# map or of its derivative.
_MARGINAL = 1e-7
_CLEAR_OF_NOISE = 10.0
# A Newton step under _CONVERGED is taken without another return if, judging by the last step, it moves the largest
# multiplier by under _STEADY of its distance from 1. One under _ROUNDING is always taken.
_CONVERGED = 1e-6
_STEADY = 0.03
_ROUNDING = 1e-10
# So is one under _SMALL_STEP once the residual is far below the noise, unless the multiplier changes very fast.
_SMALL_STEP = 1e-4
_NOISE_FRACTION = 0.01
_MAX_CURVATURE = 1e3
# An orbit has closed if it misses by less than this many times the noise, and by no more than _CLOSED.
_CLOSED_NOISE = 30.0
_CLOSED = 1e-7
# Until a step is under _NEARLY_THERE, returns need only be good to _OF_RESIDUAL of the residual, or to _ROUGHEST.
_NEARLY_THERE = 2e-3
_OF_RESIDUAL = 1e-4
_ROUGHEST = 1e-7
# A cycle whose multiplier is 1 - d magnifies errors by 1/d. The tolerance of solves is meant for this d, and a cycle
# that attracts more strongly is solved up to _MAX_FORGIVEN times more loosely.
_WEAK_ATTRACTION = 1 / 300
_MAX_FORGIVEN = 10.0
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


class ShotStatus(IntEnum):
    GOES_ON = 0
    FOUND = 1  # the shot holds the attractor
    FAILED = 2  # the orbit does not come back, repels, is too far from any cycle, or the work is spent
    REJECTED = 3  # it closes, but a faded species can come back, or its least period is unstable
    UNSTABLE = 4  # it closes as it is, and repels
    MARGINAL = 5  # it closes, but is neither clearly stable nor one of a family
    NEW_SECTION = 6  # a species has faded, or the orbit has changed its size too much for this section
    DOUBLE_PERIOD = 7


@struct
class Shot:
    steps_left: int
    attractor: int


@struct
class _Progress:
    """Of the iteration on one section."""

    radius: float  # of the trust region
    failures: int  # of steps, in a row
    first_speed: float  # across the section
    curvature: float  # the change of the largest multiplier for each unit of the last step
    has_tested_neighbours: bool


@inner
def shoot(orbit: Orbit, guess: Recurrence, shot: Shot) -> ShotStatus:
    """Follow the proposed cycle. Ends as FOUND, FAILED, REJECTED, UNSTABLE or MARGINAL, and changes the space."""
    dynamics = orbit.dynamics
    space = orbit.space
    n = space.size
    current = blank(ReturnMap, n)
    focus = blank(Focus, n)
    section = blank(Section, n)
    centre = vector(n)
    copy(orbit.centre, centre, n)
    copy(orbit.history.z[guess.row], current.point, n)
    current.period = guess.period
    current.returns = guess.returns
    current.tolerance = _ROUGHEST if guess.miss * _OF_RESIDUAL > _ROUGHEST else dynamics.solve_tolerance
    section.members = orbit.facts.present
    section.time = dynamics.phase(orbit.history.time[guess.row])
    section.step = brief_time(dynamics, orbit.history)
    doublings = 0
    while shot.steps_left > 0 and doublings <= _MAX_DOUBLINGS:
        space.restrict(current.point, section.members)
        find_focus(orbit, section.members, centre, current.period / current.returns, focus)
        _lay_section(orbit, section, current.point, focus)
        speed = dynamics.speed_across(section, current.point)
        if not speed > 0:
            break
        status = _follow_on_section(orbit, section, current, focus, shot)
        if status == ShotStatus.DOUBLE_PERIOD:
            current.period *= 2
            current.returns *= 2
            doublings += 1
        elif status != ShotStatus.NEW_SECTION:
            return status
        current.tolerance = dynamics.solve_tolerance
        growth = dynamics.speed_across(section, current.point) / speed
        section.members &= ~_faded_populations(orbit, section, current, 0.0)
        if _rescale(orbit, section.members, growth) < MIN_AMPLITUDE and dynamics.has_equilibria:
            break
        if focus.is_found:
            copy(focus.z, centre, n)
    return ShotStatus.FAILED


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
def _follow_on_section(orbit: Orbit, section: Section, current: ReturnMap, focus: Focus, shot: Shot) -> ShotStatus:
    dynamics = orbit.dynamics
    current.max_steps = shot.steps_left
    if not current.evaluate(dynamics, section):
        return ShotStatus.FAILED
    shot.steps_left -= current.steps
    current.max_steps = _STEPS_FACTOR * current.steps + _SPARE_STEPS
    fallback = _status_as_it_is(orbit, section, current)
    progress = _Progress(_FIRST_RADIUS, 0, dynamics.speed_across(section, current.point), math.inf, False)
    step = blank(Extrapolation, orbit.space.size)
    while shot.steps_left > 0 and progress.failures < _MAX_FAILURES and not _repels(current):
        status = _check_surroundings(orbit, section, current, focus, progress, shot)
        if status != ShotStatus.GOES_ON:
            return status
        extrapolate(dynamics, section, current, progress.radius, MAX_RETURNS, step)
        status = _check_convergence(orbit, section, current, step, progress, shot)
        if status != ShotStatus.GOES_ON:
            return status
        if current.multiplier_real[0] < _ALTERNATING and current.multiplier_imag[0] == 0:
            return ShotStatus.DOUBLE_PERIOD
        if step.returns < _MIN_SKIPPED:
            break
        shot.steps_left -= _try_step(orbit, section, current, step, progress)
    return fallback


@inner
def _status_as_it_is(orbit: Orbit, section: Section, first: ReturnMap) -> ShotStatus:
    """What can be said of the orbit itself, should the iteration lead nowhere."""
    if not norm(first.residual, section.members) < min(_CLOSED_NOISE * first.noise(orbit.dynamics, section), _CLOSED):
        return ShotStatus.FAILED
    return ShotStatus.UNSTABLE if first.modulus(0) > 1 + DOUBTFUL else ShotStatus.MARGINAL


@inner
def _repels(current: ReturnMap) -> bool:
    return current.modulus(0) > (_REPELLING_IF_ALTERNATING if current.multiplier_real[0] < 0 else _REPELLING)


@inner
def _check_surroundings(
    orbit: Orbit, section: Section, current: ReturnMap, focus: Focus, progress: _Progress, shot: Shot
) -> ShotStatus:
    speed = orbit.dynamics.speed_across(section, current.point)
    section_fits = _MIN_SPEED_RATIO < speed / progress.first_speed < _MAX_SPEED_RATIO
    if not section_fits or _faded_populations(orbit, section, current, current.noise(orbit.dynamics, section)):
        return ShotStatus.NEW_SECTION
    if focus.is_found:
        shot.attractor = spirals_into(orbit, focus, current, speed, progress.first_speed)
    return ShotStatus.GOES_ON if shot.attractor == NONE else ShotStatus.FOUND


@inner
def _final_tolerance(orbit: Orbit, current: ReturnMap) -> float:
    forgiven = clamp(abs(1 - current.modulus(0)) / _WEAK_ATTRACTION, 1.0, _MAX_FORGIVEN)
    return forgiven * orbit.dynamics.solve_tolerance


@inner
def _margin(orbit: Orbit, section: Section, current: ReturnMap) -> float:
    """How far the multipliers are inside the unit circle.

    By Liouville's formula that is no more than the loss of volume, which near a separatrix is known far better.
    """
    margin = 1 - current.modulus(0)
    has_multipliers = count_of(section.members) > orbit.dynamics.zero_exponents
    if not (has_multipliers and section.members == orbit.space.tangent_directions()):
        return margin
    loss = abs(current.log_volume)
    return loss if loss < margin else margin


@inner
def _check_convergence(
    orbit: Orbit, section: Section, current: ReturnMap, step: Extrapolation, progress: _Progress, shot: Shot
) -> ShotStatus:
    residual = norm(current.residual, section.members)
    noise = current.noise(orbit.dynamics, section)
    margin = _margin(orbit, section, current)
    if current.tolerance > 2 * _final_tolerance(orbit, current):
        return ShotStatus.GOES_ON
    # In a narrow window of chaos, even a tiny step can change a multiplier from stable to unstable.
    keeps_multiplier = step.length < _CONVERGED and progress.curvature * step.length < _STEADY * margin
    at_noise_floor = residual < _NOISE_FRACTION * noise and step.length < _SMALL_STEP
    at_noise_floor &= progress.curvature < _MAX_CURVATURE
    has_converged = step.returns == math.inf and (step.length < _ROUNDING or keeps_multiplier or at_noise_floor)

    closes_untested = residual < noise and not progress.has_tested_neighbours
    if abs(margin) < DOUBTFUL and (has_converged or closes_untested):
        progress.has_tested_neighbours = True
        neighbours = behaviour_of_neighbours(orbit, section, current, noise)
        if neighbours == Neighbours.CLOSE:
            return _accept(orbit, section, current, True, shot)
        least_margin = max(_MARGINAL, _CLEAR_OF_NOISE * noise, _CLEAR_OF_NOISE * current.derivative_error)
        if neighbours == Neighbours.UNCLEAR or abs(margin) < least_margin:
            return ShotStatus.MARGINAL
    if not has_converged:
        return ShotStatus.GOES_ON
    current.period += dot(current.time_gradient, step.move)
    current.displaced(section, step.move, current.point)
    return _accept(orbit, section, current, False, shot)


@inner
def _accept(orbit: Orbit, section: Section, closed: ReturnMap, is_neutral: bool, shot: Shot) -> ShotStatus:
    shot.attractor = enter_cycle(orbit, section, closed, is_neutral)
    return ShotStatus.REJECTED if shot.attractor == NONE else ShotStatus.FOUND


@inner
def _try_step(orbit: Orbit, section: Section, current: ReturnMap, step: Extrapolation, progress: _Progress) -> int:
    """Move `current` by `step` if the linearised map held, and adapt the trust region. Returns the work."""
    trial = blank(ReturnMap, orbit.space.size)
    current.displaced(section, step.move, trial.point)
    trial.period = max(current.period + dot(current.time_gradient, step.move), 0.5 * current.period)
    trial.returns = current.returns
    trial.max_steps = current.max_steps
    trial.tolerance = _final_tolerance(orbit, current)
    if step.length > _NEARLY_THERE:
        rough = min(_ROUGHEST, _OF_RESIDUAL * norm(current.residual, section.members))
        trial.tolerance = max(trial.tolerance, rough)
    error = math.inf
    if trial.evaluate(orbit.dynamics, section):
        error = model_error(current, trial, step, section.members, current.noise(orbit.dynamics, section))
    if error <= 1:
        progress.failures = 0
        progress.curvature = abs(trial.modulus(0) - current.modulus(0)) / step.length
        progress.radius = max(progress.radius, 2 * step.length) if error < 0.5 else step.length
        current.assign(trial)
    else:
        progress.failures += 1
        progress.radius = step.length * max(0.7 / math.sqrt(error), 0.3)
    return trial.steps
