"""Linear algebra on small matrices, without allocation or exceptions."""

import math

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.lapack import dgeev_address
from sweep_kernels.compiler.memory import call, indices, matrix, vector

EPSILON = 2.220446049250313e-16
_NO_VECTORS = ord("N")


@inner
def copy(source: Floats, target: Floats, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@inner
def fill(target: Floats, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@inner
def members_of(members: int, n: int, out: Ints) -> int:
    """List the variables in a set, and return their number."""
    count = 0
    for i in range(n):
        if (members >> i) & 1:
            out[count] = i
            count += 1
    return count


@inner
def multiply(a: Floats, b: Floats, out: Floats, n: int) -> None:
    """out = a b on the leading n × n blocks."""
    for i in range(n):
        for j in range(n):
            value = 0.0
            for k in range(n):
                value += a[i, k] * b[k, j]
            out[i, j] = value


@inner
def eliminate(a: Floats, n: int, columns: int) -> bool:
    """Solve in place: the leading n × n block is the matrix, and columns n to `columns` become the solutions.

    Rows are scaled before pivoting, so equations may differ in size. False if the matrix is singular or not finite.
    """
    for i in range(n):
        size = 0.0
        for j in range(n):
            size = max(size, abs(a[i, j]))
        size = 1 / size
        for j in range(columns):
            a[i, j] *= size
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(a[i, k]) > abs(a[best, k]):
                best = i
        scale = 1 / a[best, k]
        if not 0 < abs(scale) < math.inf:
            return False
        for j in range(k, columns):
            value = a[best, j] * scale
            a[best, j] = a[k, j]
            a[k, j] = value
        for i in range(n):
            factor = a[i, k]
            if i != k and factor != 0:
                for j in range(k, columns):
                    a[i, j] -= factor * a[k, j]
    check = 0.0
    for i in range(n):
        for j in range(n, columns):
            check += abs(a[i, j])
    return check < math.inf


@inner
def invert(a: Floats, out: Floats, n: int) -> bool:
    work = matrix(n, 2 * n)
    for i in range(n):
        for j in range(n):
            work[i, j], work[i, n + j] = a[i, j], 1.0 if i == j else 0.0
    solved = eliminate(work, n, 2 * n)
    for i in range(n):
        for j in range(n):
            out[i, j] = work[i, n + j]
    return solved


@inner
def eigenvalues(a: Floats, n: int, real: Floats, imag: Floats) -> bool:
    """Eigenvalues of the leading n × n block, by falling real part. False, and NaN, if it is not finite."""
    work, check = matrix(n, n), 0.0
    for i in range(n):
        real[i] = imag[i] = math.nan
        for j in range(n):
            work[i, j] = a[i, j]
            check += abs(a[i, j])
    if not check < 1e150:
        return False
    if n == 1:
        real[0], imag[0] = a[0, 0], 0.0
    elif n == 2:
        _two_by_two(a[0, 0], a[1, 1], a[0, 1] * a[1, 0], real, imag)
    elif n > 2 and not _lapack(work, n, real, imag):
        return False
    for i in range(1, n):
        while i > 0 and (real[i] > real[i - 1] or (real[i] == real[i - 1] and imag[i] > imag[i - 1])):
            real[i], real[i - 1], imag[i], imag[i - 1] = real[i - 1], real[i], imag[i - 1], imag[i]
            i -= 1
    return True


@inner
def _two_by_two(first: float, second: float, coupling: float, real: Floats, imag: Floats) -> None:
    half = 0.5 * (first - second)
    discriminant = half * half + coupling
    if discriminant < 0:
        real[0] = real[1] = 0.5 * (first + second)
        imag[0] = math.sqrt(-discriminant)
        imag[1] = -imag[0]
    else:
        shift = coupling / (half + math.copysign(math.sqrt(discriminant), half)) if coupling != 0 else 0.0
        real[0], real[1], imag[0], imag[1] = first + shift, second - shift, 0.0, 0.0


@inner
def _lapack(a: Floats, n: int, real: Floats, imag: Floats) -> bool:
    # LAPACK reads the first bytes of each 64-bit slot as its character or 32-bit integer (little-endian CPUs).
    work, job, size, room, info = vector(8 * n), indices(1), indices(1), indices(1), indices(1)
    job[0], size[0], room[0], info[0] = _NO_VECTORS, n, 8 * n, 0
    call(dgeev_address(), (job, job, size, a, size, real, imag, work, size, work, size, work, room, info))
    return info[0] == 0


@inner
def contraction_metric(step: Floats, out: Floats, n: int) -> bool:
    """The P with P - step' P step = I, in whose norm the linear map `step` contracts. False if it does not."""
    power, left, term = matrix(n, n), matrix(n, n), matrix(n, n)
    for i in range(n):
        for j in range(n):
            power[i, j], out[i, j] = step[i, j], 1.0 if i == j else 0.0
    # Each pass doubles the number of terms in the sum of (step^k)' step^k.
    for _ in range(56):
        multiply(out, power, left, n)
        multiply(power, power, term, n)
        for i in range(n):
            for j in range(n):
                for k in range(n):
                    out[i, j] += power[k, i] * left[k, j]
        size = 0.0
        for i in range(n):
            for j in range(n):
                power[i, j] = term[i, j]
                size += abs(term[i, j])
        if not 1e-6 < size < 1e100:
            return size <= 1e-6
    return False


@inner
def quadratic_form(metric: Floats, x: Floats, n: int) -> float:
    value = 0.0
    for i in range(n):
        for j in range(n):
            value += x[i] * metric[i, j] * x[j]
    return value
