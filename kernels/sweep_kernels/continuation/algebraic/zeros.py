"""Where exactly a test function is zero, from the points that flank it."""

from sweep_kernels.compiler.jit import inner
from sweep_kernels.continuation.algebraic.solution import Solution

# A zero is named from the points this far to either side. At a branch point, where Newton's method is singular, it is
# also placed by them: they are wrong by about EPSILON / FLANK, and the line through them by FLANK².
FLANK = 1e-5
# The least error that is stated: where the search for a zero stops.
ROUNDING = 1e-13
# A real part under this fraction of the frequency is rounding, as at the centre of a conservative system.
NEUTRAL = 1e-12
# The zero that iteration found is preferred if it is this near to the one between the flanks.
_AGREES = 1e-9


@inner
def place_zero(left: Solution, root: Solution, right: Solution, test: int, is_singular: bool, out: Solution) -> float:
    """Put the zero of `test` in `out`, and return its error as a length. `root` is where iteration put it."""
    fall = left.tests[test] - right.tests[test]
    fraction = left.tests[test] / fall
    span = left.distance_to(right)
    out.assign(left)
    left.interpolate(right, fraction, out)
    frequency = (1 - fraction) * abs(left.frequencies[test]) + fraction * abs(right.frequencies[test])
    out.frequencies[0] = frequency
    disagreement = left.distance(out.position, root.position)
    residual = span * abs(root.tests[test] / fall)
    # Flanks that are closer than usual mean a sharply curved test, which the line through them follows badly.
    trusts_root = residual < _AGREES and (not is_singular or disagreement < _AGREES or span < FLANK)
    # The test is the real part less NEUTRAL times the frequency; the bifurcation is where the real part itself is zero.
    bias = NEUTRAL * frequency / fall
    for i in range(len(out.position)):
        place = root.position[i] if trusts_root else out.position[i]
        out.position[i] = place + bias * (right.position[i] - left.position[i])
    if trusts_root and not is_singular:
        return residual + ROUNDING + 0.01 * abs(bias) * span  # type: ignore[no-any-return]
    return min(disagreement, abs(fraction - 0.5) * span + _AGREES) + ROUNDING  # type: ignore[no-any-return]
