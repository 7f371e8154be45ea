"""Curves of folds and of Hopf points in a plane, with the points of codimension two on them."""

from dataclasses import dataclass

import numpy as np

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.births import hopf_points_beside
from sweep._analysis.bifurcations.curve_rows import curve_rows
from sweep._analysis.bifurcations.plane import Plane
from sweep._analysis.bifurcations.polylines import is_inside
from sweep._analysis.bifurcations.region import Region
from sweep._schema import Columns
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import BifurcationType, Criticality
from sweep_kernels.continuation.algebraic.curves import FoldCurve, HopfCurve
from sweep_kernels.continuation.algebraic.samples import Samples
from sweep_kernels.continuation.normal_form import jacobians

CONTINUED = {BifurcationType.FOLD: FoldCurve, BifurcationType.HOPF: HopfCurve}
_WITH_FREQUENCY = BifurcationType.FOLD_HOPF, BifurcationType.DOUBLE_HOPF
# Two findings within this length are one point; a Bogdanov-Takens point is met on both of its curves.
_SAME = 1e-6
# A population under this length is vanishing, and the zero eigenvalue that comes with it makes no named point.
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


def follow_curves(region: Region, axes: tuple[int, int], points: Columns) -> Columns:
    """The curves through `points`, the rows of the bifurcation table that grid lines gave.

    Under `births.KEYS` come the Hopf points beside which curves of cycles are born.
    """
    plane = Plane.around(region, axes, points["bifurcation_parameters"], points["bifurcation_state"])
    seeds = plane.crossings(points)
    curves = {
        kind: plane.finder(problem).follow(plane.limits, seeds.take(points["bifurcation_type"] == kind))
        for kind, problem in CONTINUED.items()
        if np.any(points["bifurcation_type"] == kind)
    }
    hopf = curves.get(BifurcationType.HOPF)
    findings = [finding for samples in curves.values() for finding in _singular_points(region, samples)]
    findings = _distinct(region, findings + (_bautin_points(plane, hopf) if hopf else []))
    named = np.array([finding.position for finding in findings]).reshape(-1, seeds.position.shape[1])
    pieces = []
    for kind, samples in curves.items():
        is_neutral_saddle = (kind == BifurcationType.HOPF) & (samples.frequency == 0) & (samples.event == 0)
        pieces.append(curve_rows(plane, kind, samples, ~is_neutral_saddle, named))
    is_fertile = np.array([finding.kind != BifurcationType.CUSP for finding in findings], bool)
    births = hopf_points_beside(plane, hopf, named[is_fertile]) if hopf else {}
    return rows.join(region, [*pieces, *_finding_rows(region, axes, findings)]) | births


def _singular_points(region: Region, samples: Samples) -> list[_Finding]:
    found = []
    for row in np.flatnonzero((samples.event != 0) & (samples.event != BifurcationType.UNIDENTIFIED)).tolist():
        position, weight, kind = samples.position[row], samples.weight[row], samples.event[row]
        present = np.flatnonzero(samples.face[row] >> np.arange(region.size) & 1)
        populations = present[np.array(region.system.populations)[present]]
        if np.all(np.abs(position / weight)[populations] > _VANISHING) and (
            kind != BifurcationType.BOGDANOV_TAKENS or _has_one_null_vector(region, samples, row, present)
        ):
            frequency = samples.frequency[row] if kind in _WITH_FREQUENCY else np.nan
            found.append(_Finding(kind, position, weight, samples.error[row], frequency))
    return found


def _has_one_null_vector(region: Region, samples: Samples, row: int, present: Ints) -> bool:
    """Two zero eigenvalues make a Bogdanov-Takens point only then, and not where two unrelated folds coincide."""
    n, positions = region.size, samples.position[row - 1 : row + 2]
    scale = samples.weight[row, :n]
    matrices = jacobians(region.system, region.parameters(positions[:, n:]), positions[:, :n]) * scale / scale[:, None]
    second_least = np.linalg.svd(matrices[:, present][:, :, present], compute_uv=False)[:, -2]
    return bool(second_least[1] > _COLLAPSED * second_least.max())


def _bautin_points(plane: Plane, samples: Samples) -> list[_Finding]:
    on_curve = np.flatnonzero((samples.event == 0) & (samples.frequency > 0))
    forms = plane.forms(samples.position[on_curve], samples.frequency[on_curve])
    signed = forms.criticality != Criticality.DEGENERATE
    on_curve, sign = on_curve[signed], forms.criticality[signed]
    changes = np.flatnonzero((np.diff(sign) != 0) & (np.diff(samples.branch[on_curve]) == 0))
    found = (_refine_bautin(plane, samples, on_curve[k], on_curve[k + 1]) for k in changes)
    return [finding for finding in found if finding]


def _refine_bautin(plane: Plane, samples: Samples, first: int, last: int) -> _Finding | None:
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


def _distinct(region: Region, findings: list[_Finding]) -> list[_Finding]:
    kept: list[_Finding] = []
    for new in sorted(findings, key=lambda finding: finding.error):
        known = any(
            old.kind == new.kind and np.all(abs(old.position - new.position) < _SAME * old.weight) for old in kept
        )
        if not known and is_inside(region.margins(new.position[None], new.weight[None]))[0]:
            kept.append(new)
    return sorted(kept, key=lambda finding: (finding.kind, *finding.position[region.size :]))


def _finding_rows(region: Region, axes: tuple[int, int], kept: list[_Finding]) -> list[Columns]:
    errors = [np.array([f.error * f.weight[region.size :][list(axes)].max()]) for f in kept]
    return [
        rows.bifurcations(region, -1, np.array([f.kind]), f.position[None], error, frequency=f.frequency)
        for f, error in zip(kept, errors, strict=True)
    ]
