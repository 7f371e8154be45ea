"""Where XPPAUT's order of evaluation shows.

It computes each `!name=` once, before the orbit starts, and at every step the other quantities in the order of their
lines. All sums share one counter. A study's definitions have no order, and always hold their current values.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

from sweep._input.formula.syntax import Kind, Term, fold, walk
from sweep._input.messages import listed
from sweep._input.xppaut.expression import Expression, number_term
from sweep._input.xppaut.notes import LineNotes
from sweep._input.xppaut.statements import Declaration, Role, Statements

_TIME = "t"


@dataclass(frozen=True)
class _Uses:
    """What a formula reads, itself or through the functions that it calls, and whether any of them holds a sum."""

    names: frozenset[str]
    sums: bool


class Evaluation:
    """`expressions` holds each formula by its name. None may refer to itself, however indirectly."""

    def __init__(self, statements: Statements, expressions: Mapping[str, Expression], notes: LineNotes) -> None:
        self._entries = {entry.name: entry for entry in statements.declared.values()}
        self._places = {name: place for place, name in enumerate(self._entries)}
        self._expressions, self._notes = expressions, notes
        self._uses: dict[str, _Uses] = {}
        self._varying = {_TIME, *(entry.name for entry in statements.of(Role.VARIABLE))}
        direct = {name: set(self._read_by(name)) for name in expressions}
        needs = {name: read - self._varying for name, read in direct.items()}
        for name in TopologicalSorter(needs).static_order():
            if name in direct:
                self._take_in(name, direct[name])

    def _read_by(self, name: str) -> Iterator[str]:
        arguments = self._entries[name].arguments
        for part in walk(self._expressions[name].term):
            is_declared = part.kind in (Kind.NAME, Kind.DEFINED, Kind.DELAYED) and part.text not in arguments
            if is_declared or (part.kind is Kind.BUILT_IN and part.text == _TIME):
                yield part.text

    def _has_role(self, name: str, role: Role) -> bool:
        return name in self._entries and self._entries[name].role is role

    def _take_in(self, name: str, direct: set[str]) -> None:
        called = [self._uses[other] for other in direct if self._has_role(other, Role.FUNCTION)]
        names = frozenset(direct).union(*(uses.names for uses in called))
        self._uses[name] = _Uses(names, self._expressions[name].has_sum or any(uses.sums for uses in called))
        if names & self._varying and not self._has_role(name, Role.DERIVED):
            self._varying.add(name)

    def note_stale_values(self) -> None:
        for name, expression in self._expressions.items():
            entry = self._entries[name]
            for other in self._not_yet_computed(entry)[:1]:
                text = f"{other} is used before it is defined. XPPAUT would take its previous value."
                self._notes.add(entry.line.number, text, "order")
            if expression.sum_before_index or any(self._uses[f].sums for f in expression.calls_before_index):
                text = "after an inner sum XPPAUT leaves i' at that sum's last value. The outer sum's own was used."
                self._notes.add(entry.line.number, text)

    def _not_yet_computed(self, entry: Declaration) -> list[str]:
        if entry.role not in (Role.FIXED, Role.DERIVED):
            return []
        used = self._uses[entry.name].names
        stale = [name for name in used if self._has_role(name, entry.role)]
        stale = [name for name in stale if self._places[name] > self._places[entry.name]]
        if entry.role is Role.DERIVED:
            stale += [name for name in used if self._has_role(name, Role.FIXED)]
        return sorted(stale)

    def at_the_start(self, entry: Declaration, start: Mapping[str, float]) -> Term | None:
        """The formula of a `!` line with the initial values in place of the state, or None if it uses no state."""
        varying = sorted(set(self._read_by(entry.name)) & self._varying)
        if not varying:
            return None
        values = {**start, _TIME: 0.0}  # whatever t0 is
        if indirect := [name for name in varying if name not in values]:
            raise entry.line.refuse(
                f"XPPAUT computes a ! line once, but {indirect[0]} changes along the orbit. "
                "Remove the !, or write the line with parameters only."
            )
        taken = listed(f"{name} = {values[name]:g}" for name in varying)
        text = f"as in XPPAUT, a ! line is computed once, here with {taken}. That holds for every start."
        self._notes.add(entry.line.number, text, "once")

        def rebuild(part: Term, args: list[Term]) -> Term:
            if part.kind in (Kind.NAME, Kind.BUILT_IN, Kind.DELAYED) and part.text in values:
                return number_term(values[part.text])
            return replace(part, args=tuple(args))

        return fold(self._expressions[entry.name].term, rebuild)
