"""Steps along a branch of cycles, with the bifurcations in them."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.continuation.cycles.collocation import LOOSE, correct
from sweep_kernels.continuation.cycles.events import (
    AT_REST,
    HERE,
    MOVED,
    NEAR_TIP,
    NEUTRAL,
    NEXT,
    ON_CIRCLE,
    REFINEMENT,
    ROOT,
    SPARE,
    asymmetry_kept,
    changes,
    locate,
    name,
    nearing_tip,
    place_tip,
    speed,
    touches_one,
)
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
    intervals,
    node,
    remesh,
    to_state,
    used,
)
from sweep_kernels.continuation.cycles.metric import alignment, predict, rescale
from sweep_kernels.continuation.family import HIGH, LOW

# What `advance` is asked to do: go on; correct a first cycle; or leave a branch point to one side or the other.
GO_ON, BEGIN, BRANCH_OFF, BRANCH_OFF_BACK = range(4)
# Why it returned. LEFT is the end of the scan, and TIP the point where a branch turns back on meeting a more
# symmetric one.
PAUSED, FOUND, LEFT, SHRUNK, TIP, SLOW, STUCK = range(7)
# `control` holds the next step's length and its limit, the amplitude at which to stop, the factor on the mesh's
# density, the intervals solved so far, the sum of `nearing_tip` over the last steps, and then the tests' slopes.
STEP, LONGEST, SMALLEST, FINENESS, WORK, FALL, SLOPES = range(7)
# A row of `samples` holds these, then n each of the least values, the greatest, a peak state and the slowest state.
AT, PERIOD, UNSTABLE, EVENT, ERROR, SPEED, RELATIVE_AMPLITUDE, DWELL, STATES = range(9)

_SHORTEST_STEP = 1e-6
# Steps are shortened down to these lengths: to tell two changes apart, when the parameter turns for no reason seen,
# and for a surprise in a test (see `branches`).
_FINEST, _FINEST_FOR_TURN, _FINEST_FOR_SURPRISE = 1e-4, 5e-3, 1e-2
_SURPRISE, _SURPRISE_FLOOR = 0.5, 1e-4
# The direction turns in a step by at most this many radians, plus the longest step allowed.
_TURN = 0.2
# A branch ends in a tip once a test has fallen, as it does near one, by this much in the log.
_TIP_FALL = 3.0
# The mesh is refined up to this factor.
_MOST_FINENESS = 3.0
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
            cycle[VALUE, i] += control[STEP] * cycle[TANGENT, i]
    for attempt in range(3):
        if attempt:
            if not remesh(setting, cycle, control[FINENESS], spare):
                return False
            assign(setting, spare, cycle)
            rescale(setting, cycle)
        if not correct(setting, cycle, LOOSE, False):
            return False
    # If the multiplier is no longer near 1, the step off may have passed the next bifurcation.
    return task == BEGIN or touches_one(cycle, setting.family.size, ON_CIRCLE)


@inner
def _record(setting: Setting, cycle: Floats, after: Floats, event: int, error: float, row: Floats) -> None:
    """`after` gives the number of unstable directions, which is NaN if a multiplier is too near the circle to tell."""
    m, n = len(setting.members), setting.family.size
    row[AT], row[PERIOD] = cycle[VALUE, PARAMETER], math.exp(cycle[VALUE, LOG_PERIOD])
    row[UNSTABLE], row[EVENT], row[ERROR], row[SPEED] = 0, event, error, speed(setting, cycle)
    row[RELATIVE_AMPLITUDE], row[DWELL] = math.nan, cycle[FACTS, SLOWNESS]
    for k in range(n):
        row[UNSTABLE] += math.nan if abs(after[FACTS, TESTS + k]) < 0.1 * NEUTRAL else not after[FACTS, TESTS + k] < 0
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


@inner
def _attempt(setting: Setting, here: Floats, control: Floats, out: Floats) -> tuple[float, int]:
    """Take the planned step, or stop just past the scan. Returns the length, and the iterations or 0 on failure."""
    h, rate, straight = control[STEP], here[TANGENT, PARAMETER], math.cos(_TURN + control[LONGEST])
    h = min(h, abs((setting.limits[HIGH if rate > 0 else LOW, setting.axis] - here[VALUE, PARAMETER]) / rate) + 1e-4)
    h = predict(setting, here, h, out)
    expected = out[VALUE, LOG_PERIOD]
    iterations = correct(setting, out, LOOSE, False)
    # Beyond a fold there is nothing near, and Newton's method may reach another branch that runs the same way.
    if abs(out[VALUE, LOG_PERIOD] - expected) > 0.3 * h + LOOSE:
        return h, 0
    return h, iterations if iterations and alignment(setting, here, out) > straight else 0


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
def _step(setting: Setting, cycles: Floats, control: Floats, row: Floats) -> int:
    """Fill cycles[NEXT]. Returns PAUSED, STUCK, or FOUND or TIP with that point in `row`."""
    n, a, b, unit = setting.family.size, cycles[HERE], cycles[NEXT], setting.scale[SHIFT, len(setting.members)]
    while control[STEP] > _SHORTEST_STEP:
        h, iterations = _attempt(setting, a, control, b)
        control[WORK] += (iterations if iterations else 4) * intervals(a)
        control[STEP], surprise = 0.4 * min(h, control[STEP]), _surprise(a, b, control, h, n)
        if not iterations or surprise > 1:
            continue
        (test, tangled), before, after = changes(a, b, n), speed(setting, a), speed(setting, b)
        turned, kept = test < 0 and before * after < 0 and abs(before - after) > AT_REST, asymmetry_kept(setting, a, b)
        if (tangled and h > _FINEST and abs(before) > AT_REST) or (turned and h > _FINEST_FOR_TURN) or kept < 0.3:
            continue
        fall = nearing_tip(setting, a, b)
        control[FALL] = control[FALL] + fall if fall else 0.0
        if test >= 0:
            error, confirmed = locate(setting, cycles, h, test, control[FINENESS])
            control[WORK] += 20 * intervals(a)
            if not confirmed and h > _FINEST_FOR_TURN and abs(before) > AT_REST:
                continue
            kind = name(setting, cycles, test) if confirmed else BifurcationType.UNIDENTIFIED.value
            if error > MOVED * unit and control[FINENESS] < _MOST_FINENESS and _refine(setting, cycles, control):
                control[STEP] = h
                continue
            _record(setting, cycles[ROOT], b, kind, error, row)
            row[SPEED] = before
        elif touches_one(b, n, NEAR_TIP) and (turned or kept < 0.7 or control[FALL] > _TIP_FALL):
            share = 1 / (1 - kept) if kept < 0.9 else before / (before - after)
            _record(setting, cycles[ROOT], a, 0, place_tip(setting, a, b, h, share, cycles[ROOT]), row)
            return TIP
        _plan_next_step(setting, a, b, h, max(iterations, 5 if surprise > 0.5 else 0), control)
        return FOUND if test >= 0 else PAUSED
    return STUCK


@inner
def _plan_next_step(setting: Setting, a: Floats, b: Floats, h: float, effort: int, control: Floats) -> None:
    for k in range(setting.family.size):
        control[SLOPES + k] = (b[FACTS, TESTS + k] - a[FACTS, TESTS + k]) / h
    # What the parameter moved beyond what its speeds explain is the error of the mesh.
    before, after, unit = speed(setting, a), speed(setting, b), setting.scale[SHIFT, len(setting.members)]
    noise = abs((b[VALUE, PARAMETER] - a[VALUE, PARAMETER]) / unit - 0.5 * h * (before + after))
    if noise > 0.5 * h * max(abs(before), abs(after)) + 10 * MOVED and control[FINENESS] < _MOST_FINENESS:
        control[FINENESS] *= REFINEMENT
    easy = effort <= 4 and alignment(setting, a, b) > math.cos(0.6 * (_TURN + control[LONGEST]))
    control[STEP] = min(h * (1.6 if easy else 0.7 if effort > 5 else 1.0), control[LONGEST])


@inner
def _refine(setting: Setting, cycles: Floats, control: Floats) -> bool:
    """Put cycles[HERE] on a finer mesh, unless that moves it past a bifurcation."""
    here, spare = cycles[HERE], cycles[SPARE]
    if not (remesh(setting, here, control[FINENESS] * REFINEMENT, spare) and correct(setting, spare, LOOSE, False)):
        return False
    if changes(here, spare, setting.family.size)[0] >= 0:
        return False
    control[FINENESS] *= REFINEMENT
    assign(setting, spare, here)
    return True
