"""Steps along a branch of cycles, with the bifurcations in them."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import entry, inline, inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.continuation.cycles.collocation import LOOSE, TIGHT, correct
from sweep_kernels.continuation.cycles.mesh import (
    AMPLITUDE,
    DEGREE,
    FACTS,
    LOG_PERIOD,
    PARAMETER,
    SHIFT,
    SLOWEST,
    SLOWNESS,
    TANGENT,
    TESTS,
    VALUE,
    Setting,
    assign,
    extreme,
    inner_product,
    interpolate,
    intervals,
    node,
    remesh,
    rescale,
    to_state,
    used,
)
from sweep_kernels.continuation.family import HIGH, LOW
from sweep_kernels.continuation.roots import BRACKET, NEW, narrow, next_guess, open_bracket

# What `advance` is asked to do: go on; correct a first cycle; or leave a branch point to one side or the other.
GO_ON, BEGIN, BRANCH_OFF, BRANCH_OFF_BACK = range(4)
# Why it returned. LEFT is the end of the scan, and TIP the point where a branch turns back on meeting a more
# symmetric one.
PAUSED, FOUND, LEFT, SHRUNK, TIP, SLOW, STUCK = range(7)
# The working cycles.
HERE, NEXT, ROOT, SPARE, CYCLES = range(5)
# `control` holds the next step's length and its limit, the amplitude at which to stop, the factor on the mesh's
# density, the intervals solved so far, the sum of `_nearing_tip` over the last steps, and then the tests' slopes.
STEP, LONGEST, SMALLEST, FINENESS, WORK, FALL, SLOPES = range(7)
# A row of `samples` holds these, then n each of the least values, the greatest, a peak state and the slowest state.
AT, PERIOD, UNSTABLE, EVENT, ERROR, SPEED, RELATIVE_AMPLITUDE, DWELL, STATES = range(9)

_PERIOD_DOUBLING, _FOLD = BifurcationType.PERIOD_DOUBLING.value, BifurcationType.CYCLE_FOLD.value
_TORUS, _BRANCH_POINT = BifurcationType.TORUS.value, BifurcationType.CYCLE_BRANCH_POINT.value
_UNIDENTIFIED = BifurcationType.UNIDENTIFIED.value

_SHORTEST_STEP = 1e-6
# The sign of a test under this may be the mesh's error, as it is on the smallest cycles of a Hopf point.
_NEUTRAL = 2e-7
# Steps are shortened down to these lengths: to tell two changes apart, when the parameter turns for no reason seen,
# and for a surprise in a test (see `branches`).
_FINEST, _FINEST_FOR_TURN, _FINEST_FOR_SURPRISE = 1e-4, 5e-3, 1e-2
_SURPRISE, _SURPRISE_FLOOR = 0.5, 1e-4
_STRAIGHT = math.cos(0.35)
# How far from a branch point the other branch is picked up.
STEP_OFF = 5e-3
# A parameter whose speed along the branch is under this is at rest to the accuracy of the mesh, as in a canard.
AT_REST = 1e-4
# A branch ends in a tip once its test is under this, having fallen as at a tip by this much in the log.
_NEAR_TIP, _TIP_FALL = 5e-3, 2.5
# A bifurcation that a finer mesh moves by more than this length is sought again with more intervals, up to a factor.
_MOVED, _REFINEMENT, _MOST_FINENESS = 3e-6, 1.5, 3.0
# A located multiplier's test must be under this on both meshes.
_ON_CIRCLE = 0.1
# A cycle with this `SLOWNESS` is close to an equilibrium, and each further step is reported at once.
DWELLING = 2e-3


@entry
def advance(setting: Setting, cycles: Floats, control: Floats, task: int, samples: Floats) -> tuple[int, int]:
    """Work on cycles[HERE] and fill rows of `samples`. Returns their number and the reason for stopping.

    After FOUND or TIP, cycles[ROOT] is the cycle at that point.
    """
    here, spare = cycles[HERE], cycles[SPARE]
    if task != GO_ON:
        begun = _begin(setting, here, spare, control, task)
        _record(setting, here, here, 0, 0.0, samples[0])
        samples[0, RELATIVE_AMPLITUDE] = rescale(setting, here)
        return 1, PAUSED if begun else STUCK
    count = 0
    while count + 2 <= len(samples):
        if not remesh(setting, here, control[FINENESS], spare):
            return count, STUCK
        assign(setting, spare, here)
        before = rescale(setting, here)
        fallen, size = control[FALL], setting.scale[AMPLITUDE, 0]
        outcome = _step(setting, cycles, control, samples[count])
        count += outcome == FOUND or outcome == TIP
        if outcome == STUCK or outcome == TIP:
            return count, outcome
        assign(setting, cycles[NEXT], here)
        _record(setting, here, here, 0, 0.0, samples[count])
        amplitude = samples[count, RELATIVE_AMPLITUDE] = rescale(setting, here)
        count += 1
        # A cycle that shrinks into a Hopf point nears it as it would a tip.
        if math.log(size / setting.scale[AMPLITUDE, 0]) > 0.25 * (control[FALL] - fallen):
            control[FALL] = 0.0
        if outcome == FOUND:
            return count, FOUND
        if not setting.limits[LOW, setting.axis] <= here[VALUE, PARAMETER] <= setting.limits[HIGH, setting.axis]:
            return count, LEFT
        if amplitude < min(before, control[SMALLEST]):
            return count, SHRUNK
        if here[FACTS, SLOWNESS] < DWELLING and here[TANGENT, LOG_PERIOD] > 0.1:
            return count, SLOW
    return count, PAUSED


@inner
def _begin(setting: Setting, cycle: Floats, spare: Floats, control: Floats, task: int) -> bool:
    rescale(setting, cycle)
    if task != BEGIN:
        if not correct(setting, cycle, LOOSE, True):
            return False
        for i in range(used(cycle, len(setting.members))):
            cycle[TANGENT, i] *= 1.0 if task == BRANCH_OFF else -1.0
            cycle[VALUE, i] += STEP_OFF * cycle[TANGENT, i]
    for attempt in range(3):
        if attempt:
            if not remesh(setting, cycle, control[FINENESS], spare):
                return False
            assign(setting, spare, cycle)
            rescale(setting, cycle)
        if not correct(setting, cycle, LOOSE, False):
            return False
    return True


@inner
def _record(setting: Setting, cycle: Floats, after: Floats, event: int, error: float, row: Floats) -> None:
    """`after` gives the number of unstable directions, which is NaN if a multiplier is too near the circle to tell."""
    m, n = len(setting.members), setting.family.size
    row[AT], row[PERIOD] = cycle[VALUE, PARAMETER], math.exp(cycle[VALUE, LOG_PERIOD])
    row[UNSTABLE], row[EVENT], row[ERROR], row[SPEED] = 0, event, error, _speed(setting, cycle)
    row[RELATIVE_AMPLITUDE], row[DWELL] = math.nan, cycle[FACTS, SLOWNESS]
    for k in range(n):
        row[UNSTABLE] += math.nan if abs(after[FACTS, TESTS + k]) < 0.1 * _NEUTRAL else not after[FACTS, TESTS + k] < 0
        for part in range(4):
            row[STATES + part * n + k] = 0.0
    peak, slowest = extreme(cycle, 0, m, 1.0)[1], DEGREE * int(cycle[FACTS, SLOWEST])
    for a in range(m):
        i = STATES + setting.members[a]
        low, high = (
            to_state(setting, a, extreme(cycle, a, m, -1.0)[0]),
            to_state(setting, a, extreme(cycle, a, m, 1.0)[0]),
        )
        row[i], row[n + i] = min(low, high), max(low, high)
        row[2 * n + i] = to_state(setting, a, cycle[VALUE, node(0 if setting.forced else peak, a, m)])
        row[3 * n + i] = to_state(setting, a, cycle[VALUE, node(slowest, a, m)])


@inline
def _speed(setting: Setting, cycle: Floats) -> float:
    return cycle[TANGENT, PARAMETER] / setting.scale[SHIFT, len(setting.members)]  # type: ignore[no-any-return]


@inner
def _attempt(setting: Setting, here: Floats, h: float, out: Floats) -> tuple[float, int]:
    """Step by `h`, or to just past the end of the scan. Returns the length, and the iterations or 0 on failure."""
    speed = here[TANGENT, PARAMETER]
    h = min(h, abs((setting.limits[HIGH if speed > 0 else LOW, setting.axis] - here[VALUE, PARAMETER]) / speed) + 1e-4)
    assign(setting, here, out)
    for i in range(used(here, len(setting.members))):
        out[VALUE, i] += h * here[TANGENT, i]
    iterations = correct(setting, out, LOOSE, False)
    return h, iterations if iterations and inner_product(setting, here, here[TANGENT], out[TANGENT]) > _STRAIGHT else 0


@inner
def _changes(a: Floats, b: Floats, n: int) -> tuple[int, bool]:
    """The first test that changes sign or -1, and whether more may have happened than that one crossing."""
    test, crossings, parities = -1, 0, 0
    for k in range(n):
        before, after = a[FACTS, TESTS + k], b[FACTS, TESTS + k]
        if before * after < 0 and abs(before - after) > _NEUTRAL:
            test, crossings = k if test < 0 else test, crossings + 1
        # One bit each for an odd change in the number of real multipliers above 1 and below -1.
        for cycle in (a, b):
            if cycle[FACTS, TESTS + k] > 0 and cycle[FACTS, TESTS + 2 * n + k] == 0 and abs(before + after) < math.inf:
                parities ^= 1 if cycle[FACTS, TESTS + n + k] > 0 else 2
    pair = test >= 0 and a[FACTS, TESTS + 2 * n + test] * b[FACTS, TESTS + 2 * n + test] != 0
    return test, parities == 3 or crossings > 1 + pair


@inner
def _surprise(a: Floats, b: Floats, control: Floats, h: float, n: int) -> float:
    """The largest miss of a test's forecast, as a share of what is allowed."""
    worst = 0.0
    for k in range(n if h > _FINEST_FOR_SURPRISE else 0):
        before, after = a[FACTS, TESTS + k], b[FACTS, TESTS + k]
        miss = abs(after - before - control[SLOPES + k] * h)
        miss /= _SURPRISE * max(abs(before), abs(after)) + _SURPRISE_FLOOR
        worst = miss if miss > worst else worst
    return worst


