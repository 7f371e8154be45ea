"""What can be proved about the equilibria in one box, (n, 2)."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import indices, matrix, vector
from sweep_kernels.equilibria.enclosure import Point, enclose_rates, enclose_slopes, narrow, output
from sweep_kernels.equilibria.intervals import holds_zero, quotient
from sweep_kernels.numerics import EPSILON
from sweep_kernels.numerics.lu import invert
from sweep_kernels.numerics.sets import has, members_of

NONE, AT_MOST_ONE, UNKNOWN = 0, 1, 2
# Propagation is repeated while some side shrinks to under this share.
_WORTH_REPEATING = 0.7
_MOST_PASSES = 6


@inner
def _load(point: Point, box: Floats) -> bool:
    for i in range(point.field.size):
        point.slots[i, 0], point.slots[i, 1] = box[i, 0], box[i, 1]
    return enclose_rates(point)


@inner
def propagate(point: Point, box: Floats, members: int, undecided: int) -> tuple[bool, int, int]:
    """Shrink `box`, and settle what populations it can as members or absent. False first if it holds no root."""
    n = point.field.size
    for _ in range(_MOST_PASSES):
        _load(point, box)
        again = False
        for i in range(n):
            if output(point, i)[0] != output(point, i)[0]:
                return False, members, undecided
            if has(undecided, i) and not holds_zero((box[i, 0], box[i, 1])):
                members, undecided = members | 1 << i, undecided ^ 1 << i
            elif has(undecided, i) and not holds_zero(output(point, i)):
                point.slots[i, 0] = point.slots[i, 1] = 0.0
                undecided ^= 1 << i
        if not narrow(point, members):
            return False, members, undecided
        for i in range(n):
            again |= point.slots[i, 1] - point.slots[i, 0] < _WORTH_REPEATING * (box[i, 1] - box[i, 0]) and (
                box[i, 1] - box[i, 0] > 1e-6 * abs(box[i, 0])
            )
            box[i, 0], box[i, 1] = point.slots[i, 0], point.slots[i, 1]
        if not again:
            break
    return True, members, undecided


@inner
def interval_newton(point: Point, box: Floats, members: int, influence: Floats) -> int:
    """Shrink `box` by a preconditioned Gauss-Seidel step, and say how many roots the box that was given can hold.

    `influence` gets each variable's share in the spread of the rates, for choosing where to split.
    """
    n = point.field.size
    index, centre, reach, weight, image = indices(n), vector(n), vector(n), vector(n), vector(n)
    middle, radius, inverse, defect = matrix(n, n), matrix(n, n), matrix(n, n), matrix(n, n)
    m = members_of(members, n, index)
    smooth = _load(point, box)
    enclose_slopes(point)
    for a in range(m):
        centre[a] = 0.5 * (box[index[a], 0] + box[index[a], 1])
        reach[a] = max(box[index[a], 1] - centre[a], centre[a] - box[index[a], 0])
        influence[index[a]] = 0.1 * reach[a] / point.scale[index[a]]
    for a in range(m):
        spread = 0.0
        for b in range(m):
            low, high = output(point, n + index[a] * n + index[b])
            middle[a, b], radius[a, b] = 0.5 * (low + high), 0.5 * (high - low)
            spread += (abs(middle[a, b]) + radius[a, b]) * reach[b]
        smooth &= spread < 1e150
        for b in range(m if smooth and spread > 0 else 0):
            influence[index[b]] += (abs(middle[a, b]) + radius[a, b]) * reach[b] / spread
    if not smooth:
        for a in range(m):
            influence[index[a]] = reach[a] / point.scale[index[a]]
    if not smooth or not invert(middle, inverse, m):
        return UNKNOWN
    for a in range(m):
        point.slots[index[a], 0] = point.slots[index[a], 1] = centre[a]
        weight[a] = reach[a] + EPSILON * point.scale[index[a]]
        for b in range(m):
            exact, slack = -1.0 if a == b else 0.0, 0.0
            for c in range(m):
                exact += inverse[a, c] * middle[c, b]
                slack += abs(inverse[a, c]) * (radius[c, b] + 2 * m * EPSILON * abs(middle[c, b]))
            defect[a, b] = abs(exact) + slack
    enclose_rates(point)
    for a in range(m):
        value = slack = 0.0
        for b in range(m):
            low, high = output(point, index[b])
            value += inverse[a, b] * 0.5 * (low + high)
            slack += abs(inverse[a, b]) * (high - low + 2 * m * EPSILON * abs(high))
            slack += defect[a, b] * reach[b] if b != a else 0.0
        if not abs(value) + slack < math.inf:
            return UNKNOWN
        if abs(value) > slack + (1 + defect[a, a]) * reach[a] * (1 + 1e-12):
            return NONE
        if defect[a, a] < 1:
            i, rounding = index[a], 4 * EPSILON * (abs(centre[a]) + abs(value) + slack) / (1 - defect[a, a])
            low, high = quotient((-value - slack, slack - value), (1 - defect[a, a], 1 + defect[a, a]))
            box[i, 0], box[i, 1] = (
                max(box[i, 0], centre[a] + low - rounding),
                min(box[i, 1], centre[a] + high + rounding),
            )
            if box[i, 0] > box[i, 1]:
                return NONE
            reach[a] = max(box[i, 1] - centre[a], centre[a] - box[i, 0])
    # If `defect` shrinks some positive vector, every Jacobian in the box is regular.
    for _ in range(4):
        shrinks = True
        for a in range(m):
            image[a] = 0.0
            for b in range(m):
                image[a] += defect[a, b] * weight[b]
            shrinks &= image[a] < weight[a]
        if shrinks:
            return AT_MOST_ONE
        for a in range(m):
            weight[a] = image[a] + 0.05 * weight[a]
    return UNKNOWN
