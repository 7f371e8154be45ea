"""The tests that solve for an attractor."""

from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.evidence.annulus import trapping_attractor, widen_annulus
from sweep_kernels.attractors.evidence.equilibrium import (
    unlisted_equilibrium,
)
from sweep_kernels.attractors.evidence.lyapunov.waiting import MIN_WAIT
from sweep_kernels.attractors.evidence.periodic.shooting import Shot, ShotStatus, shoot
from sweep_kernels.attractors.fading import faded_species
from sweep_kernels.attractors.measures import (
    MIN_AMPLITUDE,
    amplitude_of,
    amplitude_without_angles,
    distance_unit,
    scale_to_motion,
)
from sweep_kernels.attractors.orbits import Batch, Closure, Group, Orbit
from sweep_kernels.attractors.recurrence import (
    CLOSED,
    INTERPOLATION_ERROR,
    Recurrence,
    brief_time,
    fastest_recent_row,
    find_recurrence,
    last_slow_row,
)
from sweep_kernels.attractors.runs import RunState
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.equilibria.enclosure import prepare

# An equilibrium that was not listed is looked for once the orbit moves by less than this fraction of its size.
_NEARLY_AT_REST = 0.01
# An orbit that misses by more than this is wandering. After more than a few returns any comes that near by chance.
_WANDERING = 0.02
_FEW_RETURNS = 4
# A step of a solve costs about twenty in the lanes. So shooting waits while an orbit still moves quickly from return to
# return, and each step that the orbit has taken raises the miss that is worth a solve by this.
_IMPATIENCE = 6e-6
# A shot may take this many steps, and this fraction of the orbit's on top; all of them if the orbit has closed.
_SHOOTING_STEPS = 6000
_SHOOTING_FRACTION = 1 / 8
# A section is best where the orbit is fast, but one that fails there would fail in every round. So after this many
# steps, every other round takes the last point.
_STEPS_BEFORE_OTHER_SECTIONS = 4096


@entry
def review_by_solving(group: Group, batch: Batch) -> None:
    """Is the orbit in a known annulus, at an equilibrium that was not listed, or on its way to a cycle?"""
    for k in batch.orbits:
        orbit = batch.select(group, k)
        facts = orbit.facts
        facts.closure = Closure.OPEN
        facts.may_be_irregular = False
        orbit.settle(trapping_attractor(orbit))
        if facts.outcome != NONE:
            continue
        prepare(orbit.model)
        facts.present = facts.members & ~faded_species(orbit)
        facts.amplitude = amplitude_of(orbit, facts.present)
        if orbit.dynamics.has_equilibria and (amplitude_without_angles(orbit) < _NEARLY_AT_REST or orbit.is_at_limit()):
            orbit.settle(unlisted_equilibrium(orbit))
        dimension = orbit.dynamics.dimension(facts.present)
        can_cycle = dimension >= 2 or not orbit.dynamics.has_equilibria
        if facts.outcome == NONE and can_cycle and facts.amplitude >= MIN_AMPLITUDE:
            orbit.settle(_cycle_or_focus(orbit))
            facts.may_be_irregular = dimension >= 3 and facts.closure == Closure.OPEN and facts.turns >= MIN_WAIT
        facts.closed_rounds = 0 if facts.closure == Closure.OPEN else facts.closed_rounds + 1
        if not facts.may_be_irregular:
            orbit.run.facts.state = RunState.NONE


@inner
def _may_be_chance(guess: Recurrence) -> bool:
    return guess.miss > (_WANDERING if guess.returns <= _FEW_RETURNS else CLOSED)


@inner
def _propose_cycle(orbit: Orbit, guess: Recurrence) -> None:
    facts = orbit.facts
    unit = vector(orbit.space.size)
    for i in range(orbit.space.size):
        unit[i] = distance_unit(orbit, i)
    brief = brief_time(orbit.dynamics, orbit.history)
    guess.row = last_slow_row(orbit.history, brief)
    if orbit.dynamics.zero_exponents and (facts.steps < _STEPS_BEFORE_OTHER_SECTIONS or facts.round % 2 == 0):
        guess.row = fastest_recent_row(orbit.space, orbit.history, unit, facts.present, brief)
    find_recurrence(orbit.dynamics, orbit.history, unit, facts.present, guess)
    is_wandering = _may_be_chance(guess)
    facts.is_wandering = is_wandering and facts.turns >= MIN_WAIT
    if is_wandering:
        facts.wandered_turns = facts.turns


@inner
def _cycle_or_focus(orbit: Orbit) -> int:
    facts = orbit.facts
    scale_to_motion(orbit)
    guess = Recurrence(0, 0, 0.0, 0.0)
    _propose_cycle(orbit, guess)
    is_parting = orbit.run.facts.state != RunState.NONE and orbit.run.facts.type == AttractorType.CHAOTIC
    is_worth_a_solve = guess.miss < CLOSED + facts.steps * _IMPATIENCE or orbit.is_at_limit()
    if guess.returns == 0 or not (guess.miss < CLOSED if is_parting else is_worth_a_solve):
        return NONE
    # Where orbits can be chaotic, shots at chance recurrences seldom hit. A point's orbits share one miss in a round.
    may_be_chance = _may_be_chance(guess) and orbit.dynamics.dimension(facts.present) >= 3 and not orbit.is_at_limit()
    if may_be_chance and orbit.point.futile_round == facts.round:
        return NONE
    steps = _SHOOTING_STEPS + facts.steps * (1.0 if guess.miss < INTERPOLATION_ERROR else _SHOOTING_FRACTION)
    shot = Shot(int(steps * orbit.dynamics.solver.relative_steps), NONE)
    status = shoot(orbit, guess, shot)
    orbit.reset_space()
    if may_be_chance and status == ShotStatus.FAILED:
        orbit.point.futile_round = facts.round
    if status == ShotStatus.FOUND:
        widen_annulus(orbit, shot.attractor)
    # A closed orbit without a label says nothing about one that only passes nearby.
    elif status == ShotStatus.UNSTABLE and guess.miss < CLOSED:
        facts.closure = Closure.UNSTABLE
    elif status == ShotStatus.MARGINAL and guess.miss < CLOSED:
        facts.closure = Closure.MARGINAL
    return shot.attractor
