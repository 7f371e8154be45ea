"""Skip many returns at once by iterating the linearised Poincaré map, and check afterwards that it held.

With the residual r and the derivative D, the orbit moves by (I + D + ... + D^(k-1)) r in k returns. For infinite k that
is Newton's step.
"""

import math

from sweep_kernels.arrays import Floats, Matrix, Vector
from sweep_kernels.attractors.evidence.periodic.return_map import ReturnMap
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.sections import Section
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import apply, copy, multiply, norm, set_identity

# A multiplier within 1e-7 of the unit circle, the least that shows stability, has died away after this many returns.
MAX_RETURNS = 2.0**30
# A power of the derivative under this adds nothing more to the move.
_DIED_AWAY = 1e-9
# Within one move the speed across the section stays between these factors, so that no move reaches an equilibrium.
_MIN_SPEED_RATIO = 1 / 6
_MAX_SPEED_RATIO = 2.5
# A move under this cannot change the speed much.
_TINY_MOVE = 1e-4
# A move under this that skips all returns ends so near the cycle that the residual there may be noise alone, which a
# long cycle can magnify beyond any estimate. The multipliers then show whether the map was linear.
LAST_MOVE = 1e-6
# What the nonlinear terms may add to a move, as a fraction of it. Newton's step at a double root has 0.25, and along a
# single slow direction a move that passes cannot have crossed a fixed point. With several, errors could turn it aside.
_ALLOWED_WITH_ONE_SLOW = 0.35
_ALLOWED_WITH_SEVERAL_SLOW = 0.1
_SLOW_MULTIPLIER = 0.8


@struct
class Extrapolation:
    """In the units of the section."""

    move: Vector
    length: float  # of the move
    returns: float  # that it skips; infinite for Newton's step
    expected_residual: Vector  # after the move
    power_sum: Matrix  # I + D + ... + D^(returns - 1)


@inner
def extrapolate(
    dynamics: Flow, section: Section, current: ReturnMap, radius: float, max_returns: float, out: Extrapolation
) -> None:
    """The longest move of a power of two returns, up to `max_returns`, that stays within the trust `radius`."""
    n = dynamics.space.size
    members = section.members
    power = matrix(n, n)
    residual = vector(n)
    doubled = vector(n)
    for i in range(n):
        residual[i] = out.move[i] = current.residual[i] if has(members, i) else 0.0
        for j in range(n):
            power[i, j] = current.derivative[i, j] if has(members, i) and has(members, j) else 0.0
    set_identity(out.power_sum, n)
    out.returns = 1.0
    speed = dynamics.speed_across(section, current.point)
    while out.returns < max_returns:
        apply(power, out.move, doubled)
        for i in range(n):
            doubled[i] += out.move[i]
        if not (norm(doubled, members) <= radius and _keeps_speed(dynamics, section, current, doubled, speed)):
            break
        copy(doubled, out.move, n)
        out.returns = math.inf if _double(power, out.power_sum, members) < _DIED_AWAY else 2 * out.returns
    out.length = norm(out.move, members)
    apply(power, residual, out.expected_residual)


@inner
def _keeps_speed(dynamics: Flow, section: Section, current: ReturnMap, move: Floats, speed: float) -> bool:
    if norm(move, section.members) <= _TINY_MOVE:
        return True
    z = vector(len(move))
    current.displaced(section, move, z)
    return _MIN_SPEED_RATIO < dynamics.speed_across(section, z) / speed < _MAX_SPEED_RATIO


@inner
def _double(power: Floats, power_sum: Floats, members: int) -> float:
    """Go from k returns to 2k, and return the size of the new power."""
    n = len(power)
    product = matrix(n, n)
    multiply(power, power_sum, product, n)
    for i in range(n):
        for j in range(n):
            power_sum[i, j] += product[i, j]
    multiply(power, power, product, n)
    size = 0.0
    for i in range(n):
        copy(product[i], power[i], n)
        size += norm(power[i], members)
    return size


@inner
def model_error(before: ReturnMap, after: ReturnMap, step: Extrapolation, members: int, noise: float) -> float:
    """How far the map differed from its linearisation over `step`, in units of what is allowed."""
    n = len(before.point)
    unexpected = vector(n)
    effect = vector(n)
    for i in range(n):
        unexpected[i] = after.residual[i] - step.expected_residual[i] if has(members, i) else 0.0
    apply(step.power_sum, unexpected, effect)
    is_last = step.returns == math.inf and max(step.length, norm(effect, members)) < LAST_MOVE
    error = 0.0 if is_last or norm(unexpected, members) <= noise else norm(effect, members) / step.length
    for k in range(n):
        returns_felt = min(step.returns, 1 / abs(1 - before.modulus(k)))
        real_change = after.multiplier_real[k] - before.multiplier_real[k]
        imag_change = abs(after.multiplier_imag[k]) - abs(before.multiplier_imag[k])
        error = max(error, 0.5 * returns_felt * (math.hypot(real_change, imag_change) - noise))
    several_are_slow = n > 1 and before.modulus(1) > _SLOW_MULTIPLIER
    return error / (_ALLOWED_WITH_SEVERAL_SLOW if several_are_slow else _ALLOWED_WITH_ONE_SLOW)
