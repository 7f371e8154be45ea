"""The curves of one type of bifurcation of a map's cycles of one period, with their cusps and strong resonances."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.curve_rows import end_reasons
from sweep._analysis.bifurcations.plane import Plane, distances_to_steps
from sweep._analysis.bifurcations.polylines import counts_onward, is_inside, trim
from sweep._analysis.bifurcations.region import Region
from sweep._analysis.maps.cycles import CycleSpace, joined
from sweep._schema import Columns
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import BifurcationType, Bounds, CurveEnd
from sweep_kernels.continuation.algebraic.branches import BranchFinder
from sweep_kernels.continuation.algebraic.problem import AlgebraicProblem
from sweep_kernels.continuation.algebraic.samples import Samples, Seeds
from sweep_kernels.continuation.maps.branches import Cycles
from sweep_kernels.continuation.maps.curves import JOINING, RealCurve, TorusCurve

_FOLDS = BifurcationType.FOLD, BifurcationType.CYCLE_FOLD
_BRANCH_POINTS = BifurcationType.BRANCH_POINT, BifurcationType.CYCLE_BRANCH_POINT
# An absent population's factor this near to 1 or -1 is the critical multiplier. Findings within this length are one.
_SAME = 1e-6
# Where branches cross, the curve is followed this length beside it.
_BESIDE = 1e-5
# The equations are singular if their least singular value is under this. It is about _BESIDE there, and 1 at folds.
_SINGULAR = 1e-3
# A branch point within this length of a curve's polygon is on that curve.
_ON_CURVE = 2e-3
# Branch points that are on no curve exist only for special values of a parameter. This many are tried.
_MAX_FAILURES = 16


@dataclass(frozen=True)
class _Task:
    plane: Plane
    space: CycleSpace
    kind: int

    def follow(self, problem: type[AlgebraicProblem], seeds: Seeds, **constants: Any) -> Samples:
        finder = BranchFinder(problem, self.space.family, self.plane.coordinates, **constants)
        return finder.follow(self.plane.limits, seeds)


def follow_curves(region: Region, axes: tuple[int, int], period: int, points: Columns) -> Columns:
    """The curves through `points`, rows of the bifurcation table of one type and period that grid lines gave."""
    space = CycleSpace(region, period)
    plane = Plane.around(region, axes, points["bifurcation_parameters"], points["bifurcation_state"])
    task = _Task(replace(plane, limits=space.limits(plane.limits)), space, int(points["bifurcation_type"][0]))
    parts = list(_curves(task, _seeds(task, points), points["bifurcation_axis"].astype(np.int64)))
    if not parts:
        return rows.join(region, [])
    samples = joined([samples for samples, _ in parts])
    margins = np.where(np.concatenate([is_valid for _, is_valid in parts])[:, None], space.margins(samples), np.nan)
    named = _named_points(task, samples, margins)
    error = samples.error[named] * samples.weight[named][:, plane.coordinates].max(axis=1)
    return rows.join(
        region, [_curve_rows(task, samples, margins, named), space.bifurcations(-1, samples, named, error)]
    )


def _seeds(task: _Task, points: Columns) -> Seeds:
    limits = task.plane.limits
    seeds = task.plane.crossings(points)
    tangents = task.space.tangents(seeds.position, limits.weights(seeds.position), points["bifurcation_axis"])
    return replace(seeds, position=task.space.in_best_phase(seeds.position, tangents, limits)[0])


def _curves(task: _Task, seeds: Seeds, axes: Ints) -> Iterator[tuple[Samples, NDArray[np.bool_]]]:
    """Samples, and which of them are bifurcations of the task's type."""
    if task.kind == BifurcationType.TORUS:
        samples = task.follow(TorusCurve, seeds)
        yield samples, (samples.event != 0) | ((samples.frequency > 0) & (samples.frequency < np.pi))
        return
    target = -1.0 if task.kind == BifurcationType.PERIOD_DOUBLING else 1.0
    critical = _critical_places(task, seeds, target)
    for place in np.unique(critical).tolist():
        if place < 0 and task.kind in _BRANCH_POINTS:
            yield from _crossings(task, seeds.take(critical == place), axes[critical == place])
        else:
            samples = task.follow(RealCurve, seeds.take(critical == place), target=target, critical=place)
            yield samples, np.ones(len(samples.branch), bool)


