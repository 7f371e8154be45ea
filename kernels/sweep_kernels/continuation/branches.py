"""Follow every branch that passes through a set of seeds, by pseudo-arclength continuation."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.continuation import events
from sweep_kernels.continuation.events import BRANCH_POINT, FLANK, LEAP, UNIDENTIFIED
from sweep_kernels.continuation.family import HIGH, LOW, Family, yardstick
from sweep_kernels.continuation.points import (
    CUSP_TEST,
    DOUBLE_ZERO_TEST,
    EQUILIBRIA,
    FOLDS,
    GUIDE,
    HOPFS,
    IMAG,
    ROWS,
    STATE,
    TANGENT,
    TESTS,
    WEIGHT,
    Problem,
    alignment,
    assign,
    correct,
    distance,
    room,
)
from sweep_kernels.numerics.sets import has

# Lengths are measured as `family.yardstick` says: a longest step is 2% of a range, or 10% of a value.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 3e-4, 0.02, 1e-9
# The tangent turns by at most 0.12 radians in a step.
_STRAIGHT = math.cos(0.12)
# A test may miss its straight-line forecast by this share of its size. So steps shorten as it nears zero along a
# parabola, and two zeros close together are not stepped over...
_SURPRISE = 0.25
# ...down to this length, or to the longer one where the branch turns: there it may be the singular tip of a pitchfork.
_FINEST, _FINEST_AT_TURN = 1e-6, 3e-4
# How far from a branch point the other branch is picked up.
_STEP_OFF = 1e-3
_MOST_STEPS, _MOST_LEAPS, _SPARE_SEEDS = 20_000, 200, 512
# A step records at most two bifurcations and its end, and a branch one more row where it stops.
_ROWS_PER_STEP = 4

# A stored sample has the rows STATE, TANGENT and WEIGHT of its point, then one of these numbers.
_NOTES = 3
_ERROR, _FREQUENCY = 0, 1
_FACE, _BRANCH, _UNSTABLE, _EVENT = range(4)
_SAMPLES, _SEEDS, _CURRENT = range(3)


@dataclass(frozen=True)
class Samples:
    """Points in order along their branches."""

    position: Floats  # (rows, width)
    tangent: Floats  # (rows, width)
    weight: Floats  # (rows, width): the yardsticks
    error: Floats  # (rows,): of a bifurcation, as a length
    frequency: Floats  # (rows,): of a Hopf point
    face: Ints  # (rows,): the variables that are not absent populations
    branch: Ints  # (rows,)
    unstable: Ints  # (rows,): means nothing at a bifurcation
    event: Ints  # (rows,): a `BifurcationType` code, or 0


class _Store(NamedTuple):
    samples: Floats  # (rows, 4, width)
    marks: Ints  # (rows, 4)
    seeds: Floats  # (rows, 3, width): a position, a direction along which the branch advances, and GUIDE
    faces: Ints  # (rows,): of the seeds
    counts: Ints  # the samples, the seeds, and the number of the current branch


def follow_branches(
    family: Family, limits: Floats, kind: int, axes: tuple[int, int], seeds: Floats, faces: Ints, travel: bool = True
) -> Samples:
    """Each branch through `seeds` (rows, 3, width) once, and those that cross them.

    A seed is a position, a direction that the branch is not at right angles to, and for a Hopf point the square of
    its frequency. `axes` are the free parameters' places in a position. Without `travel`, the seeds are only corrected.
    """
    rows, width = 2048, family.width
    while True:
        queue = np.concatenate([seeds, np.empty((_SPARE_SEEDS, 3, width))])
        queued = np.concatenate([faces, np.empty(_SPARE_SEEDS, np.int64)])
        counts = np.array([0, len(seeds), 0])
        store = _Store(np.empty((rows, 4, width)), np.empty((rows, 4), np.int64), queue, queued, counts)
        _follow_all(Problem(family, limits, kind, *axes, 0), store, travel)
        if counts[_SAMPLES] + _ROWS_PER_STEP < rows:
            break
        rows *= 4
    samples, marks = store.samples[: counts[_SAMPLES]].copy(), store.marks[: counts[_SAMPLES]].copy()
    notes = samples[:, _NOTES]
    return Samples(samples[:, STATE], samples[:, TANGENT], samples[:, WEIGHT], *notes.T[:2], *marks.T)


@entry
def _follow_all(template: Problem, store: _Store, travel: bool) -> None:
    family, counts = template.family, store.counts
    start, k = matrix(ROWS, room(family)), -1
    while k + 1 < counts[_SEEDS] and counts[_SAMPLES] + _ROWS_PER_STEP < len(store.marks):
        k += 1
        problem = Problem(family, template.limits, template.kind, template.axis, template.other, store.faces[k])
        for i in range(start.shape[1]):
            for row in range(ROWS):
                start[row, i] = 0.0
        for i in range(family.width):
            start[STATE, i], start[TANGENT, i] = store.seeds[k, 0, i], store.seeds[k, 1, i]
            start[GUIDE, i] = store.seeds[k, 2, i]
        if not correct(problem, start, False) or not _inside(problem, start[STATE]):
            continue
        if travel and _is_known(problem, store, start):
            continue
        first, counts[_CURRENT] = counts[_SAMPLES], k
        _record(problem, store, start, 0, 0.0)
        if travel and not _travel(problem, store, start):
            _turn_round(problem, store, first, start)
            _travel(problem, store, start)
        if travel and not _advances(problem, store, first):
            counts[_SAMPLES] = first


@inner
def _inside(problem: Problem, u: Floats) -> bool:
    for i in range(problem.family.width):
        if not problem.limits[LOW, i] <= u[i] <= problem.limits[HIGH, i]:
            return False
    return True


@inner
def _is_known(problem: Problem, store: _Store, point: Floats) -> bool:
    samples, marks, axis, u = store.samples, store.marks, problem.axis, point[STATE]
    for row in range(store.counts[_SAMPLES] - 1):
        if abs(samples[row, STATE, axis] - u[axis]) > 2 * _LONGEST_STEP * samples[row, WEIGHT, axis]:
            continue
        if marks[row, _FACE] == problem.members and marks[row, _BRANCH] == marks[row + 1, _BRANCH]:
            gap = distance(samples[row, STATE], u, samples[row, WEIGHT], problem.family.width)
            if marks[row, _EVENT] == BRANCH_POINT and gap < FLANK:
                return True
            if gap < 2 * _LONGEST_STEP and events.lies_on(problem, samples[row], samples[row + 1], point):
                return True
    return False


@inner
def _advances(problem: Problem, store: _Store, first: int) -> bool:
    """False for a branch that never left its seed, and for a continuum at one value of the parameter."""
    samples, axis, last = store.samples, problem.axis, store.counts[_SAMPLES]
    for row in range(first, last):
        moved = abs(samples[row, STATE, axis] - samples[first, STATE, axis]) / samples[first, WEIGHT, axis]
        if last - first > 4 and (moved > 1e-12 or problem.kind != EQUILIBRIA):
            return True
    return False


@inner
def _record(problem: Problem, store: _Store, point: Floats, event: int, error: float) -> None:
    row = store.counts[_SAMPLES]
    store.counts[_SAMPLES] += 1
    for k in range(_NOTES):
        for i in range(problem.family.width):
            store.samples[row, k, i] = point[k, i]
    store.samples[row, _NOTES, _ERROR], store.samples[row, _NOTES, _FREQUENCY] = error, point[IMAG, 0]
    store.marks[row, _FACE], store.marks[row, _BRANCH] = problem.members, store.counts[_CURRENT]
    store.marks[row, _UNSTABLE], store.marks[row, _EVENT] = events.count_unstable(point, problem.family.size), event


@inner
def _turn_round(problem: Problem, store: _Store, first: int, start: Floats) -> None:
    """Reverse the samples from `first` on, and make `start` face the other way."""
    samples, marks, last = store.samples, store.marks, store.counts[_SAMPLES] - 1
    for row in range(first, last + 1):
        mirror = first + last - row
        for k in range(4 if row < mirror else 0):
            marks[row, k], marks[mirror, k] = marks[mirror, k], marks[row, k]
            for i in range(problem.family.width):
                samples[row, k, i], samples[mirror, k, i] = samples[mirror, k, i], samples[row, k, i]
        for i in range(problem.family.width):
            samples[row, TANGENT, i] *= -1
    for i in range(problem.family.width):
        start[TANGENT, i] *= -1
    if problem.kind != HOPFS:
        start[TESTS, CUSP_TEST if problem.kind == FOLDS else 2 * problem.family.size] *= -1


@inner
def _step(problem: Problem, a: Floats, h: float, b: Floats) -> float:
    """Step from `a` to `b`, by `h` or to just past the end of the scan. Returns the length; NaN if it failed."""
    width, limits = problem.family.width, problem.limits
    for i in range(problem.family.size, width):
        if a[TANGENT, i] != 0:
            h = min(h, (limits[HIGH if a[TANGENT, i] > 0 else LOW, i] - a[STATE, i]) / a[TANGENT, i] + 10 * FLANK)
    assign(a, b)
    for i in range(width):
        b[STATE, i] += h * a[TANGENT, i]
    if not correct(problem, b, False) or not alignment(a, b, width) > _STRAIGHT:
        return math.nan
    length = distance(a[STATE], b[STATE], a[WEIGHT], width)
    return length if length < 1.01 * h else math.nan


@inner
def _surprise(problem: Problem, a: Floats, b: Floats, slopes: Floats, length: float) -> float:
    """The largest miss of a test's forecast, as a share of what is allowed."""
    n, worst, largest = problem.family.size, 0.0, 0.0
    count = n if problem.kind == EQUILIBRIA else 2
    for k in range(n):
        largest = max(largest, abs(a[IMAG, k]), abs(a[TESTS, k]) if problem.kind == EQUILIBRIA else 0.0)
    for k in range(count):
        turning = problem.kind != EQUILIBRIA or (a[IMAG, k] == 0 and abs(a[TESTS, 2 * n]) < 0.1)
        miss = abs(b[TESTS, k] - a[TESTS, k] - slopes[k] * length)
        miss /= _SURPRISE * max(abs(a[TESTS, k]), abs(b[TESTS, k])) + 1e-13 * largest
        if miss > worst and length > (_FINEST_AT_TURN if turning else _FINEST):
            worst = miss
    return worst


