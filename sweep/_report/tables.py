"""Records flattened to one row each, for CSV files and data frames."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from sweep._report import records
from sweep._report.records import Located
from sweep._storage.reader import Reader

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Layout:
    """A table's columns: the number of what a row belongs to, the scanned parameters, and then the `fields`."""

    owner: str | None
    fields: tuple[str, ...]  # keys of a record; one that holds a list is spread over several columns
    read: Callable[[Reader], Iterator[Located]]


TABLES = {
    "equilibria": Layout(
        "point", ("type", "state", "eigenvalues", "continuum"), partial(records.all_of_a_kind, table="equilibrium")
    ),
    "attractors": Layout(
        "point",
        (
            *("type", "reason", "min", "max", "survivors", "invadable", "period", "multipliers"),
            *("lyapunov", "lyapunov_error", "starts", "basin_fraction", "winding"),
        ),
        partial(records.all_of_a_kind, table="attractor"),
    ),
    "bifurcations": Layout(
        None,
        (
            *("type", "criticality", "status", "along", "error", "bracket", "state"),
            *("period", "frequency", "lyapunov_coefficient"),
        ),
        records.located_bifurcations,
    ),
    "branches": Layout("branch", ("type", "along", "min", "max", "period", "unstable"), records.branch_samples),
    "curves": Layout("curve", ("type", "bounds", "period", "end"), records.curve_vertices),
    "maxima": Layout("point", ("attractor", "type", "variable", "value"), records.all_maxima),
}
# Any other field is a float, or can be missing and so is held as one.
_TEXT_FIELDS = ("type", "reason", "criticality", "status", "along", "variable", "bounds", "end")
_WHOLE_FIELDS = ("continuum", "starts", "unstable", "attractor")
# Names that a spreadsheet would turn into a date, a truth value or a formula.
_MONTHS = "january|february|march|april|may|june|july|august|september|october|november|december"
_NOT_TEXT = re.compile(rf"({_MONTHS}|{'|'.join(m[:3] for m in _MONTHS.split('|'))}|sept)\d+|true|false", re.IGNORECASE)
_BLOCK = 16384  # rows held as Python objects at once


class FlatTable:
    """One table of a result. `columns` gives each heading's NumPy type, and iterating gives the rows."""

    def __init__(self, reader: Reader, name: str) -> None:
        self._reader = reader
        self._layout = TABLES[name]
        self._variables = reader.study.model.variables
        modes = len(reader.file["mode"])
        self._headings = {field: _headings(field, self._variables, modes) for field in self._layout.fields}
        own = {heading: _dtype(field) for field, group in self._headings.items() for heading in group}
        owner = {self._layout.owner: np.int64} if self._layout.owner else {}
        scanned = reader.study.scan.names
        parameters = list(safe_names(scanned, {"point", *owner, *own}))
        self.columns: dict[str, type] = {**owner, **dict.fromkeys(parameters, np.float64), **own}
        # How the fields that hold a user's name spell it.
        self._spellings = {
            "along": dict(zip(scanned, parameters, strict=True)),
            "variable": dict(zip(self._variables, safe_names(self._variables, set()), strict=True)),
        }

    def __iter__(self) -> Iterator[list[Any]]:
        for number, parameters, record in self._layout.read(self._reader):
            row: list[Any] = [number, *parameters] if self._layout.owner else list(parameters)
            for field, group in self._headings.items():
                cells = self._cells(field, record[field])
                row += cells
                row += [None] * (len(group) - len(cells))
            yield row

    def _cells(self, field: str, value: Any) -> list[Any]:
        if value is None:
            return []
        if field in self._spellings:
            return [self._spellings[field][value]]
        if field == "survivors":
            return [int(name in value) for name in self._variables]
        if field in ("eigenvalues", "multipliers"):
            return [part for pair in value for part in pair]
        if isinstance(value, bool):
            return [int(value)]
        return value if isinstance(value, list) else [value]


def write_csv(reader: Reader, name: str, out: TextIO) -> None:
    table, study = FlatTable(reader, name), reader.study
    names_in_cells = study.model.variables if "variable" in TABLES[name].fields else ()
    if not all(text.isascii() for text in (*table.columns, *names_in_cells)):
        out.write("\ufeff")  # Excel reads UTF-8 only after a byte-order mark
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(table.columns)
    writer.writerows(table)


def data_frame(reader: Reader, name: str) -> "pandas.DataFrame":
    import pandas

    table = FlatTable(reader, name)
    pieces: dict[str, list[np.ndarray]] = {heading: [np.empty(0, dtype)] for heading, dtype in table.columns.items()}
    rows = iter(table)
    while block := list(islice(rows, _BLOCK)):
        for (heading, dtype), cells in zip(table.columns.items(), zip(*block, strict=True), strict=True):
            pieces[heading].append(np.array(cells, dtype))
    return pandas.DataFrame({heading: np.concatenate(arrays) for heading, arrays in pieces.items()})


def _headings(field: str, variables: Sequence[str], mode_count: int) -> list[str]:
    modes = range(1, mode_count + 1)
    if field in ("state", "min", "max", "survivors", "winding"):
        return [f"{'survives' if field == 'survivors' else field}_{name}" for name in variables]
    if field in ("eigenvalues", "multipliers"):
        return [f"{field[:-1]}_{mode}_{part}" for mode in modes for part in ("real", "imag")]
    if field in ("lyapunov", "lyapunov_error"):
        return [f"{field}_{mode}" for mode in modes]
    return ["bracket_from", "bracket_to"] if field == "bracket" else [field]


def _dtype(field: str) -> type:
    if field in _TEXT_FIELDS:
        return object
    return np.int64 if field in _WHOLE_FIELDS else np.float64


def safe_names(names: Sequence[str], taken: set[str]) -> Iterator[str]:
    """Each name, with underscores added until it is not `taken` and a spreadsheet leaves it as text."""
    for name in names:
        heading = name if name[0].isalpha() or name[0] == "_" else f"_{name}"
        while heading in taken or _NOT_TEXT.fullmatch(heading) or (heading != name and heading in names):
            heading += "_"
        taken.add(heading)
        yield heading
