"""What makes two studies the same, and words for how they differ."""

import hashlib
import json
from typing import Any

from sweep._input.model import section_of
from sweep._input.scan import Table
from sweep._input.study import CheckedStudy
from sweep._input.write import to_document

Identity = dict[str, str]  # the value at each place of the study, as text

_MOST_DIFFERENCES = 8
_LONGEST_VALUE = 100


def identity_of(study: CheckedStudy) -> Identity:
    """Everything that a result depends on. The name and the title are left out, as they change no number."""
    document, scan = to_document(study), study.scan
    del document["title"]
    if isinstance(scan, Table):
        digest = hashlib.sha256(scan.values.astype("<f8").tobytes()).hexdigest()[:16]
        document["scan"] = {"table": f"{scan.size} rows of {', '.join(scan.names)} with checksum {digest}"}
    identity = {
        f"[{section}] {key}": json.dumps(_plain(value), ensure_ascii=False)
        for section, entries in document.items()
        for key, value in entries.items()
    }
    ordered = (section_of(study.model), "parameters", "scan")
    return identity | {f"the order of [{section}]": ", ".join(document[section]) for section in ordered}


def _plain(value: Any) -> Any:
    """One spelling for 8 and 8.0."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def fingerprint(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def differences(there: Identity, here: Identity) -> str:
    """A line for each place where a stored study differs from the one at hand."""
    places = [place for place in here | there if there.get(place) != here.get(place)]
    if there.keys() != here.keys():  # an added or removed entry changes the order as well
        places = [place for place in places if not place.startswith("the order")]
    lines = [f"  {place}: {_short(there.get(place))} there, {_short(here.get(place))} here" for place in places]
    more = len(lines) - _MOST_DIFFERENCES
    return "\n".join(lines[:_MOST_DIFFERENCES] + [f"  and {more} more"] * (more > 0))


def _short(value: str | None) -> str:
    if value is None:
        return "absent"
    return value if len(value) <= _LONGEST_VALUE else f"{value[:_LONGEST_VALUE]}..."
