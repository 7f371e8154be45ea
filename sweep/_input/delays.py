"""What is refused of a model's delays once its parameters have values."""

from collections.abc import Sequence

import numpy as np

from sweep._errors import InputError
from sweep._input.messages import listed
from sweep._input.model import Model
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import Op, evaluate, ordered


def check_delays(model: Model, parameters: Sequence[Floats] | Floats) -> None:
    """Raises `InputError` for one that is negative or not finite. `parameters[j]` are arrays that broadcast."""
    names = list(model.parameters)
    for delay, place in model._delays.items():
        used = sorted(int(node.value) for node in ordered([delay]) if node.op is Op.PARAMETER)
        values, *columns = np.broadcast_arrays(evaluate([delay], (), parameters)[0], *(parameters[j] for j in used))
        for k in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
            where = listed(f"{names[j]} = {column.flat[k]:g}" for j, column in zip(used, columns, strict=True))
            problem = f"negative, {values.flat[k]:g}," if values.flat[k] < 0 else "not finite"
            raise InputError(f"{place}: the delay is {problem} at {where}. Keep it a number from 0 up.")


def check_unforced(model: Model) -> None:
    """Studies with both delays and forcing are refused."""
    for name, rate in zip(model.variables, model._rates, strict=True):
        if model._delays and rate.on_time:
            raise InputError(
                f"[equations] {name}: it depends on the time t other than through a delay, and a study cannot have "
                "both delays and forcing. Only a variable can be delayed, as in x(t - tau). For the orbits of a forced "
                "model, use sweep.trajectories."
            )
