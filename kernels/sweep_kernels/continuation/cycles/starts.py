"""First guesses at a cycle, and the direction in which to leave it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.continuation.cycles.cycle import MAX_INTERVALS, MIN_INTERVALS, node_times
from sweep_kernels.continuation.normal_form import Complex
from sweep_kernels.dynamics import paths
from sweep_kernels.dynamics.space import solver_states, user_states
from sweep_kernels.symbolic.angles import TURN

# At a tip, which is only extrapolated, two halves are one if they differ by less than this fraction of the amplitude.
_SAME_HALVES = 0.12
# A traced orbit has run round its cycle several times if it repeats to this fraction of its range; up to this many.
_SAME_REPEAT = 1e-3
_MAX_REPEATS = 16
# A guess at a rotation is within this fraction of a turn from closing.
_WHOLE_TURN = 0.01
# Stiff stretches take many steps and need few intervals. So a first mesh has an interval for each step only up to a
# quarter of the most, and these many more for each range crossed, and for the geometric mean of that and a period.
_INTERVALS_PER_RANGE = 8
_INTERVALS_PER_RANGE_AND_PERIOD = 24


@dataclass(frozen=True)
class Direction:
    """The rates of change of a cycle's unknowns along a branch, to any scale."""

    log_period: float
    parameter: float
    nodes: Floats


@dataclass(frozen=True)
class StoredCycle:
    """A cycle outside the kernel, in the coordinates of `cycles.cycle`."""

    members: Ints  # (m,)
    signs: Floats  # (n,)
    mesh: Floats  # (intervals + 1,)
    nodes: Floats  # (DEGREE intervals + 1, m)
    period: float
    parameter: float
    tangent: Direction

    def reversed(self) -> "StoredCycle":
        return replace(self, tangent=Direction(-self.tangent.log_period, -self.tangent.parameter, -self.tangent.nodes))

    def doubled(self) -> "StoredCycle":
        """Twice round."""
        return replace(
            self,
            mesh=np.concatenate([self.mesh[:-1], 1 + self.mesh]) / 2,
            nodes=np.concatenate([self.nodes[:-1], self.nodes + _angle_turned(self.nodes)]),
            period=2 * self.period,
            tangent=replace(self.tangent, nodes=np.concatenate([self.tangent.nodes[:-1], self.tangent.nodes])),
        )

    def halved(self, amplitudes: Floats) -> "StoredCycle | None":
        """The cycle that this one runs round twice, if there is one. `amplitudes` (m,) are the kernel's."""
        mesh = np.append(2 * self.mesh[self.mesh < 0.5 - 1e-9], 1.0)
        first = self._at(node_times(mesh) / 2)
        second = self._at(0.5 + node_times(mesh) / 2) - _angle_turned(self.nodes) / 2
        has_odd_turns = np.any(np.round(_angle_turned(self.nodes) / TURN) % 2)
        if has_odd_turns or np.any(np.abs(first - second).mean(axis=0) > _SAME_HALVES * amplitudes):
            return None
        return _along_parameter(self.members, self.signs, mesh, (first + second) / 2, self.period / 2, self.parameter)

    def without(self, variable: int) -> "StoredCycle":
        kept = self.members != variable
        nodes = self.nodes[:, kept]
        return _along_parameter(self.members[kept], self.signs, self.mesh, nodes, self.period, self.parameter)

    def invaded(self, variable: int, growth: Floats, size: float) -> "StoredCycle":
        """With a population that peaks at `size`, and whose reduced rate at the nodes is `growth`."""
        place = int(np.searchsorted(self.members, variable))
        times = node_times(self.mesh)
        z = np.append(0.0, np.cumsum(np.diff(times) * self.period * (growth[1:] + growth[:-1]) / 2))
        z -= times * z[-1]
        nodes = np.insert(self.nodes, place, z - z.max() + math.log(abs(size)), axis=1)
        growing = np.zeros_like(nodes)
        growing[:, place] = 1.0
        return replace(
            self,
            members=np.insert(self.members, place, variable),
            signs=np.where(np.arange(len(self.signs)) == variable, np.sign(size), self.signs),
            nodes=nodes,
            tangent=Direction(0.0, 0.0, growing),
        )

    def states(self, logarithmic: np.ndarray) -> Floats:
        """The user's state at each node, (nodes, n)."""
        states = np.zeros((len(self.nodes), len(self.signs)))
        states[:, self.members] = user_states(logarithmic[self.members], self.nodes, self.signs[self.members])
        return states

    def _at(self, times: Floats) -> Floats:
        return np.column_stack([np.interp(times, node_times(self.mesh), column) for column in self.nodes.T])


