"""Integrate many orbits to a fixed time."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from sweep._errors import InputError
from sweep._input.model import Model
from sweep_kernels.arrays import Floats
from sweep_kernels.steppers.endpoints import adaptive_endpoints, rk4_endpoints


def integrate(
    model: Model,
    start: ArrayLike,
    parameters: Mapping[str, ArrayLike] | None = None,
    *,
    t_end: float,
    dt: float | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
) -> Floats:
    """The states at `t_end`, (orbits, variables): by RK4 with step `dt`, or adaptively within `tolerance`."""
    states = np.atleast_2d(np.asarray(start, float))
    values = [np.asarray(value, float) for value in {**model.parameters, **(parameters or {})}.values()]
    (count,) = np.broadcast_shapes(states.shape[:1], *(value.shape for value in values))
    table = np.empty((count, len(values)))
    for j, value in enumerate(values):
        table[:, j] = value
    states = np.array(np.broadcast_to(states, (count, states.shape[1])), order="C")
    if dt is not None and tolerance is None:
        return rk4_endpoints(model._system, states, table, float(t_end), float(dt))
    if tolerance is not None and dt is None:
        return adaptive_endpoints(model._system, states, table, float(t_end), float(tolerance))
    raise InputError("integrate: give either dt, for fixed-step RK4, or tolerance, for the adaptive method.")
