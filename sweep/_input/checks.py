"""Checks of a whole study at points of its scan: what must be refused, and what the user should know."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sweep._errors import InputError
from sweep._input.angles import angles_told
from sweep._input.delays import check_delays, check_unforced
from sweep._input.messages import listed, printable, quoted
from sweep._input.model import section_of
from sweep._input.scan import Grid
from sweep._input.study import CheckedStudy, Value
from sweep._input.survey.ranges import infer_ranges
from sweep._input.survey.roots import rough_equilibria
from sweep._input.survey.sample import Sample, spread
from sweep._input.totals.words import totals_told
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.delays import formulas_of
from sweep_kernels.symbolic.forcing import forcing_periods
from sweep_kernels.symbolic.graph import evaluate, ordered, parameter

# Points of the scan at which the ranges are checked, the rates, and the search for equilibria outside the ranges.
_RANGE_POINTS, _RATE_POINTS, _SEARCH_POINTS = 10_000, 32, 6
_BLOCK = 250  # points evaluated at once
_STATES = 64  # per point, at which the rates are tried
# The equilibria of the quick search are rounded to six digits.
_OUTSIDE = 1e-5


def check_and_complete(study: CheckedStudy, given: Mapping[str, tuple[Value, Value]], lenient: bool) -> CheckedStudy:
    """The study with the `given` ranges and the others inferred. If `lenient`, forcing need not be periodic."""
    variables = study.model.variables
    study = replace(study, ranges=tuple(given.get(name, (0.0, 1.0)) for name in variables))
    check_unforced(study.model)
    check_delays(study.model, study.parameters(spread(study.scan, _RANGE_POINTS)).T)
    _check_ranges(study)
    _check_starts(study)
    notes = _check_rates(study)
    if len(given) < len(variables):
        pairs = zip(study.angles, infer_ranges(study, given), strict=True)
        ranges = [(-np.pi, np.pi) if is_angle else ends for is_angle, ends in pairs]
        inferred = {name: ends for name, ends in zip(variables, ranges, strict=True) if name not in given}
        study = replace(study, ranges=tuple({**inferred, **given}[name] for name in variables))
        study = replace(study, inferred=tuple(inferred))
        shown = ", ".join(f"{name} = [{low:g}, {high:g}]" for name, (low, high) in inferred.items())
        notes.append(f"Inferred ranges: {shown}. Equilibria are sought only there; give [ranges] to choose others.")
    if study.system.uses_time:
        notes += _check_forcing(study, lenient)
    return replace(study, notes=(*study.notes, *notes))


def notices(study: CheckedStudy) -> list[str]:
    """Sentences to show at the start of a run, as plain text."""
    return [
        printable(note)
        for note in (
            *study.notes,
            *angles_told(study),
            *totals_told(study),
            *_idle_axes(study),
            *_equilibria_outside(study),
        )
    ]


def _place(study: CheckedStudy, parameters: Floats) -> str:
    scanned = (f"{name} = {parameters[j]:.6g}" for name, j in zip(study.scan.names, study.scanned, strict=True))
    return f" at {listed(scanned)}" if study.scanned else ""


def _check_ranges(study: CheckedStudy) -> None:
    parameters = study.parameters(spread(study.scan, _RANGE_POINTS))
    boxes = np.concatenate([study.boxes(block) for block in np.array_split(parameters, 1 + len(parameters) // _BLOCK)])
    with np.errstate(all="ignore"):
        widths = boxes[:, :, 1] - boxes[:, :, 0]
    for k, i in np.argwhere(~(np.isfinite(widths) & (widths >= 0)))[:1]:
        low, high = boxes[k, i]
        place = _place(study, parameters[k]) if any(isinstance(end, str) for end in study.ranges[i]) else ""
        problem = "is reversed. Put the lower end first" if low > high else "is not finite. Give finite ends"
        raise InputError(f"[ranges] {study.model.variables[i]}: the range [{low:g}, {high:g}]{place} {problem}.")


def _check_starts(study: CheckedStudy) -> None:
    parameters = study.parameters(spread(study.scan, _RANGE_POINTS))
    for formula in study.starts.formulas:
        (values,) = evaluate([study.node(formula, "[starts] points")], (), parameters.T)
        undefined = np.flatnonzero(~np.isfinite(np.broadcast_to(values, len(parameters))))
        if len(undefined):
            raise InputError(
                f"[starts] points: {quoted(formula)} is not finite{_place(study, parameters[undefined[0]])}. "
                "Change the formula, or the values of its parameters."
            )


def _check_rates(study: CheckedStudy) -> list[str]:
    """A rate that has no value at a few points is data about those points. At all of them, it is a mistake."""
    sample = Sample(study, _RATE_POINTS)
    boxes = np.moveaxis(study.boxes(sample.parameters), 0, 1)[..., None]
    share = np.random.default_rng(0).random((sample.size, 1, _STATES))
    states = [boxes[:, :, 0] * (1 - share) + boxes[:, :, 1] * share]
    states += [sample.scattered(_STATES, np.full(sample.size, sign)) for sign in (True, False)]
    states += [np.repeat(sample.starts[:_STATES].T[:, None], len(sample.parameters), axis=1)]
    state = np.concatenate(states, axis=2)
    undefined = ~np.isfinite(sample.rates(state, np.geomspace(1e-3, 1e4, state.shape[2]))).any(axis=2)
    for i, k in np.argwhere(undefined)[:1]:
        problem = f"[{section_of(study.model)}] {study.model.variables[i]}: the rate is infinite or NaN at every state"
        problem += _place(study, sample.parameters[k])
        if undefined.any(axis=0).all():
            raise InputError(
                f"{problem}. Look for a division by a parameter that is zero, or a root of a negative one."
            )
        return [f"{problem}, so nothing will be found there."]
    return []


def _check_forcing(study: CheckedStudy, lenient: bool) -> list[str]:
    parameters = Sample(study, _RATE_POINTS).parameters
    given = study.given_periods(parameters)
    periods = forcing_periods(study.system, parameters, study.boxes(parameters), given)
    broken = np.flatnonzero(np.isnan(periods))
    if len(broken) == 0:
        return []
    place = _place(study, parameters[broken[0]])
    if given is not None:
        raise InputError(
            f"[integration] forcing_period: the rates do not repeat after {given[broken[0]]:g}{place}. "
            'Give the positive time after which they do, exactly: a formula such as "2*pi/omega" is best.'
        )
    problem = f"the rates depend on the time t, and no period was found with which they repeat{place}"
    if lenient or study.starts.count == 0 or np.any(periods > 0):
        return [f"{problem[0].upper()}{problem[1:]}. Such points have no equilibria, and orbits there stay unresolved."]
    raise InputError(
        f"[equations]: {problem}. {_on_later_times(study)}If they do repeat, give [integration] forcing_period. "
        "Otherwise there is no attractor to name: remove the passing term, or declare t in [parameters] if it is not "
        "time."
    )


def _on_later_times(study: CheckedStudy) -> str:
    """A sentence for whoever wrote x(t + 1) for a value in the future."""
    formulas = " ".join(map(str, [*study.model.equations.values(), *study.model.definitions.values()]))
    for name in study.model.variables:
        if re.search(rf"(?<!\w){re.escape(name)}\s*\(\s*t\s*\+", formulas):
            return f"{name}(t + ...) is read as a product, since a delay cannot be negative: write {name}(t - tau). "
    return ""


def _idle_axes(study: CheckedStudy) -> list[str]:
    start_nodes = [study.node(formula, "[starts] points") for formula in study.starts.formulas]
    used = set(ordered([*study.model._rates, *formulas_of(study.system), *start_nodes]))
    idle = [name for name, j in zip(study.scan.names, study.scanned, strict=True) if parameter(j) not in used]
    notes = [f"The scanned parameter {name} appears in no equation, so it changes no rate." for name in idle]
    if study.starts.random and study.start_axes and study.start_axes == study.scan.names:
        notes.append(
            "The scan only moves the given starts, so the random ones do the same at every point. "
            "A picture of the basins is faster with [starts] random = 0."
        )
    for axis in study.scan.axes if isinstance(study.scan, Grid) else ():
        if axis.size == 1 and axis.first != axis.last:
            notes.append(f"The axis {axis.name} has one point, so only {axis.name} = {axis.first:g} is computed.")
    return notes


def _equilibria_outside(study: CheckedStudy) -> list[str]:
    sample = Sample(study, _SEARCH_POINTS)
    boxes, found = study.boxes(sample.parameters), rough_equilibria(sample.within(study.totals))
    for k in np.flatnonzero(forcing_periods(study.system, sample.parameters, boxes) == 0):
        roots, (low, high) = found[k], boxes[k].T
        roots[:, study.totals.running] = np.nan
        slack = _OUTSIDE * np.abs(roots)
        turns = np.ceil((low - slack - roots) / (2 * np.pi))  # of an angle's copies, take the first in its range
        roots = roots + 2 * np.pi * turns * sample.angles
        for row, i in np.argwhere((roots < low - slack) | (roots > high + slack))[:1]:
            state = ", ".join(f"{value:.5g}" for value in roots[row])
            return [
                f"The equilibrium ({state}){_place(study, sample.parameters[k])} lies outside the range of "
                f"{study.model.variables[i]} and will not be reported. Widen [ranges] to include it."
            ]
    return []
