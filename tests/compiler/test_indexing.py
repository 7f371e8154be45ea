"""Inner functions index arrays as NumPy does."""

import numpy as np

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
