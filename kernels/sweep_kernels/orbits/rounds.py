"""Run the undecided orbits of a group of points for one round in the lanes, and review each.

Every orbit takes the same steps in a round whatever shares its lanes, and a point's orbits are reviewed in the order of
their starts. So an answer depends on its own point alone.
"""

import math
from typing import Any, NamedTuple

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import Reason
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import call, indices, matrix, vector
from sweep_kernels.equilibria.enclosure import Point, prepare
from sweep_kernels.equilibria.tape import Tape
from sweep_kernels.field import Field, has
from sweep_kernels.linalg import copy
from sweep_kernels.orbits.capture import draft_if_attracting
from sweep_kernels.orbits.escapes import GONE, reach_of, unresolved
from sweep_kernels.orbits.records import EXTENT, NOTHING, SIGNS, SIZE, Case, Pool, Record, Settings, Z, keep
from sweep_kernels.orbits.review import END_OF_TIME, review
from sweep_kernels.orbits.trail import NO_AMOUNT
from sweep_kernels.steppers.flow import Flow, response, velocity
from sweep_kernels.steppers.layout import END, ERROR, STATE, STEP, TIME

BLOCK = 128  # steps in one call of the lanes
TRAIL = 16384  # points kept of an orbit; when full, the older half goes
# A point joins the trail once the orbit has moved this share of its extent, or has taken this many steps.
_MOVED, _MOST_SKIPPED = 0.02, 64
# RK4's error estimate is that of a method of order 3. It is held to this multiple of the tolerance if RK4 chooses its
# step, and a given step is too long if the estimate for one step passes _TOO_LONG.
_RK4_SLACK, _TOO_LONG = 100.0, 1e-3


class Group(NamedTuple):
    field: Field
    tape: Tape
    slots: Floats
    parameters: Floats  # (points, parameters)
    widths: Floats  # (points, n): of the ranges
    places: Record
    orbits: Record  # point by point
    rows: Floats  # (orbits, ORBIT_ROWS, n)
    pool: Pool
    settings: Settings
    roots: Floats  # the listed equilibria, (rows, n)
    first_root: Ints  # (points + 1,)


@inner
def _visit(action: Any, group: Group, k: int, extra: Any) -> None:
    """Call `action(case, *extra)` on orbit `k`. A Case cannot be returned, since Numba would copy its records."""
    at = group.orbits[k].point
    point = Point(group.field, group.tape, group.slots, group.parameters[at], group.widths[at])
    action(Case(point, group.places[at], group.orbits[k], group.rows[k], group.pool, group.settings), *extra)


@inner
def _first_step(case: Case) -> float:
    """A small share of the shortest time in which a coordinate, or a disturbance of it, changes by its own size."""
    n, own = case.point.field.size, case.own
    out, rate = vector(n), 0.0
    flow = Flow(case.point.field, case.point.p, own[SIGNS], own[SIZE], 1.0, case.settings.stepper)
    for j in range(-1, n):
        velocity(flow, 0.0, own[Z], out) if j < 0 else response(flow, 0.0, own[Z], j, out)
        for i in range(n):
            change = abs(out[i]) * (own[SIZE, j] if j >= 0 else 1.0) / own[SIZE, i]
            rate = change if rate < change < math.inf else rate
    return min(0.03 / rate if rate > 0 else 1.0, 0.1 * case.place.longest)


@inner
def _begin_orbit(case: Case, roots: Floats) -> None:
    case.orbit.step = case.settings.dt or _first_step(case)
    if case.place.period != case.place.period:
        case.orbit.outcome = unresolved(case, Reason.APERIODIC_FORCING.value)
    prepare(case.point)
    for root in range(len(roots)):
        if draft_if_attracting(case, roots[root]):
            keep(case.pool, case.place, case.orbit.point)


@inner
def _begin(group: Group) -> None:
    """Choose first steps, and give each point the listed equilibria that attract within the faces of its starts."""
    orbits = group.orbits
    for k in range(len(orbits)):
        point, other = orbits[k].point, k - 1
        while other >= 0 and orbits[other].point == point and orbits[other].members != orbits[k].members:
            other -= 1
        new_face = other < 0 or orbits[other].point != point
        _visit(_begin_orbit, group, k, (group.roots[group.first_root[point] : group.first_root[point + new_face]],))


@inner
def _load(group: Group, k: int, buffer: Floats, lane: int) -> None:
    n, orbit, own, settings = group.field.size, group.orbits[k], group.rows[k], group.settings
    count, species = group.parameters.shape[1], group.places[orbit.point].species
    tolerance = (
        settings.tolerance
        if not settings.stepper.rk4
        else _TOO_LONG
        if settings.dt
        else _RK4_SLACK * settings.tolerance
    )
    buffer[TIME, lane], buffer[STEP, lane], buffer[ERROR, lane] = orbit.time, orbit.step, 1.0
    for i in range(n):
        absolute, relative = own[SIZE, i] * (1.0 if settings.stepper.rk4 else 1e-2), 1.0
        if has(group.field.populations, i):
            absolute, relative = 1.0, 1e-3
        elif settings.dt:
            absolute = max(absolute, 0.01 * group.widths[orbit.point, i])
        elif has(species, i) and not settings.stepper.rk4:
            absolute = NO_AMOUNT
        buffer[STATE + i, lane], buffer[STATE + 3 * n + count + i, lane] = own[Z, i], own[SIGNS, i]
        buffer[STATE + n + i, lane], buffer[STATE + 2 * n + i, lane] = tolerance * absolute, tolerance * relative
    for j in range(count):
        buffer[STATE + 3 * n + j, lane] = group.parameters[orbit.point, j]


