"""Step a state that holds logarithms through their exponentials.

Rates of logarithms need an exponential of each in every stage, and all else waits for those. A step of the exponentials
needs one before it and a logarithm after it. But it is accurate only while none grows or falls by much more than a
factor of two, so it suits orbits that keep away from extinction.
"""

from collections.abc import Mapping

from sweep_kernels.compiler.source import Definition, variables
from sweep_kernels.symbolic.graph import ZERO, Node, Op, apply

ATTEMPT = """
@inline
def attempt(t, z, h, q, absolute, relative):
    x = exponentials(z, q)
    absolute, relative = tolerances(z, absolute, relative)
    new, error = method({functions}, t, x, h, q, absolute, relative)
    new = logarithms(z, x, new)
    return new, error + 0.0 * total(new)
"""


def definitions(size: int, values: Mapping[int, Node]) -> list[Definition]:
    """The functions that ATTEMPT calls on a state of `size` rows.

    `values` has a positive multiple of the exponential of each row that is a logarithm.
    """
    z, second, third = (variables(k * size, size) for k in range(3))
    exponentials = list(z)
    logarithms = list(third)
    absolute = list(second)
    relative = list(third)
    for i, value in values.items():
        exponentials[i] = value
        logarithms[i] = z[i] + apply(Op.LOG, third[i] / second[i])
        # An absolute error in a logarithm is a relative one in its exponential.
        absolute[i] = ZERO
        relative[i] = second[i] + third[i] * apply(Op.ABS, z[i])
    packs = {"z": z, "a": second, "b": third}
    return [
        Definition("exponentials", ("z", "q"), {"z": z}, [exponentials], always_inline=True),
        Definition("logarithms", tuple(packs), packs, [logarithms], always_inline=True),
        Definition("tolerances", tuple(packs), packs, [absolute, relative], always_inline=True),
    ]
