"""What the rest of the engine may know of a method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sweep_kernels.compiler.source import Definition
from sweep_kernels.symbolic.graph import Node


def _nothing_more(rates: Sequence[Node]) -> list[Definition]:
    return []


@dataclass(frozen=True)
class Method:
    """A one-step method with an estimate of its error. The loops of `methods.loops` choose its steps.

    `attempt(rates, t, x, h, q, absolute, relative)` is an inline function on Packs. It returns the state after a step
    of `h`, and the square of the step's error in units of absolute + relative*|x|, or NaN if the step overflowed.
    `rates(t, x, q)` is generated from the model. The functions that `definitions` generates follow it as arguments.
    """

    attempt: Any
    error_order: int  # the estimate goes as the step to this power
    stability_limit: float  # a step this long, times the fastest rate of decay, is held back by stability
    work_per_stage: float  # its own multiplications for each variable and each evaluation of the rates
    substeps: int = 1  # steps of equal length within one attempt; a study's `dt` and `max_steps` count these
    error_slack: float = 1.0  # by how much the estimate overstates the error, at the tolerances in use
    relative_steps: float = 1.0  # attempts that it needs in a solve where DOP853 needs one
    definitions: Callable[[Sequence[Node]], list[Definition]] = _nothing_more
    when_stiff: str | None = None  # the name of the method that takes over from it where an orbit is stiff
