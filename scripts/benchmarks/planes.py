"""Parameter planes with chaos, and the time that `sweep.run` takes for their points."""

import shutil
import warnings
from dataclasses import dataclass

import numpy as np

import sweep
from benchmarks.timing import Job, timed
from sweep_kernels.arrays import Floats


@dataclass(frozen=True)
class Plane:
    name: str
    model: sweep.Model
    axes: dict[str, tuple[float, float]]
    ranges: dict[str, list[float]]
    start: list[float]
    loop: float  # about the time of one loop of the attractor

    def study(self, side: int, random: int = 0) -> sweep.Study:
        scan = {name: {"from": low, "to": high, "points": side} for name, (low, high) in self.axes.items()}
        return sweep.load(self.model, scan=scan, ranges=self.ranges, starts={"points": [self.start], "random": random})

    def values(self, side: int) -> Floats:
        """Of the two axes, (2, points), in the order of the scan."""
        axes = (np.linspace(low, high, side) for low, high in self.axes.values())
        return np.array(np.meshgrid(*axes, indexing="ij")).reshape(2, -1)


def all_planes() -> list[Plane]:
    rossler = sweep.Model({"x": "-y - z", "y": "x + a*y", "z": "0.2 + z*(x - c)"}, {"a": 0.2, "c": 5.7})
    lorenz = sweep.Model({"x": "s*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z"}, {"s": 10, "r": 28})
    chain = sweep.load("fear_chain").model
    return [
        Plane("rossler", rossler, {"a": (0.1, 0.35), "c": (3, 12)}, _box(15, 15, 30), [1, 1, 0], 6.0),
        Plane("lorenz", lorenz, {"s": (8, 14), "r": (28, 90)}, _box(50, 50, 150), [1, 1, 1], 0.75),
        Plane(
            "fear_chain",
            chain,
            {"k1": (0, 0.3), "k2": (0, 0.02)},
            {"x": [0, 1.2], "y": [0, 1], "z": [0, 15]},
            [0.6, 0.4, 1.5],
            40.0,
        ),
    ]


def _box(x: float, y: float, z: float) -> dict[str, list[float]]:
    return {"x": [-x, x], "y": [-y, y], "z": [0, z]}


def point_seconds(job: Job, study: sweep.Study) -> float:
    """CPU seconds to compute and save all points on one worker. A lone shard stops before the bifurcations."""
    output = job.folder / "plane.h5"
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # notices of equilibria outside the ranges
        seconds = timed(lambda: sweep.run(study, output, workers=1, shard=(0, 1)))[1]
    shutil.rmtree(f"{output}.parts")
    return seconds
