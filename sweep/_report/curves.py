"""The stored curves of a plane, and which places lie near them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sweep._report.selection import Cut
from sweep._schema import Columns
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType, Bounds, CurveEnd

# A curve is sampled at this share of the plane's sides, and a bifurcation within the second share is on it.
_SPACING = 1e-3
ON_CURVE = 2e-3
# Its period may differ from those at the vertices by this factor.
_SLACK = 1.01


@dataclass(frozen=True)
class Curve:
    kind: BifurcationType
    places: Floats  # (vertices, 2): across and up
    shares: Floats  # the same in sides of the plane, as it is drawn
    bounds_attractor: NDArray[np.bool_]  # (vertices - 1,): for each step; true where the file does not say
    periods: Floats  # (vertices,): NaN unless it is a curve of cycles
    is_unfinished: bool

    @property
    def period(self) -> float:
        return float(np.median(self.periods))

    def has_period(self, periods: Floats) -> NDArray[np.bool_]:
        return np.asarray((self.periods.min() / _SLACK <= periods) & (periods <= self.periods.max() * _SLACK))

    def samples(self, steps: NDArray[np.bool_] | None = None) -> Floats:
        """Evenly spaced shares along the curve, or along the chosen `steps`."""
        lengths = np.cumsum(np.linalg.norm(np.diff(self.shares, axis=0, prepend=self.shares[:1]), axis=1))
        along = np.linspace(0, lengths[-1], int(lengths[-1] / _SPACING) + 2)
        if steps is not None:
            along = along[steps[(np.searchsorted(lengths, along) - 1).clip(0)]]
        return np.column_stack([np.interp(along, lengths, values) for values in self.shares.T])


def read_curves(reader: Reader, plane: Cut) -> list[Curve]:
    """Only a scan of two parameters has curves, so `plane` holds them all."""
    blocks = list(reader.rows("curve"))
    if not blocks or len(plane.directions) != 2:
        return []
    columns = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    numbers = columns["curve_number"]
    pieces = np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(numbers)) + 1)
    return [_curve(plane, columns, rows) for rows in pieces if len(rows) > 1]


def _curve(plane: Cut, columns: Columns, rows: NDArray[np.intp]) -> Curve:
    scanned = columns["curve_parameters"][rows]
    return Curve(
        kind=BifurcationType(columns["curve_type"][rows[0]]),
        places=np.column_stack([scanned[:, direction.column] for direction in plane.directions]),
        shares=shares_of(plane, scanned),
        bounds_attractor=columns["curve_bounds"][rows[:-1]] != Bounds.UNSTABLE,
        periods=columns["curve_period"][rows],
        is_unfinished=bool(np.isin(columns["curve_end"][rows], [CurveEnd.STALLED, CurveEnd.WORK_LIMIT]).any()),
    )


def shares_of(plane: Cut, scanned: Floats) -> Floats:
    """Where in the plane the values of the `scanned` parameters are drawn, (rows, 2) from 0 to 1."""
    shares = []
    for direction in plane.directions:
        first, last = direction.evened(direction.values[[0, -1]])
        shares.append((direction.evened(scanned[:, direction.column]) - first) / (last - first))
    return np.column_stack(shares)


def is_near(shares: Floats, samples: Iterable[Floats], distance: float) -> NDArray[np.bool_]:
    """Whether each row of `shares` is within `distance` of any of the `samples`."""
    from scipy.spatial import KDTree  # slow to import, and only planes need it

    others = np.concatenate([np.empty((0, 2)), *samples])
    return np.asarray(KDTree(others).query(shares, distance_upper_bound=distance)[0] < distance)


def is_on_a_curve(plane: Cut, rows: Columns, curves: Sequence[Curve], distance: float = ON_CURVE) -> NDArray[np.bool_]:
    """Whether each row of the bifurcation table is within `distance` of one of the `curves` of its type."""
    kinds = rows["bifurcation_type"]
    shares = shares_of(plane, rows["bifurcation_parameters"])
    found = np.zeros(len(kinds), bool)
    for kind in {curve.kind for curve in curves}:
        samples = (curve.samples() for curve in curves if curve.kind == kind)
        found[kinds == kind] = is_near(shares[kinds == kind], samples, distance)
    return found
