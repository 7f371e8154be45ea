"""Join what the starts of several levels reached."""

import numpy as np

from sweep._analysis.totals.tables import point_of_rows, with_attractors
from sweep._schema import Columns, concatenate
from sweep_kernels.arrays import Ints
from sweep_kernels.codes import AttractorType

# Two attractors of one type are one if their extremes agree to this share, which is above the error of a solve.
_SAME = 1e-6
_SOLVED = (AttractorType.EQUILIBRIUM, AttractorType.PERIODIC)
_UNSETTLED = (AttractorType.DIVERGENT, AttractorType.UNRESOLVED)


def merged(levels: list[Columns], has_random_starts: bool) -> Columns:
    """The first level's results, with the attractors that the starts of the others reached."""
    if len(levels) == 1:
        return levels[0]
    first, point_count = levels[0], len(levels[0]["attractor_count"])
    joined = concatenate(levels)
    points, own = point_of_rows(joined, "attractor") % point_count, len(first["attractor_type"])
    joined["attractor_basin_fraction"][own:] = 0.0 if has_random_starts else np.nan
    starts = joined["attractor_starts"]
    rows = np.flatnonzero((np.arange(len(points)) < own) | (starts > 0))
    rows = _without_repeats(joined, rows[np.argsort(points[rows], kind="stable")], points)
    rows = rows[np.lexsort([-starts[rows], points[rows]])]
    steps = np.sum([level["orbit_steps"] for level in levels], axis=0)
    return first | with_attractors(joined, rows, points[rows], point_count) | {"orbit_steps": steps}


def _without_repeats(columns: Columns, rows: Ints, points: Ints) -> Ints:
    """Of `rows`, which are in the order of their points, the first of each attractor. It takes the others' starts.

    Levels share an attractor where their formulas meet, or where a start is drawn onto an invariant sum.
    """
    kind, starts = columns["attractor_type"], columns["attractor_starts"]
    extremes = np.stack([columns["attractor_min"], columns["attractor_max"]], axis=1)
    slack = _SAME * np.abs(extremes).max(axis=1, keepdims=True)
    kept = np.ones(len(rows), bool)
    for gap in range(np.bincount(points[rows]).max(initial=0) - 1, 0, -1):
        earlier, later = rows[:-gap], rows[gap:]
        alike = (points[earlier] == points[later]) & (kind[earlier] == kind[later]) & kept[gap:]
        alike &= columns["attractor_reason"][earlier] == columns["attractor_reason"][later]
        apart = (np.abs(extremes[earlier] - extremes[later]) > slack[earlier]).any(axis=(1, 2))
        same = alike & (np.isin(kind[later], _UNSETTLED) | (np.isin(kind[later], _SOLVED) & ~apart))
        starts[earlier[same]] += starts[later[same]]
        kept[gap:] &= ~same
    return rows[kept]
