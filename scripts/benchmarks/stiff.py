"""`sweep.integrate` on stiff problems beside compiled LSODA, at equal relative end-point error."""

import math
import statistics
from collections.abc import Callable, Iterable
from functools import partial

import numba
import numpy as np
from numbalsoda import lsoda, lsoda_sig

from benchmarks.problems import Problem, warm_up
from benchmarks.report import Target, table
from benchmarks.stiff_problems import Published, stiff_problems
from benchmarks.timing import Job, race, require, timed
from sweep_kernels.arrays import Floats

_ORBITS = 256
# This share of the orbits must end within this relative error in every variable.
_SHARE = 0.95
_ALLOWED = 1e-5
_TOLERANCES = 10 ** -np.arange(3, 12.1, 0.5)
# LSODA's absolute tolerance is whichever of these multiples of the relative one serves it best.
_ABSOLUTE_PARTS = (1e-3, 1e-6, 1e-10)
_REFERENCE_TOLERANCE = 1e-12

_Run = Callable[[], Floats]


@numba.njit
def _ensemble(address: int, start: Floats, t_end: float, values: Floats, relative: float, absolute: float) -> Floats:
    ends = np.empty((len(values), len(start)))
    for i in range(len(values)):
        times = np.array([0.0, t_end])
        ends[i] = lsoda(address, start.copy(), times, values[i : i + 1].copy(), relative, absolute, 10**7)[0][-1]
    return ends


def _lsoda(problem: Problem) -> Callable[[Floats, float, float], Floats]:
    """A function of the swept values, the relative tolerance and the absolute one."""
    rates = numba.njit(inline="always")(problem.rates(math))

    @numba.cfunc(lsoda_sig)
    def compiled(t: float, state: Floats, out: Floats, data: Floats) -> None:
        for i, rate in enumerate(rates(t, state, data[0])):
            out[i] = rate

    return lambda *rest: _ensemble(compiled.address, np.array(problem.start, float), float(problem.t_end), *rest)


def _loosest(runs: Iterable[_Run], reference: Floats) -> dict[_Run, float]:
    """The first of `runs` that is accurate enough, if any, with its error."""
    for run in runs:
        error = np.quantile(np.nan_to_num(np.abs(run() / reference - 1).max(axis=1), nan=1e300), _SHARE)
        if error <= _ALLOWED:
            return {run: float(error)}
    return {}


def _compare(published: Published) -> tuple[float, list[str | float]]:
    problem = published.problem
    values = problem.values(_ORBITS)
    peer = _lsoda(problem)
    tightest = (_REFERENCE_TOLERANCE, _REFERENCE_TOLERANCE * _ABSOLUTE_PARTS[-1])
    one, compiling = timed(lambda: problem.integrate(np.ones(1), tolerance=_REFERENCE_TOLERANCE))
    for who, end in {"bifsweep": one, "LSODA": peer(np.ones(1), *tightest)}.items():
        require(abs(end[0, 0] / published.first_at_end - 1) < 0.05 * _ALLOWED, f"{who} on {problem.name}")
    reference = peer(values, *tightest)
    ours = _loosest((partial(problem.integrate, values, tolerance=tolerance) for tolerance in _TOLERANCES), reference)
    theirs: dict[_Run, float] = {}
    for part in _ABSOLUTE_PARTS:
        theirs |= _loosest((partial(peer, values, tolerance, part * tolerance) for tolerance in _TOLERANCES), reference)
    require(ours and theirs, f"one of the two never comes within {_ALLOWED:g} on {problem.name}")
    seconds = race({run: run for run in ours | theirs}, rounds=3)
    row: list[str | float] = [problem.name, str(len(problem.start))]
    best = [min(runs, key=seconds.__getitem__) for runs in (ours, theirs)]
    for run in best:
        row += [seconds[run] / _ORBITS * 1e6, f"{(ours | theirs)[run]:.0e}"]
    ratio = seconds[best[1]] / seconds[best[0]]
    return ratio, [*row, ratio, compiling]


def measure(job: Job) -> tuple[str, list[Target]]:
    warm_up(tolerance=1e-8)
    ratios, rows = zip(*map(_compare, stiff_problems()), strict=True)
    header = ["problem", "variables", "bifsweep, µs", "error", "LSODA, µs", "error", "ratio", "compile, s"]
    return table(header, rows), [
        Target("stiff `integrate` against LSODA, geometric mean", 3, statistics.geometric_mean(ratios)),
        Target("stiff `integrate` against LSODA, worst problem", 1, min(ratios)),
    ]
