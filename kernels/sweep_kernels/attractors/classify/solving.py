"""The tests that solve for an attractor.

Points are reviewed side by side, each in a slot of lanes that integrates the returns of its shots. The orbits of one
point take their turns in order, since each may use what those before it have found.
"""

from sweep_kernels.arrays import Vector
from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.evidence.annulus import trapping_attractor
from sweep_kernels.attractors.evidence.equilibrium import unlisted_equilibrium
from sweep_kernels.attractors.evidence.lyapunov.waiting import MIN_WAIT
from sweep_kernels.attractors.evidence.periodic.search import Search, continue_search, start_search
from sweep_kernels.attractors.fading import faded_species
from sweep_kernels.attractors.measures import MIN_AMPLITUDE, amplitude_of, amplitude_without_angles
from sweep_kernels.attractors.orbits import Batch, Closure, Group, Orbit
from sweep_kernels.attractors.runs import RunState
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.structs import blank, struct
from sweep_kernels.dynamics import variational
from sweep_kernels.equilibria.enclosure import prepare
from sweep_kernels.numerics.vectors import copy

# An equilibrium that was not listed is looked for once the orbit moves by less than this fraction of its size.
_NEARLY_AT_REST = 0.01
# Attempts between looks at the slots. A return takes twenty or more, and a slot that has arrived idles until the look.
_ATTEMPTS_PER_LOOK = 4


@struct
class _Slot:
    place: int  # in the batch, of the orbit under review
    end: int  # the place after the last orbit of its point
    is_moving: bool
    search: Search
    scale: Vector  # of the space, as the search left it
    signs: Vector


@entry
def review_by_solving(group: Group, batch: Batch) -> None:
    """Is an orbit in a known annulus, at an unlisted equilibrium, or on its way to a cycle? All have one solver."""
    dynamics = group.cursor.dynamics
    n = dynamics.space.size
    size = variational.lanes_needed(dynamics, n)
    shared = variational.first_shared_lane(dynamics)
    slots = (blank(_Slot, n), blank(_Slot, n), blank(_Slot, n), blank(_Slot, n))
    count = min(variational.slot_count(dynamics, size), len(slots))
    for number in range(count):
        slots[number].search.shot.flight.first_lane = shared + number * size
    variational.rest_lanes(dynamics, shared, count * size)
    taken = 0
    while True:
        is_busy = False
        for number in range(count):
            slot = slots[number]
            if slot.is_moving and slot.search.shot.flight.needs_attention(dynamics):
                _continue_review(batch.select(group, batch.orbits[slot.place]), slot)
            while not slot.is_moving and (slot.place < slot.end or taken < len(batch.orbits)):
                if slot.place == slot.end:
                    slot.place = taken
                    slot.end = taken = _end_of_point(group, batch, taken)
                _begin_review(batch.select(group, batch.orbits[slot.place]), slot)
            is_busy |= slot.is_moving
        if not is_busy:
            return
        variational.run_lanes(dynamics, shared, count * size, _ATTEMPTS_PER_LOOK)


@inner
def _end_of_point(group: Group, batch: Batch, first: int) -> int:
    point = group.orbits[batch.orbits[first]].point
    end = first + 1
    while end < len(batch.orbits) and group.orbits[batch.orbits[end]].point == point:
        end += 1
    return end


@inner
def _begin_review(orbit: Orbit, slot: _Slot) -> None:
    facts = orbit.facts
    facts.closure = Closure.OPEN
    facts.may_be_irregular = False
    orbit.settle(trapping_attractor(orbit))
    if facts.outcome == NONE:
        prepare(orbit.model)
        facts.present = facts.members & ~faded_species(orbit)
        facts.amplitude = amplitude_of(orbit, facts.present)
        if orbit.dynamics.has_equilibria and (amplitude_without_angles(orbit) < _NEARLY_AT_REST or orbit.is_at_limit()):
            orbit.settle(unlisted_equilibrium(orbit))
    _move_or_finish(orbit, slot, _may_cycle(orbit) and start_search(orbit, slot.search))


@inner
def _may_cycle(orbit: Orbit) -> bool:
    facts = orbit.facts
    has_room = orbit.dynamics.dimension(facts.present) >= 2 or not orbit.dynamics.has_equilibria
    return bool(facts.outcome == NONE and has_room and facts.amplitude >= MIN_AMPLITUDE)


@inner
def _continue_review(orbit: Orbit, slot: _Slot) -> None:
    copy(slot.scale, orbit.space.scale, orbit.space.size)
    copy(slot.signs, orbit.space.signs, orbit.space.size)
    prepare(orbit.model)
    _move_or_finish(orbit, slot, continue_search(orbit, slot.search))


@inner
def _move_or_finish(orbit: Orbit, slot: _Slot, goes_on: bool) -> None:
    facts = orbit.facts
    slot.is_moving = goes_on
    if goes_on:
        copy(orbit.space.scale, slot.scale, orbit.space.size)
        copy(orbit.space.signs, slot.signs, orbit.space.size)
        return
    slot.place += 1
    if _may_cycle(orbit) and orbit.dynamics.dimension(facts.present) >= 3 and facts.closure == Closure.OPEN:
        facts.may_be_irregular = facts.is_wandering or facts.turns >= MIN_WAIT
    facts.closed_rounds = 0 if facts.closure == Closure.OPEN else facts.closed_rounds + 1
    if not facts.may_be_irregular:
        orbit.run.facts.state = RunState.NONE
