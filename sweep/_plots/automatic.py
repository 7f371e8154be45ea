"""Whole figures for the command line, drawn without pyplot and so without a display."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sweep._errors import InputError
from sweep._input.study import contents
from sweep._plots import along, cuts, style
from sweep._plots.diagram import draw_panels
from sweep._plots.portrait import phase_portrait
from sweep._plots.regime_map import regime_map
from sweep._plots.series import time_series
from sweep._plots.strip import draw_strip
from sweep._report.output import replacing
from sweep._report.selection import cut
from sweep._result import Result

_FORMATS = (".png", ".pdf", ".svg")
_MOST_PANELS = 4  # variables that a diagram shows unless told which
# Heights in inches.
_PANEL, _STRIP_ROW, _MARGINS = 2.0, 0.2, 1.4


@dataclass(frozen=True)
class Request:
    """What the user asked for. Whatever is left out is chosen to suit the result."""

    kind: str | None = None
    variables: tuple[str, ...] = ()
    at: Mapping[str, float] = field(default_factory=dict)
    by: str | None = None
    starts: tuple[tuple[float, ...], ...] = ()
    t_end: float | None = None
    yscale: str | None = None
    dpi: int = 200


def save_default(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the figure that suits the scan."""
    save(result, Path(path), Request())


def save(result: Result, path: Path, request: Request) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: end the name of a figure in {', '.join(_FORMATS)}.")
    figure = compose(result, request)
    with replacing(path, result.path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=request.dpi)


def compose(result: Result, request: Request) -> Figure:
    kind = request.kind or _suitable_kind(result, request)
    draw, takes = _KINDS[kind]
    options = {"--variable": request.variables, "--by": request.by, "--start": request.starts, "--t-end": request.t_end}
    for option, value in options.items():
        if value not in (None, ()) and option not in takes:
            others = " or ".join(name for name, (_, own) in _KINDS.items() if option in own)
            raise InputError(f"{option} does not apply to --kind {kind}. Leave it out, or choose --kind {others}.")
    figure = Figure(figsize=style.SIZE, layout="constrained")
    draw(figure, result, request)
    for ax in figure.axes if request.yscale else ():
        if ax.get_label() not in ("legend", "strip"):
            ax.set_yscale(request.yscale)  # type: ignore[arg-type]
    return figure


def _suitable_kind(result: Result, request: Request) -> str:
    if request.by:
        return "regimes"
    directions = len(cut(contents(result.study), request.at, 2, 2).directions)
    if directions == 0 or request.starts or request.t_end:
        return "phase" if len(request.variables or result.study.model.variables) > 1 else "series"
    return "diagram" if directions == 1 or request.variables else "regimes"


def _diagram(figure: Figure, result: Result, request: Request) -> None:
    """A panel for each variable, and below them the outcomes."""
    names = request.variables or result.study.model.variables[:_MOST_PANELS]
    places = [style.variable_place(contents(result.study), name) for name in names]
    height = _PANEL * max(1, 1.6 / len(places))
    grid = figure.add_gridspec(len(places) + 1)
    frame = figure.add_subplot(grid[:-1], label="legend")  # spans the panels, so that a long legend does not part them
    frame.set_axis_off()
    *panels, strip = grid.subplots(sharex=True, squeeze=False)[:, 0]
    strip.set_label("strip")
    with result._read() as reader:
        style.set_legend(frame, draw_panels(reader, cuts.line(reader, request.at), places, panels))
        rows = draw_strip(strip, reader, cuts.line(reader, request.at, cuts.MOST_IN_A_STRIP), "both")
    for ax in panels:
        ax.set_xlabel("")
    heights = [*[height] * len(places), _STRIP_ROW * (rows + 0.2)]
    grid.set_height_ratios(heights)
    figure.set_figheight(sum(heights) + _MARGINS)
    figure.align_ylabels(panels)


def _regimes(figure: Figure, result: Result, request: Request) -> None:
    figure.set_figheight(4.8)
    regime_map(result, request.by or "both", at=request.at, ax=figure.add_subplot())


def _series(figure: Figure, result: Result, request: Request) -> None:
    start = request.starts or None
    time_series(result, request.variables, at=request.at, start=start, t_end=request.t_end, ax=figure.add_subplot())


def _phase(figure: Figure, result: Result, request: Request) -> None:
    figure.set_figheight(4.8)
    names = request.variables or result.study.model.variables[:3]
    ax = figure.add_subplot(projection="3d" if len(names) == 3 else None)
    phase_portrait(result, names, at=request.at, starts=request.starts or None, t_end=request.t_end, ax=ax)


Draw = Callable[[Figure, Result, Request], Any]


def _simple(function: Callable[..., Any]) -> Draw:
    return lambda figure, result, request: function(result, at=request.at, ax=figure.add_subplot())


_KINDS: dict[str, tuple[Draw, tuple[str, ...]]] = {
    "diagram": (_diagram, ("--variable",)),
    "regimes": (_regimes, ("--by",)),
    "eigenvalues": (_simple(along.eigenvalues), ()),
    "lyapunov": (_simple(along.lyapunov_exponents), ()),
    "period": (_simple(along.periods), ()),
    "basins": (_simple(along.basin_fractions), ()),
    "series": (_series, ("--variable", "--start", "--t-end")),
    "phase": (_phase, ("--variable", "--start", "--t-end")),
}
