"""The folder beside a result, FILE.h5.parts, that holds a run's finished work until the result is safe.

Every file's name starts with the fingerprint of its study, so the work of two studies cannot mix. Beside the part
files there is a manifest, which says in words what the study is, and the draft of the result while it is written.
The fingerprint covers the release too. A run takes over the points that earlier releases saved, and never the reverse.
"""

import contextlib
import json
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sweep._errors import InputError
from sweep._input.study import CheckedStudy
from sweep._storage.identity import Identity, differences, fingerprint, identity_of
from sweep._storage.liveness import new_draft_name
from sweep._storage.part_files import PartFiles, fingerprint_of, shard_of
from sweep._storage.part_points import SECTION, runs_of, saved_points, section_count
from sweep._version import EARLIER_RELEASES, __version__

_OUR_NAME = re.compile(r"[0-9a-f]{16}\.(json|.*\.(part|draft|tmp))")
# `sweep info` checks every byte of parts up to this size, which takes a fraction of a second, and only labels beyond.
_MOST_VERIFIED_BYTES = 2**28
_MOST_LISTED = 5
_VERSION = "the version of bifsweep"


def folder_of(result: Path) -> Path:
    return result.with_name(f"{result.name}.parts")


def _files_in(folder: Path) -> list[Path]:
    try:
        return [folder / name for name in sorted(os.listdir(folder)) if _OUR_NAME.fullmatch(name)]
    except (FileNotFoundError, NotADirectoryError):
        return []


def _read_manifest(path: Path) -> dict[str, Any] | None:
    """None if it is missing or damaged."""
    try:
        manifest = json.loads(path.read_bytes())
        return manifest if manifest.pop("checksum") == fingerprint(manifest) else None
    except (OSError, ValueError, KeyError, AttributeError, TypeError):
        return None


def unfinished_studies(result: Path) -> Iterator[Identity]:
    """The studies that have begun to run to the file `result`, under any release."""
    for path in _files_in(folder_of(result)):
        if path.suffix == ".json" and (manifest := _read_manifest(path)):
            yield {place: value for place, value in manifest["study"].items() if place != _VERSION}


def _under_other_releases(identity: Identity) -> dict[str, str]:
    """The other known releases, by the fingerprint that they give this study."""
    others = [release for release in (*EARLIER_RELEASES, __version__) if release != identity[_VERSION]]
    return {fingerprint(identity | {_VERSION: release}): release for release in others}


class Parts:
    """The folder for running `study` to the file `result`."""

    def __init__(self, result: Path, study: CheckedStudy) -> None:
        self.folder = folder_of(result)
        self._identity = identity_of(study) | {_VERSION: __version__}
        self.fingerprint = fingerprint(self._identity)
        self._inherited = _under_other_releases(self._identity)
        self._manifest = {"name": study.name, "points": study.scan.size, "study": self._identity}
        self._manifest_path = self.folder / f"{self.fingerprint}.json"
        self.draft = self.folder / new_draft_name(self.fingerprint)

    def files(self, shard: tuple[int, int] | None = None) -> PartFiles:
        return PartFiles(self.folder, self.fingerprint, self._inherited, shard)

    def _is_ours(self, path: Path) -> bool:
        return fingerprint_of(path) in (self.fingerprint, *self._inherited)

    def _foreign(self) -> list[Path]:
        return [path for path in _files_in(self.folder) if not self._is_ours(path)]

    def refuse_another_study(self) -> None:
        for path in self._foreign():
            other = _read_manifest(self.folder / f"{fingerprint_of(path)}.json")
            if other or path.suffix == ".part":
                details = f":\n{differences(other['study'], self._identity)}\n" if other else ". "
                raise InputError(
                    f"{self.folder} holds an unfinished run of a different study{details}"
                    "Choose another output file with -o, or discard that run with --overwrite."
                )

    def claim(self, overwrite: bool) -> None:
        """Make the folder this study's. Any number of processes may do so at once.

        `overwrite` discards the work of other studies, and that of earlier releases.
        """
        if overwrite:
            _remove([path for path in _files_in(self.folder) if fingerprint_of(path) != self.fingerprint])
        self.folder.mkdir(parents=True, exist_ok=True)
        if _read_manifest(self._manifest_path):
            return
        temporary = self._manifest_path.with_suffix(f".{os.urandom(6).hex()}.tmp")
        temporary.write_text(json.dumps(self._manifest | {"checksum": fingerprint(self._manifest)}, indent=1))
        try:
            temporary.replace(self._manifest_path)
        except PermissionError:  # Windows replaces no file that another process is reading
            temporary.unlink()
            if not _read_manifest(self._manifest_path):
                raise
        try:
            self.refuse_another_study()  # one that was started at the same moment
        except InputError:
            self._remove_files_of({self.fingerprint})
            raise

    def claimed(self) -> bool:
        """False once another process has finished the run or overwritten it."""
        return self._manifest_path.exists()

    def begun_after(self, result: Path) -> bool:
        """Whether these are the parts of a run that is to overwrite `result`, and not what its own run left."""
        try:
            return self._manifest_path.stat().st_mtime_ns > result.stat().st_mtime_ns
        except OSError:
            return False

    def remove(self) -> None:
        """Remove this study's files, and the folder if nothing else is in it."""
        self._remove_files_of({self.fingerprint, *self._inherited})

    def _remove_files_of(self, fingerprints: set[str]) -> None:
        with contextlib.suppress(OSError):
            _remove([path for path in _files_in(self.folder) if fingerprint_of(path) in fingerprints])
            self.folder.rmdir()


