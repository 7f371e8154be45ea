"""Run the `sweep` command as a user does, and time it by the clock on the wall."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import sweep
from benchmarks.timing import Job, require

# Where the k scan's equilibrium loses its stability, in closed form.
_HOPF = 24.929775876


def command(job: Job, *arguments: str, cpus: Sequence[int] = (), cache: Path | None = None) -> float:
    """Seconds for `sweep ARGUMENTS`, on `cpus` if given and else on the one that this process is pinned to."""
    began = time.perf_counter()
    run = subprocess.run(
        [sys.executable, "-m", "sweep", *arguments],
        cwd=job.folder,
        env=os.environ | {"BIFSWEEP_CACHE": str(cache or job.folder)},
        preexec_fn=(lambda: os.sched_setaffinity(0, cpus)) if cpus else None,
        capture_output=True,
        text=True,
    )
    seconds = time.perf_counter() - began
    require(run.returncode == 0, f"sweep {' '.join(arguments)} failed:\n{run.stderr}")
    return seconds


def k_scan(job: Job, points: int, random: int = 16, cpus: Sequence[int] = ()) -> float:
    """Seconds for a whole run of the k scan into k.h5, from its own start and `random` others."""
    text = subprocess.check_output([sys.executable, "-m", "sweep", "models", "antipredator"], text=True)
    (job.folder / "k.toml").write_text(text.replace("[starts]", f"[starts]\nrandom = {random}"))
    output = job.folder / "k.h5"
    output.unlink(missing_ok=True)
    options = ["-o", output.name, "--scan", f"k=0.5:50:{points}", "--workers", str(len(cpus) or 1)]
    seconds = command(job, "run", "k.toml", *options, cpus=cpus)
    result = sweep.open(output)
    found = [row["parameters"]["k"] for row in result.bifurcations() if row["type"] == "hopf"]
    require(len(found) == 1 and abs(found[0] - _HOPF) < 1e-6, f"the k scan has Hopf points at {found}")
    for k, kind in {10: "equilibrium", 38: "periodic"}.items():
        reached = [row["type"] for row in result.point({"k": k})["attractors"] if row["starts"]]
        require(kind in reached, f"the k scan has no {kind} attractor at k = {k}")
    return seconds


def fill_cache(job: Job) -> None:
    k_scan(job, 100, cpus=job.cpus)
