"""The task that follows everything along some grid lines."""

import numpy as np

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.equilibria import branch_rows, distinct_events, event_rows, follow_equilibria
from sweep._analysis.bifurcations.region import Region
from sweep._analysis.bifurcations.seeds import Lines
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.forcing import forcing_periods


def follow_lines(region: Region, axis: int, lines: Lines) -> Columns:
    largest = np.zeros((len(lines.held), region.size))
    np.maximum.at(largest, lines.equilibria["line"], np.abs(lines.equilibria["state"]))
    limits, periods = region.limits(lines.held, (axis,), largest), _forcing(region, axis, lines.held)
    samples, line = follow_equilibria(region, axis, lines, limits, np.all(periods == 0, axis=1))
    margins = region.margins(samples.position, samples.weight)
    events = distinct_events(samples, line, margins, region.size + axis)
    local, _ = event_rows(region, axis, samples, events)
    return rows.join(region, [local, branch_rows(region, axis, samples, margins)])


def _forcing(region: Region, axis: int, held: Floats) -> Floats:
    """The forcing period at points spread along each line, (lines, points); 0 where the rates do not depend on time."""
    parameters = region.parameters(region.across(held, (axis,)).reshape(-1, held.shape[1]))
    boxes, given = region.study._boxes(parameters), region.study._given_periods(parameters)
    return forcing_periods(region.system, parameters, boxes, given).reshape(len(held), -1)
