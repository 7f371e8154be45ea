"""In the plane, one orbit's evidence serves others.

Orbits cannot cross. So once a tight spiral has been followed to its cycle or focus, the annulus between the two traps
every orbit in it, and these end there too. The annulus is kept as an interval on a transversal through the attractor.
"""

import math

from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.attractors.recurrence import INTERPOLATION_ERROR
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import indices, vector
from sweep_kernels.compiler.structs import blank
from sweep_kernels.dynamics.sections import Crossing, Section
from sweep_kernels.numerics.sets import members_of
from sweep_kernels.numerics.vectors import dot, fill

# A spiral is tight while its turns are under this fraction of its extent apart. A saddle between them would part them.
_TIGHT = 0.03
# A step is interpolated only if the trapezium rule gives it within this fraction.
_SMOOTH = 0.1
# The annulus stops short of the spiral by this many errors of interpolation.
_MARGIN = 4.0
# Places at which the flow must be seen to cross the transversal in one direction.
_CHECKS = 8


@inner
def _earlier_place(orbit: Orbit, k: int, crossing: Crossing) -> float:
    """Move `crossing` back to the transversal of attractor k. Its place on that line; NaN if that cannot be told."""
    catalogue = orbit.catalogue
    dynamics = orbit.dynamics
    plane = catalogue.facts[k].plane
    origin = catalogue.transversal_origin[k]
    direction = catalogue.transversal_direction[k]
    transversal = Section(plane, 0.0, origin, catalogue.transversal_normal[k], orbit.extent, 0.0)
    if not dynamics.earlier_crossing(transversal, orbit.history, math.inf, crossing):
        return math.nan
    if not dynamics.is_step_smooth(orbit.history, crossing.row, orbit.extent, plane, _SMOOTH):
        return math.nan
    return (dot(direction, crossing.z) - dot(direction, origin)) / dot(direction, direction)


@inner
def _draw_transversal(orbit: Orbit, k: int, a: int, b: int) -> None:
    """In the plane of the variables a and b: across a cycle at its state, or in any direction from a focus."""
    catalogue = orbit.catalogue
    origin = catalogue.transversal_origin[k]
    normal = catalogue.transversal_normal[k]
    direction = catalogue.transversal_direction[k]
    orbit.space.from_user(catalogue.state[k], origin)
    fill(normal, 0.0)
    normal[a] = 1.0
    if catalogue.facts[k].type == AttractorType.PERIODIC:
        velocity = vector(orbit.space.size)
        orbit.dynamics.velocity(0.0, origin, velocity)
        normal[a] = velocity[a] / orbit.extent[a] ** 2
        normal[b] = velocity[b] / orbit.extent[b] ** 2
    fill(direction, 0.0)
    direction[a] = -normal[b]
    direction[b] = normal[a]


@inner
def _is_transversal(orbit: Orbit, k: int, place: float) -> bool:
    """Whether the flow crosses the line in one direction all the way from attractor k to `place`."""
    catalogue = orbit.catalogue
    n = orbit.space.size
    z = vector(n)
    velocity = vector(n)
    for check in range(1, _CHECKS + 1):
        for i in range(n):
            z[i] = catalogue.transversal_origin[k, i] + check / _CHECKS * place * catalogue.transversal_direction[k, i]
        orbit.dynamics.velocity(0.0, z, velocity)
        if not dot(catalogue.transversal_normal[k], velocity) > 0:
            return False
    return True


@inner
def widen_annulus(orbit: Orbit, k: int) -> None:
    """Add what the history has swept to the annulus of attractor k, to which the orbit has just been followed."""
    facts = orbit.catalogue.facts[k]
    members = orbit.facts.members
    attracts = facts.type == AttractorType.EQUILIBRIUM or facts.type == AttractorType.PERIODIC
    is_interior = members & orbit.space.logarithmic & ~facts.survivors == 0
    if not (orbit.dynamics.is_planar(members) and attracts and is_interior and facts.plane in (0, members)):
        return
    index = indices(orbit.space.size)
    members_of(members, orbit.space.size, index)
    a = index[0]
    b = index[1]
    if not facts.plane:
        _draw_transversal(orbit, k, a, b)
        facts.plane = members
    direction = orbit.catalogue.transversal_direction[k]
    extent = 1 / max(abs(direction[a]) / orbit.extent[a], abs(direction[b]) / orbit.extent[b])
    farthest = _outermost_tight_turn(orbit, k, extent)
    farthest = math.copysign(max(abs(farthest) - _MARGIN * INTERPOLATION_ERROR * extent, 0.0), farthest)
    if farthest and _is_transversal(orbit, k, farthest):
        facts.annulus_low = min(facts.annulus_low, farthest)
        facts.annulus_high = max(facts.annulus_high, farthest)


@inner
def _outermost_tight_turn(orbit: Orbit, k: int, extent: float) -> float:
    """The place of the earliest crossing from which on the spiral is tight; 0 if it is not."""
    crossing = blank(Crossing, orbit.space.size)
    crossing.row = orbit.history.length - 1
    later = _earlier_place(orbit, k, crossing)
    outermost = 0.0
    while True:
        place = _earlier_place(orbit, k, crossing)
        if not abs(place - later) <= _TIGHT * extent:
            return outermost
        outermost = later = place


@inner
def trapping_attractor(orbit: Orbit) -> int:
    """The attractor in whose annulus the orbit is, or NONE."""
    catalogue = orbit.catalogue
    crossing = blank(Crossing, orbit.space.size)
    k = orbit.point.newest
    while k != NONE:
        facts = catalogue.facts[k]
        has_annulus = facts.plane == orbit.facts.members and facts.annulus_low < facts.annulus_high
        if has_annulus and orbit.space.can_reach(catalogue.state[k]):
            crossing.row = orbit.history.length - 1
            if facts.annulus_low <= _earlier_place(orbit, k, crossing) <= facts.annulus_high:
                return k  # type: ignore[no-any-return]
        k = facts.older
    return NONE
