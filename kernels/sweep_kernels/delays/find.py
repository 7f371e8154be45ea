"""The attractors of many parameter points of a delay equation."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.attractors.catalogue import MAX_MAXIMA
from sweep_kernels.attractors.groups import Points
from sweep_kernels.attractors.rotations import with_angles_in_range
from sweep_kernels.attractors.table import Attractors, joined
from sweep_kernels.codes import EquilibriumType
from sweep_kernels.delays.equilibria import padded
from sweep_kernels.delays.orbit import Point
from sweep_kernels.delays.outcome import Outcome, Shape
from sweep_kernels.delays.settling import Settings, Settling
from sweep_kernels.methods import method_named
from sweep_kernels.symbolic.delays import DelaySystem

_STABLE = (EquilibriumType.STABLE_NODE, EquilibriumType.STABLE_FOCUS)
_OF_MODES = ("multiplier_real", "multiplier_imag", "exponent", "exponent_error")


def find_delay_attractors(system: DelaySystem, points: Points, settings: Settings) -> Attractors:
    """What each start settles on, and the stable listed equilibria. Where every delay is 0, the system is an ODE."""
    is_ode = np.abs(system.delays_at(points.parameters)).sum(axis=1) == 0
    parts = [
        (np.flatnonzero(chosen), find(system, points.take(chosen), settings))
        for chosen, find in ((is_ode, _without_delays), (~is_ode, _with_delays))
        if chosen.any()
    ]
    modes = max(getattr(part, name).shape[1] for _, part in parts for name in _OF_MODES)
    return joined([(numbers, _with_modes(part, modes)) for numbers, part in parts])


def outcomes_at(point: Point, starts: Floats, equilibria: Floats, settings: Settings) -> list[Outcome]:
    """The distinct ones of one point; none if it has no delay."""
    if not point.delays.any():
        return []
    return list(dict.fromkeys(map(Settling(point, equilibria, settings).settle, starts)))


def _with_modes(found: Attractors, modes: int) -> Attractors:
    columns = {name: getattr(found, name) for name in _OF_MODES}
    widths = {name: ((0, 0), (0, modes - values.shape[1])) for name, values in columns.items()}
    return replace(found, **{name: np.pad(columns[name], widths[name], constant_values=math.nan) for name in columns})


def _without_delays(system: DelaySystem, points: Points, settings: Settings) -> Attractors:
    from sweep_kernels.attractors.find import Options, find_attractors

    options = Options(method_named("dop853"), None, settings.tolerance, settings.max_time, settings.max_steps)
    return find_attractors(system.undelayed.with_angles(system.angles), points, options)


def _with_delays(system: DelaySystem, points: Points, settings: Settings) -> Attractors:
    n = system.size
    attempts = []
    reached = []
    owners = []
    periods = []
    outcomes: list[Outcome] = []
    for k, (settling, ends, listed) in enumerate(_settled(system, points, settings)):
        attempts.append(settling.attempts)
        reached.append([len(outcomes) + listed.index(end) for end in ends])
        owners += [k] * len(listed)
        periods += [outcome.cycle.period if outcome.cycle else math.nan for outcome in listed]
        outcomes += [replace(outcome, cycle=None, motion=None) for outcome in listed]  # which would fill the memory
    unknown = np.full(n, math.nan)
    no_shape = Shape(unknown, unknown, unknown, np.zeros(n, bool), np.full((n, MAX_MAXIMA), math.nan), unknown)
    shapes = [outcome.shape or no_shape for outcome in outcomes]
    multipliers = padded([outcome.multipliers for outcome in outcomes], n)
    found = Attractors(
        steps=np.array(attempts, np.int64),
        reached=np.array(reached, np.int64),
        point=np.array(owners, np.int64),
        type=np.array([outcome.type for outcome in outcomes], np.int64),
        reason=np.array([outcome.reason for outcome in outcomes], np.int64),
        period=np.array(periods),
        multiplier_real=multipliers.real,
        multiplier_imag=multipliers.imag,
        exponent=padded([outcome.exponents for outcome in outcomes], n).real,
        exponent_error=padded([outcome.exponent_errors for outcome in outcomes], n).real,
        **{name: np.array([getattr(shape, name) for shape in shapes]) for name in vars(no_shape)},
    )
    return with_angles_in_range(found, np.array(system.angles), points.boxes)


def _settled(
    system: DelaySystem, points: Points, settings: Settings
) -> Iterator[tuple[Settling, list[Outcome], list[Outcome]]]:
    """For each point: the outcome of each start, and the distinct outcomes with most starts first."""
    cuts = np.cumsum(points.root_counts)[:-1]
    rows = (
        points.parameters,
        points.widths,
        points.starts,
        np.split(points.roots, cuts),
        np.split(points.root_types, cuts),
    )
    for parameters, widths, starts, roots, kinds in zip(*rows, strict=True):
        settling = Settling(Point(system, parameters, widths), roots, settings)
        ends = [settling.settle(start) for start in starts]
        stable = [
            known.outcome for known, kind in zip(settling.equilibria.known, kinds, strict=False) if kind in _STABLE
        ]
        yield settling, ends, list(dict.fromkeys([*(end for end, _ in Counter(ends).most_common()), *stable]))
