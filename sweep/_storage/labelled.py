"""A result file as an xarray dataset."""

import io
from pathlib import Path

import xarray

from sweep._schema import COLUMNS
from sweep._storage.layout import PADDED, attributes_of, coordinate_names, inner_axes
from sweep._storage.reader import Reader


class _PicklableFile(io.FileIO):
    """Opens itself anew in another process, as a dataset does that was opened by its path."""

    def __reduce_ex__(self, protocol: object) -> tuple[type, tuple[object]]:
        return type(self), (self.name,)


def to_dataset(reader: Reader) -> xarray.Dataset:
    """Every column of the present format, read on demand. The dataset outlives `reader`."""
    stored = _open_dataset(reader.path)
    later = [column for column in COLUMNS.values() if column.since > reader.format_version]
    if not later:
        return stored
    # A scanned parameter gives way to a later column of the same name, as it does in a new file.
    scanned = reader.study.scan.names
    names = zip(coordinate_names(scanned, reader.format_version), coordinate_names(scanned), strict=True)
    dataset = stored.rename({old: new for old, new in names if old != new})
    for column in later:
        outer = dataset["search"].dims if column.table in ("point", *PADDED) else (column.table,)
        dataset[column.name] = ((*outer, *inner_axes(column)), reader.array(column.name), attributes_of(column))
    dataset.set_close(stored.close)
    return dataset


def _open_dataset(path: Path) -> xarray.Dataset:
    try:
        return xarray.open_dataset(path, engine="h5netcdf")
    except OSError:  # the file system has no locks, or this process has the file open with other locking flags
        stream = _PicklableFile(path)
    dataset = xarray.open_dataset(stream, engine="h5netcdf")
    dataset.set_close(stream.close)
    return dataset
