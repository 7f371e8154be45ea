"""Merge the saved points into the draft of the result, in steps that a repeated run need not do again.

An HDF5 file that was killed while open cannot be trusted, so a draft is never taken up again. Instead each step's
compressed chunks are saved with the parts, and the next draft starts as a copy of those.
"""

import json
import zlib
from dataclasses import asdict, dataclass, field

from sweep._execution.session import Session
from sweep._storage import part_points
from sweep._storage.part_records import Key, encode
from sweep._storage.writer import Writer

_COUNTERS = ("search_boxes", "orbit_steps")
# A step is then a few seconds of work, and its compressed chunks take as much memory as about three sections.
_SECTIONS_IN_A_STEP = 8


@dataclass
class Merged:
    """The sections merged so far, a checksum of their results, and the totals of their work counters."""

    sections: int = 0
    checksum: int = 0
    totals: dict[str, int] = field(default_factory=lambda: dict.fromkeys(_COUNTERS, 0))


def saved_share(size: int) -> float:
    """The share of a scan whose merging is saved in steps, and so takes room twice."""
    steps = (part_points.section_count(size) - 1) // _SECTIONS_IN_A_STEP
    return steps * _SECTIONS_IN_A_STEP * part_points.SECTION / size


def merge(session: Session, size: int, writer: Writer) -> Merged:
    """Write all `size` points."""
    session.progress.begin("Merging", "points", size)
    merged = _restore(session, writer)
    if merged.sections:
        session.progress.say(f"{merged.sections * part_points.SECTION:,} of {size:,} points were merged already.")
    sections = part_points.section_count(size)
    while merged.sections + _SECTIONS_IN_A_STEP < sections:
        key = _next_step(session, merged)
        writer.begin_step()
        for _ in range(_SECTIONS_IN_A_STEP):
            _add_section(session, size, writer, merged)
        label, arrays = writer.end_step()
        session.files.append(encode(key, label | {"merged": asdict(merged)}, arrays), findable=False)
    while merged.sections < sections:
        _add_section(session, size, writer, merged)
    return merged


def _next_step(session: Session, merged: Merged) -> Key:
    """A step fits only a file of the same layout, and only after the very results that it followed."""
    layout = json.dumps(session.tally.most, sort_keys=True)
    return session.files.key(f"merge {layout} {merged.checksum}", merged.sections)


def _restore(session: Session, writer: Writer) -> Merged:
    merged = Merged()
    while saved := next(session.files.contents(_next_step(session, merged)), None):
        record, arrays = saved
        writer.repeat_step(record.label, arrays)
        before = merged.sections
        merged = Merged(**record.label["merged"])
        session.progress.advance((merged.sections - before) * part_points.SECTION)
    return merged


def _add_section(session: Session, size: int, writer: Writer, merged: Merged) -> None:
    columns = part_points.read_section(session.files, size, merged.sections)
    writer.add_points(columns)
    merged.sections += 1
    for name in sorted(columns):
        merged.checksum = zlib.crc32(columns[name].data, merged.checksum)
    for name in _COUNTERS:
        merged.totals[name] += int(columns[name].sum())
    session.progress.advance(len(columns["search"]))
    session.files.sync()
