"""Newton's method on the collocation equations of a cycle.

Each interval's inner nodes are eliminated first, which leaves a linear map from one mesh point to the next. Those are
then eliminated in turn with pivoting, never multiplied together, so strongly unstable cycles are solved as well as
stable ones. Unknowns are in units of the amplitudes.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import call, matrix, vector
from sweep_kernels.continuation.cycles.mesh import (
    AMPLITUDE,
    DEGREE,
    FACTS,
    LOG_PERIOD,
    MESH,
    PARAMETER,
    RATE,
    SHIFT,
    TANGENT,
    TESTS,
    VALUE,
    Setting,
    intervals,
    node,
    to_state,
)
from sweep_kernels.continuation.cycles.metric import mean, normalise, weight
from sweep_kernels.continuation.cycles.multipliers import measure
from sweep_kernels.numerics.lu import solve
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import fill


def _basis() -> tuple[Floats, Floats, Floats, Floats]:
    """Gauss points and weights on [0, 1], and the values and slopes there of the nodes' Lagrange polynomials."""
    points, weights = np.polynomial.legendre.leggauss(DEGREE)
    points, powers = (points + 1) / 2, np.arange(DEGREE + 1)
    coefficients = np.linalg.inv((powers / DEGREE)[:, None] ** powers)
    values, slopes = points[:, None] ** powers, powers * points[:, None] ** (powers - 1.0)
    return points, weights / 2, values @ coefficients, slopes @ coefficients


_POINTS, _WEIGHTS, _VALUES, _SLOPES = _basis()
_MOST_ITERATIONS = 9
# After a step this short the next would be about its square. Multipliers are from before the step, so it must also
# be small beside their distance from the unit circle, down to TIGHT.
LOOSE, TIGHT = 2e-4, 1e-8


@inner
def _condense(setting: Setting, cycle: Floats, growth: Floats) -> None:
    """Fill `local`: each interval's later nodes as an affine function of its first, the period and the parameter.

    `growth` (n + 1,) gets the integrals over the cycle of the reduced rates and of the Jacobian's trace.
    """
    family, index, u, values = setting.family, setting.members, setting.position, cycle[VALUE]
    m, n, size = len(index), family.size, setting.scale[AMPLITUDE]
    rows, period = DEGREE * m, math.exp(values[LOG_PERIOD])
    out, block, slope, factor = matrix(n, family.width + 1), matrix(rows, rows + m + 3), vector(m), vector(m)
    u[setting.axis] = values[PARAMETER]
    fill(growth, 0.0)
    for j in range(intervals(cycle)):
        lapse, squares = period * (cycle[MESH, j + 1] - cycle[MESH, j]), 0.0
        for c in range(DEGREE):
            for a in range(m):
                z = first = values[node(DEGREE * j, a, m)]
                slope[a] = 0.0
                for k in range(1, DEGREE + 1):
                    rise = values[node(DEGREE * j + k, a, m)] - first
                    z, slope[a] = z + _VALUES[c, k] * rise, slope[a] + _SLOPES[c, k] * rise
                u[index[a]] = to_state(setting, a, z)
                factor[a] = size[a] * (u[index[a]] if has(family.populations, index[a]) else 1.0)
            call(family.address, (period * cycle[MESH, j] + lapse * _POINTS[c], u, family.p, out))
            for i in range(n):
                growth[i] += lapse * _WEIGHTS[c] * out[i, family.width]
            for a in range(m):
                row, i, per_size = c * m + a, index[a], lapse / size[a]
                for b in range(m):
                    entry = per_size * out[i, index[b]] * factor[b]
                    squares += abs(entry * out[index[b], i] * factor[a] / size[b])
                    block[row, rows + b] = entry * _VALUES[c, 0]
                    for k in range(DEGREE):
                        block[row, k * m + b] = -entry * _VALUES[c, k + 1]
                growth[n] += _WEIGHTS[c] * per_size * out[i, i] * factor[a]
                block[row, rows + a] -= _SLOPES[c, 0]
                for k in range(DEGREE):
                    block[row, k * m + a] += _SLOPES[c, k + 1]
                block[row, rows + m] = per_size * out[i, family.width]
                block[row, rows + m + 1] = per_size * out[i, setting.axis] * setting.scale[SHIFT, m]
                block[row, rows + m + 2] = block[row, rows + m] - slope[a] / size[a]
        cycle[RATE, j] = period * math.sqrt(squares / (DEGREE * lapse))
        _solve_block(block, setting.local[j])


