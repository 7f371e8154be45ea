"""Everything that the page shows, for a chosen number of the scan's points."""

import math
from typing import Any

import numpy as np

from sweep._explorer import colourings, layers, points
from sweep._explorer.packing import exact
from sweep._input.scan import Grid, Rows, Sobol
from sweep._input.study import CheckedStudy
from sweep._kinds import kind_of
from sweep._plots import branches
from sweep._plots.cells import edges
from sweep._plots.style import ATTRACTOR_COLOURS, SERIES
from sweep._report import words
from sweep._report.records import Record
from sweep._report.selection import Cut, Direction, column_direction, cut, varying
from sweep._storage.reader import Reader

# A browser redraws this many at once without a wait.
_MOST_POINTS = {"point": 1, "line": 10_000, "grid": 1 << 16, "scatter": 1 << 14}
_MOST_SAMPLES, _MOST_BIFURCATIONS = 50_000, 2000
_LONGEST_TITLE = 300


def view_of(study: CheckedStudy) -> str:
    moving = len(varying(study))
    if moving < 2:
        return "line" if moving else "point"
    return "grid" if isinstance(study.scan, Grid) else "scatter"


def title_of(study: CheckedStudy) -> str:
    return words.plain((study.title or study.name)[:_LONGEST_TITLE])


def shown_points(study: CheckedStudy, most: int) -> Cut:
    """At most this many points, evenly spread. A map keeps four, however few are asked for."""
    view, scan = view_of(study), study.scan
    most = min(most, _MOST_POINTS[view])
    if view != "grid":
        shown = cut(study, {}, 1, most if view == "point" else max(most, 2))
        if view == "scatter" and isinstance(scan, Rows):
            columns = map(scan.names.index, varying(study))
            return Cut(tuple(column_direction(scan, j, shown.indices) for j in columns), {}, shown.indices, False)
        return shown
    sizes = [size for size in scan.shape if size > 1][: max(int(math.log2(most)), 2)]
    across = 2
    while across < max(sizes) and math.prod(min(size, across + 1) for size in sizes) <= most:
        across += 1
    return cut(study, {}, len(sizes), across)


def scene(reader: Reader, shown: Cut, share: float) -> Record:
    """`share` is the part of their usual allowance that the lines and the bifurcations get."""
    study, view = reader.study, view_of(reader.study)
    allowance = layers.Allowance(math.ceil(_MOST_SAMPLES * share), math.ceil(_MOST_BIFURCATIONS * share))
    pieces = list(branches.pieces(reader, shown)) if view == "line" else []
    bifurcations, found = layers.bifurcations(reader, shown, pieces, allowance)
    data: dict[str, Any] = {
        "view": view,
        "variables": study.model.variables,
        "scanned": study.scan.names,
        "home": [study.model.parameters[name] for name in study.scan.names],
        "directions": [_direction(direction, view) for direction in shown.directions],
        "points": list(points.details(reader, shown.indices.ravel())),
        "discrete": kind_of(study.system).is_discrete,
        "program": points.program(study),
        "colourings": colourings.by_regime(reader, shown),
        "bifurcations": bifurcations,
        "colours": {"series": SERIES, **{kind.name.lower(): colour for kind, colour in ATTRACTOR_COLOURS.items()}},
    }
    if view == "line":
        data["diagram"] = (layers.orbit_diagram if data["discrete"] else layers.diagram)(
            reader, shown, pieces, allowance
        )
    elif view != "point":
        data["colourings"] += colourings.by_quantity(reader, shown)
        data["curves"] = list(layers.curves(reader, shown, allowance))
    notes = _points_left_out(study, shown)
    if allowance.thinned:
        notes.append("Lines and dots are thinned.")
    if len(bifurcations) < found:
        notes.append(f"The bifurcations are thinned to {len(bifurcations):,} of {found:,}.")
    return data | {"notes": notes}


def _direction(direction: Direction, view: str) -> Record:
    found = {"name": direction.name, "column": direction.column, "log": bool(direction.log and direction.values[0] > 0)}
    if view == "scatter":
        return found
    return found | {"values": exact(direction.values), "edges": exact(edges(direction))}


def _points_left_out(study: CheckedStudy, shown: Cut) -> list[str]:
    kept = int(np.size(shown.indices))
    if kept == study.scan.size:
        return []
    how = "the first" if isinstance(study.scan, Sobol) else "an even spread of"
    notes = [f"This page is thinned to {how} {kept:,} of the {study.scan.size:,} points. The checks cover them all."]
    if held := {name: value for name, value in shown.fixed.items() if name in varying(study)}:
        notes.append(f"It holds only {words.assignments(held)}.")
    return notes
