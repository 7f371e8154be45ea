"""Whole orbits for Python: for figures, and as first guesses at cycles."""

from dataclasses import dataclass

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import entry
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import blank
from sweep_kernels.dynamics.build import enable_motions, new_flow
from sweep_kernels.dynamics.flow import ATTEMPTS_PER_CALL, Flow
from sweep_kernels.dynamics.history import History
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.dynamics.space import solver_states, user_states
from sweep_kernels.methods.method import Method
from sweep_kernels.numerics.hermite import interpolate_path
from sweep_kernels.numerics.sets import as_flags
from sweep_kernels.symbolic.system import System

# Finer than any figure shows, and enough for Newton's method to take over.
TOLERANCE = 1e-9
# About a tenth of a second.
_MAX_STEPS = 200_000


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
    flow = new_flow(Flow, system, method, TOLERANCE)
    enable_motions(flow, system, method)
    logarithmic = as_flags(flow.space.logarithmic, system.size)
    z, signs = solver_states(logarithmic, start)
    flow.inputs[:] = np.concatenate([parameters, signs])
    flow.space.scale[:] = np.where(logarithmic, 1.0, sizes)
    rows = _MAX_STEPS + ATTEMPTS_PER_CALL + 1
    steps = History(0, np.empty(rows), np.empty((rows, system.size)))
    velocity = np.empty_like(steps.z)
    length = _trace(flow, z, float(end), steps, velocity)
    return Path(steps.time[:length], steps.z[:length], velocity[:length], signs, logarithmic, np.array(system.angles))


@entry
def _trace(flow: Flow, z: Floats, end: float, steps: History, velocity: Floats) -> int:
    n = flow.space.size
    motion = blank(Motion, n)
    piece = History(0, vector(ATTEMPTS_PER_CALL + 1), matrix(ATTEMPTS_PER_CALL + 1, n))
    flow.start(motion, 0.0, z, min(flow.first_step(0.0, z), end / 256), TOLERANCE, _MAX_STEPS)
    steps.append(0.0, z)
    while flow.trace(motion, end, ATTEMPTS_PER_CALL, piece):
        for row in range(1, piece.length):
            steps.append(piece.time[row], piece.z[row])
    for row in range(steps.length):
        flow.velocity(steps.time[row], steps.z[row], velocity[row])
    return steps.length
