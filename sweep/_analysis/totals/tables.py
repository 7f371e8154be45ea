"""Rows and variables of result tables, as lifting needs them."""

from collections.abc import Sequence

import numpy as np

from sweep._schema import COLUMNS, Columns
from sweep_kernels.arrays import Ints


def point_of_rows(columns: Columns, table: str) -> Ints:
    counts = columns[f"{table}_count"]
    return np.repeat(np.arange(len(counts)), counts)


def _regrouped(columns: Columns, table: str, rows: Ints, points: Ints) -> Columns:
    taken = {name: values[rows] for name, values in columns.items() if COLUMNS[name].table == table}
    counts = columns[f"{table}_count"]
    return columns | taken | {f"{table}_count": np.bincount(points, minlength=len(counts)).astype(counts.dtype)}


def with_rows(columns: Columns, table: str, rows: Ints) -> Columns:
    """With only these `rows` of a table, which are in order. The maxima do not follow their attractors."""
    return _regrouped(columns, table, rows, point_of_rows(columns, table)[rows])


def with_attractors(columns: Columns, rows: Ints, points: Ints, point_count: int) -> Columns:
    """The attractor and maximum tables, with their counts, once `rows` belong to the rising `points`."""
    counts = columns["attractor_count"]
    old_row = (np.cumsum(counts) - counts)[point_of_rows(columns, "maximum")] + columns["maximum_attractor"]
    renumbered = np.full(counts.sum(), -1)
    renumbered[rows] = np.arange(len(rows))
    maxima = np.flatnonzero(renumbered[old_row] >= 0)
    maxima = maxima[np.argsort(renumbered[old_row[maxima]], kind="stable")]
    new_row = renumbered[old_row[maxima]]
    result = {name: values for name, values in columns.items() if COLUMNS[name].table in ("attractor", "maximum")}
    result |= {name: np.zeros(point_count, counts.dtype) for name in ("attractor_count", "maximum_count")}
    result = _regrouped(_regrouped(result, "attractor", rows, points), "maximum", maxima, points[new_row])
    result["maximum_attractor"][:] = new_row - np.searchsorted(points, points[new_row])
    return result


def _by_variable(columns: Columns) -> list[str]:
    return [name for name in columns if COLUMNS[name].axes == ("variable",)]


def widened(columns: Columns, kept: Sequence[int], size: int) -> Columns:
    """With the variables at the places `kept` of a state of this size, and blanks at the others."""
    result = dict(columns)
    for name in _by_variable(columns):
        result[name] = np.full((len(columns[name]), size), COLUMNS[name].fill, columns[name].dtype)
        result[name][:, kept] = columns[name]
    if "maximum_variable" in columns:
        result["maximum_variable"] = np.array(kept, columns["maximum_variable"].dtype)[columns["maximum_variable"]]
    return result


def narrowed(columns: Columns, kept: Sequence[int]) -> Columns:
    """With only the variables `kept`."""
    return columns | {name: columns[name][:, kept] for name in _by_variable(columns)}
