"""A quantity of the attractors, as colour over a plane."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch, PathPatch
from matplotlib.ticker import MaxNLocator

from sweep._errors import InputError
from sweep._input import messages, values
from sweep._input.study import contents
from sweep._plots import cuts, labels, shading, style
from sweep._plots.cells import MOST_ACROSS, cells, edges, marker_size
from sweep._plots.curves import draw_bifurcations
from sweep._plots.legible import CHOICES
from sweep._plots.style import BLACK, Legend, Look
from sweep._report.quantities import QUANTITIES, Quantity, quantity
from sweep._report.selection import Cut, cut
from sweep._result import Result
from sweep_kernels.arrays import Floats

_HATCHES = {shading.COEXISTING: "..", shading.PARTLY_UNRESOLVED: "xxx"}
_MARKERS = {shading.COEXISTING: "o", shading.PARTLY_UNRESOLVED: "x"}
_HATCH_COLOUR = "#8A8A8A"  # shows on both ends of a colour scale
_TICKS = 6  # on the colour bar, at most; exponents have many digits


def heat_map(
    result: Result,
    by: str = "lyapunov",
    variable: str | None = None,
    *,
    curves: str = "main",
    at: cuts.At = None,
    ax: Axes | None = None,
) -> Axes:
    """The plane of the first two scanned parameters that `at` does not fix, with the bifurcation curves.

    `by` is "lyapunov" (the largest exponent), "period", or "amplitude" (max − min of `variable`, by default the
    first). Where attractors coexist the greatest value is shown, and the cell is dotted. `curves` is "main", "all" or
    "none".
    """
    with messages.at("curves"):
        curves = values.choice(curves, CHOICES)
    study = contents(result.study)
    with messages.at("by"):
        name = values.choice(by, QUANTITIES)
    if variable is not None and name != "amplitude":
        raise InputError('variable: only an amplitude belongs to one. Leave it out, or colour by "amplitude".')
    place = style.variable_place(study, variable or study.model.variables[0])
    if not study.starts.count:
        raise InputError("A heat map shows attractors, but the study has no starts. Run it with some under [starts].")
    with result._read() as reader:
        plane = cut(reader.study, at or {}, 2, MOST_ACROSS)
        if len(plane.directions) != 2:
            raise InputError(
                "A heat map needs a plane: exactly two parameters that vary, or a grid of more. "
                "Along a line, draw the Lyapunov exponents, the periods or a bifurcation diagram."
            )
        found, ax = quantity(reader, plane, name, place), style.axes(ax)
        scale = shading.scale_of(name, found.values)
        look = {"cmap": scale.colour_map, "norm": (LogNorm if scale.log else Normalize)(scale.low, scale.high)}
        # Matplotlib would leave out an exponent of minus infinity.
        shown = np.where(np.isneginf(found.values), 2 * scale.low, found.values)
        colours, entries = (_draw_cells if plane.on_grid else _draw_dots)(ax, plane, name, found, shown, look)
        entries |= draw_bifurcations(ax, reader, plane, curves) if plane.on_grid else {}
    label = shading.caption(name, labels.symbol(study.model.variables[place]))
    extend = "min" if (shown < scale.low).any() else "neither"
    ticks = None if scale.log else MaxNLocator(_TICKS, steps=[1, 2, 5, 10])
    ax.figure.colorbar(colours, ax=ax, label=label, extend=extend, ticks=ticks, location="bottom", aspect=35)
    style.set_title(ax, study, plane.fixed)
    style.set_legend(ax, entries)
    return ax


def _draw_cells(
    ax: Axes, plane: Cut, name: str, found: Quantity, shown: Floats, look: Look
) -> tuple[ScalarMappable, Legend]:
    across, up = plane.directions
    x, y, entries = edges(across), edges(up), Legend()
    mesh = ax.pcolormesh(x, y, shown.T, rasterized=True, **look)
    for category, where in shading.gaps(name, found).items():
        ax.pcolormesh(x, y, np.where(where, 0, np.nan).T, cmap=ListedColormap([category.colour]), rasterized=True)
        entries[category.label] = Patch(facecolor=category.colour)
    for text, where in shading.remarks(found).items():
        hatched: Look = {"hatch": _HATCHES[text], "edgecolor": _HATCH_COLOUR, "facecolor": "none", "linewidth": 0}
        hatched["hatch_linewidth"] = 0.5
        ax.add_artist(PathPatch(cells(where, x, y), rasterized=True, **hatched))
        entries[text] = Patch(**hatched)
    style.set_direction(ax, "x", across, x.tolist())
    style.set_direction(ax, "y", up, y.tolist())
    return mesh, entries


def _draw_dots(
    ax: Axes, plane: Cut, name: str, found: Quantity, shown: Floats, look: Look
) -> tuple[ScalarMappable, Legend]:
    """The rows of a table, or the points of a Sobol scan."""
    across, up = plane.directions
    x, y, size, entries = across.values, up.values, marker_size(len(shown)), Legend()
    style.set_direction(ax, "x", across)
    style.set_direction(ax, "y", up)
    rim: dict[str, Any] = {"edgecolors": _HATCH_COLOUR, "linewidths": size / 30}
    dots = ax.scatter(x, y, size**2, shown, rasterized=True, **rim, **look)
    for category, where in shading.gaps(name, found).items():
        entries[category.label] = style.dots(ax, x[where], y[where], category.colour, size)
    for text, where in shading.remarks(found).items():
        mark = {"marker": _MARKERS[text], "markerfacecolor": "none", "markeredgewidth": max(size / 8, 0.3)}
        entries[text] = style.dots(ax, x[where], y[where], BLACK, size, **mark)
    return dots, entries
