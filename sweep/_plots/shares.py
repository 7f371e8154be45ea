"""How each regime's share of a Sobol scan depends on a parameter."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import StepPatch
from matplotlib.ticker import PercentFormatter

from sweep._errors import InputError
from sweep._input.model import declared_name
from sweep._input.scan import Sobol
from sweep._input.study import CheckedStudy, contents
from sweep._plots import labels, stripes, style
from sweep._plots.categories import classified
from sweep._plots.style import Legend
from sweep._report.dependence import shares_along
from sweep._report.selection import Cut, Direction
from sweep._result import Result
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats

# Bins are a power of two, which Sobol's points fill equally. With this many in each, a share is good to about 5%.
_POINTS_IN_A_BIN = 100
_FEWEST_BINS, _MOST_BINS = 2, 64
_TICK_DIGITS = 3  # and more where the ends lie close together


def regime_shares(result: Result, parameter: str | None = None, by: str = "both", *, ax: Axes | None = None) -> Axes:
    """Each regime's share of the points of a Sobol scan, stacked, along one `parameter`, by default the first.

    `by` and the colours are those of `regime_map`.
    """
    study = contents(result.study)
    names = sobol_scan(study).names
    name = declared_name(study.model, parameter or names[0])
    if name not in names:
        raise InputError(f"parameter: {name} was not scanned. The scan is over {', '.join(names)}.")
    with result._read() as reader:
        ax = style.axes(ax)
        style.set_legend(ax, draw_shares(reader, by, [names.index(name)], [ax]))
    style.set_title(ax, study, {})
    return ax


def sobol_scan(study: CheckedStudy) -> Sobol:
    if not isinstance(study.scan, Sobol):
        raise InputError("Shares of regimes are drawn for a scan with sobol = N. Draw a regime map instead.")
    return study.scan


def draw_shares(reader: Reader, by: str, columns: Sequence[int], panels: Sequence[Axes]) -> Legend:
    """One scanned parameter on each of the axes."""
    scan = sobol_scan(reader.study)
    numbers, groups = classified(reader, Cut((), {}, np.arange(scan.size), False), by)
    stacked = stripes.in_order(groups)
    numbers = np.array([stacked.index(group) for group in groups])[numbers]
    bins = int(np.clip(2 ** np.floor(np.log2(scan.size / _POINTS_IN_A_BIN)), _FEWEST_BINS, _MOST_BINS))
    for column, ax in zip(columns, panels, strict=True):
        edges, shares = shares_along(scan, column, numbers, bins)
        tops = 1 - np.cumsum(shares, axis=0) + shares  # from the top down, as the legend runs
        for group, share, top in zip(stacked, shares, tops, strict=True):
            ax.stairs(top, edges, baseline=top - share, fill=True, color=group[0].colour, linewidth=0)
            for look in stripes.looks(group):
                ax.add_artist(StepPatch(top, edges, baseline=top - share, **look))
        axis = scan.axes[column]
        style.set_direction(ax, "x", Direction(axis.name, column, edges, axis.log), edges.tolist())
        _mark_ends(ax, axis.between_ends(np.array([0, 0.5, 1])))
        ax.set(ylim=(0, 1), ylabel="share of the points")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    return stripes.legend(groups)


def _mark_ends(ax: Axes, ticks: Floats) -> None:
    """A narrow panel has room for three numbers, and they must say what the box is."""
    ticks = np.sort(ticks)
    digits = _TICK_DIGITS + max(int(np.log10(np.abs(ticks).max() / np.ptp(ticks))), 0)
    ax.set_xticks(ticks, [labels.number(tick, digits) for tick in ticks])
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    first, _, last = ax.get_xticklabels()
    first.set_horizontalalignment("left")
    last.set_horizontalalignment("right")
