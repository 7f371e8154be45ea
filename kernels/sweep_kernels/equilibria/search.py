"""Every equilibrium in a box, by branch and prune. docs/equilibria.md describes the method."""

import math

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import Search
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.equilibria.boxes import AT_MOST_ONE, NONE, UNKNOWN, interval_newton, propagate
from sweep_kernels.equilibria.enclosure import Point
from sweep_kernels.equilibria.newton import NO_ROOT, SINGULAR, confirm, examine, face_of, on_continuum, polish
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import copy

MOST_ROOTS = 4096
# The two layers of a stored root, (2, n + 1). The last column of STATE is 1 on a continuum.
STATE, UNCERTAINTY = 0, 1
# Each variable is halved at most about 50 times on the way to a smallest box.
DEPTH_PER_VARIABLE = 64
# A box this small, as a share of its position (and near zero of this share of the range), is not split again.
_SMALLEST = 1e-7
# Off the centre, so that roots at round numbers do not fall on a cut.
_CUT = 0.4731
# Tape slots times boxes at one point: about a third of a second. Each root found earns more boxes.
_MOST_WORK, _BOXES_PER_ROOT = 10_000_000, 100
# After this many boxes, a singular root is looked for now and then.
_CROWDED = 256
# Newton starts, where the search is not exhaustive.
_SAMPLES, _SAMPLES_BESIDE_CONTINUUM = 1024, 24


@inner
def _inside(x: Floats, uncertainty: Floats, box: Floats) -> bool:
    for i in range(len(box)):
        if not box[i, 0] - 2 * uncertainty[i] <= x[i] <= box[i, 1] + 2 * uncertainty[i]:
            return False
    return True


@inner
def _continuum_on(point: Point, members: int, roots: Floats, count: int) -> bool:
    for k in range(count):
        if roots[k, STATE, point.field.size] and face_of(point, roots[k, STATE]) == members:
            return True
    return False


@inner
def _covered(point: Point, box: Floats, members: int, roots: Floats, count: int) -> bool:
    """Whether `box` is on the face of a known continuum, or within the uncertainty of a known root."""
    n = point.field.size
    for i in range(n):
        if has(point.field.populations, i) and max(-box[i, 0], box[i, 1]) < 1e-13 * point.scale[i]:
            members &= ~(1 << i)
    for k in range(count):
        within = True
        for i in range(n):
            reach = 2 * roots[k, UNCERTAINTY, i]
            within &= roots[k, STATE, i] - reach <= box[i, 0] and box[i, 1] <= roots[k, STATE, i] + reach
        if within:
            return True
    return _continuum_on(point, members, roots, count)


@inner
def _add(point: Point, x: Floats, uncertainty: Floats, kind: int, roots: Floats, count: int) -> int:
    """Store a root unless it is known already; the new count."""
    n, members = point.field.size, face_of(point, x)
    if count == MOST_ROOTS:
        return count
    place = count
    for k in range(count):
        same = True
        for i in range(n):
            same &= abs(x[i] - roots[k, STATE, i]) <= 2 * (uncertainty[i] + roots[k, UNCERTAINTY, i])
        if same:
            # Where two branches cross, the one with the species absent stands for both.
            known = face_of(point, roots[k, STATE])
            if members == known or members & ~known:
                return count
            place = k
    continuum = kind == SINGULAR and on_continuum(point, x, members)
    if continuum and _continuum_on(point, members, roots, count):
        return count
    copy(x, roots[place, STATE], n)
    copy(uncertainty, roots[place, UNCERTAINTY], n)
    roots[place, STATE, n] = 1.0 if continuum else 0.0
    return max(count, place + 1)


@inner
def _probe(point: Point, start: Floats, members: int, box: Floats, roots: Floats, count: int) -> int:
    """Store the singular root that least squares lead to from `start`, if there is one; the new count."""
    x, uncertainty = vector(point.field.size), vector(point.field.size)
    copy(start, x, point.field.size)
    polish(point, x, members, True)
    singular = confirm(point, x, uncertainty) == SINGULAR and _inside(x, uncertainty, box)
    return _add(point, x, uncertainty, SINGULAR, roots, count) if singular else count


@inner
def _sample(point: Point, box: Floats, face: int, samples: int, roots: Floats, count: int) -> int:
    """Newton's method from a low-discrepancy set of starts on `face`, or on all faces if that is -1."""
    n = point.field.size
    x, uncertainty = vector(n), vector(n)
    for k in range(1, samples + 1):
        for i in range(n):
            share = k * math.sqrt(2.0 + i * (i + 1.37))
            share -= math.floor(share)
            x[i] = box[i, 0] + (box[i, 1] - box[i, 0]) * (share if k & 1 else share**4)
            absent = not has(face, i) or (face < 0 and (k * (i + 1) * 0.7548776662) % 1 < (k % 4) / 4)
            if absent and has(point.field.populations, i) and box[i, 0] <= 0 <= box[i, 1]:
                x[i] = 0.0
        if polish(point, x, face_of(point, x), face >= 0 or k % 8 == 0):
            kind = confirm(point, x, uncertainty)
            known = kind == SINGULAR and _continuum_on(point, face_of(point, x), roots, count)
            if kind != NO_ROOT and not known and _inside(x, uncertainty, box):
                count = _add(point, x, uncertainty, kind, roots, count)
    return count


