"""Orbits of a map by NumPy alone, for figures, which then need no compiler."""

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import evaluate
from sweep_kernels.symbolic.maps import MapSystem, dithered_step


@np.errstate(all="ignore")
def orbits_of(system: MapSystem, parameters: Floats, starts: Floats, count: int) -> Floats:
    """The first `count` states from each row of `starts`, (count, orbits, n), by the steps of the attractor search.

    So no trough is too deep for a population to recover from. `parameters` has a row for each start.
    """
    n = system.size
    populations = np.array(system.populations)
    z = np.where(populations, np.log(np.abs(starts) + (starts == 0)), starts)
    state = [*z.T, *np.where(populations, np.sign(starts), 1.0).T, 0.0]
    step = dithered_step(system)
    solver_states = np.empty((count, len(starts), 2 * n))
    for time in range(count):
        for i in range(2 * n):
            solver_states[time, :, i] = state[i]
        state = evaluate(step, state, parameters.T)
    z, signs = solver_states[..., :n], solver_states[..., n:]
    return np.where(populations, signs * np.exp(z), z)
