"""The bookkeeping of a run. QR steps add up to batches, and batches to stages, each as long as all before it."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.clouds import sample_cloud
from sweep_kernels.attractors.evidence.lyapunov.spectrum import FLAT, SHEAR, Spectrum, window
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.attractors.runs import STAGE_BATCHES, Run, RunState
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import blank
from sweep_kernels.dynamics.fast_modes import count_fast_directions
from sweep_kernels.dynamics.frames import MAX_CANCELLATION, columns_needed, start_frame
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.numerics.sets import count_of
from sweep_kernels.numerics.vectors import copy, copy_rows, fill, generic_entry

# Chaos needs no more accuracy than its statistical error. A zero exponent must be told from a tiny one.
_ROUGH_TOLERANCE = 1e-7
_FINE_TOLERANCE = 1e-9
# A run that begins anew has batches that are shorter by this factor.
_SHORTER_BATCHES = 0.25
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
# A windowed average needs about a thousand samples in a stage. They are also under a turn apart, in steps, or their
# beat with the orbit's frequencies could be as slow as the window.
_FINE_INTERVALS = 32
_LONG_FINE_INTERVAL = 8
# A stage is integrated finely if the one before parted neighbours by less than this, or was fine and only sheared them.
_LOOKS_REGULAR = 1.0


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
def start_again_finely(run: Run) -> None:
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
def add_piece(orbit: Orbit, growth: Floats, cancellation: float) -> bool:
    """Count the `growth` since the last QR step. Returns whether that ends a batch, with enough of them to judge."""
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
        return False
    facts.interval += 1
    if facts.interval < facts.intervals:
        return False
    facts.interval = 0
    facts.batch += 1
    _lengthen_intervals(run)
    return bool(facts.batch >= STAGE_BATCHES)


@inner
def _lengthen_intervals(run: Run) -> None:
    """Between two batches. Cancellation at most doubles with the interval, and often does not grow at all."""
    facts = run.facts
    is_short = facts.batch_steps < (_LONG_FINE_INTERVAL if facts.is_fine else _LONG_INTERVAL) * facts.intervals
    is_safe = facts.cancellation < MAX_CANCELLATION * (1.0 if facts.intervals >= _MANY_INTERVALS else 0.5)
    if is_short and is_safe:
        facts.intervals = max(facts.intervals // 2, _FINE_INTERVALS if facts.is_fine else 1)
    facts.batch_steps = 0
    facts.cancellation = 0.0


@inner
def plan_next_stage(run: Run, spectrum: Spectrum) -> None:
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
        enough = facts.stage_steps // (STAGE_BATCHES * _LONG_FINE_INTERVAL)
        facts.intervals = max(facts.intervals, max(enough, _FINE_INTERVALS))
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
