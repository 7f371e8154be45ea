"""Write a result as JSON, streaming."""

import json
from collections.abc import Iterable
from typing import TextIO

from sweep._report.records import Record, bifurcation_records, point_records
from sweep._storage.reader import Reader, names_in


def write_json(reader: Reader, out: TextIO) -> None:
    study, blocks = reader.study, reader.stream(names_in("point", "equilibrium", "attractor"))
    out.write(f'{{"variables": {json.dumps(study.model.variables)},\n"points": ')
    _write_list((record for block in blocks for record in point_records(study, *block)), out)
    out.write(',\n"bifurcations": ')
    _write_list((record for rows in reader.rows("bifurcation") for record in bifurcation_records(study, rows)), out)
    out.write("}\n")


def _write_list(records: Iterable[Record], out: TextIO) -> None:
    out.write("[")
    for i, record in enumerate(records):
        out.write(("," if i else "") + "\n" + json.dumps(record, allow_nan=False))
    out.write("]")
