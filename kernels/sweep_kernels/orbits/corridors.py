"""In the plane, one orbit's evidence serves others.

Orbits cannot cross. So once a tight spiral has been followed to its cycle or focus, any orbit between the two ends
there too. That ring is kept as an interval on a line through the attractor.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import indices, vector
from sweep_kernels.field import has
from sweep_kernels.linalg import fill, members_of
from sweep_kernels.orbits.records import ALONG, EXTENT, NORMAL, NOTHING, PIVOT, STATE, Case
from sweep_kernels.orbits.trail import INTERPOLATION, crossing, dot, gap
from sweep_kernels.steppers.flow import Flow, velocity

# A spiral is tight while its turns are under this share of its extent apart. A saddle between them would part them.
_TIGHT = 0.03
# A step is interpolated only if the trapezium rule gives it within this share.
_SMOOTH = 0.1
_LOOK_BACK = 256  # rows in which an orbit's last crossing is looked for


@inner
def _position(flow: Flow, trail: Floats, k: int, rows: Floats, extent: Floats, members: int) -> float:
    """Where the step after row k crosses the line upwards; infinite if it does not, NaN if that cannot be told."""
    n, level = flow.field.size, dot(rows[NORMAL], rows[PIVOT])
    before, after = trail[k][1:], trail[k + 1][1:]
    if not dot(rows[NORMAL], before) < level <= dot(rows[NORMAL], after):
        return math.inf
    first, last, normal, found = vector(n), vector(n), vector(n + 1), vector(n + 1)
    velocity(flow, 0.0, before, first)
    velocity(flow, 0.0, after, last)
    normal[0] = 0.0
    for i in range(n):
        first[i] = before[i] + 0.5 * (first[i] + last[i]) * (trail[k + 1, 0] - trail[k, 0])
        normal[1 + i] = rows[NORMAL, i]
    if not gap(first, after, extent, members) < _SMOOTH * gap(before, after, extent, members):
        return math.nan
    crossing(flow, trail, k, normal, level, found)
    return (dot(rows[ALONG], found[1:]) - dot(rows[ALONG], rows[PIVOT])) / dot(rows[ALONG], rows[ALONG])


@inner
def _draw_line(case: Case, flow: Flow, k: int, a: int, b: int) -> None:
    rows, extent = case.pool.rows[k], case.own[EXTENT]
    for i in range(flow.field.size):
        population = has(flow.field.populations, i)
        rows[PIVOT, i] = math.log(abs(rows[STATE, i]) + 1e-300) if population else rows[STATE, i]
    velocity(flow, 0.0, rows[PIVOT], rows[ALONG])
    cycle = case.pool.facts[k].type == AttractorType.PERIODIC
    first, second = (rows[ALONG, a] / extent[a] ** 2, rows[ALONG, b] / extent[b] ** 2) if cycle else (1.0, 0.0)
    fill(rows[NORMAL], 0.0)
    fill(rows[ALONG], 0.0)
    rows[NORMAL, a], rows[NORMAL, b], rows[ALONG, a], rows[ALONG, b] = first, second, -second, first


@inner
def _crossed_upwards(flow: Flow, rows: Floats, position: float) -> bool:
    """Whether the flow crosses the line in one direction all the way from the attractor to `position`."""
    z, v = vector(flow.field.size), vector(flow.field.size)
    for part in range(1, 9):
        for i in range(len(z)):
            z[i] = rows[PIVOT, i] + part / 8 * position * rows[ALONG, i]
        velocity(flow, 0.0, z, v)
        if not dot(rows[NORMAL], v) > 0:
            return False
    return True


@inner
def widen(case: Case, flow: Flow, trail: Floats, k: int) -> None:
    """Add what the trail has swept to the corridor of attractor `k`, to which its orbit has just been followed."""
    facts, rows, extent, members = case.pool.facts[k], case.pool.rows[k], case.own[EXTENT], case.orbit.members
    index = indices(flow.field.size)
    planar = members_of(members, flow.field.size, index) == 2 and not (case.place.period or flow.field.has_jumps)
    alive = members & flow.field.populations & ~facts.survivors == 0
    if not (planar and alive and facts.type <= AttractorType.PERIODIC and facts.plane in (0, members)):
        return
    a, b = index[0], index[1]
    if not facts.plane:
        _draw_line(case, flow, k, a, b)
        facts.plane = members
    span = 1 / max(abs(rows[ALONG, a]) / extent[a], abs(rows[ALONG, b]) / extent[b])
    later, farthest = math.nan, 0.0
    for row in range(len(trail) - 2, -1, -1):
        position = _position(flow, trail, row, rows, extent, members)
        if position == math.inf:
            continue
        if position != position or abs(position - later) > _TIGHT * span:
            break
        later, farthest = position, position if later == later else 0.0
    farthest = math.copysign(max(abs(farthest) - 4 * INTERPOLATION * span, 0.0), farthest)
    if farthest and _crossed_upwards(flow, rows, farthest):
        facts.left, facts.right = min(facts.left, farthest), max(facts.right, farthest)


@inner
def corridor_of(case: Case, flow: Flow, trail: Floats) -> int:
    """The attractor in whose corridor the orbit is, or NOTHING."""
    k = case.place.newest
    while k != NOTHING:
        facts, rows, position = case.pool.facts[k], case.pool.rows[k], math.inf
        usable = facts.plane == case.orbit.members and facts.left < facts.right
        for i in range(flow.field.size):
            usable &= not has(flow.field.populations, i) or rows[STATE, i] * flow.signs[i] >= 0
        row = len(trail) - 2
        while usable and position == math.inf and row >= max(len(trail) - _LOOK_BACK, 0):
            position, row = _position(flow, trail, row, rows, case.own[EXTENT], facts.plane), row - 1
        if facts.left <= position <= facts.right:
            return k
        k = facts.older
    return NOTHING
