"""Run a group of orbits in rounds until each has an outcome.

A round doubles an orbit's steps, and ends with a review by the tests of `classify`. An orbit whose Lyapunov exponents
are being taken spends most of its round on those.
"""

from collections.abc import Iterator

import numpy as np

from sweep_kernels.arrays import Ints, Records
from sweep_kernels.attractors.catalogue import NONE
from sweep_kernels.attractors.classify import cheap, creeping, giving_up, solving, spectra
from sweep_kernels.attractors.evidence.lyapunov.lanes import extend_runs
from sweep_kernels.attractors.hastening import Hastening
from sweep_kernels.attractors.integration import ATTEMPTS_PER_CALL, MAX_ROWS, integrate
from sweep_kernels.attractors.orbits import END_OF_TIME, STEPS_BEFORE_SOLVES, Batch, Group, Settings
from sweep_kernels.attractors.runs import RunState
from sweep_kernels.attractors.switching import by_solver, switch_solvers
from sweep_kernels.dynamics.solvers import Solvers

_FIRST_ROUND = ATTEMPTS_PER_CALL
# A run or a wait may take this many times the orbit's steps in one round. Both stop by themselves, so their rounds can
# grow faster.
_RUN_GROWTH = 3
# The orbits of a point pass the tests together, this many at a time, however a scan is split.
_ORBITS_TOGETHER = 32
# A batch's histories have at least this many rows, which fit the CPU's cache, and room to fill the lanes this often.
_MIN_BATCH_ROWS = 2**15
_LANE_FILLINGS = 4


def run_rounds(group: Group, solvers: Solvers) -> None:
    lanes = solvers.orbit_lanes(ATTEMPTS_PER_CALL)
    orbits = group.orbits
    settings = group.cursor.settings
    cheap.begin(group)
    hastening = Hastening(group)
    histories = _Histories(group.z.shape[1])
    while (orbits["outcome"] == NONE).any():
        moving = _next_to_move(group)
        _extend_runs(group, moving)
        orbits["steps_left"][moving] = _round_lengths(group, moving)
        for batch in _batches(group, moving, lanes.width, histories):
            for solver, part in by_solver(group, batch.orbits):
                solvers.enable_orbits(solver)
                integrate(group, Batch(part, batch.time, batch.z), lanes)
            cheap.review_cheaply(group, batch)
            creeping.review_creeping(group, batch)
            switch_solvers(group, batch, solvers)
            due = _part(batch, _needs_solves(orbits.take(batch.orbits), settings))
            if len(due.orbits):
                for solver, part in by_solver(group, due.orbits):
                    solvers.enable_motions(solver)
                    solving.review_by_solving(group, Batch(part, batch.time, batch.z))
                _review_the_rest(group, due)
        hastening.after_round()
        followers = np.flatnonzero(orbits["leader"] != NONE)
        if len(followers):
            spectra.release_followers(group, followers)


def _next_to_move(group: Group) -> Ints:
    """The orbits that take the next round. A point with a run may sit it out, so that more runs share the lanes.

    All orbits of a point sit out together, so that changes nothing in its result.
    """
    orbits = group.orbits
    moving = np.flatnonzero((orbits["outcome"] == NONE) & (orbits["leader"] == NONE))
    leaders = moving[group.runs.facts["state"][moving] == RunState.ACTIVE]
    if not len(leaders):
        return moving
    others = moving[~np.isin(orbits["point"][moving], orbits["point"][leaders])]
    may_join_soon = orbits["steps"][others] <= _RUN_GROWTH * orbits["steps"][leaders].max()
    return others if may_join_soon.any() else moving


def _extend_runs(group: Group, moving: Ints) -> None:
    runs = group.runs.facts
    chosen = moving[runs["state"][moving] == RunState.ACTIVE]
    if len(chosen):
        steps = group.orbits["steps"][chosen]
        allowed = 2 * group.cursor.settings.max_steps - steps - group.orbits["steps_to_record"][chosen]
        runs["steps_left"][chosen] = np.minimum(_RUN_GROWTH * steps, allowed)
        for _, part in by_solver(group, chosen):
            extend_runs(group, part)


