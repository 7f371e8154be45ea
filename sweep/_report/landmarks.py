"""The bifurcations that the story of a line tells: each once with its symmetric copies, and not too many."""

import math
from dataclasses import dataclass

import numpy as np

from sweep._kinds import kind_of
from sweep._report.records import Record, all_bifurcations
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats, Ints

# Copies are solved for one by one. Their values agree to this many error estimates, or to the digits that are shown.
_ERRORS_APART = 3.0
_SHOWN_DIGITS = 1e-8
# Their periods and frequencies agree to this share, which is well above the error of a cycle's mesh.
_SAME_RHYTHM = 1e-3
# A stable stretch of a branch ends at a bifurcation if it does so within this share of the scan.
_SAME_END = 1e-4


@dataclass
class Landmark:
    """Bifurcations of one kind at one value of the parameter. `record` is the first of them."""

    record: Record
    value: float
    copies: int = 1
    reach: float = 0.0  # how far from `value` a copy may lie


def landmarks(reader: Reader, name: str) -> list[Landmark]:
    """All bifurcations by rising value of the parameter `name`, with the copies of each counted."""
    found: list[Landmark] = []
    within_reach: list[Landmark] = []
    for record in sorted(all_bifurcations(reader), key=lambda record: record["parameters"][name]):
        value = record["parameters"][name]
        within_reach = [mark for mark in within_reach if value - mark.value <= mark.reach]
        original = next((mark for mark in within_reach if _alike(mark.record, record)), None)
        if original:
            original.copies += 1
            continue
        found.append(Landmark(record, value, reach=_reach(record, value)))
        within_reach.append(found[-1])
    return found


def _reach(record: Record, value: float) -> float:
    # The error of a bracketed point is its bracket, and a wide one may hold several different bifurcations.
    errors = _ERRORS_APART if record["status"] == "refined" else 1.0
    return max(errors * (record["error"] or 0.0), _SHOWN_DIGITS * abs(value))


def _alike(one: Record, other: Record) -> bool:
    if any(one[key] != other[key] for key in ("type", "criticality", "status")):
        return False
    if one["type"] == "homoclinic":  # its period is only where the branch was left
        return True
    return all(math.isclose(one[key] or 0, other[key] or 0, rel_tol=_SAME_RHYTHM) for key in ("period", "frequency"))


def most_telling(
    reader: Reader, marks: list[Landmark], name: str, values: Floats, regimes: Ints, most: int
) -> list[Landmark]:
    """At most `most` of `marks`, in their order. `regimes` numbers the regime at each of the rising `values`.

    First come those at which a stable solution begins or ends, and those between two points with different regimes.
    Among equals, equilibria come before cycles and short cycles before long ones, so a cascade keeps its first steps.
    A map's narrow windows are so many that there the period comes before all else.
    """
    if len(marks) <= most:
        return marks
    places = np.array([mark.value for mark in marks])
    ends_stability = _near(places, _ends_of_stability(reader, name), _SAME_END * (values[-1] - values[0]))
    above = np.clip(np.searchsorted(values, places), 1, len(values) - 1)
    changes_regime = regimes[above - 1] != regimes[above]
    # Where many share one step of the scan, a change of regime says little about each.
    rivals = np.bincount(above)[above]

    is_map = kind_of(reader.study.system).is_discrete

    def rank(i: int) -> tuple[float, bool, bool, bool, float]:
        sole_cause = changes_regime[i] and rivals[i] == 1
        period = marks[i].record["period"] or 0.0
        return period if is_map else 0.0, not sole_cause, not ends_stability[i], not changes_regime[i], period

    return [marks[i] for i in sorted(sorted(range(len(marks)), key=rank)[:most])]


def _near(places: Floats, ends: Floats, distance: float) -> list[bool]:
    """Whether each place is the nearest one to some end, and within `distance` of it."""
    near = [False] * len(places)
    for end in ends:
        gaps = np.abs(places - end)
        for i in np.flatnonzero(gaps <= min(gaps.min() + _SHOWN_DIGITS * abs(end), distance)):
            near[i] = True
    return near


def _ends_of_stability(reader: Reader, name: str) -> Floats:
    """The values of `name` at which a stable stretch of a branch begins or ends."""
    blocks = list(reader.rows("branch"))
    if not blocks:
        return np.empty(0)
    number, unstable, parameters = (
        np.concatenate([block[f"branch_{column}"] for block in blocks])
        for column in ("number", "unstable", "parameters")
    )
    stable_segment = (unstable[:-1] == 0) & (number[:-1] == number[1:])
    is_end = np.r_[False, stable_segment] != np.r_[stable_segment, False]
    return parameters[is_end, reader.study.scan.names.index(name)]
