"""Which method, form of the rates and number of lanes integrate a model fastest. The choice rests on the formulas and
the CPU alone, never on a timing, so a result is the same every time.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from sweep_kernels.compiler.arrange import arranged, cost, forms
from sweep_kernels.compiler.factoring import factored
from sweep_kernels.compiler.jit import Callback
from sweep_kernels.compiler.recurrences import has_series, recurrences
from sweep_kernels.compiler.target import has_feature, register_width
from sweep_kernels.methods import dense, dop853, loops, non_negative, taylor
from sweep_kernels.methods.kernels import adaptive_kernel, fixed_step_kernel
from sweep_kernels.methods.method import Method
from sweep_kernels.symbolic.graph import Node, variable
from sweep_kernels.symbolic.system import System

# Multiplications for each variable in a step of DOP853, apart from the rates.
_DOP853_PER_VARIABLE = 100
# At the typical tolerance, a Taylor step that costs this many times as much breaks even; measured on fourteen models.
_TYPICAL_TOLERANCE, _TAYLOR_REACH = 1e-8, 1.3
# The terms of more series than the first outgrow the CPU's nearest cache; more than the second compile too slowly.
_CACHED_SERIES, _MOST_SERIES = 32, 128
# Registers' worth of variables that a loop can work on at once. Its running sums must stay near the 32 registers.
_RUNGE_KUTTA_ROWS = 12
# The same for kept series, with 32 registers and with 16; on twenty models, two registers of lanes broke even there.
_TAYLOR_ROWS = 32 if has_feature("avx512f") else 20


class Kernel(NamedTuple):
    function: Callback
    width: int
    kept: int = 0  # rows for each term of a Taylor series or of dense output
    dense_terms: int = 0  # if it has dense output


def _writings(system: System) -> list[list[Node]]:
    """The rates as they were written, and with each population taken out of its own rate as a factor."""
    members = enumerate(zip(system.reduced, system.populations, strict=True))
    return [list(system.rates), [variable(i) * rate if is_factor else rate for i, (rate, is_factor) in members]]


@lru_cache(maxsize=256)
def _cheapest(system: System) -> list[Node]:
    return min((factored(arranged(rates), cost) for rates in _writings(system)), key=cost)


def _lanes_for(rows: int, max_rows: int, max_registers: int) -> int:
    """Several registers' worth of lanes hide the latency of arithmetic, until their values no longer fit in the CPU."""
    registers = max_registers
    while registers > 1 and registers * rows > max_rows:
        registers //= 2
    return registers * register_width()


def adaptive_width(size: int) -> int:
    return _lanes_for(size, _RUNGE_KUTTA_ROWS, max_registers=2)


@lru_cache(maxsize=256)
def rk4_kernel(system: System) -> Kernel:
    width = _lanes_for(system.size, _RUNGE_KUTTA_ROWS, max_registers=4)
    return Kernel(fixed_step_kernel(_cheapest(system), system.parameter_count, width), width)


@lru_cache(maxsize=256)
def dop853_kernel(system: System) -> Kernel:
    return _endpoint_kernel(dop853.METHOD, system)


@lru_cache(maxsize=256)
def dense_kernel(system: System) -> Kernel:
    width = register_width()
    function = adaptive_kernel(dense.METHOD, loops.until_one_is_due, _cheapest(system), system.parameter_count, width)
    return Kernel(function, width, 1 + system.size, dense.TERMS)


@lru_cache(maxsize=256)
def stiff_kernel(system: System) -> Kernel:
    return _endpoint_kernel(non_negative.METHOD, system)


def _endpoint_kernel(method: Method, system: System) -> Kernel:
    width = adaptive_width(system.size)
    function = adaptive_kernel(method, loops.until_one_stops, _cheapest(system), system.parameter_count, width)
    return Kernel(function, width)


@lru_cache(maxsize=256)
def taylor_kernel(system: System) -> Kernel:
    rates = _for_series(system)
    kept = len(recurrences(rates).kept)
    width = _lanes_for(kept, _TAYLOR_ROWS, max_registers=2)
    return Kernel(taylor.series_kernel(rates, system.parameter_count, width), width, kept)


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
    runge_kutta = dop853.STAGES * cost(_cheapest(system)) + _DOP853_PER_VARIABLE * system.size
    rates = _for_series(system)
    kept = len(recurrences(rates).kept)
    return (
        _series_cost(rates) / runge_kutta * (1 if kept <= _CACHED_SERIES else 1.6 if kept <= _MOST_SERIES else math.inf)
    )


def _for_series(system: System) -> list[Node]:
    return min((form for writing in _writings(system) for form in forms(writing)), key=_series_cost)


def _series_cost(rates: list[Node]) -> float:
    series, order = recurrences(rates), taylor_order(_TYPICAL_TOLERANCE)
    once = cost(series.lowest)
    each_order = cost([*series.lowest, *series.kept, *series.rates]) - once + 2 * len(series.kept) + 3 * len(rates)
    each_product = sum(1 if pair.exponent is None else 2 for pair in series.pairs)
    return once + order * each_order + order * (order - 1) / 2 * each_product
