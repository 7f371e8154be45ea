"""Solve for a k-cycle of a map by Newton's method, and find its least period and its multipliers.

A fixed point is a cycle of period 1. The solve is within the face of the variables that are present.
"""

import math

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.attractors.maps.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import call, matrix, vector
from sweep_kernels.compiler.structs import struct
from sweep_kernels.numerics.eigenvalues import eigenvalues, sort_by_modulus
from sweep_kernels.numerics.lu import determinant, solve
from sweep_kernels.numerics.qr import orthonormalise
from sweep_kernels.numerics.sets import has
from sweep_kernels.numerics.sorting import sort_falling
from sweep_kernels.numerics.vectors import apply, copy, copy_rows, fill, generic_entry, multiply, set_identity

MAX_PERIOD = 1024
# Newton's steps, in the orbit's units. A longer one than the first is not aimed at a cycle that the orbit is near.
_LONGEST_STEP = 0.1
_CONVERGED = 1e-14
# Rounding stops the steps from shrinking at about this size, where a multiplier is exactly 1.
_STAGNANT = 1e-7
_MAX_ITERATIONS = 40
# An orbit that closes to this for each step, and for ten more, has closed but for rounding.
_ROUNDING = 1e-14
# A multiplier this near to 1 belongs to a family of cycles, along which Newton's method cannot choose.
_SINGULAR = 1e-9
# Phases this close are one. Just after a doubling they are this far apart when the multiplier is 1e-12 from 1.
_SAME_PHASE = 1e-6
# Multipliers under this fraction of the monodromy's largest entry are lost in its rounding.
_LOST = 1e-9
_STEPS_TO_ALIGN = 256


