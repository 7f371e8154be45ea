"""Timing that stays fair on a busy machine."""

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from benchmarks.problems import Problem

_T = TypeVar("_T")


class WrongAnswerError(Exception):
    pass


@dataclass(frozen=True)
class Job:
    problems: list[Problem]
    folder: Path  # for scratch files and the compile cache
    plot: Path
    cpus: list[int]  # all that may be used, of which this process keeps to the first; none if the system cannot pin
    side: int  # points along each axis of a scan with chaos
    earlier: Path | None  # the source of an earlier revision, to time beside this one


def pin() -> list[int]:
    """Keep this process and its children to one CPU. Returns those it had."""
    if not hasattr(os, "sched_setaffinity"):
        return []
    cpus = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, cpus[:1])
    return cpus


def timed(function: Callable[[], _T]) -> tuple[_T, float]:
    """The result, and the CPU seconds of all threads."""
    began = time.process_time()
    return function(), time.process_time() - began


def race(contenders: Mapping[_T, Callable[[], Any]], rounds: int = 5) -> dict[_T, float]:
    """The best time of each. They take turns, so that a slow spell of the machine falls on all."""
    times = [{name: timed(run)[1] for name, run in contenders.items()} for _ in range(rounds)]
    return {name: min(row[name] for row in times) for name in contenders}


def require(holds: Any, what: str) -> None:
    if not holds:
        raise WrongAnswerError(what)
