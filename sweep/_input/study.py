"""A checked study: the model, where to look, and how."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sweep._input.model import Model
from sweep._input.scan import Grid, Scan
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.symbolic.graph import Node, constant, evaluate

Value = float | str  # a number, or a formula of the parameters


@dataclass(frozen=True)
class Starts:
    points: tuple[tuple[float, ...], ...] = ()
    random: int = 16
    seed: int = 0

    @property
    def count(self) -> int:
        return len(self.points) + self.random


@dataclass(frozen=True)
class Integration:
    """None leaves a setting to the engine."""

    method: str = "dop853"  # or "rk4"
    dt: float | None = None
    tolerance: float | None = None
    max_time: float | None = None
    max_steps: int | None = None
    forcing_period: Value | None = None


@dataclass(frozen=True, eq=False)
class Study:
    """What `sweep.load` gives and `sweep.run` takes. `name`, `title` and `model` are public."""

    name: str
    title: str
    model: Model
    _ranges: tuple[tuple[Value, Value], ...]  # one per variable
    _scan: Scan
    _starts: Starts
    _integration: Integration
    _notes: tuple[str, ...] = ()  # what was skipped, guessed or inferred in reading it

    def _without_scan(self) -> "Study":
        """A copy that is cheap to send to a worker."""
        return replace(self, _scan=Grid())

    def _parameters(self, indices: Ints) -> Floats:
        """All parameters' values at points of the scan, (indices, parameters)."""
        values = np.tile(np.array(list(self.model.parameters.values()), float), (len(indices), 1))
        values[:, self._scanned] = self._scan.take(indices)
        return values

    @property
    def _scanned(self) -> list[int]:
        """The scanned parameters' places among all parameters."""
        return [list(self.model.parameters).index(name) for name in self._scan.names]

    def _node(self, value: Value, place: str) -> Node:
        return self.model._parse(value, place) if isinstance(value, str) else constant(value)

    @cached_property
    def _range_nodes(self) -> list[Node]:
        pairs = zip(self.model.variables, self._ranges, strict=True)
        return [self._node(end, f"[ranges] {name}") for name, ends in pairs for end in ends]

    def _boxes(self, parameters: Floats) -> Floats:
        """The ranges at each row of `parameters`, (points, variables, 2)."""
        ends = [np.broadcast_to(end, len(parameters)) for end in evaluate(self._range_nodes, (), parameters.T)]
        return np.stack(ends, axis=1).reshape(len(parameters), len(self._ranges), 2)

    def _given_periods(self, parameters: Floats) -> Floats | None:
        """The forcing period that the study states, (points,)."""
        if self._integration.forcing_period is None:
            return None
        node = self._node(self._integration.forcing_period, "[integration] forcing_period")
        return np.broadcast_to(evaluate([node], (), parameters.T)[0], len(parameters))

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_range_nodes"}
