"""The --at option of `info` and `plot`."""

from typing import TYPE_CHECKING

from sweep._errors import InputError

if TYPE_CHECKING:
    from sweep._input.study import CheckedStudy


def parse_at(study: "CheckedStudy", texts: tuple[str, ...]) -> dict[str, float]:
    from sweep._report.selection import checked

    values = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value) or "=" in value or name in values:
            raise InputError(f"--at {text}: write NAME=VALUE, with one --at for each name.")
        values[name] = value
    return checked(study, values)
