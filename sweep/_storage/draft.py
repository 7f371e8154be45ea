"""A result file is written under another name, forced to the disk, and only then given its own."""

import contextlib
import io
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py

from sweep._storage import disk
from sweep._storage.liveness import kept_alive
from sweep._storage.part_files import write_all

# For each dataset. HDF5 2 would keep eight times as much of what the bifurcation pass reads, and it reads it once.
_CACHE_BYTES = 2**20


class Draft(io.FileIO):
    """The file under HDF5. It hides a failed write from HDF5, which can crash after one, and `check` raises it."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "x+")
        self._failure: OSError | None = None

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
        with Draft(path) as draft, kept_alive(path, draft.fileno()):
            try:
                with h5py.File(draft, "w", rdcc_nbytes=_CACHE_BYTES) as file:
                    yield file, draft.check
            finally:
                draft.check()  # the cause of whatever else went wrong
            disk.force_to_disk(draft.fileno())
            if sys.platform == "win32":
                draft.close()  # elsewhere it stays open, and so locked, until it has its name
            target = publish()
            disk.replace(path, target)
        disk.force_folder_to_disk(target.parent)
    finally:
        path.unlink(missing_ok=True)
