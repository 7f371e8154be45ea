"""Orbits by LSODA, which turns to an implicit method where they are stiff.

Amounts are integrated as logarithms and their rates computed in extended precision, so a trough of 1e-400 is followed
like any other.
"""

import numpy as np
from scipy.integrate import LSODA

from crosschecks.system import System
from crosschecks.verdicts import Array, Undecided

# Smaller amounts count as this one, whose fourth power is still a number. It also gives a 0/0 point its limit.
_LOG_FLOOR = float(np.log(np.finfo(np.longdouble).tiny)) / 5
_FLOOR = np.exp(np.longdouble(_LOG_FLOOR))
# An amount that would vanish within this share of the time so far has died out in finite time.
_INSTANT = 1e-11
_END_OF_TIME = 1e15
# An orbit is put back once a total has drifted by this many tolerances.
_DRIFT = 100


class Orbit:
    """The orbit from `state` at `time`. It raises `Undecided` if LSODA fails or has taken `max_steps` steps."""

    def __init__(
        self,
        system: System,
        state: Array,
        time: float = 0.0,
        *,
        tolerance: float,
        max_steps: int,
        max_step: float = np.inf,
    ) -> None:
        self.system = system
        self.steps_left = max_steps
        self._tolerance = tolerance
        self._max_step = max_step
        self._totals = system.totals @ state
        self._begin(state, time)

    def _begin(self, state: Array, time: float) -> None:
        if not np.isfinite(state).all():
            raise Undecided("there is no finite state to start from")
        system = self.system
        amounts = system.amounts & (state >= 0)
        amounts &= (state > 0) | ~(system.rates(state, time) < 0)
        self._logs = np.flatnonzero(amounts & (state > 0))
        self._absent = np.flatnonzero(amounts & (state == 0))
        coordinates = state.copy()
        coordinates[self._logs] = np.log(state[self._logs])
        # In a logarithm or an angle the absolute error is the one that counts.
        relative = np.where(system.angles, self._tolerance / 100, self._tolerance)
        relative[self._logs] = self._tolerance / 100
        absolute = self._tolerance * system.size / 10
        absolute[self._logs] = self._tolerance
        self._solver = LSODA(
            self._velocity, time, coordinates, _END_OF_TIME, rtol=relative, atol=absolute, max_step=self._max_step
        )

    def _decode(self, coordinates: Array) -> Array:
        state = coordinates.astype(np.longdouble)
        state[self._logs] = np.exp(np.maximum(state[self._logs], _LOG_FLOOR))
        for members, value in self.system.simplices:
            state[members] *= value / state[members].sum()
        return state

    def _velocity(self, time: float, coordinates: Array) -> Array:
        state = self._decode(coordinates)
        if len(self._absent):
            state[self._absent] = np.maximum(state[self._absent], _FLOOR)
        rates = self.system.rates(state, time)
        rates[self._logs] /= state[self._logs]
        return rates.astype(float)

    @property
    def time(self) -> float:
        return self._solver.t

    @property
    def state(self) -> Array:
        return self._decode(self._solver.y).astype(float)

    def step(self) -> None:
        self.steps_left -= 1
        if self.steps_left < 0:
            raise Undecided("the check reached its limit on steps")
        if self._solver.status == "running" and self._solver.t_old is not None:
            self._drop_the_extinct()
            self._return_to_totals()
        if self._solver.status != "running" or self._solver.step() or np.isnan(self._solver.y).any():
            raise Undecided("LSODA could not go on")

    def _return_to_totals(self) -> None:
        """A method keeps linear totals, but not once their members are logarithms."""
        if len(self._totals) and self.system.off_totals(self.state, self._totals) > _DRIFT * self._tolerance:
            self._begin(self.system.onto_totals(self.state, self._totals), self.time)

    def _drop_the_extinct(self) -> None:
        if self._solver.step_size > _INSTANT * self.time:
            return
        falling = -self._velocity(self.time, self._solver.y)[self._logs] * _INSTANT * self.time > 1
        if falling.any():
            state = self.state
            state[self._logs[falling]] = 0
            self._begin(state, self.time)

    def at(self, time: float) -> Array:
        """The state at a `time` after the start, and not before the last step."""
        while self.time < time:
            self.step()
        return self._decode(self._solver.dense_output()(time)).astype(float)
