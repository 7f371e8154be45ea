"""Whether the neighbours of a closed orbit drift or close too.

A multiplier near 1 is no evidence either way: on a long orbit its error can exceed its distance from 1, and it is 1 at
a fold of cycles and around a Hopf point as well. So an orbit at some distance is integrated.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.field import has
from sweep_kernels.linalg import copy
from sweep_kernels.orbits.jumps import EXPECTED, MOVE, SUM, moved, plan, speed_at
from sweep_kernels.orbits.laps import POINT, SHIFT, SLOPE, Section, modulus, norm, run_lap
from sweep_kernels.orbits.records import Case
from sweep_kernels.steppers.flow import Flow

UNCLEAR, CLOSE, DRIFT = range(3)
# Neighbours are tested when the largest multiplier's modulus is within this of 1.
DOUBTFUL = 1e-4
# The neighbour starts this share of the orbit's extent away, and for a small orbit at least this share of the ranges.
_OF_EXTENT, _OF_RANGE = 0.03, 0.002
# It closes if it returns within this many times the error of a lap.
_CLOSES = 10.0


@inner
def neighbours(
    case: Case, flow: Flow, section: Section, lap: Floats, period: float, returns: int, most: int, noise: float
) -> int:
    """CLOSE, DRIFT, or UNCLEAR if the two sides disagree or neither comes back to the section."""
    n, members = flow.field.size, section.members
    other, jump, direction = matrix(SLOPE + n, n), matrix(SUM + n, n), vector(n)
    amplitude = 0.0
    for i in range(n):
        width = 1.0 if has(flow.field.populations, i) else case.point.scale[i]
        amplitude = max(amplitude, flow.scale[i] / width if has(members, i) else 0.0)
        for row in range(SLOPE + n):
            other[row, i] = 1e-8 / (i + 1.618) if row == SHIFT else lap[row, i]
    # The map's powers leave of any vector its part in the slowest direction.
    plan(flow, section, other, math.inf, 64.0, jump)
    copy(jump[EXPECTED], direction, n)
    distance, length, seen = max(_OF_EXTENT, _OF_RANGE / amplitude), norm(direction, members), 0
    # A neighbour on the inside must not come near the equilibrium that the orbit goes round, where everything closes.
    slowest = 0.5 * speed_at(flow, section, lap[POINT])
    for side in (distance, -distance):
        for i in range(n):
            other[POINT, i] = lap[POINT, i] + side / length * direction[i] * section.weight[i]
        time, before = period, math.inf
        for _ in range(8):
            if not speed_at(flow, section, other[POINT]) > slowest:
                break
            time = run_lap(flow, case.place, section, other, time, returns, most)[0]
            shift = norm(other[SHIFT], members)
            if not time > 0:
                break
            closes = shift < _CLOSES * noise * max(1.0, distance)
            if closes or shift > 0.5 * before:
                seen |= CLOSE if closes and abs(modulus(other, 0) - 1) < 10 * DOUBTFUL else DRIFT
                break
            # Let the faster directions settle.
            before = shift
            plan(flow, section, other, 0.01, 256.0, jump)
            moved(section, other, jump[MOVE], other[POINT])
    return UNCLEAR if seen == CLOSE | DRIFT else seen
