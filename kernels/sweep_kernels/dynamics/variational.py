"""The variational equations in lanes: how a `Motion` is put into a `LaneBuffer` and read back.

The kernel's state is z (n), one tangent vector (n), and the integral of the Jacobian's trace (1). A motion takes one
lane for each of its tangent vectors. The lanes choose their own steps, and meet again at a common time.

The Jacobian does not show a jump in the rates. A model with jumps therefore takes one more lane, and each tangent
vector is the difference between the first lane's orbit and one that starts beside it.
"""

import math
from typing import Any

from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.dynamics.motion import Motion

# Tangent vectors are held to this multiple of the tolerance, relative to their length. They give derivatives, which
# Newton's method and a Lyapunov exponent need less accurately than the orbit.
_TANGENT_SLACK = 30.0
# Parts of the tolerance that grow with |z|, so that it stays above rounding far from the origin.
_RELATIVE_FOR_LOGARITHMS = 1e-3
_RELATIVE = 0.1
_ANY_ERROR = 1e100
# A neighbouring orbit starts this fraction of the scale away: about the square root of the tolerance of solves.
_OFFSET = 1e-6


def variational_size(n: int) -> int:
    return 2 * n + 1


@inline
def lanes_needed(flow: Any, columns: int) -> int:
    return columns + 1 if flow.has_jumps else max(columns, 1)


@inner
def _length(flow: Any, motion: Motion, column: int) -> float:
    length = 1e-100
    for i in range(flow.space.size):
        length = max(length, abs(motion.tangents[column, i]) / flow.space.scale[i])
    return length


@inner
def load_orbit(flow: Any, motion: Motion, end: float, lane: int) -> None:
    """Without tangent vectors."""
    lanes = flow.lanes
    space = flow.space
    n = space.size
    tolerance = motion.tolerance * flow.solver.error_slack
    lanes.time[lane] = motion.time
    lanes.step[lane] = motion.step
    lanes.end[lane] = end
    lanes.longest[lane] = flow.longest_step
    for row in range(n, 2 * n + 1):
        lanes.state[row, lane] = lanes.relative[row, lane] = 0.0
        lanes.absolute[row, lane] = _ANY_ERROR
    for i in range(n):
        lanes.state[i, lane] = motion.z[i]
        lanes.absolute[i, lane] = tolerance * space.scale[i]
        lanes.relative[i, lane] = tolerance * (_RELATIVE_FOR_LOGARITHMS if space.has_fixed_size(i) else _RELATIVE)
    for j in range(len(flow.inputs)):
        lanes.inputs[j, lane] = flow.inputs[j]


@inner
def load_motion(flow: Any, motion: Motion, end: float, first_lane: int) -> None:
    lanes = flow.lanes
    n = flow.space.size
    tolerance = _TANGENT_SLACK * motion.tolerance * flow.solver.error_slack
    for lane in range(first_lane, first_lane + lanes_needed(flow, motion.columns)):
        load_orbit(flow, motion, end, lane)
    for column in range(motion.columns):
        lane = first_lane + column
        length = _length(flow, motion, column)
        for i in range(n):
            if flow.has_jumps:
                lanes.state[i, lane + 1] += _OFFSET / length * motion.tangents[column, i]
            else:
                lanes.state[n + i, lane] = motion.tangents[column, i]
                lanes.absolute[n + i, lane] = tolerance * length * flow.space.scale[i]
                lanes.relative[n + i, lane] = _RELATIVE * tolerance


@inner
def read_motion(flow: Any, motion: Motion, first_lane: int) -> None:
    """Move `motion`, which must be as it was loaded, to where its lanes are."""
    lanes = flow.lanes
    n = flow.space.size
    for column in range(motion.columns):
        lane = first_lane + column
        length = _length(flow, motion, column)
        for i in range(n):
            if flow.has_jumps:
                motion.tangents[column, i] = (lanes.state[i, lane + 1] - lanes.state[i, first_lane]) * length / _OFFSET
            else:
                motion.tangents[column, i] = lanes.state[n + i, lane]
    for i in range(n):
        motion.z[i] = lanes.state[i, first_lane]
    motion.time = lanes.time[first_lane]
    motion.step = lanes.step[first_lane]
    motion.log_volume += math.nan if flow.has_jumps else lanes.state[2 * n, first_lane]


@inner
def have_arrived(flow: Any, first_lane: int, count: int) -> bool:
    for lane in range(first_lane, first_lane + count):
        if flow.lanes.time[lane] < flow.lanes.end[lane]:
            return False
    return True


@inner
def have_broken_down(flow: Any, first_lane: int, count: int) -> bool:
    """Whether failures have left a lane with no step."""
    for lane in range(first_lane, first_lane + count):
        if not flow.lanes.step[lane] > 0:
            return True
    return False


@inner
def rest_lanes(flow: Any, first_lane: int, count: int) -> None:
    for lane in range(first_lane, first_lane + count):
        flow.lanes.rest(lane)


@inner
def run_lanes(flow: Any, first_lane: int, count: int, attempts: int) -> None:
    """Let `count` lanes, from the start of either half of the buffer, make `attempts` attempts."""
    lanes = flow.lanes
    rest_lanes(flow, first_lane + count, -count % lanes.width)
    for lane in range(first_lane, first_lane + count, lanes.width):
        lanes.run(flow.solver.variational_kernel, lane, attempts)


@inline
def first_shared_lane(flow: Any) -> int:
    """The first half of the buffer serves one motion at a time. Motions side by side have the second, in slots."""
    return len(flow.lanes.time) // 2


@inline
def slot_count(flow: Any, slot_size: int) -> int:
    return first_shared_lane(flow) // slot_size
