"""What is zero on each type of curve, and the test functions of the points of codimension two on it."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.cycles.cycle import Cycle, Setting
from sweep_kernels.numerics.vectors import fill

# The test functions. Numbers 1 to 4 are those of the strong resonances 1:1 to 1:4.
CUSP = 0
STABILITY = 5  # positive if a multiplier other than the critical ones is outside the unit circle
TESTS = 6
# At a resonance two multipliers are at most this far from the root of unity. They part as the square root of the error.
_AT_RESONANCE = 0.05


@struct
class Condition:
    kind: int  # a `BifurcationType` code
    directions: int = 0  # the number of the face's multipliers, the trivial one apart
    invader: int = -1  # the place among the multipliers of the absent population that can just invade
    trace: float = math.nan  # the sum of a torus bifurcation's two multipliers, at the last point
    dominant: int = 0  # the number of multipliers that were larger than the critical one, at the last point
    is_conservative: bool = False  # the multipliers are reciprocal, so a second one meets each real critical one
    log_period: float = 0.0  # of the long cycle that stands for a homoclinic orbit

    @inline
    def is_of(self, kind: BifurcationType) -> bool:
        return self.kind == kind.value

    @inner
    def is_singular(self) -> bool:
        """Whether another surface of cycles crosses this one on the curve, so that collocation is singular there."""
        return self.is_of(BifurcationType.CYCLE_BRANCH_POINT) and self.invader < 0

    @inner
    def start_at(self, setting: Setting, cycle: Cycle) -> None:
        self.directions = setting.transverse_directions()
        self.is_conservative = setting.is_conservative
        self.log_period = cycle.value.log_period
        if self.is_of(BifurcationType.CYCLE_BRANCH_POINT):
            nearest = _nearest(cycle, 1.0, len(cycle.tests))
            self.invader = nearest if nearest >= len(setting.members) else -1
        self.move_to(cycle)

    @inner
    def move_to(self, cycle: Cycle) -> None:
        if self.is_of(BifurcationType.TORUS):
            self.trace = self._critical_pair(cycle)[0]
        self.dominant = _nearest(cycle, self._root(), self.directions)

    @inner
    def value(self, cycle: Cycle) -> float:
        if self.is_of(BifurcationType.HOMOCLINIC):
            return cycle.value.log_period - self.log_period
        if self.is_of(BifurcationType.TORUS):
            return self._critical_pair(cycle)[1] - 1
        if self.invader >= 0:
            return math.log(cycle.multiplier_real[self.invader])
        return self._characteristic(cycle)[0]

    @inner
    def measure(self, cycle: Cycle, tests: Floats) -> None:
        """Fill in the test functions, but for that of a cusp."""
        fill(tests, 1.0)
        first = second = -1
        if self.is_of(BifurcationType.TORUS):
            trace, _, first, second = self._critical_pair(cycle)
            tests[1] = 2 - trace
            for order in range(2, 5):
                tests[order] = trace - 2 * math.cos(2 * math.pi / order)
        elif self.invader >= 0:
            first = self.invader
        elif not self.is_of(BifurcationType.HOMOCLINIC):
            first = _nearest(cycle, self._root(), self.directions)
            if not (self.is_singular() or self.is_conservative):
                tests[2 if self._root() < 0 else 1] = self._characteristic(cycle)[1]
        margin = _AT_RESONANCE if self.is_conservative else 0.0
        tests[STABILITY] = -1.0
        for k in range(len(cycle.tests)):
            if k != first and k != second:
                tests[STABILITY] = max(tests[STABILITY], cycle.tests[k] - margin)

    @inner
    def is_resonant(self, cycle: Cycle, order: int) -> bool:
        """A test function also changes sign where rounding flips a huge multiplier, which is no resonance."""
        real = math.cos(2 * math.pi / order)
        imag = abs(math.sin(2 * math.pi / order))
        count = 0
        for k in range(self.directions):
            if math.hypot(cycle.multiplier_real[k] - real, abs(cycle.multiplier_imag[k]) - imag) < _AT_RESONANCE:
                count += 1
        return count >= 2

    @inline
    def _root(self) -> float:
        return -1.0 if self.is_of(BifurcationType.PERIOD_DOUBLING) else 1.0

    @inner
    def _characteristic(self, cycle: Cycle) -> tuple[float, float]:
        """The characteristic polynomial at the critical multiplier and its slope there, over the dominant multipliers.

        Unlike the multipliers themselves, these are smooth where two of them meet. The critical one is not scaled, so
        the polynomial is nearly linear far beyond a narrow window.
        """
        product = 1 + 0j
        all_but_one = 0j
        for k in range(self.directions):
            multiplier = complex(cycle.multiplier_real[k], cycle.multiplier_imag[k])
            shrink = 1 / max(1.0, abs(multiplier)) if k < self.dominant else 1.0
            factor = (multiplier - self._root()) * shrink
            all_but_one = all_but_one * factor + product * shrink
            product *= factor
        return product.real, all_but_one.real

    @inner
    def _critical_pair(self, cycle: Cycle) -> tuple[float, float, int, int]:
        """The sum, the product and the places of the two multipliers nearest to `trace` and to a product of 1."""
        real = cycle.multiplier_real
        imag = cycle.multiplier_imag
        least_miss = math.inf
        pair = math.nan, math.nan, -1, -1
        for a in range(self.directions):
            for b in range(a):
                total = real[a] + real[b]
                product = real[a] * real[b] - imag[a] * imag[b]
                if math.isnan(self.trace):
                    miss = abs(product - 1) if imag[a] != 0 else math.inf
                else:
                    miss = abs(product - 1) + abs(total - self.trace)
                if imag[a] == -imag[b] and miss < least_miss:
                    least_miss = miss
                    pair = total, product, a, b
        return pair


@inner
def _nearest(cycle: Cycle, root: float, count: int) -> int:
    """Among the first `count` multipliers."""
    nearest = 0
    least_gap = math.inf
    for k in range(count):
        gap = math.hypot(cycle.multiplier_real[k] - root, cycle.multiplier_imag[k])
        if gap < least_gap:
            least_gap = gap
            nearest = k
    return nearest
