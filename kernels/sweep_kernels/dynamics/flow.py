"""What all flows share, and what each kind of dynamics must answer."""

import math
from typing import ClassVar

import numpy as np

from sweep_kernels.arrays import Floats, Record, Records
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import call, matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.dynamics import variational
from sweep_kernels.dynamics.history import History
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.dynamics.sections import Crossing, Section, Window
from sweep_kernels.dynamics.space import Space
from sweep_kernels.methods.buffer import LaneBuffer
from sweep_kernels.numerics.hermite import hermite
from sweep_kernels.numerics.lu import solve
from sweep_kernels.numerics.vectors import copy

# A method as kernels see it: the addresses of its two kernels, and the numbers of `methods.method.Method`.
SOLVER = np.dtype(
    [
        ("orbit_kernel", "i8"),  # 0 until it is compiled
        ("variational_kernel", "i8"),  # likewise
        ("substeps", "i8"),
        ("error_slack", "f8"),
        ("relative_steps", "f8"),
        ("stability_limit", "f8"),
    ]
)
# A flow's solvers: the method that the study names, the one that takes over from it where an orbit is stiff, and the
# named one stepping populations in place of their logarithms.
NAMED, FOR_STIFFNESS, IN_POPULATIONS = PLACES = range(3)
# Attempts in one call of the variational kernel, at most.
ATTEMPTS_PER_CALL = 32
# A first step is this fraction of the shortest time in which a coordinate or a disturbance changes by its scale.
_FIRST_STEP = 0.03
# An angle moves by about this much in a recorded step, at most. Smooth functions of it take steps about as long.
_RADIANS_PER_STEP = 0.5
# The slope of an implicit solver's path leaves out the modes that decay within this fraction of a step.
_SETTLING = 0.01


@inner
def _damp(jacobian: Floats, delay: float, v: Floats) -> bool:
    """Divide `v` by I - delay*jacobian. False if that cannot be done."""
    n = len(v)
    equations = matrix(n, n + 1)
    for i in range(n):
        for j in range(n):
            equations[i, j] = (1.0 if i == j else 0.0) - delay * jacobian[i, j]
        equations[i, n] = v[i]
    is_solved = solve(equations, n, n + 1)
    for i in range(n):
        v[i] = equations[i, n]
    return is_solved


