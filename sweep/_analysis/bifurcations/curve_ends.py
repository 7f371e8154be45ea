"""Tell from its last vertices whether a curve of cycles has ended, and why."""

from dataclasses import dataclass

import numpy as np

from sweep._analysis.bifurcations.plane import AT_THE_EDGE, Plane
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType, CurveEnd
from sweep_kernels.continuation.arclength import Outcome
from sweep_kernels.continuation.cycle_curves.curves import Vertices

# A curve from its start onward in one direction, and how it ends.
Half = tuple[Vertices, CurveEnd]

_BORN_AT = {
    BifurcationType.CYCLE_FOLD: [BifurcationType.BAUTIN, BifurcationType.BOGDANOV_TAKENS],
    BifurcationType.HOMOCLINIC: [BifurcationType.BOGDANOV_TAKENS, BifurcationType.FOLD_HOPF],
    BifurcationType.TORUS: [BifurcationType.FOLD_HOPF, BifurcationType.DOUBLE_HOPF],
}
# A shrinking cycle is joined to the point of its birth from this share of the sides, or from the second share if it can
# go no farther. A straight line is then wrong by about the square of that.
_ARRIVED = 1e-3
_WITHIN_SIGHT = 0.02
# It must be under this share of the ranges, and that near to the equilibrium.
_SMALL = 0.1
# The parameters have converged if they moved by less than this share of the sides while the period grew by this factor.
_CONVERGED = 2e-4
_PERIOD_GROWTH = 1.5
# A population is dying out once its peak is under this fraction of its greatest, and falls by the next in each step.
# The curve is extrapolated to its end from this share of the sides, if two steps agree on that end to _CONVERGED.
_DWINDLED = 0.1
_FALLING = 0.85
_NEARLY_OUT = 5e-3
# Where a fold meets a simpler cycle's curve, its multiplier stops depending on the parameters. It has done so if it
# changes by less than this over a length of 1, and by less than this fraction of what it did when the parameters last
# had this speed.
_FLAT = 1e-3
_COLLAPSED = 0.1
_MOVING = 0.7
# A curve is given up this many ranges outside them.
_FARTHEST = 100.0


@dataclass(frozen=True)
class Births:
    """The points of codimension two at which curves of one type can be born."""

    places: Floats  # (points, 2)
    states: Floats  # (points, n)

    @classmethod
    def of(cls, plane: Plane, kind: int, named: Columns) -> "Births":
        chosen = np.isin(named["bifurcation_type"], _BORN_AT.get(BifurcationType(kind), []))
        return cls(named["bifurcation_parameters"][chosen][:, plane.axes], named["bifurcation_state"][chosen])


def ending(
    plane: Plane, kind: int, vertices: Vertices, outcome: Outcome, births: Births
) -> tuple[Vertices, CurveEnd | None]:
    """The vertices, with the named point in which they end if there is one, and the end; None if the curve goes on."""
    last = vertices.samples[-1]
    place = vertices.places[-1]
    if joined := _until_extinction(plane, vertices):
        return joined, CurveEnd.JOINED
    if outcome == Outcome.LEFT:
        return vertices, CurveEnd.EDGE
    if outcome == Outcome.TIP:
        return vertices, CurveEnd.POINT if last["event"] else CurveEnd.JOINED
    if born := _until_birth(plane, vertices, births, outcome != Outcome.PAUSED):
        return born, CurveEnd.POINT
    limits = plane.limits[: plane.region.size]
    periods = vertices.samples["period"]
    is_endless = _has_converged_since(plane, vertices, periods < periods[-1] / _PERIOD_GROWTH)
    is_at_edge = np.any(np.abs(plane.spans.T - place) < AT_THE_EDGE * plane.sides(place))
    reasons = {
        CurveEnd.SHRUNK: outcome == Outcome.SHRUNK,
        CurveEnd.ENDLESS: is_endless and kind != BifurcationType.HOMOCLINIC,
        CurveEnd.RANGES: np.any(
            np.maximum(limits.low - last["low"], last["high"] - limits.high) > _FARTHEST * limits.max_weight
        ),
        CurveEnd.EDGE: outcome == Outcome.STUCK and is_at_edge,
        CurveEnd.STALLED: outcome == Outcome.STUCK,
    }
    return vertices, next((reason for reason, holds in reasons.items() if holds), None)


