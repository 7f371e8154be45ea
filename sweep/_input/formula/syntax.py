"""Terms, and the handling of brackets and errors that every formula notation shares.

Nothing here recurses, so neither deep brackets nor long sums can exhaust the stack.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeVar

from sweep._errors import InputError
from sweep._input import limits
from sweep._input.messages import clipped, printable, quoted

T = TypeVar("T")

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}
# Characters of the formula shown on each side of a mistake.
_CONTEXT = 50


class Kind(Enum):
    NUMBER = auto()
    NAME = auto()  # a declared name, or an argument of the function being defined
    BUILT_IN = auto()  # t, pi or e
    FUNCTION = auto()  # a built-in function
    DEFINED = auto()  # a function from the definitions
    DELAYED = auto()  # a variable at an earlier time, with the delay as its argument
    OPERATOR = auto()  # with one argument, a minus sign
    OPEN = auto()
    CLOSE = auto()
    COMMA = auto()
    GROUP = auto()  # brackets, with the comma-separated terms between them as arguments
    END = auto()


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Term:
    """A token, or an operation on `args`. It stands at `start:end` in its formula."""

    kind: Kind
    text: str
    args: tuple["Term", ...] = ()
    start: int = 0
    end: int = 0


def operation(sign: str, *args: Term) -> Term:
    return Term(Kind.OPERATOR, sign, args, args[0].start, args[-1].end)


def walk(term: Term) -> Iterator[Term]:
    """Every term under `term`, from left to right, arguments before their users."""
    stack, order = [term], []
    while stack:
        order.append(stack.pop())
        stack.extend(order[-1].args)
    return reversed(order)


def fold(term: Term, combine: Callable[[Term, list[T]], T]) -> T:
    """The result of `combine` on `term` and the results of its arguments."""
    results: list[T] = []
    for part in walk(term):
        first = len(results) - len(part.args)
        results[first:] = [combine(part, results[first:])]
    return results[0]


def mistake(text: str, start: int, end: int, message: str) -> InputError:
    """An error that shows the formula `text` with `start:end` underlined."""
    end = min(end, start + 2 * _CONTEXT)
    pieces = text[max(start - _CONTEXT, 0) : start], text[start:end], text[end : end + _CONTEXT]
    before, part, after = (printable("".join(" " if c.isspace() else c for c in piece)) for piece in pieces)
    before = ("..." if start > _CONTEXT else "") + before
    after += "..." if end + _CONTEXT < len(text) else ""
    return InputError(f"{message}\n    {before}{part}{after}\n    {' ' * len(before)}{'^' * max(len(part), 1)}")


def two_readings(text: str, start: int, end: int, one: str, other: str) -> InputError:
    choices = f"{clipped(one)} or {clipped(other)}"
    return mistake(text, start, end, f"{quoted(text[start:end])} has two readings. Write {choices}.")


def check_length(text: str) -> None:
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(
            f"the formula is too long: {len(text):,} characters, and the limit is {limits.FORMULA_LENGTH:,}. "
            "Move parts of it to definitions."
        )


class Run:
    """Reads the tokens between two brackets or commas. Inner brackets have become groups by then."""

    def __init__(self, text: str, tokens: list[Term], end: int) -> None:
        self.text = text
        self._waiting = [Term(Kind.END, "", (), end, end), *reversed(tokens)]

    @property
    def next(self) -> Term:
        return self._waiting[-1]

    def take(self) -> Term:
        return self._waiting.pop() if len(self._waiting) > 1 else self.next

    def sees(self, *signs: str) -> bool:
        return self.next.kind is Kind.OPERATOR and self.next.text in signs

    def negated(self) -> bool:
        """Take any signs, and say whether they come to a minus."""
        minus = False
        while self.sees("+", "-"):
            minus ^= self.take().text == "-"
        return minus

    def source(self, first: Term, last: Term | None = None) -> str:
        return self.text[first.start : (last or first).end]

    def refuse(self, message: str, first: Term, last: Term | None = None) -> InputError:
        return mistake(self.text, first.start, (last or first).end, message)


def read_brackets(text: str, tokens: Iterable[Term], read: Callable[[list[Term], int], Term]) -> tuple[Term, ...]:
    """The comma-separated terms of `text`. `read` makes a term of a run of tokens that ends at a given place."""
    levels: list[tuple[Term, list[Term], list[Term]]] = [(Term(Kind.OPEN, ""), [], [])]
    for token in tokens:
        opener, terms, run = levels[-1]
        closing_bar = token.text == opener.text == "|" and run and run[-1].kind is not Kind.OPERATOR
        if token.kind is Kind.CLOSE or closing_bar:
            if _CLOSERS.get(opener.text) != token.text:
                remedy = f"Close the '{opener.text}' first." if opener.text else "Remove it, or open it."
                raise mistake(text, token.start, token.end, f"this bracket '{token.text}' has no partner. {remedy}")
            levels.pop()
            levels[-1][2].append(
                Term(Kind.GROUP, opener.text, (*terms, read(run, token.start)), opener.start, token.end)
            )
        elif token.kind is Kind.OPEN:
            if len(levels) > limits.NESTING:
                message = f"brackets are nested too deep: the limit on nesting is {limits.NESTING}. Use definitions."
                raise mistake(text, token.start, token.end, message)
            levels.append((token, [], []))
        elif token.kind is Kind.COMMA:
            terms.append(read(run, token.start))
            run.clear()
        else:
            run.append(token)
    opener, terms, run = levels[-1]
    if opener.text:
        message = f"this bracket '{opener.text}' is never closed. Add the missing '{_CLOSERS[opener.text]}'."
        raise mistake(text, opener.start, opener.end, message)
    return (*terms, read(run, len(text)))
