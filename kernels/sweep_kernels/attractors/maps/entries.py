"""Put a map's fixed points and cycles in the catalogue, each once."""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.maps.cycles import Cycle
from sweep_kernels.attractors.maps.orbits import Orbit, user_value
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.equilibria.fixed_points import multipliers
from sweep_kernels.equilibria.stability import log_modulus
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import copy

# Two solves agree on a state to this many of the orbit's units, even at a double root.
_SAME_STATE = 1e-6
# What Newton's method leaves of a zero.
_ZERO = 1e-13
# At a fold a listed fixed point's exponent is zero only to about the root of rounding.
_CLEARLY_STABLE = -1e-7


@inner
def enter_stable_roots(orbit: Orbit) -> None:
    """Those of the orbit's point, which are attractors whether or not a start reaches them."""
    catalogue = orbit.catalogue
    for row in range(orbit.point.first_root, orbit.point.first_root + orbit.point.root_count):
        k = _draft_fixed_point(orbit, orbit.group.roots[row])
        if catalogue.facts[k].is_stable:
            catalogue.keep(orbit.point)


@inner
def _draft_fixed_point(orbit: Orbit, x: Floats) -> int:
    catalogue = orbit.catalogue
    n = orbit.size
    real = vector(n)
    imag = vector(n)
    k = catalogue.draft(AttractorType.EQUILIBRIUM.value, 0)
    multipliers(orbit.group.jacobian_address, x, orbit.p, real, imag)
    for i in range(n):
        catalogue.state[k, i] = catalogue.low[k, i] = catalogue.high[k, i] = x[i]
        catalogue.exponent[k, i] = log_modulus(real[i], imag[i])
        if x[i] != 0:
            catalogue.facts[k].survivors |= 1 << i
    catalogue.facts[k].is_stable = catalogue.exponent[k, 0] < _CLEARLY_STABLE
    return k


@inner
def enter_cycle(orbit: Orbit, cycle: Cycle, kind: int) -> int:
    """`kind` is NEUTRAL or PERIODIC; the latter becomes EQUILIBRIUM for a fixed point."""
    _to_user_variables(orbit, cycle)
    if kind == AttractorType.NEUTRAL:
        _draft_cycle(orbit, cycle, kind)
        return orbit.catalogue.keep_or_merge(orbit.point)
    is_at_rest = cycle.period == 1
    for i in range(orbit.size):
        is_at_rest &= _whole_turns(orbit, cycle, i) == 0
    if is_at_rest:
        _move_to_listed_root(orbit, cycle.x[0])
    known = _known(orbit, cycle, AttractorType.EQUILIBRIUM.value if is_at_rest else kind)
    if known != NONE:
        return known
    if is_at_rest:
        _draft_fixed_point(orbit, cycle.x[0])
    else:
        _draft_cycle(orbit, cycle, kind)
    return orbit.catalogue.keep(orbit.point)


@inner
def _to_user_variables(orbit: Orbit, cycle: Cycle) -> None:
    """With the true depth of each trough, and with exact zeros."""
    n = orbit.size
    for i in range(n):
        largest = 0.0
        for phase in range(cycle.period):
            cycle.x[phase, i] = user_value(cycle.states[phase, i], cycle.states[phase, n + i], orbit.is_population(i))
            largest = max(largest, abs(cycle.x[phase, i]))
        if largest < _ZERO * orbit.unit[i] and not orbit.is_population(i):
            for phase in range(cycle.period):
                cycle.x[phase, i] = 0.0


@inner
def _whole_turns(orbit: Orbit, cycle: Cycle, i: int) -> float:
    if not has(orbit.group.angles, i):
        return 0.0
    return np.rint((cycle.states[cycle.period, i] - cycle.states[0, i]) / orbit.turn[i])  # type: ignore[no-any-return]


@inner
def _move_to_listed_root(orbit: Orbit, x: Floats) -> None:
    roots = orbit.group.roots
    nearest = NONE
    least = _SAME_STATE
    for row in range(orbit.point.first_root, orbit.point.first_root + orbit.point.root_count):
        distance = orbit.distance(x, roots[row])
        if distance < least and _has_same_populations(orbit, x, roots[row]):
            nearest = row
            least = distance
    if nearest != NONE:
        copy(roots[nearest], x, orbit.size)


@inner
def _has_same_populations(orbit: Orbit, a: Floats, b: Floats) -> bool:
    """However rare a population is, it differs from an absent one."""
    for i in range(orbit.size):
        if orbit.is_population(i) and (a[i] == 0) != (b[i] == 0):
            return False
    return True


@inner
def _known(orbit: Orbit, cycle: Cycle, kind: int) -> int:
    """The entry whose state is a phase of the cycle."""
    catalogue = orbit.catalogue
    k = orbit.point.newest
    while k != NONE:
        facts = catalogue.facts[k]
        if facts.type == kind and (kind == AttractorType.EQUILIBRIUM or facts.period == cycle.period):
            for phase in range(cycle.period):
                x = cycle.x[phase]
                if orbit.distance(x, catalogue.state[k]) < _SAME_STATE:
                    if _has_same_populations(orbit, x, catalogue.state[k]):
                        return k
        k = facts.older
    return NONE


@inner
def _draft_cycle(orbit: Orbit, cycle: Cycle, kind: int) -> int:
    """Its state is the phase at which the first variable that moves is greatest."""
    catalogue = orbit.catalogue
    period = cycle.period
    k = catalogue.draft(kind, orbit.facts.present)
    catalogue.facts[k].period = period
    top = 0
    for i in range(orbit.size - 1, -1, -1):
        lowest = highest = 0
        for phase in range(period):
            value = cycle.x[phase, i]
            lowest = phase if value < cycle.x[lowest, i] else lowest
            highest = phase if value > cycle.x[highest, i] else highest
            orbit.add_maximum(k, i, cycle.x[(phase - 1) % period, i], value, cycle.x[(phase + 1) % period, i])
        catalogue.low[k, i] = cycle.x[lowest, i]
        catalogue.high[k, i] = cycle.x[highest, i]
        catalogue.winding[k, i] = _whole_turns(orbit, cycle, i) / period if has(orbit.group.angles, i) else math.nan
        top = highest if highest != lowest else top
        if cycle.x[lowest, i] != 0 or cycle.x[highest, i] != 0:
            catalogue.facts[k].survivors |= 1 << i
    copy(cycle.x[top], catalogue.state[k], orbit.size)
    cycle.spectrum(orbit, catalogue.multiplier_real[k], catalogue.multiplier_imag[k], catalogue.exponent[k])
    return k
