"""The values of running totals on attractors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sweep._analysis.totals.tables import point_of_rows
from sweep._input.model import system_of
from sweep._input.study import CheckedStudy
from sweep._input.totals.drawing import values_at
from sweep._input.totals.plan import Level
from sweep._input.totals.reduced import reduced_study
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType
from sweep_kernels.symbolic.graph import evaluate

Analyse = Callable[[CheckedStudy, Floats], Columns]

# Steps after which an orbit with its running totals is given up: they have then most likely not stopped.
_MOST_STEPS = 2**15
# An orbit with its running totals has come to a known state of rest within this share of the ranges.
_ARRIVED = 1e-6


def with_running_totals(
    analyse: Analyse, study: CheckedStudy, level: Level, parameters: Floats, columns: Columns
) -> Columns:
    """Fill in the running totals, which are blank in `columns`. Their extremes stay so, unless they stop growing."""
    running, points = list(study.totals.running), point_of_rows(columns, "attractor")
    settled = ~np.isin(columns["attractor_type"], (AttractorType.DIVERGENT, AttractorType.UNRESOLVED))
    columns["attractor_survives"][:, running] = settled[:, None]
    rates = evaluate(
        [system_of(study.model).rates[i] for i in running], columns["attractor_state"].T, parameters[points].T
    )
    at_rest = (columns["attractor_type"] == AttractorType.EQUILIBRIUM) & (columns["attractor_starts"] > 0)
    stopped = at_rest & np.all([np.broadcast_to(rate == 0, len(points)) for rate in rates], axis=0)
    # Any value will do for a state from which to draw the attractor.
    origin = values_at(study.totals.anchor, parameters)[points][:, running]
    columns["attractor_state"][:, running] = np.where(settled[:, None], origin, np.nan)
    if level.starts and stopped.any():
        _final_values(analyse, study, level, parameters, columns, np.flatnonzero(stopped))
    return columns


def _final_values(
    analyse: Analyse, study: CheckedStudy, level: Level, parameters: Floats, columns: Columns, rows: np.ndarray
) -> None:
    """Give these `rows` the least and the greatest value at which the given starts' running totals stop."""
    running, whole = list(study.totals.running), reduced_study(study, level, with_running=True)
    steps = min(whole.integration.max_steps or _MOST_STEPS, _MOST_STEPS)
    whole = replace(
        whole, starts=replace(whole.starts, random=0), integration=replace(whole.integration, max_steps=steps)
    )
    points, places = np.unique(point_of_rows(columns, "attractor")[rows], return_inverse=True)
    found = analyse(whole, level.extended(parameters[points]))
    arrived = (found["attractor_type"] == AttractorType.EQUILIBRIUM) & (found["attractor_starts"] > 0)
    ends, owners = found["attractor_state"][arrived], point_of_rows(found, "attractor")[arrived]
    slack = _ARRIVED * np.ptp(study.boxes(parameters[points]), axis=2)
    slack[:, running] = np.inf
    for row, place in zip(rows, places, strict=True):
        own = ends[slice(*np.searchsorted(owners, [place, place + 1]))]
        finals = own[np.all(np.abs(own - columns["attractor_state"][row]) <= slack[place], axis=1)][:, running]
        if len(finals):
            columns["attractor_state"][row, running] = finals[0]
            columns["attractor_min"][row, running] = finals.min(axis=0)
            columns["attractor_max"][row, running] = finals.max(axis=0)
            columns["attractor_survives"][row, running] = finals.any(axis=0)
