"""Names and titles as Matplotlib text. Only what this module builds is mathtext; a user's text never is."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Mapping

from sweep._input.model import Model
from sweep._report import words
from sweep._report.regimes import UNSETTLED, Outcome

_GREEK = {
    *"alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon".split(),
    *"phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split(),
}
_NAME = re.compile(r"([^\W\d_]+)(?:_([A-Za-z0-9]+)|([0-9]+))?")
_TITLE_WIDTH, _TITLE_LINES = 70, 3

Spell = Callable[[str], str]  # writes the name of a variable


def text(raw: str) -> str:
    return words.plain(raw).replace("$", r"\$")


def symbol(name: str) -> str:
    """`gamma1` as γ₁ and `k_max` as k with a subscript. A name that is a word stays as it is."""
    match = _NAME.fullmatch(name)
    stem = match and _letter(match[1])
    if not (match and stem):
        return text(name)
    index = match[2] or match[3] or ""
    index = _letter(index) or (index and rf"\mathrm{{{index}}}")
    return f"${stem}_{{{index}}}$" if index else f"${stem}$"


def _letter(stem: str) -> str | None:
    if len(stem) == 1 and stem.isalpha():
        if stem.isascii():
            return stem
        greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(stem, ""))
        stem = greek[2].lower().replace("lamda", "lambda") if greek else ""
        stem = stem.title() if greek and greek[1] == "CAPITAL" else stem
    return f"\\{stem}" if stem in _GREEK else None


def signed(number: str) -> str:
    """With a typographic minus sign."""
    return re.sub("^-", "−", number)


def number(value: float, digits: int = 5) -> str:
    return signed(words.number(value, digits))


def assignments(values: Mapping[str, float]) -> str:
    return ", ".join(f"{symbol(name)} = {number(value)}" for name, value in values.items())


def title(raw: str, fixed: Mapping[str, float]) -> str:
    """A study's title, and below it the parameter values at which the figure is drawn."""
    plain = words.plain(raw)
    has_wide_characters = any(unicodedata.east_asian_width(c) == "W" for c in plain)
    width = _TITLE_WIDTH // 2 if has_wide_characters else _TITLE_WIDTH
    lines = textwrap.wrap(plain, width, max_lines=_TITLE_LINES, placeholder=" …")
    return "\n".join([*map(text, lines), *[assignments(fixed)] * bool(fixed)])


def members(model: Model, places: tuple[int, ...], spell: Spell = symbol) -> str:
    """Who is present, in few words."""
    absent = [name for i, name in enumerate(model.variables) if i not in places]
    if len(places) > max(len(absent), 3):
        return f"all but {', '.join(map(spell, absent))}" if absent else "all"
    return ", ".join(spell(model.variables[i]) for i in places) or "none"


def outcome(model: Model, found: Outcome, spell: Spell = symbol) -> str:
    kind = words.spelled(found.type.name)
    if found.type not in UNSETTLED and words.has_species(model):
        kind += f" with {members(model, found.survivors, spell)}"
    return kind + words.landmark_text(model, found.landmark, spell)
