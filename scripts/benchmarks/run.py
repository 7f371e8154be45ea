"""The whole k scan beside a loop over SciPy's solve_ivp."""

import math
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.commands import k_scan
from benchmarks.problems import all_problems
from benchmarks.report import Target, table
from benchmarks.timing import Job, require, timed

_POINTS, _SAMPLE, _T_END = 20_000, 40, 10_000
# At its tolerance, SciPy's end point drifts along a cycle by up to this much.
_DRIFT = 0.05
_DEFAULT = "`sweep run`"
_RK4 = "`sweep run --method rk4`"
_EARLIER = "the earlier revision"
_SCIPY = "`solve_ivp`"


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
    scans = {_DEFAULT: partial(k_scan, job), _RK4: partial(k_scan, job, method="rk4")}
    if job.earlier:
        scans[_EARLIER] = partial(k_scan, job, source=job.earlier)
    for scan in scans.values():
        scan(100)
    rounds = [{name: scan(_POINTS, 0) for name, scan in scans.items()} for _ in range(2)]
    seconds = {name: min(times[name] for times in rounds) for name in scans} | {_SCIPY: _scipy_seconds() * _POINTS}
    ours = seconds[_DEFAULT]
    targets = [
        Target("whole k scan against a `solve_ivp` loop", 1000, seconds[_SCIPY] / ours),
        Target("whole k scan with RK4", 2.5, seconds[_RK4] / ours, "of the default's time"),
    ]
    if job.earlier:
        targets.append(Target("whole k scan", 0.6, ours / seconds[_EARLIER], "of the earlier time"))
    rows = [(name, time, time / _POINTS * 1e3) for name, time in seconds.items()]
    return table([f"{_POINTS:,} points", "seconds", "ms per point"], rows), targets
