"""Bind a time loop, a method and a model's rates into one compiled function for `LaneBuffer.run`."""

from collections.abc import Mapping, Sequence
from typing import Any

from sweep_kernels.compiler.arrange import arranged, spare_divisions
from sweep_kernels.compiler.generate import lane_function
from sweep_kernels.compiler.jit import Callback
from sweep_kernels.compiler.source import Definition, blank_source, variables
from sweep_kernels.compiler.target import has_feature
from sweep_kernels.methods import logarithms, rk4
from sweep_kernels.methods.method import Method
from sweep_kernels.symbolic.graph import Node

_ATTEMPT = """
@inline
def attempt(t, x, h, q, absolute, relative):
    return method({functions}, t, x, h, q, absolute, relative)
"""
_ADAPTIVE = """
def function(buffer, lanes, output, count):
    loop(constants, attempt, {order}, {shapes}, (buffer, lanes), (output, lanes), count)
"""
_FIXED = """
def function(buffer, lanes, output, count):
    loop(constants, rates, {shapes}, (buffer, lanes), count)
"""


def adaptive_kernel(
    method: Method,
    loop: Any,
    rates: Sequence[Node],
    input_count: int,
    width: int,
    exponentials: Mapping[int, Node] | None = None,
) -> Callback:
    """`loop` is one of `methods.loops`. With `exponentials`, the `rates` are theirs; see `methods.logarithms`."""
    rates = arranged(rates)
    definitions = [_rates_definition(rates, method), *method.definitions(rates)]
    binding = ((logarithms.ATTEMPT if exponentials else _ATTEMPT) + _ADAPTIVE).format(
        functions=", ".join(definition.name for definition in definitions),
        order=float(method.error_order),
        shapes=blank_source((len(rates), input_count), width),
    )
    if exponentials:
        definitions += logarithms.definitions(len(rates), exponentials)
    return lane_function(definitions, input_count, binding, {"method": method.attempt, "loop": loop})


def fixed_step_kernel(rates: Sequence[Node], input_count: int, width: int) -> Callback:
    definition = _rates_definition(arranged(rates), rk4.METHOD)
    binding = _FIXED.format(shapes=blank_source((len(rates), input_count), width))
    return lane_function([definition], input_count, binding, {"loop": rk4.fixed_steps})


def _rates_definition(rates: Sequence[Node], method: Method) -> Definition:
    quotients = spare_divisions(rates, method.work_per_stage * len(rates)) if has_feature("avx512f") else ()
    return Definition("rates", ("t", "x", "q"), {"x": variables(0, len(rates))}, [rates], quotients)
