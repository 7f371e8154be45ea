"""Run a tape on intervals: forwards for the ranges of the rates, backwards to shrink a box around their zeros."""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import indices
from sweep_kernels.compiler.structs import struct
from sweep_kernels.dynamics.field import Field
from sweep_kernels.equilibria.intervals import (
    EMPTY,
    EVERYTHING,
    Interval,
    function,
    holds_zero,
    magnitude,
    power,
    product,
    quotient,
    widen,
)
from sweep_kernels.equilibria.tape import Tape
from sweep_kernels.numerics.sets import has
from sweep_kernels.symbolic.graph import Op

# Rounding allowed for, in units of the last place: arithmetic, and the C library's functions.
_ARITHMETIC, _LIBRARY = 1.0, 4.0


@struct
class Point:
    """A system at one set of parameter values."""

    field: Field
    tape: Tape
    slots: Floats  # (slots, 2): the tape's working values; the first n rows are the box to evaluate on
    p: Floats
    scale: Floats  # (n,): the width of each variable's range


@inline
def _get(slots: Floats, slot: int) -> Interval:
    return slots[slot, 0], slots[slot, 1]


@inline
def output(point: Point, index: int) -> Interval:
    """The range of reduced rate `index`, or of the Jacobian's entry (i, j) at n + i*n + j."""
    return _get(point.slots, point.tape.outputs[index])


@inner
def _forward(code: Ints, slots: Floats, first: int, last: int) -> bool:
    smooth = True
    for slot in range(first, last):
        op = code[slot, 0]
        if op <= Op.TIME:
            continue
        a, b = _get(slots, code[slot, 1]), _get(slots, code[slot, 2])
        if op == Op.WHERE:
            c = _get(slots, code[slot, 3])
            if a[0] == 0 and a[1] == 0:
                value = c
            elif not holds_zero(a):
                value = b
            else:
                smooth = False
                value = c if b[0] != b[0] else b if c[0] != c[0] else (min(b[0], c[0]), max(b[1], c[1]))
        elif a[0] != a[0] or b[0] != b[0]:
            value = EMPTY
        elif op == Op.MUL:
            square = code[slot, 1] == code[slot, 2]
            value = widen(product(magnitude(a), magnitude(a)) if square else product(a, b), _ARITHMETIC)
        elif op == Op.ADD:
            value = widen((a[0] + b[0], a[1] + b[1]), _ARITHMETIC)
        elif op == Op.SUB:
            value = widen((a[0] - b[1], a[1] - b[0]), _ARITHMETIC)
        elif op == Op.DIV:
            value = widen(quotient(a, b), 2 * _ARITHMETIC)
            smooth &= not holds_zero(b)
        elif op == Op.NEG:
            value = -a[1], -a[0]
        elif op == Op.ABS:
            value = magnitude(a)
        elif op == Op.MIN:
            value = min(a[0], b[0]), min(a[1], b[1])
        elif op == Op.MAX:
            value = max(a[0], b[0]), max(a[1], b[1])
        elif op == Op.LESS:
            value = 1.0 if a[1] < b[0] else 0.0, 1.0 if a[0] < b[1] else 0.0
            smooth &= value[0] == value[1]
        elif op == Op.FLOOR:
            value = np.floor(a[0]), np.floor(a[1])
            smooth &= value[0] == value[1]
        elif op == Op.POW:
            value = widen(power(a, b), _LIBRARY)
            smooth &= a[0] >= 0 or (np.floor(b[1]) >= b[0] and b[1] - b[0] < 1e-12)
        else:
            value = widen(function(op, a, b[0]), _LIBRARY * (1 + 8 * b[0] if op == Op.EXPREL else 1))
        slots[slot, 0], slots[slot, 1] = value
    return smooth


@inner
def prepare(point: Point) -> None:
    """Evaluate what depends on the parameters alone. Call it whenever they change."""
    tape, slots = point.tape, point.slots
    for slot in range(tape.moving):
        is_parameter = tape.code[slot, 0] == Op.PARAMETER
        slots[slot, 0] = slots[slot, 1] = point.p[tape.code[slot, 1]] if is_parameter else tape.constants[slot]
    _forward(tape.code, slots, 0, tape.moving)


