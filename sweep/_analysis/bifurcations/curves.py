"""Curves of folds and of Hopf points in a plane, with the cusp, Bogdanov-Takens and Bautin points on them."""

from dataclasses import dataclass

import numpy as np

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.polylines import is_inside, trim
from sweep._analysis.bifurcations.region import Region
from sweep._schema import Columns
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import BifurcationType, Criticality
from sweep_kernels.continuation.algebraic.branches import BranchFinder
from sweep_kernels.continuation.algebraic.curves import FoldCurve, HopfCurve
from sweep_kernels.continuation.algebraic.problem import AlgebraicProblem
from sweep_kernels.continuation.algebraic.samples import Samples, Seeds
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.continuation.normal_form import HopfForms, hopf_forms, jacobians

CONTINUED = {BifurcationType.FOLD: FoldCurve, BifurcationType.HOPF: HopfCurve}
# Two findings within this length are one point; a Bogdanov-Takens point is met on both of its curves.
_SAME = 1e-6
# A population under this length is vanishing, and the zero eigenvalue that comes with it is no Bogdanov-Takens point.
_VANISHING = 1e-6
# A quantity has gone to zero at a point if it is under this share of its size at the samples beside it.
_COLLAPSED = 1e-2
# The share of a step to which a Bautin point is placed.
_BAUTIN_SHARE = 1e-10


@dataclass(frozen=True)
class _Finding:
    kind: int
    position: Floats
    weight: Floats
    error: float  # as a length
    frequency: float = np.nan


@dataclass(frozen=True)
class _Plane:
    region: Region
    axes: tuple[int, int]
    limits: Limits

    def finder(self, problem: type[AlgebraicProblem]) -> BranchFinder:
        first, second = self.axes
        return BranchFinder(problem, self.region.family(), (self.region.size + first, self.region.size + second))

    def seeds(self, positions: Floats, directions: Floats, frequencies: Floats) -> Seeds:
        return Seeds(positions, directions, frequencies, self.region.faces(positions[:, : self.region.size]))

    def forms(self, positions: Floats, frequency: Floats) -> HopfForms:
        n = self.region.size
        return hopf_forms(self.region.system, self.region.parameters(positions[:, n:]), positions[:, :n], frequency)


def follow_curves(region: Region, axes: tuple[int, int], points: Columns) -> Columns:
    """The curves through `points`, the rows of the bifurcation table that grid lines gave."""
    positions = np.concatenate([points["bifurcation_state"], points["bifurcation_parameters"]], axis=1)
    largest = np.abs(points["bifurcation_state"]).max(axis=0, keepdims=True)
    plane = _Plane(region, axes, region.limits(points["bifurcation_parameters"][:1], axes, largest)[0])
    # A curve crosses the line on which it was found, so it advances along the other axis.
    other_axis = region.size + sum(axes) - points["bifurcation_axis"]
    directions = plane.limits.weights(positions) * (np.arange(positions.shape[1]) == other_axis[:, None])
    seeds = plane.seeds(positions, directions, np.nan_to_num(points["bifurcation_frequency"]))
    pieces, findings = [], []
    for kind, problem in CONTINUED.items():
        chosen = points["bifurcation_type"] == kind
        if not chosen.any():
            continue
        samples = plane.finder(problem).follow(plane.limits, seeds.take(chosen))
        findings += _singular_points(region, samples)
        margins = region.margins(samples.position, samples.weight)
        if problem is HopfCurve:
            findings += _bautin_points(plane, samples)
            margins[(samples.frequency == 0) & (samples.event == 0)] = np.nan  # the neutral saddles beyond
        kept = trim(samples.branch, margins)
        parameters = kept.take(samples.position)[:, region.size :].clip(*region.spans.T)
        pieces.append(rows.table(region, "curve", len(kept.row), number=kept.piece, type=kind, parameters=parameters))
    return rows.join(region, [*pieces, *_finding_rows(region, axes, findings)])


