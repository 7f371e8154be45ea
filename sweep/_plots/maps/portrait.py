"""The phase portrait of a map: points, or for one variable a cobweb."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep._plots import labels, style
from sweep._plots.maps.attractors import NAMES, Attractors
from sweep._plots.orbits import Point
from sweep._plots.style import ATTRACTOR_COLOURS, BLACK, GREY, Legend, Look
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType
from sweep_kernels.symbolic.angles import turns_into_range
from sweep_kernels.symbolic.graph import evaluate
from sweep_kernels.symbolic.maps import as_map

_ATTRACTOR_STEPS = 20_000
_GRAPH_POINTS = 2000
_MARGIN = 0.03
# The graph is broken where it moves by more than this share of its axis between two points.
_JUMP = 0.2
_START: Look = {"marker": "s", "ms": 3.5, "color": GREY, "zorder": 2}


def draw_points(ax: Axes, point: Point, places: list[int], paths: list[Floats]) -> Legend:
    """The orbits `paths` and the attractors, in the variables `places`."""
    entries = Legend()
    for path in paths:
        ax.plot(*path.T, marker="o", ms=1.6, mew=0, color=GREY, ls="none", zorder=2)
        (entries["start and orbit"],) = ax.plot(*path[:1].T, ls="none", **_START)
    every = Attractors.of(point.study, point.parameters[None], point.columns)
    for kind, name in NAMES.items():
        if len(found := every.of_type(kind)):
            look: Look = {"marker": "o", "mew": 0, "color": ATTRACTOR_COLOURS[kind], "ls": "none", "zorder": 3}
            size = 5 if kind == AttractorType.PERIODIC else 0.9
            ax.plot(*found.points(_ATTRACTOR_STEPS)[1][:, places].T, ms=size, rasterized=size < 1, **look)
            entries[name] = Line2D([], [], ms=4, **look)
    return entries


def draw_cobweb(ax: Axes, point: Point, paths: list[Floats]) -> Legend:
    """The graph of the map, the diagonal, and between them the orbits `paths` and the stable cycles."""
    entries = Legend()
    orbits = [path[np.isfinite(path[:, 0]), 0] for path in paths]
    for values in orbits:
        ax.plot(*_web(values), color=GREY, linewidth=0.5, zorder=2)
        ax.plot(values[:1], values[:1], **_START)
        entries["start and orbit"] = Line2D([], [], linewidth=0.5, **_START)
    cycles = Attractors.of(point.study, point.parameters[None], point.columns).of_type(AttractorType.PERIODIC)
    for row in range(len(cycles)):
        values = cycles[np.arange(len(cycles)) == row].points(0)[1][:, 0]
        colour = ATTRACTOR_COLOURS[AttractorType.PERIODIC]
        (entries[NAMES[AttractorType.PERIODIC]],) = ax.plot(*_web(np.append(values, values[0])), color=colour, zorder=3)
    low, high = _span(point, orbits)
    ax.plot([low, high], [low, high], color=BLACK, linewidth=0.6, zorder=1)
    (entries["the map"],) = ax.plot(*_graph(point, low, high), color=style.ORANGE, linewidth=1.6, zorder=2.5)
    name = labels.symbol(point.study.model.variables[0])
    ends = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
    ax.set(xlim=ends, ylim=ends, xlabel=name, ylabel=f"next {name}", aspect="equal")
    return entries


def _web(values: Floats) -> tuple[Floats, Floats]:
    doubled = np.repeat(values, 2)
    return doubled[:-1], doubled[1:]


def _span(point: Point, orbits: list[Floats]) -> tuple[float, float]:
    """The range, and the attractors and starts beyond it."""
    extremes = [point.columns[name][:, 0] for name in ("attractor_min", "attractor_max")]
    values = np.concatenate([point.box[0], *extremes, *(values[:1] for values in orbits)])
    low, high = np.nanmin(values), np.nanmax(values)
    return (low, high) if low < high else (low - 1, high + 1)


def _graph(point: Point, low: float, high: float) -> tuple[Floats, Floats]:
    x = np.linspace(low, high, _GRAPH_POINTS)
    y = evaluate(as_map(point.study.system).images, [x], point.parameters)[0] + 0 * x
    if point.study.angles[0]:
        y += turns_into_range(y, point.box[0])
    jumps = np.flatnonzero(np.abs(np.diff(y)) > _JUMP * (high - low)) + 1
    return np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)
