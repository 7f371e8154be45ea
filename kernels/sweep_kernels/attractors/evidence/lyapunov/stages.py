"""The bookkeeping of a run: its QR steps add up to batches, and its batches to stages, each as long as all before it.

A run is DECIDED once its spectrum shows a type precisely enough and the orbit has waited. If it shows chaos long before
that, the orbit is left COASTING. It is lost if the orbit leaves the irregular set. It is dropped if a species that
faded turns out able to invade.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.clouds import sample_cloud
from sweep_kernels.attractors.evidence.lyapunov.spectrum import FLAT, SHEAR, SIGNIFICANT, Spectrum, regular_type, window
from sweep_kernels.attractors.evidence.lyapunov.waiting import leader_wait
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.attractors.runs import STAGE_BATCHES, Run, RunState
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import blank
from sweep_kernels.dynamics.fast_modes import count_fast_directions
from sweep_kernels.dynamics.frames import MAX_CANCELLATION, columns_needed, start_frame
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.numerics.sets import count_of, has
from sweep_kernels.numerics.sorting import sort_falling
from sweep_kernels.numerics.vectors import copy, copy_rows, fill, generic_entry

# Chaos needs no more accuracy than its statistical error. A zero exponent must be told from a tiny one.
_ROUGH_TOLERANCE = 1e-7
_FINE_TOLERANCE = 1e-9
# But rough steps can throw an orbit out of a narrow window, or off a thin band, again and again. Its averages then
# settle slowly, and on a wrong value. So a run begins anew with fine steps if after this many turns it is still less
# precise than a run of this many times the turns has to be. Its batches are then shorter by the last factor. One that
# has fine steps already begins anew only to leave a transient behind.
_TURNS_BEFORE_DOUBT = 3000.0
_SLOW_SETTLING = 2.5
_SHORTER_BATCHES = 0.25
# Steps without tangent vectors cost half as much. An orbit changes to them after this many turns of its run, if this
# many of its wait are left.
_TURNS_BEFORE_COASTING = 1000.0
_TURNS_WORTH_COASTING = 300.0
# The first stage lasts as long as this many rows of the history did, about a hundred turns.
_FIRST_STAGE_ROWS = 4096
# Batches in which the frame turns into place before the averages begin.
_WARM_UP_BATCHES = 8
# Intervals between QR steps grow up to about this many steps, by when those cost next to nothing.
_LONG_INTERVAL = 128
# With this many intervals in a batch, one that proves too long and is taken again wastes little.
_MANY_INTERVALS = 16
# What is left of a piece of an interval that has proved too long.
_PIECE_AFTER_FAILURE = 0.25
# A windowed average needs about a thousand samples in a stage.
_FINE_INTERVALS = 32
# A stage is integrated finely if the one before parted neighbours by less than this, or was fine and only sheared them.
_LOOKS_REGULAR = 1.0
# Regular motion is judged on a stage of at least this many steps, whose extent equals the last one's to this fraction.
_MIN_STAGE_STEPS = 8192
_STEADY_EXTENT = 0.02


@inner
def start_run(orbit: Orbit) -> None:
    """From the orbit's present state, in the space's present scale."""
    run = orbit.run
    facts = run.facts
    space = orbit.space
    n = space.size
    facts.state = RunState.ACTIVE
    facts.type = 0
    facts.members = orbit.facts.present
    facts.batch_duration = orbit.history.duration(_FIRST_STAGE_ROWS) / STAGE_BATCHES
    facts.intervals = 2
    facts.interval = 0
    facts.elapsed = 0.0
    facts.longest_piece = math.inf
    facts.batch_steps = 0
    facts.cancellation = 0.0
    facts.is_delicate = orbit.facts.nearly_closes
    facts.turns = facts.least_turns = 0.0
    copy(space.scale, run.scale, n)
    sample_cloud(orbit.history, run.cloud, run.cloud_time)
    motion = blank(Motion, n)
    orbit.dynamics.start(motion, orbit.facts.time, orbit.z, orbit.facts.step, _ROUGH_TOLERANCE, 0)
    for i in range(n):
        # A start on a symmetry would never leave a set that repels every other orbit.
        motion.z[i] += _FINE_TOLERANCE * space.scale[i] * generic_entry(0, i)
    space.restrict(motion.z, facts.members)
    facts.fast = count_fast_directions(orbit.dynamics, orbit.history, orbit.mean_step())
    start_frame(orbit.dynamics, motion, facts.fast)
    save_motion(orbit, motion)
    _start_averages(run)


@inner
def _start_averages(run: Run) -> None:
    run.facts.batch = -_WARM_UP_BATCHES
    run.facts.is_fine = run.facts.was_flat = False
    fill(run.last_extent, math.inf)
    _start_stage(run, 0)


@inner
def _start_again_finely(run: Run) -> None:
    """The type and the exponents so far stand until the new averages show chaos, or are as long as the old."""
    facts = run.facts
    facts.is_delicate = True
    facts.least_turns = 2 * facts.turns
    facts.batch_duration *= _SHORTER_BATCHES
    facts.intervals = max(int(_SHORTER_BATCHES * facts.intervals), 1)
    _start_averages(run)


@inner
def restore_motion(orbit: Orbit, motion: Motion) -> None:
    """Set `motion` and the space as they were at the run's last QR step."""
    run = orbit.run
    space = orbit.space
    copy(run.scale, space.scale, space.size)
    space.restrict(run.z, run.facts.members)
    tolerance = _FINE_TOLERANCE if run.facts.is_fine or run.facts.is_delicate else _ROUGH_TOLERANCE
    orbit.dynamics.start(motion, run.facts.time, run.z, run.facts.step, tolerance, 0)
    motion.columns = columns_needed(orbit.dynamics, count_of(space.tangent_directions()), run.facts.fast)
    motion.log_volume = run.facts.log_volume
    motion.log_speed = run.facts.log_speed
    copy_rows(run.tangents, motion.tangents, motion.columns)


