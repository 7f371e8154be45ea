"""Write an export or a figure so that a failure leaves the old file whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sweep._errors import InputError


@contextmanager
def replacing(path: Path, source: Path | None = None) -> Iterator[Path]:
    """A draft to write, which becomes `path` at the end. `source` is the file being read, and is never replaced."""
    if source and path.exists() and path.samefile(source):
        raise InputError(f"{path} is the result file itself. Choose another name for the output.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.draft")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place with -o.") from None
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
