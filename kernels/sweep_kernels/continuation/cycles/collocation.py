"""Newton's method on the equations of orthogonal collocation, as in AUTO (Doedel, 1981).

Each interval's inner nodes are eliminated first, which leaves a linear map from one mesh point to the next. The mesh
points are then eliminated in turn with pivoting. The maps are never multiplied together, so strongly unstable cycles
are solved as well as stable ones. Unknowns are in units of the amplitudes.

Every linear map here ends in three columns: for the log of the period, for the parameter, and for the constant 1.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.continuation.cycles.cycle import DEGREE, Cycle, Profile, Setting
from sweep_kernels.continuation.cycles.intervals import Interval, choose_rule, solve_interval
from sweep_kernels.continuation.cycles.metric import mean, normalise, point_weight
from sweep_kernels.continuation.cycles.multipliers import measure
from sweep_kernels.continuation.cycles.switches import condense_across_switches
from sweep_kernels.numerics.lu import back_substitute, solve, triangulate
from sweep_kernels.numerics.vectors import copy, dot, fill

_MAX_ITERATIONS = 9
# After a step as short as LOOSE the next would be about its square. Multipliers are from before the step, so it must
# also be under _OF_CLEARANCE times their distance from the unit circle, down to TIGHT.
LOOSE = 2e-4
TIGHT = 1e-8
_OF_CLEARANCE = 0.02
# A step under this that has stopped shrinking is rounding. One over _MAX_STEP amplitudes has lost the cycle.
_STAGNANT = 0.01 * LOOSE
_MAX_STEP = 4.0


@inner
def correct(setting: Setting, cycle: Cycle, tolerance: float) -> int:
    """Move the cycle onto the branch at right angles to its tangent, and fill in the rest.

    Returns the iterations, or 0 if they diverge, meet a singular matrix or are too many.
    """
    m = len(setting.members)
    first_point = matrix(m + 2, m + 4)
    growth = vector(setting.family.size + 1)
    last_step = math.inf
    for iteration in range(1, _MAX_ITERATIONS + 1):
        _condense(setting, cycle, growth)
        _eliminate_mesh_points(setting, cycle, first_point)
        if not solve(first_point, m + 2, m + 4):
            return 0
        step = _add_solution(setting, cycle, first_point, m + 2, 1.0, cycle.value)
        has_stalled = step > 0.5 * last_step
        if step < tolerance or (has_stalled and step < _STAGNANT):
            measure(setting, cycle, growth)
            if step < max(_OF_CLEARANCE * _clearance(cycle), TIGHT) or has_stalled:
                _set_tangent(setting, cycle, first_point)
                return iteration
        if not step < min(2 * last_step, _MAX_STEP):
            return 0
        last_step = step
    return 0


@inner
def turn_sideways(setting: Setting, cycle: Cycle) -> bool:
    """At a branch point, make the tangent the direction in which the other branch lies.

    The Jacobian is nearly singular in that direction, so it dominates the solution for almost any right-hand side.
    """
    m = len(setting.members)
    first_point = matrix(m + 2, m + 4)
    growth = vector(setting.family.size + 1)
    _condense(setting, cycle, growth)
    _eliminate_mesh_points(setting, cycle, first_point)
    for a in range(m + 2):
        first_point[a, m + 3] = math.sqrt(2.0 + a * a) if a < m else 0.0
    if not solve(first_point, m + 2, m + 4):
        return False
    measure(setting, cycle, growth)
    _set_tangent(setting, cycle, first_point)
    return True


@inner
def _clearance(cycle: Cycle) -> float:
    clearance = 1.0
    for test in cycle.tests:
        clearance = min(clearance, abs(test))
    return clearance


@inner
def _set_tangent(setting: Setting, cycle: Cycle, solved: Floats) -> None:
    cycle.tangent.log_period = cycle.tangent.parameter = 0.0
    for k in range(DEGREE * cycle.intervals + 1):
        fill(cycle.tangent.nodes[k], 0.0)
    _add_solution(setting, cycle, solved, len(setting.members) + 3, 0.0, cycle.tangent)
    normalise(setting, cycle)


@inner
def _condense(setting: Setting, cycle: Cycle, growth: Floats) -> None:
    """Fill `interval_maps`: each interval's later nodes as an affine function of its first.

    `growth` (n + 1,) gets the integrals over the cycle of the reduced rates and of the Jacobian's trace.
    """
    m = len(setting.members)
    rows = DEGREE * m
    block = matrix(rows, rows + m + 3)
    period = math.exp(cycle.value.log_period)
    setting.position[setting.axis] = cycle.value.parameter
    fill(growth, 0.0)
    for j in range(cycle.intervals):
        cycle.is_cut[j] = setting.family.switch_count > 0 and condense_across_switches(setting, cycle, j, block, growth)
        if cycle.is_cut[j]:
            continue
        interval = Interval(period * cycle.mesh[j], period * cycle.width(j), cycle.value.nodes[DEGREE * j :])
        rule = choose_rule(setting, interval, cycle.rate[j] * cycle.width(j))
        cycle.rate[j] = period * math.sqrt(solve_interval(setting, interval, rule, block, growth))
        for row in range(rows):
            copy(block[row][rows:], setting.interval_maps[j, row], m + 3)


@inner
def _eliminate_mesh_points(setting: Setting, cycle: Cycle, first_point: Floats) -> None:
    """Fill `point_maps`, and leave the equations of the first mesh point, the period and the parameter.

    A row of the work array times (this point, the first, the next, log period, parameter, 1) is zero. The rows are
    m that are carried along, m of the next interval, the phase condition and the arclength condition.
    `first_point` (m + 2, m + 4) has two right-hand sides: for Newton's step, and for the tangent.
    """
    m = len(setting.members)
    rows = 2 * m + 2
    columns = 3 * m + 3
    work = matrix(rows, columns)
    shifts = vector(m)
    for row in range(rows):
        fill(work[row], 0.0)
    for a in range(m):
        shifts[a] = mean(cycle, cycle.tangent, a)
        work[a, a] = -1.0
        work[a, m + a] = 1.0
    phase = work[2 * m]
    arclength = work[2 * m + 1]
    phase[3 * m] = 0.0 if setting.zero_exponents else 1.0  # without a phase to fix, it holds the period
    arclength[3 * m] = cycle.tangent.log_period
    arclength[3 * m + 1] = cycle.tangent.parameter / setting.parameter_unit
    for j in range(cycle.intervals):
        for a in range(m):
            _set_interval_row(setting.interval_maps[j, (DEGREE - 1) * m + a], a, work[m + a])
        _add_to_conditions(setting, cycle, j, shifts, phase, arclength)
        triangulate(work, m, 2 * m, rows, columns)
        back_substitute(work, m, columns)
        for a in range(m):
            copy(work[a][m:], setting.point_maps[j, a], 2 * m + 3)
            copy(work[m + a], work[a], columns)
        for row in range(rows):
            for a in range(m):
                work[row, a] = work[row, 2 * m + a]
                work[row, 2 * m + a] = 0.0
    for a in range(m + 2):
        equation = work[a if a < m else m + a]
        for b in range(m):
            first_point[a, b] = equation[b] + equation[m + b]  # the last point is the first
        first_point[a, m] = equation[3 * m]
        first_point[a, m + 1] = equation[3 * m + 1]
        first_point[a, m + 2] = -equation[3 * m + 2]
        first_point[a, m + 3] = 1.0 if a == m + 1 else 0.0


@inner
def _set_interval_row(interval_map: Floats, a: int, row: Floats) -> None:
    m = len(interval_map) - 3
    fill(row, 0.0)
    copy(interval_map, row, m)
    row[2 * m + a] = -1.0
    copy(interval_map[m:], row[3 * m :], 3)


@inner
def _add_to_conditions(
    setting: Setting, cycle: Cycle, j: int, shifts: Floats, phase: Floats, arclength: Floats
) -> None:
    """Mesh point j's terms. The correction is at right angles to a shift in time, and to the tangent."""
    m = len(setting.members)
    node = DEGREE * j
    node_before = DEGREE * (cycle.before(j) + 1) - 1
    for a in range(m):
        unit = setting.amplitude[a]
        if setting.zero_exponents:
            phase[a] += setting.difference(a, cycle.value.nodes[node + 1, a], cycle.value.nodes[node_before, a]) / unit
        shape = (cycle.tangent.nodes[node, a] - shifts[a]) / unit
        arclength[a] += point_weight(cycle, j) * (shape + shifts[a] * unit / setting.shift_unit[a] ** 2) / m


