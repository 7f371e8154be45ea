"""Evidence that an orbit ends at an equilibrium: it is inside an ellipsoid on which a Lyapunov function must fall.

The function is the quadratic one of the linearised flow. It falls throughout an ellipsoid if P J + J' P is negative
definite for every Jacobian J in the box around that, which interval arithmetic can prove (Krasovskii, 1963).
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.measures import amplitude_without_angles
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.codes import AttractorType, EquilibriumType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import indices, matrix, vector
from sweep_kernels.dynamics.field import linearise
from sweep_kernels.equilibria.enclosure import Point, enclose_rates, enclose_slopes, output
from sweep_kernels.equilibria.intervals import Interval, product
from sweep_kernels.equilibria.newton import NO_ROOT, REGULAR, SINGULAR, confirm, examine, face_of, on_continuum, polish
from sweep_kernels.equilibria.stability import classify
from sweep_kernels.numerics.contraction import metric_of_flow
from sweep_kernels.numerics.eigenvalues import eigenvalues
from sweep_kernels.numerics.lu import invert, is_positive_definite
from sweep_kernels.numerics.sets import all_of, has, members_of
from sweep_kernels.numerics.vectors import quadratic_form
from sweep_kernels.symbolic.logarithms import LOWEST_LOG

# An orbit this close to a root, in units of the tolerance, is at the root as far as integration can tell.
_ARRIVED = 100.0
# Distances from a root are relative to its coordinates, down to this fraction of the ranges.
_MIN_COORDINATE = 1e-3
# At a root that is known to be singular, a real part under this fraction of an eigenvalue's size is zero.
_ZERO_REAL_PART = 1e-10
# Two equilibria are one if they agree to this fraction.
_SAME = 1e-7
# After a proof has failed, it is tried again only at this fraction of the level.
_RETRY_LEVEL = 0.5
# A continuum is looked for only when the orbit moves by less than this fraction of its size.
_STILL = 1e-6


@inner
def scaled_jacobian(model: Point, x: Floats, members: int, unit: Floats, out: Floats) -> int:
    """The Jacobian among `members` with each variable in its `unit`. Returns its size."""
    n = model.field.size
    index = indices(n)
    jacobian = matrix(n, n)
    m = members_of(members, n, index)
    linearise(model.field, 0.0, x, model.p, vector(n), jacobian)
    for a in range(m):
        for b in range(m):
            out[a, b] = jacobian[index[a], index[b]] * unit[index[b]] / unit[index[a]]
    return m


@inner
def nearest_root(model: Point, x: Floats, members: int, root: Floats) -> int:
    """Newton's method from `x`, with what is not in `members` absent. Returns NO_ROOT, REGULAR or SINGULAR."""
    uncertainty = vector(model.field.size)
    for damped in (False, True):
        for i in range(model.field.size):
            root[i] = x[i] if has(members, i) else 0.0
        if polish(model, root, face_of(model, root), damped):
            kind = confirm(model, root, uncertainty)
            if kind == REGULAR or (kind == SINGULAR and damped):
                return kind
    return NO_ROOT


@inner
def _draft_equilibrium(orbit: Orbit, x: Floats) -> int:
    """Returns its `EquilibriumType`."""
    catalogue = orbit.catalogue
    model = orbit.model
    n = model.field.size
    k = catalogue.draft(AttractorType.EQUILIBRIUM.value, orbit.facts.members)
    facts = catalogue.facts[k]
    kind = classify(model, x, catalogue.exponent[k], vector(n))
    facts.is_stable = kind == EquilibriumType.STABLE_NODE or kind == EquilibriumType.STABLE_FOCUS
    for i in range(n):
        catalogue.state[k, i] = catalogue.low[k, i] = catalogue.high[k, i] = x[i]
        catalogue.unit[k, i] = abs(x[i]) if has(model.field.populations, i) and x[i] != 0 else model.scale[i]
        if x[i] != 0:
            facts.survivors |= 1 << i
    other = orbit.point.newest
    while other != NONE:
        is_same = catalogue.facts[other].type == AttractorType.EQUILIBRIUM
        for i in range(n):
            size = 1.0 if orbit.space.is_angle(i) else abs(x[i])
            is_same &= abs(orbit.space.difference(i, catalogue.state[other, i], x[i])) <= _SAME * size
        if is_same:
            facts.alias = catalogue.facts[other].alias
        other = catalogue.facts[other].older
    return kind