@struct
class Flow:
    """An ODE at one set of parameter values. `Autonomous` and `Forced` fill in the methods that have no body here."""

    # The exponents that are zero by construction. Their directions are that of the velocity.
    zero_exponents: ClassVar[int]
    # Whether states of rest are found by the search for equilibria. If not, they are solved for as cycles are.
    has_equilibria: ClassVar[bool]

    space: Space
    inputs: Floats  # the parameters, followed by `space.signs`
    rates: int  # the address of function(t, z, inputs, out)
    slopes: int  # the same for their Jacobian
    has_jumps: bool
    solvers: Records
    solver: Record  # the one in use
    lanes: LaneBuffer  # for the variational kernel
    solve_tolerance: float
    longest_step: float  # of an attempt, so that it cannot pass over the forcing

    @inner
    def velocity(self, t: float, z: Floats, out: Floats) -> None:
        call(self.rates, (t, z, self.inputs, out))

    @inner
    def jacobian(self, t: float, z: Floats, out: Floats) -> None:
        call(self.slopes, (t, z, self.inputs, out))

    @inner
    def is_implicit(self) -> bool:
        return bool(self.solver.stability_limit == math.inf)

    @inner
    def drop_fast_modes(self, jacobian: Floats, step: float, v: Floats) -> None:
        """Take from a rate of change `v` the modes that `path_slope` leaves out."""
        if self.is_implicit() and step > 0:
            _damp(jacobian, _SETTLING * step, v)

    @inner
    def path_slope(self, t: float, z: Floats, step: float, out: Floats) -> None:
        """The velocity of a computed orbit at `z`, where its steps are about `step` long.

        Where those are far longer than the fastest decay, the rates magnify the error in `z` beyond the velocity
        itself. Two short, linearly implicit Euler steps damp that, and are extrapolated back to `t`.
        """
        self.velocity(t, z, out)
        if not (self.is_implicit() and step > 0):
            return
        n = self.space.size
        delay = _SETTLING * step
        jacobian = matrix(n, n)
        first = vector(n)
        second = vector(n)
        self.jacobian(t, z, jacobian)
        self.velocity(t + delay, z, first)
        for i in range(n):
            second[i] = first[i] - out[i]
        _damp(jacobian, delay, first)
        for i in range(n):
            second[i] += first[i]
        if _damp(jacobian, delay, second):
            for i in range(n):
                out[i] = 2 * first[i] - second[i]

    @inner
    def path_slopes(self, path: History, out: Floats) -> None:
        """`path_slope` at each row of `path`, (rows, n)."""
        for row in range(path.length):
            step = path.time[min(row + 1, path.length - 1)] - path.time[max(row - 1, 0)]
            self.path_slope(path.time[row], path.z[row], 0.5 * step, out[row])

    @inner
    def first_step(self, t: float, z: Floats) -> float:
        n = self.space.size
        scale = self.space.scale
        changes = matrix(n + 1, n)
        self.jacobian(t, z, changes)
        self.velocity(t, z, changes[n])
        fastest = 0.0
        for i in range(n):
            for j in range(n + 1):
                rate = abs(changes[i, j] * scale[j] if j < n else changes[n, i]) / scale[i]
                if fastest < rate < math.inf:
                    fastest = rate
        step = _FIRST_STEP / fastest if fastest > 0 else 1.0
        return min(step * self.solver.substeps, 0.1 * self.longest_step)  # type: ignore[no-any-return]

    @inner
    def longest_recorded_step(self, t: float, z: Floats) -> float:
        """A rate that does not feel an angle would let a step span whole turns, and no return could be seen."""
        longest = self.longest_step
        if self.space.angles:
            velocity = vector(self.space.size)
            self.velocity(t, z, velocity)
            for i in range(self.space.size):
                if self.space.is_angle(i):
                    longest = min(longest, _RADIANS_PER_STEP / abs(velocity[i]))
        return longest

    @inner
    def start(self, motion: Motion, t: float, z: Floats, step: float, tolerance: float, max_steps: int) -> None:
        """Set `motion` off with no tangent vectors. Where rates jump, only the tolerance of solves can be trusted."""
        copy(z, motion.z, self.space.size)
        motion.time = t
        motion.step = step
        motion.tolerance = min(tolerance, self.solve_tolerance) if self.has_jumps else tolerance
        motion.columns = motion.steps = 0
        motion.max_steps = max_steps
        motion.log_volume = motion.log_speed = 0.0

    @inner
    def advance(self, motion: Motion, end: float) -> bool:
        """Move `motion` to the time `end`. False, with its state unchanged, if it breaks down or runs out of steps."""
        count = variational.lanes_needed(self, motion.columns)
        variational.load_motion(self, motion, end, 0)
        while not variational.have_arrived(self, 0, count):
            if motion.steps >= motion.max_steps or variational.have_broken_down(self, 0, count):
                return False
            variational.run_lanes(self, 0, count, ATTEMPTS_PER_CALL)
            motion.steps += max(int(self.lanes.attempts[0]), 1)
        variational.read_motion(self, motion, 0)
        return end == end

    @inner
    def trace(self, motion: Motion, end: float, attempts: int, path: History) -> bool:
        """Move a `motion` without tangent vectors a few attempts towards `end`. `path` gets its start and its steps.

        False if it has arrived, broken down or run out of steps before.
        """
        lanes = self.lanes
        path.length = 0
        path.append(motion.time, motion.z)
        if not (motion.time < end and motion.step > 0 and motion.steps < motion.max_steps):
            return False
        variational.load_motion(self, motion, end, 0)
        lanes.longest[0] = self.longest_recorded_step(motion.time, motion.z)
        variational.run_lanes(self, 0, 1, attempts)
        variational.read_motion(self, motion, 0)
        motion.steps += int(lanes.attempts[0])
        for attempt in range(int(lanes.attempts[0])):
            if lanes.time_after(attempt, 0) > path.time[path.length - 1]:
                path.time[path.length] = lanes.time_after(attempt, 0)
                for i in range(self.space.size):
                    path.z[path.length, i] = lanes.state_after(attempt, i, 0)
                path.length += 1
        return True

    @inner
    def slopes_of_step(self, history: History, row: int, out: Floats) -> None:
        """The velocities at rows `row` and `row` + 1, times the time between them, (2, n)."""
        step = history.time[row + 1] - history.time[row]
        for side in range(2):
            self.path_slope(history.time[row + side], history.z[row + side], step, out[side])
            for i in range(self.space.size):
                out[side, i] *= step

    @inner
    def interpolate(self, history: History, slopes: Floats, fraction: float, crossing: Crossing) -> None:
        """Put `crossing` at a `fraction` of the step after its row, whose `slopes` are those of `slopes_of_step`."""
        row = crossing.row
        crossing.time = history.time[row] + fraction * (history.time[row + 1] - history.time[row])
        for i in range(self.space.size):
            crossing.z[i] = hermite(history.z[row, i], history.z[row + 1, i], slopes[0, i], slopes[1, i], fraction)[0]

    @inner
    def is_step_smooth(self, history: History, row: int, unit: Floats, members: int, allowed: float) -> bool:
        """Whether the trapezium rule gives the step after `row` to within the fraction `allowed`."""
        n = self.space.size
        slopes = matrix(2, n)
        predicted = vector(n)
        self.slopes_of_step(history, row, slopes)
        for i in range(n):
            predicted[i] = history.z[row, i] + 0.5 * (slopes[0, i] + slopes[1, i])
        length = self.space.distance(history.z[row], history.z[row + 1], unit, members)
        return self.space.distance(predicted, history.z[row + 1], unit, members) < allowed * length

    def set_forcing(self, period: float, longest_step: float) -> None:
        """Take the forcing of the parameter point at hand."""

    def phase(self, t: float) -> float:
        """The earliest time at which the rates are as they are at `t`."""
        raise NotImplementedError

    def phase_distance(self, first: float, second: float) -> float:
        """How far apart two times are as phases, in periods of the forcing."""
        raise NotImplementedError

    def reporting_time(self, t: float) -> float:
        """The first time from `t` on whose state may stand for an attractor, so that an orbit can start there at 0."""
        raise NotImplementedError

    def dimension(self, members: int) -> int:
        """Of a flat space that holds a face. Cycles need two, and chaos or tori three.

        The phase of the forcing counts once. An angle counts twice, as a circle in a plane.
        """
        raise NotImplementedError

    def is_planar(self, members: int) -> bool:
        """Whether the Poincaré-Bendixson theory holds on a face, so that a closed curve has an inside."""
        raise NotImplementedError

    def orient(self, section: Section, pivot: Floats) -> None:
        """Lay `section` across the flow at its anchor. It holds `pivot` too, so it cuts a spiral at every radius."""

    def speed_across(self, section: Section, z: Floats) -> float:
        raise NotImplementedError

    def return_delay(self, section: Section, velocity: Floats, displacement: Floats) -> float:
        """How much later an orbit meets the section if it is displaced so from one that is on it."""
        raise NotImplementedError

    def first_return(self, section: Section, motion: Motion, window: Window) -> bool:
        """Move `motion` to its first crossing of `section` within `window`. False if there is none."""
        raise NotImplementedError

    def time_before_return(self, period: float, returns: int) -> float:
        """How long an orbit can usually go on before crossing number `returns`, if that comes after about `period`."""
        raise NotImplementedError

    def is_past_return(self, section: Section, motion: Motion, returns: int) -> bool:
        """Whether that time was too long for `motion`."""
        raise NotImplementedError

    def latest_return(self, section: Section, motion: Motion, period: float, returns: int) -> float:
        """If that time was too short by several steps, the time by which the next crossing must come. Else 0."""
        raise NotImplementedError

    def expected_return(self, section: Section, motion: Motion, period: float, returns: int) -> bool:
        """Move on a `motion` that left the anchor at the section's time, to that crossing."""
        raise NotImplementedError

    def earlier_crossing(self, section: Section, history: History, radius: float, crossing: Crossing) -> bool:
        """Move `crossing` to the one before it in `history`. False if there is none.

        One that is farther than `radius` from the anchor may be placed only roughly, and get no time.
        """
        raise NotImplementedError
