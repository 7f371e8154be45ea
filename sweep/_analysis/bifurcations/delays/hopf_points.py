"""Hopf points on branches of equilibria with delays.

The branches, with their folds and branch points, are those of the system without delays. The characteristic roots are
computed at each sample. A step is halved until every root that could reach the imaginary axis within it arrives where
its slope foretold, so a pair that crosses and returns between two samples is found.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from itertools import pairwise

import numpy as np

from sweep._analysis.bifurcations.region import Region
from sweep._kinds.delay import as_delayed
from sweep_kernels.arrays import Floats
from sweep_kernels.codes import BifurcationType
from sweep_kernels.continuation.algebraic.branches import BranchFinder
from sweep_kernels.continuation.algebraic.samples import Samples, Seeds
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.delays.characteristic import Characteristic, Complex, characteristics
from sweep_kernels.delays.roots import rightmost_roots

# The length of the difference that gives the roots' slopes.
_DIFFERENCE = 1e-7
# A step is halved down to this length.
_FINEST = 1e-7
# Halvings in one step of the branch, beyond which the roots are taken not to be smooth.
_MAX_HALVINGS = 400
# A real part under this fraction of the root's modulus counts as negative, so a pair that stays on the axis is quiet.
_NEUTRAL = 1e-11
# All roots are computed whose real part times the longest delay is above this. One from below cannot cross and return
# unseen, since a step changes a delay or a rate by about a tenth at most.
_WATCHED_DEPTH = -0.05
# A crossing pair must arrive within this fraction of its frequency, and of its change in real part, of its forecast.
_FORECAST_SLACK = 0.25
# The fraction of a step to which a Hopf point is placed.
_RESOLUTION = 1e-13


def linearised(region: Region, positions: Floats) -> list[Characteristic]:
    n = region.size
    return characteristics(as_delayed(region.system), region.parameters(positions[:, n:]), positions[:, :n])


def watched_roots(characteristic: Characteristic) -> Complex | None:
    """The real roots and one of each pair. A branch passes its end a little, so a delay may be just under 0."""
    delays = np.maximum(characteristic.delays, 0.0)
    roots = rightmost_roots(
        replace(characteristic, delays=delays), _WATCHED_DEPTH / delays.max() if delays.any() else 0.0
    )
    return roots.values[roots.values.imag >= 0] if roots.are_known else None


def _growth(roots: Complex) -> Floats:
    return np.asarray(roots.real - _NEUTRAL * np.abs(roots))


@dataclass(frozen=True)
class _Node:
    """A sample of a branch, as one row of `Samples`, with its roots and their slopes along the tangent."""

    sample: Samples
    roots: Complex
    slopes: Complex
    is_known: bool  # if not, there are too many unstable roots, and these are only the first few

    @property
    def position(self) -> Floats:
        return np.asarray(self.sample.position[0])

    @property
    def unstable(self) -> int:
        return int(np.sum((_growth(self.roots) > 0) * (1 + (self.roots.imag > 0))))

    def row(self, event: int = 0, **values: float) -> Samples:
        counts = {"unstable": np.array([min(self.unstable, np.iinfo(np.int8).max)]), "event": np.array([event])}
        return replace(self.sample, **counts, **{name: np.array([value]) for name, value in values.items()})

    def forecast(self, other: _Node) -> Complex:
        """Of the roots there."""
        direction = self.sample.tangent[0] / self.sample.weight[0]
        chord = (other.position - self.position) / self.sample.weight[0]
        return np.asarray(self.roots + self.slopes * (chord @ direction) / (direction @ direction))


class HopfSearch:
    """On the branches of one grid line."""

    def __init__(self, region: Region, finder: BranchFinder, limits: Limits) -> None:
        self._region = region
        self._finder = finder
        self._limits = replace(limits, low=limits.low - np.inf, high=limits.high + np.inf)
        self._halvings = 0

    def along(self, branch: Samples) -> Iterator[Samples]:
        """The rows of one branch of the system without delays, with the stability and Hopf points that delays give."""
        branch = replace(branch, event=np.where(branch.event == BifurcationType.HOPF, 0, branch.event))
        regular = np.flatnonzero(branch.event == 0)
        if not len(regular):
            yield branch
            return
        nodes = self._nodes(take(branch, regular))
        yield take(branch, np.arange(regular[0]))
        yield nodes[0].row()
        for (first, last), (start, end) in zip(pairwise(regular), pairwise(nodes), strict=True):
            self._halvings = 0
            yield from self._within(start, end, take(branch, np.arange(first + 1, last)), bool(last > first + 1))
            yield end.row()
        yield take(branch, np.arange(regular[-1] + 1, len(branch.event)))

    def _nodes(self, samples: Samples) -> list[_Node]:
        here = linearised(self._region, samples.position)
        ahead = linearised(self._region, samples.position + _DIFFERENCE * samples.tangent)
        nodes = []
        for row, (characteristic, moved) in enumerate(zip(here, ahead, strict=True)):
            roots = watched_roots(characteristic)
            known = rightmost_roots(characteristic).values if roots is None else roots
            known = known[known.imag >= 0]
            slopes = np.nan_to_num(moved.newton_steps(known)) / _DIFFERENCE
            nodes.append(_Node(take(samples, np.array([row])), known, slopes, roots is not None))
        return nodes

    def _between(self, start: _Node, end: _Node, share: float) -> Samples | None:
        chord = end.position - start.position
        seed = Seeds((start.position + share * chord)[None], chord[None], np.zeros(1), start.sample.face)
        found = self._finder.correct(self._limits, seed)
        if not len(found.branch) or _length(start, found.position[0] - seed.position[0]) > _length(start, chord):
            return None
        return replace(found, branch=start.sample.branch)

    def _within(self, start: _Node, end: _Node, events: Samples, is_near_event: bool) -> Iterator[Samples]:
        """The rows strictly between two nodes. `events` are the folds and branch points among them."""
        chord = end.position - start.position
        if not (start.is_known and end.is_known):
            yield events
            if start.is_known or end.is_known:
                yield start.row(BifurcationType.UNIDENTIFIED, error=_length(start, chord))
            return
        crossings, is_foretold = _crossings(start, end)
        change = end.unstable - start.unstable - 2 * sum(np.sign(b.real - a.real) for a, b in crossings)
        is_explained = abs(change) <= 1 or bool(len(events.event))
        is_simple = is_foretold and is_explained and len(crossings) + bool(len(events.event)) <= 1
        can_halve = _length(start, chord) > _FINEST and self._halvings < _MAX_HALVINGS
        if not is_simple and can_halve and (sample := self._between(start, end, 0.5)):
            self._halvings += 1
            (middle,) = self._nodes(sample)
            is_early = ((events.position - middle.position) / start.sample.weight**2) @ chord < 0
            yield from self._within(start, middle, take(events, np.flatnonzero(is_early)), is_near_event)
            yield middle.row()
            yield from self._within(middle, end, take(events, np.flatnonzero(~is_early)), is_near_event)
            return
        yield events
        for first, last in crossings:
            yield self._located(start, end, first, last)
        if not (is_explained or is_near_event):
            yield start.row(BifurcationType.UNIDENTIFIED, error=_length(start, chord))

    def _located(self, start: _Node, end: _Node, first: complex, last: complex) -> Samples:
        """The Hopf point at which a root crosses on its way from `first` to `last`; unidentified if it is lost."""
        from scipy.optimize import brentq

        length = _length(start, end.position - start.position)
        seen = {0.0: (start.sample, first), 1.0: (end.sample, last)}

        def growth(share: float) -> float:
            if share not in seen:
                if (sample := self._between(start, end, share)) is None:
                    raise ValueError("the branch was lost")
                guess = np.array([first + share * (last - first)])
                seen[share] = sample, linearised(self._region, sample.position)[0].polished(guess)[0]
            return float(_growth(np.array(seen[share][1])))

        try:
            sample, root = seen[brentq(growth, 0.0, 1.0, xtol=_RESOLUTION)]
        except (ValueError, RuntimeError):
            return start.row(BifurcationType.UNIDENTIFIED, error=length)
        error = length * (_RESOLUTION + abs(root.real) / abs(last.real - first.real))
        if not (root.imag > 0 and abs(root.real) <= 2 * _NEUTRAL * abs(root) + _FINEST * abs(last.real - first.real)):
            return start.row(BifurcationType.UNIDENTIFIED, error=length)
        return replace(start, sample=sample).row(BifurcationType.HOPF, error=min(error, length), frequency=root.imag)


def _length(node: _Node, chord: Floats) -> float:
    return float(np.linalg.norm(chord / node.sample.weight[0]))


def _crossings(start: _Node, end: _Node) -> tuple[list[tuple[complex, complex]], bool]:
    """The pairs that cross the axis, at both ends, and whether all pairs near the axis kept to their forecasts."""
    if not (len(start.roots) and len(end.roots)):
        return [], True
    onward, is_foretold = _matches(start, end)
    back, is_foretold_back = _matches(end, start)
    crossings = [
        (start.roots[i], end.roots[j])
        for i, j in enumerate(onward)
        if min(start.roots[i].imag, end.roots[j].imag) > 0
        and (_growth(start.roots[i]) > 0) != (_growth(end.roots[j]) > 0)
        and start.roots[back[j]] == start.roots[i]
    ]
    return crossings, is_foretold and is_foretold_back


def _matches(node: _Node, other: _Node) -> tuple[list[int], bool]:
    """For each root, the one of the `other` node that is nearest to its forecast, and whether those can be trusted."""
    forecast = node.forecast(other)
    nearest = np.abs(forecast[:, None] - other.roots).argmin(axis=1)
    arrival = other.roots[nearest]
    miss = arrival - forecast
    here = _growth(node.roots)
    there = _growth(arrival)
    noise = 4 * _NEUTRAL * np.abs(node.roots) + _DIFFERENCE * np.abs(forecast - node.roots)
    # On a parabola, a root strays from the straight line by a quarter of the miss at most.
    clearance = np.where(
        here * there > 0, np.minimum(np.abs(here), np.abs(there)), _FORECAST_SLACK * np.abs(there - here)
    )
    is_identified = np.abs(miss) < np.maximum(_FORECAST_SLACK * node.roots.imag, clearance * (here * there > 0))
    is_followed = is_identified & (np.abs(miss.real) <= clearance + noise)
    is_remote = np.abs(forecast - node.roots) < _FORECAST_SLACK * np.abs(here)
    # Such a root may have been passed by others, and no longer be among those computed.
    is_behind = np.maximum(here, forecast.real) < other.roots.real.min() / 2
    return nearest.tolist(), bool(np.all(is_followed | is_remote | (is_behind & (here < 0)) | (node.roots.imag == 0)))


def take(samples: Samples, rows: np.ndarray) -> Samples:
    return Samples(*(getattr(samples, field.name)[rows] for field in fields(Samples)))


def joined(parts: list[Samples]) -> Samples:
    return Samples(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Samples)))