@inner
def draft_if_attracting(orbit: Orbit, x: Floats) -> bool:
    """Draft the equilibrium `x` with a Lyapunov function, if it is stable within the orbit's face."""
    catalogue = orbit.catalogue
    members = orbit.facts.members
    n = orbit.model.field.size
    for i in range(n):
        if x[i] != 0 and not has(members, i):
            return False
    kind = _draft_equilibrium(orbit, x)
    k = catalogue.draft_number()
    if members == all_of(n) and not catalogue.facts[k].is_stable:
        return False
    jacobian = matrix(n, n)
    real = vector(n)
    imag = vector(n)
    m = scaled_jacobian(orbit.model, x, members, catalogue.unit[k], jacobian)
    if not eigenvalues(jacobian, m, real, imag):
        return False
    typical_rate = 1.0
    for a in range(m):
        size = math.hypot(real[a], imag[a])
        typical_rate *= size ** (1 / m)
        margin = _ZERO_REAL_PART * size if kind == EquilibriumType.NON_HYPERBOLIC else 0.0
        if not real[0] < -margin:
            return False
    catalogue.facts[k].has_metric = True
    return metric_of_flow(jacobian, typical_rate, catalogue.metric[k], m)


@inner
def _slope_range(model: Point, i: int, j: int) -> Interval:
    """The range of entry (i, j) of the model's own Jacobian, on the box that the tape has been run on."""
    n = model.field.size
    low, high = output(model, n + i * n + j)
    if not has(model.field.populations, i) or low != low:
        return low, high
    low, high = product((low, high), (model.slots[i, 0], model.slots[i, 1]))
    if i == j:
        return low + output(model, i)[0], high + output(model, i)[1]
    return low, high


@inner
def _enclose_jacobian(orbit: Orbit, k: int, level: float, middle: Floats, radius: Floats) -> bool:
    """The range of the scaled Jacobian on the box around an ellipsoid. False if a jump or a pole may lie in it."""
    model = orbit.model
    catalogue = orbit.catalogue
    unit = catalogue.unit[k]
    n = model.field.size
    index = indices(n)
    inverse = matrix(n, n)
    m = members_of(catalogue.facts[k].members, n, index)
    invert(catalogue.metric[k], inverse, m)
    for i in range(n):
        model.slots[i, 0] = model.slots[i, 1] = catalogue.state[k, i]
    for a in range(m):
        reach = math.sqrt(level * inverse[a, a]) * unit[index[a]]
        model.slots[index[a], 0] -= reach
        model.slots[index[a], 1] += reach
    if not enclose_rates(model):
        return False
    enclose_slopes(model)
    for a in range(m):
        for b in range(m):
            low, high = _slope_range(model, index[a], index[b])
            rescaling = unit[index[b]] / unit[index[a]]
            middle[a, b] = 0.5 * (low + high) * rescaling
            radius[a, b] = 0.5 * (high - low) * rescaling
    return True


@inner
def _falls_below(orbit: Orbit, k: int, level: float, m: int) -> bool:
    """Whether the Lyapunov function of equilibrium k, in `m` variables, falls everywhere below `level`."""
    metric = orbit.catalogue.metric[k]
    middle = matrix(m, m)
    radius = matrix(m, m)
    if not _enclose_jacobian(orbit, k, level, middle, radius):
        return False
    fall = matrix(m, m)
    doubt = matrix(m, m)
    weight = vector(m)
    for a in range(m):
        for b in range(m):
            fall[a, b] = doubt[a, b] = 0.0
            for c in range(m):
                fall[a, b] -= metric[a, c] * middle[c, b] + middle[c, a] * metric[c, b]
                doubt[a, b] += abs(metric[a, c]) * radius[c, b] + radius[c, a] * abs(metric[c, b])
        weight[a] = math.sqrt(fall[a, a])
    # By Gershgorin's theorem with these weights, this diagonal outweighs any matrix within `doubt`.
    for a in range(m):
        for b in range(m):
            fall[a, a] -= doubt[a, b] * weight[a] / weight[b]
    return is_positive_definite(fall, m)


@inner
def _holds(orbit: Orbit, k: int, x: Floats) -> bool:
    """Whether an orbit at `x` must end at equilibrium k, or is within the tolerance of it."""
    catalogue = orbit.catalogue
    facts = catalogue.facts[k]
    state = catalogue.state[k]
    if not orbit.space.can_reach(state):
        return False
    offset = vector(len(x))
    m = 0
    has_arrived = True
    for i in range(len(x)):
        if has(facts.members, i):
            offset[m] = orbit.space.difference(i, x[i], state[i]) / catalogue.unit[k, i]
            # A population that is to die out must be proved to: it may be small and yet above a threshold of its own.
            is_dying = has(orbit.model.field.populations, i) and state[i] == 0
            has_arrived &= abs(offset[m]) < orbit.settings.tolerance ** (3 if is_dying else 1)
            m += 1
    level = quadratic_form(catalogue.metric[k], offset, m)
    if facts.proven_level < level < _RETRY_LEVEL * facts.refuted_level:
        if _falls_below(orbit, k, level, m):
            facts.proven_level = level
        else:
            facts.refuted_level = level
    return bool(level <= facts.proven_level or has_arrived)


