"""A flow with periodic forcing. Its return map is the stroboscopic map, which looks once in each period."""

import math
from typing import ClassVar

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix
from sweep_kernels.compiler.structs import struct
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.history import History
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.dynamics.sections import Crossing, Section, Window
from sweep_kernels.numerics.sets import count_of


@struct
class Forced(Flow):
    zero_exponents: ClassVar[int] = 0
    has_equilibria: ClassVar[bool] = False

    period: float = math.nan

    @inner
    def set_forcing(self, period: float, longest_step: float) -> None:
        self.period = period
        self.longest_step = longest_step * self.solver.substeps

    @inner
    def phase(self, t: float) -> float:
        return t % self.period

    @inner
    def phase_distance(self, first: float, second: float) -> float:
        return abs(((first - second) / self.period + 0.5) % 1 - 0.5)

    @inner
    def reporting_time(self, t: float) -> float:
        return math.ceil(t / self.period) * self.period

    @inner
    def dimension(self, members: int) -> int:
        return count_of(members) + count_of(members & self.space.angles) + 1

    @inner
    def is_planar(self, members: int) -> bool:
        return False

    @inner
    def orient(self, section: Section, pivot: Floats) -> None:
        """The section is a phase, and has no direction."""

    @inner
    def speed_across(self, section: Section, z: Floats) -> float:
        return 1.0

    @inner
    def return_delay(self, section: Section, velocity: Floats, displacement: Floats) -> float:
        return 0.0

    @inner
    def first_return(self, section: Section, motion: Motion, window: Window) -> bool:
        latest = motion.time + window.latest
        periods = math.floor((motion.time + window.earliest - section.time) / self.period) + 1
        while section.time + periods * self.period <= latest:
            if not self.advance(motion, section.time + periods * self.period):
                return False
            if section.distance(self.space, motion.z) < window.radius:
                return True
            periods += 1
        return False

    @inner
    def time_before_return(self, period: float, returns: int) -> float:
        return max(round(period / self.period), 1) * self.period

    @inner
    def is_past_return(self, section: Section, motion: Motion, returns: int) -> bool:
        return False

    @inner
    def latest_return(self, section: Section, motion: Motion, period: float, returns: int) -> float:
        return 0.0

    @inner
    def expected_return(self, section: Section, motion: Motion, period: float, returns: int) -> bool:
        """It is there already."""
        return True

    @inner
    def earlier_crossing(self, section: Section, history: History, radius: float, crossing: Crossing) -> bool:
        time = crossing.time - self.period
        while crossing.row >= 0 and history.time[crossing.row] >= time:
            crossing.row -= 1
        row = crossing.row
        if row < 0:
            return False
        slopes = matrix(2, self.space.size)
        self.slopes_of_step(history, row, slopes)
        fraction = (time - history.time[row]) / (history.time[row + 1] - history.time[row])
        self.interpolate(history, slopes, fraction, crossing)
        return True
