"""Which variables of an orbit with delays are zero for good, and which are dying out."""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.delays.characteristic import Flags
from sweep_kernels.delays.orbit import Orbit, Point
from sweep_kernels.delays.piecewise import Piecewise
from sweep_kernels.symbolic.delays import table

# A variable is fading if it is under this fraction of its size and its peak still falls by the next fraction from one
# half of a path to the other, or if it is under the last, near which it may have underflowed.
_SMALL = 1e-7
_FALLING = 1e-2
_GONE = 1e-100
# Fractions of the sizes at which no rate is likely to vanish by chance.
_ANY_FRACTIONS = (0.137, 0.291)


def staying_zero(point: Point, zeros: Flags) -> Flags:
    """The largest part of the variables `zeros` that stays zero once its whole history is."""
    system = point.system
    elsewhere = point.sizes[system.sources] * np.linspace(*_ANY_FRACTIONS, len(system.sources))
    while (zeros & ~system.logarithmic).any():
        rates = table(system.in_motion.rates, np.where(zeros[system.sources], 0.0, elsewhere), point.parameters)
        kept = zeros & ((rates == 0) | system.logarithmic)
        if np.array_equal(kept, zeros):
            break
        zeros = kept
    return zeros


def present_on(orbit: Orbit, path: Piecewise, absent: Flags) -> Flags:
    """The variables that are neither `absent` from the start nor fading along `path`, the latest part of the orbit."""
    middle = len(path.samples) // 2
    earlier, later = (_peaks(orbit, half) for half in (path.samples[:middle], path.samples[middle:]))
    is_fading = (later < _GONE) | ((earlier < _SMALL) & (later < (1 - _FALLING) * earlier))
    return ~staying_zero(orbit.point, absent | (is_fading & ~orbit.point.angles))


def _peaks(orbit: Orbit, samples: Floats) -> Floats:
    ends = orbit.to_user(np.array([samples.min(axis=0), samples.max(axis=0)]))
    return np.asarray(np.abs(ends).max(axis=0) / orbit.point.sizes)
