"""Evidence that an orbit ends at an equilibrium: it is inside an ellipsoid on which a Lyapunov function must fall."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType, EquilibriumType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import indices, matrix, vector
from sweep_kernels.equilibria.enclosure import Point, enclose_rates, enclose_slopes, output
from sweep_kernels.equilibria.intervals import product
from sweep_kernels.equilibria.newton import NO_ROOT, SINGULAR, confirm, face_of, on_continuum, polish
from sweep_kernels.equilibria.stability import classify
from sweep_kernels.field import has, linearise
from sweep_kernels.linalg import contraction_metric, eigenvalues, eliminate, invert, members_of, quadratic_form
from sweep_kernels.orbits.records import (
    EXPONENT,
    HIGH,
    LOW,
    NOTHING,
    SHAPE,
    SIGNS,
    STATE,
    WEIGHT,
    Case,
    draft,
    keep,
)

# An orbit this close to a root, in units of the tolerance, is at the root as far as integration can tell.
ARRIVED = 100.0
# A real part under this share of the largest eigenvalue is zero for a root that is already known to be singular.
_FLAT = 1e-10
# Two equilibria are one if they agree to this share.
_SAME = 1e-7


@inner
def scaled_jacobian(point: Point, x: Floats, members: int, weight: Floats, out: Floats) -> int:
    """The Jacobian among `members` with each variable in units of its `weight`; returns its size."""
    n = point.field.size
    index, rates, jacobian = indices(n), vector(n), matrix(n, n)
    m = members_of(members, n, index)
    linearise(point.field, 0.0, x, point.p, rates, jacobian)
    for a in range(m):
        for b in range(m):
            out[a, b] = jacobian[index[a], index[b]] * weight[index[b]] / weight[index[a]]
    return m


@inner
def _describe(case: Case, x: Floats) -> int:
    """Draft the equilibrium `x`; its type."""
    point, pool, n = case.point, case.pool, case.point.field.size
    imag, k = vector(n), draft(pool, AttractorType.EQUILIBRIUM.value, case.orbit.members)
    rows, facts = pool.rows[k], pool.facts[k]
    kind = classify(point, x, rows[EXPONENT], imag)
    facts.stable = kind <= EquilibriumType.STABLE_FOCUS
    for i in range(n):
        rows[STATE, i] = rows[LOW, i] = rows[HIGH, i] = x[i]
        rows[WEIGHT, i] = abs(x[i]) if has(point.field.populations, i) and x[i] != 0 else point.scale[i]
        facts.survivors |= (x[i] != 0) << i
    other = case.place.newest
    while other != NOTHING:
        same = pool.facts[other].type == AttractorType.EQUILIBRIUM and pool.facts[other].survivors == facts.survivors
        for i in range(n):
            same &= abs(pool.rows[other, STATE, i] - x[i]) <= _SAME * abs(x[i])
        facts.alias = pool.facts[other].alias if same else facts.alias
        other = pool.facts[other].older
    return kind


@inner
def draft_if_attracting(case: Case, x: Floats) -> bool:
    """Draft the equilibrium `x` with a Lyapunov function, if it is stable within the orbit's face."""
    n, members = case.point.field.size, case.orbit.members
    jacobian, cayley, step, real, imag = matrix(n, n), matrix(n, 2 * n), matrix(n, n), vector(n), vector(n)
    for i in range(n):
        if x[i] != 0 and not has(members, i):
            return False
    kind, rows = _describe(case, x), case.pool.rows[case.pool.used[0]]
    if members == (1 << n) - 1 and kind > EquilibriumType.STABLE_FOCUS:
        return False
    m = scaled_jacobian(case.point, x, members, rows[WEIGHT], jacobian)
    if not eigenvalues(jacobian, m, real, imag):
        return False
    speed = 1.0
    for a in range(m):
        size = math.hypot(real[a], imag[a])
        speed *= size ** (1 / m)
        if not real[0] < (-_FLAT * size if kind == EquilibriumType.NON_HYPERBOLIC else 0.0):
            return False
    # The Cayley transform of a stable Jacobian is a map that contracts in the same metrics as the flow does.
    for a in range(m):
        for b in range(m):
            cayley[a, b], cayley[a, m + b] = speed * (a == b) - jacobian[a, b], speed * (a == b) + jacobian[a, b]
    eliminate(cayley, m, 2 * m)
    for a in range(m):
        for b in range(m):
            step[a, b] = cayley[a, m + b]
    return contraction_metric(step, rows[SHAPE:], m)


@inner
def _positive_definite(a: Floats, m: int) -> bool:
    for k in range(m):
        if not a[k, k] > 0:
            return False
        for i in range(k + 1, m):
            for j in range(k + 1, m):
                a[i, j] -= a[i, k] * a[k, j] / a[k, k]
    return True


