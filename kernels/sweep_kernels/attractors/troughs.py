"""Signs that plain coordinates have lost a block of amounts, so that the orbit must go on in their logarithms."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.numerics.sets import has

# A species is followed in proportion to well below this amount; see `fading.NO_AMOUNT`.
_TOO_SMALL = 1e-120
# An amount whose range includes negative values is followed only to well below this fraction of that range.
_TOO_SMALL_FRACTION = 1e-12


@inner
def has_lost_a_block(orbit: Orbit, checkpoint: Floats) -> bool:
    """Whether a member has become too small to follow, or has turned negative, since the `checkpoint`."""
    block = orbit.point.block & orbit.facts.members
    for i in range(orbit.space.size):
        if has(block, i) and checkpoint[i] < 0:
            return False
    for i in range(orbit.space.size):
        if has(block, i) and _is_lost(orbit, i):
            return True
    return False


@inner
def _is_lost(orbit: Orbit, i: int) -> bool:
    history = orbit.history
    least = _TOO_SMALL if has(orbit.point.species, i) else _TOO_SMALL_FRACTION * orbit.model.scale[i]
    stays_positive = has(orbit.point.positive, i)
    most_negative = -math.inf if stays_positive else -least
    z = history.z
    falls_too_low = False
    for row in range(1, history.length):
        falls_too_low |= (z[row, i] > most_negative) & (z[row, i] < min(least, z[row - 1, i]))
    if falls_too_low:
        return True
    return bool(0 < orbit.z[i] < min(least, _TOO_SMALL) or (stays_positive and orbit.z[i] < 0))
