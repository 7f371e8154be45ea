"""Locate and name what happens within one step along a branch of cycles."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.continuation.cycles.collocation import TIGHT, correct
from sweep_kernels.continuation.cycles.mesh import (
    AMPLITUDE,
    DEGREE,
    FACTS,
    MESH,
    PARAMETER,
    SHIFT,
    TANGENT,
    TESTS,
    VALUE,
    Setting,
    assign,
    intervals,
    node,
    polynomial,
    remesh,
    used,
)
from sweep_kernels.continuation.cycles.metric import alignment, interpolate, weight
from sweep_kernels.continuation.roots import BRACKET, NEW, narrow, next_guess, open_bracket

# The working cycles.
HERE, NEXT, ROOT, SPARE, CYCLES = range(5)
_PERIOD_DOUBLING, _FOLD = BifurcationType.PERIOD_DOUBLING.value, BifurcationType.CYCLE_FOLD.value
_TORUS, _BRANCH_POINT = BifurcationType.TORUS.value, BifurcationType.CYCLE_BRANCH_POINT.value

# The sign of a test under this may be the mesh's error, as it is on the smallest cycles of a Hopf point.
NEUTRAL = 2e-7
# A parameter whose speed along the branch is under this is at rest to the accuracy of the mesh, as in a canard.
AT_REST = 1e-4
# A multiplier whose test is under these is on the unit circle, and near enough to 1 for a tip.
ON_CIRCLE, NEAR_TIP = 0.1, 1e-2
# A bifurcation is checked on a mesh that is finer by this factor, and should move by less than this length.
REFINEMENT, MOVED = 1.5, 3e-6
# A cycle whose halves differ by an amount between these, in amplitudes, is a doubled one near its parent.
_SYMMETRIC, _ASYMMETRIC = 1e-5, 0.1


@inline
def speed(setting: Setting, cycle: Floats) -> float:
    return cycle[TANGENT, PARAMETER] / setting.scale[SHIFT, len(setting.members)]  # type: ignore[no-any-return]


@inner
def changes(a: Floats, b: Floats, n: int) -> tuple[int, bool]:
    """The first test that changes sign or -1, and whether more may have happened than that one crossing."""
    test, crossings, parities = -1, 0, 0
    for k in range(n):
        before, after = a[FACTS, TESTS + k], b[FACTS, TESTS + k]
        if before * after < 0 and abs(before - after) > NEUTRAL:
            test, crossings = k if test < 0 else test, crossings + 1
        # One bit each for an odd change in the number of real multipliers above 1 and below -1.
        for cycle in (a, b):
            if cycle[FACTS, TESTS + k] > 0 and cycle[FACTS, TESTS + 2 * n + k] == 0 and abs(before + after) < math.inf:
                parities ^= 1 if cycle[FACTS, TESTS + n + k] > 0 else 2
    pair = test >= 0 and a[FACTS, TESTS + 2 * n + test] * b[FACTS, TESTS + 2 * n + test] != 0
    return test, parities == 3 or crossings > 1 + pair


@inner
def locate(setting: Setting, cycles: Floats, h: float, test: int, fineness: float) -> tuple[float, bool]:
    """Put the zero of `test` in cycles[ROOT]. Returns the error of its parameter, and whether the multiplier is on
    the unit circle also on a finer mesh. Liouville's formula needs no such proof.
    """
    a, b, root, spare, bracket = cycles[HERE], cycles[NEXT], cycles[ROOT], cycles[SPARE], vector(BRACKET)
    change, reach = (
        b[FACTS, TESTS + test] - a[FACTS, TESTS + test],
        h * max(abs(a[TANGENT, PARAMETER]), abs(b[TANGENT, PARAMETER])),
    )
    open_bracket(bracket, a[FACTS, TESTS + test], b[FACTS, TESTS + test])
    assign(setting, b, root)
    for _ in range(30):
        share = next_guess(bracket)
        interpolate(setting, a, b, h, share, spare)
        # At a branch point Newton's method fails, or slips to the other branch, once it is very near.
        solved = correct(setting, spare, TIGHT, False) > 0
        solved = solved and alignment(setting, a, spare) > 0.8
        if not solved:
            break
        assign(setting, spare, root)
        if abs(root[FACTS, TESTS + test]) < 1e-6 * abs(change) or abs(share - bracket[NEW]) < 1e-9:
            break
        narrow(bracket, share, root[FACTS, TESTS + test])
    error, off = reach * min(abs(root[FACTS, TESTS + test] / change), 1.0), abs(root[FACTS, TESTS + test])
    if remesh(setting, root, REFINEMENT * fineness, spare) and correct(setting, spare, TIGHT, False):
        moved = abs(spare[VALUE, PARAMETER] - root[VALUE, PARAMETER])
        error = max(error, moved + reach * min(abs(spare[FACTS, TESTS + test] / change), 1.0))
        off = max(off, abs(spare[FACTS, TESTS + test]))
    else:
        error = max(error, MOVED * setting.scale[SHIFT, len(setting.members)])
    interpolate(setting, a, b, h, share, spare)
    if not solved:
        root[VALUE, PARAMETER] = spare[VALUE, PARAMETER]
    return error, off < ON_CIRCLE or len(setting.members) + setting.forced == 2


@inner
def name(setting: Setting, cycles: Floats, test: int) -> int:
    n, facts = setting.family.size, cycles[ROOT, FACTS]
    if abs(facts[TESTS + 2 * n + test]) > 1e-4:
        return _TORUS
    if facts[TESTS + n + test] < 0:
        return _PERIOD_DOUBLING
    before, after = speed(setting, cycles[HERE]), speed(setting, cycles[NEXT])
    turns = before * after < 0 or max(abs(before), abs(after)) < AT_REST
    return _FOLD if turns and test < len(setting.members) else _BRANCH_POINT


@inner
def touches_one(cycle: Floats, n: int, nearness: float) -> bool:
    for k in range(n):
        if abs(cycle[FACTS, TESTS + k]) < nearness and cycle[FACTS, TESTS + n + k] > 0:
            return True
    return False


@inner
def _asymmetry(setting: Setting, cycle: Floats, out: Floats) -> None:
    """How z at each mesh point differs from z half a period later, in amplitudes."""
    m, mesh, later = len(setting.members), cycle[MESH], 0
    for j in range(intervals(cycle)):
        time = (mesh[j] + 0.5) % 1
        later = later if mesh[later] <= time else 0
        while mesh[later + 1] < time:
            later += 1
        for a in range(m):
            other = polynomial(cycle[VALUE], later, a, m, (time - mesh[later]) / (mesh[later + 1] - mesh[later]))
            out[j, a] = (cycle[VALUE, node(DEGREE * j, a, m)] - other) / setting.scale[AMPLITUDE, a]


@inner
def asymmetry_kept(setting: Setting, a: Floats, b: Floats) -> float:
    """The share of the difference between a doubled cycle's halves that is left after a step; 1 for other cycles."""
    m, count = len(setting.members), intervals(a)
    before, after, size, overlap = matrix(count, m), matrix(count, m), 0.0, 0.0
    _asymmetry(setting, a, before)
    _asymmetry(setting, b, after)
    for j in range(count):
        for k in range(m):
            size += weight(a, j) * before[j, k] ** 2 / m
            overlap += weight(a, j) * before[j, k] * after[j, k] / m
    return overlap / size if _SYMMETRIC**2 < size < _ASYMMETRIC**2 else 1.0


