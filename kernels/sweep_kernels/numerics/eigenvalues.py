"""Eigenvalues of small real matrices."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.lapack import dgeev_address
from sweep_kernels.compiler.memory import call, indices, matrix, vector
from sweep_kernels.numerics.sorting import sort_falling

_NO_VECTORS = ord("N")
# Products of entries beyond this would overflow.
_LARGEST_ENTRY = 1e150


@inner
def eigenvalues(a: Floats, n: int, real: Floats, imag: Floats) -> bool:
    """Those of the leading n × n block, by falling real and imaginary part. False, and NaN, if it is not finite."""
    work = matrix(n, n)
    total = 0.0
    for i in range(n):
        real[i] = imag[i] = math.nan
        for j in range(n):
            work[i, j] = a[i, j]
            total += abs(a[i, j])
    if not total < _LARGEST_ENTRY:
        return False
    if n == 1:
        real[0] = a[0, 0]
        imag[0] = 0.0
    elif n == 2:
        _two_by_two(a, real, imag)
    elif n > 2 and not _by_lapack(work, n, real, imag):
        return False
    sort_falling(imag, n, (real, imag))
    sort_falling(real, n, (real, imag))
    return True


@inner
def sort_by_modulus(real: Floats, imag: Floats, count: int) -> None:
    """Largest first."""
    moduli = vector(count)
    for k in range(count):
        moduli[k] = math.hypot(real[k], imag[k])
    sort_falling(moduli, count, (real, imag))


@inner
def _two_by_two(a: Floats, real: Floats, imag: Floats) -> None:
    half_difference = 0.5 * (a[0, 0] - a[1, 1])
    coupling = a[0, 1] * a[1, 0]
    discriminant = half_difference * half_difference + coupling
    if discriminant < 0:
        real[0] = real[1] = 0.5 * (a[0, 0] + a[1, 1])
        imag[0] = math.sqrt(-discriminant)
        imag[1] = -imag[0]
        return
    # As shifts of the diagonal, a small eigenvalue beside a large one keeps its digits.
    shift = 0.0
    if coupling != 0:
        shift = coupling / (half_difference + math.copysign(math.sqrt(discriminant), half_difference))
    real[0] = a[0, 0] + shift
    real[1] = a[1, 1] - shift
    imag[0] = imag[1] = 0.0


@inner
def _by_lapack(a: Floats, n: int, real: Floats, imag: Floats) -> bool:
    # LAPACK reads the first bytes of each 64-bit slot as its character or 32-bit integer (little-endian CPUs).
    job = indices(1)
    size = indices(1)
    room = indices(1)
    info = indices(1)
    job[0] = _NO_VECTORS
    size[0] = n
    room[0] = 8 * n
    info[0] = 0
    work = vector(room[0])
    call(dgeev_address(), (job, job, size, a, size, real, imag, work, size, work, size, work, room, info))
    return info[0] == 0