@inner
def _travel(problem: Problem, store: _Store, start: Floats) -> bool:
    """Follow a branch from `start` along its tangent until it ends. True if it came back to `start`."""
    n, width, size = problem.family.size, problem.family.width, room(problem.family)
    a, b, left, root, right = (
        matrix(ROWS, size), matrix(ROWS, size), matrix(ROWS, size), matrix(ROWS, size), matrix(ROWS, size)
    )  # fmt: skip
    slopes, h, leaps, away = vector(size), _FIRST_STEP, 0, False
    assign(start, a)
    for k in range(size):
        slopes[k] = math.nan
    for _ in range(_MOST_STEPS):
        if store.counts[_SAMPLES] + _ROWS_PER_STEP >= len(store.marks) or not _inside(problem, a[STATE]):
            return False
        if problem.kind == HOPFS and a[TESTS, DOUBLE_ZERO_TEST] < 0:
            return False
        if h < _SHORTEST_STEP:
            leaps += 1
            if leaps > _MOST_LEAPS or not events.leap(problem, a, b):
                break
            if events.first_crossing(a, b, n) >= 0:
                _record(problem, store, a, UNIDENTIFIED, distance(a[STATE], b[STATE], a[WEIGHT], width))
            _record(problem, store, b, 0, 0.0)
            assign(b, a)
            h = LEAP
            continue
        length = _step(problem, a, h, b)
        surprise = _surprise(problem, a, b, slopes, length)
        if not length > 0 or surprise > 1:
            h = 0.4 * (length if length > 0 else h)
            continue
        test, end = events.first_crossing(a, b, n), b
        if test >= 0:
            share, end = events.locate(problem, a, b, test, left, root, right), right
            if share != share or (share > 0 and events.first_crossing(a, left, n) >= 0):
                h = length * (share if share > 0 else 0.4)
                continue
        closed = away and events.lies_on(problem, a, end, start)
        if test >= 0 and not (closed and events.lies_on(problem, a, left, start)):
            _record_events(problem, store, left, root, right)
        _record(problem, store, start if closed else end, 0, 0.0)
        if closed:
            return True
        for k in range(size):
            slopes[k] = (b[TESTS, k] - a[TESTS, k]) / length
        if surprise < 0.4 and alignment(a, b, width) > 0.6 + 0.4 * _STRAIGHT:
            h = min(1.6 * h, _LONGEST_STEP)
        away |= distance(end[STATE], start[STATE], start[WEIGHT], width) > LEAP
        assign(end, a)
    _record(problem, store, a, UNIDENTIFIED, LEAP)
    return False