@inner
def _solve_block(block: Floats, out: Floats) -> None:
    """As `linalg.eliminate`, but unscaled and with back substitution, which makes the pass 15% faster."""
    rows, columns = block.shape
    for k in range(rows):
        best = k
        for i in range(k + 1, rows):
            best = i if abs(block[i, k]) > abs(block[best, k]) else best
        pivot, scale = block[k, k:], 1 / block[best, k]
        for b in range(columns - k):
            value = block[best, k + b] * scale
            block[best, k + b] = pivot[b]
            pivot[b] = value
        for i in range(k + 1, rows):
            row, factor = block[i, k:], block[i, k]
            for b in range(1, columns - k):
                row[b] -= factor * pivot[b]
    for k in range(rows - 1, -1, -1):
        for b in range(columns - rows):
            value = block[k, rows + b]
            for i in range(k + 1, rows):
                value -= block[k, i] * out[i, b]
            out[k, b] = value


@inner
def _reduce(setting: Setting, cycle: Floats, final: Floats) -> None:
    """Eliminate all mesh points but the first into `pivots`, and leave its equations in `final`, (m + 2, m + 4).

    A row of the work array times (first point, this point, next point, log period, parameter, 1) is zero. The rows are
    m carried equations, m of the next interval, the phase condition and the condition across the branch.
    """
    m, count, values, tangent = len(setting.members), intervals(cycle), cycle[VALUE], cycle[TANGENT]
    size, shift, columns = setting.scale[AMPLITUDE], setting.scale[SHIFT], 3 * m + 3
    work, drift, phase, across = matrix(2 * m + 2, columns), vector(m), 2 * m, 2 * m + 1
    for row in range(2 * m + 2):
        fill(work[row], 0.0)
    for a in range(m):
        drift[a], work[a, a], work[a, m + a] = mean(cycle, tangent, a, m), 1.0, -1.0
    work[phase, 3 * m] = 1.0 if setting.forced else 0.0
    work[across, 3 * m], work[across, 3 * m + 1] = tangent[LOG_PERIOD], tangent[PARAMETER] / shift[m]
    for j in range(count):
        for a in range(m):
            fill(work[m + a], 0.0)
            work[m + a, 2 * m + a] = -1.0
            for b in range(m + 3):
                work[m + a, m + b if b < m else 2 * m + b] = setting.local[j, (DEGREE - 1) * m + a, b]
            k, before = DEGREE * j, DEGREE * (j if j else count) - 1
            if not setting.forced:
                work[phase, m + a] += (values[node(k + 1, a, m)] - values[node(before, a, m)]) / size[a]
            shape = (tangent[node(k, a, m)] - drift[a]) / size[a]
            work[across, m + a] += weight(cycle, j) * (shape + drift[a] * size[a] / shift[a] ** 2) / m
        _eliminate_point(work, m)
        for a in range(m):
            for b in range(columns):
                setting.pivots[j, a, b], work[a, b] = work[a, b], work[m + a, b]
        for row in range(2 * m + 2):
            for a in range(m):
                work[row, m + a], work[row, 2 * m + a] = work[row, 2 * m + a], 0.0
    for a in range(m + 2):
        row = a if a < m else m + a
        for b in range(m + 2):
            final[a, b] = work[row, b] + work[row, m + b] if b < m else work[row, 2 * m + b]
        final[a, m + 2], final[a, m + 3] = -work[row, 3 * m + 2], 1.0 if a == m + 1 else 0.0


