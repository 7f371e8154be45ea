"""Whether two irregular orbits are on one attractor, judged by a cloud of points from one of them."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.catalogue import CLOUD_SIZE
from sweep_kernels.attractors.measures import distance_unit
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.dynamics.history import History
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.sorting import sort_falling
from sweep_kernels.numerics.vectors import copy, fill

# Orbits this close, in extents, are on one attractor, however closely a nearly periodic one retraces its own steps.
_TOUCHING = 0.004
# A history must come near a third of a cloud's points. Near is twice the distance within which it passes three
# quarters of its own. The margins allow for parts of an attractor that are seldom visited.
_POINTS_TO_MEET = CLOUD_SIZE // 3 + 1
_OWN_POINTS_TO_MISS = CLOUD_SIZE // 4
_MARGIN = 2.0


@inner
def sample_cloud(history: History, cloud: Floats, times: Floats) -> None:
    """Points from the first quarter of the history, which is left out when the history is compared with a cloud."""
    for c in range(CLOUD_SIZE):
        row = c * (history.length // 4) // CLOUD_SIZE
        copy(history.z[row], cloud[c], cloud.shape[1])
        times[c] = history.time[row]


@inner
def _closest_approach(orbit: Orbit, z: Floats, time: float, ceiling: float, enough: float) -> float:
    """Of the last two thirds of the history to a point, but at most `ceiling`. The search stops below `enough`."""
    space = orbit.space
    history = orbit.history
    members = orbit.facts.present
    unit = vector(space.size)
    # One coordinate that does not wrap rules out most rows.
    sieve = 0
    mesh = math.inf
    for i in range(space.size - 1, -1, -1):
        unit[i] = distance_unit(orbit, i)
        if has(members & ~space.angles, i):
            sieve = i
            mesh = unit[i]
    rows = history.z
    closest = ceiling
    for row in range(history.length // 3, history.length):
        if abs(rows[row, sieve] - z[sieve]) < closest * mesh:
            distance = space.distance(rows[row], z, unit, members)
            closest = min(closest, max(distance, orbit.dynamics.phase_distance(history.time[row], time)))
            if closest < enough:
                break
    return closest


@inner
def visiting_distance(orbit: Orbit) -> float:
    """How near the history can be expected to come to a point of its own attractor."""
    cloud = matrix(CLOUD_SIZE, orbit.space.size)
    times = vector(CLOUD_SIZE)
    largest = vector(_OWN_POINTS_TO_MISS + 1)  # of the distances so far; a smaller one need not be found exactly
    fill(largest, _TOUCHING / _MARGIN)
    sample_cloud(orbit.history, cloud, times)
    for c in range(CLOUD_SIZE):
        largest[-1] = max(largest[-1], _closest_approach(orbit, cloud[c], times[c], math.inf, largest[-1]))
        sort_falling(largest, len(largest), (largest,))
    return _MARGIN * largest[-1]  # type: ignore[no-any-return]


@inner
def visits(orbit: Orbit, cloud: Floats, times: Floats, distance: float) -> bool:
    """`distance` is the orbit's `visiting_distance`."""
    met = 0
    for c in range(CLOUD_SIZE):
        if _closest_approach(orbit, cloud[c], times[c], distance, distance) < distance:
            met += 1
        if met == _POINTS_TO_MEET:
            return True
    return False
