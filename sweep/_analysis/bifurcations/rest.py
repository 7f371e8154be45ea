"""States at which a forced model stays at rest, such as a hanging pendulum whose support is shaken.

They are followed as cycles with the period of the forcing. They are sought from the formulas, since no orbit need end
on them.
"""

from functools import lru_cache

import numpy as np

from sweep._analysis.bifurcations.region import Region
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.continuation.cycles.cycle import MIN_INTERVALS
from sweep_kernels.equilibria.find import find_equilibria
from sweep_kernels.symbolic.calculus import derivative
from sweep_kernels.symbolic.forcing import acting_periods, pulse_widths
from sweep_kernels.symbolic.graph import TIME, Node, evaluate, parameter, rewrite
from sweep_kernels.symbolic.system import System

# Fractions that are evenly spread and never round, so that they meet no bifurcation and keep step with no harmonic.
_SPREAD = np.arange(1, 65) * (5**0.5 - 1) / 2 % 1
# States of rest are sought at these fractions of a line.
PLACES = _SPREAD[:6]
# A state is at rest if its rates are always less than this fraction of the ranges away from it. Its Jacobian is
# continuous if it differs there, on opposite sides, by less than the second fraction of its size.
_NEARBY = 1e-8
_CONTINUOUS = 1e-3
# A trace is zero if it is under this fraction of its terms: rounding.
_CANCELLED = 1e-12
# A cycle at rest has no shape to fit its mesh to. So it gets this many intervals for each wave of the forcing, and the
# second number for its briefest pulse, up to the third in all.
_INTERVALS_PER_WAVE = 2 * MIN_INTERVALS
_INTERVALS_PER_PULSE = 4
_MAX_INTERVALS = 200


def states_of_rest(region: Region, parameters: Floats, periods: Floats) -> tuple[Ints, Floats]:
    """Those within the ranges at the rows of `parameters`, whose forcing has these `periods`: their rows and states.

    One that lies on a kink is left out, since it has no multipliers.
    """
    system = region.system
    if _is_always_pushed(system, parameters, periods):
        return np.zeros(0, np.int64), np.zeros((0, system.size))
    boxes = region.study.boxes(parameters)
    times = periods * _SPREAD[-len(periods) :]
    found = find_equilibria(_frozen(system), np.column_stack([parameters, times]), boxes)
    rows = np.repeat(np.arange(len(parameters)), found.count)
    states = region.wrapped(found.state, parameters[rows])
    step = _NEARBY * np.ptp(boxes[rows], axis=2) * (0.5 + _SPREAD[: system.size])

    def over_a_period(formulas: tuple[Node, ...], side: int) -> Floats:
        """(formulas, times, states), at the states or to one `side` of them."""
        times = _SPREAD[:, None] * periods[rows]
        values = evaluate(formulas, (states + side * step).T, parameters[rows].T, times)
        return np.array([np.broadcast_to(value, times.shape) for value in values])

    at_state, beside = (np.abs(over_a_period(system.rates, side)).max(axis=1) for side in (0, 1))
    left, right = (over_a_period(system.reduced_jacobian, side) for side in (-1, 1))
    widths = np.ptp(boxes[rows], axis=2).T
    units = (widths[None] / widths[:, None]).reshape(system.size**2, 1, len(rows))
    with np.errstate(all="ignore"):
        jump, size = (np.abs(units * entries).max(axis=(0, 1)) for entries in (right - left, right))
    is_smooth = jump <= _CONTINUOUS * (size + 1 / periods[rows])
    kept = np.all(at_state <= beside, axis=0) & is_smooth & (found.continuum == 0)
    return rows[kept], states[kept]


def intervals_at_rest(system: System, parameters: Floats, periods: Floats) -> float:
    """The least mesh that resolves the forcing at all rows of `parameters`."""
    waves = np.abs(acting_periods(system, parameters))
    for_waves = _INTERVALS_PER_WAVE * periods / np.where(waves > 0, waves, np.inf).min(axis=0, initial=np.inf)
    for_pulses = _INTERVALS_PER_PULSE * periods / pulse_widths(system, parameters, periods)
    return float(np.clip(np.max([for_waves, for_pulses]), _INTERVALS_PER_WAVE, _MAX_INTERVALS))


def keeps_volumes(region: Region, parameters: Floats) -> bool:
    """Whether the flow has no damping at any row of `parameters`. Populations count by their logarithms."""
    system = region.system
    low, high = region.study.boxes(parameters).T[:, :, None]
    states = low + (high - low) * np.random.default_rng(0).random((system.size, len(_SPREAD), 1))
    slopes = evaluate(system.reduced_jacobian[:: system.size + 1], states, parameters.T, _SPREAD[:, None])
    terms = np.where(np.array(system.populations)[:, None, None], states, 1.0)
    terms = terms * [np.broadcast_to(slope, states.shape[1:]) for slope in slopes]
    return bool(np.all(np.abs(terms.sum(axis=0)) <= _CANCELLED * np.abs(terms).sum(axis=0)))


def _is_always_pushed(system: System, parameters: Floats, periods: Floats) -> bool:
    """Whether the forcing is added to some rate whatever the state, which saves the search."""
    pushes = [change for change in derivative(system.rates, TIME) if not change.on_state]
    return any(np.all(push != 0) for push in evaluate(pushes, (), parameters.T, _SPREAD[0] * periods))


@lru_cache(maxsize=64)
def _frozen(system: System) -> System:
    """The system with the time as one more parameter. Its equilibria at any one time include the states of rest."""
    rates = rewrite((system.at_rest or system).rates, {TIME: parameter(system.parameter_count)}.get)
    return System(rates, system.parameter_count + 1).with_angles(system.angles)
