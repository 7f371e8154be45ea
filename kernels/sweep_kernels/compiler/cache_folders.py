"""Which folders hold compiled code: those to read from, and the one to write to."""

import errno
import logging
import os
import stat
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

_READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)
_ROOT = 0


class Folders(NamedTuple):
    """`obstacle` says why `writable` is not the first choice, and is empty if it is."""

    readable: list[Path]
    writable: Path | None
    obstacle: str


def cache_folders() -> Folders:
    """The candidates up to the first that can be written to. A read-only one, as in a container, is still read."""
    setting = os.environ.get("BIFSWEEP_CACHE")
    chosen = [Path(setting, "code")] if setting else []
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "bifsweep")
    spare = Path(tempfile.gettempdir(), f"bifsweep-{_user()}")
    readable: list[Path] = []
    obstacles: list[str] = []
    for folder in [*chosen, home, spare]:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat()
        except OSError as error:
            obstacles.append(f"{folder} cannot be made ({error.strerror})")
            if folder in chosen and error.errno not in _READ_ONLY:
                break  # a mistake in the setting, which is for the user to mend
            continue
        if not _is_private(status):
            obstacles.append(f"{folder} is not used, since another user could change it")
            if folder in chosen:
                break
            continue
        readable.append(folder)
        if status.st_mode & stat.S_IWUSR and os.access(folder, os.W_OK):
            return Folders(readable, folder, obstacles[0] if obstacles else "")
        obstacles.append(f"{folder} is read-only")
    return Folders(readable, None, obstacles[0])


def _user() -> int | None:
    return os.getuid() if hasattr(os, "getuid") else None


def _is_private(status: os.stat_result) -> bool:
    """The files are pickles, so whoever can write them can run code as this user."""
    if _user() is None:  # Windows, whose modes say nothing and whose profile folders are private
        return True
    return status.st_uid in (_user(), _ROOT) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


@cache
def report_once(obstacle: str, written_to: Path | None) -> None:
    """Say on standard error that compiled code did not go where it should."""
    outcome = f"New code is kept in {written_to}" if written_to else "So each run compiles anew"
    logging.getLogger("bifsweep").warning(
        "Note: the cache folder %s. %s; BIFSWEEP_CACHE chooses another folder.", obstacle, outcome
    )
