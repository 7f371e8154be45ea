"""Conservative motion within totals.

A torus is neutral if the flow around it keeps volume, which a pinned flow never does. So points that may have such
orbits are analysed again with the totals let go.
"""

import numpy as np

from sweep._analysis.totals.tables import point_of_rows, with_attractors
from sweep._schema import Columns, concatenate
from sweep_kernels.arrays import Ints
from sweep_kernels.codes import AttractorType, EquilibriumType, Reason, Search


def maybe_conservative(columns: Columns) -> Ints:
    """The points with an orbit that went on without settling, and a centre around which it may turn."""
    kind, reason = columns["attractor_type"], columns["attractor_reason"]
    unsettled = (kind == AttractorType.UNRESOLVED) & np.isin(reason, (Reason.WORK_LIMIT, Reason.TIME_LIMIT))
    on_a_torus = (kind == AttractorType.NEUTRAL) & np.isnan(columns["multiplier_real"]).all(axis=1)
    centre = (columns["equilibrium_type"] == EquilibriumType.NON_HYPERBOLIC) & columns["eigenvalue_imag"].any(axis=1)
    possible = np.r_[point_of_rows(columns, "equilibrium")[centre], np.flatnonzero(columns["search"] == Search.FORCED)]
    return np.intersect1d(point_of_rows(columns, "attractor")[unsettled | on_a_torus], possible)


def with_neutral_orbits(columns: Columns, points: Ints, again: Columns) -> Columns:
    """`again` holds the results of `points` without pinning. They count where every orbit is of a conservative kind."""
    owners, kind = points[point_of_rows(again, "attractor")], again["attractor_type"]
    reached = again["attractor_starts"] > 0
    others = reached & ~np.isin(kind, (AttractorType.NEUTRAL, AttractorType.CHAOTIC))
    conservative = np.setdiff1d(owners[kind == AttractorType.NEUTRAL], owners[others])
    old = point_of_rows(columns, "attractor")
    stays = ~np.isin(old, conservative) | (columns["attractor_starts"] == 0)
    joined, owners = concatenate([columns, again]), np.r_[old, owners]
    rows = np.flatnonzero(np.r_[stays, reached & np.isin(owners[len(old) :], conservative)])
    rows = rows[np.lexsort([-joined["attractor_starts"][rows], owners[rows]])]
    return columns | with_attractors(joined, rows, owners[rows], len(columns["search"]))
