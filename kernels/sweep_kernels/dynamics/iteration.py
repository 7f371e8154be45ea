"""Plain iteration of a map: each formula as it was written, in the user's variables."""

from collections.abc import Iterator
from functools import lru_cache

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.generate import scalar_function
from sweep_kernels.compiler.jit import entry
from sweep_kernels.compiler.memory import call, vector
from sweep_kernels.numerics.vectors import copy
from sweep_kernels.symbolic.maps import MapSystem

# Iterations between pauses, over all orbits: some hundredths of a second.
_WORK = 2**22


@lru_cache(maxsize=256)
def _address(system: MapSystem) -> int:
    return scalar_function(system.images).address


def iterate(system: MapSystem, states: Floats, parameters: Floats, samples: Floats, times: Ints) -> Iterator[None]:
    """Fill `samples`, (orbits, times, variables), with the states after the rising numbers of steps in `times`.

    It advances `states` in place, and pauses often, so that its driver can stop.
    """
    stride = max(_WORK // max(len(states), 1), 1)
    end = int(times[-1]) + 1
    for first in range(0, end, stride):
        _iterate(_address(system), states, parameters, samples, times, first, min(first + stride, end))
        yield


@entry
def _iterate(address: int, states: Floats, p: Floats, samples: Floats, times: Ints, first: int, end: int) -> None:
    """Bring the states to each time from `first` to before `end`."""
    n = states.shape[1]
    image = vector(n)
    place = 0
    while times[place] < first:
        place += 1
    for time in range(first, end):
        for orbit in range(len(states) if time else 0):
            call(address, (0.0, states[orbit], p[orbit], image))
            copy(image, states[orbit], n)
        while place < len(times) and times[place] == time:
            for orbit in range(len(states)):
                copy(states[orbit], samples[orbit, place], n)
            place += 1
