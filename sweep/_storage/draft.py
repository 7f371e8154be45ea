"""A result file is written under another name, forced to the disk, and only then given its own."""

import contextlib
import io
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py

from sweep._storage.part_files import write_all

if sys.platform != "win32":
    import fcntl

# Where the file system has no locks, a draft that has not changed for this long is taken to be a dead run's.
_ABANDONED_SECONDS = 600
# For each dataset. HDF5 2 would keep eight times as much of what the bifurcation pass reads, and it reads it once.
_CACHE_BYTES = 2**20


class Draft(io.FileIO):
    """The file under HDF5. It hides a failed write from HDF5, which can crash after one, and `check` raises it."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "x+")
        self._failure: OSError | None = None
        with contextlib.suppress(OSError):
            _lock(self.fileno())

    def write(self, data: Any) -> int:
        try:
            write_all(super(), data)  # type: ignore[arg-type]
        except OSError as error:
            self._failure = self._failure or error
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return 0

    def check(self) -> None:
        if self._failure:
            raise self._failure from None


@contextlib.contextmanager
def drafting(path: Path, publish: Callable[[], Path]) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """An empty HDF5 file at `path`, and a check that its writes succeeded. In the end it is moved to `publish()`."""
    try:
        with Draft(path) as draft:
            try:
                with h5py.File(draft, "w", rdcc_nbytes=_CACHE_BYTES) as file:
                    yield file, draft.check
            finally:
                draft.check()  # the cause of whatever else went wrong
            os.fsync(draft.fileno())
            if sys.platform == "win32":
                draft.close()  # elsewhere it stays open, and so locked, until it has its name
            target = path.replace(publish())
        _sync_folder(target.parent)
    finally:
        path.unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # not every file system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        raise OSError("no locks")
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def remove_abandoned_drafts(folder: Path) -> None:
    """Free the space that killed runs left. Nothing but space rests on the locks."""
    for path in folder.glob("*.draft"):
        with contextlib.suppress(OSError):
            if _abandoned(path):
                path.unlink()


def _abandoned(path: Path) -> bool:
    status = path.stat()
    if not status.st_size:  # it may be too new to be locked
        return False
    with path.open("r+b") as file:
        try:
            _lock(file.fileno())
        except BlockingIOError:
            return False
        except OSError:
            return time.time() > status.st_mtime + _ABANDONED_SECONDS
    return True