@inner
def _add_solution(
    setting: Setting, cycle: Cycle, solved: Floats, column: int, constant: float, target: Profile
) -> float:
    """Substitute a `column` of the first point's solutions back, and add it to `target`. Returns its largest entry.

    `constant` is 1 for Newton's step, and 0 for a solution of the homogeneous equations.
    """
    m = len(setting.members)
    known = vector(2 * m + 3)  # the first point, the next, and the three last columns
    here = vector(m + 3)
    for a in range(m):
        known[a] = known[m + a] = solved[a, column]
    here[m] = solved[m, column]
    here[m + 1] = solved[m + 1, column]
    here[m + 2] = constant
    copy(here[m:], known[2 * m :], 3)
    target.log_period += here[m]
    target.parameter += here[m + 1] * setting.parameter_unit
    largest = max(abs(here[m]), abs(here[m + 1]))
    for j in range(cycle.intervals - 1, -1, -1):
        for a in range(m):
            here[a] = -dot(known, setting.point_maps[j, a])
        copy(here, known[m:], m)
        for k in range(DEGREE):
            for a in range(m):
                change = dot(here, setting.interval_maps[j, (k - 1) * m + a]) if k else here[a]
                target.nodes[DEGREE * j + k, a] += change * setting.amplitude[a]
                largest = max(largest, abs(change))
    last = target.nodes[DEGREE * cycle.intervals]
    for a in range(m):
        gap = last[a] - target.nodes[0, a]
        whole_turns = gap - setting.difference(a, gap, 0.0)
        last[a] = target.nodes[0, a] + constant * whole_turns
    return largest  # type: ignore[no-any-return]
