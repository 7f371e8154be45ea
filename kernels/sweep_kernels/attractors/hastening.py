"""Move a probe on where a rare population would take very long to invade or to die out.

Near a face, the logarithm of a rare population drifts at its rate of invasion, which can be as near zero as it likes.
A probe's start is arbitrary, so it may as well be put where the drift leads. The tests that label it stay the same.
"""

import numpy as np

from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.orbits import Group, Role
from sweep_kernels.numerics.sets import as_flags

# A population is rare under this fraction of its range. One that invades is raised to the second figure.
_RARE = 1e-3
_ESTABLISHED = 0.1
# One that declines is lowered by this factor, so that it counts as faded and the face's attractor is tested.
_FADED = 1e-9
# Its logarithm is slow if it swings and drifts by less than this in a round.
_SLOW = 1.0
# The sign of a drift is trusted after this many turns.
_TURNS = 8


class Hastening:
    """Each population of a probe is lowered at most once, and after that raised at most once."""

    def __init__(self, group: Group) -> None:
        self._group = group
        self._probes = np.flatnonzero(group.orbits["role"] == Role.PROBE)
        orbits = group.orbits[self._probes]
        populations = orbits["members"] & group.points["species"][orbits["point"]] & group.cursor.space.logarithmic
        self._may_rise = as_flags(populations, group.z.shape[1])
        self._may_fall = self._may_rise.copy()
        self._log_ranges = np.log(group.widths[orbits["point"]])
        self._rounds = orbits["round"].copy()
        self._centres = np.full(self._may_rise.shape, np.nan)

    def after_round(self) -> None:
        group = self._group
        probes = self._probes
        if not self._may_rise.any():
            return
        orbits = group.orbits[probes]
        has_moved = (orbits["round"] > self._rounds)[:, None]
        is_free = ((orbits["outcome"] == NONE) & (orbits["turns"] >= _TURNS) & ~orbits["may_be_irregular"])[:, None]
        centres = group.centres[probes]
        drift = centres - self._centres
        is_slow = has_moved & is_free & (np.abs(drift) < _SLOW) & (group.extents[probes] < _SLOW)
        is_rare = centres < self._log_ranges + np.log(_RARE)
        rises = is_slow & is_rare & self._may_rise & (drift > 0)
        falls = is_slow & is_rare & self._may_fall & (drift < 0)
        group.z[probes] += np.select(
            [rises, falls], [self._log_ranges + np.log(_ESTABLISHED) - centres, np.log(_FADED)]
        )
        self._may_rise &= ~rises
        self._may_fall &= ~(rises | falls)
        self._rounds = orbits["round"].copy()
        np.copyto(self._centres, np.where(rises | falls, np.nan, centres), where=has_moved)
