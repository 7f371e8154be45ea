"""What a click on a point shows."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sweep._explorer.packing import exact, rounded
from sweep._input.study import CheckedStudy
from sweep._kinds import kind_of
from sweep._report import words
from sweep._report.point_tables import point_tables
from sweep._report.records import Record, points_at
from sweep._report.regimes import INVADABLE_NEEDS, STABLE, invadable
from sweep._schema import Columns
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Ints
from sweep_kernels.codes import AttractorType, EquilibriumType
from sweep_kernels.symbolic.graph import ordered
from sweep_kernels.symbolic.maps import MapSystem

_BLOCK = 4096  # points read at once
_MOST_ROWS = 50  # equilibria, or attractors, of one point
_MOST_OPERATIONS = 20_000  # of a model whose orbits the page draws
_DRAWN = [
    *("equilibrium_type", "equilibrium_state", "eigenvalue_real", "eigenvalue_imag"),
    *("attractor_state", "attractor_min", "attractor_max", "attractor_period", *INVADABLE_NEEDS),
]


def details(reader: Reader, indices: Ints) -> Iterator[Record]:
    """For each point the text of `sweep info --at`, and the numbers for its two figures."""
    for first in range(0, len(indices), _BLOCK):
        block = indices[first : first + _BLOCK]
        columns = reader.take(block, _DRAWN)
        equilibria = _by_point(_equilibria(columns), columns["equilibrium_count"])
        attractors = _by_point(_attractors(columns), columns["attractor_count"])
        for index, record in zip(block.tolist(), points_at(reader, block), strict=True):
            yield {
                "index": index,
                "at": list(record["parameters"].values()),
                "text": _text(reader.study, record),
                "equilibria": next(equilibria),
                "attractors": next(attractors),
            }


def _by_point(rows: list[Record], counts: Ints) -> Iterator[list[Record]]:
    for first, count in zip((np.cumsum(counts) - counts).tolist(), counts.tolist(), strict=True):
        yield rows[first : first + min(count, _MOST_ROWS)]


def _text(study: CheckedStudy, record: Record) -> list[str]:
    """The equilibria and the attractors, without their headings."""
    tables = ("equilibria", "attractors")
    sections = point_tables(study, record | {table: record[table][:_MOST_ROWS] for table in tables})
    for table, lines in zip(tables, sections, strict=True):
        if len(record[table]) > _MOST_ROWS:
            lines.append(f"  These are the first {_MOST_ROWS} of {len(record[table]):,}.")
    return ["\n".join(line.removeprefix("  ") for line in lines[1:]) for lines in sections]


def _rows(fields: dict[str, list[Any]]) -> list[Record]:
    return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]


def _equilibria(columns: Columns) -> list[Record]:
    names = {kind.value: words.spelled(kind.name) for kind in EquilibriumType}
    fields = {
        "type": [names[code] for code in columns["equilibrium_type"].tolist()],
        "stable": np.isin(columns["equilibrium_type"], STABLE).tolist(),
        "state": rounded(columns["equilibrium_state"]),
        "real": rounded(columns["eigenvalue_real"]),
        "imag": rounded(columns["eigenvalue_imag"]),
    }
    return _rows(fields)


def _attractors(columns: Columns) -> list[Record]:
    """The page integrates from the state over the period, so these keep every digit."""
    names = {kind.value: kind.name.lower() for kind in AttractorType}
    at_rest = columns["attractor_type"] == AttractorType.EQUILIBRIUM
    fields = {
        "type": [names[code] for code in columns["attractor_type"].tolist()],
        "invadable": invadable(columns).tolist(),
        "min": rounded(columns["attractor_min"]),
        "max": rounded(columns["attractor_max"]),
        "state": exact(np.where(at_rest[:, None], np.nan, columns["attractor_state"])),
        "period": exact(columns["attractor_period"]),
    }
    return _rows(fields)


def program(study: CheckedStudy) -> Record | None:
    """The formulas as a list of operations, for orbits.js. Each names its arguments by their places in the list."""
    system = study.system
    formulas = system.images if isinstance(system, MapSystem) else system.rates
    places = {node: i for i, node in enumerate(ordered(formulas))}
    if len(places) > _MOST_OPERATIONS or kind_of(system).has_memory:
        return None
    return {
        "operations": [[node.op.name, exact(node.value), *(places[arg] for arg in node.args)] for node in places],
        "rates": [places[rate] for rate in formulas],
        "populations": system.populations,
        "parameters": list(study.model.parameters.values()),
        "scanned": study.scanned,
    }
