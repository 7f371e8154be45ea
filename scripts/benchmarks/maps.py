"""The points of a plane of the Hénon map, beside Lyapunov exponents from pynamicalsys."""

import numpy as np
from pynamicalsys import DiscreteDynamicalSystem

import sweep
from benchmarks.planes import Plane, point_seconds
from benchmarks.report import Target, table
from benchmarks.timing import Job, race, require, timed
from sweep._analysis.points import analyse_points
from sweep._input.study import contents
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import AttractorType

_SIDE = 256
_STEPS = 11_000
_TRANSIENT = 1000
# pynamicalsys takes the same time at every point, so it does only this many. There the two are compared.
_SAMPLE = 512
# The largest exponents must agree to this, as a median.
_AGREEMENT = 0.01


def _plane() -> Plane:
    model = sweep.Model({"x": "1 - a*x^2 + y", "y": "b*x"}, {"a": 1.4, "b": 0.3}, kind="map")
    return Plane("henon", model, {"a": (1, 1.4), "b": (0.05, 0.3)}, {"x": [-4, 4], "y": [-2, 2]}, [0.1, 0.1], 1.0)


def _pynamicalsys(plane: Plane, values: Floats) -> tuple[Floats, float]:
    """The largest exponents, and the seconds a point by its fastest method, without compiling."""
    system = DiscreteDynamicalSystem(model="henon map")

    def largest(method: str, rows: Floats) -> Floats:
        options = {"method": method, "transient_time": _TRANSIENT}
        return np.array([np.max(system.lyapunov(plane.start, _STEPS, parameters=row, **options)) for row in rows])

    times = race({method: lambda method=method: largest(method, values[:4]) for method in ("ER", "QR", "QR_HH")}, 3)
    exponents, seconds = timed(lambda: largest(min(times, key=times.__getitem__), values))
    return exponents, seconds / len(values)


def measure(job: Job) -> tuple[str, list[Target]]:
    plane = _plane()
    study = plane.study(_SIDE)
    sample = np.sort(np.random.default_rng(0).choice(_SIDE**2, _SAMPLE, replace=False))
    exponents, theirs = _pynamicalsys(plane, plane.values(_SIDE).T[sample])
    columns = analyse_points(contents(study), contents(study).parameters(sample))
    kinds = columns["attractor_type"]
    require(AttractorType.UNRESOLVED not in kinds, "the Hénon plane has unresolved points")
    difference = np.abs(np.repeat(exponents, columns["attractor_count"]) - columns["lyapunov"][:, 0])
    require(np.median(difference) < _AGREEMENT, "pynamicalsys and bifsweep differ on the exponents")
    ours = point_seconds(job, study) / _SIDE**2
    chaotic = f"{np.mean(kinds == AttractorType.CHAOTIC):.0%}"
    header = [f"{_SIDE} × {_SIDE} points", "chaotic", "bifsweep, µs", "pynamicalsys, µs", "ratio"]
    rows = [[plane.name, chaotic, 1e6 * ours, 1e6 * theirs, theirs / ours]]
    return table(header, rows), [Target("the Hénon plane against pynamicalsys", 10, theirs / ours)]
