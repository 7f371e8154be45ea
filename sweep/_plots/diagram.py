"""The bifurcation diagram."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep._input.study import contents
from sweep._kinds import kind_of
from sweep._plots import branches, cuts, labels, marks, style
from sweep._plots.branches import Piece
from sweep._plots.maps.orbit_diagram import draw_orbits, simplest
from sweep._plots.style import ATTRACTOR_COLOURS, BLACK, GREY, Legend
from sweep._report.regimes import STABLE, UNSETTLED
from sweep._report.selection import Cut, Direction
from sweep._result import Result
from sweep._schema import Columns
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType, EquilibriumType

_EXTREMES = {
    AttractorType.EQUILIBRIUM: "stable equilibrium",
    AttractorType.PERIODIC: "stable cycle",
    AttractorType.NEUTRAL: "extremes of\nneutral orbits",
}
_CYCLE_SHADE = "#E3EFF7"
_CROWD = 10  # more bifurcations than this get small markers
_SHORT = 0.05  # a piece of a branch that spans less of the scan has no say in the vertical scale


def bifurcation_diagram(
    result: Result, variable: str | None = None, *, at: cuts.At = None, ax: Axes | None = None
) -> Axes:
    """One `variable`, by default the first, along the first scanned parameter that `at` does not fix.

    Stable branches are solid and unstable ones dashed. A cycle shows as its extremes, and one with several maxima,
    a torus or chaos as the local maxima. If a stable branch would vanish beside large ones, the vertical axis is
    linear near zero and logarithmic above; `ax.set_yscale("linear")` undoes that.

    For a map it is the orbit diagram, with every value that the variable takes on the attractors.
    """
    place = style.variable_place(contents(result.study), variable or result.study.model.variables[0])
    with result._read() as reader:
        along = cuts.line(reader, at)
        ax = style.axes(ax)
        style.set_legend(ax, draw_panels(reader, along, [place], [ax]))
    return ax


def draw_panels(reader: Reader, along: Cut, places: Sequence[int], panels: Sequence[Axes]) -> Legend:
    """One variable on each of a stack of axes. The first gets the title and the bifurcations' names."""
    direction, entries = along.directions[0], Legend()
    pieces, records = list(branches.pieces(reader, along)), cuts.bifurcations(reader, along)
    if kind_of(reader.study.system).is_discrete:
        records, pieces = simplest(records), [piece for piece in pieces if not piece.cycle]
        lines = draw_orbits(reader, along, pieces, places, panels)
    else:
        lines = _draw_solutions(reader, along, pieces, places, panels)
    for place, ax in zip(places, panels, strict=True):
        style.set_direction(ax, "x", direction, direction.values.tolist() if along.on_grid else None)
        ax.set_ylabel(labels.symbol(reader.study.model.variables[place]))
        for record in records:
            look = marks.marker_style(record, len(records) > _CROWD)
            ax.plot(*branches.position(record, direction.name, pieces, place), **look)
        marks.guide(ax, records, direction.name)
    entries |= _draw_unsettled(panels[0], *cuts.attracting(reader, along))
    if along.on_grid and not pieces and len(cuts.equilibria(reader, along)[0]):
        entries["no branch was followed\non this line"] = Line2D([], [], linestyle="none")
    pad, named = marks.name_them(panels[0], records, direction.name, marked=True)
    style.set_title(panels[0], reader.study, along.fixed, pad)
    return lines | entries | named


def _draw_solutions(
    reader: Reader, along: Cut, pieces: list[Piece], places: Sequence[int], panels: Sequence[Axes]
) -> Legend:
    """Those of a flow: the branches, and as dots what lies on none."""
    equilibria = cuts.equilibria(reader, along, "equilibrium_type", "equilibrium_continuum")
    attractors = cuts.attracting(reader, along, "attractor_min", "attractor_max")
    maxima, size, entries = cuts.maxima(reader, along), style.dot_size(len(along.indices)), Legend()
    for place, ax in zip(places, panels, strict=True):
        _draw_branches(ax, pieces, place, shaded=AttractorType.CHAOTIC not in maxima["type"])
        entries |= _draw_equilibria(ax, *equilibria, place, size, linked=bool(pieces))
        entries = _draw_extremes(ax, *attractors, place, size, pieces) | entries
        entries |= _draw_maxima(ax, maxima, place, size)
        style.stretch_small_values(ax, "y", _levels(pieces, place, along.directions[0]))
    lines = branches.legend(pieces)
    return lines | {text: key for text, key in entries.items() if text not in lines}


