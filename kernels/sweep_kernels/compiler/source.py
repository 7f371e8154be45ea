"""Python source for what depends on the model. It holds indices and numbers only, never a user's text."""

import math
from collections.abc import Sequence

from sweep_kernels.symbolic.graph import Node, Op, ordered, rewrite

_INFIX = {Op.ADD: "+", Op.SUB: "-", Op.MUL: "*", Op.DIV: "/"}
_FUNCTIONS = {Op.POW: "power", Op.MIN: "minimum", Op.MAX: "maximum"}
# Rates with more operations than this are called, not copied into each stage, which bounds the time to compile.
_MOST_INLINED_OPERATIONS = 300


def _statements(roots: Sequence[Node], names: dict[Node, str], leaf: dict[Op, str]) -> list[str]:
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
        elif node.op in _INFIX:
            value = f"{args[0]} {_INFIX[node.op]} {args[1]}"
        elif node.op is Op.NEG:
            value = f"-{args[0]}"
        else:
            value = f"{_FUNCTIONS.get(node.op, node.op.name.lower())}({', '.join(args)})"
        names[node] = f"v{len(lines)}"
        lines.append(f"    {names[node]} = {value}")
    return lines


def scalar_source(outputs: Sequence[Node]) -> str:
    """`function(t, x, p, out)`, which writes `outputs` to `out`."""
    names: dict[Node, str] = {}
    lines = _statements(outputs, names, {Op.VARIABLE: "x[{}]", Op.PARAMETER: "p[{}]", Op.TIME: "t"})
    results = [f"    out[{i}] = {names[node]}" for i, node in enumerate(outputs)]
    return "\n".join(["def function(t, x, p, out):", *lines, *results, ""])


def _multiply_by_reciprocal(node: Node) -> Node | None:
    if node.op is Op.DIV and node.args[0].varies and not node.args[1].varies:
        return node.args[0] * (1 / node.args[1])
    return None


def lane_source(rates: Sequence[Node], input_count: int, width: int, loop: str) -> str:
    """`function(buffer, history, steps)`, which runs the time loop `loop` of `steppers.lanes` on these rates."""
    rates = rewrite(rates, _multiply_by_reciprocal)
    moving = [node for node in ordered(rates) if node.varies]
    used = [*(arg for node in moving for arg in node.args), *rates]
    fixed = list(dict.fromkeys(node for node in used if not node.varies and node.op is not Op.CONSTANT))
    before: dict[Node, str] = {}
    setup = _statements(fixed, before, {Op.PARAMETER: "row(p, {})"})
    names = {node: f"q{i}" for i, node in enumerate(fixed)}
    body = _statements(rates, names, {Op.VARIABLE: "row(x, {})", Op.TIME: "t"})
    shapes = f"blank({len(rates)}, {width}), blank({max(input_count, 1)}, {width})"
    lines = [
        "@inline",
        "def constants(p):",
        *setup,
        f"    return stack(p, ({', '.join(before[node] for node in fixed) or 0.0},))",
        "",
        "@inline" if len(moving) <= _MOST_INLINED_OPERATIONS else "@inner",
        "def rates(t, x, q):",
        *(f"    q{i} = row(q, {i})" for i in range(len(fixed))),
        *body,
        f"    return stack(x, ({', '.join(names[node] for node in rates)},))",
        "",
        "def function(buffer, history, steps):",
        f"    lanes.{loop}(constants, rates, {shapes}, buffer, history, steps)",
        "",
    ]
    return "\n".join(lines)
