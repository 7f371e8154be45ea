"""The solvers of a flow. Each kernel is compiled when an orbit first needs it."""

from functools import lru_cache

from sweep_kernels.arrays import Record
from sweep_kernels.compiler.target import register_width
from sweep_kernels.dynamics.flow import FOR_STIFFNESS, IN_POPULATIONS, NAMED, Flow
from sweep_kernels.methods import loops, method_named
from sweep_kernels.methods.buffer import LaneBuffer, lane_buffer
from sweep_kernels.methods.choice import adaptive_width
from sweep_kernels.methods.kernels import adaptive_kernel
from sweep_kernels.methods.method import Method
from sweep_kernels.symbolic.coordinates import Coordinates, coordinates_of, in_populations
from sweep_kernels.symbolic.graph import Node
from sweep_kernels.symbolic.system import System


class Solvers:
    """They are known by their places in `Flow.solvers`. Only NAMED is always there."""

    def __init__(self, flow: Flow, system: System, method: Method) -> None:
        self._flow = flow
        self._size = system.size
        coordinates = coordinates_of(system)
        self._parts = {NAMED: (method, coordinates)}
        if method.when_stiff:
            self._parts[FOR_STIFFNESS] = (method_named(method.when_stiff), coordinates)
        if populations := in_populations(system):
            self._parts[IN_POPULATIONS] = (method, populations)
        for place, (its_method, _) in self._parts.items():
            _describe(flow.solvers[place], its_method)

    def __contains__(self, place: int) -> bool:
        return place in self._parts

    def orbit_lanes(self, attempts: int) -> LaneBuffer:
        """For the kernels of `enable_orbits`, in calls of that many `attempts`."""
        width = adaptive_width(self._size)
        return lane_buffer(self._size, len(self._flow.inputs), width, width, (attempts, 1 + self._size))

    def enable_orbits(self, place: int) -> None:
        """Compile the kernel for many orbits without tangent vectors."""
        self._flow.solvers[place]["orbit_kernel"] = _orbit_kernel(*self._parts[place])

    def enable_motions(self, place: int) -> None:
        """Compile the kernel that moves a `Motion`."""
        self._flow.solvers[place]["variational_kernel"] = _variational_kernel(*self._parts[place])


def _describe(solver: Record, method: Method) -> None:
    for name in ("substeps", "error_slack", "relative_steps", "stability_limit"):
        solver[name] = getattr(method, name)


@lru_cache(maxsize=256)
def _orbit_kernel(method: Method, coordinates: Coordinates) -> int:
    return _kernel(method, coordinates, coordinates.rates(), adaptive_width(coordinates.system.size))


@lru_cache(maxsize=256)
def _variational_kernel(method: Method, coordinates: Coordinates) -> int:
    return _kernel(method, coordinates, coordinates.variational_rates(), register_width())


def _kernel(method: Method, coordinates: Coordinates, rates: list[Node], width: int) -> int:
    exponentials = coordinates.exponentials()
    return adaptive_kernel(method, loops.recorded, rates, coordinates.input_count, width, exponentials).address
