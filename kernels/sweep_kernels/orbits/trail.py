"""What the recent points of an orbit suggest. Nothing here decides a label.

A trail is (points, 1 + n): time, then z, oldest first.
"""

import math
from typing import NamedTuple

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.field import has
from sweep_kernels.linalg import copy
from sweep_kernels.orbits.records import CLOUD, EXTENT, SIZE, Case
from sweep_kernels.steppers.flow import Flow, response, velocity

# A falling species is tried as absent once all that it can still do moves no coordinate by this share.
NEGLIGIBLE = 1e-3
# The same for a species that is not a population, whose effect cannot be told apart: a share of its range.
_TRACE_AMOUNT = 1e-14
# Such a species is followed in proportion down to this amount.
NO_AMOUNT = 1e-140
# Cubic interpolation between recorded points is good to about this share of the extent.
INTERPOLATION = 3e-4
# A return farther than this from its start, in extents, suggests no cycle.
_NEAR = 0.15
_MOST_RETURNS = 512
# Orbits this close, in extents, are on one attractor, however closely a nearly periodic one retraces its own steps.
_TOUCHING = 0.004


class Recurrence(NamedTuple):
    """A proposed cycle."""

    row: int  # of the trail, to start from
    returns: int  # upward crossings of a plane through that row, or periods of the forcing, in one round; 0 if none
    period: float
    miss: float  # how nearly it closes, in extents


@inner
def extremes(trail: Floats, first: int, last: int, i: int) -> tuple[float, float]:
    low = high = trail[first, 1 + i]
    for k in range(first + 1, last):
        low, high = min(low, trail[k, 1 + i]), max(high, trail[k, 1 + i])
    return low, high


