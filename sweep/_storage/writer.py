"""Write a result file from a stream of columns, in flat memory."""

import math
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from sweep._input.scan import Grid
from sweep._input.study import CheckedStudy
from sweep._input.write import to_toml
from sweep._schema import (
    COLUMNS,
    FORMAT_VERSION,
    OVER_THE_SCAN,
    PER_POINT,
    Column,
    Columns,
    axis_sizes,
    columns_of,
    with_modes,
)
from sweep._storage.chunking import GZIP_LEVEL, Compressed, Compressor, chunk_at, chunk_shape
from sweep._storage.layout import FORMAT, PADDED, attributes_of, coordinate_names, inner_axes
from sweep._version import __version__

# Rows or points in one HDF5 chunk: small enough to read one point quickly, large enough to compress.
_CHUNK = 4096
# Chunks hold fewer points where that keeps them within HDF5's cache of 1 MB.
_MOST_CHUNK_VALUES = 2**17
_MAXIMUM_POINT = Column("maximum_point", "maximum", "i8", "its point's place in scan order")
_LISTS = {table: columns_of(table) for table in OVER_THE_SCAN} | {"maximum": [*columns_of("maximum"), _MAXIMUM_POINT]}
# netCDF's mark for a dimension that has no coordinate values.
_BARE = "This is a netCDF dimension but not a netCDF variable."


class _Backlog:
    """Rows of a table that do not fill a chunk yet."""

    def __init__(self, columns: list[Column]) -> None:
        self.columns = columns
        self.taken = self.waiting = 0
        self._pieces: dict[str, list[NDArray[Any]]] = {column.name: [] for column in columns}

    def add(self, columns: Columns) -> None:
        self.waiting += len(columns[self.columns[0].name])
        for name, pieces in self._pieces.items():
            pieces.append(columns[name])

    def take(self, rows: int) -> Columns:
        self.taken, self.waiting = self.taken + rows, self.waiting - rows
        whole = {name: np.concatenate(p) if len(p) > 1 else p[0] for name, p in self._pieces.items()}
        self._pieces = {name: [values[rows:]] for name, values in whole.items()}
        return {name: values[:rows] for name, values in whole.items()}

    def held(self) -> Columns:
        return {name: np.concatenate(pieces) for name, pieces in self._pieces.items()}

    def reset(self, taken: int, held: Columns) -> None:
        self.taken = taken
        self.waiting = 0
        self._pieces = {name: [] for name in self._pieces}
        self.add(held)


