"""The part files of one run: each process appends records to a file of its own, and reads those of all.

One writer per file needs no locks, and is safe on NFS and Lustre. A record is written as soon as its task ends, so a
killed process loses none; one that was cut short fails its checks and counts as not written.
"""

import hashlib
import io
import os
import re
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from sweep._schema import Columns
from sweep._storage.disk import force_to_disk
from sweep._storage.part_records import Key, Record, read_arrays, read_columns, read_record, scan

# The longest that a record waits to be forced to the disk, which bounds what a power cut or a lost node can take.
_SYNC_SECONDS = 3.0
POINT_STAGE = "points"


class LostPartError(FileNotFoundError):
    def __init__(self, folder: Path) -> None:
        super().__init__(f"Files in {folder} were removed or damaged during the run")


class PartFiles:
    """The files in `folder` of the study with this `fingerprint`. This process computes `shard`, or all.

    `inherited` gives the release for each fingerprint that the same study has under another release. The points in
    those files count as saved. Their bifurcation tasks do not, as releases divide that work differently.
    """

    def __init__(
        self, folder: Path, fingerprint: str, inherited: Mapping[str, str], shard: tuple[int, int] | None = None
    ) -> None:
        self.folder, self._fingerprint, self._inherited, self._shard = folder, fingerprint, inherited, shard
        writer = "{}of{}".format(*shard) if shard else "all"
        self._path = folder / f"{fingerprint}.{writer}.{os.urandom(6).hex()}.part"
        self._file: BinaryIO | None = None
        self._written = self._synced = 0
        self._sync_time = time.monotonic()
        # The stretch of each file that holds a key's records. This grows with the sections, not with the tasks.
        self._extents: dict[Key, dict[Path, tuple[int, int]]] = {}
        self._damaged: set[tuple[Path, int]] = set()

    def key(self, stage: str, number: int) -> Key:
        return Key(_stage_hash(self._fingerprint, stage), number)

    def paths(self) -> list[Path]:
        """The files that may hold this process's points: not those of other shards of the same array."""
        fingerprints = (self._fingerprint, *self._inherited)
        paths = [path for prefix in fingerprints for path in sorted(self.folder.glob(f"{prefix}.*.part"))]
        if (own := self._shard) is None:
            return paths
        return [path for path in paths if (other := shard_of(path)) in (None, own) or (other and other[1] != own[1])]

    def survey(self, paths: list[Path], verify: bool = True) -> Iterator[Record]:
        """Take in the sound records of these files, and yield each. Without `verify`, only labels are checked."""
        for path in paths:
            with path.open("rb") as file:
                for record in self._scan(path, file, 0, os.fstat(file.fileno()).st_size):
                    if verify and read_arrays(file, record) is None:
                        self._damaged.add((path, record.start))
                    else:
                        self._note(path, record.key, record.start, record.end)
                        yield record

    def _scan(self, path: Path, file: BinaryIO, start: int, end: int) -> Iterator[Record]:
        """The records that count. Inherited ones come under this release's keys, labelled with their `version`."""
        fingerprint = fingerprint_of(path)
        for record in scan(file, start, end):
            if fingerprint == self._fingerprint:
                yield record
            elif record.key.stage == _stage_hash(fingerprint, POINT_STAGE):
                label = record.label | {"version": self._inherited[fingerprint]}
                yield replace(record, key=self.key(POINT_STAGE, record.key.number), label=label)

    def _note(self, path: Path, key: Key, start: int, end: int) -> None:
        extents = self._extents.setdefault(key, {})
        extents[path] = (extents[path][0] if path in extents else start, end)

    def _find(self, key: Key) -> Iterator[tuple[BinaryIO, Record]]:
        for path, extent in self._extents.get(key, {}).items():
            with path.open("rb") as file:
                for record in self._scan(path, file, *extent):
                    if record.key == key and (path, record.start) not in self._damaged:
                        yield file, record

    def records(self, key: Key) -> Iterator[Record]:
        return (record for _, record in self._find(key))

    def contents(self, key: Key) -> Iterator[tuple[Record, Columns]]:
        for file, record in self._find(key):
            if (columns := read_columns(file, record)) is not None:
                yield record, columns

    def append(self, data: bytes, findable: bool = True) -> Record:
        """Save an encoded record. One that this process will not read again need not be `findable`."""
        record = read_record(io.BytesIO(data), 0, len(data))
        if record is None:
            raise OSError("A worker's answer was damaged on its way")
        self._file = self._file or self._path.open("xb", buffering=0)
        write_all(self._file, data)
        if findable:
            self._note(self._path, record.key, self._written, self._written + len(data))
        self._written += len(data)
        return record

    def sync(self, now: bool = False) -> None:
        """Force new records to the disk, if it is time to."""
        if self._file and self._written > self._synced and (now or time.monotonic() > self._sync_time + _SYNC_SECONDS):
            force_to_disk(self._file.fileno())
            self._synced, self._sync_time = self._written, time.monotonic()

    def close(self) -> None:
        if self._file:
            self._file.close()


def _stage_hash(fingerprint: str, stage: str) -> bytes:
    return hashlib.sha256(f"{fingerprint} {stage}".encode()).digest()[:8]


def fingerprint_of(path: Path) -> str:
    """The fingerprint of the study that a file in the folder belongs to."""
    return path.name.partition(".")[0]


def shard_of(path: Path) -> tuple[int, int] | None:
    """The shard that wrote a part file."""
    match = re.search(r"\.(\d+)of(\d+)\.", path.name)
    return (int(match[1]), int(match[2])) if match else None


def write_all(file: BinaryIO, data: bytes | memoryview) -> None:
    """An unbuffered file may take only some of the bytes at a time."""
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]
