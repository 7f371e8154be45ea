"""Printed values beside computed ones."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

import sweep

Record = dict[str, Any]
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e-?\d+)?")


@dataclass(frozen=True)
class Comparison:
    case: str
    quantity: str
    printed: str
    computed: str
    agrees: bool
    reason: str = ""  # why they differ


def require(holds: object, claim: str) -> None:
    """Stop if the run does not bear out something that a page says."""
    if not holds:
        raise SystemExit(f"The run contradicts the page, which says: {claim}")


def vector(values: Iterable[float]) -> str:
    return f"({', '.join(f'{value:.6g}' for value in values)})"


def spectrum(equilibrium: Record) -> str:
    pairs = [(real, imag) for real, imag in equilibrium["eigenvalues"] if imag >= 0]
    return ", ".join(f"{real:.5g}" + (f" ± {imag:.5g}i" if imag else "") for real, imag in pairs)


def kind(record: Record) -> str:
    return record["type"].replace("_", " ")


def outcome(attractor: Record) -> str:
    return f"{kind(attractor)} with {', '.join(attractor['survivors'] or ['nobody'])}"


def numbers_in(printed: str) -> list[float]:
    return [float(text) for text in _NUMBER.findall(printed)]


def within_last_digit(printed: str, computed: Sequence[float]) -> bool:
    """Whether each printed number is right to one unit of its last digit. A printed 0 must be exact."""
    digits = [Decimal(text) for text in _NUMBER.findall(printed)]
    units = [1.000001 * 10.0 ** int(d.as_tuple().exponent) * bool(d) for d in digits]
    return len(digits) == len(computed) and all(
        abs(float(d) - value) <= unit for d, value, unit in zip(digits, computed, units, strict=True)
    )


def equilibrium_with(point: Record, present: Sequence[bool], near: Sequence[float] | float = 0.0) -> Record:
    """Of the equilibria at which just these species are present, the nearest."""
    same = [e for e in point["equilibria"] if [value != 0 for value in e["state"]] == [bool(p) for p in present]]
    return min(same, key=lambda e: float(np.linalg.norm(np.subtract(e["state"], near))))


def compare_equilibrium(
    case: str, name: str, point: Record, state: str, eigenvalues: str = "", stability: str = "", reason: str = ""
) -> list[Comparison]:
    """`eigenvalues` are printed by falling real part; `stability` is a type or its first word; `reason` is about the
    state.
    """
    found = equilibrium_with(point, [value != 0 for value in numbers_in(state)], numbers_in(state))
    rows = [Comparison(case, name, state, vector(found["state"]), within_last_digit(state, found["state"]), reason)]
    if eigenvalues:
        parts = [
            part for real, imag in found["eigenvalues"] if imag >= 0 for part in ([real, imag] if imag else [real])
        ]
        rows.append(
            Comparison(case, "its eigenvalues", eigenvalues, spectrum(found), within_last_digit(eigenvalues, parts))
        )
    if stability:
        rows.append(Comparison(case, "its type", stability, kind(found), kind(found).startswith(stability)))
    return rows


def located(result: sweep.Result, kind: str) -> list[float]:
    """Where the bifurcations of one type lie along a scan of one parameter."""
    return sorted(value for b in result.bifurcations() if b["type"] == kind for value in b["parameters"].values())
