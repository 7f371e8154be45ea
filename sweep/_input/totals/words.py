"""Sentences that say which totals a study's results belong to."""

import math

import numpy as np

from sweep._input.messages import listed
from sweep._input.study import CheckedStudy
from sweep._input.survey.sample import spread
from sweep._input.totals.drawing import values_at
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import Op
from sweep_kernels.symbolic.transforms.pinning import Pin

_POINTS = 64  # of the scan, at which the span of a total's values is taken
_IN_A_TITLE, _TERMS = 3, 4  # totals that fit on a line, and terms of each


def totals_told(study: CheckedStudy) -> list[str]:
    totals, sentences = study.totals, []
    if totals.pins:
        equations = "; ".join(_equation(study, pin) for pin in totals.pins)
        source = "as in the first start" if study.starts.points else "picked from the ranges (a start would set them)"
        sentences.append(f"Totals: {equations}, {source}. Equilibria, bifurcations and random starts belong to these.")
    if elsewhere := sum(len(level.starts) for level in totals.levels[1:]):
        sentences.append(
            f"Given starts with other totals keep their own: {elsewhere:,} of {len(study.starts.points):,}."
        )
    if totals.running:
        names = listed(study.model.variables[i] for i in totals.running)
        sentences.append(f"Running totals, which feed nothing back and decide no label: {names}.")
    return sentences


def totals_at(study: CheckedStudy, parameters: Floats, start: Floats | None = None) -> dict[str, float]:
    """For a title: the first few totals at one point, with the values of `start` or else of the first level."""
    totals, values = study.totals, {}
    for pin in totals.pins[:_IN_A_TITLE]:
        weights, anchor = (values_at(nodes, parameters[None])[0] for nodes in (pin.total.weights, totals.anchor))
        value = float(weights @ (anchor if start is None else start))
        if _has_plain_weights(pin) and (pin.total.conserved or math.isclose(value, weights @ anchor)):
            terms = _sum(study, pin).split(" ")
            values[" ".join(terms if len(pin.total.members) <= _TERMS else [*terms[:2], "…", *terms[-2:]])] = value
    return values


def _has_plain_weights(pin: Pin) -> bool:
    return all(weight.op is Op.CONSTANT for weight in pin.total.weights)


def _equation(study: CheckedStudy, pin: Pin) -> str:
    parameters = study.totals.levels[0].extended(study.parameters(spread(study.scan, _POINTS)))
    values = values_at([pin.value], parameters)
    value = f"{values.min():.12g}" + f" to {values.max():.12g} along the scan" * bool(np.ptp(values))
    return f"{_sum(study, pin)} = {value}" + " (invariant at this value alone)" * (not pin.total.conserved)


def _sum(study: CheckedStudy, pin: Pin) -> str:
    terms = [(pin.total.weights[i], study.model.variables[i]) for i in pin.total.members]
    if not _has_plain_weights(pin):
        return f"a sum of {listed(name for _, name in terms)} with weights that are scanned"
    text = ""
    for weight, name in terms:
        factor = f"{abs(weight.value):.12g}*" * (abs(weight.value) != 1)
        text += f" {'-' if weight.value < 0 else '+'} {factor}{name}"
    return text.removeprefix(" + ").strip()
