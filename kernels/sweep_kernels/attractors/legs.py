"""Follow orbits in legs, each in the coordinates that suit it. Nearly all orbits need only the first.

| leg | its system | it ends when | and the orbit goes on |
|---|---|---|---|
| plain | the model | a block gets too small, or 0/0 is met | in logarithms, from the last checkpoint |
| in logarithms | `InLogarithms` | variables die out | on their face |
| | | an amount does cross zero | in a plain leg that no longer watches it |
| on a face | the model, or if it is singular there, the survivors' rates | as a plain leg does | |

The orbits of a point that take the same leg take it together, so the answer still depends on that point alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.attractors.blocks import block_members
from sweep_kernels.attractors.groups import Points, absent_variables
from sweep_kernels.attractors.merging import Sequel, with_sequels
from sweep_kernels.attractors.orbits import END_OF_TIME, Ending, Group
from sweep_kernels.attractors.table import Attractors, at_origin, joined, widened
from sweep_kernels.codes import AttractorType, EquilibriumType
from sweep_kernels.dynamics.space import user_states
from sweep_kernels.numerics.sets import as_flags, as_set, as_sets
from sweep_kernels.symbolic.graph import ZERO, Node, evaluate
from sweep_kernels.symbolic.logarithms import LOWEST_LOG, InLogarithms
from sweep_kernels.symbolic.system import System
from sweep_kernels.symbolic.transforms.faces import (
    is_singular_at_zero,
    rates_on_face,
    system_on_face,
    without_zero_terms,
)

# integrate(system, points, prepare) calls `prepare` on the group before it runs it.
Integrate = Callable[[System, Points, Callable[[Group], None]], tuple[Attractors, Group]]

# A member of a block that is 0 but about to rise starts at this fraction of the smallest other: the default tolerance.
_TRACE = 1e-9
# What stands for a value that is too small to represent, where only its sign matters.
_TINY = 1e-300
# Where no listed equilibrium has a zero eigenvalue, one is looked for after this many steps.
_STEPS_BEFORE_CREEPING = 16384
# The survivors are on their attractor if they are outside its extremes by less than this fraction of its extent, or
# by less than _NEAR of their values, down to that same fraction of their ranges.
_OUTSIDE = 0.1
_NEAR = 1e-3
# What has died out no longer acts on a survivor if it moves that by less than this fraction of its range while it
# falls by a factor of e.
_NO_EFFECT = 1e-6


@dataclass(frozen=True)
class _Places:
    """Where orbits are. Each array has the orbits' axes first."""

    values: Floats  # (..., n): in the user's variables
    logarithms: Floats  # (..., n): of their sizes, which may be far below _TINY
    times: Floats  # within the period of the forcing, or 0
    patience: Ints  # see `orbits.ORBIT`

    @classmethod
    def of(cls, group: Group, z: Floats, times: Floats) -> _Places:
        logarithmic = as_flags(group.cursor.space.logarithmic, z.shape[1])
        values = user_states(logarithmic, np.where(logarithmic, np.maximum(z, np.log(_TINY)), z), group.signs)
        logarithms = np.log(np.abs(values), out=z.copy(), where=~logarithmic & (values != 0))
        periods = group.points["forcing_period"][group.orbits["point"]]
        phases = np.mod(times, periods, out=np.zeros_like(times), where=periods > 0)
        return cls(values, logarithms, phases, np.zeros(len(times), np.int64))

    def take(self, orbits: Ints | tuple[Ints, Ints]) -> _Places:
        return _Places(*(getattr(self, field.name)[orbits] for field in fields(self)))

    def set_off(self, group: Group) -> None:
        is_logarithm = as_flags(group.cursor.space.logarithmic, group.z.shape[1]) & (group.signs != 0)
        np.copyto(group.z, self.logarithms.reshape(group.z.shape), where=is_logarithm)
        group.checkpoints[:] = group.z
        group.orbits["time"] = group.orbits["checkpoint_time"] = self.times.ravel()
        group.orbits["patience"] = self.patience.ravel()


def follow_in_legs(integrate: Integrate, system: System, points: Points) -> Attractors:
    parts = [
        (np.flatnonzero(chosen), _Course(integrate, simpler).plain(points.take(chosen), None))
        for chosen, simpler in without_zero_terms(system, points.parameters, points.boxes)
    ]
    return joined(parts)


