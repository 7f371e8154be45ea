"""What orbits settle on at each point, reduced to the few distinct regimes of a scan."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep._input.study import CheckedStudy
from sweep._schema import Columns
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Ints
from sweep_kernels.codes import AttractorType, EquilibriumType

UNSETTLED = (AttractorType.DIVERGENT, AttractorType.UNRESOLVED)
STABLE = (EquilibriumType.STABLE_NODE, EquilibriumType.STABLE_FOCUS)
MOST_COPIES = 4  # of one outcome in a regime; on a continuum every start may end somewhere else

# An exponent counts as positive beyond this many standard errors, and beyond this share of the largest in size.
_CLEAR_ERRORS, _CLEAR_SHARE = 3.0, 1e-7
# An outcome packs into one integer: a bit per survivor, and its type above them.
_TYPE_SHIFT = 60
_BLOCK = 1 << 17  # points classified at once


@dataclass(frozen=True, order=True)
class Outcome:
    type: AttractorType
    survivors: tuple[int, ...]  # places in the state


Regime = tuple[Outcome, ...]  # what coexists at a point, sorted; two attractors of one kind appear twice


def invadable(columns: Columns) -> NDArray[np.bool_]:
    """For each attractor row: it lies where a variable is zero, and small amounts of that variable would grow.

    Chaos within the face accounts for one positive exponent.
    """
    kind, exponents = columns["attractor_type"], np.nan_to_num(columns["lyapunov"])
    noise = _CLEAR_SHARE * np.abs(exponents).max(axis=1, initial=0, keepdims=True)
    positive = (exponents > np.fmax(_CLEAR_ERRORS * columns["lyapunov_error"], noise)).sum(axis=1)
    on_a_face = ~columns["attractor_survives"].all(axis=1) & ~np.isin(kind, UNSETTLED)
    return on_a_face & (positive > (kind == AttractorType.CHAOTIC)) & ~(columns["attractor_basin_fraction"] > 0)


INVADABLE_NEEDS = ["attractor_type", "attractor_survives", "attractor_basin_fraction", "lyapunov", "lyapunov_error"]


def distinct(values: NDArray[Any]) -> list[int]:
    """Of small integers that are not negative. `np.unique` would import numpy.ma, which slows `sweep info`."""
    return np.flatnonzero(np.bincount(values)).tolist()


def owners(columns: Columns, table: str) -> Ints:
    """For each row of `table`, its point's place in `columns`."""
    counts = columns[f"{table}_count"]
    return np.repeat(np.arange(len(counts)), counts)


def attractors_of_maxima(columns: Columns) -> Ints:
    """For each row of the maximum table, the row of its attractor."""
    counts = columns["attractor_count"]
    return (np.cumsum(counts) - counts)[owners(columns, "maximum")] + columns["maximum_attractor"]


class Regimes:
    """Numbers the regimes of a result as they are met. `found[number]` is the regime.

    Invadable attractors attract nothing from the interior, and are left out. Where no orbit was integrated, the
    stable equilibria stand in for the attractors.
    """

    def __init__(self, reader: Reader) -> None:
        self._reader, self._numbers = reader, dict[Regime, int]()

    @property
    def found(self) -> list[Regime]:
        return list(self._numbers)

    def of(self, indices: Ints) -> Ints:
        """The number of the regime at each point."""
        flat = indices.ravel()
        blocks = [self._classify(flat[first : first + _BLOCK]) for first in range(0, len(flat), _BLOCK)]
        return np.concatenate(blocks).reshape(indices.shape)

    def everywhere(self) -> Iterator[Ints]:
        """The same for the whole scan, a block at a time."""
        for first in range(0, self._reader.size, _BLOCK):
            yield self._classify(np.arange(first, min(first + _BLOCK, self._reader.size)))

    def _classify(self, indices: Ints) -> Ints:
        counts, keys = self._keys(indices)
        table = np.zeros((len(counts), counts.max(initial=1)), np.int64)
        table[np.arange(table.shape[1]) < counts[:, None]] = keys
        table.sort(axis=1)
        changes = np.r_[True, (table[1:] != table[:-1]).any(axis=1)]
        rows, places = np.unique(table[changes], axis=0, return_inverse=True)
        numbers = np.array([self._numbers.setdefault(_decode(row), len(self._numbers)) for row in rows.tolist()])
        return numbers[places.ravel()][np.cumsum(changes) - 1]

    def _keys(self, indices: Ints) -> tuple[Ints, Ints]:
        """How many rows each point has, and each row's packed outcome, or 0 to leave it out."""
        study = self._reader.study
        if not study.starts.count:
            columns = self._reader.take(indices, ["equilibrium_type", "equilibrium_state"])
            kind = np.isin(columns["equilibrium_type"], STABLE) * AttractorType.EQUILIBRIUM
            return columns["equilibrium_count"], _pack(kind, columns["equilibrium_state"] != 0)
        on_faces = has_starts_on_faces(study)
        columns = self._reader.take(indices, INVADABLE_NEEDS if on_faces else INVADABLE_NEEDS[:2])
        kind = np.where(invadable(columns), 0, columns["attractor_type"]) if on_faces else columns["attractor_type"]
        return columns["attractor_count"], _pack(kind, columns["attractor_survives"] != 0)


def has_starts_on_faces(study: CheckedStudy) -> bool:
    return any(0 in start for start in study.starts.points)


def _pack(kind: NDArray[Any], survives: NDArray[np.bool_]) -> Ints:
    members = survives @ (1 << np.arange(survives.shape[1], dtype=np.int64))
    return kind.astype(np.int64) << _TYPE_SHIFT | np.where(np.isin(kind, (0, *UNSETTLED)), 0, members)


def _decode(keys: list[int]) -> Regime:
    outcomes = [
        Outcome(AttractorType(key >> _TYPE_SHIFT), tuple(i for i in range(_TYPE_SHIFT) if key >> i & 1))
        for key in keys
        if key
    ]
    most = dict.fromkeys((*UNSETTLED, AttractorType.NEUTRAL), 1)
    counts = sorted(Counter(outcomes).items())
    return tuple(outcome for outcome, count in counts for _ in range(min(count, most.get(outcome.type, MOST_COPIES))))
