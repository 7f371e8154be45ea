"""A system of ODEs or a map, as the user names and writes it."""

import graphlib
import re
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

from sweep._errors import InputError
from sweep._input import limits, values
from sweep._input.formula.build import Builder, check_operations
from sweep._input.formula.parser import parse
from sweep._input.formula.scope import Role, Scope
from sweep._input.formula.syntax import Kind, Term, walk
from sweep._input.messages import at, clipped, listed, quoted, suggestion
from sweep._input.names import check_name
from sweep_kernels.symbolic.delays import DelaySystem, without_delays
from sweep_kernels.symbolic.graph import Node, ordered, parameter, variable
from sweep_kernels.symbolic.maps import MapSystem
from sweep_kernels.symbolic.system import System

SECTION_OF_KIND = {"flow": "equations", "map": "map"}


class Model:
    """A system of differential equations, which may have constant delays, or with `kind="map"`, a map.

    `equations` gives each variable's rate as a formula, in the state's order; for a map, its next value. `parameters`
    gives each parameter's value. `definitions` names subexpressions, or with a key such as "f(u)", functions. Raises
    `InputError` if any of them cannot be read.
    """

    kind = "flow"

    def __init__(
        self,
        equations: Mapping[str, str],
        parameters: Mapping[str, float] | None = None,
        definitions: Mapping[str, str] | None = None,
        kind: str = "flow",
    ) -> None:
        with at("kind"):
            self.kind = values.choice(kind, tuple(SECTION_OF_KIND))
        self.equations: Mapping[str, str] = _section(Role.VARIABLE, equations, f"[{section_of(self)}]")
        self.parameters: Mapping[str, float] = _section(Role.PARAMETER, parameters)
        self.definitions: Mapping[str, str] = _section(Role.DEFINITION, definitions)
        if not self.equations:
            what = 'next value there, as in x = "x/2"' if self.kind == "map" else 'rate there, as in x = "-x"'
            raise InputError(f"[{section_of(self)}] is missing or empty. Give each variable's {what}.")
        heads = {key: _head(key) for key in self.definitions}
        self._scope = _scope(self.equations, self.parameters, heads.values())
        self._terms = self._parse_all({key: arguments for key, (_, arguments) in heads.items()})
        leaves = {name: variable(i) for i, name in enumerate(self.equations)}
        self._builder = Builder(leaves | {name: parameter(i) for i, name in enumerate(self.parameters)})
        for key in _in_order_of_use(heads, self._terms):
            with at(self._place(key)):
                self._builder.define(*heads[key], self.definitions[key], self._terms[key])
        self._rates: list[Node] = []  # as written; the system's own have their 0/0 points filled in
        for key, text in self.equations.items():
            with at(self._place(key)):
                self._rates.append(self._builder.build(text, self._terms[key]))
        self._delays: dict[Node, str] = {}  # each with the place where it is written
        if self._builder.delayed.keys() & set(ordered(self._rates)):
            self._system = self._with_delays()
        else:
            self._system = self._as_map() if self.kind == "map" else System(self._rates, len(self.parameters))

    def _with_delays(self) -> System:
        """The rates become those at rest, where a delayed variable equals the present one."""
        delayed = self._builder.delayed
        for key, rate in zip(self.equations, self._rates, strict=True):
            for delay in (delayed[node][1] for node in ordered([rate]) if node in delayed):
                self._delays.setdefault(delay, f"{self._place(key)}: {self._builder.delay_texts[delay]}")
        if self.kind == "map":
            place = next(iter(self._delays.values()))
            raise InputError(f"{place}: a map takes no delay. Add a variable that holds the earlier value.")
        system = DelaySystem(self._rates, len(self.parameters), delayed)
        self._rates = without_delays(self._rates, delayed)
        return system

    def _as_map(self) -> System:
        """The formulas are next values, so the rates become the changes in one step."""
        for key, image in zip(self.equations, self._rates, strict=True):
            if image.on_time:
                raise InputError(
                    f"{self._place(key)}: a map cannot depend on the time t. For seasons, write a whole year as one "
                    "step; for a delay, add a variable that holds the earlier value."
                )
        system = MapSystem(self._rates, len(self.parameters))
        self._rates = list(system.rates)
        return system

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self.equations)

    def _place(self, key: str) -> str:
        return f"[{section_of(self) if key in self.equations else 'definitions'}] {clipped(key)}"

    def _parse_all(self, arguments: Mapping[str, tuple[str, ...]]) -> dict[str, Term]:
        terms, size = {}, 0
        for key, text in {**self.equations, **self.definitions}.items():
            with at(self._place(key)):
                terms[key] = parse(text, self._scope, arguments.get(key, ()))
                size += len(list(walk(terms[key])))
                check_operations(size)
        return terms

    def _parse(self, text: str, place: str) -> Node:
        """The graph of another formula in this model's names."""
        with at(place):
            return self._builder.copy().build(text, parse(text, self._scope))

    def _named(self, entries: Mapping[Any, Any], role: Role = Role.PARAMETER) -> dict[str, Any]:
        """`entries` under the declared spelling of their keys, each of which must name a different `role`."""
        result = {}
        for written, value in entries.items():
            name = self._declared(written, role)
            if name in result:
                raise InputError(f"the {role} {quoted(name)} is given twice. Keep one.")
            result[name] = value
        return result

    def _declared(self, written: object, role: Role = Role.PARAMETER) -> str:
        """The name that `written` means, in another spelling or letter case if it can mean only one thing."""
        name = self._scope.names.find(written.strip(), any_case=True) if isinstance(written, str) else None
        if name and self._scope.roles[name] is role:
            return name
        raise InputError(self._undeclared(written, role, name))

    def _undeclared(self, written: object, role: Role = Role.PARAMETER, other: str | None = None) -> str:
        """What to say of a name that is no `role`, and may be the `other` declared name."""
        known = [name for name, its_role in self._scope.roles.items() if its_role is role]
        choices = f"The {role}s are {listed(known)}." if known else "The model has none; add it to [parameters]."
        if other:
            return f"{quoted(written)} is a {self._scope.roles[other]}, not a {role}. {choices}"
        return f"{quoted(written)} is not a {role}.{suggestion(str(written), known)} {choices}"

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (dict(self.equations), dict(self.parameters), dict(self.definitions), self.kind)

    def __repr__(self) -> str:
        kind = f", kind={self.kind!r}" if self.kind != Model.kind else ""
        return "Model({!r}, parameters={!r}, definitions={!r}".format(*self.__reduce__()[1]) + f"{kind})"


