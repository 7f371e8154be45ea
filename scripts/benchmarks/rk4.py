"""RK4 with the same step, beside four peers."""

import math
import statistics
import time
from functools import partial

import numpy as np

from benchmarks import rk4_peers
from benchmarks.problems import ORBITS, Problem, warm_up
from benchmarks.report import Target, figure, table
from benchmarks.rk4_peers import STEPS
from benchmarks.timing import Job, race, require
from sweep_kernels.compiler.target import register_width

# The peers, and the orbits that each is timed on. Those that take one orbit at a time need only a sample.
_PEERS = {
    "C": (rk4_peers.in_c, ORBITS),
    "Numba": (rk4_peers.in_numba, 512),
    "JAX": (rk4_peers.in_jax, 2048),
    "pynamicalsys": (rk4_peers.in_pynamicalsys, 64),
}
# The same method with the same step differs by rounding, as the model amplifies it.
_AGREEMENT = 1e-8


def _compare(problem: Problem, job: Job) -> tuple[dict[str, float], dict[str, float]]:
    """Each contender's nanoseconds per orbit and step, and the seconds to its first answer."""
    ours = partial(problem.integrate, dt=problem.dt, t_end=STEPS * problem.dt)
    runs, first, expected = {}, {}, None
    for name, (variants, count) in {"bifsweep": (lambda *_: [ours], ORBITS), **_PEERS}.items():
        values, began = problem.values()[:: ORBITS // count].copy(), time.perf_counter()
        for variant, run in enumerate(variants(problem, job.folder)):
            ends = run(values)
            first.setdefault(name, time.perf_counter() - began)
            expected = ends if expected is None else expected
            same = np.allclose(ends, expected[:: ORBITS // count], rtol=_AGREEMENT, atol=_AGREEMENT)
            require(same, f"{name} and bifsweep differ on {problem.name}")
            runs[name, count, variant] = partial(run, values)
    seconds, each, compiling = race(runs), {}, {}
    for (name, count, variant), best in seconds.items():
        each[name] = min(each.get(name, math.inf), best / count / STEPS * 1e9)
        if variant == 0:
            compiling[name] = max(first[name] - best, 0)
    return each, compiling


def measure(job: Job) -> tuple[str, list[Target]]:
    warm_up(dt=0.1)
    results = {problem.name: _compare(problem, job) for problem in job.problems}
    peers = [name for name in _PEERS if all(name in each for each, _ in results.values())]
    ratios = {peer: {name: each[peer] / each["bifsweep"] for name, (each, _) in results.items()} for peer in peers}
    rows: list[list[str | float]] = [
        [name, each["bifsweep"], *(f"{figure(each[peer])} ({figure(ratios[peer][name])}×)" for peer in peers)]
        for name, (each, _) in results.items()
    ]
    compiling = [statistics.median(row[who] for _, row in results.values()) for who in ("bifsweep", *peers)]
    targets = [
        Target(f"RK4 against {peer}, worst model", goal, min(ratios[peer].values()))
        for peer, goal in {"C": 0.9, "JAX": 2, "pynamicalsys": 50}.items()
        if peer in peers
    ]
    if "lorenz" in results:
        goal = 10 if register_width() == 8 else 4
        targets.append(Target("RK4 against scalar Numba, Lorenz", goal, ratios["Numba"]["lorenz"]))
    return table(["model", "bifsweep", *peers], [*rows, ["median compile time, s", *compiling]]), targets
