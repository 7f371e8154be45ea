"""Branches of equilibria along grid lines, with their folds, branch points and Hopf points."""

from dataclasses import fields, replace

import numpy as np

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.polylines import counts_onward, is_inside, trim
from sweep._analysis.bifurcations.region import Region
from sweep._analysis.bifurcations.seeds import Lines
from sweep._schema import Columns
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import BifurcationType, BranchType, Criticality
from sweep_kernels.continuation.algebraic.branches import BranchFinder
from sweep_kernels.continuation.algebraic.equilibria import Equilibria
from sweep_kernels.continuation.algebraic.samples import Samples, Seeds
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.continuation.normal_form import hopf_forms

# When two findings are one bifurcation, the type that comes first here names it.
_OSCILLATORY = [BifurcationType.HOPF, BifurcationType.PERIOD_DOUBLING, BifurcationType.TORUS]
_PRECEDENCE = [BifurcationType.BRANCH_POINT, *_OSCILLATORY, BifurcationType.FOLD, BifurcationType.UNIDENTIFIED]
# Two findings are one within this length, which is well above their errors.
_SAME = 2e-8
# Near a branch point the state is uncertain by the square root of that, and steps may fail this far away.
_SINGULAR = 2e-4
# Where many branches meet they fail farther away still: within this share of the ranges.
_CROWDED = 1e-2
# A parameter whose speed along a branch is under this does not move, but for rounding. This many such samples at one
# value make a segment; one or two may be starts that lie on folds. Those within the last length of an event do not
# count, since a fold of fourth order is as flat.
_STILL = 1e-12
_SEGMENT = 5
_FLAT = 1e-3
# A branch is followed through the ends of its angles' turns this often.
_MAX_TURNS = 8
# A Hopf point this near to a change of criticality is degenerate.
_NEARBY = 1e-10
# On a grid of many lines a sample is stored after each such length, or turn in radians.
_STORED_LENGTH, _STORED_TURN = 0.08, 0.08


def follow_equilibria(region: Region, axis: int, lines: Lines, limits: Limits, steady: Ints) -> tuple[Samples, Ints]:
    """The branches of the `steady` lines, and the line of each sample."""
    n = region.size
    family = region.family()
    line_of_seed = lines.equilibria["line"]
    positions = np.hstack([lines.equilibria["state"], lines.held[line_of_seed]])
    positions[:, n + axis] = lines.equilibria["value"]
    # Mostly along the parameter, but not at right angles to a branch that turns at the seed.
    lean = np.where(np.arange(family.width) == n + axis, 1.0, 0.01 * np.cos(np.arange(family.width)))
    directions = lean * limits[line_of_seed].weights(positions)
    seeds = Seeds(positions, directions, np.zeros(len(positions)), region.faces(positions[:, :n]))
    first = np.searchsorted(line_of_seed, np.arange(len(lines.held) + 1))
    finder = BranchFinder(Equilibria, family, (n + axis, n + axis))
    found = []
    for line in range(len(lines.held)):
        mine = slice(first[line], first[line + 1] if steady[line] else first[line])
        found.append(_follow_round_angles(region, finder, limits[line], seeds.take(mine)))
    samples = Samples(*(np.concatenate([getattr(part, field.name) for part in found]) for field in fields(Samples)))
    line_of = np.repeat(np.arange(len(found)), [len(part.branch) for part in found])
    return replace(samples, branch=samples.branch * len(found) + line_of), line_of


def _follow_round_angles(region: Region, finder: BranchFinder, limits: Limits, seeds: Seeds) -> Samples:
    """A branch that leaves one end of an angle's turn comes back at the other, perhaps between two grid points."""
    n = region.size
    samples = finder.follow(limits, seeds)
    for _ in range(_MAX_TURNS if any(region.system.angles) else 0):
        ends = np.flatnonzero(np.diff(samples.branch, prepend=-1) | np.diff(samples.branch, append=-1))
        states, scanned = np.hsplit(samples.position[ends], [n])
        wrapped = region.wrapped(states, region.parameters(scanned))
        onward = Seeds(np.hstack([wrapped, scanned]), samples.tangent[ends], np.zeros(len(ends)), samples.face[ends])
        seeds = seeds.joined(onward.take((wrapped != states).any(axis=1)))
        known = len(samples.branch)
        samples = finder.follow(limits, seeds)
        if len(samples.branch) == known:
            break
    return samples


def branch_rows(region: Region, axis: int, samples: Samples, margins: Floats) -> Columns:
    unstable = counts_onward(samples.branch, samples.event != 0, samples.unstable)
    wanted = True if len(region.scanned) == 1 else (samples.event != 0) | _shapes_the_curve(samples)
    kept = trim(samples.branch, margins, wanted | (np.diff(unstable, prepend=-1) != 0))
    positions = kept.take(samples.position) + 0.0
    states, parameters = positions[:, : region.size], positions[:, region.size :].clip(*region.spans.T)
    columns = {"number": kept.piece, "parameters": parameters, "unstable": unstable[kept.row]}
    return rows.table(
        region, "branch", len(states), type=BranchType.EQUILIBRIUM, axis=axis, min=states, max=states, **columns
    )


