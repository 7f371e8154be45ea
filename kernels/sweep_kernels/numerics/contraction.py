"""Quadratic Lyapunov functions of stable linear systems."""

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix
from sweep_kernels.numerics.lu import solve
from sweep_kernels.numerics.vectors import copy, multiply, set_identity

# The series is cut where the map's power is this small, since its terms go as the square of that.
_NEGLIGIBLE_POWER = 1e-6
_DIVERGED_POWER = 1e100
# With 2^56 terms, a map whose eigenvalues are inside the unit circle by one rounding error has been summed.
_MAX_DOUBLINGS = 56


@inner
def metric_of_map(step: Floats, out: Floats, n: int) -> bool:
    """The P with P - step' P step = I, in whose norm the linear map `step` contracts. False if it does not.

    P is the sum of (step^k)' step^k, and each pass doubles the number of terms (Smith, 1968).
    """
    power = matrix(n, n)
    product = matrix(n, n)
    set_identity(out, n)
    for i in range(n):
        copy(step[i], power[i], n)
    for _ in range(_MAX_DOUBLINGS):
        multiply(out, power, product, n)
        for i in range(n):
            for j in range(n):
                for k in range(n):
                    out[i, j] += power[k, i] * product[k, j]
        multiply(power, power, product, n)
        size = 0.0
        for i in range(n):
            for j in range(n):
                power[i, j] = product[i, j]
                size += abs(product[i, j])
        if not _NEGLIGIBLE_POWER < size < _DIVERGED_POWER:
            return size <= _NEGLIGIBLE_POWER
    return False


@inner
def metric_of_flow(jacobian: Floats, typical_rate: float, out: Floats, n: int) -> bool:
    """The same for x' = jacobian x. Its Cayley transform is a map that contracts in the same metrics."""
    cayley = matrix(n, 2 * n)
    step = matrix(n, n)
    for i in range(n):
        for j in range(n):
            diagonal = typical_rate if i == j else 0.0
            cayley[i, j] = diagonal - jacobian[i, j]
            cayley[i, n + j] = diagonal + jacobian[i, j]
    solve(cayley, n, 2 * n)
    for i in range(n):
        copy(cayley[i][n:], step[i], n)
    return metric_of_map(step, out, n)