def _critical_places(task: _Task, seeds: Seeds, target: float) -> Ints:
    """For each seed, `RealCurve.critical`."""
    n = task.plane.region.size
    is_absent = (seeds.face[:, None] >> np.arange(n) & 1) == 0
    factors = task.space.family.gradients(seeds.position)[:, :, -1] + 1
    is_critical = is_absent & (np.abs(factors - target) < _SAME)
    places = n - is_absent[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.where(is_critical.any(axis=1), places[np.arange(len(places)), is_critical.argmax(axis=1)], -1)


def _crossings(task: _Task, seeds: Seeds, axes: Ints) -> Iterator[tuple[Samples, NDArray[np.bool_]]]:
    """Curves on which two branches of a face cross. They may run on into folds, which are not valid."""
    n = task.plane.region.size
    known: list[Floats] = []
    failures = 0
    for row, position in enumerate(seeds.position):
        weight = task.plane.limits.weights(position)
        orbit = task.space.family.orbits(position[None])[0]
        phases = np.hstack([orbit, np.tile(position[n:], (len(orbit), 1))])
        if any(np.any(distances_to_steps((curve - phase) / weight) < _ON_CURVE) for curve in known for phase in phases):
            continue
        samples = _follow_beside(task, seeds.take(slice(row, row + 1)), int(axes[row]))
        is_valid = _is_singular(task, samples)
        if np.count_nonzero(is_valid) > 1:
            known.append(np.where(is_valid[:, None], samples.position, np.nan))
            yield samples, is_valid
        elif (failures := failures + 1) == _MAX_FAILURES:
            return


def _follow_beside(task: _Task, seed: Seeds, axis: int) -> Samples:
    """From the cycle a little way along the grid line, towards its middle."""
    region = task.plane.region
    limits = task.plane.limits
    coordinate = region.size + axis
    inward = 1 if seed.position[0, coordinate] < region.spans[axis].mean() else -1
    direction = inward * limits.weights(seed.position) * (np.arange(seed.position.shape[1]) == coordinate)
    finder = BranchFinder(Cycles, task.space.family, (coordinate, coordinate))
    start = finder.correct(limits, replace(seed, position=seed.position + _BESIDE * direction, direction=direction))
    if not len(start.branch):
        return start
    members = np.flatnonzero(seed.face[0] >> np.arange(region.size) & 1)
    monodromy = task.space.monodromies(start.position)[0][np.ix_(members, members)]
    offset = float(np.linalg.det(monodromy - np.eye(len(members))))
    return task.follow(RealCurve, replace(seed, position=start.position), offset=offset)


def _is_singular(task: _Task, samples: Samples) -> NDArray[np.bool_]:
    """Whether the Jacobian of the face's equations by its members and both parameters has lost rank."""
    if not len(samples.branch):
        return np.zeros(0, bool)
    region = task.plane.region
    members = np.flatnonzero(samples.face[0] >> np.arange(region.size) & 1)
    free = np.append(members, task.plane.coordinates)
    gradients = task.space.family.gradients(samples.position)[:, members][:, :, free] * samples.weight[:, None, free]
    gradients /= np.where(np.array(region.system.populations)[members], 1.0, samples.weight[:, members])[:, :, None]
    return np.asarray(np.linalg.svd(np.nan_to_num(gradients), compute_uv=False)[:, -1] < _SINGULAR)


def _named_points(task: _Task, samples: Samples, margins: Floats) -> Ints:
    """The samples that are points of codimension two, each once."""
    is_named = (samples.event != 0) & (samples.event != BifurcationType.UNIDENTIFIED) & is_inside(margins)
    is_named &= (samples.event != BifurcationType.CUSP) | (task.kind in _FOLDS)
    positions = task.space.in_any_phase(samples).position
    kept: list[int] = []
    for row in np.flatnonzero(is_named).tolist():
        if not np.all(np.abs(positions[kept] - positions[row]) < _SAME * samples.weight[row], axis=1).any():
            kept.append(row)
    return np.array(kept, np.int64)


def _curve_rows(task: _Task, samples: Samples, margins: Floats, named: Ints) -> Columns:
    region = task.plane.region
    kept = trim(samples.branch, margins)
    positions = kept.take(samples.position)
    is_unstable = counts_onward(samples.branch, samples.event != 0, samples.unstable)
    ends = end_reasons(task.plane, samples, kept, kept.take(margins), samples.position[named])
    is_joining = task.space.gaps(positions, samples.weight[kept.row])[0] < JOINING
    values = {
        "parameters": positions[:, region.size :].clip(*region.spans.T),
        "bounds": np.where(is_unstable[kept.row], Bounds.UNSTABLE, Bounds.ATTRACTOR),
        "period": np.where(task.space.is_at_rest(positions), np.nan, task.space.period),
        "end": np.where((ends == CurveEnd.STALLED) & is_joining, CurveEnd.JOINED, ends),
    }
    return rows.table(region, "curve", len(kept.row), number=kept.piece, type=task.kind, **values)
