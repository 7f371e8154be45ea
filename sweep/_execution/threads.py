"""Workers on this machine. The kernels release the GIL, so threads are enough, and they share one compilation."""

import os
import queue
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from sweep._execution.pool import Pool, Task

MOST_WORKERS = 4096


def available_cpus() -> int:
    """The CPUs that this job may use, by its affinity, its cgroup's quota, and SLURM's word where it sets neither."""
    from dask.system import cpu_count

    given = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(cpu_count(), max(int(given), 1)) if given.isdecimal() else cpu_count()


class ThreadPool(Pool):
    """Dask's threaded scheduler takes a whole graph at once, but each task's size here follows from earlier answers.
    So the graph has one node for each worker, which takes tasks from a queue.
    """

    def __init__(self, workers: int) -> None:
        super().__init__()
        self._workers, self._closed = workers, False
        self._waiting: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
        threading.Thread(target=self._work if workers == 1 else self._scheduler(), name="bifsweep").start()

    def _scheduler(self) -> partial[None]:
        from dask.threaded import get

        def schedule(graph: dict) -> None:
            try:
                with ThreadPoolExecutor(self._workers, "bifsweep") as threads:
                    get(graph, list(graph), pool=threads, chunksize=1)
            except Exception as error:  # such as a limit on the number of threads
                self._hand_over(_raise, error)

        return partial(schedule, {("worker", i): (self._work,) for i in range(self._workers)})

    def _work(self) -> None:
        while (task := self._waiting.get()) and not self._closed:
            try:
                self._hand_over(task.then, task.function(*task.arguments))
            except BaseException as error:
                self._hand_over(_raise, error)

    @property
    def threads(self) -> int:
        return self._workers

    def submit(self, task: Task) -> None:
        self._waiting.put(task)

    def close(self) -> None:
        self._closed = True
        for _ in range(self._workers):
            self._waiting.put(None)


def _raise(error: BaseException) -> None:
    raise error
