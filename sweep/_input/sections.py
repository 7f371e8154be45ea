"""The sections of a study file, checked one by one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from sweep._errors import InputError
from sweep._input import limits, values
from sweep._input.formula.scope import Role
from sweep._input.messages import DECIMAL_COMMA, at, clipped, listed, quoted, suggestion
from sweep._input.model import Model
from sweep._input.scan import Axis, Grid
from sweep._input.study import Integration, Value
from sweep._kinds import kind_of
from sweep_kernels import methods

SECTIONS = ("equations", "map", "definitions", "parameters", "ranges", "angles", "scan", "starts", "integration")
_TOLERANCES = (1e-15, 0.1)  # from rounding error up to where no digit is right
LARGEST_INTEGER = 2**63 - 1


def check_sections(document: Mapping[str, Any]) -> None:
    if not document:
        raise InputError("the study is empty. It needs [equations]; `sweep models holling2` prints one to start from.")
    if "equations" in document and "map" in document:
        raise InputError("there are both [equations] and [map]. Keep [equations] for rates, or [map] for next values.")
    for key, value in document.items():
        if key == "title":
            if not isinstance(value, str):
                raise InputError(f'title: {quoted(value)} is not text. Put it in quotes: title = "...".')
        elif key not in SECTIONS:
            known = listed(f"[{name}]" for name in SECTIONS)
            what = f"section [{clipped(key)}]" if isinstance(value, dict) else f"key {quoted(key)} before any section"
            raise InputError(f"unknown {what}.{suggestion(key, ['title', *SECTIONS])} The sections are {known}.")
        elif not isinstance(value, dict):
            raise InputError(f"{key} must be a section. Write [{key}] on a line of its own, and its entries below.")


def read_ranges(section: object, model: Model) -> dict[str, tuple[Value, Value]]:
    with at("[ranges]"):
        entries = model._named(values.mapping(section, "x = [0, 10]"), Role.VARIABLE)
    ranges = {}
    for name, ends in entries.items():
        with at(f"[ranges] {name}"):
            if not values.is_list(ends) or len(ends) != 2:
                hint = f" {DECIMAL_COMMA}" if may_hide_commas(ends, 2) else ""
                raise InputError(f"{quoted(ends)} is not a range. Give its two ends, as [0, 10].{hint}")
            ranges[name] = (of_parameters(ends[0], model), of_parameters(ends[1], model))
    return ranges


def may_hide_commas(items: Any, wanted: int) -> bool:
    return isinstance(items, str) or (values.is_list(items) and len(items) > wanted)


def of_parameters(value: object, model: Model) -> Value:
    """A number, or a formula that is fixed along an orbit."""
    if not isinstance(value, str):
        return values.number(value)
    if model._parse(value, "").varies:
        raise InputError(f"{quoted(value)} depends on a variable or on time. Use only numbers and parameters.")
    return str(value)


def table_name(section: Mapping[str, Any], model: Model) -> str | None:
    """The table that a [scan] section names. `table` may also be a parameter, with an axis."""
    name = section.get("table")
    if name is None or ("table" in model.parameters and (values.is_list(name) or isinstance(name, Mapping))):
        return None
    if not isinstance(name, str) and not hasattr(name, "__fspath__"):
        raise InputError(f'[scan] table: {quoted(name)} is not a file name. Write table = "points.csv".')
    if others := [quoted(key) for key in section if key != "table"]:
        raise InputError(f"[scan] has both a table and the axis {others[0]}. Keep one, or add a column to the table.")
    return str(name)


def read_grid(section: Mapping[str, Any], model: Model, place: str = "[scan]") -> Grid:
    with at(place):
        for key, value in section.items():
            meant = "table" if isinstance(value, str) else "sobol" if isinstance(value, int) else None
            if meant and (hint := suggestion(str(key), [meant])):
                raise InputError(f"{quoted(key)} is not a parameter.{hint}")
        entries = model._named(section)
        if len(entries) > limits.AXES:
            raise InputError(
                f"{len(entries)} axes are too many: the limit is {limits.AXES}. Use sobol = N, or a table of points."
            )
    axes = []
    for name, entry in entries.items():
        with at(f"{place} {name}"):
            axes.append(spaced_axis(name, entry) if isinstance(entry, Mapping) else _listed_axis(name, entry))
    grid = Grid(tuple(axes))
    if grid.size > limits.POINTS:
        raise InputError(
            f"{place}: {' × '.join(f'{size:,}' for size in grid.shape)} points are too many: the limit is "
            f"{limits.POINTS:,}. Use fewer points on each axis."
        )
    return grid


def _listed_axis(name: str, entry: Any) -> Axis:
    if not values.is_list(entry) or len(entry) == 0:
        forms = "Give a list of values such as [1, 2.5], or { from = 1, to = 2, points = 100 }."
        raise InputError(f"{quoted(entry)} is not an axis with points. {forms}")
    if len(entry) > limits.LISTED_VALUES:
        raise InputError(f"the list has too many points: the limit is {limits.LISTED_VALUES:,}. Use a table.")
    numbers = tuple(map(values.number, entry))
    if len(entry) % 2 == 0 and all(type(value) is int for value in entry) and len(set(numbers[::2])) < len(entry) // 2:
        raise InputError(f"{quoted(entry)} repeats a value, as [0,1,0,2] would for 0.1 and 0.2. {DECIMAL_COMMA}")
    return Axis(name, len(numbers), numbers[0], numbers[-1], listed=numbers)


def spaced_axis(name: str, entry: Mapping[str, Any]) -> Axis:
    readers: dict[str, Callable[[Any], Any]] = {
        "from": values.number,
        "to": values.number,
        "points": lambda value: values.whole(value, 1, limits.POINTS),
        "spacing": lambda value: values.choice(value, ("linear", "log")),
    }
    given = read_keys(entry, readers, "")
    if missing := [quoted(key) for key in ("from", "to", "points") if key not in given]:
        raise InputError(f"the axis lacks {listed(missing)}. Write {{ from = 1, to = 2, points = 100 }}.")
    first, last, size, log = given["from"], given["to"], given["points"], given.get("spacing") == "log"
    if log and not (min(first, last) > 0 or max(first, last) < 0):
        raise InputError(f"log spacing cannot go from {first:g} to {last:g}. Give two positive ends, or two negative.")
    if first == last and size > 1:
        raise InputError(f"from and to are both {first:g}, so all {size:,} points are the same. Give different ends.")
    if math.isinf(last - first):
        raise InputError(f"the distance from {first:g} to {last:g} is too large. Rescale the parameter.")
    return Axis(name, size, first, last, log)


def read_keys(section: object, readers: Mapping[str, Callable[[Any], Any]], place: str) -> dict[str, Any]:
    with at(place):
        entries = values.mapping(section, f"{next(iter(readers))} = ...")
        values.check_keys(entries, readers)
    given = {}
    for key, value in entries.items():
        with at(f"{place} {key}".strip()):
            given[key] = readers[key](value)
    return given


def read_integration(section: object, model: Model) -> Integration:
    readers: dict[str, Callable[[Any], Any]] = dict.fromkeys((f.name for f in fields(Integration)), values.positive)
    readers |= {
        "method": lambda value: values.choice(value, methods.NAMES),
        "tolerance": _tolerance,
        "max_steps": lambda value: values.whole(value, 1, LARGEST_INTEGER),
        "forcing_period": lambda value: _forcing_period(value, model),
    }
    for key in section if isinstance(section, Mapping) else ():
        if key in readers and key not in (taken := kind_of(model._system).settings):
            what = "model with delays" if model._delays else model.kind
            raise InputError(f"[integration] {key} does not apply to a {what}, which takes only {listed(taken)}.")
    given = read_keys(section, readers, "[integration]")
    if "dt" in given and given.setdefault("method", "rk4") != "rk4":
        raise InputError(
            f'[integration] dt: {given["method"]} chooses its own steps. Remove dt, or write method = "rk4".'
        )
    if given.get("dt", 0) > given.get("max_time", math.inf):
        raise InputError("[integration] dt is longer than max_time. Shorten dt, or raise max_time.")
    return Integration(**given)


def _tolerance(value: object) -> float:
    least, most = _TOLERANCES
    if not least <= (tolerance := values.number(value)) <= most:
        raise InputError(f"{quoted(value)} is out of reach. Give a positive tolerance from {least:g} to {most:g}.")
    return tolerance


def _forcing_period(value: object, model: Model) -> Value:
    if not model._system.uses_time:
        raise InputError("no equation depends on the time t. Remove forcing_period, or add the forcing term.")
    return of_parameters(value, model) if isinstance(value, str) else values.positive(value)
