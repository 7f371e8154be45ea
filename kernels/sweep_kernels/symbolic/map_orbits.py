"""Orbits of a map by NumPy alone, for figures, which then need no compiler."""

from collections.abc import Iterator

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import evaluate
from sweep_kernels.symbolic.maps import MapSystem, dithered_step

_BLOCK = 256  # steps


def orbits_of(system: MapSystem, parameters: Floats, starts: Floats, count: int) -> Iterator[Floats]:
    """The first `count` states from each row of `starts`, in blocks, (steps, orbits, n).

    The steps are those of the attractor search, so no trough is too deep for a population to recover from.
    `parameters` has a row for each start.
    """
    n = system.size
    populations = np.array(system.populations)
    z = np.where(populations, np.log(np.abs(starts) + (starts == 0)), starts)
    state = [*z.T, *np.where(populations, np.sign(starts), 1.0).T, 0.0]
    step = dithered_step(system)
    columns = np.ascontiguousarray(parameters.T)
    for done in range(0, count, _BLOCK):
        block = np.empty((min(_BLOCK, count - done), len(starts), 2 * n))
        for row in block:
            for i in range(2 * n):
                row[:, i] = state[i]
            state = evaluate(step, state, columns)
        z, signs = block[..., :n], block[..., n:]
        with np.errstate(all="ignore"):
            states = np.where(populations, signs * np.exp(z), z)
        yield states
