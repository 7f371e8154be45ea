"""When an orbit is left unresolved."""

from sweep_kernels.arrays import Ints, Records
from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.diagnosis import diagnose
from sweep_kernels.attractors.orbits import Closure, Group
from sweep_kernels.codes import Reason
from sweep_kernels.compiler.jit import entry
from sweep_kernels.equilibria.enclosure import prepare

# An orbit that closes in this many rounds running, and cannot be labelled, is given up after this many steps.
_CLOSED_ROUNDS = 3
_CLOSED_STEPS = 65536
# One that does not move at all is given up after this many.
_MOTIONLESS_STEPS = 1024


def may_be_hopeless(orbits: Records, max_steps: int, max_time: float) -> Records:
    """Which of the `orbits`' records `give_up` could apply to."""
    is_at_limit = (orbits["steps"] >= max_steps) | (orbits["time"] >= max_time)
    is_stuck = (orbits["closed_rounds"] >= _CLOSED_ROUNDS) & (orbits["steps"] >= _CLOSED_STEPS)
    is_motionless = (orbits["amplitude"] == 0) & (orbits["steps"] >= _MOTIONLESS_STEPS)
    return (is_at_limit | is_stuck | is_motionless) & (orbits["leader"] == NONE) & ~orbits["step_has_failed"]


@entry
def give_up(group: Group, chosen: Ints) -> None:
    """An orbit that more steps will not or may not help is unresolved, with a reason."""
    for k in chosen:
        orbit = group.select(k)
        facts = orbit.facts
        is_at_limit = orbit.is_at_limit()
        is_motionless = facts.amplitude == 0 and facts.present == facts.members and facts.steps >= _MOTIONLESS_STEPS
        if facts.closed_rounds >= _CLOSED_ROUNDS and (is_at_limit or facts.steps >= _CLOSED_STEPS):
            reason = Reason.UNSTABLE_SET if facts.closure == Closure.UNSTABLE else Reason.NON_HYPERBOLIC
            orbit.settle(orbit.catalogue.unresolved(orbit.point, reason.value))
        elif is_at_limit or is_motionless:
            prepare(orbit.model)
            orbit.settle(orbit.catalogue.unresolved(orbit.point, diagnose(orbit)))
