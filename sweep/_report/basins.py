"""Tell attractors of one kind apart across points, for pictures of basins.

Each point lists its own attractors, so they are matched here by their extremes and periods. Points that differ only
in their starts form a system. Within a system equal attractors are grouped, and along a parameter of the dynamics each
group is linked to the nearest one of the systems before it.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from sweep._input.study import CheckedStudy
from sweep._schema import Columns
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import AttractorType

BASIN_NEEDS = [
    *("attractor_type", "attractor_survives", "attractor_starts", "attractor_basin_fraction"),
    *("attractor_min", "attractor_max", "attractor_period"),
]
_SOLVED = (AttractorType.EQUILIBRIUM, AttractorType.PERIODIC)
_SAMPLED = (AttractorType.QUASIPERIODIC, AttractorType.CHAOTIC)
# Two solves for one equilibrium or cycle agree within these shares of its extent, of its size and of the ranges.
_OF_EXTENT, _OF_SIZE, _OF_RANGE = 1e-2, 1e-4, 1e-9
# The extremes of chaos are those of a finite orbit. Two orbits are taken to be on one attractor unless, in some
# variable, they have less than this share of the smaller extent in common.
_OVERLAP = 0.5
_MOST_APART = 12  # attractors of one kind; more cannot be told by colour, and are likely a continuum
_MOST_SYSTEMS = 20_000  # each takes about 0.1 ms


@dataclass(frozen=True, order=True)
class Landmark:
    """An attractor's number among those of its kind. If it does not move, also its extremes in one variable."""

    number: int
    variable: int | None = field(default=None, compare=False)
    low: float = field(default=np.nan, compare=False)
    high: float = field(default=np.nan, compare=False)


ALONE = Landmark(0)  # there is no other, or none can be told from it
MANY = Landmark(-1)


def reached_by_given_starts(study: CheckedStudy, columns: Columns) -> NDArray[np.bool_]:
    random = np.rint(np.nan_to_num(columns["attractor_basin_fraction"]) * study.starts.random)
    return np.asarray(columns["attractor_starts"] > random)


def tell_apart(study: CheckedStudy, points: Ints, rows: Columns) -> tuple[Ints, list[Landmark]]:
    """For attractor `rows` of one type and one set of survivors, found at `points`: which of the landmarks each is."""
    which = np.zeros(len(points), np.int64)
    systems = _systems(study, points)
    if rows["attractor_type"][0] not in (*_SOLVED, *_SAMPLED) or not systems:
        return which, [ALONE]
    boxes = study.boxes(study.parameters(points[[members[0] for members in systems]]))
    widths = np.ptp(boxes, axis=2).max(axis=0)
    shapes = _Shapes(rows, np.where(widths > 0, widths, 1.0))
    latest: list[int] = []  # for each attractor so far, the row at which it was last seen
    for members in systems:
        groups = shapes.groups(members)
        if len(groups) > _MOST_APART:
            return np.zeros_like(which), [MANY]
        for group, number in zip(groups, shapes.link([group[0] for group in groups], latest), strict=True):
            which[group] = number
    if len(latest) == 1:
        return which, [ALONE]
    return which, shapes.landmarks(latest, at_rest=len(systems) == 1)


def _systems(study: CheckedStudy, points: Ints) -> list[Ints]:
    """The places in `points` of each system, in order along a parameter. Empty if they lie on no such line."""
    dynamic = [j for j, name in enumerate(study.scan.names) if name not in study.start_axes]
    values = study.scan.take(points)[:, dynamic]
    values = values[:, np.ptp(values, axis=0) > 0]
    if values.shape[1] == 0:
        return [np.arange(len(points))]
    order = np.argsort(values[:, 0], kind="stable")
    breaks = np.flatnonzero(np.diff(values[order, 0])) + 1
    if values.shape[1] > 1 or len(breaks) >= _MOST_SYSTEMS:
        return []
    return np.split(order, breaks)


class _Shapes:
    """The extremes and periods of some attractor rows. A value that does not apply tells nothing apart."""

    def __init__(self, rows: Columns, widths: Floats) -> None:
        self._low = np.where(np.isfinite(rows["attractor_min"]), rows["attractor_min"], np.nan)
        self._high = np.where(np.isfinite(rows["attractor_max"]), rows["attractor_max"], np.nan)
        self._period = rows["attractor_period"]
        self._sampled = rows["attractor_type"][0] in _SAMPLED
        self._widths = widths

    def groups(self, members: Ints) -> list[Ints]:
        """The rows `members`, split by attractor. It stops once there are too many."""
        groups: list[Ints] = []
        while len(members) and len(groups) <= _MOST_APART:
            differs = self._differs(members, members[0])
            groups.append(members[~differs])
            members = members[differs]
        return groups

    def _differs(self, rows: Ints, other: int) -> NDArray[np.bool_]:
        low, high = self._low[rows], self._high[rows]
        extent = np.minimum(high - low, self._high[other] - self._low[other])
        size = np.maximum(np.abs(self._low[other]), np.abs(self._high[other]))
        rounding = _OF_SIZE * size + _OF_RANGE * self._widths
        if self._sampled:
            common = np.minimum(high, self._high[other]) - np.maximum(low, self._low[other])
            return np.asarray((common < _OVERLAP * extent - rounding).any(axis=1))
        shift = np.maximum(np.abs(low - self._low[other]), np.abs(high - self._high[other]))
        elsewhere = (shift > _OF_EXTENT * extent + rounding).any(axis=1)
        other_period = np.abs(self._period[rows] - self._period[other]) > _OF_EXTENT * self._period[other]
        return np.asarray(elsewhere | other_period)

    def _places(self, rows: list[int]) -> Floats:
        """The extremes in units of the ranges, (rows, 2, variables)."""
        return np.nan_to_num(np.stack([self._low[rows], self._high[rows]], axis=1) / self._widths)

    def link(self, rows: list[int], latest: list[int]) -> list[int]:
        """The place in `latest` of each of `rows`, nearest pairs first. `latest` is brought up to date."""
        distances = np.abs(self._places(rows)[:, None] - self._places(latest)).sum(axis=(2, 3))
        numbers = [-1] * len(rows)
        for _ in range(min(distances.shape)):
            new, old = np.unravel_index(np.argmin(distances), distances.shape)
            numbers[new] = int(old)
            latest[old] = rows[new]
            distances[new, :] = np.inf
            distances[:, old] = np.inf
        for place, row in enumerate(rows):
            if numbers[place] < 0:
                numbers[place] = len(latest)
                latest.append(row)
        return numbers

    def landmarks(self, rows: list[int], at_rest: bool) -> list[Landmark]:
        """Numbered along the variable in which they differ most."""
        variable = int(np.argmax(np.ptp(self._places(rows), axis=0).sum(axis=0)))
        low, high = self._low[rows, variable], self._high[rows, variable]
        numbers = (np.argsort(np.lexsort([high, low])) + 1).tolist()
        if not at_rest or np.isnan(low).any():
            return [Landmark(number) for number in numbers]
        ends = zip(numbers, low.tolist(), high.tolist(), strict=True)
        return [Landmark(number, variable, least, greatest) for number, least, greatest in ends]
