"""`sobol = N` under [scan]: points spread evenly over a box of parameter values."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sweep._errors import InputError
from sweep._input import limits, values
from sweep._input.messages import at, listed, quoted
from sweep._input.model import Model
from sweep._input.scan import Axis, Sobol
from sweep._input.sections import spaced_axis

KEY = "sobol"
_BITS = 30  # of each coordinate
_ENDS = "{ from = 1, to = 2 }"


def asks_for_sobol(section: Mapping[str, Any]) -> bool:
    """`sobol` may also be a parameter, with an axis."""
    return KEY in section and not values.is_list(section[KEY]) and not isinstance(section[KEY], Mapping)


def read_box(section: Mapping[str, Any], model: Model, place: str, notes: list[str]) -> tuple[int, tuple[Axis, ...]]:
    """The number of points, and the ends of each axis."""
    with at(f"{place} {KEY}"):
        if KEY in model.parameters:
            raise InputError(f"{KEY} is a parameter here. Give it an axis, or rename it to ask for a Sobol scan.")
        if len(section) == 1:
            raise InputError(f"there is no box to spread the points over. Give each parameter its ends, as {_ENDS}.")
        count = values.whole(section[KEY], 2, limits.SOBOL_VALUES // (len(section) - 1))
    with at(place):
        entries = model._named({key: entry for key, entry in section.items() if key != KEY})
    axes = []
    for name, entry in entries.items():
        with at(f"{place} {name}"):
            if not isinstance(entry, Mapping) or not {"from", "to"} <= entry.keys():
                raise InputError(f"{quoted(entry)} does not give the two ends that {KEY} needs. Write {_ENDS}.")
            axes.append(replace(spaced_axis(name, {"points": count, **entry}), size=2))
            if axes[-1].first == axes[-1].last:
                raise InputError("from and to are the same. Give different ends.")
    if counted := [name for name, entry in entries.items() if "points" in entry]:
        notes.append(f"{KEY} = {count} sets the number of points, so that given for {listed(counted)} is not used.")
    return count, tuple(axes)


def sample(count: int, axes: tuple[Axis, ...]) -> Sobol:
    """The first `count` points of Sobol's sequence, with a fixed digital shift.

    The shift keeps the sequence's balance, and takes it off the corner, the centre and the diagonals of the box, where
    models are often degenerate. SciPy's own scrambling may change between its releases, and shards must agree.
    """
    from scipy.stats import qmc

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # a power of two is best, but not needed
        points = qmc.Sobol(len(axes), scramble=False, bits=_BITS).random(count)
    shifts = np.random.PCG64(0).random_raw(len(axes)) >> np.uint64(64 - _BITS)
    for j, axis in enumerate(axes):
        digits = (points[:, j] * 2**_BITS).astype(np.uint64) ^ shifts[j]
        points[:, j] = axis.between_ends((digits + 0.5) / 2**_BITS)
    return Sobol(tuple(axis.name for axis in axes), points, axes)
