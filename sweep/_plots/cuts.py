"""The part of a result that one figure shows."""

from collections.abc import Mapping

import numpy as np

from sweep._errors import InputError
from sweep._report.records import Record, bifurcation_records
from sweep._report.regimes import INVADABLE_NEEDS, attractors_of_maxima, invadable, owners
from sweep._report.selection import Cut, cut
from sweep._schema import Columns, blank, concatenate
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType

At = Mapping[str, float] | None

# More points than this along a figure's width cannot be told apart in print.
MOST_ALONG_A_LINE = 2400
# Bars of outcomes are cheap, so they show even a single unresolved point of a long scan.
MOST_IN_A_STRIP = 1_000_000
MAXIMA = {
    AttractorType.PERIODIC: "maxima of a cycle",
    AttractorType.QUASIPERIODIC: "maxima on a torus",
    AttractorType.CHAOTIC: "maxima in chaos",
}


def line(reader: Reader, at: At, most: int | None = MOST_ALONG_A_LINE) -> Cut:
    found = cut(reader.study, at or {}, 1, most)
    if not found.directions:
        why = "`at` fixes every scanned parameter" if at else "the result has one point"
        raise InputError(f"This figure runs along a scan, but {why}. Draw a phase portrait or a time series instead.")
    return found


def equilibria(reader: Reader, along: Cut, *names: str) -> tuple[Floats, Columns]:
    """Each equilibrium's place on the horizontal axis, with its state and the named columns."""
    columns = reader.take(along.indices, ["equilibrium_state", *names])
    return along.directions[0].values[owners(columns, "equilibrium")], columns


def attracting(reader: Reader, along: Cut, *names: str) -> tuple[Floats, Columns]:
    """The same for attractors, with their types, and without those that can be invaded."""
    columns = reader.take(along.indices, {*names, *INVADABLE_NEEDS})
    x, kept = along.directions[0].values[owners(columns, "attractor")], ~invadable(columns)
    return x[kept], {name: columns[name][kept] for name in (*names, *INVADABLE_NEEDS)}


def maxima(reader: Reader, along: Cut) -> Columns:
    """The stored local maxima, but for a cycle's only one, with their places and their attractors' types."""
    attractors = reader.take(along.indices, INVADABLE_NEEDS)
    rows = reader.take(along.indices, ["maximum_attractor", "maximum_variable", "maximum_value"])
    point = owners(rows, "maximum")
    owner = attractors_of_maxima(attractors | rows)
    series = owner * len(reader.study.model.variables) + rows["maximum_variable"]
    kept = (np.bincount(series)[series] > 1) & ~invadable(attractors)[owner]
    x, kind = along.directions[0].values[point], attractors["attractor_type"][owner]
    return {"x": x[kept], "y": rows["maximum_value"][kept], "place": rows["maximum_variable"][kept], "type": kind[kept]}


def over_the_scan(reader: Reader, within: Cut, table: str) -> Columns:
    """The rows of the bifurcation, branch or curve table that lie within a cut."""
    names, free = reader.study.scan.names, [d.column for d in within.directions if d.column is not None]
    pieces = [blank(table, 0, len(reader.study.model.variables), len(names))]
    fixed, values = [names.index(name) for name in within.fixed], list(within.fixed.values())
    for columns in reader.rows(table):
        kept = np.isclose(columns[f"{table}_parameters"][:, fixed], values, rtol=1e-12, atol=0).all(axis=1)
        if table != "curve":
            kept &= np.isin(columns[f"{table}_axis"], [*free, *[-1] * (len(free) > 1)])
        pieces.append({name: column[kept] for name, column in columns.items()})
    return concatenate(pieces)


def bifurcations(reader: Reader, within: Cut) -> list[Record]:
    return list(bifurcation_records(reader.study, over_the_scan(reader, within, "bifurcation")))