@inner
def save_motion(orbit: Orbit, motion: Motion) -> None:
    run = orbit.run
    run.facts.time = orbit.dynamics.phase(motion.time)
    run.facts.step = motion.step
    run.facts.log_volume = motion.log_volume
    run.facts.log_speed = motion.log_speed
    copy(motion.z, run.z, len(run.z))
    copy_rows(motion.tangents, run.tangents, motion.columns)


@inner
def interval_duration(run: Run) -> float:
    return run.facts.batch_duration / run.facts.intervals  # type: ignore[no-any-return]


@inner
def piece_duration(run: Run) -> float:
    """The time to the next QR step: the rest of the interval, or a piece of that."""
    return min(interval_duration(run) - run.facts.elapsed, run.facts.longest_piece)  # type: ignore[no-any-return]


@inner
def shorten_piece(orbit: Orbit) -> None:
    """All intervals are halved. But a stiff orbit's trouble is a passing transition, so its present one is cut."""
    facts = orbit.run.facts
    facts.cancellation = math.inf
    if orbit.dynamics.is_implicit() or facts.elapsed > 0:
        facts.longest_piece = _PIECE_AFTER_FAILURE * piece_duration(orbit.run)
    else:
        facts.intervals *= 2
        facts.interval *= 2


@inner
def drop_run(orbit: Orbit) -> None:
    """The next one starts only when the orbit has gone twice as far, which bounds the share of wasted work."""
    orbit.run.facts.state = RunState.NONE
    orbit.facts.next_run_turns = 2 * orbit.facts.turns


@inner
def lose_run(orbit: Orbit) -> None:
    drop_run(orbit)
    orbit.point.has_lost_run = True


