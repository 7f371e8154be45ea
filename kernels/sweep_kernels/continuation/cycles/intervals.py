"""The equations of collocation on one interval of the mesh, solved for its later nodes.

They hold at Gauss points, as in AUTO. Those treat growth and decay alike, but do not damp a mode that decays many times
within the interval: an error in it is handed on to every later mesh point. Such an interval takes Radau points instead
(Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.5).
"""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.cycles.cycle import DEGREE, Setting
from sweep_kernels.numerics.lu import back_substitute, determinant, triangulate

GAUSS = 0
RADAU = 1
# Gauss points damp best at about half this much decay in an interval, and ever less beyond it.
_UNDAMPED_DECAY = 12.0
# Radau points would turn more growth than this into decay.
_MAX_GROWTH = 2.0


def _basis(polynomial: np.polynomial.Legendre) -> tuple[np.ndarray, ...]:
    """Its roots moved to [0, 1], their weights, and the values and slopes there of the nodes' Lagrange polynomials."""
    points = (np.sort(polynomial.roots().real) + 1) / 2
    powers = np.arange(DEGREE + 1)
    coefficients = np.linalg.inv((powers / DEGREE)[:, None] ** powers)
    values = points[:, None] ** powers
    slopes = powers * points[:, None] ** (powers - 1.0)
    weights = np.linalg.solve(values[:, :DEGREE].T, 1 / powers[1:])
    return points, weights, values @ coefficients, slopes @ coefficients


_LEGENDRE = np.polynomial.Legendre.basis
_RULES = _basis(_LEGENDRE(DEGREE)), _basis(_LEGENDRE(DEGREE) - _LEGENDRE(DEGREE - 1))
_POINTS, _WEIGHTS, _VALUES, _SLOPES = (np.array(table) for table in zip(*_RULES, strict=True))


@struct
class Interval:
    start: float  # in the family's time
    duration: float
    nodes: Floats  # (DEGREE + 1 or more, m), from its first on


@inner
def choose_rule(setting: Setting, interval: Interval, change: float) -> int:
    """RADAU if, at the middle of the `interval`, some mode decays fast and none grows fast.

    `change` is the size of the Jacobian times the duration, or 0 if that is not known yet.
    """
    if 0 < change < _UNDAMPED_DECAY:
        return GAUSS
    family = setting.family
    members = setting.members
    m = len(members)
    duration = interval.duration
    gradients = matrix(family.size, family.width + 1)
    shifted = matrix(m, m)
    stretch = vector(m)
    for a in range(m):
        stretch[a] = setting.set_member(a, interval.nodes[DEGREE // 2, a])
    family.evaluate(interval.start + 0.5 * duration, setting.position, gradients)
    decay = 0.0
    for a in range(m):
        for b in range(m):
            shifted[a, b] = -duration * gradients[members[a], members[b]] * stretch[b]
        decay += shifted[a, a]
        shifted[a, a] += _MAX_GROWTH
    # Each real mode that grows by more than _MAX_GROWTH turns the sign of the determinant.
    return RADAU if decay > _UNDAMPED_DECAY and determinant(shifted, m) > 0 else GAUSS


@inner
def solve_interval(setting: Setting, interval: Interval, rule: int, block: Floats, growth: Floats) -> float:
    """Newton's change of the later nodes of the `interval`, as an affine function of its first node's.

    That is left in the last m + 3 columns of `block`, (DEGREE m, DEGREE m + m + 3). `growth` (n + 1,) gains the
    integrals of the reduced rates and of the Jacobian's trace. Returns the mean square of the Jacobian's size.
    """
    rows = len(block)
    squared_rate = _linearise(setting, interval, rule, block, growth)
    triangulate(block, rows, rows, rows, block.shape[1])
    back_substitute(block, rows, block.shape[1])
    return squared_rate


@inner
def _linearise(setting: Setting, interval: Interval, rule: int, block: Floats, growth: Floats) -> float:
    """One equation for each collocation point and member: the later nodes on the left, and all else on the right."""
    family = setting.family
    members = setting.members
    unit = setting.amplitude
    nodes = interval.nodes
    duration = interval.duration
    m = len(members)
    rows = DEGREE * m
    gradients = matrix(family.size, family.width + 1)
    slope = vector(m)
    stretch = vector(m)  # the change in the user's variable for one amplitude of z
    squared_rates = 0.0
    for c in range(DEGREE):
        for a in range(m):
            z = nodes[0, a]
            slope[a] = 0.0
            for k in range(1, DEGREE + 1):
                rise = nodes[k, a] - nodes[0, a]
                z += _VALUES[rule, c, k] * rise
                slope[a] += _SLOPES[rule, c, k] * rise
            stretch[a] = unit[a] * setting.set_member(a, z)
        family.evaluate(interval.start + duration * _POINTS[rule, c], setting.position, gradients)
        for i in range(family.size):
            growth[i] += duration * _WEIGHTS[rule, c] * gradients[i, family.width]
        for a in range(m):
            row = block[c * m + a]
            gradient = gradients[members[a]]
            factor = duration / unit[a]
            for b in range(m):
                coupling = gradient[members[b]] * stretch[b] / unit[a]
                squared_rates += abs(coupling * gradients[members[b], members[a]] * stretch[a] / unit[b])
                entry = duration * coupling
                row[rows + b] = entry * _VALUES[rule, c, 0]
                for k in range(DEGREE):
                    row[k * m + b] = -entry * _VALUES[rule, c, k + 1]
            growth[family.size] += _WEIGHTS[rule, c] * factor * gradient[members[a]] * stretch[a]
            row[rows + a] -= _SLOPES[rule, c, 0]
            for k in range(DEGREE):
                row[k * m + a] += _SLOPES[rule, c, k + 1]
            row[rows + m] = factor * gradient[family.width]
            row[rows + m + 1] = factor * gradient[setting.axis] * setting.parameter_unit
            row[rows + m + 2] = row[rows + m] - slope[a] / unit[a]
    return squared_rates / DEGREE
