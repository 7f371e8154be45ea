"""What a check can say of a claim."""

from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Record = dict[str, Any]  # as in the JSON export
Array = NDArray[Any]


class Status(StrEnum):
    HOLDS = "holds"
    CONTRADICTED = "contradicted"
    UNDECIDED = "undecided"


class Verdict(NamedTuple):
    status: Status
    reason: str = ""


HOLDS = Verdict(Status.HOLDS)


class Undecided(Exception):
    """The check ran out of work or of accuracy, which says nothing against the claim."""


def contradicted(reason: str) -> Verdict:
    return Verdict(Status.CONTRADICTED, reason)


def numbers(values: list[float | None]) -> Array:
    """With NaN for null."""
    return np.array(values, float)


def complex_numbers(pairs: list[list[float | None]]) -> Array:
    return np.array(pairs, float) @ [1, 1j]


def shown(values: ArrayLike) -> str:
    return f"({', '.join(f'{value:.6g}' for value in np.real_if_close(np.atleast_1d(values)))})"
