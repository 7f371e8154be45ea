"""The sign of the largest Lyapunov exponent, from two nearby orbits (Benettin, Galgani and Strelcyn, 1976)."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from crosschecks.orbits import Orbit
from crosschecks.system import System
from crosschecks.verdicts import HOLDS, Record, Undecided, Verdict, contradicted

_TOLERANCE = 1e-10
_SEPARATION = 1e-6
_MAX_STEPS = 150_000  # of each orbit
_STEPS_PER_LEG = 200
# Shear alone parts neighbours in proportion to time, so by a few e-folds in all. This many take an exponent.
_EXPONENTIAL = 12.0
# Chaos is contradicted once its exponent should have given this many times that.
_PATIENCE = 10
_REGULAR_LEGS = 60


def _separation(system: System, record: Record) -> Iterator[tuple[float, float]]:
    """After each leg, the time and the logarithm of the factor by which neighbours have parted."""
    state = record["state"]
    free, directions = system.directions(state, within_face=True)
    shift = directions @ (system.scale(state)[free] * np.random.default_rng(0).uniform(0.5, 1, len(free)))
    orbit = Orbit(system, state, tolerance=_TOLERANCE, max_steps=_MAX_STEPS)
    growth = 0.0
    while True:
        shift *= _SEPARATION / np.linalg.norm(shift / system.scale(state))
        neighbour = Orbit(system, state + shift, orbit.time, tolerance=_TOLERANCE, max_steps=_MAX_STEPS)
        for _ in range(_STEPS_PER_LEG):
            orbit.step()
        state = orbit.state
        shift = system.difference(neighbour.at(orbit.time), state)
        growth += np.log(np.linalg.norm(shift / system.scale(state)) / _SEPARATION)
        if not np.isfinite(growth):
            raise Undecided("the two orbits cannot be told apart")
        yield orbit.time, growth


def check_chaotic(system: System, record: Record) -> Verdict:
    # Where a species could invade, the first exponent may be that of the invasion.
    exponents = [value for value in record["lyapunov"] if value is not None and value > 0]
    if not exponents:
        return contradicted("it lists no positive exponent")
    claimed = min(exponents) if record["invadable"] else max(exponents)
    for time, growth in _separation(system, record):
        if growth > _EXPONENTIAL:
            return HOLDS
        if claimed * time > _PATIENCE * _EXPONENTIAL:
            break
    return contradicted(f"its largest exponent is {growth / time:.2g}, not {claimed:.2g}")


def check_regular(system: System, record: Record) -> Verdict:
    """Of a torus or a neutral orbit, whose largest exponent is zero."""
    for time, growth in islice(_separation(system, record), _REGULAR_LEGS):
        if abs(growth) > _EXPONENTIAL:
            return contradicted(f"its largest exponent is {growth / time:.2g}, not 0")
    return HOLDS
