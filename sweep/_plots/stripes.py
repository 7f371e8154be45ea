"""Coexisting attractors as stripes over the colour of the first."""

from collections import Counter
from typing import Any

from matplotlib.patches import Patch

from sweep._plots.categories import Category, Groups, darker
from sweep._plots.style import GREY, Legend, Look
from sweep._report.regimes import MOST_COPIES

HATCHES = ("///", "\\\\\\")  # of the second and the third attractor
_MOST_ENTRIES = 9  # beyond this the legend explains the stripes once, and does not list each combination

Group = tuple[Category, ...]


def looks(group: Group) -> list[Look]:
    """For a patch of each set of stripes."""
    found = []
    for layer, hatch in enumerate(HATCHES[: len(group) - 1], 1):
        category = group[layer]
        colour = darker(category.colour) if category in group[:layer] else category.colour
        found.append({"hatch": hatch, "edgecolor": colour, "facecolor": "none", "linewidth": 0, "hatch_linewidth": 2.0})
    return found


def joined(group: Group) -> str:
    counts = Counter(group).items()
    return "\n+ ".join("≥ " * (n == MOST_COPIES) + f"{n} × " * (n > 1) + category.label for category, n in counts)


def in_order(groups: Groups) -> Groups:
    """The distinct groups, as a legend lists them."""
    return sorted(set(groups), key=lambda group: (len(group), joined(group)))


def legend(groups: Groups) -> Legend:
    distinct = in_order(groups)
    if len(distinct) <= _MOST_ENTRIES:
        alone = in_order([(c,) for group in distinct for c in group]) if len(distinct) > 5 else []
        return {joined(group): _key(group) for group in [*alone, *distinct]}
    entries = {c.label: _key((c,)) for c in sorted({c for group in groups for c in group}, key=lambda c: c.label)}
    return entries | {"stripes: coexisting": _key((Category("", "#FFFFFF"), Category("", GREY)))}


def _key(group: Group) -> Any:
    base = Patch(facecolor=group[0].colour, edgecolor=darker(group[0].colour), linewidth=0.4)
    return (base, *(Patch(**look) for look in looks(group)))
