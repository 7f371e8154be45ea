"""Columns as the records of the JSON export. A value that does not apply is None."""

import math
from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from itertools import groupby, islice, repeat
from typing import Any

import numpy as np

from sweep._input.study import CheckedStudy
from sweep._report.regimes import UNSETTLED, attractors_of_maxima, invadable, owners
from sweep._schema import Columns, columns_of
from sweep._storage.reader import Reader, names_in
from sweep_kernels import codes
from sweep_kernels.arrays import Ints

Record = dict[str, Any]
# A record, after the number of its point, branch or curve and the values of the scanned parameters.
Located = tuple[int, list[float], Record]

_OF_A_POINT = names_in("point", "equilibrium", "attractor")


def all_points(reader: Reader) -> Iterator[Record]:
    for indices, columns in reader.stream(_OF_A_POINT):
        yield from _point_records(reader.study, indices, columns)


def all_of_a_kind(reader: Reader, table: str) -> Iterator[Located]:
    """Every equilibrium or every attractor."""
    study = reader.study
    for indices, columns in reader.stream(names_in(table)):
        points = indices[owners(columns, table)]
        records = _equilibria(columns) if table == "equilibrium" else _attractors(study, columns)
        yield from zip(points.tolist(), study.scan.take(points).tolist(), records, strict=True)


def point_record(reader: Reader, index: int) -> Record:
    return next(_point_records(reader.study, np.array([index]), reader.points(index, index + 1, _OF_A_POINT)))


def points_at(reader: Reader, indices: Ints) -> Iterator[Record]:
    return _point_records(reader.study, indices, reader.take(indices, _OF_A_POINT))


def all_bifurcations(reader: Reader) -> Iterator[Record]:
    for columns in reader.rows("bifurcation"):
        yield from bifurcation_records(reader.study, columns)


def located_bifurcations(reader: Reader) -> Iterator[Located]:
    for number, record in enumerate(all_bifurcations(reader)):
        yield number, list(record["parameters"].values()), record


def all_maxima(reader: Reader) -> Iterator[Located]:
    study = reader.study
    for indices, columns in reader.stream([*names_in("maximum"), "attractor_type"]):
        points = indices[owners(columns, "maximum")]
        kinds = columns["attractor_type"][attractors_of_maxima(columns)]
        places = zip(points.tolist(), study.scan.take(points).tolist(), kinds.tolist(), strict=True)
        for (point, parameters, kind), row in zip(places, _rows(columns, "maximum"), strict=True):
            record = {
                "attractor": row["maximum_attractor"],
                "type": _name(codes.AttractorType, kind),
                "variable": study.model.variables[row["maximum_variable"]],
                "value": _number(row["maximum_value"]),
            }
            yield point, parameters, record


def branch_samples(reader: Reader) -> Iterator[Located]:
    for columns in reader.rows("branch"):
        for row in _rows(columns, "branch"):
            record = {
                "type": _name(codes.BranchType, row["branch_type"]),
                "along": reader.study.scan.names[row["branch_axis"]],
                "min": _numbers(row["branch_min"]),
                "max": _numbers(row["branch_max"]),
                "period": _number(row["branch_period"]),
                "unstable": row["branch_unstable"],
            }
            yield row["branch_number"], row["branch_parameters"], record


def curve_vertices(reader: Reader) -> Iterator[Located]:
    for columns in reader.rows("curve"):
        for row in _rows(columns, "curve"):
            record = {
                "type": _name(codes.BifurcationType, row["curve_type"]),
                "bounds": _name(codes.Bounds, row["curve_bounds"]),
                "period": _number(row["curve_period"]),
                "end": _name(codes.CurveEnd, row["curve_end"]),
            }
            yield row["curve_number"], row["curve_parameters"], record


def all_curves(reader: Reader) -> Iterator[Record]:
    names = reader.study.scan.names
    for _, vertices in groupby(curve_vertices(reader), key=lambda vertex: vertex[0]):
        _, places, records = zip(*vertices, strict=True)
        parameters = {name: [place[j] for place in places] for j, name in enumerate(names)}
        along = {key: [record[key] for record in records] for key in ("bounds", "period")}
        ends = [records[0]["end"], records[-1]["end"]]
        yield {"type": records[0]["type"], "parameters": parameters, **along, "ends": ends}


