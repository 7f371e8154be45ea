"""Trim and thin sequences of samples for storing."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep._analysis.bifurcations.region import ON_EDGE
from sweep_kernels.arrays import Floats, Ints


@dataclass(frozen=True)
class Trimmed:
    """Vertices, each at a `share` of the way from sample `row` to the next."""

    row: Ints
    share: Floats
    piece: Ints  # counts from 0

    def take(self, values: Floats) -> Floats:
        share = self.share.reshape(-1, *[1] * (values.ndim - 1))
        here = values[self.row]
        return np.where(share > 0, here + share * (values[np.minimum(self.row + 1, len(values) - 1)] - here), here)


def is_inside(margins: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.all(margins >= -ON_EDGE, axis=1))


def trim(branch: Ints, margins: Floats, wanted: NDArray[np.bool_] | bool = True) -> Trimmed:
    """The parts of each branch whose `margins` (rows, any) are not negative, cut exactly at the edge.

    Samples that are not `wanted` are left out, unless they end a part.
    """
    inside, joined = is_inside(margins), np.append(branch[1:] == branch[:-1], False)[: len(branch)]
    onward = joined & inside & np.roll(inside, -1)
    cuts = np.flatnonzero(joined & (inside != np.roll(inside, -1)))
    within, beyond = margins[cuts + ~inside[cuts]], margins[cuts + inside[cuts]]
    with np.errstate(all="ignore"):
        reach = np.nan_to_num(np.where(beyond >= -ON_EDGE, 1.0, within / (within - beyond))).min(axis=1, initial=1.0)
    cuts, reach = cuts[reach > ON_EDGE], reach[reach > ON_EDGE]
    # A run of samples inside starts a new piece; a cut belongs to the run that it touches.
    run = np.cumsum(inside & ~np.roll(onward, 1))
    kept = np.flatnonzero(inside & (wanted | ~onward | ~np.roll(onward, 1)))
    row = np.concatenate([kept, cuts])
    share = np.concatenate([np.zeros(len(kept)), np.where(inside[cuts], reach, 1 - reach)])
    piece = np.concatenate([run[kept], run[cuts + ~inside[cuts]]])
    order = np.lexsort([share, row])
    order = order[np.bincount(piece)[piece[order]] > 1]
    return Trimmed(row[order], share[order], np.unique(piece[order], return_inverse=True)[1])


def counts_onward(branch: Ints, undecided: NDArray[np.bool_], counts: NDArray[Any]) -> NDArray[Any]:
    """Give each `undecided` sample the count of the next decided one on its branch, or failing that of the last.

    With bifurcations undecided, the count changes exactly at them.
    """
    rows = np.arange(len(branch))
    after = np.minimum.accumulate(np.where(undecided, len(rows) - 1, rows)[::-1])[::-1]
    before = np.maximum.accumulate(np.where(undecided, 0, rows))
    usable = [~undecided[source] & (branch[source] == branch) for source in (after, before)]
    return np.select(usable, [counts[after], counts[before]], np.nan_to_num(counts))
