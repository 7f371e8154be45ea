"""Which points are still to be computed."""

from collections.abc import Iterator

import numpy as np

from sweep._execution.shards import Shard
from sweep._storage.part_files import PartFiles
from sweep._storage.part_points import saved_points, section_count, section_size
from sweep_kernels.arrays import Ints


def missing_points(files: PartFiles, size: int, shard: Shard | None) -> Iterator[tuple[int, Ints]]:
    """Each section's number, and the places in it that are this process's and not saved."""
    for section in range(section_count(size)):
        wanted = shard.points(size, section) if shard else np.True_
        if wanted.any():
            yield section, np.flatnonzero(wanted & ~saved_points(files, size, section))


def count_points(files: PartFiles, size: int, shard: Shard | None) -> tuple[int, int]:
    """How many points are this process's, and how many of those are missing."""
    own = missing = 0
    for section in range(section_count(size)):
        wanted = shard.points(size, section) if shard else np.ones(section_size(size, section), bool)
        if count := int(np.count_nonzero(wanted)):
            own += count
            missing += int(np.count_nonzero(wanted & ~saved_points(files, size, section)))
    return own, missing