def _shapes_the_curve(samples: Samples) -> Ints:
    steps = np.diff(samples.position, axis=0, prepend=samples.position[:1]) / samples.weight
    lengths = np.linalg.norm(steps, axis=1)
    directions = steps / (lengths[:, None] + 1e-300)
    turns = np.linalg.norm(np.diff(directions, axis=0, append=directions[-1:]), axis=1)
    return np.diff(np.cumsum(lengths / _STORED_LENGTH + turns / _STORED_TURN) // 1, prepend=-1) != 0


def distinct_events(samples: Samples, line: Ints, margins: Floats, coordinate: int) -> Ints:
    """The samples that are bifurcations within the ranges, each once, by line and then by `coordinate`."""
    found = np.flatnonzero((samples.event != 0) & is_inside(margins))
    # A branch that cannot be followed past the edge has only left the ranges.
    leaving = (margins[found] < _SINGULAR) & (np.tile(samples.tangent[found], 2) != 0)
    found = found[(samples.event[found] != BifurcationType.UNIDENTIFIED) | ~leaving.any(axis=1)]
    found = found[~_is_on_continuum(samples, found, coordinate)]
    kept: dict[int, list[int]] = {}
    for row in sorted(
        found.tolist(),
        key=lambda row: (_PRECEDENCE.index(BifurcationType(int(samples.event[row]))), samples.error[row]),
    ):
        earlier = kept.setdefault(line[row], [])
        if not any(_repeats(samples, row, other, coordinate, margins[other]) for other in earlier):
            earlier.append(row)
    found = np.array([row for of_line in kept.values() for row in of_line], np.int64)
    return found[np.lexsort([found, samples.position[found, coordinate], line[found]])]


def _is_on_continuum(samples: Samples, found: Ints, coordinate: int) -> np.ndarray:
    """Whether each event `found` is only rounding in the zero eigenvalue of a segment of equilibria.

    Piecewise linear rates have such segments at single values of a parameter. The first `unidentified` point of
    each branch on one remains, as the sign of its corners.
    """
    still = np.flatnonzero(np.abs(samples.tangent[:, coordinate]) < _STILL * samples.weight[:, coordinate])
    still = still[samples.event[still] == 0]
    is_real = ~np.isin(samples.event[found], _OSCILLATORY)
    is_noise = np.zeros(len(found), bool)
    for k in np.flatnonzero(is_real & np.isin(samples.branch[found], samples.branch[still])):
        row = found[k]
        gaps = np.abs(samples.position[still] - samples.position[row]) / samples.weight[row]
        is_level = gaps[:, coordinate] < _SAME + 3 * samples.error[row]
        beside = gaps[is_level & (samples.branch[still] == samples.branch[row])]
        is_noise[k] = np.count_nonzero(beside.max(axis=1) > _FLAT) >= _SEGMENT
    corners = np.flatnonzero(is_noise & (samples.event[found] == BifurcationType.UNIDENTIFIED))
    is_noise[corners[np.unique(samples.branch[found[corners]], return_index=True)[1]]] = False
    return is_noise


def _repeats(samples: Samples, row: int, other: int, coordinate: int, margins: Floats) -> bool:
    gaps = np.abs(samples.position[row] - samples.position[other]) / samples.weight[other]
    kind, known = samples.event[row], samples.event[other]
    if kind == BifurcationType.UNIDENTIFIED:
        ranges = margins.reshape(2, -1).sum(axis=0) * (known == BifurcationType.BRANCH_POINT)
        return bool(gaps[coordinate] < _SINGULAR and np.all(gaps < _SINGULAR + _CROWDED * ranges))
    if known == BifurcationType.BRANCH_POINT and kind not in _OSCILLATORY:
        return bool(gaps[coordinate] < _SAME + 3 * samples.error[row] and gaps.max() < _SINGULAR)
    return bool(kind == known and gaps.max() < _SAME)


def event_rows(region: Region, axis: int, samples: Samples, events: Ints) -> tuple[Columns, np.ndarray]:
    """The bifurcation table, and the critical eigenvector of each row that is a Hopf point."""
    n, positions, kinds = region.size, samples.position[events], samples.event[events]
    error = samples.error[events] * samples.weight[events, n + axis]
    columns, hopf = rows.bifurcations(region, axis, kinds, positions, error), kinds == BifurcationType.HOPF
    modes = np.zeros((len(events), n), complex)
    if hopf.any():
        # The coefficient's sign must hold over the uncertainty of the point, so it is also taken to either side.
        at, count = events[hopf], np.count_nonzero(hopf)
        reach = (samples.error[at] + _NEARBY) / np.linalg.norm(samples.tangent[at] / samples.weight[at], axis=1)
        near = np.concatenate([positions[hopf] + side * reach[:, None] * samples.tangent[at] for side in (0, -1, 1)])
        forms = hopf_forms(
            region.system, region.parameters(near[:, n:]), near[:, :n], np.tile(samples.frequency[at], 3)
        )
        signs = forms.criticality.reshape(3, count)
        columns["bifurcation_frequency"][hopf], modes[hopf] = samples.frequency[at], forms.mode[:count]
        columns["bifurcation_lyapunov_coefficient"][hopf] = forms.coefficient[:count]
        columns["bifurcation_criticality"][hopf] = np.where(np.ptp(signs, axis=0), Criticality.DEGENERATE, signs[0])
    return columns, modes
