"""The equilibrium that a spiral goes round, and evidence that the spiral ends there."""

import math

from sweep_kernels.arrays import Floats, Vector
from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.evidence.equilibrium import (
    captured_by,
    draft_if_attracting,
    keep_equilibrium,
    nearest_root,
    scaled_jacobian,
)
from sweep_kernels.attractors.evidence.periodic.return_map import ReturnMap
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.equilibria.newton import REGULAR
from sweep_kernels.numerics.eigenvalues import eigenvalues

# A focus belongs to a spiral if their frequencies agree to this fraction.
_SAME_FREQUENCY = 0.3
# The map is that of the linearised flow if each multiplier's distance from 1 agrees to this fraction.
_LINEAR = 0.15
# It must be so at two radii, the second under this fraction of the first, since it can be so at one by chance.
_SMALLER_RADIUS = 0.7
# A Lyapunov function is tried once the spiral has shrunk to this fraction.
_MUCH_SMALLER = 0.3


@struct
class Focus:
    is_found: bool
    state: Vector
    z: Vector
    multipliers: Vector  # the moduli that its linearised flow gives one turn, as a `ReturnMap` lists them
    linear_speed: float  # across the section, where the map was first seen to have those; 0 if it has not now


@inner
def find_focus(orbit: Orbit, members: int, centre: Floats, turn: float, focus: Focus) -> None:
    """Look for an equilibrium near the coordinates `centre` that turns about once in the time `turn`."""
    space = orbit.space
    n = space.size
    focus.is_found = False
    focus.linear_speed = 0.0
    x = vector(n)
    space.to_user(centre, x)
    if not orbit.dynamics.has_equilibria or nearest_root(orbit.model, x, members, focus.state) != REGULAR:
        return
    space.from_user(focus.state, focus.z)
    jacobian = matrix(n, n)
    real = vector(n)
    imag = vector(n)
    m = scaled_jacobian(orbit.model, focus.state, members, orbit.model.scale, jacobian)
    if not (space.distance(focus.z, centre, space.scale, members) < 1 and eigenvalues(jacobian, m, real, imag)):
        return
    for pair in range(m):
        own_turn = 2 * math.pi / imag[pair]
        if abs(turn / own_turn - 1) < _SAME_FREQUENCY:
            # One of the pair is the direction of the flow, which the map does not have.
            for a in range(n):
                focus.multipliers[a] = math.exp(real[a if a < pair else a + 1] * own_turn) if a < m - 1 else 0.0
            focus.is_found = True
            return


@inner
def spirals_into(orbit: Orbit, focus: Focus, current: ReturnMap, speed: float, first_speed: float) -> int:
    """The entry of the focus if the spiral, followed as far as `current`, ends there; else NONE.

    The `speed` across the section measures the spiral's radius.
    """
    is_linear = current.returns == 1
    for k in range(len(focus.multipliers)):
        is_linear &= abs(current.modulus(k) - focus.multipliers[k]) <= _LINEAR * (1 - focus.multipliers[k])
    is_linear_inwards = is_linear and speed < _SMALLER_RADIUS * focus.linear_speed
    focus.linear_speed = max(focus.linear_speed, speed) if is_linear else 0.0
    if is_linear_inwards:
        return keep_equilibrium(orbit) if draft_if_attracting(orbit, focus.state) else NONE
    return captured_by(orbit, focus.state, current.point) if speed < _MUCH_SMALLER * first_speed else NONE
