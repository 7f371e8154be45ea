"""What the multipliers at the two ends of a step say has happened within it."""

import math

from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.continuation.cycles.cycle import Cycle, Setting
from sweep_kernels.continuation.cycles.metric import parameter_speed

# The sign of a test function under this may be the mesh's error, as it is on the smallest cycles of a Hopf point.
NEUTRAL = 2e-7
# A parameter whose speed along the branch is under this is at rest to the accuracy of the mesh, as in a canard.
AT_REST = 1e-4
# A multiplier whose test function is under this is on the unit circle, as far as a name goes.
ON_CIRCLE = 0.1
# The mesh can split a double real multiplier into a pair with up to this imaginary part.
_REAL = 1e-4


@inner
def crosses(a: Cycle, b: Cycle, test: int) -> bool:
    return bool(a.tests[test] * b.tests[test] < 0 and abs(a.tests[test] - b.tests[test]) > NEUTRAL)


@inner
def first_crossing(a: Cycle, b: Cycle) -> int:
    """The first test function that changes sign, or -1."""
    for test in range(len(a.tests)):
        if crosses(a, b, test):
            return test
    return -1


@inner
def is_tangled(a: Cycle, b: Cycle) -> bool:
    """Whether more may have happened than the crossing of one real multiplier or of one pair."""
    crossings = above_one = below_minus_one = 0
    for test in range(len(a.tests)):
        if crosses(a, b, test):
            crossings += 1
        for cycle in (a, b):
            is_real_and_outside = cycle.tests[test] > 0 and cycle.multiplier_imag[test] == 0
            if is_real_and_outside and abs(a.tests[test] + b.tests[test]) < math.inf:
                if cycle.multiplier_real[test] > 0:
                    above_one += 1
                else:
                    below_minus_one += 1
    # A multiplier that has gone from above 1 to below -1 changes no test function's sign.
    has_changed_sides = above_one % 2 == 1 and below_minus_one % 2 == 1
    first = first_crossing(a, b)
    is_pair = first >= 0 and a.multiplier_imag[first] * b.multiplier_imag[first] != 0
    return has_changed_sides or crossings > (2 if is_pair else 1)


@inner
def bifurcation_type(setting: Setting, before: Cycle, root: Cycle, after: Cycle, test: int) -> BifurcationType:
    """Of the cycle `root`, whose multiplier number `test` is on the unit circle."""
    outside = before if before.tests[test] > 0 else after
    # With little damping, a root that is slightly off may lie where the multiplier is still one of a pair.
    leaves_alone = outside.multiplier_imag[test] == 0 and (setting.is_conservative or not is_tangled(before, after))
    if abs(root.multiplier_imag[test]) > _REAL and not leaves_alone:
        return BifurcationType.TORUS
    if root.multiplier_real[test] < 0:
        return BifurcationType.PERIOD_DOUBLING
    first_speed = parameter_speed(setting, before)
    last_speed = parameter_speed(setting, after)
    turns_back = first_speed * last_speed < 0 or max(abs(first_speed), abs(last_speed)) < AT_REST
    is_invasion = test >= len(setting.members)
    return BifurcationType.CYCLE_FOLD if turns_back and not is_invasion else BifurcationType.CYCLE_BRANCH_POINT


@inner
def steps_to_resonance(a: Cycle, b: Cycle) -> float:
    """How many more steps like that from `a` to `b` could take a complex pair over a window of instability.

    Such a window opens only where the pair meets the real axis. The nearer the pair is to the unit circle, the narrower
    the window can be, and nothing in the pair's modulus announces it.
    """
    steps = math.inf
    for test in range(len(a.tests)):
        height = abs(b.multiplier_imag[test])
        descent = abs(a.multiplier_imag[test]) - height
        if height > 0 and descent > 0:
            clearance = abs(1 - math.hypot(b.multiplier_real[test], height))
            steps = min(steps, (height + clearance) / descent)
    return steps


@inner
def touches_one(cycle: Cycle, nearness: float) -> bool:
    """Whether a multiplier with a positive real part has a test function under `nearness`."""
    for test in range(len(cycle.tests)):
        if abs(cycle.tests[test]) < nearness and cycle.multiplier_real[test] > 0:
            return True
    return False