@struct
class Cycle:
    """Of the variables, `order` lists the present ones, and then the absent ones that are no populations."""

    states: Floats  # (MAX_PERIOD + 1, 2 n): z, then the signs
    x: Floats  # (MAX_PERIOD, n)
    order: Ints
    monodromy: Floats  # (n, n), in that order
    growth: Floats  # (n,): the logarithm of the size of each population's factor over a period
    parity: Floats  # (n,): its sign
    out: Floats  # of the generated step: next z, next signs, x, growth, parity (n each), and the Jacobian
    period: int = 0
    face_size: int = 0
    listed: int = 0  # in `order`

    @inner
    def start(self, orbit: Orbit, period: int) -> None:
        """From the orbit's last state."""
        n = orbit.size
        self.period = period
        self.listed = 0
        for i in range(n):
            self.states[0, i] = orbit.z(orbit.rows - 1, i) if orbit.is_present(i) else 0.0
            self.states[0, n + i] = orbit.sign(orbit.rows - 1, i) if orbit.is_present(i) else 0.0
            if orbit.is_present(i):
                self.order[self.listed] = i
                self.listed += 1
        self.face_size = self.listed
        for i in range(n):
            if not (orbit.is_present(i) or orbit.is_population(i)):
                self.order[self.listed] = i
                self.listed += 1

    @inner
    def _step(self, orbit: Orbit, phase: int, slopes: Floats) -> None:
        n = orbit.size
        call(orbit.group.step_address, (0.0, self.states[phase], orbit.p, self.out))
        for a in range(self.listed):
            for b in range(self.listed):
                slopes[a, b] = self.out[5 * n + self.order[a] * n + self.order[b]]

    @inner
    def trace(self, orbit: Orbit) -> None:
        """Go round once from the first state."""
        n = orbit.size
        slopes = matrix(n, n)
        product = matrix(n, n)
        set_identity(self.monodromy, n)
        set_identity(product, n)
        fill(self.growth, 0.0)
        fill(self.parity, 1.0)
        for phase in range(self.period):
            self._step(orbit, phase, slopes)
            copy(self.out, self.states[phase + 1], 2 * n)
            for i in range(n):
                self.x[phase, i] = self.out[2 * n + i]
                self.growth[i] += self.out[3 * n + i]
                self.parity[i] *= self.out[4 * n + i]
            multiply(slopes, self.monodromy, product, self.listed)
            copy_rows(product, self.monodromy, self.listed)

    @inner
    def _gap(self, orbit: Orbit, first: int, second: int) -> float:
        """The distance between two phases."""
        n = orbit.size
        largest = 0.0
        for a in range(self.face_size):
            i = self.order[a]
            gap = abs(orbit.difference(i, self.states[first, i], self.states[second, i])) / orbit.unit_of_z(i)
            if self.states[first, n + i] != self.states[second, n + i] or math.isnan(gap):
                return math.inf
            largest = max(largest, gap)
        return largest

    @inner
    def close(self, orbit: Orbit) -> bool:
        """Solve, and reduce the period to the least. False if Newton's method fails."""
        if not self._solve(orbit):
            return False
        for divisor in range(1, self.period // 2 + 1):
            if self.period % divisor == 0 and self._repeats_after(orbit, divisor):
                self.period = divisor
                return self._solve(orbit)
        return True

    @inner
    def _repeats_after(self, orbit: Orbit, steps: int) -> bool:
        for phase in range(self.period - steps):
            if not self._gap(orbit, phase, phase + steps) < _SAME_PHASE:
                return False
        return True

    @inner
    def _solve(self, orbit: Orbit) -> bool:
        m = self.face_size
        system = matrix(m, m + 1)
        last_step = math.inf
        self.trace(orbit)
        if self._gap(orbit, 0, self.period) <= _ROUNDING * (10 + self.period) and self._is_singular():
            return True
        for _ in range(_MAX_ITERATIONS):
            if self._gap(orbit, 0, self.period) == math.inf:
                return False
            for a in range(m):
                i = self.order[a]
                for b in range(m):
                    system[a, b] = self.monodromy[a, b] * orbit.unit_of_z(self.order[b])
                system[a, a] -= orbit.unit_of_z(i)
                system[a, m] = orbit.difference(i, self.states[0, i], self.states[self.period, i])
            if not solve(system, m, m + 1):
                return False
            step = 0.0
            for a in range(m):
                step = max(step, abs(system[a, m]))
            if step > min(_LONGEST_STEP, 0.9 * last_step):
                return last_step < _STAGNANT and self._gap(orbit, 0, self.period) < _STAGNANT
            for a in range(m):
                self.states[0, self.order[a]] += system[a, m] * orbit.unit_of_z(self.order[a])
            self.trace(orbit)
            if step < _CONVERGED:
                return True
            last_step = step
        return False

    @inner
    def _is_singular(self) -> bool:
        real = vector(self.face_size)
        imag = vector(self.face_size)
        eigenvalues(self.monodromy, self.face_size, real, imag)
        for a in range(self.face_size):
            if math.hypot(real[a] - 1, imag[a]) < _SINGULAR:
                return True
        return False

    @inner
    def growth_within_face(self) -> tuple[float, float]:
        """The least and the greatest log modulus of the multipliers of the present variables; NaN if undefined."""
        real = vector(self.face_size)
        imag = vector(self.face_size)
        if not eigenvalues(self.monodromy, self.face_size, real, imag):
            return math.nan, math.nan
        least = math.inf
        greatest = -math.inf
        for a in range(self.face_size):
            growth = np.log(math.hypot(real[a], imag[a]))
            least = min(least, growth)
            greatest = max(greatest, growth)
        return least, greatest

    @inner
    def spectrum(self, orbit: Orbit, real: Floats, imag: Floats, exponents: Floats) -> None:
        """All n multipliers by falling modulus, and their exponents."""
        count = self.listed
        eigenvalues(self.monodromy, count, real, imag)
        sort_by_modulus(real, imag, count)
        largest = 0.0
        for a in range(count):
            exponents[a] = np.log(math.hypot(real[a], imag[a])) / self.period
            for b in range(count):
                largest = max(largest, abs(self.monodromy[a, b]))
        if count > 1 and math.hypot(real[count - 1], imag[count - 1]) < _LOST * largest:
            self._recover_small_multipliers(orbit, _LOST * largest, real, imag, exponents)
        for i in range(orbit.size):
            if has(orbit.group.populations & ~orbit.facts.present, i):
                real[count] = self.parity[i] * math.exp(self.growth[i])
                imag[count] = 0.0
                exponents[count] = self.growth[i] / self.period if self.parity[i] != 0 else -math.inf
                count += 1
        sort_falling(exponents, count, (real, imag, exponents))

    @inner
    def _recover_small_multipliers(self, orbit: Orbit, limit: float, real: Floats, imag: Floats, out: Floats) -> None:
        """Take the moduli under `limit`, and their exponents, from the growth of a frame that goes round the cycle."""
        count = self.listed
        slopes = matrix(count, count)
        frame = matrix(count, count)
        triangle = matrix(count, count)
        image = vector(count)
        growth = vector(count)
        for a in range(count):
            for b in range(count):
                frame[a, b] = generic_entry(a, b)
        for _ in range(2 + _STEPS_TO_ALIGN // self.period):
            fill(growth, 0.0)
            for phase in range(self.period):
                self._step(orbit, phase, slopes)
                for a in range(count):
                    apply(slopes, frame[a], image)
                    copy(image, frame[a], count)
                orthonormalise(frame, count, triangle)
                for a in range(count):
                    growth[a] += np.log(triangle[a, a])
        growth[count - 1] = self._growth_of_volume(orbit)
        for a in range(count - 1):
            growth[count - 1] -= growth[a]
        for a in range(count):
            if math.hypot(real[a], imag[a]) < limit:
                # A vector that was annihilated has left NaN.
                out[a] = -math.inf if math.isnan(growth[a]) else growth[a] / self.period
                real[a] = math.exp(out[a] * self.period)
                imag[a] = 0.0

    @inner
    def _growth_of_volume(self, orbit: Orbit) -> float:
        """It gives the least multiplier also where a single step contracts by more than the frame's digits can show."""
        slopes = matrix(self.listed, self.listed)
        growth = 0.0
        for phase in range(self.period):
            self._step(orbit, phase, slopes)
            growth += np.log(abs(determinant(slopes, self.listed)))
        return growth


def empty_cycle(n: int) -> Cycle:
    return Cycle(
        states=np.empty((MAX_PERIOD + 1, 2 * n)),
        x=np.empty((MAX_PERIOD, n)),
        order=np.zeros(n, np.int64),
        monodromy=np.empty((n, n)),
        growth=np.empty(n),
        parity=np.empty(n),
        out=np.empty(5 * n + n * n),
    )
