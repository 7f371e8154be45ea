"""The [starts] section: where orbits begin."""

import contextlib
from collections.abc import Callable
from typing import Any

from sweep._errors import InputError
from sweep._input import limits, values
from sweep._input.messages import DECIMAL_COMMA, listed, quoted
from sweep._input.model import Model
from sweep._input.sections import LARGEST_INTEGER, may_hide_commas, of_parameters, read_keys
from sweep._input.study import Starts, Value
from sweep_kernels.symbolic.graph import Op


def read_starts(section: object, model: Model, notes: list[str]) -> Starts:
    readers: dict[str, Callable[[Any], Any]] = {
        "points": lambda points: _points(points, model, notes),
        "random": lambda value: values.whole(value, 0, limits.STARTS),
        "seed": lambda value: values.whole(value, 0, LARGEST_INTEGER),
    }
    return Starts(**read_keys(section, readers, "[starts]"))


def _points(points: Any, model: Model, notes: list[str]) -> tuple[tuple[Value, ...], ...]:
    size, example = len(model.variables), f"[[{listed(model.variables, ',').replace(' ,', ',')}], ...]"
    if not values.is_list(points):
        raise InputError(f"{quoted(points)} is not a list of starts. Write {example}.")
    if len(points) == size and not any(map(values.is_list, points)):
        points = [points]
    if len(points) > limits.STARTS:
        raise InputError(f"{len(points):,} starts are too many: the limit is {limits.STARTS:,}. Give fewer.")
    for point in points:
        if not values.is_list(point) or len(point) != size:
            hint = f" {DECIMAL_COMMA}" if may_hide_commas(point, size) else ""
            raise InputError(f"the start {quoted(point)} needs {size} values, one per variable. Write {example}.{hint}")
    return tuple(tuple(_coordinate(value, model, notes) for value in point) for point in points)


def _coordinate(value: object, model: Model, notes: list[str]) -> Value:
    """Arithmetic such as "8/3" is held as its number, so that the study is the same however that is written."""
    if not isinstance(value, str):
        return values.number(value)
    try:
        number = values.number(value)
    except InputError:
        return of_parameters(value, model)
    with contextlib.suppress(InputError):
        note = (
            f"The start {quoted(value)} is the number {number:g}: with no other name beside it, pi is the constant. "
            "To start from the parameter of that name, rename it."
        )
        if model._parse(value, "").op is not Op.CONSTANT and note not in notes:
            notes.append(note)
    return number
