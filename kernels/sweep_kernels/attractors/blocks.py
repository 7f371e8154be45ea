"""Blocks: amounts that are no populations, but feed one another and can only vanish together.

The exposed and the infected are one, and so is a species over all its patches. None of them can turn negative, since
its rate is not negative where it is zero and the others are not (the rates are quasi-positive). That is tested at
scattered states. A wrong answer costs only time, since an orbit that does cross zero is given back its coordinate.
"""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.groups import Points
from sweep_kernels.symbolic.graph import evaluate
from sweep_kernels.symbolic.system import System

_PROBES = 16
# In a trough, the members of a block are between these powers of ten of their ranges.
_TROUGH_DECADES = (-9, -6)


def block_members(system: System, points: Points) -> tuple[np.ndarray, np.ndarray]:
    """Those that stay positive while they are small, and those that do throughout the ranges, each (points, n)."""
    candidates = np.array(system.vanishing) & ~np.array(system.populations) & (points.boxes[:, :, 1] > 0)
    if not candidates.any():
        return candidates, candidates
    rng = np.random.default_rng(0)
    high = points.boxes[:, :, 1, None]
    low = np.where(high > 0, np.maximum(points.boxes[:, :, 0, None], 0), points.boxes[:, :, 0, None])
    anywhere = low + (high - low) * rng.uniform(size=(system.size, _PROBES))
    small = points.widths[:, :, None] * 10 ** rng.uniform(*_TROUGH_DECADES, (system.size, _PROBES))
    signs = rng.permuted(np.tile([-1, 1], (system.size, _PROBES // 2)), axis=1)
    in_troughs = _staying(system, points, np.where(candidates[:, :, None], small, anywhere), candidates, signs)
    return in_troughs, _staying(system, points, anywhere, in_troughs, signs)


def _staying(system: System, points: Points, states: Floats, candidates: np.ndarray, signs: Floats) -> np.ndarray:
    """The largest set of `candidates` that are not driven below zero at `states`, when the rest take either sign."""
    times = points.periods[:, None] * (np.arange(_PROBES) + 0.5) / _PROBES
    members = candidates
    while True:
        probes = np.moveaxis(np.where((candidates & ~members)[:, :, None], states * signs, states), 1, 0)
        kept = members.copy()
        for i in np.flatnonzero(members.any(axis=0)):
            on_face = [*probes[:i], np.zeros_like(probes[i]), *probes[i + 1 :]]
            (rate,) = evaluate([system.rates[i]], on_face, points.parameters.T[:, :, None], times)
            kept[:, i] &= ~np.broadcast_to(rate < 0, times.shape).any(axis=1)
        if (kept == members).all():
            return members
        members = kept
