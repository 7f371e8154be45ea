"""The points of planes with chaos, beside a map of Lyapunov exponents from heyoka."""

import statistics

import heyoka
import numpy as np

from benchmarks.planes import Plane, all_planes, point_seconds
from benchmarks.problems import rates_for_peer
from benchmarks.report import Target, table
from benchmarks.timing import Job, require, timed
from sweep._analysis.points import analyse_points
from sweep._input.study import contents
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType

_BATCH = 32
_TOLERANCE = 1e-7
# heyoka drops this many loops and averages over as many, with this many Gram-Schmidt steps in each.
_LOOPS = 1000
_STEPS_PER_LOOP = 4
# The two are compared on this many points. Their largest exponents must agree to this fraction, as a median.
_SAMPLE = 32
_AGREEMENT = 0.1


def _heyoka(plane: Plane, values: Floats) -> tuple[Floats, float]:
    """The largest exponent at each of a multiple of _BATCH points, and the seconds without compiling."""
    model = plane.model
    n = len(model.variables)
    variables = heyoka.make_vars(*model.variables)
    rates = rates_for_peer(model, list(plane.axes), heyoka)
    system = list(zip(variables, rates(heyoka.time, variables, heyoka.par[0], heyoka.par[1]), strict=True))
    plain, linearised = (
        heyoka.taylor_adaptive_batch(equations, np.ones((n, _BATCH)), tol=_TOLERANCE, fast_math=True)
        for equations in (system, heyoka.var_ode_sys(system, heyoka.var_args.vars))
    )
    frame = linearised.state[n:].reshape(n, n, _BATCH)

    def largest(batch: Floats) -> Floats:
        for solver in (plain, linearised):
            solver.pars[:] = batch
            solver.set_time(0.0)
        plain.state[:] = np.reshape(plane.start, (n, 1))
        plain.propagate_until(_LOOPS * plane.loop)
        linearised.state[:n] = plain.state
        frame[:] = np.eye(n)[..., None]
        growth = np.zeros((n, _BATCH))
        for _ in range(_LOOPS * _STEPS_PER_LOOP):
            linearised.propagate_for(plane.loop / _STEPS_PER_LOOP)
            _orthonormalise(frame, growth)
        return growth[0] / (_LOOPS * plane.loop)

    return timed(lambda: np.concatenate([largest(batch) for batch in np.split(values, values.shape[1] // _BATCH, 1)]))


def _orthonormalise(frame: Floats, growth: Floats) -> None:
    vectors = frame.transpose(1, 0, 2)
    for j, vector in enumerate(vectors):
        for earlier in vectors[:j]:
            vector -= earlier * (earlier * vector).sum(axis=0)
        length = np.sqrt((vector * vector).sum(axis=0))
        vector /= length
        growth[j] += np.log(length)


def _checked_sample(plane: Plane, side: int, theirs: Floats) -> tuple[float, float]:
    """The chaotic share of some points, and there the median standard error of the largest exponent over itself."""
    study = contents(plane.study(side))
    sample = np.sort(np.random.default_rng(0).choice(side**2, _SAMPLE, replace=False))
    columns = analyse_points(study, study.parameters(sample))
    require(AttractorType.UNRESOLVED not in columns["attractor_type"], f"{plane.name} has unresolved points")
    chaotic = columns["attractor_type"] == AttractorType.CHAOTIC
    ours = columns["lyapunov"][chaotic, 0]
    difference = np.abs(theirs[np.repeat(sample, columns["attractor_count"])[chaotic]] / ours - 1)
    require(np.median(difference) < _AGREEMENT, f"heyoka and bifsweep differ on the exponents of {plane.name}")
    return len(ours) / _SAMPLE, float(np.median(columns["lyapunov_error"][chaotic, 0] / ours))


def measure(job: Job) -> tuple[str, list[Target]]:
    points = job.side**2
    rows: list[list[str | float]] = []
    ratios = []
    for plane in all_planes():
        exponents, theirs = _heyoka(plane, plane.values(job.side))
        share, error = _checked_sample(plane, job.side, exponents)
        ours = point_seconds(job, plane.study(job.side))
        ratios.append(theirs / ours)
        rows.append(
            [plane.name, f"{share:.0%}", f"{error:.2%}", 1e3 * ours / points, 1e3 * theirs / points, ratios[-1]]
        )
    header = [f"{job.side} × {job.side} points", "chaotic", "standard error", "bifsweep, ms", "heyoka, ms", "ratio"]
    return table(header, rows), [
        Target("planes with chaos against heyoka, geometric mean", 3, statistics.geometric_mean(ratios)),
        Target("planes with chaos against heyoka, worst plane", 2, min(ratios)),
    ]
