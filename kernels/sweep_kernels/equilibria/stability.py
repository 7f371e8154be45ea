"""Eigenvalues and the type of an equilibrium.

Each eigenvalue has a growth rate: its real part for a flow, and the logarithm of its modulus for a map. The type
follows from those alone.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import EquilibriumType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.dynamics.field import linearise
from sweep_kernels.equilibria.enclosure import Point, output
from sweep_kernels.equilibria.newton import SINGULAR, examine, face_of
from sweep_kernels.numerics import EPSILON
from sweep_kernels.numerics.eigenvalues import eigenvalues
from sweep_kernels.numerics.sets import has

# Rounding splits a double real eigenvalue into a pair with an imaginary part of about sqrt(EPSILON) of its size.
_REAL = 1e-7


@inner
def log_modulus(real: float, imag: float) -> float:
    """The growth rate of a map's eigenvalue."""
    modulus = math.hypot(real, imag)
    return -math.inf if modulus == 0 else math.log(modulus)


@inner
def classify(point: Point, x: Floats, real: Floats, imag: Floats) -> int:
    """The type of a flow's equilibrium, and its eigenvalues by falling real part (NaN if a slope is infinite)."""
    n = point.field.size
    jacobian = matrix(n, n)
    noise = linearise_at_rest(point, x, jacobian)
    if not eigenvalues(jacobian, n, real, imag):
        return EquilibriumType.NON_HYPERBOLIC.value
    return type_by_growth(real, real, imag, n, noise)


@inner
def linearise_at_rest(point: Point, x: Floats, jacobian: Floats) -> float:
    """The rates' Jacobian at the equilibrium `x`. Returns how far rounding can move an eigenvalue.

    That is infinite where the equilibrium is a multiple root.
    """
    n = point.field.size
    rates, uncertainty, noise = vector(n), vector(n), matrix(n, n)
    singular = examine(point, x, face_of(point, x), uncertainty) == SINGULAR
    linearise(point.field, 0.0, x, point.p, rates, jacobian)
    for i in range(n):
        population = has(point.field.populations, i)
        if population and x[i] != 0:
            jacobian[i, i] -= rates[i] / x[i]
        for j in range(n):
            low, high = output(point, i if population and x[i] == 0 else n + i * n + j)
            weight = 1.0 if not population else abs(x[i]) if x[i] != 0 else 1.0 * (i == j)
            noise[i, j] = (high - low) * weight + 4 * EPSILON * abs(jacobian[i, j])
    # Scaling the variables leaves this sum as it is.
    total = 0.0
    for i in range(n):
        for j in range(i + 1):
            total += 2 * math.sqrt(noise[i, j] * noise[j, i])
    return math.inf if singular else total


@inner
def type_by_growth(growth: Floats, real: Floats, imag: Floats, count: int, noise: float) -> int:
    """From the `growth` rates of `count` eigenvalues. A pair that only rounding has split is made real."""
    singular = stable = unstable = turning = False
    for i in range(count):
        if abs(imag[i]) <= _REAL * abs(real[i]):
            imag[i] = 0.0
        singular |= not abs(growth[i]) > noise
        stable |= growth[i] < 0
        unstable |= growth[i] > 0
        turning |= imag[i] != 0
    if singular:
        return EquilibriumType.NON_HYPERBOLIC.value
    if stable and unstable:
        return EquilibriumType.SADDLE_FOCUS.value if turning else EquilibriumType.SADDLE.value
    if stable:
        return EquilibriumType.STABLE_FOCUS.value if turning else EquilibriumType.STABLE_NODE.value
    return EquilibriumType.UNSTABLE_FOCUS.value if turning else EquilibriumType.UNSTABLE_NODE.value
