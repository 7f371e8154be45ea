"""The Poincaré map and its derivative at one point, from the variational equations."""

import math

from sweep_kernels.arrays import Floats, Matrix, Vector
from sweep_kernels.compiler.jit import inline, inner
from sweep_kernels.compiler.memory import indices, matrix, vector
from sweep_kernels.compiler.structs import blank, struct
from sweep_kernels.dynamics.flow import Flow
from sweep_kernels.dynamics.motion import Motion
from sweep_kernels.dynamics.sections import Section
from sweep_kernels.numerics import EPSILON
from sweep_kernels.numerics.eigenvalues import eigenvalues, sort_by_modulus
from sweep_kernels.numerics.sets import has, members_of
from sweep_kernels.numerics.vectors import apply, copy, copy_rows, fill, norm, take_block

# The first step, as a fraction of one turn. The controller corrects it at once.
FIRST_STEP = 0.01
# The error of a return is the tolerance times the number of steps, but at least this many times the tolerance.
_MIN_ERROR = 100.0
# Steps across a jump in the rates, and sums of rounding errors, are worse than their estimates by about this factor.
_ERROR_MARGIN = 30.0


@struct
class ReturnMap:
    """All but `point` are in the units of the section."""

    point: Vector  # z, on the section
    residual: Vector  # its image less itself
    derivative: Matrix  # the monodromy matrix, projected onto the section
    time_gradient: Vector  # of the time of return
    influence: Vector  # how much each coordinate acts on the motion of the members
    multiplier_real: Vector  # the derivative's eigenvalues by falling modulus, then zeros; the trivial one is a zero
    multiplier_imag: Vector
    period: float  # the time of return
    returns: int  # the crossings of the section in that time
    log_volume: float  # the integral of the Jacobian's trace
    derivative_error: float  # as far as it shows
    tolerance: float
    steps: int
    max_steps: int

    @inner
    def assign(self, other: "ReturnMap") -> None:
        n = len(self.point)
        copy(other.point, self.point, n)
        copy(other.residual, self.residual, n)
        copy_rows(other.derivative, self.derivative, n)
        copy(other.time_gradient, self.time_gradient, n)
        copy(other.influence, self.influence, n)
        copy(other.multiplier_real, self.multiplier_real, n)
        copy(other.multiplier_imag, self.multiplier_imag, n)
        self.period = other.period
        self.returns = other.returns
        self.log_volume = other.log_volume
        self.derivative_error = other.derivative_error
        self.tolerance = other.tolerance
        self.steps = other.steps
        self.max_steps = other.max_steps

    @inline
    def modulus(self, k: int) -> float:
        return math.hypot(self.multiplier_real[k], self.multiplier_imag[k])

    @inner
    def evaluate(self, dynamics: Flow, section: Section) -> bool:
        """Fill in the rest from `point`, the expected `period` and `returns`, the `tolerance` and `max_steps`.

        False if the orbit does not come back.
        """
        motion = blank(Motion, dynamics.space.size)
        has_advanced = dynamics.advance(motion, self.set_off(dynamics, section, motion))
        return self.complete(dynamics, section, motion, has_advanced)

    @inner
    def set_off(self, dynamics: Flow, section: Section, motion: Motion) -> float:
        """Begin to evaluate. `motion` is then to be advanced to the time that this returns."""
        n = dynamics.space.size
        self.start(dynamics, section, motion, self.tolerance)
        motion.columns = n
        for j in range(n):
            fill(motion.tangents[j], 0.0)
            motion.tangents[j, j] = section.unit[j]
        return section.time + dynamics.time_before_return(self.period, self.returns)

    @inner
    def complete(self, dynamics: Flow, section: Section, motion: Motion, has_advanced: bool) -> bool:
        """Finish what `set_off` began."""
        space = dynamics.space
        n = space.size
        through_point = Section(section.members, section.time, self.point, section.normal, section.unit, section.step)
        if has_advanced and dynamics.is_past_return(through_point, motion, self.returns):
            self.set_off(dynamics, section, motion)
        has_returned = has_advanced and dynamics.expected_return(through_point, motion, self.period, self.returns)
        self.steps = motion.steps
        self.tolerance = motion.tolerance
        if not has_returned:
            return False
        self.period = motion.time - section.time
        self.log_volume = motion.log_volume
        velocity = vector(n)
        dynamics.path_slope(motion.time, motion.z, section.step, velocity)
        for j in range(n):
            tangent = motion.tangents[j]
            self.residual[j] = space.difference(j, motion.z[j], self.point[j]) / section.unit[j]
            self.time_gradient[j] = dynamics.return_delay(section, velocity, tangent)
            self.influence[j] = 0.0
            for i in range(n):
                self.derivative[i, j] = (tangent[i] + self.time_gradient[j] * velocity[i]) / section.unit[i]
                if has(section.members, i):
                    self.influence[j] += abs(tangent[i] / section.unit[i] - (1.0 if i == j else 0.0))
        self.derivative_error = self._error_along_flow(dynamics, section) if dynamics.zero_exponents else 0.0
        return self.find_multipliers(section.members)

    @inner
    def _error_along_flow(self, dynamics: Flow, section: Section) -> float:
        """A shift along the orbit leaves its return where it is, so the derivative should take the velocity to 0."""
        n = len(self.point)
        direction = vector(n)
        image = vector(n)
        dynamics.path_slope(section.time, self.point, section.step, direction)
        for i in range(n):
            direction[i] /= section.unit[i]
        apply(self.derivative, direction, image)
        return norm(image, section.members) / norm(direction, section.members)

    @inner
    def start(self, dynamics: Flow, section: Section, motion: Motion, tolerance: float) -> None:
        """Set `motion` off from the point, without tangent vectors."""
        step = FIRST_STEP * self.period / self.returns
        dynamics.start(motion, section.time, self.point, step, tolerance, self.max_steps)

    @inner
    def find_multipliers(self, members: int) -> bool:
        """Those of the map among `members`. False if the derivative is not finite."""
        n = len(self.point)
        index = indices(n)
        block = matrix(n, n)
        m = members_of(members, n, index)
        take_block(self.derivative, index, m, block)
        fill(self.multiplier_real, 0.0)
        fill(self.multiplier_imag, 0.0)
        is_finite = eigenvalues(block, m, self.multiplier_real, self.multiplier_imag)
        sort_by_modulus(self.multiplier_real, self.multiplier_imag, m)
        return is_finite

    @inner
    def noise(self, dynamics: Flow, section: Section) -> float:
        """The error that integration and rounding may have left in the residual."""
        error = self.tolerance * max(_MIN_ERROR, self.steps / dynamics.solver.relative_steps)
        if dynamics.has_jumps:
            error *= _ERROR_MARGIN
        for i in range(dynamics.space.size):
            size = abs(self.point[i]) + (1.0 if dynamics.space.has_fixed_size(i) else 0.0)
            error += _ERROR_MARGIN * EPSILON * size / section.unit[i]
        return error  # type: ignore[no-any-return]

    @inner
    def displaced(self, section: Section, move: Floats, out: Floats) -> None:
        """z of the point after `move`, which is in the section's units."""
        for i in range(len(move)):
            out[i] = self.point[i] + move[i] * section.unit[i]
