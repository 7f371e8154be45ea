"""How the cost of a run grows with points, starts and variables."""

from benchmarks.commands import command, fill_cache, k_scan
from benchmarks.problems import competition_ring
from benchmarks.report import Target, table
from benchmarks.timing import Job

_RING_POINTS = 16


def _ring(job: Job, size: int) -> list[str | float]:
    problem = competition_ring(size)
    sections = {
        "equations": {name: f'"{text}"' for name, text in problem.model.equations.items()},
        "parameters": problem.model.parameters,
        "ranges": dict.fromkeys(problem.model.variables, "[0, 1]"),
        "scan": {problem.swept: f"{{ from = {problem.low}, to = {problem.high}, points = {_RING_POINTS} }}"},
    }
    lines = (f"[{name}]\n" + "".join(f"{k} = {v}\n" for k, v in rows.items()) for name, rows in sections.items())
    (job.folder / "ring.toml").write_text("\n".join(lines))
    seconds = []
    for _ in range(2):
        (job.folder / "ring.h5").unlink(missing_ok=True)
        seconds.append(command(job, "run", "ring.toml", "-o", "ring.h5"))
    return [problem.name, str(size), str(_RING_POINTS), "16", seconds[1], max(seconds[0] - seconds[1], 0)]


def measure(job: Job) -> tuple[str, list[Target]]:
    fill_cache(job)
    rows: list[list[str | float]] = [
        ["k scan", "2", f"{points:,}", str(starts), min(k_scan(job, points, starts - 1) for _ in range(2)), ""]
        for points, starts in [(100, 1), (1000, 1), (10_000, 1), (1000, 16), (1000, 64)]
    ]
    rows += [_ring(job, size) for size in (3, 6, 9, 12)]
    return table(["model", "variables", "points", "starts", "seconds", "compile, s"], rows), []
