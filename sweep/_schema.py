"""The columns of a result. Analysis fills them, part files and the result file store them, reports read them.

In memory a set of results is one flat mapping from column name to array. The columns of a table have one row per item.
Rows of `equilibrium`, `attractor` and `maximum` follow the order of their points, and the point table counts them.

To add a column, add its line to its table, with `since` set to the format that first holds it. It then reads as blank
in the results and part files of earlier releases.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep_kernels import codes
from sweep_kernels.arrays import Ints

Columns = dict[str, NDArray[Any]]

FORMAT_VERSION = 2
PER_POINT = ("equilibrium", "attractor", "maximum")  # counted by the point table's `<table>_count`
OVER_THE_SCAN = ("bifurcation", "branch", "curve")


@dataclass(frozen=True)
class Column:
    """`axes` are those after the row: "variable", "scanned" (parameters), "end" (of a bracket) and "mode".

    "mode" runs over eigenvalues, multipliers or exponents. It may have any length, which may differ between columns
    and between pieces of one column. Shorter ones are padded with NaN where they meet.
    """

    name: str
    table: str
    dtype: str
    meaning: str
    axes: tuple[str, ...] = ()
    codes: type[IntEnum] | None = None
    since: int = 1  # the first format that holds it

    @property
    def fill(self) -> float:
        """The value where the column does not apply."""
        return np.nan if self.dtype == "f8" else 0


def _table(table: str, *rows: tuple[Any, ...]) -> list[Column]:
    """Each row holds the fields of a `Column` but its table: (name, dtype, meaning, axes, codes, since)."""
    return [Column(name, table, *rest) for name, *rest in rows]


_VARIABLE, _MODE, _SCANNED = ("variable",), ("mode",), ("scanned",)
_ALL = [
    *_table(
        "point",
        ("equilibrium_count", "i4", "number of equilibria"),
        ("attractor_count", "i4", "number of distinct outcomes of orbits"),
        ("maximum_count", "i4", "number of stored local maxima"),
        ("search", "i1", "how the search for equilibria ended", (), codes.Search),
        ("search_boxes", "i4", "boxes that the search for equilibria examined"),
        ("orbit_steps", "i8", "integration steps over all starts"),
    ),
    *_table(
        "equilibrium",
        ("equilibrium_type", "i1", "type of equilibrium", (), codes.EquilibriumType),
        ("equilibrium_state", "f8", "state", _VARIABLE),
        ("equilibrium_continuum", "i1", "1 if it stands for a continuum of equilibria"),
        ("eigenvalue_real", "f8", "real parts of the eigenvalues, least stable first", _MODE),
        ("eigenvalue_imag", "f8", "imaginary parts of the eigenvalues", _MODE),
    ),
    *_table(
        "attractor",
        ("attractor_type", "i1", "type of attractor", (), codes.AttractorType),
        ("attractor_reason", "i1", "why it is unresolved", (), codes.Reason),
        ("attractor_starts", "i4", "starts that reached it"),
        ("attractor_basin_fraction", "f8", "its share of the random starts"),
        ("attractor_state", "f8", "a state on it, at time 0 if the model is forced", _VARIABLE),
        ("attractor_min", "f8", "least value of each variable", _VARIABLE),
        ("attractor_max", "f8", "greatest value of each variable", _VARIABLE),
        ("attractor_survives", "i1", "1 for each variable that does not tend to zero", _VARIABLE),
        ("attractor_period", "f8", "least period"),
        ("multiplier_real", "f8", "real parts of the Floquet multipliers, largest modulus first", _MODE),
        ("multiplier_imag", "f8", "imaginary parts of the Floquet multipliers", _MODE),
        ("lyapunov", "f8", "Lyapunov exponents, largest first", _MODE),
        ("lyapunov_error", "f8", "standard errors of the Lyapunov exponents", _MODE),
        ("attractor_winding", "f8", "mean turns of each angle in unit time", _VARIABLE, None, 2),
    ),
    *_table(
        "maximum",
        ("maximum_attractor", "i4", "its attractor's place among those of the point"),
        ("maximum_variable", "i1", "its variable's place in the state"),
        ("maximum_value", "f8", "a local maximum of the variable in time"),
    ),
    *_table(
        "bifurcation",
        ("bifurcation_type", "i1", "type of bifurcation", (), codes.BifurcationType),
        ("bifurcation_status", "i1", "whether it was refined or only bracketed", (), codes.Status),
        ("bifurcation_parameters", "f8", "values of the scanned parameters", _SCANNED),
        ("bifurcation_axis", "i1", "the scanned parameter along which it was found; -1 for a point on a curve"),
        ("bifurcation_error", "f8", "estimated error of the parameter values"),
        ("bifurcation_bracket", "f8", "values along its axis between which it lies", ("end",)),
        ("bifurcation_state", "f8", "the equilibrium, a state on the cycle, or a homoclinic orbit's saddle", _VARIABLE),
        ("bifurcation_period", "f8", "period of the cycle"),
        ("bifurcation_frequency", "f8", "angular frequency at a Hopf or Neimark-Sacker point"),
        ("bifurcation_lyapunov_coefficient", "f8", "first Lyapunov coefficient, or a map's cubic coefficient"),
        ("bifurcation_criticality", "i1", "what the sign of that coefficient means", (), codes.Criticality),
    ),
    *_table(
        "branch",
        ("branch_number", "i8", "the branch of this sample; its samples are adjacent and in order along it"),
        ("branch_type", "i1", "whether the branch is of equilibria or cycles", (), codes.BranchType),
        ("branch_axis", "i1", "the scanned parameter along which the branch runs"),
        ("branch_parameters", "f8", "values of the scanned parameters", _SCANNED),
        ("branch_min", "f8", "the equilibrium, or the least value of each variable on the cycle", _VARIABLE),
        ("branch_max", "f8", "the equilibrium, or the greatest value of each variable on the cycle", _VARIABLE),
        ("branch_period", "f8", "period of the cycle"),
        ("branch_unstable", "i1", "number of unstable directions from this sample to the next"),
        ("branch_state", "f8", "a state on the cycle, at time 0 if the model is forced", _VARIABLE, None, 2),
    ),
    *_table(
        "curve",
        ("curve_number", "i8", "the bifurcation curve of this vertex; its vertices are adjacent and in order along it"),
        ("curve_type", "i1", "type of bifurcation on the curve", (), codes.BifurcationType),
        ("curve_parameters", "f8", "values of the scanned parameters", _SCANNED),
        ("curve_bounds", "i1", "what the curve bounds from this vertex to the next", (), codes.Bounds, 2),
        ("curve_period", "f8", "period of the cycle", (), None, 2),
        ("curve_end", "i1", "why the curve stops, at its first and last vertex", (), codes.CurveEnd, 2),
    ),
]
COLUMNS = {column.name: column for column in _ALL}


def columns_of(table: str) -> list[Column]:
    return [column for column in _ALL if column.table == table]


def columns_in_format(version: int) -> list[Column]:
    return [column for column in _ALL if column.since <= version]


def axis_sizes(variables: int, scanned: int, modes: int = 0) -> dict[str, int]:
    """There are never fewer modes than variables."""
    return {"variable": variables, "mode": max(modes, variables), "scanned": scanned, "end": 2}


def blank(table: str, rows: int, variables: int, scanned: int = 0, modes: int = 0) -> Columns:
    """Rows in which nothing applies: NaN in floats, 0 in integers."""
    sizes = axis_sizes(variables, scanned, modes)
    return {c.name: np.full((rows, *(sizes[axis] for axis in c.axes)), c.fill, c.dtype) for c in columns_of(table)}


def with_later_columns(points: Columns) -> Columns:
    """The results of some points, with blanks for the columns that the release which computed them did not have."""
    variables = points["equilibrium_state"].shape[1]
    rows = {"point": len(points["search"])} | {table: int(points[f"{table}_count"].sum()) for table in PER_POINT}
    lacking = [c for c in _ALL if c.since > 1 and c.table in rows and c.name not in points]
    return points | {c.name: blank(c.table, rows[c.table], variables)[c.name] for c in lacking}


def _has_modes(name: str) -> bool:
    return name in COLUMNS and COLUMNS[name].axes == _MODE


def mode_count(columns: Columns) -> int:
    """The length of the longest mode axis."""
    return max((values.shape[1] for name, values in columns.items() if _has_modes(name)), default=0)


def with_modes(columns: Columns, modes: int) -> Columns:
    """`columns` with each mode axis padded to this length."""
    return columns | {name: _padded(values, modes) for name, values in columns.items() if _has_modes(name)}


def _padded(values: NDArray[Any], modes: int) -> NDArray[Any]:
    lacking = modes - values.shape[1]
    return np.pad(values, ((0, 0), (0, lacking)), constant_values=np.nan) if lacking else values


def concatenate(pieces: Iterable[Columns]) -> Columns:
    listed = list(pieces)
    modes = max(map(mode_count, listed))
    listed = [with_modes(piece, modes) for piece in listed]
    return {name: np.concatenate([piece[name] for piece in listed]) for name in listed[0]}


def rows_of_points(counts: NDArray[Any], points: Ints) -> Ints:
    """The rows that belong to `points`, in a table whose points have `counts` rows each."""
    first, kept = (np.cumsum(counts) - counts)[points], counts[points]
    return np.repeat(first - (np.cumsum(kept) - kept), kept) + np.arange(kept.sum())


def take_points(columns: Columns, points: Ints) -> Columns:
    """The results of some points, given by their places in `columns`."""
    rows = {t: rows_of_points(columns[f"{t}_count"], points) for t in PER_POINT if f"{t}_count" in columns}
    return {name: values.take(rows.get(COLUMNS[name].table, points), axis=0) for name, values in columns.items()}
