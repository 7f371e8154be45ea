"""A study that gives nothing but Rössler's equations and an axis. Over half of the random starts escape, slowly."""

from pathlib import Path

import sweep
from benchmarks.commands import command
from benchmarks.report import Target, table
from benchmarks.timing import Job, require

_STUDY = """
equations = { x = "-y - z", y = "x + 0.2*y", z = "0.2 + z*(x - c)" }
parameters = { c = 5.7 }
"""


def _seconds(job: Job, points: int, source: Path | None) -> float:
    (job.folder / "bare.toml").write_text(_STUDY)
    output = job.folder / "bare.h5"
    output.unlink(missing_ok=True)
    seconds = command(job, "run", "bare.toml", "-o", output.name, "--scan", f"c=2:8:{points}", source=source)
    # At c = 2 every random start escapes, and the first release has no other way to the cycle.
    for c in (8,) if source else (2, 8):
        reached = [row["type"] for row in sweep.open(output).point({"c": c})["attractors"]]
        require("periodic" in reached, f"Rössler's equations have no periodic attractor at c = {c}")
    return seconds


def measure(job: Job) -> tuple[str, list[Target]]:
    sources: dict[str, Path | None] = {"`sweep run`": None}
    if job.earlier:
        sources["the earlier revision"] = job.earlier
    points = job.side * 5 // 4
    rows = []
    for name, source in sources.items():
        _seconds(job, 2, source)
        rows.append((name, _seconds(job, points, source)))
    targets = [
        Target("Rössler with no ranges or starts", 0.05, rows[0][1] / row[1], "of the earlier time") for row in rows[1:]
    ]
    return table([f"{points} points", "seconds"], rows), targets
