"""Inner functions, whose LLVM code is our own, do what Python and NumPy do."""

import itertools
import math

import numpy as np
import pytest

from sweep_kernels.compiler.jit import entry, inner


def shuffle(cube, records, out):
    for i in range(-2, 2):
        for j in range(-3, 3):
            sheet, line = cube[i], cube[i, j]
            out[i, j] += cube[i, j, -1] + sheet[j, 1] * line[i] + sheet[1:][-1][j] + len(line) + sheet.size
            line[j] = i  # an integer, stored as a float
            records[j].amount += line.strides[0] + sheet.T[2, i]


def test_items_rows_negative_indices_and_records():
    compiled = inner(shuffle)
    results, records = [], np.rec.fromarrays([[0, 0, 0], [0.0, 0.0, 0.0]], names=["flag", "amount"])
    for function in (shuffle, entry(lambda cube, records, out: compiled(cube, records, out))):
        arrays = np.arange(24.0).reshape(2, 3, 4), records.copy(), np.zeros((2, 3))
        function(*arrays)
        results.append([array.tolist() for array in arrays])
    assert results[0] == results[1]


def loops(start, stop, step):
    """Also swaps, and variables that are set on one path only."""
    total, a, b = 0, 1, 2
    if step > 0:
        only_rising = start
    for i in range(start, stop, step):
        for j in range(i):
            a, b = b, a + j
        for j in range(start, i):
            if j % 2 == start % 2:
                latest = j * a
            total += latest
        if total > 500:
            break
    return total + b + (only_rising if step > 0 else 0)


def test_loops_and_variables():
    compiled = inner(loops)
    caller = entry(lambda start, stop, step: compiled(start, stop, step))
    for limits in itertools.product(range(-3, 9, 2), range(-4, 9, 3), (-3, -1, 1, 2)):
        assert caller(*limits) == loops(*limits)


def test_extremes_and_conversions():
    def numbers(x, y, k):
        return min(x, y), max(x, y), float(max(k, x)), float(min(k, -1)), float(int(k / 2)), 1.0 if x < y else 0.0

    compiled = inner(numbers)
    caller = entry(lambda x, y, k: compiled(x, y, k))
    for arguments in itertools.product(*2 * [(math.nan, -math.inf, -0.0, 0.0, 1.5)], (-3, 5)):
        assert repr(caller(*arguments)) == repr(numbers(*arguments))


def test_an_exception_passes_through_inner_functions():
    item = inner(lambda k: (1.0, 2.0)[k])
    twice = inner(lambda k: 2 * item(k))
    caller = entry(lambda k: twice(k))
    assert caller(1) == 4.0
    with pytest.raises(IndexError):
        caller(2)