@inner
def measure(case: Case, trail: Floats, members: int, scale: Floats) -> float:
    """The size of each coordinate's recent motion, and the largest as a share of its variable's size."""
    field, own, amplitude = case.point.field, case.own, 0.0
    for i in range(field.size):
        if has(members, i):
            amplitude = max(amplitude, min(own[EXTENT, i] / own[SIZE, i], 1.0))
    # A forced orbit may be at rest and still need a solve.
    amplitude = max(amplitude, 1e-3 if case.place.period else 0.0)
    for i in range(field.size):
        scale[i] = max(own[EXTENT, i], 0.1 * amplitude * own[SIZE, i]) if has(members, i) else own[SIZE, i]
        if has(field.populations, i):
            scale[i] = min(scale[i], 10.0)
        elif has(case.place.species & members, i):
            # Deep troughs are followed in proportion, as a population's are.
            low = extremes(trail, len(trail) // 2, len(trail), i)[0]
            scale[i] = min(scale[i], 100 * low) if low > 0 else scale[i]
    return amplitude


@inner
def fading(case: Case, flow: Flow, trail: Floats) -> int:
    """The species that are falling and no longer matter. `flow.scale` is not used."""
    field, n, count = flow.field, flow.field.size, len(trail)
    out, faded = vector(n), 0
    for j in range(n):
        if not has(case.place.species & case.orbit.members, j):
            continue
        before, after = extremes(trail, 0, count // 2, j)[1], extremes(trail, count // 2, count, j)[1]
        if not has(field.populations, j):
            faded |= (after <= min(max(before, NO_AMOUNT), _TRACE_AMOUNT * case.point.scale[j])) << j
        elif after < before:
            peak = count // 2
            while trail[peak, 1 + j] < after:
                peak += 1
            response(flow, trail[peak, 0], trail[peak][1:], j, out)
            effect = 0.0
            for i in range(n):
                effect += abs(out[i]) / case.own[SIZE, i] if has(case.orbit.members, i) else 0.0
            faded |= (effect * (trail[count - 1, 0] - trail[0, 0]) < 2 * NEGLIGIBLE * (before - after)) << j
    return faded


@inline
def hermite(start: float, end: float, first: float, last: float, s: float) -> float:
    """The cubic from `start` to `end` with slopes `first` and `last`, at `s` between 0 and 1."""
    return start + s * (end - start + (s - 1) * ((1 - 2 * s) * (end - start) + (s - 1) * first + s * last))


@inner
def crossing(flow: Flow, trail: Floats, k: int, normal: Floats, level: float, out: Floats) -> None:
    """The point (t, z) between rows k and k + 1 where its product with `normal` is `level`."""
    n = flow.field.size
    slopes, h = matrix(2, n + 1), trail[k + 1, 0] - trail[k, 0]
    start = end = -level
    first = last = 0.0
    for side in range(2):
        slopes[side, 0] = 1.0
        velocity(flow, trail[k + side, 0], trail[k + side][1:], slopes[side][1:])
    for i in range(n + 1):
        start, end = start + normal[i] * trail[k, i], end + normal[i] * trail[k + 1, i]
        first, last = first + normal[i] * slopes[0, i] * h, last + normal[i] * slopes[1, i] * h
    s = start / (start - end)
    for _ in range(4):
        s = min(max(s - hermite(start, end, first, last, s) / (end - start), 0.0), 1.0)
    for i in range(n + 1):
        out[i] = hermite(trail[k, i], trail[k + 1, i], slopes[0, i] * h, slopes[1, i] * h, s)


@inline
def dot(a: Floats, b: Floats) -> float:
    result = 0.0
    for i in range(len(a)):
        result += a[i] * b[i]
    return result


@inner
def gap(a: Floats, b: Floats, scale: Floats, members: int) -> float:
    """The largest difference between two points, each coordinate in units of its scale."""
    result = 0.0
    for i in range(len(scale)):
        if has(members, i):
            result = max(result, abs(a[i] - b[i]) / scale[i])
    return result


@inner
def _fastest_recent(trail: Floats, scale: Floats, members: int) -> int:
    best, most = len(trail) - 1, 0.0
    for k in range(len(trail) - min(len(trail) // 8, 48), len(trail)):
        speed = gap(trail[k][1:], trail[k - 1][1:], scale, members) / (trail[k, 0] - trail[k - 1, 0])
        best, most = (k, speed) if speed > 0.9 * most else (best, most)
    return best


@inner
def recurrence(flow: Flow, trail: Floats, extent: Floats, members: int, forcing: float, fastest: bool) -> Recurrence:
    """Look for a cycle through the last point, or through the `fastest` of the recent ones."""
    n = flow.field.size
    anchor = _fastest_recent(trail, extent, members) if fastest and not forcing else len(trail) - 1
    normal, returns, gaps = vector(n + 1), matrix(_MOST_RETURNS, n + 1), vector(_MOST_RETURNS)
    velocity(flow, trail[anchor, 0], trail[anchor][1:], normal[1:])
    normal[0], level = 1.0 if forcing else 0.0, trail[anchor, 0] - forcing if forcing else 0.0
    for i in range(n):
        normal[1 + i] = normal[1 + i] / extent[i] ** 2 if has(members, i) and not forcing else 0.0
        level += normal[1 + i] * trail[anchor, 1 + i]
    copy(trail[anchor], returns[0], n + 1)
    count, later = 1, math.inf if forcing else -math.inf
    for k in range(anchor - 1, -1, -1):
        height = dot(normal, trail[k])
        while height < level <= later and count < _MOST_RETURNS:
            crossing(flow, trail, k, normal, level, returns[count])
            gaps[count] = gap(returns[count][1:], returns[0][1:], extent, members)
            count, level = count + 1, level - forcing
            if not forcing:
                break
        later = height
        # Steady drift shows within a few returns, and so does a cycle that closes.
        drifting = count == 9 and gaps[8] > 1.5 * gaps[4] > 2.25 * gaps[2] > 3.4 * gaps[1]
        if drifting or count == _MOST_RETURNS or (count > 2 and gaps[(count - 1) // 2] < INTERPOLATION):
            break
    least = math.inf
    for k in range(1, (count + 1) // 2):
        least = min(least, gaps[k])
    for k in range(1, (count + 1) // 2):
        if gaps[k] < min(_NEAR, 3 * least + INTERPOLATION):
            earlier = gap(returns[2 * k][1:], returns[k][1:], extent, members)
            if earlier < _NEAR and gaps[k] < 1.3 * earlier + INTERPOLATION:
                return Recurrence(anchor, k, returns[0, 0] - returns[k, 0], gaps[k])
    return Recurrence(anchor, 0, 0.0, math.inf)


@inner
def sample_cloud(trail: Floats, cloud: Floats, n: int) -> None:
    """CLOUD points from the first quarter of the trail, followed by as many rows that start with their times."""
    for c in range(CLOUD):
        row = trail[c * (len(trail) // 4) // CLOUD]
        copy(row[1:], cloud[c], n)
        cloud[CLOUD + c, 0] = row[0]


@inner
def _typical_gap(trail: Floats, cloud: Floats, extent: Floats, members: int, forcing: float, rank: int) -> float:
    """Of the distances from the cloud's points to the last two thirds of the trail, the one with `rank` below it."""
    nearest = vector(CLOUD)
    for c in range(CLOUD):
        nearest[c] = math.inf
        for k in range(len(trail) // 3, len(trail)):
            phase = abs(((trail[k, 0] - cloud[CLOUD + c, 0]) / forcing + 0.5) % 1 - 0.5) if forcing else 0.0
            nearest[c] = min(nearest[c], max(phase, gap(cloud[c], trail[k][1:], extent, members)))
        while c > 0 and nearest[c] < nearest[c - 1]:
            nearest[c], nearest[c - 1], c = nearest[c - 1], nearest[c], c - 1
    return nearest[rank]


@inner
def visits(trail: Floats, cloud: Floats, extent: Floats, members: int, forcing: float) -> bool:
    """Whether the trail comes about as close to many points of `cloud` as it does to most of its own earlier points."""
    own = matrix(2 * CLOUD, len(extent))
    sample_cloud(trail, own, len(extent))
    to_itself = _typical_gap(trail, own, extent, members, forcing, 3 * CLOUD // 4)
    return _typical_gap(trail, cloud, extent, members, forcing, CLOUD // 3) <= max(2 * to_itself, _TOUCHING)
