"""The phase portrait."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from sweep._errors import InputError
from sweep._input.model import system_of
from sweep._input.study import CheckedStudy, contents
from sweep._input.totals.words import totals_at
from sweep._kinds import kind_of
from sweep._plots import labels, orbits, style
from sweep._plots.cuts import At
from sweep._plots.maps.portrait import draw_cobweb, draw_points
from sweep._plots.nullclines import Field
from sweep._plots.orbits import Point
from sweep._plots.style import ATTRACTOR_COLOURS, BLACK, Legend, Look
from sweep._report.regimes import invadable
from sweep._result import Result
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType, EquilibriumType

_SCATTERED_STARTS = 6
_ORBIT = "#666666"
_ARROW_AT = 0.2  # how far along an orbit its arrowhead is, in widths of the axes
_EQUILIBRIA: dict[str, tuple[tuple[int, ...], dict[str, Any]]] = {
    "stable equilibrium": ((EquilibriumType.STABLE_NODE, EquilibriumType.STABLE_FOCUS), {"mfc": BLACK, "zorder": 6}),
    "saddle": ((EquilibriumType.SADDLE, EquilibriumType.SADDLE_FOCUS), {"mfc": BLACK, "fillstyle": "left"}),
    "repeller": ((EquilibriumType.UNSTABLE_NODE, EquilibriumType.UNSTABLE_FOCUS), {"mfc": "white"}),
    "non-hyperbolic\nequilibrium": ((EquilibriumType.NON_HYPERBOLIC,), {"mfc": "#BBBBBB", "marker": "D", "ms": 5.5}),
}
_ATTRACTORS = {
    AttractorType.PERIODIC: ("stable cycle", 1.8),
    AttractorType.QUASIPERIODIC: ("torus", 0.4),
    AttractorType.CHAOTIC: ("chaotic attractor", 0.4),
}


def phase_portrait(
    result: Result,
    variables: Sequence[str] | None = None,
    *,
    at: At = None,
    starts: ArrayLike | None = None,
    t_end: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Orbits, attractors and equilibria at the scan point nearest to `at`, in two or three `variables`.

    These are by default the first three, or the first two on flat axes. A model of two variables also gets its
    nullclines. `starts` are by default the study's; `t_end` is as for `time_series`. With delays there are no
    nullclines, and one variable is drawn against its value the longest delay earlier.

    A map's orbits are points, or with one variable cobwebs.
    """
    model, flat = result.study.model, ax is not None and ax.name != "3d"
    names = [variables] if isinstance(variables, str) else variables or model.variables[: 2 if flat else 3]
    places = [style.variable_place(contents(result.study), name) for name in names]
    point = orbits.point_of(result, at)
    if has_cobweb(point.study) and len(places) == 1 and (flat or ax is None):
        return _cobweb(point, starts, t_end, style.axes(ax))
    kind = kind_of(system_of(model))
    lag = kind.lag(system_of(model), point.parameters) if len(places) == 1 else 0.0
    if lag:
        places *= 2
    elif len(set(places)) != len(places) or len(places) not in (2, 3):
        raise InputError("A phase portrait needs two or three different variables. For one, draw a time series.")
    if ax is not None and flat != (len(places) == 2):
        raise InputError('Three variables need axes with projection="3d", and two need flat axes.')
    origins, end = orbits.starts_at(point, starts, _SCATTERED_STARTS), orbits.duration(point, t_end)
    ax = style.axes(ax, "3d" if len(places) == 3 else None)
    paths = [_projected(point, orbits.integrate(point, start, end), places, lag) for start in origins]
    if kind.is_discrete:
        entries = draw_points(ax, point, places, paths) | _draw_fixed_points(ax, point, places)
    else:
        entries = _draw_flow(ax, point, places, paths, lag)
    suffixes = [f"$(t - {lag:g})$", "$(t)$"] if lag else [""] * len(places)
    for which, place, suffix in zip("xyz", places, suffixes, strict=False):
        ax.set(**{f"{which}label": labels.symbol(model.variables[place]) + suffix})
    if len(places) == 3:
        _dress_in_space(ax)
    style.set_title(ax, point.study, point.fixed | totals_at(point.study, point.parameters))
    style.set_legend(ax, entries, 1.02 if len(places) == 2 else 1.12)
    return ax


def _projected(point: Point, orbit: orbits.Orbit, places: list[int], lag: float) -> Floats:
    """With a `lag`, the first coordinate is that much earlier, and constant before the orbit begins."""
    if not lag:
        return orbits.wrapped(point, orbit)[:, places]
    values = orbit.states[:, places[0]]
    return np.column_stack([np.interp(orbit.time - lag, orbit.time, values), values])


def has_cobweb(study: CheckedStudy) -> bool:
    return kind_of(study.system).is_discrete and study.system.size == 1


