"""The first Lyapunov coefficient of a Hopf point of a delay equation (Diekmann and others, 1995, chapter X)."""

import math
from functools import lru_cache

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.codes import Criticality
from sweep_kernels.delays.characteristic import Complex, characteristics
from sweep_kernels.symbolic.calculus import directional
from sweep_kernels.symbolic.delays import DelaySystem
from sweep_kernels.symbolic.graph import Node, evaluate, variable

# A coefficient under this share of the terms that add up to it has no sign that can be trusted.
_CANCELLED = 1e-9
# An eigenvalue of Δ under this fraction of the frequency is zero.
_SAME_ROOT = 1e-7
# Shifts Δ(0), as a share of the frequency, so that a root of exactly 0 elsewhere does no harm.
_SHIFT = 1e-14


@lru_cache(maxsize=64)
def _forms(system: DelaySystem) -> tuple[list[Node], list[Node]]:
    """B(u, v) and C(u, v, w). The vectors u, v and w follow the arguments of the rates as more variables."""
    count = len(system.sources)
    forms = [list(system.in_motion.rates)]
    for order in (1, 2, 3):
        forms.append(directional(forms[-1], {variable(j): variable(order * count + j) for j in range(count)}))
    return forms[2], forms[3]


@np.errstate(all="ignore")
def hopf_form(system: DelaySystem, parameters: Floats, state: Floats, frequency: float) -> tuple[float, Criticality]:
    """The coefficient, scaled as for an ODE with an eigenvector of length 1, and what its sign means."""
    (characteristic,) = characteristics(system, parameters[None], state[None])
    second, third = _forms(system)
    exponents = 1j * frequency * np.array([1, 2, _SHIFT])
    (critical, doubled, at_rest), slopes = characteristic.at(exponents)

    if _is_multiple(critical, frequency):
        return math.nan, Criticality.DEGENERATE

    def history(vector: Complex, exponent: complex) -> Complex:
        return np.asarray(vector[system.sources] * np.exp(-exponent * characteristic.delays[system.lags]))

    def form(nodes: list[Node], *histories: Complex) -> Complex:
        arguments = [*state[system.sources], *np.concatenate(histories)]
        return np.nan_to_num(np.array(evaluate(nodes, arguments, parameters), complex), posinf=0, neginf=0)

    try:
        q = _null_vector(critical)
        p = _null_vector(critical.T)
        mode = history(q, exponents[0])
        mean = history(np.linalg.solve(at_rest, form(second, mode, mode.conj())).real + 0j, 0)
        harmonic = history(np.linalg.solve(doubled, form(second, mode, mode)), exponents[1])
    except np.linalg.LinAlgError:
        return math.nan, Criticality.DEGENERATE
    parts = [form(third, mode, mode, mode.conj()), 2 * form(second, mode, mean), form(second, mode.conj(), harmonic)]
    terms = p / (p @ slopes[0] @ q) * np.array(parts)
    total = float(terms.sum().real)
    if not abs(total) > _CANCELLED * np.abs(terms).sum():
        return total / (2 * frequency), Criticality.DEGENERATE
    return total / (2 * frequency), Criticality.SUPERCRITICAL if total < 0 else Criticality.SUBCRITICAL


def _is_multiple(critical: Complex, frequency: float) -> bool:
    """Whether two pairs cross as one, as in a symmetric ring. One coefficient then decides nothing."""
    return bool(np.count_nonzero(np.abs(np.linalg.eigvals(critical)) < _SAME_ROOT * frequency) > 1)


def _null_vector(matrix: Complex) -> Complex:
    values, vectors = np.linalg.eig(matrix)
    return np.asarray(vectors[:, np.abs(values).argmin()], complex)
