"""Variables in static single assignment form, after Braun et al. (2013).

A variable's values are merged only when it is read, so a name may be used again with another type. As in Numba, the
merged value has the common type of its sources, and is zero on a path that did not assign it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from llvmlite import ir

from sweep_kernels.compiler.internals.translation.operations import Operations, common_type
from sweep_kernels.compiler.internals.translation.values import Value, from_parts, part_types, parts_of, zero

Binding: TypeAlias = "Value | _Merged | Carried | None"
Variables: TypeAlias = dict[str, Binding]


class Widened(Exception):
    """A loop's body gave a variable a wider type than its head was written for, so the translation must start anew."""


@dataclass
class Edge:
    """A block that ends in a branch, and the variables there."""

    block: ir.Block
    variables: Variables


def read(binding: Binding) -> Value | None:
    return binding if binding is None or isinstance(binding, Value) else binding.read()


def merge(code: Operations, block: ir.Block, edges: Sequence[Edge]) -> Variables:
    """The variables at the start of `block`, to which `edges` lead."""
    merged = dict(edges[0].variables)
    for edge in edges[1:]:
        for name in {name for name, _ in edge.variables.items() ^ edges[0].variables.items()}:
            merged[name] = _Merged(code, block, [(edge.block, edge.variables.get(name)) for edge in edges])
    return merged


def join(code: Operations, block: ir.Block, sources: Sequence[tuple[ir.Block, Value | None]]) -> Value | None:
    """The value at the start of `block` that has come from one of `sources`."""
    values = [value for _, value in sources if value is not None]
    if not values or all(value is values[0] for _, value in sources):
        return sources[0][1]
    joined = _phis(code, block, common_type(*(value.kind for value in values)))
    for source, value in sources:
        _add_source(code, joined, source, value)
    joined.is_natural = all(value.is_natural for value in values)
    return joined


def _phis(code: Operations, block: ir.Block, kind: Any) -> Value:
    return from_parts(kind, (code.builder.phi_in(block, part) for part in part_types(kind)))


def _add_source(code: Operations, phis: Value, block: ir.Block, value: Value | None) -> None:
    if value is not None and value.kind is not phis.kind:
        with code.builder.leaving(block):
            value = code.cast(value, phis.kind)
    for phi, part in zip(parts_of(phis), parts_of(value or zero(phis.kind)), strict=True):
        phi.add_incoming(part, block)


class _Merged:
    def __init__(self, code: Operations, block: ir.Block, sources: Sequence[tuple[ir.Block, Binding]]) -> None:
        self._code, self._block, self._sources = code, block, sources
        self._is_read = False
        self._value: Value | None = None

    def read(self) -> Value | None:
        if not self._is_read:
            values = [(block, read(binding)) for block, binding in self._sources]
            # Reading a source may have led round a loop and back here.
            if not self._is_read:
                self._value, self._is_read = join(self._code, self._block, values), True
        return self._value


class Carried:
    """A variable at the head of a loop that assigns it. `widened` holds the types that earlier attempts found."""

    def __init__(self, code: Operations, head: ir.Block, entry: Edge, key: tuple[Any, str], widened: dict) -> None:
        self._code, self._head, self._entry, self._key, self._widened = code, head, entry, key, widened
        self._back: Edge | None = None
        self._is_read = False
        self._value: Value | None = None

    def read(self) -> Value | None:
        if self._is_read:
            return self._value
        first = read(self._entry.variables.get(self._key[1]))
        if self._is_read:
            return self._value
        self._is_read = True
        kinds = [kind for kind in (first and first.kind, self._widened.get(self._key)) if kind is not None]
        if kinds:
            self._value = _phis(self._code, self._head, common_type(*kinds))
            _add_source(self._code, self._value, self._entry.block, first)
        if self._back:
            self.close(self._back)
        return self._value

    def close(self, back: Edge) -> None:
        """Take the edge by which the loop goes round."""
        if not self._is_read:
            self._back = back
            return
        value, last = self._value, read(back.variables[self._key[1]])
        if last is not None:
            kind = last.kind if value is None else common_type(value.kind, last.kind)
            if value is None or kind is not value.kind:
                self._widened[self._key] = kind
                raise Widened
        if value is not None:
            _add_source(self._code, value, back.block, last)
