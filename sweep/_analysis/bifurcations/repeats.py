"""Keep each curve of a plane, and each point of codimension two on curves of cycles, once."""

from collections.abc import Iterable, Iterator

import numpy as np

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.plane import distances_to_steps
from sweep._analysis.bifurcations.region import Region
from sweep._schema import Columns, concatenate
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import CurveEnd

# Two curves are one line if their ends are within the first share of the sides, and the rest is within the second,
# which allows for the sag of both polygons. Their greatest periods must agree to the last fraction.
_SAME_END = 1e-4
_SAME_LINE = 6e-4
_SAME_PERIOD = 1e-2
# A resonance that two curves have within this share of the sides, and of the period, is one point.
_SAME_POINT = 1e-3


def without_mirror_curves(region: Region, piece: Columns) -> Columns:
    """Mirror solutions bifurcate on the same line of the plane."""
    numbers = piece["curve_number"]
    kept: list[Columns] = []
    for number in np.unique(numbers).tolist():
        curve = _one_way(region, rows.select(piece, "curve", numbers == number))
        if not any(_coincide(region, curve, other) for other in kept):
            kept.append(curve | {"curve_number": np.full(len(curve["curve_type"]), len(kept))})
    return piece | concatenate([rows.select(piece, "curve", slice(0)), *kept])


def _one_way(region: Region, curve: Columns) -> Columns:
    """Half of a curve that passes from one mirror solution to the other, and so comes back the way it went."""
    places = _shares(region, curve["curve_parameters"])
    if curve["curve_end"][0] == CurveEnd.CLOSED or np.abs(places[0] - places[-1]).max() > _SAME_END:
        return curve
    lengths = np.cumsum(np.linalg.norm(np.diff(places, axis=0, prepend=places[:1]), axis=1))
    tip = int(np.abs(lengths - lengths[-1] / 2).argmin())
    there, back = (rows.select(curve, "curve", part) for part in (slice(tip + 1), slice(tip, None)))
    if not (0 < tip < len(places) - 1 and _coincide(region, there, back)):
        return curve
    return there | {"curve_end": np.append(there["curve_end"][:-1], np.int8(CurveEnd.JOINED))}


def _coincide(region: Region, first: Columns, second: Columns) -> bool:
    is_alike = (
        first["curve_type"][0] == second["curve_type"][0]
        and set(first["curve_bounds"][:-1]) == set(second["curve_bounds"][:-1])
        and np.isclose(first["curve_period"].max(), second["curve_period"].max(), _SAME_PERIOD, 0, equal_nan=True)
    )
    one, other = (_shares(region, curve["curve_parameters"]) for curve in (first, second))
    are_closed = first["curve_end"][0] == second["curve_end"][0] == CurveEnd.CLOSED
    end_gap = min(np.abs(one[[0, -1]] - other[ends]).max() for ends in ([0, -1], [-1, 0]))
    if not (is_alike and (are_closed or end_gap < _SAME_END)):
        return False
    return all(distances_to_steps(a - place).min() < _SAME_LINE for a, b in ((one, other), (other, one)) for place in b)


def without_repeated_points(region: Region, pieces: Iterable[Columns]) -> Iterator[Columns]:
    """A torus curve ends at a resonance that the curve of folds or of period doublings has too."""
    known = np.empty((0, 2 + len(region.scanned)))
    for piece in pieces:
        places = _shares(region, piece["bifurcation_parameters"])
        points = np.column_stack([piece["bifurcation_type"], np.log(piece["bifurcation_period"]), places])
        is_known = np.all(np.abs(points[:, None] - known) < _SAME_POINT, axis=2).any(axis=1)
        known = np.concatenate([known, points])
        yield piece | rows.select(piece, "bifurcation", ~is_known)


def _shares(region: Region, scanned: Floats) -> Floats:
    """Values of the scanned parameters, in sides of the plane as it is drawn."""
    values = np.concatenate([region.spans.T, scanned])
    values[:, list(region.log)] = np.log(np.abs(values[:, list(region.log)]))
    sides = np.abs(values[1] - values[0])
    return np.asarray(values[2:] / np.where(sides > 0, sides, 1.0))
