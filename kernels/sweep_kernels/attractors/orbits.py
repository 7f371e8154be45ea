"""The orbits of a group of parameter points, and a view of one of them with all that surrounds it."""

import math
from enum import IntEnum

import numpy as np

from sweep_kernels.arrays import Floats, Ints, Record, Records
from sweep_kernels.attractors.catalogue import NONE, Catalogue
from sweep_kernels.attractors.runs import Run, RunState
from sweep_kernels.codes import AttractorType
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.structs import struct
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.history import History
from sweep_kernels.dynamics.space import Space
from sweep_kernels.equilibria.enclosure import Point
from sweep_kernels.numerics.vectors import copy

# Time beyond this is reached only by steps that grow without bound because nothing moves.
END_OF_TIME = 1e100
# Solves begin after this many steps. Orbits that come to rest sooner need none, and so no code for them.
STEPS_BEFORE_SOLVES = 128


class Closure(IntEnum):
    """What shooting saw in the last round, where it gave no label."""

    OPEN = 0
    UNSTABLE = 1  # the orbit closes, but repels its neighbours
    MARGINAL = 2  # it closes, but is neither clearly stable nor one of a family


class Role(IntEnum):
    """Of a start; see `probes`."""

    COUNTED = 0
    PROBE = 1
    UNUSED = 2  # it only fills the place of a probe that other points have


class Ending(IntEnum):
    """Why an orbit left its leg unresolved, so that another leg may take it further; see `legs`."""

    NONE = 0
    LOST_BLOCK = 1
    BROKE_DOWN = 2
    DIED_OUT = 3  # some logarithms fall for ever
    COLLAPSED = 4  # some reach minus infinity in finite time


POINT = np.dtype(
    [
        ("number", "i8"),
        ("newest", "i8"),  # the head of its list in the catalogue
        ("newest_listed", "i8"),  # the same before any orbit moved, when it held only listed equilibria
        ("first_orbit", "i8"),
        ("orbit_count", "i8"),
        ("first_root", "i8"),  # of its listed equilibria
        ("root_count", "i8"),
        ("species", "i8"),  # variables that can be absent: populations, and non-negative ones that vanish together
        ("amounts", "i8"),  # variables, other than populations, whose ranges are not negative
        ("block", "i8"),  # amounts that cannot turn negative while they are small; see `blocks`
        ("positive", "i8"),  # those of them that cannot anywhere in the ranges
        ("has_exact_logarithms", "?"),  # whether the rates hold at any depth, and not only above LOWEST_LOG
        ("steps_before_creeping", "i8"),  # before a zero eigenvalue is considered; 0 if it never is
        ("forcing_period", "f8"),
        ("longest_step", "f8"),
        ("settled_orbits", "i8"),  # those that have ended on anything but an irregular attractor
        ("longest_transient", "f8"),  # the most turns that one of them wandered
        ("futile_round", "i8"),  # the last in which a shot at a chance recurrence has failed
        ("has_lost_run", "?"),  # whether an orbit has left an irregular set while its exponents were taken
    ],
    align=True,
)

ORBIT = np.dtype(
    [
        ("number", "i8"),
        ("point", "i8"),
        ("role", "i8"),
        ("members", "i8"),  # the variables that were not absent at the start
        ("outcome", "i8"),  # its attractor; NONE while it is undecided
        ("leader", "i8"),  # the orbit for whose Lyapunov exponents it waits; else NONE
        ("time", "f8"),
        ("step", "f8"),
        ("steps", "i8"),
        ("solver", "i8"),  # its place among the flow's
        ("has_just_switched", "?"),  # to the implicit solver, so that its extent is that of a tiny stretch
        ("step_has_failed", "?"),  # whether a step that the study gave has failed the error test
        # The present round.
        ("round", "i8"),
        ("round_began", "f8"),  # the time
        ("steps_before_round", "i8"),
        ("steps_left", "i8"),
        ("first_row", "i8"),  # of its history in the group's
        ("max_rows", "i8"),
        ("rows", "i8"),
        ("unrecorded_steps", "i8"),  # since its last row
        ("recording_began", "f8"),  # the time
        ("steps_before_recording", "i8"),
        ("recorded_step", "f8"),  # the mean, in the last round
        ("recorded_turns", "f8"),
        ("steps_to_record", "i8"),  # after it has coasted, or after a run
        ("coasts_until", "f8"),  # the time; 0 once it is being recorded
        # How far it has gone. A turn is a distance travelled: there and back across its extent in each variable.
        ("turns", "f8"),
        ("turn_rate", "f8"),
        ("wandered_turns", "f8"),  # `turns` when it was last seen not to recur
        ("wandered_round", "i8"),
        ("due_turns", "f8"),  # until these it has only to wait
        ("next_run_turns", "f8"),  # no run starts before these
        ("reach", "f8"),  # how far out it has been, in units of the study's scale
        ("growing_rounds", "i8"),  # in a row, in which it went farther out
        ("quickening_rounds", "i8"),  # the last of those, in which its steps got shorter too
        ("last_mean_step", "f8"),
        ("runs_away", "?"),  # whether nothing farther out will slow that growth; see `divergence`
        ("early_endings", "i8"),  # rounds that it has ended because it was near a listed equilibrium
        # What the last review saw.
        ("present", "i8"),  # the members that have not faded
        ("amplitude", "f8"),  # of its motion, as a fraction of its size
        ("is_wandering", "?"),
        ("nearly_closes", "?"),  # twice running, as far as its history tells
        ("is_dissipative", "?"),  # known only while it waits
        ("may_be_irregular", "?"),
        ("closure", "i8"),
        ("closed_rounds", "i8"),  # in a row, in which it closed and could not be labelled
        # For its next leg.
        ("checkpoint_time", "f8"),
        ("patience", "i8"),  # the steps before which nothing counts as having died out
        ("ending", "i8"),
        ("vanished", "i8"),  # the variables that have died out or collapsed
    ],
    align=True,
)