class Writer:
    """Fills an empty open `file`. `most` gives the largest count at any point for each table in PADDED,
    and under "mode" the length of the longest mode axis.

    The point tables can be read once all points are added, and everything else after `finish`.
    """

    def __init__(self, file: h5py.File, study: CheckedStudy, most: dict[str, int], compressor: Compressor) -> None:
        scan, variables = study.scan, study.model.variables
        self._file, self._compressor, self._shape = file, compressor, scan.shape
        self._sizes = axis_sizes(len(variables), len(scan.names), most.get("mode", 0))
        self._sizes |= {table: max(most[table], 1) for table in PADDED}
        widest = self._sizes["mode"] * max(self._sizes[table] for table in PADDED)
        self._chunk = chunk_shape(scan.shape, min(_CHUNK, _MOST_CHUNK_VALUES // widest))
        self._backlogs = {t: _Backlog(c) for t, c in ({t: columns_of(t) for t in ("point", *PADDED)} | _LISTS).items()}
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, bifsweep_version=__version__)
        file.attrs.update(name=_storable(study.name), title=_storable(study.title), study=to_toml(study))
        self._dimensions = self._write_coordinates(study)
        for name, labels in (("variable", variables), ("scanned", scan.names)):
            file.create_dataset(name, (len(labels),), h5py.string_dtype(), list(labels) or None).make_scale(name)
        for name in ("mode", "end", *PADDED):
            file.create_dataset(name, data=np.arange(self._sizes[name], dtype="i4")).make_scale(name)
        for name in _LISTS:
            file.create_dataset(name, (0,), "i1", maxshape=(None,), chunks=(_CHUNK,)).make_scale(_BARE)
        self._datasets = {column.name: self._create(column) for column in (*COLUMNS.values(), _MAXIMUM_POINT)}

    def _write_coordinates(self, study: CheckedStudy) -> list[str]:
        scan, file = study.scan, self._file
        names = coordinate_names(scan.names)
        if isinstance(scan, Grid):
            for name, axis in zip(names, scan.axes, strict=True):
                values = file.create_dataset(name, (axis.size,), "f8")
                for first in range(0, axis.size, 64 * _CHUNK):
                    last = min(first + 64 * _CHUNK, axis.size)
                    values[first:last] = axis.take(np.arange(first, last))
                values.make_scale(name)
            return names
        file.create_dataset("point", data=np.arange(scan.size)).make_scale("point")
        for j, name in enumerate(names):
            file.create_dataset(name, data=scan.values[:, j]).dims[0].attach_scale(file["point"])
        file.attrs["coordinates"] = " ".join(names)
        return ["point"]

    def _create(self, column: Column) -> h5py.Dataset:
        axes = list(inner_axes(column))
        inner = tuple(self._sizes[axis] for axis in axes)
        options: dict[str, Any] = {"compression": "gzip", "compression_opts": GZIP_LEVEL}
        if column.table in _LISTS:
            axes, shape = [column.table, *axes], (0, *inner)
            options["chunks"] = (_CHUNK, *(size or 1 for size in inner))
            options["maxshape"] = (None, *(size or None for size in inner))
        else:
            axes, shape = [*self._dimensions, *axes], (*self._shape, *inner)
            options = options | {"chunks": (*self._chunk, *inner)} if shape else {}
        dataset = self._file.create_dataset(column.name, shape, column.dtype, fillvalue=column.fill, **options)
        dataset.attrs.update(attributes_of(column))
        for dimension, axis in zip(dataset.dims, axes, strict=True):
            dimension.attach_scale(self._file[axis])
        return dataset

    def add_points(self, columns: Columns) -> None:
        """The next points in scan order."""
        columns = with_modes(columns, self._sizes["mode"])
        points = self._backlogs["point"]
        indices = points.taken + points.waiting + np.arange(len(columns["search"]))
        self._append("maximum", columns | {"maximum_point": np.repeat(indices, columns["maximum_count"])})
        for table in ("point", *PADDED):
            self._backlogs[table].add(columns)
        while points.waiting:
            corner, count = chunk_at(points.taken, self._shape, self._chunk)
            if count > points.waiting:
                return
            self._write_points(corner, count)
        if points.taken == math.prod(self._shape):
            self._compressor.drain()

    def _write_points(self, corner: tuple[int, ...], count: int) -> None:
        room = math.prod(self._chunk)
        points = self._backlogs["point"].take(count)
        self._write("point", corner, points, room, slice(count))
        for table in PADDED:
            used = np.flatnonzero(np.arange(self._sizes[table]) < points[f"{table}_count"][:, None])
            self._write(table, corner, self._backlogs[table].take(len(used)), room * self._sizes[table], used)

    def _write(self, table: str, corner: tuple[int, ...], rows: Columns, room: int, used: Any) -> None:
        """One chunk of each column of a table: of its `room` rows, those `used` are filled."""
        for column in self._backlogs[table].columns:
            if not len(rows[column.name]):
                return  # a chunk that is not written reads as its fill value
            values = np.full((room, *(self._sizes[axis] for axis in column.axes)), column.fill, column.dtype)
            values[used] = rows[column.name]
            if self._shape or table != "point":
                self._compressor.write(self._datasets[column.name], corner, values)
            else:  # a study of one point, whose scalars have no chunks
                self._datasets[column.name][()] = values[0]

    def begin_step(self) -> None:
        """Record what `add_points` does from here to `end_step`."""
        self._compressor.log = []

    def end_step(self) -> tuple[dict[str, Any], Columns]:
        """A label and arrays for `repeat_step`: the chunks that were written, and the rows that are still held."""
        self._compressor.drain()
        chunks = self._compressor.log or []
        self._compressor.log = None
        backlogs = {table: self._backlogs[table] for table in ("point", *PER_POINT)}
        label = {
            "chunks": [(chunk.dataset.name, chunk.corner, len(chunk.data)) for chunk in chunks],
            "taken": {table: int(backlog.taken) for table, backlog in backlogs.items()},
        }
        arrays = {name: rows for backlog in backlogs.values() for name, rows in backlog.held().items()}
        return label, arrays | {"chunks": np.frombuffer(b"".join(chunk.data for chunk in chunks), "u1")}

    def repeat_step(self, label: dict[str, Any], arrays: Columns) -> None:
        """Do what another writer did in a step, from the state in which that one began it."""
        for table, taken in label["taken"].items():
            self._backlogs[table].reset(taken, arrays)
        self._resize("maximum", self._backlogs["maximum"].taken)
        start = 0
        for path, corner, size in label["chunks"]:
            data = arrays["chunks"][start : start + size].tobytes()
            self._compressor.write_compressed(Compressed(self._datasets[path.lstrip("/")], tuple(corner), data))
            start += size

    def add_rows(self, columns: Columns) -> None:
        """Further rows of any of the tables in OVER_THE_SCAN."""
        columns = with_modes(columns, self._sizes["mode"])
        for table in OVER_THE_SCAN:
            if any(column.name in columns for column in _LISTS[table]):
                self._append(table, columns)

    def _append(self, table: str, columns: Columns) -> None:
        self._backlogs[table].add(columns)
        while self._backlogs[table].waiting >= _CHUNK:
            self._write_rows(table, _CHUNK)

    def _write_rows(self, table: str, count: int) -> None:
        first = self._backlogs[table].taken
        self._resize(table, first + count)
        self._write(table, (first,), self._backlogs[table].take(count), _CHUNK, slice(count))

    def _resize(self, table: str, rows: int) -> None:
        for dataset in (self._file[table], *(self._datasets[column.name] for column in _LISTS[table])):
            dataset.resize(rows, axis=0)

    def finish(self) -> None:
        """Write the rows that are still held."""
        for table in _LISTS:
            if self._backlogs[table].waiting:
                self._write_rows(table, self._backlogs[table].waiting)
        self._compressor.drain()


def _storable(text: str) -> str:
    """HDF5 strings hold no NUL, nor the stand-ins for undecodable bytes in a file's name."""
    return text.replace("\0", "").encode(errors="replace").decode()
