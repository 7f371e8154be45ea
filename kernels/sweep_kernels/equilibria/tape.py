"""A system as a list of instructions for interval arithmetic. It is data, so a new model needs no compiling."""

from functools import lru_cache

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.structs import struct
from sweep_kernels.symbolic.graph import Op, ordered, variable
from sweep_kernels.symbolic.system import System


@struct
class Tape:
    """One slot per node: the variables, what is fixed at a point, the reduced rates' nodes, then their Jacobian's."""

    code: Ints  # (slots, 4): the operation and its arguments' slots; a parameter's index for Op.PARAMETER
    constants: Floats  # (slots,)
    outputs: Ints  # (n + n*n,): the slots of the reduced rates and of their Jacobian, row by row
    moving: int  # the first slot of the rates' nodes
    slopes: int  # the first slot of the Jacobian's nodes


@lru_cache(maxsize=256)
def record_tape(system: System) -> Tape:
    outputs = [*system.reduced, *system.reduced_jacobian]
    nodes = ordered(outputs)
    head = [*map(variable, range(system.size)), *(node for node in nodes if not node.on_state)]
    rates = dict.fromkeys([*head, *ordered(system.reduced)])
    slots = {node: slot for slot, node in enumerate(dict.fromkeys([*rates, *nodes]))}
    code = np.zeros((len(slots), 4), np.int64)
    for node, slot in slots.items():
        arguments = [int(node.value)] if node.op is Op.PARAMETER else [slots[arg] for arg in node.args]
        code[slot, : 1 + len(arguments)] = [node.op, *arguments]
    constants = np.array([node.value for node in slots], float)
    return Tape(code, constants, np.array([slots[node] for node in outputs], np.int64), len(head), len(rates))
