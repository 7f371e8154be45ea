"""The study that stands for one level of another: its totals are pinned, and its running totals are left out."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from sweep._input.model import Model
from sweep._input.study import CheckedStudy
from sweep._input.totals.drawing import drawn_on_totals
from sweep._input.totals.plan import Level, Totals
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import Node
from sweep_kernels.symbolic.system import System
from sweep_kernels.symbolic.transforms.pinning import pinned, rest_conditions
from sweep_kernels.symbolic.transforms.running import restricted


class ReducedModel(Model):
    """Its rates are graphs with no text. Its parameters are those of `whole`, and then the level's numbers."""

    def __init__(self, whole: Model, level: Level, kept: Sequence[int]) -> None:
        self.whole, self.level, self.kept = whole, level, list(kept)
        self.equations = {whole.variables[i]: whole.equations[whole.variables[i]] for i in kept}
        self.parameters = {**whole.parameters, **{f"#{j}": number for j, number in enumerate(level.numbers)}}
        self.definitions = whole.definitions
        rates, count = pinned(whole._rates, level.pins), len(self.parameters)
        conditions = rest_conditions(rates, level.pins)
        at_rest = System(restricted(conditions, kept), count) if conditions != rates else None
        self._rates = restricted(rates, kept)
        self._system = System(self._rates, count, at_rest)

    def _parse(self, text: str, place: str) -> Node:
        return self.whole._parse(text, place)

    def __reduce__(self) -> tuple[Any, ...]:
        return ReducedModel, (self.whole, self.level, self.kept)


@dataclass(frozen=True, eq=False, kw_only=True)
class ReducedStudy(CheckedStudy):
    whole: CheckedStudy  # without its scan
    level: Level
    kept: list[int]  # the places of its variables in the whole state

    @property
    def totals(self) -> Totals:
        return Totals()

    @property
    def angles(self) -> tuple[bool, ...]:
        return tuple(self.whole.angles[i] for i in self.kept)

    def random_starts(self, parameters: Floats) -> Floats:
        return random_states(self.whole, parameters, self.starts.random, self.starts.seed)[..., self.kept]


def reduced_study(study: CheckedStudy, level: Level, with_running: bool = False) -> ReducedStudy:
    """Only the first level has random starts."""
    kept = [i for i in range(len(study.ranges)) if with_running or i not in study.totals.running]
    points = tuple(tuple(study.starts.points[k][i] for i in kept) for k in level.starts)
    random = study.starts.random if level is study.totals.levels[0] else 0
    changes: dict[str, Any] = {
        "model": ReducedModel(study.model, level, kept),
        "ranges": tuple(study.ranges[i] for i in kept),
        "starts": replace(study.starts, points=points, random=random),
    }
    own = {field.name: getattr(study, field.name) for field in fields(CheckedStudy)}
    return ReducedStudy(**own | changes, whole=study.without_scan(), level=level, kept=kept)


def random_states(study: CheckedStudy, parameters: Floats, count: int, seed: int) -> Floats:
    """States in the ranges of a study that has totals, on its first level: (points, count, variables)."""
    totals = [pin.total for pin in study.totals.pins]
    return drawn_on_totals(totals, study.totals.anchor, parameters, study.boxes(parameters), count, seed)


def system_through(study: CheckedStudy, parameters: Floats, start: Floats) -> tuple[System, Floats]:
    """The system and parameters to integrate from `start`: pinned, if rounding could carry the orbit off a total."""
    for level in study.totals.levels:
        fragile = not all(pin.total.conserved for pin in level.pins)
        if fragile and not level.is_off(parameters[None], start[None])[0]:
            return reduced_study(study, level, with_running=True).system, level.extended(parameters[None])[0]
    return study.system, parameters.copy()
