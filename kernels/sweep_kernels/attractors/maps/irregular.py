"""Chaos, invariant circles and neutral recurrence of a map, from the Lyapunov exponents of the last round."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.catalogue import CLOUD_SIZE, NONE
from sweep_kernels.attractors.evidence.lyapunov.spectrum import SHEAR, SIGNIFICANT, Spectrum, regular_type
from sweep_kernels.attractors.maps.orbits import Orbit, user_value
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import indices, matrix, vector
from sweep_kernels.dynamics.map_lanes import BATCHES, MapLanes
from sweep_kernels.numerics.sets import all_of, count_of, has, members_of
from sweep_kernels.numerics.sorting import sort_falling

# How many steps an orbit must wander before it is called chaotic, so that transient chaos has the time to end. The
# reasons are those for flows, in evidence/lyapunov/waiting.py; steps cost less, so the waits are longer.
_WAIT = 2**15
_WAIT_WITH_RIVAL = 2**17
_LONGER_THAN_TRANSIENTS = 8
_POOLING = 0.75
# From one round to the next, the ends of a variable's extent move by less than this fraction of it. Chaos has rare
# excursions, so there only a shift of both ends in one direction counts.
_STEADY = 0.02
_SHIFTING = 0.05
# A variable that stays under this fraction of its range has gone to zero, and one that moves by less is at rest.
_NOTHING = 1e-12
# If a vector is lost to rounding in more than this fraction of the steps, its exponent counts as minus infinity.
_OFTEN = 1e-4
# Another orbit is on a known attractor if it comes near a third of the cloud's points, as in attractors/clouds.py.
_TOUCHING = 0.004
_POINTS_TO_MEET = CLOUD_SIZE // 3 + 1
_OWN_POINTS_TO_MISS = CLOUD_SIZE // 4
_MARGIN = 2.0
# It is also on a known invariant circle if their extremes agree to this fraction of the extent.
_SAME_EXTREME = 1e-3


@inner
def start_frame(lanes: MapLanes, lane: int, present: int, populations: int) -> None:
    """The first vectors span the face, and the next the absent variables that are no populations."""
    n = lanes.size
    across = all_of(n) & ~present & ~populations
    for a in range(n):
        components = present if a < count_of(present) else across
        lanes.start_vector(lane, a, components if a < count_of(present | across) else 0)


@inner
def review_spectrum(orbit: Orbit) -> int:
    """The orbit's outcome, or NONE."""
    facts = orbit.facts
    n = orbit.size
    growth = matrix(BATCHES, n)
    parting = vector(n)
    directions = count_of(facts.present)
    spectrum = Spectrum(0, directions, 0.0, vector(n), vector(n), 0.0, 0.0)
    first_population = _read_growth(orbit, growth, parting)
    spectrum.estimate(growth, BATCHES, orbit.duration / BATCHES)
    earlier_type = facts.regular_type
    facts.regular_type = 0
    if directions == 0 or not _fading_species_die(orbit, spectrum, first_population):
        return NONE
    for a in range(first_population):
        if orbit.lanes.losses[a, orbit.lane] > _OFTEN * orbit.duration:
            spectrum.exponent[a] = -math.inf
            spectrum.error[a] = 0.0
    if spectrum.is_chaotic():
        facts.chaotic_until = facts.steps
        is_ready = orbit.is_at_limit or (facts.steps >= _wait(orbit) and spectrum.is_precise(orbit.duration))
        return _enter(orbit, spectrum, AttractorType.CHAOTIC.value) if is_ready and _is_steady(orbit, False) else NONE
    kind = regular_type(parting, directions, 0)
    if kind == AttractorType.NEUTRAL and directions == 1:
        kind = AttractorType.QUASIPERIODIC.value  # the whole space is the invariant circle
    facts.regular_type = kind
    if kind == 0 or kind != earlier_type or not _is_steady(orbit, True):
        return NONE
    for a in range(directions):
        if parting[a] > -SHEAR:
            spectrum.exponent[a] = 0.0
        elif spectrum.exponent[a] > -math.inf:
            spectrum.exponent[a] = parting[a] / orbit.duration
    return _enter(orbit, spectrum, kind)


@inner
def _read_growth(orbit: Orbit, growth: Floats, parting: Floats) -> int:
    """That of the vectors, and then of the populations that are not present. Returns the place of the first such."""
    n = orbit.size
    missing = indices(n)
    first_population = n - members_of(orbit.group.populations & ~orbit.facts.present, n, missing)
    for a in range(n):
        row = a if a < first_population else n + missing[a - first_population]
        parting[a] = orbit.lanes.weighted_growth[row, orbit.lane]
        for batch in range(BATCHES):
            growth[batch, a] = orbit.lanes.growth[batch, row, orbit.lane]
    return first_population


