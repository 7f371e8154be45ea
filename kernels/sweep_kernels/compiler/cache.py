"""Compiled code on disk, one checksummed file per function. Any fault in reading or writing is a miss."""

import contextlib
import hashlib
import os
import re
import time
from pathlib import Path

from sweep_kernels.compiler.cache_folders import report_once

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_OWN_FILE = re.compile(r".+-[0-9a-f]{24}\.(bin|\w+\.tmp)")
# Room for about a thousand models.
MOST_BYTES = 256 * 2**20
# A file's date says when it was last used. Renewing it at every use would burden a cluster's shared disk.
_SECONDS_BETWEEN_TOUCHES = 3600
# Seconds. No function takes this long to compile, so a process that still holds its lock is stuck or suspended.
_LONGEST_WAIT = 60


def read(path: Path) -> bytes | None:
    try:
        data = path.read_bytes()
    except OSError:
        return None
    if hashlib.sha256(data[_CHECKSUM_BYTES:]).digest() != data[:_CHECKSUM_BYTES]:
        return None
    with contextlib.suppress(OSError):
        if time.time() - path.stat().st_mtime > _SECONDS_BETWEEN_TOUCHES:
            os.utime(path)
    return data[_CHECKSUM_BYTES:]


def write(path: Path, payload: bytes) -> None:
    draft = path.with_suffix(f".{os.urandom(6).hex()}.tmp")
    try:
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        draft.replace(path)
    except OSError as error:
        _remove(draft)
        report_once(f"{path.parent} cannot be written to ({error.strerror})", None)


def claim(path: Path) -> contextlib.ExitStack:
    """Wait until no other process is compiling `path`, and hold others back until the result is closed.

    The lock only saves time, so whatever goes wrong with it, this process goes on to compile.
    """
    held, marker = contextlib.ExitStack(), path.with_suffix(".lock")
    with contextlib.suppress(OSError, ImportError):
        import fcntl

        file = held.enter_context(marker.open("ab"))
        held.callback(_remove, marker)
        deadline = time.monotonic() + _LONGEST_WAIT
        while time.monotonic() < deadline:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                time.sleep(0.05)
    return held


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def prune(folder: Path) -> None:
    """Delete the files that have gone unused longest, down to MOST_BYTES."""
    with contextlib.suppress(OSError):
        files = [(path.stat(), path) for path in folder.iterdir() if _OWN_FILE.fullmatch(path.name)]
        size = 0
        for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
            size += status.st_size
            if size > MOST_BYTES:
                _remove(path)