@inner
def _nearing_tip(setting: Setting, a: Floats, b: Floats) -> tuple[float, float]:
    """How far the log of a test fell in a step that looks like the approach to a tip, or 0; and that test's size.

    At a tip the parameter turns as it does at a fold, but a multiplier only touches 1. The mesh breaks the symmetry
    a little, so a tip is better seen from afar: the multiplier's distance from 1 goes as the square of the speed.
    """
    n, slowing = setting.family.size, math.log(_speed(setting, a) / _speed(setting, b))
    for k in range(len(setting.members)):
        fall = math.log(a[FACTS, TESTS + k] / b[FACTS, TESTS + k])
        positive = b[FACTS, TESTS + n + k] > 0 and b[FACTS, TESTS + 2 * n + k] == 0
        if positive and abs(fall - 2 * slowing) < 0.2 * fall and abs(b[FACTS, TESTS + k]) > _NEUTRAL:
            return fall, abs(b[FACTS, TESTS + k])
    return 0.0, 1.0


@inner
def _touches_one(cycle: Floats, n: int) -> bool:
    for k in range(n):
        if abs(cycle[FACTS, TESTS + k]) < _ON_CIRCLE and cycle[FACTS, TESTS + n + k] > 0:
            return True
    return False


@inner
def _step(setting: Setting, cycles: Floats, control: Floats, row: Floats) -> int:
    """Fill cycles[NEXT]. Returns PAUSED, STUCK, or FOUND or TIP with that point in `row`."""
    n, a, b, unit = setting.family.size, cycles[HERE], cycles[NEXT], setting.scale[SHIFT, len(setting.members)]
    while control[STEP] > _SHORTEST_STEP:
        h, iterations = _attempt(setting, a, control[STEP], b)
        control[WORK] += (iterations if iterations else 4) * intervals(a)
        control[STEP], surprise = 0.4 * min(h, control[STEP]), _surprise(a, b, control, h, n)
        if not iterations or surprise > 1:
            continue
        (test, tangled), before, after, outcome = _changes(a, b, n), _speed(setting, a), _speed(setting, b), PAUSED
        turned = test < 0 and before * after < 0 and abs(before - after) > AT_REST
        if (tangled and h > _FINEST and abs(before) > AT_REST) or (turned and h > _FINEST_FOR_TURN):
            continue
        fall, distance = _nearing_tip(setting, a, b)
        control[FALL] = control[FALL] + fall if fall else 0.0
        if test >= 0:
            outcome, (error, confirmed) = FOUND, _locate(setting, cycles, h, test, control[FINENESS])
            control[WORK] += 20 * intervals(a)
            kind = _name(setting, cycles, test) if confirmed else _UNIDENTIFIED
            if error > _MOVED * unit and control[FINENESS] < _MOST_FINENESS and _refine(setting, cycles, control):
                control[STEP] = h
                continue
            _record(setting, cycles[ROOT], b, kind, error, row)
            row[SPEED] = before
        elif (turned and _touches_one(a, n)) or (control[FALL] > _TIP_FALL and distance < _NEAR_TIP):
            error = _place_tip(setting, a, b, h, before / (before - after), cycles[ROOT])
            _record(setting, cycles[ROOT], a, 0, error, row)
            return TIP
        for k in range(n):
            control[SLOPES + k] = (b[FACTS, TESTS + k] - a[FACTS, TESTS + k]) / h
        # What the parameter moved beyond what its speeds explain is the error of the mesh.
        noise = abs((b[VALUE, PARAMETER] - a[VALUE, PARAMETER]) / unit - 0.5 * h * (before + after))
        if noise > 0.5 * h * max(abs(before), abs(after)) + _MOVED and control[FINENESS] < _MOST_FINENESS:
            control[FINENESS] *= _REFINEMENT
        easy = iterations <= 4 and surprise < 0.5
        easy = easy and inner_product(setting, a, a[TANGENT], b[TANGENT]) > 0.6 + 0.4 * _STRAIGHT
        control[STEP] = min(h * (1.6 if easy else 0.7 if iterations > 5 else 1.0), control[LONGEST])
        return outcome
    return STUCK