@inner
def _drop_edges_of_continua(point: Point, roots: Floats, count: int) -> int:
    n, k = point.field.size, 0
    uncertainty = vector(n)
    while k < count:
        x, absorbed = roots[k, STATE], False
        for other in range(count):
            face = face_of(point, roots[other, STATE]) if roots[other, STATE, n] else 0
            if face != face_of(point, x) and face_of(point, x) & ~face == 0:
                absorbed |= examine(point, x, face, uncertainty) == SINGULAR and on_continuum(point, x, face)
        if absorbed:
            count -= 1
            copy(roots[count, STATE], x, n + 1)
        else:
            k += 1
    return count


@inner
def _side_to_split(point: Point, box: Floats, members: int, influence: Floats) -> int:
    """-1 for a smallest box."""
    best = -1
    for i in range(point.field.size):
        size = max(abs(box[i, 0]), abs(box[i, 1]), _SMALLEST * point.scale[i])
        wide = has(members, i) and box[i, 1] - box[i, 0] > _SMALLEST * size
        if wide and (best < 0 or influence[i] > influence[best]):
            best = i
    return best


@inner
def search(point: Point, ranges: Floats, stack: Floats, faces: Ints, roots: Floats) -> tuple[int, int, int]:
    """Fill `roots` (MOST_ROOTS, 2, n + 1); return their number, a `Search` code, and the boxes examined.

    `stack` (depth, n, 2) and `faces` (depth, 2) hold the waiting boxes with their members and undecided populations.
    """
    n = point.field.size
    x, uncertainty, influence, widths = vector(n), vector(n), vector(n), vector(n)
    for i in range(n):
        stack[0, i, 0], stack[0, i, 1] = ranges[i, 0], ranges[i, 1]
    faces[0, 0], faces[0, 1] = ((1 << n) - 1) & ~point.field.populations, point.field.populations
    top = count = boxes = probe = 0
    continua = False
    while top >= 0:
        boxes += 1
        if boxes > _MOST_WORK // len(point.slots) + _BOXES_PER_ROOT * count or count == MOST_ROOTS:
            break
        box = stack[top]
        possible, members, undecided = propagate(point, box, faces[top, 0], faces[top, 1])
        faces[top, 0], faces[top, 1] = members, undecided
        if not possible or (
            not undecided and (continua or boxes > _CROWDED) and _covered(point, box, members, roots, count)
        ):
            top -= 1
            continue
        side = 0
        if undecided:
            while not has(undecided, side):
                side += 1
        else:
            for i in range(n):
                widths[i] = box[i, 1] - box[i, 0]
            verdict = interval_newton(point, box, members, influence)
            side = _side_to_split(point, box, members, influence)
            finished, shrunk = verdict == NONE or side < 0, False
            for i in range(n):
                x[i] = 0.5 * (box[i, 0] + box[i, 1])
                shrunk |= box[i, 1] - box[i, 0] < 0.5 * widths[i] and widths[i] > _SMALLEST * point.scale[i]
            if verdict == UNKNOWN and side >= 0 and boxes > _CROWDED and boxes >= probe:
                # Boxes crowd around a multiple root or a continuum, and none need be split once that is known.
                probe, count = boxes + _CROWDED // 8, _probe(point, x, members, ranges, roots, count)
                continua |= count > 0 and roots[count - 1, STATE, n] != 0
            elif verdict == AT_MOST_ONE or (verdict != NONE and side < 0):
                kind = _solve(point, x, members, side < 0, uncertainty)
                finished |= kind != NO_ROOT and _inside(x, uncertainty, box)
                if kind != NO_ROOT and finished and _inside(x, uncertainty, ranges):
                    count = _add(point, x, uncertainty, kind, roots, count)
                    continua |= count > 0 and roots[count - 1, STATE, n] != 0
            top -= finished
            if finished or shrunk:
                continue
        if top + 1 == len(stack):
            break
        for i in range(n):
            stack[top + 1, i, 0], stack[top + 1, i, 1] = box[i, 0], box[i, 1]
        top += 1
        if undecided:
            stack[top, side, 0] = stack[top, side, 1] = 0.0
            faces[top - 1, 0], faces[top - 1, 1] = members | 1 << side, undecided ^ 1 << side
        else:
            stack[top, side, 0] = box[side, 1] = box[side, 0] + _CUT * (box[side, 1] - box[side, 0])
        faces[top, 0], faces[top, 1] = members, faces[top - 1, 1]
    if top >= 0:
        count = _sample(point, ranges, -1, _SAMPLES, roots, count)
    for k in range(count):
        if roots[k, STATE, n]:
            continua = True
            count = _sample(point, ranges, face_of(point, roots[k, STATE]), _SAMPLES_BESIDE_CONTINUUM, roots, count)
    if continua:
        count = _drop_edges_of_continua(point, roots, count)
    status = Search.SAMPLED.value if top >= 0 else Search.CONTINUUM.value if continua else Search.EXHAUSTIVE.value
    return count, status, boxes


@inner
def _solve(point: Point, x: Floats, members: int, last_chance: bool, uncertainty: Floats) -> int:
    """Newton's method from `x`. In a smallest box the root may be singular, so least squares go first."""
    n = point.field.size
    start = vector(n)
    copy(x, start, n)
    if last_chance:
        polish(point, x, members, True)
        kind = confirm(point, x, uncertainty)
        if kind != NO_ROOT:
            return kind
        copy(start, x, n)
    polish(point, x, members, False)
    return confirm(point, x, uncertainty)
