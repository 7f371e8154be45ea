"""A model's rates at a few points of its scan."""

import copy
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sweep._input.scan import Grid, Scan
from sweep._input.study import CheckedStudy
from sweep._kinds import kind_of
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.symbolic.calculus import jacobian
from sweep_kernels.symbolic.graph import Node, Op, evaluate, ordered, variable
from sweep_kernels.symbolic.transforms.pinning import pinned

if TYPE_CHECKING:
    from sweep._input.totals.plan import Level, Totals

# States are drawn over these powers of ten, from nanomolar concentrations to head counts.
_DECADES = (-9, 9)
_PROBES = 64  # states per point at which the signs of the rates are looked at
_WORK = 20_000  # operations times points, which bounds the memory: large models get fewer points
# In place of its own rate a running total decays at this one, which no orbit notices, so that equilibria are isolated.
_IMPERCEPTIBLE = 1e-120
_MOST_CORNERS = 4  # axes whose every corner is sampled
# A change and a value cancel to this fraction.
_ROUNDING = 1e-12


def spread(scan: Scan, count: int) -> Ints:
    """The whole of a small scan, and else its corners and `count` points scattered over it."""
    if scan.size <= count:
        return np.arange(scan.size)
    golden = (np.arange(count) * (5**0.5 - 1) / 2 + 0.5) % 1
    if isinstance(scan, Grid):
        ends = [(0, size - 1) for size in scan.shape[:_MOST_CORNERS]] + [(0,)] * (len(scan.shape) - _MOST_CORNERS)
        corners = np.ravel_multi_index(np.transpose(list(itertools.product(*ends))), scan.shape)
    else:
        corners = np.concatenate([scan.values.argmin(axis=0), scan.values.argmax(axis=0)])[:count]
    return np.unique(np.concatenate([corners, (golden * scan.size).astype(np.int64), [scan.size - 1]]))


