"""Newton's method on a face, and the test of whether its answer solves the equations.

A face is given by its `members`: the variables that are not absent populations. Their reduced rates are the equations.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import call, indices, matrix, vector
from sweep_kernels.equilibria.enclosure import Point, enclose_rates, enclose_slopes, output
from sweep_kernels.numerics import EPSILON
from sweep_kernels.numerics.lu import invert, solve
from sweep_kernels.numerics.sets import has, members_of
from sweep_kernels.numerics.vectors import copy

NO_ROOT, REGULAR, SINGULAR = 0, 1, 2
# Enough for the linear convergence at a multiple root.
_MOST_ITERATIONS = 80
# A coordinate under this share of its range is tried as an exact zero.
_NEAR_ZERO = 1e-10
# The Levenberg-Marquardt term on scaled equations: above rounding, and below any slope that matters.
_DAMPING = 1e-13
# No root is taken to be less certain than this share of its size or range; a triple root is known to about 1e-5.
_LEAST_CERTAIN = 2e-5
# Rounding scatters a multiple root over this many times the uncertainty that its tiny slope suggests.
_SINGULAR_SPREAD = 100.0
# A pole or 0/0 point within this share of a candidate disqualifies it.
_CLEARANCE = 1e-12


@inner
def polish(point: Point, x: Floats, members: int, damped: bool) -> bool:
    """Move `x` to a root. `damped` takes least-squares steps, which also work where the Jacobian is singular."""
    n = point.field.size
    index, out, system, scaled = indices(n), vector(n + n * n), matrix(n, n + 1), vector(n + 1)
    m, before = members_of(members, n, index), math.inf
    for iteration in range(_MOST_ITERATIONS):
        call(point.field.linearised, (0.0, x, point.p, out))
        for a in range(m):
            for b in range(m + 1):
                system[a, b] = _DAMPING if a == b else 0.0
        for a in range(m):
            size = 1e-300
            for b in range(m):
                scaled[b] = out[n + index[a] * n + index[b]] * point.scale[index[b]]
                size = max(size, abs(scaled[b]))
            scaled[m] = out[index[a]]
            for b in range(m + 1):
                if not damped:
                    system[a, b] = scaled[b]
                elif size > 1e-300:
                    for c in range(m):
                        system[c, b] += (scaled[c] / size) * (scaled[b] / size)
        if not solve(system, m, m + 1):
            return False
        step = relative = 0.0
        for a in range(m):
            i = index[a]
            x[i] -= system[a, m] * point.scale[i]
            step = max(step, abs(system[a, m]))
            relative = max(relative, abs(system[a, m]) / (abs(x[i]) / point.scale[i] + 1e-18))
        stuck = step >= before and iteration > (3 if relative < 1e-7 else _MOST_ITERATIONS // 4)
        if stuck or relative < (4 * EPSILON if damped else 1e-12):
            break
        before = step
    return True


@inner
def _vaguest(point: Point, x: Floats, i: int) -> float:
    return _LEAST_CERTAIN * (abs(x[i]) + 0.1 * point.scale[i])


@inner
def examine(point: Point, x: Floats, members: int, uncertainty: Floats) -> int:
    """NO_ROOT, REGULAR or SINGULAR. A root's residuals are within their rounding, and `uncertainty` is what that
    leaves open of each coordinate. The tape is left holding the Jacobian's range over that neighbourhood.
    """
    n, slots = point.field.size, point.slots
    index, out, noise = indices(n), vector(n + n * n), vector(n)
    slopes, inverse = matrix(n, n), matrix(n, n)
    m = members_of(members, n, index)
    call(point.field.linearised, (0.0, x, point.p, out))
    for i in range(n):
        slots[i, 0], slots[i, 1] = x[i] - _CLEARANCE * abs(x[i]), x[i] + _CLEARANCE * abs(x[i])
    enclose_rates(point)
    for i in range(n):
        if not output(point, i)[1] - output(point, i)[0] + abs(out[i]) < 1e290:
            return NO_ROOT
        slots[i, 0] = slots[i, 1] = x[i]
    enclose_rates(point)
    for a in range(m):
        noise[a] = output(point, index[a])[1] - output(point, index[a])[0]
        for b in range(m):
            slopes[a, b] = out[n + index[a] * n + index[b]]
            if abs(slopes[a, b]) < math.inf:
                noise[a] += 4 * EPSILON * abs(slopes[a, b] * x[index[b]])
        if not abs(out[index[a]]) <= noise[a]:
            return NO_ROOT
    regular = invert(slopes, inverse, m)
    for i in range(n):
        uncertainty[i] = 0.0 if regular or not has(members, i) else math.inf
    for a in range(m):
        i = index[a]
        for b in range(m):
            uncertainty[i] += abs(inverse[a, b]) * noise[b]
        regular &= uncertainty[i] < _vaguest(point, x, i)
        slots[i, 0], slots[i, 1] = x[i] - uncertainty[i], x[i] + uncertainty[i]
    enclose_rates(point)
    enclose_slopes(point)
    # The relative change of the determinant over the neighbourhood.
    change = 0.0
    for a in range(m):
        for b in range(m):
            low, high = output(point, n + index[a] * n + index[b])
            change += abs(inverse[b, a]) * (high - low)
    if regular and change < 0.25:
        return REGULAR
    for a in range(m):
        i, most = index[a], _vaguest(point, x, index[a])
        uncertainty[i] = _SINGULAR_SPREAD * uncertainty[i] if _SINGULAR_SPREAD * uncertainty[i] < most else most
    return SINGULAR


@inner
def face_of(point: Point, x: Floats) -> int:
    members = 0
    for i in range(point.field.size):
        if x[i] != 0 or not has(point.field.populations, i):
            members |= 1 << i
    return members


@inner
def confirm(point: Point, x: Floats, uncertainty: Floats) -> int:
    """`examine` on the face of `x`, after setting to zero what rounding cannot tell from it."""
    n = point.field.size
    snapped, any_snapped = vector(n), False
    for i in range(n):
        snapped[i] = 0.0 if abs(x[i]) < _NEAR_ZERO * point.scale[i] else x[i]
        any_snapped |= snapped[i] != x[i]
    # A small population is absent only if it is also at rest there: otherwise the face holds another equilibrium.
    if any_snapped and examine(point, snapped, face_of(point, x), uncertainty) != NO_ROOT:
        copy(snapped, x, n)
    return examine(point, x, face_of(point, x), uncertainty)


@inner
def on_continuum(point: Point, x: Floats, members: int) -> bool:
    """Whether other roots of the face lie at a small distance, chosen freely, from the singular root `x`."""
    n = point.field.size
    y, uncertainty = vector(n), vector(n)
    for attempt in range(4 * n):
        i, step = attempt // 4, (0.0107 if attempt & 2 else 0.00131) * (-1 if attempt & 1 else 1)
        if not has(members, i):
            continue
        found = 0
        for reach in (1.0, 0.53):
            copy(x, y, n)
            y[i] += step * reach * point.scale[i]
            if polish(point, y, members, True):
                moved = (y[i] - x[i]) / (step * reach * point.scale[i])
                found += 0.5 / n < moved < 1.2 and confirm(point, y, uncertainty) == SINGULAR
        if found == 2:
            return True
    return False
