"""The cubic coefficients of a fixed point's flip and Neimark-Sacker bifurcations, from exact derivatives.

Both are signed so that a negative one is supercritical, with an eigenvector of length 1.
"""

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.continuation.normal_form import Complex, criticality_of, derivatives, resolve, values_of
from sweep_kernels.symbolic.maps import MapSystem

# The coefficient decides nothing this near to a strong resonance, in radians.
_RESONANT = 1e-6
# Nor does it if a second multiplier is this near, which is as near as a double one can be placed.
_DOUBLE = 1e-4
# Shifts the Jacobian, so that a multiplier of exactly 1 elsewhere does no harm.
_SHIFT = 1e-14j


def _eigenvector(matrices: Floats, multiplier: Complex) -> Complex:
    values, vectors = np.linalg.eig(matrices)
    nearest = np.abs(values - multiplier[:, None]).argmin(axis=1)
    return vectors[np.arange(len(matrices)), :, nearest].astype(complex)


@np.errstate(all="ignore")
def cubic_coefficients(system: MapSystem, parameters: Floats, states: Floats, angle: Floats) -> tuple[Floats, Ints]:
    """The coefficient and the `Criticality` where a multiplier is exp(i angle); an angle of π is a flip.

    With Kuznetsov's names (Elements of Applied Bifurcation Theory, chapter 5) these are -c(0) and d(0).
    """
    n = system.size
    first, second, third = derivatives(system)
    a = values_of(first, parameters, states).reshape(-1, n, n) + np.eye(n)
    is_flip = angle == np.pi
    multiplier = np.where(is_flip, -1.0, np.exp(1j * angle))
    q = _eigenvector(a, multiplier)
    p = _eigenvector(a.transpose(0, 2, 1), multiplier)
    p /= np.sum(p * q, axis=1, keepdims=True)
    mean = resolve(a, np.full(len(a), 1 + _SHIFT), values_of(second, parameters, states, q, q.conj()))
    harmonic = resolve(a, multiplier**2 + _SHIFT, values_of(second, parameters, states, q, q))
    parts = [
        values_of(third, parameters, states, q, q, q.conj()),
        2 * values_of(second, parameters, states, q, mean),
        values_of(second, parameters, states, q.conj(), harmonic),
    ]
    terms = p * np.array(parts) * (multiplier.conj() / np.where(is_flip, 6, 2))[:, None]
    is_resonant = np.min([np.abs(angle - 2 * np.pi / order) for order in (3, 4)], axis=0) < _RESONANT
    is_double = np.count_nonzero(np.abs(np.linalg.eigvals(a) - multiplier[:, None]) < _DOUBLE, axis=1) != 1
    terms[:, is_resonant | is_double] = np.nan
    return terms.sum(axis=(0, 2)).real, criticality_of(terms)
