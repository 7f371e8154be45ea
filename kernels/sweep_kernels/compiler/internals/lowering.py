"""Shorter LLVM code for inner functions.

Numba's general code keeps most variables on the stack, and tests every call for an exception. LLVM removes all that,
but writing it and removing it is much of the time that a kernel takes to compile. The meaning is the same.
"""

import operator
from collections import Counter
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import analysis, cgutils, compiler_machinery, imputils, lowering, typed_passes
from numba.core.ir import Assign

from sweep_kernels.compiler.internals.indexing import Indexing
from sweep_kernels.compiler.internals.operations import Operations


class _Builder(ir.IRBuilder):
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


class _Variables(lowering.Lower):
    """A variable with one assignment is held as a value wherever that assignment is sure to have come before."""

    def _find_singly_assigned_variable(self) -> None:
        self._singly_assigned_vars: set[str] = set()
        self._blk_local_varmap: dict[str, Any] = {}
        self._flow = analysis.compute_cfg_from_blocks(self.blocks)
        dominators = self._flow.dominators()
        assignments = Counter(inst.target.name for block in self.blocks.values() for inst in block.find_insts(Assign))
        uses = analysis.compute_use_defs(self.blocks)
        homes = {name: label for label, names in uses.defmap.items() for name in names}
        self._on_stack = {name for name, count in assignments.items() if count > 1}
        for label, names in uses.usemap.items():
            self._on_stack |= {name for name in names if homes.get(name) not in dominators.get(label, set()) - {label}}
        self._values: dict[str, Any] = {}

    def setup_function(self, fndesc: Any) -> None:
        super().setup_function(fndesc)
        self.builder.__class__ = _Builder

    def lower_function_body(self) -> Any:
        self.blkmap = {label: self.function.append_basic_block(f"B{label}") for label in self._flow.topo_order()}
        self.pre_lower()
        entry = self.builder.basic_block
        for label, target in self.blkmap.items():
            self.builder.position_at_end(target)
            for name in self._on_stack:
                self._values.pop(name, None)
            for inst in self.blocks[label].body:
                self.loc = inst.loc
                if isinstance(inst, Assign):
                    self.storevar(self.lower_assign(self.typeof(inst.target.name), inst), inst.target.name)
                else:
                    self.lower_inst(inst)
        self.post_lower()
        return entry

    def getvar(self, name: str) -> Any:
        if name not in self.varmap:
            self.varmap[name] = cgutils.alloca_once(self.builder, self.context.get_value_type(self.typeof(name)))
        return self.varmap[name]

    def loadvar(self, name: str) -> Any:
        if name not in self._values:
            self._values[name] = self.builder.load(self.getvar(name))
        return self._values[name]

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        self._values[name] = value
        if name in self._on_stack:
            self.builder.store(value, self.getvar(name))


class _Lower(Indexing, Operations, _Variables):
    pass


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class InnerLowering(typed_passes.NativeLowering):
    _name = "bifsweep_inner_lowering"

    @property
    def lowering_class(self) -> Any:
        return _Lower


def can_raise(module: ir.Module) -> bool:
    """A function of Numba's returns 0 unless it has raised an exception."""
    ends = [block.terminator for function in module.functions for block in function.blocks]
    return any(isinstance(end, ir.Ret) and getattr(end.return_value, "constant", None) != 0 for end in ends)


def untested_call(fndesc: Any, library: Any) -> Any:
    """What `imputils.user_function` gives, for a function that cannot raise an exception."""

    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        convention = context.call_conv
        function = builder.module.globals.get(fndesc.mangled_name)
        if function is None:
            kind = convention.get_function_type(fndesc.restype, fndesc.argtypes)
            function = ir.Function(builder.module, kind, fndesc.mangled_name)
        with builder.goto_entry_block():
            result = builder.alloca(function.args[0].type.pointee)
        no_exception = function.args[1].type(None)
        builder.call(
            function, [result, no_exception, *context.get_arg_packer(fndesc.argtypes).as_arguments(builder, args)]
        )
        if fndesc.restype == types.none:
            return context.get_dummy_value()
        value = builder.load(result)
        if fndesc.restype == types.boolean:
            return builder.icmp_unsigned("!=", value, value.type(0))
        return imputils.impl_ret_new_ref(
            context, builder, fndesc.restype, context.get_returned_value(builder, fndesc.restype, value)
        )

    call.libs = (library,)  # type: ignore[attr-defined]
    return call
