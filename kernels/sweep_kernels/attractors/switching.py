"""After a round, give each orbit the solver that suits the stretch that it has made."""

from collections.abc import Iterator

import numpy as np

from sweep_kernels.arrays import Ints
from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.evidence.divergence import GROWING_ROUNDS
from sweep_kernels.attractors.integration import keep_tolerances_above_rounding
from sweep_kernels.attractors.orbits import STEPS_BEFORE_SOLVES, Batch, Group, Orbit
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import matrix
from sweep_kernels.dynamics.flow import FOR_STIFFNESS, IN_POPULATIONS, NAMED, PLACES
from sweep_kernels.dynamics.solvers import Solvers
from sweep_kernels.methods.stiffness import is_stiff, spectral_radius

# Stability also bounds the last steps of any orbit that comes to rest. So no orbit changes before it has taken this
# many steps, which cost a tenth of a millisecond, and a model that is not stiff compiles no implicit method.
_STEPS_BEFORE_SWITCHING = 1024
# The implicit method has the lower order. It gains only where the explicit one takes more steps than this for a turn.
_MIN_STEPS_PER_TURN = 400
# The spectral radius is averaged over this many times of the history.
_SAMPLES = 8
# A logarithm that swings by more than this would hold the steps of its population well below those of a turn.
_WIDEST_LOGARITHM = 10.0
# An orbit that makes fewer turns in a round may be coming to rest, where only logarithms let its steps grow.
_LEAST_TURNS = 1.0


def switch_solvers(group: Group, batch: Batch, solvers: Solvers) -> None:
    if FOR_STIFFNESS in solvers:
        _switch_by_stiffness(group, batch)
    if IN_POPULATIONS in solvers and not group.cursor.settings.fixed_step:
        _switch_by_troughs(group, batch)


@entry
def _switch_by_troughs(group: Group, batch: Batch) -> None:
    """Populations are stepped as they are while the orbit keeps turning and their logarithms stay within bounds."""
    space = group.cursor.space
    for k in batch.orbits:
        facts = group.orbits[k]
        if facts.solver == FOR_STIFFNESS:
            continue
        round_turns = facts.turn_rate * (facts.time - facts.round_began)
        suits = facts.steps >= STEPS_BEFORE_SOLVES and round_turns >= _LEAST_TURNS
        for i in range(space.size):
            if space.is_logarithmic(i):
                suits &= group.extents[k, i] < _WIDEST_LOGARITHM
        facts.solver = IN_POPULATIONS if suits else NAMED


def _switch_by_stiffness(group: Group, batch: Batch) -> None:
    orbits = group.orbits.take(batch.orbits)
    round_steps = orbits["steps"] - orbits["steps_before_round"]
    round_turns = orbits["turn_rate"] * (orbits["time"] - orbits["round_began"])
    # On an escaping orbit, the ripple that explicit steps leave at their limit can pass for turns.
    is_smooth = (round_steps > _MIN_STEPS_PER_TURN * round_turns) | (orbits["growing_rounds"] >= GROWING_ROUNDS)
    may_gain = (orbits["steps"] >= _STEPS_BEFORE_SWITCHING) & is_smooth
    chosen = batch.orbits[(orbits["outcome"] == NONE) & (may_gain | (orbits["solver"] == FOR_STIFFNESS))]
    if len(chosen):
        _choose_solvers(group, Batch(chosen, batch.time, batch.z))


def by_solver(group: Group, orbits: Ints) -> Iterator[tuple[int, Ints]]:
    """The `orbits` in parts that can share lanes, each after its solver."""
    solvers = group.orbits["solver"][orbits]
    for solver in PLACES:
        if len(part := orbits[np.equal(solvers, solver)]):
            yield solver, part


@entry
def _choose_solvers(group: Group, batch: Batch) -> None:
    for k in batch.orbits:
        orbit = batch.select(group, k)
        facts = orbit.facts
        radius = _mean_radius(orbit)
        keep_tolerances_above_rounding(orbit, radius)
        is_implicit = is_stiff(orbit.mean_step() * radius, facts.solver == FOR_STIFFNESS)
        facts.has_just_switched = is_implicit and facts.solver != FOR_STIFFNESS
        facts.solver = FOR_STIFFNESS if is_implicit else NAMED


@inner
def _mean_radius(orbit: Orbit) -> float:
    history = orbit.history
    jacobian = matrix(orbit.space.size, orbit.space.size)
    total = 0.0
    for sample in range(_SAMPLES):
        row = history.row_at((sample + 0.5) / _SAMPLES)
        orbit.dynamics.jacobian(history.time[row], history.z[row], jacobian)
        total += spectral_radius(jacobian)
    return total / _SAMPLES
