"""The order of the work: grid lines along each axis, then the curves of a plane."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sweep._analysis.bifurcations import Compute, Read, rows
from sweep._analysis.bifurcations.coverage import has_curves, moving_axes
from sweep._analysis.bifurcations.region import Region
from sweep._analysis.bifurcations.stages import line_tasks, pass_on_lines
from sweep._analysis.maps.curves import follow_curves
from sweep._analysis.maps.effort import effort_for
from sweep._analysis.maps.lines import follow_lines
from sweep._input.scan import Grid
from sweep._input.study import CheckedStudy
from sweep._schema import Columns
from sweep_kernels.codes import BifurcationType


def run_stages(study: CheckedStudy, read: Read, compute: Compute) -> Iterator[Columns]:
    grid = study.scan
    axes = moving_axes(study)
    if not (axes and isinstance(grid, Grid)):
        return
    region = Region.of(study, grid)
    counter = rows.Counter()
    effort = effort_for(study)
    lines = compute("lines", follow_lines, ((*task, effort) for task in line_tasks(study, grid, region, read)))
    points = yield from pass_on_lines(study, region, counter, lines)
    if has_curves(study):
        tasks = _curve_tasks(region, (axes[0], axes[1]), points)
        yield from map(counter.renumber, compute("curves", follow_curves, tasks))


def _curve_tasks(region: Region, axes: tuple[int, int], points: Columns) -> Iterator[tuple[Any, ...]]:
    periods = np.nan_to_num(points["bifurcation_period"], nan=1.0).astype(np.int64)
    groups = np.column_stack([periods, points["bifurcation_type"]])
    for period, kind in np.unique(groups, axis=0).tolist():
        if kind != BifurcationType.UNIDENTIFIED:
            yield region, axes, period, rows.select(points, "bifurcation", (groups == (period, kind)).all(axis=1))
