"""A system whose scanned parameters are coordinates: a position u holds the n variables, then those parameters."""

from functools import lru_cache

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.generate import scalar_function
from sweep_kernels.compiler.jit import inline
from sweep_kernels.compiler.memory import call
from sweep_kernels.compiler.structs import struct
from sweep_kernels.numerics.sets import as_set
from sweep_kernels.symbolic.calculus import derivative
from sweep_kernels.symbolic.graph import ONE, TIME, Node, parameter, rewrite, variable
from sweep_kernels.symbolic.system import System


@struct
class Family:
    size: int
    width: int  # of a position
    address: int  # of the generated function behind `evaluate`
    populations: int
    p: Floats  # the parameters; the scanned ones are not read
    angles: int = 0

    @inline
    def evaluate(self, t: float, u: Floats, out: Floats) -> None:
        """Row i of `out`, (size, width + 1), gets the gradient of reduced rate i, and then its value."""
        call(self.address, (t, u, self.p, out))


def compile_family(system: System, scanned: tuple[int, ...], p: Floats, clock: Node = ONE) -> Family:
    """`scanned` holds places among the parameters. Time is counted in units of `clock`, a formula of the parameters."""
    address = _address(system, scanned, clock)
    return Family(
        system.size,
        system.size + len(scanned),
        address,
        as_set(system.populations),
        np.array(p, float),
        as_set(system.angles),
    )


@lru_cache(maxsize=256)
def _address(system: System, scanned: tuple[int, ...], clock: Node) -> int:
    rates = [clock * rate for rate in rewrite(system.reduced, {TIME: TIME * clock}.get)]
    rates = rewrite(rates, {parameter(j): variable(system.size + k) for k, j in enumerate(scanned)}.get)
    columns = [*(derivative(rates, variable(j)) for j in range(system.size + len(scanned))), rates]
    return scalar_function([column[i] for i in range(system.size) for column in columns]).address
