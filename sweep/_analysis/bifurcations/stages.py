"""The order of the work: grid lines along each axis, then the curves of a plane."""

from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

import numpy as np

from sweep._analysis.bifurcations import Compute, Read, rows
from sweep._analysis.bifurcations.births import birth_tasks
from sweep._analysis.bifurcations.branch_points import follow_branch_points
from sweep._analysis.bifurcations.clocks import plane_clock
from sweep._analysis.bifurcations.coverage import (
    CYCLE_LINES_ON_A_PLANE,
    follows_cycles,
    has_curves,
    line_indices,
    moving_axes,
)
from sweep._analysis.bifurcations.curve_seeds import CurveSeed, seed_groups, unpacked
from sweep._analysis.bifurcations.curves import CONTINUED, follow_curves
from sweep._analysis.bifurcations.cycle_curves import follow_cycle_curves
from sweep._analysis.bifurcations.cycles import effort_for
from sweep._analysis.bifurcations.lines import follow_lines
from sweep._analysis.bifurcations.region import Region
from sweep._analysis.bifurcations.repeats import without_mirror_curves, without_repeated_points
from sweep._analysis.bifurcations.seeds import read_lines
from sweep._input.scan import Grid
from sweep._input.study import CheckedStudy
from sweep._schema import COLUMNS, Columns
from sweep_kernels.codes import BifurcationType

# A task has this many lines of equilibria, and a line with cycles counts as the second number: some tenths of a second.
_LINES_PER_TASK, _CYCLE_LINE = 256, 32


def run_stages(study: CheckedStudy, read: Read, compute: Compute) -> Iterator[Columns]:
    grid, axes = study.scan, moving_axes(study)
    if not (axes and isinstance(grid, Grid)):
        return
    region = Region.of(study, grid)
    counter = rows.Counter()
    seeds: list[CurveSeed] = []
    effort = effort_for([size for size, span in zip(grid.shape, region.spans, strict=True) if span[0] < span[1]])

    def without_seeds(piece: Columns) -> Columns:
        if has_curves(study):
            seeds.extend(_on_seed_lines(grid, axes, unpacked(piece)))
        return only_tables(piece)

    lines = compute("lines", follow_lines, ((*task, effort) for task in line_tasks(study, grid, region, read)))
    points = yield from pass_on_lines(study, region, counter, map(without_seeds, lines))
    if has_curves(study):
        pieces = _curves(region, (axes[0], axes[1]), points, seeds, compute, follows_cycles(study))
        yield from (counter.renumber(without_mirror_curves(region, piece)) for piece in pieces)


def pass_on_lines(
    study: CheckedStudy, region: Region, counter: rows.Counter, pieces: Iterable[Columns]
) -> Generator[Columns, None, Columns]:
    """Yield the `pieces` renumbered, and return the bifurcations from which curves start: none unless it is a plane."""
    on_lines = []
    for piece in pieces:
        yield counter.renumber(piece)
        if has_curves(study):
            on_lines.append(rows.select(piece, "bifurcation", slice(None)))
    return rows.join(region, on_lines)


def only_tables(piece: Columns) -> Columns:
    return {name: values for name, values in piece.items() if name in COLUMNS}


def _on_seed_lines(grid: Grid, axes: list[int], seeds: list[CurveSeed]) -> list[CurveSeed]:
    """Each seed holds a whole cycle, so only those of a bounded number of lines are kept."""
    if not seeds:
        return []
    along = seeds[0].axis
    held = sum(axes) - along
    indices = line_indices(grid.shape, along, True)[held]
    chosen = np.linspace(0, len(indices) - 1, min(len(indices), CYCLE_LINES_ON_A_PLANE)).round().astype(int)
    values = grid.axes[held].take(indices[chosen])
    return [seed for seed in seeds if seed.parameters[held] in values]


def _curves(
    region: Region, axes: tuple[int, int], points: Columns, seeds: list[CurveSeed], compute: Compute, with_cycles: bool
) -> Iterator[Columns]:
    """Those of equilibria come first, since their named points are where some curves of cycles begin and end."""
    is_forced = plane_clock(region, axes) is not None
    tasks = [
        (follow, region, axes, rows.select(points, "bifurcation", chosen))
        for follow, kinds in ((follow_curves, list(CONTINUED)), (follow_branch_points, [BifurcationType.BRANCH_POINT]))
        if (chosen := np.isin(points["bifurcation_type"], kinds)).any() and not is_forced
    ]
    pieces = list(compute("curves of equilibria", _call, tasks))
    yield from map(only_tables, pieces)
    short_lines = [task for piece in pieces for task in birth_tasks(region, piece) if with_cycles]
    born = [seed for piece in compute("births", follow_lines, short_lines) for seed in unpacked(piece)]
    # No curve of branch points is born there, and a fold of very small cycles can look like one.
    seeds = seeds + [seed for seed in born if seed.kind != BifurcationType.CYCLE_BRANCH_POINT]
    named = rows.select(rows.join(region, map(only_tables, pieces)), "bifurcation", slice(None))
    groups = seed_groups([seed for seed in seeds if seed.is_forced == is_forced])
    found = compute("curves of cycles", follow_cycle_curves, ((region, axes, group, named) for group in groups))
    yield from without_repeated_points(region, found)


def _call(function: Callable[..., Columns], *arguments: Any) -> Columns:
    return function(*arguments)


def line_tasks(study: CheckedStudy, grid: Grid, region: Region, read: Read) -> Iterator[tuple[Any, ...]]:
    for axis in moving_axes(study):
        for lines in read_lines(grid, axis, follows_cycles(study), read):
            cost = np.where(lines.with_cycles, _CYCLE_LINE, 1)
            task = (np.cumsum(cost) - cost) // _LINES_PER_TASK
            firsts = np.flatnonzero(np.diff(task, prepend=-1)).tolist()
            for first, last in zip(firsts, [*firsts[1:], len(task)], strict=True):
                yield region, axis, lines.part(first, last)
