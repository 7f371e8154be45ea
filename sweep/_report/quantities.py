"""One number for each point, from its attractors: the largest Lyapunov exponent, the period or an amplitude."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sweep._input.study import CheckedStudy
from sweep._report.basins import BASIN_NEEDS, reached_by_given_starts
from sweep._report.regimes import INVADABLE_NEEDS, UNSETTLED, clear_of_zero, invadable, owners, shows_basins
from sweep._report.selection import Cut, spanned
from sweep._schema import Columns
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType

QUANTITIES = ("lyapunov", "period", "amplitude")
_BLOCK = 1 << 16  # points read at once


@dataclass(frozen=True)
class Quantity:
    """Each array has the shape of the cut's indices."""

    values: Floats  # the greatest among a point's attractors; NaN if none has one
    coexisting: NDArray[np.bool_]
    unresolved: NDArray[np.bool_]  # some orbit is, so an attractor may be missing
    divergent: NDArray[np.bool_]  # every orbit is


def quantity(reader: Reader, within: Cut, name: str, variable: int) -> Quantity:
    """`variable` is the place of the one whose amplitude is meant. The attractors are those that `Regimes` counts."""
    of_basins = shows_basins(reader.study, spanned(reader.study, within))
    flat, blocks = within.indices.ravel(), []
    for first in range(0, len(flat), _BLOCK):
        columns = reader.take(flat[first : first + _BLOCK], {*INVADABLE_NEEDS, *BASIN_NEEDS})
        counted = reached_by_given_starts(reader.study, columns) if of_basins else ~invadable(columns)
        blocks.append(_by_point(columns, _of_attractors(reader.study, columns, name, variable), counted))
    return Quantity(*(np.concatenate(parts).reshape(within.indices.shape) for parts in zip(*blocks, strict=True)))


def _of_attractors(study: CheckedStudy, columns: Columns, name: str, variable: int) -> Floats:
    if name == "period":
        return columns["attractor_period"]
    if name == "amplitude":
        with np.errstate(invalid="ignore"):
            extent = columns["attractor_max"][:, variable] - columns["attractor_min"][:, variable]
        return np.where(np.isfinite(extent), extent, np.nan)
    return _largest_exponent(columns, len(study.totals.pins) + len(study.totals.running))


def _largest_exponent(columns: Columns, totals: int) -> Floats:
    """Within the totals. Each adds an exact zero, which would hide how fast an equilibrium attracts."""
    exponents, kind = columns["lyapunov"], columns["attractor_type"]
    zeros = np.cumprod(exponents[:, : min(totals, exponents.shape[1] - 1)] == 0, axis=1).sum(axis=1)
    leading = np.arange(len(kind)), np.where(kind == AttractorType.EQUILIBRIUM, zeros, 0)
    largest = exponents[leading]
    # A cycle's zero is computed with some error, which a colour scale would magnify. Chaos has passed its own test.
    clear = clear_of_zero(columns)[leading] | (kind == AttractorType.CHAOTIC)
    return np.where(clear | np.isnan(largest), largest, 0.0)


def _by_point(columns: Columns, values: Floats, counted: NDArray[np.bool_]) -> tuple[np.ndarray, ...]:
    """The fields of a `Quantity`."""
    points, owner, kind = len(columns["attractor_count"]), owners(columns, "attractor"), columns["attractor_type"]

    def count(rows: NDArray[np.bool_]) -> np.ndarray:
        return np.bincount(owner[rows & counted], minlength=points)

    settled = counted & ~np.isin(kind, UNSETTLED)
    greatest = np.full(points, np.nan)
    np.fmax.at(greatest, owner[settled], values[settled])
    divergent = count(kind == AttractorType.DIVERGENT)
    only_divergent = (divergent > 0) & (divergent == count(counted))
    return greatest, count(settled) > 1, count(kind == AttractorType.UNRESOLVED) > 0, only_divergent
