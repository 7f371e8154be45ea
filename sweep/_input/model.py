"""An ODE system as the user names and writes it."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from sweep._input.formula import parse
from sweep_kernels.symbolic.graph import Node, parameter, variable
from sweep_kernels.symbolic.system import System


class Model:
    """`equations` gives each variable's rate as a formula, in the state's order. `parameters` gives each parameter's
    value, and `definitions` names subexpressions. Raises `InputError` if a formula cannot be read.
    """

    def __init__(
        self,
        equations: Mapping[str, str],
        parameters: Mapping[str, float] | None = None,
        definitions: Mapping[str, str] | None = None,
    ) -> None:
        self.equations: Mapping[str, str] = MappingProxyType(dict(equations))
        self.parameters: Mapping[str, float] = MappingProxyType({k: float(v) for k, v in (parameters or {}).items()})
        self.definitions: Mapping[str, str] = MappingProxyType(dict(definitions or {}))
        self._nodes = {name: variable(i) for i, name in enumerate(self.equations)}
        self._nodes |= {name: parameter(i) for i, name in enumerate(self.parameters)}
        rates = [self._parse(text, f"[equations] {name}") for name, text in self.equations.items()]
        self._system = System(rates, len(self.parameters))

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self.equations)

    def _parse(self, text: str, place: str) -> Node:
        return parse(text, self._lookup, place)

    def _lookup(self, name: str) -> Node | None:
        if name not in self._nodes and name in self.definitions:
            self._nodes[name] = self._parse(self.definitions[name], f"[definitions] {name}")
        return self._nodes.get(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (dict(self.equations), dict(self.parameters), dict(self.definitions))

    def __repr__(self) -> str:
        return "Model({!r}, parameters={!r}, definitions={!r})".format(*self.__reduce__()[1])
