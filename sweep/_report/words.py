"""Numbers, codes and outcomes as people read them."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby

from sweep._input.model import Model, system_of
from sweep._input.study import CheckedStudy
from sweep._report.basins import ALONE, MANY, Landmark
from sweep._report.records import Record
from sweep._report.regimes import MOST_COPIES, UNSETTLED, Outcome, Regime

_SPELLINGS = {
    "hopf": "Hopf",
    "bogdanov_takens": "Bogdanov-Takens",
    "bautin": "Bautin",
    "fold_hopf": "fold-Hopf",
    "double_hopf": "double Hopf",
    "cycle_cusp": "cusp of cycles",
    **{f"resonance_1_{order}": f"1:{order} resonance" for order in (1, 2, 3, 4)},
    "cycle_fold": "fold of cycles",
    "cycle_branch_point": "branch point of cycles",
    "non_hyperbolic": "non-hyperbolic",
    "saddle_focus": "saddle-focus",
    "unidentified": "unidentified change",
}
# A bifurcation's place is shown to its error estimate, within these numbers of significant digits.
_FEWEST_DIGITS, _MOST_DIGITS = 6, 9
_LANDMARK_DIGITS = 4


def plain(text: str) -> str:
    """A user's text on one line, without characters that a terminal or an SVG file would act on."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp") else c for c in text)


def spelled(code: str) -> str:
    return _SPELLINGS.get(code.lower(), code.lower().replace("_", " "))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def number(value: float | None, digits: int = 6) -> str:
    return "-" if value is None else f"{value + 0.0:.{digits}g}"


def vector(values: Iterable[float | None]) -> str:
    return f"({', '.join(map(number, values))})"


def assignments(values: Mapping[str, float], digits: int = 6) -> str:
    return ", ".join(f"{name} = {number(value, digits)}" for name, value in values.items())


def spectrum(pairs: Sequence[Sequence[float | None]]) -> str:
    """Complex numbers, with each conjugate pair written once."""
    shown = [(real, imag) for real, imag in pairs if not (imag and imag < 0)]
    return ", ".join(number(real) + (f" ± {number(imag)}i" if imag else "") for real, imag in shown)


def aligned(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    """Rows of equal length as lines with their cells in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [(indent + "   ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def has_species(model: Model) -> bool:
    """Whether some variables can be absent while others are not, so that it means something to survive."""
    system = system_of(model)
    return any(system.populations) or (any(system.vanishing) and not all(system.vanishing))


def fate(model: Model, survivors: Sequence[str]) -> str:
    """Who survives; nothing if the model has no species and no variable tends to zero."""
    lost = [name for name in model.variables if name not in survivors]
    if not has_species(model):
        return _clause(lost, "tends to zero", "tend to zero")
    clauses = _clause(survivors, "survives", "survive"), _clause(lost, "dies out", "die out")
    return ", ".join(filter(None, clauses))


def _clause(names: Sequence[str], singular: str, plural: str) -> str:
    if len(names) < 2:
        return f"{names[0]} {singular}" if names else ""
    return f"{', '.join(names[:-1])} and {names[-1]} {plural}"


def outcome_text(model: Model, outcome: Outcome, copies: int = 1) -> str:
    kind = spelled(outcome.type.name) + f" ({copies} {'or more' if copies == MOST_COPIES else 'of them'})" * int(
        copies > 1
    )
    kind += landmark_text(model, outcome.landmark)
    who = "" if outcome.type in UNSETTLED else fate(model, [model.variables[i] for i in outcome.survivors])
    return f"{kind}: {who}" if who else kind


def regime_lines(study: CheckedStudy, regime: Regime) -> list[str]:
    """A line for each outcome. Those after the first begin with a plus sign."""
    texts = [outcome_text(study.model, outcome, len(list(same))) for outcome, same in groupby(regime)]
    first, *others = texts or [nothing_found(study)]
    return [first, *(f"+ {text}" for text in others)]


def nothing_found(study: CheckedStudy) -> str:
    return "no attractor found from the interior" if study.starts.count else "no stable equilibrium"


def landmark_text(model: Model, landmark: Landmark, spell: Callable[[str], str] = str) -> str:
    """What follows an attractor's type to tell it from others like it. `spell` writes a variable's name."""
    if landmark == ALONE:
        return ""
    if landmark == MANY:
        return " (one of many)"
    text = f" no. {landmark.number}"
    if landmark.variable is None:
        return text
    name = spell(model.variables[landmark.variable])
    low = number(landmark.low, _LANDMARK_DIGITS)
    high = number(landmark.high, _LANDMARK_DIGITS)
    return f"{text} ({name} = {low})" if low == high else f"{text} ({name} from {low} to {high})"


def bifurcation_name(record: Record) -> str:
    return " ".join(filter(None, [record["criticality"], spelled(record["type"])]))


def bifurcation_place(record: Record, name: str) -> str:
    """The value of the parameter `name` at a bifurcation, as well as it is known."""
    value, error = record["parameters"][name], record["error"]
    if record["status"] == "bracketed" and record["bracket"] and record["along"] == name:
        return "between {} and {}".format(*(number(end, _MOST_DIGITS - 1) for end in sorted(record["bracket"])))
    if not error:
        return number(value, _MOST_DIGITS)
    if abs(value) <= error:
        return f"0 ± {error:.1g}"
    known = math.floor(math.log10(abs(value))) - math.ceil(math.log10(error)) + 1
    text = f"{value:#.{min(max(known, _FEWEST_DIGITS), _MOST_DIGITS)}g}".rstrip(".")
    return text if known >= _FEWEST_DIGITS else f"{text} ± {error:.1g}"
