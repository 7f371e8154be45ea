"""The bifurcations of cycles on grid lines, as starts for their curves, and their way from one task to the next."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from itertools import groupby
from typing import Any

import numpy as np

from sweep._analysis.bifurcations.cycle_events import CycleEvent
from sweep._analysis.bifurcations.cycles import LineOfCycles
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.continuation.cycles.starts import StoredCycle

KEY = "seeds_of_curves"


@dataclass(frozen=True)
class CurveSeed:
    kind: int  # a `BifurcationType` code
    axis: int  # of its line
    is_forced: bool
    parameters: Floats  # (scanned,)
    period: float  # in the user's time
    low: Floats  # (n,): the cycle's extremes
    high: Floats
    cycle: StoredCycle


def curve_seeds(cycles: LineOfCycles, events: list[CycleEvent]) -> list[CurveSeed]:
    line = cycles.line
    n = cycles.region.size
    seeds = []
    for event in events:
        if event.cycle and event.kind != BifurcationType.UNIDENTIFIED:
            position = np.where(np.arange(len(line.position)) == line.axis, event.parameter, line.position)
            period = event.cycle.period * cycles.unit(np.array([event.parameter]))[0]
            extremes = event.sample["low"], event.sample["high"]
            seeds.append(
                CurveSeed(event.kind, line.axis - n, line.is_forced, position[n:], period, *extremes, event.cycle)
            )
    return seeds


def seed_groups(seeds: list[CurveSeed]) -> Iterator[list[CurveSeed]]:
    """Seeds of different groups are on different curves. In each, the shortest cycles come first."""

    def group(seed: CurveSeed) -> tuple[int, list[int]]:
        return seed.kind, seed.cycle.members.tolist()

    for _, same in groupby(sorted(seeds, key=lambda seed: (group(seed), seed.period)), key=group):
        yield list(same)


def packed(seeds: list[CurveSeed]) -> Columns:
    """As one array of numbers, which a task can return and a part file can hold."""
    return {KEY: np.concatenate([part for seed in seeds for part in _flattened(seed)])} if seeds else {}


def _flattened(value: Any) -> Iterator[Floats]:
    """Each array follows whether it is of whole numbers, its number of axes and its shape."""
    if is_dataclass(value):
        for field in fields(value):
            yield from _flattened(getattr(value, field.name))
    else:
        array = np.asarray(value)
        yield np.array([array.dtype.kind != "f", array.ndim, *array.shape], float)
        yield array.astype(float).ravel()


def unpacked(piece: Columns) -> list[CurveSeed]:
    numbers = piece.get(KEY, np.empty(0))
    seeds = []
    while len(numbers):
        seed, numbers = _taken(CurveSeed, numbers)
        seeds.append(seed)
    return seeds


def _taken(kind: Any, numbers: Floats) -> tuple[Any, Floats]:
    """A value of this type from the front of `numbers`, and the rest of them."""
    if isinstance(kind, type) and is_dataclass(kind):
        values = {}
        for field in fields(kind):
            values[field.name], numbers = _taken(field.type, numbers)
        return kind(**values), numbers
    first = 2 + int(numbers[1])
    shape = numbers[2:first].astype(int)
    last = first + math.prod(shape)
    array = numbers[first:last].reshape(shape).astype(np.int64 if numbers[0] else float)
    return (array if array.ndim else kind(array)), numbers[last:]
