"""Branches of equilibria and cycles as curves."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from sweep._plots import cuts
from sweep._plots.style import BLACK, BLUE, GREY, Legend
from sweep._report.records import Record
from sweep._report.selection import Cut
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BranchType, EquilibriumType

# White gaps keep two dashed branches that lie on each other from adding up to a solid one.
_UNSTABLE = {"linewidth": 1.0, "linestyle": (0, (4, 2.5)), "gapcolor": "white", "zorder": 2}
_STABLE = {"linewidth": 1.8, "zorder": 4, "solid_capstyle": "butt"}
_STYLES: dict[str, dict[str, Any]] = {
    "stable equilibrium": {"color": BLACK, **_STABLE},
    "unstable equilibrium": {"color": "#444444", **_UNSTABLE},
    "non-hyperbolic\nequilibrium": {"color": GREY, "linewidth": 1.8, "linestyle": (0, (1, 1)), "zorder": 3},
    "stable cycle": {"color": BLUE, **_STABLE, "zorder": 3},
    "unstable cycle": {"color": BLUE, **_UNSTABLE},
}
_STABLE_EQUILIBRIUM, _UNSTABLE_EQUILIBRIUM, _NON_HYPERBOLIC, _STABLE_CYCLE, _UNSTABLE_CYCLE = _STYLES
_MOST_SAMPLES = 20_000  # of one piece; evenly thinned beyond that
_ON_A_BRANCH = 0.005  # of the height of the tallest piece: about the width of its line
_ROUNDING = 1e-9
_PROBES = (0.25, 0.5, 0.75)  # places along a piece at which its eigenvalues are looked up


@dataclass(frozen=True)
class Piece:
    """A stretch of one branch with one kind of stability."""

    kind: str
    x: Floats
    low: Floats  # (samples, variables)
    high: Floats
    period: Floats

    @property
    def stable(self) -> bool:
        return self.kind in (_STABLE_EQUILIBRIUM, _STABLE_CYCLE)

    @property
    def unstable(self) -> bool:
        return self.kind in (_UNSTABLE_EQUILIBRIUM, _UNSTABLE_CYCLE)

    @property
    def cycle(self) -> bool:
        return self.kind in (_STABLE_CYCLE, _UNSTABLE_CYCLE)


def pieces(reader: Reader, along: Cut) -> Iterator[Piece]:
    rows = cuts.over_the_scan(reader, along, "branch")
    number, unstable = rows["branch_number"], rows["branch_unstable"] != 0
    breaks = np.flatnonzero((np.diff(number) != 0) | (unstable[1:] != unstable[:-1])) + 1
    for first, end in pairwise([0, *breaks, len(number)] if len(number) else []):
        last = end if end < len(number) and number[end] == number[first] else end - 1
        if last == first and first and number[first - 1] == number[first]:
            continue
        kept = np.linspace(first, last, min(last - first + 1, _MOST_SAMPLES)).round().astype(np.int64)
        x, low = rows["branch_parameters"][kept, along.directions[0].column], rows["branch_min"][kept]
        if rows["branch_type"][first] == BranchType.CYCLE:
            kind = _UNSTABLE_CYCLE if unstable[first] else _STABLE_CYCLE
        else:
            kind = _UNSTABLE_EQUILIBRIUM if unstable[first] else _without_growth(reader, along, x, low)
        yield Piece(kind, x, low, rows["branch_max"][kept], rows["branch_period"][kept])


def _without_growth(reader: Reader, along: Cut, x: Floats, states: Floats) -> str:
    """A branch with no unstable direction is stable, unless it is non-hyperbolic all along, as centres are."""
    values = along.directions[0].values
    inside = np.flatnonzero((values > x.min()) & (values < x.max()))
    for place in inside[(np.array(_PROBES) * len(inside)).astype(int)] if len(inside) else ():
        found = reader.take(along.indices[[place]], ["equilibrium_type", "equilibrium_state"])
        distances = np.abs(found["equilibrium_state"] - states[np.argmin(np.abs(x - values[place]))]).sum(axis=1)
        if not len(distances) or found["equilibrium_type"][np.argmin(distances)] != EquilibriumType.NON_HYPERBOLIC:
            return _STABLE_EQUILIBRIUM
    return _NON_HYPERBOLIC if len(inside) else _STABLE_EQUILIBRIUM


def covered(drawn: list[Piece], place: int, x: Floats, y: Floats) -> NDArray[np.bool_]:
    """Whether each value `y` of a variable lies on a stable piece."""
    found = np.zeros(len(x), bool)
    stable = [piece for piece in drawn if piece.stable]
    heights = (np.r_[piece.low[:, place], piece.high[:, place]] for piece in drawn)
    near = _ON_A_BRANCH * max((np.ptp(h[np.isfinite(h)]) for h in heights if np.isfinite(h).any()), default=0)
    for piece in stable:
        turns = np.flatnonzero(np.diff(np.sign(np.diff(piece.x)))) + 1
        for first, last in pairwise([0, *turns, len(piece.x)]):
            order = first + np.argsort(piece.x[first : last + 1])
            within = np.isclose(x, x.clip(*piece.x[order[[0, -1]]]), _ROUNDING, 0)
            for edge in (piece.low, piece.high):
                found |= within & np.isclose(np.interp(x, piece.x[order], edge[order, place]), y, _ROUNDING, near)
    return found


def position(record: Record, parameter: str, pieces: list[Piece], place: int) -> tuple[float, float]:
    """Where a marker goes: on the equilibrium, or on the top of the cycle that bifurcates."""
    x, state = record["parameters"][parameter], np.array(record["state"] or np.nan, float)
    if record["period"] and record["type"] != "hopf":
        for piece in (piece for piece in pieces if piece.cycle):
            here = np.isclose(piece.x, x, rtol=1e-12, atol=0) & np.isclose(piece.period, record["period"])
            if here.any():
                return x, piece.high[np.argmax(here), place]
    return x, state[place] if state.ndim else np.nan


def draw(ax: Axes, piece: Piece, y: Floats) -> None:
    ax.plot(piece.x, y, marker="." if len(y) == 1 else "", **_STYLES[piece.kind])


def legend(drawn: list[Piece]) -> Legend:
    return {kind: Line2D([], [], **style) for kind, style in _STYLES.items() if any(p.kind == kind for p in drawn)}