def _rows(columns: Columns, table: str) -> Iterator[Record]:
    names = [column.name for column in columns_of(table)]
    for values in zip(*(columns[name].tolist() for name in names), strict=True):
        yield dict(zip(names, values, strict=True))


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _numbers(values: list[float]) -> list[float | None] | None:
    return None if all(map(math.isnan, values)) else [_number(value) for value in values]


def _pairs(real: list[float], imag: list[float]) -> list[list[float | None]] | None:
    if all(map(math.isnan, real)):
        return None
    return [[_number(a), _number(b)] for a, b in zip(real, imag, strict=True)]


def _modes(row: Record, leading: str, variables: int) -> slice:
    """Those that are not padding. Padding lies beyond the number of variables, and is NaN in the `leading` column."""
    values = row[leading]
    count = len(values)
    while count > variables and math.isnan(values[count - 1]):
        count -= 1
    return slice(count)


@cache
def _name(kind: type[IntEnum], code: int) -> str | None:
    return kind(code).name.lower() if code else None


def _equilibria(columns: Columns) -> Iterator[Record]:
    return map(_equilibrium, _rows(columns, "equilibrium"))


def _attractors(study: CheckedStudy, columns: Columns) -> Iterator[Record]:
    return map(_attractor, _rows(columns, "attractor"), invadable(columns).tolist(), repeat(study.model.variables))


def _point_records(study: CheckedStudy, indices: Ints, columns: Columns) -> Iterator[Record]:
    equilibria, attractors, names = _equilibria(columns), _attractors(study, columns), study.scan.names
    for values, point in zip(study.scan.take(indices).tolist(), _rows(columns, "point"), strict=True):
        yield {
            "parameters": dict(zip(names, values, strict=True)),
            "search": _name(codes.Search, point["search"]),
            "equilibria": list(islice(equilibria, point["equilibrium_count"])),
            "attractors": list(islice(attractors, point["attractor_count"])),
        }


def _equilibrium(row: Record) -> Record:
    modes = _modes(row, "eigenvalue_real", len(row["equilibrium_state"]))
    return {
        "state": [_number(value) for value in row["equilibrium_state"]],
        "eigenvalues": _pairs(row["eigenvalue_real"][modes], row["eigenvalue_imag"][modes]),
        "type": _name(codes.EquilibriumType, row["equilibrium_type"]),
        "continuum": bool(row["equilibrium_continuum"]),
    }


def _attractor(row: Record, open_to_invasion: bool, variables: tuple[str, ...]) -> Record:
    settled = row["attractor_type"] not in UNSETTLED
    survivors = [name for name, alive in zip(variables, row["attractor_survives"], strict=True) if alive]
    multipliers = _modes(row, "multiplier_real", len(variables))
    exponents = _modes(row, "lyapunov", len(variables))
    return {
        "type": _name(codes.AttractorType, row["attractor_type"]),
        "reason": _name(codes.Reason, row["attractor_reason"]),
        "min": [*map(_number, row["attractor_min"])] if settled else None,
        "max": [*map(_number, row["attractor_max"])] if settled else None,
        "survivors": survivors if settled else None,
        "invadable": open_to_invasion if settled else None,
        "period": _number(row["attractor_period"]),
        "multipliers": _pairs(row["multiplier_real"][multipliers], row["multiplier_imag"][multipliers]),
        "lyapunov": _numbers(row["lyapunov"][exponents]),
        "lyapunov_error": _numbers(row["lyapunov_error"][exponents]),
        "starts": row["attractor_starts"],
        "basin_fraction": _number(row["attractor_basin_fraction"]),
        "winding": _numbers(row["attractor_winding"]),
    }


def bifurcation_records(study: CheckedStudy, columns: Columns) -> Iterator[Record]:
    names = study.scan.names
    for row in _rows(columns, "bifurcation"):
        yield {
            "type": _name(codes.BifurcationType, row["bifurcation_type"]),
            "parameters": dict(zip(names, row["bifurcation_parameters"], strict=True)),
            "state": _numbers(row["bifurcation_state"]),
            "criticality": _name(codes.Criticality, row["bifurcation_criticality"]),
            "status": _name(codes.Status, row["bifurcation_status"]),
            "along": names[row["bifurcation_axis"]] if row["bifurcation_axis"] >= 0 else None,
            "error": _number(row["bifurcation_error"]),
            "bracket": _numbers(row["bifurcation_bracket"]),
            "period": _number(row["bifurcation_period"]),
            "frequency": _number(row["bifurcation_frequency"]),
            "lyapunov_coefficient": _number(row["bifurcation_lyapunov_coefficient"]),
        }
