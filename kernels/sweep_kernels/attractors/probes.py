"""Probes: further starts, beside unstable equilibria and along their unstable directions.

They find self-excited attractors (Leonov and Kuznetsov, 2013) whose basins are too small for random starts. A probe can
only add an attractor. It is not counted, and if it diverges or gives no evidence it leaves no trace.
"""

from dataclasses import fields, replace
from functools import cache

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.attractors.groups import Points
from sweep_kernels.attractors.orbits import Role
from sweep_kernels.attractors.table import OF_POINTS, Attractors
from sweep_kernels.codes import AttractorType, EquilibriumType
from sweep_kernels.symbolic.calculus import jacobian
from sweep_kernels.symbolic.graph import Node, evaluate
from sweep_kernels.symbolic.system import System

# The distance of a probe from its equilibrium, as a fraction of each amount and of the range of any other variable.
_OFFSET = 1e-3
# It is moved by this fraction of that in a general direction too, off any face or plane of symmetry.
_ASIDE = 1e-2
# A component of a direction under this fraction of the largest is rounding.
_ROUNDING = 1e-9
_UNSTABLE = (
    EquilibriumType.UNSTABLE_NODE,
    EquilibriumType.UNSTABLE_FOCUS,
    EquilibriumType.SADDLE,
    EquilibriumType.SADDLE_FOCUS,
)


def with_probes(system: System, points: Points, most: int) -> Points:
    """With up to `most` probes after the starts of each point. Unused places repeat its first start."""
    chosen = np.isin(points.root_types, _UNSTABLE)
    if system.size == 1 or not chosen.any():
        return points
    owners = np.repeat(np.arange(len(points.root_counts)), points.root_counts)
    # A flow that keeps volume has no attractor.
    changes_volume = _divergence(system, points.starts[:, -1], points.parameters)[owners] != 0
    chosen &= changes_volume | (_divergence(system, points.roots, points.parameters[owners]) != 0)
    owners, states = _candidates(system, points, owners[chosen], points.roots[chosen])
    places = np.arange(len(owners)) - np.searchsorted(owners, owners)
    kept = places < most
    width = places[kept].max(initial=-1) + 1
    starts = np.repeat(points.starts[:, :1], width, axis=1)
    roles = np.full(starts.shape[:2], Role.UNUSED)
    starts[owners[kept], places[kept]] = states[kept]
    roles[owners[kept], places[kept]] = Role.PROBE
    return replace(points, starts=np.hstack([points.starts, starts]), roles=np.hstack([points.roles, roles]))


@cache
def _jacobian(system: System) -> list[Node]:
    return jacobian(system.rates)


def _divergence(system: System, states: Floats, parameters: Floats) -> Floats:
    return sum(evaluate(_jacobian(system)[:: system.size + 1], states.T, parameters.T), np.zeros(len(states)))


def _candidates(system: System, points: Points, owners: Ints, roots: Floats) -> tuple[Ints, Floats]:
    """The points of all probes, rising, and their states.

    Within a point each equilibrium has its turn before any has a second, and spirals come first.
    """
    n = system.size
    is_angle = np.array(system.angles)
    low = np.where(is_angle, -np.inf, points.boxes[owners, :, 0])
    high = np.where(is_angle, np.inf, points.boxes[owners, :, 1])
    units = _OFFSET * np.where((low >= 0) & (roots > 0), roots, points.widths[owners])
    root, directions, is_spiral = _unstable_directions(system, points.parameters[owners], roots, units)
    states = roots[root] + directions * units[root]
    is_wanted = ((directions == 0) | ((low[root] <= states) & (states <= high[root]))).all(axis=1)
    # Along a single axis an orbit can only reach another equilibrium, and those are listed anyway.
    is_wanted &= ((states == 0) & system.populations).sum(axis=1) < n - 1
    root = root[is_wanted]
    states = states[is_wanted]
    aside = _ASIDE * units[root] * np.linspace(0.5, 1, n)
    states = (states + np.where(states + aside > high[root], -aside, aside)).clip(low[root], high[root])
    turn = np.arange(len(root)) - np.searchsorted(root, root)
    order = np.lexsort([~is_spiral[is_wanted], turn, owners[root]])
    return owners[root[order]], states[order]


def _unstable_directions(
    system: System, parameters: Floats, roots: Floats, units: Floats
) -> tuple[Ints, Floats, np.ndarray]:
    """Both senses of each unstable eigenvector, the most unstable first: its root, itself, and whether it spirals.

    Directions are in `units`, and their largest component is 1.
    """
    n = system.size
    entries = evaluate(_jacobian(system), roots.T, parameters.T)
    slopes = np.stack([np.broadcast_to(entry, len(roots)) for entry in entries], axis=1).reshape(-1, n, n)
    with np.errstate(all="ignore"):
        slopes = slopes * units[:, None, :] / units[:, :, None]
    slopes[~np.isfinite(slopes).all(axis=(1, 2))] = 0.0
    values, vectors = np.linalg.eig(slopes)
    growth = system.growth_rates(values)
    root, mode = np.nonzero((growth > 0) & (values.imag >= 0))
    order = np.lexsort([-growth[root, mode], root])
    root = root[order]
    mode = mode[order]
    directions = vectors.real[root, :, mode]
    directions /= np.abs(directions).max(axis=1, keepdims=True, initial=0.0)
    directions[np.abs(directions) < _ROUNDING] = 0.0
    is_spiral = values.imag[root, mode] > 0
    # In the plane, the orbits on both sides of a focus share their fate.
    kept, is_opposite = np.nonzero(np.column_stack([np.ones_like(is_spiral), ~is_spiral | (n > 2)]))
    return root[kept], directions[kept] * np.where(is_opposite, -1, 1)[:, None], is_spiral[kept]


def without_probes(found: Attractors, count: int) -> Attractors:
    """As the first `count` starts reached them, with the attractors that only probes did."""
    if found.reached.shape[1] == count:
        return found
    reached = found.reached[:, :count]
    starts = np.bincount(reached.ravel(), minlength=len(found.point))
    attracts = np.isin(found.type, (AttractorType.PERIODIC, AttractorType.QUASIPERIODIC, AttractorType.CHAOTIC))
    is_probed = np.bincount(found.reached[:, count:].ravel(), minlength=len(starts)) > 0
    # The place at which a probe happens to meet a continuum is of no interest.
    attracts |= (found.type == AttractorType.EQUILIBRIUM) & ~(is_probed & (found.exponent[:, 0] >= 0))
    rows = np.flatnonzero((starts > 0) | attracts)
    rows = rows[np.lexsort([-starts[rows], found.point[rows]])]
    places = np.empty_like(starts)
    places[rows] = np.arange(len(rows))
    kept = {field.name: getattr(found, field.name)[rows] for field in fields(found) if field.name not in OF_POINTS}
    return replace(found, reached=places[reached], **kept)
