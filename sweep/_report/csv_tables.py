"""The records of the JSON export, flattened to one CSV row each."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import Any, TextIO

from sweep._report.records import Record, all_bifurcations, all_of_a_kind
from sweep._storage.reader import Reader

# The fields of each table, in order. A field that is a list is spread over several columns.
FIELDS = {
    "equilibria": ("type", "state", "eigenvalues", "continuum"),
    "attractors": (
        *("type", "reason", "min", "max", "survivors", "invadable", "period", "multipliers"),
        *("lyapunov", "lyapunov_error", "starts", "basin_fraction"),
    ),
    "bifurcations": (
        *("type", "criticality", "status", "along", "error", "bracket", "state"),
        *("period", "frequency", "lyapunov_coefficient"),
    ),
}
# Names that a spreadsheet would turn into a date, a truth value or a formula.
_MONTHS = "january|february|march|april|may|june|july|august|september|october|november|december"
_NOT_TEXT = re.compile(rf"({_MONTHS}|{'|'.join(m[:3] for m in _MONTHS.split('|'))}|sept)\d+|true|false", re.IGNORECASE)


def write_csv(reader: Reader, table: str, out: TextIO) -> None:
    variables, scanned = reader.study.model.variables, reader.study.scan.names
    headings = {field: _headings(field, variables) for field in FIELDS[table]}
    own = [heading for group in headings.values() for heading in group]
    names = dict(zip(scanned, _parameter_headings(scanned, {"point", *own}), strict=True))
    header = [*["point"] * (table != "bifurcations"), *names.values(), *own]
    # Excel reads UTF-8 only after a byte-order mark.
    out.write("" if all(map(str.isascii, header)) else "\ufeff")
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    for row, record in _records(reader, table):
        for field, group in headings.items():
            value = names.get(record[field]) if field == "along" else record[field]
            row += [None] * len(group) if value is None else _cells(field, value, variables)
        writer.writerow(row)


def _records(reader: Reader, table: str) -> Iterator[tuple[list[Any], Record]]:
    """Each record, after the cells that say where it is."""
    if table == "bifurcations":
        yield from (([*record["parameters"].values()], record) for record in all_bifurcations(reader))
    else:
        found = all_of_a_kind(reader, "equilibrium" if table == "equilibria" else "attractor")
        yield from (([index, *values], record) for index, values, record in found)


def _headings(field: str, variables: Sequence[str]) -> list[str]:
    modes = range(1, len(variables) + 1)
    if field in ("state", "min", "max", "survivors"):
        return [f"{'survives' if field == 'survivors' else field}_{name}" for name in variables]
    if field in ("eigenvalues", "multipliers"):
        return [f"{field[:-1]}_{mode}_{part}" for mode in modes for part in ("real", "imag")]
    if field in ("lyapunov", "lyapunov_error"):
        return [f"{field}_{mode}" for mode in modes]
    return ["bracket_from", "bracket_to"] if field == "bracket" else [field]


def _cells(field: str, value: Any, variables: Sequence[str]) -> list[Any]:
    if field == "survivors":
        return [int(name in value) for name in variables]
    if field in ("eigenvalues", "multipliers"):
        return [part for pair in value for part in pair]
    return value if isinstance(value, list) else [int(value) if isinstance(value, bool) else value]


def _parameter_headings(parameters: Sequence[str], taken: set[str]) -> Iterator[str]:
    for name in parameters:
        heading = name if name[0].isalpha() or name[0] == "_" else f"_{name}"
        while heading in taken or _NOT_TEXT.fullmatch(heading) or (heading != name and heading in parameters):
            heading += "_"
        taken.add(heading)
        yield heading