def _cobweb(point: Point, starts: ArrayLike | None, t_end: float | None, ax: Axes) -> Axes:
    end = orbits.duration(point, t_end)
    paths = [orbits.wrapped(point, orbits.integrate(point, start, end)) for start in orbits.starts_at(point, starts, 1)]
    style.set_title(ax, point.study, point.fixed)
    style.set_legend(ax, draw_cobweb(ax, point, paths) | _draw_fixed_points(ax, point, [0, 0]))
    return ax


def _draw_fixed_points(ax: Axes, point: Point, places: list[int]) -> Legend:
    return {
        text.replace("equilibrium", "fixed point"): key for text, key in _draw_equilibria(ax, point, places).items()
    }


def _draw_flow(ax: Axes, point: Point, places: list[int], paths: list[Floats], lag: float) -> Legend:
    entries = _draw_orbits(ax, paths)
    entries |= _draw_attractors(ax, point, places, lag) | _draw_equilibria(ax, point, places)
    if len(places) == 2:
        _dress_flat(ax, point, places, paths)
    system = system_of(point.study.model)
    if system.size == 2 and not (system.uses_time or kind_of(system).has_memory):
        entries |= Field(ax, point, places).draw()
    return entries


def _draw_orbits(ax: Axes, paths: list[Floats]) -> Legend:
    look: Look = {"color": _ORBIT, "linewidth": 0.6, "marker": "s", "ms": 3.5, "mfc": _ORBIT, "mec": _ORBIT}
    for path in paths:
        faint: Look = {"color": "#888888", "linewidth": 0.35} if style.winds(path[:, 0]) else {}
        ax.plot(*path.T, markevery=[0], zorder=2, **look | faint)
    return {"start and orbit": Line2D([], [], **look)} if paths else {}


def _dress_flat(ax: Axes, point: Point, places: list[int], paths: list[Floats]) -> None:
    """Make room for a small spiral or cycle beside distant equilibria, and show each orbit's direction."""
    rows = point.columns
    turning = rows["equilibrium_state"][(np.abs(rows["eigenvalue_imag"]) > 0).any(axis=1)]
    for which, place in zip("xy", places, strict=True):
        style.stretch_small_values(ax, which, turning[:, place].tolist())
    ax.autoscale_view()
    for path in paths:
        spots = (ax.transScale + ax.transLimits).transform(path)
        length = np.nancumsum(np.hypot(*np.diff(spots, axis=0).T))
        if len(length) and length[-1] > _ARROW_AT / 2:
            i = np.searchsorted(length, min(length[-1] / 2, _ARROW_AT))
            look = {"arrowstyle": "-|>,head_width=0.15", "color": _ORBIT, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", path[i + 1], path[i], arrowprops=look | {"mutation_scale": 14}, zorder=2)


def _attractor_orbits(point: Point) -> list[tuple[AttractorType, orbits.Orbit]]:
    if (paths := kind_of(point.study.system).attractor_paths(point.study, point.parameters)) is not None:
        return [(AttractorType(kind), orbits.Orbit(time, states)) for kind, time, states in paths]
    rows = point.columns
    found = []
    for row in np.flatnonzero(np.isin(rows["attractor_type"], list(_ATTRACTORS)) & ~invadable(rows)):
        kind, period = AttractorType(rows["attractor_type"][row]), rows["attractor_period"][row]
        end = period if kind == AttractorType.PERIODIC else orbits.duration(point, None)
        found.append((kind, orbits.integrate(point, rows["attractor_state"][row], end)))
    return found


def _draw_attractors(ax: Axes, point: Point, places: list[int], lag: float) -> Legend:
    entries = Legend()
    for kind, orbit in _attractor_orbits(point):
        text, width = _ATTRACTORS[kind]
        path = _projected(point, orbit, places, lag)[np.searchsorted(orbit.time, orbit.time[0] + lag) :]
        ax.plot(*path.T, color=ATTRACTOR_COLOURS[kind], linewidth=width, zorder=3)
        entries[text] = Line2D([], [], color=ATTRACTOR_COLOURS[kind], linewidth=max(width, 1))
    return entries


def _draw_equilibria(ax: Axes, point: Point, places: list[int]) -> Legend:
    entries = Legend()
    for text, (kinds, own) in _EQUILIBRIA.items():
        states = point.columns["equilibrium_state"][np.isin(point.columns["equilibrium_type"], kinds)]
        look: Look = {
            "marker": "o",
            "ms": 7,
            "mec": BLACK,
            "mew": 0.9,
            "mfcalt": "white",
            "ls": "none",
            "zorder": 5,
        } | own
        if len(states):
            (entries[text],) = ax.plot(*states[:, places].T, **look)
    return entries


def _dress_in_space(ax: Any) -> None:
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(4))
        axis.set_pane_color((1, 1, 1, 0))
        axis.set_rotate_label(False)
        axis.labelpad = 6
    ax.tick_params(pad=1)
    ax.set_box_aspect(None, zoom=0.9)
    ax.set_anchor("E")  # or the layout would leave too little room for the legend
    ax.computed_zorder = False
