"""The tests that need no further integration."""

from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.evidence.divergence import Escape, check_escape
from sweep_kernels.attractors.evidence.equilibrium import (
    capturing_equilibrium,
    draft_if_attracting,
)
from sweep_kernels.attractors.measures import (
    update_extents,
)
from sweep_kernels.attractors.orbits import Batch, Group, Orbit
from sweep_kernels.codes import Reason
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.equilibria.enclosure import prepare

# A given step that failed is reported after this many steps, which leaves an orbit that diverges the time to show it.
_STEPS_AFTER_FAILURE = 4096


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
        orbit.facts.step = orbit.settings.fixed_step or orbit.dynamics.first_step(0.0, orbit.z)
        if orbit.dynamics.has_equilibria and _is_first_on_its_face(group, k):
            prepare(orbit.model)
            for root in range(orbit.point.first_root, orbit.point.first_root + orbit.point.root_count):
                if draft_if_attracting(orbit, group.roots[root]):
                    orbit.catalogue.keep(orbit.point)


@entry
def review_cheaply(group: Group, batch: Batch) -> None:
    """Has a known equilibrium captured the orbit, has it escaped, or has its integration failed?"""
    for k in batch.orbits:
        orbit = batch.select(group, k)
        update_extents(orbit)
        if not orbit.facts.step_has_failed:
            prepare(orbit.model)
            orbit.settle(capturing_equilibrium(orbit))
        if orbit.facts.outcome == NONE:
            orbit.settle(_escaped_or_failed(orbit))


@inner
def _escaped_or_failed(orbit: Orbit) -> int:
    catalogue = orbit.catalogue
    escape = check_escape(orbit)
    if escape == Escape.DIVERGES:
        return catalogue.divergent(orbit.point)
    if orbit.facts.step_has_failed:
        is_over = orbit.is_at_limit() or orbit.facts.steps >= _STEPS_AFTER_FAILURE
        return catalogue.unresolved(orbit.point, Reason.STEP_TOO_LONG.value) if is_over else NONE
    if escape == Escape.BREAKS_DOWN:
        reason = Reason.STIFF if orbit.dynamics.has_jumps else Reason.NOT_FINITE
        return catalogue.unresolved(orbit.point, reason.value)
    return NONE
