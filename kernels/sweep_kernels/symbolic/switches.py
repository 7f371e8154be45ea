"""The places where rates change from one smooth formula to another."""

from collections.abc import Sequence
from typing import NamedTuple

from sweep_kernels.symbolic.graph import ZERO, Node, Op, apply, ordered


class Switch(NamedTuple):
    side: Node  # constant while the rates are smooth
    level: Node  # `side` changes as this passes 0, if it is not ZERO
    trigger: Node  # where a rate jumps, this passes a fixed value; ZERO for a kink, at which rates are continuous


def switches(rates: Sequence[Node]) -> list[Switch]:
    """The jumps, each after those that can set it off, and then the kinks."""
    jumps = []
    kinks = []
    for node in ordered(rates):
        if not node.varies:
            continue
        if node.op is Op.FLOOR:
            jumps.append(Switch(node, ZERO, node.args[0]))
        elif node.op is Op.LESS:
            level = node.args[0] - node.args[1]
            jumps.append(Switch(node, level, level))
        elif node.op is Op.ABS:
            kinks.append(Switch(apply(Op.LESS, node.args[0], 0), node.args[0], ZERO))
        elif node.op in (Op.MIN, Op.MAX):
            kinks.append(Switch(apply(Op.LESS, *node.args), node.args[0] - node.args[1], ZERO))
    return jumps + kinks
