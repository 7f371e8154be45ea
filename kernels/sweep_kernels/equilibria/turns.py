"""Equilibria that differ by whole turns of an angle are one."""

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.symbolic.angles import TURN, turns_into_range

# Copies agree to this many radians, and other variables to this fraction of their ranges. Even a double root does.
_SAME = 1e-6
_ROUNDING = 1e-12


def with_both_ends(boxes: Floats, angles: np.ndarray) -> Floats:
    """`boxes`, (points, n, 2), a little wider in the angles. The number that stands for π is just short of it."""
    return np.asarray(boxes + np.outer(angles, [-_ROUNDING, _ROUNDING]))


def without_copies(state: Floats, point: Ints, angles: np.ndarray, boxes: Floats) -> tuple[Floats, np.ndarray]:
    """The states within the turn centred on the ranges, and which rows to keep.

    `state` is (rows, n), `point` says whose each row is, and `boxes` is (points, n, 2). They span a turn at most, so
    only a state on an end of the turn can have a copy.
    """
    shift = np.where(angles, turns_into_range(state, boxes[point]), 0.0)
    moved = state + shift
    slack = _SAME * np.where(angles, TURN, np.ptp(boxes, axis=2))
    kept = np.count_nonzero(shift, axis=1) == 0
    for row in np.flatnonzero(~kept):
        others = slice(*np.searchsorted(point, [point[row], point[row] + 1]))
        is_same = np.all(np.abs(moved[others] - moved[row]) <= slack[point[row]], axis=1)
        kept[row] = not np.any(is_same & kept[others])
    return moved, kept
