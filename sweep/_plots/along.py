"""Quantities along a scan: eigenvalues, Lyapunov exponents, periods and basin fractions."""

from collections.abc import Callable
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from sweep._input.study import contents
from sweep._kinds import kind_of
from sweep._plots import branches, cuts, labels, marks, style
from sweep._plots.style import ATTRACTOR_COLOURS, GREY, SERIES, Legend
from sweep._report import words
from sweep._report.regimes import UNSETTLED, Outcome
from sweep._report.selection import Cut
from sweep._result import Result
from sweep._storage.reader import Reader
from sweep_kernels.codes import AttractorType

_MOST_EXPONENTS = 4
_SHAPES = "osD^vP*"
# Periods or exponents that differ by more than this factor need a scale that is not linear.
_WIDE = 20.0


def eigenvalues(result: Result, *, at: cuts.At = None, ax: Axes | None = None) -> Axes:
    """The real parts of every equilibrium's eigenvalues, or for a map their moduli, with the largest bold.

    Colours tell who is present.
    """
    return _along(result, at, ax, kind_of(contents(result.study).system).stability_name, _draw_eigenvalues)


def lyapunov_exponents(result: Result, *, at: cuts.At = None, ax: Axes | None = None) -> Axes:
    """The Lyapunov exponents of every attractor, up to the four largest."""
    return _along(result, at, ax, "Lyapunov exponent", _draw_exponents)


def periods(result: Result, *, at: cuts.At = None, ax: Axes | None = None) -> Axes:
    """The periods of the cycles, with unstable ones dashed."""
    return _along(result, at, ax, "period", _draw_periods)


def basin_fractions(result: Result, *, at: cuts.At = None, ax: Axes | None = None) -> Axes:
    """Each attractor's share of the random starts."""
    return _along(result, at, ax, "basin fraction", _draw_basins)


def _along(
    result: Result, at: cuts.At, ax: Axes | None, quantity: str, draw: Callable[[Axes, Reader, Cut], Legend]
) -> Axes:
    with result._read() as reader:
        along = cuts.line(reader, at)
        ax, direction, records = style.axes(ax), along.directions[0], cuts.bifurcations(reader, along)
        style.set_direction(ax, "x", direction, direction.values.tolist() if along.on_grid else None)
        entries = draw(ax, reader, along)
    if not entries:
        style.say(ax, f"no {quantity} along this scan")
    ax.set_ylabel(quantity)
    marks.guide(ax, records, direction.name)
    pad, named = marks.name_them(ax, records, direction.name, marked=False)
    style.set_title(ax, contents(result.study), along.fixed, pad)
    style.set_legend(ax, entries | named)
    return ax


def _draw_eigenvalues(ax: Axes, reader: Reader, along: Cut) -> Legend:
    x, rows = cuts.equilibria(reader, along, "eigenvalue_real", "eigenvalue_imag")
    model, kind, entries = reader.study.model, kind_of(reader.study.system), Legend()
    real = kind.stability_measure(rows["eigenvalue_real"], rows["eigenvalue_imag"])
    size = style.dot_size(len(along.indices))
    present = (rows["equilibrium_state"] != 0) | (not words.has_species(model))
    groups, group_of = np.unique(present, axis=0, return_inverse=True)
    if len(groups) > len(SERIES):
        groups, group_of = np.ones_like(groups[:1]), np.zeros_like(group_of)
    for number, colour, shape in zip(reversed(range(len(groups))), SERIES, _SHAPES, strict=False):
        kept = group_of.ravel() == number
        others = real[kept, 1:]
        style.dots(ax, np.repeat(x[kept], others.shape[1]), others.ravel(), colour, size / 2, marker=shape)
        who = labels.members(model, tuple(np.flatnonzero(groups[number])))
        text = f"{who} present" if len(groups) > 1 else "largest"
        entries[text] = style.dots(ax, x[kept], real[kept, 0], colour, 1.3 * size, marker=shape, zorder=3)
    _border_line(ax, real[:, 0], real, kind.stability_border)
    return entries


def _draw_exponents(ax: Axes, reader: Reader, along: Cut) -> Legend:
    (x, rows), size, entries = cuts.attracting(reader, along), style.dot_size(len(along.indices)), Legend()
    exponents = rows["lyapunov"][:, :_MOST_EXPONENTS]
    for i, values in enumerate(exponents.T if np.isfinite(exponents).any() else ()):
        options = {"marker": _SHAPES[i], "zorder": 3 - i / _MOST_EXPONENTS}
        entries[rf"$\lambda_{i + 1}$"] = style.dots(ax, x, values, SERIES[i], 1.3 * size, **options)
    _border_line(ax, exponents[:, 0], exponents, 0.0)
    return entries


def _border_line(ax: Axes, leading: np.ndarray, everything: np.ndarray, level: float) -> None:
    """Also keeps fast directions from flattening the leading values, whose sign matters."""
    ax.axhline(level, color=GREY, linewidth=0.6, zorder=1)
    sizes = np.abs(everything[np.isfinite(everything)])
    leading = np.abs(leading[np.isfinite(leading) & (np.abs(leading) > 1e-6 * sizes.max(initial=0))])
    if len(leading) and sizes.max() > _WIDE * (typical := np.quantile(leading, 0.75)):
        ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(typical)), linscale=1.5)


def _draw_periods(ax: Axes, reader: Reader, along: Cut) -> Legend:
    (x, rows), entries = cuts.attracting(reader, along, "attractor_period"), Legend()
    cycles = [piece for piece in branches.pieces(reader, along) if piece.cycle]
    for piece in cycles:
        branches.draw(ax, piece, piece.period)
    size = min(style.dot_size(len(along.indices)), 1.8 if cycles else np.inf)
    for kind, text in ((AttractorType.PERIODIC, "stable cycle"), (AttractorType.NEUTRAL, "neutral orbit")):
        if (kept := (rows["attractor_type"] == kind) & np.isfinite(rows["attractor_period"])).any():
            entries[text] = style.dots(ax, x[kept], rows["attractor_period"][kept], ATTRACTOR_COLOURS[kind], size)
    if (cycles or entries) and ax.dataLim.y1 > _WIDE * ax.dataLim.y0:
        ax.set_yscale("log")
    return entries | branches.legend(cycles)


def _draw_basins(ax: Axes, reader: Reader, along: Cut) -> Legend:
    (x, rows), size, entries = cuts.attracting(reader, along), style.dot_size(len(along.indices)), Legend()
    share, kind, model = rows["attractor_basin_fraction"], rows["attractor_type"], reader.study.model
    told = ~np.isin(kind, UNSETTLED) & words.has_species(model)
    keys = np.column_stack([kind, rows["attractor_survives"] * told[:, None]])
    looks = zip(cycle(SERIES), cycle(_SHAPES[:-1]), strict=False)
    for key, (colour, shape) in zip(np.unique(keys[np.isfinite(share)], axis=0), looks, strict=False):
        kept = (keys == key).all(axis=1)
        text = labels.outcome(model, Outcome(AttractorType(key[0]), tuple(np.flatnonzero(key[1:]))))
        entries[text] = style.dots(ax, x[kept], share[kept], colour, 1.5 * size, marker=shape)
    ax.set_ylim(-0.04, 1.04)
    return entries
