"""An interval of the mesh in which the rates switch: at a kink, or at a time when the forcing jumps.

Collocation across a switch is only of first order in the multipliers. So the interval is cut at each switch, and the
pieces are solved in turn from its first node, until the cuts lie where the pieces put the switches. To the rest of the
cycle it remains one interval. Switches can therefore move, appear and vanish along a branch, as they do where a cycle
grazes a kink, and the meshes of neighbouring cycles still correspond.
"""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.cycles.cycle import DEGREE, Cycle, Profile, Setting
from sweep_kernels.continuation.cycles.intervals import GAUSS, Interval, solve_interval
from sweep_kernels.numerics.vectors import clamp, copy, copy_rows, fill

# More switches than this in one interval are rounding, on a cycle that runs along a kink.
_MAX_PIECES = 12
# Switches are sought in this many parts of an interval: at their ends, in their middles, and where a level turns.
_PARTS = 8
# Each is then bracketed by this many halvings, which leaves 5e-13 of the interval.
_HALVINGS = 38
# Switches within this fraction of the interval are one, as the two comparisons in sign(x) are.
_TOGETHER = 1e-9
# The forcing is read later by this fraction of the period. So a jump at a mesh point belongs to the interval before it,
# whatever the rounding.
_LATE = 1e-12
# The pieces are solved once they change by less than this many amplitudes. Convergence is quadratic.
_SOLVED = 1e-9
_MAX_SWEEPS = 6
# The columns of `Family.read_switches`.
_SIDE, _LEVEL, _DELAYS = range(3)


@struct
class Pieces:
    """An interval, cut into `count` polynomials. Times are fractions of the period, as on the mesh."""

    count: int
    ends: Floats  # (count + 1,)
    value: Profile

    @inner
    def locate(self, time: float) -> tuple[int, float]:
        """The piece that holds `time`, and the fraction of the way through it. A piece may have no length."""
        k = 0
        while k < self.count - 1 and self.ends[k + 1] < time:
            k += 1
        width = self.ends[k + 1] - self.ends[k]
        return k, clamp((time - self.ends[k]) / width, 0.0, 1.0) if width > 0 else 0.0

    @inner
    def width(self) -> float:
        return self.ends[self.count] - self.ends[0]  # type: ignore[no-any-return]


@inner
def condense_across_switches(setting: Setting, cycle: Cycle, j: int, block: Floats, growth: Floats) -> bool:
    """Fill in the map and the rate of interval `j`, and add to `growth`. False, with nothing done, if it is smooth."""
    m = len(setting.members)
    room = DEGREE * _MAX_PIECES + 1
    guess = Pieces(1, vector(_MAX_PIECES + 1), Profile(cycle.value.log_period, 0.0, matrix(room, m)))
    pieces = Pieces(1, vector(_MAX_PIECES + 1), Profile(cycle.value.log_period, 0.0, matrix(room, m)))
    own_growth = vector(len(growth))
    copy(cycle.mesh[j:], guess.ends, 2)
    copy_rows(cycle.value.nodes[DEGREE * j :], guess.value.nodes, DEGREE + 1)
    for sweep in range(_MAX_SWEEPS):
        _cut(setting, guess, pieces)
        if sweep == 0 and pieces.count == 1:
            return False
        _resample(guess, pieces)
        fill(own_growth, 0.0)
        if not _sweep(setting, pieces, cycle, j, block, own_growth) > _SOLVED:
            break
        guess.count = pieces.count
        copy(pieces.ends, guess.ends, pieces.count + 1)
        guess.value.assign(pieces.value, pieces.count)
    for i in range(len(growth)):
        growth[i] += own_growth[i]
    return True


@inner
def _go_to(setting: Setting, pieces: Pieces, time: float) -> float:
    """Put the state at `time` into the position. Returns the family's time at which to read the forcing."""
    k, fraction = pieces.locate(time)
    for a in range(len(setting.members)):
        setting.set_member(a, pieces.value.at(k, a, fraction))
    return math.exp(pieces.value.log_period) * (time + _LATE)


