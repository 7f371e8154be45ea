"""Compile a system into the dynamics that kernels work with."""

import math
from functools import lru_cache
from typing import TypeVar

import numpy as np

from sweep_kernels.arrays import Floats, Record
from sweep_kernels.compiler.generate import scalar_function
from sweep_kernels.compiler.target import register_width
from sweep_kernels.dynamics.flow import ATTEMPTS_PER_CALL, FOR_STIFFNESS, NAMED, SOLVER, Flow
from sweep_kernels.dynamics.space import Space
from sweep_kernels.dynamics.variational import variational_size
from sweep_kernels.methods import loops
from sweep_kernels.methods.buffer import LaneBuffer, lane_buffer
from sweep_kernels.methods.choice import adaptive_width
from sweep_kernels.methods.kernels import adaptive_kernel
from sweep_kernels.methods.method import Method
from sweep_kernels.numerics.sets import as_set
from sweep_kernels.symbolic.coordinates import Coordinates, coordinates_of
from sweep_kernels.symbolic.forcing import pulse_widths
from sweep_kernels.symbolic.graph import Op, ordered
from sweep_kernels.symbolic.system import System

_F = TypeVar("_F", bound=Flow)

# Steps in one period of the forcing, at least: for smooth terms, and for switches, whose pulses may be short.
_STEPS_PER_WAVE = 12
_STEPS_PER_SWITCH = 128


def new_flow(kind: type[_F], system: System, method: Method, solve_tolerance: float) -> _F:
    """A flow with scratch space of its own, for one thread. Its lane kernels are compiled by the functions below."""
    n = system.size
    coordinates = coordinates_of(system)
    inputs = np.zeros(coordinates.input_count)
    logarithmic = as_set(coordinates.logarithmic)
    solvers = np.zeros(2, SOLVER)
    describe_method(solvers[NAMED], method)
    rates, slopes = _scalar_functions(coordinates)
    size = variational_size(n)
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
        lanes=lane_buffer(size, len(inputs), register_width(), n + 1, (ATTEMPTS_PER_CALL, 1 + size)),
        solve_tolerance=solve_tolerance,
        longest_step=math.inf,
    )


def describe_method(solver: Record, method: Method) -> None:
    for name in ("substeps", "error_slack", "relative_steps", "stability_limit"):
        solver[name] = getattr(method, name)


def enable_orbits(flow: Flow, system: System, method: Method, attempts: int) -> LaneBuffer:
    """Compile the kernel for many orbits without tangent vectors, and give lanes for calls of that many `attempts`."""
    width = adaptive_width(system.size)
    flow.solver["orbit_kernel"] = _orbit_kernel(coordinates_of(system), method, width)
    return lane_buffer(system.size, len(flow.inputs), width, width, (attempts, 1 + system.size))


def enable_motions(flow: Flow, system: System, method: Method) -> None:
    """Compile the kernel that moves a `Motion`."""
    flow.solver["variational_kernel"] = _variational_kernel(coordinates_of(system), method)


def enable_stiffness(flow: Flow, system: System, method: Method) -> None:
    """Compile both kernels of the `method` that takes over where an orbit is stiff."""
    solver = flow.solvers[FOR_STIFFNESS]
    describe_method(solver, method)
    solver["orbit_kernel"] = _orbit_kernel(coordinates_of(system), method, adaptive_width(system.size))
    solver["variational_kernel"] = _variational_kernel(coordinates_of(system), method)


def longest_steps(system: System, parameters: Floats, periods: Floats) -> Floats:
    """The longest step at each point that cannot pass over its forcing."""
    has_switches = any(node.op in (Op.LESS, Op.FLOOR) and node.on_time for node in ordered(system.rates))
    of_period = np.where(periods > 0, periods / (_STEPS_PER_SWITCH if has_switches else _STEPS_PER_WAVE), np.inf)
    return np.minimum(of_period, pulse_widths(system, parameters, periods))


@lru_cache(maxsize=256)
def _scalar_functions(coordinates: Coordinates) -> tuple[int, int]:
    return scalar_function(coordinates.rates()).address, scalar_function(coordinates.jacobian()).address


@lru_cache(maxsize=256)
def _orbit_kernel(coordinates: Coordinates, method: Method, width: int) -> int:
    return adaptive_kernel(method, loops.recorded, coordinates.rates(), coordinates.input_count, width).address


@lru_cache(maxsize=256)
def _variational_kernel(coordinates: Coordinates, method: Method) -> int:
    rates = coordinates.variational_rates()
    return adaptive_kernel(method, loops.recorded, rates, coordinates.input_count, register_width()).address
