"""Find a table's header line and separator, and cut its lines into cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import islice

from sweep._errors import InputError
from sweep._input import limits
from sweep._input.messages import listed, quoted, suggestion
from sweep._input.model import Model

WHOLE_LINE, SPACES = "\n", " "
_SEPARATORS = (WHOLE_LINE, "\t", ";", ",", SPACES)  # among those that name as many parameters, the first is taken
_HEADER_LINES = 100  # the header is among this many lines that are not blank
_NUMERIC = re.compile(r"\W*\d[\d\W]*([eE]\W?\d+)?")

Row = tuple[int, list[str]]  # a line number, and the line's cells


@dataclass(frozen=True)
class Layout:
    line: int
    separator: str
    header: list[str]


def heading(cell: str) -> str:
    """A column's name, without the unit after it and the # that NumPy puts before the first."""
    name = cell[: 4 * limits.NAME_LENGTH].strip(" \t#%\"'‘’“”\u200b\xa0")
    return re.sub(r"(\([^()]*\)|\[[^\[\]]*\])$", "", name).strip()


def is_numeric(cell: str) -> bool:
    """Whether the cell is meant as a number, in whatever spelling."""
    return _NUMERIC.fullmatch(cell[:100]) is not None


def is_units(cells: list[str]) -> bool:
    """Whether every cell is a dash or in brackets, as in a row of units or a rule below the header."""
    return all(re.fullmatch(r"[-–=\s]*|[(\[].*[)\]]", cell.strip()) and not is_numeric(cell) for cell in cells)


def rows(text: str, separator: str, after: int = 0) -> Iterator[Row]:
    """The rows below line `after` that are not empty, without the empty cells at their ends."""
    for number, cells in _split(islice(_lines(text), after, None), separator, after):
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _lines(text: str) -> Iterator[str]:
    for number, match in enumerate(re.finditer(r"(?m)^.*", text), 1):
        if match.end() - match.start() > limits.TABLE_LINE:
            raise InputError(f"line {number} is longer than the limit of {limits.TABLE_LINE:,} characters. Shorten it.")
        yield match[0]


def _split(lines: Iterable[str], separator: str, before: int) -> Iterator[Row]:
    if separator == WHOLE_LINE:
        yield from ((number, [line.strip().rstrip(";,").strip('"')]) for number, line in enumerate(lines, before + 1))
        return
    if separator == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    else:
        lines = (_unpadded(line, separator) if '"' in line or not line.isascii() else line for line in lines)
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), before + 1
    try:
        for cells in reader:
            yield number, cells
            number = before + reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {number}: the quotes do not pair up around a cell. Close or remove them.") from None


def _unpadded(line: str, separator: str) -> str:
    """The line with plain quotes around its cells, and no spaces after them."""
    line = re.sub(rf"(?:^|(?<={separator}))[“„]([^“”{separator}]*)[”“]", r'"\1"', line)
    return re.sub(rf'" ++(?={separator}|$)', '"', line)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(rows(re.sub(r"^\s*[#%] +(?=\w)", "", line), separator), (0, []))[1]
    except InputError:  # a quoted cell goes on in the next line
        return line.split(separator)


def find_layout(text: str, model: Model) -> Layout:
    """The header is the line above the numbers that names the most parameters."""
    filled = ((number, line) for number, line in enumerate(_lines(text), 1) if line.strip(" \t,;"))
    top = list(islice((item for item in filled if not is_units(re.split("[\t;,]", item[1]))), _HEADER_LINES))
    if not top:
        raise InputError("the table is empty. Give a line of parameter names, then one line of numbers per point.")
    best, choice = (_Below.NOTHING, 0), None
    for (number, line), (_, below) in zip(top, [*top[1:], (0, "")], strict=True):
        ranked = [(_rank(line, below, separator, model), separator) for separator in _SEPARATORS]
        rank, separator = max(ranked, key=lambda item: item[0][::-1])
        if rank[1] and rank >= best:
            best, choice = rank, Layout(number, separator, _cells(line, separator))
        if best[0] is _Below.POINT:
            break
    if choice is None:
        raise _no_header([line for _, line in top], model)
    _check_title([(number, line) for number, line in top if number < choice.line], choice)
    return choice


class _Below(IntEnum):
    """How much the row below a line looks like the first point."""

    NOTHING = 0
    SOME_NUMBER = 1
    POINT = 2


def _rank(line: str, below: str, separator: str, model: Model) -> tuple[_Below, int]:
    """How well a line would do as the header: what is below it, and how many parameters it names."""
    header, cells = _cells(line, separator)[: limits.PARAMETERS], _cells(below, separator)[: limits.PARAMETERS]
    if any(map(is_numeric, header)):
        return _Below.NOTHING, 0
    named = [i for i, cell in enumerate(header) if model._scope.names.matches(heading(cell), any_case=True)]
    numeric = {i for i, cell in enumerate(cells) if is_numeric(cell)}
    # A title is words with spaces too, so with that separator the whole row must be numbers.
    if numeric and numeric >= set(range(len(cells)) if separator == SPACES else named):
        return _Below.POINT, len(named)
    return _Below.SOME_NUMBER if numeric else _Below.NOTHING, len(named)


def _check_title(title: list[tuple[int, str]], layout: Layout) -> None:
    """Points above the header would be lost."""
    cut = ((number, _cells(line, layout.separator)) for number, line in title)
    numeric = [number for number, cells in cut if cells and all(map(is_numeric, cells))]
    repeated = [number for number, line in title[:-1] if _cells(line, layout.separator) == layout.header]
    if repeated:
        raise InputError(f"line {layout.line} repeats the header of line {repeated[0]}. Keep one table per file.")
    if len(numeric) > 1:
        raise InputError(f"line {numeric[0]} has numbers above the header on line {layout.line}. Put the header first.")


def _no_header(lines: list[str], model: Model) -> InputError:
    worded = [line for line in lines if not any(map(is_numeric, re.split(r"[\s;,]", line[:200])))]
    line = worded[-1] if worded else lines[0]
    hints = (suggestion(word, model.parameters) for word in re.findall(r"\w+", line[:200]))
    return InputError(
        f"no line names a parameter; the header seems to be {quoted(line.strip())}.{next(filter(None, hints), '')} "
        f"Name each column after one of the parameters: {listed(model.parameters) or 'the model has none'}."
    )