@inner
def _read_switches(setting: Setting, pieces: Pieces, time: float, out: Floats) -> None:
    setting.family.read_switches(_go_to(setting, pieces, time), setting.position, out)


@inner
def _first_thrown(before: Floats, after: Floats) -> int:
    """The first switch whose side differs between two readings, or -1."""
    for i in range(len(before)):
        if before[i, _SIDE] != after[i, _SIDE]:
            return i
    return -1


@inner
def _time_of_throw(setting: Setting, pieces: Pieces, start: float, end: float, first: Floats, last: Floats) -> float:
    """A time by which a switch is thrown, or NaN. `first` and `last` are the readings at `start` and `end`.

    A cycle that grazes a kink crosses and recrosses it in next to no time, and yet that changes its multipliers.
    """
    middle = matrix(len(first), first.shape[1])
    probe = matrix(len(first), first.shape[1])
    half = 0.5 * (end - start)
    _read_switches(setting, pieces, start + half, middle)
    earliest = math.inf
    if _first_thrown(first, middle) >= 0:
        earliest = start + half
    elif _first_thrown(first, last) >= 0:
        earliest = end
    for i in range(len(first)):
        rise = last[i, _LEVEL] - first[i, _LEVEL]
        bend = first[i, _LEVEL] - 2 * middle[i, _LEVEL] + last[i, _LEVEL]
        if abs(rise) < 2 * abs(bend):
            vertex = start + half * (1 - 0.5 * rise / bend)
            _read_switches(setting, pieces, vertex, probe)
            if _first_thrown(first, probe) >= 0:
                earliest = min(earliest, vertex)
    return earliest if earliest <= end else math.nan


@inner
def _cut(setting: Setting, guess: Pieces, out: Pieces) -> None:
    """Set the ends of the pieces in `out` to the switches along `guess`."""
    family = setting.family
    sides = matrix(family.switch_count, family.width - family.size + _DELAYS)
    probe = matrix(family.switch_count, family.width - family.size + _DELAYS)
    width = guess.width()
    end = guess.ends[guess.count]
    before = out.ends[0] = guess.ends[0]
    out.count = 1
    _read_switches(setting, guess, before, sides)
    while before < end and out.count < _MAX_PIECES:
        after = min(before + width / _PARTS, end)
        if not after > before:
            break
        _read_switches(setting, guess, after, probe)
        thrown = _time_of_throw(setting, guess, before, after, sides, probe)
        if math.isnan(thrown):
            before = after
            copy_rows(probe, sides, len(sides))
            continue
        after = thrown
        for _ in range(_HALVINGS):
            middle = 0.5 * (before + after)
            _read_switches(setting, guess, middle, probe)
            if _first_thrown(sides, probe) < 0:
                before = middle
            else:
                after = middle
        out.ends[out.count] = after
        out.count += 1
        before = after + _TOGETHER * width
        _read_switches(setting, guess, before, sides)
    out.ends[out.count] = end


@inner
def _resample(guess: Pieces, out: Pieces) -> None:
    nodes = out.value.nodes
    copy(guess.value.nodes[0], nodes[0], nodes.shape[1])
    for piece in range(out.count):
        for k in range(1, DEGREE + 1):
            source, fraction = guess.locate(out.ends[piece] + k / DEGREE * (out.ends[piece + 1] - out.ends[piece]))
            for a in range(nodes.shape[1]):
                nodes[DEGREE * piece + k, a] = guess.value.at(source, a, fraction)


