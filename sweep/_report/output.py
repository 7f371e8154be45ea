"""Write an export or a figure so that a failure leaves the old file whole."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sweep._errors import InputError
from sweep._storage import disk

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# HDF5 raises these for damage in the result that is being read, which is no failure to write.
_NOT_OF_WRITING = (None, errno.EINVAL)
_DRAFT_NAME_LENGTH = 50  # characters of the output's name, so that the draft's is never too long


@contextmanager
def replacing(path: Path, source: Path | None = None) -> Iterator[Path]:
    """A draft to write, which becomes `path` at the end. `source` is the file being read, and is never replaced."""
    if source and path.exists() and path.samefile(source):
        raise InputError(f"{path} is the result file itself. Choose another name for the output.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    with _naming_failures(path):
        if path.exists() and not path.is_file():  # a pipe or a device is written to, and stays what it is
            yield path
            return
        target = path.resolve()
        draft = _new_draft(path, target)
        try:
            yield draft
            disk.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)


def _new_draft(path: Path, target: Path) -> Path:
    """Its name is random, since threads share a process number, and so may jobs on different nodes."""
    draft = target.with_name(f".{target.name[:_DRAFT_NAME_LENGTH]}.{os.urandom(6).hex()}.draft")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(exist_ok=False)
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place with -o.") from None
    return draft


@contextmanager
def _naming_failures(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in _NOT_OF_WRITING:
            raise
        remedy = "Make room" if error.errno in _NO_ROOM else "Close any program that has it open"
        failure = type(error)(f"Writing {path} failed: {error.strerror}. {remedy}, or choose another place with -o.")
        failure.errno = error.errno
        raise failure from error
