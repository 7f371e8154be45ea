"""A compiled system as model-free kernels see it: addresses and sets of variables."""

from functools import lru_cache

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.generate import scalar_function
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import call, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.numerics.sets import as_set, has
from sweep_kernels.symbolic.system import System


@struct
class Field:
    size: int
    linearised: int  # address of function(t, x, p, out): the n rates of `System.reduced`, then their Jacobian by rows
    populations: int  # a set of variables, one bit each


@lru_cache(maxsize=256)
def compile_field(system: System) -> Field:
    return Field(
        system.size,
        scalar_function([*system.reduced, *system.reduced_jacobian]).address,
        as_set(system.populations),
    )


@inner
def linearise(field: Field, t: float, x: Floats, p: Floats, rates: Floats, jacobian: Floats) -> None:
    """The model's own rates (n,) and Jacobian (n, n) at `x`."""
    n = field.size
    out = vector(n + n * n)
    call(field.linearised, (t, x, p, out))
    for i in range(n):
        factor = x[i] if has(field.populations, i) else 1.0
        rates[i] = factor * out[i]
        for j in range(n):
            jacobian[i, j] = factor * out[n + i * n + j] if factor != 0 else 0.0
        if has(field.populations, i):
            jacobian[i, i] += out[i]
