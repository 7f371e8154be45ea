"""Which grid lines of a scan the pass follows, and in words what it leaves out. Imports no compiler."""

import math

import numpy as np

from sweep._input.scan import Axis, Grid, Table
from sweep._input.study import CheckedStudy
from sweep._kinds import kind_of
from sweep_kernels.arrays import Ints

# Along each axis at most max(lines, grid points / points) lines are followed, which bounds the pass's share of a run.
# A line's equilibria cost about as much as the search at 64 points, and its cycles as the orbits of a few hundred.
_EQUILIBRIUM_LINES, _POINTS_PER_EQUILIBRIUM_LINE = 4096, 64
_CYCLE_LINES, _POINTS_PER_CYCLE_LINE = 256, 512
# A plane needs fewer lines of cycles, since its curves say what happens between them.
CYCLE_LINES_ON_A_PLANE = 65


def span(axis: Axis) -> tuple[float, float]:
    values = axis.listed or (axis.first, axis.last if axis.size > 1 else axis.first)
    return min(values), max(values)


def moving_axes(study: CheckedStudy) -> list[int]:
    """The places of the axes along which the dynamics change."""
    return [j for j in _varying_axes(study) if study.scan.names[j] not in study.start_axes]


def has_curves(study: CheckedStudy) -> bool:
    return len(moving_axes(study)) == len(_varying_axes(study)) == 2


def _varying_axes(study: CheckedStudy) -> list[int]:
    axes = study.scan.axes if isinstance(study.scan, Grid) else ()
    return [j for j, axis in enumerate(axes) if span(axis)[0] < span(axis)[1]]


def follows_cycles(study: CheckedStudy) -> bool:
    """Collocation cannot see the jumps of a discontinuous rate, and a grid without starts asks for equilibria alone."""
    return not study.system.has_jumps and (study.starts.count > 0 or len(moving_axes(study)) == 1)


def _kept(size: int, stride: int) -> int:
    return -(-(size - 1) // stride) + 1


def _strides(shape: tuple[int, ...], along: int, cycles: bool) -> dict[int, int]:
    """Every how many values of each other axis a line is followed. Powers of 2, so cycles' lines are among the rest."""
    limit = max(_EQUILIBRIUM_LINES, math.prod(shape) // _POINTS_PER_EQUILIBRIUM_LINE)
    if cycles:
        is_plane = sum(size > 1 for size in shape) == 2
        limit = max(CYCLE_LINES_ON_A_PLANE if is_plane else _CYCLE_LINES, math.prod(shape) // _POINTS_PER_CYCLE_LINE)
    strides = {j: 1 for j in range(len(shape)) if j != along}
    while True:
        kept = {j: _kept(shape[j], stride) for j, stride in strides.items()}
        if math.prod(kept.values()) <= limit or max(kept.values()) <= 2:
            return strides
        strides[max(kept, key=kept.__getitem__)] *= 2


def line_indices(shape: tuple[int, ...], along: int, cycles: bool = False) -> list[Ints]:
    """For each axis, the indices at which lines along axis `along` are followed; [0] for that axis itself."""
    strides = _strides(shape, along, cycles)
    return [
        np.minimum(np.arange(_kept(size, strides[j])) * strides[j], size - 1) if j != along else np.zeros(1, np.int64)
        for j, size in enumerate(shape)
    ]


def omissions(study: CheckedStudy) -> list[str]:
    """Sentences that say what the pass does not look for in this study, and why."""
    scan, axes = study.scan, moving_axes(study)
    if not isinstance(scan, Grid):
        points = "rows of a table" if isinstance(scan, Table) else "points of a Sobol scan"
        return [f"No bifurcations were sought: the {points} have no neighbours. Scan a grid to get them."]
    if not _varying_axes(study):
        return ["No bifurcations were sought: the study has a single point. Scan a parameter to get them."]
    sentences = [
        f"No bifurcations were sought along {scan.names[j]}, which only moves a start."
        for j in _varying_axes(study)
        if j not in axes
    ]
    if not axes:
        return sentences
    sentences += kind_of(study.system).omissions(study)
    if study.system.has_jumps:
        sentences.append("Cycles were not followed, because a rate jumps as the state moves.")
    elif not follows_cycles(study):
        sentences.append("Cycles were not followed: on a grid of several parameters, that needs at least one start.")
    for along in axes:
        total = scan.size // scan.shape[along]
        for what in ("Equilibria", "Cycles")[: 1 + follows_cycles(study)]:
            kept = math.prod(map(len, line_indices(scan.shape, along, what == "Cycles")))
            if kept < total:
                name = scan.names[along]
                sentences.append(
                    f"{what} were followed on {kept:,} of the {total:,} lines along {name}, evenly spread."
                )
    if len(axes) > 1 and not has_curves(study):
        sentences.append("Curves and their points of codimension two need a grid of two parameters.")
    return sentences
