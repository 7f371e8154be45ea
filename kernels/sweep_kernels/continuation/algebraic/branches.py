"""Follow every branch that passes through a set of seeds, each once, and those that cross them."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import entry, inner
from sweep_kernels.compiler.memory import vector
from sweep_kernels.continuation.algebraic.corrector import correct
from sweep_kernels.continuation.algebraic.problem import LEAP, AlgebraicProblem
from sweep_kernels.continuation.algebraic.samples import (
    Samples,
    SampleStore,
    SeedQueue,
    Seeds,
    sample_store,
    seed_queue,
)
from sweep_kernels.continuation.algebraic.solution import Solution
from sweep_kernels.continuation.algebraic.zeros import FLANK
from sweep_kernels.continuation.arclength import Outcome, StepControl, follow
from sweep_kernels.continuation.family import Family
from sweep_kernels.continuation.limits import Limits
from sweep_kernels.numerics.vectors import copy, fill

# With the usual arclength weights, a longest step is 2% of a range or 10% of a value.
_FIRST_STEP = 3e-4
_MAX_STEP = 0.02
_MIN_STEP = 1e-9
_FIRST_ROWS = 2048
# A branch is kept if it has more than this many samples, and moves its parameter by more than this length.
_MIN_SAMPLES = 4
_MIN_ADVANCE = 1e-12


class BranchFinder:
    """Holds the kernel's memory for one kind of problem. `axes` are the free parameters' places in a position.

    `constants` are fields of that kind of problem alone.
    """

    def __init__(self, kind: type[AlgebraicProblem], family: Family, axes: tuple[int, int], **constants: Any) -> None:
        width = family.width
        tests = 2 * family.size + 1

        def solution() -> Solution:
            return Solution(*map(np.zeros, (width, width, width, tests, tests, 2)))

        self._store = sample_store(_FIRST_ROWS, width)
        no_seeds = Seeds(np.empty((0, width)), np.empty((0, width)), np.empty(0), np.empty(0, np.int64))
        points: dict[str, Any] = {field.name: solution() for field in fields(kind) if field.type is Solution}
        unknowns = np.zeros(family.size + 2, np.int64)
        limits = Limits(*np.zeros((len(fields(Limits)), width)))
        self.problem = kind(family, limits, *axes, self._store, seed_queue(no_seeds), unknowns, **(points | constants))

    def follow(self, limits: Limits, seeds: Seeds) -> Samples:
        return self._run(limits, seeds, travels=True)

    def correct(self, limits: Limits, seeds: Seeds) -> Samples:
        """One sample for each seed from which Newton's method converges."""
        return self._run(limits, seeds, travels=False)

    def _run(self, limits: Limits, seeds: Seeds, travels: bool) -> Samples:
        for field in fields(Limits):
            getattr(self.problem.limits, field.name)[:] = getattr(limits, field.name)
        store = self._store
        while (count := follow_all(self.problem, store, seed_queue(seeds), travels)) < 0:
            store = sample_store(4 * len(store.marks), self.problem.family.width)
        return store.first(count)


@entry
def follow_all(problem: AlgebraicProblem, samples: SampleStore, seeds: SeedQueue, travels: bool) -> int:
    """The number of samples, or -1 if there was no room for them."""
    problem.samples = samples
    problem.seeds = seeds
    samples.count = 0
    seed = 0
    while seed < seeds.count and not samples.is_full():
        samples.branch = seed
        if _start_at(problem, seed) and not (travels and _is_known(problem)):
            first = samples.count
            problem.record(problem.start, 0, 0.0)
            if travels:
                _follow_both_ways(problem, first)
        seed += 1
    return -1 if samples.is_full() else samples.count


@inner
def _start_at(problem: AlgebraicProblem, seed: int) -> bool:
    seeds = problem.seeds
    start = problem.start
    problem.set_face(seeds.face[seed])
    copy(seeds.position[seed], start.position, problem.family.width)
    copy(seeds.direction[seed], start.tangent, problem.family.width)
    start.guide[0] = seeds.frequency[seed] ** 2 or 1.0
    start.guide[1] = 0.0
    return correct(problem, start, False) and problem.is_inside(start)


@inner
def _is_known(problem: AlgebraicProblem) -> bool:
    """Whether the start lies on a step that is stored."""
    samples = problem.samples
    start = problem.start
    axis = problem.axis
    for row in range(samples.count - 1):
        marks = samples.marks[row]
        is_near = abs(samples.position[row, axis] - start.position[axis]) <= 2 * _MAX_STEP * samples.weight[row, axis]
        if not (is_near and marks.face == problem.members and marks.branch == samples.marks[row + 1].branch):
            continue
        samples.read(row, problem.left)
        if marks.event == BifurcationType.BRANCH_POINT and problem.left.distance_to(start) < FLANK:
            return True
        samples.read(row + 1, problem.right)
        if problem.lies_on(problem.left, problem.right, start):
            return True
    return False


@inner
def _follow_both_ways(problem: AlgebraicProblem, first: int) -> None:
    samples = problem.samples
    start = problem.start
    if _follow_from_start(problem) != Outcome.CLOSED and not samples.is_full():
        samples.reverse_from(first)
        for i in range(problem.family.width):
            start.tangent[i] *= -1
        problem.reverse_tests(start)
        _follow_from_start(problem)
    if not (samples.is_full() or _advances(problem, first)):
        samples.count = first


@inner
def _follow_from_start(problem: AlgebraicProblem) -> Outcome:
    control = StepControl(_FIRST_STEP, _MIN_STEP, _MAX_STEP, 0.0, 0, vector(len(problem.start.tests)))
    fill(control.test_slopes, math.nan)
    problem.here.assign(problem.start)
    problem.has_left_start = False
    problem.leaps = 0
    outcome = follow(problem, control)
    if outcome == Outcome.STUCK:
        problem.record(problem.here, BifurcationType.UNIDENTIFIED.value, LEAP)
    return outcome


@inner
def _advances(problem: AlgebraicProblem, first: int) -> bool:
    """False for a branch that never left its seed, and for a continuum of equilibria at one value of the parameter."""
    samples = problem.samples
    axis = problem.axis
    if samples.count - first <= _MIN_SAMPLES:
        return False
    for row in range(first, samples.count):
        moved = abs(samples.position[row, axis] - samples.position[first, axis]) / samples.weight[first, axis]
        if moved > _MIN_ADVANCE or problem.conditions:
            return True
    return False
