"""The first Lyapunov coefficient of Hopf points, from exact derivatives."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import Criticality
from sweep_kernels.symbolic.calculus import directional, jacobian
from sweep_kernels.symbolic.graph import Node, evaluate, variable
from sweep_kernels.symbolic.system import System

Complex = NDArray[np.complexfloating[Any, Any]]

# A coefficient under this share of the terms that add up to it has no sign that can be trusted.
_CANCELLED = 1e-11
# Shifts the Jacobian, as a share of the frequency, so that an eigenvalue of exactly 0 elsewhere does no harm.
_SHIFT = 1e-14


@dataclass(frozen=True)
class HopfForms:
    coefficient: Floats  # (points,): l1 as in Kuznetsov's Elements of Applied Bifurcation Theory, with |q| = 1
    criticality: Ints  # (points,): a `Criticality` code
    mode: Complex  # (points, n): the eigenvector q


@lru_cache(maxsize=64)
def derivatives(system: System) -> tuple[list[Node], list[Node], list[Node]]:
    """The Jacobian and the forms B(u, v) and C(u, v, w). The vectors u, v and w follow the state as more variables."""
    n, forms = system.size, [list(system.rates)]
    for order in (1, 2, 3):
        forms.append(directional(forms[-1], {variable(i): variable(order * n + i) for i in range(n)}))
    return jacobian(system.rates), forms[2], forms[3]


def values_of(nodes: list[Node], parameters: Floats, *vectors: NDArray[Any]) -> NDArray[Any]:
    values = evaluate(nodes, [column for vector in vectors for column in vector.T], parameters.T)
    out = np.empty((len(parameters), len(nodes)), vectors[-1].dtype)
    for i, value in enumerate(values):
        out[:, i] = value
    return np.nan_to_num(out, posinf=0, neginf=0)


def jacobians(system: System, parameters: Floats, states: Floats) -> Floats:
    """(points, n, n), from `parameters` (points, parameters) and `states` (points, n)."""
    return values_of(derivatives(system)[0], parameters, states).reshape(-1, system.size, system.size)


def _eigenvector(matrices: Floats, frequency: Floats) -> Complex:
    values, vectors = np.linalg.eig(matrices)
    nearest = np.abs(values - 1j * frequency[:, None]).argmin(axis=1)
    return vectors[np.arange(len(matrices)), :, nearest].astype(complex)


def resolve(matrices: Floats, shift: Complex, right: Complex) -> Complex:
    """(shift - matrix)⁻¹ right; NaN where that is singular."""
    shifted = shift[:, None, None] * np.eye(matrices.shape[1]) - matrices
    regular = np.linalg.slogdet(shifted)[0] != 0
    solution = np.full_like(right, np.nan)
    solution[regular] = np.linalg.solve(shifted[regular], right[regular, :, None])[..., 0]
    return solution


def hopf_forms(system: System, parameters: Floats, states: Floats, frequency: Floats) -> HopfForms:
    _, second, third = derivatives(system)
    a = jacobians(system, parameters, states)
    q, p = _eigenvector(a, frequency), _eigenvector(a.transpose(0, 2, 1), frequency)

    def form(nodes: list[Node], *vectors: Complex) -> Complex:
        return values_of(nodes, parameters, states, *vectors)

    with np.errstate(all="ignore"):
        p /= np.sum(p * q, axis=1, keepdims=True)
        mean = resolve(a, _SHIFT * 1j * frequency, form(second, q, q.conj())).real + 0j
        harmonic = resolve(a, 2j * frequency, form(second, q, q))
        terms = p * np.array([form(third, q, q, q.conj()), 2 * form(second, q, mean), form(second, q.conj(), harmonic)])
        total = terms.sum(axis=(0, 2)).real
        return HopfForms(total / (2 * frequency), criticality_of(terms), q)


def criticality_of(terms: Complex) -> Ints:
    """From the `terms`, (any, points, n), whose real parts add up to each point's coefficient."""
    total = terms.sum(axis=(0, 2)).real
    signed = np.abs(total) > _CANCELLED * np.abs(terms).sum(axis=(0, 2))
    sign = np.where(total < 0, Criticality.SUPERCRITICAL, Criticality.SUBCRITICAL)
    return np.where(signed, sign, Criticality.DEGENERATE)