def _round_lengths(group: Group, moving: Ints) -> Ints:
    orbits = group.orbits
    steps = orbits["steps"][moving]
    max_steps = group.cursor.settings.max_steps
    states = group.runs.facts["state"][moving]
    is_waiting = (orbits["is_wandering"] & (orbits["turns"] < orbits["due_turns"]))[moving]
    to_record = orbits["steps_to_record"][moving]
    wanted = np.where(is_waiting, _RUN_GROWTH * steps + to_record, np.maximum(steps, _FIRST_ROUND))
    lengths = np.minimum(wanted, max_steps - steps)
    is_coasting = states == RunState.COASTING  # with the steps of a run
    lengths[is_coasting] = np.maximum(np.minimum(wanted * is_waiting, 2 * max_steps - steps), to_record)[is_coasting]
    # An orbit that has just run, or has passed its limit while it waited, needs only a history for its review.
    has_just_run = (states == RunState.ACTIVE) | (states == RunState.DECIDED)
    return np.where(has_just_run | (lengths <= 0), to_record, lengths)


class _Histories:
    """Memory that one round leaves to the next, since the system takes longer to supply it than an orbit to fill it."""

    def __init__(self, n: int) -> None:
        self.time = np.empty(0)
        self.z = np.empty((0, n))

    def reserve(self, rows: int) -> None:
        if rows > len(self.time):
            self.time = np.empty(rows)
            self.z = np.empty((rows, self.z.shape[1]))


def _batches(group: Group, moving: Ints, width: int, histories: _Histories) -> Iterator[Batch]:
    """The `moving` orbits in their order, a few at a time, each with its place in the batch's histories."""
    orbits = group.orbits
    rows = np.minimum(orbits["steps_left"][moving] + 1, MAX_ROWS)
    first_rows = np.cumsum(rows) - rows
    points = orbits["point"][moving]
    places = np.arange(len(moving))
    rank_in_point = places - np.searchsorted(points, points)
    first_together = places - rank_in_point % _ORBITS_TOGETHER
    budget = max(_MIN_BATCH_ROWS, _LANE_FILLINGS * width * int(rows.max()))
    is_full = np.diff(first_rows[first_together] // budget, prepend=-1) != 0
    starts = np.flatnonzero(is_full | ((first_together == places) & (rank_in_point > 0)))
    histories.reserve(min(budget + _ORBITS_TOGETHER * int(rows.max()), int(rows.sum())))
    orbits["max_rows"][moving] = rows
    for first, last in zip(starts, [*starts[1:], len(moving)], strict=True):
        orbits["first_row"][moving[first:last]] = first_rows[first:last] - first_rows[first]
        yield Batch(moving[first:last], histories.time, histories.z)


def _part(batch: Batch, chosen: np.ndarray) -> Batch:
    return Batch(batch.orbits[chosen], batch.time, batch.z)


def _needs_solves(orbits: Records, settings: Settings) -> np.ndarray:
    is_due = orbits["steps"] >= min(STEPS_BEFORE_SOLVES, settings.max_steps)
    is_due |= orbits["time"] >= min(settings.max_time, END_OF_TIME)
    return np.asarray(is_due & (orbits["outcome"] == NONE) & ~orbits["step_has_failed"])


def _review_the_rest(group: Group, batch: Batch) -> None:
    settings = group.cursor.settings
    orbits = group.orbits.take(batch.orbits)
    irregular = _part(batch, orbits["may_be_irregular"] & (orbits["outcome"] == NONE))
    if len(irregular.orbits):
        spectra.review_by_spectrum(group, irregular)
        orbits = group.orbits.take(batch.orbits)
    hopeless = giving_up.may_be_hopeless(orbits, settings.max_steps, min(settings.max_time, END_OF_TIME))
    hopeless &= orbits["outcome"] == NONE
    if hopeless.any():
        giving_up.give_up(group, batch.orbits[hopeless])
