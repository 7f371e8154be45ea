"""Which variables are angles: those in which the rates repeat every 2π, as the formulas show.

Samples of the rates could miss a term that acts only far away, such as a stop after many turns. So each node is given
what adding one turn to the variable does to it.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.graph import Node, Op, evaluate, ordered, variable

TURN = 2 * math.pi
# A shift this near to a whole number of half turns is one, but for rounding in the constants.
_WHOLE = 1e-12
# An angle within this fraction of a turn from an end of its turn is on that end, as far as a solve can tell.
_ON_THE_EDGE = 1e-8
_ODD = (Op.SIN, Op.TAN, Op.SINH, Op.TANH, Op.ASIN, Op.ATAN, Op.ERF)
_EVEN = (Op.COS, Op.COSH, Op.ABS)


class _Change(NamedTuple):
    """A node's value v becomes sign*v + shift. Both are NaN for any other change."""

    sign: Any
    shift: Any

    @property
    def flip(self) -> Any:
        """The sign, where there is no shift."""
        return np.where(self.shift == 0, self.sign, np.nan)


_NONE = _Change(1.0, 0.0)


def repeat_in(rates: Sequence[Node], i: int, parameters: Floats) -> bool:
    """Whether the rates stay as they are when variable i grows by 2π, at every row of `parameters`."""
    nodes = ordered(rates)
    fixed = [node for node in nodes if not node.varies]
    values = dict(zip(fixed, evaluate(fixed, (), parameters.T), strict=True))
    changes = {variable(i): _Change(1.0, TURN)}
    with np.errstate(all="ignore"):
        for node in nodes:
            if any(arg in changes for arg in node.args):
                changes[node] = _change(node, [changes.get(arg, _NONE) for arg in node.args], values)
    return all(np.all(changes.get(rate, _NONE).flip == 1) for rate in rates)


def find_angles(rates: Sequence[Node], parameters: Floats) -> list[bool]:
    """A variable that is in no periodic function is not taken for an angle, even if no rate depends on it."""
    periodic = [node for node in ordered(rates) if node.op in (Op.SIN, Op.COS, Op.TAN, Op.FLOOR)]
    candidates = set(ordered(periodic))
    return [variable(i) in candidates and repeat_in(rates, i, parameters) for i in range(len(rates))]


def _change(node: Node, args: list[_Change], values: dict[Node, Any]) -> _Change:
    op = node.op
    first = args[0]
    last = args[-1]
    if op is Op.NEG:
        return _Change(first.sign, -first.shift)
    if op in (Op.ADD, Op.SUB):
        shift = first.shift + last.shift if op is Op.ADD else first.shift - last.shift
        cancels = np.abs(shift) <= _WHOLE * np.abs(first.shift)
        return _Change(np.where(first.sign == last.sign, first.sign, np.nan), np.where(cancels, 0.0, shift))
    if op in (Op.MUL, Op.DIV):
        return _of_product(node, args, values)
    if op in (Op.SIN, Op.COS, Op.TAN):
        half_turns = _whole(first.shift / math.pi)
        sign = first.sign if op in _ODD else first.sign**2
        return _Change(sign * np.where(op is Op.TAN, 1.0, 1 - 2 * (half_turns % 2)), 0 * half_turns)
    if op is Op.FLOOR:
        return _Change(np.where(first.sign == 1, 1.0, np.nan), _whole(first.shift))
    if op in _ODD + _EVEN:
        return _Change(first.flip if op in _ODD else first.flip**2, 0.0)
    stays = np.all(np.broadcast_arrays(*(arg.flip == 1 for arg in args)), axis=0)
    return _Change(np.where(stays, 1.0, np.nan), 0.0)


def _of_product(node: Node, args: list[_Change], values: dict[Node, Any]) -> _Change:
    left, right = node.args
    if right.varies and (left.varies or node.op is Op.DIV):
        return _Change(args[0].flip * args[1].flip, 0.0)
    moving, factor = (args[0], values[right]) if left.varies else (args[1], values[left])
    shift = moving.shift * factor if node.op is Op.MUL else moving.shift / factor
    is_off = (node.op is Op.MUL) & (factor == 0)
    return _Change(np.where(is_off, 1.0, moving.sign), np.where(is_off, 0.0, shift))


def _whole(count: Any) -> Any:
    """The nearest whole number; NaN if `count` is none."""
    return np.where(np.abs(count - np.round(count)) <= _WHOLE * np.abs(count), np.round(count), np.nan)


def turns_into_range(values: Floats, boxes: Floats) -> Floats:
    """The multiple of 2π that brings angles into the turn centred on their ranges, `boxes` (..., 2).

    Of the two ends of that turn, the one nearer to zero is taken, and else the upper.
    """
    centres = boxes.mean(axis=-1)
    lean = np.where(centres > 0, 1.0, -1.0) * _ON_THE_EDGE
    return np.asarray(-TURN * np.round((values - centres) / TURN + lean))
