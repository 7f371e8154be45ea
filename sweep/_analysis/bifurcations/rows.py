"""Rows of the bifurcation, branch and curve tables."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sweep._analysis.bifurcations.region import Region
from sweep._schema import COLUMNS, OVER_THE_SCAN, Columns, blank, concatenate
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import BifurcationType, Status

# No error is stated as less than this share of the value: the rounding of the rates, with room to spare.
_ROUNDING = 1e-14


def table(region: Region, name: str, rows: int, **values: Any) -> Columns:
    columns = blank(name, rows, region.size, len(region.scanned))
    for column, value in values.items():
        columns[f"{name}_{column}"][...] = value
    return columns


def bifurcations(region: Region, axis: int, kinds: Ints, positions: Floats, error: Floats, **values: Any) -> Columns:
    """`axis` is -1 for points of codimension two."""
    parameters = positions[:, region.size :]
    error = np.maximum(error, _ROUNDING * np.abs(parameters if axis < 0 else parameters[:, [axis]]).max(axis=1))
    values = {
        "status": np.where(kinds == BifurcationType.UNIDENTIFIED, Status.BRACKETED, Status.REFINED),
        "bracket": parameters[:, [axis]] + error[:, None] * [-1, 1] if axis >= 0 else np.nan,
        "state": positions[:, : region.size] + 0.0,
    } | values
    return table(region, "bifurcation", len(kinds), type=kinds, parameters=parameters, axis=axis, error=error, **values)


def join(region: Region, pieces: Iterable[Columns]) -> Columns:
    """All three tables, with the branches and curves of the pieces numbered on from one another."""
    nothing = {name: values for t in OVER_THE_SCAN for name, values in table(region, t, 0).items()}
    counter = Counter()
    return concatenate([nothing, *(counter.renumber(nothing | piece) for piece in pieces)])


def select(columns: Columns, name: str, rows: Any) -> Columns:
    """Some rows of one table."""
    return {column: values[rows] for column, values in columns.items() if COLUMNS[column].table == name}


class Counter:
    """Numbers the branches and curves of successive pieces, each of which counts its own from 0."""

    def __init__(self) -> None:
        self._next = {"branch_number": 0, "curve_number": 0}

    def renumber(self, piece: Columns) -> Columns:
        numbers = {name: piece[name] + first for name, first in self._next.items() if len(piece.get(name, ()))}
        self._next |= {name: int(values[-1]) + 1 for name, values in numbers.items()}
        return piece | numbers
