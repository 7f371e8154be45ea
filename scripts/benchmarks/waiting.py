"""How long a user waits."""

from pathlib import Path

from benchmarks.commands import command, fill_cache, k_scan
from benchmarks.report import Target, table
from benchmarks.timing import Job

_STUDY = """
[equations]
x = "x*(1 - x/K) - x*y/(1 + x)"
y = "y*(x/(1 + x) - {death})"

[parameters]
K = 1

[ranges]
x = [0, 6]
y = [0, 6]

[scan]
K = {{ from = 0.1, to = 4, points = 200 }}
"""


def _new_model(job: Job, name: str, death: str, source: Path | None = None) -> float:
    """CPU seconds on one core."""
    (job.folder / f"{name}.toml").write_text(_STUDY.format(death=death))
    return command(
        job, "run", f"{name}.toml", "--overwrite", cache=job.folder / ("spare" if source else "empty"), source=source
    )


def measure(job: Job) -> tuple[str, list[Target]]:
    fill_cache(job)  # the usual one, and Python's bytecode
    first, second = _new_model(job, "first", "0.4"), _new_model(job, "second", "0.3 - 0.01*y")
    scans = {random: min(k_scan(job, 1000, random) for _ in range(3)) for random in (0, 16)}
    quick = {name: min(command(job, *name.split()) for _ in range(3)) for name in ("--help", "info k.h5")}
    targets = [
        Target("warm k scan of 1,000 points, 17 starts", 2, scans[16], "s"),
        Target("`sweep --help`", 0.5, quick["--help"], "s"),
        Target("`sweep info`", 0.5, quick["info k.h5"], "s"),
    ]
    rows = [
        ("first run of all, with an empty cache", first),
        ("first run of the next new model", second),
        ("warm k scan of 1,000 points, one start", scans[0]),
        *((target.work, target.measured) for target in targets),
    ]
    if job.earlier:
        before = _new_model(job, "before", "0.4", job.earlier)
        rows.insert(1, ("the same for the earlier revision", before))
        targets.append(Target("first run of all", 0.5, first / before, "of the earlier time"))
    return table(["on one core", "CPU seconds"], rows), targets
