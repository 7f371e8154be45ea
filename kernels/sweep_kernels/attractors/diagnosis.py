"""Why an orbit that has used up its time or its steps, or whose integration has broken down, is unresolved."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.evidence.equilibrium import nearest_root
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.codes import EquilibriumType, Reason
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.dynamics.field import linearise
from sweep_kernels.equilibria.newton import NO_ROOT
from sweep_kernels.equilibria.stability import classify
from sweep_kernels.numerics.eigenvalues import eigenvalues
from sweep_kernels.numerics.sets import has

# An orbit that ends within this fraction of the ranges from an equilibrium is taken to be held up by it.
_NEAR = 1e-3
# It stays on the equilibrium if it moves by less than this fraction of its size.
_STILL = 1e-7
# A population under this fraction of its range is as good as absent, for the purpose of finding that equilibrium.
_VANISHED = 1e-30
# Near a heteroclinic cycle, logarithms swing by more than this.
_HETEROCLINIC_SWING = 1e3
# There the waits grow geometrically, until time has too few digits for the passage between two saddles. By then a
# logarithm is below this, which no collapse in finite time reaches.
_HETEROCLINIC_DEPTH = -1e9
# An orbit that has made fewer turns than this in all its steps, where rates jump, is sliding along a jump.
_SLIDING_TURNS = 10.0


@inner
def diagnose(orbit: Orbit) -> int:
    """The `Reason`."""
    x = vector(orbit.space.size)
    orbit.space.to_user(orbit.z, x)
    reason = _held_by_equilibrium(orbit, x) if orbit.dynamics.has_equilibria else 0
    if reason:
        return reason
    if orbit.facts.time >= orbit.settings.max_time:
        return Reason.TIME_LIMIT.value
    n = orbit.space.size
    jacobian = matrix(n, n)
    real = vector(n)
    linearise(orbit.model.field, orbit.facts.time, x, orbit.model.p, vector(n), jacobian)
    if not eigenvalues(jacobian, n, real, vector(n)):
        return Reason.NOT_FINITE.value
    fastest_decay = -real[n - 1]
    is_stiff = fastest_decay * orbit.facts.step > orbit.dynamics.solver.stability_limit
    is_sliding = orbit.dynamics.has_jumps and orbit.facts.turns < _SLIDING_TURNS
    return Reason.STIFF.value if is_stiff or is_sliding else Reason.WORK_LIMIT.value


@inner
def diagnose_breakdown(orbit: Orbit) -> int:
    """The `Reason` of an orbit whose integration cannot go on."""
    for i in range(orbit.space.size):
        is_population = has(orbit.space.logarithmic & orbit.facts.members, i)
        if is_population and -math.inf < orbit.z[i] < _HETEROCLINIC_DEPTH:
            return Reason.HETEROCLINIC.value
    return Reason.STIFF.value if orbit.dynamics.has_jumps else Reason.NOT_FINITE.value


@inner
def _held_by_equilibrium(orbit: Orbit, x: Floats) -> int:
    """The `Reason`, if the orbit at `x` lingers at an equilibrium that does not attract it; else 0."""
    model = orbit.model
    facts = orbit.facts
    n = orbit.space.size
    rates = vector(n)
    orbit.dynamics.velocity(facts.time, orbit.z, rates)
    face = facts.present
    one_recovers = swings_widely = False
    for i in range(n):
        if has(orbit.space.logarithmic & facts.members, i) and abs(x[i]) < _VANISHED * model.scale[i]:
            face &= ~(1 << i)
            one_recovers |= rates[i] > 0
            swings_widely |= orbit.extent[i] > _HETEROCLINIC_SWING
    root = vector(n)
    if nearest_root(model, x, face, root) == NO_ROOT:
        return 0
    is_still = True
    for i in range(n):
        if not abs(x[i] - root[i]) < _NEAR * model.scale[i]:
            return 0
        if has(facts.present, i):
            is_still &= orbit.extent[i] < _STILL * orbit.size[i]
    real = vector(n)
    kind = classify(model, root, real, vector(n))
    if one_recovers and swings_widely:
        return Reason.HETEROCLINIC.value
    if is_still and real[0] > 0:
        return Reason.UNSTABLE_SET.value
    return Reason.NON_HYPERBOLIC.value if kind == EquilibriumType.NON_HYPERBOLIC else 0
