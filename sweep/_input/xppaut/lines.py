"""The lines of an .ode file, with continuations joined, comments dropped and arrays written out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from sweep._errors import InputError
from sweep._input import limits
from sweep._input.formula.tokens import DASHES
from sweep._input.messages import clipped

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


def read_lines(text: str) -> Iterator[Line]:
    characters = 0
    for count, line in enumerate(_written_out(_joined(text))):
        characters += len(line.text)
        if count >= _MOST_LINES or characters > limits.STUDY_BYTES:
            raise line.refuse(f"the model is too large: the limit is {_MOST_LINES:,} lines with arrays written out.")
        yield line


def _joined(text: str) -> Iterator[Line]:
    start, parts = 0, list[str]()
    for number, raw in enumerate([*text.split("\n"), ""], 1):
        if not parts and (not raw or raw.isspace()):
            continue
        piece = " ".join(raw.translate(_PLAIN).split())
        if re.match(r"#include\b", piece):
            raise Line(number, piece).refuse("#include is not supported. Paste that file's lines in its place.")
        if not re.search(r"(?i)\bint ?[\[{]", piece.split("#")[0]):
            piece = piece.split("#")[0].strip()  # in an integral, # is a convolution
        start = start if parts else number
        parts.append(piece.removesuffix("\\"))
        if piece.endswith("\\"):
            continue
        line, parts = Line(start, "".join(parts).strip()), []
        if re.fullmatch(r"(?i)d|do|don|done(\s[^=]*)?", line.text):
            return
        if len(line.text) > limits.FORMULA_LENGTH:
            raise line.refuse(f"the line is too long: the limit is {limits.FORMULA_LENGTH:,} characters. Split it up.")
        if line.text:
            yield line


def _written_out(lines: Iterator[Line]) -> Iterator[Line]:
    for line in lines:
        if re.match(r'["@;]|%(?! ?\[)', line.text):
            yield line
            continue
        span = _RANGE.search(line.text)
        if span is None:
            yield _indexed(line, None)
            continue
        block = [Line(line.number, _RANGE.sub("[j]", line.text))]
        if line.text[0] == "%":
            block = list(takewhile(lambda inner: inner.text[0] != "%", lines))
        first, last = int(span[1]), int(span[2])
        if not block or first > last:
            raise line.refuse("this array is empty. Give it lines, and the lower index first.")
        yield from (_indexed(inner, j) for j in range(first, last + 1) for inner in block)


def _indexed(line: Line, j: int | None) -> Line:
    def index(match: re.Match[str]) -> str:
        if match[3] or j is None:
            return match[3] or match[0]
        amount = int(match[2] or 0)
        value = j * amount if match[1] == "*" else j - amount if match[1] == "-" else j + amount
        if value >= 0:
            return str(value)
        if re.search(r"\w$", line.text[match.start() - 1 : match.start()]):
            raise line.refuse(f"the index {match[0]} is {value} for j = {j}. Write that line separately.")
        return f"({value})"

    return Line(line.number, _INDEX.sub(index, line.text))
