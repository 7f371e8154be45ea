"""Study files, built-in or the user's, to studies."""

import csv
import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sweep._errors import InputError
from sweep._input.model import Model
from sweep._input.scan import Axis, Grid, Table
from sweep._input.study import Integration, Starts, Study

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parents[1].joinpath("studies").glob("*.toml"))}


def load(
    study: str | os.PathLike[str],
    *,
    parameters: Mapping[str, float] | None = None,
    scan: Mapping[str, Any] | None = None,
) -> Study:
    """Read a study file, or the built-in study of that name.

    `parameters` changes parameter values. `scan` replaces the study's scan, and has the form of its [scan] section.
    """
    path = Path(study) if Path(study).is_file() else BUILT_IN.get(str(study))
    if path is None:
        raise InputError(f"{study}: no such file or built-in study. `sweep models` lists the built-in ones.")
    document = tomllib.loads(path.read_text(encoding="utf-8"))
    document["parameters"] = {**document.get("parameters", {}), **(parameters or {})}
    if scan is not None:
        document["scan"] = scan
    return _build(document, path.stem, lambda name: _read_table(path.parent / name))


def from_text(text: str, name: str, table: Table | None) -> Study:
    """The study that `write.to_toml` wrote. `table` stands for the table that it names."""
    return _build(tomllib.loads(text), name, lambda _: table or Table((), np.empty((0, 0))))


def _build(document: dict[str, Any], name: str, read_table: Callable[[str], Table]) -> Study:
    model = Model(document["equations"], document.get("parameters"), document.get("definitions"))
    scan, starts = document.get("scan", {}), dict(document.get("starts", {}))
    starts["points"] = tuple(tuple(map(float, point)) for point in starts.get("points", ()))
    return Study(
        name,
        document.get("title", ""),
        model,
        tuple(tuple(document["ranges"][variable]) for variable in model.variables),
        read_table(scan["table"]) if "table" in scan else Grid(tuple(_axis(*item) for item in scan.items())),
        Starts(**starts),
        Integration(**document.get("integration", {})),
    )


def _axis(name: str, values: Any) -> Axis:
    if isinstance(values, Mapping):
        return Axis(name, values["points"], float(values["from"]), float(values["to"]), values.get("spacing") == "log")
    return Axis(name, len(values), values[0], values[-1], listed=tuple(map(float, values)))


def _read_table(path: Path) -> Table:
    header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
    return Table(tuple(header), np.array(rows, float))