def _singular_points(region: Region, samples: Samples) -> list[_Finding]:
    found = []
    for row in np.flatnonzero(np.isin(samples.event, [BifurcationType.CUSP, BifurcationType.BOGDANOV_TAKENS])).tolist():
        position, weight, kind = samples.position[row], samples.weight[row], samples.event[row]
        present = np.flatnonzero(samples.face[row] >> np.arange(region.size) & 1)
        populations = present[np.array(region.system.populations)[present]]
        if np.all(np.abs(position / weight)[populations] > _VANISHING) and (
            kind == BifurcationType.CUSP or _has_one_null_vector(region, samples, row, present)
        ):
            found.append(_Finding(kind, position, weight, samples.error[row]))
    return found


def _has_one_null_vector(region: Region, samples: Samples, row: int, present: Ints) -> bool:
    """Two zero eigenvalues make a Bogdanov-Takens point only then, and not where two unrelated folds coincide."""
    n, positions = region.size, samples.position[row - 1 : row + 2]
    scale = samples.weight[row, :n]
    matrices = jacobians(region.system, region.parameters(positions[:, n:]), positions[:, :n]) * scale / scale[:, None]
    second_least = np.linalg.svd(matrices[:, present][:, :, present], compute_uv=False)[:, -2]
    return bool(second_least[1] > _COLLAPSED * second_least.max())


def _bautin_points(plane: _Plane, samples: Samples) -> list[_Finding]:
    on_curve = np.flatnonzero((samples.event == 0) & (samples.frequency > 0))
    forms = plane.forms(samples.position[on_curve], samples.frequency[on_curve])
    signed = forms.criticality != Criticality.DEGENERATE
    on_curve, sign = on_curve[signed], forms.criticality[signed]
    changes = np.flatnonzero((np.diff(sign) != 0) & (np.diff(samples.branch[on_curve]) == 0))
    found = (_refine_bautin(plane, samples, on_curve[k], on_curve[k + 1]) for k in changes)
    return [finding for finding in found if finding]


def _refine_bautin(plane: _Plane, samples: Samples, first: int, last: int) -> _Finding | None:
    """None where the coefficient changes sign through a pole, as it does where a real eigenvalue passes zero."""
    from scipy.optimize import brentq  # a quarter of a second, which few runs need

    chord, seen = samples.position[last] - samples.position[first], {}
    finder = plane.finder(HopfCurve)

    def coefficient(share: float) -> float:
        frequency = np.interp(share, [0, 1], samples.frequency[[first, last]])
        seed = plane.seeds(samples.position[[first]] + share * chord, chord[None], np.array([frequency]))
        point = finder.correct(plane.limits, seed)
        value = float(plane.forms(point.position, point.frequency).coefficient[0]) if len(point.branch) else np.nan
        seen[share] = point, value
        return value

    try:
        share = brentq(coefficient, 0.0, 1.0, xtol=_BAUTIN_SHARE, maxiter=40)
    except (ValueError, RuntimeError):
        return None
    (point, value), ends = seen[share], np.abs([seen[0.0][1], seen[1.0][1]])
    if not abs(value) < _COLLAPSED * ends.max():
        return None
    error = (_BAUTIN_SHARE + abs(value) / ends.sum()) * np.linalg.norm(chord / point.weight[0])
    return _Finding(BifurcationType.BAUTIN, point.position[0], point.weight[0], float(error), point.frequency[0])


def _finding_rows(region: Region, axes: tuple[int, int], findings: list[_Finding]) -> list[Columns]:
    kept: list[_Finding] = []
    for new in sorted(findings, key=lambda finding: finding.error):
        known = any(
            old.kind == new.kind and np.all(abs(old.position - new.position) < _SAME * old.weight) for old in kept
        )
        if not known and is_inside(region.margins(new.position[None], new.weight[None]))[0]:
            kept.append(new)
    kept.sort(key=lambda finding: (finding.kind, *finding.position[region.size :]))
    errors = [np.array([f.error * f.weight[region.size :][list(axes)].max()]) for f in kept]
    return [
        rows.bifurcations(region, -1, np.array([f.kind]), f.position[None], error, frequency=f.frequency)
        for f, error in zip(kept, errors, strict=True)
    ]
