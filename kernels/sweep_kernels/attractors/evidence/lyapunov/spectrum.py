"""What an estimate of the Lyapunov spectrum shows. No verdict depends on the unit of time or of a variable.

Plain averages, with standard errors from batch means, judge chaos. On a torus, averages under a smooth window converge
far faster (the weighted Birkhoff averages of Das, Saiki, Sander and Yorke, 2017), so those judge regular motion.
"""

import math

from sweep_kernels.arrays import Floats, Vector
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.numerics.vectors import clamp

# Growth is measured as the logarithm of the factor by which neighbours part.

# Chaos is clear when neighbours have parted by more than all digits of a number, and by this many standard errors.
_CLEAR_GROWTH = 40.0
_CLEAR_ERRORS = 6.0
# Any other sign is clear at this many standard errors.
SIGNIFICANT = 4.0
# The velocity's exponent may differ from 0 by that, plus this fraction of the largest.
_ZERO_SLACK = 0.02
# Over one stage, neighbours part by less than FLAT along a torus, and by less than SHEAR along any regular orbit.
FLAT = 2e-3
SHEAR = 8.0
# More than the usual number of flat directions, or a volume that is kept, must hold to this.
_VERY_FLAT = 0.1 * FLAT
# A batch spoils an average if it gives this share of the variance, which among 32 is beyond 3.5 standard deviations.
_SPOILING = 0.4
# An error without the swings is taken if it is under this fraction of the plain one, which chance does not make it.
_MOSTLY_SWINGS = 0.7
# Standard errors should be under _PRECISION of the exponents. Where that takes over _CHEAP_TURNS, the aim relaxes as
# fast as the errors shrink, and after _DEAR_TURNS in proportion to the turns, up to _ROUGHEST_PRECISION. So one that
# converges slowly costs only a few times more.
_PRECISION = 0.01
_CHEAP_TURNS = 2000.0
_DEAR_TURNS = 4000.0
_ROUGHEST_PRECISION = 0.05
# Exponents are quoted to two or three decimals in the model's own unit of time. So until this many turns, the aim does
# not relax to an error above this. Only the length of a run depends on that unit, and never its verdict.
_MOST_TURNS = 50_000.0
_LARGEST_RELAXED_ERROR = 0.002
# An estimate of a standard error may be too small by this factor.
_SURELY_WITHIN = 0.9


