"""What attracts, over a plane or along a line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from sweep._errors import InputError
from sweep._plots import cuts, marks, style
from sweep._plots.categories import WAYS, Category, categorise, sizes_of
from sweep._plots.curves import draw_bifurcations
from sweep._plots.style import BLACK, Legend
from sweep._report.regimes import Regimes
from sweep._report.selection import Cut, Direction, cut
from sweep._storage.reader import Reader
from sweep._storage.result import Result
from sweep_kernels.arrays import Floats, Ints

Groups = list[tuple[Category, ...]]  # for each regime, what coexists in it

_MOST_ACROSS = 1024  # cells along each side of a map
_MOST_BARS = 4000  # along a line; a bar that stands for several points shows what any of them has
_BAR = np.array([-0.32, 0.32])  # its lower and upper edge, in rows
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
    style.set_title(ax, result.study, plane.fixed, pad)
    style.set_legend(ax, entries)
    return ax


def _classified(reader: Reader, within: Cut, by: str) -> tuple[Ints, Groups]:
    regimes = Regimes(reader)
    numbers = regimes.of(within.indices)
    return numbers, categorise(reader.study, regimes.found, by, sizes_of(numbers, regimes.found))


def draw_strip(ax: Axes, reader: Reader, along: Cut, by: str) -> int:
    """A row of bars for each outcome, named on the right. Returns the number of rows."""
    (numbers, groups), direction = _classified(reader, along, by), along.directions[0]
    met = (groups[number] for number in _in_order(numbers))
    rows = list(dict.fromkeys((c, group[:i].count(c)) for group in met for i, c in enumerate(group)))
    firsts = np.arange(0, len(numbers), -(-len(numbers) // _MOST_BARS))
    edges = _edges(direction)[[*firsts, -1]]
    for row, (category, earlier) in enumerate(rows):
        holds = np.array([group.count(category) > earlier for group in groups])[numbers]
        path = _cells(np.logical_or.reduceat(holds, firsts)[:, None], edges, row + _BAR)
        ax.add_artist(PathPatch(path, facecolor=category.colour, edgecolor=_darker(category.colour), linewidth=0.4))
    names = [category.label + f", no. {earlier + 1}" * (earlier > 0) for category, earlier in rows]
    ax.set_yticks(range(len(rows)), names, fontsize=style.SMALL)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.yaxis.tick_right()
    ax.tick_params(axis="y", length=0)
    style.set_direction(ax, "x", direction, (direction.values if along.on_grid else edges)[[0, -1]].tolist())
    marks.guide(ax, cuts.bifurcations(reader, along), direction.name)
    return len(rows)


def _in_order(numbers: Ints) -> list[int]:
    distinct, first = np.unique(numbers, return_index=True)
    return distinct[np.argsort(first)].tolist()


def _draw_plane(ax: Axes, reader: Reader, plane: Cut, by: str) -> Legend:
    (numbers, groups), (across, up) = _classified(reader, plane, by), plane.directions
    if not plane.on_grid:
        style.set_direction(ax, "x", across)
        style.set_direction(ax, "y", up)
        return _draw_scattered(ax, across.values, up.values, numbers, groups)
    x, y = _edges(across), _edges(up)
    colours = ListedColormap([group[0].colour for group in groups])
    ax.pcolormesh(x, y, numbers.T, cmap=colours, vmin=-0.5, vmax=len(groups) - 0.5, rasterized=True)
    for layer in range(1, len(_STRIPES) + 1):
        stripes = [_stripes(group, layer) for group in groups]
        for look in {str(look): look for look in stripes if look}.values():
            path = _cells(np.array([other == look for other in stripes])[numbers], x, y)
            ax.add_artist(_striped(PathPatch(path, **look, rasterized=len(path) > 5000)))
    style.set_direction(ax, "x", across, x.tolist())
    style.set_direction(ax, "y", up, y.tolist())
    return _regime_legend(groups) | draw_bifurcations(ax, reader, plane)


def _edges(direction: Direction) -> Floats:
    """The borders between the cells of neighbouring points."""
    values = np.log(direction.values) if direction.log else direction.values
    middles = (values[1:] + values[:-1]) / 2
    edges = np.r_[2 * values[0] - middles[0], middles, 2 * values[-1] - middles[-1]]
    return np.exp(edges) if direction.log else edges


def _cells(chosen: np.ndarray, x: Floats, y: Floats) -> Path:
    """The chosen cells of a grid as one path, with a rectangle for each run along x."""
    row, column = np.nonzero(np.diff(chosen.T, axis=1, prepend=False, append=False))
    left, right, bottom, top = x[column[::2]], x[column[1::2]], y[row[::2]], y[row[::2] + 1]
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))


def _darker(colour: str) -> tuple[float, float, float]:
    red, green, blue = to_rgb(colour)
    return 0.6 * red, 0.6 * green, 0.6 * blue


def _stripes(group: tuple[Category, ...], layer: int) -> dict[str, Any]:
    if layer >= len(group):
        return {}
    colour = _darker(group[layer].colour) if group[layer] in group[:layer] else group[layer].colour
    return {"hatch": _STRIPES[layer - 1], "edgecolor": colour, "facecolor": "none", "linewidth": 0}


def _striped(patch: Patch) -> Patch:
    patch.set_hatch_linewidth(2.0)
    return patch


def _key(group: tuple[Category, ...]) -> Any:
    base = Patch(facecolor=group[0].colour, edgecolor=_darker(group[0].colour), linewidth=0.4)
    return (
        base,
        *(_striped(Patch(**_stripes(group, layer))) for layer in range(1, min(len(group), len(_STRIPES) + 1))),
    )


def _joined(group: tuple[Category, ...]) -> str:
    return "\n+ ".join(f"{group.count(c)} × " * (group.count(c) > 1) + c.label for c in dict.fromkeys(group))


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
