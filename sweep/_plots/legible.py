"""Choose the curves of a plane that a reader can follow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sweep._report.curves import Curve, is_near
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType

CHOICES = ("main", "all", "none")
# Lines within this share of the plane's sides run together, and a curve is crowded if it does so for this much of its
# length. The gaps in a cascade shrink almost fivefold each time, so that leaves its first few doublings.
_TOGETHER = 0.012
_CROWDED = 0.5
# More curves of cycles than this are a tangle, however far apart.
_MOST = 8
# A period doubling ranks after the other curves of its cycle, and before those of the doubled one.
_DOUBLING_RANK = 1.5


@dataclass(frozen=True)
class Stroke:
    """The `steps` of a curve that are drawn in one weight."""

    curve: Curve
    steps: NDArray[np.bool_]
    is_bold: bool

    def runs(self) -> list[Floats]:
        """The places along each unbroken run of steps."""
        ends = np.flatnonzero(np.diff(self.steps, prepend=False, append=False)).reshape(-1, 2)
        return [self.curve.places[first : last + 1] for first, last in ends]


def strokes(curves: Sequence[Curve], choice: str) -> list[Stroke]:
    """Bold where a curve bounds an attractor, and faint elsewhere.

    The "main" ones are all curves of equilibria, and those of cycles that bound an attractor and are not crowded.
    """
    chosen = _main(curves) if choice == "main" else curves
    found = [Stroke(curve, ~curve.bounds_attractor, False) for curve in chosen]
    found += [Stroke(curve, curve.bounds_attractor, True) for curve in chosen]
    return [stroke for stroke in found if stroke.steps.any()]


def _main(curves: Sequence[Curve]) -> list[Curve]:
    """Shorter cycles come first. A curve that is left out still crowds the longer ones, as the rest of its cascade."""
    kept = [curve for curve in curves if np.isnan(curve.period) and curve.kind != BifurcationType.HOMOCLINIC]
    homoclinics = [curve for curve in curves if curve.kind == BifurcationType.HOMOCLINIC]
    of_cycles = [curve for curve in curves if curve.period > 0 and curve.bounds_attractor.any()]
    # A homoclinic orbit that bounds no attractor still ends the cycles of a Hopf point, but chaos has them without end.
    if len(homoclinics) > _MOST // 2:
        homoclinics = [curve for curve in homoclinics if curve.bounds_attractor.any()]
    return kept + _uncrowded(homoclinics) + _uncrowded(sorted(of_cycles, key=_rank))


def _uncrowded(curves: list[Curve]) -> list[Curve]:
    """Folds and period doublings crowd one another, as they come in pairs. Other types crowd only their own."""
    kept: list[Curve] = []
    by_type: dict[BifurcationType, list[Floats]] = {}
    for curve in curves:
        is_fold = curve.kind == BifurcationType.CYCLE_FOLD
        earlier = by_type.setdefault(BifurcationType.PERIOD_DOUBLING if is_fold else curve.kind, [])
        own = curve.samples(curve.bounds_attractor)
        own = own if len(own) else curve.samples()
        if len(kept) < _MOST and is_near(own, earlier, _TOGETHER).mean() < _CROWDED:
            kept.append(curve)
        earlier.append(own)
    return kept


def _rank(curve: Curve) -> float:
    return curve.period * (_DOUBLING_RANK if curve.kind == BifurcationType.PERIOD_DOUBLING else 1.0)
