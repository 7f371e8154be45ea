"""The characteristic matrix of an equilibrium of a delay equation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.delays import DelaySystem

Complex = NDArray[Any]
Flags = NDArray[np.bool_]

_MAX_ITERATIONS = 8
# Newton's method squares the error, so a step under this fraction of the root leaves only rounding.
_LAST_STEP = 1e-9


@dataclass(frozen=True)
class Characteristic:
    """Δ(λ) = λ I - Σ A_k exp(-λ τ_k), with τ_0 = 0. Its roots are the λ at which it is singular."""

    matrices: Floats  # (1 + delays, n, n)
    delays: Floats  # (1 + delays,)

    @property
    def size(self) -> int:
        return self.matrices.shape[1]

    def within(self, members: Flags) -> Characteristic:
        return Characteristic(self.matrices[:, members][:, :, members], self.delays)

    def at(self, values: Complex) -> tuple[Complex, Complex]:
        """Δ and its derivative, each (values, n, n)."""
        terms = np.exp(-np.multiply.outer(values, self.delays))[:, :, None, None] * self.matrices
        identity = np.eye(self.size)
        matrix = values[:, None, None] * identity - terms.sum(axis=1)
        return matrix, identity + (self.delays[:, None, None] * terms).sum(axis=1)

    @np.errstate(all="ignore")
    def newton_steps(self, values: Complex) -> Complex:
        """From each value towards the nearest root, by successive linear problems (Ruhe, 1973).

        Unlike Newton's method on the determinant, this converges quadratically to the double roots that a symmetry
        causes. A step is NaN where Δ is not finite, and 0 where its derivative is singular, as at a defective root.
        """
        matrix, slope = self.at(values)
        is_finite = np.isfinite(matrix + slope).all(axis=(1, 2))
        is_regular = is_finite & (np.linalg.slogdet(slope)[0] != 0)
        steps = np.where(is_finite, 0j, np.nan)
        quotients = np.linalg.solve(slope[is_regular], matrix[is_regular])
        shifts = quotients[:, 0] if self.size == 1 else np.linalg.eigvals(np.nan_to_num(quotients))
        steps[is_regular] = -shifts[np.arange(len(shifts)), np.abs(shifts).argmin(axis=1)]
        return steps

    def polished(self, values: Complex) -> Complex:
        """Newton's method from each value. It stops where a step no longer shrinks, which is at the rounding error."""
        values = values.astype(complex)
        last = np.full(len(values), np.inf)
        moving = np.arange(len(values))
        for _ in range(_MAX_ITERATIONS):
            steps = self.newton_steps(values[moving])
            improves = ~(np.abs(steps) >= last[moving])
            values[moving[improves]] += steps[improves]
            last[moving] = np.abs(steps)
            moving = moving[improves & (np.abs(steps) > _LAST_STEP * np.abs(values[moving]))]
            if not len(moving):
                break
        return values


@np.errstate(all="ignore")
def characteristics(system: DelaySystem, parameters: Floats, states: Floats) -> list[Characteristic]:
    """At each row of `states`, which are equilibria at the same rows of `parameters`."""
    n = system.size
    rates, slopes = system.rates_and_slopes(states[:, system.sources], parameters)
    factors = np.where(system.logarithmic, states, 1.0)
    matrices = np.zeros((len(states), 1 + len(system.delays), n, n))
    for (i, j, _), slope in zip(system.couplings, slopes.T, strict=True):
        matrices[:, system.lags[j], i, system.sources[j]] += np.where(factors[:, i] == 0, 0.0, factors[:, i] * slope)
    matrices[:, 0, range(n), range(n)] += np.where(factors == 0, rates, 0.0)
    return list(map(Characteristic, matrices, system.delays_at(parameters)))
