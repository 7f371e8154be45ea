"""Tell from its last vertices whether a curve of cycles has ended, and why."""

from dataclasses import dataclass

import numpy as np

from sweep._analysis.bifurcations.plane import AT_THE_EDGE, Plane
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType, CurveEnd
from sweep_kernels.continuation.arclength import Outcome
from sweep_kernels.continuation.cycle_curves.curves import Vertices

_BORN_AT = {
    BifurcationType.CYCLE_FOLD: [BifurcationType.BAUTIN],
    BifurcationType.HOMOCLINIC: [BifurcationType.BOGDANOV_TAKENS, BifurcationType.FOLD_HOPF],
    BifurcationType.TORUS: [BifurcationType.FOLD_HOPF, BifurcationType.DOUBLE_HOPF],
}
# A shrinking cycle is joined to the point of its birth from this share of the sides, or from the second share if it can
# go no farther. A straight line is then wrong by about the square of that.
_ARRIVED = 1e-3
_WITHIN_SIGHT = 0.02
# It must be under this share of the ranges, and that near to the equilibrium.
_SMALL = 0.1
# The parameters have converged if they moved by less than this share of the sides while the period grew by this factor,
# or while a population's peak fell by the next, to under the last fraction of its greatest.
_CONVERGED = 2e-4
_PERIOD_GROWTH = 1.5
_DECLINE = 3.0
_VANISHED = 1e-2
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
    if outcome == Outcome.LEFT:
        return vertices, CurveEnd.EDGE
    if outcome == Outcome.TIP:
        return vertices, CurveEnd.POINT if last["event"] else CurveEnd.JOINED
    if birth := _birth(plane, vertices, births, _ARRIVED if outcome == Outcome.PAUSED else _WITHIN_SIGHT):
        return vertices + birth, CurveEnd.POINT
    limits = plane.limits[: plane.region.size]
    periods = vertices.samples["period"]
    is_endless = _has_converged_since(plane, vertices, periods < periods[-1] / _PERIOD_GROWTH)
    is_at_edge = np.any(np.abs(plane.spans.T - place) < AT_THE_EDGE * plane.sides(place))
    reasons = {
        CurveEnd.SHRUNK: outcome == Outcome.SHRUNK,
        CurveEnd.JOINED: _has_lost_a_population(plane, vertices),
        CurveEnd.ENDLESS: is_endless and kind != BifurcationType.HOMOCLINIC,
        CurveEnd.RANGES: np.any(
            np.maximum(limits.low - last["low"], last["high"] - limits.high) > _FARTHEST * limits.max_weight
        ),
        CurveEnd.EDGE: outcome == Outcome.STUCK and is_at_edge,
        CurveEnd.STALLED: outcome == Outcome.STUCK,
    }
    return vertices, next((reason for reason, holds in reasons.items() if holds), None)


def _birth(plane: Plane, vertices: Vertices, births: Births, radius: float) -> Vertices | None:
    """A vertex at the point into which the cycle is shrinking."""
    samples = vertices.samples
    ranges = plane.limits.max_weight[: plane.region.size]
    sizes = np.max((samples["high"] - samples["low"]) / ranges, axis=1)
    if sizes[-1] > min(_SMALL, sizes[max(len(sizes) - 2, 0)]):
        return None
    gaps = np.linalg.norm((births.places - vertices.places[-1]) / np.ptp(plane.spans, axis=1), axis=1)
    gaps[np.any(np.abs(births.states - samples["state"][-1]) > _SMALL * ranges, axis=1)] = np.inf
    if not np.any(gaps < radius):
        return None
    birth = Vertices(samples[-1:].copy(), births.places[[gaps.argmin()]])
    birth.samples["event"] = 0
    birth.samples["low"] = birth.samples["high"] = births.states[gaps.argmin()]
    return birth


def _has_converged_since(plane: Plane, vertices: Vertices, is_earlier: np.ndarray) -> bool:
    """Since the last vertex that is marked as earlier."""
    if not is_earlier.any():
        return False
    places = vertices.places[np.flatnonzero(is_earlier)[-1] :]
    return bool(np.all(np.ptp(places, axis=0) < _CONVERGED * plane.sides(places[-1])))


def _has_lost_a_population(plane: Plane, vertices: Vertices) -> bool:
    peaks = np.maximum(np.abs(vertices.samples["low"]), np.abs(vertices.samples["high"]))
    vanishing = np.array(plane.region.system.populations) & (peaks[-1] < _VANISHED * peaks.max(axis=0))
    return any(
        _has_converged_since(plane, vertices, peaks[:, i] > _DECLINE * peaks[-1, i]) for i in np.flatnonzero(vanishing)
    )