@inner
def _record(group: Group, k: int, history: Floats, lane: int, steps: int, trail: Floats, count: int) -> int:
    """Add a block of history to the trail, whose row `count` - 1 is the orbit's last point; the new count."""
    n, orbit, own = group.field.size, group.orbits[k], group.rows[k]
    weight, skipped, travelled = vector(n), 0, 0.0
    if count + steps > len(trail):
        for row in range(count // 2, count):
            copy(trail[row], trail[row - count // 2], n + 1)
        count -= count // 2
    for i in range(n):
        weight[i] = has(orbit.members, i) / max(own[EXTENT, i], 1e-6 * own[SIZE, i])
    for step in range(steps):
        t, move = history[step, 0, lane], 0.0
        for i in range(n):
            trail[count, 1 + i] = history[step, 1 + i, lane]
            move += abs(trail[count, 1 + i] - trail[count - 1, 1 + i]) * weight[i]
        over, skipped = t >= group.settings.max_time, skipped + 1
        if t > trail[count - 1, 0] and (move > _MOVED or skipped >= _MOST_SKIPPED or step == steps - 1 or over):
            trail[count, 0], count, skipped, travelled = t, count + 1, 0, travelled + min(move, 1.0)
        if over or step == steps - 1:
            orbit.time, orbit.steps, orbit.laps = t, orbit.steps + step + 1, orbit.laps + travelled / (2 * n)
            for i in range(n):
                own[Z, i] = history[step, 1 + i, lane]
            break
    return count


@inner
def _run_batch(group: Group, address: int, batch: Ints, steps: int, history: Floats, trails: Floats) -> None:
    n, width, settings = group.field.size, len(trails), group.settings
    buffer, counts, began = matrix(STATE + 4 * n + group.parameters.shape[1], width), indices(width), vector(width)
    running = 0
    for lane in range(width):
        k = batch[min(lane, len(batch) - 1)]
        _load(group, k, buffer, lane)
        counts[lane], began[lane], trails[lane, 0, 0] = 1, group.orbits[k].time, group.orbits[k].time
        copy(group.rows[k, Z], trails[lane, 0][1:], n)
        running |= (lane < len(batch)) << lane
    while steps > 0 and running:
        block, steps = min(steps, BLOCK), steps - BLOCK
        for lane in range(width):
            longest = group.places[group.orbits[batch[min(lane, len(batch) - 1)]].point].longest
            buffer[STEP, lane] *= has(running, lane)
            buffer[END, lane] = min(longest, 10 * buffer[TIME, lane] + 1e3 * buffer[STEP, lane]) * has(running, lane)
        call(address, (buffer, history, block))
        for lane in range(len(batch)):
            if has(running, lane):
                k, orbit = batch[lane], group.orbits[batch[lane]]
                counts[lane] = _record(group, k, history, lane, block, trails[lane], counts[lane])
                # Twice the step has 256 times the squared error.
                if settings.stepper.rk4 and not settings.dt and buffer[ERROR, lane] < 1e-3:
                    buffer[STEP, lane] = min(2 * buffer[STEP, lane], max(buffer[END, lane] / 8, buffer[STEP, lane]))
                orbit.step = buffer[STEP, lane]
                orbit.halved |= orbit.step < settings.dt
                if (
                    orbit.time >= min(settings.max_time, END_OF_TIME)
                    or reach_of(group.field, group.rows[k], group.rows[k, Z]) > GONE
                ):
                    running ^= 1 << lane
    for lane in range(len(batch)):
        _visit(review, group, batch[lane], (trails[lane][: counts[lane]], began[lane]))


@entry
def run_round(group: Group, address: int, steps: int, first: bool, history: Floats, trails: Floats) -> int:
    """Take `steps` steps with the lane kernel at `address`; the number of orbits still undecided.

    `history` is (BLOCK, 1 + n, width) and `trails` is (width, TRAIL, 1 + n).
    """
    if first:
        _begin(group)
    batch, size, left = indices(len(trails)), 0, 0
    for k in range(len(group.orbits) + 1):
        if k < len(group.orbits) and group.orbits[k].outcome == NOTHING:
            batch[size], size = k, size + 1
        if size == len(trails) or (size and k == len(group.orbits)):
            _run_batch(group, address, batch[:size], steps, history, trails)
            for lane in range(size):
                left += group.orbits[batch[lane]].outcome == NOTHING
            size = 0
    return left
