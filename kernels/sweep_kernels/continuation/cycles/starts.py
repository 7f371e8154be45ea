"""First guesses at a cycle, and the direction in which to leave it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.continuation.cycles.mesh import FEWEST_INTERVALS, MOST_INTERVALS, node_times
from sweep_kernels.continuation.normal_form import Complex
from sweep_kernels.continuation.roots import hermite
from sweep_kernels.dynamics.paths import TOLERANCE, Path

# At a tip, which is only extrapolated, two halves are one if they differ by less than this share of the amplitude.
_SAME_HALVES = 0.12
# A traced orbit has run round its cycle several times if it repeats to this share of its range; up to this many.
_SAME_LAPS, _MOST_LAPS = 1e-3, 16


@dataclass(frozen=True)
class Orbit:
    """A cycle outside the kernel. `cycles.mesh` describes the coordinates."""

    index: Ints  # (m,): the members
    signs: Floats  # (n,)
    mesh: Floats  # (intervals + 1,)
    nodes: Floats  # (DEGREE intervals + 1, m)
    period: float
    parameter: float
    heading: Floats  # the tangent: of the log of the period, of the parameter, and of the nodes

    def reversed(self) -> "Orbit":
        return replace(self, heading=-self.heading)

    def doubled(self) -> "Orbit":
        """Twice round."""
        m = len(self.index)
        return replace(
            self,
            mesh=np.concatenate([self.mesh[:-1], 1 + self.mesh]) / 2,
            nodes=np.concatenate([self.nodes[:-1], self.nodes]),
            period=2 * self.period,
            heading=np.concatenate([self.heading[:-m], self.heading[2:]]),
        )

    def halved(self, amplitudes: Floats) -> "Orbit | None":
        """The cycle that this one runs round twice, if there is one. `amplitudes` (m,) are the kernel's."""
        mesh = np.append(2 * self.mesh[self.mesh < 0.5 - 1e-9], 1.0)
        first, second = (self._at(start + node_times(mesh) / 2) for start in (0.0, 0.5))
        if np.any(np.abs(first - second).mean(axis=0) > _SAME_HALVES * amplitudes):
            return None
        return _along_parameter(self.index, self.signs, mesh, (first + second) / 2, self.period / 2, self.parameter)

    def without(self, variable: int) -> "Orbit":
        kept = self.index != variable
        return _along_parameter(
            self.index[kept], self.signs, self.mesh, self.nodes[:, kept], self.period, self.parameter
        )

    def invaded(self, variable: int, growth: Floats, size: float) -> "Orbit":
        """With a population that peaks at `size`, and whose reduced rate at the nodes is `growth`."""
        place, times = int(np.searchsorted(self.index, variable)), node_times(self.mesh)
        z = np.append(0.0, np.cumsum(np.diff(times) * self.period * (growth[1:] + growth[:-1]) / 2))
        z -= times * z[-1]
        nodes = np.insert(self.nodes, place, z - z.max() + math.log(abs(size)), axis=1)
        heading = np.append([0.0, 0.0], np.broadcast_to(np.arange(nodes.shape[1]) == place, nodes.shape))
        signs = np.where(np.arange(len(self.signs)) == variable, np.sign(size), self.signs)
        return replace(self, index=np.insert(self.index, place, variable), signs=signs, nodes=nodes, heading=heading)

    def states(self, populations: Ints) -> Floats:
        """The state at each node, (nodes, n)."""
        states, logs = np.zeros((len(self.nodes), len(self.signs))), populations[self.index]
        states[:, self.index] = np.where(logs, self.signs[self.index] * np.exp(self.nodes * logs), self.nodes)
        return states

    def _at(self, times: Floats) -> Floats:
        return np.column_stack([np.interp(times, node_times(self.mesh), column) for column in self.nodes.T])


def _along_parameter(index: Ints, signs: Floats, mesh: Floats, nodes: Floats, period: float, at: float) -> Orbit:
    nodes = np.concatenate([nodes[:-1], nodes[:1]])
    return Orbit(index, signs, mesh, nodes, period, at, np.append([0.0, 1.0], np.zeros(nodes.size)))