@dataclass(frozen=True)
class _Course:
    integrate: Integrate
    system: System
    crossing: int = 0  # the members of blocks that have turned out to cross zero

    def plain(self, points: Points, places: _Places | None) -> Attractors:
        n = self.system.size
        block, positive = (flags & ~as_flags(self.crossing, n) for flags in block_members(self.system, points))

        outset: list[Floats] = []

        def prepare(group: Group) -> None:
            group.points["block"] = as_sets(block)
            group.points["positive"] = as_sets(positive)
            _prepare(group, points, places)
            outset.extend([group.z.copy(), group.orbits["time"].copy()])

        found, group = self.integrate(self.system, points, prepare)
        _recall_the_sunken(group, found, *outset)
        endings = group.orbits["ending"]
        if not endings.any():
            return found
        chosen = (endings == Ending.LOST_BLOCK) | ((endings == Ending.BROKE_DOWN) & is_singular_at_zero(self.system))
        checkpoints = _Places.of(group, group.checkpoints, group.orbits["checkpoint_time"])
        there = replace(points, starts=checkpoints.values.reshape(points.starts.shape))
        absent = absent_variables(self.system, there, block | self.system.populations).reshape(-1, n)
        members = block[group.orbits["point"]]
        amounts = members & ~absent & (checkpoints.values >= 0)
        keys = np.column_stack([as_sets(amounts), as_sets(members & absent)])
        sequels = []
        for key, leg in _legs(points, _with_traces(checkpoints, amounts), chosen, keys):
            system = InLogarithms(self.system, *as_flags(key, n))
            sequels.append(leg.ending_on(self.in_logarithms(system, leg.points, leg.places)))
        return with_sequels(found, sequels)

    def in_logarithms(self, system: InLogarithms, points: Points, places: _Places) -> Attractors:
        def prepare(group: Group) -> None:
            group.points["has_exact_logarithms"] = True
            # A member of a block has no rate of invasion of its own, so it cannot be tried as absent by itself.
            group.points["species"] &= as_set(system.populations) | ~as_set(system.logarithmic)
            _prepare(group, points, places)

        found, group = self.integrate(system, points, prepare)
        orbits = group.orbits
        if not orbits["vanished"].any():
            return found
        ends = _Places.of(group, group.z, orbits["time"])
        gone = orbits["vanished"] | ~orbits["members"]  # with bits set beyond the last variable, which nothing reads
        sequels = []
        is_early = np.zeros(len(orbits), bool)
        for (face, ending), leg in _legs(points, ends, orbits["vanished"] != 0, np.c_[gone, orbits["ending"]]):
            for part, outcome in self._on_face(system, leg, as_flags(face, system.size), Ending(ending)):
                has_arrived = _holds(outcome, part, as_flags(face, system.size)) | (ending == Ending.COLLAPSED)
                is_early[part.orbits[~has_arrived]] = True
                sequels.append(Sequel(part.numbers, np.where(has_arrived, part.orbits, -1), outcome))
        # What dies out while the survivors still drift may come back, so those orbits must go on.
        is_early &= orbits["steps"] < group.cursor.settings.max_steps
        later = replace(ends, patience=2 * orbits["steps"])
        for _, leg in _legs(points, later, is_early, np.zeros((len(orbits), 1), np.int64)):
            sequels.append(leg.ending_on(self.in_logarithms(system, leg.points, leg.places)))
        return with_sequels(found, sequels)

    def _on_face(
        self, system: InLogarithms, leg: _Leg, gone: np.ndarray, ending: Ending
    ) -> Iterator[tuple[_Leg, Attractors]]:
        """What the orbits do once the variables `gone` are zero. Those of which that cannot be said are left out."""
        rates = rates_on_face(system, gone)
        on_face = replace(leg.places, values=np.where(gone, 0.0, leg.places.values))
        is_invariant = all(rates[i] is ZERO for i in np.flatnonzero(gone))
        if ending == Ending.COLLAPSED and not is_invariant:
            crossing = self.crossing | as_set(gone & system.logarithmic & ~np.array(system.populations))
            if crossing != self.crossing:
                yield leg, replace(self, crossing=crossing).plain(leg.points, leg.places)
            return
        slopes = _values([*system.reduced, *system.reduced_jacobian], leg.points, on_face)
        is_regular = np.asarray(np.isfinite(slopes).all(axis=2))
        for part in replace(leg, places=on_face).parts(is_regular):
            yield part, self.plain(part.points, part.places)
        for part in leg.parts(~is_regular & is_invariant & _are_left_alone(system, leg, gone, rates)):
            yield part, self._of_survivors(part, ~gone)

    def _of_survivors(self, leg: _Leg, kept: np.ndarray) -> Attractors:
        """On a face where the rates are singular. No eigenvalue exists there, nor an exponent for what is gone."""
        if not kept.any():
            return at_origin(leg.points)
        points = leg.points
        none = np.zeros(0, np.int64)
        starts = points.starts[..., kept]
        roots = {"root_counts": 0 * points.root_counts, "roots": np.empty((0, kept.sum())), "root_types": none}
        face = replace(points, boxes=points.boxes[:, kept], starts=starts, **roots)
        places = replace(leg.places, values=starts, logarithms=leg.places.logarithms[..., kept])
        return widened(_Course(self.integrate, system_on_face(self.system, ~kept)).plain(face, places), kept)


