"""Keep a study the same study when another release infers other ranges for it."""

import json
from collections.abc import Iterable
from dataclasses import replace

from sweep._input.study import CheckedStudy, Value
from sweep._storage.identity import Identity, identity_of


def with_stored_ranges(study: CheckedStudy, stored: Iterable[Identity]) -> CheckedStudy:
    """`study` with the ranges of a `stored` study that differs from it only in those that the user left out."""
    own, places = identity_of(study), {f"[ranges] {name}": name for name in study.inferred}
    for other in stored:
        differing = [place for place in own | other if own.get(place) != other.get(place)]
        if not differing:
            break
        if all(place in places and place in other for place in differing):
            taken = {places[place]: _ends(other[place]) for place in differing}
            ranges = dict(zip(study.model.variables, study.ranges, strict=True)) | taken
            shown = ", ".join(f"{places[place]} = {other[place]}" for place in differing)
            note = f"The work at this output was begun with other ranges, which are kept: {shown}."
            return replace(study, ranges=tuple(ranges.values()), notes=(*study.notes, note))
    return study


def _ends(text: str) -> tuple[Value, Value]:
    low, high = (end if isinstance(end, str) else float(end) for end in json.loads(text))
    return low, high
