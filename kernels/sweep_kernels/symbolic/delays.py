"""A system with constant delays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.calculus import derivative
from sweep_kernels.symbolic.graph import ZERO, Node, evaluate, ordered, rewrite, variable
from sweep_kernels.symbolic.system import System


class DelaySystem(System):
    """x'(t) = f(t, x(t), x(t - delay 0), x(t - delay 1), ...).

    What it inherits describes it at rest, where a delayed variable equals the present one. The arguments of f are the n
    variables and then the delayed terms. Argument j is variable `sources[j]` at the delay `delays_at(...)[lags[j]]`.
    """

    kind = "delay"

    def __init__(self, rates: Sequence[Node], parameter_count: int, delayed: Mapping[Node, tuple[int, Node]]) -> None:
        """Each key of `delayed` is a leaf that stands in `rates` for a variable, given by its place, at a delay."""
        n = len(rates)
        leaves = [node for node in ordered(rates) if node in delayed]
        self.delays = tuple(dict.fromkeys(delayed[leaf][1] for leaf in leaves))
        self.sources = np.array([*range(n), *(delayed[leaf][0] for leaf in leaves)])
        self.lags = np.array([0] * n + [1 + self.delays.index(delayed[leaf][1]) for leaf in leaves])
        numbered = {leaf: variable(n + j) for j, leaf in enumerate(leaves)}
        self.in_motion = System(rewrite(rates, numbered.get), parameter_count)  # f, in terms of its arguments
        super().__init__(without_delays(rates, delayed), parameter_count)

    @cached_property
    def undelayed(self) -> System:
        """The ODE that is left when every delay is 0."""
        return System(self.rates, self.parameter_count)

    @cached_property
    def fingerprint(self) -> str:
        layout = "".join(f" {source}:{lag}" for source, lag in zip(self.sources, self.lags, strict=True))
        return f"{System(formulas_of(self), self.parameter_count).fingerprint}{layout} {self.angles}"

    @cached_property
    def logarithmic(self) -> np.ndarray:
        """Whether each variable's present value is a factor of its rate, so that it never changes sign."""
        return np.array(self.in_motion.populations)

    @cached_property
    def couplings(self) -> list[tuple[int, int, Node]]:
        """Each reduced rate and argument for which the slope is not always zero, with that slope."""
        columns = enumerate(derivative(self.in_motion.reduced, variable(j)) for j in range(len(self.sources)))
        return [(i, j, slope) for j, column in columns for i, slope in enumerate(column) if slope is not ZERO]

    def delays_at(self, parameters: Floats) -> Floats:
        """0 and then the delays, (..., 1 + delays)."""
        return table([ZERO, *self.delays], np.empty((*parameters.shape[:-1], 0)), parameters)

    def rates_and_slopes(self, arguments: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """The reduced rates, (..., n), and the slopes of `couplings`, (..., couplings), at `arguments`."""
        values = table([*self.in_motion.reduced, *(slope for _, _, slope in self.couplings)], arguments, parameters)
        return values[..., : self.size], values[..., self.size :]


def without_delays(rates: Sequence[Node], delayed: Mapping[Node, tuple[int, Node]]) -> list[Node]:
    return rewrite(rates, {leaf: variable(source) for leaf, (source, _) in delayed.items()}.get)


def formulas_of(system: System) -> tuple[Node, ...]:
    """All on which the dynamics of any system depend: its rates, and its delays if it has some."""
    return (*system.in_motion.rates, *system.delays) if isinstance(system, DelaySystem) else system.rates


def table(nodes: Sequence[Node], arguments: np.ndarray, parameters: Floats) -> np.ndarray:
    """The values of `nodes`, (..., nodes). The last axes of the arguments run over variables and over parameters."""
    out = np.empty((*arguments.shape[:-1], len(nodes)), arguments.dtype)
    for i, value in enumerate(evaluate(nodes, np.moveaxis(arguments, -1, 0), np.moveaxis(parameters, -1, 0))):
        out[..., i] = value
    return out
