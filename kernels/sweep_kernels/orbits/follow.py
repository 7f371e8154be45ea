"""Follow an orbit's drift from lap to lap until it closes, or is seen to spiral into a focus.

This is shooting by Newton's method, held to the way that the orbit itself would go: no step may leave the region in
which the linearised return map holds, so an unstable cycle in between is never jumped over.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.equilibria.newton import REGULAR
from sweep_kernels.field import has
from sweep_kernels.linalg import EPSILON, copy, eigenvalues
from sweep_kernels.orbits.capture import accept_spiral, captured_by, nearest_root, scaled_jacobian
from sweep_kernels.orbits.cycles import file_cycle
from sweep_kernels.orbits.jumps import MOST_LAPS, MOVE, SUM, moved, plan, speed_at, strain
from sweep_kernels.orbits.laps import DELAY, EFFECT, IMAG, POINT, REAL, SHIFT, SLOPE, Section, modulus, norm, run_lap
from sweep_kernels.orbits.neighbours import CLOSE, DOUBTFUL, UNCLEAR, neighbours
from sweep_kernels.orbits.records import NOTHING, SIZE, Case
from sweep_kernels.orbits.trail import NEGLIGIBLE, Recurrence, gap
from sweep_kernels.steppers.flow import Flow, retuned, to_state, velocity

# Outcomes beside an attractor and NOTHING: the orbit closes but repels; it closes, but is neither clearly stable nor
# one of a family; start over on a new section.
UNSTABLE, MARGINAL, _AGAIN = -2, -3, -4
# A multiplier within this of modulus 1 does not show stability. It is a hundred times its usual error.
_MARGINAL = 1e-7
# The error of a lap, in units of the tolerance: this, or its number of steps.
_LAP_ERROR = 100.0
# A Newton step under _CONVERGED is taken without another lap if, judging by the last one, it moves the largest
# multiplier by under _STEADY of its distance from 1. One under _EXACT is rounding.
_CONVERGED, _STEADY, _EXACT = 1e-6, 0.03, 1e-10
# An orbit has closed if it misses by no more than this, however long its lap.
_CLOSED = 1e-7
# Until a step is under _NEARLY, laps need only be good to this share of the drift, and no better than _ROUGHEST.
_NEARLY, _OF_SHIFT, _ROUGHEST = 2e-3, 1e-4, 1e-7
# An orbit that spreads faster than this from lap to lap needs no help to move on.
_REPELLING = 1.1
# Motion under this share of a variable's size is too close to rounding to solve for.
SMALLEST_AMPLITUDE = 1e-7
# Near a focus, multipliers are those of the linear flow if their logarithms agree to this share.
_LINEAR = 0.15


@inner
def _find_focus(case: Case, flow: Flow, members: int, centre: Floats, period: float, focus: Floats) -> bool:
    """An equilibrium near `centre` that turns about once in `period`. `focus` (3, n) gets it as a state, as z, and
    the logarithms of the multipliers that its linear flow gives a lap.
    """
    n = flow.field.size
    x, jacobian, real, imag = vector(n), matrix(n, n), vector(n), vector(n)
    to_state(flow.field, flow.signs, centre, x)
    if case.place.period or nearest_root(case.point, x, members, focus[0]) != REGULAR:
        return False
    for i in range(n):
        logarithm = has(flow.field.populations & members, i)
        focus[1, i] = math.log(max(focus[0, i] * flow.signs[i], 1e-300)) if logarithm else focus[0, i]
    m = scaled_jacobian(case.point, focus[0], members, case.point.scale, jacobian)
    if not gap(focus[1], centre, flow.scale, members) < 1 or not eigenvalues(jacobian, m, real, imag):
        return False
    for pair in range(m):
        if abs(imag[pair] * period / (2 * math.pi) - 1) < 0.3:
            for a in range(n):
                focus[2, a] = real[a + (a >= pair)] * 2 * math.pi / imag[pair] if a < m - 1 else -math.inf
            return True
    return False


@inner
def _choose_section(flow: Flow, section: Section, z: Floats, pivot: Floats, forced: bool) -> None:
    """A plane across the flow at `z`. It holds `pivot`, if that is elsewhere, so it cuts a spiral at every radius."""
    n, weight, normal = len(z), section.weight, section.normal
    velocity(flow, section.time, z, normal)
    unit, widest, overlap, spoke = vector(n), 0.0, 0.0, 1e-300
    for i in range(n):
        amount = has(section.members & ~flow.field.populations, i) and abs(z[i]) > 100 * flow.scale[i]
        weight[i] = flow.scale[i] + (abs(z[i]) if amount and has(flow.field.vanishing, i) else 0.0)
        widest = max(widest, weight[i] if has(section.members & flow.field.populations, i) else 0.0)
    for i in range(n):
        # Logarithms share one unit, so that a population that hardly swings but drifts far does not tilt the plane.
        unit[i] = widest if has(flow.field.populations, i) else weight[i]
        normal[i] = normal[i] / unit[i] if has(section.members, i) and not forced else 0.0
        if has(section.members, i):
            overlap += normal[i] * (z[i] - pivot[i]) / unit[i]
            spoke += ((z[i] - pivot[i]) / unit[i]) ** 2
    for i in range(n):
        if has(section.members, i):
            normal[i] = (normal[i] - overlap / spoke * (z[i] - pivot[i]) / unit[i]) / unit[i]


@inner
def _is_linear(lap: Floats, exponents: Floats) -> bool:
    for k in range(len(exponents)):
        expected = math.exp(exponents[k])
        if not abs(modulus(lap, k) - expected) <= _LINEAR * (1 - expected):
            return False
    return True


@inner
def _faded(flow: Flow, section: Section, lap: Floats, noise: float) -> int:
    """The populations that fall from lap to lap and have no effect left on anything, themselves included."""
    faded = 0
    for j in range(flow.field.size):
        if has(section.members & flow.field.populations, j) and lap[SHIFT, j] < -noise:
            faded |= (lap[EFFECT, j] < -NEGLIGIBLE * lap[SHIFT, j] * section.weight[j] ** 2) << j
    return faded


@inner
def _lap_error(flow: Flow, section: Section, lap: Floats, steps: int) -> float:
    error = flow.tolerance * max(_LAP_ERROR, steps) * (30 if flow.field.has_jumps else 1)
    for i in range(flow.field.size):
        error += 30 * EPSILON * (abs(lap[POINT, i]) + has(flow.field.populations, i)) / section.weight[i]
    return error


@inner
def _finest(flow: Flow, lap: Floats) -> float:
    """The tolerance of the lap that decides. A cycle that attracts strongly forgives more than `flow` asks for."""
    return flow.tolerance * min(max(300 * abs(1 - modulus(lap, 0)), 1.0), 10.0)


@inner
def _into_focus(case: Case, flow: Flow, lap: Floats, focus: Floats, inward: bool, close: bool) -> int:
    """The focus as the outcome, if the map is linear from here `inward`, or the orbit is `close` and held by it."""
    if inward:
        return accept_spiral(case, focus[0])
    x = vector(flow.field.size)
    to_state(flow.field, flow.signs, lap[POINT], x)
    return captured_by(case, focus[0], x) if close else NOTHING


@inner
def _drift(
    case: Case,
    flow: Flow,
    section: Section,
    lap: Floats,
    focus: Floats,
    period: float,
    returns: int,
    miss: float,
    work: int,
) -> tuple[int, float, int]:
    """Follow the map on one section; the outcome, the period and the work left. `focus` may have no rows."""
    n, members, place = flow.field.size, section.members, case.place
    landed, jump = matrix(SLOPE + n, n), matrix(SUM + n, n)
    roughest = flow.tolerance if flow.field.has_jumps else _ROUGHEST
    used = retuned(flow, roughest if miss * _OF_SHIFT > _ROUGHEST else flow.tolerance)
    period, volume, steps = run_lap(used, place, section, lap, period, returns, work)
    if not period > 0:
        return NOTHING, period, 0
    work, most, radius, failures = work - steps, 16 * steps + 200, 0.5, 0
    first_speed, linear_at, tested, bend = speed_at(flow, section, lap[POINT]), 0.0, False, math.inf
    closed = norm(lap[SHIFT], members) < min(30 * _lap_error(flow, section, lap, steps), _CLOSED)
    stuck = NOTHING if not closed else UNSTABLE if modulus(lap, 0) > 1 + DOUBTFUL else MARGINAL
    while work > 0 and failures < 4:
        shift, largest, speed = norm(lap[SHIFT], members), modulus(lap, 0), speed_at(flow, section, lap[POINT])
        noise, precise = _lap_error(used, section, lap, steps), used.tolerance <= 2 * _finest(flow, lap)
        if largest > _REPELLING and not (lap[REAL, 0] < 0 and largest < 2):
            break
        if _faded(flow, section, lap, noise) or not 1 / 12 < speed / first_speed < 3:
            return _AGAIN, period, work
        if len(focus):
            linear = _is_linear(lap, focus[2]) and returns == 1
            outcome = _into_focus(case, flow, lap, focus, linear and speed < 0.7 * linear_at, speed < 0.3 * first_speed)
            if outcome != NOTHING:
                return outcome, period, work
            linear_at = max(linear_at, speed) if linear else 0.0
        laps = plan(flow, section, lap, radius, MOST_LAPS, jump)
        size, expected = norm(jump[MOVE], members), period
        for i in range(n):
            expected += lap[DELAY, i] * jump[MOVE, i]
        # In a narrow window of chaos, even a tiny step can change a multiplier from stable to unstable.
        settled = size < _EXACT or (size < _CONVERGED and bend * size < _STEADY * (1 - largest))
        converged = precise and laps == math.inf and (settled or (shift < 0.01 * noise and size < 1e-4 and bend < 1e3))
        if abs(largest - 1) < DOUBTFUL and (converged or (precise and shift < noise and not tested)):
            others, tested = neighbours(case, flow, section, lap, period, returns, most, noise), True
            if others == CLOSE:
                return file_cycle(case, flow, section, lap, period, volume, returns, most, True), period, work
            if others == UNCLEAR or abs(largest - 1) < max(_MARGINAL, 10 * noise):
                return MARGINAL, period, work
        if converged:
            moved(section, lap, jump[MOVE], lap[POINT])
            return file_cycle(case, flow, section, lap, expected, volume, returns, most, False), period, work
        if lap[REAL, 0] < -0.5 and lap[IMAG, 0] == 0:
            return _AGAIN, -period, work
        if laps < 4:
            break
        moved(section, lap, jump[MOVE], landed[POINT])
        trial = retuned(flow, max(min(roughest, _OF_SHIFT * shift * (size > _NEARLY)), _finest(flow, lap)))
        time, new_volume, steps = run_lap(trial, place, section, landed, max(expected, 0.5 * period), returns, most)
        work -= steps
        excess = strain(lap, landed, jump, laps, members, noise) if time > 0 else math.inf
        if excess <= 1:
            period, volume, used, failures = time, new_volume, trial, 0
            bend = abs(modulus(landed, 0) - largest) / size
            radius = max(radius, 2 * size) if excess < 0.5 else size
            for row in range(SLOPE + n):
                copy(landed[row], lap[row], n)
        else:
            radius, failures = size * max(0.7 / math.sqrt(excess), 0.3), failures + 1
    return stuck, period, 0


@inner
def remove(flow: Flow, z: Floats, absent: int) -> None:
    """Put the orbit at `z` on the face where `absent` are absent."""
    for i in range(len(z)):
        if has(absent, i):
            z[i], flow.signs[i] = 0.0, 0.0


@inner
def follow(case: Case, flow: Flow, members: int, start: Floats, centre: Floats, guess: Recurrence, work: int) -> int:
    """The attractor of an orbit at `start` (t, z) that nearly closes, or one of the other outcomes.

    `centre` is the middle of its motion, and `work` limits the steps. The signs and scale of `flow` may change.
    """
    n, forcing = flow.field.size, case.place.period
    lap, focus, normal, weight = matrix(SLOPE + n, n), matrix(3, n), vector(n), vector(n)
    z, period, returns, miss, doublings = lap[POINT], guess.period, guess.returns, guess.miss, 0
    copy(start[1:], z, n)
    while work > 0:
        remove(flow, z, ~members)
        spiral = _find_focus(case, flow, members, centre, period / returns, focus)
        section = Section(members, normal, weight, start[0] % forcing if forcing else 0.0)
        _choose_section(flow, section, z, focus[1] if spiral else z, forcing > 0)
        speed = speed_at(flow, section, z)
        if not speed > 0:
            break
        outcome, period, work = _drift(case, flow, section, lap, focus[: 3 * spiral], period, returns, miss, work)
        if outcome != _AGAIN:
            return outcome
        if period < 0:
            # An orbit that alternates from side to side drifts steadily if it is watched every other lap.
            period, returns, doublings = -2 * period, 2 * returns, doublings + 1
        faded, growth, amplitude = _faded(flow, section, lap, 0.0), speed_at(flow, section, z) / speed, 0.0
        members, miss = members & ~faded, 0.0
        for i in range(n):
            flow.scale[i] = flow.scale[i] * growth if has(members, i) else case.own[SIZE, i]
            amplitude = max(amplitude, flow.scale[i] / case.own[SIZE, i] if has(members, i) else 0.0)
            centre[i] = focus[1, i] if spiral else centre[i]
        if doublings > 2 or (amplitude < SMALLEST_AMPLITUDE and not forcing):
            break
    return NOTHING
