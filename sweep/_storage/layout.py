"""Where the columns lie in the HDF5 file. docs/results.md is the reference."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sweep._schema import FORMAT_VERSION, OVER_THE_SCAN, PER_POINT, Column, axis_sizes, columns_in_format

FORMAT = "bifsweep"
PADDED = ("equilibrium", "attractor")  # stored per point, padded to the largest count
_NAMES_BESIDE_COLUMNS = {*PER_POINT, *OVER_THE_SCAN, *axis_sizes(0, 0), "point", "maximum_point", "study"}


def coordinate_names(parameters: Sequence[str], version: int = FORMAT_VERSION) -> list[str]:
    """Each scanned parameter's name in the file: its own, with underscores added if the format uses that name."""
    taken = _NAMES_BESIDE_COLUMNS | {column.name for column in columns_in_format(version)}
    names: list[str] = []
    for name in parameters:
        stored = name
        while stored in taken or stored in names or (stored != name and stored in parameters):
            stored += "_"
        names.append(stored)
    return names


def inner_axes(column: Column) -> tuple[str, ...]:
    """The axes of a column's array that follow those of the scan, or that of its table's rows."""
    return (column.table, *column.axes) if column.table in PADDED else column.axes


def attributes_of(column: Column) -> dict[str, Any]:
    attributes: dict[str, Any] = {"long_name": column.meaning}
    if column.codes:
        attributes["flag_values"] = np.array([0, *column.codes], column.dtype)
        attributes["flag_meanings"] = " ".join(["none", *(code.name.lower() for code in column.codes)])
    return attributes


def slabs(first: int, last: int, shape: tuple[int, ...]) -> Iterator[tuple[tuple[slice, ...], tuple[int, ...]]]:
    """Cover the points from `first` up to `last` with rectangular blocks, in order: each block's slices and shape."""
    if not shape:
        yield (), ()
        return
    while first < last:
        axis = next(a for a in range(len(shape)) if not first % (s := math.prod(shape[a + 1 :])) and first + s <= last)
        stride = math.prod(shape[axis + 1 :])
        corner = [first // math.prod(shape[a + 1 :]) % shape[a] for a in range(len(shape))]
        extent = (*[1] * axis, min((last - first) // stride, shape[axis] - corner[axis]), *shape[axis + 1 :])
        yield tuple(slice(c, c + e) for c, e in zip(corner, extent, strict=True)), extent
        first += math.prod(extent)
