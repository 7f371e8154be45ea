"""What a reader of a result must know before relying on it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sweep._input.study import CheckedStudy
from sweep._report import words
from sweep._report.regimes import INVADABLE_NEEDS, UNSETTLED, distinct, has_starts_on_faces, invadable, owners
from sweep._schema import Columns
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Ints
from sweep_kernels.codes import REMEDIES, AttractorType, BifurcationType, Reason, Search, Status

if TYPE_CHECKING:
    from sweep._result import Result

# An attractor is outside the ranges if it passes an end by more than this share of their width.
_OUTSIDE = 1e-6
_NEEDS = ["search", "equilibrium_continuum", "attractor_type", "attractor_reason", "attractor_min", "attractor_max"]
_SEARCHES = {
    Search.SAMPLED: "the search for equilibria met its work limit and only sampled the rest of the ranges, so some may "
    "be missing. Narrower [ranges] help.",
    Search.CONTINUUM: "equilibria form a continuum. One entry stands for it, and isolated equilibria beside it were "
    "only sampled for.",
}


@dataclass
class Tally:
    """The points to which a remark applies."""

    first: int
    count: int = 0


@dataclass
class Survey:
    unresolved: int  # points with an unresolved orbit
    cautions: list[str]
    invadable: int  # points with an invadable attractor


def cautions(result: "Result") -> list[str]:
    """A sentence or two for each kind of doubt; none if there is none."""
    with result._read() as reader:
        return survey(reader).cautions


def survey(reader: Reader) -> Survey:
    study, tallies = reader.study, dict[str, Tally]()
    on_faces, unresolved, open_to_invasion = has_starts_on_faces(study), 0, 0
    for indices, columns in reader.stream({*_NEEDS, *(INVADABLE_NEEDS if on_faces else ())}):
        for remark, places in _remarks(study, indices, columns):
            if len(places):
                tallies.setdefault(remark, Tally(indices[places.min()])).count += len(distinct(places))
        owner = owners(columns, "attractor")
        unresolved += len(distinct(owner[columns["attractor_type"] == AttractorType.UNRESOLVED]))
        open_to_invasion += len(distinct(owner[invadable(columns)])) if on_faces else 0
    found = [f"{_extent(study, tally)} {remark}" for remark, tally in tallies.items()]
    return Survey(unresolved, [*found, *_doubtful_bifurcations(reader)], open_to_invasion)


def _extent(study: CheckedStudy, tally: Tally) -> str:
    scan = study.scan
    if scan.size == 1:
        return "At this point,"
    values = dict(zip(scan.names, scan.take(np.array([tally.first]))[0], strict=True))
    where = words.assignments(values) if len(values) <= 3 else f"point {tally.first}"
    return f"At {tally.count:,} of {scan.size:,} points ({'first ' * (tally.count > 1)}at {where}),"


def _remarks(study: CheckedStudy, indices: Ints, columns: Columns) -> Iterator[tuple[str, Ints]]:
    """Each remark with the places of its points in the block, perhaps repeated."""
    owner, kind = owners(columns, "attractor"), columns["attractor_type"]
    reasons = np.where(kind == AttractorType.UNRESOLVED, columns["attractor_reason"], 0)
    for reason in sorted(set(distinct(reasons)) - {0}):
        yield f"an orbit is unresolved: {REMEDIES[Reason(reason)]}.", owner[reasons == reason]
    search = columns["search"].copy()
    holders = owners(columns, "equilibrium")[columns["equilibrium_continuum"] != 0]
    search[holders[search[holders] == Search.EXHAUSTIVE]] = Search.CONTINUUM
    for code, remark in _SEARCHES.items():
        yield remark, np.flatnonzero(search == code)
    boxes = study.boxes(study.parameters(indices))[owner]
    low, high = boxes[..., 0], boxes[..., 1]
    slack = _OUTSIDE * (high - low)
    outside = (columns["attractor_min"] < low - slack) | (columns["attractor_max"] > high + slack)
    outside &= ~np.isin(kind, (*UNSETTLED, AttractorType.NEUTRAL))[:, None]
    for name, beyond in zip(study.model.variables, outside.T, strict=True):
        remark = f"an attractor reaches outside the range of {name}, where no equilibria are sought. Widen [ranges]."
        yield remark, owner[beyond]


def _doubtful_bifurcations(reader: Reader) -> Iterator[str]:
    unidentified = bracketed = 0
    for columns in reader.rows("bifurcation", ["bifurcation_type", "bifurcation_status"]):
        unknown = columns["bifurcation_type"] == BifurcationType.UNIDENTIFIED
        unidentified += int(unknown.sum())
        bracketed += int((~unknown & (columns["bifurcation_status"] == Status.BRACKETED)).sum())
    if bracketed:
        yield f"{words.counted(bracketed, 'bifurcation')} could only be bracketed. A finer scan narrows a bracket."
    if unidentified:
        yield f"{words.counted(unidentified, 'change')} along the scan could not be identified, only bracketed."
