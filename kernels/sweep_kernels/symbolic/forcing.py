"""The period with which a system's rates depend on time, read from its formulas."""

import math
from functools import lru_cache, reduce
from itertools import chain
from typing import Any

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.calculus import derivative
from sweep_kernels.symbolic.graph import TIME, ZERO, Node, Op, evaluate, ordered
from sweep_kernels.symbolic.system import System

# The period of each periodic operation in its argument. `floor` stands for the sawtooth that `mod` builds from it.
_CYCLES = {Op.SIN: 2 * math.pi, Op.COS: 2 * math.pi, Op.TAN: math.pi, Op.FLOOR: 1.0}
# Terms share a period if some multiple of the longest, up to this one, fits them all (a week and a year: 7).
_LARGEST_MULTIPLE = 64
_WHOLE = 1e-12  # a ratio of periods this near to a whole number is one, but for rounding
# Shifts in time leave periodic rates unchanged to this share, allowing for rounding in the phase.
_REPEATS = 1e-9
# Factors that give 48 times close around another, on both sides.
_AROUND = 1 + np.outer([-1, 1], np.geomspace(1e-12, 0.5, 24)).ravel()
# Functions whose value turns its sign with their argument, and those whose value stays.
_ODD = (Op.NEG, Op.SIN, Op.TAN, Op.SINH, Op.TANH, Op.ASIN, Op.ATAN, Op.ERF)
_EVEN = (Op.COS, Op.COSH, Op.ABS)
# Phases at which to see whether a function of time mostly rests; no harmonic keeps step with them.
_GLANCES = np.arange(1, 65) * (5**0.5 - 1) / 2 % 1
_PULSE_CELLS = 2**16  # of one period, in which pulses are then sought
# Shares of a function's range: it rests while an integrator could not notice it, and a lower bump is no pulse.
_RESTING, _PULSE_HEIGHT = 1e-9, 1e-3


@lru_cache(maxsize=64)
def _terms(system: System) -> dict[Node, Node]:
    """Each periodic term in t, with its period as an expression of the parameters."""
    periods = {}
    for node in ordered(system.rates):
        if node.op in _CYCLES and node.on_time:
            (speed,) = derivative(node.args, TIME)
            if not speed.varies and speed is not ZERO:
                periods[node] = _CYCLES[node.op] / speed
    return periods


def term_periods(system: System) -> tuple[Node, ...]:
    """The period of each periodic term in t, as an expression of the parameters."""
    return tuple(_terms(system).values())


def acting_periods(system: System, parameters: Floats) -> Floats:
    """The values of `term_periods`, (terms, points); 0 where the parameters switch a term off or hold it still."""
    terms, acts = _terms(system), _acting(system, parameters)
    periods = np.zeros((len(terms), len(parameters)))
    for row, term, value in zip(periods, terms, evaluate(term_periods(system), (), parameters.T), strict=True):
        row[:] = np.where(acts[term] & np.isfinite(value), value, 0.0)
    return periods


def _zeros(system: System, parameters: Floats) -> dict[Node, Any]:
    """Where each node is zero at all times and states."""
    nodes = ordered(system.rates)
    fixed = [node for node in nodes if not node.varies]
    zero = {node: np.equal(value, 0) for node, value in zip(fixed, evaluate(fixed, (), parameters.T), strict=True)}
    for node in nodes:
        if node.varies:
            factors = node.args if node.op is Op.MUL else node.args[:1] if node.op in (Op.DIV, Op.NEG) else ()
            zero[node] = reduce(np.logical_or, (zero[factor] for factor in factors), np.False_)
    return zero


def _acting(system: System, parameters: Floats) -> dict[Node, Any]:
    """Where each node reaches a rate other than through a zero factor or a choice that the parameters rule out.

    This is read from the formulas, since samples of the rates could miss a brief pulse or a faint term.
    """
    nodes, zero = ordered(system.rates), _zeros(system, parameters)
    acts: dict[Node, Any] = dict.fromkeys(nodes, np.False_) | dict.fromkeys(system.rates, np.True_)
    for node in reversed(nodes):
        gates = [~zero[node]] * len(node.args)
        if node.op is Op.WHERE and not node.args[0].varies:
            gates[1:] = ~zero[node.args[0]], zero[node.args[0]]
        for arg, gate in zip(node.args, gates, strict=True):
            acts[arg] = acts[arg] | (acts[node] & gate)
    return acts


