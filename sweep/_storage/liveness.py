"""Tell the draft of a live merge from one that a killed run left.

Locks alone cannot: on Lustre with `localflock` and NFS with `local_lock`, another node's lock is invisible. So a
draft's name says which process on which host writes it, and that process keeps renewing the draft's date.
"""

import contextlib
import hashlib
import os
import re
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

if sys.platform != "win32":
    import fcntl

_HEARTBEAT_SECONDS = 30
# Far more than a heartbeat, the minute for which NFS caches a file's date, and the difference between nodes' clocks.
_ABANDONED_SECONDS = 600
_OWNER = re.compile(r"\.([0-9a-f]{8})-(\d{1,10})\.")
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


def _host() -> str:
    """Containers on different nodes may share a host name, but not Linux's random name for a boot."""
    identity = socket.gethostname().encode(errors="replace")
    with contextlib.suppress(OSError):
        identity += _BOOT_ID.read_bytes()
    return hashlib.sha256(identity).hexdigest()[:8]


def new_draft_name(fingerprint: str) -> str:
    return f"{fingerprint}.{_host()}-{os.getpid()}.{os.urandom(6).hex()}.draft"


@contextlib.contextmanager
def kept_alive(path: Path, descriptor: int) -> Iterator[None]:
    """Show other processes that this open draft is in use, even through hours in which nothing is written."""
    with contextlib.suppress(OSError):
        _lock(descriptor)
    stop = threading.Event()

    def beat() -> None:
        while not stop.wait(_HEARTBEAT_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(path)

    threading.Thread(target=beat, name="bifsweep-heartbeat", daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def _lock(descriptor: int) -> None:
    if sys.platform != "win32":  # where an open file cannot be removed anyway
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def remove_abandoned_drafts(folder: Path) -> None:
    """Free the space that killed runs left."""
    for path in folder.glob("*.draft"):
        with contextlib.suppress(OSError):
            is_old = time.time() > path.stat().st_mtime + _ABANDONED_SECONDS
            if (is_old or _writer_has_ended_here(path)) and not _is_locked(path):
                path.unlink()


def _writer_has_ended_here(path: Path) -> bool:
    import psutil

    owner = _OWNER.search(path.name)
    if owner is None or owner[1] != _host():
        return False
    try:
        return bool(psutil.Process(int(owner[2])).status() == psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _is_locked(path: Path) -> bool:
    with path.open("r+b") as file:
        try:
            _lock(file.fileno())
        except OSError as error:  # any other error says that the file system has no locks
            return isinstance(error, BlockingIOError)
    return False
