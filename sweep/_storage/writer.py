"""Write a result file from a stream of columns, in flat memory."""

import math
from typing import Any

import h5py
import numpy as np

from sweep._input.scan import Grid
from sweep._input.study import Study
from sweep._input.write import to_toml
from sweep._schema import COLUMNS, FORMAT_VERSION, OVER_THE_SCAN, Column, Columns, axis_sizes, columns_of
from sweep._storage.layout import FORMAT, PADDED, coordinate_names, slabs
from sweep._version import __version__

# Rows or points in one HDF5 chunk: small enough to read one point quickly, large enough to compress.
_CHUNK = 4096
_MAXIMUM_POINT = Column("maximum_point", "maximum", "i8", "its point's place in scan order")
# netCDF's mark for a dimension that has no coordinate values.
_BARE = "This is a netCDF dimension but not a netCDF variable."


class Writer:
    """Fills an empty open `file`. `most` gives the largest count at any point for each table in PADDED."""

    def __init__(self, file: h5py.File, study: Study, most: dict[str, int]) -> None:
        self._file, self._shape, self._written = file, study._scan.shape, 0
        scan, variables = study._scan, study.model.variables
        self._sizes = axis_sizes(len(variables), len(scan.names)) | {t: max(most[t], 1) for t in PADDED}
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, bifsweep_version=__version__)
        file.attrs.update(name=study.name, title=study.title.replace("\0", ""), study=to_toml(study))
        self._dimensions = self._write_coordinates(study)
        for name, labels in (("variable", variables), ("scanned", scan.names)):
            file.create_dataset(name, (len(labels),), h5py.string_dtype(), list(labels) or None).make_scale(name)
        for name in ("mode", "end", *PADDED):
            file.create_dataset(name, data=np.arange(self._sizes[name], dtype="i4")).make_scale(name)
        for name in ("maximum", *OVER_THE_SCAN):
            file.create_dataset(name, (0,), "i1", maxshape=(None,), chunks=(_CHUNK,)).make_scale(_BARE)
        for column in (*COLUMNS.values(), _MAXIMUM_POINT):
            self._create(column)

    def _write_coordinates(self, study: Study) -> list[str]:
        scan, file = study._scan, self._file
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

    def _create(self, column: Column) -> None:
        axes = [column.table, *column.axes] if column.table in PADDED else list(column.axes)
        inner = tuple(self._sizes[axis] for axis in axes)
        options: dict[str, Any]
        if column.table in ("point", *PADDED):
            axes, shape = [*self._dimensions, *axes], (*self._shape, *inner)
            points = min(max(8 * _CHUNK // max(math.prod(inner), 8), 1), math.prod(self._shape))
            options = {"chunks": (*next(slabs(0, points, self._shape))[1], *inner)}
        else:
            axes, shape = [column.table, *axes], (0, *inner)
            options = {
                "chunks": (_CHUNK, *(size or 1 for size in inner)),
                "maxshape": (None, *(s or None for s in inner)),
            }
        options = options | {"compression": "gzip", "compression_opts": 1, "shuffle": True} if shape else {}
        fill = np.nan if column.dtype == "f8" else 0
        dataset = self._file.create_dataset(column.name, shape, column.dtype, fillvalue=fill, **options)
        dataset.attrs["long_name"] = column.meaning
        if column.codes:
            dataset.attrs["flag_values"] = np.array([0, *column.codes], column.dtype)
            dataset.attrs["flag_meanings"] = " ".join(["none", *(code.name.lower() for code in column.codes)])
        for dimension, axis in zip(dataset.dims, axes, strict=True):
            dimension.attach_scale(self._file[axis])

    def add_points(self, columns: Columns) -> None:
        """The next points in scan order."""
        first, count = self._written, len(columns["search"])
        self._written += count
        for table in ("point", *PADDED):
            used = np.arange(self._sizes[table]) < columns[f"{table}_count"][:, None] if table in PADDED else None
            for column in columns_of(table):
                dataset, values = self._file[column.name], columns[column.name]
                if used is not None:
                    values = np.full((count, *dataset.shape[len(self._shape) :]), dataset.fillvalue, column.dtype)
                    values[used] = columns[column.name]
                for where, extent in slabs(first, first + count, self._shape):
                    dataset[where] = values[: math.prod(extent)].reshape((*extent, *values.shape[1:]))
                    values = values[math.prod(extent) :]
        owners = np.repeat(np.arange(first, first + count), columns["maximum_count"])
        self._append("maximum", {"maximum_point": owners} | {c.name: columns[c.name] for c in columns_of("maximum")})

    def add_rows(self, columns: Columns) -> None:
        """Further rows of any of the tables in OVER_THE_SCAN."""
        for table in OVER_THE_SCAN:
            if any(column.name in columns for column in columns_of(table)):
                self._append(table, {column.name: columns[column.name] for column in columns_of(table)})

    def _append(self, table: str, columns: Columns) -> None:
        first = len(self._file[table])
        for name, values in columns.items():
            self._file[name].resize(first + len(values), axis=0)
            self._file[name][first:] = values
            self._file[table].resize(first + len(values), axis=0)
