"""Terms as text that has one reading in any notation: every product has its *, and every doubt its brackets."""

from enum import IntEnum

from sweep._input.formula.syntax import COMPARISONS, Kind, Term, fold


class _Level(IntEnum):
    COMPARISON = 0
    SUM = 1
    PRODUCT = 2
    POWER = 3
    ATOM = 4


_LEVELS = dict.fromkeys(COMPARISONS, _Level.COMPARISON)
_LEVELS |= {"+": _Level.SUM, "-": _Level.SUM, "*": _Level.PRODUCT, "/": _Level.PRODUCT, "^": _Level.POWER}


def unparse(term: Term) -> str:
    return fold(term, _text)[0]


def _text(term: Term, args: list[tuple[str, _Level]]) -> tuple[str, _Level]:
    if term.kind is Kind.DELAYED:
        return f"{term.text}(t - {_after_sign(*args[0], _Level.PRODUCT)})", _Level.ATOM
    if term.kind is not Kind.OPERATOR:
        return f"{term.text}({', '.join(text for text, _ in args)})" if args else term.text, _Level.ATOM
    if len(args) == 1:
        return f"-{_after_sign(*args[0], _Level.POWER)}", _Level.PRODUCT
    level = _LEVELS[term.text]
    (left, left_level), right = args
    if left_level < level or (left_level == level and level not in (_Level.SUM, _Level.PRODUCT)):
        left = f"({left})"
    sign = f" {term.text} " if level <= _Level.SUM else term.text
    return f"{left}{sign}{_after_sign(*right, level + 1)}", level


def _after_sign(text: str, level: _Level, least: int) -> str:
    return f"({text})" if level < least or (text.startswith("-") and least > _Level.SUM) else text
