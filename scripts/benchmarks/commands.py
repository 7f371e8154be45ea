"""Run the `sweep` command as a user does, and time it."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import h5py

import sweep
from benchmarks.timing import Job, require
from sweep_kernels.codes import AttractorType

# Where the k scan's equilibrium loses its stability, in closed form.
_HOPF = 24.929775876


def _cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def command(
    job: Job, *arguments: str, cpus: Sequence[int] = (), cache: Path | None = None, source: Path | None = None
) -> float:
    """Seconds for `sweep ARGUMENTS`: by the wall's clock on `cpus` if given, and else of this process's one CPU.

    `source` holds another revision to run.
    """
    settings = {"BIFSWEEP_CACHE": str(cache)} if cache else {}
    # Installing compiles Python's bytecode. A checkout gets that from its first run, unless the environment forbids it.
    settings |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(job.folder / "bytecode")}
    if source:
        settings["PYTHONPATH"] = os.pathsep.join([str(source), str(source / "kernels")])
    clock = time.perf_counter if cpus else _cpu_seconds
    began = clock()
    run = subprocess.run(
        [sys.executable, "-m", "sweep", *arguments],
        cwd=job.folder,
        env=os.environ | settings,
        preexec_fn=(lambda: os.sched_setaffinity(0, cpus)) if cpus else None,
        capture_output=True,
        text=True,
    )
    seconds = clock() - began
    require(run.returncode == 0, f"sweep {' '.join(arguments)} failed:\n{run.stderr}")
    return seconds


def k_scan(
    job: Job,
    points: int,
    random: int = 16,
    cpus: Sequence[int] = (),
    method: str | None = None,
    source: Path | None = None,
) -> float:
    """Seconds for a whole run of the k scan into k.h5, from its own start and `random` others."""
    text = subprocess.check_output([sys.executable, "-m", "sweep", "models", "antipredator"], text=True)
    (job.folder / "k.toml").write_text(text.replace("[starts]", f"[starts]\nrandom = {random}"))
    output = job.folder / "k.h5"
    output.unlink(missing_ok=True)
    options = ["-o", output.name, "--scan", f"k=0.5:50:{points}", "--workers", str(len(cpus) or 1)]
    options += ["--method", method] if method else []
    seconds = command(job, "run", "k.toml", *options, cpus=cpus, source=source)
    result = sweep.open(output)
    with h5py.File(output) as file:
        require(AttractorType.UNRESOLVED not in file["attractor_type"][:], "the k scan has unresolved points")
    found = [row["parameters"]["k"] for row in result.bifurcations() if row["type"] == "hopf"]
    require(len(found) == 1 and abs(found[0] - _HOPF) < 1e-6, f"the k scan has Hopf points at {found}")
    for k, kind in {10: "equilibrium", 38: "periodic"}.items():
        reached = [row["type"] for row in result.point({"k": k})["attractors"] if row["starts"]]
        require(kind in reached, f"the k scan has no {kind} attractor at k = {k}")
    return seconds


def fill_cache(job: Job) -> None:
    k_scan(job, 100, cpus=job.cpus)
