"""The fixed points of a map. They are the equilibria of its rates; only their stability is judged otherwise."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import EquilibriumType
from sweep_kernels.compiler.generate import scalar_function
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import call, matrix, vector
from sweep_kernels.dynamics.field import compile_field
from sweep_kernels.equilibria.enclosure import Point, prepare
from sweep_kernels.equilibria.find import Equilibria, find_equilibria
from sweep_kernels.equilibria.stability import linearise_at_rest, log_modulus, type_by_growth
from sweep_kernels.equilibria.tape import record_tape
from sweep_kernels.numerics import EPSILON
from sweep_kernels.numerics.eigenvalues import eigenvalues, sort_by_modulus
from sweep_kernels.numerics.vectors import copy
from sweep_kernels.symbolic.graph import evaluate, variable
from sweep_kernels.symbolic.maps import MapSystem

# A state within this fraction of a turn from the end of the turn is on it, as far as a solve can tell.
_ON_THE_EDGE = 1e-12


@lru_cache(maxsize=256)
def compile_jacobian(system: MapSystem) -> int:
    """The address for `multipliers`."""
    return scalar_function(system.image_jacobian).address


@inner
def multipliers(address: int, x: Floats, p: Floats, real: Floats, imag: Floats) -> bool:
    """The eigenvalues of the map's Jacobian at `x`, by falling modulus. False, and NaN, if a slope is infinite."""
    n = len(real)
    jacobian = matrix(n, n)
    call(address, (0.0, x, p, jacobian))
    is_finite = eigenvalues(jacobian, n, real, imag)
    sort_by_modulus(real, imag, n)
    return is_finite


def find_fixed_points(system: MapSystem, parameters: Floats, boxes: Floats) -> Equilibria:
    """As `find_equilibria`, with the eigenvalues by falling modulus."""
    found = _remainders_only(system, parameters, find_equilibria(system, parameters, boxes))
    points = np.repeat(np.arange(len(parameters)), found.count)
    widths = np.ptp(boxes, axis=2)
    scales = np.where(widths > 0, widths, np.abs(boxes[..., 0]) + (boxes[..., 0] == 0))
    tape = record_tape(system)
    work = np.empty((len(tape.code), 2)), np.empty(system.parameter_count), np.empty(system.size)
    real, imag, kinds = np.empty_like(found.real), np.empty_like(found.imag), np.empty_like(found.type)
    places = np.array(parameters[points], float, order="C"), np.array(scales[points], float, order="C")
    _classify(
        Point(compile_field(system), tape, *work), compile_jacobian(system), *places, found.state, real, imag, kinds
    )
    return replace(found, real=real + 0.0, imag=imag + 0.0, type=kinds)


def _remainders_only(system: MapSystem, parameters: Floats, found: Equilibria) -> Equilibria:
    """Without the states that only come back to themselves in another turn, since mod(..., m) is from 0 to under m."""
    points = np.repeat(np.arange(len(parameters)), found.count)
    moduli = evaluate(system.turns, (), parameters[points].T)
    kept = np.ones(len(points), bool)
    for i in (i for i in range(system.size) if variable(i) in system.remainders):
        kept &= np.floor(found.state[:, i] / moduli[i] + _ON_THE_EDGE) == 0
    rows = {name: getattr(found, name)[kept] for name in ("state", "real", "imag", "type", "continuum")}
    return replace(found, count=np.bincount(points[kept], minlength=len(parameters)), **rows)


@entry
def _classify(
    point: Point,
    address: int,
    parameters: Floats,
    scales: Floats,
    states: Floats,
    real: Floats,
    imag: Floats,
    kinds: Ints,
) -> None:
    n = point.field.size
    of_rates = matrix(n, n)
    growth = vector(n)
    for row in range(len(states)):
        copy(parameters[row], point.p, len(point.p))
        copy(scales[row], point.scale, n)
        prepare(point)
        noise = linearise_at_rest(point, states[row], of_rates) + 4 * n * EPSILON
        kinds[row] = EquilibriumType.NON_HYPERBOLIC.value
        if multipliers(address, states[row], point.p, real[row], imag[row]):
            for i in range(n):
                growth[i] = log_modulus(real[row, i], imag[row, i])
            kinds[row] = type_by_growth(growth, real[row], imag[row], n, noise)
