"""What attracts, over a plane or along a line."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch, PathPatch

from sweep._errors import InputError
from sweep._input.study import contents
from sweep._plots import cuts, marks, style
from sweep._plots.categories import WAYS, Category, Groups, classified, darker
from sweep._plots.cells import cells, edges
from sweep._plots.curves import draw_bifurcations
from sweep._plots.strip import draw_strip
from sweep._plots.style import BLACK, Legend
from sweep._report.regimes import MOST_COPIES
from sweep._report.selection import Cut, cut
from sweep._result import Result
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats, Ints

_MOST_ACROSS = 1024  # cells along each side of a map
_MOST_ENTRIES = 9  # beyond this the legend explains the stripes once, and does not list each combination
_STRIPES = ("///", "\\\\\\")  # of the second and the third attractor


def regime_map(result: Result, by: str = "both", *, at: cuts.At = None, ax: Axes | None = None) -> Axes:
    """What attracts over the first two scanned parameters that `at` does not fix, with the bifurcation curves.

    `by` is "type", "survivors" or "both". Where attractors coexist, the second lies in stripes over the first.
    If one parameter is left, each outcome gets a bar along it.
    """
    if by not in WAYS:
        raise InputError(f"by: choose from {', '.join(WAYS)}, not {by!r}.")
    with result._read() as reader:
        plane = cut(reader.study, at or {}, 2, _MOST_ACROSS)
        if len(plane.directions) < 2:
            plane = cuts.line(reader, at, cuts.MOST_IN_A_STRIP)
        ax = style.axes(ax)
        if len(plane.directions) < 2:
            draw_strip(ax, reader, plane, by)
            name = plane.directions[0].name
            pad, entries = marks.name_them(ax, cuts.bifurcations(reader, plane), name, marked=False)
            ax.yaxis.tick_left()
        else:
            pad, entries = None, _draw_plane(ax, reader, plane, by)
    style.set_title(ax, contents(result.study), plane.fixed, pad)
    style.set_legend(ax, entries)
    return ax


def _draw_plane(ax: Axes, reader: Reader, plane: Cut, by: str) -> Legend:
    (numbers, groups), (across, up) = classified(reader, plane, by), plane.directions
    if not plane.on_grid:
        style.set_direction(ax, "x", across)
        style.set_direction(ax, "y", up)
        return _draw_scattered(ax, across.values, up.values, numbers, groups)
    x, y = edges(across), edges(up)
    colours = ListedColormap([group[0].colour for group in groups])
    ax.pcolormesh(x, y, numbers.T, cmap=colours, vmin=-0.5, vmax=len(groups) - 0.5, rasterized=True)
    for layer in range(1, len(_STRIPES) + 1):
        stripes = [_stripes(group, layer) for group in groups]
        for look in {str(look): look for look in stripes if look}.values():
            path = cells(np.array([other == look for other in stripes])[numbers], x, y)
            ax.add_artist(_striped(PathPatch(path, **look, rasterized=len(path) > 5000)))
    style.set_direction(ax, "x", across, x.tolist())
    style.set_direction(ax, "y", up, y.tolist())
    return _regime_legend(groups) | draw_bifurcations(ax, reader, plane)


def _stripes(group: tuple[Category, ...], layer: int) -> dict[str, Any]:
    if layer >= len(group):
        return {}
    colour = darker(group[layer].colour) if group[layer] in group[:layer] else group[layer].colour
    return {"hatch": _STRIPES[layer - 1], "edgecolor": colour, "facecolor": "none", "linewidth": 0}


def _striped(patch: Patch) -> Patch:
    patch.set_hatch_linewidth(2.0)
    return patch


def _key(group: tuple[Category, ...]) -> Any:
    base = Patch(facecolor=group[0].colour, edgecolor=darker(group[0].colour), linewidth=0.4)
    return (
        base,
        *(_striped(Patch(**_stripes(group, layer))) for layer in range(1, min(len(group), len(_STRIPES) + 1))),
    )


def _joined(group: tuple[Category, ...]) -> str:
    counts = Counter(group).items()
    return "\n+ ".join("≥ " * (n == MOST_COPIES) + f"{n} × " * (n > 1) + category.label for category, n in counts)


def _regime_legend(groups: Groups) -> Legend:
    distinct = sorted(set(groups), key=lambda group: (len(group), _joined(group)))
    if len(distinct) <= _MOST_ENTRIES:
        alone = sorted({(c,) for group in distinct for c in group}, key=_joined) if len(distinct) > 5 else []
        return {_joined(group): _key(group) for group in [*alone, *distinct]}
    entries = {c.label: _key((c,)) for c in sorted({c for group in groups for c in group}, key=lambda c: c.label)}
    return entries | {"stripes: coexisting": _key((Category("", "#FFFFFF"), Category("", style.GREY)))}


def _draw_scattered(ax: Axes, x: Floats, y: Floats, numbers: Ints, groups: Groups) -> Legend:
    """The rows of a table. A marker's halves show the first two attractors."""
    size, entries = float(np.clip(200 / np.sqrt(len(x)), 1, 10)), Legend()
    for group in sorted(set(groups), key=lambda group: (len(group), _joined(group))):
        kept = np.array([other == group for other in groups])[numbers]
        halves = {"fillstyle": "left", "markerfacecoloralt": group[1].colour} if len(group) > 1 else {}
        edge = {"markeredgecolor": BLACK, "markeredgewidth": 0.4 * (size > 3)}
        entries[_joined(group)] = style.dots(ax, x[kept], y[kept], group[0].colour, size, **halves, **edge)
    return entries
