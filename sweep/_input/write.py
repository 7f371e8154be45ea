"""A study as the text of a study file, with every default filled in."""

import json
import re
from dataclasses import asdict
from typing import Any

from sweep._input.model import section_of, system_of
from sweep._input.scan import Axis, Grid, Scan, Sobol
from sweep._input.study import CheckedStudy
from sweep._kinds import kind_of


def to_document(study: CheckedStudy, table: str = "points.csv") -> dict[str, Any]:
    """The sections of the study file. A scan over a table is written as the file name `table`."""
    model = study.model
    settings = {key: getattr(study.integration, key) for key in kind_of(system_of(model)).settings}
    return {
        "title": study.title,
        section_of(model): dict(model.equations),
        "definitions": dict(model.definitions),
        "parameters": dict(model.parameters),
        "ranges": dict(zip(model.variables, study.ranges, strict=True)),
        "angles": dict(study.declared_angles),
        "scan": _scan(study.scan, table),
        "starts": asdict(study.starts),
        "integration": {key: value for key, value in settings.items() if value is not None},
    }


def to_toml(study: CheckedStudy, table: str = "points.csv") -> str:
    sections = to_document(study, table)
    title = sections.pop("title")
    lines = [f"title = {_value(title)}"] if title else []
    for section, entries in sections.items():
        if entries:
            lines += ["", f"[{section}]", *(_entry(key, value) for key, value in entries.items())]
    return "\n".join([*lines, ""]).lstrip()


def _scan(scan: Scan, table: str) -> dict[str, Any]:
    if isinstance(scan, Grid):
        return {axis.name: _axis(axis) for axis in scan.axes}
    if isinstance(scan, Sobol):
        ends = {axis.name: {key: v for key, v in _axis(axis).items() if key != "points"} for axis in scan.axes}
        return {"sobol": scan.size, **ends}
    return {"table": table}


def _axis(axis: Axis) -> Any:
    spacing = {"spacing": "log"} if axis.log else {}
    return axis.listed or {"from": axis.first, "to": axis.last, "points": axis.size, **spacing}


def _entry(key: str, value: Any) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_entry(*item) for item in value.items())} }}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
