"""Python source for what depends on the model. It holds indices and numbers only, never a user's text."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from sweep_kernels.compiler.arrange import cost, frontier
from sweep_kernels.compiler.functions.exponential import NORMAL_LIMIT
from sweep_kernels.compiler.vector_math import CALLED
from sweep_kernels.symbolic.graph import Node, Op, ordered, parameter, variable

_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
_FUNCTIONS = {Op.POW: "power", Op.MIN: "minimum", Op.MAX: "maximum"}
# Rates that cost more than this are called, not copied into each stage, which bounds the time to compile.
_MOST_INLINED_COST = 400
# Likewise, rates with more uses of exp, sin and the like than this call one copy of each.
_MOST_INLINED_FUNCTIONS = 20


@dataclass(frozen=True)
class Definition:
    """A generated function on Packs, which returns one Pack for each of `results`.

    Of its `arguments`, t is the time and q holds the terms that stay fixed along an orbit. `packs` says which nodes the
    rows of the others hold.
    """

    name: str
    arguments: tuple[str, ...]
    packs: Mapping[str, Sequence[Node]]
    results: Sequence[Sequence[Node]]
    quotients: Collection[Node] = ()  # the divisions to do without the divider
    always_inline: bool = False

    @property
    def roots(self) -> list[Node]:
        return [node for result in self.results for node in result]


def _function_name(node: Node) -> str:
    return _FUNCTIONS.get(node.op, node.op.name.lower())


def _lane_function_name(node: Node, quotients: Collection[Node], is_large: bool) -> str:
    """As `_function_name`, but exp(min(max(z, low), high)) need not clamp again, and a large model calls."""
    upper = node.args[0]
    if node.op is Op.EXP and upper.op is Op.MIN and upper.args[0].op is Op.MAX:
        bounds = (upper.args[1], upper.args[0].args[1])
        if all(bound.op is Op.CONSTANT and abs(bound.value) <= NORMAL_LIMIT for bound in bounds):
            return "normal_exp"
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


def variables(first: int, count: int) -> list[Node]:
    return [variable(first + i) for i in range(count)]


def blank_source(row_counts: Sequence[int], width: int) -> str:
    """A tuple of blank Packs, which carry their shapes into a time loop."""
    return f"({''.join(f'blank({max(rows, 1)}, {width}), ' for rows in row_counts)})"


def lane_source(definitions: Sequence[Definition], input_count: int) -> str:
    """The `definitions`, and `constants(inputs)`, which computes their argument q."""
    roots = [node for definition in definitions if "q" in definition.arguments for node in definition.roots]
    fixed = frontier(roots, lambda node: not node.varies)
    constants = Definition("constants", ("p",), {"p": [*map(parameter, range(input_count))]}, [fixed])
    return "\n".join(line for definition in (constants, *definitions) for line in _lane_lines(definition, fixed))


def _lane_lines(definition: Definition, fixed: Sequence[Node]) -> list[str]:
    packs = {**definition.packs, "q": fixed} if "q" in definition.arguments else definition.packs
    roots = definition.roots
    calls = sum(node.varies and _function_name(node) in CALLED for node in ordered(roots))
    names = {node: f"{pack}{i}" for pack, nodes in packs.items() for i, node in enumerate(nodes)}
    naming = partial(_lane_function_name, quotients=definition.quotients, is_large=calls > _MOST_INLINED_FUNCTIONS)
    body = _statements(roots, names, {Op.TIME: "t"}, naming)
    like = next(iter(packs))
    results = [f"stack({like}, ({', '.join(names[node] for node in result) or 0.0},))" for result in definition.results]
    return [
        "@inline" if definition.always_inline or cost(roots) <= _MOST_INLINED_COST else "@inner",
        f"def {definition.name}({', '.join(definition.arguments)}):",
        *(f"    {pack}{i} = row({pack}, {i})" for pack, nodes in packs.items() for i in range(len(nodes))),
        *body,
        f"    return {', '.join(results)}",
        "",
    ]
