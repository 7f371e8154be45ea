"""Variables against time."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from sweep._errors import InputError
from sweep._input.study import contents
from sweep._input.totals.words import totals_at
from sweep._kinds import kind_of
from sweep._plots import labels, orbits, style
from sweep._plots.cuts import At
from sweep._plots.style import DASHES, SERIES, Legend, Look
from sweep._result import Result


def time_series(
    result: Result,
    variables: Sequence[str] | None = None,
    *,
    at: At = None,
    start: ArrayLike | None = None,
    t_end: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The `variables`, by default all, along one orbit at the scan point nearest to `at`.

    `start` is by default the study's first. `t_end` is by default long enough for the attractors there to show.
    """
    names = [variables] if isinstance(variables, str) else variables or result.study.model.variables
    places, point = [style.variable_place(contents(result.study), name) for name in names], orbits.point_of(result, at)
    starts, end = orbits.starts_at(point, start, 1), orbits.duration(point, t_end)
    if start is not None and len(starts) != 1:
        raise InputError("start: a time series has one start. A phase portrait takes several.")
    orbit, ax, entries = orbits.integrate(point, starts[0], end), style.axes(ax), Legend()
    for name, place in zip(names, places, strict=True):
        values = orbit.states[:, place]
        look: Look = {"linewidth": 0.7} if style.winds(values) else {"linestyle": DASHES[place % len(DASHES)]}
        if kind_of(point.study.system).is_discrete:
            look = {"linewidth": 0.5, "marker": "o", "markersize": style.dot_size(len(values))}
        (entries[labels.symbol(name)],) = ax.plot(orbit.time, values, color=SERIES[place % len(SERIES)], **look)
    stopped = f" (the orbit could not be followed past {labels.number(orbit.time[-1])})" * bool(orbit.time[-1] < end)
    ax.set(xlabel=f"$t${stopped}", xlim=(0, orbit.time[-1] or end))
    style.set_title(ax, point.study, point.fixed | totals_at(point.study, point.parameters, starts[0]))
    if len(entries) == 1:
        ax.set_ylabel(next(iter(entries)))
    else:
        style.set_legend(ax, entries)
    return ax
