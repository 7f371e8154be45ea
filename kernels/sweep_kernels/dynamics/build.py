"""Compile a system into the dynamics that kernels work with."""

import math
from functools import lru_cache
from typing import TypeVar

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.generate import scalar_function
from sweep_kernels.compiler.target import register_width
from sweep_kernels.dynamics.flow import ATTEMPTS_PER_CALL, NAMED, PLACES, SOLVER, Flow
from sweep_kernels.dynamics.space import Space
from sweep_kernels.dynamics.variational import variational_size
from sweep_kernels.methods.buffer import lane_buffer
from sweep_kernels.numerics.sets import as_set
from sweep_kernels.symbolic.coordinates import Coordinates, coordinates_of
from sweep_kernels.symbolic.forcing import pulse_widths
from sweep_kernels.symbolic.graph import Op, ordered
from sweep_kernels.symbolic.system import System

_F = TypeVar("_F", bound=Flow)

# Steps in one period of the forcing, at least: for smooth terms, and for switches, whose pulses may be short.
_STEPS_PER_WAVE = 12
_STEPS_PER_SWITCH = 128


def new_flow(kind: type[_F], system: System, solve_tolerance: float) -> _F:
    """A flow with scratch space of its own, for one thread. `solvers.Solvers` gives it its methods."""
    n = system.size
    coordinates = coordinates_of(system)
    inputs = np.zeros(coordinates.input_count)
    logarithmic = as_set(coordinates.logarithmic)
    solvers = np.zeros(len(PLACES), SOLVER)
    rates, slopes = _scalar_functions(coordinates)
    size = variational_size(n)
    width = register_width()
    half = math.ceil((n + 1) / width) * width
    return kind(
        space=Space(
            n, logarithmic, as_set(system.vanishing) & ~logarithmic, inputs[-n:], np.ones(n), as_set(system.angles)
        ),
        inputs=inputs,
        rates=rates,
        slopes=slopes,
        has_jumps=system.has_jumps,
        solvers=solvers,
        solver=solvers[NAMED],
        lanes=lane_buffer(size, len(inputs), width, 2 * half, (ATTEMPTS_PER_CALL, 1 + size)),
        solve_tolerance=solve_tolerance,
        longest_step=math.inf,
    )


def longest_steps(system: System, parameters: Floats, periods: Floats) -> Floats:
    """The longest step at each point that cannot pass over its forcing."""
    has_switches = any(node.op in (Op.LESS, Op.FLOOR) and node.on_time for node in ordered(system.rates))
    of_period = np.where(periods > 0, periods / (_STEPS_PER_SWITCH if has_switches else _STEPS_PER_WAVE), np.inf)
    return np.minimum(of_period, pulse_widths(system, parameters, periods))


@lru_cache(maxsize=256)
def _scalar_functions(coordinates: Coordinates) -> tuple[int, int]:
    return scalar_function(coordinates.rates()).address, scalar_function(coordinates.jacobian()).address