@struct
class Spectrum:
    """The entries are in the order of `frames.renew_frame`."""

    zero_exponents: int  # which come first; the largest of the others follows
    directions: int  # the entries after these are the absent populations'
    duration: float
    exponent: Vector
    error: Vector
    recent_growth: float  # of the largest, in the last quarter of the time
    latest_growth: float  # the same in the last tenth

    @inner
    def estimate(self, growth: Floats, batches: int, batch_duration: float) -> None:
        """From the `growth` (batches, n) in batches of equal length."""
        self.duration = batches * batch_duration
        for i in range(len(self.exponent)):
            mean = _sum(growth, i, 0, batches) / batches
            squares = 0.0
            for batch in range(batches):
                squares += (growth[batch, i] - mean) ** 2
            self.exponent[i] = mean / batch_duration
            self.error[i] = math.sqrt(squares / (batches * (batches - 1))) / batch_duration
        self.recent_growth = _sum(growth, self.zero_exponents, batches - batches // 4, batches)
        self.latest_growth = _sum(growth, self.zero_exponents, batches - batches // 10, batches)

    @inner
    def is_spoilt_by(self, growth: Floats, batches: int) -> bool:
        """Whether the `growth` (n,) in one batch makes much of the largest exponent's error."""
        deviation = growth[self.zero_exponents] / self.duration - self.exponent[self.zero_exponents] / batches
        return bool(deviation**2 > _SPOILING * self.error[self.zero_exponents] ** 2)

    @inner
    def discount_swings(self, growth: Floats, level: Floats, batches: int) -> None:
        """Lower the errors that come mostly from swings, which the next batch takes back.

        In weak chaos, neighbours part and close up again within each turn by more than they part for good in a whole
        batch. The batches' mean `level`s are free of that. Their differences have 2/3 of a batch's lasting variance.
        """
        batch_duration = self.duration / batches
        for i in range(len(self.exponent)):
            squares = 0.0
            for batch in range(batches - 1):
                rise = growth[batch, i] - level[batch, i] + level[batch + 1, i]
                squares += (rise - self.exponent[i] * batch_duration) ** 2
            lasting = 1.5 * squares / ((batches - 2) * batches * batch_duration**2)
            at_both_ends = self.error[i] ** 2 / batches
            error = math.sqrt(lasting + at_both_ends)
            if error < _MOSTLY_SWINGS * self.error[i]:
                self.error[i] = error

    @inner
    def is_still_parting(self) -> bool:
        return self.recent_growth > SHEAR

    @inner
    def is_chaotic(self) -> bool:
        largest = self.exponent[self.zero_exponents]
        growth = largest * self.duration
        is_positive = growth > _CLEAR_GROWTH and largest > _CLEAR_ERRORS * self.error[self.zero_exponents]
        # At the end of a chaotic transient the parting stops. A third of its usual pace shows that it has not.
        keeps_pace = self.is_still_parting() and self.latest_growth > growth / 30
        has_zero_exponents = True
        for i in range(self.zero_exponents):
            has_zero_exponents &= abs(self.exponent[i]) < SIGNIFICANT * self.error[i] + _ZERO_SLACK * largest
        return bool(is_positive and keeps_pace and has_zero_exponents)

    @inner
    def is_precise(self, turns: float) -> bool:
        may_relax = turns > _MOST_TURNS or self._has_precision(_PRECISION, _LARGEST_RELAXED_ERROR)
        return may_relax and self.meets_aim(turns)

    @inner
    def meets_aim(self, turns: float) -> bool:
        relaxed = math.sqrt(turns / _CHEAP_TURNS * max(turns / _DEAR_TURNS, 1.0))
        return self._has_precision(clamp(_PRECISION * relaxed, _PRECISION, _ROUGHEST_PRECISION), 0.0)

    @inner
    def is_very_precise(self) -> bool:
        """Enough to stop at once. An error is itself uncertain, so the first to pass a limit is usually too small."""
        return self._has_precision(_SURELY_WITHIN * _PRECISION, 0.0)

    @inner
    def _has_precision(self, precision: float, small_enough: float) -> bool:
        """An exponent that is smaller than the largest needs no smaller error than that one."""
        largest = self.exponent[self.zero_exponents]
        for i in range(self.zero_exponents, len(self.exponent)):
            if not self.error[i] < max(precision * max(abs(self.exponent[i]), largest), small_enough):
                return False
        return True


@inner
def _sum(growth: Floats, i: int, first: int, last: int) -> float:
    total = 0.0
    for batch in range(first, last):
        total += growth[batch, i]
    return total


@inner
def window(fraction: float) -> float:
    """The weight at a `fraction` of a stage. Its mean is 1, and its first three derivatives vanish at both ends."""
    return 630 * (fraction * (1 - fraction)) ** 4


@inner
def regular_type(parting: Floats, directions: int, zero_exponents: int) -> int:
    """NEUTRAL, QUASIPERIODIC or 0, from the windowed growth in each direction over one stage."""
    flat = very_flat = bounded = shrinking = 0
    volume = 0.0
    for a in range(directions):
        volume += parting[a]
        if abs(parting[a]) < FLAT:
            flat += 1
        if abs(parting[a]) < _VERY_FLAT:
            very_flat += 1
        if abs(parting[a]) < SHEAR:
            bounded += 1
        if parting[a] < -SHEAR:
            shrinking += 1
    if bounded == directions and abs(volume) < _VERY_FLAT:
        return AttractorType.NEUTRAL.value
    is_torus = flat == zero_exponents + 1 or very_flat == flat > zero_exponents + 1
    if is_torus and shrinking > 0 and flat + shrinking == directions:
        return AttractorType.QUASIPERIODIC.value
    return 0