def section_of(model: Model) -> str:
    """The section of a study file that holds the model's formulas."""
    return SECTION_OF_KIND[model.kind]


def system_of(model: Model) -> System:
    return model._system


def by_declared_name(model: Model, entries: Mapping[Any, Any]) -> dict[str, Any]:
    """`entries` under the declared spelling of the parameters that their keys name."""
    return model._named(entries)


def declared_name(model: Model, written: object, role: Role = Role.PARAMETER) -> str:
    """The declared name that `written` means."""
    return model._declared(written, role)


_SECTIONS = {
    Role.VARIABLE: ("[equations]", limits.VARIABLES, 'x = "-x"'),
    Role.PARAMETER: ("[parameters]", limits.PARAMETERS, "k = 0.5"),
    Role.DEFINITION: ("[definitions]", limits.DEFINITIONS, 'eaten = "x*y"'),
}


def _section(role: Role, entries: object, name: str | None = None) -> Mapping[str, Any]:
    section, most, example = _SECTIONS[role]
    section = name or section
    with at(section):
        given = values.mapping({} if entries is None else entries, example)
        if len(given) > most:
            raise InputError(f"{len(given):,} {role}s are too many: the limit is {most:,}. Reduce the model.")
        for key in given:
            _head(key) if role is Role.DEFINITION else check_name(key)
    result = {}
    for key, value in given.items():
        with at(f"{section} {clipped(key)}"):
            result[key] = values.number(value) if role is Role.PARAMETER else _formula(value)
    return MappingProxyType(result)


def _formula(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f'{quoted(value)} is not a formula. Write one as text in quotes, such as "a*x".')
    return str(value) if isinstance(value, str) else repr(values.number(value))


def _head(key: object) -> tuple[str, tuple[str, ...]]:
    """The name and the arguments in a definition's key."""
    call = re.fullmatch(r"([^(]*)\((.*)\)", key) if isinstance(key, str) else None
    if call is None:
        return check_name(key), ()
    arguments = tuple(check_name(argument.strip()) for argument in call[2].split(","))
    if len(set(arguments)) < len(arguments):
        raise InputError(f"{quoted(key)} has an argument twice. Give each its own name.")
    return check_name(call[1].strip()), arguments


def _scope(variables: Iterable[str], parameters: Iterable[str], heads: Iterable[tuple[str, tuple[str, ...]]]) -> Scope:
    declared = [(name, Role.VARIABLE) for name in variables] + [(name, Role.PARAMETER) for name in parameters]
    declared += [(name, Role.FUNCTION if arguments else Role.DEFINITION) for name, arguments in heads]
    roles: dict[str, Role] = {}
    for name, role in declared:
        if name in roles:
            raise InputError(f"{quoted(name)} is declared twice, as a {roles[name]} and as a {role}. Rename one.")
        roles[name] = role
    return Scope(roles, {name: arguments for name, arguments in heads if arguments})


def _in_order_of_use(heads: Mapping[str, tuple[str, tuple[str, ...]]], terms: Mapping[str, Term]) -> list[str]:
    """The definitions' keys, each after those that it uses."""
    keys = {name: key for key, (name, _) in heads.items()}
    uses = {}
    for key, (_, arguments) in heads.items():
        named = [part.text for part in walk(terms[key]) if part.kind in (Kind.NAME, Kind.DEFINED)]
        uses[key] = [keys[name] for name in named if name in keys and name not in arguments]
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][:0:-1]
        through = f" through {listed(circle[1:])}" if circle[1:] else ""
        raise InputError(
            f"[definitions] {clipped(circle[0])} refers to itself{through}. "
            "Break this cycle: a definition cannot be circular."
        ) from None
