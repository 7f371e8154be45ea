"""Translated functions: how they are called, and how they are linked.

A routine takes the parts of its arguments and returns its result. One that can raise an exception keeps to Numba's
convention instead: it returns a status, and first takes the places for its result and for the exception.
"""

import abc
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils

from sweep_kernels.compiler.internals.translation.operations import Operations
from sweep_kernels.compiler.internals.translation.values import Value, parts_of, unpack, zero


@dataclass(eq=False)
class Routine:
    """One function for one list of argument types. Numba takes it for a library while the function is written."""

    name: str
    result: Any = None  # its Numba type
    llvm_type: Any = None
    can_raise: bool = False
    text: str = ""
    declarations: dict[str, str] = field(default_factory=dict)
    stands_alone: bool = False  # `text` is a whole module, since its names might clash with those of another
    needs: dict[Any, None] = field(default_factory=dict)  # routines, and Numba's libraries

    def add_linking_library(self, library: Any) -> None:
        self.needs[library] = None

    def call(self, code: Operations, arguments: Sequence[Value]) -> Value:
        builder, convention = code.builder, code.context.call_conv
        code.context.active_code_library.add_linking_library(self)
        function = builder.module.globals.get(self.name) or ir.Function(builder.module, self.llvm_type, self.name)
        parts = [part for argument in arguments for part in parts_of(argument)]
        if not self.can_raise:
            result = builder.call(function, parts)
            return zero(types.none) if self.result is types.none else unpack(builder, self.result, result)
        result = cgutils.alloca_once(builder, code.context.get_value_type(self.result))
        exception = cgutils.alloca_once(builder, function.args[1].type.pointee)
        outcome = builder.call(function, [builder.bitcast(result, function.args[0].type), exception, *parts])
        status = convention._get_return_status(builder, outcome, builder.load(exception))
        with builder.if_then(status.is_error):
            convention.return_status_propagate(builder, status)
        return unpack(builder, self.result, builder.load(result))

    # What Numba asks of a library that it links.

    _reload_init = ()

    def _ensure_finalized(self) -> None:
        """A routine is whole before anything can call it."""

    def _get_module_for_linking(self) -> Any:
        return linked([self])


class Translated(abc.ABC):
    """A function that translated code calls directly."""

    py_func: Any

    @abc.abstractmethod
    def routine(self, *kinds: Any) -> Routine: ...


def linked(roots: Iterable[Routine]) -> Any:
    """One LLVM module of `roots` and all that they call. Parsing their joint text is far quicker than linking each."""
    needed = _callers_first(roots)
    routines = [part for part in needed if isinstance(part, Routine) and not part.stands_alone]
    texts = {name: text for routine in routines for name, text in routine.declarations.items()}
    texts |= {routine.name: routine.text for routine in routines}
    module = llvm.parse_assembly("\n".join(texts.values()))
    for part in needed:
        if not isinstance(part, Routine):
            module.link_in(part._get_module_for_linking(), preserve=True)
        elif part.stands_alone:
            module.link_in(llvm.parse_assembly(part.text))
    # Until now they were external, or the linker would have dropped those that it met before their callers.
    for part in needed:
        if isinstance(part, Routine):
            module.get_function(part.name).linkage = "linkonce_odr"
    return module


def _callers_first(roots: Iterable[Routine]) -> list[Any]:
    done: dict[Any, None] = {}

    def visit(part: Any) -> None:
        if part not in done:
            for callee in part.needs if isinstance(part, Routine) else ():
                visit(callee)
            done[part] = None

    for root in roots:
        visit(root)
    return list(done)[::-1]
