"""Which curves of cycles are followed through a plane, each once, and how they end."""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.clocks import APERIODIC, plane_clock
from sweep._analysis.bifurcations.curve_ends import Births, Half, ending, until_tip
from sweep._analysis.bifurcations.curve_seeds import CurveSeed
from sweep._analysis.bifurcations.cycle_events import differences
from sweep._analysis.bifurcations.cycles import ON_A_GRID
from sweep._analysis.bifurcations.plane import Plane, distances_to_steps
from sweep._analysis.bifurcations.polylines import trim
from sweep._analysis.bifurcations.region import Region
from sweep._analysis.bifurcations.rest import intervals_at_rest, keeps_volumes
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType, Bounds, CurveEnd, Status
from sweep_kernels.continuation.cycle_curves.curves import CurveFollower, Vertices
from sweep_kernels.continuation.cycle_curves.problem import MAX_SAG
from sweep_kernels.continuation.cycles.branches import Line
from sweep_kernels.continuation.cycles.samples import sample_type
from sweep_kernels.symbolic.graph import ONE, Node, evaluate

# Work is counted in mesh intervals solved. A curve stops after the first amount in one direction, or after the second
# where it bounds no attractor.
_WORK_PER_CURVE = 7.5e5
_WORK_IF_UNSTABLE = 1.5e5
# After this much no more curves of a type are started: in and near chaos there is no end to them. One hard curve must
# not crowd out the others, so each direction is charged at most the second amount.
_WORK_PER_TYPE = 4e5
_MOST_CHARGED = 5e4
# What a start costs, even if it fails.
_WORK_PER_START = 2000
# A cycle is on a step of a curve if it is within this share of the sides, and its period and extremes stray from the
# step's by at most this fraction of their change, plus this fraction of the period or the amplitude.
_ON_CURVE = 3 * MAX_SAG
_STRAY_PER_STEP = 0.25
_STRAY = 0.02
# A curve that lies on others at this fraction of its vertices is theirs.
_REPEATED = 0.8
_PROBES = 16
# A forced cycle's period is a whole number of the forcing's to this accuracy.
_WHOLE = 1e-6
# A forced response that covers less than this fraction of the ranges is at rest, and has no shape to fit a mesh to.
_AT_REST = 1e-6
# A point whose error is more than this share of the sides counts as only bracketed.
_REFINED = 1e-4


@dataclass(frozen=True)
class _Curve:
    vertices: Vertices
    ends: tuple[CurveEnd, CurveEnd]