class Sample:
    """States are (variables, points, tries) throughout."""

    def __init__(self, study: CheckedStudy, count: int) -> None:
        self.cost = len(ordered(study.model._rates))
        indices = spread(study.scan, count)
        self.parameters = study.parameters(indices[:: 1 + len(indices) * self.cost // _WORK])
        self.size = len(study.model.variables)
        # Starts that are formulas are pooled over the points.
        self.starts = study.given_starts(self.parameters if study.starts.formulas else self.parameters[:1])
        self.starts = self.starts.reshape(-1, self.size)
        self._rates = study.model._rates
        self.kind = kind_of(study.system)
        self.populations = np.array(study.system.populations)
        self.angles = np.array(study.angles)
        self.level: Level | None = None

    def within(self, totals: "Totals") -> "Sample":
        """A copy whose totals are pinned to their first level. It keeps what is known of signs and angles."""
        if not totals:
            return self
        held = copy.copy(self)
        held.nonnegative, held.mirrored, held.level = self.nonnegative, self.mirrored, totals.levels[0]
        held.parameters = held.level.extended(self.parameters)
        held._rates = pinned(self._rates, totals.pins)
        for i in totals.running:
            held._rates[i] = -_IMPERCEPTIBLE * variable(i)
        vars(held).pop("_jacobian", None)
        return held

    def _evaluate(self, nodes: Sequence[Node], state: Floats, time: Floats | float) -> Floats:
        result = np.empty((len(nodes), *state.shape[1:]))
        for row, value in zip(result, evaluate(nodes, state, self.parameters.T[:, :, None], time), strict=True):
            row[:] = value
        return result

    def rates(self, state: Floats, time: Floats | float = 1.0) -> Floats:
        return self._evaluate(self._rates, state, time)

    @cached_property
    def _jacobian(self) -> list[Node]:
        return jacobian(self._rates)

    def jacobians(self, state: Floats) -> Floats:
        """(points, tries, variables, variables)."""
        entries = self._evaluate(self._jacobian, state, 1.0)
        return np.moveaxis(entries, 0, -1).reshape(*state.shape[1:], self.size, self.size)

    def scattered(self, tries: int, nonnegative: np.ndarray) -> Floats:
        """States of every size, half of them within a few decades of 1. They are the same at every call."""
        rng, shape = np.random.default_rng(0), (self.size, len(self.parameters), tries)
        width = np.where(np.arange(tries) % 2, 1.0, 0.25)
        decade = width * (rng.uniform(*_DECADES, shape[1:]) + rng.uniform(-2, 2, shape))
        return 10.0**decade * np.where(nonnegative[:, None, None], 1, rng.choice([-1, 1], shape))

    @cached_property
    def may_be_nonnegative(self) -> np.ndarray:
        """Whether each variable starts at or above zero, is no angle, and has no mirror image as in a pitchfork."""
        return np.all(self.starts >= 0, axis=0) & ~self.mirrored & ~self.angles

    @cached_property
    def nonnegative(self) -> np.ndarray:
        """Whether each variable may be non-negative, and stays so from any state."""
        members = self.may_be_nonnegative
        undefined = np.array([np.all(np.isnan(self._rates_with(i, -1, members)).any(axis=0)) for i in range(self.size)])
        while True:
            states = self.scattered(_PROBES, members | undefined)
            falling = [self._falls(i, states) for i in range(self.size)]
            if not np.any(members & falling):
                return members | undefined
            members = members & ~np.array(falling)

    @np.errstate(all="ignore")
    def falls_within(self, low: Floats, high: Floats) -> np.ndarray:
        """Whether each variable can turn negative, in boxes of (points or 1, variables).

        An infinite end stands for states of every size.
        """
        shares = np.random.default_rng(0).uniform(-0.25, 1.25, (self.size, 1, _PROBES)).clip(0, 1)  # corners too
        anywhere = self.scattered(_PROBES, np.all(low == 0, axis=0))
        state = np.where(
            np.isfinite(high.T[..., None]), low.T[..., None] + shares * (high - low).T[..., None], anywhere
        )
        return np.array([self._falls(i, state) for i in range(self.size)])

    def _falls(self, i: int, states: Floats) -> bool:
        """Whether variable i turns negative from zero, with the others at any of the `states`.

        A map can also step over zero. If a population does, as the logistic map does from above 1, it has only left the
        states that mean something.
        """
        can_leap = self.kind.is_discrete and not self.populations[i]
        states = states.copy()
        states[i] = np.abs(states[i]) if can_leap else 0.0
        change = self.rates(states, np.linspace(0, 100, _PROBES))[i]
        return bool(np.any(change < -(1 + _ROUNDING) * states[i]))

    @cached_property
    def on_its_own(self) -> np.ndarray:
        """Whether each variable's rate depends on no other variable."""
        used = [{node.value for node in ordered([rate]) if node.op is Op.VARIABLE} for rate in self._rates]
        return np.array([own <= {i} for i, own in enumerate(used)])

    @property
    def amounts(self) -> np.ndarray:
        """Whether each variable's negative values mean nothing: it is a population, or no variable turns negative.

        A single equation is as likely a normal form, whose negative equilibria are wanted.
        """
        return self.nonnegative & (self.populations | self.nonnegative.all()) & (self.size > 1)

    def _rates_with(self, i: int, sign: int, nonnegative: np.ndarray) -> Floats:
        state = self.scattered(_PROBES, nonnegative)
        state[i] = sign * np.abs(state[i])
        return self.rates(state, np.linspace(0, 100, _PROBES))

    @cached_property
    @np.errstate(all="ignore")
    def mirrored(self) -> np.ndarray:
        """Whether the rates are symmetric under a change of sign of one variable, or of all.

        Rates that are in proportion to the state, as with linear compartments or incidence by frequency, are
        symmetric under the latter whatever the variables mean. That does not count.
        """
        state = self.scattered(_PROBES, np.ones(self.size, bool))
        rates, result = self.rates(state), np.zeros(self.size, bool)
        proportional = np.allclose(self.rates(2 * state), 2 * rates, atol=0, equal_nan=True)
        for flipped in [*np.eye(self.size, dtype=bool), np.full(self.size, not proportional)]:
            sign = np.where(flipped, -1, 1)[:, None, None]
            if np.allclose(self.rates(sign * state), sign * rates, atol=0, equal_nan=True):
                result |= flipped
        return result
