"""The numbers in a table's cells, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from array import array

import numpy as np

from sweep._errors import InputError
from sweep._input.formula.tokens import DASHES, NUMBER
from sweep._input.messages import quoted
from sweep_kernels.arrays import Floats

_SIGNED = re.compile(f"[-+]?{NUMBER}")
_DOUBTFUL = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,250 is 1.25 in Jakarta and 1250 in London
_GROUPED = re.compile(r"([-+]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]*))?")
_PLAIN = str.maketrans(dict.fromkeys(DASHES, "-") | {"’": "'", "\u200b": "", "\u200e": "", "\u202c": "", "\u202d": ""})
_OTHER = {".": ",", ",": "."}


class Numbers:
    """Collects cells. Whether 1,250 or 1.250 has a decimal mark is decided at the end, from the other cells."""

    def __init__(self) -> None:
        self._values = array("d")
        self._decimal: set[str] = set()  # the marks seen where they can only be decimal marks
        self._grouping: set[str] = set()  # and where they can only stand between thousands
        self._doubtful = {".": array("q"), ",": array("q")}
        self._first_doubt: dict[str, tuple[int, str]] = {}

    def add(self, cell: str, line: int) -> bool:
        """Add the number in `cell`; false if it holds no finite one."""
        text = cell if cell.isascii() else _plain(cell)
        mark = "," if "," in text else "." if "." in text else ""
        digits = text.replace(",", ".")
        if not _SIGNED.fullmatch(digits):
            digits = self._unusual(text)
        elif mark and _DOUBTFUL.fullmatch(text):
            self._doubtful[mark].append(len(self._values))
            self._first_doubt.setdefault(mark, (line, text))
        else:
            self._decimal.add(mark)
        self._values.append(float(digits))
        return math.isfinite(self._values[-1])

    def _unusual(self, text: str) -> str:
        """1,234.5 or Fortran's 1.0D-3 as Python spells it, and anything else as NaN."""
        if grouped := _GROUPED.fullmatch(text):
            self._grouping.add(grouped[2])
            self._decimal.add(grouped[3] or _OTHER.get(grouped[2], ""))
            return f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}"
        digits = re.sub(r"[dD](?=[-+])| ?[×·*x] ?10\^", "e", text.replace(",", "."))
        return digits if _SIGNED.fullmatch(digits) else "nan"

    def finish(self, separator: str) -> Floats:
        values = np.array(self._values)
        for mark, (line, cell) in self._first_doubt.items():
            if self._groups_thousands(mark, separator, line, cell):
                places = np.array(self._doubtful[mark])
                values[places] = np.round(values[places] * 1000)
        return values

    def _groups_thousands(self, mark: str, separator: str, line: int, cell: str) -> bool:
        own, other = mark in self._decimal, _OTHER[mark] in self._decimal
        if own != (mark in self._grouping) and not (own and other and mark == ","):
            return not own
        if other and not own and mark == separator:
            return True
        alone = not other and _OTHER[mark] not in self._first_doubt
        if not own and ((mark == "." and not other) or (separator == ";" and alone)):
            return False
        raise InputError(
            f"line {line}: {quoted(cell)} could be {cell.replace(',', '.').rstrip('0').rstrip('.')} or "
            f"{cell.replace(mark, '')}. Use one decimal mark throughout, a point or a comma, with no thousands "
            "separators; a fourth decimal settles it too."
        )


def _plain(cell: str) -> str:
    raised = re.sub("(?<=10)(?=[⁻⁺⁰¹²³⁴-⁹])", "^", cell, count=1)
    if re.search("[^\\^⁻⁺⁰¹²³⁴-⁹][⁰¹²³⁴-⁹₀-₉]", raised):  # 2² or a footnote mark must not become a digit
        return cell
    return unicodedata.normalize("NFKC", raised).translate(_PLAIN).strip()
