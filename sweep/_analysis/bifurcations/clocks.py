"""The forcing period along a grid line, which is the unit of time for its cycles."""

from collections.abc import Iterator

import numpy as np

from sweep._analysis.bifurcations.region import Region
from sweep_kernels.arrays import Floats
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.symbolic.forcing import acting_periods, forcing_periods, term_periods
from sweep_kernels.symbolic.graph import ONE, Node, Op, apply, evaluate, rewrite

APERIODIC = ONE * np.nan
# Where a scanned frequency or period passes 0, cycles are followed until the period differs by this factor from its
# median on the line, or else as far as orbits found them. Beyond the second factor a value is 0 but for rounding.
_USUAL = 100.0
_ROUNDED_ZERO = 1e8
# The period is looked at in this many places, which puts several within that gap.
_PLACES = 2049


def line_clocks(region: Region, axis: int, held: Floats) -> list[Node | None]:
    """Each line's forcing period as a formula of the parameters: None without forcing, NaN if there is none."""
    return _clocks(region, (axis,), held)


def plane_clock(region: Region, axes: tuple[int, int]) -> Node | None:
    """As `line_clocks`, for a whole plane."""
    return _clocks(region, axes, region.spans.T[:1])[0]


def _clocks(region: Region, free: tuple[int, ...], held: Floats) -> list[Node | None]:
    if not region.system.uses_time:
        return [None] * len(held)
    study, parameters = region.study, region.parameters(region.across(held, free).reshape(-1, held.shape[1]))
    periods = forcing_periods(region.system, parameters, study.boxes(parameters), study.given_periods(parameters))
    given = study.integration.forcing_period
    if given is None:
        terms, values = term_periods(region.system), acting_periods(region.system, parameters)
    else:
        terms = (study.node(given, "forcing_period"),)
        values = np.broadcast_to(evaluate(terms, (), parameters.T)[0], (1, len(parameters)))
    lines = np.arange(len(periods)).reshape(len(held), -1)
    return [_clock(terms, values[:, line], periods[line]) for line in lines]


def _clock(terms: tuple[Node, ...], values: Floats, periods: Floats) -> Node | None:
    """The multiple of one of the `terms` that gives a line's `periods`. `values` are the terms', 0 where they are off.

    A point at which a term is switched off, or signs cancel, repeats sooner than the rest of the line.
    """
    if np.all(periods == 0):
        return None
    acting = np.count_nonzero(values, axis=0) * (periods != 0)
    typical = acting == acting.max()
    for term, value in zip(terms, np.abs(values[:, typical]), strict=True):
        with np.errstate(all="ignore"):
            multiples = periods[typical] / value
            longest = multiples.max()
            if np.isin((longest / multiples).round(12), (1, 2)).all():
                return apply(Op.ABS, term) * longest.round(12)
    return APERIODIC


def stretches(region: Region, axis: int, held: Floats, limits: Limits, clock: Node, seeds: Floats) -> Iterator[Limits]:
    """The `limits` of each part of a line between the places where its forcing period is infinite or 0.

    `seeds` are the values at which orbits found cycles.
    """
    span = region.spans[axis]
    values = np.union1d(np.linspace(span[0], span[1], _PLACES), seeds)
    scanned = np.tile(held, (len(values), 1))
    scanned[:, axis] = values
    signed = rewrite([clock], lambda node: node.args[0] if node.op is Op.ABS else None)
    periods, signs = (
        np.broadcast_to(value, len(values)) for value in evaluate([clock, *signed], (), region.parameters(scanned).T)
    )
    with np.errstate(all="ignore"):
        oddness = np.abs(np.log(periods / np.nanmedian(periods)))
    is_vouched_for = np.isin(values, [*seeds, *span]) & (oddness < np.log(_ROUNDED_ZERO))
    is_usable = oddness <= oddness[is_vouched_for].max(initial=np.log(_USUAL))
    is_joined = is_usable[:-1] & is_usable[1:] & (np.sign(signs[:-1]) == np.sign(signs[1:]))
    for first, last in np.flatnonzero(np.diff(is_joined, prepend=False, append=False)).reshape(-1, 2):
        part = limits[:]
        if first > 0:
            part.low[region.size + axis] = values[first]
        if last < len(values) - 1:
            part.high[region.size + axis] = values[last]
        yield part
