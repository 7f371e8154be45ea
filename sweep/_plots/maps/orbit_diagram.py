"""The orbit diagram: every value that a variable takes on the attractors along a scan."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep._plots import branches, cuts, style
from sweep._plots.cells import edges
from sweep._plots.maps.attractors import NAMES, Attractors
from sweep._plots.style import ATTRACTOR_COLOURS, BLACK, GREY, Legend
from sweep._report.records import Record
from sweep._report.regimes import STABLE
from sweep._report.selection import Cut, Direction
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType

# From this many evenly spaced values on, irregular attractors are shaded by density, which shows no moiré.
_FINE = 100
_BINS = 800
_SHADED_STEPS = 8192
_DOTTED_STEPS = 400
# The opacity at an attractor's mean density is 1 - exp(-_INK), so that its folds still stand out.
_INK = 0.8
# Bifurcations are marked from the shortest period up, as long as there are at most this many.
_MOST_MARKED = 8
# The exponent's axis leaves out this share of the lowest values, since a superstable cycle's is minus infinity.
_DIPS = 0.02
_MARGIN = 0.03
_LINES: dict[bool, style.Look] = {
    True: {"color": BLACK, "linewidth": 1.1, "zorder": 4},
    False: {"color": GREY, "linewidth": 0.6, "linestyle": (0, (5, 3)), "zorder": 1},
}


def simplest(records: list[Record]) -> list[Record]:
    """The bifurcations of fixed points, and those of the shortest cycles."""
    periods = sorted(record["period"] or 1 for record in records)
    too_long = max(periods[_MOST_MARKED], 2) if len(periods) > _MOST_MARKED else np.inf
    return [record for record in records if (record["period"] or 1) < too_long]


def draw_orbits(
    reader: Reader, along: Cut, pieces: list[branches.Piece], places: Sequence[int], panels: Sequence[Axes]
) -> Legend:
    """The `pieces` of branches of fixed points, and the attractors. Each of the variables `places` has a panel."""
    direction = along.directions[0]
    entries = Legend()
    for piece in pieces:
        for place, ax in zip(places, panels, strict=True):
            ax.plot(piece.x, piece.high[:, place], **_LINES[piece.stable])
        entries[piece.kind.replace("equilibrium", "fixed point")] = Line2D([], [], **_LINES[piece.stable])
    every = Attractors.along(reader, along)
    size = style.dot_size(len(along.indices))
    for place, ax in zip(places, panels, strict=True):
        entries = _draw_fixed_points(ax, reader, along, every, pieces, place) | entries
    for kind, name in reversed(NAMES.items()):
        found = every.of_type(kind)
        colour = ATTRACTOR_COLOURS[kind]
        if not len(found):
            continue
        if kind in (AttractorType.CHAOTIC, AttractorType.QUASIPERIODIC) and _is_fine(along):
            _shade(found, direction, places, panels, colour)
            entries[name] = Patch(facecolor=colour)
            continue
        point, states = found.points(_DOTTED_STEPS)
        small = size * (0.6 if kind == AttractorType.PERIODIC else 0.3)
        for place, ax in zip(places, panels, strict=True):
            entries[name] = style.dots(ax, direction.values[point], states[:, place], colour, small, zorder=3)
    return entries


def _draw_fixed_points(
    ax: Axes, reader: Reader, along: Cut, every: Attractors, pieces: list[branches.Piece], place: int
) -> Legend:
    """As dots, where no branch stands for them."""
    size = style.dot_size(len(along.indices))
    at_rest = every.of_type(AttractorType.EQUILIBRIUM)
    x, y = along.directions[0].values[at_rest.place], at_rest.columns["attractor_state"][:, place]
    apart = ~branches.covered(pieces, place, x, y)
    listed, rows = cuts.equilibria(reader, along, "equilibrium_type")
    is_stable = np.isin(rows["equilibrium_type"], STABLE)
    stable, other = is_stable & (not pieces), ~is_stable & (not pieces)
    values = rows["equilibrium_state"][:, place]
    groups = [
        ("other fixed point", listed[other], values[other], "#999999"),
        ("stable fixed point", np.r_[x[apart], listed[stable]], np.r_[y[apart], values[stable]], BLACK),
    ]
    return {text: style.dots(ax, x, y, colour, size) for text, x, y, colour in groups if len(x)}


def _is_fine(along: Cut) -> bool:
    """A long scan is thinned, so its values are only nearly even."""
    values = along.directions[0].values
    if not along.on_grid or len(values) < _FINE:
        return False
    even, step = np.linspace(values[0], values[-1], len(values), retstep=True)
    return bool(np.abs(values - even).max() < step)


def _shade(found: Attractors, direction: Direction, places: Sequence[int], panels: Sequence[Axes], colour: str) -> None:
    spans = [_widened(*found.extent(place)) for place in places]
    counts = np.zeros((len(places), len(found) * _BINS))
    for block in found.orbits(_SHADED_STEPS):
        for count, place, (low, high) in zip(counts, places, spans, strict=True):
            bins = np.floor((block[..., place] - low) / (high - low) * _BINS)
            cells = (bins + _BINS * np.arange(len(found)))[(bins >= 0) & (bins < _BINS)]
            count += np.bincount(cells.astype(np.int64), minlength=len(count))
    for count, span, ax in zip(counts.reshape(len(places), -1, _BINS), spans, panels, strict=True):
        mean = count.sum(axis=1, keepdims=True) / np.count_nonzero(count, axis=1, keepdims=True).clip(1)
        density = np.zeros((len(direction.values), _BINS))
        np.add.at(density, found.place, count / mean.clip(1))
        image = np.empty((_BINS, len(density), 4), np.float32)
        image[..., :3] = to_rgb(colour)
        image[..., 3] = -np.expm1(-_INK * _emphasis(density).T)
        left, right = edges(direction)[[0, -1]]
        shown = ax.imshow(image, extent=(left, right, *span), origin="lower", aspect="auto", zorder=2)
        shown.sticky_edges.y.clear()
        ax.set_autoscaley_on(True)
        ax.autoscale_view(scalex=False)


def _emphasis(density: Floats) -> Floats:
    """An attractor that fills only a few bins is as dark as a line."""
    filled = np.count_nonzero(density, axis=1, keepdims=True).clip(1)
    return np.asarray(density * (1 + _BINS / 20 / filled))


def _widened(low: float, high: float) -> tuple[float, float]:
    """The stored extremes come from a finite orbit."""
    margin = _MARGIN * (high - low or abs(high) or 1.0)
    return max(low - margin, low / 2) if low > 0 else low - margin, high + margin


def draw_exponent(ax: Axes, reader: Reader, along: Cut) -> None:
    """The largest Lyapunov exponent of each attractor, in the attractor's colour."""
    x, rows = cuts.attracting(reader, along)
    largest = rows["lyapunov"][:, 0]
    size = 0.8 * style.dot_size(len(along.indices))
    for kind, colour in ATTRACTOR_COLOURS.items():
        if (kept := (rows["attractor_type"] == kind) & np.isfinite(largest)).any():
            style.dots(ax, x[kept], largest[kept], colour, size)
    ax.axhline(0, color=GREY, linewidth=0.6, zorder=1)
    ax.set_ylabel(r"$\lambda_1$")
    finite = np.append(largest[np.isfinite(largest)], 0.0)
    low, high = np.quantile(finite, _DIPS, method="lower"), finite.max()
    if low < high:
        ax.set_ylim(low - 3 * _MARGIN * (high - low), high + 3 * _MARGIN * (high - low))