@inner
def _fading_species_die(orbit: Orbit, spectrum: Spectrum, first_population: int) -> bool:
    a = first_population
    for i in range(orbit.size):
        if orbit.is_population(i) and not orbit.is_present(i):
            declines = spectrum.exponent[a] < -SIGNIFICANT * spectrum.error[a]
            if orbit.is_fading(i) and not (declines and orbit.largest(i) < _NOTHING * orbit.width[i]):
                return False
            a += 1
    return True


@inner
def _wait(orbit: Orbit) -> float:
    wait = _WAIT
    k = orbit.point.newest
    while k != NONE:
        facts = orbit.catalogue.facts[k]
        if facts.is_stable or facts.type == AttractorType.PERIODIC or facts.type == AttractorType.DIVERGENT:
            wait = _WAIT_WITH_RIVAL
        k = facts.older
    pooled = wait * float(orbit.point.unsettled) ** -_POOLING
    return max(pooled, float(max(_WAIT, _LONGER_THAN_TRANSIENTS * orbit.point.longest_transient)))  # type: ignore[no-any-return]


@inner
def _is_steady(orbit: Orbit, is_regular: bool) -> bool:
    """Whether the orbit covers what it did in the round before, and so is not on its way somewhere."""
    moves = False
    for i in range(orbit.size):
        extent = orbit.high[i] - orbit.low[i]
        if not orbit.is_present(i) or extent < _NOTHING * (1.0 if orbit.is_population(i) else orbit.width[i]):
            continue
        moves = True
        if has(orbit.group.angles, i) and extent >= orbit.turn[i]:
            continue
        low = (orbit.low[i] - orbit.earlier_low[i]) / extent
        high = (orbit.high[i] - orbit.earlier_high[i]) / extent
        if is_regular and max(abs(low), abs(high)) > _STEADY:
            return False
        if min(low, high) > _SHIFTING or max(low, high) < -_SHIFTING:
            return False
    return moves and orbit.facts.growing_rounds < 2


@inner
def _enter(orbit: Orbit, spectrum: Spectrum, kind: int) -> int:
    catalogue = orbit.catalogue
    n = orbit.size
    last = orbit.rows - 1
    known = _visited(orbit, kind) if kind != AttractorType.NEUTRAL else NONE
    if known != NONE:
        _widen(orbit, known)
        return known
    k = catalogue.draft(kind, orbit.facts.present)
    for i in range(n):
        catalogue.exponent[k, i] = spectrum.exponent[i]
        catalogue.exponent_error[k, i] = spectrum.error[i]
        catalogue.state[k, i] = catalogue.low[k, i] = catalogue.high[k, i] = 0.0
        for c in range(CLOUD_SIZE):
            catalogue.cloud[k, c, i] = orbit.x(_cloud_row(orbit, c), i)
        if has(orbit.group.angles, i):
            catalogue.winding[k, i] = (orbit.z(last, i) - orbit.z(0, i)) / (last * orbit.turn[i])
        if orbit.is_present(i) and (orbit.is_population(i) or orbit.largest(i) > _NOTHING * orbit.width[i]):
            catalogue.facts[k].survivors |= 1 << i
            catalogue.state[k, i] = orbit.x(_fullest_row(orbit), i)
            catalogue.low[k, i], catalogue.high[k, i] = _extremes(orbit, i)
            for row in range(1, last):
                orbit.add_maximum(k, i, orbit.x(row - 1, i), orbit.x(row, i), orbit.x(row + 1, i))
    sort_falling(catalogue.exponent[k], n, (catalogue.exponent[k], catalogue.exponent_error[k]))
    return catalogue.keep_or_merge(orbit.point) if kind == AttractorType.NEUTRAL else catalogue.keep(orbit.point)


@inner
def _fullest_row(orbit: Orbit) -> int:
    """A recent state at which no population is in a trough, so that it can be written in the user's variables."""
    best_row = orbit.rows - 1
    best = -math.inf
    for row in range(orbit.rows - 1, -1, -1):
        lowest = 0.0
        for i in range(orbit.size):
            if orbit.is_population(i) and orbit.is_present(i):
                lowest = min(lowest, orbit.z(row, i) - orbit.high[i])
        if lowest > math.log(_NOTHING):
            return row
        if lowest > best:
            best_row = row
            best = lowest
    return best_row


