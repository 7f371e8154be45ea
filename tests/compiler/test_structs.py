"""Structs behave in compiled code as the same dataclasses do in Python."""

from enum import IntEnum
from typing import ClassVar

import numpy as np
import pytest

from sweep_kernels.arrays import Floats, Matrix, Record, Vector
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.structs import blank, struct


@struct
class Tally:
    weight: ClassVar[int] = 1
    total: float
    is_used: bool
    values: Floats
    record: Record

    @inner
    def term(self, i):
        return self.weight * self.values[i]

    @inner
    def add_up(self, first, scale):
        for i in range(first, len(self.values)):
            self.total += scale * self.term(i)
        self.is_used = True
        self.record.count += 1
        return self.total


@struct
class SquareTally(Tally):
    weight: ClassVar[int] = 10

    @inner
    def term(self, i):
        return self.weight * self.values[i] ** 2


@struct
class Holder:
    tally: Tally
    table: Floats


@struct
class Scratch:
    count: int
    row: Vector
    square: Matrix


class Side(IntEnum):
    LEFT = 0
    RIGHT = 1


@struct
class Pair:
    first: Scratch
    second: Scratch
    side: Side


@entry
def add_rows(holder):
    for row in range(len(holder.table)):
        holder.tally.values = holder.table[row]
        holder.tally.add_up(1, scale=2)
    return holder.tally.total, holder.tally.is_used


@pytest.mark.parametrize(("kind", "total"), [(Tally, 0.5 + 2 * 12), (SquareTally, 0.5 + 20 * 46)])
def test_fields_methods_and_subclasses(kind, total):
    records = np.zeros(2, [("count", "i8")])
    holder = Holder(kind(0.5, False, np.zeros(0), records[1]), np.arange(6.0).reshape(2, 3))
    assert add_rows(holder) == (total, True)
    assert records["count"].tolist() == [0, 2]


def test_blank_structs_within_structs_share_nothing():
    @entry
    def make():
        pairs = (blank(Pair, 2), blank(Pair, 2))
        for k in range(2):
            pairs[k].first.row[1] = 10 * k + 1
            pairs[k].second.row[1] = 10 * k + 2
        pairs[1].side = Side.RIGHT
        values = pairs[0].first.row[1], pairs[0].second.row[1], pairs[1].first.row[1], pairs[1].second.count
        return values, pairs[0].side, pairs[1].side

    assert make() == ((1, 2, 11, 0), Side.LEFT, Side.RIGHT)


def test_structs_made_in_compiled_code():
    @entry
    def make(records):
        scratch = blank(Scratch, 3)
        for i in range(3):
            scratch.row[i] = scratch.square[i, 2] = i + 1
        tally = SquareTally(total=scratch.count, is_used=False, values=scratch.row, record=records[0])
        return tally.add_up(0, scratch.square[1, 2]), scratch.square.shape

    assert make(np.zeros(1, [("count", "i8")])) == (280, (3, 3))
