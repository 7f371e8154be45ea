"""Python source for what depends on the model. It holds indices and numbers only, never a user's text."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial

from sweep_kernels.compiler.arrange import arranged, cost, frontier, spare_divisions
from sweep_kernels.compiler.functions.exponential import EXP_LIMIT
from sweep_kernels.compiler.recurrences import recurrences
from sweep_kernels.compiler.target import has_feature
from sweep_kernels.compiler.vector_math import CALLED
from sweep_kernels.symbolic.graph import Node, Op, ordered, parameter, variable

_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
_FUNCTIONS = {Op.POW: "power", Op.MIN: "minimum", Op.MAX: "maximum"}
# Rates that cost more than this are called, not copied into each stage, which bounds the time to compile.
_MOST_INLINED_COST = 400
# Likewise, rates with more uses of exp, sin and the like than this call one copy of each.
_MOST_INLINED_FUNCTIONS = 20
# A method's own multiplications, for each variable and each evaluation of the rates.
_WORK_PER_STAGE = {"rk4": 1.25, "dop853": 8.0}


def _function_name(node: Node) -> str:
    return _FUNCTIONS.get(node.op, node.op.name.lower())


def _lane_function_name(node: Node, quotients: Collection[Node], is_large: bool) -> str:
    """As `_function_name`, but exp(min(max(z, low), high)) need not clamp again, and a large model calls."""
    upper = node.args[0]
    if node.op is Op.EXP and upper.op is Op.MIN and upper.args[0].op is Op.MAX:
        bounds = (upper.args[1], upper.args[0].args[1])
        if all(bound.op is Op.CONSTANT and abs(bound.value) <= EXP_LIMIT for bound in bounds):
            return "bounded_exp"
    name = "quotient" if node in quotients else _function_name(node)
    return f"call_{name}" if is_large and name in CALLED else name


def _statements(
    roots: Sequence[Node], names: dict[Node, str], leaf: dict[Op, str], function_name: Callable[[Node], str]
) -> list[str]:
    """Assignments that compute `roots`, skipping what has a name already. Adds to `names`."""
    needed, nodes = set(roots), ordered(roots)
    lines: list[str] = []
    for node in reversed(nodes):
        if node in needed and node not in names:
            needed.update(node.args)
    for node in nodes:
        if node in names or node not in needed:
            continue
        if node.op is Op.CONSTANT:
            names[node] = repr(node.value) if math.isfinite(node.value) else f"({node.value})"
            continue
        args = [names[arg] for arg in node.args]
        if node.op in leaf:
            value = leaf[node.op].format(int(node.value))
        elif (function := function_name(node)) in _INFIX:
            value = f"{args[0]} {_INFIX[function]} {args[1]}"
        elif node.op is Op.NEG:
            value = f"-{args[0]}"
        else:
            value = f"{function}({', '.join(args)})"
        names[node] = f"v{len(lines)}"
        lines.append(f"    {names[node]} = {value}")
    return lines


def scalar_source(outputs: Sequence[Node]) -> str:
    """`function(t, x, p, out)`, which writes `outputs` to `out`."""
    names: dict[Node, str] = {}
    lines = _statements(outputs, names, {Op.VARIABLE: "x[{}]", Op.PARAMETER: "p[{}]", Op.TIME: "t"}, _function_name)
    results = [f"    out[{i}] = {names[node]}" for i, node in enumerate(outputs)]
    return "\n".join(["def function(t, x, p, out):", *lines, *results, ""])


def _lane_definition(
    header: str, given: dict[str, Sequence[Node]], *results: Sequence[Node], quotients: Collection[Node] = ()
) -> list[str]:
    """A function that returns a Pack for each of `results`. The rows of the Packs in `given` hold those nodes."""
    roots = [node for result in results for node in result]
    is_large = sum(node.varies and _function_name(node) in CALLED for node in ordered(roots)) > _MOST_INLINED_FUNCTIONS
    names = {node: f"{pack}{i}" for pack, nodes in given.items() for i, node in enumerate(nodes)}
    body = _statements(
        roots, names, {Op.TIME: "t"}, partial(_lane_function_name, quotients=quotients, is_large=is_large)
    )
    rows = [f"    {pack}{i} = row({pack}, {i})" for pack, nodes in given.items() for i in range(len(nodes))]
    packs = [f"stack({next(iter(given))}, ({', '.join(names[node] for node in result) or 0.0},))" for result in results]
    return [f"def {header}:", *rows, *body, f"    return {', '.join(packs)}", ""]


def _constants(roots: Sequence[Node], input_count: int) -> tuple[list[Node], list[str]]:
    """The terms of `roots` that stay fixed along an orbit, and the function that computes them."""
    fixed = frontier(roots, lambda node: not node.varies)
    return fixed, ["@inline", *_lane_definition("constants(p)", {"p": [*map(parameter, range(input_count))]}, fixed)]


def _variables(first: int, count: int) -> list[Node]:
    return [variable(first + i) for i in range(count)]


def lane_source(rates: Sequence[Node], input_count: int, width: int, loop: str) -> str:
    """`function(buffer, history, steps)`, which runs the time loop `loop` of `steppers.lanes` on these rates."""
    rates = arranged(rates)
    fixed, constants = _constants(rates, input_count)
    stepping = _WORK_PER_STAGE[loop.split("_")[0]] * len(rates)
    quotients = spare_divisions(rates, stepping) if has_feature("avx512f") else ()
    shapes = f"blank({len(rates)}, {width}), blank({max(input_count, 1)}, {width})"
    lines = [
        *constants,
        "@inline" if cost(rates) <= _MOST_INLINED_COST else "@inner",
        *_lane_definition("rates(t, x, q)", {"x": _variables(0, len(rates)), "q": fixed}, rates, quotients=quotients),
        "def function(buffer, history, steps):",
        f"    lanes.{loop}(constants, rates, {shapes}, buffer, history, steps)",
        "",
    ]
    return "\n".join(lines)


def taylor_source(rates: Sequence[Node], input_count: int, width: int) -> str:
    """`function(buffer, terms, order)`, which runs `steppers.taylor.taylor_until` on these rates."""
    series, n = recurrences(rates), len(rates)
    fixed, constants = _constants([*series.lowest, *series.kept, *series.rates], input_count)
    given: dict[str, Sequence[Node]] = {"x": _variables(n, n), "k": _variables(2 * n, 3)}
    given |= {"s": _variables(2 * n + 3, len(series.pairs)), "z": series.lowest, "q": fixed}
    count = len(series.kept)
    a, b, sums = _variables(0, count), _variables(count, count), _variables(2 * count, len(series.pairs))
    pairs = zip(sums, series.pairs, strict=True)
    added = [s + a[i] * b[j] if i == j else s + a[i] * b[j] + a[j] * b[i] for s, (i, j) in pairs]
    shapes = ", ".join(f"blank({max(rows, 1)}, {width})" for rows in (n, input_count, count, len(sums)))
    lines = [
        *constants,
        "@inline",
        *_lane_definition("values(t, x, q)", {"x": _variables(0, n), "q": fixed}, series.lowest),
        "@inline",
        *_lane_definition("add_products(s, a, b)", {"s": sums, "a": a, "b": b}, added),
        "@inline",
        *_lane_definition("next_terms(x, k, s, z, q)", given, series.kept, series.rates),
        "def function(buffer, terms, order):",
        f"    taylor.taylor_until(constants, values, add_products, next_terms, ({shapes}), buffer, terms, order)",
        "",
    ]
    return "\n".join(lines)
