"""Terms to expression graphs, with definitions and defined functions filled in."""

import math
from collections.abc import Mapping

from sweep._errors import InputError
from sweep._input import limits
from sweep._input.formula.functions import CONSTANTS, FUNCTIONS, OPERATORS
from sweep._input.formula.syntax import Kind, Term, fold, mistake
from sweep._input.messages import quoted
from sweep_kernels.symbolic.graph import ZERO, Node, Op, constant, ordered, rewrite, variable


class Builder:
    """Builds the formulas of one model, and keeps their total size within the limits."""

    def __init__(self, nodes: Mapping[str, Node]) -> None:
        self.nodes = dict(nodes)
        self._functions: dict[str, tuple[list[Node], Node]] = {}
        self._placeholders = limits.VARIABLES  # an argument is a variable beyond any model's own
        # The leaf that stands for each variable at each delay, with the variable's place and the delay.
        self.delayed: dict[Node, tuple[int, Node]] = {}
        self.delay_texts: dict[Node, str] = {}  # the term in which each delay was first written
        self._work = 0
        self._sizes: dict[Node, int] = {}

    def copy(self) -> "Builder":
        """A builder that knows the same names, and whose work is counted apart."""
        other = Builder(self.nodes)
        other._functions = self._functions
        return other

    def define(self, name: str, arguments: tuple[str, ...], text: str, term: Term) -> None:
        """Give `name` a meaning. All that `term` uses must have one already."""
        local = {argument: variable(self._placeholders + i) for i, argument in enumerate(arguments)}
        self._placeholders += len(arguments)
        node = self.build(text, term, local)
        if arguments:
            self._functions[name] = list(local.values()), node
        else:
            self.nodes[name] = node

    def build(self, text: str, term: Term, local: Mapping[str, Node] | None = None) -> Node:
        def checked(part: Term, args: list[Node]) -> Node:
            self._spend(1)
            if part.kind is Kind.DELAYED:
                return self._delayed(text, part, args[0], local or {})
            node = self._node(part, args, local or {})
            if problem := _problem(part, args, node):
                raise mistake(text, part.start, part.end, f"{quoted(text[part.start : part.end])} {problem}")
            if self._size(node) > limits.EXPANDED_OPERATIONS:
                raise InputError(
                    "the formula is too large once its definitions are expanded: the limit is "
                    f"{limits.EXPANDED_OPERATIONS:,} operations. Simplify the definitions."
                )
            return node

        return fold(term, checked)

    def _delayed(self, text: str, term: Term, delay: Node, local: Mapping[str, Node]) -> Node:
        written = quoted(text[term.start : term.end])
        if problem := _problem_of_delay(delay, term.text in local):
            raise mistake(text, term.start, term.end, f"{written} {problem}")
        meaning = int(self.nodes[term.text].value), delay
        if meaning not in self.delayed.values():
            if len(self.delayed) == limits.DELAYED_TERMS:
                problem = f"is one delayed term too many: the limit is {limits.DELAYED_TERMS}. Reduce the model."
                raise mistake(text, term.start, term.end, f"{written} {problem}")
            self.delayed[variable(self._placeholders)] = meaning
            self._placeholders += 1
            self.delay_texts.setdefault(delay, written)
        return next(leaf for leaf, known in self.delayed.items() if known == meaning)

    def _node(self, term: Term, args: list[Node], local: Mapping[str, Node]) -> Node:
        if term.kind is Kind.NUMBER:
            return constant(float(term.text))
        if term.kind is Kind.NAME:
            return local.get(term.text) or self.nodes[term.text]
        if term.kind is Kind.BUILT_IN:
            return CONSTANTS[term.text]
        if term.kind is Kind.OPERATOR:
            return OPERATORS[term.text](*args) if len(args) == 2 else -args[0]
        if term.kind is Kind.FUNCTION:
            return FUNCTIONS[term.text].build(*args)
        placeholders, body = self._functions[term.text]
        self._spend(len(ordered([body])))
        return rewrite([body], dict(zip(placeholders, args, strict=True)).get)[0]

    def _spend(self, operations: int) -> None:
        self._work += operations
        check_operations(self._work)

    def _size(self, root: Node) -> int:
        """The operations in `root` if nothing were shared."""
        stack = [root]
        while stack:
            if waiting := [arg for arg in stack[-1].args if arg not in self._sizes]:
                stack += waiting
            else:
                node = stack.pop()
                self._sizes[node] = 1 + sum(self._sizes[arg] for arg in node.args)
        return self._sizes[root]


def check_operations(count: int) -> None:
    if count > limits.OPERATIONS:
        raise InputError(f"the model is too large: the limit is {limits.OPERATIONS:,} operations. Simplify it.")


def _problem_of_delay(delay: Node, is_of_argument: bool) -> str | None:
    if is_of_argument:
        return "delays an argument of the function. Delay the variable in the call instead, as in f(x(t - tau))."
    if delay.varies:
        cause = "the time" if delay.on_time else "the state, or on a function's argument"
        return f"has a delay that depends on {cause}. Give a constant one: a number or a formula of the parameters."
    if delay.op is Op.CONSTANT and delay.value < 0:
        return "has a negative delay, so it lies in the future. Write x(t - tau) for the past, or * for a product."
    return None


def _problem(term: Term, args: list[Node], node: Node) -> str | None:
    if term.kind is Kind.OPERATOR and term.text == "/" and args[1] is ZERO:
        return "divides by zero. Correct the formula."
    if node.op is not Op.CONSTANT or math.isfinite(node.value):
        return None
    if math.isnan(node.value):
        return "is not a real number. Correct the formula."
    return "is infinite or too large: the limit for a constant is about 1.8e308. Correct or rescale it."
