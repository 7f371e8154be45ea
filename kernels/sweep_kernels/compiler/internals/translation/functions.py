"""Make a routine of a function."""

import ast
import contextlib
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import callconv, compiler, registry, targetconfig

from sweep_kernels.compiler.internals.translation.builder import Builder, drop_unused
from sweep_kernels.compiler.internals.translation.operations import Operations, common_type, type_of_function
from sweep_kernels.compiler.internals.translation.routines import Routine
from sweep_kernels.compiler.internals.translation.statements import Statements
from sweep_kernels.compiler.internals.translation.syntax import Untranslatable, definition_of
from sweep_kernels.compiler.internals.translation.values import Value, from_parts, part_types
from sweep_kernels.compiler.internals.translation.variables import Widened
from sweep_kernels.compiler.options import OPTIONS

# Writes a function's body, given its arguments, and returns the open blocks at which it ends, with their results.
_Body = Callable[[Builder, list[Value]], list[tuple[ir.Block, Value]]]
_serial_numbers = itertools.count()


@cache
def _target() -> tuple[Any, Any]:
    """Numba's context and flags for code that counts no references."""
    flags = compiler.Flags()
    registry.cpu_target.options.parse_as_flags(flags, OPTIONS | {"nopython": True, "_nrt": False})
    return compiler._make_subtarget(registry.cpu_target.target_context, flags), flags


def translate(function: Any, kinds: Sequence[Any], always_inline: bool = False) -> Routine:
    """Raises Untranslatable, or an error of Numba's, if the function must be left to Numba."""
    definition = definition_of(function)
    parameters = definition.args
    if parameters.vararg or parameters.kwarg or parameters.kwonlyargs or function.__code__.co_cellvars:
        raise Untranslatable("its parameters are not plain")
    widened: dict[Any, Any] = {}

    def body(builder: Builder, arguments: list[Value]) -> list[tuple[ir.Block, Value]]:
        code = Statements(_target()[0], builder, function, widened)
        code.variables.update(zip(function.__code__.co_varnames, arguments, strict=False))
        code.run([*definition.body, ast.Return(None)])
        return code.returns

    while True:
        with contextlib.suppress(Widened):
            return _write(function.__qualname__, kinds, always_inline, body)


def forward_to(dispatcher: Any, kinds: Sequence[Any]) -> Routine:
    """A routine that calls a function which Numba compiles."""

    def body(builder: Builder, arguments: list[Value]) -> list[tuple[ir.Block, Value]]:
        result = Operations(_target()[0], builder).by_numba(type_of_function(dispatcher), arguments)
        return [(builder.block, result)]

    return _write(dispatcher.__qualname__, kinds, True, body)


@contextlib.contextmanager
def _writing(routine: Routine) -> Iterator[Any]:
    context, flags = _target()
    with targetconfig.ConfigStack().enter(flags), context.push_code_library(routine):
        yield context


def _write(name: str, kinds: Sequence[Any], always_inline: bool, body: _Body) -> Routine:
    routine = Routine(f"_ZN.{re.sub(r'[^A-Za-z0-9_]', '.', name)}.{next(_serial_numbers)}")
    with _writing(routine) as context:
        module = context.create_module(routine.name)
        places = context.call_conv.get_function_type(types.none, ()).args
        parts = [part for kind in kinds for part in part_types(kind)]
        function = ir.Function(module, ir.FunctionType(callconv.errcode_t, [*places, *parts]), routine.name)
        if always_inline:
            function.attributes.add("alwaysinline")
        # Numba's operations put their stack slots in the first block.
        slots, start = function.append_basic_block(), function.append_basic_block()
        Builder(slots).branch(start)
        builder, given = Builder(start), iter(function.args[len(places) :])
        returns = body(builder, [from_parts(kind, given) for kind in kinds])
        _return(routine, Operations(context, builder), returns)
    drop_unused(function)
    _keep_text(routine, function)
    return routine


def _return(routine: Routine, code: Operations, returns: Sequence[tuple[ir.Block, Value]]) -> None:
    builder, function = code.builder, code.builder.function
    kinds = {value.kind: None for _, value in returns} or {types.none: None}
    routine.result = common_type(*kinds)
    routine.can_raise = any(isinstance(block.terminator, ir.Ret) for block in function.blocks)
    if not routine.can_raise:
        is_void = routine.result is types.none
        function.return_value.type = ir.VoidType() if is_void else code.context.get_value_type(routine.result)
        function.args = function.args[2:]
    routine.llvm_type = ir.FunctionType(function.return_value.type, [argument.type for argument in function.args])
    for block, value in returns:
        builder.position_at_end(block)
        result = code.packed_as(value, routine.result)
        if routine.can_raise:
            builder.store(result, builder.bitcast(function.args[0], result.type.as_pointer()))
            builder.ret(callconv.RETCODE_OK)
        elif routine.result is types.none:
            builder.ret_void()
        else:
            builder.ret(result)


def _keep_text(routine: Routine, function: ir.Function) -> None:
    module = function.module
    others = [value for value in module.global_values if value is not function]
    only_declares = all(isinstance(value, ir.Function) and value.is_declaration for value in others)
    routine.stands_alone = bool(module.metadata) or not only_declares
    if routine.stands_alone:
        routine.text = str(module)
    else:
        routine.text = str(function)
        routine.declarations = {value.name: str(value) for value in others}
