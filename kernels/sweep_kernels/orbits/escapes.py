"""Orbits that leave for infinity or break down, and the reason when an orbit stays unresolved."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType, EquilibriumType, Reason
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.equilibria.newton import NO_ROOT
from sweep_kernels.equilibria.stability import classify
from sweep_kernels.field import Field, has, linearise
from sweep_kernels.linalg import copy, eigenvalues
from sweep_kernels.orbits.capture import nearest_root
from sweep_kernels.orbits.records import BOUND, EXTENT, SIGNS, SIZE, Case, Z, draft, shared
from sweep_kernels.steppers.flow import Flow, response, to_state, velocity
from sweep_kernels.steppers.layout import LOWEST_LOG

# In units of the study's scale: beyond GONE an orbit has diverged. It has beyond _FAR too if it went farther in each
# of _ROUNDS rounds, and beyond _OUT if it did so in twice as many, up to the limit on steps.
GONE, _FAR, _OUT, _ROUNDS = 1e30, 1e8, 1e3, 4
# Rounds double in length, so even growth like the square root of time gives this factor.
_FARTHER = 1.3
# An orbit whose time moves on by less than this share in a round has met a singularity.
_STALLED = 1e-12
# An orbit that ends within this share of the ranges from an equilibrium is taken to be held up by it.
_NEAR = 1e-3
# Explicit steps this long, times the largest eigenvalue, are held back by stability and not by accuracy.
_STIFF_DOP853, _STIFF_RK4 = 3.0, 0.7


@inner
def reach_of(field: Field, own: Floats, z: Floats) -> float:
    """How far out `z` is, in units of the study's scale; infinite only if `z` is not finite."""
    result = 0.0
    for i in range(field.size):
        size = abs(own[SIGNS, i]) * math.exp(min(z[i], 300.0)) if has(field.populations, i) else abs(z[i])
        result = max(result, size / own[BOUND, i]) if abs(z[i]) < math.inf else math.inf
    return result


@inner
def ended(case: Case, kind: int, reason: int) -> int:
    """The point's record for divergent orbits, or for those unresolved for one reason."""
    case.pool.facts[draft(case.pool, kind, 0)].reason = reason
    return shared(case.pool, case.place, case.orbit.point)


@inner
def unresolved(case: Case, reason: int) -> int:
    return ended(case, AttractorType.UNRESOLVED.value, reason)


@inner
def _feels_the_floor(case: Case, flow: Flow, trail: Floats) -> bool:
    """Whether the rates still depend on a population that is too small to represent, as they do near a 0/0 point."""
    n = flow.field.size
    rates, out = vector(n), vector(n)
    for j in range(n):
        if not has(flow.field.populations & case.orbit.members, j):
            continue
        for k in range(len(trail)):
            if trail[k, 1 + j] < LOWEST_LOG and (k == 0 or k == len(trail) - 1 or trail[k - 1, 1 + j] >= LOWEST_LOG):
                velocity(flow, trail[k, 0], trail[k][1:], rates)
                response(flow, trail[k, 0], trail[k][1:], j, out)
                for i in range(n):
                    if has(flow.field.populations & case.orbit.members, i) and abs(out[i]) > 1e-6 * abs(rates[j]):
                        return True
    return False


@inner
def _went_through_a_wall(case: Case, flow: Flow, trail: Floats) -> bool:
    """Whether a step took an amount below zero although its rate is positive there.

    Uptake like s/(K + s) with a tiny K has the same value on both sides of its pole, so no error estimate sees it.
    """
    z, rates = vector(flow.field.size), vector(flow.field.size)
    for i in range(flow.field.size):
        if not (has(case.place.amounts, i) and trail[0, 1 + i] >= 0 and case.own[Z, i] < -1e-6 * case.point.scale[i]):
            continue
        k = 0
        while k + 2 < len(trail) and trail[k + 1, 1 + i] >= 0:
            k += 1
        blocked = len(trail) > 1
        for row in range(k, min(k + 2, len(trail))):
            copy(trail[row][1:], z, len(z))
            z[i] = 0.0
            velocity(flow, trail[row, 0], z, rates)
            blocked &= rates[i] > 0
        if blocked:
            return True
    return False


@inner
def fate(case: Case, flow: Flow, trail: Floats, began: float, last: bool) -> int:
    """DIVERGENT, UNRESOLVED for a breakdown, or 0 if the orbit goes on. Its round `began` at that time."""
    orbit, field = case.orbit, flow.field
    reach = reach_of(field, case.own, case.own[Z])
    if reach > 1:
        for k in range(len(trail) // 2, len(trail)):
            reach = max(reach, reach_of(field, case.own, trail[k][1:]))
    if not reach < math.inf or _went_through_a_wall(case, flow, trail):
        return AttractorType.UNRESOLVED.value
    farther = reach > _FARTHER * orbit.reach
    orbit.growth, orbit.reach = orbit.growth + 1 if farther else 0, reach
    stalled = not orbit.time - began > _STALLED * orbit.time
    lasting = (reach > _FAR and orbit.growth >= _ROUNDS) or (last and reach > _OUT and orbit.growth >= 2 * _ROUNDS)
    if reach > GONE or lasting or (stalled and farther and reach > 1 and len(trail) < orbit.steps):
        return AttractorType.DIVERGENT.value
    return AttractorType.UNRESOLVED.value if stalled or _feels_the_floor(case, flow, trail) else 0


@inner
def diagnose(case: Case, flow: Flow, members: int) -> int:
    """The `Reason` why an orbit that has used up its time or steps is unresolved. Faded species are not `members`."""
    point, orbit, n = case.point, case.orbit, flow.field.size
    x, root, rates, real, imag, jacobian = vector(n), vector(n), vector(n), vector(n), vector(n), matrix(n, n)
    to_state(flow.field, case.own[SIGNS], case.own[Z], x)
    velocity(flow, orbit.time, case.own[Z], rates)
    near, rising, present, extreme = not case.place.period, False, members, False
    for i in range(n):
        if has(flow.field.populations & orbit.members, i) and abs(x[i]) < 1e-30 * point.scale[i]:
            present, rising = present & ~(1 << i), rising or rates[i] > 0
            extreme |= case.own[EXTENT, i] > 1e3 * case.own[SIZE, i]
    near = near and nearest_root(point, x, present, root) != NO_ROOT
    kind, still = classify(point, root, real, imag) if near else 0, True
    for i in range(n):
        near &= abs(x[i] - root[i]) < _NEAR * point.scale[i]
        still &= not has(members, i) or case.own[EXTENT, i] < 1e-7 * case.own[SIZE, i]
    if near and rising and extreme:
        return Reason.HETEROCLINIC.value
    if near and still and real[0] > 0:
        return Reason.UNSTABLE_SET.value
    if near and kind == EquilibriumType.NON_HYPERBOLIC:
        return Reason.NON_HYPERBOLIC.value
    if orbit.time >= case.settings.max_time:
        return Reason.TIME_LIMIT.value
    linearise(flow.field, orbit.time, x, flow.p, rates, jacobian)
    if not eigenvalues(jacobian, n, real, imag):
        return Reason.NOT_FINITE.value
    stiff = -real[n - 1] * orbit.step > (_STIFF_RK4 if flow.stepper.rk4 else _STIFF_DOP853)
    sliding = flow.field.has_jumps and orbit.laps < 10
    return Reason.STIFF.value if stiff or sliding else Reason.WORK_LIMIT.value
