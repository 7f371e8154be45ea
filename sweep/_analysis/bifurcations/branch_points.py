"""Curves of branch points of equilibria: where a population can just invade, and where two branches of a face cross."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.curve_rows import curve_rows
from sweep._analysis.bifurcations.plane import Plane, distances_to_steps
from sweep._analysis.bifurcations.region import Region
from sweep._schema import Columns
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import BifurcationType
from sweep_kernels.continuation.algebraic.branches import BranchFinder
from sweep_kernels.continuation.algebraic.curves import BranchPointCurve
from sweep_kernels.continuation.algebraic.equilibria import Equilibria
from sweep_kernels.continuation.algebraic.samples import Samples, Seeds
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.continuation.normal_form import jacobians
from sweep_kernels.symbolic.graph import evaluate

# A population under this length is absent, and a branch point this near to its invasion is that invasion.
_SAME = 1e-6
# A branch point within this length of a curve's polygon is on that curve.
_ON_CURVE = 2e-3
# Where branches cross, the curve is followed this length beside it. Its vertices then close in by these factors.
_BESIDE = 1e-4
_CLOSER = 0.1, 0.01, 0.001
# The Jacobian in state and parameters must lose its rank meanwhile: its volume falls under this fraction.
_COLLAPSED = 0.05
_DIFFERENCE = 1e-6
# Branch points that are on no curve exist only for special values of a parameter. This many are tried.
_MAX_FAILURES = 16


def follow_branch_points(region: Region, axes: tuple[int, int], points: Columns) -> Columns:
    """The curves through `points`, the rows of the bifurcation table that grid lines gave."""
    n = region.size
    plane = Plane.around(region, axes, points["bifurcation_parameters"], points["bifurcation_state"])
    states = points["bifurcation_state"]
    is_absent = np.array(region.system.populations) & (np.abs(states) < _SAME * plane.limits[:n].weights(states))
    seeds = plane.crossings(points | {"bifurcation_state": np.where(is_absent, 0.0, states)})
    known: list[Floats] = []
    pieces = []
    failures = 0
    for row, position in enumerate(seeds.position):
        weight = plane.limits.weights(position)
        if any(np.any(distances_to_steps((curve - position) / weight) < _ON_CURVE) for curve in known):
            continue
        seed = seeds.take(slice(row, row + 1))
        samples, is_valid = _invasion(plane, seed) or _crossing(plane, seed, int(points["bifurcation_axis"][row]))
        if is_valid.any():
            known.append(np.where(is_valid[:, None], samples.position, np.nan))
            pieces.append(curve_rows(plane, BifurcationType.BRANCH_POINT, samples, is_valid, seeds.position[:0]))
        elif (failures := failures + 1) == _MAX_FAILURES:
            break
    return rows.join(region, pieces)


def _invasion(plane: Plane, seed: Seeds) -> tuple[Samples, NDArray[np.bool_]] | None:
    for invader in np.flatnonzero(~seed.face[0] >> np.arange(plane.region.size) & 1).tolist():
        finder = plane.finder(BranchPointCurve, invader=invader)
        start = finder.correct(plane.limits, seed)
        if len(start.branch) and np.all(np.abs(start.position - seed.position) < _SAME * start.weight):
            samples = finder.follow(plane.limits, seed)
            return samples, np.ones(len(samples.branch), bool)
    return None


def _crossing(plane: Plane, seed: Seeds, axis: int) -> tuple[Samples, NDArray[np.bool_]]:
    """The samples, and which of them are branch points. The others are folds, whose determinant is zero too."""
    start = _beside(plane, seed, axis)
    if not len(start.branch):
        return start, np.zeros(0, bool)
    offset = _determinant(plane, start)
    seed = replace(seed, position=start.position)
    samples = plane.finder(BranchPointCurve, offset=offset).follow(plane.limits, seed)
    positions = samples.position.copy()
    for factor in _CLOSER:
        seeds = Seeds(positions, samples.tangent, samples.frequency, samples.face)
        closer = plane.finder(BranchPointCurve, offset=factor * offset).correct(_unbounded(plane), seeds)
        positions[closer.branch] = closer.position
    free = np.append(_members(plane, seed.face[0]), plane.coordinates)
    is_valid = _volumes(plane, positions, free) < _COLLAPSED * _volumes(plane, samples.position, free)
    return replace(samples, position=positions), is_valid


def _unbounded(plane: Plane) -> Limits:
    """So that the samples just past the edges are corrected too."""
    return replace(
        plane.limits, low=np.full_like(plane.limits.low, -np.inf), high=np.full_like(plane.limits.low, np.inf)
    )


def _beside(plane: Plane, seed: Seeds, axis: int) -> Samples:
    """The equilibrium a little way along the grid line, towards its middle; none if Newton's method fails."""
    coordinate = plane.region.size + axis
    inward = 1 if seed.position[0, coordinate] < plane.region.spans[axis].mean() else -1
    direction = inward * plane.limits.weights(seed.position) * (np.arange(seed.position.shape[1]) == coordinate)
    finder = BranchFinder(Equilibria, plane.region.family(), (coordinate, coordinate))
    return finder.correct(
        plane.limits, replace(seed, position=seed.position + _BESIDE * direction, direction=direction)
    )


def _members(plane: Plane, face: int) -> Ints:
    return np.flatnonzero(face >> np.arange(plane.region.size) & 1)


def _determinant(plane: Plane, point: Samples) -> float:
    """Of the reduced rates' Jacobian within the face."""
    region = plane.region
    states, scanned = np.hsplit(point.position, [region.size])
    members = _members(plane, point.face[0])
    factors = np.where(region.system.populations, states[0], 1.0)[members]
    jacobian = jacobians(region.system, region.parameters(scanned), states)[0][np.ix_(members, members)]
    return float(np.linalg.det(jacobian / factors[:, None]))


def _volumes(plane: Plane, positions: Floats, free: Ints) -> Floats:
    """The product of the singular values of the face's rates' Jacobian in the `free` coordinates."""
    region = plane.region
    weights = plane.limits.weights(positions)

    def rates(shift: Floats) -> Floats:
        states, scanned = np.hsplit(positions + shift, [region.size])
        values = evaluate([region.system.reduced[i] for i in free[:-2]], states.T, region.parameters(scanned).T)
        return np.array([np.broadcast_to(value, len(positions)) for value in values]).reshape(
            len(values), len(positions)
        )

    shifts = [_DIFFERENCE * weights * (np.arange(positions.shape[1]) == j) for j in free]
    differences = np.nan_to_num([rates(shift) - rates(-shift) for shift in shifts])
    return np.asarray(np.linalg.svd(differences.T / _DIFFERENCE, compute_uv=False).prod(axis=1))
