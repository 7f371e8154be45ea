"""Whole orbits for Python: for figures, and as first guesses at cycles."""

import math
from dataclasses import dataclass

import numpy as np

from sweep_kernels.arrays import Floats, Record
from sweep_kernels.compiler.jit import entry
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import blank
from sweep_kernels.dynamics.build import new_flow
from sweep_kernels.dynamics.flow import ATTEMPTS_PER_CALL, FOR_STIFFNESS, NAMED, Flow
from sweep_kernels.dynamics.history import History
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.dynamics.solvers import Solvers
from sweep_kernels.dynamics.space import solver_states, user_states
from sweep_kernels.methods.method import Method
from sweep_kernels.methods.stiffness import is_stiff, spectral_radius
from sweep_kernels.numerics.hermite import interpolate_path
from sweep_kernels.numerics.sets import as_flags
from sweep_kernels.symbolic.system import System

# Finer than any figure shows, and enough for Newton's method to take over.
TOLERANCE = 1e-9
# About a tenth of a second.
_MAX_STEPS = 200_000
# After each stretch of this many attempts, the orbit goes on with the method that suits it.
_STRETCH = 1024
# Where a fast variable tracks a function of time, an implicit step can be right at its end and yet too long to
# interpolate. So if the rates depend on time, it covers at most this part of the path.
_LONGEST_IMPLICIT_STEP = 1e-3

_PROGRESS = np.dtype(
    [
        ("last_row", "i8"),
        ("attempts", "i8"),
        ("step", "f8"),
        ("is_stiff", "i8"),
        ("solver", "i8"),
        ("longest_implicit_step", "f8"),
    ]
)


@dataclass(frozen=True)
class Path:
    """An orbit's steps, in the solver's coordinates."""

    time: Floats  # (steps + 1,)
    z: Floats  # (steps + 1, n)
    velocity: Floats  # (steps + 1, n)
    signs: Floats  # (n,)
    logarithmic: np.ndarray  # (n,)
    angles: np.ndarray  # (n,): these are not wrapped

    def z_at(self, times: Floats) -> Floats:
        if len(self.time) == 1:
            return np.repeat(self.z, len(times), axis=0)
        return interpolate_path(self.time, self.z, self.velocity, times)

    def states_at(self, times: Floats) -> Floats:
        """In the user's variables."""
        return user_states(self.logarithmic, self.z_at(times), self.signs)


def trace_path(system: System, method: Method, parameters: Floats, start: Floats, sizes: Floats, end: float) -> Path:
    """The orbit from the user's state `start` at time 0. It stops before `end` if it breaks down or takes too long.

    `sizes` (n,) are changes in the variables that count as large.
    """
    flow = new_flow(Flow, system, TOLERANCE)
    solvers = Solvers(flow, system, method)
    solvers.enable_motions(NAMED)
    logarithmic = as_flags(flow.space.logarithmic, system.size)
    z, signs = solver_states(logarithmic, start)
    flow.inputs[:] = np.concatenate([parameters, signs])
    flow.space.scale[:] = np.where(logarithmic, 1.0, sizes)
    rows = _MAX_STEPS + _STRETCH + ATTEMPTS_PER_CALL + 1
    time = np.zeros(rows)
    points = np.empty((rows, system.size))
    velocity = np.empty_like(points)
    points[0] = z
    progress = np.zeros(1, _PROGRESS)[0]
    depends_on_time = any(rate.on_time for rate in system.rates)
    progress["longest_implicit_step"] = _LONGEST_IMPLICIT_STEP * end if depends_on_time else math.inf
    while _trace(flow, progress, float(end), time, points, velocity):
        progress["solver"] = FOR_STIFFNESS if progress["is_stiff"] and FOR_STIFFNESS in solvers else NAMED
        solvers.enable_motions(int(progress["solver"]))
    length = progress["last_row"] + 1
    return Path(time[:length], points[:length], velocity[:length], signs, logarithmic, np.array(system.angles))


@entry
def _trace(flow: Flow, progress: Record, end: float, time: Floats, z: Floats, velocity: Floats) -> bool:
    """Add one stretch to the path, and say whether it can go on."""
    n = flow.space.size
    first = progress.last_row
    flow.solver = flow.solvers[progress.solver]
    stretch = History(1, time[first:], z[first:])
    piece = History(0, vector(ATTEMPTS_PER_CALL + 1), matrix(ATTEMPTS_PER_CALL + 1, n))
    motion = blank(Motion, n)
    flow.longest_step = progress.longest_implicit_step if flow.is_implicit() else math.inf
    step = progress.step if progress.attempts else min(flow.first_step(0.0, z[0]), end / 256)
    flow.start(motion, time[first], z[first], step, TOLERANCE, _STRETCH)
    while flow.trace(motion, end, ATTEMPTS_PER_CALL, piece):
        for row in range(1, piece.length):
            stretch.append(piece.time[row], piece.z[row])
    flow.path_slopes(stretch, velocity[first:])
    jacobian = matrix(n, n)
    flow.jacobian(motion.time, motion.z, jacobian)
    mean_step = stretch.duration(stretch.length) / _STRETCH
    progress.is_stiff = is_stiff(mean_step * spectral_radius(jacobian), progress.is_stiff != 0)
    progress.last_row += stretch.length - 1
    progress.attempts += motion.steps
    progress.step = motion.step
    return bool(stretch.length > 1 and motion.time < end and motion.step > 0 and progress.attempts < _MAX_STEPS)
