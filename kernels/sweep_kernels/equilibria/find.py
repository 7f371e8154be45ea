"""The equilibria of many points."""

from dataclasses import dataclass, replace

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.dynamics.field import Field, compile_field
from sweep_kernels.equilibria.enclosure import Point, prepare
from sweep_kernels.equilibria.search import DEPTH_PER_VARIABLE, MOST_ROOTS, STATE, search
from sweep_kernels.equilibria.stability import classify
from sweep_kernels.equilibria.tape import Tape, record_tape
from sweep_kernels.equilibria.turns import with_both_ends, without_copies
from sweep_kernels.numerics.vectors import copy
from sweep_kernels.symbolic.system import System


@dataclass(frozen=True)
class Equilibria:
    """Rows are in the order of their points, and within a point in the order of their states."""

    count: Ints  # (points,)
    search: Ints  # (points,): a `Search` code
    boxes: Ints  # (points,): the work done
    state: Floats  # (rows, n)
    real: Floats  # (rows, n): the eigenvalues, by falling real part
    imag: Floats  # (rows, n)
    type: Ints  # (rows,): an `EquilibriumType` code
    continuum: Ints  # (rows,): 1 where the row stands for a continuum


def find_equilibria(system: System, parameters: Floats, boxes: Floats) -> Equilibria:
    """All equilibria at each row of `parameters` (points, parameters) within its box (points, n, 2)."""
    if system.at_rest is not None:
        return _classified(system, parameters, boxes, find_equilibria(system.at_rest, parameters, boxes))
    n, tape, points = system.size, record_tape(system), len(parameters)
    depth = DEPTH_PER_VARIABLE * n
    work = (np.empty((len(tape.code), 2)), np.empty((depth, n, 2)), np.empty((depth, 2), np.int64))
    roots, rows = np.empty((MOST_ROOTS, 2, n + 1)), np.empty((2 * MOST_ROOTS, 3 * n + 2))
    boxes = with_both_ends(boxes, np.array(system.angles))
    parameters, boxes = np.array(parameters, float, order="C"), np.array(boxes, float, order="C")
    summary, pieces, done = np.zeros((points, 3), np.int64), [rows[:0]], 0
    while done < points:
        done, used = _find(compile_field(system), tape, parameters, boxes, done, *work, roots, rows, summary)
        pieces.append(rows[:used].copy())
    table = np.concatenate(pieces)
    point = np.repeat(np.arange(points), summary[:, 0])
    if any(system.angles):
        table[:, :n], kept = without_copies(table[:, :n], point, np.array(system.angles), boxes)
        table, point = table[kept], point[kept]
        summary[:, 0] = np.bincount(point, minlength=points)
    table = table[np.lexsort([*table[:, n - 1 :: -1].T, point])]
    state, real, imag = (np.ascontiguousarray(table[:, k * n : (k + 1) * n]) + 0.0 for k in range(3))
    count, status, examined = summary.T.copy()
    return Equilibria(count, status, examined, state, real, imag, *table[:, 3 * n :].T.astype(np.int64, order="C"))


@entry
def _find(
    field: Field,
    tape: Tape,
    parameters: Floats,
    boxes: Floats,
    first: int,
    slots: Floats,
    stack: Floats,
    faces: Ints,
    roots: Floats,
    rows: Floats,
    summary: Ints,
) -> tuple[int, int]:
    """Go on from point `first` until `rows` may overflow; the next point, and the rows filled."""
    n, used = field.size, 0
    scale, real, imag = vector(n), vector(n), vector(n)
    for k in range(first, len(parameters)):
        if used + MOST_ROOTS > len(rows):
            return k, used
        _set_scale(boxes[k], scale)
        point = Point(field, tape, slots, parameters[k], scale)
        prepare(point)
        summary[k, 0], summary[k, 1], summary[k, 2] = search(point, boxes[k], stack, faces, roots)
        for r in range(summary[k, 0]):
            x, row = roots[r, STATE], rows[used]
            row[3 * n], row[3 * n + 1] = classify(point, x, real, imag), x[n]
            copy(x, row, n)
            for i in range(n):
                row[n + i], row[2 * n + i] = real[i], imag[i]
            used += 1
    return len(parameters), used


@inner
def _set_scale(box: Floats, scale: Floats) -> None:
    for i in range(len(scale)):
        scale[i] = (box[i, 1] - box[i, 0]) or abs(box[i, 0]) or 1.0


def _classified(system: System, parameters: Floats, boxes: Floats, found: Equilibria) -> Equilibria:
    """The equilibria that were `found` in another system, with the eigenvalues and types that they have in this one."""
    tape, points = record_tape(system), np.repeat(np.arange(len(parameters)), found.count)
    real, imag, kinds = np.empty_like(found.real), np.empty_like(found.imag), np.empty_like(found.type)
    places = np.array(parameters[points], float, order="C"), np.array(boxes[points], float, order="C")
    _classify_all(compile_field(system), tape, np.empty((len(tape.code), 2)), *places, found.state, real, imag, kinds)
    return replace(found, real=real + 0.0, imag=imag + 0.0, type=kinds)


@entry
def _classify_all(
    field: Field,
    tape: Tape,
    slots: Floats,
    parameters: Floats,
    boxes: Floats,
    states: Floats,
    real: Floats,
    imag: Floats,
    kinds: Ints,
) -> None:
    scale = vector(field.size)
    for row in range(len(states)):
        _set_scale(boxes[row], scale)
        point = Point(field, tape, slots, parameters[row], scale)
        prepare(point)
        kinds[row] = classify(point, states[row], real[row], imag[row])
