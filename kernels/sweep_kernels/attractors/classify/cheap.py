"""The tests that need no further integration."""

from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.diagnosis import diagnose_breakdown
from sweep_kernels.attractors.evidence.divergence import OUT, Escape, check_escape, is_escaping
from sweep_kernels.attractors.evidence.equilibrium import capturing_equilibrium, draft_if_attracting
from sweep_kernels.attractors.evidence.extinction import collapsing, dying_out
from sweep_kernels.attractors.evidence.lyapunov.waiting import MIN_WAIT
from sweep_kernels.attractors.measures import update_extents
from sweep_kernels.attractors.orbits import Batch, Ending, Group, Orbit, Role
from sweep_kernels.attractors.troughs import has_lost_a_block
from sweep_kernels.codes import Reason
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.equilibria.enclosure import prepare
from sweep_kernels.numerics.vectors import copy

# A given step that failed is reported after this many steps, which leaves an orbit that diverges the time to show it.
_STEPS_AFTER_FAILURE = 4096
# A probe may take this many steps, and this many more for each turn. So one that gets nowhere costs milliseconds.
_PROBE_STEPS = 2**16
_PROBE_STEPS_PER_TURN = 2**10


@inner
def _is_first_on_its_face(group: Group, k: int) -> bool:
    for other in range(group.points[group.orbits[k].point].first_orbit, k):
        if group.orbits[other].members == group.orbits[k].members:
            return False
    return True


@entry
def begin(group: Group) -> None:
    """Choose first steps, and give each point the listed equilibria that attract within the faces of its starts."""
    for k in range(len(group.orbits)):
        orbit = group.select(k)
        if orbit.facts.role == Role.UNUSED:
            orbit.settle(orbit.dropped())
            continue
        orbit.facts.step = orbit.settings.fixed_step or orbit.dynamics.first_step(0.0, orbit.z)
        if orbit.dynamics.has_equilibria and _is_first_on_its_face(group, k):
            prepare(orbit.model)
            for root in range(orbit.point.first_root, orbit.point.first_root + orbit.point.root_count):
                if draft_if_attracting(orbit, group.roots[root]):
                    orbit.catalogue.keep(orbit.point)
                    orbit.point.newest_listed = orbit.point.newest


@entry
def review_cheaply(group: Group, batch: Batch) -> None:
    """Has a known equilibrium captured the orbit, has it escaped, or has its integration failed?"""
    for k in batch.orbits:
        orbit = batch.select(group, k)
        update_extents(orbit)
        if has_lost_a_block(orbit, group.checkpoints[k]):
            orbit.settle(_end_leg(orbit, Ending.LOST_BLOCK))
            continue
        if not orbit.facts.step_has_failed:
            prepare(orbit.model)
            orbit.settle(capturing_equilibrium(orbit))
        if orbit.facts.outcome == NONE:
            orbit.settle(_escaped_or_failed(orbit))
        if orbit.facts.outcome == NONE:
            copy(orbit.z, group.checkpoints[k], orbit.space.size)
            orbit.facts.checkpoint_time = orbit.facts.time


@inner
def _escaped_or_failed(orbit: Orbit) -> int:
    catalogue = orbit.catalogue
    facts = orbit.facts
    escape = check_escape(orbit)
    is_probe = facts.role == Role.PROBE
    if escape == Escape.DIVERGES or (is_probe and is_escaping(orbit) and facts.reach > OUT):
        # Only one that wandered first is a sign of transient chaos, for which the other orbits must wait longer.
        return orbit.dropped() if is_probe and facts.turns < MIN_WAIT else catalogue.divergent(orbit.point)
    is_spent = facts.steps > _PROBE_STEPS + _PROBE_STEPS_PER_TURN * facts.turns and not facts.may_be_irregular
    if is_probe and is_spent:
        return orbit.dropped()
    if facts.step_has_failed:
        is_over = orbit.is_at_limit() or facts.steps >= _STEPS_AFTER_FAILURE
        return catalogue.unresolved(orbit.point, Reason.STEP_TOO_LONG.value) if is_over else NONE
    ending = Ending.NONE if escape == Escape.NONE else Ending.BROKE_DOWN
    if orbit.point.has_exact_logarithms:
        if escape == Escape.STALLS:
            facts.vanished = collapsing(orbit)
        elif escape == Escape.NONE and facts.steps >= facts.patience:
            facts.vanished = dying_out(orbit)
        if facts.vanished:
            ending = Ending.COLLAPSED if escape == Escape.STALLS else Ending.DIED_OUT
    return NONE if ending == Ending.NONE else _end_leg(orbit, ending)


@inner
def _end_leg(orbit: Orbit, ending: Ending) -> int:
    """The orbit is unresolved, unless a later leg takes it further."""
    orbit.facts.ending = ending.value
    reason = diagnose_breakdown(orbit) if ending == Ending.BROKE_DOWN else Reason.NOT_FINITE.value
    return orbit.catalogue.unresolved(orbit.point, reason)
