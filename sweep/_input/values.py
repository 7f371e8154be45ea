"""Single values from a study file, the command line or Python, checked."""

import contextlib
import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from sweep._errors import InputError
from sweep._input.formula.build import Builder
from sweep._input.formula.parser import parse
from sweep._input.formula.scope import Scope
from sweep._input.messages import DECIMAL_COMMA, listed, quoted, suggestion
from sweep_kernels.symbolic.graph import Op

_LONGEST_NUMBER = 400  # characters: any float can be written out in as many


def number(value: object) -> float:
    """A finite number. Text may hold one, or arithmetic such as 8/3."""
    if isinstance(value, str):
        return _from_text(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"{quoted(value)} is not a number. Give one number, such as 0.5.")
    try:
        result = float(value)
    except (OverflowError, ValueError):
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{quoted(value)} is not a finite number. Give one below 1.8e308 in size.")
    return result


def _from_text(text: str) -> float:
    with contextlib.suppress(InputError):
        node = Builder({}).build(text, parse(text, Scope({}, {}))) if len(text) <= _LONGEST_NUMBER else None
        if node and node.op is Op.CONSTANT:
            return node.value
    remedy = DECIMAL_COMMA if "," in text else "Give one such as 0.5 or 8/3. A formula of names goes in [definitions]."
    raise InputError(f"{quoted(text)} is not a finite number. {remedy}")


def positive(value: object) -> float:
    if (result := number(value)) <= 0:
        raise InputError(f"{quoted(value)} is not positive. Give a number above 0.")
    return result


def whole(value: object, least: int, most: int) -> int:
    exact = isinstance(value, int | np.integer) and not isinstance(value, bool)
    result = int(value) if exact else number(value)  # type: ignore[call-overload]
    if result % 1 or result < least:
        raise InputError(f"{quoted(value)} is not allowed. Give a whole number, {least} or more.")
    if result > most:
        raise InputError(f"{quoted(value)} is too large. Give at most the limit of {most:,}.")
    return int(result)


def choice(value: object, choices: Collection[str]) -> str:
    word = value.strip().lower() if isinstance(value, str) else ""
    if word not in choices:
        known = listed((f'"{name}"' for name in choices), "or")
        raise InputError(f"{quoted(value)} is not known.{suggestion(word, choices)} Write {known}.")
    return word


def is_list(value: object) -> bool:
    """Whether `value` is a list, or from Python anything like one."""
    if isinstance(value, str | bytes | Mapping):
        return False
    return isinstance(value, Sequence) or getattr(value, "ndim", 0) > 0


def mapping(value: object, example: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{quoted(value)} is not a set of names with values. Write entries such as {example}.")
    return value


def check_keys(entries: Mapping[Any, Any], known: Collection[str]) -> None:
    for key in entries:
        if key not in known:
            raise InputError(f"unknown key {quoted(key)}.{suggestion(str(key), known)} The keys are {listed(known)}.")
