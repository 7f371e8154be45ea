"""Declared names, and the other ways in which people spell them."""

import re
import unicodedata
from collections.abc import Iterable

from sweep._errors import InputError
from sweep._input import limits
from sweep._input.messages import listed, quoted


def _characters(tag: str) -> str:
    """The characters that Unicode files as a raised, lowered or fraction form."""
    blocks = (range(0xA0, 0x2F0), range(0x1D2C, 0x1DC0), range(0x2070, 0x20A0), range(0x2150, 0x215F), [0x2C7C])
    return "".join(chr(code) for block in blocks for code in block if tag in unicodedata.decomposition(chr(code)))


SUPERSCRIPTS, SUBSCRIPTS, FRACTIONS = _characters("<super>"), _characters("<sub>"), _characters("<fraction>")
_LETTER = rf"[^\W\d{SUPERSCRIPTS}{SUBSCRIPTS}{FRACTIONS}]"
NAME = rf"{_LETTER}(?:(?<=_)\{{\w+\}}|[^\W{SUPERSCRIPTS}{FRACTIONS}]|[\u0300-\u036f])*"

_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξοπρστυφχψω",
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon "
        "phi chi psi omega".split(),
        strict=True,
    )
)
_SPELT = str.maketrans(
    {**_GREEK, **{letter.upper(): word.title() for letter, word in _GREEK.items()}, "ɛ": "epsilon", "{": "", "}": ""}
)


def check_name(name: object) -> str:
    """`name`, if a formula could refer to it."""
    if isinstance(name, str) and len(name) > limits.NAME_LENGTH:
        raise InputError(f"{quoted(name)} is longer than the limit of {limits.NAME_LENGTH} characters. Shorten it.")
    if isinstance(name, str) and re.fullmatch(NAME, name) and "{" not in name:
        return name
    if isinstance(name, str) and (rate := re.fullmatch(rf"d({NAME}) ?/ ?dt|({NAME})['′’]", name)):
        raise InputError(f'{quoted(name)} is not a name. Write the variable alone: {rate[1] or rate[2]} = "...".')
    raise InputError(f"{quoted(name)} is not a name. Use letters, digits and _, and start with a letter.")


def spellings(name: str) -> set[str]:
    """Plain forms of `name`. Two names that share one are the same to a reader: γ₁, gamma_1 and gamma1."""
    forms = (name, re.sub(f"(?<![_{SUBSCRIPTS}])(?=[{SUBSCRIPTS}])", "_", name))
    plain = (unicodedata.normalize("NFKC", form).translate(_SPELT) for form in forms)
    return {re.sub(r"(?<=[^\W\d_])_(?=\d)", "", form) for form in plain}


class Names:
    """Finds what a written name refers to."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = dict.fromkeys(names)
        self._spelt: dict[str, list[str]] = {}
        self._folded: dict[str, list[str]] = {}
        for name in self._exact:
            for form in spellings(name):
                self._spelt.setdefault(form, []).append(name)
                self._folded.setdefault(form.casefold(), []).append(name)

    def matches(self, written: str, any_case: bool = False) -> list[str]:
        """The names that fit best: the very same, else another spelling, else (if allowed) another letter case."""
        if written in self._exact:
            return [written]
        forms = spellings(written) if len(written) <= 2 * limits.NAME_LENGTH else ()
        found = {name for form in forms for name in self._spelt.get(form, ())}
        if any_case and not found:
            found = {name for form in forms for name in self._folded.get(form.casefold(), ())}
        return sorted(found)

    def find(self, written: str, any_case: bool = False) -> str | None:
        """The one name that `written` means, if any."""
        found = self.matches(written, any_case)
        if len(found) > 1:
            raise InputError(f"{quoted(written)} could mean {listed(map(quoted, found), 'or')}. Write one of those.")
        return found[0] if found else None
