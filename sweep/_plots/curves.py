"""Bifurcation curves and points in a plane."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from sweep._plots import cuts, marks
from sweep._plots.legible import Stroke, strokes
from sweep._plots.style import BLACK, Legend, Look
from sweep._report import words
from sweep._report.curves import ON_CURVE, Curve, is_near, is_on_a_curve, read_curves, shares_of
from sweep._report.records import Record, bifurcation_records
from sweep._report.selection import Cut
from sweep._schema import Columns
from sweep._storage.reader import Reader
from sweep_kernels.codes import BifurcationType

_MOST_NAMED_POINTS = 6  # whose values the legend gives
# A crossing of a grid line is not marked if a curve of its type is within this share of the plane.
_NEAR = 0.02
_BOLD: Look = {"color": BLACK, "lw": 1.1, "zorder": 2.2}
_HALO: Look = {"color": "white", "lw": 2.1, "zorder": 2.15, "solid_capstyle": "butt"}
_FAINT: Look = {"color": BLACK, "lw": 0.6, "alpha": 0.4, "zorder": 2.1}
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


def draw_bifurcations(ax: Axes, reader: Reader, plane: Cut, choice: str) -> Legend:
    """The curves of one of `legible.CHOICES`, their named points, and the crossings of grid lines on no curve."""
    if choice == "none":
        return {}
    curves = read_curves(reader, plane)
    drawn = strokes(curves, choice)
    rows = cuts.over_the_scan(reader, plane, "bifurcation")
    special = rows["bifurcation_axis"] < 0
    shown = special | ~is_on_a_curve(plane, rows, curves, _NEAR)
    if choice == "main":
        shown &= ~_is_of_hidden_cycles(plane, rows, curves, drawn)
    crossings = _draw_points(ax, reader, plane, _rows(rows, shown & ~special), False)
    lines = _draw_curves(ax, drawn)
    entries = lines | {name: (lines[name], key) if name in lines else key for name, key in crossings.items()}
    entries |= _draw_points(ax, reader, plane, _rows(rows, shown & special), True)
    if hidden := len(curves) - len({id(stroke.curve) for stroke in drawn}):
        entries[f"{words.counted(hidden, 'minor curve')} not drawn"] = Line2D([], [], ls="none")
    return entries


def _rows(columns: Columns, kept: NDArray[np.bool_]) -> Columns:
    return {name: values[kept] for name, values in columns.items()}


def _is_of_hidden_cycles(plane: Cut, rows: Columns, curves: list[Curve], drawn: list[Stroke]) -> NDArray[np.bool_]:
    """Once curves of cycles are left out, so is every point of cycles that is on no bold line of its period."""
    periods = rows["bifurcation_period"]
    bold = [stroke for stroke in drawn if stroke.is_bold and stroke.curve.period > 0]
    if len(bold) == sum(curve.period > 0 for curve in curves):
        return np.zeros(len(periods), bool)
    shares = shares_of(plane, rows["bifurcation_parameters"])
    is_shown = np.isnan(periods)
    for stroke in bold:
        is_shown |= stroke.curve.has_period(periods) & is_near(shares, [stroke.curve.samples(stroke.steps)], ON_CURVE)
    return ~is_shown


def _draw_curves(ax: Axes, drawn: list[Stroke]) -> Legend:
    entries = Legend()
    for kind, dashes in _CURVES.items():
        for stroke in (stroke for stroke in drawn if stroke.curve.kind == kind):
            for run in stroke.runs():
                if stroke.is_bold:
                    ax.plot(*run.T, **_HALO)
                look = _BOLD if stroke.is_bold else _FAINT
                (entries[words.spelled(kind.name)],) = ax.plot(*run.T, ls=dashes, **look)
    if not all(stroke.is_bold for stroke in drawn):
        entries["faint: bounds no attractor"] = Line2D([], [], **_FAINT)
    return entries


def _draw_points(ax: Axes, reader: Reader, plane: Cut, rows: Columns, special: bool) -> Legend:
    names, entries = [direction.name for direction in plane.directions], Legend()
    records: list[Record] = [record | {"criticality": None} for record in bifurcation_records(reader.study, rows)]
    for name in dict.fromkeys(map(marks.name, records)):
        same = [record for record in records if marks.name(record) == name]
        look: Look = marks.marker_style(same[0], small=not special) | {"zorder": 6 if special else 3}
        ax.plot(*([record["parameters"][n] for record in same] for n in names), **look)
        places = [f"({', '.join(marks.value(record, n) for n in names)})" for record in same]
        lines = places if special and len(records) <= _MOST_NAMED_POINTS else []
        entries["\n".join([name, *lines])] = Line2D([], [], **look)
    return entries
