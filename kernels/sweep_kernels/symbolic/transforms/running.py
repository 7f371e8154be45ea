"""Split off variables that feed nothing back, such as a count of cases."""

from collections.abc import Collection, Sequence

from sweep_kernels.symbolic.graph import Node, Op, ordered, rewrite, variable


def without_feedback(rates: Sequence[Node], among: Collection[int]) -> list[int]:
    """The variables `among` on which the rates of none of these depend, their own included."""
    used = {int(node.value) for node in ordered(rates[i] for i in among) if node.op is Op.VARIABLE}
    return [i for i in among if i not in used]


def restricted(rates: Sequence[Node], kept: Sequence[int]) -> list[Node]:
    """The rates of the `kept` variables, numbered anew. They must depend on no other."""
    renamed = {variable(old): variable(new) for new, old in enumerate(kept)}
    return rewrite([rates[i] for i in kept], renamed.get)
