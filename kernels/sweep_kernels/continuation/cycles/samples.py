"""What is kept of each cycle along a branch."""

import math
from functools import cache

import numpy as np

from sweep_kernels.arrays import Floats, Record, Records
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.cycles.cycle import DEGREE, Cycle, Setting
from sweep_kernels.continuation.cycles.detection import NEUTRAL
from sweep_kernels.continuation.cycles.metric import parameter_speed
from sweep_kernels.numerics.vectors import copy, fill

_NUMBERS = [
    ("parameter", "f8"),
    ("period", "f8"),  # in periods of the forcing, if there is one
    ("unstable", "i8"),  # the multipliers outside the unit circle; at a bifurcation, just after it
    ("is_marginal", "?"),  # whether one is too near the circle to tell
    ("event", "i8"),  # a `BifurcationType` code, or 0
    ("error", "f8"),  # of a bifurcation's parameter
    ("test", "i8"),  # the number of its test function
    ("noise", "f8"),  # how much a finer mesh changed that function
    ("speed", "f8"),  # of the parameter along the branch
    ("rotating", "i8"),  # the set of angles that make whole turns; their extremes are 0 and the angle turned
    ("least_speed", "f8"),  # of the state, in amplitudes per period
]
# In the user's variables: the extremes, the state at the first member's peak or at phase 0, and the slowest state.
_STATES = ("low", "high", "state", "slowest_state")
_VECTORS = (*_STATES, "tests")


@cache
def sample_type(n: int) -> np.dtype:
    return np.dtype([*_NUMBERS, *((name, "f8", (n,)) for name in _VECTORS)], align=True)


@struct
class SampleStore:
    """The kernel's side of an array of `sample_type`, whose layout would differ from model to model."""

    count: int
    numbers: Records
    low: Floats
    high: Floats
    state: Floats
    slowest_state: Floats
    tests: Floats

    @inner
    def add(self, setting: Setting, cycle: Cycle, for_stability: Cycle) -> Record:
        """Describe `cycle` as an ordinary sample, and return its numbers."""
        row = self.count
        self.count += 1
        numbers = self.numbers[row]
        numbers.parameter = cycle.value.parameter
        numbers.period = math.exp(cycle.value.log_period)
        numbers.event = numbers.unstable = numbers.test = 0
        numbers.error = numbers.noise = 0.0
        numbers.speed = parameter_speed(setting, cycle)
        numbers.least_speed = cycle.least_speed
        numbers.is_marginal = False
        for test in for_stability.tests:
            numbers.is_marginal |= abs(test) < 0.1 * NEUTRAL
            if not test < 0:
                numbers.unstable += 1
        copy(for_stability.tests, self.tests[row], len(for_stability.tests))
        self._add_states(setting, cycle, row)
        return numbers

    @inner
    def _add_states(self, setting: Setting, cycle: Cycle, row: int) -> None:
        space = setting.space
        for states in (self.low, self.high, self.state, self.slowest_state):
            fill(states[row], 0.0)
        shown = cycle.extreme(0, 1.0)[1] if setting.zero_exponents else 0
        self.numbers[row].rotating = 0
        for a, i in enumerate(setting.members):
            first = space.user_value(i, cycle.extreme(a, -1.0)[0])
            second = space.user_value(i, cycle.extreme(a, 1.0)[0])
            turned = cycle.value.nodes[DEGREE * cycle.intervals, a] - cycle.value.nodes[0, a]
            if space.is_angle(i) and abs(turned) > math.pi:
                self.numbers[row].rotating |= 1 << i
                first = 0.0
                second = turned
            self.low[row, i] = min(first, second)
            self.high[row, i] = max(first, second)
            self.state[row, i] = space.acting_value(i, cycle.value.nodes[shown, a])
            self.slowest_state[row, i] = space.acting_value(i, cycle.value.nodes[DEGREE * cycle.slowest_point, a])

    def first(self, count: int) -> Records:
        samples = np.zeros(count, sample_type(self.low.shape[1]))
        for name, _ in _NUMBERS:
            samples[name] = self.numbers[name][:count]
        for name in _VECTORS:
            samples[name] = getattr(self, name)[:count]
        return samples


def sample_store(rows: int, n: int) -> SampleStore:
    return SampleStore(0, np.zeros(rows, np.dtype(_NUMBERS, align=True)), *np.zeros((len(_VECTORS), rows, n)))
