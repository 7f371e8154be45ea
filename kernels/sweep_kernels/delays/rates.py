"""The rates of a delay equation in the solver's coordinates, which are those of `symbolic.coordinates`."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.arrange import arranged
from sweep_kernels.compiler.generate import lane_function
from sweep_kernels.compiler.simd import load, store
from sweep_kernels.compiler.source import Definition, variables
from sweep_kernels.delays.steps import POINTS
from sweep_kernels.symbolic.calculus import directional
from sweep_kernels.symbolic.coordinates import plain_exprel
from sweep_kernels.symbolic.delays import DelaySystem
from sweep_kernels.symbolic.graph import ONE, Node, ordered, parameter, rewrite, variable
from sweep_kernels.symbolic.logarithms import bounded_exp

# What an absent population counts as under a derivative, where an exact zero could meet an infinite slope.
_TRACE = 1e-150

_BINDING = """
def function(rows, points, out, prepares):
    if prepares:
        store(rows, {fixed}, constants(load(rows, {inputs}, blank({input_count}, {points}))))
    else:
        q = load(rows, {fixed}, constants(blank({input_count}, {points})))
        store(out, 0, rates(load(rows, 0, blank(1, {points})), load(rows, 1, blank({arguments}, {points})), q))
"""


@dataclass(frozen=True)
class Rates:
    """The function that `Steps` calls, and the layout of its rows."""

    address: int
    sources: Ints
    lags: Ints
    row_count: int


@lru_cache(maxsize=256)
def compile_rates(system: DelaySystem, tangents: int) -> Rates:
    """The variables are those of the system, and then those of each tangent vector."""
    n = system.size
    count = len(system.sources)
    delayed = count - n
    blocks = range(1 + tangents)
    # The present values of all blocks come first, and then their delayed terms.
    places = [[*range(b * n, (b + 1) * n), *(len(blocks) * n + b * delayed + np.arange(delayed))] for b in blocks]
    sources = np.empty(len(blocks) * count, np.int64)
    lags = np.empty_like(sources)
    for b in blocks:
        sources[places[b]] = b * n + system.sources
        lags[places[b]] = system.lags
    renumbered = {variable(b * count + j): variable(int(places[b][j])) for b in blocks for j in range(count)}
    rates = arranged(rewrite(_solver_rates(system, tangents), renumbered.get))
    input_count = system.parameter_count + n
    first_fixed = 1 + len(sources) + input_count
    binding = _BINDING.format(
        points=POINTS, arguments=len(sources), inputs=1 + len(sources), input_count=input_count, fixed=first_fixed
    )
    definition = Definition("rates", ("t", "x", "q"), {"x": variables(0, len(sources))}, [rates])
    function = lane_function([definition], input_count, binding, {"load": load, "store": store})
    return Rates(function.address, sources, lags, first_fixed + 1 + sum(not node.varies for node in ordered(rates)))


def _solver_rates(system: DelaySystem, tangents: int) -> list[Node]:
    """Each tangent vector has as many arguments as the rates, after theirs."""
    count = len(system.sources)
    is_logarithm = system.logarithmic[system.sources]
    rates = list(system.in_motion.reduced)
    for block in range(1, 1 + tangents):
        moves = [(variable(j) if is_logarithm[j] else ONE) * variable(block * count + j) for j in range(count)]
        rates += directional(system.in_motion.reduced, dict(zip(variables(0, count), moves, strict=True)))
    values = {}
    for j in np.flatnonzero(is_logarithm).tolist():
        sign = parameter(system.parameter_count + int(system.sources[j]))
        values[variable(j)] = sign * bounded_exp(variable(j)) + (_TRACE if tangents else 0.0) * (1 - sign * sign)
    return rewrite(rewrite(rates, plain_exprel), values.get)


@np.errstate(all="ignore")
def to_solver(system: DelaySystem, states: Floats) -> tuple[Floats, Floats]:
    """The coordinates of `states`, (..., n), and their signs: 0 for an absent population, 1 for a plain variable."""
    logarithms = np.where(states == 0, 0.0, np.log(np.abs(states)))
    return np.where(system.logarithmic, logarithms, states), np.where(system.logarithmic, np.sign(states), 1.0)


@np.errstate(all="ignore")
def to_user(system: DelaySystem, z: Floats, signs: Floats) -> Floats:
    if not system.logarithmic.any():
        return z
    return np.where(system.logarithmic, np.where(signs == 0, 0.0 * z, signs * np.exp(z)), z) + 0.0
