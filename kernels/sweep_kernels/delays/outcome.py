"""What an orbit with delays has settled on."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.catalogue import MAX_MAXIMA
from sweep_kernels.codes import AttractorType
from sweep_kernels.delays.characteristic import Complex, Flags
from sweep_kernels.delays.cycle import Cycle
from sweep_kernels.delays.motion import Motion
from sweep_kernels.delays.rates import to_user

# A variable that varies by less than this fraction of the motion's scale is constant, and has no maxima.
_CONSTANT = 1e-7


@dataclass(frozen=True)
class Shape:
    """In the user's variables."""

    state: Floats
    low: Floats
    high: Floats
    survives: Flags
    maxima: Floats  # (n, MAX_MAXIMA), padded with NaN
    winding: Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    type: AttractorType
    shape: Shape | None = None
    reason: int = 0
    multipliers: Complex = field(default_factory=lambda: np.empty(0, complex))
    exponents: Floats = field(default_factory=lambda: np.empty(0))
    exponent_errors: Floats = field(default_factory=lambda: np.empty(0))
    cycle: Cycle | None = None
    motion: Motion | None = None  # a stretch of it, unless it is at rest
    signs: Floats | None = None  # of the populations in that


def shape_at_rest(state: Floats, survives: Flags) -> Shape:
    return Shape(state, state, state, survives, np.full((len(state), MAX_MAXIMA), math.nan), np.zeros(len(state)))


def shape_of(motion: Motion, signs: Floats) -> Shape:
    """The extremes are located between the samples. Of many maxima the last are kept."""
    system = motion.point.system
    path = motion.path
    ends = np.array([path.samples.min(axis=0), path.samples.max(axis=0)])
    maxima = np.full((MAX_MAXIMA, system.size), math.nan)
    for i in np.flatnonzero(motion.extent > _CONSTANT * motion.scale).tolist():
        peaks = path.turning_values(i, 1.0)
        troughs = path.turning_values(i, -1.0)
        ends[:, i] = troughs.min(initial=ends[0, i]), peaks.max(initial=ends[1, i])
        kept = (troughs if signs[i] < 0 else peaks)[-MAX_MAXIMA:]
        maxima[: len(kept), i] = kept
    state, *bounds = np.where(motion.present, to_user(system, np.vstack([path.samples[-1], ends]), signs), 0.0)
    low, high = np.sort(bounds, axis=0)
    winding = (path.samples[-1] - path.samples[0]) / (2 * math.pi * (path.times[-1] - path.times[0]))
    return Shape(state, low, high, motion.present, to_user(system, maxima, signs).T, winding)
