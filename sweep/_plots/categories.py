"""The classes that a regime map colours: outcomes by type, by survivors, or by both."""

from dataclasses import dataclass

import numpy as np
from matplotlib.colors import to_rgb

from sweep._errors import InputError
from sweep._input.study import CheckedStudy
from sweep._plots import labels
from sweep._plots.labels import Spell
from sweep._report.regimes import UNSETTLED, Outcome, Regime, Regimes
from sweep._report.selection import Cut, spanned
from sweep._report.words import spelled
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Ints
from sweep_kernels.codes import AttractorType

WAYS = ("both", "type", "survivors")

# One hue per type. The first shades, which most maps use alone, differ in lightness too, so they survive grey print.
_SHADES = {
    AttractorType.EQUILIBRIUM: ["#D3E5F5", "#5C9BD1", "#1F5A96", "#9FC5E8"],
    AttractorType.PERIODIC: ["#F0B030", "#B5561A", "#FAE5A0"],
    AttractorType.QUASIPERIODIC: ["#1B8A6B", "#8FD3BC"],
    AttractorType.CHAOTIC: ["#7A1F5C", "#CC79A7"],
    AttractorType.NEUTRAL: ["#BFD9A0", "#7A9A4A"],
    AttractorType.DIVERGENT: ["#8C8C8C"],
    AttractorType.UNRESOLVED: ["#000000"],
}
_BY_SURVIVORS = ["#D3E5F5", "#F0B030", "#1F5A96", "#1B8A6B", "#7A1F5C", "#FAE5A0", "#B5561A", "#5C9BD1", "#CC79A7"]
# For basins of one type that outnumber its shades.
_FURTHER_BASINS = [
    *("#44AA99", "#DDCC77", "#AA4499", "#999933", "#332288", "#CC6677"),
    *("#117733", "#EE8866", "#BBAADD", "#664422", "#99DDFF"),
]


@dataclass(frozen=True)
class Category:
    label: str
    colour: str


Groups = list[tuple[Category, ...]]  # for each regime, what coexists in it


def classified(reader: Reader, within: Cut, by: str, spell: Spell = labels.symbol) -> tuple[Ints, Groups]:
    """The number of the regime at each point of a cut, and what each number stands for."""
    if by not in WAYS:
        raise InputError(f"by: choose from {', '.join(WAYS)}, not {by!r}.")
    regimes = Regimes(reader, spanned(reader.study, within))
    numbers = regimes.of(within.indices)
    return numbers, _categorise(reader.study, regimes.found, by, np.bincount(numbers.ravel()), spell)


def _categorise(study: CheckedStudy, regimes: list[Regime], by: str, sizes: Ints, spell: Spell) -> Groups:
    """For each regime the categories that coexist in it. `sizes` counts each regime's points.

    Outcomes with the most survivors get the first colours, then the commonest. Those for which none is left
    become "other".
    """
    weight: dict[Outcome, int] = {}
    for regime, size in zip(regimes, sizes.tolist(), strict=True):
        for outcome in regime:
            weight[outcome] = weight.get(outcome, 0) + size
    shades = {kind: iter(colours) for kind, colours in _SHADES.items()}
    for_basins = iter(_FURTHER_BASINS)
    spare, known, category_of = iter(_BY_SURVIVORS), dict[str, Category](), {}
    for outcome in sorted(weight, key=lambda outcome: (-len(outcome.survivors), -weight[outcome], outcome)):
        label = _label(study, outcome, by, spell)
        if label not in known:
            colour = next(spare if by == "survivors" and outcome.type not in UNSETTLED else shades[outcome.type], None)
            if by == "both" and outcome.landmark.number > 0:
                colour = colour or next(for_basins, None)
            known[label] = Category(label, colour) if colour else Category("other", "#E8E8E8")
        category_of[outcome] = known[label]
    nothing = Category("none found" if study.starts.count else "no stable equilibrium", "#FFFFFF")
    found = [tuple(category_of[outcome] for outcome in regime) or (nothing,) for regime in regimes]
    return [tuple(dict.fromkeys(group)) for group in found] if by == "survivors" else found


def _label(study: CheckedStudy, outcome: Outcome, by: str, spell: Spell) -> str:
    if by == "type" or outcome.type in UNSETTLED:
        return spelled(outcome.type.name)
    if by == "both":
        return labels.outcome(study.model, outcome, spell)
    return f"{labels.members(study.model, outcome.survivors, spell)} survive{'s' * (len(outcome.survivors) < 2)}"


def darker(colour: str) -> tuple[float, float, float]:
    red, green, blue = to_rgb(colour)
    return 0.6 * red, 0.6 * green, 0.6 * blue
