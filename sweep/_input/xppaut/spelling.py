"""Spellings whose intent is plain, but which XPPAUT 6.11 misreads without a word. They are read as intended."""

import re
from collections.abc import Iterator

from sweep._input.formula.tokens import DASHES, NUMBER

_REMARK = re.compile(r'["#;]|%(?!\s*\[)')
_LIST = r"[pniPNI][A-Za-z]*+\s++(?![='(/])"  # par, number or init
_ODD_SPACE = r"[^\S ]"  # a tab or a no-break space

# Each pattern is matched at the start of a line as it was typed.
_MISREAD = {
    rf"{_LIST}[^#]*?\S=\s": "XPPAUT takes a space after = as the value 0. The number after it was used.",
    rf"(?={_LIST})[^#]*?([^\s,]{_ODD_SPACE}++[^\s,#]|;[^\s,#])": (
        "XPPAUT parts entries only at spaces and commas, and would lose some of these. All were read."
    ),
    rf"(?=[iI]){_LIST}[^#]*+#.*=|@[^#]*+#.*\b[tT]0=": "XPPAUT reads on after this #. It was taken as a comment.",
    rf"(?i)@(?=[^#]*?\bt0\s*=)(?![^#]*?[ ,]t0=[-+]?{NUMBER}([\s,]|$))": (
        "XPPAUT reads t0 only as t0=NUMBER after a space or a comma. It was read as written."
    ),
    r"\w++\(\s*0\s*\)\s*=[^#;]*+[#;]": "XPPAUT starts at 0 if anything follows the number. The number was used.",
    r"\w++\s++['(/]": "XPPAUT takes a name with a space after it for a command. The space was ignored.",
    rf"[^#]*?[{DASHES}]": "XPPAUT does not know this dash. It was read as a minus sign.",
    r"[^#]*?\[(\s++[jJ]|J)": "XPPAUT takes an index as 0 unless it starts with [j. It was read as j.",
    r"(?:[^#]*?\[[\d\s]++\.\.){2}": "XPPAUT runs through only the last range of a line. All were run through.",
}


def misreadings(typed: str) -> Iterator[str]:
    """A sentence for each way in which XPPAUT would misread this line."""
    if not _REMARK.match(typed):
        yield from (sentence for pattern, sentence in _MISREAD.items() if re.match(pattern, typed))
