"""When a shot has closed on a cycle. Lengths are in the section's units, which are about the orbit's extent."""

import math

from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.evidence.periodic.cycles import enter_cycle
from sweep_kernels.attractors.evidence.periodic.extrapolation import (
    LAST_MOVE,
)
from sweep_kernels.attractors.evidence.periodic.neighbours import DOUBTFUL, Neighbours, behaviour_of_neighbours
from sweep_kernels.attractors.evidence.periodic.return_map import ReturnMap
from sweep_kernels.attractors.evidence.periodic.shot import Shot, ShotStatus
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.dynamics.sections import Section
from sweep_kernels.numerics.sets import count_of
from sweep_kernels.numerics.vectors import clamp, dot, norm

# A multiplier does not show stability within _MARGINAL of modulus 1, nor within _CLEAR_OF_NOISE times the error of the
# map or of its derivative.
_MARGINAL = 1e-7
_CLEAR_OF_NOISE = 10.0
# A Newton step under LAST_MOVE is taken without another return if, judging by the last step, it moves the largest
# multiplier by under _STEADY of its distance from 1. One under _ROUNDING is always taken.
_STEADY = 0.03
_ROUNDING = 1e-10
# So is one under _SMALL_STEP once the residual is far below the noise, unless the multiplier changes very fast.
_SMALL_STEP = 1e-4
_NOISE_FRACTION = 0.01
_MAX_CURVATURE = 1e3
# An orbit has closed if it misses by less than this many times the noise, and by no more than _CLOSED.
_CLOSED_NOISE = 30.0
_CLOSED = 1e-7
# A cycle whose multiplier is 1 - d magnifies errors by 1/d. The tolerance of solves is meant for this d, and a cycle
# that attracts more strongly is solved up to _MAX_FORGIVEN times more loosely.
_WEAK_ATTRACTION = 1 / 300
_MAX_FORGIVEN = 10.0


@inner
def status_as_it_is(orbit: Orbit, section: Section, first: ReturnMap) -> ShotStatus:
    """What can be said of the orbit itself, should the iteration lead nowhere."""
    if not norm(first.residual, section.members) < min(_CLOSED_NOISE * first.noise(orbit.dynamics, section), _CLOSED):
        return ShotStatus.FAILED
    return ShotStatus.UNSTABLE if first.modulus(0) > 1 + DOUBTFUL else ShotStatus.MARGINAL


@inner
def final_tolerance(orbit: Orbit, current: ReturnMap) -> float:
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
def check_convergence(orbit: Orbit, shot: Shot) -> ShotStatus:
    section = shot.section
    current = shot.current
    step = shot.step
    progress = shot.progress
    residual = norm(current.residual, section.members)
    noise = current.noise(orbit.dynamics, section)
    margin = _margin(orbit, section, current)
    if current.tolerance > 2 * final_tolerance(orbit, current):
        return ShotStatus.GOES_ON
    # In a narrow window of chaos, even a tiny step can change a multiplier from stable to unstable.
    keeps_multiplier = step.length < LAST_MOVE and progress.curvature * step.length < _STEADY * margin
    at_noise_floor = residual < _NOISE_FRACTION * noise and step.length < _SMALL_STEP
    at_noise_floor &= progress.curvature < _MAX_CURVATURE
    has_converged = step.returns == math.inf and (step.length < _ROUNDING or keeps_multiplier or at_noise_floor)

    closes_untested = residual < noise and not progress.has_tested_neighbours
    if abs(margin) < DOUBTFUL and (has_converged or closes_untested):
        progress.has_tested_neighbours = True
        neighbours = behaviour_of_neighbours(orbit, section, current, noise)
        if neighbours == Neighbours.CLOSE:
            return _accept(orbit, shot, True)
        least_margin = max(_MARGINAL, _CLEAR_OF_NOISE * noise, _CLEAR_OF_NOISE * current.derivative_error)
        if neighbours == Neighbours.UNCLEAR or abs(margin) < least_margin:
            return ShotStatus.MARGINAL
    if not has_converged:
        return ShotStatus.GOES_ON
    current.period += dot(current.time_gradient, step.move)
    current.displaced(section, step.move, current.point)
    return _accept(orbit, shot, False)


@inner
def _accept(orbit: Orbit, shot: Shot, is_neutral: bool) -> ShotStatus:
    shot.attractor = enter_cycle(orbit, shot.section, shot.current, is_neutral)
    return ShotStatus.REJECTED if shot.attractor == NONE else ShotStatus.FOUND
