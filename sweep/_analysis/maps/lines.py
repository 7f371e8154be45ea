"""The task that follows a map's fixed points and cycles along some grid lines."""

from dataclasses import replace

import numpy as np

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.equilibria import branch_rows, distinct_events
from sweep._analysis.bifurcations.region import Region
from sweep._analysis.bifurcations.seeds import Lines
from sweep._analysis.maps.cascades import Follower
from sweep._analysis.maps.cycles import CycleSpace, joined
from sweep._analysis.maps.effort import Effort
from sweep._schema import Columns
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import BifurcationType, BranchType, Criticality
from sweep_kernels.continuation.algebraic.samples import Samples
from sweep_kernels.continuation.maps.normal_form import cubic_coefficients
from sweep_kernels.symbolic.maps import as_map

# A point within this length of a change of criticality is degenerate.
_NEARBY = 1e-10


def follow_lines(region: Region, axis: int, lines: Lines, effort: Effort) -> Columns:
    largest = np.zeros((len(lines.held), region.size))
    np.maximum.at(largest, lines.equilibria["line"], np.abs(lines.equilibria["state"]))
    np.fmax.at(largest, lines.cycles["line"], np.abs(lines.cycles["max"]))
    limits = region.limits(lines.held, (axis,), largest)
    follower = Follower(region, axis, effort)
    found = [follower.follow(lines.part(k, k + 1), limits[k]) for k in range(len(lines.held))]
    pieces = []
    owners = [np.zeros(0, np.int64)]
    for period in sorted({period for of_line in found for period in of_line}):
        parts = {k: of_line[period] for k, of_line in enumerate(found) if period in of_line}
        samples = joined(list(parts.values()))
        line = np.repeat(list(parts), [len(part.branch) for part in parts.values()])
        space = follower.spaces[period]
        margins = space.margins(samples)
        events = _events(space, axis, samples, line, margins)
        pieces += [_event_rows(space, axis, samples, events), _branch_rows(space, axis, samples, margins)]
        owners.append(line[events])
    columns = rows.join(region, pieces)
    order = np.lexsort([columns["bifurcation_parameters"][:, axis], np.concatenate(owners)])
    return columns | rows.select(columns, "bifurcation", order)


def _events(space: CycleSpace, axis: int, samples: Samples, line: Ints, margins: Floats) -> Ints:
    """Unstable cycles are without number, so it is no news that one could not be followed."""
    events = distinct_events(space.in_any_phase(samples), line, margins, space.region.size + axis)
    beside = (events[:, None] + np.arange(-1, 2)).clip(0, len(line) - 1)
    is_stable = np.any(
        (samples.unstable[beside] == 0) & (samples.branch[beside] == samples.branch[events, None]), axis=1
    )
    return np.asarray(events[(samples.event[events] != BifurcationType.UNIDENTIFIED) | is_stable | (space.period == 1)])


def _event_rows(space: CycleSpace, axis: int, samples: Samples, events: Ints) -> Columns:
    region = space.region
    n = region.size
    columns = space.bifurcations(axis, samples, events, samples.error[events] * samples.weight[events, n + axis])
    has_form = np.isin(samples.event[events], [BifurcationType.PERIOD_DOUBLING, BifurcationType.TORUS])
    if space.period > 1 or not has_form.any():
        return columns
    # The coefficient's sign must hold over the uncertainty of the point, so it is also taken to either side.
    at = events[has_form]
    reach = (samples.error[at] + _NEARBY) / np.linalg.norm(samples.tangent[at] / samples.weight[at], axis=1)
    near = np.concatenate([samples.position[at] + side * reach[:, None] * samples.tangent[at] for side in (0, -1, 1)])
    angle = np.where(samples.event[at] == BifurcationType.TORUS, samples.frequency[at], np.pi)
    values, signs = cubic_coefficients(
        as_map(region.system), region.parameters(near[:, n:]), near[:, :n], np.tile(angle, 3)
    )
    signs = signs.reshape(3, -1)
    columns["bifurcation_lyapunov_coefficient"][has_form] = values[: len(at)]
    columns["bifurcation_criticality"][has_form] = np.where(np.ptp(signs, axis=0), Criticality.DEGENERATE, signs[0])
    return columns


def _branch_rows(space: CycleSpace, axis: int, samples: Samples, margins: Floats) -> Columns:
    """A branch is cut where it passes from one end of a turn to the other."""
    wrapped = space.wrapped(samples.position)
    turns = np.rint((wrapped - samples.position) / samples.weight)
    is_cut = (np.diff(samples.branch, prepend=-1) != 0) | np.diff(turns, axis=0, prepend=turns[:1]).any(axis=1)
    columns = branch_rows(space.region, axis, replace(samples, position=wrapped, branch=np.cumsum(is_cut)), margins)
    positions = np.hstack([columns["branch_min"], columns["branch_parameters"]])
    phases = space.phases(positions)
    rotates = space.rotates(positions)
    is_cycle = ~space.is_at_rest(positions)
    columns["branch_state"][is_cycle] = columns["branch_min"][is_cycle]
    columns["branch_min"] = np.where(rotates, np.nan, phases.min(axis=1))
    columns["branch_max"] = np.where(rotates, np.nan, phases.max(axis=1))
    columns["branch_state"][is_cycle] = phases[is_cycle, 0]
    columns["branch_type"][is_cycle] = BranchType.CYCLE
    columns["branch_period"][is_cycle] = space.period
    return columns