@struct
class Settings:
    tolerance: float
    fixed_step: float  # of a whole attempt; 0 if steps adapt
    max_time: float
    max_steps: int  # attempts


@struct
class Orbit:
    """`Group.select` points it at one orbit. `dynamics` and `model` then have that orbit's parameters."""

    dynamics: Flow
    space: Space  # that of `dynamics`
    model: Point  # in the user's variables, for equilibria
    settings: Settings
    catalogue: Catalogue
    point: Record
    facts: Record
    z: Floats  # (n,)
    signs: Floats  # (n,)
    size: Floats  # (n,): of each coordinate lately, which is 1 for a logarithm
    extent: Floats  # (n,): the width of each coordinate's motion lately
    centre: Floats  # (n,): the middle of that motion
    bound: Floats  # (n,): the study's scale, in the user's variables
    history: History  # of the present round
    run: Run

    @inner
    def reset_space(self) -> None:
        """Undo what a test did to the space's signs and scale."""
        copy(self.signs, self.space.signs, self.space.size)
        copy(self.size, self.space.scale, self.space.size)

    @inner
    def time_limit(self) -> float:
        """Exponents are averages over a long time, so their run is not held to `max_time`."""
        has_run = self.run.facts.state != RunState.NONE
        return min(math.inf if has_run else self.settings.max_time, END_OF_TIME)

    @inner
    def step_limit(self) -> int:
        """A run may take as many steps again as the orbit."""
        return self.settings.max_steps * (1 if self.run.facts.state == RunState.NONE else 2)

    @inner
    def mean_step(self) -> float:
        """In its last round."""
        facts = self.facts
        return (facts.time - facts.round_began) / max(facts.steps - facts.steps_before_round, 1)  # type: ignore[no-any-return]

    @inner
    def is_at_limit(self) -> bool:
        return bool(self.facts.time >= self.time_limit() or self.facts.steps >= self.step_limit())

    @inner
    def dropped(self) -> int:
        """The outcome of a probe that is followed no further. No counted start shares it."""
        return self.catalogue.unresolved(self.point, 0)

    @inner
    def keep_neutral(self) -> int:
        """Add the drafted neutral orbit to its family, which is that of the counted starts alone."""
        return self.catalogue.keep_or_merge(self.point) if self.facts.role == Role.COUNTED else self.dropped()

    @inner
    def settle(self, outcome: int) -> None:
        """Give the orbit its attractor, unless `outcome` is NONE."""
        if outcome == NONE:
            return
        self.facts.outcome = outcome
        self.run.facts.state = RunState.NONE
        kind = self.catalogue.facts[outcome].type
        is_irregular = kind == AttractorType.CHAOTIC or kind == AttractorType.QUASIPERIODIC
        if not is_irregular:
            self.point.settled_orbits += 1
        if kind == AttractorType.EQUILIBRIUM or kind == AttractorType.PERIODIC or kind == AttractorType.DIVERGENT:
            self.point.longest_transient = max(self.point.longest_transient, self.facts.wandered_turns)


@struct
class Group:
    """The orbits are in the order of their points, and within a point in the order of their starts."""

    points: Records
    parameters: Floats  # (points, parameters)
    widths: Floats  # (points, n): of the ranges
    bounds: Floats  # (points, n)
    roots: Floats  # the listed equilibria, (rows, n)
    orbits: Records
    z: Floats  # (orbits, n), and likewise the next five
    signs: Floats
    sizes: Floats
    extents: Floats
    centres: Floats
    checkpoints: Floats  # z at the end of the last round in which nothing went wrong
    runs: Run
    cursor: Orbit

    @inner
    def select(self, k: int) -> Orbit:
        """The view of orbit k, without its history. There is one view, so any earlier selection ends."""
        orbit = self.cursor
        facts = orbit.facts = self.orbits[k]
        point = orbit.point = self.points[facts.point]
        orbit.z = self.z[k]
        orbit.signs = self.signs[k]
        orbit.size = self.sizes[k]
        orbit.extent = self.extents[k]
        orbit.centre = self.centres[k]
        orbit.bound = self.bounds[facts.point]
        orbit.run.select(self.runs, k)
        orbit.model.p = self.parameters[facts.point]
        orbit.model.scale = self.widths[facts.point]
        copy(orbit.model.p, orbit.dynamics.inputs, len(orbit.model.p))
        orbit.dynamics.solver = orbit.dynamics.solvers[facts.solver]
        orbit.dynamics.set_forcing(point.forcing_period, point.longest_step)
        orbit.reset_space()
        return orbit


@struct
class Batch:
    """Orbits that go through a round together, with the memory for their histories."""

    orbits: Ints
    time: Floats  # (rows,)
    z: Floats  # (rows, n)

    @inner
    def select(self, group: Group, k: int) -> Orbit:
        orbit = group.select(k)
        first = orbit.facts.first_row
        last = first + orbit.facts.max_rows
        orbit.history.length = orbit.facts.rows
        orbit.history.time = self.time[first:last]
        orbit.history.z = self.z[first:last]
        return orbit
