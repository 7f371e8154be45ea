"""`sweep.integrate` on Mackey-Glass orbits beside jitcdde, at equal end-point error."""

import warnings
from collections.abc import Callable
from contextlib import chdir
from functools import partial

import numpy as np
import symengine
from jitcdde import jitcdde, t, y

import sweep
from benchmarks.report import Target, table
from benchmarks.timing import Job, race, require
from sweep_kernels.arrays import Floats

# From the Hopf point to just short of the first period doubling, so there is no chaos.
_DELAYS = np.linspace(5, 13, 32)
_START = 0.5
_END = 1000.0
_ERRORS = (1e-4, 1e-6)
_TOLERANCES = 10 ** -np.arange(3, 12.1, 0.5)
_REFERENCE_TOLERANCE = 1e-13
_MODEL = sweep.Model({"x": "0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x"}, {"tau": 10})


def _ours(tolerance: float) -> Floats:
    return sweep.integrate(_MODEL, [_START], {"tau": _DELAYS}, t_end=_END, tolerance=tolerance, workers=1)[:, 0]


def _jitcdde() -> Callable[[float], Floats]:
    """It is compiled once, with the delay as a control parameter. Its end state is read from its dense output."""
    tau = symengine.Symbol("tau")
    past = y(0, t - tau)
    solver = jitcdde(
        [0.2 * past / (1 + past**10) - 0.1 * y(0)], control_pars=[tau], max_delay=_DELAYS[-1], verbose=False
    )
    solver.compile_C(simplify=False)

    def run(tolerance: float) -> Floats:
        ends = []
        for delay in _DELAYS:
            solver.purge_past()
            solver.constant_past([_START])
            solver.max_delay = delay
            solver.set_parameters(delay)
            solver.set_integration_parameters(atol=tolerance, rtol=tolerance)
            solver.adjust_diff(1e-8)
            ends.append(solver.integrate(_END)[0])
        return np.array(ends)

    return run


def measure(job: Job) -> tuple[str, list[Target]]:
    # jitcdde compiles with setuptools, which would read the project's own settings from the working folder.
    with chdir(job.folder), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer = _jitcdde()
        reference = _ours(_REFERENCE_TOLERANCE)
        require(np.abs(peer(1e-11) - reference).max() < 0.1 * min(_ERRORS), "bifsweep and jitcdde differ")
        rows = [_compare(peer, reference, allowed) for allowed in _ERRORS]
    header = ["allowed error", "bifsweep, µs", "error", "jitcdde, µs", "error", "ratio"]
    return table(header, rows), [Target("Mackey-Glass against jitcdde", 3, min(float(row[-1]) for row in rows))]


def _compare(peer: Callable[[float], Floats], reference: Floats, allowed: float) -> list[str | float]:
    """Each at the loosest tolerance at which every orbit is accurate enough."""
    runs = {}
    for solver in (_ours, peer):
        errors = ((tolerance, np.abs(solver(tolerance) - reference).max()) for tolerance in _TOLERANCES)
        tolerance, error = next(pair for pair in errors if pair[1] <= allowed)
        runs[partial(solver, tolerance)] = error
    seconds = race({run: run for run in runs}, rounds=3)
    cells = [cell for run, error in runs.items() for cell in (seconds[run] / len(_DELAYS) * 1e6, f"{error:.0e}")]
    ours, theirs = seconds.values()
    return [f"{allowed:.0e}", *cells, theirs / ours]
