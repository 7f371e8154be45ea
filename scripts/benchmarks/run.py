"""The whole k scan beside a loop over SciPy's solve_ivp."""

import math

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.commands import fill_cache, k_scan
from benchmarks.problems import all_problems
from benchmarks.report import Target, table
from benchmarks.timing import Job, require, timed

_POINTS, _SAMPLE, _T_END = 20_000, 40, 10_000
# At its tolerance, SciPy's end point drifts along a cycle by up to this much.
_DRIFT = 0.05


def _scipy_seconds() -> float:
    """For one point, on average."""
    problem = all_problems()["antipredator"]
    rates, values = problem.rates(math), problem.values(_SAMPLE)
    solutions, seconds = timed(
        lambda: [solve_ivp(rates, (0, _T_END), problem.start, args=(k,), rtol=1e-6, atol=1e-9) for k in values.tolist()]
    )
    errors = np.abs([s.y[:, -1] for s in solutions] - problem.integrate(values, t_end=_T_END, tolerance=1e-12))
    require(np.quantile(errors.max(axis=1), 0.75) < _DRIFT, "SciPy and bifsweep differ on the k scan")
    return seconds / _SAMPLE


def measure(job: Job) -> tuple[str, list[Target]]:
    fill_cache(job)
    rounds = [(k_scan(job, _POINTS, random=0), _scipy_seconds() * _POINTS) for _ in range(2)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    rows: list[list[str | float]] = [
        [name, seconds, seconds / _POINTS * 1e3] for name, seconds in [("`sweep run`", ours), ("`solve_ivp`", theirs)]
    ]
    target = Target("whole k scan against a `solve_ivp` loop", 300, theirs / ours)
    return table([f"{_POINTS:,} points", "seconds", "ms per point"], rows), [target]
