"""Which of a study's variables are angles: those that it declares, and those found from its formulas."""

from typing import TYPE_CHECKING

import numpy as np

from sweep._errors import InputError
from sweep._input import values
from sweep._input.formula.scope import Role
from sweep._input.messages import at, listed, quoted
from sweep._input.model import Model
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.angles import TURN, find_angles, repeat_in

if TYPE_CHECKING:
    from sweep._input.study import CheckedStudy

# Points of the scan at which the rates must repeat.
_POINTS = 16
# A range that is this near to a whole turn, as [-3.14, 3.14] is, means one.
_NEARLY_A_TURN = 0.999 * TURN


def read_angles(section: object, model: Model) -> dict[str, bool]:
    with at("[angles]"):
        entries = model._named(values.mapping(section, "theta = true"), Role.VARIABLE)
    for name, value in entries.items():
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"[angles] {name}: {quoted(value)} is neither true nor false. Write {name} = true.")
    return {name: bool(entries[name]) for name in model.variables if name in entries}


def angles_of(study: "CheckedStudy") -> tuple[bool, ...]:
    """Raises `InputError` for a declared angle in which the rates do not repeat."""
    model = study.model
    parameters = _along_the_scan(study)
    found = find_angles(model._rates, parameters)
    for i, name in enumerate(model.variables):
        if study.declared_angles.get(name) and not repeat_in(model._rates, i, parameters):
            raise InputError(
                f"[angles] {name}: the rates do not repeat when {name} grows by 2*pi, so it is no angle. "
                f"Use it in radians, and only inside sin, cos, tan or mod({name}, 2*pi), or remove this entry."
            )
    return tuple(study.declared_angles.get(name, flag) for name, flag in zip(model.variables, found, strict=True))


def angles_told(study: "CheckedStudy") -> list[str]:
    names = [name for name, is_angle in zip(study.model.variables, study.angles, strict=True) if is_angle]
    if not names:
        return []
    return [f"Angles: {listed(names)}. States that differ by whole turns are one, unless [angles] says false."]


def within_one_turn(boxes: Floats, angles: tuple[bool, ...]) -> Floats:
    """`boxes`, (points, variables, 2), in which each range of an angle that holds a turn is the turn at its middle."""
    if not any(angles):
        return boxes
    holds_a_turn = np.array(angles) & (np.ptp(boxes, axis=2) >= _NEARLY_A_TURN)
    turns = boxes.mean(axis=2, keepdims=True) + np.array([-TURN / 2, TURN / 2])
    return np.where(holds_a_turn[..., None], turns, boxes)


def _along_the_scan(study: "CheckedStudy") -> Floats:
    """Parameter values on the scan and between its points, where branches pass."""
    from sweep._input.survey.sample import spread

    parameters = study.parameters(spread(study.scan, _POINTS))
    return np.concatenate([parameters, parameters[:-1] + np.diff(parameters, axis=0) / np.pi])