def _angle_turned(nodes: Floats) -> Floats:
    """The whole turns between the last node and the first, in radians. Only an angle can end where it did not begin."""
    turns = (nodes[-1] - nodes[0]) / TURN
    return np.asarray(np.where(np.abs(turns - np.round(turns)) < _WHOLE_TURN, TURN * np.round(turns), 0.0))


def _along_parameter(
    members: Ints, signs: Floats, mesh: Floats, nodes: Floats, period: float, parameter: float
) -> StoredCycle:
    closed = np.concatenate([nodes[:-1], nodes[:1] + _angle_turned(nodes)])
    return StoredCycle(members, signs, mesh, closed, period, parameter, Direction(0.0, 1.0, np.zeros_like(closed)))


def from_hopf(
    state: Floats, logarithmic: np.ndarray, mode: Complex, sizes: Floats, period: float, parameter: float
) -> StoredCycle:
    """The small ellipse of a Hopf point with the eigenvector `mode`. `sizes` (n,) are the largest amplitudes of z."""
    z, signs = solver_states(logarithmic, state)
    members = np.flatnonzero(signs)
    mode = mode[members] / np.where(logarithmic, state, 1.0)[members]
    mode /= np.max(np.abs(mode) / sizes[members])
    mesh = np.linspace(0, 1, MIN_INTERVALS + 1)
    wave = (np.exp(2j * np.pi * node_times(mesh))[:, None] * mode).real
    return StoredCycle(members, signs, mesh, z[members] + wave, period, parameter, Direction(0.0, 0.0, wave))


def from_rest(state: Floats, logarithmic: np.ndarray, parameter: float) -> StoredCycle:
    """A state of rest of a forced system, as a cycle of one period of the forcing."""
    z, signs = solver_states(logarithmic, state)
    members = np.flatnonzero(signs)
    mesh = np.linspace(0, 1, MIN_INTERVALS + 1)
    return _along_parameter(members, signs, mesh, np.tile(z[members], (len(node_times(mesh)), 1)), 1.0, parameter)


def from_path(path: paths.Path, period: float, forcing_period: float, parameter: float) -> StoredCycle | None:
    """The cycle that `path` runs round in `period`, if it got that far. `forcing_period` is 0 if there is none."""
    if path.time[-1] < period:
        return None
    members = np.flatnonzero(path.signs)
    repeats = _repeats(path, members, period, round(period / forcing_period) if forcing_period else 0)
    mesh = _first_mesh(path.time / period, path.z[:, members])
    mesh = np.append(repeats * mesh[mesh < (1 - 1e-6) / repeats], 1.0)
    if len(mesh) <= MIN_INTERVALS:
        mesh = np.linspace(0, 1, MIN_INTERVALS + 1)
    period /= repeats
    nodes = path.z_at(period * node_times(mesh))[:, members]
    return _along_parameter(members, path.signs, mesh, nodes, period / (forcing_period or 1), parameter)


def _first_mesh(times: Floats, z: Floats) -> Floats:
    steps = len(times) - 1
    lengths = np.abs(np.diff(z, axis=0) / (np.ptp(z, axis=0) + 1e-300)).max(axis=1)
    wanted = min(steps, MAX_INTERVALS / 4) / steps + _INTERVALS_PER_RANGE * lengths
    wanted += _INTERVALS_PER_RANGE_AND_PERIOD * np.sqrt(lengths * np.diff(times))
    counted = np.append(0.0, np.cumsum(wanted))
    count = int(np.clip(counted[-1], MIN_INTERVALS, MAX_INTERVALS - 2))
    return np.asarray(np.interp(np.linspace(0, counted[-1], count + 1), counted, times))


def _repeats(path: paths.Path, members: Ints, period: float, whole: int) -> int:
    """How often a path runs round its cycle in `period`: a divisor of `whole`, or any number if that is 0.

    Followed as one cycle, several rounds would show each bifurcation again, and a period doubling as a branch point.
    """
    probes = np.arange(32) / 32 + 0.01
    slack = _SAME_REPEAT * np.ptp(path.z, axis=0) + paths.TOLERANCE
    base = path.z_at(period * probes)
    for repeats in range(_MAX_REPEATS, 1, -1):
        if whole % repeats == 0:
            shifted = path.z_at(period * ((probes + 1 / repeats) % 1))
            gaps = shifted - base
            gaps = np.where(path.angles, (gaps + TURN / 2) % TURN - TURN / 2, gaps)
            if np.all((np.abs(gaps).mean(axis=0) < slack)[members]):
                return repeats
    return 1