@inline
def enclose_rates(point: Point) -> bool:
    """Ranges of the reduced rates on the box. False if a jump or a pole may lie in it."""
    return _forward(point.tape.code, point.slots, point.tape.moving, point.tape.slopes)


@inline
def enclose_slopes(point: Point) -> None:
    """Ranges of the Jacobian, after `enclose_rates`."""
    _forward(point.tape.code, point.slots, point.tape.slopes, len(point.slots))


@inner
def _meet(slots: Floats, changed: Ints, slot: int, bound: Interval) -> bool:
    low, high = widen(bound, _LIBRARY)
    if low > slots[slot, 0]:
        slots[slot, 0], changed[slot] = low, 1
    if high < slots[slot, 1]:
        slots[slot, 1], changed[slot] = high, 1
    return slots[slot, 0] <= slots[slot, 1]


@inner
def _factor(result: Interval, other: Interval, old: Interval) -> Interval:
    """What x in `old` can be, if x times `other` is `result`."""
    if holds_zero(other) and holds_zero(result):
        return EVERYTHING
    if not other[0] < 0 < other[1]:
        return quotient(result, other) if other[0] != 0 or other[1] != 0 else (math.inf, -math.inf)
    least = magnitude(result)[0]
    left, right = (other[0], other[1]) if result[0] > 0 else (-other[1], -other[0])
    return -math.inf if old[0] <= least / left else least / right, math.inf if old[1] >= least / right else least / left


@inline
def _either_sign(size: Interval, old: Interval) -> Interval:
    return size[0] if old[0] > -size[0] else -size[1], -size[0] if old[1] < size[0] else size[1]


@inner
def narrow(point: Point, equations: int) -> bool:
    """After `enclose_rates`, shrink the box to where the rates in `equations` can be 0. False if that is nowhere."""
    tape, slots = point.tape, point.slots
    changed = indices(tape.slopes)
    for slot in range(tape.slopes):
        changed[slot] = 0
    for i in range(point.field.size):
        if has(equations, i) and not _meet(slots, changed, tape.outputs[i], (0.0, 0.0)):
            return False
    for slot in range(tape.slopes - 1, tape.moving - 1, -1):
        if not changed[slot]:
            continue
        op, left, right = tape.code[slot, 0], tape.code[slot, 1], tape.code[slot, 2]
        z, a, b = _get(slots, slot), _get(slots, left), _get(slots, right)
        first = second = EVERYTHING
        if op == Op.ADD:
            first, second = (z[0] - b[1], z[1] - b[0]), (z[0] - a[1], z[1] - a[0])
        elif op == Op.SUB:
            first, second = (z[0] + b[0], z[1] + b[1]), (a[0] - z[1], a[1] - z[0])
        elif op == Op.MUL and left == right:
            first = _either_sign(widen((math.sqrt(max(z[0], 0.0)), math.sqrt(z[1])), _ARITHMETIC), a)
        elif op == Op.MUL:
            first, second = _factor(z, b, a), _factor(z, a, b)
        elif op == Op.DIV:
            first, second = product(z, b), _factor(a, z, b)
        elif op == Op.NEG:
            first = -z[1], -z[0]
        elif op == Op.SQRT:
            first = z[0] * z[0], z[1] * z[1]
        elif op == Op.EXP and z[1] > 1e-300:
            first = math.log(z[0]) if z[0] > 1e-300 else -math.inf, math.log(z[1])
        elif op == Op.LOG:
            first = math.exp(z[0]), math.exp(z[1]) + 1e-300
        # What is fixed at the point keeps its value for the next box.
        if (left < point.field.size or left >= tape.moving) and not _meet(slots, changed, left, first):
            return False
        if (right < point.field.size or right >= tape.moving) and not _meet(slots, changed, right, second):
            return False
    return True
