"""What branches and curves of a map's cycles have in common."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.continuation.algebraic.problem import LEAP, AlgebraicProblem
from sweep_kernels.continuation.algebraic.solution import Solution
from sweep_kernels.continuation.arclength import Outcome, StepControl
from sweep_kernels.continuation.maps.family import Iterate
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.vectors import copy

# Two phases that merge do so at up to twice the speed along the branch. A step of this fraction of their distance stops
# short of the merger, where the equations are singular and the branch would come back as itself in another phase.
_STEP_IN_GAPS = 0.25
# A branch takes some hundreds of steps. One that takes this many is wandering where rounding rules.
_MAX_ATTEMPTS = 4000
# Rounding splits a double real multiplier into a pair with an imaginary part of about this fraction of its size.
_REAL = 1e-7

# Compiled code has no super().
_before_any_step = AlgebraicProblem.before_step
_lies_on_in_phase = AlgebraicProblem.lies_on


@struct
class MapProblem(AlgebraicProblem):
    family: Iterate

    @inner
    def multipliers(self, point: Solution, gradients: Floats, real: Floats, imag: Floats) -> bool:
        """All n: those within the face, then the absent populations' factors. False if the former are not finite."""
        is_finite = self.spectrum(point, gradients, real, imag)
        for a in range(self.face_size):
            real[a] += 1.0
            if abs(imag[a]) <= _REAL * abs(real[a]):
                imag[a] = 0.0
        a = self.face_size
        for i in range(self.family.size):
            if not has(self.members, i):
                real[a] = gradients[i, self.family.width] + 1.0
                imag[a] = 0.0
                a += 1
        return is_finite

    @inner
    def characteristic(self, point: Solution, value: float) -> float:
        """The product of the differences of the multipliers within the face from `value`."""
        family = self.family
        real = vector(family.size)
        imag = vector(family.size)
        self.multipliers(point, matrix(family.size, family.width + 1), real, imag)
        product = 1 + 0j
        for a in range(self.face_size):
            product *= complex(real[a] - value, imag[a])
        return product.real

    @inner
    def gap(self, point: Solution) -> float:
        """The length from the cycle to having a shorter period."""
        family = self.family
        position = vector(family.width)
        copy(point.position, position, family.width)
        least = math.inf
        for phase in range(1, family.period // 2 + 1):
            family.advance_beside(position, point.position)
            if family.period % phase == 0:
                least = min(least, point.distance(position, point.position))
        return least

    @inner
    def before_step(self, control: StepControl) -> Outcome:
        outcome = _before_any_step(self, control)
        if outcome == Outcome.GOES_ON and control.attempts > _MAX_ATTEMPTS:
            return Outcome.STUCK
        control.step = min(control.step, _STEP_IN_GAPS * self.gap(self.here))
        return outcome

    @inner
    def lies_on(self, a: Solution, b: Solution, point: Solution) -> bool:
        """In any phase, and give or take whole turns."""
        reach = 2 * a.distance_to(b) + LEAP
        for i in range(self.family.size, self.family.width):
            if abs(point.position[i] - a.position[i]) > reach * a.weight[i]:
                return False
        phase = self.scratch
        phase.assign(point)
        for _ in range(self.family.period):
            self.family.advance_beside(phase.position, a.position)
            if _lies_on_in_phase(self, a, b, phase):
                return True
        return False
