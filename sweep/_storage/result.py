"""A finished result file."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import h5py

from sweep._errors import InputError
from sweep._input.study import Study
from sweep._schema import FORMAT_VERSION
from sweep._storage.layout import FORMAT
from sweep._storage.reader import Reader

if TYPE_CHECKING:
    import xarray


class Result:
    """What `sweep.open` and `sweep.run` give. It holds no file open."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        with self._read() as reader:
            self.study: Study = reader.study

    @contextlib.contextmanager
    def _read(self) -> Iterator[Reader]:
        try:
            file = h5py.File(self.path, "r", locking=False)
        except OSError as error:
            raise InputError(f"{self.path} cannot be read as a result file: {error}") from None
        with file:
            if file.attrs.get("format") != FORMAT:
                raise InputError(f"{self.path} is not a bifsweep result. Give a file that `sweep run` wrote.")
            if file.attrs["format_version"] > FORMAT_VERSION:
                raise InputError(f"{self.path} has a newer format than this version reads. Upgrade bifsweep.")
            yield Reader(file)

    def to_xarray(self) -> "xarray.Dataset":
        """The whole file as labelled arrays, read on demand."""
        import xarray

        return xarray.open_dataset(self.path, engine="h5netcdf")


def open(path: str | os.PathLike[str]) -> Result:
    """Open a result file. Raises `InputError` if it is not one, is damaged, or has a newer format."""
    return Result(path)
