"""What attracts along a line, as a row of bars for each outcome."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from sweep._plots import cuts, marks, style
from sweep._plots.categories import classified, darker
from sweep._plots.cells import cells, edges
from sweep._report.selection import Cut, Direction
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats

_MOST_BARS = 4000  # in a row; a bar that stands for several points shows what any of them has
_BAR = np.array([-0.32, 0.32])  # its lower and upper edge, in rows


def draw_strip(ax: Axes, reader: Reader, along: Cut, by: str) -> int:
    """The rows are named on the right. Returns their number."""
    (numbers, groups), direction = classified(reader, along, by), along.directions[0]
    records = cuts.bifurcations(reader, along)
    places = np.sort([record["parameters"][direction.name] for record in records])
    distinct, first = np.unique(numbers, return_index=True)
    met = (groups[number] for number in distinct[np.argsort(first)])
    rows = list(
        dict.fromkeys((category, group[:i].count(category)) for group in met for i, category in enumerate(group))
    )
    for row, (category, earlier) in enumerate(rows):
        holds, rim = np.array([group.count(category) > earlier for group in groups])[numbers], darker(category.colour)
        if along.on_grid:
            ax.add_artist(PathPatch(_bars(direction, holds, places, row), fc=category.colour, ec=rim, lw=0.4))
        else:
            x = direction.values[holds]
            style.dots(ax, x, np.full(len(x), row), category.colour, 6, markeredgecolor=rim, markeredgewidth=0.4)
    names = [category.label + f", no. {earlier + 1}" * (earlier > 0) for category, earlier in rows]
    ax.set_yticks(range(len(rows)), names, fontsize=style.SMALL)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.yaxis.tick_right()
    ax.tick_params(axis="y", length=0)
    style.set_direction(ax, "x", direction, direction.values[[0, -1]].tolist() if along.on_grid else None)
    marks.guide(ax, records, direction.name)
    return len(rows)


def _bars(direction: Direction, holds: NDArray[np.bool_], bifurcations: Floats, row: int) -> Path:
    """A bar ends at the first bifurcation beyond its last point, or else halfway to the next point."""
    values, borders = direction.values, edges(direction)
    if len(holds) > _MOST_BARS:
        firsts = np.arange(0, len(holds), -(-len(holds) // _MOST_BARS))
        return cells(np.logical_or.reduceat(holds, firsts)[:, None], borders[[*firsts, -1]], row + _BAR)
    left, right = borders[:-1].copy(), borders[1:].copy()
    passed = np.searchsorted(bifurcations, values)
    for gap in np.flatnonzero(np.diff(passed)):
        right[gap], left[gap + 1] = bifurcations[passed[gap]], bifurcations[passed[gap + 1] - 1]
    with_gaps = np.column_stack([holds, holds & np.roll(holds, -1)]).ravel()[:-1]
    return cells(with_gaps[:, None], np.column_stack([left, right]).ravel(), row + _BAR)
