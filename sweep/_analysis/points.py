"""Everything that is found at single points. A point's answer does not depend on which others come with it."""

import numpy as np

from sweep._analysis.sharing import equilibrium_columns
from sweep._analysis.totals.points import points_within_totals
from sweep._input.study import CheckedStudy
from sweep._kinds import kind_of
from sweep._schema import COLUMNS, Columns, blank, concatenate
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import Search
from sweep_kernels.symbolic.forcing import forcing_periods

# Orbits times variables worked on together: enough to keep the lanes full, in a few tens of megabytes.
_GROUP = 16384


@points_within_totals
def analyse_points(study: CheckedStudy, parameters: Floats) -> Columns:
    """The point, equilibrium, attractor and maximum tables for the rows of `parameters`, (points, parameters)."""
    size = max(_GROUP // (max(study.starts.count, 1) * study.system.size), 1)
    return concatenate(_analyse(study, parameters[at : at + size]) for at in range(0, max(len(parameters), 1), size))


def _analyse(study: CheckedStudy, parameters: Floats) -> Columns:
    system, boxes = study.system, study.boxes(parameters)
    periods = forcing_periods(system, parameters, boxes, study.given_periods(parameters))
    columns = blank("point", len(parameters), system.size)
    steady = periods == 0
    found = equilibrium_columns(system, parameters[steady], boxes[steady])
    columns["search"][:] = Search.FORCED
    for name in ("search", "search_boxes", "equilibrium_count"):
        columns[name][steady] = found.pop(name)
    columns |= found
    if study.starts.count and len(parameters):
        columns |= _attractors(study, parameters, boxes, periods, columns)
    else:
        columns |= blank("attractor", 0, system.size) | blank("maximum", 0, system.size)
    return {name: np.asarray(values, COLUMNS[name].dtype) for name, values in columns.items()}


def _attractors(
    study: CheckedStudy, parameters: Floats, boxes: Floats, periods: Floats, equilibria: Columns
) -> Columns:
    from sweep_kernels.attractors.groups import Points

    starts = np.concatenate([study.given_starts(parameters), study.random_starts(parameters)], axis=1)
    roots = (equilibria[f"equilibrium_{name}"] for name in ("count", "state", "type"))
    points = Points(parameters, boxes, periods, starts, *roots)
    found = kind_of(study.system).attractors(study.system, points, study.integration)
    rows = len(found.point)
    counts = np.bincount(found.point, minlength=len(parameters))
    by_chance = np.bincount(found.reached[:, len(study.starts.points) :].ravel(), minlength=rows)
    owner, variable, _ = stored = np.nonzero(~np.isnan(found.maxima))
    return {
        "orbit_steps": found.steps,
        "attractor_count": counts,
        "maximum_count": np.bincount(found.point[owner], minlength=len(parameters)),
        "attractor_type": found.type,
        "attractor_reason": found.reason,
        "attractor_starts": np.bincount(found.reached.ravel(), minlength=rows),
        "attractor_basin_fraction": by_chance / (study.starts.random or np.nan),
        "attractor_state": found.state,
        "attractor_min": found.low,
        "attractor_max": found.high,
        "attractor_survives": found.survives,
        "attractor_period": found.period,
        "multiplier_real": found.multiplier_real,
        "multiplier_imag": found.multiplier_imag,
        "lyapunov": found.exponent,
        "lyapunov_error": found.exponent_error,
        "attractor_winding": found.winding,
        "maximum_attractor": owner - (np.cumsum(counts) - counts)[found.point[owner]],
        "maximum_variable": variable,
        "maximum_value": found.maxima[stored],
    }