@inner
def nearing_tip(setting: Setting, a: Floats, b: Floats) -> float:
    """How far the log of a test fell in a step that looks like the approach to a tip, or 0.

    At a tip the parameter turns as it does at a fold, but a multiplier only touches 1. The mesh breaks the symmetry
    a little, so a tip is better seen from afar: the multiplier's distance from 1 goes as the square of the speed.
    """
    n, slowing = setting.family.size, math.log(speed(setting, a) / speed(setting, b))
    for k in range(len(setting.members)):
        fall = math.log(a[FACTS, TESTS + k] / b[FACTS, TESTS + k])
        positive = b[FACTS, TESTS + n + k] > 0 and b[FACTS, TESTS + 2 * n + k] == 0
        if positive and abs(fall - 2 * slowing) < 0.2 * fall and abs(b[FACTS, TESTS + k]) > NEUTRAL:
            return fall
    return 0.0


@inner
def place_tip(setting: Setting, a: Floats, b: Floats, h: float, share: float, out: Floats) -> float:
    """Put the tip in `out`, on the parabola that the tangents give, and return the error of its parameter."""
    assign(setting, b, out)
    for i in range(used(b, len(setting.members))):
        out[VALUE, i] += (share - 1) * h * (b[TANGENT, i] + 0.5 * (share - 1) * (b[TANGENT, i] - a[TANGENT, i]))
    out[VALUE, PARAMETER] = b[VALUE, PARAMETER] + 0.5 * (share - 1) * h * b[TANGENT, PARAMETER]
    unit = setting.scale[SHIFT, len(setting.members)]
    return 0.3 * abs(out[VALUE, PARAMETER] - b[VALUE, PARAMETER]) + MOVED * unit  # type: ignore[no-any-return]
