"""A table's text to the points of a scan."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, dropwhile

from sweep._errors import InputError
from sweep._input.messages import DECIMAL_COMMA, at, closest, listed, quoted
from sweep._input.model import Model
from sweep._input.scan import Table
from sweep._input.table.layout import SPACES, Layout, Row, find_layout, heading, is_numeric, is_units, rows
from sweep._input.table.numbers import Numbers

_INDEX_NAMES = re.compile(r"(?i)|no\.?|nr\.?|№|id|index|idx|row|run|case|set|number|nomor|unnamed: \d+")


@dataclass
class _Spare:
    """A column that names no parameter. It may hold words or count the rows; other numbers would be lost."""

    place: int
    name: str
    is_index: bool  # by its name
    may_count: bool = True
    last: int | None = None
    filled: bool = False

    def accepts(self, cell: str) -> bool:
        self.filled = True
        if (self.name and self.is_index) or not (is_numeric(cell) and Numbers().add(cell, 0)):
            return True
        if not self.may_count or not (count := re.fullmatch(r"([0-9]{1,18})\.?", cell)):
            return False
        last, self.last = self.last, int(count[1])
        return self.is_index or (self.last in (0, 1) if last is None else self.last == last + 1)


def read_table(text: str, model: Model, notes: list[str]) -> Table:
    """The table in `text`. What was left out of it is added to `notes`."""
    layout = find_layout(text, model)
    body = _body(text, layout)
    first = next(body, None)
    if first is None:
        raise InputError(f"the table has no rows below its header on line {layout.line}. Add one line per point.")
    header = [heading(cell) for cell in layout.header]
    # R and pandas leave the heading of the index out.
    bare_index = layout.separator != "," and len(first[1]) == len(header) + 1 and first[1][0] in ("0", "1")
    header = [""] * bare_index + header
    with at(f"line {layout.line}"):
        names, spares = _columns(header, model)
    if bare_index:
        spares[0] = _Spare(0, "", is_index=False)
    numbers = Numbers()
    for line, cells in chain([first], body):
        if len(cells) != len(header):
            cells = _padded(line, cells, len(header), layout.separator)
        for spare in spares:
            if cells[spare.place] and not spare.accepts(cells[spare.place]):
                raise _unknown_column(spare, line, cells[spare.place], model)
        for place, name in names.items():
            if not numbers.add(cells[place], line):
                found = f"{quoted(cells[place])} is not a finite number" if cells[place] else "the cell is empty"
                raise InputError(f"line {line}, column {name}: {found}. Write a number there, or remove the row.")
    if skipped := [quoted(spare.name) for spare in spares if spare.filled and not spare.is_index and spare.name]:
        notes.append(f"Columns of the table that name no parameter were left out: {listed(skipped)}.")
    if renamed := [f"{quoted(header[place])} as {name}" for place, name in names.items() if header[place] != name]:
        notes.append(f"Columns of the table were matched to parameters: {listed(renamed)}.")
    return Table(tuple(names.values()), numbers.finish(layout.separator).reshape(-1, len(names)))


def _body(text: str, layout: Layout) -> Iterator[Row]:
    """The rows of points. A comment starts with # and a space, so that #N/A is not one."""
    below = (row for row in rows(text, layout.separator, layout.line) if not re.match(r"#(\s|$)", row[1][0]))
    return dropwhile(lambda row: is_units(row[1]) and row[0] == layout.line + 1 and row[1] != ["-"], below)


def _columns(header: list[str], model: Model) -> tuple[dict[int, str], list[_Spare]]:
    """The parameter in each column that has one, and the other columns."""
    names, spares = {}, []
    for place, cell in enumerate(header):
        if model._scope.names.matches(cell, any_case=True):
            names[place] = model._declared(cell)
        else:
            spares.append(_Spare(place, cell, _INDEX_NAMES.fullmatch(cell) is not None))
    if twice := [name for name, count in Counter(names.values()).items() if count > 1]:
        raise InputError(f"two columns name the parameter {quoted(twice[0])}. Keep one.")
    unused = [name for name in model.parameters if name not in names.values()]
    for spare in spares:
        # A misspelt parameter with the values 1, 2, 3 is no index.
        spare.may_count = spare.place == 0 and (spare.is_index or not closest(spare.name, unused))
    return names, spares


def _padded(line: int, cells: list[str], width: int, separator: str) -> list[str]:
    if len(cells) > width or (separator == SPACES and len(cells) < width):
        comma = f" {DECIMAL_COMMA} Or separate the columns with semicolons." if separator == "," else ""
        raise InputError(
            f"line {line}: {quoted(separator.join(cells))} has {len(cells)} cells, but the header has {width}. "
            f"Give one value per column.{comma}"
        )
    return cells + [""] * (width - len(cells))


def _unknown_column(spare: _Spare, line: int, cell: str, model: Model) -> InputError:
    problem = f"line {line}: column {spare.place + 1} has the number {quoted(cell)}, but"
    reason = model._undeclared(spare.name) if spare.name else "no name. Could a decimal comma have split a number?"
    return InputError(f"{problem} {reason} Name the column after a parameter, or remove it.")
