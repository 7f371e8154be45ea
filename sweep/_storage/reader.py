"""Read columns from an open result file, a part at a time."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cached_property

import h5py
import numpy as np

from sweep._errors import InputError
from sweep._input.load import from_text
from sweep._input.scan import Table
from sweep._input.study import CheckedStudy
from sweep._schema import COLUMNS, Columns, columns_of, concatenate, take_points
from sweep._storage.layout import PADDED, coordinate_names, slabs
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
    def __init__(self, file: h5py.File) -> None:
        self.file = file
        self.shape: tuple[int, ...] = file["search"].shape
        self.size = int(file["search"].size)

    @cached_property
    def study(self) -> CheckedStudy:
        table = None
        if "point" in self.file:
            names = tuple(self.file["scanned"].asstr()[:])
            table = Table(names, np.stack([self.file[name][:] for name in coordinate_names(names)], axis=1))
        return from_text(self.file.attrs["study"], self.file.attrs["name"], table)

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
            values = self.file[name][maxima] if table == "maximum" else self._dense(name, first, last)
            if table in PADDED:
                used = np.arange(values.shape[1]) < columns[f"{table}_count"][:, None]
                values = values.reshape(used.size, *values.shape[2:]).compress(used.ravel(), axis=0)
            columns[name] = values
            if name in _NEVER_ZERO and not columns[name].all():
                raise InputError(f"{self.file.filename} is damaged: part of `{name}` is missing. {REPLACE}")
        return columns

    def _dense(self, name: str, first: int, last: int) -> np.ndarray:
        dataset = self.file[name]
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
        datasets = {name: self.file[name] for name in names or names_in(table)}
        for first in range(0, len(self.file[table]), _BLOCK):
            yield {name: dataset[first : first + _BLOCK] for name, dataset in datasets.items()}