@inner
def _place_tip(setting: Setting, a: Floats, b: Floats, h: float, share: float, out: Floats) -> float:
    """Put the tip in `out`, on the parabola that the tangents give, and return the error of its parameter."""
    assign(setting, b, out)
    for i in range(used(b, len(setting.members))):
        out[VALUE, i] += (share - 1) * h * (b[TANGENT, i] + 0.5 * (share - 1) * (b[TANGENT, i] - a[TANGENT, i]))
    unit = setting.scale[SHIFT, len(setting.members)]
    return 0.3 * abs(out[VALUE, PARAMETER] - b[VALUE, PARAMETER]) + _MOVED * unit  # type: ignore[no-any-return]


@inner
def _refine(setting: Setting, cycles: Floats, control: Floats) -> bool:
    """Put cycles[HERE] on a finer mesh, unless that moves it past a bifurcation."""
    here, spare = cycles[HERE], cycles[SPARE]
    if not (remesh(setting, here, control[FINENESS] * _REFINEMENT, spare) and correct(setting, spare, LOOSE, False)):
        return False
    if _changes(here, spare, setting.family.size)[0] >= 0:
        return False
    control[FINENESS] *= _REFINEMENT
    assign(setting, spare, here)
    return True


@inner
def _locate(setting: Setting, cycles: Floats, h: float, test: int, fineness: float) -> tuple[float, bool]:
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
        solved = solved and inner_product(setting, a, a[TANGENT], spare[TANGENT]) > 0.8
        if not solved:
            break
        assign(setting, spare, root)
        if abs(root[FACTS, TESTS + test]) < 1e-6 * abs(change) or abs(share - bracket[NEW]) < 1e-9:
            break
        narrow(bracket, share, root[FACTS, TESTS + test])
    error, off = reach * min(abs(root[FACTS, TESTS + test] / change), 1.0), abs(root[FACTS, TESTS + test])
    if remesh(setting, root, _REFINEMENT * fineness, spare) and correct(setting, spare, TIGHT, False):
        moved = abs(spare[VALUE, PARAMETER] - root[VALUE, PARAMETER])
        error = max(error, moved + reach * min(abs(spare[FACTS, TESTS + test] / change), 1.0))
        off = max(off, abs(spare[FACTS, TESTS + test]))
    interpolate(setting, a, b, h, share, spare)
    if not solved:
        root[VALUE, PARAMETER] = spare[VALUE, PARAMETER]
    return error, off < _ON_CIRCLE or len(setting.members) + setting.forced == 2


@inner
def _name(setting: Setting, cycles: Floats, test: int) -> int:
    n, facts = setting.family.size, cycles[ROOT, FACTS]
    if abs(facts[TESTS + 2 * n + test]) > 1e-4:
        return _TORUS
    if facts[TESTS + n + test] < 0:
        return _PERIOD_DOUBLING
    before, after = _speed(setting, cycles[HERE]), _speed(setting, cycles[NEXT])
    turns = before * after < 0 or max(abs(before), abs(after)) < AT_REST
    return _FOLD if turns and test < len(setting.members) else _BRANCH_POINT
