"""An independent solver for delay equations: the method of steps on SciPy's DOP853."""

from bisect import bisect_right
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp


def solve_by_steps(rates, start, delays, end, tolerance=1e-11, absolute=1e-14):
    """`rates(t, x, *delayed)` from a constant history. Returns the state as a function of one time."""
    start = np.array(start, float)
    walls = np.append(np.arange(0, end, min(delays)), end)
    pieces = []

    def state(t):
        return start if t <= 0 or not pieces else pieces[min(bisect_right(walls, t), len(pieces)) - 1](t)

    def present(t, x):
        return rates(t, x, *(state(t - delay) for delay in delays))

    for span in pairwise(walls):
        solved = solve_ivp(present, span, state(span[0]), "DOP853", dense_output=True, rtol=tolerance, atol=absolute)
        pieces.append(solved.sol)
    return state
