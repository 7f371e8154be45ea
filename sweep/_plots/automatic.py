"""Whole figures for the command line, drawn without pyplot and so without a display."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sweep._errors import InputError
from sweep._input.scan import Sobol
from sweep._input.study import contents
from sweep._kinds import kind_of
from sweep._plots import along, cuts, labels, style
from sweep._plots.diagram import draw_panels
from sweep._plots.fonts import complete_fonts
from sweep._plots.heat_map import heat_map
from sweep._plots.maps.orbit_diagram import draw_exponent
from sweep._plots.portrait import has_cobweb, phase_portrait
from sweep._plots.regime_map import regime_map
from sweep._plots.series import time_series
from sweep._plots.shares import draw_shares, sobol_scan
from sweep._plots.strip import draw_strip
from sweep._report.output import replacing
from sweep._report.quantities import QUANTITIES
from sweep._report.selection import cut
from sweep._result import Result

_FORMATS = (".png", ".pdf", ".svg")
_MOST_PANELS = 4  # variables that a diagram shows unless told which
_MOST_SHARES, _SHARES_IN_A_ROW = 24, 3  # panels, one for each parameter of a Sobol scan
# Sizes in inches.
_PANEL, _STRIP_ROW, _MARGINS = 2.0, 0.2, 1.4
_EXPONENT_PANEL = 1.1
_SHARES_WIDTH = 9.0
_LEGEND_LINE = 0.19


@dataclass(frozen=True)
class Request:
    """What the user asked for. Whatever is left out is chosen to suit the result."""

    kind: str | None = None
    variables: tuple[str, ...] = ()
    at: Mapping[str, float] = field(default_factory=dict)
    by: str | None = None
    curves: str | None = None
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
    options: dict[str, Any] = {
        "--variable": request.variables,
        "--by": request.by,
        "--start": request.starts,
        "--t-end": request.t_end,
    }
    options["--curves"] = request.curves
    for option, value in options.items():
        if value not in (None, ()) and option not in takes:
            others = " or ".join(name for name, (_, own) in _KINDS.items() if option in own)
            raise InputError(f"{option} does not apply to --kind {kind}. Leave it out, or choose --kind {others}.")
    figure = Figure(figsize=style.SIZE, layout="constrained")
    draw(figure, result, request)
    for ax in figure.axes if request.yscale else ():
        if ax.get_label() not in ("legend", "strip", "exponent", "<colorbar>"):
            ax.set_yscale(request.yscale)  # type: ignore[arg-type]
    complete_fonts(figure)
    return figure


def _suitable_kind(result: Result, request: Request) -> str:
    study = contents(result.study)
    if request.by in QUANTITIES:
        return "heat"
    of_orbits = request.variables or request.starts or request.t_end
    if isinstance(study.scan, Sobol) and not request.at and not of_orbits:
        return "shares"
    if request.by:
        return "regimes"
    directions = len(cut(study, request.at, 2, 2).directions)
    if directions == 0 or request.starts or request.t_end:
        return "phase" if len(request.variables or _judged(result)) > 1 or has_cobweb(study) else "series"
    return "diagram" if directions == 1 or request.variables else "regimes"


def _diagram(figure: Figure, result: Result, request: Request) -> None:
    """A panel for each variable, and below them the outcomes. A map has its largest exponent in between."""
    study = contents(result.study)
    exponents = int(kind_of(study.system).is_discrete and study.starts.count > 0)
    names = request.variables or _judged(result)[:_MOST_PANELS]
    places = [style.variable_place(study, name) for name in names]
    height = _PANEL * max(1, 1.6 / len(places))
    grid = figure.add_gridspec(len(places) + exponents + 1)
    frame = figure.add_subplot(grid[:-1], label="legend")  # spans the panels, so that a long legend does not part them
    frame.set_axis_off()
    *panels, strip = grid.subplots(sharex=True, squeeze=False)[:, 0]
    strip.set_label("strip")
    with result._read() as reader:
        style.set_legend(frame, draw_panels(reader, cuts.line(reader, request.at), places, panels[: len(places)]))
        for ax in panels[len(places) :]:
            ax.set_label("exponent")
            draw_exponent(ax, reader, cuts.line(reader, request.at))
        rows = draw_strip(strip, reader, cuts.line(reader, request.at, cuts.MOST_IN_A_STRIP), "both")
    for ax in panels:
        ax.set_xlabel("")
    heights = [*[height] * len(places), *[_EXPONENT_PANEL] * exponents, _STRIP_ROW * (rows + 0.2)]
    grid.set_height_ratios(heights)
    figure.set_figheight(sum(heights) + _MARGINS)
    figure.align_ylabels(panels)


def _regimes(figure: Figure, result: Result, request: Request) -> None:
    ax = figure.add_subplot()
    regime_map(result, request.by or "both", curves=request.curves or "main", at=request.at, ax=ax)
    legend = ax.get_legend()
    lines = sum(text.get_text().count("\n") + 1 for text in legend.get_texts()) if legend else 0
    figure.set_figheight(max(4.8, _LEGEND_LINE * lines + _MARGINS / 2))


def _heat(figure: Figure, result: Result, request: Request) -> None:
    if len(request.variables) > 1:
        raise InputError("--variable: a heat map shows the amplitude of one variable. Give one.")
    figure.set_figheight(5.4)
    curves = request.curves or "main"
    heat_map(
        result, request.by or "lyapunov", *request.variables, curves=curves, at=request.at, ax=figure.add_subplot()
    )


def _shares(figure: Figure, result: Result, request: Request) -> None:
    """A panel for each parameter."""
    study = contents(result.study)
    scanned = len(sobol_scan(study).names)
    if request.at:
        raise InputError("--at does not apply to --kind shares, which counts every point. Leave it out.")
    count = min(scanned, _MOST_SHARES)
    rows = math.ceil(count / _SHARES_IN_A_ROW)
    grid = figure.add_gridspec(rows, math.ceil(count / rows))
    frame = figure.add_subplot(grid[:, :], label="legend")
    frame.set_axis_off()
    panels = [figure.add_subplot(grid[place]) for place in range(count)]
    with result._read() as reader:
        style.set_legend(frame, draw_shares(reader, request.by or "both", range(count), panels))
    for place, ax in enumerate(panels):
        if place % grid.ncols:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
    left_out = f"\nthe first {count} of {scanned:,} parameters" if count < scanned else ""
    figure.suptitle(labels.title(study.title or study.name, {}) + left_out, fontsize="medium", usetex=False)
    figure.set_size_inches(_SHARES_WIDTH, max(rows, 1.3) * _PANEL + _MARGINS / 2)


def _series(figure: Figure, result: Result, request: Request) -> None:
    start = request.starts or None
    time_series(result, request.variables, at=request.at, start=start, t_end=request.t_end, ax=figure.add_subplot())


def _phase(figure: Figure, result: Result, request: Request) -> None:
    figure.set_figheight(4.8)
    names = request.variables or _judged(result)[:3]
    ax = figure.add_subplot(projection="3d" if len(names) == 3 else None)
    phase_portrait(result, names, at=request.at, starts=request.starts or None, t_end=request.t_end, ax=ax)


Draw = Callable[[Figure, Result, Request], Any]


def _simple(function: Callable[..., Any]) -> Draw:
    return lambda figure, result, request: function(result, at=request.at, ax=figure.add_subplot())


_KINDS: dict[str, tuple[Draw, tuple[str, ...]]] = {
    "diagram": (_diagram, ("--variable",)),
    "regimes": (_regimes, ("--by", "--curves")),
    "heat": (_heat, ("--by", "--variable", "--curves")),
    "shares": (_shares, ("--by",)),
    "eigenvalues": (_simple(along.eigenvalues), ()),
    "lyapunov": (_simple(along.lyapunov_exponents), ()),
    "period": (_simple(along.periods), ()),
    "basins": (_simple(along.basin_fractions), ()),
    "series": (_series, ("--variable", "--start", "--t-end")),
    "phase": (_phase, ("--variable", "--start", "--t-end")),
}


def _judged(result: Result) -> tuple[str, ...]:
    """The variables to show unless told which: all but the running totals."""
    study = contents(result.study)
    return tuple(name for i, name in enumerate(study.model.variables) if i not in study.totals.running)
