"""How long an orbit must wander before it is called irregular, so that transient chaos has the time to end."""

import math

from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner

# In turns. No wait can rule out a longer transient, so these weigh that risk against the time. The wait is longer if
# there is a regular attractor to end on, and no orbit is judged before MIN_WAIT, even at the limit on steps.
_WAIT = 3000.0
_WAIT_WITH_RIVAL = 12000.0
MIN_WAIT = 200.0
# An orbit that has made this many turns with no sign of a cycle begins to wait.
FIRST_LOOK = 50.0
# Lifetimes of transient chaos are exponentially distributed, so one of this many times the longest seen is very rare.
_LONGER_THAN_TRANSIENTS = 8.0
# For the same reason m orbits that each wander for 1/m of the time are as good evidence as one. They wait for longer,
# m to the minus this power, since they may not all be on one set.
_POOLING = 0.75
# A precise spectrum takes about this many turns, so those are the last of a wait. Before them an orbit only coasts.
_SPECTRUM_TURNS = 3000.0


@inner
def _has_rival(orbit: Orbit) -> bool:
    k = orbit.point.newest
    while k != NONE:
        facts = orbit.catalogue.facts[k]
        if facts.is_stable or facts.type == AttractorType.PERIODIC or facts.type == AttractorType.DIVERGENT:
            return True
        k = facts.older
    return bool(orbit.point.has_lost_run)


@inner
def _wait(orbit: Orbit, fraction: float) -> float:
    usual = 0.0 if orbit.is_at_limit() else _WAIT_WITH_RIVAL if _has_rival(orbit) else _WAIT
    return max(max(fraction * usual, MIN_WAIT), _LONGER_THAN_TRANSIENTS * orbit.point.longest_transient)  # type: ignore[no-any-return]


@inner
def leader_wait(orbit: Orbit) -> float:
    """For the orbit whose exponents are taken."""
    return _wait(orbit, 1.0)


@inner
def follower_wait(orbit: Orbit) -> float:
    """For another orbit on the same set."""
    wandering = max(orbit.point.orbit_count - orbit.point.settled_orbits, 1)
    return _wait(orbit, float(wandering) ** -_POOLING)


@inner
def idle_wait(orbit: Orbit, is_likely_to_lead: bool) -> float:
    """Until this an orbit has no need to lead or to follow."""
    before_spectrum = max(leader_wait(orbit) - _SPECTRUM_TURNS, MIN_WAIT) if is_likely_to_lead else math.inf
    return min(follower_wait(orbit), before_spectrum)
