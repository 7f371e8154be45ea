"""Nullclines and the direction of the flow, for a model of two variables."""

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep._input.model import system_of
from sweep._plots import labels
from sweep._plots.orbits import Point
from sweep._plots.style import GREEN, ORANGE, Legend, Look
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import Node, evaluate

_GRID, _ARROWS = 400, 15
_LOOKS = ((ORANGE, (0, (5, 2))), (GREEN, (0, (5, 1.5, 1, 1.5))))
_NUDGE = 1e-6  # of the axes, to find a direction on a scale that is not linear


class Field:
    """A model's rates over the present view of flat axes. `places` says which variable runs across and which up.

    Spots are given as fractions of the axes, (..., 2), so that grids are even on any scale.
    """

    def __init__(self, ax: Axes, point: Point, places: list[int]) -> None:
        self._ax, self._point, self._places = ax, point, places
        self._limits = np.array([ax.get_xlim(), ax.get_ylim()])
        self._to_spot = ax.transScale + ax.transLimits
        never_negative = np.array(point.study.system.populations)[places] & (ax.dataLim.get_points()[0] >= 0)
        self._corner = self._to_spot.transform(np.where(never_negative, 0, self._limits[:, 0])).clip(0)

    def draw(self) -> Legend:
        model, entries = self._point.study.model, Legend()
        for axis, (place, (colour, dashes)) in enumerate(zip(self._places, _LOOKS, strict=True)):
            look: Look = {"color": colour, "linestyle": dashes, "linewidth": 1.1, "zorder": 1.8}
            curves = self._zeros(system_of(model).reduced[place])
            if system_of(model).populations[place]:
                curves.append(np.where(np.arange(2) == axis, 0.0, self._states(np.array([self._corner, [1, 1]]))))
            for curve in curves:
                self._ax.plot(*curve.T, **look)
            entries[f"{labels.symbol(model.variables[place])} nullcline"] = Line2D([], [], **look)
        self._draw_arrows()
        self._ax.set(xlim=self._limits[0], ylim=self._limits[1])
        return entries

    def _states(self, spots: Floats) -> Floats:
        return self._to_spot.inverted().transform(spots.reshape(-1, 2)).reshape(spots.shape)

    def _rate(self, node: Node, spots: Floats) -> Floats:
        state = np.moveaxis(self._states(spots), -1, 0)[self._places]
        return np.broadcast_to(evaluate([node], state, self._point.parameters)[0], spots.shape[:-1])

    def _grid(self, size: int) -> Floats:
        return np.stack(np.meshgrid(*np.linspace(self._corner, 1, size).T), axis=-1)

    def _zeros(self, node: Node) -> list[Floats]:
        """The curves on which a rate is zero, without those on which it changes sign through a pole or a jump."""
        grid, curves = self._grid(_GRID), []
        contours = contour_generator(grid[..., 0], grid[..., 1], np.ma.masked_invalid(self._rate(node, grid)))
        around = np.array([[0, 0], [2, 0], [-2, 0], [0, 2], [0, -2]]) / _GRID
        for curve in map(np.asarray, contours.lines(0.0)):
            sizes = np.abs(self._rate(node, curve + around[:, None]))
            in_a_valley = (2 * sizes[0] <= np.fmin(sizes[1::2], sizes[2::2])).any(axis=0)
            curves.append(np.where(in_a_valley[:, None], self._states(curve), np.nan))
        return curves

    def _draw_arrows(self) -> None:
        spots, rates = self._grid(2 * _ARROWS + 1)[1::2, 1::2], self._point.study.system.rates
        velocity = np.stack([self._rate(rates[place], spots) for place in self._places], axis=-1)
        with np.errstate(all="ignore"):
            heading = velocity / (self._states(spots + _NUDGE) - self._states(spots))
            half = heading / np.linalg.norm(heading, axis=-1, keepdims=True) / (4 * _ARROWS)
        kept = np.isfinite(half).all(axis=-1)
        tail, head = self._states(spots[kept] - half[kept]), self._states(spots[kept] + half[kept])
        look: Look = {"angles": "xy", "scale_units": "xy", "scale": 1, "color": "#CCCCCC", "width": 0.003}
        self._ax.quiver(*tail.T, *(head - tail).T, **look)
