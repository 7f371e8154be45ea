"""Measure the figures of docs/cluster.md. Times are CPU seconds of the whole command, on one worker.

python scripts/measure_runs.py scale [POINTS ...]   time, memory and disk of a cheap line and plane
python scripts/measure_runs.py kills [SIDE]         what is left of a fear_chain plane after three kills
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import psutil

CUSP = """
[equations]
x = "a + b*x - x^3"
[parameters]
a = 0
b = 1
[ranges]
x = [-3, 3]
[starts]
random = 0
"""


def run(arguments: list[str], kill_after: float = math.inf) -> tuple[float, float]:
    """The CPU seconds and the peak memory in MB of `sweep run`, which gets SIGKILL after `kill_after` CPU seconds."""
    process = psutil.Popen([sys.executable, "-m", "sweep", "run", *arguments, "--workers=1"], stdout=subprocess.DEVNULL)
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        if sum(process.cpu_times()[:2]) > kill_after:
            process.kill()
        time.sleep(0.05)
    _, status, usage = ended
    if status and kill_after == math.inf:
        sys.exit("The run failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def scale(folder: Path, sizes: list[int]) -> None:
    study, result = folder / "cusp.toml", folder / "cusp.h5"
    study.write_text(CUSP)
    common = [str(study), f"--output={result}", "--overwrite"]
    run([*common, "--scan=a=-2:2:20", "--scan=b=-1:2:20"])  # compiles
    print("| scan | points | µs per point | in the points | in the bifurcation pass | peak MB | file MB |")
    for side in (False, True):
        for size in sizes:
            shape = [math.isqrt(size)] * 2 if side else [size]
            scans = [f"--scan={axis}:{count}" for axis, count in zip(("a=-2:2", "b=-1:2"), shape, strict=False)]
            seconds, memory = run([*common, *scans])
            with h5py.File(result) as file:
                times = [seconds, file.attrs["seconds_points"], file.attrs["seconds_bifurcations"]]
            cells = ["plane" if side else "line", f"{math.prod(shape):,}"]
            cells += [f"{1e6 * spent / math.prod(shape):.1f}" for spent in times]
            print("|", " | ".join([*cells, f"{memory:.0f}", f"{result.stat().st_size / 1e6:.1f}"]), "|", flush=True)


def kills(folder: Path, side: int) -> None:
    def plane(count: int, name: str) -> list[str]:
        return ["fear_chain", f"--scan=k1=0:3:{count}", f"--scan=k2=0:0.3:{count}", f"--output={folder / name}"]

    run(plane(4, "compiles.h5"))
    whole, memory = run(plane(side, "whole.h5"))
    for _ in range(3):
        run(plane(side, "killed.h5"), kill_after=0.3 * whole)
    rest, _ = run(plane(side, "killed.h5"))
    with h5py.File(folder / "whole.h5") as first, h5py.File(folder / "killed.h5") as second:
        numbers = [name for name in first if first[name].dtype != object]
        equal = all(first[name][()].tobytes() == second[name][()].tobytes() for name in numbers)
        points, bifurcations = first.attrs["seconds_points"], first.attrs["seconds_bifurcations"]
    print(f"whole run: {whole:.0f} s (points {points:.0f} s, bifurcations {bifurcations:.0f} s), {memory:.0f} MB")
    print(f"file: {(folder / 'whole.h5').stat().st_size / 1e6:.1f} MB")
    print(f"after three kills: {rest:.0f} s, {rest / whole:.2f} of a whole run; equal bit for bit: {equal}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        match sys.argv[1:]:
            case ["scale", *counts]:
                scale(Path(temporary), [int(float(count)) for count in counts] or [10**5, 10**6, 10**7])
            case ["kills", *side]:
                kills(Path(temporary), int(side[0]) if side else 64)
            case _:
                sys.exit(__doc__)