@dataclass(frozen=True)
class _Leg:
    """Some orbits of earlier points, equally many of each."""

    numbers: Ints  # (points,): among the earlier ones
    orbits: Ints  # (points, starts): likewise
    points: Points
    places: _Places

    def ending_on(self, found: Attractors) -> Sequel:
        return Sequel(self.numbers, self.orbits, found)

    def parts(self, chosen: np.ndarray) -> Iterator[_Leg]:
        """Legs of the orbits that are `chosen`, (points, starts)."""
        counts = chosen.sum(axis=1)
        for count in np.unique(counts[counts > 0]):
            has_count = counts == count
            rows, columns = (index.reshape(-1, count) for index in np.nonzero(chosen & has_count[:, None]))
            places = self.places.take((rows, columns))
            points = replace(self.points.take(has_count), starts=places.values, roles=self.points.roles[rows, columns])
            yield _Leg(self.numbers[has_count], self.orbits[rows, columns], points, places)


def _legs(points: Points, places: _Places, chosen: np.ndarray, keys: Ints) -> Iterator[tuple[Ints, _Leg]]:
    """The `chosen` ones among all orbits of the `points`, by their rows of `keys`."""
    orbits = np.arange(len(chosen)).reshape(points.starts.shape[:2])
    whole = _Leg(np.arange(len(orbits)), orbits, points, places.take(orbits))
    for key in np.unique(keys[chosen], axis=0):
        for leg in whole.parts((chosen & (keys == key).all(axis=1))[orbits]):
            yield key, leg


def _prepare(group: Group, points: Points, places: _Places | None) -> None:
    wait = group.points["steps_before_creeping"]
    wait[:] = _STEPS_BEFORE_CREEPING
    wait[np.repeat(np.arange(len(wait)), points.root_counts)[points.root_types == EquilibriumType.NON_HYPERBOLIC]] = 1
    if places:
        places.set_off(group)


def _recall_the_sunken(group: Group, found: Attractors, first_z: Floats, first_times: Floats) -> None:
    """Orbits whose time ran out below the lowest logarithm may be at a 0/0 point that their rates do not feel."""
    orbits = group.orbits
    settings = group.cursor.settings
    is_open = (found.type[found.reached.ravel()] == AttractorType.UNRESOLVED) & (orbits["ending"] == Ending.NONE)
    is_open &= orbits["time"] >= min(settings.max_time, END_OF_TIME)
    if is_open.any():
        is_open &= (as_flags(group.cursor.space.logarithmic, group.z.shape[1]) & (group.z < LOWEST_LOG)).any(axis=1)
        is_open &= ~orbits["step_has_failed"]
        orbits["ending"][is_open] = Ending.BROKE_DOWN
        orbits["checkpoint_time"][is_open] = first_times[is_open]
        group.checkpoints[is_open] = first_z[is_open]


def _with_traces(places: _Places, amounts: np.ndarray) -> _Places:
    """With a trace of each of the `amounts` that is 0."""
    is_present = places.values != 0
    among = is_present & (amounts | ~(amounts & is_present).any(axis=1, keepdims=True))
    trace = np.min(places.logarithms, axis=1, where=among, initial=0.0, keepdims=True) + np.log(_TRACE)
    logarithms = np.where(amounts & ~is_present, trace, places.logarithms)
    values = np.where(amounts & ~is_present, np.maximum(np.exp(trace), _TINY), places.values)
    return replace(places, values=values, logarithms=logarithms)


def _values(nodes: Sequence[Node], points: Points, places: _Places, signs: Floats | None = None) -> Floats:
    """(points, starts, nodes). The `signs` of the variables, if they are given, follow the parameters."""
    inputs = [*points.parameters.T[:, :, None], *([] if signs is None else np.moveaxis(signs, 2, 0))]
    values = evaluate(nodes, np.moveaxis(places.values, 2, 0), inputs, places.times)
    return np.stack([np.broadcast_to(value, places.times.shape) for value in values], axis=2)


def _are_left_alone(system: InLogarithms, leg: _Leg, gone: np.ndarray, rates: Sequence[Node]) -> np.ndarray:
    """Whether the survivors' rates are the `rates` of the face. They are not if they feel a ratio of what is gone."""
    values = leg.places.values
    z = np.where(system.logarithmic & (values != 0), leg.places.logarithms, values)
    speeds = _values(system.solver_rates, leg.points, replace(leg.places, values=z), np.sign(values))
    fastest_fall = np.max(-speeds, axis=2, where=gone & (values != 0), initial=0.0, keepdims=True)
    with np.errstate(all="ignore"):
        errors = np.abs(speeds * np.where(system.logarithmic, values, 1) - _values(rates, leg.points, leg.places))
    return np.asarray((gone | (errors <= _NO_EFFECT * fastest_fall * leg.points.widths[:, None])).all(axis=2))


def _holds(found: Attractors, leg: _Leg, gone: np.ndarray) -> np.ndarray:
    """Whether each orbit's survivors were on the attractor that they went on to."""
    values = leg.places.values
    low = found.low[found.reached]
    high = found.high[found.reached]
    slack = _OUTSIDE * (high - low) + _NEAR * (np.abs(values) + _NEAR * leg.points.widths[:, None])
    return np.asarray((gone | ~((values < low - slack) | (values > high + slack))).all(axis=2))
