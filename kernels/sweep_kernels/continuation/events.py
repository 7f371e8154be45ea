"""Locate and name what happens within one step along a branch."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import call, matrix, vector
from sweep_kernels.continuation.points import (
    CUSP_TEST,
    EQUILIBRIA,
    IMAG,
    NEUTRAL,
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
    inner_product,
    interpolate,
    room,
)
from sweep_kernels.continuation.roots import BRACKET, NEW, narrow, next_guess, open_bracket
from sweep_kernels.numerics.sets import has

FOLD, HOPF = BifurcationType.FOLD.value, BifurcationType.HOPF.value
BRANCH_POINT, UNIDENTIFIED = BifurcationType.BRANCH_POINT.value, BifurcationType.UNIDENTIFIED.value
CUSP, BOGDANOV_TAKENS = BifurcationType.CUSP.value, BifurcationType.BOGDANOV_TAKENS.value

# A zero is named from the points this far to either side. At a branch point, where Newton's method is singular, it is
# also placed by them: they are wrong by about EPSILON / FLANK, and the line through them by FLANK².
FLANK = 1e-5
# The zero that iteration found is preferred if it is this near to the one between the flanks.
_AGREES = 1e-9
# The least error that is stated: where the search for a zero stops.
_ROUNDING = 1e-13
# A point within a step whose tangent is less aligned than this with the step's lies on another branch.
_SAME_BRANCH = 0.98
# A test that makes more than this share of a step's change between the flanks has jumped.
_JUMP = 0.6
# The length of the leap over a corner.
LEAP = 1e-6


@inline
def crosses(a: Floats, b: Floats, test: int) -> bool:
    return (a[TESTS, test] > 0) != (b[TESTS, test] > 0)  # type: ignore[no-any-return]


@inner
def first_crossing(a: Floats, b: Floats, n: int) -> int:
    """The test that seems to change sign first on the way from `a` to `b`, or -1."""
    best, earliest = -1, math.inf
    for k in range(2 * n + 1):
        share = a[TESTS, k] / (a[TESTS, k] - b[TESTS, k])
        if crosses(a, b, k) and (best < 0 or share < earliest):
            best, earliest = k, share
    return best


@inner
def count_unstable(point: Floats, n: int) -> int:
    count = 0
    for k in range(n):
        count += point[TESTS, k] > 0
    return count


@inner
def _within(problem: Problem, a: Floats, b: Floats, share: float, out: Floats) -> bool:
    assign(a, out)
    interpolate(a, b, share, problem.family.width, out)
    return correct(problem, out, False) and alignment(a, out, problem.family.width) > _SAME_BRANCH


@inner
def locate(problem: Problem, a: Floats, b: Floats, test: int, left: Floats, root: Floats, right: Floats) -> float:
    """Find the zero of `test` and its flanks. Returns the share of the step at `left`; NaN if it is not smooth."""
    bracket, length = vector(BRACKET), distance(a[STATE], b[STATE], a[WEIGHT], problem.family.width)
    open_bracket(bracket, a[TESTS, test], b[TESTS, test])
    share = 0.0
    for _ in range(60):
        share = next_guess(bracket)
        if not _within(problem, a, b, share, root) or abs(share - bracket[NEW]) * length < 0.1 * _ROUNDING:
            break
        narrow(bracket, share, root[TESTS, test])
    flank = min(FLANK / length, 0.1)
    if not (_within(problem, a, b, share - flank, left) and _within(problem, a, b, share + flank, right)):
        return math.nan
    change = (right[TESTS, test] - left[TESTS, test]) / (b[TESTS, test] - a[TESTS, test])
    return share - flank if crosses(left, right, test) and 0 < change < _JUMP else math.nan


@inner
def place(problem: Problem, left: Floats, root: Floats, right: Floats, test: int, singular: bool, out: Floats) -> float:
    """Put the zero of `test` in `out`, and return its error as a length. `singular` is for Newton's method."""
    width, fall = problem.family.width, left[TESTS, test] - right[TESTS, test]
    share, reach = left[TESTS, test] / fall, distance(left[STATE], right[STATE], left[WEIGHT], width)
    assign(left, out)
    interpolate(left, right, share, width, out)
    out[IMAG, 0] = (1 - share) * abs(left[IMAG, test]) + share * abs(right[IMAG, test])
    gap, residual = distance(out[STATE], root[STATE], left[WEIGHT], width), reach * abs(root[TESTS, test] / fall)
    # Flanks that are closer than usual mean a sharply curved test, which the line through them follows badly.
    trusted = residual < _AGREES and (not singular or gap < _AGREES or reach < FLANK)
    # The test is the real part less NEUTRAL times the frequency; the bifurcation is where the real part itself is zero.
    bias = NEUTRAL * out[IMAG, 0] / fall
    for i in range(width):
        out[STATE, i] = (root[STATE, i] if trusted else out[STATE, i]) + bias * (right[STATE, i] - left[STATE, i])
    if trusted and not singular:
        return residual + _ROUNDING + 0.01 * abs(bias) * reach
    return min(gap, abs(share - 0.5) * reach + _AGREES) + _ROUNDING


