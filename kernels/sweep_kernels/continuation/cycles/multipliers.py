"""Floquet multipliers from the collocation's maps between mesh points, and the test functions that watch them."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.continuation.cycles.cycle import DEGREE, Cycle, Setting
from sweep_kernels.continuation.cycles.metric import SLOPE_FRACTION
from sweep_kernels.numerics.eigenvalues import eigenvalues, sort_by_modulus
from sweep_kernels.numerics.qr import orthonormalise
from sweep_kernels.numerics.sorting import sort_falling
from sweep_kernels.numerics.vectors import copy, copy_rows, dot, fill, generic_entry, multiply, set_identity

# Beside a multiplier this large the small ones would lose digits, so the frame goes round again to separate them.
_LARGE = 1e4
_MAX_ROUNDS = 3
# After that, a turn of the frame by less than this is rounding.
_SEPARATED = 1e-11
# Where an interval spans this much decay, the rates would magnify the mesh's error. The direction of the flow is then
# taken from the polynomials.
_STIFF = 100.0
# The logarithm of a multiplier is cut off here, so that its square is finite.
_MAX_LOGARITHM = 300.0
# Gauss points keep an undamped pair on the unit circle to rounding, and so well within this.
_UNDAMPED = 1e-7


@inner
def measure(setting: Setting, cycle: Cycle, growth: Floats) -> None:
    """Fill in the multipliers, the test functions and the least speed. `growth` is as `collocation` leaves it.

    The face's multipliers come first, by falling modulus. Then comes a zero in place of the trivial one, and then one
    for each absent population.
    """
    m = len(setting.members)
    n = setting.family.size
    real = cycle.multiplier_real
    imag = cycle.multiplier_imag
    velocities = matrix(cycle.intervals, m)
    _find_velocities(setting, cycle, velocities)
    fill(real, 0.0)
    fill(imag, 0.0)
    if setting.transverse_directions() == 1:
        # Liouville's formula, which holds however stiff the cycle is.
        real[0] = math.exp(min(growth[n], _MAX_LOGARITHM))
    elif setting.transverse_directions() > 1:
        monodromy = matrix(m, m)
        _find_monodromy(setting, velocities, monodromy)
        eigenvalues(monodromy, setting.transverse_directions(), real, imag)
    sort_by_modulus(real, imag, m)
    passed = 0
    for i in range(n):
        if passed < m and setting.members[passed] == i:
            passed += 1
        else:
            real[m + i - passed] = math.exp(min(growth[i], _MAX_LOGARITHM))
    for k in range(n):
        cycle.tests[k] = 1 - 2 / (math.hypot(real[k], imag[k]) + 1)
    if setting.is_conservative:
        _watch_collisions(cycle, m)


@inner
def _watch_collisions(cycle: Cycle, m: int) -> None:
    """Without damping a pair stays on the unit circle until it collides at 1 or -1, and leaves along the real axis.

    The square of half its distance from there passes smoothly through the collision, and is the test.
    """
    tests = cycle.tests
    for k in range(m):
        is_on_circle = cycle.multiplier_imag[k] != 0 and abs(tests[k]) < _UNDAMPED
        tests[k] = -0.25 * cycle.multiplier_imag[k] ** 2 if is_on_circle else tests[k] * abs(tests[k])
    sort_falling(tests, m, (cycle.multiplier_real, cycle.multiplier_imag, tests))


@inner
def _find_velocities(setting: Setting, cycle: Cycle, out: Floats) -> None:
    """z' in amplitudes at the mesh points, (intervals, m). Notes where the user's state moves slowest."""
    family = setting.family
    m = len(setting.members)
    gradients = matrix(family.size, family.width + 1)
    peak = vector(m)
    slope = vector(m)
    for a in range(m):
        highest = -math.inf
        for j in range(cycle.intervals):
            highest = max(highest, cycle.value.nodes[DEGREE * j, a])
        peak[a] = setting.set_member(a, highest)
    least_speed = math.inf
    for j in range(cycle.intervals):
        for a in range(m):
            slope[a] = setting.set_member(a, cycle.value.nodes[DEGREE * j, a])
        family.evaluate(0.0, setting.position, gradients)
        before = cycle.before(j)
        is_stiff = max(cycle.rate[before] * cycle.width(before), cycle.rate[j] * cycle.width(j)) > _STIFF
        speed = 0.0
        for a in range(m):
            rate = _polynomial_rate(setting, cycle, j, a) if is_stiff else gradients[setting.members[a], family.width]
            out[j, a] = rate / setting.amplitude[a]
            # A population that is far below its peak hardly moves, however fast its logarithm does.
            weight = slope[a] / peak[a] * max(setting.amplitude[a], 1.0) if setting.is_logarithmic(a) else 1.0
            speed = max(speed, abs(out[j, a]) * weight)
        if speed < least_speed:
            least_speed = speed
            cycle.slowest_point = j
    cycle.least_speed = least_speed * math.exp(cycle.value.log_period)


@inner
def _polynomial_rate(setting: Setting, cycle: Cycle, j: int, a: int) -> float:
    before = cycle.before(j)
    rise = setting.difference(a, cycle.value.at(j, a, SLOPE_FRACTION), cycle.value.at(before, a, 1 - SLOPE_FRACTION))
    return rise / (SLOPE_FRACTION * (cycle.width(before) + cycle.width(j)) * math.exp(cycle.value.log_period))


@inner
def _find_monodromy(setting: Setting, velocities: Floats, out: Floats) -> None:
    """The map across the cycle, in an orthonormal frame that is carried round it.

    Where the velocity has a zero exponent it is the frame's first vector, and is left out. So there is no trivial
    multiplier for another to be confused with.
    """
    m = len(setting.members)
    first = setting.zero_exponents
    size = m - first
    frame = matrix(m, m)
    start = matrix(m, m)
    product = matrix(m, m)
    overlaps = matrix(m, m)
    for a in range(m):
        for i in range(m):
            frame[a, i] = velocities[0, i] if a < first else generic_entry(a, i)
    orthonormalise(frame, m, overlaps)
    for passes in range(_MAX_ROUNDS):
        copy_rows(frame, start, m)
        _carry_round(setting, velocities, frame, product)
        if passes == 0 and product[0, 0] < _LARGE:
            break
    for a in range(size):
        for b in range(size):
            overlap = dot(start[first + a], frame[first + b])
            overlaps[a, b] = overlap if abs(overlap) > _SEPARATED else 0.0
    multiply(overlaps, product, out, size)


@inner
def _carry_round(setting: Setting, velocities: Floats, frame: Floats, product: Floats) -> None:
    """Move `frame` once round the cycle, with a QR step at each mesh point. `product` is that of the factors R."""
    m = len(frame)
    first = setting.zero_exponents
    size = m - first
    moved = matrix(m, m)
    triangle = matrix(m, m)
    factor = matrix(m, m)
    set_identity(product, m)
    for j in range(len(velocities)):
        for i in range(m):
            moved[0, i] = velocities[(j + 1) % len(velocities), i]
            for a in range(first, m):
                moved[a, i] = dot(frame[a], setting.interval_maps[j, (DEGREE - 1) * m + i])
        orthonormalise(moved, m, triangle)
        copy_rows(moved, frame, m)
        for a in range(size):
            copy(triangle[first + a][first:], factor[a], size)
        multiply(factor, product, moved, size)
        copy_rows(moved, product, size)
