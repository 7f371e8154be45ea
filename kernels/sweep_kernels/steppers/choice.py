"""Which method, form of the rates and number of lanes integrate a model fastest. The choice rests on the formulas and
the CPU alone, never on a timing, so a result is the same every time.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from sweep_kernels.compiler.arrange import arranged, cost, forms
from sweep_kernels.compiler.factoring import factored
from sweep_kernels.compiler.generate import lane_function, register_width, taylor_function
from sweep_kernels.compiler.jit import Callback
from sweep_kernels.compiler.recurrences import has_series, recurrences
from sweep_kernels.steppers.tableau import STAGES
from sweep_kernels.symbolic.graph import Node, variable
from sweep_kernels.symbolic.system import System

# Multiplications for each variable in a step of DOP853, apart from the rates.
_DOP853_PER_VARIABLE = 100
# At the typical tolerance, a Taylor step that costs this many times as much breaks even; measured on fourteen models.
_TYPICAL_TOLERANCE, _TAYLOR_REACH = 1e-8, 1.3
# The terms of more series than the first outgrow the CPU's nearest cache; more than the second compile too slowly.
_CACHED_SERIES, _MOST_SERIES = 32, 128


class Kernel(NamedTuple):
    function: Callback
    width: int
    kept: int = 0  # rows of terms for each order of a Taylor series


def _writings(system: System) -> list[list[Node]]:
    """The rates as they were written, and with each population taken out of its own rate as a factor."""
    members = enumerate(zip(system.reduced, system.populations, strict=True))
    return [list(system.rates), [variable(i) * rate if is_factor else rate for i, (rate, is_factor) in members]]


@lru_cache(maxsize=256)
def _cheapest(system: System) -> list[Node]:
    return min((factored(arranged(rates), cost) for rates in _writings(system)), key=cost)


def _runge_kutta(system: System, loop: str, registers: int) -> Kernel:
    width = registers * register_width()
    return Kernel(lane_function(_cheapest(system), system.parameter_count, width, loop), width)


# Several registers' worth of lanes hide the latency of arithmetic, until their values no longer fit in the CPU.
@lru_cache(maxsize=256)
def rk4_kernel(system: System) -> Kernel:
    # Three variables overflow the registers at four each, which pays only if a division or a function makes them wait.
    waits = cost(_cheapest(system)) > 4 * system.size
    return _runge_kutta(system, "rk4_fixed", 4 if system.size <= 2 + waits else 2 if system.size <= 5 else 1)


def dop853_registers(size: int) -> int:
    return 2 if size <= 6 else 1


@lru_cache(maxsize=256)
def dop853_kernel(system: System) -> Kernel:
    return _runge_kutta(system, "dop853_until", dop853_registers(system.size))


@lru_cache(maxsize=256)
def taylor_kernel(system: System) -> Kernel:
    rates = _for_series(system)
    kept = len(recurrences(rates).kept)
    width = (2 if kept <= 10 else 1) * register_width()
    return Kernel(taylor_function(rates, system.parameter_count, width), width, kept)


def taylor_order(tolerance: float) -> int:
    """One more term for each digit keeps the steps about as long at any tolerance."""
    return round(4.5 - math.log10(tolerance))


def prefers_taylor(system: System, tolerance: float) -> bool:
    """It wins on models with functions or with few products, and on more of them as the tolerance tightens."""
    return _taylor_over_dop853(system) < _TAYLOR_REACH * max(_TYPICAL_TOLERANCE / tolerance, 1) ** (1 / 16)


@lru_cache(maxsize=256)
def _taylor_over_dop853(system: System) -> float:
    """The ratio of the work in a step of each, at the typical tolerance."""
    if not has_series(system.rates):
        return math.inf
    dop853 = STAGES * cost(_cheapest(system)) + _DOP853_PER_VARIABLE * system.size
    rates = _for_series(system)
    kept = len(recurrences(rates).kept)
    return _series_cost(rates) / dop853 * (1 if kept <= _CACHED_SERIES else 1.6 if kept <= _MOST_SERIES else math.inf)


def _for_series(system: System) -> list[Node]:
    return min((form for writing in _writings(system) for form in forms(writing)), key=_series_cost)


def _series_cost(rates: list[Node]) -> float:
    series, order = recurrences(rates), taylor_order(_TYPICAL_TOLERANCE)
    once = cost(series.lowest)
    each_order = cost([*series.lowest, *series.kept, *series.rates]) - once + 2 * len(series.kept) + 3 * len(rates)
    return once + order * each_order + order * (order - 1) / 2 * len(series.pairs)