@inner
def on_face(problem: Problem, test: int) -> bool:
    """Whether a test of equilibria is a population or a rate of invasion."""
    n, members = problem.family.size, 0
    for i in range(n):
        members += has(problem.members, i)
    return members <= test < 2 * n


@inner
def _real_test(problem: Problem, left: Floats, right: Floats) -> int:
    """Of the crossing tests that stand for a real eigenvalue, the one that places it best; -1 if there is none."""
    n, best = problem.family.size, -1
    for k in range(2 * n + 1):
        if crosses(left, right, k) and left[IMAG, k] * right[IMAG, k] == 0 and (best < 0 or k < 2 * n):
            best = k
    return best


@inner
def name(problem: Problem, left: Floats, right: Floats, oscillating: bool) -> tuple[int, int]:
    """The type and the test of the bifurcation between two flanks, or (0, -1). One of each sort may lie there."""
    n = problem.family.size
    if problem.kind != EQUILIBRIA:
        test = int(oscillating)
        return (CUSP if test == CUSP_TEST else BOGDANOV_TAKENS, test) if crosses(left, right, test) else (0, -1)
    if oscillating:
        for k in range(n):
            if crosses(left, right, k) and left[IMAG, k] * right[IMAG, k] != 0:
                return HOPF, k
        return 0, -1
    test = _real_test(problem, left, right)
    if test < 0:
        return 0, -1
    odd = (count_unstable(left, n) - count_unstable(right, n)) % 2 == 1
    return FOLD if odd and crosses(left, right, 2 * n) and not on_face(problem, test) else BRANCH_POINT, test


@inner
def settle_on_face(problem: Problem, left: Floats, right: Floats, point: Floats) -> bool:
    """Zero the populations that change sign between the flanks. False if the rates are undefined there."""
    family, total = problem.family, 0.0
    out = matrix(family.size, family.width + 1)
    for i in range(family.size):
        if crosses(left, right, family.size + i):
            point[STATE, i] = 0.0
    call(family.address, (0.0, point[STATE], family.p, out))
    for i in range(family.size):
        total += out[i, family.width]
    return abs(total) < math.inf


@inner
def leap(problem: Problem, a: Floats, out: Floats) -> bool:
    """Find the branch beyond a corner or a singular point at `a`, where steps have failed."""
    width, ahead = problem.family.width, vector(problem.family.width)
    for attempt in range(-1, 2 * width):
        assign(a, out)
        i = attempt // 2
        if i >= 0 and not (has(problem.members, i) or i == problem.axis or i == problem.other):
            continue
        for j in range(width):
            out[STATE, j] += LEAP * a[TANGENT, j]
            if i >= 0:
                out[TANGENT, j] = (1.0 if attempt & 1 else -1.0) * a[WEIGHT, j] if j == i else 0.0
                out[STATE, j] += LEAP * (out[TANGENT, j] - (a[TANGENT, j] if j == i else 0.0))
        if correct(problem, out, False):
            gap = distance(a[STATE], out[STATE], a[WEIGHT], width)
            for j in range(width):
                ahead[j] = (out[STATE, j] - a[STATE, j]) / gap
            if gap < 100 * LEAP and inner_product(ahead, a[TANGENT], a[WEIGHT], width) > -0.9999:
                return True
    return False


@inner
def lies_on(problem: Problem, a: Floats, b: Floats, point: Floats) -> bool:
    """Whether `point` is on the step from `a` to `b`, of which only the rows up to WEIGHT are read."""
    width, target = problem.family.width, point[STATE]
    length = distance(a[STATE], b[STATE], a[WEIGHT], width)
    before, after = distance(a[STATE], target, a[WEIGHT], width), distance(b[STATE], target, a[WEIGHT], width)
    if min(before, after) < 0.1 * LEAP:
        return True
    if not before + after < 1.02 * length:
        return False
    near, gap = matrix(ROWS, room(problem.family)), vector(width)
    assign(point, near)
    interpolate(a, b, 0.5 + 0.5 * (before**2 - after**2) / length**2, width, near)
    for i in range(width):
        gap[i] = target[i] - near[STATE, i]
    shift = inner_product(gap, near[TANGENT], a[WEIGHT], width)
    shift /= inner_product(near[TANGENT], near[TANGENT], a[WEIGHT], width)
    for i in range(width):
        near[STATE, i] += shift * near[TANGENT, i]
    correct(problem, near, False)
    # What is left along the branch comes from the change of the weights; only the part across it counts.
    for i in range(width):
        gap[i] = target[i] - near[STATE, i]
    along = inner_product(gap, near[TANGENT], near[WEIGHT], width) ** 2
    along /= inner_product(near[TANGENT], near[TANGENT], near[WEIGHT], width)
    return not inner_product(gap, gap, near[WEIGHT], width) - along > LEAP**2
