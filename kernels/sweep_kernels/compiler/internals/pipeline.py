"""Numba's compiler, cut down to what the kernels need. A first run waits for it, so its time matters.

Numba optimises and assembles each function again at every level of the call tree. Here inner functions are only
linked, and optimised once inside their entry.
"""

import contextlib
import gc
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import codegen, compiler, postproc, transforms
from numba.core.typed_passes import NativeLowering

from sweep_kernels.compiler.internals.lowering import InnerLowering, can_raise

# An inner function counts no references, so it needs no marks for the end of each variable's life (IRLegalization).
_NOT_FOR_INNER = {
    "IRLegalization",
    "WithLifting",
    "InlineInlinables",
    "DumpParforDiagnostics",
    "InlineOverloads",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "RewriteDynamicRaises",
    "LiteralPropagationSubPipelinePass",
    "NoPythonSupportedFeatureValidation",
}
_FOR_CLOSURES = {"InlineClosureLikes", "MakeFunctionToJitFunction"}
# About as many as one function makes, so that they are collected while they are still in the CPU's cache.
_YOUNG_OBJECTS = 30_000
_NEVER = 2**30


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """That is left until the entry is whole."""
        module.data_layout = self._codegen._data_layout


class _LinkOnlyLibrary(_Library):
    """The unoptimised code of one inner function, without its callees."""

    can_raise = False

    def add_ir_module(self, module: Any) -> None:
        self.can_raise |= can_raise(module)
        super().add_ir_module(module)

    def finalize(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        self._shared_module = self._final_module
        self._finalized = True


def _callers_first(libraries: list[Any]) -> list[Any]:
    """`libraries` and all that they call. The linker drops a function that nothing before it has asked for."""
    done: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in done:
            for callee in library._linking_libraries if isinstance(library, _LinkOnlyLibrary) else ():
                visit(callee)
            done[library] = None

    for library in libraries:
        visit(library)
    return list(done)[::-1]


class _EntryLibrary(_Library):
    def finalize(self) -> None:
        self._linking_libraries = _callers_first(self._linking_libraries)  # type: ignore[has-type]
        super().finalize()

    def _optimize_final_module(self) -> None:
        # Private copies of the callees cannot clash with those in code that another process cached.
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = "internal"
        # Loops run over a few variables or over explicit vectors, so widening and unrolling them gains nothing.
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.slp_vectorization = False
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class InnerPipeline(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.flags.no_compile = True
        has_closures = any(hasattr(constant, "co_code") for constant in func.__code__.co_consts)
        self._skipped = _NOT_FOR_INNER if has_closures else _NOT_FOR_INNER | _FOR_CLOSURES
        return super().compile_extra(func)

    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        kept = [step for step in manager.passes if step[0].__name__ not in self._skipped]
        manager.passes = [(InnerLowering if kind is NativeLowering else kind, text) for kind, text in kept]
        manager.finalize()
        return [manager]


class EntryPipeline(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _EntryLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        with _collecting_only_the_young(), _remembering_signatures(), _without_idle_analysis():
            return super().compile_extra(func)


@contextlib.contextmanager
def _collecting_only_the_young() -> Iterator[None]:
    """Compiling makes millions of objects. Most soon die, and the garbage collector would keep walking the others."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and _YOUNG_OBJECTS, _NEVER, _NEVER)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@contextlib.contextmanager
def _remembering_signatures() -> Iterator[None]:
    """Type each of Python's own operations once; Numba tries all of NumPy's rules at every use, in every round.

    Numba compiles under a lock, so no other code meets the replaced method.
    """
    resolve, known = types.Function.get_call_type, dict[Any, Any]()

    def remembered(function: Any, context: Any, args: Any, kws: Any) -> Any:
        is_builtin = getattr(function.typing_key, "__module__", "") in ("_operator", "builtins", "math")
        if kws or not is_builtin or not all(map(_is_plain, args)):
            return resolve(function, context, args, kws)
        key = (function, *args)
        if key not in known:
            known[key] = resolve(function, context, args, kws)
        return known[key]

    types.Function.get_call_type = remembered
    try:
        yield
    finally:
        types.Function.get_call_type = resolve


@contextlib.contextmanager
def _without_idle_analysis() -> Iterator[None]:
    """Numba finds the live variables after every pass, though only generators and reference counts need them."""
    run = postproc.PostProcessor.run

    def shorter(processor: Any, emit_dels: bool = False, **options: Any) -> None:
        function = processor.func_ir
        if emit_dels or function.is_generator:
            run(processor, emit_dels, **options)
        else:
            function.blocks = transforms.canonicalize_cfg(function.blocks)
            function.variable_lifetime = postproc.VariableLifetime(function.blocks)
            function.generator_info = None

    postproc.PostProcessor.run = shorter
    try:
        yield
    finally:
        postproc.PostProcessor.run = run


def _is_plain(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_plain, kind))
    return isinstance(kind, types.Number | types.Boolean | types.Array | types.CPointer) or hasattr(kind, "width")
