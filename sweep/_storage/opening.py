"""Open a result file for reading, and say what is wrong with one that cannot be read."""

import contextlib
import errno
import traceback
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from sweep._errors import InputError
from sweep._input.messages import at
from sweep._schema import FORMAT_VERSION, columns_in_format
from sweep._storage.layout import FORMAT
from sweep._storage.parts import describe_unfinished
from sweep._storage.reader import REPLACE, Reader

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SUPERBLOCK_BYTES = 96  # without these HDF5 cannot tell how long the file should be

# HDF5's own complaints have no number, and a damaged address makes a seek invalid. Other errors are the file system's.
_ERRNOS_OF_DAMAGE = (None, errno.EINVAL)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Reader]:
    """A reader of the file. Damage that shows only while reading raises `InputError` too.

    HDF5 is given an open file and not the path. So it takes no lock, which some file systems refuse, and cannot clash
    with another open of the same file in this process, whose locking flags it would demand to be the same.
    """
    _check_signature(path)
    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            _check_format(path, file)
            _check_contents(path, file)
            reader = Reader(file, path)
            with at(f"{path} is damaged"):
                _check_scan(reader)
            yield reader
    except Exception as error:
        if isinstance(error, MemoryError) or not _raised_by_h5py(error):
            raise
        if isinstance(error, OSError) and error.errno not in _ERRNOS_OF_DAMAGE:
            raise OSError(error.errno, error.strerror, str(path)) from error
        if "truncated file" in str(error):
            raise _truncated(path) from None
        raise InputError(f"{path} is damaged ({error}). {REPLACE}") from None


def _raised_by_h5py(error: Exception) -> bool:
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__", "").partition(".")[0] == "h5py" for frame, _ in frames)


def _truncated(path: Path) -> InputError:
    return InputError(f"{path} is truncated: it ends after {path.stat().st_size:,} bytes. {REPLACE}")


def _foreign(path: Path, why: str) -> InputError:
    return InputError(f"{path} is not a bifsweep result: {why}. Give the .h5 file that `sweep run` wrote.")


def _check_signature(path: Path) -> None:
    if not path.exists():
        raise InputError(
            describe_unfinished(path)
            or f"{path}: no such file. `sweep run` prints the path of the result that it writes."
        )
    if not path.is_file():
        raise _foreign(path, "it is a folder" if path.is_dir() else "it is not a regular file")
    try:
        with path.open("rb") as file:
            start = file.read(len(_SIGNATURE))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if not _SIGNATURE.startswith(start):
        raise _foreign(path, "it is not an HDF5 file")
    if path.stat().st_size < _SUPERBLOCK_BYTES:
        raise _truncated(path)


def _check_format(path: Path, file: h5py.File) -> None:
    name, version = file.attrs.get("format"), file.attrs.get("format_version")
    if not (isinstance(name, str) and name == FORMAT and isinstance(version, int | np.integer)):
        raise _foreign(path, "it is an HDF5 file from another program")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has the newer format {version}, and this bifsweep reads up to format {FORMAT_VERSION}. "
            "Upgrade bifsweep."
        )


def _check_contents(path: Path, file: h5py.File) -> None:
    stored = set(file)
    missing = [column.name for column in columns_in_format(file.attrs["format_version"]) if column.name not in stored]
    missing += [name for name in ("name", "study") if not isinstance(file.attrs.get(name), str)]
    if missing:
        raise InputError(f"{path} is damaged: it lacks `{missing[0]}`. {REPLACE}")


def _check_scan(reader: Reader) -> None:
    if reader.study.scan.shape != reader.shape:
        raise InputError(f"its arrays do not fit the study stored with them. {REPLACE}")
