"""A long run on two cores beside one."""

from benchmarks.commands import fill_cache, k_scan
from benchmarks.report import Target, table
from benchmarks.timing import Job

# The scan is sized from a short one so that it takes about this many seconds on two cores.
_SECONDS, _SHORT = 22, 4000


def measure(job: Job) -> tuple[str, list[Target]]:
    if len(job.cpus) < 2:
        return "Not measured: this needs two CPUs, and a system that can pin a process to them.", []
    fill_cache(job)
    start_up = k_scan(job, 100)
    points = int(round(2 * _SECONDS * _SHORT / max(k_scan(job, _SHORT) - start_up, 1), -3)) or _SHORT
    # The ends of the list are rarely two threads of one core.
    one, two = k_scan(job, points), k_scan(job, points, cpus=[job.cpus[0], job.cpus[-1]])
    header = [f"k scan, {points:,} points, 17 starts", "seconds"]
    return table(header, [("one core", one), ("two cores", two)]), [Target("two cores against one", 1.8, one / two)]
