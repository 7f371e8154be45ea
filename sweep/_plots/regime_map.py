"""What attracts, over a plane or along a line."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import PathPatch

from sweep._input import messages, values
from sweep._input.study import contents
from sweep._plots import cuts, marks, stripes, style
from sweep._plots.categories import Groups, classified
from sweep._plots.cells import MOST_ACROSS, cells, edges, marker_size
from sweep._plots.curves import draw_bifurcations
from sweep._plots.legible import CHOICES
from sweep._plots.strip import draw_strip
from sweep._plots.style import BLACK, Legend
from sweep._report.selection import Cut, cut
from sweep._result import Result
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats, Ints


def regime_map(
    result: Result, by: str = "both", *, curves: str = "main", at: cuts.At = None, ax: Axes | None = None
) -> Axes:
    """What attracts over the first two scanned parameters that `at` does not fix, with the bifurcation curves.

    `by` is "type", "survivors" or "both". Where attractors coexist, the second lies in stripes over the first.
    If one parameter is left, each outcome gets a bar along it. `curves` is "main", "all" or "none".
    """
    with messages.at("curves"):
        curves = values.choice(curves, CHOICES)
    with result._read() as reader:
        plane = cut(reader.study, at or {}, 2, MOST_ACROSS)
        if len(plane.directions) < 2:
            plane = cuts.line(reader, at, cuts.MOST_IN_A_STRIP)
        ax = style.axes(ax)
        if len(plane.directions) < 2:
            draw_strip(ax, reader, plane, by)
            name = plane.directions[0].name
            pad, entries = marks.name_them(ax, cuts.bifurcations(reader, plane), name, marked=False)
            ax.yaxis.tick_left()
        else:
            pad, entries = None, _draw_plane(ax, reader, plane, by, curves)
    style.set_title(ax, contents(result.study), plane.fixed, pad)
    style.set_legend(ax, entries)
    return ax


def _draw_plane(ax: Axes, reader: Reader, plane: Cut, by: str, curves: str) -> Legend:
    (numbers, groups), (across, up) = classified(reader, plane, by), plane.directions
    if not plane.on_grid:
        style.set_direction(ax, "x", across)
        style.set_direction(ax, "y", up)
        return _draw_scattered(ax, across.values, up.values, numbers, groups)
    x, y = edges(across), edges(up)
    colours = ListedColormap([group[0].colour for group in groups])
    ax.pcolormesh(x, y, numbers.T, cmap=colours, vmin=-0.5, vmax=len(groups) - 0.5, rasterized=True)
    looks = [stripes.looks(group) for group in groups]
    distinct = {str(look): look for own in looks for look in own}.values()
    for look in sorted(distinct, key=lambda look: stripes.HATCHES.index(look["hatch"])):
        path = cells(np.array([look in own for own in looks])[numbers], x, y)
        ax.add_artist(PathPatch(path, **look, rasterized=len(path) > 5000))
    style.set_direction(ax, "x", across, x.tolist())
    style.set_direction(ax, "y", up, y.tolist())
    return stripes.legend(groups) | draw_bifurcations(ax, reader, plane, curves)


def _draw_scattered(ax: Axes, x: Floats, y: Floats, numbers: Ints, groups: Groups) -> Legend:
    """The rows of a table, or the points of a Sobol scan. A marker's halves show the first two attractors."""
    size, entries = marker_size(len(x)), Legend()
    for group in stripes.in_order(groups):
        kept = np.array([other == group for other in groups])[numbers]
        halves = {"fillstyle": "left", "markerfacecoloralt": group[1].colour} if len(group) > 1 else {}
        edge = {"markeredgecolor": BLACK, "markeredgewidth": 0.4 * (size > 3)}
        entries[stripes.joined(group)] = style.dots(ax, x[kept], y[kept], group[0].colour, size, **halves, **edge)
    return entries
