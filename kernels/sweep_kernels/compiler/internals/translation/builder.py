"""Write LLVM instructions, and leave out those that nothing uses."""

import contextlib
import operator
from collections.abc import Iterator
from typing import Any

from llvmlite import ir

_WITHOUT_EFFECT = {"insertvalue", "extractvalue", "getelementptr", "bitcast", "load", "mul"}


class Builder(ir.IRBuilder):
    def extract_value(self, agg: Any, idx: Any, name: str = "") -> Any:
        """A part that was put into the aggregate is taken as it was."""
        path = list(idx) if isinstance(idx, tuple | list) else [idx]
        while isinstance(agg, ir.InsertValue):
            written = list(agg.indices)
            if written == path:
                return agg.value
            if all(map(operator.eq, written, path)):
                break
            agg = agg.aggregate
        return super().extract_value(agg, path, name)

    @contextlib.contextmanager
    def leaving(self, block: ir.Block) -> Iterator[None]:
        """Add straight code to a finished block, just before its branch."""
        current = self.block
        self.position_before(block.terminator)
        yield
        self.position_at_end(current)

    def phi_in(self, block: ir.Block, kind: ir.Type) -> ir.PhiInstr:
        phi = ir.PhiInstr(block, kind, "")
        block.instructions.insert(0, phi)
        self.position_at_end(self.block)
        return phi


def drop_unused(function: ir.Function) -> None:
    instructions = [instruction for block in function.blocks for instruction in block.instructions]
    waiting = [instruction for instruction in instructions if instruction.opname not in _WITHOUT_EFFECT]
    used = set(map(id, waiting))
    while waiting:
        user = waiting.pop()
        for operand in [value for value, _ in user.incomings] if user.opname == "phi" else user.operands:
            if id(operand) not in used and isinstance(operand, ir.Instruction):
                used.add(id(operand))
                waiting.append(operand)
    for block in function.blocks:
        block.instructions = [instruction for instruction in block.instructions if id(instruction) in used]
