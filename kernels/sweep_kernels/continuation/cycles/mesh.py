"""A cycle as a piecewise polynomial over one period, which is scaled to [0, 1].

The coordinates z are those of `steppers.flow`: log|x| for a population. Only the m members of the face are stored.
A cycle is an array (ROWS, length):
- VALUE holds the log of the period, the parameter, then z at DEGREE even steps through each interval, and at the end;
- TANGENT holds their rates of change along the branch;
- MESH holds the ends of the intervals, and RATE the size of the Jacobian in each, times the period;
- DRIFT and MOTION are the rates of MESH and VALUE when the mesh moves with the cycle (see `metric`);
- FACTS holds the numbers named below.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.continuation.family import Family
from sweep_kernels.numerics.sets import has

DEGREE = 4
FEWEST_INTERVALS, MOST_INTERVALS = 12, 1200
VALUE, TANGENT, MOTION, MESH, DRIFT, RATE, FACTS, ROWS = range(8)
LOG_PERIOD, PARAMETER, NODES = range(3)
# The intervals; the least speed times the period, in amplitudes; the mesh point with that speed; then n tests, which
# are positive for multipliers outside the unit circle, and the multipliers' n real and n imaginary parts.
COUNT, SLOWNESS, SLOWEST, TESTS = range(4)
# The rows of `Setting.scale`. Changes of shape are measured against AMPLITUDE, and shifts of the whole against SHIFT.
# SIZE is a change that would be large for an equilibrium in the same place.
AMPLITUDE, SHIFT, SIZE, SCALES = range(4)

# Intervals per radian of a sine wave. The error is then about 3e-6 of the amplitude, and 1e-8 at the mesh points.
_DENSITY = 1.6
# Where multipliers come from the mesh, it has an interval per this much growth or turning of the linearised flow...
_RESOLVED = 2.0
# ...up to this many intervals. Beyond that the flow is stiff, and its fast modes decay whatever the mesh.
_MOST_FOR_RATES = 48


class Setting(NamedTuple):
    family: Family
    limits: Floats
    position: Floats  # (width,): gives the held parameters; the rest is scratch
    axis: int
    forced: bool  # the period is then a fixed whole number, and there is no trivial multiplier
    members: Ints  # (m,): their places in the state
    signs: Floats  # (n,): of the populations
    scale: Floats  # (SCALES, m + 1); the last column is the parameter's
    local: Floats  # (intervals, DEGREE m, m + 3): scratch for `collocation`
    pivots: Floats  # (intervals, m, 3m + 3): the same


@inline
def intervals(cycle: Floats) -> int:
    return int(cycle[FACTS, COUNT])


@inline
def used(cycle: Floats, m: int) -> int:
    """The length of VALUE and TANGENT."""
    return NODES + (DEGREE * intervals(cycle) + 1) * m


@inline
def node(k: int, a: int, m: int) -> int:
    return NODES + k * m + a


@inner
def assign(setting: Setting, source: Floats, target: Floats) -> None:
    for i in range(max(used(source, len(setting.members)), TESTS + 3 * setting.family.size)):
        for row in range(ROWS):
            target[row, i] = source[row, i]


@inner
def to_state(setting: Setting, a: int, z: float) -> float:
    i = setting.members[a]
    return setting.signs[i] * math.exp(min(max(z, -600.0), 600.0)) if has(setting.family.populations, i) else z  # type: ignore[no-any-return]


@inner
def polynomial(values: Floats, j: int, a: int, m: int, share: float) -> float:
    """Member `a` at a `share` of the way through interval `j`."""
    first, s = node(DEGREE * j, a, m), DEGREE * share
    z0, z1, z2, z3, z4 = (
        values[first],
        values[first + m],
        values[first + 2 * m],
        values[first + 3 * m],
        values[first + 4 * m],
    )
    third, fourth = z3 - z0 - 3 * (z2 - z1), z4 + z0 - 4 * (z3 + z1) + 6 * z2
    return z0 + s * (z1 - z0 + (s - 1) / 2 * (z2 - 2 * z1 + z0 + (s - 2) / 3 * (third + (s - 3) / 4 * fourth)))  # type: ignore[no-any-return]


@inner
def extreme(cycle: Floats, a: int, m: int, sign: float) -> tuple[float, int]:
    """The greatest value of sign z of member `a`, times the sign, and the node that is nearest to it."""
    values, nodes, best = cycle[VALUE], DEGREE * intervals(cycle), 0
    for k in range(nodes):
        if sign * values[node(k, a, m)] > sign * values[node(best, a, m)]:
            best = k
    top = sign * values[node(best, a, m)]
    for step in range(-8, 8):
        place = (best + step / 8) % nodes / DEGREE
        top = max(top, sign * polynomial(values, int(place), a, m, place % 1))
    return sign * top, best


@inner
def _wanted(setting: Setting, cycle: Floats, out: Floats) -> None:
    """How many intervals each present one should become, from the jumps in the polynomials' highest derivative."""
    m, count, mesh, values = len(setting.members), intervals(cycle), cycle[MESH], cycle[VALUE]
    highest, jumps, rates = matrix(2, m), vector(count + 1), 0.0
    before = 1.0
    for step in range(count + 1):
        j = (step + count - 1) % count
        width, jump = mesh[j + 1] - mesh[j], 0.0
        for a in range(m):
            k = node(DEGREE * j, a, m)
            fourth = values[k] + values[k + 4 * m] - 4 * (values[k + m] + values[k + 3 * m]) + 6 * values[k + 2 * m]
            highest[step % 2, a] = fourth * (DEGREE / width) ** 4
            size = setting.scale[AMPLITUDE, a]
            size = min(size, 2.0) if has(setting.family.populations, setting.members[a]) else size
            jump = max(jump, abs(highest[0, a] - highest[1, a]) / size) if step else 0.0
        jumps[j], before = (2 * jump / (width + before)) ** 0.2, width
        rates += cycle[RATE, j] * width if step else 0.0
    jumps[count] = jumps[0]
    per_rate = min(1 / _RESOLVED, _MOST_FOR_RATES / rates) if m + setting.forced > 2 else 0.0
    for j in range(count):
        density = max(_DENSITY * 0.5 * (jumps[j] + jumps[j + 1]), per_rate * cycle[RATE, j], 0.5 * FEWEST_INTERVALS)
        out[j] = density * (mesh[j + 1] - mesh[j])


