"""What orbits settle on at each point, reduced to the few distinct regimes of a scan."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep._input.study import CheckedStudy
from sweep._report.basins import ALONE, BASIN_NEEDS, Landmark, reached_by_given_starts, tell_apart
from sweep._report.selection import varying
from sweep._schema import Columns
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Ints
from sweep_kernels.codes import AttractorType, EquilibriumType

UNSETTLED = (AttractorType.DIVERGENT, AttractorType.UNRESOLVED)
STABLE = (EquilibriumType.STABLE_NODE, EquilibriumType.STABLE_FOCUS)
MOST_COPIES = 4  # of one outcome in a regime; on a continuum every start may end somewhere else

# An exponent differs from zero beyond this many standard errors, and beyond this share of the largest in size.
_CLEAR_ERRORS, _CLEAR_SHARE = 3.0, 1e-7
# An outcome packs into one integer: a bit per survivor, and its type above them.
_TYPE_SHIFT = 60
_BLOCK = 1 << 17  # points classified at once
_MOST_BASIN_POINTS = 1 << 21  # whose attractors are held together, to be told apart


@dataclass(frozen=True, order=True)
class Outcome:
    type: AttractorType
    survivors: tuple[int, ...]  # places in the state
    landmark: Landmark = ALONE  # in a picture of basins, which of several such attractors it is


Regime = tuple[Outcome, ...]  # what coexists at a point, sorted; two attractors of one kind appear twice


def clear_of_zero(columns: Columns) -> NDArray[np.bool_]:
    """For each Lyapunov exponent: its sign is not in doubt."""
    sizes = np.abs(columns["lyapunov"])
    noise = _CLEAR_SHARE * sizes.max(axis=1, initial=0, keepdims=True, where=np.isfinite(sizes))
    return np.asarray(sizes > np.fmax(_CLEAR_ERRORS * columns["lyapunov_error"], noise))


def invadable(columns: Columns) -> NDArray[np.bool_]:
    """For each attractor row: it lies where a variable is zero, and small amounts of that variable would grow.

    Chaos within the face accounts for one positive exponent.
    """
    kind = columns["attractor_type"]
    positive = (clear_of_zero(columns) & (columns["lyapunov"] > 0)).sum(axis=1)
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


def shows_basins(study: CheckedStudy, along: Collection[str] | None = None) -> bool:
    """Whether one of the parameters `along`, by default those that vary, only moves a start."""
    return bool(study.start_axes) and not set(study.start_axes).isdisjoint(varying(study) if along is None else along)


class Regimes:
    """Numbers the regimes of a result as they are met. `found[number]` is the regime.

    Invadable attractors attract nothing from the interior, and are left out. Where no orbit was integrated, the
    stable equilibria stand in for the attractors. Where the parameters `along` span basins, a regime is what the
    given starts reach, and attractors of one kind are told apart among the points that are asked for together.
    """

    def __init__(self, reader: Reader, along: Collection[str] | None = None) -> None:
        self._of_basins = shows_basins(reader.study, along)
        self._reader, self._numbers = reader, dict[Regime, int]()

    @property
    def found(self) -> list[Regime]:
        return list(self._numbers)

    def of(self, indices: Ints) -> Ints:
        """The number of the regime at each point."""
        flat = indices.ravel()
        block = self._block(len(flat))
        blocks = [self._classify(flat[first : first + block], len(flat)) for first in range(0, len(flat), block)]
        return np.concatenate(blocks).reshape(indices.shape)

    def everywhere(self) -> Iterator[Ints]:
        """The same for the whole scan, a block at a time."""
        size = self._reader.size
        block = self._block(size)
        for first in range(0, size, block):
            yield self._classify(np.arange(first, min(first + block, size)), size)

    def _block(self, total: int) -> int:
        return total if self._of_basins and total <= _MOST_BASIN_POINTS else _BLOCK

    def _classify(self, indices: Ints, total: int) -> Ints:
        """`indices` are some of `total` points that were asked for together."""
        if self._of_basins:
            return self._number(*self._basin_keys(indices, apart=len(indices) == total))
        return self._number(*self._keys(indices), _unpack)

    def _number(self, counts: Ints, keys: Ints, outcome_of: Callable[[int], Outcome]) -> Ints:
        table = np.zeros((len(counts), counts.max(initial=1)), np.int64)
        table[np.arange(table.shape[1]) < counts[:, None]] = keys
        table.sort(axis=1)
        changes = np.r_[True, (table[1:] != table[:-1]).any(axis=1)]
        rows, places = np.unique(table[changes], axis=0, return_inverse=True)
        regimes = (_regime([outcome_of(key) for key in row if key]) for row in rows.tolist())
        numbers = np.array([self._numbers.setdefault(regime, len(self._numbers)) for regime in regimes])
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

    def _basin_keys(self, indices: Ints, apart: bool) -> tuple[Ints, Ints, Callable[[int], Outcome]]:
        """As `_keys`, with what each key stands for."""
        study = self._reader.study
        columns = self._reader.take(indices, BASIN_NEEDS)
        packed = _pack(columns["attractor_type"], columns["attractor_survives"] != 0)
        packed[~reached_by_given_starts(study, columns)] = 0
        if not apart:
            return columns["attractor_count"], packed, _unpack
        keys = np.zeros(len(packed), np.int64)
        outcomes: list[Outcome] = []
        points = indices[owners(columns, "attractor")]
        for key in set(packed.tolist()) - {0}:
            rows = np.flatnonzero(packed == key)
            same_kind = {name: columns[name][rows] for name in BASIN_NEEDS}
            which, landmarks = tell_apart(study, points[rows], same_kind)
            keys[rows] = 1 + len(outcomes) + which
            outcomes += [replace(_unpack(key), landmark=landmark) for landmark in landmarks]
        return columns["attractor_count"], keys, lambda key: outcomes[key - 1]


def has_starts_on_faces(study: CheckedStudy) -> bool:
    """Whether a given start may have a variable at zero."""
    return bool(study.starts.formulas) or any(0 in start for start in study.starts.points)


def _pack(kind: NDArray[Any], survives: NDArray[np.bool_]) -> Ints:
    members = survives @ (1 << np.arange(survives.shape[1], dtype=np.int64))
    return kind.astype(np.int64) << _TYPE_SHIFT | np.where(np.isin(kind, (0, *UNSETTLED)), 0, members)


def _unpack(key: int) -> Outcome:
    return Outcome(AttractorType(key >> _TYPE_SHIFT), tuple(i for i in range(_TYPE_SHIFT) if key >> i & 1))


def _regime(outcomes: list[Outcome]) -> Regime:
    most = dict.fromkeys((*UNSETTLED, AttractorType.NEUTRAL), 1)
    counts = sorted(Counter(outcomes).items())
    return tuple(outcome for outcome, count in counts for _ in range(min(count, most.get(outcome.type, MOST_COPIES))))
