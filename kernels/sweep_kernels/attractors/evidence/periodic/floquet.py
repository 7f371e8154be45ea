"""All Floquet multipliers and exponents of a closed orbit."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.evidence.periodic.return_map import ReturnMap
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.compiler.structs import blank
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.frames import MAX_CANCELLATION, renew_frame, start_frame
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.dynamics.sections import Section
from sweep_kernels.numerics.sets import count_of, has
from sweep_kernels.numerics.sorting import sort_falling
from sweep_kernels.numerics.vectors import fill

# A multiplier under this is lost in the error of the larger ones, and comes from growth rates instead.
_TINY = 1e-6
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
    while resolved < count and closed.modulus(resolved) >= _TINY:
        real[resolved] = closed.multiplier_real[resolved]
        imag[resolved] = closed.multiplier_imag[resolved]
        logarithms[resolved] = math.log(closed.modulus(resolved))
        resolved += 1
    if resolved < count:
        _tiny_logarithms(orbit.dynamics, section, closed, resolved, logarithms[:count])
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
def _tiny_logarithms(dynamics: Flow, section: Section, closed: ReturnMap, resolved: int, logarithms: Floats) -> None:
    """Fill in those after the first `resolved`. One alone follows from Liouville's formula."""
    count = len(logarithms)
    if resolved == count - 1 and closed.log_volume == closed.log_volume:
        logarithms[resolved] = closed.log_volume
        for a in range(resolved):
            logarithms[resolved] -= logarithms[a]
        return
    growth = vector(dynamics.space.size)
    if not _growth_in_one_period(dynamics, section, closed, growth):
        fill(growth, -math.inf)
    transverse = growth[dynamics.zero_exponents :]
    sort_falling(transverse, count, (transverse,))
    for a in range(resolved, count):
        logarithms[a] = transverse[a]


@inner
def _growth_in_one_period(dynamics: Flow, section: Section, closed: ReturnMap, total: Floats) -> bool:
    """By the QR method, with intervals as long as cancellation allows. False if that takes too many steps."""
    n = dynamics.space.size
    motion = blank(Motion, n)
    trial = blank(Motion, n)
    growth = vector(n)
    closed.start(dynamics, section, motion, dynamics.solve_tolerance)
    motion.max_steps *= _FRAME_WORK
    start_frame(dynamics, motion)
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
