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
from sweep_kernels.symbolic.graph import ONE, TIME, ZERO, Node, parameter, rewrite, variable
from sweep_kernels.symbolic.switches import switches
from sweep_kernels.symbolic.system import System


@struct
class Family:
    size: int
    width: int  # of a position
    address: int  # of the generated function behind `evaluate`
    populations: int
    p: Floats  # the parameters; the scanned ones are not read
    angles: int = 0
    vanishing: int = 0
    switch_count: int = 0
    switch_address: int = 0  # of the generated function behind `read_switches`

    @inline
    def evaluate(self, t: float, u: Floats, out: Floats) -> None:
        """Row i of `out`, (size, width + 1), gets the gradient of reduced rate i, and then its value."""
        call(self.address, (t, u, self.p, out))

    @inline
    def read_switches(self, t: float, u: Floats, out: Floats) -> None:
        """Row i of `out`, (switch_count, 2 + scanned), gets the side and the level of switch i, and then its delays.

        Those are the derivatives of the time of a jump by the scanned parameters.
        """
        call(self.switch_address, (t, u, self.p, out))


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
        as_set(system.vanishing),
        *_switches(system, scanned, clock),
    )


@lru_cache(maxsize=256)
def _address(system: System, scanned: tuple[int, ...], clock: Node) -> int:
    rates = _in_coordinates([clock * rate for rate in system.reduced], system, scanned, clock)
    columns = [*(derivative(rates, variable(j)) for j in range(system.size + len(scanned))), rates]
    return scalar_function([column[i] for i in range(system.size) for column in columns]).address


@lru_cache(maxsize=256)
def _switches(system: System, scanned: tuple[int, ...], clock: Node) -> tuple[int, int]:
    """Their number, and the address of their function."""
    found = switches(system.reduced)
    outputs = []
    for switch in found:
        side, level, trigger = _in_coordinates(list(switch), system, scanned, clock)
        (speed,) = derivative([trigger], TIME)
        shifts = [derivative([trigger], variable(system.size + k))[0] for k in range(len(scanned))]
        outputs += [side, level, *(ZERO if speed is ZERO else -shift / speed for shift in shifts)]
    return len(found), scalar_function(outputs).address if found else 0


def _in_coordinates(formulas: list[Node], system: System, scanned: tuple[int, ...], clock: Node) -> list[Node]:
    formulas = rewrite(formulas, {TIME: TIME * clock}.get)
    return rewrite(formulas, {parameter(j): variable(system.size + k) for k, j in enumerate(scanned)}.get)
