"""The points of a grid as cells."""

import numpy as np
from matplotlib.path import Path
from numpy.typing import NDArray

from sweep._report.selection import Direction
from sweep_kernels.arrays import Floats

MOST_ACROSS = 1024  # cells along each side of a map


def edges(direction: Direction) -> Floats:
    """The borders of the cells: halfway between neighbouring points, and as far beyond the outer ones."""
    values = direction.evened(direction.values)
    middles = (values[1:] + values[:-1]) / 2
    borders = np.r_[2 * values[0] - middles[0], middles, 2 * values[-1] - middles[-1]]
    return np.sign(direction.values[0]) * np.exp(borders) if direction.log else borders


def marker_size(points: int) -> float:
    """Of dots that stand in for cells where the points are scattered."""
    return float(np.clip(200 / np.sqrt(points), 1, 10))


def cells(chosen: NDArray[np.bool_], x: Floats, y: Floats) -> Path:
    """The chosen cells of a grid as one path, with a rectangle for each run along x."""
    row, column = np.nonzero(np.diff(chosen.T, axis=1, prepend=False, append=False))
    left, right, bottom, top = x[column[::2]], x[column[1::2]], y[row[::2]], y[row[::2] + 1]
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))