@inner
def add_piece(orbit: Orbit, growth: Floats, cancellation: float) -> None:
    """Count the `growth` since the last QR step, and draw what conclusions the end of a batch or a stage allows."""
    run = orbit.run
    facts = run.facts
    facts.cancellation = max(facts.cancellation, cancellation)
    duration = piece_duration(run)
    if facts.batch >= 0:
        facts.turns += orbit.facts.turn_rate * duration
        if facts.interval == 0 and facts.elapsed == 0:
            fill(run.growth[facts.batch], 0.0)
            fill(run.level[facts.batch], 0.0)
        middle = facts.interval + (facts.elapsed + 0.5 * duration) / interval_duration(run)
        weight = window((facts.batch - facts.stage_start + middle / facts.intervals) / STAGE_BATCHES)
        for a in range(len(growth)):
            run.growth[facts.batch, a] += growth[a]
            run.level[facts.batch, a] += (1 - middle / facts.intervals) * growth[a]
            run.parting[a] += weight * growth[a]
    ends_interval = duration < facts.longest_piece
    if cancellation < 0.5 * MAX_CANCELLATION:
        facts.longest_piece *= 2
    facts.elapsed = 0.0 if ends_interval else facts.elapsed + duration
    if not ends_interval:
        return
    facts.interval += 1
    if facts.interval < facts.intervals:
        return
    facts.interval = 0
    facts.batch += 1
    _lengthen_intervals(run)
    if facts.batch >= STAGE_BATCHES:
        _end_batch(orbit)


@inner
def _lengthen_intervals(run: Run) -> None:
    """Between two batches. Cancellation at most doubles with the interval, and often does not grow at all."""
    facts = run.facts
    is_short = facts.batch_steps < _LONG_INTERVAL * facts.intervals
    is_safe = facts.cancellation < MAX_CANCELLATION * (1.0 if facts.intervals >= _MANY_INTERVALS else 0.5)
    if is_short and is_safe:
        facts.intervals = max(facts.intervals // 2, _FINE_INTERVALS if facts.is_fine else 1)
    facts.batch_steps = 0
    facts.cancellation = 0.0


@inner
def _end_batch(orbit: Orbit) -> None:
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
        _plan_next_stage(run, spectrum)
    if is_ready and facts.state == RunState.ACTIVE:
        _end_if_possible(orbit, spectrum)
    settles_slowly = facts.turns > _TURNS_BEFORE_DOUBT and not spectrum.is_precise(_SLOW_SETTLING * facts.turns)
    if settles_slowly and not facts.is_fine and (began_in_transient or not facts.is_delicate):
        _start_again_finely(run)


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


@inner
def _plan_next_stage(run: Run, spectrum: Spectrum) -> None:
    facts = run.facts
    n = len(run.z)
    facts.is_fine = abs(run.parting[spectrum.zero_exponents]) < (SHEAR if facts.is_fine else _LOOKS_REGULAR)
    facts.was_flat = abs(run.parting[spectrum.zero_exponents]) < FLAT
    if facts.batch == 2 * STAGE_BATCHES:
        for batch in range(STAGE_BATCHES):
            for a in range(n):
                both_levels = run.level[2 * batch, a] + run.growth[2 * batch, a] + run.level[2 * batch + 1, a]
                run.level[batch, a] = 0.5 * both_levels
                run.growth[batch, a] = run.growth[2 * batch, a] + run.growth[2 * batch + 1, a]
        facts.batch = STAGE_BATCHES
        facts.batch_duration *= 2
        facts.intervals *= 2
    if facts.is_fine:
        facts.intervals = max(facts.intervals, _FINE_INTERVALS)
    for i in range(n):
        run.last_extent[i] = run.high[i] - run.low[i]
    _start_stage(run, STAGE_BATCHES)


@inner
def _start_stage(run: Run, first_batch: int) -> None:
    run.facts.stage_start = first_batch
    run.facts.stage_steps = 0
    fill(run.parting, 0.0)
    copy(run.z, run.low, len(run.z))
    copy(run.z, run.high, len(run.z))
