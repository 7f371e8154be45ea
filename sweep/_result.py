"""A finished result file."""

import html
import os
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep._input import messages, values
from sweep._input.study import Study
from sweep._report.export import checked_suffix, export
from sweep._report.records import all_bifurcations, point_record
from sweep._report.selection import nearest_point
from sweep._report.summary import summary
from sweep._report.tables import TABLES, data_frame
from sweep._storage.opening import opened
from sweep._storage.reader import Reader

if TYPE_CHECKING:
    import pandas
    import xarray


class Result:
    """What `sweep.open` and `sweep.run` give: the file's `path` and the `study` that made it.

    It holds no file open and reads on demand. `print(result)` gives the text of `sweep info`.
    """

    __module__ = "sweep"

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        with opened(Path(path)) as reader:
            self.study = Study(reader.study)

    def _read(self) -> AbstractContextManager[Reader]:
        return opened(self.path)

    def point(self, at: Mapping[str, float] | None = None) -> dict[str, Any]:
        """The scan point nearest to the parameter values `at`, in the form of a point of the JSON export.

        A scanned parameter that `at` leaves out is taken nearest to its value under [parameters].
        """
        with self._read() as reader:
            return point_record(reader, nearest_point(reader.study, at or {}))

    def bifurcations(self) -> list[dict[str, Any]]:
        """Every bifurcation, in the form of the JSON export."""
        with self._read() as reader:
            return list(all_bifurcations(reader))

    def export(self, output: str | os.PathLike[str], table: str | None = None) -> None:
        """Write everything (.json), one `table` (.csv), a page to explore (.html), or the study (.toml).

        `table` is "equilibria", "attractors", "bifurcations", "branches", "curves" or "maxima".
        """
        suffix = checked_suffix(Path(output), table)
        with self._read() as reader:
            if suffix == ".html":
                from sweep._explorer.page import write_page

                write_page(reader, Path(output))
            else:
                export(reader, Path(output), table)

    def to_pandas(self, table: str) -> "pandas.DataFrame":
        """One `table`, named as for `export`, with the columns of its CSV file. What does not apply is missing."""
        with messages.at("table"):
            name = values.choice(table, TABLES)
        with self._read() as reader:
            return data_frame(reader, name)

    def to_xarray(self) -> "xarray.Dataset":
        """The whole file as labelled arrays, read on demand."""
        from sweep._storage.labelled import to_dataset

        with self._read() as reader:
            return to_dataset(reader)

    def __str__(self) -> str:
        with self._read() as reader:
            return summary(reader)

    def __repr__(self) -> str:
        return f"sweep.open({str(self.path)!r})"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def open(path: str | os.PathLike[str]) -> Result:
    """Open a result file. Raises `InputError` if it is not one, is damaged, or has a newer format."""
    return Result(path)