@dataclass
class _CurvesOfOneType:
    kind: int
    plane: Plane
    line: Line  # any in the plane
    clock: Node  # the unit in which the kernels count time
    births: Births
    curves: list[_Curve] = field(default_factory=list)
    work: float = 0.0

    def start_from(self, seed: CurveSeed) -> None:
        place = seed.parameters[None, self.plane.axes]
        period = seed.period / self._unit(place)[0]
        if seed.is_forced and abs(period - max(round(period), 1)) > _WHOLE:
            return
        probe = Vertices(np.zeros(1, sample_type(len(seed.low))), place, np.zeros(1))
        probe.samples["period"] = period
        probe.samples["low"] = seed.low
        probe.samples["high"] = seed.high
        if self._share_on(probe, self.curves):
            return
        self.work += _WORK_PER_START
        seed = replace(seed, cycle=replace(seed.cycle, period=round(period) if seed.is_forced else period))
        if (curve := self._both_ways(seed)) and self._share_on(curve.vertices, self.curves) < _REPEATED:
            self.curves = [old for old in self.curves if self._share_on(old.vertices, [curve]) < _REPEATED] + [curve]

    def _both_ways(self, seed: CurveSeed) -> _Curve | None:
        onward = self._one_way(seed, 1)
        if onward is None:
            return None
        back = onward[0][:1], CurveEnd.STALLED
        if onward[1] is CurveEnd.CLOSED and self._trimmed(back, onward)[1] is CurveEnd.CLOSED:
            return _Curve(onward[0], (CurveEnd.CLOSED, CurveEnd.CLOSED))
        back = self._trimmed(onward, self._one_way(seed, -1) or back)
        onward = self._trimmed(back, onward)
        behind, first_end = back
        # A sample's stability holds up to the next one, which is the other way now.
        behind.samples["unstable"][1:] = behind.samples["unstable"][:-1].copy()
        if first_end is CurveEnd.CLOSED:
            return _Curve(behind[::-1], (CurveEnd.CLOSED, CurveEnd.CLOSED))
        vertices = behind[:0:-1] + onward[0]
        return _Curve(vertices, (first_end, onward[1])) if len(vertices) > 1 else None

    def _trimmed(self, other: Half, half: Half) -> Half:
        return until_tip(other[0], half) if self.kind == BifurcationType.CYCLE_FOLD else half

    def _one_way(self, seed: CurveSeed, side: int) -> Half | None:
        n = self.plane.region.size
        line = replace(self.line, position=np.concatenate([np.zeros(n), seed.parameters]), axis=n + seed.axis)
        if line.is_forced and np.all(seed.high - seed.low < _AT_REST * line.limits.max_weight[:n]):
            corners = np.array(list(product(*self.plane.spans)))
            parameters = self.plane.region.parameters(self.plane.scanned(corners))
            intervals = intervals_at_rest(self.plane.region.system, parameters, self._unit(corners))
            line = replace(line, min_intervals=intervals)
        follower = CurveFollower(self.kind, line, self.plane.coordinates, seed.cycle, side)
        vertices = follower.begin()
        if vertices is None or self._share_on(vertices, self.curves):
            self.work += follower.work
            return None
        end = None
        while end is None:
            more, outcome = follower.extend()
            vertices += more
            if closed := self._closed(vertices):
                vertices, end = closed, CurveEnd.CLOSED
            else:
                vertices, end = ending(self.plane, self.kind, vertices, outcome, self.births)
            allowed = _WORK_IF_UNSTABLE if vertices.samples["unstable"][-1] else _WORK_PER_CURVE
            if end is None and follower.work > allowed:
                end = CurveEnd.WORK_LIMIT
        self.work += min(follower.work, _MOST_CHARGED)
        return vertices, end

    def _closed(self, vertices: Vertices) -> Vertices | None:
        """Up to the step that passes the start again, in the same direction, if there is one."""
        if len(vertices) < 2:
            return None
        passes = self._passes(vertices, vertices[:1])
        steps = np.diff(vertices.places, axis=0) / self.plane.sides(vertices.places[0])
        closing = np.flatnonzero(passes & (np.cumsum(~passes) > 0) & (steps @ steps[0] > 0))
        return vertices[: closing[0] + 1] + vertices[:1] if len(closing) else None

    def _passes(self, vertices: Vertices, probe: Vertices) -> NDArray[np.bool_]:
        """Whether the one vertex of `probe` lies on each step."""
        place = probe.places[0]
        sample = probe.samples[0]
        passes = distances_to_steps((vertices.places - place) / self.plane.sides(place)) < _ON_CURVE
        if len(steps := np.flatnonzero(passes)):
            gaps = differences(vertices.samples.take([steps, steps + 1]), sample, self.line)
            if self.kind == BifurcationType.HOMOCLINIC:
                gaps[..., 0] = 0.0  # the period is any that is long enough
            reach = (0.5 + _STRAY_PER_STEP) * np.abs(gaps[1] - gaps[0]) + _STRAY
            passes[steps] = np.all(np.abs(gaps.mean(axis=0)) <= reach, axis=1)
        return passes

    def _share_on(self, vertices: Vertices, curves: list[_Curve]) -> float:
        probes = [vertices[k : k + 1] for k in range(0, len(vertices), max(len(vertices) // _PROBES, 1))]
        return float(np.mean([any(self._passes(curve.vertices, probe).any() for curve in curves) for probe in probes]))

    def _unit(self, places: Floats) -> Floats:
        """The forcing period, or 1."""
        parameters = self.plane.region.parameters(self.plane.scanned(places))
        return np.broadcast_to(evaluate([self.clock], (), parameters.T)[0], len(places))

    def curve_rows(self, curve: _Curve) -> Columns:
        plane = self.plane
        samples = curve.vertices.samples
        places = curve.vertices.places
        low, high = plane.spans.T
        kept = trim(np.zeros(len(places), np.int64), np.hstack([places - low, high - places]) / np.tile(high - low, 2))
        is_end = (np.diff(kept.piece, prepend=-1) != 0) | (np.diff(kept.piece, append=-1) != 0)
        at = kept.row + kept.share
        ends = np.select([at == 0, at == len(samples) - 1, is_end], [*curve.ends, CurveEnd.EDGE])
        places = plane.onto_edges(kept.take(places), ends == CurveEnd.EDGE)
        is_homoclinic = self.kind == BifurcationType.HOMOCLINIC
        values = {
            "parameters": plane.scanned(places),
            "bounds": np.where(samples["unstable"][kept.row], Bounds.UNSTABLE, Bounds.ATTRACTOR),
            "period": np.nan if is_homoclinic else kept.take(samples["period"]) * self._unit(places),
            "end": ends,
        }
        return rows.table(plane.region, "curve", len(places), number=kept.piece, type=self.kind, **values)

    def point_rows(self, curve: _Curve) -> Columns:
        plane = self.plane
        low, high = plane.spans.T
        is_inside = np.all((low <= curve.vertices.places) & (curve.vertices.places <= high), axis=1)
        points = curve.vertices[(curve.vertices.samples["event"] != 0) & is_inside]
        samples = points.samples
        scanned = plane.scanned(points.places)
        positions = np.hstack([plane.region.wrapped(samples["state"], plane.region.parameters(scanned)), scanned])
        is_refined = samples["error"] < _REFINED * plane.sides(points.places).max(axis=1)
        status = np.where(is_refined, Status.REFINED, Status.BRACKETED)
        period = samples["period"] * self._unit(points.places)
        return rows.bifurcations(
            plane.region, -1, samples["event"], positions, samples["error"], period=period, status=status
        )


def follow_cycle_curves(region: Region, axes: tuple[int, int], seeds: list[CurveSeed], named: Columns) -> Columns:
    """The curves through `seeds`, which are of one type. `named` are the points on the curves of equilibria."""
    first = seeds[0]
    clock = plane_clock(region, axes)
    if clock is APERIODIC:
        return rows.join(region, [])
    extremes = np.array([end for seed in seeds for end in (seed.low, seed.high)])
    plane = Plane.around(region, axes, first.parameters[None], extremes)
    position = np.concatenate([np.zeros(region.size), first.parameters])
    family = region.family(clock or ONE)
    line = Line(family, plane.limits, position, plane.coordinates[0], first.is_forced, ON_A_GRID.max_step)
    if first.is_forced:
        spread = region.across(first.parameters[None], axes)[0]
        line = replace(line, is_conservative=keeps_volumes(region, region.parameters(spread)))
    found = _CurvesOfOneType(first.kind, plane, line, clock or ONE, Births.of(plane, first.kind, named))
    for seed in seeds:
        if found.work < _WORK_PER_TYPE:
            found.start_from(seed)
    return rows.join(region, [found.curve_rows(curve) | found.point_rows(curve) for curve in found.curves])
