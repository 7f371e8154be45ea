"""Random states that lie in a box and have given totals."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import Node, evaluate
from sweep_kernels.symbolic.transforms.totals import Total

# Sweeps of the sampler: this many, and this many more for each member of the largest total.
_SWEEPS, _SWEEPS_PER_MEMBER = 6, 2


def values_at(formulas: Sequence[Node], parameters: Floats) -> Floats:
    """Formulas of the parameters at each row of `parameters`, (points, formulas)."""
    values = np.empty((len(parameters), len(formulas)))
    for j, value in enumerate(evaluate(formulas, (), parameters.T)):
        values[:, j] = value
    return values


def private_members(totals: Sequence[Total]) -> list[list[int]]:
    """For each total, its members that are in no other."""
    counts = Counter(i for total in totals for i in total.members)
    return [[i for i in total.members if counts[i] == 1] for total in totals]


@np.errstate(all="ignore")
def drawn_on_totals(
    totals: Sequence[Total], anchor: Sequence[Node], parameters: Floats, boxes: Floats, count: int, seed: int
) -> Floats:
    """States with the totals of `anchor`, uniform in the boxes, (points, count, variables).

    This is a Gibbs sampler. Each variable in turn is drawn anew, and one member of each total makes up for it.
    All points use the same random numbers. A box is widened to hold the anchor, so that some state has those totals.
    """
    origin = values_at(anchor, parameters)
    members = sorted({i for total in totals for i in total.members})
    low, high = boxes[..., 0].copy(), boxes[..., 1].copy()
    low[:, members], high[:, members] = np.minimum(low, origin)[:, members], np.maximum(high, origin)[:, members]
    rng = np.random.Generator(np.random.PCG64(seed))
    states = low[:, None] + rng.random((count, len(anchor))) * (high - low)[:, None]
    states[..., members] = origin[:, None, members]
    moves = _moves(totals, parameters, high - low)
    for _ in range(_SWEEPS + _SWEEPS_PER_MEMBER * max((len(total.members) for total in totals), default=0)):
        for move, shares in zip(moves, rng.random((len(moves), count)), strict=True):
            moving = np.flatnonzero(move.any(axis=0))
            direction, here = move[:, None, moving], states[..., moving]
            to_low, to_high = ((end[:, None, moving] - here) / direction for end in (low, high))
            least = np.where(direction != 0, np.minimum(to_low, to_high), -np.inf).max(axis=2, initial=-np.inf)
            most = np.where(direction != 0, np.maximum(to_low, to_high), np.inf).min(axis=2, initial=np.inf)
            step = np.nan_to_num(least + shares * (most - least))
            states[..., moving] = here + step[..., None] * direction
    return states.clip(low[:, None], high[:, None])


def _moves(totals: Sequence[Total], parameters: Floats, widths: Floats) -> list[Floats]:
    """For each member, the direction in which it moves alone but for those that make up for it, (points, variables).

    The member with the most room makes up, which differs from point to point. Its own direction is zero.
    """
    points = np.arange(len(parameters))
    weights = [values_at(total.weights, parameters) for total in totals]
    balancing = [
        np.array(private)[np.abs(weight * widths)[:, private].argmax(axis=1)]
        for weight, private in zip(weights, private_members(totals), strict=True)
    ]
    moves = []
    for i in sorted({i for total in totals for i in total.members}):
        move = np.zeros(widths.shape)
        move[:, i] = 1.0
        for weight, other in zip(weights, balancing, strict=True):
            move[points, other] -= np.nan_to_num(weight[:, i] / weight[points, other])
        moves.append(move)
    return moves
