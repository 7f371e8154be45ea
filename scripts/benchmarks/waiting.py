"""How long a user waits, with every CPU at hand."""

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


def _new_model(job: Job, name: str, death: str) -> float:
    (job.folder / f"{name}.toml").write_text(_STUDY.format(death=death))
    return command(job, "run", f"{name}.toml", "--overwrite", cpus=job.cpus, cache=job.folder / "empty")


def measure(job: Job) -> tuple[str, list[Target]]:
    first, second = _new_model(job, "first", "0.4"), _new_model(job, "second", "0.3 - 0.01*y")
    fill_cache(job)
    scans = {random: min(k_scan(job, 1000, random, job.cpus) for _ in range(3)) for random in (0, 16)}
    quick = {name: min(command(job, *name.split()) for _ in range(3)) for name in ("--help", "info k.h5")}
    targets = [
        Target("first run of all, with an empty cache", 20, first, "s"),
        Target("warm k scan of 1,000 points, 17 starts", 2, scans[16], "s"),
        Target("`sweep --help`", 0.5, quick["--help"], "s"),
        Target("`sweep info`", 0.5, quick["info k.h5"], "s"),
    ]
    rows = [(target.work, target.measured) for target in targets]
    rows[1:1] = [("first run of the next new model", second), ("warm k scan of 1,000 points, one start", scans[0])]
    return table([f"on {len(job.cpus) or 'all'} CPUs", "seconds"], rows), targets
