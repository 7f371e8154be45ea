"""Bifurcation curves and points in a plane."""

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray
from scipy.spatial import KDTree

from sweep._plots import cuts, marks
from sweep._plots.style import BLACK, Legend, Look
from sweep._report import words
from sweep._report.records import Record, bifurcation_records
from sweep._report.selection import Cut
from sweep._schema import Columns
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType, Status

_MOST_NAMED_POINTS = 4
# A crossing of a grid line belongs to a curve of its type that has a vertex within this share of the plane.
_NEAR = 0.02
_CURVES = {
    BifurcationType.HOPF: "-",
    BifurcationType.FOLD: (0, (5, 2)),
    BifurcationType.BRANCH_POINT: (0, (1, 1.5)),
    BifurcationType.HOMOCLINIC: (0, (6, 1.5, 1, 1.5)),
    BifurcationType.PERIOD_DOUBLING: (0, (2.5, 1.2)),
    BifurcationType.CYCLE_FOLD: (0, (6, 1.5, 1, 1.5, 1, 1.5)),
    BifurcationType.TORUS: (0, (10, 2)),
    BifurcationType.CYCLE_BRANCH_POINT: (0, (1, 1, 1, 3)),
}


def draw_bifurcations(ax: Axes, reader: Reader, plane: Cut) -> Legend:
    """Curves, the special points, and those crossings of grid lines that lie on no curve or are only bracketed."""
    curves, rows = cuts.over_the_scan(reader, plane, "curve"), cuts.over_the_scan(reader, plane, "bifurcation")
    number = curves["curve_number"]
    curves = _rows(curves, np.isin(number, number[1:][np.diff(number) == 0]))
    special = rows["bifurcation_axis"] < 0
    apart = ~special & (~_on_a_curve(rows, curves, plane) | (rows["bifurcation_status"] == Status.BRACKETED))
    crossings, lines = _draw_points(ax, reader, plane, _rows(rows, apart), False), _draw_curves(ax, curves, plane)
    entries = lines | {name: (lines[name], key) if name in lines else key for name, key in crossings.items()}
    return entries | _draw_points(ax, reader, plane, _rows(rows, special), True)


def _rows(columns: Columns, kept: NDArray[np.bool_]) -> Columns:
    return {name: values[kept] for name, values in columns.items()}


def _draw_curves(ax: Axes, curves: Columns, plane: Cut) -> Legend:
    halo, entries = [patheffects.withStroke(linewidth=2.0, foreground="white")], Legend()
    for kind, dashes in _CURVES.items():
        if (kept := curves["curve_type"] == kind).any():
            gaps = np.flatnonzero(np.diff(curves["curve_number"][kept])) + 1
            x, y = (np.insert(curves["curve_parameters"][kept, d.column], gaps, np.nan) for d in plane.directions)
            (entries[words.spelled(kind.name)],) = ax.plot(x, y, color=BLACK, lw=1.0, ls=dashes, path_effects=halo)
    return entries


def _on_a_curve(rows: Columns, curves: Columns, plane: Cut) -> NDArray[np.bool_]:
    def places(columns: Columns, table: str) -> Floats:
        """Shares of the plane, and the type as a third coordinate that keeps different types far apart."""
        values = columns[f"{table}_parameters"]
        shares = [np.interp(values[:, d.column], d.values, np.linspace(0, 1, len(d.values))) for d in plane.directions]
        return np.column_stack([*shares, columns[f"{table}_type"]])

    return KDTree(places(curves, "curve")).query(places(rows, "bifurcation"))[0] < _NEAR


def _draw_points(ax: Axes, reader: Reader, plane: Cut, rows: Columns, special: bool) -> Legend:
    names, entries = [direction.name for direction in plane.directions], Legend()
    records: list[Record] = [record | {"criticality": None} for record in bifurcation_records(reader.study, rows)]
    for name in dict.fromkeys(map(marks.name, records)):
        same = [record for record in records if marks.name(record) == name]
        look: Look = marks.marker_style(same[0], small=not special) | {"zorder": 6 if special else 3}
        ax.plot(*([record["parameters"][n] for record in same] for n in names), **look)
        places = [f"({', '.join(marks.value(record, n) for n in names)})" for record in same]
        lines = places if special and len(same) <= _MOST_NAMED_POINTS else []
        entries["\n".join([name, *lines])] = Line2D([], [], **look)
    return entries
