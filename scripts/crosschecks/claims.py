"""Read the claims of a result file, and hand each to its check."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from crosschecks import bifurcations, cycles, equilibria, exponents, fates
from crosschecks.system import System
from crosschecks.verdicts import Record, Status, Undecided, Verdict, numbers, shown
from sweep._input.study import CheckedStudy
from sweep._report.records import all_bifurcations, point_record
from sweep._storage.opening import opened
from sweep._storage.reader import Reader

T = TypeVar("T")

POINTS = 12
BIFURCATIONS = 20
STARTS = 2
_MOST_AT_A_POINT = 12  # equilibria, and attractors


@dataclass
class Claims:
    """Records as in the JSON export. Each attractor also has a `state` on it, with 0 for what does not apply."""

    study: CheckedStudy
    points: list[Record]
    bifurcations: list[Record]


class Finding(NamedTuple):
    parameters: dict[str, float]
    claim: str
    status: Status
    reason: str

    def __str__(self) -> str:
        place = ", ".join(f"{name} = {value:.9g}" for name, value in self.parameters.items())
        return ": ".join(filter(None, (self.status, place, self.claim, self.reason)))


def read(path: Path, points: int = POINTS, bifurcations: int = BIFURCATIONS) -> Claims:
    """At most so many `points` and `bifurcations`, evenly spread."""
    with opened(path) as reader:
        records = [_point(reader, index) for index in _spread(reader.size, points)]
        return Claims(reader.study, records, _some(list(all_bifurcations(reader)), bifurcations))


def _spread(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _some(items: list[T], most: int) -> list[T]:
    return [items[i] for i in _spread(len(items), most)]


def _point(reader: Reader, index: int) -> Record:
    point = point_record(reader, index)
    states = reader.points(index, index + 1, ["attractor_state"])["attractor_state"]
    for attractor, state in zip(point["attractors"], states, strict=True):
        attractor["state"] = np.where(np.isfinite(state), state, 0.0)
    return point


def findings(claims: Claims, starts: int = STARTS) -> Iterator[Finding]:
    """One for each claim, and for each of `starts` fresh starts at each point."""
    for point in claims.points:
        yield from _at_a_point(claims.study, point, starts)
    for record in claims.bifurcations:
        system = _system(claims.study, record["parameters"], [record["state"]])
        yield _finding(record, record["type"], bifurcations.check, system, record)


def _system(study: CheckedStudy, scanned: dict[str, float], states: list[Any]) -> System:
    with np.errstate(all="ignore"):
        return System(study, scanned, [numbers(state) for state in states if state is not None])


def _at_a_point(study: CheckedStudy, point: Record, starts: int) -> Iterator[Finding]:
    states = [found["state"] for found in point["equilibria"]]
    states += [found[end] for found in point["attractors"] for end in ("min", "max")]
    system = _system(study, point["parameters"], states)
    for found in _some(point["equilibria"], _MOST_AT_A_POINT):
        claim = f"{found['type']} at {shown(numbers(found['state']))}"
        yield _finding(point, claim, equilibria.check_listed, system, found)
    for found in _some(point["attractors"], _MOST_AT_A_POINT):
        if found["type"] != "unresolved":
            claim = found["type"]
            if claim != "divergent":
                claim += f" through {shown(found['state'])}"
            yield _finding(point, claim, _check_attractor, system, found, point)
    # Without random starts, a result says nothing of where the ranges drain to.
    for number in range(starts if study.starts.random else 0):
        yield _finding(point, "fresh start", _check_fresh_start, system, number, point)


def _check_attractor(system: System, record: Record, point: Record) -> Verdict:
    match record["type"]:
        case "divergent":
            return fates.check_divergent(system, record, point)
        case "periodic":
            return cycles.check(system, record)
        case "chaotic":
            return exponents.check_chaotic(system, record)
        case "quasiperiodic" | "neutral":
            return exponents.check_regular(system, record)
    try:
        return equilibria.check_attracting(system, record, on_continuum=point["search"] == "continuum")
    except Undecided:
        return fates.check_reached(system, record, point)


def _check_fresh_start(system: System, number: int, point: Record) -> Verdict:
    return fates.check_start(system, next(islice(fates.fresh_starts(system, point), number, None)), point)


def _finding(record: Record, claim: str, check: Callable[..., Verdict], *arguments: Any) -> Finding:
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "lsoda")  # its failures come back as `Undecided`
        try:
            verdict = check(*arguments)
        except Undecided as doubt:
            verdict = Verdict(Status.UNDECIDED, str(doubt))
    return Finding(record["parameters"], claim, *verdict)
