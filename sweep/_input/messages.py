"""The parts that error messages share."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator

from sweep._errors import InputError

DECIMAL_COMMA = "Write numbers with a decimal point, not a decimal comma."
# Users' text is cut to this many characters, and lists to this many items, so that a message fits on a screen.
_SHOWN_LENGTH, _SHOWN_ITEMS = 80, 20
# difflib's likeness from which one word is taken for a misspelling of another: `kk` for `k` just passes.
_ALIKE = 0.65


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def clipped(text: str) -> str:
    return printable(text if len(text) <= _SHOWN_LENGTH else f"{text[: _SHOWN_LENGTH - 3]}...")


def quoted(value: object) -> str:
    if isinstance(value, str):
        return f"'{clipped(value)}'"
    try:
        return clipped(str(value))
    except (ValueError, RecursionError):  # an integer of thousands of digits, or lists nested as deep
        return "this value"


def listed(items: Iterable[str], last: str = "and") -> str:
    words = [clipped(item) for item in items]
    if len(words) > _SHOWN_ITEMS:
        words[_SHOWN_ITEMS:] = [f"{len(words) - _SHOWN_ITEMS} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def closest(word: str, choices: Iterable[str]) -> list[str]:
    """The choices of which `word` is most likely a misspelling."""
    word = word[:_SHOWN_LENGTH].casefold()
    likeness = {choice: difflib.SequenceMatcher(None, word, choice.casefold()).ratio() for choice in choices}
    best = max([_ALIKE, *likeness.values()])
    return [choice for choice, ratio in likeness.items() if ratio == best]


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A question to follow a sentence, or nothing if no choice is near."""
    near = closest(word, choices)
    return f" Did you mean {listed(map(quoted, near), 'or')}?" if near else ""


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place` before the message of an `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{printable(place)}: {error}" if place else str(error)) from None
