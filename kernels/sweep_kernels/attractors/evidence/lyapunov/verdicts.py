"""What a run's batches show so far, and whether it goes on.

A run is DECIDED once its spectrum shows a type precisely enough and the orbit has waited. If it shows chaos long before
that, the orbit is left COASTING. It is lost if the orbit leaves the irregular set. It is dropped if a species that
faded turns out able to invade.
"""

import math

from sweep_kernels.attractors.evidence.lyapunov.spectrum import SHEAR, SIGNIFICANT, Spectrum, regular_type
from sweep_kernels.attractors.evidence.lyapunov.stages import drop_run, lose_run, plan_next_stage, start_again_finely
from sweep_kernels.attractors.evidence.lyapunov.waiting import leader_wait
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.attractors.runs import STAGE_BATCHES, Run, RunState
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import blank
from sweep_kernels.numerics.sets import count_of, has
from sweep_kernels.numerics.sorting import sort_falling

# Rough steps can throw an orbit out of a narrow window, or off a thin band, again and again. Its averages then
# settle slowly, and on a wrong value. So after this many turns, a run that settles slowly begins anew with fine steps.
# One that has fine steps already begins anew only to leave a transient behind.
_TURNS_BEFORE_DOUBT = 3000.0
# A run settles slowly if it misses even the relaxed aim of one that is this many times as long.
_SLOW_SETTLING = 2.5
# Steps without tangent vectors cost half as much. An orbit changes to them after this many turns of its run, if this
# many of its wait are left.
_TURNS_BEFORE_COASTING = 1000.0
_TURNS_WORTH_COASTING = 300.0
# Regular motion is judged on a stage of at least this many steps, whose extent equals the last one's to this fraction.
_MIN_STAGE_STEPS = 8192
_STEADY_EXTENT = 0.02


@inner
def judge_batches(orbit: Orbit) -> None:
    run = orbit.run
    facts = run.facts
    spectrum = blank(Spectrum, orbit.space.size)
    spectrum.zero_exponents = orbit.dynamics.zero_exponents
    spectrum.directions = count_of(orbit.space.tangent_directions())
    spectrum.estimate(run.growth, facts.batch, facts.batch_duration)
    began_in_transient = spectrum.is_spoilt_by(run.growth[0], facts.batch)
    spectrum.discount_swings(run.growth, run.level, facts.batch)
    invasion = _strongest_invasion(orbit, spectrum)
    is_ready = False
    if spectrum.is_chaotic() and invasion < -SIGNIFICANT:
        _note_chaos(run, spectrum)
        is_ready = spectrum.is_precise(facts.turns) and facts.turns >= facts.least_turns
    elif facts.type == AttractorType.CHAOTIC and facts.turns >= facts.least_turns and not spectrum.is_still_parting():
        facts.type = 0
    if facts.batch == facts.stage_start + STAGE_BATCHES:
        if facts.type != AttractorType.CHAOTIC:
            is_ready = _note_regular_motion(orbit, spectrum, invasion < -SIGNIFICANT)
        # In the short first stage, even a chaotic orbit may draw its neighbours in.
        if run.parting[spectrum.zero_exponents] < -SHEAR and facts.stage_start > 0:
            lose_run(orbit)
        elif invasion > SIGNIFICANT:
            drop_run(orbit)
        plan_next_stage(run, spectrum)
    if is_ready and facts.state == RunState.ACTIVE:
        _end_if_possible(orbit, spectrum)
    settles_slowly = facts.turns > _TURNS_BEFORE_DOUBT and not spectrum.meets_aim(_SLOW_SETTLING * facts.turns)
    if settles_slowly and not facts.is_fine and (began_in_transient or not facts.is_delicate):
        start_again_finely(run)


@inner
def _end_if_possible(orbit: Orbit, spectrum: Spectrum) -> None:
    run = orbit.run.facts
    wait = leader_wait(orbit)
    is_robust = run.type == AttractorType.CHAOTIC and orbit.facts.is_dissipative and not run.is_delicate
    is_early = run.turns >= _TURNS_BEFORE_COASTING and wait - orbit.facts.turns >= _TURNS_WORTH_COASTING
    if orbit.facts.turns >= wait:
        run.state = RunState.DECIDED
    elif is_robust and is_early and orbit.facts.is_wandering and spectrum.is_very_precise():
        run.state = RunState.COASTING
        orbit.facts.due_turns = wait


@inner
def _strongest_invasion(orbit: Orbit, spectrum: Spectrum) -> float:
    """The largest growth rate among the populations that faded from the orbit, in standard errors."""
    directions = orbit.space.tangent_directions()
    strongest = -math.inf
    a = spectrum.directions
    for i in range(orbit.space.size):
        if not has(directions, i):
            if has(orbit.facts.members, i):
                strongest = max(strongest, spectrum.exponent[a] / (spectrum.error[a] + 1e-300))
            a += 1
    return strongest


@inner
def _note_chaos(run: Run, spectrum: Spectrum) -> None:
    run.facts.type = AttractorType.CHAOTIC
    n = len(run.exponent)
    for a in range(n):
        is_zero = a < spectrum.zero_exponents
        run.exponent[a] = 0.0 if is_zero else spectrum.exponent[a]
        run.exponent_error[a] = 0.0 if is_zero else spectrum.error[a]
    sort_falling(run.exponent, n, (run.exponent, run.exponent_error))


@inner
def _note_regular_motion(orbit: Orbit, spectrum: Spectrum, species_stay_out: bool) -> bool:
    """At the end of a stage. The error of an exponent that is taken as 0 is what was measured in its place."""
    run = orbit.run
    facts = run.facts
    n = len(run.exponent)
    is_steady = facts.is_fine and facts.stage_steps >= _MIN_STAGE_STEPS and species_stay_out
    for i in range(n):
        extent = orbit.space.extent(i, run.low[i], run.high[i])
        if has(facts.members, i):
            last_extent = orbit.space.extent(i, 0.0, run.last_extent[i])
            is_steady &= abs(extent - last_extent) <= _STEADY_EXTENT * max(extent, run.scale[i])
    facts.type = regular_type(run.parting, spectrum.directions, spectrum.zero_exponents) if is_steady else 0
    # A slow passage by a fold of cycles draws neighbours in and then parts them, so one stage may be flat by chance.
    if facts.type == AttractorType.QUASIPERIODIC and not facts.was_flat:
        facts.type = 0
    if facts.type == AttractorType.NEUTRAL and facts.members & ~orbit.space.angles == 0:
        facts.type = AttractorType.QUASIPERIODIC  # the whole space is the torus
    for a in range(n):
        rate = run.parting[a] / (STAGE_BATCHES * facts.batch_duration)
        is_zero = a < spectrum.directions and run.parting[a] > -SHEAR
        run.exponent[a] = 0.0 if is_zero else rate
        run.exponent_error[a] = abs(rate) if is_zero else spectrum.error[a]
    sort_falling(run.exponent, n, (run.exponent, run.exponent_error))
    return bool(facts.type != 0)
