"""`sweep.integrate` with a tolerance beside heyoka, at equal end-point error."""

import math
import statistics
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import heyoka
import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

from benchmarks.problems import ORBITS, Problem, warm_up
from benchmarks.report import Target, table
from benchmarks.timing import Job, race, require, timed
from sweep_kernels.arrays import Floats

# The share of orbits that must end within the error allowed.
_SHARE, _ALLOWED = 0.95, 1e-6
_TOLERANCES = 10 ** -np.arange(4, 12.1, 0.5)
# heyoka's tolerance acts only through the order that it sets. The last order, of its default, is the reference.
_ORDERS = (5, 6, 7, 8, 9, 10, 11, 12, 14, 20)
# The plot shows errors above the reference's own.
_PLOTTED = (1e-11, 1e-2)


@dataclass(frozen=True)
class Trial:
    run: Callable[[], Floats]
    setting: float
    error: float
    seconds: float


def _heyoka(problem: Problem, order: float, batch: int) -> Callable[[], Floats]:
    variables, values = heyoka.make_vars(*problem.model.variables), problem.values()
    system = list(zip(variables, problem.rates(heyoka)(heyoka.time, variables, heyoka.par[0]), strict=True))
    start = np.repeat(np.array(problem.start, float)[:, None], batch, axis=1)
    solver = heyoka.taylor_adaptive_batch(system, start, tol=math.exp(3 - 2 * order), fast_math=True)
    state, parameters, t_end = solver.state, solver.pars, float(problem.t_end)

    def run() -> Floats:
        ends = np.empty((ORBITS, len(start)))
        for first in range(0, ORBITS, batch):
            solver.set_time(0.0)
            state[:], parameters[0] = start, values[first : first + batch]
            solver.propagate_until(t_end)
            ends[first : first + batch] = state.T
        return ends

    return run


def _reference(problem: Problem) -> Floats:
    """heyoka at the precision of doubles, confirmed on some orbits by SciPy."""
    ends = _heyoka(problem, _ORDERS[-1], heyoka.recommended_simd_size())()
    for i in (ORBITS // 5, ORBITS // 2):
        arguments = (problem.values()[i],)
        other = solve_ivp(
            problem.rates(math), (0, problem.t_end), problem.start, "DOP853", args=arguments, rtol=1e-12, atol=1e-14
        )
        require(np.abs(other.y[:, -1] - ends[i]).max() < 0.05 * _ALLOWED, f"the reference for {problem.name}")
    return ends


def _trials(runs: Iterable[tuple[float, Callable[[], Floats]]], reference: Floats) -> list[Trial]:
    trials = []
    for setting, run in runs:
        run()
        ends, seconds = min((timed(run) for _ in range(3)), key=lambda trial: trial[1])
        errors = np.nan_to_num(np.abs(ends - reference).max(axis=1), nan=1e300)
        trials.append(Trial(run, setting, float(np.quantile(errors, _SHARE)), seconds))
    return trials


def _finalists(trials: list[Trial], who: str) -> list[Trial]:
    right = [trial for trial in trials if trial.error <= _ALLOWED]
    require(right, f"{who} never comes within {_ALLOWED:g}")
    return sorted(right, key=lambda trial: trial.seconds)[:2]


def _compare(problem: Problem) -> tuple[list[Trial], list[Trial], float, list[str | float]]:
    batch, values = heyoka.recommended_simd_size(), problem.values()
    _, our_compile = timed(lambda: problem.integrate(values[:1], tolerance=1e-8))
    reference = _reference(problem)
    ours = _trials(((tol, partial(problem.integrate, values, tolerance=tol)) for tol in _TOLERANCES), reference)
    theirs = _trials(((order, _heyoka(problem, order, batch)) for order in _ORDERS[:-1]), reference)
    our_best, their_best = _finalists(ours, f"bifsweep on {problem.name}"), _finalists(theirs, "heyoka")
    order = their_best[0].setting
    wider, their_compile = timed(lambda: _heyoka(problem, order, 2 * batch))
    their_best = _finalists([*_trials([(order, wider)], reference), their_best[0]], "heyoka") + their_best[1:]
    seconds = race({trial: trial.run for trial in our_best + their_best})
    we, they = (min(trials, key=seconds.__getitem__) for trials in (our_best, their_best))
    ratio = seconds[they] / seconds[we]
    row: list[str | float] = [problem.name, str(len(problem.start))]
    row += [seconds[we] / ORBITS * 1e6, f"{we.error:.0e}", seconds[they] / ORBITS * 1e6, f"{they.error:.0e}", ratio]
    return ours, theirs, ratio, [*row, our_compile, their_compile]


def _draw(curves: dict[str, tuple[list[Trial], list[Trial]]], path: Path) -> None:
    columns = min(len(curves), 4)
    rows = math.ceil(len(curves) / columns)
    figure = Figure(figsize=(2.7 * columns + 0.5, 2.4 * rows + 0.5), layout="constrained")
    for place, (name, pair) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(rows, columns, place, title=name, xlim=_PLOTTED)
        for trials, label, style in zip(pair, ("bifsweep", "heyoka"), ("o-", "s--"), strict=True):
            shown = [trial for trial in trials if _PLOTTED[0] < trial.error < _PLOTTED[1]]
            axes.loglog([t.error for t in shown], [t.seconds / ORBITS * 1e6 for t in shown], style, ms=3, label=label)
        axes.axvline(_ALLOWED, color="0.7", linewidth=0.8, zorder=0)
        axes.set(xticks=[1e-9, 1e-6, 1e-3], yscale="linear")
        axes.set_ylim(0, 1.1 * axes.dataLim.y1)
    figure.axes[0].legend(frameon=False)
    figure.supxlabel(f"end-point error of {_SHARE:.0%} of the orbits", size="medium")
    figure.supylabel("µs per orbit", size="medium")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=100)


def measure(job: Job) -> tuple[str, list[Target]]:
    heyoka.llvm_state.set_diskcache_enabled(False)
    warm_up(tolerance=1e-8)
    results = {problem.name: _compare(problem) for problem in job.problems}
    _draw({name: result[:2] for name, result in results.items()}, job.plot)
    ratios = [result[2] for result in results.values()]
    header = ["model", "variables", "bifsweep, µs", "error", "heyoka, µs", "error", "ratio"]
    return table([*header, "compile, s", "heyoka's, s"], (result[3] for result in results.values())), [
        Target("`integrate` with `tolerance` against heyoka, geometric mean", 3, statistics.geometric_mean(ratios)),
        Target("`integrate` with `tolerance` against heyoka, worst model", 2, min(ratios)),
    ]
