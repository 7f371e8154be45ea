"""Run a study from start to result file, or from wherever an earlier run stopped."""

import contextlib
import errno
import os
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, TypeAlias, overload

from sweep._errors import InputError
from sweep._execution.pool import Pool
from sweep._execution.progress import Progress
from sweep._execution.session import Session
from sweep._execution.shards import Shard, checked_shard
from sweep._execution.threads import MOST_WORKERS, ThreadPool, available_cpus
from sweep._input.checks import notices
from sweep._input.study import CheckedStudy, Study, contents
from sweep._result import Result
from sweep._storage.destination import Destination
from sweep._storage.liveness import remove_abandoned_drafts

if TYPE_CHECKING:
    from distributed import Client

Output: TypeAlias = str | os.PathLike[str] | None
Scheduler: TypeAlias = "str | os.PathLike[str] | Client | None"


@overload
def run(
    study: Study,
    output: Output = None,
    *,
    workers: int | None = None,
    scheduler: Scheduler = None,
    shard: None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Result: ...


@overload
def run(
    study: Study,
    output: Output = None,
    *,
    workers: int | None = None,
    scheduler: Scheduler = None,
    shard: tuple[int, int],
    overwrite: bool = False,
    progress: bool = False,
) -> None: ...


def run(
    study: Study,
    output: Output = None,
    *,
    workers: int | None = None,
    scheduler: Scheduler = None,
    shard: tuple[int, int] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Result | None:
    """Compute what is missing of `study`, write the result file, and return it.

    Work is saved as it is done, in the folder OUTPUT.parts. After any interruption the same call goes on from there,
    and on a finished file it computes nothing.

    Args:
        study: What `sweep.load` gives.
        output: The result file; by default results/NAME.h5.
        workers: Threads on this machine; by default as many as the CPUs that the job was given.
        scheduler: Compute on a dask cluster instead: its scheduler's address, a scheduler file, or a
            `distributed.Client`, which is left open.
        shard: `(i, n)` computes only the i-th of n shares of the points, counted from 0, and returns None.
            A call without `shard` then computes whatever is missing and writes the file.
        overwrite: Compute again even if `output` exists, and discard the parts of a different study. The old file
            stays until the new one is complete.
        progress: Show progress on standard error.

    Raises:
        InputError: An argument is wrong, or `output` belongs to a different study. Nothing was touched.
        OSError: The disk is full, the scheduler is out of reach, or a worker has another version. What was finished
            is saved.
    """
    if not isinstance(study, Study):
        raise InputError(f"study: give what sweep.load returns, not {study!r}.")
    plan = Run.checked(contents(study), output, workers, scheduler, shard, overwrite)
    for notice in notices(plan.study):
        warnings.warn(notice, stacklevel=2)
    if not plan.carry_out(Progress(progress)) and (dated := plan.destination.version_notice()):
        warnings.warn(dated, stacklevel=2)
    return None if plan.shard else Result(plan.destination.named)


@dataclass(frozen=True)
class Run:
    study: CheckedStudy
    destination: Destination
    workers: int | None
    scheduler: Scheduler
    shard: Shard | None

    @classmethod
    def checked(
        cls,
        study: CheckedStudy,
        output: Output,
        workers: int | None,
        scheduler: Scheduler,
        shard: object,
        overwrite: bool,
    ) -> "Run":
        if not isinstance(output, str | os.PathLike | None):
            raise InputError(f"output: give the name of a file, not {output!r}.")
        if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= MOST_WORKERS):
            raise InputError(f"workers: give a whole number from 1 to {MOST_WORKERS}, not {workers!r}.")
        if workers is not None and scheduler is not None:
            raise InputError("Give either workers or a scheduler: a cluster's size is set where it is started.")
        share = None if shard is None else checked_shard(shard)
        destination = Destination(study, output, overwrite)
        return cls(destination.study, destination, workers and int(workers), scheduler, share)

    def carry_out(self, progress: Progress) -> bool:
        """Whether there was anything to do."""
        parts = self.destination.parts
        if self.destination.is_finished():
            if not self.shard:
                self.destination.remove_leftovers()
            return False
        with contextlib.closing(self.pool()) as pool, self._explaining_failure(), progress.display():
            self.destination.claim()
            if not self.shard:
                remove_abandoned_drafts(parts.folder)
            progress.say(self.heading(pool.threads))
            self._compute(Session(parts, pool, progress, self.shard))
        if not self.shard:
            parts.remove()
        return True

    def pool(self) -> Pool:
        if self.scheduler is None:
            return ThreadPool(self.workers or available_cpus())
        from sweep._execution.cluster import ClusterPool

        return ClusterPool(self.scheduler)

    def heading(self, threads: int) -> str:
        size = self.study.scan.size
        share = "shard {}/{} of ".format(*self.shard) if self.shard else ""
        where = "a dask cluster" if self.scheduler is not None else f"{threads} worker{'s' * (threads != 1)}"
        return f"{self.study.name}: {share}{size:,} point{'s' * (size != 1)} on {where}"

    def _compute(self, session: Session) -> None:
        from sweep._execution.precompile import precompiling
        from sweep._execution.steps import compute_points, write_result  # loads the compiler

        cpus = self.workers or available_cpus()
        with contextlib.closing(session.files), precompiling(self.study, cpus if self.scheduler is None else 1):
            compute_points(session, self.study, self.shard)
            if self.shard:
                session.files.sync(now=True)
            else:
                write_result(session, self.study, self.destination, cpus)

    @contextlib.contextmanager
    def _explaining_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            vanished = isinstance(error, FileNotFoundError) or error.errno == errno.ESTALE
            if vanished and self.destination.was_finished_by_another():
                return
            cause = f"Writing {self.destination.named} failed: {error.strerror}" if error.strerror else error
            if isinstance(error, PermissionError) and sys.platform == "win32":
                cause = f"{cause}. Close any program or dataset that has the file open"
            failure = type(error)(f"{cause}. Finished work is saved, and the same command goes on from there.")
            failure.errno = error.errno
            raise failure from error
