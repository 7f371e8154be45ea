"""Force files to the disk and rename them, in the ways that each operating system needs."""

import contextlib
import os
import sys
import time
from pathlib import Path

# On Windows a virus scanner or an indexer opens each new file for a moment, and an open file cannot be replaced.
_REPLACE_PAUSES = (0.1, 0.3, 1.0, 3.0) if sys.platform == "win32" else ()


def force_to_disk(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # its fsync leaves the data in the drive's cache
        import fcntl

        with contextlib.suppress(OSError):  # network file systems refuse
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def force_folder_to_disk(folder: Path) -> None:
    with contextlib.suppress(OSError):  # not every file system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            force_to_disk(descriptor)
        finally:
            os.close(descriptor)


def replace(source: Path, target: Path) -> None:
    for seconds in _REPLACE_PAUSES:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    source.replace(target)
