"""Workers of a dask.distributed cluster. They get all that they need with each task, and touch none of our files."""

import asyncio
import hashlib
import json
import os
import pickle
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker, Security
from distributed.comm import connect

import sweep
import sweep_kernels
from sweep._errors import InputError
from sweep._execution.pool import Pool, Task
from sweep._input.study import CheckedStudy

# Long enough for a scheduler that the job script has only just started, short enough to notice a wrong address.
_CONNECT_SECONDS = 6
# Dask gives a task up after four lost workers, which wall times alone can cause. One that outlives this many rounds
# of that is taken to be what kills them.
_MOST_ATTEMPTS = 5
_RECOUNT_SECONDS = 1.0
# An adaptive cluster grows only while it sees over 5 s of work for each thread. A large one has long chunks anyway.
_EXTRA_PER_THREAD, _MOST_EXTRA = 8, 512


@cache
def source_digest() -> str:
    """Tells apart two checkouts that have one version number."""
    folders = [Path(package.__path__[0]) for package in (sweep, sweep_kernels)]
    texts = [path.read_text(encoding="utf-8") for folder in folders for path in sorted(folder.rglob("*.py"))]
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:8]


def _gate(version: str, digest: str) -> Callable[[bytes], bytes | str]:
    """What a worker runs: a pickled call, or else words for how its bifsweep differs from ours.

    A nested function is sent whole, so it runs whatever is installed there, and the scheduler needs no bifsweep.
    """

    def gate(call: bytes) -> bytes | str:
        from distributed import get_worker

        try:
            import sweep

            found = f"bifsweep {sweep.__version__}"
            if sweep.__version__ == version:
                from sweep._execution.cluster import source_digest, unpack_and_call

                found += " with other source code"
                found = "" if source_digest() == digest else found
        except ImportError as error:
            found = f"no working bifsweep ({error})"
        if found:
            worker = get_worker()
            return f"The worker {worker.name!r} at {worker.address} has {found}"
        return unpack_and_call(call)

    return gate


def unpack_and_call(call: bytes) -> bytes:
    function, arguments = pickle.loads(call)
    return function(*arguments)  # type: ignore[no-any-return]


_unpack_study = lru_cache(maxsize=8)(pickle.loads)


def _study_from(data: bytes) -> CheckedStudy:
    return _unpack_study(data)  # type: ignore[no-any-return]


class _SentStudy:
    """Arrives as the study, which a worker parses and differentiates once, not for each task."""

    def __init__(self, study: CheckedStudy) -> None:
        self._data = pickle.dumps(study)

    def __reduce__(self) -> tuple[Any, ...]:
        return _study_from, (self._data,)


class ClusterPool(Pool):
    def __init__(self, scheduler: str | os.PathLike[str] | Client) -> None:
        super().__init__()
        self._own_client = not isinstance(scheduler, Client)
        self._client = scheduler if isinstance(scheduler, Client) else _connect(scheduler)
        if self._client.status != "running":
            raise InputError("scheduler: this dask client is closed. Give one that is connected.")
        self._address = self._client.scheduler.address
        self._gate = _gate(sweep.__version__, source_digest())
        self._running: set[Future] = set()
        self._threads, self._counted = 0, -float("inf")

    @property
    def threads(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._check_connection()
            try:
                self._threads = sum(self._client.nthreads().values())
            except OSError:
                raise self._lost() from None
            self._counted = time.monotonic()
        return self._threads

    def window(self, threads: int) -> int:
        return super().window(threads) + min(_EXTRA_PER_THREAD * threads, _MOST_EXTRA)

    def submit(self, task: Task, attempt: int = 1) -> None:
        self._check_connection()
        arguments = [_SentStudy(value) if isinstance(value, CheckedStudy) else value for value in task.arguments]
        call = pickle.dumps((task.function, arguments), pickle.HIGHEST_PROTOCOL)
        future = self._client.submit(self._gate, call, key=f"bifsweep-{uuid.uuid4().hex}")
        self._running.add(future)
        future.add_done_callback(lambda ended: self._hand_over(self._collect, ended, task, attempt))

    def _collect(self, future: Future, task: Task, attempt: int) -> None:
        self._check_connection()
        try:
            answer = future.result()
        except (KilledWorker, CancelledError) as error:
            if attempt == _MOST_ATTEMPTS and isinstance(error, KilledWorker):
                raise OSError(f"Workers keep dying on one task; look in their logs. {error}".rstrip(".")) from None
            self.submit(task, attempt + isinstance(error, KilledWorker))
            return
        finally:
            self._running.discard(future)
            future.release()
        if isinstance(answer, str):
            raise OSError(
                f"{answer}, but this is bifsweep {sweep.__version__}. Nothing from that worker was used. "
                "Install the same version everywhere"
            )
        task.then(answer)

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"The connection to the dask scheduler at {self._address} was lost")

    def close(self) -> None:
        for future in self._running:
            future.release()
        self._running.clear()
        if self._own_client:
            self._client.close(timeout=_CONNECT_SECONDS)


def _connect(scheduler: str | os.PathLike[str]) -> Client:
    if not isinstance(scheduler, str | os.PathLike):
        raise InputError(f"scheduler: give an address, a scheduler file or a distributed.Client, not {scheduler!r}.")
    text = os.fspath(scheduler)
    has_port = ":" in os.path.splitdrive(text)[1]  # C:\scheduler.json has none
    address = text if isinstance(scheduler, str) and has_port and not os.path.isfile(text) else _read_address(text)
    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread has an event loop already
            thread.submit(asyncio.run, _greet(address)).result()
        return Client(address, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The scheduler {address!r} cannot be used ({error}). Give an address such as tcp://127.0.0.1:8786; "
            "one with tls:// needs the certificates in dask's configuration."
        ) from None
    except (OSError, RuntimeError) as error:
        raise ConnectionError(
            f"No dask scheduler could be reached at {address} ({str(error) or 'no answer'}). "
            "Check the address, and that the scheduler is running."
        ) from None


async def _greet(address: str) -> None:
    """A client would wait for ever on a port that is open but silent, such as the dashboard's."""
    options = Security().get_connection_args("client")
    comm = await asyncio.wait_for(connect(address, timeout=2 * _CONNECT_SECONDS, **options), _CONNECT_SECONDS)
    await comm.close()


def _read_address(path: str) -> str:
    """Dask itself would wait for ever for a scheduler file that does not come."""
    deadline = time.monotonic() + _CONNECT_SECONDS
    while True:
        try:
            return str(json.loads(Path(path).read_bytes())["address"])
        except (OSError, ValueError, KeyError, TypeError):
            if time.monotonic() > deadline:
                raise InputError(
                    f"The scheduler {path!r} is neither an address, such as tcp://127.0.0.1:8786, "
                    "nor a file that `dask scheduler --scheduler-file` wrote."
                ) from None
        time.sleep(0.1)
