"""Poincaré sections."""

from sweep_kernels.arrays import Floats, Vector
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.dynamics.history import History
from sweep_kernels.dynamics.space import Space


@struct
class Section:
    """A plane through `anchor`, or for a forced flow the phase `time` of the forcing. It lies within a face."""

    members: int  # the variables of the face
    time: float
    anchor: Vector
    normal: Vector  # 0 outside `members`
    unit: Vector  # in which distances along each coordinate are measured
    step: float = 0.0  # as `Flow.path_slope` takes it there; with 0, velocities are the rates as they are

    @inner
    def height(self, space: Space, z: Floats) -> float:
        total = 0.0
        for i in range(space.size):
            total += self.normal[i] * space.difference(i, z[i], self.anchor[i])
        return total

    @inner
    def last_rise(self, space: Space, history: History, row: int) -> int:
        """The last row before `row` from which a step rises through the plane; -1 if there is none."""
        z = history.z
        normal = self.normal
        anchor = self.anchor
        is_later_above = False
        for earlier in range(row, -1, -1):
            height = 0.0
            if space.angles:
                height = self.height(space, z[earlier])
            else:  # the same, several times faster
                for i in range(len(normal)):
                    height += normal[i] * (z[earlier, i] - anchor[i])
            if is_later_above and height < 0:
                return earlier
            is_later_above = height >= 0
        return -1

    @inner
    def distance(self, space: Space, z: Floats) -> float:
        """From the anchor."""
        return space.distance(z, self.anchor, self.unit, self.members)


@struct
class Window:
    """When and where a return counts: within these times from now, and within `radius` of the section's anchor."""

    earliest: float
    latest: float
    radius: float


@struct
class Crossing:
    """A place where a recorded orbit met a section."""

    row: int  # of the history: the last one before it
    time: float
    z: Vector
