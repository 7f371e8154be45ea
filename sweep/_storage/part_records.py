"""The records that part files are made of. Each holds the answer of one task and stands or falls alone.

A record is a fixed head, a JSON label and the bytes of its arrays. Nothing in it is ever run or unpickled.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from sweep._schema import Columns

_MAGIC = b"\x89BSWPRT\n"
# magic; stage, number; bytes of label, bytes of arrays, checksum of arrays; then a checksum of these and the label
_FIELDS = struct.Struct("<8s8sqIQI")
_CHECKSUM = struct.Struct("<I")
_HEAD_BYTES = _FIELDS.size + _CHECKSUM.size


class Key(NamedTuple):
    """What a record answers: `stage` is a hash of the study and the stage's name."""

    stage: bytes
    number: int


@dataclass(frozen=True)
class Record:
    """A record's head and label; its arrays lie from `middle` to `end` of the file."""

    key: Key
    label: dict[str, Any]
    start: int
    middle: int
    end: int
    checksum: int


def encode(key: Key, label: dict[str, Any], columns: Columns) -> bytes:
    arrays = {name: np.asarray(values) for name, values in columns.items()}
    layout = [(name, values.dtype.str, values.shape) for name, values in arrays.items()]
    text = json.dumps(label | {"layout": layout}, separators=(",", ":")).encode()
    payload = b"".join(values.tobytes() for values in arrays.values())
    fields = _FIELDS.pack(_MAGIC, *key, len(text), len(payload), zlib.crc32(payload))
    return b"".join([fields, _CHECKSUM.pack(zlib.crc32(text, zlib.crc32(fields))), text, payload])


def read_record(file: BinaryIO, start: int, limit: int) -> Record | None:
    """The record at `start`, if its head and label are sound and it ends by `limit`."""
    file.seek(start)
    head = file.read(_HEAD_BYTES)
    if len(head) < _HEAD_BYTES:
        return None
    magic, stage, number, label_bytes, array_bytes, checksum = _FIELDS.unpack_from(head)
    middle = start + _HEAD_BYTES + label_bytes
    if magic != _MAGIC or middle + array_bytes > limit:
        return None
    text = file.read(label_bytes)
    if head[_FIELDS.size :] != _CHECKSUM.pack(zlib.crc32(text, zlib.crc32(head[: _FIELDS.size]))):
        return None
    return Record(Key(stage, number), json.loads(text), start, middle, middle + array_bytes, checksum)


def read_arrays(file: BinaryIO, record: Record) -> bytearray | None:
    """The bytes of a record's arrays, or None if they are damaged."""
    file.seek(record.middle)
    payload = bytearray(file.read(record.end - record.middle))
    return payload if zlib.crc32(payload) == record.checksum else None


def read_columns(file: BinaryIO, record: Record) -> Columns | None:
    """A record's arrays, or None if they are damaged."""
    payload, columns, offset = read_arrays(file, record), {}, 0
    if payload is None:
        return None
    for name, dtype, shape in record.label["layout"]:
        values = np.frombuffer(payload, dtype, math.prod(shape), offset).reshape(shape)
        columns[name] = values if values.flags.aligned else values.copy()  # kernels are compiled for aligned arrays
        offset += values.nbytes
    return columns


def scan(file: BinaryIO, start: int, end: int) -> Iterator[Record]:
    """The records between two offsets. Damage is stepped over, so it costs only the records that it touches."""
    while 0 <= start < end:
        if record := read_record(file, start, end):
            yield record
            start = record.end
        else:
            start = _next_magic(file, start + 1, end)


def _next_magic(file: BinaryIO, start: int, end: int) -> int:
    step = 2**20
    for offset in range(start, end, step):
        file.seek(offset)
        if (found := file.read(step + len(_MAGIC)).find(_MAGIC)) >= 0:
            return offset + found
    return -1
