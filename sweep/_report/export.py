"""Write a result as JSON or CSV, streaming, or write out the study that made it."""

import csv
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from sweep._errors import InputError
from sweep._input.scan import Table
from sweep._input.study import CheckedStudy
from sweep._input.write import to_toml
from sweep._report.output import replacing
from sweep._report.records import Record, all_bifurcations, all_curves, all_points
from sweep._report.tables import TABLES, write_csv
from sweep._storage.reader import Reader


def checked_suffix(output: Path, table: str | None) -> str:
    suffix = output.suffix.lower()
    if suffix not in (".json", ".csv", ".html", ".toml"):
        raise InputError(
            f"{output}: end the name in .json (everything), .csv (one table), .html (a page to explore) "
            "or .toml (the study)."
        )
    if suffix == ".csv" and table not in TABLES:
        raise InputError(f"{output}: a CSV file holds one table. Choose it with --table {'|'.join(TABLES)}.")
    if suffix != ".csv" and table is not None:
        raise InputError(f"{output}: --table is for CSV files. Leave it out, or end the name in .csv.")
    return suffix


def export(reader: Reader, output: Path, table: str | None) -> None:
    """Any form but the page."""
    if output.suffix.lower() == ".toml":
        _write_study(reader.study, output)
        return
    with _text_file(output, reader.path) as out:
        if table:
            write_csv(reader, table, out)
        else:
            _write_json(reader, out)


@contextmanager
def _text_file(path: Path, source: Path | None = None) -> Iterator[TextIO]:
    with replacing(path, source) as draft, draft.open("w", encoding="utf-8", newline="") as out:
        yield out


def _write_json(reader: Reader, out: TextIO) -> None:
    out.write(f'{{"variables": {json.dumps(reader.study.model.variables)},\n"points": ')
    _write_list(all_points(reader), out)
    out.write(',\n"bifurcations": ')
    _write_list(all_bifurcations(reader), out)
    out.write(',\n"curves": ')
    _write_list(all_curves(reader), out)
    out.write("}\n")


def _write_list(records: Iterable[Record], out: TextIO) -> None:
    encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode
    out.write("[")
    for i, record in enumerate(records):
        out.write(("," if i else "") + "\n" + encode(record))
    out.write("]")


def _write_study(study: CheckedStudy, output: Path) -> None:
    """Studies and tables are written by hand, so none that exists is replaced."""
    scan, points = study.scan, output.with_suffix(".points.csv")
    for path in (output, points) if isinstance(scan, Table) else (output,):
        if path.exists():
            raise InputError(f"{path} exists, and may be someone's own work. Choose another name, or remove it.")
    if isinstance(scan, Table):
        with _text_file(points) as out:
            writer = csv.writer(out, lineterminator="\n")
            writer.writerow(scan.names)
            writer.writerows(row.tolist() for row in scan.values)
    with _text_file(output) as out:
        out.write(to_toml(study, points.name))