@inner
def capturing_equilibrium(orbit: Orbit) -> int:
    """The equilibrium in the catalogue at which the orbit must end, or NONE."""
    x = vector(orbit.space.size)
    orbit.space.to_user(orbit.z, x)
    k = orbit.point.newest
    while k != NONE:
        facts = orbit.catalogue.facts[k]
        if facts.has_metric and facts.members == orbit.facts.members and _holds(orbit, k, x):
            return facts.alias  # type: ignore[no-any-return]
        k = facts.older
    return NONE


@inner
def keep_equilibrium(orbit: Orbit) -> int:
    """Keep the draft, unless the point has that equilibrium already. Returns the entry that stands for it."""
    k = orbit.catalogue.draft_number()
    alias = orbit.catalogue.facts[k].alias
    return orbit.catalogue.keep(orbit.point) if alias == k else alias


@inner
def enter_equilibrium(orbit: Orbit, root: Floats) -> int:
    """The entry of a `root` that the orbit has been shown to end at, without a Lyapunov function."""
    _draft_equilibrium(orbit, root)
    return keep_equilibrium(orbit)


@inner
def captured_by(orbit: Orbit, root: Floats, z: Floats) -> int:
    """The entry of a regular `root`, if an orbit at `z` must end there; else NONE."""
    x = vector(orbit.space.size)
    orbit.space.to_user(z, x)
    if draft_if_attracting(orbit, root) and _holds(orbit, orbit.catalogue.draft_number(), x):
        return keep_equilibrium(orbit)
    return NONE


@inner
def unlisted_equilibrium(orbit: Orbit) -> int:
    """An equilibrium that holds the orbit and that the search did not list: outside the ranges, or on a continuum."""
    x = vector(orbit.space.size)
    root = vector(orbit.space.size)
    orbit.space.to_user(orbit.z, x)
    kind = nearest_root(orbit.model, x, orbit.facts.present, root)
    if kind != NO_ROOT and _restore_remnants(orbit, root, x):
        kind = examine(orbit.model, root, face_of(orbit.model, root), vector(orbit.space.size))
    if kind == REGULAR:
        return captured_by(orbit, root, orbit.z)
    if kind == SINGULAR and amplitude_without_angles(orbit) < _STILL and _rests_on_continuum(orbit, root, x):
        return _enter_end_point(orbit, root)
    return NONE


@inner
def _restore_remnants(orbit: Orbit, root: Floats, x: Floats) -> bool:
    """Give `root` the populations of `x` that are too small for Newton's method, and yet do not die out there.

    The susceptibles after a severe epidemic are one. Returns whether there are any.
    """
    model = orbit.model
    n = model.field.size
    jacobian = matrix(n, n)
    linearise(model.field, 0.0, root, model.p, vector(n), jacobian)
    is_changed = False
    for i in range(n):
        if root[i] == 0 and has(model.field.populations & orbit.facts.members, i) and jacobian[i, i] == 0:
            root[i] = x[i]
            is_changed = True
    return is_changed


@inner
def _enter_end_point(orbit: Orbit, root: Floats) -> int:
    """A remnant below the lowest logarithm is reported as it is, which may be 0, and survives."""
    _draft_equilibrium(orbit, root)
    catalogue = orbit.catalogue
    k = catalogue.draft_number()
    for i in range(orbit.space.size):
        if root[i] != 0 and orbit.space.is_logarithmic(i) and orbit.z[i] < LOWEST_LOG:
            catalogue.low[k, i] = catalogue.high[k, i] = orbit.space.user_value(i, orbit.z[i])
    return keep_equilibrium(orbit)


@inner
def _rests_on_continuum(orbit: Orbit, root: Floats, x: Floats) -> bool:
    """Whether `x` has arrived at a singular `root`, on a continuum that attracts from all other directions."""
    model = orbit.model
    n = model.field.size
    rates = vector(n)
    orbit.dynamics.velocity(orbit.facts.time, orbit.z, rates)
    slack = _ARRIVED * orbit.settings.tolerance
    for i in range(n):
        if not abs(x[i] - root[i]) < slack * (abs(root[i]) + _MIN_COORDINATE * model.scale[i]):
            return False
        is_small = 0 < abs(root[i]) < _MIN_COORDINATE * model.scale[i]
        if is_small and orbit.space.is_logarithmic(i) and not abs(rates[i]) * orbit.facts.time < slack:
            return False  # its logarithm has not stopped
    jacobian = matrix(n, n)
    real = vector(n)
    imag = vector(n)
    m = scaled_jacobian(model, root, orbit.facts.members, model.scale, jacobian)
    eigenvalues(jacobian, m, real, imag)
    zero = 0.0
    for a in range(m):
        zero = max(zero, _ZERO_REAL_PART * math.hypot(real[a], imag[a]))
    for a in range(m):
        if not (real[a] < -zero or math.hypot(real[a], imag[a]) <= zero):
            return False
    return on_continuum(model, root, face_of(model, root))
