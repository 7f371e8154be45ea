"""A system whose scanned parameters are coordinates: a position u holds the n variables, then those parameters."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.generate import scalar_function
from sweep_kernels.compiler.jit import inner
from sweep_kernels.symbolic.calculus import derivative
from sweep_kernels.symbolic.graph import ONE, TIME, Node, parameter, rewrite, variable
from sweep_kernels.symbolic.system import System

# The rows of `limits`, (5, width). A branch is followed between LOW and HIGH. Lengths along it are measured against
# min(CAP, GAIN (|u| + FLOOR)), so that a small value is resolved as well as a large one.
LOW, HIGH, CAP, FLOOR, GAIN = range(5)


class Family(NamedTuple):
    size: int
    width: int  # of a position
    # Of function(t, u, p, out). Row i of out, (size, width + 1), is the gradient of reduced rate i, then its value.
    address: int
    populations: int
    p: Floats  # the parameters; the scanned ones are not read


def compile_family(system: System, scanned: tuple[int, ...], p: Floats, clock: Node = ONE) -> Family:
    """`scanned` holds places among the parameters. Time is counted in units of `clock`, a formula of the parameters."""
    populations = sum(member << i for i, member in enumerate(system.populations))
    address = _address(system, scanned, clock)
    return Family(system.size, system.size + len(scanned), address, populations, np.array(p, float))


@lru_cache(maxsize=256)
def _address(system: System, scanned: tuple[int, ...], clock: Node) -> int:
    rates = [clock * rate for rate in rewrite(system.reduced, {TIME: TIME * clock}.get)]
    rates = rewrite(rates, {parameter(j): variable(system.size + k) for k, j in enumerate(scanned)}.get)
    columns = [*(derivative(rates, variable(j)) for j in range(system.size + len(scanned))), rates]
    return scalar_function([column[i] for i in range(system.size) for column in columns]).address


@inner
def yardstick(limits: Floats, i: int, value: float) -> float:
    """The change in coordinate `i` that counts as a length of 1."""
    return min(limits[CAP, i], limits[GAIN, i] * (abs(value) + limits[FLOOR, i]))  # type: ignore[no-any-return]


def yardsticks(limits: Floats, positions: Floats) -> Floats:
    """`yardstick` for `positions` (..., width) and `limits` (..., 5, width) that broadcast."""
    return np.minimum(limits[..., CAP, :], limits[..., GAIN, :] * (np.abs(positions) + limits[..., FLOOR, :]))
