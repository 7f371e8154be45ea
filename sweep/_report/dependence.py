"""How each regime's share of a Sobol scan depends on each parameter."""

import math

import numpy as np

from sweep._input.scan import Sobol
from sweep._report import words
from sweep._report.regimes import Regimes
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats, Ints

_QUARTERS = 4
_FEWEST_POINTS = 4 * _QUARTERS  # with fewer, a share of a quarter says nothing
_MOST_REGIMES, _MOST_PARAMETERS = 8, 10  # that are listed


def shares_along(scan: Sobol, column: int, numbers: Ints, bins: int) -> tuple[Floats, Floats]:
    """The edges of equal bins of one parameter, rising, and each regime's share of each bin, (regimes, bins).

    `numbers` is the regime at each point.
    """
    edges = np.sort(scan.axes[column].between_ends(np.linspace(0, 1, bins + 1)))
    places = np.searchsorted(edges[1:-1], scan.values[:, column])
    regimes = int(numbers.max()) + 1
    counts = np.bincount(numbers * bins + places, minlength=regimes * bins).reshape(regimes, bins)
    return edges, counts / np.maximum(counts.sum(axis=0), 1)


def dependence(reader: Reader, scan: Sobol) -> list[str]:
    """For each common regime, a line for each parameter. Those that matter most to it come first."""
    if scan.size < _FEWEST_POINTS:
        return [f"  This needs at least {_FEWEST_POINTS} points."]
    regimes = Regimes(reader)
    numbers = np.concatenate(list(regimes.everywhere()))
    if len(regimes.found) == 1:
        return ["  One regime holds at every point."]
    quarters = [shares_along(scan, j, numbers, _QUARTERS) for j in range(len(scan.names))]
    lines = []
    for number in np.argsort(-np.bincount(numbers), kind="stable")[:_MOST_REGIMES]:
        lines += [f"  {text}" for text in words.regime_lines(reader.study, regimes.found[number])]
        lines += _by_parameter(scan, np.array([shares[number] for _, shares in quarters]))
    if len(regimes.found) > _MOST_REGIMES:
        lines.append(f"  Rarer regimes are left out: {len(regimes.found) - _MOST_REGIMES:,}.")
    points = scan.size // _QUARTERS
    error = 0.5 / math.sqrt(points)
    return [
        *lines,
        f"  A share rests on {points:,} points. Random points would give a standard error up to {error:.1%}.",
    ]


def _by_parameter(scan: Sobol, shares: Floats) -> list[str]:
    """`shares` is (parameters, quarters)."""
    changes = np.ptp(shares, axis=1)
    order = np.argsort(-changes, kind="stable")
    rows = [[scan.names[j], *(f"{share:6.1%}" for share in shares[j])] for j in order[:_MOST_PARAMETERS]]
    lines = words.aligned(rows, 6 * " ")
    if len(rest := order[_MOST_PARAMETERS:]):
        lines.append(f"      Along the other {len(rest):,}, it changes by at most {changes[rest[0]]:.1%}.")
    return lines