@inner
def _eliminate_point(work: Floats, m: int) -> None:
    """Make the first m rows give this point, and clear it from the others."""
    for a in range(m):
        best = a
        for row in range(a + 1, 2 * m):
            if abs(work[row, m + a]) > abs(work[best, m + a]):
                best = row
        scale = 1 / work[best, m + a]
        for b in range(3 * m + 3):
            value = work[best, b] * scale
            work[best, b] = work[a, b]
            work[a, b] = value
        for row in range(2 * m + 2):
            factor = work[row, m + a]
            if row != a and factor != 0:
                for b in range(3 * m + 3):
                    work[row, b] -= factor * work[a, b]


@inner
def _expand(setting: Setting, cycle: Floats, final: Floats, row: int) -> float:
    """Add Newton's step to VALUE, or write TANGENT, as `row` says. Returns the largest change in amplitudes."""
    m, count, size, target = len(setting.members), intervals(cycle), setting.scale[AMPLITUDE], cycle[row]
    known, here, keep = vector(3 * m + 3), vector(m + 3), 1.0 if row == VALUE else 0.0
    for a in range(m):
        known[a] = known[2 * m + a] = final[a, m + 2 + row]
        known[m + a] = 0.0
    here[m], here[m + 1], here[m + 2] = final[m, m + 2 + row], final[m + 1, m + 2 + row], keep
    known[3 * m], known[3 * m + 1], known[3 * m + 2] = here[m], here[m + 1], keep
    target[LOG_PERIOD] = keep * target[LOG_PERIOD] + here[m]
    target[PARAMETER] = keep * target[PARAMETER] + here[m + 1] * setting.scale[SHIFT, m]
    largest = max(abs(here[m]), abs(here[m + 1]))
    for j in range(count - 1, -1, -1):
        for a in range(m):
            here[a] = 0.0
            for b in range(3 * m + 3):
                here[a] -= setting.pivots[j, a, b] * known[b]
        for a in range(m):
            known[2 * m + a] = here[a]
            for k in range(DEGREE):
                change = here[a] if k == 0 else 0.0
                for b in range(m + 3 if k else 0):
                    change += setting.local[j, (k - 1) * m + a, b] * here[b]
                place = node(DEGREE * j + k, a, m)
                target[place], largest = keep * target[place] + change * size[a], max(largest, abs(change))
    for a in range(m):
        target[node(DEGREE * count, a, m)] = target[node(0, a, m)]
    return largest  # type: ignore[no-any-return]


@inner
def correct(setting: Setting, cycle: Floats, tolerance: float, sideways: bool) -> int:
    """Move VALUE onto the branch at right angles to TANGENT, and fill in the rest. Returns the iterations, or 0.

    With `sideways`, at a branch point, only TANGENT changes: to the direction in which the other branch lies.
    """
    m, n, before = len(setting.members), setting.family.size, math.inf
    final, growth = matrix(m + 2, m + 4), vector(n + 1)
    for iteration in range(1, _MOST_ITERATIONS + 1):
        _condense(setting, cycle, growth)
        _reduce(setting, cycle, final)
        for a in range(m + 2 if sideways else 0):
            final[a, m + 3] = math.sqrt(2.0 + a * a) if a < m else 0.0
        if not solve(final, m + 2, m + 4):
            return 0
        step = 0.0 if sideways else _expand(setting, cycle, final, VALUE)
        if step < tolerance or 0.5 * before < step < 0.01 * LOOSE:
            measure(setting, cycle, growth)
            clear = 1.0
            for k in range(n):
                clear = min(clear, abs(cycle[FACTS, TESTS + k]))
            if step < max(0.02 * clear, TIGHT) or step > 0.5 * before:
                _expand(setting, cycle, final, TANGENT)
                normalise(setting, cycle)
                return iteration
        if not step < min(2 * before, 4.0):
            return 0
        before = step
    return 0
