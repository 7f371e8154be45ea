"""Nullclines and the direction of the flow, for a model of two variables."""

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep._plots import labels
from sweep._plots.orbits import Point
from sweep._plots.style import GREEN, ORANGE, Legend, Look
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import Node, evaluate

_GRID, _ARROWS = 400, 17
_LOOKS = ((ORANGE, (0, (5, 2))), (GREEN, (0, (5, 1.5, 1, 1.5))))


def draw_field(ax: Axes, point: Point, places: list[int]) -> Legend:
    """Fill the axes' present limits. `places` says which variable runs across and which up."""
    model, limits, entries = point.study.model, np.array([ax.get_xlim(), ax.get_ylim()]), Legend()
    for place, (colour, dashes) in zip(places, _LOOKS, strict=True):
        look: Look = {"color": colour, "linestyle": dashes, "linewidth": 1.1, "zorder": 1.8}
        for curve in _zeros(model._system.reduced[place], point, places, limits):
            ax.plot(*curve.T, scalex=False, scaley=False, **look)
        if model._system.populations[place]:
            face = np.where(np.array(places) == place, 0.0, limits.T)
            ax.plot(*face.T, scalex=False, scaley=False, **look)
        entries[f"{labels.symbol(model.variables[place])} nullcline"] = Line2D([], [], **look)
    x, y = np.meshgrid(*(np.linspace(low, high, 2 * _ARROWS + 1)[1::2] for low, high in limits))
    u, v = (_rate(model._system.rates[place], point, places, x, y) for place in places)
    with np.errstate(all="ignore"):
        speed = _ARROWS * 2 * np.hypot(u / np.ptp(limits[0]), v / np.ptp(limits[1]))
        ax.quiver(
            x,
            y,
            u / speed,
            v / speed,
            angles="xy",
            scale_units="xy",
            scale=1,
            pivot="mid",
            color="#CCCCCC",
            width=0.0025,
        )
    ax.set(xlim=limits[0], ylim=limits[1])
    return entries


def _rate(node: Node, point: Point, places: list[int], x: Floats, y: Floats) -> Floats:
    state = (x, y) if places[0] == 0 else (y, x)
    return np.broadcast_to(evaluate([node], state, point.parameters)[0], x.shape)


def _zeros(node: Node, point: Point, places: list[int], limits: Floats) -> list[Floats]:
    """The curves on which a rate is zero, without those on which it changes sign through a pole."""
    x, y = np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in limits))
    curves = contour_generator(x, y, np.ma.masked_invalid(_rate(node, point, places, x, y))).lines(0.0)
    offsets = np.array([[0, 0], [2, 0], [-2, 0], [0, 2], [0, -2]]) * np.ptp(limits, axis=1) / _GRID
    kept = []
    for curve in map(np.asarray, curves):
        sizes = np.abs(_rate(node, point, places, *(curve[:, None] + offsets).T))
        kept.append(np.where((sizes[0] > np.fmax.reduce(sizes[1:]))[:, None], np.nan, curve))
    return kept
