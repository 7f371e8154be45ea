"""Join the bifurcations on a plane's grid lines into curves, cell by cell, for the types that are not continued."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.region import Region
from sweep._schema import Columns
from sweep_kernels.arrays import Floats, Ints

# Points on the sides of one cell are not of one curve if their states differ by more than this share of the ranges,
# or their periods by more than this factor, which keeps the curves of a period-doubling cascade apart.
_FARTHEST_STATE, _FARTHEST_PERIOD = 0.5, 1.4


def link_curves(region: Region, axes: tuple[int, int], walls: tuple[Floats, Floats], points: Columns) -> Columns:
    """`points` are bifurcations of one type, and `walls` the sorted values of each axis that have lines."""
    parameters = points["bifurcation_parameters"]
    boxes = region.study.boxes(region.parameters(parameters))
    states = points["bifurcation_state"] / (np.ptp(boxes, axis=2).max(axis=0) + 1e-300)
    periods = np.log(np.nan_to_num(points["bifurcation_period"], nan=1.0))
    places = parameters[:, axes] / np.ptp(region.spans[list(axes)], axis=1)
    neighbours: dict[int, list[int]] = defaultdict(list)
    for sides in _cells(parameters[:, axes], points["bifurcation_axis"] == axes[1], walls).values():
        pairs = []
        for a, b in combinations(sides, 2):
            state, period = np.abs(states[a] - states[b]).max(), abs(periods[a] - periods[b])
            if sides[a] != sides[b] and state < _FARTHEST_STATE and period < math.log(_FARTHEST_PERIOD):
                pairs.append((state + period + math.dist(places[a], places[b]), a, b))
        for _, a, b in sorted(pairs):
            if a in sides and b in sides:
                del sides[a], sides[b]
                neighbours[a].append(b)
                neighbours[b].append(a)
    chains = list(_chains(neighbours))
    vertices = np.array([vertex for chain in chains for vertex in chain], np.int64)
    number, kind = np.repeat(np.arange(len(chains)), [len(c) for c in chains]), points["bifurcation_type"][vertices]
    return rows.table(region, "curve", len(vertices), number=number, type=kind, parameters=parameters[vertices])


def _cells(places: Floats, upright: Ints, walls: tuple[Floats, Floats]) -> dict[tuple[int, int], dict[int, int]]:
    """For each cell, the points on its sides and the side that each is on."""
    corner = [np.searchsorted(wall, places[:, k], "right") - 1 for k, wall in enumerate(walls)]
    cells: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for point, (i, j, is_upright) in enumerate(zip(*corner, upright.tolist(), strict=True)):
        cells[i, j][point] = is_upright
        cells[(i - 1, j) if is_upright else (i, j - 1)][point] = 2 + is_upright
    return cells


def _chains(neighbours: dict[int, list[int]]) -> Iterator[list[int]]:
    """Open chains from their ends first; what is left then are closed ones."""
    for start in sorted(neighbours, key=lambda point: (len(neighbours[point]), point)):
        chain = [start]
        while neighbours[chain[-1]]:
            onward = neighbours[chain[-1]].pop()
            neighbours[onward].remove(chain[-1])
            chain.append(onward)
        if len(chain) > 1:
            yield chain