def _remove(paths: list[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)


def describe_unfinished(path: str | os.PathLike[str]) -> str | None:
    """How far the run towards the result file `path` is and what is missing, or None if there is no such run."""
    folder = folder_of(Path(os.path.realpath(path)))
    found = _files_in(folder)
    if not found:
        return None
    remedy = "Repeat the `sweep run` command, without --shard, to finish it."
    for candidate in found:
        if candidate.suffix == ".json" and (manifest := _read_manifest(candidate)):
            with contextlib.suppress(FileNotFoundError):  # the run has just finished
                files = PartFiles(folder, candidate.stem, _under_other_releases(manifest["study"]))
                lines = _progress(files, manifest["points"])
                return "\n".join([f"{path} is an unfinished run of {manifest['name']}.", *lines, remedy])
    return f"{path} is an unfinished run, and its description in {folder} cannot be read. {remedy}"


def _progress(files: PartFiles, size: int) -> Iterator[str]:
    paths = files.paths()
    statuses = [path.stat() for path in paths]
    for _ in files.survey(paths, verify=sum(status.st_size for status in statuses) <= _MOST_VERIFIED_BYTES):
        pass
    missing, gaps = _missing(files, size)
    yield f"{size - missing:,} of {size:,} points are saved ({100 * (size - missing) // size}%)."
    if missing:
        listed = _some([f"{first:,} to {last - 1:,}" if last > first + 1 else f"{first:,}" for first, last in gaps])
        yield f"{missing:,} are missing; in scan order, counted from 0: {listed}."
        yield from _absent_shards(paths)
    else:
        yield "The bifurcation pass and the result file are missing."
    if statuses:
        last = max(status.st_mtime for status in statuses)
        yield f"Work was last saved at {time.strftime('%Y-%m-%d %H:%M:%S', time.localtime(last))}."


def _missing(files: PartFiles, size: int) -> tuple[int, list[list[int]]]:
    """The number of missing points, and the first few runs of them."""
    count = 0
    gaps: list[list[int]] = []
    for section in range(section_count(size)):
        missing = np.flatnonzero(~saved_points(files, size, section))
        count += len(missing)
        if len(missing) and len(gaps) <= _MOST_LISTED:
            runs = (runs_of(missing) + section * SECTION).tolist()
            if gaps and gaps[-1][1] == runs[0][0]:
                gaps[-1][1] = runs.pop(0)[1]
            gaps += runs
    return count, gaps


def _absent_shards(paths: list[Path]) -> Iterator[str]:
    started = {shard for path in paths if (shard := shard_of(path))}
    for count in sorted({count for _, count in started}):
        if absent := [str(index) for index in range(count) if (index, count) not in started]:
            yield f"Of {count} shards, these have saved nothing: {_some(absent)}."


def _some(items: list[str]) -> str:
    return ", ".join(items[:_MOST_LISTED]) + (" and more" if len(items) > _MOST_LISTED else "")
