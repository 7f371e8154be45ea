"""Pin totals to given values, by a restoring term that vanishes where they have them (Baumgarte, 1972).

On those values the pinned rates are the original ones. Away from them each total returns at a known rate. So a family
of equilibria or cycles, one for every value, becomes a single hyperbolic one, and rounding cannot carry an orbit off.
The price is one known eigenvalue for each total, in place of its zero.

Eliminating a variable would do the same in fewer dimensions. But that variable would be a difference of the others: it
would lose its digits when small, its face would not be invariant, and no algorithm would see its extremes or its range.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import ONE, ZERO, Node, Op, apply, evaluate, variable
from sweep_kernels.symbolic.transforms.totals import Total

_PROBES = 16  # states at which a rate must vanish for a face to count as invariant


@dataclass(frozen=True)
class Pin:
    """`total` returns to `value` at the rate `decay`. Both are formulas of the parameters."""

    total: Total
    value: Node
    decay: Node
    # The variable whose rate takes the restoring term, and which is in no other total. If None, all members take it in
    # proportion to their sizes. That keeps every face, but needs a positive value and members that are in no other.
    carrier: int | None


def pinned(rates: Sequence[Node], pins: Sequence[Pin]) -> list[Node]:
    result = list(rates)
    for pin in pins:
        drift = ZERO if pin.total.conserved else pin.total.of(rates)
        excess = drift + pin.decay * (pin.total.formula - pin.value)
        if pin.carrier is not None:
            result[pin.carrier] = result[pin.carrier] - excess / pin.total.weights[pin.carrier]
            continue
        per_head = excess / apply(Op.WHERE, pin.value, pin.value, ONE)
        for i in pin.total.members:
            result[i] = result[i] - variable(i) * per_head
    return result


def rest_conditions(pinned_rates: Sequence[Node], pins: Sequence[Pin]) -> list[Node]:
    """Rates with the same zeros, in which each carrier's only says that its total has its value.

    Interval arithmetic cannot see that the rest of a carrier's rate follows from the other rates. In this form, the
    search in an enzyme cycle of six variables examined 100 boxes instead of over 100,000.
    """
    conditions = {pin.carrier: pin.value - pin.total.formula for pin in pins}
    return [conditions.get(i, rate) for i, rate in enumerate(pinned_rates)]


def can_be_absent(rates: Sequence[Node], parameters: Floats, total: Total) -> set[int]:
    """The members of `total` that can stay at zero while another holds it. A restoring term would end that."""
    size, members = len(rates), total.members
    rng = np.random.default_rng(0)
    state, time = 10.0 ** rng.uniform(-2, 2, (size, 1, _PROBES)), rng.uniform(0, 100, _PROBES)
    absent = np.zeros((size, len(members)), bool)  # a column for each member as the holder
    absent[members] = ~np.eye(len(members), dtype=bool)
    while True:
        values = evaluate(rates, np.where(absent[..., None], 0.0, state), parameters, time)
        staying = np.array([np.broadcast_to(value == 0, (len(members), _PROBES)).all(axis=1) for value in values])
        if (staying >= absent).all():
            return set(np.flatnonzero(absent.any(axis=1)).tolist())
        absent &= staying
