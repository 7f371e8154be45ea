"""Species that are falling and no longer matter. They are tried as absent, and must then be unable to invade."""

from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix
from sweep_kernels.numerics.sets import has

# A population has faded once all that it can still do moves no coordinate by this fraction of its size.
NEGLIGIBLE = 1e-3
# The effect of any other species cannot be told apart. It has faded under this fraction of its range.
_TRACE_AMOUNT = 1e-14
# Such a species is followed in proportion down to this amount, whose square does not yet underflow.
NO_AMOUNT = 1e-140


@inner
def faded_species(orbit: Orbit) -> int:
    """The set of those whose peak fell from the first half of the history to the second, and is negligible."""
    history = orbit.history
    middle = history.length // 2
    faded = 0
    for j in range(orbit.space.size):
        if not has(orbit.point.species & orbit.facts.members, j):
            continue
        earlier_peak = history.extremes(j, 0, middle)[1]
        later_peak = history.extremes(j, middle, history.length)[1]
        if orbit.space.is_logarithmic(j):
            has_faded = later_peak < earlier_peak and _is_negligible(orbit, j, later_peak, earlier_peak - later_peak)
        else:
            has_faded = later_peak <= min(max(earlier_peak, NO_AMOUNT), _TRACE_AMOUNT * orbit.model.scale[j])
        if has_faded:
            faded |= 1 << j
    return faded


@inner
def _is_negligible(orbit: Orbit, j: int, peak: float, fall: float) -> bool:
    """Population j acts for as long as it takes to fall by a factor of e. `fall` is that of its logarithm's `peak`."""
    history = orbit.history
    n = orbit.space.size
    row = history.length // 2
    while history.z[row, j] < peak:
        row += 1
    jacobian = matrix(n, n)
    orbit.dynamics.jacobian(history.time[row], history.z[row], jacobian)
    effect = 0.0
    for i in range(n):
        if has(orbit.facts.members, i):
            effect += abs(jacobian[i, j]) / orbit.size[i]
    lifetime = 0.5 * history.duration(history.length) / fall
    return effect * lifetime < NEGLIGIBLE
