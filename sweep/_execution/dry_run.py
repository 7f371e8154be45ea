"""What a run would do and cost, judged from a sample of its points. Nothing is written."""

import math
import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sweep._execution.merge import saved_share
from sweep._execution.missing import count_points
from sweep._execution.progress import Progress, duration
from sweep._execution.run import Run
from sweep._execution.threads import available_cpus
from sweep._input.printing import understood
from sweep._input.study import CheckedStudy
from sweep._storage.chunking import GZIP_LEVEL

_SAMPLE_SECONDS = 1.0  # of the last and largest batch, from which the cost is judged
_FIRST_SAMPLE, _LARGEST_SAMPLE = 16, 16384
_EMPTY_FILE_BYTES = 100_000
_SECONDS_PER_BYTE = 4e-8  # measured for saving, merging and reading results back; it matters for cheap points only


@dataclass(frozen=True)
class Cost:
    """Of one point, on average over `sample` points."""

    sample: int
    seconds: float
    part_bytes: float
    file_bytes: float


def describe(plan: Run) -> Iterator[str]:
    study, destination, scan = plan.study, plan.destination, plan.study.scan
    finished = destination.is_finished()
    yield from understood(study.model)
    axes = f" ({' × '.join(f'{count:,}' for count in scan.shape)})" if len(scan.shape) > 1 else ""
    over = f" over {', '.join(scan.names)}" if scan.names else ""
    yield f"\nPoints: {scan.size:,}{over}{axes}; starts at each: {study.starts.count:,}"
    if finished:
        yield f"{destination.named} is finished already, so there is nothing to compute."
        if dated := destination.version_notice():
            yield dated
        return
    files = destination.parts.files(plan.shard)
    for _ in files.survey(files.paths(), verify=False):
        pass
    own, missing = count_points(files, scan.size, plan.shard)
    if missing < scan.size:
        yield f"To compute: {missing:,}" + f", of this shard's {own:,}" * (plan.shard is not None)
    cost = measure(study)
    seconds = missing * cost.seconds + own * cost.part_bytes * _SECONDS_PER_BYTE
    workers = plan.workers or available_cpus()
    shared = f", {duration(seconds / workers)} on {workers} workers" * (workers > 1 and plan.scheduler is None)
    yield f"Time: about {duration(seconds)} on one core{shared}, judged from {cost.sample:,} points."
    yield "  Following branches and locating bifurcations comes on top."
    result = _EMPTY_FILE_BYTES + scan.size * cost.file_bytes
    peak = result + scan.size * (cost.part_bytes + saved_share(scan.size) * cost.file_bytes)
    yield f"Disk: about {_size(result)} for {destination.named}, and {_size(peak)} until its parts are removed."


def measure(study: CheckedStudy) -> Cost:
    """Time ever larger random samples of the scan, until one is long enough to trust."""
    progress, size = Progress(shown=True), study.scan.size
    random, count = np.random.default_rng(0), _FIRST_SAMPLE
    with progress.display():
        from sweep._analysis.points import analyse_points

        progress.begin("Sampling", "points")
        analyse_points(study, study.parameters(np.zeros(1, np.int64)))  # loads the compiled code
        while True:
            indices = np.sort(random.choice(size, min(count, size), replace=False))
            compilations, began = progress.compilations, time.thread_time()
            columns = analyse_points(study, study.parameters(indices))
            seconds = time.thread_time() - began
            progress.advance(len(indices))
            if progress.compilations > compilations:
                continue
            if seconds >= _SAMPLE_SECONDS or count >= min(size, _LARGEST_SAMPLE):
                break
            count = min(math.ceil(count * min(8, 1.5 * _SAMPLE_SECONDS / max(seconds, 1e-6))), _LARGEST_SAMPLE)
    raw = sum(values.nbytes for values in columns.values())
    packed = sum(len(zlib.compress(values.tobytes(), GZIP_LEVEL)) for values in columns.values())
    return Cost(len(indices), seconds / len(indices), raw / len(indices), packed / len(indices))


def _size(count: float) -> str:
    power = min(max(int(math.log10(count)) // 3, 1), 5)
    return f"{float(f'{count / 1000**power:.2g}'):g} {'kMGTP'[power - 1]}B"
