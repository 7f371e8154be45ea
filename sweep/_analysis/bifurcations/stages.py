"""The order of the work: grid lines along each axis, then the curves of a plane."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sweep._analysis.bifurcations import Compute, Read, rows
from sweep._analysis.bifurcations.coverage import follows_cycles, has_curves, line_indices, moving_axes
from sweep._analysis.bifurcations.curves import CONTINUED, follow_curves
from sweep._analysis.bifurcations.lines import follow_lines
from sweep._analysis.bifurcations.linking import link_curves
from sweep._analysis.bifurcations.region import Region
from sweep._analysis.bifurcations.seeds import read_lines
from sweep._input.scan import Grid
from sweep._input.study import CheckedStudy
from sweep._schema import Columns
from sweep_kernels.codes import BifurcationType

# A task has this many lines of equilibria, and a line with cycles counts as the second number: some tenths of a second.
_LINES_PER_TASK, _CYCLE_LINE = 256, 32


def run_stages(study: CheckedStudy, read: Read, compute: Compute) -> Iterator[Columns]:
    grid, axes = study.scan, moving_axes(study)
    if not (axes and isinstance(grid, Grid)):
        return
    region, counter, on_lines = Region.of(study, grid), rows.Counter(), []
    for piece in compute("branches", follow_lines, _line_tasks(study, grid, region, read)):
        yield counter.renumber(piece)
        if has_curves(study):
            on_lines.append(rows.select(piece, "bifurcation", slice(None)))
    if has_curves(study):
        tasks = _curve_tasks(grid, region, (axes[0], axes[1]), rows.join(region, on_lines))
        yield from map(counter.renumber, compute("curves", _join_into_curves, tasks))


def _line_tasks(study: CheckedStudy, grid: Grid, region: Region, read: Read) -> Iterator[tuple[Any, ...]]:
    for axis in moving_axes(study):
        for lines in read_lines(grid, axis, follows_cycles(study), read):
            cost = np.where(lines.with_cycles, _CYCLE_LINE, 1)
            task = (np.cumsum(cost) - cost) // _LINES_PER_TASK
            firsts = np.flatnonzero(np.diff(task, prepend=-1)).tolist()
            for first, last in zip(firsts, [*firsts[1:], len(task)], strict=True):
                yield region, axis, lines.part(first, last)


def _curve_tasks(grid: Grid, region: Region, axes: tuple[int, int], points: Columns) -> Iterator[tuple[Any, ...]]:
    kinds = points["bifurcation_type"]
    continued = np.isin(kinds, list(CONTINUED))
    if continued.any():
        yield region, axes, None, rows.select(points, "bifurcation", continued)
    for kind in np.unique(kinds[~continued & (kinds != BifurcationType.UNIDENTIFIED)]):
        of_cycles = kind != BifurcationType.BRANCH_POINT
        walls = [np.unique(grid.axes[j].take(line_indices(grid.shape, sum(axes) - j, of_cycles)[j])) for j in axes]
        yield region, axes, tuple(walls), rows.select(points, "bifurcation", kinds == kind)


def _join_into_curves(region: Region, axes: tuple[int, int], walls: Any, points: Columns) -> Columns:
    return follow_curves(region, axes, points) if walls is None else link_curves(region, axes, walls, points)
