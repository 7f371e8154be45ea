"""Everything that is found at single points. A point's answer does not depend on which others come with it."""

from typing import TYPE_CHECKING

import numpy as np

from sweep._analysis.sharing import equilibrium_columns
from sweep._analysis.totals.points import points_within_totals
from sweep._input.study import CheckedStudy
from sweep._kinds import kind_of
from sweep._schema import COLUMNS, Columns, blank, concatenate
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import Search
from sweep_kernels.symbolic.forcing import forcing_periods

if TYPE_CHECKING:
    from sweep_kernels.attractors.groups import Points

# Orbits times variables worked on together: enough to keep the lanes full, in a few tens of megabytes.
_GROUP = 16384
# A point may have one probe for this many random starts, which bounds their share of the work, but always this many.
_STARTS_PER_PROBE = 2
_LEAST_PROBES = 2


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
        starts = np.concatenate([study.given_starts(parameters), study.random_starts(parameters)], axis=1)
        columns |= _attractors(study, _points(parameters, boxes, periods, starts, columns), study.starts.random)
    else:
        columns |= blank("attractor", 0, system.size) | blank("maximum", 0, system.size)
    return _typed(columns)


def analyse_starts(study: CheckedStudy, parameters: Floats, starts: Floats) -> Columns:
    """The same tables with no equilibria, and with only these `starts`, (points, starts, variables)."""
    system, boxes = study.system, study.boxes(parameters)
    periods = forcing_periods(system, parameters, boxes, study.given_periods(parameters))
    columns = blank("point", len(parameters), system.size) | blank("equilibrium", 0, system.size)
    return _typed(columns | _attractors(study, _points(parameters, boxes, periods, starts, columns), 0))


def _typed(columns: Columns) -> Columns:
    return {name: np.asarray(values, COLUMNS[name].dtype) for name, values in columns.items()}


def _points(parameters: Floats, boxes: Floats, periods: Floats, starts: Floats, equilibria: Columns) -> "Points":
    from sweep_kernels.attractors.groups import Points
    from sweep_kernels.attractors.orbits import Role

    roots = (equilibria[f"equilibrium_{name}"] for name in ("count", "state", "type"))
    return Points(parameters, boxes, periods, starts, np.full(starts.shape[:2], Role.COUNTED), *roots)


def _attractors(study: CheckedStudy, points: "Points", random: int) -> Columns:
    """The last `random` starts of each point are the random ones."""
    from sweep_kernels.attractors.probes import without_probes

    kind = kind_of(study.system)
    parameters = points.parameters
    count = points.starts.shape[1]
    if random:
        points = kind.with_probes(study.system, points, max(random // _STARTS_PER_PROBE, _LEAST_PROBES))
    found = without_probes(kind.attractors(study.system, points, study.integration), count)
    rows = len(found.point)
    counts = np.bincount(found.point, minlength=len(parameters))
    by_chance = np.bincount(found.reached[:, count - random :].ravel(), minlength=rows)
    owner, variable, _ = stored = np.nonzero(~np.isnan(found.maxima))
    return {
        "orbit_steps": found.steps,
        "attractor_count": counts,
        "maximum_count": np.bincount(found.point[owner], minlength=len(parameters)),
        "attractor_type": found.type,
        "attractor_reason": found.reason,
        "attractor_starts": np.bincount(found.reached.ravel(), minlength=rows),
        "attractor_basin_fraction": by_chance / (random or np.nan),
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