def _levels(pieces: list[Piece], place: int, direction: Direction) -> list[float]:
    """The mean height of each piece that is not unstable and is long enough to matter."""
    levels = []
    for piece in (piece for piece in pieces if not piece.unstable):
        steps, heights = np.abs(np.diff(direction.evened(piece.x))), piece.high[1:, place]
        if steps.sum() > _SHORT * np.ptp(direction.evened(direction.values)):
            levels.append(float(np.average(heights, weights=steps)))
    return levels


def _draw_branches(ax: Axes, pieces: list[Piece], place: int, shaded: bool) -> None:
    for piece in pieces:
        branches.draw(ax, piece, piece.high[:, place])
        if piece.cycle:
            branches.draw(ax, piece, piece.low[:, place])
        if shaded and piece.cycle and piece.stable:
            ax.fill_between(piece.x, piece.low[:, place], piece.high[:, place], color=_CYCLE_SHADE, lw=0, zorder=0)


def _draw_equilibria(ax: Axes, x: Floats, rows: Columns, place: int, size: float, linked: bool) -> Legend:
    """As dots, where no branch stands for them."""
    kind, y, continuum = (
        rows["equilibrium_type"],
        rows["equilibrium_state"][:, place],
        rows["equilibrium_continuum"] != 0,
    )
    stable, neither = np.isin(kind, STABLE), kind == EquilibriumType.NON_HYPERBOLIC
    hollow = {"markerfacecolor": "white", "markeredgewidth": size / 6} if size > 3 else {}
    groups = [("one of a continuum\nof equilibria", continuum, GREY, {"marker": "x", "markeredgewidth": 0.6})]
    if not linked:
        groups += [
            ("unstable equilibrium", ~stable & ~neither, "#999999", hollow),
            ("non-hyperbolic\nequilibrium", neither & ~continuum, GREY, {"marker": "s"}),
            ("stable equilibrium", stable, BLACK, {"zorder": 4}),
        ]
    return {text: style.dots(ax, x[k], y[k], colour, size, **more) for text, k, colour, more in groups if k.any()}


def _draw_extremes(ax: Axes, x: Floats, rows: Columns, place: int, size: float, pieces: list[Piece]) -> Legend:
    """As dots, the attractors that lie on no branch."""
    low, high, entries = rows["attractor_min"][:, place], rows["attractor_max"][:, place], Legend()
    apart = ~branches.covered(pieces, place, x, low) | ~branches.covered(pieces, place, x, high)
    for kind, text in _EXTREMES.items():
        if (kept := (rows["attractor_type"] == kind) & (apart | (kind == AttractorType.NEUTRAL))).any():
            y = np.r_[low[kept], high[kept]]
            entries[text] = style.dots(ax, np.tile(x[kept], 2), y, ATTRACTOR_COLOURS[kind], size, zorder=2.5)
    return entries


def _draw_maxima(ax: Axes, maxima: Columns, place: int, size: float) -> Legend:
    entries = Legend()
    for kind, text in cuts.MAXIMA.items():
        if (kept := (maxima["type"] == kind) & (maxima["place"] == place)).any():
            small = size if kind == AttractorType.PERIODIC else size / 2
            entries[text] = style.dots(
                ax, maxima["x"][kept], maxima["y"][kept], ATTRACTOR_COLOURS[kind], small, zorder=2.6
            )
    return entries


def _draw_unsettled(ax: Axes, x: Floats, rows: Columns) -> Legend:
    """Ticks along the top edge."""
    options = {"marker": "|", "markeredgewidth": 1, "transform": ax.get_xaxis_transform(), "zorder": 5}
    return {
        f"{kind.name.lower()} orbit": style.dots(
            ax, x[kept], np.full(kept.sum(), 0.98), ATTRACTOR_COLOURS[kind], 6, **options
        )
        for kind in UNSETTLED
        if (kept := rows["attractor_type"] == kind).any()
    }