@inner
def _sweep(setting: Setting, pieces: Pieces, cycle: Cycle, j: int, block: Floats, growth: Floats) -> float:
    """Take a step of Newton's method on each piece in turn, and describe interval `j` by the result.

    Returns the largest change, in amplitudes.
    """
    m = len(setting.members)
    period = math.exp(cycle.value.log_period)
    # The derivatives of the present piece's nodes by the interval's first node, the log period and the parameter.
    slopes = matrix((DEGREE + 1) * m, m + 2)
    for a in range(m):
        fill(slopes[a], 0.0)
        slopes[a, a] = 1.0
    largest = squared_rate = 0.0
    for piece in range(pieces.count):
        width = pieces.ends[piece + 1] - pieces.ends[piece]
        interval = Interval(period * pieces.ends[piece], period * width, pieces.value.nodes[DEGREE * piece :])
        if piece > 0:
            copy_rows(slopes[DEGREE * m :], slopes, m)
            _add_jump(setting, pieces, pieces.ends[piece], slopes)
        # A Radau point would lie on the switch itself.
        squared_rate += width * solve_interval(setting, interval, GAUSS, block, growth)
        largest = max(largest, _advance(setting, block, interval.nodes, slopes))
        _describe_nodes(setting, pieces, piece, slopes, cycle, j)
    cycle.rate[j] = period * math.sqrt(squared_rate / pieces.width())
    return largest


@inner
def _advance(setting: Setting, block: Floats, nodes: Floats, slopes: Floats) -> float:
    """Apply a solved `block` to a piece's later `nodes` and their `slopes`. Returns the largest change."""
    m = len(setting.members)
    rows = DEGREE * m
    largest = 0.0
    for row in range(rows):
        solved = block[row][rows:]
        for column in range(m + 2):
            slope = solved[column] if column >= m else 0.0
            for b in range(m):
                slope += solved[b] * slopes[b, column]
            slopes[m + row, column] = slope
        nodes[1 + row // m, row % m] += solved[m + 2] * setting.amplitude[row % m]
        largest = max(largest, abs(solved[m + 2]))
    return largest


@inner
def _add_jump(setting: Setting, pieces: Pieces, time: float, slopes: Floats) -> None:
    """Where the parameter delays a jump of the forcing, the rates from before it act for longer."""
    family = setting.family
    before = matrix(family.switch_count, family.width - family.size + _DELAYS)
    after = matrix(family.switch_count, family.width - family.size + _DELAYS)
    gap = _TOGETHER * pieces.width()
    _read_switches(setting, pieces, time - gap, before)
    _read_switches(setting, pieces, time + gap, after)
    thrown = _first_thrown(before, after)
    delay = before[thrown, _DELAYS + setting.axis - family.size] if thrown >= 0 else 0.0
    if not 0 < abs(delay) < math.inf:
        return
    m = len(setting.members)
    gradients = matrix(family.size, family.width + 1)
    for side in (-1.0, 1.0):
        family.evaluate(_go_to(setting, pieces, time + side * gap), setting.position, gradients)
        for a in range(m):
            rate = gradients[setting.members[a], family.width] / setting.amplitude[a]
            slopes[a, m + 1] -= side * rate * delay * setting.parameter_unit


@inner
def _describe_nodes(setting: Setting, pieces: Pieces, piece: int, slopes: Floats, cycle: Cycle, j: int) -> None:
    """The rows of the interval's map for those of its nodes that lie on this `piece`."""
    m = len(setting.members)
    for k in range(1, DEGREE + 1):
        owner, fraction = pieces.locate(cycle.mesh[j] + k / DEGREE * cycle.width(j))
        if k == DEGREE:
            owner = pieces.count - 1
            fraction = 1.0
        if owner != piece:
            continue
        for a in range(m):
            row = setting.interval_maps[j, (k - 1) * m + a]
            fill(row, 0.0)
            for node in range(DEGREE + 1):
                weight = _lagrange(node, fraction)
                for column in range(m + 2):
                    row[column] += weight * slopes[node * m + a, column]
            miss = pieces.value.at(piece, a, fraction) - cycle.value.nodes[DEGREE * j + k, a]
            row[m + 2] = miss / setting.amplitude[a]


@inner
def _lagrange(node: int, fraction: float) -> float:
    """The polynomial that is 1 at this node of a piece, and 0 at its others."""
    value = 1.0
    for other in range(DEGREE + 1):
        if other != node:
            value *= (DEGREE * fraction - other) / (node - other)
    return value
