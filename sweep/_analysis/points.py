"""Everything that is found at single points. A point's answer does not depend on which others come with it."""

import numpy as np

from sweep._analysis.sharing import equilibrium_columns
from sweep._analysis.totals.points import points_within_totals
from sweep._input.study import CheckedStudy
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
    from sweep_kernels.orbits import records
    from sweep_kernels.orbits.find import Options, find_attractors

    how, system, points = study.integration, study.system, len(parameters)
    found = find_attractors(
        system,
        parameters,
        boxes,
        periods,
        np.concatenate([study.given_starts(parameters), study.random_starts(parameters)], axis=1),
        equilibria["equilibrium_state"],
        equilibria["equilibrium_count"],
        Options(how.method == "rk4", how.dt, how.tolerance, how.max_time, how.max_steps),
    )
    facts, rows, random = found.facts, found.rows, study.starts.random
    counts = np.bincount(facts["point"], minlength=points)
    by_chance = np.bincount(found.reached[:, len(study.starts.points) :].ravel(), minlength=len(facts))
    maxima = rows[:, records.MAXIMA :].transpose(0, 2, 1)
    owner, variable, _ = stored = np.nonzero(~np.isnan(maxima))
    return {
        "orbit_steps": found.steps,
        "attractor_count": counts,
        "maximum_count": np.bincount(facts["point"][owner], minlength=points),
        "attractor_type": facts["type"],
        "attractor_reason": facts["reason"],
        "attractor_starts": np.bincount(found.reached.ravel(), minlength=len(facts)),
        "attractor_basin_fraction": by_chance / (random or np.nan),
        "attractor_state": rows[:, records.STATE],
        "attractor_min": rows[:, records.LOW],
        "attractor_max": rows[:, records.HIGH],
        "attractor_survives": facts["survivors"][:, None] >> np.arange(system.size) & 1,
        "attractor_period": facts["period"],
        "multiplier_real": rows[:, records.REAL],
        "multiplier_imag": rows[:, records.IMAG],
        "lyapunov": rows[:, records.EXPONENT],
        "lyapunov_error": rows[:, records.ERROR],
        "maximum_attractor": owner - (np.cumsum(counts) - counts)[facts["point"][owner]],
        "maximum_variable": variable,
        "maximum_value": maxima[stored],
    }
