"""Bifurcations on a figure: a marker for each type, and names with values that never overlap."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from sweep._plots import labels
from sweep._plots.style import BLACK, GREY, SMALL, Legend
from sweep._report import words
from sweep._report.records import Record
from sweep_kernels.arrays import Floats

MARKERS = {
    **{"fold": "v", "hopf": "o", "branch_point": "s", "period_doubling": "D", "cycle_fold": "^", "torus": "p"},
    **{"homoclinic": "*", "cusp": "P", "bogdanov_takens": "h", "bautin": "d", "unidentified": "X"},
    **{"cycle_branch_point": ">", "fold_hopf": "<", "double_hopf": "8", "cycle_cusp": (3, 1, 0)},
    **{"resonance_1_1": "H", "resonance_1_2": (4, 1, 0), "resonance_1_3": (6, 1, 0), "resonance_1_4": (8, 1, 0)},
}
_FACE = "#F0E442"
_DIGITS = 5
_MOST_VALUES, _VALUES_PER_LINE = 6, 2  # of one type in a legend; those of the shortest cycles come first
_MOST_GUIDES = 10
# In units of the font size: a character's width, a line's height, and the length of the line from axes to label.
_CHARACTER, _LINE, _LEADER = 0.6, 1.25, 1.3
# The share of the axes' present width that is left once a legend has been placed beside them.
_LEFT_BY_LEGEND = 0.8


def marker_style(record: Record, small: bool = False) -> dict[str, Any]:
    """A bifurcation that is only bracketed has a hollow marker."""
    marker, face = MARKERS[record["type"]], _FACE if record["status"] == "refined" else "white"
    scale = 0.6 if small else 1
    size, rim = scale * (10 if marker == "*" else 6), scale * 0.8
    return {"marker": marker, "ms": size, "mfc": face, "mec": BLACK, "mew": rim, "ls": "none", "zorder": 6}


def name(record: Record) -> str:
    doubtful = record["status"] == "bracketed" and record["type"] != "unidentified"
    return words.bifurcation_name(record) + " (bracketed)" * doubtful


def value(record: Record, parameter: str) -> str:
    place, error = record["parameters"][parameter], record["error"] or 0.0
    if abs(place) <= error and record["status"] == "refined":
        return "0"
    rough = record["status"] == "bracketed" or error > abs(place) * 10.0 ** (1 - _DIGITS)
    return f"≈ {labels.number(place, 3)}" if rough else labels.signed(f"{place:#.{_DIGITS}g}".rstrip("."))


def guide(ax: Axes, records: Sequence[Record], parameter: str) -> None:
    """A faint vertical line at each bifurcation."""
    places = {record["parameters"][parameter] for record in records}
    for place in places if len(places) <= _MOST_GUIDES else ():
        ax.axvline(place, color=GREY, linewidth=0.5, alpha=0.5, zorder=1)


def name_them(ax: Axes, records: Sequence[Record], parameter: str, marked: bool) -> tuple[float | None, Legend]:
    """Name the bifurcations above the axes if they fit there, and otherwise in the legend.

    Returns the room in points that the title must leave, and the legend's entries. Call it once the x axis is set.
    """
    ordered = sorted(records, key=lambda record: record["parameters"][parameter])
    distinct = {(name(record), value(record, parameter)): record for record in ordered}
    if not distinct:
        return None, {}
    texts = [[*_two_lines(kind), place] for kind, place in distinct]
    size = FontProperties(size=SMALL).get_size_in_points()
    room = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi * 72 * _LEFT_BY_LEGEND
    widths = np.array([(max(map(len, lines)) + 1) * _CHARACTER * size / room for lines in texts])
    if widths.sum() > 1:
        return None, _listed(distinct, marked) if marked or len(distinct) <= _MOST_GUIDES else {}
    places = [record["parameters"][parameter] for record in distinct.values()]
    wanted = (ax.transData + ax.transAxes.inverted()).transform([(place, 1) for place in places])[:, 0]
    for lines, place, centre in zip(texts, places, _spread(wanted, widths), strict=True):
        ax.annotate(
            "\n".join(lines),
            (place, 1),
            (centre, _LEADER * size),
            ("data", "axes fraction"),
            ("axes fraction", "offset points"),
            {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0, "relpos": (0.5, 0)},
            annotation_clip=True,
            **{"ha": "center", "va": "bottom", "fontsize": SMALL},
        )
    return (_LEADER + _LINE * max(map(len, texts)) + 1) * size, {}


def _two_lines(text: str) -> list[str]:
    return text.rsplit(" ", 1)


def _spread(wanted: Floats, widths: Floats) -> Floats:
    """Centres from 0 to 1 for labels in order: as near to `wanted` as they can be without overlapping."""
    packed = np.cumsum(widths) - widths / 2
    groups: list[list[float]] = []
    for shift in (wanted - packed).tolist():
        groups.append([shift])
        while len(groups) > 1 and np.mean(groups[-2]) > np.mean(groups[-1]):
            groups[-2:] = [groups[-2] + groups[-1]]
    return packed + np.clip([np.mean(group) for group in groups for _ in group], 0, 1 - widths.sum())


def _listed(distinct: dict[tuple[str, str], Record], marked: bool) -> Legend:
    entries: Legend = {}
    for kind, record in {kind: record for (kind, _), record in distinct.items()}.items():
        places = [place for other, place in distinct if other == kind]
        simplest = sorted(places, key=lambda place: distinct[kind, place]["period"] or 0)[:_MOST_VALUES]
        shown = [place for place in places if place in simplest]
        lines = [", ".join(shown[i : i + _VALUES_PER_LINE]) for i in range(0, len(shown), _VALUES_PER_LINE)]
        lines += [f"and {len(places) - len(shown)} more"] * (len(places) > len(shown))
        key = marker_style(record) if marked else {"marker": "|", "ms": 10, "color": GREY, "ls": "none"}
        entries["\n".join([kind, *lines])] = Line2D([], [], **key)
    return entries
