"""One process's part in a run: it hands tasks to workers, a bounded number at a time, and saves their answers."""

import time
from collections import Counter
from dataclasses import replace

from sweep._execution.pool import Pool, Task
from sweep._execution.progress import Progress
from sweep._execution.shards import Shard
from sweep._storage.layout import PADDED
from sweep._storage.part_files import LostPartError
from sweep._storage.part_records import Record
from sweep._storage.parts import Parts

_WAIT_SECONDS = 0.5
_LOOK_SECONDS = 5.0  # between looks at whether another process has finished the run


class Tally:
    """What the labels of a run's records add up to, those of earlier processes included."""

    def __init__(self) -> None:
        self.most = dict.fromkeys((*PADDED, "mode"), 0)
        self.earlier_releases: set[str] = set()
        self.cpus: set[str] = set()
        self.tasks = 0
        self.seconds: Counter[str] = Counter()

    def add(self, record: Record) -> None:
        label = record.label
        if "merged" in label:  # a step of the merge, which is no task
            return
        self.tasks += 1
        self.cpus.add(label["cpu"])
        if "version" in label:
            self.earlier_releases.add(label["version"])
        self.seconds["points" if "runs" in label else "bifurcations"] += label["cpu_seconds"]
        for table, count in label.get("most", {}).items():
            self.most[table] = max(self.most[table], count)


class Session:
    def __init__(self, parts: Parts, pool: Pool, progress: Progress, shard: Shard | None) -> None:
        self.files, self.progress, self.tally = parts.files(shard), progress, Tally()
        self._parts, self._pool = parts, pool
        self._running, self._looked = 0, time.monotonic()
        for record in self.files.survey(self.files.paths()):
            self.tally.add(record)

    @property
    def threads(self) -> int:
        """At least 1: a cluster that starts workers on demand must see some."""
        return max(self._pool.threads, 1)

    @property
    def busy(self) -> bool:
        return self._running > 0

    def has_room(self) -> bool:
        return self._running < self._pool.window(self.threads)

    def submit(self, task: Task) -> None:
        def then(answer: bytes) -> None:
            self._running -= 1
            task.then(answer)

        self._running += 1
        self._pool.submit(replace(task, then=then))

    def save(self, answer: bytes, findable: bool = True) -> Record:
        record = self.files.append(answer, findable)
        self.tally.add(record)
        return record

    def wait(self, seconds: float = _WAIT_SECONDS) -> None:
        self.progress.workers = self._pool.threads
        self._pool.wait(seconds)
        self.files.sync()
        if time.monotonic() > self._looked + _LOOK_SECONDS:
            self._looked = time.monotonic()
            if not self._parts.claimed():
                raise LostPartError(self._parts.folder)
