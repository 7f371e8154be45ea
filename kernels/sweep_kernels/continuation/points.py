"""One point of a branch of equilibria, of folds or of Hopf points: its equations, and the tests that watch it.

A point is an array (ROWS, room(family)). The equations are the reduced rates of the face's members, so the crossing of
two faces is a regular point of each.
"""

import math
from typing import NamedTuple

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import call, indices, matrix, vector
from sweep_kernels.continuation.family import Family, yardstick
from sweep_kernels.continuation.roots import hermite
from sweep_kernels.numerics.eigenvalues import eigenvalues
from sweep_kernels.numerics.lu import solve
from sweep_kernels.numerics.sets import has, members_of

EQUILIBRIA, FOLDS, HOPFS = 0, 1, 2
# TANGENT has length 1 against WEIGHT. TESTS change sign at bifurcations. For equilibria they are the real parts of the
# face's eigenvalues (their imaginary parts are in IMAG) and the absent populations' rates of invasion, n in all; then
# the n populations; then the parameter's speed. GUIDE is what a curve's next point needs to know of this one.
STATE, TANGENT, WEIGHT, TESTS, IMAG, GUIDE, ROWS = range(7)
CUSP_TEST, DOUBLE_ZERO_TEST = 0, 1

_MOST_ITERATIONS = 10
# Newton's method ends at a step this short, or at one under _STAGNANT that rounding keeps from shrinking.
_CONVERGED, _STAGNANT = 1e-10, 1e-7
# Balances rounding against truncation in a central difference.
_DIFFERENCE = 2e-6
# A real part under this share of the frequency is rounding, as at the centre of a conservative system.
NEUTRAL = 1e-12


class Problem(NamedTuple):
    family: Family
    limits: Floats
    kind: int  # EQUILIBRIA, FOLDS or HOPFS
    axis: int  # the free parameter's place in a position
    other: int  # the second free parameter of a curve
    members: int  # the variables that are not absent populations


@inline
def room(family: Family) -> int:
    return max(family.width, 2 * family.size + 1)


@inner
def assign(source: Floats, target: Floats) -> None:
    for row in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[row, i] = source[row, i]


@inner
def inner_product(a: Floats, b: Floats, weight: Floats, width: int) -> float:
    value = 0.0
    for i in range(width):
        value += a[i] * b[i] / (weight[i] * weight[i])
    return value


@inner
def distance(a: Floats, b: Floats, weight: Floats, width: int) -> float:
    value = 0.0
    for i in range(width):
        value += ((a[i] - b[i]) / weight[i]) ** 2
    return math.sqrt(value)


@inner
def _spectrum(family: Family, u: Floats, out: Floats, index: Ints, m: int, real: Floats, imag: Floats) -> bool:
    """The eigenvalues within the face, from the family's output at the equilibrium `u`."""
    block = matrix(m, m)
    for a in range(m):
        factor = u[index[a]] if has(family.populations, index[a]) else 1.0
        for b in range(m):
            block[a, b] = factor * out[index[a], index[b]]
    return eigenvalues(block, m, real, imag)


@inner
def _determinant(out: Floats, index: Ints, m: int) -> float:
    block, value = matrix(m, m), 1.0
    for a in range(m):
        for b in range(m):
            block[a, b] = out[index[a], index[b]]
    for k in range(m):
        best = k
        for a in range(k + 1, m):
            if abs(block[a, k]) > abs(block[best, k]):
                best = a
        value *= block[best, k] if best == k else -block[best, k]
        if value == 0:
            break
        for b in range(k, m):
            block[k, b], block[best, b] = block[best, b], block[k, b]
        for a in range(k + 1, m):
            for b in range(k + 1, m):
                block[a, b] -= block[a, k] / block[k, k] * block[k, b]
    return value


@inner
def _critical_pair(real: Floats, imag: Floats, m: int, expected: float) -> tuple[float, float]:
    """The sum and product of the two eigenvalues nearest to a sum of 0 and the `expected` product. Unlike the
    eigenvalues themselves, these are smooth through a Bogdanov-Takens point.
    """
    least, total, product = math.inf, math.nan, math.nan
    for a in range(m):
        for b in range(a):
            both = real[a] * real[b] - imag[a] * imag[b]
            miss = (real[a] + real[b]) ** 2 + abs(both - expected)
            if imag[a] == -imag[b] and miss < least:
                least, total, product = miss, real[a] + real[b], both
    return total, product


@inner
def _condition(problem: Problem, u: Floats, index: Ints, m: int, guide: float) -> float:
    """What is zero on a curve of folds or of Hopf points."""
    family = problem.family
    out, real, imag = matrix(family.size, family.width + 1), vector(m), vector(m)
    call(family.address, (0.0, u, family.p, out))
    if problem.kind == FOLDS:
        return _determinant(out, index, m)
    _spectrum(family, u, out, index, m, real, imag)
    return _critical_pair(real, imag, m, guide)[0]


