"""Whether two irregular orbits are on one attractor, judged by a cloud of points from one of them."""

import math

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.attractors.catalogue import CLOUD_SIZE, NONE
from sweep_kernels.attractors.measures import distance_unit
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import struct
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
# A slice is then about as wide as the least distance that matters.
SLICES = 256


@inner
def sample_cloud(history: History, cloud: Floats, times: Floats) -> None:
    """Points from the first quarter of the history, which is left out when the history is compared with a cloud."""
    for c in range(CLOUD_SIZE):
        row = c * (history.length // 4) // CLOUD_SIZE
        copy(history.z[row], cloud[c], cloud.shape[1])
        times[c] = history.time[row]


@struct
class Track:
    """The last two thirds of an orbit's history, with its rows sorted into slices along one coordinate."""

    last: Ints  # (SLICES,): the last row in each slice, or NONE
    earlier: Ints  # (rows,): the row before each in its slice, or NONE
    unit: Floats  # (n,): of distances
    axis: int
    low: float
    width: float  # of a slice; infinite if every coordinate wraps
    reach: float  # how near the track can be expected to come to a point of its own attractor; 0 until that is known

    @inner
    def slice_of(self, z: float) -> int:
        place = (z - self.low) / self.width
        return int(min(place, SLICES - 1.0)) if place > 0 else 0


@inner
def _fill_in(orbit: Orbit, track: Track) -> None:
    history = orbit.history
    track.width = math.inf
    for i in range(orbit.space.size - 1, -1, -1):
        track.unit[i] = distance_unit(orbit, i)
        if has(orbit.facts.present & ~orbit.space.angles, i):
            track.axis = i
            track.low = orbit.centre[i] - 0.5 * track.unit[i]
            track.width = track.unit[i] / SLICES
    for k in range(SLICES):
        track.last[k] = NONE
    for row in range(history.length // 3, history.length):
        k = track.slice_of(history.z[row, track.axis])
        track.earlier[row] = track.last[k]
        track.last[k] = row
    track.reach = _own_reach(orbit, track)


@inner
def _closest_approach(orbit: Orbit, track: Track, z: Floats, time: float, ceiling: float, enough: float) -> float:
    """Of the track to a point, but at most `ceiling`. The search goes outwards by slices, and stops below `enough`."""
    history = orbit.history
    middle = track.slice_of(z[track.axis])
    closest = ceiling
    for turn in range(2 * SLICES):
        away = (turn + 1) // 2
        if away - 1 >= closest * SLICES:
            break
        k = middle + away if turn % 2 else middle - away
        row = track.last[k] if 0 <= k < SLICES else NONE
        while row != NONE:
            distance = orbit.space.distance(history.z[row], z, track.unit, orbit.facts.present)
            if distance < closest:
                closest = min(closest, max(distance, orbit.dynamics.phase_distance(history.time[row], time)))
                if closest < enough:
                    return closest
            row = track.earlier[row]
    return closest


@inner
def _own_reach(orbit: Orbit, track: Track) -> float:
    cloud = matrix(CLOUD_SIZE, orbit.space.size)
    times = vector(CLOUD_SIZE)
    largest = vector(_OWN_POINTS_TO_MISS + 1)  # of the distances so far; a smaller one need not be found exactly
    fill(largest, _TOUCHING / _MARGIN)
    sample_cloud(orbit.history, cloud, times)
    for c in range(CLOUD_SIZE):
        largest[-1] = max(largest[-1], _closest_approach(orbit, track, cloud[c], times[c], math.inf, largest[-1]))
        sort_falling(largest, len(largest), (largest,))
    return _MARGIN * largest[-1]  # type: ignore[no-any-return]


@inner
def visits(orbit: Orbit, track: Track, cloud: Floats, times: Floats) -> bool:
    """`track` is filled in when it is first needed."""
    if track.reach == 0:
        _fill_in(orbit, track)
    met = 0
    for c in range(CLOUD_SIZE):
        if _closest_approach(orbit, track, cloud[c], times[c], track.reach, track.reach) < track.reach:
            met += 1
        if met == _POINTS_TO_MEET:
            return True
    return False
