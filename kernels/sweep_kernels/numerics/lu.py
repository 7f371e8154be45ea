"""Gaussian elimination, and what follows from it. Matrices are the leading blocks of their arrays."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix


@inner
def triangulate(a: Floats, size: int, candidates: int, rows: int, columns: int) -> float:
    """Eliminate the first `size` columns below the diagonal, with partial pivoting among the first `candidates` rows.

    The diagonal keeps the pivots, and the rest of each pivot's row is divided by it. What is below the diagonal then
    means nothing. Returns the sign of the row permutation. A pivot of zero leaves its row infinite or NaN.
    """
    sign = 1.0
    for k in range(size):
        best = k
        for i in range(k + 1, candidates):
            if abs(a[i, k]) > abs(a[best, k]):
                best = i
        if best != k:
            sign = -sign
        pivot_row = a[k]
        best_row = a[best]
        pivot = best_row[k]
        best_row[k] = pivot_row[k]
        pivot_row[k] = pivot
        reciprocal = 1 / pivot
        for j in range(k + 1, columns):
            value = best_row[j] * reciprocal
            best_row[j] = pivot_row[j]
            pivot_row[j] = value
        for i in range(k + 1, rows):
            row = a[i]
            factor = row[k]
            if factor != 0:
                for j in range(k + 1, columns):
                    row[j] -= factor * pivot_row[j]
    return sign


@inner
def back_substitute(a: Floats, size: int, columns: int) -> None:
    """After `triangulate`, turn the columns from `size` on into the solutions of the first `size` rows."""
    for k in range(size - 2, -1, -1):
        row = a[k]
        for j in range(size, columns):
            value = row[j]
            for i in range(k + 1, size):
                value -= row[i] * a[i, j]
            row[j] = value


@inner
def solve(a: Floats, size: int, columns: int) -> bool:
    """Solve in place: the columns from `size` on are the right-hand sides, and become the solutions.

    Rows are scaled before pivoting, so equations may differ in size. False if the matrix is singular or not finite.
    """
    for i in range(size):
        largest = 0.0
        for j in range(size):
            largest = max(largest, abs(a[i, j]))
        reciprocal = 1 / largest
        for j in range(columns):
            a[i, j] *= reciprocal
    triangulate(a, size, size, size, columns)
    back_substitute(a, size, columns)
    total = 0.0
    for i in range(size):
        for j in range(size, columns):
            total += abs(a[i, j])
    return total < math.inf


@inner
def invert(a: Floats, out: Floats, size: int) -> bool:
    work = matrix(size, 2 * size)
    for i in range(size):
        for j in range(size):
            work[i, j] = a[i, j]
            work[i, size + j] = 1.0 if i == j else 0.0
    is_regular = solve(work, size, 2 * size)
    for i in range(size):
        for j in range(size):
            out[i, j] = work[i, size + j]
    return is_regular


@inner
def determinant(a: Floats, size: int) -> float:
    """Overwrites `a`."""
    value = triangulate(a, size, size, size, size)
    for k in range(size):
        if a[k, k] == 0:
            return 0.0
        value *= a[k, k]
    return value


@inner
def is_positive_definite(a: Floats, size: int) -> bool:
    """A symmetric matrix is, if elimination without exchanges meets only positive pivots. Overwrites `a`."""
    triangulate(a, size, 0, size, size)
    for k in range(size):
        if not a[k, k] > 0:
            return False
    return True
