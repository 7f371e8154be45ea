"""Choose a point, a line or a plane of a scan from some parameter values."""

import math
from bisect import bisect_left
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from sweep._errors import InputError
from sweep._input import messages
from sweep._input.model import declared_name
from sweep._input.scan import Axis, Grid, Rows, Sobol
from sweep._input.study import CheckedStudy
from sweep._input.values import mapping, number, whole
from sweep_kernels.arrays import Floats, Ints

POINT = "point"  # chooses a point by its place in scan order, unless a scanned parameter has this name


@dataclass(frozen=True)
class Direction:
    """A parameter that varies in a cut, or the row number of a table if `column` is None."""

    name: str
    column: int | None  # its place among the scanned parameters
    values: Floats  # rising along a grid
    log: bool = False

    def evened(self, values: Floats) -> Floats:
        """`values` on the scale on which the scan is evenly spaced."""
        return np.log(np.abs(values)) if self.log else values


@dataclass(frozen=True)
class Cut:
    """Points of a scan. On a grid `indices` has one axis per direction; on a table it and all values are flat."""

    directions: tuple[Direction, ...]
    fixed: dict[str, float]
    indices: Ints
    on_grid: bool


def varying(study: CheckedStudy) -> list[str]:
    """The scanned parameters that take more than one value."""
    scan = study.scan
    if isinstance(scan, Grid):
        return [axis.name for axis in scan.axes if axis.size > 1]
    return [name for name, values in zip(scan.names, scan.values.T, strict=True) if np.ptp(values) > 0]


def spanned(study: CheckedStudy, within: Cut) -> list[str]:
    """The parameters that vary within a cut."""
    return [name for name in varying(study) if name not in within.fixed]


def nearest_point(study: CheckedStudy, at: Mapping[str, float]) -> int:
    """The index of the point nearest to `at`. Parameters left out are taken nearest to the model's own values."""
    scan, given = study.scan, checked(study, at)
    if is_numbered(study, given):
        return int(given[POINT])
    wanted = {**study.model.parameters, **given}
    if isinstance(scan, Grid):
        places = [_nearest_place(axis, wanted[axis.name]) for axis in scan.axes]
        return sum(place * math.prod(scan.shape[j + 1 :]) for j, place in enumerate(places))
    return int(np.lexsort([_distances(scan, wanted), _distances(scan, given)])[0])


def cut(study: CheckedStudy, at: Mapping[str, float], dimensions: int, most: int | None = None) -> Cut:
    """The points along the first `dimensions` varying parameters that `at` does not fix, or fewer if there are fewer.

    A direction with more than `most` points is thinned evenly.
    """
    scan, given = study.scan, checked(study, at)
    if is_numbered(study, given):
        given = dict(zip(scan.names, scan.take(np.array([int(given[POINT])]))[0].tolist(), strict=True))
    free = [name for name in varying(study) if name not in given]
    if isinstance(scan, Rows):
        return _cut_table(scan, given, free, dimensions, most)
    directions, fixed, indices = [], {}, np.zeros((), np.int64)
    for j, axis in enumerate(scan.axes):
        if axis.name in free[:dimensions]:
            places = _thinned(_rising(axis), most)
            directions.append(Direction(axis.name, j, axis.take(places), axis.log))
            indices = indices[..., None] * axis.size + places
        else:
            place = _nearest_place(axis, given.get(axis.name, study.model.parameters[axis.name]))
            fixed[axis.name] = float(axis.take(np.array([place]))[0])
            indices = indices * axis.size + place
    return Cut(tuple(directions), fixed, indices, True)


def _cut_table(table: Rows, given: dict[str, float], free: list[str], dimensions: int, most: int | None) -> Cut:
    nearest = table.values[np.argmin(_distances(table, given))]
    columns = [table.names.index(name) for name in given]
    rows = np.flatnonzero((table.values[:, columns] == nearest[columns]).all(axis=1))
    most = most and most**dimensions
    # Every other point of a Sobol scan would leave half of the box empty.
    rows = rows[:most] if isinstance(table, Sobol) else _thinned(rows, most)
    fixed = {table.names[j]: float(nearest[j]) for j in columns}
    moving = [j for j in map(table.names.index, free) if np.ptp(table.values[rows, j]) > 0]
    if len(moving) > dimensions:
        return Cut((Direction(POINT, None, rows.astype(float)),), fixed, rows, False)
    if len(moving) == 1:
        rows = rows[np.argsort(table.values[rows, moving[0]], kind="stable")]
    return Cut(tuple(column_direction(table, j, rows) for j in moving), fixed, rows, False)


def column_direction(table: Rows, column: int, rows: Ints | slice) -> Direction:
    log = isinstance(table, Sobol) and table.axes[column].log
    return Direction(table.names[column], column, table.values[rows, column], log)


def checked(study: CheckedStudy, at: Mapping[str, object]) -> dict[str, float]:
    """`at` with its names as the model spells them and its values as numbers."""
    found: dict[str, float] = {}
    for written, value in mapping(at, "k = 38").items():
        with messages.at(f"at {written}"):
            name = POINT if is_numbered(study, [written]) else _scanned(study, written)
            if name in found:
                raise InputError(f"{name} is given twice. Give it once.")
            numbered = is_numbered(study, [name])
            found[name] = whole(value, 0, study.scan.size - 1) if numbered else number(value)
    if is_numbered(study, found) and len(found) > 1:
        raise InputError(f"at {POINT}: a point's number fixes every parameter. Give it alone.")
    return found


def is_numbered(study: CheckedStudy, at: Collection[str]) -> bool:
    return POINT in at and POINT not in study.scan.names


def _scanned(study: CheckedStudy, written: str) -> str:
    name, names = declared_name(study.model, written), study.scan.names
    if name not in names:
        scanned = f"The scan is over {', '.join(names)}." if names else "This result has one point and no scan."
        raise InputError(f"it was not scanned, and is {study.model.parameters[name]:g} everywhere. {scanned}")
    return name


def _nearest_place(axis: Axis, value: float) -> int:
    places = np.arange(axis.size if axis.listed else 0)
    if not axis.listed:
        sign = 1 if axis.last >= axis.first else -1
        above = bisect_left(range(axis.size), sign * value, key=lambda i: sign * axis.take(np.array([i]))[0])
        places = np.clip([above - 1, above], 0, axis.size - 1)
    values = axis.take(places)
    return int(places[np.argmin(np.abs(values - np.clip(value, values.min(), values.max())))])


def _rising(axis: Axis) -> Ints:
    if axis.listed:
        return np.argsort(axis.listed, kind="stable")
    return np.arange(axis.size)[:: 1 if axis.last >= axis.first else -1]


def _thinned(places: Ints, most: int | None) -> Ints:
    if most is None or len(places) <= most:
        return places
    return places[np.linspace(0, len(places) - 1, most).round().astype(np.int64)]


def _distances(table: Rows, wanted: Mapping[str, float]) -> Floats:
    """Each row's squared distance from `wanted`, with each column in units of its spread."""
    total = np.zeros(table.size)
    for j, name in enumerate(table.names):
        column = column_direction(table, j, slice(None))
        if name in wanted and np.ptp(column.values) > 0:
            target = column.evened(np.clip(wanted[name], column.values.min(), column.values.max()))
            values = column.evened(column.values)
            total += ((values - target) / np.ptp(values)) ** 2
    return total
