"""Where a run writes: the result file and its folder of parts, and what may be done to those that exist."""

import contextlib
import errno
import os
from pathlib import Path

from sweep._errors import InputError
from sweep._input.study import CheckedStudy
from sweep._storage.identity import Identity, differences, identity_of
from sweep._storage.opening import opened
from sweep._storage.parts import Parts, unfinished_studies
from sweep._storage.stored_ranges import with_stored_ranges
from sweep._version import __version__

_REMEDY = "Choose another output file with -o, or replace this one with --overwrite."
# Those of studies, tables and exports, which --overwrite would otherwise replace by HDF5.
_TEXT_SUFFIXES = (".toml", ".ode", ".csv", ".json")


class Destination:
    """`study` is the one to run: where its ranges were inferred, it has those of the work that is there already."""

    def __init__(self, study: CheckedStudy, output: str | os.PathLike[str] | None, overwrite: bool) -> None:
        self.named = Path(f"results/{study.name}.h5" if output is None else output)
        self.path = Path(os.path.realpath(self.named))  # a link keeps pointing at the result
        if os.fspath(output or "").endswith(("/", os.sep)) or (os.path.exists(self.path) and not self.path.is_file()):
            example = self.named / f"{study.name}.h5" if self.named.is_dir() else f"{study.name}.h5"
            raise InputError(f"The output {str(self.named)!r} is not a file. Give a file's name, such as {example}.")
        if self.named.suffix.lower() in _TEXT_SUFFIXES:
            raise InputError(
                f"The output {str(self.named)!r} is named like a text file, but a result is an HDF5 file. End its name "
                "in .h5; `sweep export` then writes JSON, CSV or the study."
            )
        self._overwrite = overwrite
        self.study = with_stored_ranges(study, self._stored_studies()) if study.inferred and not overwrite else study
        self.parts = Parts(self.path, self.study)
        self._identity = identity_of(self.study)

    def _stored_studies(self) -> list[Identity]:
        """What is wrong with the files is left for `is_finished` to say."""
        stored: list[Identity] = []
        with contextlib.suppress(InputError, OSError):
            if self.path.exists():
                with opened(self.path) as reader:
                    stored.append(identity_of(reader.study))
            stored.extend(unfinished_studies(self.path))
        return stored

    def holds_result(self) -> bool:
        """Whether the file is this study's result. Raises `InputError` if it is anything else that may matter."""
        if not os.path.exists(self.path) or not self.path.stat().st_size:
            return False
        try:
            with opened(self.named) as reader:
                stored = identity_of(reader.study)
        except InputError as error:
            cause = str(error).rpartition(". ")[0] or str(error).rstrip(".")  # without its remedy for readers
            raise InputError(f"{cause}. {_REMEDY}") from None
        if stored != self._identity:
            found = differences(stored, self._identity)
            raise InputError(f"{self.named} holds the result of a different study:\n{found}\n{_REMEDY}")
        return True

    def is_finished(self) -> bool:
        """Whether there is nothing to compute. Touches nothing, and refuses what belongs to another study."""
        if self._overwrite:
            return False
        if self.holds_result():
            return True
        self.parts.refuse_another_study()
        return False

    def version_notice(self) -> str | None:
        """What to say of the finished result, if this version did not compute all of it."""
        with opened(self.named) as reader:
            versions = reader.versions
        if versions == [__version__]:
            return None
        return (
            f"{self.named} was computed by bifsweep {' and '.join(versions)}, and is left as it is. "
            f"This is {__version__}, whose answers may differ; --overwrite computes it anew."
        )

    def remove_leftovers(self) -> None:
        """A run may have been killed just after it published the result."""
        if not self.parts.begun_after(self.path):
            self.parts.remove()

    def was_finished_by_another(self) -> bool:
        """Whether parts have vanished for the good reason, that a second copy of the command has finished."""
        try:
            return self.holds_result()
        except InputError:
            return False

    def claim(self) -> None:
        try:
            self.parts.claim(self._overwrite)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST, errno.ENAMETOOLONG):
                raise InputError(
                    f"The folder {self.parts.folder} cannot be made or written to ({error.strerror}). "
                    "Choose another output file with -o."
                ) from None
            raise

    def vacant_path(self) -> Path:
        """The result's path, after a last look that no other study has taken it during the run."""
        if not self._overwrite:
            self.holds_result()
        return self.path
