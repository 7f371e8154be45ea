"""The long part of the way to a return, in a slot of lanes beside those of other orbits.

A flight stops a step or two short of the section. `ReturnMap.complete` takes it from there, alone.
"""

from enum import IntEnum

from sweep_kernels.attractors.evidence.periodic.return_map import ReturnMap
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.dynamics import variational
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.dynamics.sections import Section
from sweep_kernels.numerics.vectors import copy


class _Stage(IntEnum):
    EARLY = 0  # to the time before which the return is not expected
    SCOUTING = 1  # if it is late, an orbit without tangent vectors goes on to the section
    FOLLOWING = 2  # to the last step of that before the section


@struct
class Flight:
    first_lane: int
    motion: Motion
    has_advanced: bool  # whether it has ended well
    stage: _Stage
    section: Section  # through the point that it left
    period: float
    returns: int
    steps_before_scouting: int
    until: float  # the time at which this stage ends; while it scouts, the last at which it was short of the section

    @inner
    def start(self, dynamics: Flow, section: Section, awaited: ReturnMap) -> None:
        n = dynamics.space.size
        self.section.time = section.time
        self.section.step = section.step
        copy(awaited.point, self.section.anchor, n)
        copy(section.normal, self.section.normal, n)
        self.period = awaited.period
        self.returns = awaited.returns
        self.stage = _Stage.EARLY
        self.until = awaited.set_off(dynamics, section, self.motion)
        variational.load_motion(dynamics, self.motion, self.until, self.first_lane)

    @inner
    def needs_attention(self, dynamics: Flow) -> bool:
        """Call it after each run of the lanes. `dynamics` may be at any parameter point."""
        size = variational.lanes_needed(dynamics, self.motion.columns)
        if self.stage == _Stage.SCOUTING and self._has_met_section(dynamics):
            return True
        self.motion.steps += max(int(dynamics.lanes.attempts[self.first_lane]), 1)
        has_arrived = variational.have_arrived(dynamics, self.first_lane, size)
        is_spent = self.motion.steps >= self.motion.max_steps
        return bool(has_arrived or is_spent or variational.have_broken_down(dynamics, self.first_lane, size))

    @inner
    def _has_met_section(self, dynamics: Flow) -> bool:
        lanes = dynamics.lanes
        z = vector(dynamics.space.size)
        for attempt in range(int(lanes.attempts[self.first_lane])):
            for i in range(len(z)):
                z[i] = lanes.state_after(attempt, i, self.first_lane)
            if not self.section.height(dynamics.space, z) < 0:
                return True
            self.until = lanes.time_after(attempt, self.first_lane)
        return False

    @inner
    def goes_on(self, dynamics: Flow) -> bool:
        """Begin the next stage, if there is one. `dynamics` must be as it was at the start."""
        motion = self.motion
        size = variational.lanes_needed(dynamics, motion.columns)
        if self.stage == _Stage.SCOUTING:
            self.stage = _Stage.FOLLOWING
            motion.steps = self.steps_before_scouting
            variational.load_motion(dynamics, motion, self.until, self.first_lane)
            return True
        self.has_advanced = variational.have_arrived(dynamics, self.first_lane, size)
        variational.read_motion(dynamics, motion, self.first_lane)
        variational.rest_lanes(dynamics, self.first_lane, size)
        self.has_advanced &= motion.time == self.until
        if not (self.has_advanced and self.stage == _Stage.EARLY):
            return False
        latest = dynamics.latest_return(self.section, motion, self.period, self.returns)
        if not latest > motion.time:
            return False
        self.stage = _Stage.SCOUTING
        self.steps_before_scouting = motion.steps
        variational.load_orbit(dynamics, motion, latest, self.first_lane)
        dynamics.lanes.longest[self.first_lane] = dynamics.longest_recorded_step(motion.time, motion.z)
        return True
