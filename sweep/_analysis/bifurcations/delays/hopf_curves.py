"""Curves of Hopf points with delays, by pseudo-arclength continuation of the equilibrium and one root."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sweep._analysis.bifurcations import rows
from sweep._analysis.bifurcations.curve_rows import curve_rows
from sweep._analysis.bifurcations.delays.hopf_points import joined, linearised, watched_roots
from sweep._analysis.bifurcations.plane import Plane, distances_to_steps
from sweep._analysis.bifurcations.region import Region
from sweep._schema import Columns
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.continuation.algebraic.samples import Samples
from sweep_kernels.symbolic.delays import table

# Lengths of steps. With the turn in radians, the longest keeps the polygon within about 1e-4 of the curve.
_FIRST_STEP = 1e-3
_MIN_STEP = 1e-7
_MAX_STEP = 0.015
_MAX_TURN = 0.06
_GROWTH = 1.5
_MAX_VERTICES = 5000
_MAX_ITERATIONS = 6
# The length of the differences that give the Jacobian, and of the corrector's last step.
_DIFFERENCE = 1e-7
_CONVERGED = 1e-9
# In a step the frequency changes by at most this fraction, which keeps to one root.
_MAX_FREQUENCY_CHANGE = 0.05
# A curve ends where its frequency has fallen to this fraction of its first, near a Bogdanov-Takens point.
_VANISHED = 1e-3
# A Hopf point within this length of a curve's polygon, with the logarithm of the frequency as a coordinate, is on it.
_ON_CURVE = 2e-3


@dataclass(frozen=True)
class _Vertex:
    position: Floats
    tangent: Floats  # of length 1 in the arclength weights
    frequency: float


def follow_hopf_curves(region: Region, axes: tuple[int, int], points: Columns) -> Columns:
    """The curves through `points`, the Hopf points that grid lines gave."""
    plane = Plane.around(region, axes, points["bifurcation_parameters"], points["bifurcation_state"])
    seeds = plane.crossings(points)
    known: list[Floats] = []
    pieces = []
    for position, direction, frequency, face in zip(*vars(seeds).values(), strict=True):
        weight = np.append(plane.limits.weights(position), 1 / _MAX_FREQUENCY_CHANGE**0.5)
        place = np.append(position, np.log(frequency))
        if any(np.any(distances_to_steps((curve - place) / weight) < _ON_CURVE) for curve in known):
            continue
        vertices = _Curve(plane, int(face)).through(_Vertex(position, direction, frequency))
        if len(vertices) > 1:
            samples = joined([_sample(plane, vertex, int(face)) for vertex in vertices])
            known.append(np.column_stack([samples.position, np.log(samples.frequency)]))
            is_valid = np.ones(len(vertices), bool)
            no_points = seeds.position[:0]
            pieces.append(curve_rows(plane, BifurcationType.HOPF, samples, is_valid, no_points, samples.unstable > 0))
    return rows.join(region, pieces)


def _sample(plane: Plane, vertex: _Vertex, face: int) -> Samples:
    roots = watched_roots(linearised(plane.region, vertex.position[None])[0])
    others = np.ones(1) if roots is None else roots[np.abs(roots - 1j * vertex.frequency).argsort()[1:]]
    vectors = {"position": vertex.position, "tangent": vertex.tangent, "weight": plane.limits.weights(vertex.position)}
    marks = {"error": 0.0, "frequency": vertex.frequency, "face": face, "branch": 0, "event": 0}
    values = vectors | marks | {"unstable": np.count_nonzero(others.real > 0)}
    return Samples(**{name: np.array([value]) for name, value in values.items()})


class _Curve:
    def __init__(self, plane: Plane, face: int) -> None:
        self._plane = plane
        members = np.flatnonzero(face >> np.arange(plane.region.size) & 1)
        self._rates = [plane.region.system.reduced[i] for i in members]
        self._free = np.append(members, plane.coordinates)

    def through(self, seed: _Vertex) -> list[_Vertex]:
        """Both ways, until it closes, leaves the limits, loses its frequency, or no step succeeds."""
        start = self._corrected(seed)
        if start is None:
            return []
        onward = self._from(start)
        if len(onward) > 1 and onward[-1] is start:
            return onward
        return self._from(_Vertex(start.position, -start.tangent, start.frequency))[:0:-1] + onward

    def _from(self, start: _Vertex) -> list[_Vertex]:
        limits = self._plane.limits
        vertices = [start]
        step = _FIRST_STEP
        while step > _MIN_STEP and len(vertices) < _MAX_VERTICES:
            here = vertices[-1]
            weight = limits.weights(here.position)
            ahead = self._corrected(_Vertex(here.position + step * here.tangent, here.tangent, here.frequency))
            strain = _strain(here, ahead, weight, step) if ahead else np.inf
            if ahead is None or not strain <= 1:
                step /= 2
                continue
            offsets = (np.array([here.position, ahead.position]) - start.position) / weight
            has_returned = distances_to_steps(offsets)[0] < _MAX_TURN * step and len(vertices) > 1 / _MAX_TURN
            if has_returned and abs(ahead.frequency / start.frequency - 1) < _MAX_FREQUENCY_CHANGE:
                return [*vertices, start]
            vertices.append(ahead)
            is_inside = np.all((limits.low <= ahead.position) & (ahead.position <= limits.high))
            if not is_inside or ahead.frequency < _VANISHED * start.frequency:
                break
            step = min(step * (_GROWTH if strain * _GROWTH < 1 else 1.0), _MAX_STEP)
        return vertices

    @np.errstate(all="ignore")
    def _corrected(self, guess: _Vertex) -> _Vertex | None:
        """By Newton's method at right angles to the guess's tangent."""
        free = self._free
        weight = self._plane.limits.weights(guess.position)
        position = guess.position.copy()
        root = 1j * guess.frequency
        for _ in range(_MAX_ITERATIONS):
            values, root = self._equations(position, weight, root)
            jacobian = np.vstack([(values[1:] - values[0]).T / _DIFFERENCE, (guess.tangent / weight)[free]])
            right = np.column_stack([np.append(-values[0], 0.0), np.arange(len(free)) == len(free) - 1])
            if not (np.isfinite(jacobian).all() and root.imag > 0 and np.linalg.slogdet(jacobian)[0]):
                return None
            step, direction = np.linalg.solve(jacobian, right).T
            position[free] += step * weight[free]
            if np.abs(step).max() < _CONVERGED:
                tangent = np.zeros_like(position)
                tangent[free] = direction / np.linalg.norm(direction) * weight[free]
                return _Vertex(position, tangent, root.imag)
        return None

    def _equations(self, position: Floats, weight: Floats, guess: complex) -> tuple[Floats, complex]:
        """The rates and the root's real part: at `position`, and a difference away in each free coordinate."""
        region = self._plane.region
        positions = position + np.vstack([0 * weight, _DIFFERENCE * np.diag(weight)[self._free]])
        here, *beside = linearised(region, positions)
        root = here.polished(np.array([guess]))
        real = root.real + np.array([0.0, *(other.newton_steps(root)[0].real for other in beside)])
        rates = table(self._rates, positions[:, : region.size], region.parameters(positions[:, region.size :]))
        return np.column_stack([rates, real]), complex(root[0])


def _strain(here: _Vertex, ahead: _Vertex, weight: Floats, step: float) -> float:
    """The greatest of a step's turn, correction and change of frequency, in units of what is allowed."""
    first, second = (tangent / np.linalg.norm(tangent) for tangent in (here.tangent / weight, ahead.tangent / weight))
    correction = np.linalg.norm((ahead.position - here.position - step * here.tangent) / weight) / step
    turn = max(float(np.linalg.norm(first - second)), float(correction))
    return max(turn / _MAX_TURN, abs(ahead.frequency / here.frequency - 1) / _MAX_FREQUENCY_CHANGE)
