"""Chaos, tori and neutral recurrence, told by the Lyapunov spectrum.

The run has stages, each as long as all before it. Plain averages over the whole run, with errors from batches, judge
chaos. Averages over one stage under a smooth window converge much faster on a torus, and judge the other two.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.field import has
from sweep_kernels.linalg import copy, fill
from sweep_kernels.orbits.records import ERROR, EXPONENT, NOTHING, Case
from sweep_kernels.orbits.stretching import begin, moving, sort_falling, stretch
from sweep_kernels.steppers.flow import Flow, length, retuned

SETTLED = -2  # beside a type and NOTHING: the run left the irregular set
_BATCHES = 32
# Integration tolerances. Chaos needs no more than its statistical error; a zero exponent must be told from a tiny one.
_ROUGH, _FINE = 1e-7, 1e-9
# Chaos is clear when neighbours part by this many factors of e, and by this many standard errors.
_PARTING, _CLEAR = 40.0, 6.0
# Each exponent's standard error must be under a quarter of 5% or of 0.01, with a margin for the error's own error.
_RELATIVE, _ABSOLUTE = 0.01, 0.002
# And the largest exponent's under this share of it, which holds in any unit of time.
_LEADING = 0.05
# Over a whole stage, neighbours part by less than this along a torus, and by less than _SHEAR along any regular orbit.
_FLAT, _SHEAR = 2e-3, 8.0
# Regular motion is judged on a stage of at least this many steps, whose extent equals the last one's to this share.
_LEAST_STEPS, _STEADY = 8192, 0.02
_MEAN, _SPREAD, _WINDOWED, _LOW, _HIGH = range(5)


@inner
def _statistics(batches: Floats, duration: float, summary: Floats) -> None:
    for i in range(batches.shape[1]):
        mean = square = 0.0
        for b in range(_BATCHES):
            mean += batches[b, i] / _BATCHES
        for b in range(_BATCHES):
            square += (batches[b, i] - mean) ** 2
        summary[_MEAN, i] = mean / duration
        summary[_SPREAD, i] = math.sqrt(square / (_BATCHES * (_BATCHES - 1))) / duration


@inner
def _trivial(summary: Floats, columns: int) -> int:
    """The exponent after the first that is nearest to zero."""
    best = 1
    for c in range(2, columns):
        best = c if abs(summary[_MEAN, c]) < abs(summary[_MEAN, best]) else best
    return best


@inner
def _chaos(batches: Floats, summary: Floats, columns: int, duration: float, forced: bool, last: bool) -> bool:
    largest, error = summary[_MEAN, 0], summary[_SPREAD, 0]
    recent = batches[_BATCHES - 1, 0] + batches[_BATCHES - 2, 0] + batches[_BATCHES - 3, 0]
    if not (largest * duration * _BATCHES > _PARTING and largest > _CLEAR * error and recent > largest * duration):
        return False
    trivial = NOTHING if forced else _trivial(summary, columns)
    if not forced and not abs(summary[_MEAN, trivial]) < 4 * summary[_SPREAD, trivial] + 0.02 * largest:
        return False
    precise = error < _LEADING * largest
    for i in range(summary.shape[1]):
        precise &= i == trivial or summary[_SPREAD, i] < max(_RELATIVE * abs(summary[_MEAN, i]), _ABSOLUTE)
    return precise or last


@inner
def _regular(parting: Floats, columns: int, needed: int) -> int:
    """The type, from how far each direction parted over a stage. A torus has `needed` flat directions."""
    flat = flatter = sheared = shrinking = 0
    volume = 0.0
    for c in range(columns):
        flat, flatter = flat + (abs(parting[c]) < _FLAT), flatter + (abs(parting[c]) < 0.1 * _FLAT)
        sheared, shrinking = sheared + (abs(parting[c]) < _SHEAR), shrinking + (parting[c] < -_SHEAR)
        volume += parting[c]
    if sheared == columns and abs(volume) < 0.1 * _FLAT:
        return AttractorType.NEUTRAL.value
    if shrinking and flat + shrinking == columns and (flat == needed or flatter == flat > needed):
        return AttractorType.QUASIPERIODIC.value
    return SETTLED if shrinking > columns - needed else NOTHING


@inner
def _stay_out(case: Case, flow: Flow, summary: Floats) -> bool:
    """Whether each population that faded from the orbit is clearly unable to invade."""
    live, place = moving(flow)
    for i in range(flow.field.size):
        if not has(live, i):
            if has(case.orbit.members, i) and not summary[_MEAN, place] < -4 * summary[_SPREAD, place]:
                return False
            place += 1
    return True


@inner
def _store(rows: Floats, summary: Floats, kind: int, columns: int, duration: float, forced: bool) -> None:
    n = summary.shape[1]
    for i in range(n):
        rows[EXPONENT, i], rows[ERROR, i] = summary[_MEAN, i], summary[_SPREAD, i]
        if kind != AttractorType.CHAOTIC:
            zero = i < columns and summary[_WINDOWED, i] > -_SHEAR
            rows[EXPONENT, i] = 0.0 if zero else summary[_WINDOWED, i] / duration
            rows[ERROR, i] = abs(summary[_WINDOWED, i]) / duration if zero else rows[ERROR, i]
    if kind == AttractorType.CHAOTIC and not forced:
        # The flow's own direction has exponent 0 exactly.
        rows[EXPONENT, _trivial(summary, columns)] = rows[ERROR, _trivial(summary, columns)] = 0.0
    sort_falling(rows[EXPONENT], rows[ERROR], vector(n))


@inner
def judge(case: Case, flow: Flow, members: int, start: Floats, t: float, span: float, work: int, rows: Floats) -> int:
    """The type of the orbit at `start`, with its exponents in `rows`; else NOTHING or SETTLED.

    `span` is the time of about a hundred laps, and `work` limits the steps.
    """
    n, place, columns, forced = flow.field.size, case.place, moving(flow)[1], case.place.period > 0
    y, growth, batches, summary, extent = vector(length(n, n)), vector(n), matrix(_BATCHES, n), matrix(5, n), vector(n)
    begin(flow, start, y, growth)
    for i in range(n):
        # A start on a symmetry would never leave a set that repels every other orbit.
        y[i] += _FINE * flow.scale[i] * math.sin(1.0 + i * i) if has(members, i) else 0.0
    fill(extent, math.inf)
    duration, first, h, typical = span / _BATCHES, -_BATCHES // 4, 1e-4 * span, span / 1024
    tolerance = 1e-11 if flow.field.has_jumps else _ROUGH
    while work > 0:
        flow = retuned(flow, tolerance)
        opening, stage, steps = t + max(-first, 0) * duration, (_BATCHES - max(first, 0)) * duration, 0
        fill(summary[_WINDOWED], 0.0)
        copy(y, summary[_LOW], n)
        copy(y, summary[_HIGH], n)
        for b in range(first, _BATCHES):
            end, batch = t + duration, batches[max(b, 0)]
            fill(batch, 0.0)
            while t < end:
                before = t
                t, h, taken = stretch(flow, place, y, t, end, h, typical, growth)
                steps += taken
                if not taken or steps > max(2 * work, _LEAST_STEPS * 4):
                    return NOTHING
                s = (0.5 * (before + t) - opening) / stage
                weight = 630 * (s * (1 - s)) ** 4 if s > 0 else 0.0
                for i in range(n):
                    batch[i] += growth[i]
                    summary[_WINDOWED, i] += weight * growth[i]
                    summary[_LOW, i], summary[_HIGH, i] = min(summary[_LOW, i], y[i]), max(summary[_HIGH, i], y[i])
        work -= steps
        _statistics(batches, duration, summary)
        steady = steps >= _LEAST_STEPS and tolerance <= _FINE
        for i in range(n):
            now = summary[_HIGH, i] - summary[_LOW, i]
            steady &= not has(members, i) or abs(now - extent[i]) <= _STEADY * max(now, flow.scale[i])
            extent[i] = now
        kind = _regular(summary[_WINDOWED], columns, 1 if forced else 2)
        if kind == SETTLED and steps >= _LEAST_STEPS // 2:
            return SETTLED
        if _chaos(batches, summary, columns, duration, forced, work <= 0) and summary[_WINDOWED, 0] > _SHEAR:
            kind, steady = AttractorType.CHAOTIC.value, True
        if kind > 0 and steady and _stay_out(case, flow, summary):
            _store(rows, summary, kind, columns, stage, forced)
            return kind
        tolerance = min(tolerance, _FINE) if abs(summary[_WINDOWED, 0]) < 1 else tolerance
        for b in range(_BATCHES // 2):
            for i in range(n):
                batches[b, i] = batches[2 * b, i] + batches[2 * b + 1, i]
        duration, first = 2 * duration, _BATCHES // 2
    return NOTHING
