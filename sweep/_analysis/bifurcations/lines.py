"""The task that follows everything along some grid lines."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.clocks import APERIODIC, line_clocks, stretches
from sweep._analysis.bifurcations.curve_seeds import curve_seeds, packed
from sweep._analysis.bifurcations.cycle_events import CycleEvent, at_fold, distinct
from sweep._analysis.bifurcations.cycles import Effort, LineOfCycles
from sweep._analysis.bifurcations.equilibria import branch_rows, distinct_events, event_rows, follow_equilibria
from sweep._analysis.bifurcations.polylines import counts_onward, trim
from sweep._analysis.bifurcations.region import Region
from sweep._analysis.bifurcations.rest import keeps_volumes
from sweep._analysis.bifurcations.seeds import Lines
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType, BranchType, Status
from sweep_kernels.continuation.algebraic.samples import Samples
from sweep_kernels.continuation.cycles.branches import Line
from sweep_kernels.continuation.cycles.samples import sample_type
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.numerics.sets import as_flags
from sweep_kernels.symbolic.graph import ONE, Node

# A bifurcation of cycles whose error is more than this length counts as only bracketed.
_REFINED = 2e-5


def follow_lines(region: Region, axis: int, lines: Lines, effort: Effort) -> Columns:
    """The rows of the three tables, and under `curve_seeds.KEY` the starts for curves of cycles."""
    largest = np.zeros((len(lines.held), region.size))
    np.maximum.at(largest, lines.equilibria["line"], np.abs(lines.equilibria["state"]))
    np.fmax.at(largest, lines.cycles["line"], np.abs(lines.cycles["max"]))
    limits, clocks = region.limits(lines.held, (axis,), largest), line_clocks(region, axis, lines.held)
    samples, line = follow_equilibria(region, axis, lines, limits, np.array([clock is None for clock in clocks]))
    margins = region.margins(samples.position, samples.weight)
    events = distinct_events(_wrapped(region, samples), line, margins, region.size + axis)
    local, modes = event_rows(region, axis, _wrapped(region, samples), events)
    pieces, owners = [local, branch_rows(region, axis, samples, margins)], [line[events]]
    starts = []
    for k in np.flatnonzero(lines.with_cycles).tolist():
        mine, seeds = rows.select(local, "bifurcation", line[events] == k), lines.part(k, k + 1).cycles
        hopf = mine["bifurcation_type"] == BifurcationType.HOPF
        for cycles in _lines_of_cycles(region, axis, lines.held[k], limits[k], clocks[k], seeds["value"], effort):
            cycles.follow(rows.select(mine, "bifurcation", hopf), modes[line[events] == k][hopf], seeds)
            if cycles.branches or cycles.events:
                of_cycles = _cycle_events(cycles, axis, mine)
                found = _cycle_event_rows(cycles, axis, of_cycles)
                starts += curve_seeds(cycles, of_cycles) if region.is_plane else []
                pieces += [found, _cycle_branch_rows(cycles, axis)]
                owners.append(np.full(len(found["bifurcation_type"]), k))
    columns = rows.join(region, pieces)
    order = np.lexsort([columns["bifurcation_parameters"][:, axis], np.concatenate(owners)])
    return columns | rows.select(columns, "bifurcation", order) | packed(starts)


def _wrapped(region: Region, samples: Samples) -> Samples:
    """So that a bifurcation on both ends of an angle's turn is one."""
    if not any(region.system.angles):
        return samples
    states, scanned = np.hsplit(samples.position, [region.size])
    return replace(samples, position=np.hstack([region.wrapped(states, region.parameters(scanned)), scanned]))


def _lines_of_cycles(
    region: Region, axis: int, held: Floats, limits: Limits, clock: Node | None, seeds: Floats, effort: Effort
) -> Iterator[LineOfCycles]:
    """One for the whole line, or one for each stretch on which its forcing has a period."""
    position = np.concatenate([np.zeros(region.size), held])
    if clock is None:
        line = Line(region.family(), limits, position, region.size + axis, False, effort.max_step)
        yield LineOfCycles(region, line, ONE, effort)
    elif clock is not APERIODIC:
        is_conservative = keeps_volumes(region, region.parameters(region.across(held[None], (axis,))[0]))
        for part in stretches(region, axis, held, limits, clock, seeds):
            line = Line(
                region.family(clock), part, position, region.size + axis, True, effort.max_step, is_conservative
            )
            yield LineOfCycles(region, line, clock, effort)


def _cycle_events(cycles: LineOfCycles, axis: int, local: Columns) -> list[CycleEvent]:
    region = cycles.region
    line = cycles.line
    is_fold = local["bifurcation_type"] == BifurcationType.FOLD
    folds = local["bifurcation_parameters"][is_fold, axis], local["bifurcation_state"][is_fold]
    events = [
        replace(event, state=region.wrapped(event.state, cycles.parameters(np.array([event.parameter])))[0])
        for event in cycles.events
    ]
    events = distinct([at_fold(event, line, *folds) for event in events], line)
    return [event for event in events if line.holds(event.parameter)]


def _cycle_event_rows(cycles: LineOfCycles, axis: int, events: list[CycleEvent]) -> Columns:
    region = cycles.region
    line = cycles.line
    positions = np.tile(line.position, (len(events), 1))
    for position, event in zip(positions, events, strict=True):
        position[: region.size] = event.state
        position[line.axis] = event.parameter
    kinds = np.array([event.kind for event in events], np.int64)
    error = np.array([event.error for event in events])
    period = np.array([event.sample["period"] for event in events]) * cycles.unit(positions[:, line.axis])
    period[kinds == BifurcationType.HOMOCLINIC] = np.nan
    columns = rows.bifurcations(region, axis, kinds, positions, error, period=period)
    is_rough = error > [_REFINED * line.weight(event.parameter) for event in events]
    columns["bifurcation_status"][is_rough] = Status.BRACKETED
    return columns


def _cycle_branch_rows(cycles: LineOfCycles, axis: int) -> Columns:
    region = cycles.region
    low, high = region.spans[axis]
    samples = np.concatenate([np.empty(0, sample_type(region.size)), *cycles.branches])
    branch = np.repeat(np.arange(len(cycles.branches)), [len(rows) for rows in cycles.branches])
    kept = trim(branch, np.column_stack([samples["parameter"] - low, high - samples["parameter"]]) / (high - low))
    is_undecided = (samples["event"] != 0) | samples["is_marginal"]
    unstable = counts_onward(branch, is_undecided, np.where(samples["is_marginal"], 0, samples["unstable"]))
    parameters = np.tile(cycles.line.position[region.size :], (len(kept.row), 1))
    parameters[:, axis] = kept.take(samples["parameter"]).clip(low, high)
    rotates = as_flags(samples["rotating"][kept.row], region.size)
    values = {
        "number": kept.piece,
        "parameters": parameters,
        "min": np.where(rotates, np.nan, kept.take(samples["low"])),
        "max": np.where(rotates, np.nan, kept.take(samples["high"])),
        "period": kept.take(samples["period"]) * cycles.unit(parameters[:, axis]),
        "unstable": unstable[kept.row],
        "state": kept.take(samples["state"]),
    }
    return rows.table(region, "branch", len(kept.row), type=BranchType.CYCLE, axis=axis, **values)
