"""What is left of a system where some of its variables, or some terms of its parameters, are exactly zero."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import ZERO, Node, Op, apply, evaluate, ordered, variable
from sweep_kernels.symbolic.system import System, is_zero
from sweep_kernels.symbolic.transforms.running import restricted

# The argument at whose zero each operation has no value or no slope.
_SINGULAR_ARGUMENT = {Op.DIV: 1, Op.POW: 0, Op.SQRT: 0, Op.LOG: 0}


def with_zeros(roots: Sequence[Node], zeros: Collection[Node]) -> list[Node]:
    """`roots` with 0 for the nodes `zeros`. A product with a zero factor is 0, even if another has no value there."""
    new: dict[Node, Node] = {}
    for node in ordered(roots):
        args = [new[arg] for arg in node.args]
        if node in zeros or is_zero(node, [arg is ZERO for arg in args]):
            new[node] = ZERO
        else:
            new[node] = apply(node.op, *args) if args else node
    return [new[root] for root in roots]


def rates_on_face(system: System, gone: np.ndarray) -> list[Node]:
    return with_zeros(system.rates, {variable(i) for i in range(system.size) if gone[i]})


def system_on_face(system: System, gone: np.ndarray) -> System:
    """Of the variables that are not `gone`."""
    kept = [i for i in range(system.size) if not gone[i]]
    face = System(restricted(rates_on_face(system, gone), kept), system.parameter_count)
    return face.with_angles(tuple(system.angles[i] for i in kept))


def is_singular_at_zero(system: System) -> bool:
    """Whether a denominator, or the argument of a root or a logarithm, vanishes with the variables that can."""
    return bool(_vanishing_among(_singular_arguments(system), system))


def without_zero_terms(system: System, parameters: Floats, boxes: Floats) -> Iterator[tuple[np.ndarray, System]]:
    """Which of the points each system serves. Terms that are zero are left out where that changes the structure.

    It does where an inflow is zero, so that an amount can die out, and where a constant of half saturation is, so that
    a ratio becomes 0/0.
    """
    nodes = ordered(system.rates)
    fixed = list(dict.fromkeys(arg for node in nodes if node.varies for arg in node.args if not arg.varies))
    fixed = [node for node in fixed if node.op is not Op.CONSTANT]
    is_zero_at = np.array(evaluate(fixed, (), parameters.T)).reshape(len(fixed), len(parameters)).T == 0
    unchanged = np.ones(len(parameters), bool)
    for pattern in np.unique(is_zero_at[is_zero_at.any(axis=1)], axis=0):
        zeros = {node for node, flag in zip(fixed, pattern, strict=True) if flag}
        simpler = System(with_zeros(system.rates, zeros), system.parameter_count).with_angles(system.angles)
        can_now_vanish = np.array(simpler.vanishing) & ~np.array(system.vanishing)
        is_mostly_positive = boxes.sum(axis=2) > 0
        gains_species = (can_now_vanish & is_mostly_positive).any(axis=1)
        chosen = (is_zero_at == pattern).all(axis=1) & (gains_species | _gains_singularity(system, simpler, zeros))
        if chosen.any():
            unchanged &= ~chosen
            yield chosen, simpler
    if unchanged.any():
        yield unchanged, system


def _gains_singularity(system: System, simpler: System, zeros: Collection[Node]) -> bool:
    before = _singular_arguments(system)
    changed = [new for old, new in zip(before, with_zeros(before, zeros), strict=True) if new is not old]
    return bool(_vanishing_among(changed, simpler))


def _singular_arguments(system: System) -> list[Node]:
    return [node.args[_SINGULAR_ARGUMENT[node.op]] for node in ordered(system.rates) if node.op in _SINGULAR_ARGUMENT]


def _vanishing_among(nodes: Sequence[Node], system: System) -> list[Node]:
    at_zero = with_zeros(nodes, {variable(i) for i in range(system.size) if system.vanishing[i]})
    return [node for node, value in zip(nodes, at_zero, strict=True) if node.on_state and value is ZERO]
