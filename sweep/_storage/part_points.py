"""The results of points in the part files.

The scan is cut into sections of consecutive points. A record holds any points of one section, so resuming and merging
need one section in memory at a time, however the work was cut up.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep._schema import Columns, concatenate, mode_count, take_points, with_later_columns
from sweep._storage.layout import PADDED
from sweep._storage.part_files import POINT_STAGE, LostPartError, PartFiles
from sweep._storage.part_records import Record
from sweep_kernels.arrays import Ints

# About 6 MB of results for a small model: large enough that the work per section is lost in the work per point.
SECTION = 16384


def section_count(size: int) -> int:
    return -(-size // SECTION)


def section_size(size: int, section: int) -> int:
    return min(SECTION, size - section * SECTION)


def runs_of(places: Ints) -> Ints:
    """The first and one past the last of each run of consecutive numbers, (runs, 2)."""
    breaks = np.flatnonzero(np.diff(places) != 1)
    return np.stack([places[np.r_[0, breaks + 1]], places[np.r_[breaks, -1]] + 1], axis=1)


def label_points(places: Ints, columns: Columns) -> dict[str, Any]:
    """The label of a record with these places of its section."""
    most = {table: int(columns[f"{table}_count"].max()) for table in PADDED} | {"mode": mode_count(columns)}
    return {"runs": runs_of(places).tolist(), "most": most}


def places_of(record: Record) -> Ints:
    first, last = np.array(record.label["runs"]).T
    lengths = last - first
    return np.repeat(last - np.cumsum(lengths), lengths) + np.arange(lengths.sum())


def saved_points(files: PartFiles, size: int, section: int) -> NDArray[np.bool_]:
    """Whether each point of a section is saved."""
    saved = np.zeros(section_size(size, section), bool)
    for record in files.records(files.key(POINT_STAGE, section)):
        saved[places_of(record)] = True
    return saved


def read_section(files: PartFiles, size: int, section: int) -> Columns:
    """The results of a whole section in scan order. A point that was computed twice is taken once."""
    found = list(files.contents(files.key(POINT_STAGE, section)))
    places = np.concatenate([np.empty(0, int), *(places_of(record) for record, _ in found)])
    rows = np.unique(places, return_index=True)[1]
    if len(rows) < section_size(size, section):
        raise LostPartError(files.folder)
    return take_points(concatenate(with_later_columns(columns) for _, columns in found), rows)
