"""What is kept of a shot at a cycle from one return to the next; see `shooting`."""

from enum import IntEnum

from sweep_kernels.arrays import Vector
from sweep_kernels.attractors.evidence.periodic.extrapolation import (
    Extrapolation,
)
from sweep_kernels.attractors.evidence.periodic.flight import Flight
from sweep_kernels.attractors.evidence.periodic.focus import Focus
from sweep_kernels.attractors.evidence.periodic.return_map import ReturnMap
from sweep_kernels.compiler.structs import struct
from sweep_kernels.dynamics.sections import Section


class ShotStatus(IntEnum):
    GOES_ON = 0  # its flight has started
    FOUND = 1  # the shot holds the attractor
    FAILED = 2  # the orbit does not come back, repels, is too far from any cycle, or the work is spent
    REJECTED = 3  # it closes, but a faded species can come back, or its least period is unstable
    UNSTABLE = 4  # it closes as it is, and repels
    MARGINAL = 5  # it closes, but is neither clearly stable nor one of a family
    NEW_SECTION = 6  # a species has faded, or the orbit has changed its size too much for this section
    DOUBLE_PERIOD = 7


@struct
class _Progress:
    """Of the iteration on one section."""

    has_begun: bool  # whether the first return is known
    fallback: ShotStatus  # should it lead nowhere
    radius: float  # of the trust region
    failures: int  # of steps, in a row
    first_speed: float  # across the section
    curvature: float  # the change of the largest multiplier for each unit of the last step
    has_tested_neighbours: bool


@struct
class Shot:
    steps_left: int
    attractor: int
    flight: Flight
    current: ReturnMap
    step: Extrapolation  # from `current`
    trial: ReturnMap  # at the end of that
    section: Section
    focus: Focus
    centre: Vector  # of the orbit, where a focus is looked for
    doublings: int
    progress: _Progress
