"""Read columns from an open result file, a part at a time."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np

from sweep._errors import InputError
from sweep._input.load import from_text
from sweep._input.scan import Table
from sweep._input.study import CheckedStudy
from sweep._schema import COLUMNS, Columns, columns_of, concatenate, take_points
from sweep._storage.layout import PADDED, coordinate_names, inner_axes, slabs
from sweep_kernels.arrays import Ints

_BLOCK = 16384  # points or rows read at once when streaming
# Wanted points closer together than this are read in one go.
_GAP = 2048
# HDF5 reads a block that it has lost as zeros, which these columns never hold.
_NEVER_ZERO = ("search", "equilibrium_type", "attractor_type")
REPLACE = "Copy it again from its source, or compute it anew with `sweep run --overwrite`."


def names_in(*tables: str) -> list[str]:
    return [column.name for table in tables for column in columns_of(table)]


class Reader:
    """Gives the columns of the present format from a `file` of any format. `path` is where the file lies."""

    def __init__(self, file: h5py.File, path: Path) -> None:
        self.file, self.path = file, path
        self.format_version = int(file.attrs["format_version"])
        self.modes = len(file["mode"])
        self.shape: tuple[int, ...] = file["search"].shape
        self.size = int(file["search"].size)

    @cached_property
    def study(self) -> CheckedStudy:
        table = None
        if "point" in self.file:
            names = tuple(self.file["scanned"].asstr()[:])
            stored = coordinate_names(names, self.format_version)
            table = Table(names, np.stack([self.file[name][:] for name in stored], axis=1))
        return from_text(self.file.attrs["study"], self.file.attrs["name"], table)

    @property
    def versions(self) -> list[str]:
        """The releases of bifsweep that computed the result, oldest first."""
        attributes = self.file.attrs
        return str(attributes.get("computed_by", attributes.get("bifsweep_version"))).split(", ")

    def array(self, name: str) -> h5py.Dataset | np.ndarray:
        """A column as the file lays it out. One that is newer than the file is blank, and takes no memory."""
        column = COLUMNS[name]
        if column.since <= self.format_version:
            return self.file[name]
        outer = self.shape if column.table in ("point", *PADDED) else self.file[column.table].shape
        inner = (len(self.file[axis]) for axis in inner_axes(column))
        return np.broadcast_to(np.array(column.fill, column.dtype), (*outer, *inner))

    def points(self, first: int, last: int, names: Iterable[str]) -> Columns:
        """The named columns, with the counts of their tables, for the points from `first` up to `last`."""
        wanted = list(names)
        tables = {COLUMNS[name].table for name in wanted} - {"point"}
        columns = {f"{table}_count": self._dense(f"{table}_count", first, last) for table in tables}
        if "maximum" in tables:
            start = bisect_left(self.file["maximum_point"], first)
            maxima = slice(start, start + int(columns["maximum_count"].sum()))
        for name in wanted:
            table = COLUMNS[name].table
            values = np.array(self.array(name)[maxima]) if table == "maximum" else self._dense(name, first, last)
            if table in PADDED:
                used = np.arange(values.shape[1]) < columns[f"{table}_count"][:, None]
                values = values.reshape(used.size, *values.shape[2:]).compress(used.ravel(), axis=0)
            columns[name] = values
            if name in _NEVER_ZERO and not columns[name].all():
                raise InputError(f"{self.path} is damaged: part of `{name}` is missing. {REPLACE}")
        return columns

    def _dense(self, name: str, first: int, last: int) -> np.ndarray:
        dataset = self.array(name)
        inner = dataset.shape[len(self.shape) :]
        return np.concatenate([np.reshape(dataset[at], (-1, *inner)) for at, _ in slabs(first, last, self.shape)])

    def stream(self, names: Iterable[str]) -> Iterator[tuple[Ints, Columns]]:
        """All points in scan order, a block at a time: their indices and columns."""
        wanted = list(names)
        for first in range(0, self.size, _BLOCK):
            last = min(first + _BLOCK, self.size)
            yield np.arange(first, last), self.points(first, last, wanted)

    def take(self, indices: Ints, names: Iterable[str]) -> Columns:
        """As `points`, for any points in any order."""
        wanted = list(names)
        if len(indices) and (np.diff(indices) == 1).all():
            return self.points(int(indices[0]), int(indices[-1]) + 1, wanted)
        ordered, places = np.unique(indices, return_inverse=True)
        breaks = (np.diff(ordered) > _GAP) | (np.diff(ordered // (4 * _BLOCK)) > 0)
        runs = np.split(ordered, np.flatnonzero(breaks) + 1)
        pieces = (take_points(self.points(run[0], run[-1] + 1, wanted), run - run[0]) for run in runs)
        return take_points(concatenate(pieces), places)

    def rows(self, table: str, names: Iterable[str] | None = None) -> Iterator[Columns]:
        """A table in OVER_THE_SCAN, or the named columns of it, a block at a time."""
        datasets = {name: self.array(name) for name in names or names_in(table)}
        for first in range(0, len(self.file[table]), _BLOCK):
            yield {name: np.array(dataset[first : first + _BLOCK]) for name, dataset in datasets.items()}
