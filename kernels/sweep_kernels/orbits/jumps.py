"""Skip many laps at once by iterating the linearised return map, and check afterwards that it held."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.field import has
from sweep_kernels.linalg import copy, multiply
from sweep_kernels.orbits.laps import IMAG, POINT, REAL, SHIFT, SLOPE, Section, modulus, norm
from sweep_kernels.orbits.trail import dot
from sweep_kernels.steppers.flow import Flow, velocity

# A jump's rows, (2 + n, n): the move, the shift of the lap that should follow it, and the sum of the map's powers.
MOVE, EXPECTED, SUM = range(3)
MOST_LAPS = 2.0**30
# Within one jump the speed across the section changes by at most this factor, so no jump reaches an equilibrium.
_SPEED_CHANGE = 6.0
# What the nonlinear terms may add to a jump, as a share of it. Newton's step at a double root has 0.25, and along a
# single slow direction a jump that passes cannot have crossed a fixed point. With several, errors could turn it aside.
_ONE_SLOW, _SEVERAL_SLOW = 0.35, 0.1
_SLOW = 0.8


@inner
def _apply(a: Floats, v: Floats, out: Floats) -> None:
    for i in range(len(v)):
        out[i] = 0.0
        for j in range(len(v)):
            out[i] += a[i, j] * v[j]


@inner
def moved(section: Section, lap: Floats, move: Floats, out: Floats) -> None:
    for i in range(len(move)):
        out[i] = lap[POINT, i] + move[i] * section.weight[i]


@inner
def speed_at(flow: Flow, section: Section, z: Floats) -> float:
    """The speed across the section; 1 for a forced model, which has no plane."""
    v = vector(len(z))
    velocity(flow, section.time, z, v)
    return dot(section.normal, v) if norm(section.normal, section.members) > 0 else 1.0


@inner
def plan(flow: Flow, section: Section, lap: Floats, radius: float, most: float, jump: Floats) -> float:
    """The longest jump of a power of two laps, up to `most`, within `radius`; infinity if it is to the fixed point."""
    n, members, total = flow.field.size, section.members, jump[SUM:]
    power, scratch, move, z, shift = matrix(n, n), matrix(n, n), vector(n), vector(n), vector(n)
    for i in range(n):
        shift[i] = jump[MOVE, i] = lap[SHIFT, i] if has(members, i) else 0.0
        for j in range(n):
            power[i, j] = lap[SLOPE + i, j] if has(members, i) and has(members, j) else 0.0
            total[i, j] = 1.0 * (i == j)
    laps, speed = 1.0, speed_at(flow, section, lap[POINT])
    while laps < most:
        _apply(power, jump[MOVE], move)
        for i in range(n):
            move[i] += jump[MOVE, i]
        moved(section, lap, move, z)
        size = norm(move, members)
        if not size <= radius or (size > 1e-4 and not 1 / _SPEED_CHANGE < speed_at(flow, section, z) / speed < 2.5):
            break
        copy(move, jump[MOVE], n)
        multiply(power, total, scratch, n)
        for i in range(n):
            for j in range(n):
                total[i, j] += scratch[i, j]
        multiply(power, power, scratch, n)
        left = 0.0
        for i in range(n):
            copy(scratch[i], power[i], n)
            left += norm(power[i], members)
        laps = math.inf if left < 1e-9 else 2 * laps
    _apply(power, shift, jump[EXPECTED])
    return laps


@inner
def strain(lap: Floats, landed: Floats, jump: Floats, laps: float, members: int, noise: float) -> float:
    """How far the map differed from its linearisation over a jump, in units of what is allowed."""
    n = lap.shape[1]
    surprise, effect = vector(n), vector(n)
    for i in range(n):
        surprise[i] = landed[SHIFT, i] - jump[EXPECTED, i] if has(members, i) else 0.0
    _apply(jump[SUM:], surprise, effect)
    result = norm(effect, members) / norm(jump[MOVE], members) if norm(surprise, members) > noise else 0.0
    for k in range(n):
        memory = min(laps, 1 / abs(1 - modulus(lap, k)))
        change = math.hypot(landed[REAL, k] - lap[REAL, k], abs(landed[IMAG, k]) - abs(lap[IMAG, k]))
        result = max(result, 0.5 * memory * (change - noise))
    return result / (_SEVERAL_SLOW if n > 1 and modulus(lap, 1) > _SLOW else _ONE_SLOW)
