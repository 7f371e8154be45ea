"""Rows of the curve table for curves of equilibria: where they lie, what they bound, and why they end."""

import numpy as np
from numpy.typing import NDArray

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.plane import AT_THE_EDGE, Plane
from sweep._analysis.bifurcations.polylines import Trimmed, counts_onward, trim
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType, Bounds, CurveEnd
from sweep_kernels.continuation.algebraic.samples import Samples
from sweep_kernels.continuation.normal_form import jacobians

# An end is at a named point, or at the curve's other end, within this length.
_SAME = 1e-6


def curve_rows(
    plane: Plane,
    kind: int,
    samples: Samples,
    is_valid: NDArray[np.bool_],
    named: Floats,
    is_unstable: NDArray[np.bool_] | None = None,
) -> Columns:
    """Samples that are not valid are left out. `named` holds the positions of the points of codimension two.

    `is_unstable` says where a sample has other unstable directions. By default the Jacobian tells.
    """
    region = plane.region
    margins = np.where(is_valid[:, None], region.margins(samples.position, samples.weight), np.nan)
    kept = trim(samples.branch, margins)
    if is_unstable is None:
        is_unstable = _is_otherwise_unstable(plane, kind, samples)
    is_unstable = counts_onward(samples.branch, samples.event != 0, is_unstable)
    ends = end_reasons(plane, samples, kept, kept.take(margins), named)
    places = plane.onto_edges(kept.take(samples.position)[:, plane.coordinates], ends == CurveEnd.EDGE)
    values = {
        "parameters": plane.scanned(places),
        "bounds": np.where(is_unstable[kept.row], Bounds.UNSTABLE, Bounds.ATTRACTOR),
        "end": ends,
    }
    return rows.table(region, "curve", len(kept.row), number=kept.piece, type=kind, **values)


def _is_otherwise_unstable(plane: Plane, kind: int, samples: Samples) -> NDArray[np.bool_]:
    """Whether an eigenvalue other than the critical ones has a positive real part."""
    n = plane.region.size
    parameters = plane.region.parameters(samples.position[:, n:])
    values = np.linalg.eigvals(jacobians(plane.region.system, parameters, samples.position[:, :n]))
    is_hopf = kind == BifurcationType.HOPF
    gaps = np.hypot(values.real, np.abs(values.imag) - is_hopf * samples.frequency[:, None])
    others = np.take_along_axis(values.real, gaps.argsort(axis=1), axis=1)[:, 1 + is_hopf :]
    return np.asarray(np.any(others > 0, axis=1))


def end_reasons(plane: Plane, samples: Samples, kept: Trimmed, margins: Floats, named: Floats) -> NDArray[np.int8]:
    """A `CurveEnd` for the first and last vertex of each piece, and 0 for the others."""
    n = plane.region.size
    positions = kept.take(samples.position)
    ends = np.zeros(len(positions), np.int8)
    for piece in np.unique(kept.piece):
        first, last = np.flatnonzero(kept.piece == piece)[[0, -1]]
        for vertex, other in ((first, last), (last, first)):
            row = kept.row[vertex]
            near = _SAME * samples.weight[row]
            is_leaving = (margins[vertex].reshape(2, -1).min(axis=0) < AT_THE_EDGE) & (samples.tangent[row] != 0)
            is_small = np.abs(positions[vertex]) < AT_THE_EDGE * samples.weight[row]
            is_vanishing = np.array(plane.region.system.populations) & is_small[:n]
            reasons = {
                CurveEnd.POINT: np.all(np.abs(named - positions[vertex]) < near, axis=1).any(),
                CurveEnd.CLOSED: np.all(np.abs(positions[other] - positions[vertex]) < near),
                CurveEnd.EDGE: is_leaving[n:].any(),
                CurveEnd.JOINED: (is_leaving[:n] & is_vanishing).any(),
                CurveEnd.RANGES: is_leaving[:n].any(),
            }
            ends[vertex] = next((reason for reason, holds in reasons.items() if holds), CurveEnd.STALLED)
    return ends
