"""The exponents of directions that decay within one step of an orbit.

Tangent vectors could follow such a decay only in steps that resolve it. But the Jacobian hardly changes meanwhile, so
the exponent is the mean real part of an eigenvalue, apart from a term as small as the orbit's own rates. Liouville's
formula gives the sum of these exponents exactly, and the eigenvalues only divide it among them.
"""

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import indices, matrix, vector
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.history import History
from sweep_kernels.methods.stiffness import is_stiff
from sweep_kernels.numerics.eigenvalues import eigenvalues
from sweep_kernels.numerics.sets import count_of, members_of
from sweep_kernels.numerics.vectors import fill, take_block

# To tell which directions are fast, the eigenvalues are averaged over this many times of a history.
_SAMPLES = 16


@inner
def add_local_growth(flow: Flow, t: float, z: Floats, duration: float, growth: Floats) -> None:
    """Add `duration` times the falling real parts of the eigenvalues at `z`, one for each tangent direction."""
    n = flow.space.size
    index = indices(n)
    jacobian = matrix(n, n)
    block = matrix(n, n)
    real = vector(n)
    m = members_of(flow.space.tangent_directions(), n, index)
    flow.jacobian(t, z, jacobian)
    take_block(jacobian, index, m, block)
    if eigenvalues(block, m, real, vector(n)):
        for a in range(m):
            growth[a] += duration * real[a]


@inner
def count_fast_directions(flow: Flow, history: History, mean_step: float) -> int:
    """Of an orbit with this `history`. None is fast where the rates jump, since Liouville's formula fails there."""
    directions = count_of(flow.space.tangent_directions())
    if flow.has_jumps or directions <= flow.zero_exponents + 2:
        return 0
    growth = vector(directions)
    fill(growth, 0.0)
    for sample in range(_SAMPLES):
        row = history.row_at((sample + 0.5) / _SAMPLES)
        add_local_growth(flow, history.time[row], history.z[row], mean_step / _SAMPLES, growth)
    count = 0
    # The largest exponent decides the label, so it always has a tangent vector.
    for a in range(flow.zero_exponents + 1, directions):
        if is_stiff(-growth[a], False):
            count += 1
    return count


@inner
def divide_decay(growth: Floats, local_growth: Floats) -> None:
    """Divide the sum of `growth` among its entries, so that all differ alike from those of `local_growth`."""
    count = len(growth)
    excess = 0.0
    for a in range(count):
        excess += growth[a] - local_growth[a]
    for a in range(count):
        growth[a] = local_growth[a] + excess / count