def _until_birth(plane: Plane, vertices: Vertices, births: Births, has_stopped: bool) -> Vertices | None:
    """The curve up to the point into which its cycle shrinks."""
    samples = vertices.samples
    ranges = plane.limits.max_weight[: plane.region.size]
    sizes = np.max((samples["high"] - samples["low"]) / ranges, axis=1)
    is_shrinking = (sizes <= _SMALL) & (np.diff(sizes, prepend=np.inf if len(sizes) == 1 else 0.0) <= 0)
    gaps = np.linalg.norm((births.places - vertices.places[:, None]) / np.ptp(plane.spans, axis=1), axis=2)
    radii = np.full((len(sizes), 1), _ARRIVED)
    radii[-1] = _WITHIN_SIGHT if has_stopped else _ARRIVED
    is_beside = np.all(np.abs(births.states - samples["state"][:, None]) <= _SMALL * ranges, axis=2)
    has_arrived = (gaps < radii) & is_beside & is_shrinking[:, None]
    if not has_arrived.any():
        return None
    row = int(has_arrived.any(axis=1).argmax())
    point = np.where(has_arrived[row], gaps[row], np.inf).argmin()
    birth = _moved(vertices, row, births.places[point])
    birth.samples["low"] = birth.samples["high"] = births.states[point]
    return vertices[: row + 1] + birth


def _has_converged_since(plane: Plane, vertices: Vertices, is_earlier: np.ndarray) -> bool:
    """Since the last vertex that is marked as earlier."""
    if not is_earlier.any():
        return False
    places = vertices.places[np.flatnonzero(is_earlier)[-1] :]
    return bool(np.all(np.ptp(places, axis=0) < _CONVERGED * plane.sides(places[-1])))


def _moved(vertices: Vertices, row: int, place: Floats) -> Vertices:
    """An ordinary vertex like that of `row`, but at `place`."""
    vertex = vertices[[row]]
    vertex.samples["event"] = 0
    vertex.places[0] = place
    return vertex


def _until_extinction(plane: Plane, vertices: Vertices) -> Vertices | None:
    """The curve up to the place where a population dies out on it. Near there the place is linear in its peak."""
    places = vertices.places
    sides = plane.sides(places[-1])
    all_peaks = np.maximum(np.abs(vertices.samples["low"]), np.abs(vertices.samples["high"]))
    for peaks in all_peaks.T[np.array(plane.region.system.populations, bool)]:
        falls = peaks[1:] < _FALLING * peaks[:-1]
        has_dwindled = peaks < _DWINDLED * np.maximum.accumulate(peaks)
        for row in (np.flatnonzero(falls[1:] & falls[:-1] & has_dwindled[2:]) + 2).tolist():
            earlier, end = (
                places[k] + (places[k] - places[k - 1]) * peaks[k] / (peaks[k - 1] - peaks[k]) for k in (row - 1, row)
            )
            is_near = np.all(np.abs(end - places[row]) < _NEARLY_OUT * sides)
            if is_near and np.all(np.abs(end - earlier) < _CONVERGED * sides):
                return vertices[: row + 1] + _moved(vertices, row, end)
    return None


def until_tip(behind: Vertices, half: Half) -> Half:
    """Half of a curve of folds, cut where it meets the curve of a simpler cycle. `behind` is the other half.

    The parameters turn back there as at a cusp, and beyond it the curve retraces itself or is lost in rounding.
    """
    vertices, end = half
    whole = behind[:0:-1] + vertices
    speeds = whole.samples["speed"]
    gradients = np.abs(whole.slopes) * np.sqrt((1 - speeds**2).clip(0))
    suspects = np.flatnonzero(vertices.samples["event"] == BifurcationType.CYCLE_CUSP).tolist()
    for row in suspects + [len(vertices) - 1] * (end is CurveEnd.STALLED):
        last = len(whole) - len(vertices) + row
        first = np.flatnonzero(speeds[:last] > _MOVING).max(initial=0)
        if gradients[last] < min(_FLAT, _COLLAPSED * gradients[first : last + 1].max()):
            return vertices[:row] + _moved(vertices, row, vertices.places[row]), CurveEnd.JOINED
    return half
