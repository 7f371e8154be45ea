"""Planes with chaos from 17 starts, beside the same from one."""

from benchmarks.planes import all_planes, point_seconds
from benchmarks.report import Target, table
from benchmarks.timing import Job


def measure(job: Job) -> tuple[str, list[Target]]:
    side = job.side // 2
    rows = []
    for plane in all_planes():
        point_seconds(job, plane.study(2, random=1))
        one, many = (1e3 * point_seconds(job, plane.study(side, random)) / side**2 for random in (0, 16))
        rows.append((plane.name, one, many, many / one))
    worst = max(ratio for *_, ratio in rows)
    target = Target("planes with chaos from 17 starts, worst plane", 4, worst, "of one start's time")
    return table([f"{side} × {side} points", "one start, ms", "17 starts, ms", "ratio"], rows), [target]
