"""The colours of a quantity: its scale, and what stands at the points that have no value."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sweep._plots.categories import Category
from sweep._report.quantities import Quantity
from sweep_kernels.arrays import Floats

# The exponent's scale spans this share of the values, so that a few fast decays do not bleach the rest.
_SPANNED = 0.95
# It holds every positive exponent, and is at most this many times the largest, so that chaos keeps a visible colour.
_MOST_OVER_CHAOS = 2.0
_WIDE = 20.0  # periods that differ by more than this factor get a logarithmic scale
_LEAST_WIDTH = 1e-3  # of a scale, as a share of its top: a constant period must not show its rounding errors
_COLOUR_MAPS = {"lyapunov": "RdBu_r", "period": "viridis", "amplitude": "viridis"}
_LACKING = {"lyapunov": "no exponent", "period": "no cycle", "amplitude": "no amplitude"}

COEXISTING = "attractors coexist:\nthe greatest value is shown"
PARTLY_UNRESOLVED = "some orbits are unresolved"


@dataclass(frozen=True)
class Scale:
    colour_map: str
    low: float
    high: float
    log: bool = False


def caption(name: str, variable: str) -> str:
    """`variable` is as it is to be shown."""
    captions = {"lyapunov": "largest Lyapunov exponent", "amplitude": f"amplitude of {variable} (max − min)"}
    return captions.get(name, name)


def scale_of(name: str, values: Floats) -> Scale:
    finite, colours = values[np.isfinite(values)], _COLOUR_MAPS[name]
    if name == "lyapunov":
        limit = _exponent_limit(finite[finite != 0])
        return Scale(colours, -limit, limit)
    high = float(finite.max(initial=0)) or 1.0
    if name == "amplitude" or not len(finite):
        return Scale(colours, 0.0, high)
    low = min(float(finite.min()), high * (1 - _LEAST_WIDTH))
    return Scale(colours, low, high, log=0 < low < high / _WIDE)


def _exponent_limit(exponents: Floats) -> float:
    if not len(exponents):
        return 1.0
    limit, largest = float(np.quantile(np.abs(exponents), _SPANNED)), float(exponents.max())
    return float(np.clip(limit, largest, _MOST_OVER_CHAOS * largest)) if largest > 0 else limit


def gaps(name: str, found: Quantity) -> dict[Category, NDArray[np.bool_]]:
    """The points without a value, by the reason."""
    lacking = np.isnan(found.values)
    reasons = {
        Category(_LACKING[name], "#D9D9D9"): lacking & ~found.unresolved & ~found.divergent,
        Category("divergent", "#8C8C8C"): found.divergent,
        Category("unresolved", "#000000"): lacking & found.unresolved,
    }
    return {category: where for category, where in reasons.items() if where.any()}


def remarks(found: Quantity) -> dict[str, NDArray[np.bool_]]:
    """The points whose value is not the whole story."""
    valued = ~np.isnan(found.values)
    marked = {COEXISTING: valued & found.coexisting, PARTLY_UNRESOLVED: valued & found.unresolved}
    return {text: where for text, where in marked.items() if where.any()}
