"""The equilibria of a delay equation: those of the system without delays, with their characteristic roots."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import EquilibriumType
from sweep_kernels.delays.characteristic import Characteristic, Complex, characteristics
from sweep_kernels.delays.roots import rightmost_roots
from sweep_kernels.equilibria.find import Equilibria, find_equilibria
from sweep_kernels.symbolic.delays import DelaySystem

# A real part under this fraction of the root's modulus is rounding.
ON_THE_AXIS = 1e-12
# Where the Jacobian without delays is singular, the state is good to the square root of rounding, or to the cube root
# at a pitchfork. A real root under this fraction of the fastest rate is then the zero one.
_ZERO_IF_SINGULAR = 1e-5


def find_delay_equilibria(system: DelaySystem, parameters: Floats, boxes: Floats) -> Equilibria:
    """The rightmost root alone gives the type. Where the roots are unknown they are NaN, and it is non-hyperbolic."""
    found = find_equilibria(system.undelayed.with_angles(system.angles), parameters, boxes)
    linearised = characteristics(system, np.repeat(parameters, found.count, axis=0), found.state)
    roots = [listed_roots(characteristic) for characteristic in linearised]
    is_marginal = found.type == EquilibriumType.NON_HYPERBOLIC
    kinds = np.array([_type(*row) for row in zip(roots, linearised, is_marginal, strict=True)], np.int64)
    values = padded(roots, system.size)
    return replace(found, real=values.real.copy(), imag=values.imag.copy(), type=kinds)


def listed_roots(characteristic: Characteristic) -> Complex:
    return rightmost_roots(characteristic).listed(characteristic.size, characteristic.delays.max())


def padded(rows: Sequence[np.ndarray], least: int) -> Complex:
    """A table of `rows` with at least so many columns, filled up with NaN."""
    table = np.full((len(rows), max([least, *map(len, rows)])), complex(np.nan, np.nan))
    for row, values in zip(table, rows, strict=True):
        row[: len(values)] = values
    return table


def fastest_rate(characteristic: Characteristic) -> float:
    """The size of the linearised terms, whatever the units of the variables."""
    return float(np.abs(np.linalg.eigvals(np.abs(characteristic.matrices).sum(axis=0))).max(initial=0.0))


def _type(roots: Complex, characteristic: Characteristic, is_marginal_without_delays: bool) -> EquilibriumType:
    if not len(roots) or abs(roots[0].real) <= ON_THE_AXIS * abs(roots[0]):
        return EquilibriumType.NON_HYPERBOLIC
    if is_marginal_without_delays and abs(roots[0]) <= _ZERO_IF_SINGULAR * fastest_rate(characteristic):
        return EquilibriumType.NON_HYPERBOLIC
    if roots[0].real < 0:
        return EquilibriumType.STABLE_FOCUS if roots[0].imag else EquilibriumType.STABLE_NODE
    return EquilibriumType.SADDLE_FOCUS if roots[0].imag else EquilibriumType.SADDLE
