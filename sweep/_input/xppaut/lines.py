"""The lines of an .ode file, with continuations joined, comments dropped and arrays written out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from sweep._errors import InputError
from sweep._input import limits
from sweep._input.formula.tokens import DASHES
from sweep._input.messages import clipped
from sweep._input.xppaut.notes import LineNotes
from sweep._input.xppaut.spelling import misreadings

_PLAIN = str.maketrans(dict.fromkeys(DASHES, "-") | dict.fromkeys("’′‘´", "'") | dict.fromkeys("“”„", '"'))
_RANGE = re.compile(r"\[ ?(\d{1,9}) ?\.\. ?(\d{1,9}) ?\]")
_INDEX = re.compile(r"(?<!\bint)\[ ?(?:j ?(?:([-+*]) ?(\d{1,9}))?|(\d{1,9})) ?\]", re.IGNORECASE)
_MOST_LINES = 4 * limits.DEFINITIONS  # once arrays are written out


@dataclass(frozen=True)
class Line:
    number: int
    text: str

    def refuse(self, message: str) -> InputError:
        return InputError(f"line {self.number}: {message}\n    {clipped(self.text)}")

    def unsupported(self, feature: str) -> InputError:
        return self.refuse(f"{feature} are not supported. Rewrite the model as ordinary differential equations.")


def read_lines(text: str, notes: LineNotes) -> Iterator[Line]:
    characters = 0
    for count, line in enumerate(_written_out(_joined(text, notes), notes)):
        characters += len(line.text)
        if count >= _MOST_LINES or characters > limits.STUDY_BYTES:
            raise line.refuse(f"the model is too large: the limit is {_MOST_LINES:,} lines with arrays written out.")
        yield line


def _joined(text: str, notes: LineNotes) -> Iterator[Line]:
    start, parts, typed = 0, list[str](), list[str]()
    swallowed = False  # XPPAUT continues a line at any backslash, even one in a comment
    for number, raw in enumerate([*text.split("\n"), ""], 1):
        if not parts and (not raw or raw.isspace()):
            swallowed = False
            continue
        piece = _without_comment(number, raw)
        if swallowed and piece:
            notes.add(number, "XPPAUT loses this line, because of the backslash in the one above. It was read.")
        continued = piece.endswith("\\")
        swallowed = "\\" in raw and not continued
        start = start if parts else number
        parts.append(" " * raw[:1].isspace() + piece.removesuffix("\\"))
        typed.append(raw.partition("\\")[0])
        if continued:
            continue
        line = Line(start, " ".join("".join(parts).split()))
        if re.fullmatch(r"(?i)d|do|don|done(\s[^=]*)?", line.text):
            return
        if len(line.text) > limits.FORMULA_LENGTH:
            raise line.refuse(f"the line is too long: the limit is {limits.FORMULA_LENGTH:,} characters. Split it up.")
        if line.text:
            for sentence in misreadings("".join(typed).strip()[: limits.FORMULA_LENGTH]):
                notes.add(start, sentence)
            yield line
        parts, typed = [], []


def _without_comment(number: int, raw: str) -> str:
    piece = " ".join(raw.translate(_PLAIN).split())
    if re.match(r"#include\b", piece):
        raise Line(number, piece).refuse("#include is not supported. Paste that file's lines in its place.")
    code = piece.split("#")[0]
    return piece if re.search(r"(?i)\bint ?[\[{]", code) else code.strip()  # in an integral, # is a convolution


def _written_out(lines: Iterator[Line], notes: LineNotes) -> Iterator[Line]:
    for line in lines:
        if re.match(r'["@;]|%(?! ?\[)', line.text):
            yield line
            continue
        span = _RANGE.search(line.text)
        if span is None:
            yield _indexed(line, None, notes)
            continue
        if len(set(_RANGE.findall(line.text))) > 1:
            raise line.refuse("the ranges in this line differ. Give each its own line.")
        block = [Line(line.number, _RANGE.sub("[j]", line.text))]
        if line.text[0] == "%":
            block = list(takewhile(lambda inner: inner.text[0] != "%", lines))
        first, last = int(span[1]), int(span[2])
        if not block or first > last:
            raise line.refuse("this array is empty. Give it lines, and the lower index first.")
        yield from (_indexed(inner, j, notes) for j in range(first, last + 1) for inner in block)


def _indexed(line: Line, j: int | None, notes: LineNotes) -> Line:
    def index(match: re.Match[str]) -> str:
        if match[3] or j is None:
            return match[3] or match[0]
        amount = int(match[2] or 0)
        value = j * amount if match[1] == "*" else j - amount if match[1] == "-" else j + amount
        if value >= 0:
            return str(value)
        if re.search(r"\w$", line.text[match.start() - 1 : match.start()]):
            raise line.refuse(f"the index {match[0]} is {value} for j = {j}. Write that line separately.")
        if not line.text[max(match.start() - 2, 0) : match.start()].rstrip().endswith(("=", "(", ",")):
            return f"({value})"  # XPPAUT refuses a sign after an operator
        if re.match(r" ?(\^|\*\*)", line.text[match.end() : match.end() + 3]):
            notes.add(line.number, "as in XPPAUT, a negative index has no brackets, so its square is negative.")
        return str(value)

    return Line(line.number, _INDEX.sub(index, line.text))
