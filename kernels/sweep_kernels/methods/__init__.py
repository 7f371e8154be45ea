"""Methods of integration, which step many orbits at once in SIMD lanes. Each is one module that defines `METHOD`."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sweep_kernels.methods.method import Method

# The first is the default.
NAMES = ("dop853", "rk4", "rodas5p")


def method_named(name: str) -> "Method":
    """A method is imported only when asked for, so that reading a study needs no compiler."""
    method: Method = importlib.import_module(f"{__name__}.{name}").METHOD
    return method
