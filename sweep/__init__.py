"""Parameter sweeps of ODE models: every equilibrium, attractor and bifurcation, with no starting guess.

The names in `__all__` are the public interface. Each is imported on first use, so reading a result loads no compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep._errors import InputError
from sweep._version import __version__

if TYPE_CHECKING:
    from sweep import plot
    from sweep._execution.integrate import integrate, trajectories
    from sweep._execution.run import run
    from sweep._input.load import load
    from sweep._input.model import Model
    from sweep._input.study import Study
    from sweep._result import Result, open

__all__ = [
    "InputError",
    "Model",
    "Result",
    "Study",
    "__version__",
    "integrate",
    "load",
    "open",
    "plot",
    "run",
    "trajectories",
]

_HOMES = {
    "Model": "_input.model",
    "Study": "_input.study",
    "load": "_input.load",
    "integrate": "_execution.integrate",
    "trajectories": "_execution.integrate",
    "run": "_execution.run",
    "Result": "_result",
    "open": "_result",
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("sweep.plot")
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(f"sweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
