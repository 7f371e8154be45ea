"""Cubic Hermite interpolation."""

from typing import Any

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inline


def _cubic(start: Any, end: Any, first_slope: Any, last_slope: Any, fraction: Any) -> tuple[Any, Any]:
    """The value and the slope, at `fraction`, of the cubic over [0, 1] that has these ends and slopes."""
    chord = end - start
    early = first_slope - chord
    late = chord - last_slope
    bend = (1 - fraction) * early + fraction * late
    value = start + fraction * (chord + (1 - fraction) * bend)
    slope = chord + (1 - 2 * fraction) * bend + fraction * (1 - fraction) * (late - early)
    return value, slope


hermite = inline(_cubic)


def interpolate_path(times: Floats, values: Floats, slopes: Floats, wanted: Floats) -> Floats:
    """The piecewise cubic through `values` with `slopes`, both (times, n), at the `wanted` times."""
    k = np.clip(np.searchsorted(times, wanted) - 1, 0, len(times) - 2)
    step = (times[k + 1] - times[k])[:, None]
    fraction = (wanted - times[k])[:, None] / step
    return np.asarray(_cubic(values[k], values[k + 1], step * slopes[k], step * slopes[k + 1], fraction)[0])