def _coordinates(state: Floats, populations: Ints) -> tuple[Ints, Floats, Floats]:
    """The members, the signs, and z for all variables."""
    signs = np.where(populations, np.sign(state), 1.0)
    return np.flatnonzero(signs), signs, np.log(np.abs(state), out=state.copy(), where=populations & (state != 0))


def from_hopf(
    state: Floats, populations: Ints, mode: Complex, sizes: Floats, frequency: float, at: float, amplitude: float
) -> Orbit:
    """The small ellipse of a Hopf point, whose `amplitude` is a share of `sizes` (n,), or of a population's value."""
    index, signs, z = _coordinates(state, populations)
    mode = mode[index] / np.where(populations, state, 1.0)[index]
    mode *= amplitude / np.max(np.abs(mode) / np.where(populations, 1.0, sizes)[index])
    mesh = np.linspace(0, 1, FEWEST_INTERVALS + 1)
    wave = (np.exp(2j * np.pi * node_times(mesh))[:, None] * mode).real
    return Orbit(index, signs, mesh, z[index] + wave, 2 * np.pi / frequency, at, np.append([0.0, 0.0], wave))


def from_orbit(path: Path, period: float, clock: float, at: float) -> Orbit | None:
    """The cycle that `path` runs round in `period`, if it got that far. `clock` is the forcing period or 0."""
    if path.time[-1] < period:
        return None
    signs, steps = path.signs, len(path.time) - 1
    index = np.flatnonzero(signs)
    times, values, slopes = path.time / period, path.z[:, index], path.velocity[:, index]
    # Stiff stretches take many steps and need few intervals, so distance and time count as well as steps.
    lengths = np.abs(np.diff(values, axis=0) / (np.ptp(values, axis=0) + 1e-300)).max(axis=1)
    wanted = min(steps, MOST_INTERVALS / 4) / steps
    counted = np.append(0.0, np.cumsum(wanted + np.sqrt(lengths * np.diff(times)) * 24 + 8 * lengths))
    count = int(np.clip(counted[-1], FEWEST_INTERVALS, MOST_INTERVALS - 2))
    mesh, slopes = np.interp(np.linspace(0, counted[-1], count + 1), counted, times), slopes * period
    laps = _laps(times, values, slopes, round(period / clock) if clock else 0)
    mesh = np.append(laps * mesh[mesh < (1 - 1e-6) / laps], 1.0)
    mesh = mesh if len(mesh) > FEWEST_INTERVALS else np.linspace(0, 1, FEWEST_INTERVALS + 1)
    nodes = _cubic(times, values, slopes, node_times(mesh) / laps)
    return _along_parameter(index, signs, mesh, nodes, period / (clock or 1) / laps, at)


def _laps(times: Floats, values: Floats, slopes: Floats, whole: int) -> int:
    """How often a traced orbit runs round its cycle: a divisor of `whole`, or any number if that is 0.

    Followed as one cycle, several laps would show each bifurcation again, and a period doubling as a branch point.
    """
    probes, slack = np.arange(32) / 32 + 0.01, _SAME_LAPS * np.ptp(values, axis=0) + TOLERANCE
    base = _cubic(times, values, slopes, probes)
    for laps in (k for k in range(_MOST_LAPS, 1, -1) if whole % k == 0):
        if np.all(np.abs(_cubic(times, values, slopes, (probes + 1 / laps) % 1) - base).mean(axis=0) < slack):
            return laps
    return 1


def _cubic(times: Floats, values: Floats, slopes: Floats, wanted: Floats) -> Floats:
    k = np.clip(np.searchsorted(times, wanted) - 1, 0, len(times) - 2)
    lapse = (times[k + 1] - times[k])[:, None]
    share = (wanted - times[k])[:, None] / lapse
    return hermite.py_func(values[k], values[k + 1], lapse * slopes[k], lapse * slopes[k + 1], share)[0]  # type: ignore[attr-defined, no-any-return]
