"""Follow a curve of bifurcations of cycles in one direction, a few steps at a time."""

from dataclasses import dataclass, fields, replace

import numpy as np

from sweep_kernels.arrays import Floats, Records
from sweep_kernels.codes import BifurcationType
from sweep_kernels.compiler.jit import entry
from sweep_kernels.continuation.arclength import Outcome, StepControl, follow
from sweep_kernels.continuation.cycle_curves.conditions import TESTS, Condition
from sweep_kernels.continuation.cycle_curves.point import empty_point
from sweep_kernels.continuation.cycle_curves.problem import ON_CURVE, CurveProblem
from sweep_kernels.continuation.cycle_curves.surface import BESIDE, Surface, shift_across
from sweep_kernels.continuation.cycles.branches import Line, load, setting_for
from sweep_kernels.continuation.cycles.collocation import TIGHT
from sweep_kernels.continuation.cycles.cycle import empty_cycle
from sweep_kernels.continuation.cycles.samples import sample_store
from sweep_kernels.continuation.cycles.starts import Direction, StoredCycle

_FIRST_STEP = 0.03
_MIN_STEP = 2e-5
_ROWS_PER_CALL = 10
# The first point is sought within this length of the guess.
_FIRST_REACH = 0.1


@dataclass(frozen=True)
class Vertices:
    samples: Records  # of `cycles.samples.sample_type`, as `CurveProblem` fills them in
    places: Floats  # (rows, 2)
    slopes: Floats  # (rows,): the condition's, across the curve

    def __getitem__(self, rows: slice | list[int] | np.ndarray) -> "Vertices":
        return Vertices(self.samples[rows], self.places[rows], self.slopes[rows])

    def __add__(self, other: "Vertices") -> "Vertices":
        return Vertices(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))

    def __len__(self) -> int:
        return len(self.samples)


class CurveFollower:
    """Holds the kernel's memory for one curve, which crosses `line` at the cycle `guess`.

    `axes` are the parameters' places in a position. The sign of `side` says to which side of the line to go.
    """

    def __init__(self, kind: int, line: Line, axes: tuple[int, int], guess: StoredCycle, side: int) -> None:
        setting = setting_for(line, guess)
        sizes = len(setting.interval_maps), len(guess.members), line.family.size
        here, ahead, root = (empty_point(*sizes) for _ in range(3))
        free = axes.index(line.axis)
        here.parameters[:] = line.position[list(axes)]
        here.parameters[free] = guess.parameter
        load(guess, here.cycle)
        load(guess, here.across.cycle)
        here.across.rates[free] = guess.tangent.parameter
        load(replace(guess, tangent=Direction(0.0, 0.0, np.zeros_like(guess.nodes))), here.along.cycle)
        here.along.rates[1 - free] = side
        surface = Surface(setting, Condition(kind), np.array(axes, np.int64), np.ones(2), empty_cycle(*sizes))
        samples = sample_store(_ROWS_PER_CALL, line.family.size)
        places = np.zeros((_ROWS_PER_CALL, 2))
        self._problem = CurveProblem(surface, samples, places, np.zeros(_ROWS_PER_CALL), here, ahead, root)
        self._control = StepControl(_FIRST_STEP, _MIN_STEP, line.max_step, 0.0, 0, np.full(TESTS, np.nan))
        self.work = 0  # mesh intervals solved

    def begin(self) -> Vertices | None:
        """The first vertex, or None if there is no curve near the guess."""
        has_begun, self.work = begin_curve(self._problem)
        return self._vertices(1) if has_begun else None

    def extend(self) -> tuple[Vertices, Outcome]:
        """The next few vertices. The outcome is PAUSED if there are more to come."""
        count, outcome, self.work = extend_curve(self._problem, self._control)
        return self._vertices(count), outcome

    def _vertices(self, count: int) -> Vertices:
        problem = self._problem
        return Vertices(problem.samples.first(count), problem.places[:count].copy(), problem.slopes[:count].copy())


@entry
def begin_curve(problem: CurveProblem) -> tuple[bool, int]:
    surface = problem.surface
    point = problem.here
    surface.rescale(point)
    if surface.condition.is_of(BifurcationType.CYCLE_BRANCH_POINT):
        shift_across(point, BESIDE)
    if not surface.solve(point, point.cycle, point.parameters, TIGHT):
        return False, surface.work
    surface.condition.start_at(surface.setting, point.cycle)
    point.slope = surface.differentiate(point, point.across)
    # The first headings may be nearly parallel, which magnifies the error of the differences, so they are taken twice.
    if not (surface.settle(point, _FIRST_REACH, ON_CURVE) and surface.orient(point) and surface.orient(point)):
        return False, surface.work
    problem.record(point, 0, 0.0)
    return True, surface.work


@entry
def extend_curve(problem: CurveProblem, control: StepControl) -> tuple[int, Outcome, int]:
    problem.samples.count = 0
    outcome = follow(problem, control)
    return problem.samples.count, outcome, problem.surface.work
