"""Cut a formula, as typed or as pasted from a paper, into tokens."""

import math
import re
import unicodedata
from collections.abc import Iterator

from sweep._errors import InputError
from sweep._input.formula.scope import Scope
from sweep._input.formula.syntax import Kind, Term, mistake, operation, two_readings
from sweep._input.messages import quoted
from sweep._input.names import FRACTIONS, NAME, SUBSCRIPTS, SUPERSCRIPTS, Names

DASHES = "−–—‐‑‒―﹣－"
NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
# The last two are the invisible signs for function application and for times that equation editors leave.
_INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u2061\u2062"
_LOOKALIKES = {"-": DASHES, "*": "·×⋅∙∗•⨯✕", "/": "÷∕⁄", "^": "ˆ", " ": _INVISIBLE, "|": "∣", "Δ": "∆"}
_PLAIN = {character: plain for plain, characters in _LOOKALIKES.items() for character in characters}
_OPERATORS = {"**": "^", ".^": "^", ".*": "*", "./": "/", "≤": "<=", "≥": ">=", "≠": "!=", "~=": "!="}
_TOKEN = re.compile(
    rf"""(?P<space>\s+|\.\.\.(?=\s)|;\s*\Z)
    |(?P<number>{NUMBER})|(?P<name>{NAME}|√)|(?P<raised>[{SUPERSCRIPTS}]+)|(?P<fraction>[{FRACTIONS}])
    |(?P<OPERATOR>\*\*|\.[*/^]|[<>=!~]=|[-+*/^<>≤≥≠])|(?P<OPEN>[(\[{{|])|(?P<CLOSE>[)\]}}])|(?P<COMMA>,)|.""",
    re.VERBOSE | re.DOTALL,
)
_FORTRAN = re.compile(r"[dD][-+][0-9]+(?![\w.])")
_RAISED = re.compile(rf"\s*(\.?[\^ˆ]|\*\*|[{SUPERSCRIPTS}])")
_REMEDIES = {
    "=": "Give only the right-hand side of the equation.",
    "\\": "LaTeX commands are not read: write alpha for \\alpha, and (a)/(b) for \\frac{a}{b}.",
    "%": "Write a percentage as a fraction, and a remainder as mod(a, b).",
    ".": "Write * for a product.",
} | dict.fromkeys("'′’", "A rate cannot use a derivative: make that a variable with an equation of its own.")


def _plain(character: str) -> str:
    """One character for one, so that places in the formula stay as they are."""
    if unicodedata.decomposition(character).startswith("<wide>") or character.isdecimal():
        character = unicodedata.normalize("NFKC", character)[0]
    return _PLAIN.get(character, character)


def number(text: str, start: int, end: int, digits: str) -> Term:
    """The token for the number `digits`, if a float can hold it."""
    value = float(digits)
    if math.isinf(value) or (value == 0 and re.match(r"[0.]*[1-9]", digits)):
        message = f"the number {quoted(digits)} is too {'large' if value else 'small'}. Rescale the model."
        raise mistake(text, start, end, message)
    return Term(Kind.NUMBER, repr(value).removesuffix(".0"), (), start, end)


class Tokens:
    """The tokens of `text`, with each name looked up."""

    def __init__(self, text: str, scope: Scope, local: Names) -> None:
        self._text, self._scope, self._local = text, scope, local

    def __iter__(self) -> Iterator[Term]:
        if dot := re.search(r"(?<![\w.^])[0-9]+·(?!10(?![0-9]))[0-9]+", self._text):
            raise two_readings(self._text, *dot.span(), dot[0].replace("·", "."), dot[0].replace("·", "*"))
        return self._scan(self._text, 0)

    def _scan(self, part: str, offset: int) -> Iterator[Term]:
        for match in _TOKEN.finditer("".join(map(_plain, part))):
            kind, word, start, end = match.lastgroup, match[0], offset + match.start(), offset + match.end()
            if kind == "number":
                yield self._number(word, start, end)
            elif kind == "name":
                yield from self._names(word, start)
            elif kind == "raised":
                yield Term(Kind.OPERATOR, "^", (), start, start)
                yield Term(Kind.OPEN, "(", (), start, start)
                yield from self._scan("".join(unicodedata.normalize("NFKC", c)[0] for c in word), start)
                yield Term(Kind.CLOSE, ")", (), end, end)
            elif kind == "fraction":
                above, below = (
                    number(self._text, start, end, n) for n in unicodedata.normalize("NFKC", word).split("⁄")
                )
                yield Term(Kind.GROUP, "(", (operation("/", above, below),), start, end)
            elif kind is None:
                remedy = _REMEDIES.get(word, "Use numbers, names, + - * / ^ and brackets.")
                raise mistake(self._text, start, end, f"{quoted(word)} has no meaning in a formula. {remedy}")
            elif kind != "space":
                yield Term(Kind[kind], _OPERATORS.get(word, word), (), start, end)

    def _number(self, word: str, start: int, end: int) -> Term:
        if "." in word and (tail := _FORTRAN.match(self._text, end)):
            raise two_readings(self._text, start, tail.end(), f"{word}e{tail[0][1:]}", f"{word}*{tail[0]}")
        if (tail := re.search(r"[eE][0-9]+", word)) and tail[0] in self._scope.roles:
            digits = word[: tail.start()]
            raise two_readings(self._text, start, end, f"{digits}*{tail[0]}", f"{digits}e+{tail[0][1:]}")
        return number(self._text, start, end, word)

    def _names(self, word: str, start: int) -> Iterator[Term]:
        """One name, or several if subscripts show where each ends, as in k₁x₂."""
        whole = self._meaning(word, start)
        for piece in [word] if whole else re.findall(f"[^{SUBSCRIPTS}]+[{SUBSCRIPTS}]*", word):
            meaning, end = whole or self._meaning(piece, start), start + len(piece)
            # An `e` that is raised to no power is more likely a forgotten parameter than Euler's number.
            if meaning is None or (meaning == (Kind.BUILT_IN, "e") and not _RAISED.match(self._text, end)):
                called = self._text[end : end + 1] == "("
                raise mistake(self._text, start, end, self._scope.unknown(piece, self._local, called))
            yield Term(*meaning, (), start, end)
            start = end

    def _meaning(self, word: str, start: int) -> tuple[Kind, str] | None:
        try:
            return (Kind.FUNCTION, "sqrt") if word == "√" else self._scope.meaning(word, self._local)
        except InputError as error:
            raise mistake(self._text, start, start + len(word), str(error)) from None
