"""The order of the work with delays: grid lines along each axis, then the curves of a plane."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sweep._analysis.bifurcations import Compute, Read, rows
from sweep._analysis.bifurcations.branch_points import follow_branch_points
from sweep._analysis.bifurcations.coverage import follows_cycles, has_curves, moving_axes
from sweep._analysis.bifurcations.curves import follow_curves
from sweep._analysis.bifurcations.delays.cycles import LineOfCycles
from sweep._analysis.bifurcations.delays.hopf_curves import follow_hopf_curves
from sweep._analysis.bifurcations.delays.hopf_points import HopfSearch, joined, take
from sweep._analysis.bifurcations.equilibria import branch_rows, distinct_events, follow_equilibria
from sweep._analysis.bifurcations.region import Region
from sweep._analysis.bifurcations.seeds import Lines, read_lines
from sweep._analysis.bifurcations.stages import only_tables, pass_on_lines
from sweep._input.scan import Grid
from sweep._input.study import CheckedStudy
from sweep._kinds.delay import as_delayed
from sweep._schema import Columns
from sweep_kernels.arrays import Ints
from sweep_kernels.codes import BifurcationType
from sweep_kernels.continuation.algebraic.branches import BranchFinder
from sweep_kernels.continuation.algebraic.equilibria import Equilibria
from sweep_kernels.continuation.algebraic.samples import Samples
from sweep_kernels.delays.normal_form import hopf_form


def run_stages(study: CheckedStudy, read: Read, compute: Compute) -> Iterator[Columns]:
    grid = study.scan
    axes = moving_axes(study)
    if not (axes and isinstance(grid, Grid)):
        return
    region = Region.of(study, grid)
    counter = rows.Counter()
    lines = compute("lines", follow_line, _line_tasks(study, grid, region, read))
    points = yield from pass_on_lines(study, region, counter, lines)
    tasks = [
        (kind, region, tuple(axes), rows.select(points, "bifurcation", points["bifurcation_type"] == kind))
        for kind in (BifurcationType.FOLD, BifurcationType.HOPF, BifurcationType.BRANCH_POINT)
        if kind in points["bifurcation_type"]
    ]
    if has_curves(study):
        yield from map(counter.renumber, compute("curves of equilibria", _follow_curves, tasks))


def _line_tasks(study: CheckedStudy, grid: Grid, region: Region, read: Read) -> Iterator[tuple[Any, ...]]:
    for axis in moving_axes(study):
        for lines in read_lines(grid, axis, follows_cycles(study), read):
            for k in range(len(lines.held)):
                yield region, axis, lines.part(k, k + 1)


def follow_line(region: Region, axis: int, line: Lines) -> Columns:
    """The rows of the three tables for one grid line."""
    coordinate = region.size + axis
    largest = np.abs(line.equilibria["state"]).max(axis=0, initial=0.0)
    limits = region.limits(line.held, (axis,), largest[None])
    samples = follow_equilibria(region, axis, line, limits, np.ones(1, np.int64))[0]
    search = HopfSearch(region, BranchFinder(Equilibria, region.family(), (coordinate, coordinate)), limits[0])
    branches = (take(samples, samples.branch == number) for number in dict.fromkeys(samples.branch.tolist()))
    samples = joined([take(samples, np.arange(0)), *(part for branch in branches for part in search.along(branch))])
    margins = region.margins(samples.position, samples.weight)
    states, scanned = np.hsplit(samples.position, [region.size])
    wrapped = replace(samples, position=np.hstack([region.wrapped(states, region.parameters(scanned)), scanned]))
    events = distinct_events(wrapped, np.zeros_like(samples.branch), margins, coordinate)
    cycles = LineOfCycles(region, axis, line.held[0], limits[0])
    cycles.follow(line.cycles)
    pieces = [_event_rows(region, axis, wrapped, events), branch_rows(region, axis, samples, margins), *cycles.tables()]
    columns = rows.join(region, pieces)
    return columns | rows.select(
        columns, "bifurcation", columns["bifurcation_parameters"][:, axis].argsort(kind="stable")
    )


def _event_rows(region: Region, axis: int, samples: Samples, events: Ints) -> Columns:
    found = take(samples, events)
    columns = rows.bifurcations(
        region, axis, found.event, found.position, found.error * found.weight[:, region.size + axis]
    )
    states, scanned = np.hsplit(found.position, [region.size])
    for row in np.flatnonzero(found.event == BifurcationType.HOPF):
        form = hopf_form(as_delayed(region.system), region.parameters(scanned)[row], states[row], found.frequency[row])
        columns["bifurcation_frequency"][row] = found.frequency[row]
        columns["bifurcation_lyapunov_coefficient"][row], columns["bifurcation_criticality"][row] = form
    return columns


def _follow_curves(kind: BifurcationType, region: Region, axes: tuple[int, int], points: Columns) -> Columns:
    """A zero root does not feel the delays, so its curves and cusps are the ODE's. What they bound is not."""
    if kind == BifurcationType.HOPF:
        return follow_hopf_curves(region, axes, points)
    found = (follow_curves if kind == BifurcationType.FOLD else follow_branch_points)(region, axes, points)
    columns = only_tables(found)
    columns["curve_bounds"][:] = 0
    return columns | rows.select(columns, "bifurcation", columns["bifurcation_type"] == BifurcationType.CUSP)
