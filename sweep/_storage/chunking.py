"""Fill compressed HDF5 datasets a whole chunk at a time.

HDF5 compresses on one thread, which would take a tenth of a cheap run however many cores computed it. Here threads
compress, and HDF5 is handed the finished bytes.
"""

import math
import zlib
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

# Byte shuffling is left out: on results, with their zeros and repeated values, it was slower and gave larger files.
GZIP_LEVEL = 1
# Compressing less than this is quicker than handing it to a thread.
_LEAST_THREADED_BYTES = 2**14


def chunk_shape(shape: tuple[int, ...], points: int) -> tuple[int, ...]:
    """A block of at most `points` that are consecutive in scan order. Blocks of this shape tile `shape` evenly."""
    chunk: list[int] = []
    for size in reversed(shape):
        chunk.insert(0, -(-size // -(-size // max(points, 1))))
        points //= size
    return tuple(chunk)


def chunk_at(first: int, shape: tuple[int, ...], chunk: tuple[int, ...]) -> tuple[tuple[int, ...], int]:
    """The corner of the chunk that starts at the point `first`, and how many points of the grid it holds."""
    corner = tuple(int(index) for index in np.unravel_index(first, shape))
    return corner, math.prod(min(extent, size - at) for extent, size, at in zip(chunk, shape, corner, strict=True))


class Compressed(NamedTuple):
    dataset: h5py.Dataset
    corner: tuple[int, ...]
    data: bytes


class Compressor:
    """Writes chunks in the order given, with at most `backlog` of them in the hands of `threads`.

    `check` raises if a write has failed. While `log` is a list, it gets each chunk that is written.
    """

    def __init__(self, threads: Executor, backlog: int, check: Callable[[], None]) -> None:
        self._threads, self._backlog, self._check = threads, backlog, check
        self._waiting: deque[tuple[h5py.Dataset, tuple[int, ...], Future[bytes] | bytes]] = deque()
        self.log: list[Compressed] | None = None

    def write(self, dataset: h5py.Dataset, corner: tuple[int, ...], values: NDArray[Any]) -> None:
        """`values` is a whole chunk; `corner` may leave out trailing zeros."""
        if values.size:
            small = values.nbytes < _LEAST_THREADED_BYTES
            data = _compress(values) if small else self._threads.submit(_compress, values)
            self._waiting.append((dataset, corner, data))
            self.drain(self._backlog)

    def drain(self, leave: int = 0) -> None:
        while len(self._waiting) > leave:
            dataset, corner, data = self._waiting.popleft()
            corner += (0,) * (dataset.id.rank - len(corner))
            self.write_compressed(Compressed(dataset, corner, data if isinstance(data, bytes) else data.result()))

    def write_compressed(self, chunk: Compressed) -> None:
        chunk.dataset.id.write_direct_chunk(chunk.corner, chunk.data)
        self._check()
        if self.log is not None:
            self.log.append(chunk)


def _compress(values: NDArray[Any]) -> bytes:
    return zlib.compress(values.data, GZIP_LEVEL)