@inner
def correct(problem: Problem, point: Floats, sideways: bool) -> bool:
    """Move STATE onto the branch at right angles to TANGENT, then fill in the other rows.

    With `sideways`, next to a branch point, TANGENT becomes the direction in which the other branch lies.
    """
    family, u, tangent, weight = problem.family, point[STATE], point[TANGENT], point[WEIGHT]
    n, width = family.size, family.width
    index, out, system = indices(n + 2), matrix(n, width + 1), matrix(n + 2, n + 4)
    m = members_of(problem.members, n, index)
    index[m], index[m + 1] = problem.axis, problem.other
    count, before = m + 1 + (problem.kind != EQUILIBRIA), math.inf
    for i in range(width):
        weight[i] = yardstick(problem.limits, i, u[i])
    for _ in range(_MOST_ITERATIONS):
        call(family.address, (0.0, u, family.p, out))
        for b in range(count):
            j = index[b]
            for a in range(m):
                system[a, b] = out[index[a], j] * weight[j]
            if problem.kind != EQUILIBRIA:
                centre, system[m, b] = u[j], 0.0
                for side in range(-1, 2, 2):
                    u[j] = centre + side * _DIFFERENCE * weight[j]
                    system[m, b] += side * _condition(problem, u, index, m, point[GUIDE, 0]) / (2 * _DIFFERENCE)
                u[j] = centre
            system[count - 1, b] = tangent[j] / weight[j]
            system[b, count] = out[j, width] if b < m else 0.0
            system[b, count + 1] = 1.0 if b == count - 1 else 0.0
        if problem.kind != EQUILIBRIA:
            system[m, count] = _condition(problem, u, index, m, point[GUIDE, 0])
        if sideways:
            for a in range(count):
                system[a, count + 1] = math.sqrt(2.0 + a * a) if a < m else 0.0
        if not solve(system, count, count + 2):
            return False
        step = speed = 0.0
        for b in range(count):
            u[index[b]] -= system[b, count] * weight[index[b]]
            step, speed = max(step, abs(system[b, count])), speed + system[b, count + 1] ** 2
        if step < _CONVERGED or 0.5 * before < step < _STAGNANT:
            for i in range(width):
                tangent[i] = 0.0
            for b in range(count):
                tangent[index[b]] = system[b, count + 1] / math.sqrt(speed) * weight[index[b]]
            return _measure(problem, point, out, index, m)
        if step > 2 * before:
            return False
        before = step
    return False


@inner
def _measure(problem: Problem, point: Floats, out: Floats, index: Ints, m: int) -> bool:
    family, tests, imag, guide = problem.family, point[TESTS], point[IMAG], point[GUIDE]
    n, real = family.size, vector(m)
    for k in range(2 * n + 1):
        tests[k], imag[k] = 1.0, 0.0
    call(family.address, (0.0, point[STATE], family.p, out))
    if not _spectrum(family, point[STATE], out, index, m, real, imag):
        return False
    speed = point[TANGENT, problem.axis] / point[WEIGHT, problem.axis]
    if problem.kind == EQUILIBRIA:
        for a in range(m):
            tests[a] = real[a] - NEUTRAL * abs(imag[a])
        for i in range(n):
            if not has(problem.members, i):
                tests[m], m = out[i, family.width], m + 1
            elif has(family.populations, i):
                tests[n + i] = point[STATE, i]
        tests[2 * n] = speed
    elif problem.kind == HOPFS:
        tests[DOUBLE_ZERO_TEST] = guide[0] = _critical_pair(real, imag, m, guide[0])[1]
        imag[0] = math.sqrt(max(guide[0], 0.0))
    else:
        # At a cusp the parameters stop and turn back along the same line, whose direction GUIDE carries across.
        other = point[TANGENT, problem.other] / point[WEIGHT, problem.other]
        signed = math.copysign(math.hypot(speed, other) + 1e-300, speed * guide[0] + other * guide[1])
        tests[CUSP_TEST], guide[0], guide[1] = signed, speed / signed, other / signed
        product, without_one = 1 + 0j, 0j
        for a in range(m):
            value = complex(real[a], imag[a])
            product, without_one = product * value, without_one * value + product
        tests[DOUBLE_ZERO_TEST] = without_one.real
    return True


@inner
def interpolate(a: Floats, b: Floats, share: float, width: int, out: Floats) -> None:
    """STATE and TANGENT of the cubic from `a` to `b`."""
    length = distance(a[STATE], b[STATE], a[WEIGHT], width)
    first = length / math.sqrt(inner_product(a[TANGENT], a[TANGENT], a[WEIGHT], width))
    last = length / math.sqrt(inner_product(b[TANGENT], b[TANGENT], a[WEIGHT], width))
    for i in range(width):
        slopes = first * a[TANGENT, i], last * b[TANGENT, i]
        out[STATE, i], out[TANGENT, i] = hermite(a[STATE, i], b[STATE, i], slopes[0], slopes[1], share)


@inner
def alignment(a: Floats, b: Floats, width: int) -> float:
    """The cosine of the angle between two points' tangents."""
    first, second, weight = a[TANGENT], b[TANGENT], a[WEIGHT]
    lengths = inner_product(first, first, weight, width) * inner_product(second, second, weight, width)
    return inner_product(first, second, weight, width) / math.sqrt(lengths)
