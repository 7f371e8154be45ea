"""In a scan of one parameter, a stable cycle on a branch is an attractor at every grid point that it covers.

Where no start has reached it, orbits are started on the branch. So its entry rests on the same evidence as any other.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sweep._analysis.bifurcations import Compute, Read
from sweep._analysis.bifurcations.coverage import moving_axes
from sweep._analysis.points import analyse_starts
from sweep._analysis.totals.points import on_first_level
from sweep._analysis.totals.tables import point_of_rows, with_attractors
from sweep._input.scan import Grid
from sweep._input.study import CheckedStudy
from sweep._schema import COLUMNS, Columns, concatenate, rows_of_points, take_points
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import AttractorType, BranchType

_POINTS_PER_READ = 4096
_CYCLES_PER_TASK = 256
# A start on a cycle that has not been solved after this many steps has left it.
_MOST_STEPS = 2**17
# Between two samples, a straight line is right to this fraction of their difference, and to _ROUGH of the cycle's size.
_CHORD = 0.25
_ROUGH = 1e-3
# Two solutions of one cycle agree to this fraction of its extent and period, and to _SAME_STATE of its values.
_SAME = 1e-4
_SAME_STATE = 1e-6
# A multiplier that is 1 by construction is found to within this.
_TRIVIAL = 1e-4


class CoveredCycles:
    """Gathers the branches of the bifurcation pass, and then the cycles that the grid points lack."""

    def __init__(self, study: CheckedStudy) -> None:
        self._study = study
        axes = moving_axes(study)
        is_line = isinstance(study.scan, Grid) and len(axes) == 1 and study.scan.shape[axes[0]] == study.scan.size
        self._axis = axes[0] if is_line and study.starts.count else None
        self.pieces: list[Columns] = []  # what the pass has given, if the scan is of one parameter
        self._indices = np.empty(0, np.int64)  # in the scan, rising, of the points of `_added`
        self._added: Columns = {}
        self.most = 0  # the largest number of attractors at a point that gains any

    def note(self, rows: Columns) -> None:
        if self._axis is not None:
            self.pieces.append(rows)

    def find(self, read: Read, compute: Compute) -> bool:
        """Whether any point gains an attractor."""
        cycles = [_of_cycles(piece) for piece in self.pieces if "branch_type" in piece]
        if not cycles:
            return False
        indices = []
        pieces = []
        for found in compute("covered", _solve, self._tasks(concatenate(cycles), read)):
            points, owners = np.unique(found.pop("indices"), return_inverse=True)
            known = read(points)
            new = _new_attractors(known, found, owners[point_of_rows(found, "attractor")])
            gaining = np.flatnonzero(new["attractor_count"])
            self.most = max(self.most, int((known["attractor_count"] + new["attractor_count"]).max()))
            indices.append(points[gaining])
            pieces.append(take_points(new, gaining))
        if pieces:
            self._indices = np.concatenate(indices)
            self._added = concatenate(pieces)
        return len(self._indices) > 0

    def added_to(self, columns: Columns, first: int) -> Columns:
        """`columns` are the results of consecutive points, from the index `first`."""
        count = len(columns["attractor_count"])
        places = np.arange(*np.searchsorted(self._indices, [first, first + count]))
        added = take_points(self._added, places)
        joined = concatenate([added, columns])
        points = np.r_[self._indices[places] - first, np.arange(count)][point_of_rows(joined, "attractor")]
        rows = np.lexsort([np.arange(len(points)) < len(added["attractor_type"]), points])
        return columns | with_attractors(joined, rows, points[rows], count)

    def _tasks(self, branches: Columns, read: Read) -> Iterator[tuple[Any, ...]]:
        """Each has all the missing cycles of its points."""
        study = self._study
        sent = study.without_scan()
        along = branches["branch_parameters"][:, self._axis]
        kept = [i for i in range(len(study.ranges)) if i not in study.totals.running]
        states = branches["branch_state"][:, kept]
        is_stable = (branches["branch_unstable"][:-1] == 0) & (np.diff(branches["branch_number"]) == 0)
        segments = np.flatnonzero(is_stable & (np.diff(along) != 0) & np.isfinite(states[:-1] + states[1:]).all(axis=1))
        for first in range(0, study.scan.size if len(segments) else 0, _POINTS_PER_READ):
            indices = np.arange(first, min(first + _POINTS_PER_READ, study.scan.size))
            points, rows, shares = _covering(along, segments, study.scan.take(indices)[:, self._axis])
            if not len(points):
                continue
            missing = np.flatnonzero(~_are_listed(branches, rows, shares, read(indices), points))
            tasks = np.searchsorted(points[missing], points[missing]) // _CYCLES_PER_TASK
            for part in (missing[tasks == task] for task in np.unique(tasks)):
                # The samples on either side serve where their states are at different phases of the cycle.
                starts = [_between(states, rows[part], shares[part]), states[rows[part]], states[rows[part] + 1]]
                chosen = indices[points[part]]
                yield sent, chosen, study.parameters(chosen), np.stack(starts, axis=1)


def _of_cycles(piece: Columns) -> Columns:
    chosen = piece["branch_type"] == BranchType.CYCLE
    return {name: values[chosen] for name, values in piece.items() if COLUMNS[name].table == "branch"}


def _covering(along: Floats, segments: Ints, values: Floats) -> tuple[Ints, Ints, Floats]:
    """For each value and each segment that covers it: its place, rising, the segment, and how far along that."""
    order = np.argsort(values, kind="stable")
    ends = np.sort([along[segments], along[segments + 1]], axis=0)
    firsts = np.searchsorted(values[order], ends[0], "left")
    counts = np.searchsorted(values[order], ends[1], "right") - firsts
    points = order[np.repeat(firsts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())]
    by_point = np.argsort(points, kind="stable")
    rows = np.repeat(segments, counts)[by_point]
    return points[by_point], rows, (values[points[by_point]] - along[rows]) / (along[rows + 1] - along[rows])


def _between(values: Floats, rows: Ints, shares: Floats) -> Floats:
    return values[rows] + shares[:, None] * (values[rows + 1] - values[rows])


def _outline(columns: Columns, table: str) -> tuple[Floats, Floats]:
    """The extremes and the period of each row side by side, and the size by which each of those is judged."""
    low = columns[f"{table}_min"]
    high = columns[f"{table}_max"]
    period = columns[f"{table}_period"]
    size = high - low + _SAME_STATE / _SAME * np.maximum(-low, high)
    return np.column_stack([low, high, period]), np.column_stack([size, size, period])


def _pairs(known: Columns, points: Ints) -> tuple[Ints, Ints]:
    """Each place in `points` with each row of the `known` cycles and states of rest there."""
    counts = known["attractor_count"]
    places = np.repeat(np.arange(len(points)), counts[points])
    rows = rows_of_points(counts, points)
    is_solved = np.isin(known["attractor_type"][rows], (AttractorType.PERIODIC, AttractorType.EQUILIBRIUM))
    return places[is_solved], rows[is_solved]


def _are_listed(branches: Columns, rows: Ints, shares: Floats, known: Columns, points: Ints) -> np.ndarray:
    """Whether each cycle, at a share of the way from a row of the `branches` to the next, is known at its point."""
    outlines, sizes = _outline(branches, "branch")
    slack = _CHORD * np.abs(outlines[rows + 1] - outlines[rows]) + _ROUGH * sizes[rows]
    places, others = _pairs(known, points)
    gaps = np.abs(_between(outlines, rows, shares)[places] - _outline(known, "attractor")[0][others])
    return np.bincount(places[~(gaps > slack[places]).any(axis=1)], minlength=len(rows)) > 0


def _new_attractors(known: Columns, found: Columns, points: Ints) -> Columns:
    """Of the `found` attractors at the rising `points`, those that are not `known`, each once."""
    count = len(known["attractor_count"])
    found = with_attractors(found, np.arange(len(points)), points, count)
    is_new = np.ones(len(points), bool)
    for table in (known, found):
        places, others = _pairs(table, points)
        is_same = _are_same(found, places, table, others) & (table is known or others < places)
        is_new[places[is_same]] = False
    return with_attractors(found, np.flatnonzero(is_new), points[is_new], count)


def _are_same(columns: Columns, rows: Ints, others: Columns, other_rows: Ints) -> np.ndarray:
    outlines, sizes = _outline(columns, "attractor")
    are_apart = np.abs(outlines[rows] - _outline(others, "attractor")[0][other_rows]) > _SAME * sizes[rows]
    windings = columns["attractor_winding"][rows]
    turn_apart = np.abs(windings - others["attractor_winding"][other_rows]) > _SAME * np.abs(windings)
    return np.asarray(~are_apart.any(axis=1) & ~turn_apart.any(axis=1))


def _solve(study: CheckedStudy, indices: Ints, parameters: Floats, starts: Floats) -> Columns:
    """The stable cycles that the `starts` reach, with the `indices` of their points."""
    steps = min(study.integration.max_steps or _MOST_STEPS, _MOST_STEPS)
    limited = replace(study, integration=replace(study.integration, max_steps=steps))
    vars(limited).update(totals=study.totals, angles=study.angles)
    found = on_first_level(partial(_stable_cycles, starts), limited, parameters)
    return found | {"indices": indices}


def _stable_cycles(starts: Floats, study: CheckedStudy, parameters: Floats) -> Columns:
    found = analyse_starts(study, parameters, starts)
    grows = (np.hypot(found["multiplier_real"], found["multiplier_imag"]) > 1 + _TRIVIAL).any(axis=1)
    is_stable = (found["attractor_type"] == AttractorType.PERIODIC) & ~grows
    # The state of rest of a forced model is on a branch of cycles.
    is_stable |= (found["attractor_type"] == AttractorType.EQUILIBRIUM) & (found["lyapunov"][:, 0] < 0)
    found["attractor_starts"][:] = 0
    found["attractor_basin_fraction"][:] = 0.0 if study.starts.random else np.nan
    points = point_of_rows(found, "attractor")[is_stable]
    return found | with_attractors(found, np.flatnonzero(is_stable), points, len(parameters))
