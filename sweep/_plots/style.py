"""Colours, markers and the dressing of axes. Nothing here touches Matplotlib's global settings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from sweep._input.formula.scope import Role
from sweep._input.model import declared_name
from sweep._input.study import CheckedStudy
from sweep._plots import labels
from sweep._report.selection import Direction
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType

# The colours of Okabe and Ito, ordered so that neighbours also differ in lightness.
BLUE, ORANGE, BLACK, SKY, VERMILION, GREEN, PINK = SERIES = (
    *("#0072B2", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#009E73", "#CC79A7"),
)
GREY = "#777777"
DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)))
ATTRACTOR_COLOURS = {
    AttractorType.EQUILIBRIUM: BLACK,
    AttractorType.PERIODIC: BLUE,
    AttractorType.QUASIPERIODIC: GREEN,
    AttractorType.CHAOTIC: VERMILION,
    AttractorType.NEUTRAL: SKY,
    AttractorType.DIVERGENT: GREY,
    AttractorType.UNRESOLVED: PINK,
}
SIZE = (7.2, 4.2)  # inches: the width of a journal's page
SMALL = "small"  # relative, so that legends and marks follow the font size of a user's style
# Below the first share of an axis a value cannot be told from zero; below the second it may as well be zero.
_READABLE, _NEGLIGIBLE = 0.06, 1e-4
# Beyond this many markers, a vector file holds them as an image.
_MOST_VECTOR_DOTS = 3000
_MOST_TURNS = 20
_MOST_TICKS = 7  # along a scan, whose values often have many digits

Legend = dict[str, Any]  # each entry's text and its key: an artist, or a tuple of them
Look = dict[str, Any]  # keywords for Matplotlib


def axes(ax: Axes | None, projection: str | None = None) -> Axes:
    """The caller's axes, or new ones on a pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=SIZE, layout="constrained").add_subplot(projection=projection)


def variable_place(study: CheckedStudy, name: str) -> int:
    return study.model.variables.index(declared_name(study.model, name, Role.VARIABLE))


def set_title(ax: Axes, study: CheckedStudy, fixed: Mapping[str, float], pad: float | None = None) -> None:
    ax.set_title(labels.title(study.title or study.name, fixed), fontsize="medium", pad=pad, usetex=False)


def set_direction(ax: Axes, which: str, direction: Direction, limits: Sequence[float] | None = None) -> None:
    """Make the "x" or "y" axis that of a scanned parameter."""
    ax.set(**{f"{which}label": labels.symbol(direction.name)})
    if direction.log and direction.values[0] > 0:
        getattr(ax, f"set_{which}scale")("log")
    elif direction.log:
        getattr(ax, f"set_{which}scale")("symlog", linthresh=-direction.values.max() / 10)
    else:
        ax.locator_params(which, nbins=_MOST_TICKS, steps=[1, 2, 5, 10])  # type: ignore[arg-type]
    if limits is not None and limits[0] < limits[-1]:
        ax.set(**{f"{which}lim": (limits[0], limits[-1])})


def set_legend(ax: Axes, entries: Legend, left: float = 1.02) -> None:
    """A legend beside the axes, where it covers nothing."""
    if entries:
        placing: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (left, 1), "borderaxespad": 0}
        ax.legend(list(entries.values()), list(entries), frameon=False, fontsize=SMALL, handleheight=1.1, **placing)


def dots(ax: Axes, x: Any, y: Any, colour: str, size: float, **options: Any) -> Line2D:
    """Draw unjoined points. Returns a legend key that is large enough to see."""
    look: Look = {"linestyle": "none", "marker": "o", "color": colour, "markeredgewidth": 0, "snap": False, **options}
    ax.plot(x, y, markersize=size, rasterized=np.size(x) > _MOST_VECTOR_DOTS, **look)
    look.pop("transform", None)
    return Line2D([], [], markersize=max(size, 4), **look)


def dot_size(points: int) -> float:
    """Dots that merge into a curve on a fine scan, and stand out on a coarse one."""
    return float(np.clip(30 / np.sqrt(points), 1.3, 5))


def winds(values: Floats) -> bool:
    """Whether a curve turns so often that dashes would blur it, and a bold line would fill the space."""
    rising = np.diff(values, axis=0)
    rising = np.sign(rising[np.abs(rising) > _NEGLIGIBLE * np.ptp(values)])
    return bool(np.count_nonzero(np.diff(rising)) > _MOST_TURNS)


def stretch_small_values(ax: Axes, which: str, levels: Sequence[float]) -> None:
    """If the lowest of `levels` could not be told from zero, make the "x" or "y" axis logarithmic above it."""
    low, high = getattr(ax.dataLim, f"interval{which}")
    smallest = min((level for level in levels if level > _NEGLIGIBLE * high), default=high)
    if low < 0 or not smallest < _READABLE * high:
        return
    getattr(ax, f"set_{which}scale")("asinh", linear_width=smallest)
    decades = 10.0 ** np.arange(np.floor(np.log10(smallest)) - 1, np.log10(high) + 1)
    steps = [1, 2, 5] if high < 60 * smallest else [1, 3] if high < 600 * smallest else [1]
    ticks, axis = np.outer(decades, steps).ravel(), getattr(ax, f"{which}axis")
    axis.set_major_locator(FixedLocator([0, *ticks[ticks > 0.6 * smallest]]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())
    ax.autoscale_view()


def say(ax: Axes, message: str) -> None:
    """Explain empty axes."""
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color=GREY)