def forcing_periods(system: System, parameters: Floats, box: Floats, given: Floats | None = None) -> Floats:
    """The forcing period at each point: 0 where the rates do not depend on t, NaN where they do not repeat.

    `parameters` is (points, parameters) and `box` is (points, variables, 2). `given` (points,) replaces the period
    read from the formulas. Either is checked against the rates at states in the box.
    """
    count = len(parameters)
    if not system.uses_time:
        return np.zeros(count)
    period = _common_period(system, parameters) if given is None else given
    rng = np.random.default_rng(0)
    share, phase = rng.random((system.size, 48, 1)), rng.random((48, 1))
    state = box[:, :, 0].T[:, None] * (1 - share) + box[:, :, 1].T[:, None] * share

    def rates(time: Floats) -> Floats:
        values = evaluate(system.rates, state, parameters.T, time)
        return np.nan_to_num(np.array([np.broadcast_to(value, (48, count)) for value in values]))

    times = phase * np.where(np.isfinite(period), period, 1.0)
    base = rates(times)
    # A pulse may fill a small part of the period, so steadiness is tried at many times, near and far.
    elsewhere = [times[::-1], 0 * times, *(phase * scale for scale in (1e-3, 1e3, 1e6))]
    singled_out = (moment * _AROUND[:, None] for moment in _moments(system, parameters))
    steady = np.ones(count, bool)
    for other in chain(elsewhere, singled_out):
        if steady.any():
            steady &= np.all(rates(other) == base, axis=(0, 1))
    steady &= np.isinf(pulse_widths(system, parameters, np.where(steady, period, 0.0)))
    slack = _REPEATS * np.abs(base).max(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        shifted = [np.abs(rates(times + k * period) - base) <= k * slack for k in (1, 37, 1009)]
    repeats = np.all(shifted, axis=(0, 1, 2)) & (period > 0)
    return np.where(steady, 0.0, np.where(repeats, period, np.nan))


def _moments(system: System, parameters: Floats) -> list[Any]:
    """Times from 0 on that the formulas single out, as `t > 20` and `exp(-(t - 5000)^2)` do."""
    timed = [node for node in ordered(system.rates) if node.on_time and not node.on_state]
    lines = [node.args[0] - node.args[1] if node.op in (Op.LESS, Op.MIN, Op.MAX) else node for node in timed]
    slopes = zip(lines, derivative(lines, TIME), strict=True)
    roots = [-line / slope for line, slope in slopes if not slope.varies and slope is not ZERO]
    return [np.where(np.isfinite(root) & (root > 0), root, 0.0) for root in evaluate(roots, (), parameters.T)]


def _common_period(system: System, parameters: Floats) -> Floats:
    result = np.full(len(parameters), np.nan)
    periods = np.abs(acting_periods(system, parameters))
    longest = periods.max(axis=0, initial=0.0)
    with np.errstate(all="ignore"):
        for multiple in range(_LARGEST_MULTIPLE, 0, -1):
            turns = np.where(periods > 0, multiple * longest / periods, 1.0)
            fits = np.all(np.abs(turns - np.round(turns)) <= _WHOLE * turns, axis=0) & (longest > 0)
            result[fits] = multiple * longest[fits]
    return np.where(_repeat_after(system, parameters, result / 2), result / 2, result)


def _repeat_after(system: System, parameters: Floats, shift: Floats) -> Any:
    """Where the rates repeat after `shift` because the signs of its waves cancel, as in cos(t)^2 or abs(sin(t))."""
    half_turns = dict(zip(_terms(system), _half_turns(acting_periods(system, parameters), shift), strict=True))
    zero = _zeros(system, parameters)
    signs: dict[Node, Any] = {}  # the factor that the shift puts on a node: 1, -1, or 0 for any other change
    for node in ordered(system.rates):
        if node in half_turns:
            turned = half_turns[node] % 2
            signs[node] = (turned == 0) * 1.0 - (turned == 1) * (node.op in (Op.SIN, Op.COS))
        elif node.op in (Op.ADD, Op.SUB) and node.on_time:
            a, b = node.args
            signs[node] = np.select([zero[a], zero[b], signs[a] == signs[b]], [signs[b], signs[a], signs[a]], 0.0)
        elif node.args and node.on_time:
            signs[node] = _sign(node, [signs[arg] for arg in node.args], parameters)
        else:
            signs[node] = float(node is not TIME)
    return reduce(np.logical_and, (signs[rate] == 1 for rate in system.rates))


def _half_turns(periods: Floats, shift: Floats) -> Floats:
    """How many half periods make up `shift`: 0 for a term that is off, and NaN if it is no whole number."""
    with np.errstate(all="ignore"):
        count = np.where(periods == 0, 0.0, np.abs(2 * shift / periods))
        return np.where(np.abs(count - count.round()) <= _WHOLE * count, count.round(), np.nan)


def _sign(node: Node, signs: list[Any], parameters: Floats) -> Any:
    first, last = signs[0], signs[-1]
    if node.op in (Op.MUL, Op.DIV):
        return first * last
    if node.op in _ODD + _EVEN:
        return first if node.op in _ODD else first * first
    if node.op is Op.POW and not node.args[1].varies:
        with np.errstate(all="ignore"):
            rest = np.mod(evaluate(node.args[1:], (), parameters.T)[0], 2)
        return np.select([rest == 0, rest == 1], [first * first, first], (first == 1) * 1.0)
    return reduce(np.logical_and, (sign == 1 for sign in signs)) * 1.0


def pulse_widths(system: System, parameters: Floats, periods: Floats) -> Floats:
    """How long the briefest pulse of the forcing lasts at each point; infinity where there is none.

    A pulse is a departure of a function of time alone from a value at which it mostly rests. Nothing announces it, so a
    longer step can pass over it.
    """
    widths, forced = np.full(len(periods), np.inf), np.flatnonzero(periods > 0)
    if not len(forced):
        return widths
    parameters, periods = parameters[forced], periods[forced]
    signals = [node for node in ordered(system.rates) if node.on_time and not node.on_state]
    acts, times = _acting(system, parameters), _GLANCES[:, None] * periods
    glances = [evaluate(signals, (), parameters.T, times + later) for later in (0, periods)]
    with np.errstate(all="ignore"):
        resting = np.array([acts[node] & _rests(*seen) for node, *seen in zip(signals, *glances, strict=True)])
        for k in np.flatnonzero(resting.any(axis=0)):
            cell = periods[k] / _PULSE_CELLS
            suspects = [node for node, rests in zip(signals, resting[:, k], strict=True) if rests]
            values = evaluate(suspects, (), parameters[k], cell * np.arange(_PULSE_CELLS))
            widths[forced[k]] = cell * min(map(_briefest, values))
    return widths


def _rests(values: Floats, a_period_later: Floats) -> Any:
    """Where a function has one value at three quarters of the times, and again a period later, unlike a staircase."""
    rest, slack = np.median(values, axis=0), _RESTING * np.ptp(values, axis=0)
    return np.mean((np.abs(values - rest) <= slack) & (np.abs(a_period_later - rest) <= slack), axis=0) >= 0.75


def _briefest(values: Floats) -> float:
    """The number of cells in the briefest pulse of one period's `values`."""
    height = np.abs(values - np.median(values[::61]))
    height = np.roll(height / height.max(), -height.argmin())
    edges = np.flatnonzero(np.diff(height > _RESTING, prepend=False, append=False))
    pulses = zip(edges[::2], edges[1::2], strict=True)
    return min((float(end - start) for start, end in pulses if height[start:end].max() > _PULSE_HEIGHT), default=np.inf)
