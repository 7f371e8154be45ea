"""Whether the neighbours of a closed orbit drift, or close too.

A multiplier near 1 is no evidence either way. On a long orbit its error can exceed its distance from 1, and it is 1 at
a fold of cycles and around a Hopf point as well. So an orbit at some distance is integrated on each side.
"""

import math
from enum import IntEnum

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.evidence.periodic.extrapolation import Extrapolation, extrapolate
from sweep_kernels.attractors.evidence.periodic.return_map import ReturnMap
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.compiler.structs import blank
from sweep_kernels.dynamics.sections import Section
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import generic_entry, norm

# Neighbours are tested when the largest multiplier's modulus is within this of 1.
DOUBTFUL = 1e-4
# A neighbour starts this fraction of the orbit's extent away, and for a small orbit at least this of the ranges.
_OF_EXTENT = 0.03
_OF_RANGE = 0.002
# It closes if it returns within this many times the noise, with a multiplier within this of modulus 1.
_CLOSES = 10.0
_STILL_MARGINAL = 10 * DOUBTFUL
# It must keep this fraction of the speed, or it is near the equilibrium that the orbit goes round, where all closes.
_MIN_SPEED = 0.5
# Its faster directions are left to settle in at most this many moves, each within this radius and this many returns.
_SETTLING_MOVES = 8
_SETTLING_RADIUS = 0.01
_SETTLING_RETURNS = 256.0
# The map's power of this order leaves little of a vector but its part in the slowest direction.
_FILTERING_RETURNS = 64.0


class Neighbours(IntEnum):
    UNCLEAR = 0  # the two sides disagree, or neither comes back to the section
    CLOSE = 1
    DRIFT = 2


@inner
def behaviour_of_neighbours(orbit: Orbit, section: Section, closed: ReturnMap, noise: float) -> Neighbours:
    space = orbit.space
    direction = vector(space.size)
    _slowest_direction(orbit, section, closed, direction)
    amplitude = 0.0
    for i in range(space.size):
        if has(section.members, i):
            whole = 1.0 if space.has_fixed_size(i) else orbit.model.scale[i]
            amplitude = max(amplitude, abs(direction[i]) * space.scale[i] / whole)
    distance = max(_OF_EXTENT, _OF_RANGE / amplitude)
    allowed = _CLOSES * noise * max(1.0, distance)
    outer = _one_neighbour(orbit, section, closed, direction, distance, allowed)
    inside = _one_neighbour(orbit, section, closed, direction, -distance, allowed)
    if outer == Neighbours.UNCLEAR or outer == inside:
        return inside
    return outer if inside == Neighbours.UNCLEAR else Neighbours.UNCLEAR


@inner
def _slowest_direction(orbit: Orbit, section: Section, closed: ReturnMap, out: Floats) -> None:
    n = orbit.space.size
    probe = blank(ReturnMap, n)
    step = blank(Extrapolation, n)
    probe.assign(closed)
    for i in range(n):
        probe.residual[i] = 1e-8 * (1.5 + generic_entry(0, i))  # small enough that no limit cuts the move short
    extrapolate(orbit.dynamics, section, probe, math.inf, _FILTERING_RETURNS, step)
    length = norm(step.expected_residual, section.members)
    for i in range(n):
        out[i] = step.expected_residual[i] / length


@inner
def _one_neighbour(
    orbit: Orbit, section: Section, closed: ReturnMap, direction: Floats, distance: float, allowed: float
) -> Neighbours:
    dynamics = orbit.dynamics
    n = orbit.space.size
    other = blank(ReturnMap, n)
    step = blank(Extrapolation, n)
    other.assign(closed)
    other.tolerance = dynamics.solve_tolerance
    for i in range(n):
        other.point[i] += distance * direction[i] * section.unit[i]
    min_speed = _MIN_SPEED * dynamics.speed_across(section, closed.point)
    last_miss = math.inf
    for _ in range(_SETTLING_MOVES):
        if not (dynamics.speed_across(section, other.point) > min_speed and other.evaluate(dynamics, section)):
            break
        miss = norm(other.residual, section.members)
        if miss < allowed and abs(other.modulus(0) - 1) < _STILL_MARGINAL:
            return Neighbours.CLOSE
        if miss < allowed or miss > 0.5 * last_miss:
            return Neighbours.DRIFT
        last_miss = miss
        extrapolate(dynamics, section, other, _SETTLING_RADIUS, _SETTLING_RETURNS, step)
        other.displaced(section, step.move, other.point)
    return Neighbours.UNCLEAR
