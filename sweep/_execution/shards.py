"""Which points belong to a shard of a job array."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep._errors import InputError
from sweep._storage.part_points import SECTION, section_size

# A shard gets at least this many stripes of consecutive points, so that chance evens out their cost to a few percent.
_LEAST_STRIPES = 128
_LONGEST_STRIPE = 4096
_MOST_SHARDS = 10**6


class Shard(NamedTuple):
    number: int
    total: int

    def points(self, size: int, section: int) -> NDArray[np.bool_]:
        """Whether each point of a section is this shard's, in a scan of `size` points.

        Each round of `total` stripes gives every shard one. Rounds start with a shard drawn by a hash, since a fixed
        order would give a shard the same columns in every row of a grid.
        """
        stripe = 1 << (min(max(size // (self.total * _LEAST_STRIPES), 1), _LONGEST_STRIPE).bit_length() - 1)
        first, count = section * SECTION, section_size(size, section)
        rounds, turns = np.divmod(np.arange(first, first + count, stripe) // stripe, self.total)
        owners = (turns + _scrambled(rounds)) % self.total
        return np.repeat(owners == self.number, stripe)[:count]


def _scrambled(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    """The mixing steps of SplitMix64. NumPy's generators may change between versions; shards must agree."""
    bits = numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return (bits >> np.uint64(32)).astype(np.int64)


def checked_shard(shard: object) -> Shard:
    match shard:
        case (int() | np.integer() as number, int() | np.integer() as total):
            if not 1 <= total <= _MOST_SHARDS:
                raise InputError(f"Shard {number}/{total}: the number of shards must be from 1 to {_MOST_SHARDS:,}.")
            if not 0 <= number < total:
                raise InputError(f"Shard {number}/{total}: shards count from 0, so give one from 0 to {total - 1}.")
            return Shard(int(number), int(total))
    raise InputError(f"shard: give a pair of whole numbers, such as (0, 8) for the first of 8, not {shard!r}.")
