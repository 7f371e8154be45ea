"""When an orbit changes between an explicit method and an implicit one.

Both tests take the mean step times the Jacobian's spectral radius. For explicit methods stability bounds that product
by 4 to 6, while steps that accuracy bounds have about 1 or less. The gap between the thresholds stops dithering.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.numerics.vectors import apply, dot, generic_entry

_HELD_BY_STABILITY = 2.5
_WITHIN_STABILITY = 1.0
# Steps that accuracy bounds move the state by many more tolerances than this.
_NO_MOVE = 5.0
# The power method first turns its vector, and then averages the growth, which swings if the eigenvalues are complex.
_TURNING_ITERATIONS = 2
_ITERATIONS = 8


@inline
def is_stiff(step_times_radius: float, is_implicit: bool) -> bool:
    """Whether the next steps should be implicit, if the last ones were or were not."""
    return step_times_radius > (_WITHIN_STABILITY if is_implicit else _HELD_BY_STABILITY)


@inline
def is_stuck(step_times_radius: float, move: float) -> bool:
    """Whether explicit steps rest at a spurious fixed point, which they can have well within their stability limit.

    `move` is how far the rates would carry the state in one step, in tolerances.
    """
    return step_times_radius > _WITHIN_STABILITY and move < _NO_MOVE


@inner
def spectral_radius(jacobian: Floats) -> float:
    """Roughly, by the power method. 0 if the matrix is not finite."""
    n = len(jacobian)
    direction = vector(n)
    image = vector(n)
    for i in range(n):
        direction[i] = generic_entry(0, i)
    log_growth = 0.0
    for iteration in range(-_TURNING_ITERATIONS, _ITERATIONS):
        apply(jacobian, direction, image)
        growth = math.sqrt(dot(image, image))
        if not 0 < growth < math.inf:
            return 0.0
        for i in range(n):
            direction[i] = image[i] / growth
        if iteration >= 0:
            log_growth += math.log(growth)
    return math.exp(log_growth / _ITERATIONS)
