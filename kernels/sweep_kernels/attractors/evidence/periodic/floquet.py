"""All Floquet multipliers and exponents of a closed orbit."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.evidence.periodic.return_map import ReturnMap
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import blank
from sweep_kernels.dynamics.fast_modes import add_local_growth, count_fast_directions, divide_decay
from sweep_kernels.dynamics.flow import ATTEMPTS_PER_CALL, Flow
from sweep_kernels.dynamics.frames import MAX_CANCELLATION, renew_frame, start_frame
from sweep_kernels.dynamics.history import History
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.dynamics.sections import Section
from sweep_kernels.numerics.sets import count_of, has
from sweep_kernels.numerics.sorting import sort_falling
from sweep_kernels.numerics.vectors import fill

# A multiplier under this is lost in the error of the larger ones, and comes from growth rates instead.
_TINY = 1e-6
# So is one under this many times the error that the map's derivative shows. Fast transitions make that large.
_CLEAR_OF_ERROR = 100.0
# A frame goes round this many times. The first rounds turn it into place, and the last gives the growth.
_FRAME_ROUNDS = 3
# Its QR steps may cost this many times the steps that one return is allowed.
_FRAME_WORK = 60


@inner
def describe_stability(orbit: Orbit, section: Section, closed: ReturnMap, k: int) -> None:
    """Fill in the multipliers and exponents of attractor k: the map's, the trivial one, and the absent populations'."""
    n = orbit.space.size
    real = orbit.catalogue.multiplier_real[k]
    imag = orbit.catalogue.multiplier_imag[k]
    logarithms = orbit.catalogue.exponent[k]
    directions = orbit.space.tangent_directions()
    count = count_of(directions) - orbit.dynamics.zero_exponents
    closed.find_multipliers(directions)
    resolved = 0
    least = _TINY if orbit.dynamics.has_jumps else max(_TINY, _CLEAR_OF_ERROR * closed.derivative_error)
    while resolved < count and closed.modulus(resolved) >= least:
        real[resolved] = closed.multiplier_real[resolved]
        imag[resolved] = closed.multiplier_imag[resolved]
        logarithms[resolved] = math.log(closed.modulus(resolved))
        resolved += 1
    if resolved < count:
        _tiny_logarithms(orbit, section, closed, resolved, logarithms[:count])
    for _ in range(orbit.dynamics.zero_exponents):
        logarithms[count] = 0.0
        count += 1
    for i in range(n):
        if not has(directions, i):
            logarithms[count] = closed.residual[i] * section.unit[i]
            count += 1
    for a in range(resolved, n):
        real[a] = math.exp(logarithms[a])
        imag[a] = 0.0
    sort_falling(logarithms, n, (logarithms, real, imag))
    for a in range(n):
        logarithms[a] /= closed.period


@inner
def _tiny_logarithms(orbit: Orbit, section: Section, closed: ReturnMap, resolved: int, logarithms: Floats) -> None:
    """Fill in those after the first `resolved`. One alone follows from Liouville's formula."""
    dynamics = orbit.dynamics
    count = len(logarithms)
    if resolved == count - 1 and closed.log_volume == closed.log_volume:
        logarithms[resolved] = closed.log_volume
        for a in range(resolved):
            logarithms[resolved] -= logarithms[a]
        return
    growth = vector(dynamics.space.size)
    transverse = growth[dynamics.zero_exponents :]
    fast = min(count_fast_directions(dynamics, orbit.history, orbit.mean_step()), count - resolved)
    if resolved == count - fast:
        fill(transverse, closed.log_volume / fast)
        for a in range(resolved):
            transverse[a] = logarithms[a]
            transverse[count - 1] -= logarithms[a]
    elif not _growth_in_one_period(dynamics, section, closed, fast, growth):
        fill(logarithms[resolved:], -math.inf)
        return
    if fast > 1:
        _divide_fast_decay(dynamics, section, closed, transverse[count - fast : count])
    sort_falling(transverse, count, (transverse,))
    for a in range(resolved, count):
        logarithms[a] = transverse[a]


@inner
def _divide_fast_decay(dynamics: Flow, section: Section, closed: ReturnMap, growth: Floats) -> None:
    """The eigenvalues are integrated over one period by the trapezium rule."""
    n = dynamics.space.size
    local_growth = vector(count_of(dynamics.space.tangent_directions()))
    fill(local_growth, 0.0)
    motion = blank(Motion, n)
    path = History(0, vector(ATTEMPTS_PER_CALL + 1), matrix(ATTEMPTS_PER_CALL + 1, n))
    closed.start(dynamics, section, motion, dynamics.solve_tolerance)
    while dynamics.trace(motion, section.time + closed.period, ATTEMPTS_PER_CALL, path):
        for row in range(path.length):
            both_steps = path.time[min(row + 1, path.length - 1)] - path.time[max(row - 1, 0)]
            add_local_growth(dynamics, path.time[row], path.z[row], 0.5 * both_steps, local_growth)
    divide_decay(growth, local_growth[len(local_growth) - len(growth) :])


@inner
def _growth_in_one_period(dynamics: Flow, section: Section, closed: ReturnMap, fast: int, total: Floats) -> bool:
    """By the QR method, with intervals as long as cancellation allows. False if that takes too many steps."""
    n = dynamics.space.size
    motion = blank(Motion, n)
    trial = blank(Motion, n)
    growth = vector(n)
    closed.start(dynamics, section, motion, dynamics.solve_tolerance)
    motion.max_steps *= _FRAME_WORK
    start_frame(dynamics, motion, fast)
    interval = motion.step
    for _ in range(_FRAME_ROUNDS):
        fill(total, 0.0)
        end = motion.time + closed.period
        while motion.time < end:
            trial.assign(motion)
            if not (motion.time + interval > motion.time and dynamics.advance(trial, min(motion.time + interval, end))):
                return False
            cancellation = renew_frame(dynamics, trial, growth)
            motion.steps = trial.steps
            if not cancellation <= MAX_CANCELLATION:
                interval *= 0.25
                continue
            if cancellation < 0.4 * MAX_CANCELLATION:
                interval = min(2 * interval, closed.period)
            motion.assign(trial)
            for a in range(n):
                total[a] += growth[a]
    return True
