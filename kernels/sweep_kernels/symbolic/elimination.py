"""Gaussian elimination on a sparse matrix of expressions, with the order of its pivots fixed by the pattern alone.

The matrix is first put in block triangular form, and only its diagonal blocks are factorised. Within a block the
pivots are diagonal entries, in the order of Markowitz (1957), which keeps the fill small.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sweep_kernels.symbolic.graph import ZERO, Node

Entries = Mapping[tuple[int, int], Node]  # by row and column; those that are left out are zero


@dataclass(frozen=True)
class Factors:
    blocks: list[list[int]]  # the unknowns in the order of elimination; a block depends on earlier ones only
    pivots: dict[int, Node]
    # Within a block L and U, with the reciprocals of the pivots on the diagonal. Between blocks the matrix's own.
    entries: Entries

    def solve(self, right_side: Sequence[Node], stored: Callable[[Node], Node]) -> list[Node]:
        """The solution, with `stored(entry)` in place of each of the entries."""
        x = list(right_side)

        def subtract(i: int, columns: Sequence[int]) -> None:
            for j in columns:
                if (i, j) in self.entries:
                    x[i] = x[i] - stored(self.entries[i, j]) * x[j]

        solved: list[int] = []
        for block in self.blocks:
            for place, i in enumerate(block):
                subtract(i, solved + block[:place])
            for place, i in reversed(list(enumerate(block))):
                subtract(i, block[:place:-1])
                x[i] = x[i] * stored(self.entries[i, i])
            solved += block
        return x


def factorise(matrix: Entries, size: int) -> Factors:
    """The diagonal of `matrix` must be full."""
    entries = dict(matrix)
    pivots: dict[int, Node] = {}
    blocks = [_eliminate(block, entries, pivots) for block in _irreducible_blocks(matrix, size)]
    return Factors(blocks, pivots, entries)


def _irreducible_blocks(matrix: Entries, size: int) -> list[list[int]]:
    depends = np.zeros((size, size), bool)
    depends[*np.transpose(list(matrix))] = True
    for k in range(size):
        depends |= np.outer(depends[:, k], depends[k])
    order = np.argsort(depends.sum(axis=1), kind="stable")
    blocks = dict.fromkeys(tuple(np.flatnonzero(depends[i] & depends[:, i]).tolist()) for i in order)
    return [list(block) for block in blocks]


def _eliminate(block: list[int], entries: dict[tuple[int, int], Node], pivots: dict[int, Node]) -> list[int]:
    """Overwrite the block's `entries` with its factors, add its `pivots`, and return their order."""
    left = list(block)
    order = []

    def neighbours(k: int) -> tuple[list[int], list[int]]:
        others = [i for i in left if i != k]
        return [i for i in others if (i, k) in entries], [j for j in others if (k, j) in entries]

    def updates(k: int) -> int:
        rows, columns = neighbours(k)
        return len(rows) * len(columns)

    while left:
        k = min(left, key=updates)
        rows, columns = neighbours(k)
        pivots[k] = entries[k, k]
        entries[k, k] = 1 / pivots[k]
        for i in rows:
            entries[i, k] = entries[i, k] * entries[k, k]
            for j in columns:
                entries[i, j] = entries.get((i, j), ZERO) - entries[i, k] * entries[k, j]
        left.remove(k)
        order.append(k)
    return order