@inner
def remesh(setting: Setting, cycle: Floats, fineness: float, out: Floats) -> bool:
    """Put `cycle` on a mesh that spreads its error evenly. False if there is no room for that many intervals."""
    m, count, mesh = len(setting.members), intervals(cycle), cycle[MESH]
    wanted, total = vector(count), 0.0
    _wanted(setting, cycle, wanted)
    for j in range(count):
        total += wanted[j]
    if not fineness * max(total, FEWEST_INTERVALS) < len(setting.local) - 2:
        return False
    assign(setting, cycle, out)
    # An even number keeps the mesh of a symmetric or a doubled cycle symmetric.
    new = 2 * math.ceil(0.5 * fineness * max(total, FEWEST_INTERVALS))
    j, passed = 0, 0.0
    for k in range(new):
        while j < count - 1 and passed + wanted[j] < total * k / new:
            j, passed = j + 1, passed + wanted[j]
        out[MESH, k] = mesh[j] + (total * k / new - passed) / wanted[j] * (mesh[j + 1] - mesh[j])
        out[RATE, k] = cycle[RATE, j]
    out[FACTS, COUNT], out[MESH, new], out[MESH, new + 1], j = new, 1.0, 1.0, 0
    for k in range(DEGREE * new + 1):
        time = out[MESH, k // DEGREE] + k % DEGREE / DEGREE * (out[MESH, k // DEGREE + 1] - out[MESH, k // DEGREE])
        while j < count - 1 and mesh[j + 1] < time:
            j += 1
        for row in range(2):
            for a in range(m):
                out[row, node(k, a, m)] = polynomial(cycle[row], j, a, m, (time - mesh[j]) / (mesh[j + 1] - mesh[j]))
    return True


def node_times(mesh: Floats) -> Floats:
    return np.interp(np.arange(DEGREE * (len(mesh) - 1) + 1) / DEGREE, np.arange(len(mesh)), mesh)
