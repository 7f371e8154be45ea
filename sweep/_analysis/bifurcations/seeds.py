"""Read the grid once per axis, and keep the few equilibria and cycles from which its branches can all be reached.

A branch that meets a grid point changes what is found there from what is found where it is absent. So it is enough
to start on both sides of each change along a line, and at some points in between.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sweep._analysis.bifurcations import Read
from sweep._analysis.bifurcations.coverage import line_indices
from sweep._input.scan import Axis, Grid
from sweep._schema import Columns, concatenate
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import AttractorType, EquilibriumType

_POINTS_PER_READ = 65536
# Lines along a slow axis are read together, since their points lie side by side in the file.
_LINES_PER_BUNDLE = 4096
# Seeds are taken at about this many evenly spread points of a line, and at all points of a shorter one.
_SPREAD = 16
# Changes can be as many as points, as in a chaotic band. Each of these parts of a line gives only its first few.
_PARTS, _EQUILIBRIUM_CHANGES, _CYCLE_CHANGES = 256, 16, 1


@dataclass(frozen=True)
class Lines:
    """Grid lines along one axis. Seeds have the columns `line` (a row of `held`, rising), `value` and `state`."""

    held: Floats  # (lines, scanned): the scanned parameters at one point of each line
    with_cycles: Ints  # (lines,): 1 where cycles are to be followed
    equilibria: Columns
    cycles: Columns  # also `period`, `min`, `max` and `winding`

    def part(self, first: int, last: int) -> "Lines":
        def cut(seeds: Columns) -> Columns:
            rows = slice(*np.searchsorted(seeds["line"], [first, last]))
            return {name: values[rows] - first if name == "line" else values[rows] for name, values in seeds.items()}

        return Lines(self.held[first:last], self.with_cycles[first:last], cut(self.equilibria), cut(self.cycles))


def read_lines(grid: Grid, along: int, cycles: bool, read: Read) -> Iterator[Lines]:
    kept, for_cycles = line_indices(grid.shape, along), line_indices(grid.shape, along, True)
    counts, stride = [len(indices) for indices in kept], math.prod(grid.shape[along + 1 :])
    bundle = _LINES_PER_BUNDLE if stride > 1 else max(1, min(_LINES_PER_BUNDLE, _POINTS_PER_READ // grid.shape[along]))
    for first in range(0, math.prod(counts), bundle):
        places = np.unravel_index(np.arange(first, min(first + bundle, math.prod(counts))), counts)
        indices = [values[place] for values, place in zip(kept, places, strict=True)]
        origins = np.ravel_multi_index(indices, grid.shape)
        with_cycles = np.all([np.isin(i, j) for i, j in zip(indices, for_cycles, strict=True)], axis=0) & cycles
        pieces = list(_read_bundle(grid.axes[along], origins, stride, with_cycles, read))
        equilibria, orbits = (_by_line(concatenate(piece[k] for piece in pieces)) for k in range(2))
        yield Lines(grid.take(origins), with_cycles.astype(np.int64), equilibria, orbits)


def _by_line(seeds: Columns) -> Columns:
    # A seed on a bifurcation is a poor start, so it goes last, when its branch is probably known.
    order = np.lexsort([seeds["value"], seeds.pop("doubtful"), seeds["line"]])
    return {name: values[order] for name, values in seeds.items()}


def _read_bundle(
    axis: Axis, origins: Ints, stride: int, with_cycles: Ints, read: Read
) -> Iterator[tuple[Columns, Columns]]:
    """Seeds of equilibria and of cycles from blocks that overlap by one point, in the order of rising values."""
    block = max(_POINTS_PER_READ // len(origins), 2)
    order = np.argsort(axis.listed, kind="stable") if axis.listed else None
    for first in range(0, axis.size - 1, block):
        ranks = np.arange(first, min(first + block + 1, axis.size))
        indices = order[ranks] if order is not None else ranks if axis.first < axis.last else axis.size - 1 - ranks
        columns = read((origins[:, None] + stride * indices).ravel())
        block_of_lines = _Block(len(origins), ranks, axis.size, axis.take(indices))
        yield block_of_lines.equilibria(columns), block_of_lines.cycles(columns, with_cycles)


@dataclass(frozen=True)
class _Block:
    lines: int
    ranks: Ints  # (positions,): places along the line
    size: int  # of the whole line
    values: Floats  # (positions,)

    def equilibria(self, columns: Columns) -> Columns:
        point, kind = self._points(columns["equilibrium_count"]), columns["equilibrium_type"]
        isolated = columns["equilibrium_continuum"] == 0
        rows = isolated & self._chosen(point, isolated * 16.0**kind, _EQUILIBRIUM_CHANGES)[point]
        seeds = {"state": columns["equilibrium_state"][rows], "doubtful": kind[rows] == EquilibriumType.NON_HYPERBOLIC}
        return seeds | self._places(point[rows])

    def cycles(self, columns: Columns, wanted: Ints) -> Columns:
        point, period = self._points(columns["attractor_count"]), columns["attractor_period"]
        periodic = (columns["attractor_type"] == AttractorType.PERIODIC) & (wanted[point // len(self.ranks)] != 0)
        marks = periodic * (1000.5 + np.floor(2 * np.log2(np.where(periodic, period, 1.0))))
        rows = periodic & self._chosen(point, marks, _CYCLE_CHANGES)[point]
        seeds = {name: columns[f"attractor_{name}"][rows] for name in ("state", "period", "min", "max", "winding")}
        return seeds | self._places(point[rows]) | {"doubtful": np.zeros(rows.sum(), bool)}

    def _points(self, counts: Ints) -> Ints:
        return np.repeat(np.arange(len(counts)), counts)

    def _places(self, points: Ints) -> Columns:
        return {"line": points // len(self.ranks), "value": self.values[points % len(self.ranks)]}

    def _chosen(self, point: Ints, marks: Floats, most: int) -> Ints:
        """Whether to seed at each point. A change is a difference in the sum of the `marks` of a point's rows."""
        signature = np.bincount(point, marks, self.lines * len(self.ranks)).reshape(self.lines, -1)
        line, place = np.nonzero(np.diff(signature))
        part = line * _PARTS + self.ranks[place] * _PARTS // self.size
        early = np.arange(len(part)) - np.searchsorted(part, part) < most
        chosen = np.zeros(signature.shape, bool)
        chosen[:, (self.ranks % max(self.size // _SPREAD, 1) == 0) | (self.ranks == self.size - 1)] = True
        chosen[line[early], place[early]] = chosen[line[early], place[early] + 1] = True
        return chosen.ravel()  # type: ignore[return-value]
