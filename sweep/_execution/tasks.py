"""What runs on a worker. A task answers with a finished record, so the run has only to append it to its part file."""

import platform
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding as llvm
from numba import config

from sweep._analysis.points import analyse_points
from sweep._input.study import CheckedStudy
from sweep._schema import Columns, concatenate
from sweep._storage.part_points import label_points
from sweep._storage.part_records import Key, encode
from sweep_kernels.arrays import Floats, Ints

# A chunk that is heading for this many times its due is cut short, and the rest of it is handed out again.
_OVERRUN = 2
# A batch cannot be stopped, so it is at most this many times as large as the sample that its cost is judged from.
_GROWTH = 4


@cache
def _cpu_type() -> str:
    return f"{platform.machine()} {config.CPU_NAME or llvm.get_host_cpu_name()}"


class _Stopwatch:
    def __init__(self) -> None:
        self._wall, self._cpu = time.perf_counter(), time.thread_time()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._wall

    def label(self) -> dict[str, Any]:
        return {"seconds": self.seconds, "cpu_seconds": time.thread_time() - self._cpu, "cpu": _cpu_type()}


def point_task(key: Key, study: CheckedStudy, places: Ints, parameters: Floats, seconds: float, batch: int) -> bytes:
    """The record of as many of these points as take about `seconds`, beginning with the first `batch`."""
    watch, pieces, done = _Stopwatch(), [], 0
    while batch > 0 and done < len(places):
        pieces.append(analyse_points(study, parameters[done : done + batch]))
        done = min(done + batch, len(places))
        affordable = int(done * (_OVERRUN * seconds / watch.seconds - 1))
        batch = min(_GROWTH * done, affordable) if watch.seconds < seconds else 0
    columns = concatenate(pieces)
    return encode(key, label_points(places[:done], columns) | watch.label(), columns)


def stage_task(key: Key, function: Callable[..., Columns], *arguments: Any) -> bytes:
    """The record of a task of the bifurcation pass."""
    watch = _Stopwatch()
    columns = function(*arguments)
    return encode(key, watch.label(), columns)
