"""How fast neighbouring orbits part, by the QR method of Benettin, Galgani, Giorgilli and Strelcyn (1980).

Two of the directions cost nothing. The velocity of an autonomous flow is a tangent vector, so it serves as the first.
The growth of the last follows from Liouville's formula, since all together give the growth of volume.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.numerics.qr import orthonormalise
from sweep_kernels.numerics.sets import count_of, has
from sweep_kernels.numerics.vectors import copy, dot, generic_entry

# Between QR steps the new part of a tangent vector may fall to exp(-this) of the size that its error was held to.
# That costs three of its digits.
MAX_CANCELLATION = 7.0


@inner
def columns_needed(flow: Flow, directions: int, fast: int) -> int:
    """The tangent vectors to integrate for that many `directions`, of which some are `fast` (see `fast_modes`).

    Liouville's formula fails where rates jump.
    """
    return max(directions - flow.zero_exponents - (0 if flow.has_jumps else max(fast, 1)), 0)


@inner
def start_frame(flow: Flow, motion: Motion, fast: int) -> None:
    """Give `motion` a frame that lies in no special direction."""
    space = flow.space
    motion.columns = columns_needed(flow, count_of(space.tangent_directions()), fast)
    for column in range(motion.columns):
        for i in range(space.size):
            motion.tangents[column, i] = space.scale[i] * generic_entry(column, i)
    renew_frame(flow, motion, vector(space.size))


@inner
def renew_frame(flow: Flow, motion: Motion, growth: Floats) -> float:
    """One QR step. Returns the cancellation in it, as a logarithm; NaN if the frame has collapsed.

    `growth` (n,) gets the logarithms by which the directions grew since the last step, the velocity's first, and then
    those by which the absent populations grew. Directions without a tangent vector get equal parts of what is left.
    """
    space = flow.space
    n = space.size
    directions = space.tangent_directions()
    first = flow.zero_exponents
    count = first + motion.columns
    frame = matrix(count, n)
    triangle = matrix(count, count)
    if first:
        flow.path_slope(motion.time, motion.z, motion.step, frame[0])
    for column in range(motion.columns):
        copy(motion.tangents[column], frame[first + column], n)

    log_unit_volume = 0.0
    for i in range(n):
        unit = space.local_scale(i, motion.z[i])
        if has(space.proportional, i):
            log_unit_volume += math.log(unit)
        for a in range(count):
            frame[a, i] = frame[a, i] / unit if has(directions, i) else 0.0
    for a in range(first, count):
        growth[a] = max(dot(frame[a], frame[a]), 1.0)
    orthonormalise(frame, count, triangle)

    cancellation = 0.0
    for a in range(first, count):
        cancellation = max(cancellation, 0.5 * math.log(growth[a] / triangle[a, a] ** 2))
        for i in range(n):
            motion.tangents[a - first, i] = frame[a, i] * space.local_scale(i, motion.z[i])
    for a in range(count):
        growth[a] = math.log(triangle[a, a])
    if first:
        log_speed = growth[0]
        growth[0] -= motion.log_speed
        motion.log_speed = log_speed

    total = 0.0
    for a in range(count):
        total += growth[a]
    for a in range(count, count_of(directions)):
        growth[a] = (motion.log_volume - log_unit_volume - total) / (count_of(directions) - count)
    motion.log_volume = log_unit_volume
    _take_invasion_growth(flow, motion, growth[count_of(directions) :])
    return cancellation if abs(total) < math.inf else math.nan


@inner
def _take_invasion_growth(flow: Flow, motion: Motion, growth: Floats) -> None:
    directions = flow.space.tangent_directions()
    count = 0
    for i in range(flow.space.size):
        if not has(directions, i):
            growth[count] = motion.z[i]
            motion.z[i] = 0.0
            count += 1
