"""A checked study: the model, where to look, and how."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sweep._input.angles import angles_of, within_one_turn
from sweep._input.model import Model, system_of
from sweep._input.scan import Grid, Scan
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.symbolic.delays import formulas_of
from sweep_kernels.symbolic.graph import Node, constant, evaluate, ordered, parameter
from sweep_kernels.symbolic.system import System

if TYPE_CHECKING:
    from sweep._input.totals.plan import Totals

Value = float | str  # a number, or a formula of the parameters


@dataclass(frozen=True)
class Starts:
    points: tuple[tuple[Value, ...], ...] = ()  # `CheckedStudy.given_starts` evaluates them
    random: int = 16
    seed: int = 0

    @property
    def count(self) -> int:
        return len(self.points) + self.random

    @property
    def formulas(self) -> list[str]:
        """The distinct formulas in the given starts."""
        return list(dict.fromkeys(value for point in self.points for value in point if isinstance(value, str)))


@dataclass(frozen=True)
class Integration:
    """None leaves a setting to the engine."""

    method: str = "dop853"  # or another of `methods.NAMES`
    dt: float | None = None
    tolerance: float | None = None
    max_time: float | None = None
    max_steps: int | None = None
    forcing_period: Value | None = None


@dataclass(frozen=True, eq=False)
class CheckedStudy:
    """Everything in a study, as the package reads it. Users hold it only inside a `Study`."""

    name: str
    title: str
    model: Model
    ranges: tuple[tuple[Value, Value], ...]  # one per variable
    scan: Scan
    starts: Starts
    integration: Integration
    notes: tuple[str, ...] = ()  # what was skipped, guessed or inferred in reading it
    inferred: tuple[str, ...] = ()  # the variables whose ranges the user left out
    declared_angles: Mapping[str, bool] = field(default_factory=dict)

    @cached_property
    def angles(self) -> tuple[bool, ...]:
        """Whether each variable is one."""
        return angles_of(self)

    @cached_property
    def system(self) -> System:
        return system_of(self.model).with_angles(self.angles)

    def without_scan(self) -> "CheckedStudy":
        """A copy that is cheap to send to a worker."""
        copy = replace(self, scan=Grid())
        vars(copy).update(totals=self.totals, angles=self.angles)  # they were found for the whole scan
        return copy

    @cached_property
    def totals(self) -> "Totals":
        from sweep._input.totals.plan import find_totals

        return find_totals(self)

    def parameters(self, indices: Ints) -> Floats:
        """All parameters' values at points of the scan, (indices, parameters)."""
        values = np.tile(np.array(list(self.model.parameters.values()), float), (len(indices), 1))
        values[:, self.scanned] = self.scan.take(indices)
        return values

    @property
    def scanned(self) -> list[int]:
        """The scanned parameters' places among all parameters."""
        return [list(self.model.parameters).index(name) for name in self.scan.names]

    def node(self, value: Value, place: str) -> Node:
        return self.model._parse(value, place) if isinstance(value, str) else constant(value)

    @cached_property
    def _range_nodes(self) -> list[Node]:
        pairs = zip(self.model.variables, self.ranges, strict=True)
        return [self.node(end, f"[ranges] {name}") for name, ends in pairs for end in ends]

    def boxes(self, parameters: Floats) -> Floats:
        """The ranges at each row of `parameters`, (points, variables, 2)."""
        ends = [np.broadcast_to(end, len(parameters)) for end in evaluate(self._range_nodes, (), parameters.T)]
        return within_one_turn(np.stack(ends, axis=1).reshape(len(parameters), len(self.ranges), 2), self.angles)

    @cached_property
    def _start_nodes(self) -> dict[str, Node]:
        return {formula: self.node(formula, "[starts] points") for formula in self.starts.formulas}

    def given_starts(self, parameters: Floats) -> Floats:
        """The given starts at each row of `parameters`, (points, starts, variables). Not to be written to."""
        shape = (len(parameters), len(self.starts.points), len(self.model.variables))
        if not self._start_nodes:
            return np.broadcast_to(np.array(self.starts.points, float).reshape(shape[1:]), shape)
        evaluated = evaluate(list(self._start_nodes.values()), (), parameters.T)
        by_formula = dict(zip(self._start_nodes, evaluated, strict=True))
        states = np.empty(shape)
        for k, point in enumerate(self.starts.points):
            for i, value in enumerate(point):
                states[:, k, i] = by_formula[value] if isinstance(value, str) else value
        return states

    def random_starts(self, parameters: Floats) -> Floats:
        """The random starts at each row of `parameters`, (points, starts, variables).

        Every point has the same places in its box, so basin fractions change along a scan only when basins do.
        """
        boxes = self.boxes(parameters)[:, None]
        shares = np.random.Generator(np.random.PCG64(self.starts.seed)).random((self.starts.random, len(self.ranges)))
        return boxes[..., 0] + shares * (boxes[..., 1] - boxes[..., 0])

    @cached_property
    def start_axes(self) -> tuple[str, ...]:
        """The scanned parameters that move a start and leave the dynamics as they are."""
        in_starts = set(ordered(self._start_nodes.values()))
        values_of_totals = [pin.value for pin in self.totals.pins] if in_starts else []
        only_in_starts = in_starts - set(ordered([*self.model._rates, *formulas_of(self.system), *values_of_totals]))
        scanned = zip(self.scan.names, self.scanned, strict=True)
        return tuple(name for name, j in scanned if parameter(j) in only_in_starts)

    def given_periods(self, parameters: Floats) -> Floats | None:
        """The forcing period that the study states, (points,)."""
        if self.integration.forcing_period is None:
            return None
        node = self.node(self.integration.forcing_period, "[integration] forcing_period")
        return np.broadcast_to(evaluate([node], (), parameters.T)[0], len(parameters))

    def __getstate__(self) -> dict[str, object]:
        return {
            key: value for key, value in vars(self).items() if key not in ("_range_nodes", "_start_nodes", "system")
        }


class Study:
    """What `sweep.load` gives and `sweep.run` takes: a `model` with its ranges, scan and starts."""

    def __init__(self, checked: CheckedStudy) -> None:
        self._checked = checked

    @property
    def name(self) -> str:
        return self._checked.name

    @property
    def title(self) -> str:
        return self._checked.title

    @property
    def model(self) -> Model:
        return self._checked.model

    def __repr__(self) -> str:
        return f"<sweep.Study {self.name!r} of {self._checked.scan.size:,} points>"


def contents(study: Study) -> CheckedStudy:
    return study._checked
