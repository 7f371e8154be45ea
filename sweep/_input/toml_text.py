"""TOML as people type it, to a document."""

import re
import tomllib
import unicodedata
from typing import Any

from sweep._errors import InputError
from sweep._input.formula.tokens import DASHES, NUMBER
from sweep._input.messages import DECIMAL_COMMA, clipped

_DOUBLE, _SINGLE = "“”„‟«»″＂", "‘’‚‛"
_TEXT = (
    r'"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)|'
    r"'''.*?(?:'{3,5}|\Z)|"
    r'"(?:[^"\\\n]|\\[^\n])*+"|'
    r"(?<!\w)'[^'\n]*'|[#][^\n]*"
)
_UNCLOSED = rf"""["{_DOUBLE}{_SINGLE}][^\n]*"""
_TEXTS = re.compile(f"{_TEXT}|{_UNCLOSED}", re.DOTALL)
_PIECES = re.compile(
    rf"""(?P<text>{_TEXT})
    |["{_DOUBLE}](?P<double>[^"{_DOUBLE}\n]*)["{_DOUBLE}]|(?<!\w)['{_SINGLE}](?P<single>[^'{_SINGLE}\n]*)['{_SINGLE}]
    |(?P<unclosed>{_UNCLOSED})
    |(?P<key>(?>[\w\u0300-\u036f]+(?:\([\w, ]*+\))?))(?=[^\S\n]*+=)
    |(?P<number>(?<![\w.]){NUMBER.replace("[-+]", f"[-+{DASHES}]")}(?![\w.]))|\w+|[^\0-\x7f]""",
    re.VERBOSE | re.DOTALL,
)
# The TOML reader's time and memory grow with the square of the parts in a dotted key. A study's keys have three.
_LONG_KEY = re.compile(r"(?:\.[ \t]*+[\w-]++[ \t]*+){16}")
_REMEDIES = (
    (r"\d,\d", DECIMAL_COMMA),
    (r'"[^"]*\\', "Inside double quotes write / in a path, and no backslash."),
    (r"^\s*(d\w+\s*/\s*dt|\w+['′’])\s*=", 'Write the variable alone before =, as in x = "a*x".'),
    (r"^[^\"]*\"[^\"]*$", "Close the quotes on the same line."),
    (r"=\s*$", "Give a value after =."),
    (r"^[^=]*=\s*[^\s\"'\[{]", 'Give one number, or put a formula or text in quotes, as in x = "a*x".'),
    (r"=.*\[", 'Write a list as [0, 1.5], with any formula in quotes: [0, "2*k"].'),
    (r"=.*\{", "Write an axis on one line, as k = { from = 0, to = 1, points = 100 }."),
    ("", "Each line of a study must be a [section], or name = value."),
)


def read_toml(text: str) -> dict[str, Any]:
    """The document in `text`. Typographic quotes, spaces and signs, bare Greek keys and .5 are taken as meant."""
    tidy = _PIECES.sub(_tidied, text)
    bare = _TEXTS.sub(lambda match: "" if match[0][0] == "#" else "s" + "\n" * match[0].count("\n"), tidy)
    if key := _LONG_KEY.search(bare):
        raise _at_line(text, bare.count("\n", 0, key.start()) + 1, "keys are nested too deep. Write name = value.")
    try:
        document = tomllib.loads(tidy)
    except tomllib.TOMLDecodeError as error:
        raise _explained(str(error), text, tidy) from None
    except RecursionError:
        raise InputError("brackets are nested too deep. Write plain lists such as [0, 1].") from None
    except ValueError:
        raise InputError("a number has too many digits. Write it with an exponent, such as 1e9.") from None
    _refuse_decimal_commas(text, bare)
    return document


def _tidied(match: re.Match[str]) -> str:
    kind, piece = match.lastgroup, match[0]
    if kind in ("double", "single"):
        return '"{}"'.format(match[kind].replace("\\", "\\\\").replace('"', '\\"'))
    if kind == "key":
        return piece if re.fullmatch(r"\w+", piece, re.ASCII) else f'"{piece}"'
    if kind == "number":
        return re.sub(r"\.(?!\d)", ".0", re.sub(r"^\.", "0.", re.sub(f"[{DASHES}]", "-", piece)))
    if kind is not None or len(piece) > 1:
        return piece
    if unicodedata.category(piece) == "Cf":
        return "" if piece != "\xad" else piece
    return " " if piece.isspace() else "-" if piece in DASHES else unicodedata.normalize("NFKC", piece)


def _explained(problem: str, text: str, tidy: str) -> InputError:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", problem)
    number = int(place[1]) if place and place[1] else tidy.rstrip().count("\n") + 1
    problem = problem[: place.start()] if place else problem
    line = tidy.split("\n")[number - 1].split("#")[0][:500]
    if re.search("overwrite|twice|Duplicate", problem):
        remedy = "This name is given twice. Keep one."
    else:
        remedy = next(remedy for sign, remedy in _REMEDIES if re.search(sign, line))
    return _at_line(text, number, f"this is not valid TOML ({clipped(problem)}). {remedy}")


def _refuse_decimal_commas(text: str, bare: str) -> None:
    """TOML reads [0,5, 1,5] as four numbers. Commas with and without a space after them give it away."""
    for match in re.finditer(r"\[([^\[\]]*)\]", bare):
        items = [item.strip() for item in re.split(r",\s", match[1].strip().rstrip(","))]
        pairs = [item for item in items if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", item)]
        if pairs and len(items) > 1 and sum("," in item for item in items) == len(pairs):
            line = bare.count("\n", 0, match.start() + match[0].index(pairs[0])) + 1
            problem = f"{clipped(pairs[0])} could be one number or two. {DECIMAL_COMMA}"
            raise _at_line(text, line, f"{problem} Between numbers, put a space after each comma.")


def _at_line(text: str, number: int, message: str) -> InputError:
    line = text.split("\n")[number - 1]
    return InputError(f"line {number}: {message}\n    {clipped(line.strip())}")