@inner
def _extremes(orbit: Orbit, i: int) -> tuple[float, float]:
    """A population's come from its logarithm, which knows the depth of a trough."""
    low = orbit.low[orbit.size + i]
    high = orbit.high[orbit.size + i]
    return (user_value(orbit.low[i], 1.0, True) if orbit.is_population(i) and low > 0 else low), high


@inner
def _widen(orbit: Orbit, k: int) -> None:
    catalogue = orbit.catalogue
    for i in range(orbit.size):
        if has(catalogue.facts[k].survivors & ~orbit.group.angles, i):
            low, high = _extremes(orbit, i)
            catalogue.low[k, i] = min(catalogue.low[k, i], low)
            catalogue.high[k, i] = max(catalogue.high[k, i], high)


@inner
def _cloud_row(orbit: Orbit, c: int) -> int:
    """In the first quarter of the history. An odd stride meets every band of a cascade."""
    return c * ((orbit.rows // (4 * CLOUD_SIZE) - 1) | 1)


@inner
def _visited(orbit: Orbit, kind: int) -> int:
    catalogue = orbit.catalogue
    distance = 0.0  # found when it is first needed, since that is most of the cost
    k = orbit.point.newest
    while k != NONE:
        if catalogue.facts[k].type == kind and catalogue.facts[k].members == orbit.facts.present:
            if kind == AttractorType.QUASIPERIODIC and _has_same_extremes(orbit, k):
                return k
            distance = distance or _visiting_distance(orbit)
            met = 0
            for c in range(CLOUD_SIZE):
                if _closest_approach(orbit, catalogue.cloud[k, c], distance, distance) < distance:
                    met += 1
            if met >= _POINTS_TO_MEET and _has_same_signs(orbit, k):
                return k
        k = catalogue.facts[k].older
    return NONE


@inner
def _has_same_extremes(orbit: Orbit, k: int) -> bool:
    """Near a resonance an orbit fills its circle too slowly for the history to show it. The whole round does."""
    catalogue = orbit.catalogue
    n = orbit.size
    compared = 0
    for i in range(n):
        extent = orbit.high[n + i] - orbit.low[n + i]
        rotates = has(orbit.group.angles, i) and extent >= orbit.turn[i]
        if rotates or not has(catalogue.facts[k].survivors, i):
            continue
        gap = max(abs(orbit.low[n + i] - catalogue.low[k, i]), abs(orbit.high[n + i] - catalogue.high[k, i]))
        if gap > _SAME_EXTREME * max(extent, _TOUCHING * orbit.unit[i]):
            return False
        compared += 1
    return compared > 0 or n == 1


@inner
def _has_same_signs(orbit: Orbit, k: int) -> bool:
    """Mirror images may both come very near to zero."""
    for i in range(orbit.size):
        if orbit.is_population(i) and orbit.is_present(i):
            if (orbit.low[orbit.size + i] < 0) != (orbit.catalogue.low[k, i] < 0):
                return False
    return True


@inner
def _visiting_distance(orbit: Orbit) -> float:
    """How near the history can be expected to come to a point of its own attractor."""
    x = vector(orbit.size)
    distances = vector(CLOUD_SIZE)
    for c in range(CLOUD_SIZE):
        for i in range(orbit.size):
            x[i] = orbit.x(_cloud_row(orbit, c), i)
        distances[c] = _closest_approach(orbit, x, math.inf, _TOUCHING / _MARGIN)
    sort_falling(distances, CLOUD_SIZE, (distances,))
    return max(_MARGIN * distances[_OWN_POINTS_TO_MISS], _TOUCHING)  # type: ignore[no-any-return]


@inner
def _closest_approach(orbit: Orbit, x: Floats, ceiling: float, enough: float) -> float:
    """Of the last two thirds of the history, in extents, but at most `ceiling`. The search stops below `enough`."""
    n = orbit.size
    extent = vector(n)
    for i in range(n):
        extent[i] = max(orbit.high[n + i] - orbit.low[n + i], _TOUCHING * orbit.unit[i])
        extent[i] = min(extent[i], abs(orbit.turn[i]) or math.inf)
    closest = ceiling
    for row in range(orbit.rows // 3, orbit.rows):
        distance = 0.0
        for i in range(n):
            distance = max(distance, abs(orbit.difference(i, orbit.x(row, i), x[i])) / extent[i])
            if distance > closest:
                break
        closest = min(closest, distance)
        if closest < enough:
            break
    return closest
