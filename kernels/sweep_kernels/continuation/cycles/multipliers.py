"""Floquet multipliers from the collocation's maps between mesh points."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import call, matrix, vector
from sweep_kernels.continuation.cycles.mesh import (
    AMPLITUDE,
    DEGREE,
    FACTS,
    LOG_PERIOD,
    MESH,
    RATE,
    SLOWEST,
    SLOWNESS,
    TESTS,
    VALUE,
    Setting,
    intervals,
    node,
    polynomial,
    to_state,
)
from sweep_kernels.numerics.eigenvalues import eigenvalues
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import multiply

# Beside a multiplier this large the small ones would lose digits, so the frame goes round again to separate them.
_LARGE = 1e4
# After that, a turn of the frame by less than this is rounding.
_SEPARATED = 1e-11
# Where an interval spans this much decay, the rates would magnify the mesh's error. The direction of the flow is then
# taken from the polynomials, over this share of an interval.
_STIFF, _NEAR = 100.0, 1e-4


@inner
def _velocities(setting: Setting, cycle: Floats, out: Floats) -> None:
    """z' in amplitudes at the mesh points, (intervals, m). Notes where the state itself moves slowest."""
    family, index, u, m = setting.family, setting.members, setting.position, len(setting.members)
    rates, peak, slowest = matrix(family.size, family.width + 1), vector(m), math.inf
    period = math.exp(cycle[VALUE, LOG_PERIOD])
    for a in range(m):
        peak[a] = -math.inf
        for j in range(intervals(cycle)):
            peak[a] = max(peak[a], cycle[VALUE, node(DEGREE * j, a, m)])
        peak[a] = to_state(setting, a, peak[a])
    for j in range(intervals(cycle)):
        for a in range(m):
            u[index[a]] = to_state(setting, a, cycle[VALUE, node(DEGREE * j, a, m)])
        call(family.address, (0.0, u, family.p, rates))
        speed, before = 0.0, (j if j else intervals(cycle)) - 1
        widths = cycle[MESH, before + 1] - cycle[MESH, before], cycle[MESH, j + 1] - cycle[MESH, j]
        stiff = max(cycle[RATE, before] * widths[0], cycle[RATE, j] * widths[1]) > _STIFF
        for a in range(m):
            size = setting.scale[AMPLITUDE, a]
            out[j, a] = rates[index[a], family.width] / size
            if stiff:
                behind = polynomial(cycle[VALUE], before, a, m, 1 - _NEAR)
                ahead = polynomial(cycle[VALUE], j, a, m, _NEAR)
                out[j, a] = (ahead - behind) / (_NEAR * (widths[0] + widths[1]) * period * size)
            share = u[index[a]] / peak[a] * max(size, 1.0) if has(family.populations, index[a]) else 1.0
            speed = max(speed, abs(out[j, a]) * share)
        if speed < slowest:
            slowest, cycle[FACTS, SLOWEST] = speed, j
    cycle[FACTS, SLOWNESS] = slowest * period


@inner
def _orthonormalise(frame: Floats, first: int, factors: Floats) -> None:
    """Gram-Schmidt on the rows of `frame`. `factors` gets the triangular factor of those from `first` on."""
    m = len(frame)
    for a in range(m):
        for b in range(a + 1):
            overlap = 0.0
            for i in range(m):
                overlap += frame[a, i] * frame[b, i]
            overlap = overlap if b < a else math.sqrt(overlap)
            for i in range(m):
                frame[a, i] = frame[a, i] - overlap * frame[b, i] if b < a else frame[a, i] / overlap
            if b >= first:
                factors[a - first, b - first] = 0.0
                factors[b - first, a - first] = overlap


@inner
def _monodromy(setting: Setting, count: int, velocity: Floats, first: int, out: Floats) -> None:
    """The map across the cycle, in a frame that is carried round it. With `first` = 1 the frame's first vector is the
    flow, which is left out; so there is no trivial multiplier for another to be confused with.
    """
    m = len(setting.members)
    size, frame, start = m - first, matrix(m, m), matrix(m, m)
    moved, factors, product = matrix(m, m), matrix(m, m), matrix(m, m)
    for a in range(m):
        for i in range(m):
            frame[a, i] = velocity[0, i] if a < first else math.sin(1.0 + (a + 1) * (i + 0.3) ** 2)
    _orthonormalise(frame, first, factors)
    for lap in range(3):
        for a in range(m):
            for i in range(m):
                start[a, i], product[a, i] = frame[a, i], 1.0 if a == i else 0.0
        for j in range(count):
            for a in range(m):
                for i in range(m):
                    moved[a, i] = velocity[(j + 1) % count, i] if a < first else 0.0
                    for b in range(m if a >= first else 0):
                        moved[a, i] += setting.local[j, (DEGREE - 1) * m + i, b] * frame[a, b]
            _orthonormalise(moved, first, factors)
            multiply(factors, product, out, size)
            for a in range(m):
                for i in range(m):
                    frame[a, i], product[a, i] = moved[a, i], out[a, i]
        if lap == 0 and product[0, 0] < _LARGE:
            break
    for a in range(size):
        for b in range(size):
            overlap = 0.0
            for i in range(m):
                overlap += start[first + a, i] * frame[first + b, i]
            factors[a, b] = overlap if abs(overlap) > _SEPARATED else 0.0
    multiply(factors, product, out, size)


@inner
def measure(setting: Setting, cycle: Floats, growth: Floats) -> None:
    """Fill in FACTS. The face's multipliers come first, by falling modulus; then a zero in place of the trivial one;
    then one for each absent population. `growth` is as `collocation` leaves it.
    """
    m, n, count = len(setting.members), setting.family.size, intervals(cycle)
    first, facts = 0 if setting.forced else 1, cycle[FACTS]
    tests, real, imag = facts[TESTS:], facts[TESTS + n :], facts[TESTS + 2 * n :]
    velocity, monodromy = matrix(count, m), matrix(m, m)
    _velocities(setting, cycle, velocity)
    for k in range(n):
        real[k] = imag[k] = 0.0
    if m - first == 1:
        # Liouville's formula, which holds however stiff the cycle is.
        real[0] = math.exp(min(growth[n], 300.0))
    else:
        _monodromy(setting, count, velocity, first, monodromy)
        eigenvalues(monodromy, m - first, real, imag)
    for k in range(1, m):
        while k > 0 and math.hypot(real[k], imag[k]) > math.hypot(real[k - 1], imag[k - 1]):
            real[k], real[k - 1], imag[k], imag[k - 1] = real[k - 1], real[k], imag[k - 1], imag[k]
            k -= 1
    member = 0
    for i in range(n):
        if member < m and setting.members[member] == i:
            member += 1
        else:
            real[m + i - member] = math.exp(min(growth[i], 300.0))
    for k in range(n):
        tests[k] = 1 - 2 / (math.hypot(real[k], imag[k]) + 1)