@inner
def _falls_within(point: Point, rows: Floats, members: int, level: float) -> bool:
    """Whether the Lyapunov function falls everywhere below `level`, by the Jacobian's range around that ellipsoid."""
    n, metric, weight = point.field.size, rows[SHAPE:], rows[WEIGHT]
    index, inverse, middle, radius, fall = indices(n), matrix(n, n), matrix(n, n), matrix(n, n), matrix(n, n)
    m = members_of(members, n, index)
    invert(metric, inverse, m)
    for i in range(n):
        point.slots[i, 0] = point.slots[i, 1] = rows[STATE, i]
    for a in range(m):
        reach = math.sqrt(level * inverse[a, a]) * weight[index[a]]
        point.slots[index[a], 0] -= reach
        point.slots[index[a], 1] += reach
    if not enclose_rates(point):
        return False
    enclose_slopes(point)
    for a in range(m):
        for b in range(m):
            i, j = index[a], index[b]
            low, high = output(point, n + i * n + j)
            if has(point.field.populations, i):
                low, high = product((low, high), (point.slots[i, 0], point.slots[i, 1])) if low == low else (low, high)
                low, high = low + (i == j) * output(point, i)[0], high + (i == j) * output(point, i)[1]
            middle[a, b], radius[a, b] = (low + high) * weight[j] / weight[i], (high - low) * weight[j] / weight[i]
    for a in range(m):
        for b in range(m):
            fall[a, b] = inverse[a, b] = 0.0
            for c in range(m):
                fall[a, b] -= metric[a, c] * middle[c, b] + middle[c, a] * metric[c, b]
                inverse[a, b] += abs(metric[a, c]) * radius[c, b] + radius[c, a] * abs(metric[c, b])
    for a in range(m):
        radius[0, a] = math.sqrt(fall[a, a])
    for a in range(m):
        for b in range(m):
            fall[a, a] -= inverse[a, b] * radius[0, a] / radius[0, b]
    return _positive_definite(fall, m)


@inner
def _holds(case: Case, k: int, x: Floats) -> bool:
    n, rows, facts = case.point.field.size, case.pool.rows[k], case.pool.facts[k]
    offset, m, farthest = vector(n), 0, 0.0
    for i in range(n):
        if has(case.point.field.populations, i) and rows[STATE, i] * case.own[SIGNS, i] < 0:
            return False
        if has(facts.members, i):
            offset[m] = (x[i] - rows[STATE, i]) / rows[WEIGHT, i]
            # A population that is to die out must be proved to: it may be small and yet above a threshold of its own.
            dying = has(case.point.field.populations, i) and rows[STATE, i] == 0
            farthest = max(farthest, abs(offset[m]) * (1e20 if dying else 1.0))
            m += 1
    level = quadratic_form(rows[SHAPE:], offset, m)
    if facts.proven < level < 0.5 * facts.refuted:
        if _falls_within(case.point, rows, facts.members, level):
            facts.proven = level
        else:
            facts.refuted = level
    return level <= facts.proven or farthest < case.settings.tolerance


@inner
def captured_by_known(case: Case, x: Floats) -> int:
    """The point's equilibrium that an orbit at `x` must end at, or NOTHING."""
    k = case.place.newest
    while k != NOTHING:
        facts = case.pool.facts[k]
        if facts.type == AttractorType.EQUILIBRIUM and facts.members == case.orbit.members and _holds(case, k, x):
            return facts.alias
        k = facts.older
    return NOTHING


@inner
def nearest_root(point: Point, x: Floats, members: int, root: Floats) -> int:
    """Newton's method from `x`, with what is not in `members` absent; NO_ROOT, REGULAR or SINGULAR."""
    uncertainty = vector(point.field.size)
    for damped in (False, True):
        for i in range(point.field.size):
            root[i] = x[i] if has(members, i) else 0.0
        if polish(point, root, face_of(point, root), damped):
            kind = confirm(point, root, uncertainty)
            if kind != NO_ROOT and (damped or kind != SINGULAR):
                return kind
    return NO_ROOT


@inner
def distance(point: Point, x: Floats, root: Floats) -> float:
    result = 0.0
    for i in range(point.field.size):
        result = max(result, abs(x[i] - root[i]) / (abs(root[i]) + 1e-3 * point.scale[i]))
    return result


@inner
def _keep_equilibrium(case: Case) -> int:
    k = case.pool.used[0]
    alias = case.pool.facts[k].alias
    return keep(case.pool, case.place, case.orbit.point) if alias == k else alias


@inner
def captured_by(case: Case, root: Floats, x: Floats) -> int:
    """As `captured_by_known`, for a regular `root` that need not be in the ranges."""
    return (
        _keep_equilibrium(case) if draft_if_attracting(case, root) and _holds(case, case.pool.used[0], x) else NOTHING
    )


@inner
def accept_spiral(case: Case, root: Floats) -> int:
    """The record of a focus that the return map has shown the orbit to end at; NOTHING if it is not stable."""
    return _keep_equilibrium(case) if draft_if_attracting(case, root) else NOTHING


@inner
def rests_on_continuum(case: Case, root: Floats, x: Floats) -> int:
    """Whether the orbit has arrived at a singular `root` on a continuum that attracts from all other directions."""
    point, n = case.point, case.point.field.size
    jacobian, real, imag = matrix(n, n), vector(n), vector(n)
    if not distance(point, x, root) < ARRIVED * case.settings.tolerance:
        return NOTHING
    m = scaled_jacobian(point, root, case.orbit.members, point.scale, jacobian)
    eigenvalues(jacobian, m, real, imag)
    size = 0.0
    for a in range(m):
        size = max(size, math.hypot(real[a], imag[a]))
    for a in range(m):
        if not (real[a] < -_FLAT * size or math.hypot(real[a], imag[a]) <= _FLAT * size):
            return NOTHING
    if not on_continuum(point, root, face_of(point, root)):
        return NOTHING
    _describe(case, root)
    case.pool.facts[case.pool.used[0]].members = -1  # it has no Lyapunov function to draw others in
    return _keep_equilibrium(case)