@inner
def _record_events(problem: Problem, store: _Store, left: Floats, root: Floats, right: Floats) -> None:
    point = matrix(ROWS, room(problem.family))
    for oscillating in range(2):
        kind, test = events.name(problem, left, right, oscillating == 1)
        if kind:
            singular = kind == BRANCH_POINT and not events.on_face(problem, test)
            error = events.place(problem, left, root, right, test, singular, point)
            if kind == BRANCH_POINT and not events.settle_on_face(problem, left, right, point):
                kind, error = UNIDENTIFIED, FLANK
            _record(problem, store, point, kind, error)
            if kind == BRANCH_POINT:
                _queue_crossing_branches(problem, store, left, right, point)


@inner
def _queue_crossing_branches(problem: Problem, store: _Store, left: Floats, right: Floats, point: Floats) -> None:
    n, width = problem.family.size, problem.family.width
    across, invasion, on_face = matrix(ROWS, room(problem.family)), n, False
    for i in range(n - 1, -1, -1):
        absent = not has(problem.members, i)
        invasion -= absent
        if events.crosses(left, right, invasion if absent else n + i):
            on_face, moving = True, i if absent else problem.axis
            for j in range(width):
                across[TANGENT, j] = yardstick(problem.limits, j, point[STATE, j]) if j == moving else 0.0
            _queue(store, point[STATE], across[TANGENT], problem.members ^ (1 << i))
    assign(right, across)
    if not on_face and correct(problem, across, True):
        _queue(store, point[STATE], across[TANGENT], problem.members)


@inner
def _queue(store: _Store, u: Floats, direction: Floats, face: int) -> None:
    for side in range(-1, 2, 2):
        row = store.counts[_SEEDS]
        if row < len(store.faces):
            store.counts[_SEEDS] += 1
            store.faces[row] = face
            for i in range(store.seeds.shape[2]):
                store.seeds[row, 0, i] = u[i] + side * _STEP_OFF * direction[i]
                store.seeds[row, 1, i], store.seeds[row, 2, i] = direction[i], 0.0
